/* Points that stand for a law where quadrature nodes would give a hard choice the wrong shares.
 *
 * They are quasi-Monte Carlo points in antithetic pairs: stratified quantiles in the first dimension, and
 * Richtmyer's sequence in the others. Each atom has its own shift, so that the errors of neighbours cancel. A
 * share's error so depends on the points of the whole population, and a light atom needs few. */
#ifndef DDSL_FORWARD_QUANTILES_H
#define DDSL_FORWARD_QUANTILES_H

#include "ddsl/solver.h"

#include <stdint.h>

enum { DDSL_PAIRS_OF_POPULATION = 1 << 15 }; /* for each dimension */

typedef struct {
    int stream;   /* differs between stages and periods that follow each other */
    int64_t atom; /* its number among those who draw there */
    int pairs;
} ddsl_quantiles;

/* For an atom with that share of the population. */
int ddsl_pairs_for_mass(double mass, int dimensions);
/* The share of the atom's mass that each point of that pair takes. */
double ddsl_share_of_point(const ddsl_quantiles *points, int pair);
/* Writes `count` pairs from number `first` on. */
void ddsl_fill_quantiles(const ddsl_quantiles *points, ddsl_standard_law law, int dimension, int first,
                         int count, double *out);

#endif
