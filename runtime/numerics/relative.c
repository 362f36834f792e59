#include "numerics/relative.h"

#include <stdint.h>
#include <string.h>

enum { CHANGE_CHUNK = 256 };

DDSL_INLINE double change_of_entry(double before, double after) {
    double change = fabs(after - before) / ddsl_scale_of(after);
    double known = change == change ? change : INFINITY;
    return ((before == after) | ((before != before) & (after != after))) ? 0 : known;
}

/* Numbers that are not negative are ordered as their bits are, and a maximum of integers vectorises. */
DDSL_CLONES static double largest_change_in_chunk(size_t count, const double *before, const double *after) {
    int64_t largest = 0;
    for (size_t i = 0; i < count; i++) {
        double change = change_of_entry(before[i], after[i]);
        int64_t bits;
        memcpy(&bits, &change, sizeof bits);
        largest = bits > largest ? bits : largest;
    }
    double change;
    memcpy(&change, &largest, sizeof change);
    return change;
}

double ddsl_largest_change(size_t count, const double *before, const double *after, size_t *worst) {
    double largest = 0;
    size_t at = 0;
    for (size_t from = 0; from < count; from += CHANGE_CHUNK) {
        size_t size = count - from < CHANGE_CHUNK ? count - from : CHANGE_CHUNK;
        double change = largest_change_in_chunk(size, before + from, after + from);
        if (change > largest) {
            largest = change;
            at = from;
        }
    }
    while (at + 1 < count && change_of_entry(before[at], after[at]) < largest)
        at++;
    *worst = at;
    return largest;
}
