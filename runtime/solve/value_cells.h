/* The grid cell around each point of a read, gathered so that the arithmetic is one vector loop. */
#ifndef DDSL_SOLVE_VALUE_CELLS_H
#define DDSL_SOLVE_VALUE_CELLS_H

#include "ddsl/table.h"

typedef struct {
    ddsl_block width, along, left, right, left_slope, right_slope;
    const ddsl_table *table;
    const double *line; /* of point i: line[i*line_step] */
    ptrdiff_t line_step;
} ddsl_value_cells;

/* A cell is steep where one slope is more than this many times the other. */
#define DDSL_STEEP_RATIO 1.5

/* Replaces the rational interpolant in steep cells, beside -inf and outside the grid. */
void ddsl_read_power_laws(const ddsl_value_cells *cells, int n, double *value, double *slope);

/* What a node at -inf keeps in place of a slope: that of its feasible neighbour, times the exponent rho of
 * V' ~ distance^-rho. */
double ddsl_slope_at_pole(const double *x, const double *value, const double *slope, int count, int node);

#endif
