/* Running sums over the agents who pass through each stage of each period. */
#ifndef DDSL_FORWARD_CENSUS_H
#define DDSL_FORWARD_CENSUS_H

#include "forward/walk.h"

typedef struct {
    double mass, mean, squares; /* the last is the weighted sum of squared deviations */
    double beyond[2];           /* the mass below and above the slot's grid */
} ddsl_slot_accumulator;

/* Of log10 errors. */
typedef struct {
    double mass, sum, worst;
} ddsl_error_accumulator;

enum { DDSL_EULER_ERROR, DDSL_BELLMAN_RESIDUAL, DDSL_ERROR_KINDS };

typedef struct {
    double mass;
    double stranded; /* the mass that has no feasible choice, and goes no further */
    ddsl_error_accumulator errors[DDSL_ERROR_KINDS];
} ddsl_stage_accumulator;

/* It has room for one period more, where those who leave the last are checked against their grids. */
typedef struct {
    int periods;
    ddsl_extents most;
    ddsl_stage_accumulator *stages;
    ddsl_slot_accumulator *slots;
    char stranded_at[300]; /* the first such agent */
    bool is_stationary;
} ddsl_statistics;

/* False when out of memory. It needs to be freed all the same. */
bool ddsl_open_census(ddsl_statistics *stats, const ddsl_model *model, int periods);
void ddsl_free_statistics(ddsl_statistics *stats);
void ddsl_clear_census(ddsl_statistics *stats);
/* Adds `part`, whose period 0 is `first`, and clears it. */
void ddsl_move_census(ddsl_statistics *whole, ddsl_statistics *part, int first);
void ddsl_divide_census(ddsl_statistics *stats, double population);

void ddsl_tally_values(ddsl_slot_accumulator *accumulator, int n, const double *x, const double *mass);
/* NaNs are left out. */
void ddsl_tally_errors(ddsl_error_accumulator *accumulator, int n, const double *errors, const double *mass);
void ddsl_merge_errors(ddsl_error_accumulator *whole, const ddsl_error_accumulator *part);

static inline ddsl_stage_accumulator *ddsl_stage_accumulator_at(const ddsl_statistics *stats, int t,
                                                                int stage) {
    return stats->stages + (size_t)t * (size_t)stats->most.stages + stage;
}

static inline ddsl_slot_accumulator *ddsl_slot_accumulators_at(const ddsl_statistics *stats, int t,
                                                               int stage) {
    return stats->slots + (ddsl_stage_accumulator_at(stats, t, stage) - stats->stages) * stats->most.slots;
}

/* NaN where there is no mass. */
static inline double ddsl_mean_of(const ddsl_slot_accumulator *accumulator) {
    return accumulator->mass > 0 ? accumulator->mean : NAN;
}

static inline double ddsl_sd_of(const ddsl_slot_accumulator *accumulator) {
    return accumulator->mass > 0 ? sqrt(accumulator->squares / accumulator->mass) : NAN;
}

/* The slots that have moments. */
static inline bool ddsl_has_moments(const ddsl_slot *slot) {
    return (slot->role == DDSL_STATE || slot->role == DDSL_CONTROL) && !slot->labelled;
}

/* A row of the table of moments. */
typedef struct {
    int period;
    const char *stage, *variable;
    double mass, mean, sd;
} ddsl_moment;

void ddsl_each_moment(const ddsl_solver *solver, const ddsl_statistics *stats,
                      void (*take)(void *context, const ddsl_moment *moment), void *context);

/* A stationary tail stands for every period from its first on. NULL after the end of a finite life. */
const ddsl_period *ddsl_period_of_age(const ddsl_solver *solver, int t);

#endif
