/* Grids, quadrature rules, Markov chains, and the parts of interpolation that the solver needs besides the
 * reads of ddsl/table.h. */
#ifndef DDSL_GRIDS_GRIDS_H
#define DDSL_GRIDS_GRIDS_H

#include "ddsl/table.h"

#include <stdint.h>

/* grid.c */

/* The most nodes that ddsl_fill_to_limits or ddsl_fill_with_kink adds. */
enum { DDSL_MAX_ADDED_NODES = 26 };

/* Evenly from `first` to `last`, both exact. A lone node is `first`. */
void ddsl_fill_even(int count, double first, double last, double *nodes);
/* At least 2 strictly rising nodes with exact ends, spaced as ddsl_grid says. False if floating point has too
 * few numbers between the ends. */
bool ddsl_fill_grid(int count, double lo, double hi, double spacing, double *nodes);

/* These copy a rising grid with the nodes that ddsl_grid_to_limits and ddsl_grid_with_kink add, and return
 * the new count. */
int ddsl_fill_to_limits(int count, const double *grid, double lowest, double highest, double *nodes);
int ddsl_fill_with_kink(int count, const double *grid, double kink, double *nodes);

/* The last of `count` rising nodes that is not above x, or 0. */
static inline int ddsl_locate(const double *nodes, int count, double x) {
    int first = 0;
    while (count > 1) {
        int half = count / 2;
        first += nodes[first + half] <= x ? half : 0;
        count -= half;
    }
    return first;
}

/* ddsl_locate, which is quick if the result is at most two nodes above `previous`. */
static inline int ddsl_relocate(const double *nodes, int count, double x, int previous) {
    enum { NEAR = 3 };
    if (x < nodes[previous] || previous + NEAR >= count || nodes[previous + NEAR] <= x)
        return ddsl_locate(nodes, count, x);
    return previous + (nodes[previous + 1] <= x) + (nodes[previous + 2] <= x);
}

/* markov.c: the transition matrices, row by row, of chains for an AR(1) process with |rho| < 1. Their nodes
 * lie evenly around 0, out to a half-width that is in units of the innovation's standard deviation. */

double ddsl_rouwenhorst_half_width(int count, double rho);
void ddsl_fill_rouwenhorst(int count, double rho, double *matrix);

double ddsl_tauchen_half_width(int count, double rho);
void ddsl_fill_tauchen(int count, double rho, double *matrix);

/* The cell that holds x, or the nearest one, among at least two rising nodes. */
int ddsl_cell_of_node(int count, const double *nodes, double x);
/* Adds to `probabilities` a distribution on such nodes with this mean, and as nearly as they allow with this
 * standard deviation. Returns how far its mean squared distance from `mean` is from sd^2. */
double ddsl_match_moments(int count, const double *nodes, double mean, double sd, double *probabilities);

/* quadrature.c: each rule fills `count` rows of a weight and a node. Nodes rise, and weights sum to 1. */

/* Beyond this the Hermite polynomials soon overflow, and the outer weights are 0 already. */
enum { DDSL_MAX_GAUSS_NODES = 500 };

/* For the standard normal distribution. */
void ddsl_fill_hermite(int count, double *rows);
void ddsl_fill_normal_legendre(int count, double *rows);
void ddsl_fill_normal_midpoints(int count, double *rows);
/* Equiprobable bins. With `log_sd` > 0, exp(log_sd*node) is the mean of exp(log_sd*z) in the bin. Otherwise
 * the node is the mean of z. */
void ddsl_fill_normal_bins(int count, double log_sd, double *rows);

/* For the uniform distribution on (0, 1). */
void ddsl_fill_legendre(int count, double *rows);
void ddsl_fill_uniform_bins(int count, double *rows);
/* Rows of a weight and `dimensions` independent nodes, in no order. */
void ddsl_fill_uniform_draws(int count, int dimensions, uint64_t seed, uint32_t stream, double *rows);

/* power_law.c */

ddsl_tail ddsl_fit_tail(const ddsl_table *table, ptrdiff_t line);

/* The slope to store at the first node, where that of sqrt(x) is infinite and that of a search may be
 * anything. If V is steeper in the first cell than its slopes allow, the result is the slope of the power law
 * through the first two nodes, with the rho of the next cell. A node at -inf stores its neighbour's slope
 * times that rho. */
double ddsl_slope_at_first_node(const double *x, const double *value, const double *slope, int count);

/* A value that is homogeneous in wealth may tend to 0, and an extrapolation misses that limit by a little. In
 * a model that is normalised by permanent income, each period can multiply the miss until it swamps the
 * value. So a limit within a fifth of the last node's value is taken for 0, and that correction fades out at
 * two fifths. */
static inline double ddsl_limit_near_zero(double limit, double last_value) {
    return limit * fmin(fmax(5 * fabs(limit / last_value) - 1, 0), 1);
}

/* The pieces of an EGM table, from index `first` on. */
static inline ddsl_pieces ddsl_pieces_from(const ddsl_pieces *all, ptrdiff_t first) {
    return (ddsl_pieces){all->start + first, all->control + first, all->propensity + first,
                         all->level + first, all->drift + first,   all->gain + first};
}

/* Lays DDSL_PIECE_ARRAYS arrays of `length` entries over `memory`. */
static inline ddsl_pieces ddsl_pieces_over(double *memory, ptrdiff_t length) {
    return (ddsl_pieces){memory,
                         memory + length,
                         memory + 2 * length,
                         memory + 3 * length,
                         memory + 4 * length,
                         memory + 5 * length};
}

#endif
