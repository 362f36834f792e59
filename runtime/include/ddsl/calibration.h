/* What a model's `calibrate` function calls to compute one period's parameters, sets, grids and quadrature.
 *
 * An error is recorded in the setup, only the first is kept, and the call returns a placeholder, so that
 * generated code needs no error paths. `where` is "file:line:column". Arrays live as long as the calibration,
 * and an array that equals an earlier period's shares its memory. */
#ifndef DDSL_CALIBRATION_H
#define DDSL_CALIBRATION_H

#include <stdbool.h>

typedef struct ddsl_setup ddsl_setup;

/* A list (one column) or a matrix, row by row. */
typedef struct {
    int size, columns;
    const double *at;
    double per_step; /* 1/spacing of an evenly rising list, else 0 */
} ddsl_array;

/* The value that the user set for NAME or for SCOPE.NAME, else the model's. `scope` may be NULL. A list set
 * for a number is a schedule, and is read at the period. */
double ddsl_number(ddsl_setup *setup, const char *scope, const char *name, double value);
/* As ddsl_number, for an array. `name` is NULL for one that cannot be set. The entries are copied. */
ddsl_array ddsl_list(ddsl_setup *setup, const char *scope, const char *name, int size, int columns,
                     const double *entries);

/* The member at `offset` in the struct of the period before (step -1) or after (step 1), if there is one and
 * it is of era number `era`. Otherwise `otherwise`, or an empty array. In the first pass through the periods
 * the next one does not exist yet, so a second pass follows if any period asked for it. */
double ddsl_number_beside(ddsl_setup *setup, int step, int era, int offset, double otherwise);
ddsl_array ddsl_array_beside(ddsl_setup *setup, int step, int era, int offset);
/* `array`, unless it is empty. */
ddsl_array ddsl_array_or_else(ddsl_setup *setup, const char *where, ddsl_array array, ddsl_array otherwise);

/* Records an error unless `holds`. `shown` follows the message, unless it is NaN. */
void ddsl_require(ddsl_setup *setup, const char *where, bool holds, const char *message, double shown);

ddsl_array ddsl_range(ddsl_setup *setup, const char *where, double first, double last);
ddsl_array ddsl_linspace(ddsl_setup *setup, const char *where, double first, double last, double count);
/* A copy whose rows sum to 1, where a list counts as one row. A row that is off by more than rounding but
 * at most 1e-3 is rescaled with a warning. A worse one, or a negative entry, is an error that names the row.
 */
ddsl_array ddsl_probabilities(ddsl_setup *setup, const char *where, const char *name, ddsl_array rows);

/* `count` rising nodes from `lo` to `hi`, after these are brought inside the domain [floor, ceiling].
 * Node i lies at the fraction (i/(count - 1))^spacing of the range. Spacing 0 is geometric. A negative
 * spacing concentrates the nodes around 0 from both sides, with the power -spacing. */
ddsl_array ddsl_grid(ddsl_setup *setup, const char *where, const char *name, double count, double lo,
                     double hi, double spacing, double floor, double ceiling);
/* The grid with a few more nodes that reach out to each finite end of the domain. */
ddsl_array ddsl_grid_to_limits(ddsl_setup *setup, const char *where, ddsl_array grid, double floor,
                               double ceiling);
/* The grid with a node just below and just above `kink`, if that is strictly inside it. */
ddsl_array ddsl_grid_with_kink(ddsl_setup *setup, const char *where, ddsl_array grid, double kink);
/* The grid with `node`, unless that is outside it or within a hundredth of a cell of another. */
ddsl_array ddsl_grid_with_node(ddsl_setup *setup, const char *where, ddsl_array grid, double node);
/* The grid with the two nodes of a kink and one at `point`, where a function differs from both its limits. */
ddsl_array ddsl_grid_with_point(ddsl_setup *setup, const char *where, ddsl_array grid, double point);
/* The three functions above for each of `count` numbers in turn, without storing the grids in between. */
ddsl_array ddsl_grid_with_kinks(ddsl_setup *setup, const char *where, ddsl_array grid, int count,
                                const double *kinks);
ddsl_array ddsl_grid_with_nodes(ddsl_setup *setup, const char *where, ddsl_array grid, int count,
                                const double *nodes);
ddsl_array ddsl_grid_with_points(ddsl_setup *setup, const char *where, ddsl_array grid, int count,
                                 const double *points);

