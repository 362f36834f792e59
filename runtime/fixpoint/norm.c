/* The distance between iterates, max |after - before|/scale, which no change of units alters.
 *
 * An entry's scale is its own size, since a table may span many orders of magnitude. Its table gives the
 * scale where that size means nothing: near a change of sign, on the way to 0, or on top of a large common
 * constant. */
#include "fixpoint/fixpoint.h"
#include "maths/maths.h"

#include <float.h>
#include <stdint.h>
#include <string.h>

enum { CHANGE_CHUNK = 256, SCALE_SAMPLE = 31 };

/* A common constant of more than this many interquartile ranges would hide the differences that decide
 * choices. */
static const double most_spreads = 100;

static const ddsl_scale unit_scale = {
    .end = SIZE_MAX, .least_scale = 1, .falling_scale = 1, .centre_scale = INFINITY};

static void insert_in_order(double *sorted, int count, double number) {
    for (; count > 0 && sorted[count - 1] > number; count--)
        sorted[count] = sorted[count - 1];
    sorted[count] = number;
}

/* A stratified sample, sorted by value and by size: in each stratum, the first entry that is finite and not
 * 0, from an offset that is hashed so as not to repeat with a table's lines. Returns its size. */
static int sample_in_order(size_t count, const double *x, double *entries, double *sizes) {
    size_t strata = count < SCALE_SAMPLE ? count : SCALE_SAMPLE;
    int taken = 0;
    for (size_t k = 0; k < strata; k++) {
        size_t from = k * count / strata, to = (k + 1) * count / strata;
        size_t i = from + (size_t)((k * 0x9E3779B9U & UINT32_MAX) * (uint64_t)(to - from) >> 32);
        while (i < to && !(isfinite(x[i]) && x[i] != 0))
            i++;
        if (i == to)
            continue;
        insert_in_order(entries, taken, x[i]);
        insert_in_order(sizes, taken++, fabs(x[i]));
    }
    return taken;
}

static void measure_scale(ddsl_scale *scale, size_t count, const double *x, double least_fraction) {
    double entries[SCALE_SAMPLE] = {0}, sizes[SCALE_SAMPLE] = {0};
    int taken = sample_in_order(count, x, entries, sizes), last = taken ? taken - 1 : 0;
    scale->small = sizes[last / 10];
    scale->typical = sizes[last / 2];
    scale->centre = entries[last / 2];
    scale->spread = entries[last - last / 4] - entries[last / 4];
    scale->first = scale->first > 0 ? scale->first : scale->small;
    /* Huge entries may be penalties, so neither floor rests on the table's typical size alone. `least_scale`
     * needs entries of both signs, and `falling_scale` is at most the first iterate's small entries. */
    scale->least_scale = fmax(fmin(scale->typical, fmin(-entries[0], entries[last])), DBL_MIN);
    scale->falling_scale = fmax(fmin(scale->first, sizes[last]), scale->least_scale);
    scale->centre_scale = scale->spread > 0
                              ? fmax(most_spreads * scale->spread, least_fraction * fabs(scale->centre))
                              : INFINITY;
}

void ddsl_measure_scales(ddsl_scales scales, const double *x, double least_fraction) {
    size_t from = 0;
    for (int k = 0; k < scales.count; from = scales.of[k++].end)
        measure_scale(&scales.of[k], scales.of[k].end - from, x + from, least_fraction);
}

double ddsl_least_scale_fraction(double tol, double error_factor) {
    return fmin(DDSL_ROUNDING_CHANGE * error_factor / tol, 1);
}

const ddsl_scale *ddsl_scale_holding(ddsl_scales scales, size_t entry) {
    for (int k = 0; k < scales.count; k++)
        if (entry < scales.of[k].end)
            return &scales.of[k];
    return &unit_scale;
}

DDSL_INLINE double scale_of_entry(const ddsl_scale *scale, double before, double after) {
    double size = fabs(after), from_centre = fabs(after - scale->centre) + scale->centre_scale;
    double own = from_centre < size ? from_centre : size;
    bool falls = size <= (1 - 1e-5) * fabs(before);
    double least = falls ? scale->falling_scale : scale->least_scale;
    return own > least ? own : least;
}

double ddsl_scale_of(ddsl_scales scales, size_t entry, double before, double after) {
    return scale_of_entry(ddsl_scale_holding(scales, entry), before, after);
}

DDSL_INLINE double change_of_entry(const ddsl_scale *scale, double before, double after) {
    double gap = fabs(after - before), change = gap / scale_of_entry(scale, before, after);
    double known = gap < INFINITY ? (change < 1e100 ? change : 1e100) : INFINITY;
    return ((before == after) | ((before != before) & (after != after))) ? 0 : known;
}

/* Numbers that are not negative are ordered as their bits are, and a maximum of integers vectorises. */
DDSL_CLONES static double largest_change_in_chunk(ddsl_scale scale, size_t count, const double *before,
                                                  const double *after) {
    int64_t largest = 0;
    for (size_t i = 0; i < count; i++) {
        double change = change_of_entry(&scale, before[i], after[i]);
        int64_t bits;
        memcpy(&bits, &change, sizeof bits);
        largest = bits > largest ? bits : largest;
    }
    double change;
    memcpy(&change, &largest, sizeof change);
    return change;
}

double ddsl_scaled_change(ddsl_scales scales, size_t count, const double *before, const double *after,
                          size_t *worst) {
    double largest = 0;
    size_t at = 0;
    for (size_t from = 0, size; from < count; from += size) {
        const ddsl_scale *scale = ddsl_scale_holding(scales, from);
        size = (scale->end < count ? scale->end : count) - from;
        size = size < CHANGE_CHUNK ? size : CHANGE_CHUNK;
        double change = largest_change_in_chunk(*scale, size, before + from, after + from);
        if (change > largest) {
            largest = change;
            at = from;
        }
    }
    const ddsl_scale *scale = ddsl_scale_holding(scales, at);
    while (at + 1 < count && change_of_entry(scale, before[at], after[at]) < largest)
        at++;
    *worst = at;
    return largest;
}
