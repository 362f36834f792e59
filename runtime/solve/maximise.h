/* Global maximisation over the unit cube, for a block of states at once. */
#ifndef DDSL_SOLVE_MAXIMISE_H
#define DDSL_SOLVE_MAXIMISE_H

#include "ddsl/table.h"

typedef struct {
    int n;
    double x[DDSL_BLOCK];
    double share[DDSL_MAX_CONTROLS][DDSL_BLOCK];
    double value[DDSL_BLOCK];
    /* In x, then in each share. NaN where the optimum is at a kink or an edge that the formulas do not show.
     */
    double slope[1 + DDSL_MAX_CONTROLS][DDSL_BLOCK];
} ddsl_search_points;

/* Given `n` and `x`, fills in the rest. `call` has the other states in `fixed`, with room for one more.
 * `hints` may give a share of the first control to climb from as well. */
void ddsl_maximise(const ddsl_table_plan *plan, const ddsl_call *call, double *fixed, const double *hints,
                   ddsl_search_points *points);

#endif
