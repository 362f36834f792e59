/* The stationary distribution of a model whose one period repeats for ever. */
#ifndef DDSL_FORWARD_STATIONARY_H
#define DDSL_FORWARD_STATIONARY_H

#include "forward/rows.h"
#include "forward/walk.h"

/* Adds to `entrants`, which has a table for each stage, the atoms that begin a period there. They lie on the
 * arrival grids, and their mass totals 1. Those whose life ends are replaced from `initial:`.
 * `drawn` may be NULL. Otherwise the atoms may be past a Markov draw, which saves walking each of its
 * outcomes from each node. It is then set, and the fields that condition that draw are lost. */
ddsl_status ddsl_find_stationary(ddsl_solver *solver, const ddsl_options *options, ddsl_from_law from_law,
                                 ddsl_rows *entrants, ddsl_given_draw *drawn);

#endif