/* Quadrature rules: one row for each node, with its weight in column 0 and a standard normal node in column
 * 1. Weights sum to 1. */
ddsl_array ddsl_normal_gauss_hermite(ddsl_setup *setup, const char *where, double count);
/* Legendre nodes on a truncated range, weighted by the density. */
ddsl_array ddsl_normal_gauss_legendre(ddsl_setup *setup, const char *where, double count);
/* For the shock mean + sd*node: the conditional mean of each equally likely bin. With `log_sd` > 0 it is
 * exp(log_sd*node) that is the bin's conditional mean, as a lognormal shock needs. */
ddsl_array ddsl_normal_equiprobable(ddsl_setup *setup, const char *where, double count, double log_sd);
/* `dimensions` independent nodes in each row, from column 1 on. `stream` tells the shocks of a model apart.
 */
ddsl_array ddsl_normal_monte_carlo(ddsl_setup *setup, const char *where, double count, double seed,
                                   double stream, double dimensions);
/* For an integrand with kinks: `close_count` closely spaced nodes. If the user has set n_nodes, the Gauss
 * rule with `count` nodes. */
ddsl_array ddsl_normal_across_kinks(ddsl_setup *setup, const char *where, double count, double close_count);
/* The rules for a uniform shock, with nodes on (0, 1). */
ddsl_array ddsl_uniform_across_kinks(ddsl_setup *setup, const char *where, double count, double close_count);
ddsl_array ddsl_uniform_gauss_legendre(ddsl_setup *setup, const char *where, double count);
ddsl_array ddsl_uniform_equiprobable(ddsl_setup *setup, const char *where, double count);
ddsl_array ddsl_uniform_monte_carlo(ddsl_setup *setup, const char *where, double count, double seed,
                                    double stream);

/* The nodes that an AR(1) process has in one period. Such a `chain` has a row (mean, half-width, count) for
 * each of its even grids, and an array of another shape is an empty chain. `tauchen` is 0 for Rouwenhorst's
 * method. A process with |rho| >= 1 has no stationary distribution, and gets the grid of one innovation. */
ddsl_array ddsl_stationary_chain(ddsl_setup *setup, const char *where, double tauchen, double count,
                                 double rho, double sd);
/* The next period's chain: each grid follows the mean and the variance of the process through one draw. */
ddsl_array ddsl_chain_after_draw(ddsl_setup *setup, const char *where, ddsl_array before, double tauchen,
                                 double count, double rho, double sd);
/* The chain with a grid for a first value of this mean and standard deviation, unless either is NaN. A
 * certain value gets the first grid, moved so as to have a node there. */
ddsl_array ddsl_chain_with_start(ddsl_setup *setup, const char *where, ddsl_array chain, double mean,
                                 double sd);
/* The union of the grids of two chains. */
ddsl_array ddsl_joined_chain(ddsl_setup *setup, const char *where, ddsl_array chain, ddsl_array more);
/* The chain whose nodes extend further from 0. */
ddsl_array ddsl_wider_chain(ddsl_setup *setup, const char *where, ddsl_array a, ddsl_array b);
/* The nodes of all the chain's grids, strictly rising. */
ddsl_array ddsl_chain_nodes(ddsl_setup *setup, const char *where, ddsl_array chain);
/* The transition probabilities from each node of `before` to each of `after`. A grid whose successor `after`
 * lacks gets rows that match the mean and the variance, or else a warning. */
ddsl_array ddsl_chain_matrix(ddsl_setup *setup, const char *where, ddsl_array before, ddsl_array after,
                             double tauchen, double rho, double sd);
/* The derivative of the transition matrix with respect to the earlier value, at each node of `before`. */
ddsl_array ddsl_chain_slopes(ddsl_setup *setup, const char *where, ddsl_array before, ddsl_array matrix);

/* A stationary AR(1) process with mean 0 as a Markov chain: its strictly rising nodes, and its matrix. */
ddsl_array ddsl_rouwenhorst_nodes(ddsl_setup *setup, const char *where, double count, double rho, double sd);
ddsl_array ddsl_rouwenhorst_matrix(ddsl_setup *setup, const char *where, double count, double rho, double sd);
ddsl_array ddsl_tauchen_nodes(ddsl_setup *setup, const char *where, double count, double rho, double sd);
ddsl_array ddsl_tauchen_matrix(ddsl_setup *setup, const char *where, double count, double rho, double sd);

#endif
