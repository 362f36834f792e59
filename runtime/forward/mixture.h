/* The long-run distribution of a chain that is a Markov draw followed by sparse moves, without their product.
 *
 * The nodes come in sets of `rows`. From node `row` of a set, outcome k has the chance in that row of the
 * matrix, and mass goes on by the edges of source k*sets + set. */
#ifndef DDSL_FORWARD_MIXTURE_H
#define DDSL_FORWARD_MIXTURE_H

#include "forward/chain.h"

#include <stdbool.h>

enum { DDSL_MOST_MIXED = 64 }; /* rows, and outcomes */

typedef struct {
    int sets, rows, outcomes;
    const double *matrix;
    const ddsl_chain *sources;
    const int *place_of_target; /* set*rows + row */
} ddsl_mixture;

/* Gives each place its mass, as ddsl_settle_chain would. It takes only the plain case: no mass is lost, all
 * nodes lead to one class, and that settles quickly. Otherwise, and without memory, it returns false. */
bool ddsl_settle_mixture(const ddsl_mixture *mixture, double *mass);

#endif
