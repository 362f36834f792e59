#include "numerics/cholesky.h"

#include <math.h>
#include <stddef.h>

static double unexplained_covariance(ptrdiff_t size, const double *matrix, const double *factor, ptrdiff_t i,
                                     ptrdiff_t j) {
    double rest = matrix[i * size + j];
    for (ptrdiff_t k = 0; k < j; k++)
        rest -= factor[i * size + k] * factor[j * size + k];
    return rest;
}

bool ddsl_fill_cholesky(int size, const double *matrix, double *factor) {
    for (ptrdiff_t j = 0; j < size; j++) {
        double variance = matrix[j * size + j];
        double pivot = unexplained_covariance(size, matrix, factor, j, j);
        if (!(pivot >= -1e-10 * variance))
            return false;
        double root = pivot > 1e-14 * variance ? sqrt(pivot) : 0;
        for (ptrdiff_t i = 0; i < j; i++)
            factor[i * size + j] = 0;
        factor[j * size + j] = root;
        for (ptrdiff_t i = j + 1; i < size; i++) {
            double rest = unexplained_covariance(size, matrix, factor, i, j);
            if (root == 0 && !(rest * rest <= 1e-13 * variance * matrix[i * size + i]))
                return false;
            factor[i * size + j] = root > 0 ? rest / root : 0;
        }
    }
    return true;
}
