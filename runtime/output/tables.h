/* The CSV tables of moments and of accuracy. */
#ifndef DDSL_OUTPUT_TABLES_H
#define DDSL_OUTPUT_TABLES_H

#include "forward/forward.h"
#include "output/results.h"

#define DDSL_MOMENTS_HEADER "period,stage,variable,mass,mean,sd\n"

/* For ddsl_each_moment. */
void ddsl_write_moment(void *file, const ddsl_moment *moment);
void ddsl_write_moments(FILE *file, const ddsl_solver *solver, const ddsl_statistics *stats);
/* Its entry in the manifest says how the population was moved. */
ddsl_status ddsl_store_moments(ddsl_results *results, const ddsl_sim_spec *spec, bool sampled,
                               const ddsl_statistics *stats);
void ddsl_write_diagnostics(FILE *file, const ddsl_diagnostics *diagnostics);

#endif
