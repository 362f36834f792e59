/* Prints diagnostics with their source lines, and suggests corrections of misspelt names. */
#include "base/base.h"

#include <stdlib.h>
#include <string.h>
#include <utf8proc.h>

/* A longer source line is shown only around the caret. */
enum { SHOWN_BEFORE = 100, SHOWN_AFTER = 120 };
/* The most errors, and the most other diagnostics, that are printed. The rest are only counted. */
enum { MOST_PRINTED = 100 };

static struct {
    FILE *stream;
    bool strict, muted;
    int errors;
    Map printed;
    int printed_count[2]; /* of warnings and notes, and of errors */
    unsigned generation;
} run;

void diagnostics_begin(FILE *stream, bool strict) {
    run.stream = stream;
    run.strict = strict;
    run.errors = 0;
    run.printed = (Map){0};
    run.printed_count[0] = run.printed_count[1] = 0;
}

void diagnostics_mute(bool muted) {
    run.muted = muted;
}

int error_count(void) {
    return run.errors;
}

static bool is_repeat(const char *headline) {
    if (run.generation != arena_generation()) {
        run.generation = arena_generation();
        run.printed = (Map){0};
    }
    return !map_add(&run.printed, intern_name(headline));
}

static const char *line_start(Pos pos) {
    const char *at = pos.source->text;
    for (int line = 1; at && line < pos.line; line++) {
        at = strchr(at, '\n');
        at = at ? at + 1 : NULL;
    }
    return at;
}

/* Prints the line, and under it a caret that is indented by the width of what stands before it. */
static void show_line(FILE *stream, Pos pos) {
    const char *at = line_start(pos);
    if (!at)
        return;
    Text shown = {0};
    int indent = 0;
    for (int column = 1; *at && *at != '\n' && *at != '\r' && column < pos.column + SHOWN_AFTER; column++) {
        utf8proc_int32_t code = 0;
        utf8proc_ssize_t bytes = utf8proc_iterate((const utf8proc_uint8_t *)at, -1, &code);
        bool printable = bytes > 0 && utf8proc_category(code) != UTF8PROC_CATEGORY_CC;
        if (column >= pos.column - SHOWN_BEFORE) {
            text_append(&shown, printable ? at : " ", printable ? (size_t)bytes : 1);
            if (column < pos.column)
                indent += printable ? utf8proc_charwidth(code) : 1;
        }
        at += bytes > 0 ? bytes : 1;
    }
    (void)fprintf(stream, "%5d | %s\n      | %*s^\n", pos.line, text_string(&shown), indent, "");
}

static void report(Pos pos, const char *kind, bool counts, const char *pattern, va_list arguments) {
    if (run.muted)
        return;
    Text headline = {0};
    if (!pos.source)
        text_add(&headline, "ddsl-gen: %s: ", kind);
    else if (pos.line == 0)
        text_add(&headline, "%s: %s: ", pos.source->path, kind);
    else
        text_add(&headline, "%s:%d:%d: %s: ", pos.source->path, pos.line, pos.column, kind);
    text_add_list(&headline, pattern, arguments);
    for (size_t i = 0; i < headline.length; i++) /* a quoted name may hold a line break or an escape code */
        headline.chars[i] = (char)((unsigned char)headline.chars[i] < ' ' ? ' ' : headline.chars[i]);
    run.errors += counts;
    if (is_repeat(text_string(&headline)))
        return;
    FILE *stream = run.stream ? run.stream : stderr;
    if (run.printed_count[counts]++ == MOST_PRINTED)
        (void)fprintf(stream, "ddsl-gen: note: only the first %d %ss are shown\n", MOST_PRINTED,
                      counts ? "error" : "warning");
    if (run.printed_count[counts] > MOST_PRINTED)
        return;
    (void)fprintf(stream, "%s\n", text_string(&headline));
    if (pos.source && pos.line > 0)
        show_line(stream, pos);
}

void error_at(Pos pos, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    report(pos, "error", true, format, arguments);
    va_end(arguments);
}

void warning_at(Pos pos, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    report(pos, run.strict ? "error" : "warning", run.strict, format, arguments);
    va_end(arguments);
}

