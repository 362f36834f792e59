/* One instance of a model: its calibration and its solution. It has no globals and prints nothing. */
#ifndef DDSL_SOLVER_H
#define DDSL_SOLVER_H

#include "ddsl/model.h"

/* These are also the command line's exit statuses. */
typedef enum { DDSL_OK = 0, DDSL_BAD_INPUT = 1, DDSL_BAD_USAGE = 2, DDSL_NUMERICAL_FAILURE = 3 } ddsl_status;

typedef struct ddsl_solver ddsl_solver;

typedef struct {
    int threads;      /* 0: as many as help */
    bool policy_only; /* values that no policy needs may be skipped */
    void (*progress)(void *context, const char *what, double fraction); /* may be NULL */
    void *context;
    bool warm_start; /* a stationary period starts from the last solution, where that still fits */
} ddsl_options;

/* The summary of a solve. */
typedef struct {
    int iterations; /* Bellman iterations: one for each finite period, plus the stationary period's */
    bool converged;
    bool has_values;
    double distance;       /* the estimate of how far a stationary period is from its fixed point */
    size_t stored_bytes;   /* of the solution */
    int coarse_iterations; /* further iterations of the stationary period, on coarse grids */
} ddsl_outcome;

/* What the check after a solve found. */
typedef struct {
    double error; /* the worst, as the relative change of the states that offsets it. NaN if unchecked. */
    double seconds;
    int period;
    const char *stage; /* with the period, where the error is. NULL if there is none. */
} ddsl_check_result;

typedef struct {
    const ddsl_era *era;
    void *data;       /* the generated struct */
    const void *next; /* the next period's: its own if it is stationary, NULL at the end */
    int next_kind;    /* 0: the next period is of the same era. 1: it is not, or there is none. */
    bool stationary;
} ddsl_period;

/* A parameter or setting as the first period that has it sees it. A number has size 0. */
typedef struct {
    const char *scope, *name;
    double number;
    ddsl_array array;
    bool varies; /* between periods */
} ddsl_named_value;

/* A shared library exports these and the functions of ddsl/api.h, and keeps the rest of its runtime to
 * itself. */
#pragma GCC visibility push(default)

/* NULL when out of memory. */
ddsl_solver *ddsl_create(const ddsl_model *model);
void ddsl_destroy(ddsl_solver *solver);

/* `value` is a number, `[1, 2]` or `[[1, 2], [3, 4]]`. An unknown name is found by ddsl_calibrate. */
ddsl_status ddsl_set(ddsl_solver *solver, const char *name, const char *value);
/* Gives the name its value in the model again. */
ddsl_status ddsl_unset(ddsl_solver *solver, const char *name);
/* Computes and checks every period's parameters and grids. ddsl_solve calls it if a value has changed. */
ddsl_status ddsl_calibrate(ddsl_solver *solver);
/* From scratch, unless the options ask for a warm start. `outcome` is filled also after a failure. */
ddsl_status ddsl_solve(ddsl_solver *solver, const ddsl_options *options, ddsl_outcome *outcome);
/* Whether ddsl_solve checks its solution against the Bellman equations. By default it does. */
void ddsl_set_check(ddsl_solver *solver, bool check);
/* The result of the check after the last solve. */
const ddsl_check_result *ddsl_check_of(const ddsl_solver *solver);

/* The last failure, as a whole line: `file:line:column: error: ...` or `error: ...`. */
const char *ddsl_error(const ddsl_solver *solver);
/* The warnings since the last calibration, in the form of ddsl_error. NULL past the last. */
const char *ddsl_warning(const ddsl_solver *solver, int index);

/* These describe the calibrated model. A stationary tail counts as one period. */
const ddsl_model *ddsl_model_of(const ddsl_solver *solver);
int ddsl_period_count(const ddsl_solver *solver);
const ddsl_period *ddsl_period_at(const ddsl_solver *solver, int t);
const ddsl_named_value *ddsl_value_at(const ddsl_solver *solver, int index); /* NULL past the last */

#pragma GCC visibility pop

static inline const ddsl_array *ddsl_array_in(const void *period_data, int offset) {
    return (const ddsl_array *)(const void *)((const char *)period_data + offset);
}

/* A call of one of the period's kernels, still without its points. A zeroed worker serves a stage's kernels.
 */
static inline ddsl_call ddsl_call_in(const ddsl_period *period, ddsl_worker *worker) {
    return (ddsl_call){
        .now = period->data, .next = period->next, .next_kind = period->next_kind, .worker = worker};
}

#endif
