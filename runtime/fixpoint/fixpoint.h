/* Solves x = T(x) for a contraction T, by iteration with Anderson acceleration. */
#ifndef DDSL_FIXPOINT_FIXPOINT_H
#define DDSL_FIXPOINT_FIXPOINT_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>

/* convergence.c: the distance between iterates. */

/* A section of the iterate whose entries have one unit, such as a table. The caller sets `end` and zeroes the
 * rest. */
typedef struct {
    size_t end;

    /* Statistics of a sample of the entries that are finite and not 0. */
    double small, typical; /* the lowest decile and the median of their absolute values */
    double centre, spread; /* their median and their interquartile range */
    double first;          /* the first `small` that was not 0 */

    double least_scale, falling_scale; /* the least scale of any entry, and of one that falls towards 0 */
    double centre_scale;               /* the greatest scale of an entry at the centre */
} ddsl_scale;

/* The sections, in order. Where there are none, an entry's scale is max(1, |entry|). */
typedef struct {
    ddsl_scale *of;
    int count;
} ddsl_scales;

/* The largest relative change that is put down to rounding in one iteration. */
#define DDSL_ROUNDING_CHANGE 1e-12

/* Updates the scales from x. `centre_scale` stays at least `least_fraction` of |centre|. */
void ddsl_measure_scales(ddsl_scales scales, const double *x, double least_fraction);
/* The `least_fraction` at which an error of `tol` still shows in one iteration's change, above rounding. */
double ddsl_least_scale_fraction(double tol, double error_factor);
const ddsl_scale *ddsl_scale_holding(ddsl_scales scales, size_t entry);
double ddsl_scale_of(ddsl_scales scales, size_t entry, double before, double after);

/* max |after - before|/scale. It is infinite if an entry became or stopped being finite, or changed from one
 * infinity to the other. `worst` gets the first entry that attains it. */
double ddsl_scaled_change(ddsl_scales scales, size_t count, const double *before, const double *after,
                          size_t *worst);

/* ddsl_scaled_change for entries whose unit is 1. */
static inline double ddsl_largest_change(size_t count, const double *before, const double *after,
                                         size_t *worst) {
    return ddsl_scaled_change((ddsl_scales){0}, count, before, after, worst);
}

/* iterate.c: the solver. */

typedef struct {
    /* The iterate: `value_count` values, then `policy_count` policies, then slopes up to `count`. Slopes are
     * extrapolated with the rest, but are not held to `tol`. Entries may be infinite. */
    double *x;
    size_t value_count, policy_count, count;
    ddsl_scales scales; /* of the values and the policies. The solver keeps them up to date. */

    /* Replaces x by T(x). `edited` says that x is not what the last call left. False on a failure, such as an
     * extrapolation that went too far may cause. */
    bool (*apply)(void *context, bool edited);
    void (*progress)(void *context, double distance); /* may be NULL */
    void *context;

    double tol;           /* on the distance from the fixed point, relative to each entry's scale */
    double largest_cycle; /* of the values, that may stand in for a fixed point. With 0, none is sought. */
    int max_iterations;
    bool is_near; /* few iterations remain, as after multigrid, so shorter rounds waste fewer */
} ddsl_fixed_point;

typedef enum {
    DDSL_FIXED_CONVERGED, /* x is what the last iteration left */
    DDSL_FIXED_IN_CYCLE,  /* x is what the last iteration left, in a small cycle that damping did not end */
    DDSL_FIXED_CYCLES,    /* damping left a large cycle */
    DDSL_FIXED_TOO_SLOW,
    DDSL_FIXED_DIVERGES,   /* T does not contract, even if it has a fixed point */
    DDSL_FIXED_MAP_FAILED, /* `apply` failed on an iterate that was not edited */
    DDSL_FIXED_NO_MEMORY,
} ddsl_fixed_status;

/* The most that one iteration changes an entry, relative to its scale. */
typedef struct {
    double size;
    size_t worst;
    double of_values; /* or of the policies, where there are no values */
} ddsl_cycle;

typedef struct {
    ddsl_fixed_status status;
    int iterations;
    double distance, rate; /* estimates of the distance from the fixed point, and of T's modulus */
    size_t worst;          /* the entry that is furthest from converging */
    ddsl_cycle cycle;      /* of size 0, unless one was met */
} ddsl_fixed_result;

ddsl_fixed_result ddsl_find_fixed_point(const ddsl_fixed_point *problem);

/* convergence.c: single iterations, and the solver's tests of whether T contracts or cycles. */

/* A damped iteration is x + DDSL_DAMPING*(T(x) - x). */
#define DDSL_DAMPING 0.5

typedef struct {
    const ddsl_fixed_point *problem;
    ddsl_fixed_result result;
    size_t tested_count;   /* the leading entries, which are held to `tol` */
    bool edited;           /* x is not what the last iteration left */
    double *before_damped; /* a spare iterate while iterations are damped, or else NULL */
} ddsl_iteration;

