/* The sweeps of a search for a fixed point, and the probes that measure how its map contracts.
 *
 * A probe nudges a copy of the iterate and sweeps both. It leaves the plain one in `x`. A Bellman operator is
 * monotone, so the nudge that fades slowest lifts everything: values by one amount where that can be
 * slight for all, and otherwise, like policies, by one proportion. */
#ifndef DDSL_NUMERICS_ITERATION_H
#define DDSL_NUMERICS_ITERATION_H

#include "numerics/fixed_point.h"

typedef struct {
    const ddsl_fixed_point *problem;
    ddsl_fixed_result result;
    size_t held;           /* the entries that `tol` is about come first */
    bool edited;           /* x is not what the last sweep left */
    double *before_damped; /* room for an iterate while sweeps are damped, or else NULL */
} ddsl_iteration;

/* The share of its step that a damped sweep takes. */
#define DDSL_DAMPING 0.5

/* False when the sweep fails, or none is left. */
bool ddsl_sweep_once(ddsl_iteration *iteration);
void ddsl_load_iterate(ddsl_iteration *iteration, const double *from);

/* Room for two iterates. */
typedef struct {
    double *plain, *nudged;
} ddsl_probe_room;

typedef enum {
    DDSL_NUDGE_FADES,
    DDSL_NUDGE_STAYS,
    DDSL_NUDGE_GROWS,
    DDSL_NUDGE_UNKNOWN, /* a sweep failed, or too few were left */
} ddsl_nudge_fate;

typedef struct {
    ddsl_nudge_fate fate;
    double horizon;  /* the sum of its sizes over all sweeps, where it fades: 1/(1 - rate) */
    double rate;     /* of the last sweep, where it does not */
    size_t worst;    /* the entry where most is left */
    ddsl_cycle step; /* of the first plain sweep */
} ddsl_nudge;

typedef enum {
    DDSL_NUDGE_POLICIES,
    DDSL_NUDGE_VALUES,
    /* By one amount, even if it swamps small values. That tests the discounting, also far from a fixed point.
     */
    DDSL_NUDGE_LEVEL,
} ddsl_nudge_kind;

/* Follows a nudge for at most `patience` sweeps. */
ddsl_nudge ddsl_follow_nudge(ddsl_iteration *iteration, ddsl_probe_room room, ddsl_nudge_kind kind,
                             int patience);

/* With plain discounting a lift of all values keeps its shape, and each sweep shrinks it by one factor.
 * Returns that factor and fills in the shape, or returns 0. */
double ddsl_find_discounting(ddsl_iteration *iteration, ddsl_probe_room room, float *shape);

#endif
