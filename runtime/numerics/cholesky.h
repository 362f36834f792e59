#ifndef DDSL_NUMERICS_CHOLESKY_H
#define DDSL_NUMERICS_CHOLESKY_H

#include <stdbool.h>

/* The lower triangular factor of a symmetric matrix, with a column of zeros wherever it is singular. False if
 * it is not positive semidefinite. */
bool ddsl_fill_cholesky(int size, const double *matrix, double *factor);

#endif
