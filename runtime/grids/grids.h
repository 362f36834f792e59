/* Grids, quadrature rules and Markov chains. */
#ifndef DDSL_GRIDS_GRIDS_H
#define DDSL_GRIDS_GRIDS_H

#include <stdbool.h>
#include <stdint.h>

/* The nodes of grids. */

/* The most nodes that the last two functions add. */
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

/* The transition matrices, row by row, of Markov chains that stand for an AR(1) process with |rho| < 1. Their
 * nodes lie evenly around 0, out to a reach that is in units of the innovation's standard deviation. */

double ddsl_rouwenhorst_reach(int count, double rho);
void ddsl_fill_rouwenhorst(int count, double rho, double *matrix);

double ddsl_tauchen_reach(int count, double rho);
void ddsl_fill_tauchen(int count, double rho, double *matrix);

/* The cell of at least two rising nodes that holds x, or the nearest. */
int ddsl_cell_of_node(int count, const double *nodes, double x);
/* Adds to `chances` a law on such nodes with this mean, and as nearly as they allow with this standard
 * deviation. Returns how far its mean squared distance from `mean` is from sd^2. */
double ddsl_match_moments(int count, const double *nodes, double mean, double sd, double *chances);

/* Quadrature rules. Each fills `count` rows of a weight and a node. Nodes rise, and weights sum to 1. */

/* Beyond this the Hermite polynomials soon overflow, and the outer weights are 0 already. */
enum { DDSL_MAX_GAUSS_NODES = 500 };

/* For the standard normal law. */
void ddsl_fill_hermite(int count, double *rows);
void ddsl_fill_normal_legendre(int count, double *rows);
void ddsl_fill_normal_midpoints(int count, double *rows);
/* With `log_sd` > 0, exp(log_sd*node) is the mean of exp(log_sd*z) in the bin. Otherwise the node is z's. */
void ddsl_fill_normal_bins(int count, double log_sd, double *rows);

/* For the uniform law on (0, 1). */
void ddsl_fill_legendre(int count, double *rows);
void ddsl_fill_uniform_bins(int count, double *rows);
/* Rows of a weight and `dimensions` independent nodes, in no order. */
void ddsl_fill_uniform_draws(int count, int dimensions, uint64_t seed, uint32_t stream, double *rows);

#endif
