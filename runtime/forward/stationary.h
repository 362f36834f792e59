/* The stationary distribution of a model whose one period repeats for ever. */
#ifndef DDSL_FORWARD_STATIONARY_H
#define DDSL_FORWARD_STATIONARY_H

#include "ddsl/solver.h"
#include "forward/rows.h"

/* Adds to `entrants`, which has a table for each stage, the atoms that begin a period there. They lie on the
 * arrival grids, and their mass totals 1. Those whose life ends are replaced from `initial:`. */
ddsl_status ddsl_find_stationary(ddsl_solver *solver, const ddsl_options *options, ddsl_rows *entrants);

#endif
