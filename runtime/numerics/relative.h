/* How far iterates are apart, relative to the larger of 1 and each entry. */
#ifndef DDSL_NUMERICS_RELATIVE_H
#define DDSL_NUMERICS_RELATIVE_H

#include "numerics/clones.h"

#include <math.h>
#include <stddef.h>

DDSL_INLINE double ddsl_scale_of(double x) {
    return fabs(x) > 1 ? fabs(x) : 1;
}

/* Infinite if an entry became or stopped being finite, or changed from one infinity to the other. `worst`
 * gets the first entry that is so far apart. */
double ddsl_largest_change(size_t count, const double *before, const double *after, size_t *worst);

#endif
