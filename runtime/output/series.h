/* Stores what lives on the grids of the decision states, period by period. */
#ifndef DDSL_OUTPUT_SERIES_H
#define DDSL_OUTPUT_SERIES_H

#include "forward/forward.h"
#include "output/results.h"

ddsl_status ddsl_store_solution(ddsl_results *results, const ddsl_options *options, bool has_values);
/* Does what ddsl_distribute does, and stores the mass at each node. */
ddsl_status ddsl_store_distribution(ddsl_results *results, const ddsl_options *options,
                                    const ddsl_sim_spec *spec, ddsl_statistics *stats);

/* The first period that has a stage of that name. */
int ddsl_first_period_with(const ddsl_solver *solver, const char *stage);

#endif