void note_at(Pos pos, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    report(pos, "note", false, format, arguments);
    va_end(arguments);
}

void internal_error(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    report((Pos){0}, "internal error", true, format, arguments);
    va_end(arguments);
    exit(STATUS_INTERNAL_ERROR);
}

/* Suggestions compare this many letters of a name, and this many candidates. */
enum { LONGEST_COMPARED = 48, MOST_COMPARED = 500 };

typedef struct {
    int length;
    utf8proc_int32_t letters[LONGEST_COMPARED];
} Spelling;

/* A letter without its case, accent or style, so that `ϵ` is near `ε`, and a pasted `𝛽` near `β`. */
static utf8proc_int32_t base_letter(utf8proc_int32_t code) {
    utf8proc_int32_t parts[4] = {code};
    int boundary = 0;
    if (code >= 0x80)
        (void)utf8proc_decompose_char(code, parts, COUNT_OF(parts), UTF8PROC_DECOMPOSE | UTF8PROC_COMPAT,
                                      &boundary);
    return utf8proc_tolower(parts[0]);
}

static Spelling spelling_of(const char *name) {
    Spelling spelling = {0};
    while (*name && spelling.length < LONGEST_COMPARED) {
        utf8proc_int32_t code = 0;
        utf8proc_ssize_t bytes = utf8proc_iterate((const utf8proc_uint8_t *)name, -1, &code);
        spelling.letters[spelling.length++] = bytes > 0 ? base_letter(code) : '?';
        name += bytes > 0 ? bytes : 1;
    }
    return spelling;
}

static int least(int a, int b) {
    return a < b ? a : b;
}

/* The restricted Damerau-Levenshtein distance: insertions, deletions, replacements and swaps of
 * neighbours. */
static int edit_distance(const Spelling *a, const Spelling *b) {
    int cost[LONGEST_COMPARED + 1][LONGEST_COMPARED + 1] = {{0}};
    for (int i = 0; i <= a->length; i++)
        for (int j = 0; j <= b->length; j++) {
            if (i == 0 || j == 0) {
                cost[i][j] = i + j;
                continue;
            }
            cost[i][j] = least(least(cost[i - 1][j], cost[i][j - 1]) + 1,
                               cost[i - 1][j - 1] + (a->letters[i - 1] != b->letters[j - 1]));
            if (i > 1 && j > 1 && a->letters[i - 1] == b->letters[j - 2] &&
                a->letters[i - 2] == b->letters[j - 1])
                cost[i][j] = least(cost[i][j], cost[i - 2][j - 2] + 1);
        }
    return cost[a->length][b->length];
}

/* Whether the word is the name of the Greek letter, as `beta` is of `β`. */
static bool names_letter(const char *word, const Spelling *letter) {
    return letter->length == 1 && same_string(word, greek_letter(letter->letters[0]));
}

const char *nearest_name(const char *name, Strings candidates) {
    Spelling wanted = spelling_of(name);
    const char *best = NULL;
    int best_distance = LONGEST_COMPARED;
    for (int i = 0; i < candidates.count && i < MOST_COMPARED; i++) {
        const char *candidate = candidates.items[i];
        Spelling other = spelling_of(candidate);
        bool same_letter = names_letter(name, &other) || names_letter(candidate, &wanted);

        int longer = wanted.length > other.length ? wanted.length : other.length;
        int allowed = longer == 2 && wanted.length != other.length ? 1 : longer / 3;
        if (!same_letter && abs(wanted.length - other.length) > allowed)
            continue;
        int distance = same_letter ? 0 : edit_distance(&wanted, &other);
        if (distance <= allowed && distance < best_distance && !same_string(name, candidate)) {
            best = candidate;
            best_distance = distance;
        }
    }
    return best;
}

const char *suggestion(const char *name, Strings candidates) {
    const char *nearest = nearest_name(name, candidates);
    return nearest ? format("; did you mean `%s`?", nearest) : "";
}

const char *suggestion_or_list(const char *name, Strings candidates, const char *introduction) {
    const char *hint = suggestion(name, candidates);
    return *hint || !candidates.count ? hint : format("; %s %s", introduction, quoted_list(candidates));
}
