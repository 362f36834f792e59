/* The grid cell around each point of a read, gathered so that the arithmetic is one vector loop. */
#ifndef DDSL_SOLVE_VALUE_CELLS_H
#define DDSL_SOLVE_VALUE_CELLS_H

#include "ddsl/table.h"

typedef struct {
    ddsl_block width, along, left, right, left_slope, right_slope;
    /* The points at which the rational interpolant will not do. */
    int special_count, special[DDSL_BLOCK];
    const ddsl_table *table;
    const double *line; /* of point i: line[i*line_step] */
    ptrdiff_t line_step;
} ddsl_value_cells;

/* A cell is steep where one slope is more than this many times the other. */
#define DDSL_STEEP_RATIO 1.5

/* value_edges.c: makes each cell that holds an edge end there. False if there is none. */
bool ddsl_cut_cells_at_edges(ddsl_value_cells *cells, const double *x);

/* Replaces the rational interpolant in steep cells, beside -inf and outside the grid. */
void ddsl_read_power_laws(const ddsl_value_cells *cells, double *value, double *slope);

ddsl_tail ddsl_fit_tail(const ddsl_table *table, ptrdiff_t line);

/* The slope to keep at the first node, where that of sqrt(x) is infinite and that of a search may be
 * anything. If V is steeper in the first cell than its slopes allow, it is that of the power law that goes
 * through both nodes and bends as the next two do. A node at -inf keeps its neighbour's slope times that
 * law's rho. */
double ddsl_slope_at_first_node(const double *x, const double *value, const double *slope, int count);

/* A value that is homogeneous in wealth tends to 0, and an extrapolation misses that by a little. In a model
 * that is normalised by permanent income, each period can multiply that constant, until it swamps the value.
 * So a limit within a fifth of the last node's value is taken for 0, and that fades out at two fifths. */
static inline double ddsl_limit_near_zero(double limit, double last_value) {
    return limit * fmin(fmax(5 * fabs(limit / last_value) - 1, 0), 1);
}

#endif
