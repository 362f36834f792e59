/* The fixed point of a contraction, with Anderson acceleration and an honest estimate of the error. */
#ifndef DDSL_NUMERICS_FIXED_POINT_H
#define DDSL_NUMERICS_FIXED_POINT_H

#include "numerics/relative.h"

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    /* The iterate. Its first `value_count` entries are values, the next `policy_count` are policies, and the
     * rest are slopes, which are mixed with the others but not held to `tol`. Entries may be infinite. */
    double *x;
    size_t value_count, policy_count, count;
    ddsl_scales scales; /* of the values and the policies, which the search keeps up to date */

    /* Applies the map to `x` in place. `edited` says that `x` is not what the last sweep left. A sweep
     * returns false when it fails, as it may after an edit that went too far. */
    bool (*sweep)(void *context, bool edited);
    void (*progress)(void *context, double distance); /* may be NULL */
    void *context;

    double tol; /* on the distance from the fixed point, relative to each entry's scale */
    double
        largest_cycle; /* of the values, that may stand in for a fixed point. With 0, none is looked for. */
    int max_sweeps;
    bool is_near; /* other grids share the work, so that few sweeps remain and shorter rounds waste fewer */
} ddsl_fixed_point;

typedef enum {
    DDSL_FIXED_CONVERGED, /* `x` is what the last sweep left */
    DDSL_FIXED_IN_CYCLE,  /* the same, but damping left a small cycle */
    DDSL_FIXED_CYCLES,    /* it left a large one */
    DDSL_FIXED_TOO_SLOW,
    DDSL_FIXED_DIVERGES,     /* the map does not contract, even if it has a fixed point */
    DDSL_FIXED_SWEEP_FAILED, /* on an iterate that was not edited */
    DDSL_FIXED_NO_MEMORY,
} ddsl_fixed_status;

/* The most that one sweep of a cycle changes an entry, relative to its scale. */
typedef struct {
    double size;
    size_t worst;
    double of_values; /* or of the policies, where there are no values */
} ddsl_cycle;

typedef struct {
    ddsl_fixed_status status;
    int sweeps;
    double distance, rate; /* estimates */
    size_t worst;          /* the entry that is furthest from converging */
    ddsl_cycle cycle;      /* of size 0, unless one was met */
} ddsl_fixed_result;

ddsl_fixed_result ddsl_find_fixed_point(const ddsl_fixed_point *problem);

#endif