/* False when `apply` fails, or no iteration is left. */
bool ddsl_iterate_once(ddsl_iteration *iteration);
void ddsl_load_iterate(ddsl_iteration *iteration, const double *from);

typedef struct {
    double *plain, *perturbed;
} ddsl_spare_iterates;

typedef enum {
    DDSL_PERTURB_POLICIES,
    DDSL_PERTURB_VALUES,
    /* Adds a constant even if it swamps small values. That tests the discounting far from a fixed point too.
     */
    DDSL_PERTURB_BY_CONSTANT,
} ddsl_perturbation_kind;

typedef enum {
    DDSL_CONTRACTS,
    DDSL_NEUTRAL,
    DDSL_EXPANDS,
    DDSL_INCONCLUSIVE, /* `apply` failed, or too few iterations were left */
} ddsl_contraction;

typedef struct {
    ddsl_contraction verdict;
    double error_factor; /* 1/(1 - rate), where T contracts */
    double rate;         /* of the last iteration, where it does not */
    size_t worst;        /* the entry with most of the perturbation left */
    ddsl_cycle step;     /* of the first unperturbed iteration */
} ddsl_contraction_test;

/* Iterates x and a perturbed copy, at most `most_steps` times each, and leaves the unperturbed iterate in x.
 */
ddsl_contraction_test ddsl_test_contraction(ddsl_iteration *iteration, ddsl_spare_iterates spare,
                                            ddsl_perturbation_kind kind, int most_steps);
/* If T(V + k*direction) = T(V) + beta*k*direction, returns beta and fills in the direction. Otherwise 0. */
double ddsl_find_discounting(ddsl_iteration *iteration, ddsl_spare_iterates spare, float *direction);

/* Runs `length` iterations, and returns the cycle if `entry` oscillates and decays more slowly than
 * `error_factor` implies. Otherwise the size is 0. */
ddsl_cycle ddsl_detect_cycle(ddsl_iteration *iteration, ddsl_spare_iterates spare, size_t entry, int length,
                             double error_factor);
/* Iterates until the values drift no more than they cycle, and measures the cycle. False as
 * ddsl_iterate_once. */
bool ddsl_measure_cycle(ddsl_iteration *iteration, ddsl_spare_iterates spare, double error_factor,
                        ddsl_cycle *cycle);

/* anderson.c: Anderson mixing. A step is a pair of an input x and an output G(x), and its residual is G(x) -
 * x. */

enum { DDSL_ANDERSON_DEPTH = 8, DDSL_ANDERSON_SAMPLE = 256 };

typedef struct {
    size_t count;
    int depth, stored, newest; /* a ring of the last steps */
    double *outputs;           /* depth vectors */
    ddsl_scales scales;        /* none, unless the caller sets them */

    int sample_count, next_replaced;
    size_t sample[DDSL_ANDERSON_SAMPLE];  /* the entries whose residuals are fitted */
    double weights[DDSL_ANDERSON_SAMPLE]; /* 1/scale in the last output */
    double residuals[DDSL_ANDERSON_DEPTH][DDSL_ANDERSON_SAMPLE];
    double basis[DDSL_ANDERSON_DEPTH + 1][DDSL_ANDERSON_SAMPLE]; /* work space of the least squares */
} ddsl_anderson;

/* Only the residuals of the first `tested_count` entries are fitted. NULL when out of memory. */
ddsl_anderson *ddsl_anderson_create(size_t count, size_t tested_count);
void ddsl_anderson_destroy(ddsl_anderson *history);

void ddsl_anderson_record(ddsl_anderson *history, const double *input, const double *output);
/* Drops all steps. The last output stays readable. */
void ddsl_anderson_restart(ddsl_anderson *history);
const double *ddsl_anderson_last_output(const ddsl_anderson *history);
/* A spare vector, at the price of the oldest step. */
double *ddsl_anderson_spare_vector(ddsl_anderson *history);

/* The norm of a step's residual over that of the last recorded step. */
double ddsl_anderson_growth(const ddsl_anderson *history, const double *input, const double *output);
/* The largest relative residual of the sample in the last recorded step. */
double ddsl_anderson_sampled_residual(const ddsl_anderson *history);
/* Puts an entry into the sample, and restarts. */
void ddsl_anderson_sample_entry(ddsl_anderson *history, size_t entry);

/* An eigenvector of G's Jacobian, which is 0 after its first `count` entries, and its eigenvalue `factor`. */
typedef struct {
    const float *direction;
    size_t count; /* 0 when none is known */
    double factor;
} ddsl_known_mode;

typedef enum { DDSL_UNMIXED, DDSL_MOVED_ALONG_MODE, DDSL_MIXED } ddsl_mixing;

/* Replaces x, the last output, by the extrapolated iterate, if that promises to leave less than `max_ratio`
 * of the residual. An entry that is not finite in every step stays as it is. */
ddsl_mixing ddsl_anderson_mix(ddsl_anderson *history, ddsl_known_mode mode, double max_ratio, double *x);

#endif
