#include "forward/quantiles.h"

#include "ddsl/maths.h"

#include <math.h>

int ddsl_pairs_for_mass(double mass, int dimensions) {
    /* With 0.5, rounding errors would decide for some masses that are powers of 2. */
    return (int)fmax(1, mass * DDSL_PAIRS_OF_POPULATION * dimensions + 0.4);
}

/* Stratum j of the law's lower half starts at (j/pairs)^2/2, so that a few points still find a rare event. */
double ddsl_share_of_point(const ddsl_quantiles *points, int pair) {
    return (pair + 0.5) / ((double)points->pairs * points->pairs);
}

/* No rational combination of these roots is whole, so their multiples fill a cube evenly. */
static double root_of_prime(int position) {
    static const int first[] = {2,  3,  5,  7,  11, 13, 17, 19, 23, 29, 31, 37,
                                41, 43, 47, 53, 59, 61, 67, 71, 73, 79, 83, 89};
    enum { LISTED = sizeof first / sizeof *first };
    int known = position < LISTED ? position : LISTED - 1, number = first[known];
    while (known < position) {
        int divisor = 3;
        for (number += 2; number % divisor != 0;)
            divisor += 2;
        known += divisor == number;
    }
    return sqrt(number);
}

static double fractional_part(double x) {
    return x - floor(x);
}

void ddsl_fill_quantiles(const ddsl_quantiles *points, ddsl_standard_law law, int dimension, int first,
                         int count, double *out) {
    enum { STREAMS = 17, STREAM_STRIDE = 5 };
    double turn = root_of_prime(points->stream % STREAMS * STREAM_STRIDE % STREAMS + dimension);
    double shift = fractional_part(0.5 + (double)points->atom * turn);
    double stride = dimension > 0 ? root_of_prime(dimension - 1) : 0;
    for (int j = first; j < first + count; j++, out += 2) {
        double u = dimension > 0
                       ? fractional_part(shift + (j + 0.5) * stride)
                       : (0.5 * j * j + shift * (j + 0.5)) / ((double)points->pairs * points->pairs);
        /* Points further out would leave grids and domains, with too little mass to matter. */
        u = fmin(fmax(u, 1e-6), 1 - 1e-6);
        out[0] = law == DDSL_STANDARD_NORMAL ? ddsl_normal_quantile(u) : u;
        out[1] = law == DDSL_STANDARD_NORMAL ? -out[0] : 1 - u;
    }
}
