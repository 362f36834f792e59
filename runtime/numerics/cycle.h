/* Sweeps that go to and fro. A Bellman operator contracts, but its form on a grid need not: an upper envelope
 * or a fitted parabola can jump, and then there may be no fixed point to find. */
#ifndef DDSL_NUMERICS_CYCLE_H
#define DDSL_NUMERICS_CYCLE_H

#include "numerics/iteration.h"

/* Watches `length` sweeps for a cycle through `entry` that fades less than the horizon promises. Returns one
 * of size 0 if there is none. */
ddsl_cycle ddsl_watch_for_cycle(ddsl_iteration *iteration, ddsl_probe_room room, size_t entry, int length,
                                double horizon);

/* Sweeps until the values drift no more than they cycle, and updates the cycle's size. False if a sweep
 * fails, or none is left. */
bool ddsl_outlast_drift(ddsl_iteration *iteration, ddsl_probe_room room, double horizon, ddsl_cycle *cycle);

#endif
