/* Elementary functions from the fastest library at hand. They are fast on ordinary arguments and right on
 * all, and a result never depends on its place. */
#ifndef DDSL_NUMERICS_VECTOR_LIBRARY_H
#define DDSL_NUMERICS_VECTOR_LIBRARY_H

#include <stdbool.h>

/* Ordinary arguments are positive and finite for log, within 708 of 0 for exp, and below 27 for erfc. */
typedef enum { DDSL_VECTOR_LOG, DDSL_VECTOR_EXP, DDSL_VECTOR_ERFC } ddsl_vector_function;

/* `out` may be `x`. */
void ddsl_apply_to_vectors(ddsl_vector_function function, int n, const double *x, double *out);
/* False where that only calls libm on each number. */
bool ddsl_has_vector_library(void);

#endif
