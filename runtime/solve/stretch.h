/* The feasible stretch of a control's interval, found from the constraints where a scan has missed it. */
#ifndef DDSL_SOLVE_STRETCH_H
#define DDSL_SOLVE_STRETCH_H

#include "solve/scan.h"

/* A feasible share, and shares just past the stretch around it. `inside` is NaN where there is none. */
typedef struct {
    double inside, below, above;
} ddsl_stretch;

/* For each point, given its outer controls. The problem has a margin that depends on `control`. */
void ddsl_find_stretches(const ddsl_search_problem *problem, int control, const ddsl_search_points *points,
                         ddsl_stretch *stretches);

#endif
