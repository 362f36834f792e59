/* Solvers of x = T(x). */
#ifndef DDSL_FIXPOINT_FIXPOINT_H
#define DDSL_FIXPOINT_FIXPOINT_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>

/* How far iterates are apart, in a measure that no change of units alters.
 *
 * Each entry is its own scale, since a table may span many orders of magnitude. Its table gives the scale
 * where the entry's size means nothing: near a change of sign, on its way to 0, or on a high common level. */

/* A stretch of the iterate whose entries have one unit. All but `end` starts at 0. */
typedef struct {
    size_t end;

    /* Of a sample of the entries that are finite and not 0. */
    double small, typical; /* the lowest decile and the median of their sizes */
    double centre, spread; /* their median and their interquartile range */
    double first;          /* `small`, when there first was one */

    double least_scale, falling_scale; /* the least for any entry, and for one that falls towards 0 */
    double centre_scale;               /* the most for an entry at the centre */
} ddsl_scale;

/* The stretches, in order. Where there are none, entries are relative to the larger of 1 and themselves. */
typedef struct {
    ddsl_scale *of;
    int count;
} ddsl_scales;

/* Brings the scales up to date. A common level is discounted to no less than the share `finest` of itself. */
void ddsl_measure_scales(ddsl_scales scales, const double *x, double finest);
/* The `finest` at which a distance of `tol` still shows in a sweep's change, above its rounding error. */
double ddsl_finest_share(double tol, double horizon);

const ddsl_scale *ddsl_scale_holding(ddsl_scales scales, size_t entry);
double ddsl_scale_of(ddsl_scales scales, size_t entry, double before, double after);

/* Infinite if an entry became or stopped being finite, or changed from one infinity to the other. `worst`
 * gets the first entry that is so far apart. */
double ddsl_scaled_change(ddsl_scales scales, size_t count, const double *before, const double *after,
                          size_t *worst);

/* The same for entries whose unit is 1. */
static inline double ddsl_largest_change(size_t count, const double *before, const double *after,
                                         size_t *worst) {
    return ddsl_scaled_change((ddsl_scales){0}, count, before, after, worst);
}

/* The most that is put down to the rounding of a whole sweep. */
#define DDSL_ROUNDING_CHANGE 1e-12

/* The fixed point of a contraction, with Anderson acceleration and an honest estimate of the error. */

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

/* The sweeps of a search for a fixed point, and the probes that measure how its map contracts.
 *
 * A probe nudges a copy of the iterate and sweeps both. It leaves the plain one in `x`. A Bellman operator is
 * monotone, so the nudge that fades slowest lifts everything: values by one amount where that can be
 * slight for all, and otherwise, like policies, by one proportion. */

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

/* Sweeps that go to and fro. A Bellman operator contracts, but its form on a grid need not: an upper envelope
 * or a fitted parabola can jump, and then there may be no fixed point to find. */

/* Watches `length` sweeps for a cycle through `entry` that fades less than the horizon promises. Returns one
 * of size 0 if there is none. */
ddsl_cycle ddsl_watch_for_cycle(ddsl_iteration *iteration, ddsl_probe_room room, size_t entry, int length,
                                double horizon);

/* Sweeps until the values drift no more than they cycle, and updates the cycle's size. False if a sweep
 * fails, or none is left. */
bool ddsl_outlast_drift(ddsl_iteration *iteration, ddsl_probe_room room, double horizon, ddsl_cycle *cycle);

/* Anderson mixing: the combination of a map's last outputs whose residuals cancel best.
 *
 * The weights come from a sample of the entries, so that only the mixing itself runs over whole vectors. */

enum { DDSL_ANDERSON_DEPTH = 8, DDSL_ANDERSON_SAMPLE = 256 };

typedef struct {
    size_t count;
    int depth, stored, newest; /* a ring of the last steps */
    double *outputs;           /* depth vectors */
    ddsl_scales scales;        /* none, unless the caller sets them */

    int sample_count, next_replaced;
    size_t sample[DDSL_ANDERSON_SAMPLE];
    double weights[DDSL_ANDERSON_SAMPLE]; /* 1/scale in the last output */
    double residuals[DDSL_ANDERSON_DEPTH][DDSL_ANDERSON_SAMPLE];
    double basis[DDSL_ANDERSON_DEPTH + 1][DDSL_ANDERSON_SAMPLE]; /* room for the least squares */
} ddsl_anderson;

/* The residuals that count are those of the first `held` entries. NULL when out of memory. */
ddsl_anderson *ddsl_anderson_create(size_t count, size_t held);
void ddsl_anderson_destroy(ddsl_anderson *history);

void ddsl_anderson_record(ddsl_anderson *history, const double *input, const double *output);
/* The output of the last step that was recorded, also after forgetting. */
const double *ddsl_anderson_last_output(const ddsl_anderson *history);
void ddsl_anderson_forget(ddsl_anderson *history);

/* The size of a step's residual as a multiple of the last recorded one's. */
double ddsl_anderson_growth(const ddsl_anderson *history, const double *input, const double *output);
/* The largest relative residual of the sample in the last recorded step. */
double ddsl_anderson_sampled_residual(const ddsl_anderson *history);
/* Puts an entry into the sample, and forgets. */
void ddsl_anderson_watch(ddsl_anderson *history, size_t entry);

/* Room for a vector, at the price of the oldest step. */
double *ddsl_anderson_lend(ddsl_anderson *history);

/* A direction in the first `count` entries that one step shrinks by `factor`, and that moves nothing else. */
typedef struct {
    const float *direction;
    size_t count; /* 0 when none is known */
    double factor;
} ddsl_known_mode;

typedef enum { DDSL_UNMIXED, DDSL_MOVED_ALONG_MODE, DDSL_MIXED } ddsl_mixing;

/* Turns `x`, the last output, into the mixture, if that promises to leave less than the share `gain` of the
 * residual. An entry that is not finite in all its parts stays. */
ddsl_mixing ddsl_anderson_mix(ddsl_anderson *history, ddsl_known_mode mode, double gain, double *x);

#endif
