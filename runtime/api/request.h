/* What every reading of a solution checks first. */
#ifndef DDSL_API_REQUEST_H
#define DDSL_API_REQUEST_H

#include "ddsl/api.h"

/* Drops the earlier warnings, and refuses a solver that holds no solution. */
ddsl_status ddsl_begin_reading(ddsl_solver *solver);

/* The stage's position in the era, or -1. NULL names an era's only stage. */
int ddsl_stage_named(const ddsl_era *era, const char *name);
/* Fails with the names of the stages that these eras do have. */
ddsl_status ddsl_refuse_stage(ddsl_solver *solver, const char *name, const ddsl_era *eras, int era_count);

#endif
