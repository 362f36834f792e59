/* The generator's memory. Nothing is freed before arena_reset, so phases share pointers freely. */
#ifndef BASE_ARENA_H
#define BASE_ARENA_H

#include <stddef.h>

/* Zeroed memory. Exits with a message when the system has none left. */
void *arena_alloc(size_t bytes);
void *arena_copy(const void *source, size_t bytes);

/* Takes back what was allocated since the mark, to none of which a pointer may be left. */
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

#endif
