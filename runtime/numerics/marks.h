/* Scans for rare entries. A vector loop marks a stretch of them in the bits of a word, and only the marked
 * ones meet a branch. */
#ifndef DDSL_NUMERICS_MARKS_H
#define DDSL_NUMERICS_MARKS_H

#include "numerics/clones.h"

#include <stdbool.h>
#include <stdint.h>

typedef uint64_t ddsl_marks;
enum { DDSL_MARKS = 64 };

/* The marks of the entries from 0 to before `count`, or of the first DDSL_MARKS. Call it from a cloned
 * function.
 */
DDSL_INLINE ddsl_marks ddsl_mark(bool (*is_rare)(const double *entry), const double *entries, int count) {
    ddsl_marks marks = 0;
    if (count >= DDSL_MARKS)
        for (ddsl_marks i = 0; i < DDSL_MARKS; i++)
            marks |= (ddsl_marks)is_rare(entries + i) << i;
    else
        for (int64_t i = 0; i < count; i++)
            marks |= (ddsl_marks)is_rare(entries + i) << i;
    return marks;
}

/* Removes the first mark, of which there is one, and returns its place. */
DDSL_INLINE int ddsl_take_mark(ddsl_marks *marks) {
    int place = __builtin_ctzll(*marks);
    *marks &= *marks - 1;
    return place;
}

#endif
