/* A stationary period again on thinned grids, where sweeps are cheap.
 *
 * Its solution starts the real one. After that it corrects the smooth part of the error, which sweeps remove
 * most slowly, by Brandt's full approximation scheme. Neither changes the fixed point. */
#ifndef DDSL_SOLVE_COARSE_H
#define DDSL_SOLVE_COARSE_H

#include "solve/level.h"

typedef struct ddsl_coarse ddsl_coarse;

/* NULL where the grids are too small to gain, or memory is short. */
ddsl_coarse *ddsl_open_coarse(ddsl_level *fine);
/* Returns the number of its sweeps. */
int ddsl_close_coarse(ddsl_coarse *coarse);

/* After the fine level's sweep from the first guess: solves the coarse one, and sweeps from that solution
 * instead. False if either fails. */
bool ddsl_start_from_coarse(ddsl_coarse *coarse);
/* Sweeps and corrects the fine level, until it is near its fixed point or that stops paying. It leaves what a
 * sweep left. False if the iterate is of no use. */
bool ddsl_approach_by_coarse(ddsl_coarse *coarse, bool edited);

#endif
