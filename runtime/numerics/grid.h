/* The nodes of grids. */
#ifndef DDSL_NUMERICS_GRID_H
#define DDSL_NUMERICS_GRID_H

#include <stdbool.h>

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

#endif
