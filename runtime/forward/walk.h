/* Takes a block of agents through the steps of one stage: along every alternative, each with its share of the
 * mass, or along one that is picked at random. */
#ifndef DDSL_FORWARD_WALK_H
#define DDSL_FORWARD_WALK_H

#include "ddsl/solver.h"
#include "forward/quantiles.h"

#include <stdint.h>

typedef struct {
    int n;
    double **slots;
    double mass[DDSL_BLOCK];
    int64_t origin[DDSL_BLOCK]; /* the caller's name for each agent */
    bool likeliest[DDSL_BLOCK]; /* it took the most probable option or branch each time */
} ddsl_crowd;

/* A weight such as 1 - s may be a rounding error below 0. */
#define DDSL_LEAST_WEIGHT (-1e-12)

/* A draw that has been made already, or NULL, and the field in whose place each agent holds its outcome. */
typedef struct {
    const ddsl_step *step;
    int slot;
} ddsl_given_draw;

/* The draws that follow their laws, and not their quadrature nodes: a bit for each ddsl_decides. */
typedef unsigned ddsl_from_law;
enum { DDSL_ALL_FROM_LAW = 7 };

typedef struct ddsl_walker ddsl_walker;

typedef struct {
    /* After a step has filled its slots. `certain`: it is a hard max. May be NULL. */
    void (*stepped)(ddsl_walker *walker, const ddsl_step *step, const ddsl_crowd *crowd, bool certain);
    /* It may alter the crowd, which is not used again. */
    void (*exited)(ddsl_walker *walker, const ddsl_step *step, ddsl_crowd *crowd);
    /* Agent i goes no further: it has no feasible choice, or else a kernel gave it a NaN. */
    void (*stuck)(ddsl_walker *walker, const ddsl_crowd *crowd, int i, bool infeasible);
    /* One number in (0, 1) for each agent. NULL follows every alternative. */
    void (*uniforms)(ddsl_walker *walker, const ddsl_step *step, int dimension, const ddsl_crowd *crowd,
                     double *out);
    ddsl_from_law from_law;
    void *context;
} ddsl_visitor;

struct ddsl_walker {
    ddsl_visitor visitor;
    ddsl_worker worker;
    const ddsl_period *period;
    const ddsl_stage *stage;
    int *filled;       /* for each slot, nonzero once it is set on the current path */
    ddsl_crowd *start; /* the caller fills its n, mass, origin and first slots */
    ddsl_given_draw given;
    /* For the next atom that is spread over a law. The caller sets the stream and the first number. */
    ddsl_quantiles quantiles;

    struct ddsl_walk_level *levels;
    double **rows, *numbers;
};

/* The greatest counts over a model's stages, `initial` included. */
typedef struct {
    int stages, slots, steps, branches;
} ddsl_extents;
ddsl_extents ddsl_extents_of(const ddsl_model *model);

/* The draws that decide hard choices under the solver's calibration. 0 if there are none. */
ddsl_from_law ddsl_decisive_draws(const ddsl_solver *solver);

/* False when out of memory. A walker that is zeroed, or that failed to open, may be closed. */
bool ddsl_open_walker(ddsl_walker *walker, const ddsl_model *model, ddsl_visitor visitor);
void ddsl_close_walker(ddsl_walker *walker);

/* Sets the stage, and whether walker->start holds its decision states or its arrival fields. */
void ddsl_place_walker(ddsl_walker *walker, const ddsl_period *period, const ddsl_stage *stage,
                       bool at_decision);
/* Moves walker->start from that step to the exits. It may overwrite that crowd. */
void ddsl_walk(ddsl_walker *walker, int step);

/* Calls one of the stage's kernels for the crowd. */
void ddsl_apply(ddsl_walker *walker, ddsl_kernel *kernel, const ddsl_crowd *crowd, double *const *out);
/* Whether the agent has reached its decision states, and V is -inf there. */
bool ddsl_is_infeasible(ddsl_walker *walker, const ddsl_crowd *crowd, int i);
/* "stage 'NAME' at x = 1, y = 2", from the states, or from the arrival fields before they are known. */
void ddsl_describe_agent(const ddsl_walker *walker, const ddsl_model *model, const ddsl_crowd *crowd, int i,
                         char *text, size_t size);

/* NULL where the slot has none. */
static inline const ddsl_array *ddsl_grid_of(const ddsl_period *period, const ddsl_slot *slot) {
    return slot->grid < 0 ? NULL : ddsl_array_in(period->data, slot->grid);
}

/* -1 below the grid of a slot that is not finite, 1 above it, and else 0. Interpolated controls may leave a
 * field a rounding error outside its grid, which does not count. */
static inline int ddsl_side_of_grid(const ddsl_array *grid, double x) {
    double lo = grid->at[0], hi = grid->at[grid->size - 1], slack = 1e-9 * (-lo > hi ? -lo : hi);
    return (x > hi + slack) - (x < lo - slack);
}

/* What moves that end of the slot's grid outwards, such as "raise a_max". */
typedef struct {
    char text[160];
} ddsl_advice;
ddsl_advice ddsl_advise_on_grid(const ddsl_slot *slot, bool above);

#endif
