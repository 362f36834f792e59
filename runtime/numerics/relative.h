/* How far iterates are apart, in a measure that no change of units alters.
 *
 * Each entry is its own scale, since a table may span many orders of magnitude. Its table gives the scale
 * where the entry's size means nothing: near a change of sign, on its way to 0, or on a high common level. */
#ifndef DDSL_NUMERICS_RELATIVE_H
#define DDSL_NUMERICS_RELATIVE_H

#include <math.h>
#include <stddef.h>

/* A stretch of the iterate whose entries have one unit. All but `end` starts at 0. */
typedef struct {
    size_t end;

    /* Of a sample of the entries that are finite and not 0. */
    double small, typical; /* the lowest decile and the median of their sizes */
    double centre, spread; /* their median and their interquartile range */
    double first;          /* `small`, when there first was one */

    double least_scale, falling_scale; /* the least for any entry, and for one that falls towards 0 */
    double centre_scale;               /* the most for an entry at the centre */
} ddsl_scale;

/* The stretches, in order. Where there are none, entries are relative to the larger of 1 and themselves. */
typedef struct {
    ddsl_scale *of;
    int count;
} ddsl_scales;

/* Brings the scales up to date. A common level is discounted to no less than the share `finest` of itself. */
void ddsl_measure_scales(ddsl_scales scales, const double *x, double finest);
/* The `finest` at which a distance of `tol` still shows in a sweep's change, above its rounding error. */
double ddsl_finest_share(double tol, double horizon);

const ddsl_scale *ddsl_scale_holding(ddsl_scales scales, size_t entry);
double ddsl_scale_of(ddsl_scales scales, size_t entry, double before, double after);

/* Infinite if an entry became or stopped being finite, or changed from one infinity to the other. `worst`
 * gets the first entry that is so far apart. */
double ddsl_scaled_change(ddsl_scales scales, size_t count, const double *before, const double *after,
                          size_t *worst);

/* The same for entries whose unit is 1. */
static inline double ddsl_largest_change(size_t count, const double *before, const double *after,
                                         size_t *worst) {
    return ddsl_scaled_change((ddsl_scales){0}, count, before, after, worst);
}

/* The most that is put down to the rounding of a whole sweep. */
#define DDSL_ROUNDING_CHANGE 1e-12

#endif
