/* A stage without a table is inlined into the one before it, so a NaN may show first in a stage that is
 * sound. This finds the stage that it comes from. */
#ifndef DDSL_SOLVE_ORIGIN_H
#define DDSL_SOLVE_ORIGIN_H

#include "ddsl/solver.h"
#include "solve/job.h"

typedef struct {
    int period;
    const ddsl_stage *stage;
    char state[200]; /* as in ", at m = 0, y = 1" */
} ddsl_origin_of_nan;

/* The last of the solved stages after the job's, in period t or the next, whose V is NaN on its own grids. */
bool ddsl_trace_nan(const ddsl_solver *solver, const ddsl_job *job, int t, ddsl_origin_of_nan *origin);

#endif
