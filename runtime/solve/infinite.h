/* Solves a period that repeats for ever. */
#ifndef DDSL_SOLVE_INFINITE_H
#define DDSL_SOLVE_INFINITE_H

#include "solve/level.h"

/* Sets the outcome's distance, and adds to its coarse iterations. */
ddsl_status ddsl_solve_infinite(ddsl_level *level, const ddsl_options *options, ddsl_outcome *outcome);

#endif
