/* What the hand-written solvers share: the part of a generated solver's command line that the benchmark uses,
 * and a few numerical tools. They use nothing of libddsl. */
#ifndef BENCH_HARNESS_H
#define BENCH_HARNESS_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>

typedef struct {
    const char *name;
    double *value;
} Parameter;

/* Each solver defines these. */
extern const Parameter parameters[]; /* ends with a NULL name */
extern const char answer_header[];
void prepare(void);          /* allocates, and makes grids and quadrature. It is not timed. */
int solve(bool policy_only); /* returns the number of iterations */
void print_answer(int period, const char *stage);

/* A state of the point that print_answer is asked about. */
double state(const char *name);

/* Zeroed, and kept until the program ends. */
void *allocate(size_t count, size_t item_bytes);
double *numbers(size_t count);
/* Node i is at lo + (hi - lo)*(i/(n - 1))^power. */
double *make_grid(double lo, double hi, int n, double power);

/* The rule of the generated solvers: stop when the estimated distance from the fixed point is below `tol`. */
typedef struct {
    double tol, last_step;
    int iterations;
} Convergence;
/* Also copies `current` over `previous`. */
bool has_converged(Convergence *convergence, int n, const double *current, double *previous);

/* A place on a grid. Beyond the ends, `weight` extrapolates. */
typedef struct {
    int cell;
    double weight;
} Place;

/* Walks up from `cell`, so that rising queries cost one pass over the grid. */
static inline Place locate(const double *grid, int n, double x, int cell) {
    while (cell < n - 2 && x >= grid[cell + 1])
        cell++;
    return (Place){cell, (x - grid[cell]) / (grid[cell + 1] - grid[cell])};
}

static inline double interpolate(const double *values, Place place) {
    return (1 - place.weight) * values[place.cell] + place.weight * values[place.cell + 1];
}

/* out = factor * matrix * in, where `in` and `out` have `rows` rows of n numbers. */
void expect_markov(int rows, int n, double factor, const double *matrix, const double *in, double *out);

#endif
