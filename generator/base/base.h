/* What every phase uses: the arena, containers, strings and diagnostics. */
#ifndef BASE_BASE_H
#define BASE_BASE_H

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>

/* The generator's memory. Nothing is freed before arena_reset, so phases share pointers freely. */

/* Zeroed memory. Exits with a message when the system has none left. */
void *arena_alloc(size_t bytes);
void *arena_copy(const void *source, size_t bytes);

/* Frees what was allocated since the mark. No pointer to that memory may remain in use. */
typedef struct {
    const struct Chunk *chunk;
    size_t used;
} ArenaMark;
ArenaMark arena_mark(void);
void arena_rewind(ArenaMark mark);

/* Frees everything. A module that keeps arena pointers in a static compares arena_generation to notice. */
void arena_reset(void);
unsigned arena_generation(void);

#define NEW(type) ((type *)arena_alloc(sizeof(type)))
#define NEW_ARRAY(type, count) ((type *)arena_alloc(sizeof(type) * (size_t)(count)))
#define COUNT_OF(array) ((int)(sizeof(array) / sizeof((array)[0])))

/* Growable arrays in the arena. A zeroed vector is empty. */

#define VEC(type)                                                                                            \
    struct {                                                                                                 \
        type *items;                                                                                         \
        int count, capacity;                                                                                 \
    }

/* The items, moved if need be so that there is capacity for one more. */
void *vec_reserve(void *items, int count, int *capacity, size_t item_bytes);

/* The expression for the item must not push to the same vector. */
#define vec_push(vec, ...)                                                                                   \
    ((vec)->items = vec_reserve((vec)->items, (vec)->count, &(vec)->capacity, sizeof *(vec)->items),         \
     (vec)->items[(vec)->count] = (__VA_ARGS__), (void)(vec)->count++)

#define vec_each(index, vec) for (int index = 0; (index) < (vec).count; (index)++)

/* Pushes all items of another vector. `other` is evaluated repeatedly. */
#define vec_append(vec, other)                                                                               \
    do {                                                                                                     \
        vec_each (appended, other)                                                                           \
            vec_push(vec, (other).items[appended]);                                                          \
    } while (0)

/* A hash map from pointers to pointers, in the arena. A zeroed map is empty. */

typedef struct {
    struct MapEntry *entries;
    int count, capacity;
} Map;

/* NULL when the key is absent. */
void *map_get(const Map *map, const void *key);
void map_put(Map *map, const void *key, void *value);
/* For a map that is used as a set. False when the key was there already. */
bool map_add(Map *map, const void *key);

/* Strings and string builders in the arena. */

#define PRINTF_LIKE(at) __attribute__((format(printf, at, (at) + 1)))

typedef VEC(const char *) Strings;

/* A zeroed Text is empty. */
typedef struct {
    char *chars;
    size_t length, capacity;
} Text;

void text_append(Text *text, const char *chars, size_t length);
void text_add(Text *text, const char *format, ...) PRINTF_LIKE(2);
void text_add_list(Text *text, const char *format, va_list arguments);
const char *text_string(const Text *text);

const char *format(const char *pattern, ...) PRINTF_LIKE(1);
/* The shortest decimal form that reads back exactly. */
const char *format_number(double number);
const char *join(Strings strings, const char *separator);
/* False when either is NULL. */
bool same_string(const char *a, const char *b);

/* Interned names, and lists of strings. */

/* The unique copy of the string, so that names compare by pointer and can be keys of a Map. */
const char *intern_name(const char *name);

bool starts_with(const char *text, const char *prefix);
bool ends_with(const char *text, const char *suffix);
/* Splits a text at blanks. */
Strings words(const char *text);
/* The index of the name, or -1. */
int strings_find(Strings strings, const char *name);
bool strings_contain(Strings strings, const char *name);
void strings_add_once(Strings *strings, const char *name);
/* "`a`, `b`", or "none". */
const char *quoted_list(Strings names);
/* "alpha" for the code point of `α`, and so on to `ω`. NULL for any other. */
const char *greek_letter(int code);

/* Source positions, and the one reporter of errors. */

typedef struct {
    const char *path; /* as the user would type it */
    const char *text; /* the whole file, as UTF-8 */
} Source;

/* Lines and columns count from 1, and columns count characters. A zeroed Pos is "nowhere". */
typedef struct {
    const Source *source;
    int line, column;
} Pos;

/* Each prints `file:line:column: kind: message`, the source line and a caret. A repeat is dropped. */
void error_at(Pos pos, const char *format, ...) PRINTF_LIKE(2);
void warning_at(Pos pos, const char *format, ...) PRINTF_LIKE(2);
void note_at(Pos pos, const char *format, ...) PRINTF_LIKE(2);

/* A bug in the generator, and never an error in its input. It exits with STATUS_INTERNAL_ERROR. */
enum { STATUS_INTERNAL_ERROR = 4 };
_Noreturn void internal_error(const char *format, ...) PRINTF_LIKE(1);

/* Starts a run. Under `strict`, warnings count as errors. */
void diagnostics_begin(FILE *stream, bool strict);
/* While muted, diagnostics are neither printed nor counted. */
void diagnostics_mute(bool muted);
int error_count(void);

/* The candidate of which `name` is most likely a misspelling, or NULL. */
const char *nearest_name(const char *name, Strings candidates);
/* "; did you mean `x`?", or "". */
const char *suggestion(const char *name, Strings candidates);
/* The suggestion, or else "; `introduction` `a`, `b`". */
const char *suggestion_or_list(const char *name, Strings candidates, const char *introduction);

#endif
