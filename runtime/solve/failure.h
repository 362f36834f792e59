/* Words for a solve that failed: the period, the stage, the state and the equation. */
#ifndef DDSL_SOLVE_FAILURE_H
#define DDSL_SOLVE_FAILURE_H

#include "fixpoint/fixpoint.h"
#include "solve/job.h"

ddsl_status ddsl_explain_fault(ddsl_solver *solver, const ddsl_job *job, int t);
/* `worst` points into one of period t's drafts. */
ddsl_status ddsl_explain_divergence(ddsl_solver *solver, const ddsl_fixed_result *result, const double *worst,
                                    int t);
/* For a solve that met a cycle, and has a solution all the same. */
void ddsl_warn_of_cycle(ddsl_solver *solver, const ddsl_fixed_result *result, const double *worst, int t);

#endif
