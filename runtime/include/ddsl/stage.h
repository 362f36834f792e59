/* How agents move forward through a stage: a small tree of steps over numbered slots.
 *
 * A slot holds one variable for each agent of a block. Every kernel here reads `in[slot]`, and only slots
 * that earlier steps have filled. A pair of kernels is indexed by ddsl_period.next_kind. A "law" is a
 * probability distribution, and a "field" is a state at the arrival perch. */
#ifndef DDSL_STAGE_H
#define DDSL_STAGE_H

#include "ddsl/kernel.h"

typedef enum { DDSL_ARRIVAL, DDSL_STATE, DDSL_CONTROL, DDSL_SHOCK, DDSL_INTERNAL } ddsl_role;

typedef struct {
    const char *name;
    ddsl_role role;
    bool finite;          /* its grid is its whole domain */
    bool integer;         /* it takes whole numbers only */
    bool labelled;        /* its values are positions in ddsl_model.labels */
    bool idle;            /* an unused variable: nothing depends on it, and it may be NaN */
    bool only_conditions; /* exogenous: a field that only sets the probabilities of `markov_step` */
    int grid; /* the offset of its ddsl_array in the period's data, or -1. Fields and states that are
                 not idle have a grid, and so do finite controls. */
    const char *grid_name; /* the x of the settings n_x, x_min and x_max that move that grid, or NULL */
} ddsl_slot;

typedef enum {
    DDSL_STEP_SET,    /* `kernel` gives out[i] for slot targets[i]. No target is among its inputs. */
    DDSL_STEP_DRAW,   /* k is random. With k in slot `index`, `kernel` gives its probability. */
    DDSL_STEP_CHOOSE, /* the agent picks k. With k in slot `index`, `kernel` gives its value and the logit
                         scale, where 0 is the hard max and the first best wins. */
    DDSL_STEP_SPLIT,  /* `kernel` gives one weight for each child. Divide by their sum. */
    DDSL_STEP_EXIT,   /* `kernel` gives the arrival fields of `target`, in order. NULL if there are none. */
} ddsl_step_kind;

typedef enum { DDSL_NO_LAW, DDSL_STANDARD_NORMAL, DDSL_STANDARD_UNIFORM } ddsl_standard_law;

/* Whether a draw decides a hard max, in its stage or a later one: never, only if a logit's scale is 0, or
 * always. */
typedef enum { DDSL_DECIDES_NOTHING, DDSL_DECIDES_AT_ZERO_SCALE, DDSL_DECIDES_ALWAYS } ddsl_decides;

typedef struct {
    ddsl_step_kind kind;
    ddsl_kernel *kernel[2];
    int child_count; /* 1, but several after a split, and 0 after an exit */
    const int *children;

    /* SET */
    int target_count;
    const int *targets;
    /* For a step that sets real controls, and otherwise NULL. After the step, it gives the largest relative
     * error of their first-order conditions, in units of the control, or NaN where a constraint binds. */
    ddsl_kernel *euler_error[2];

    /* DRAW and CHOOSE */
    ddsl_kernel *count; /* the number of alternatives */
    int index;
    int control;       /* the slot of the control or `args` variable whose k-th member is picked, or -1 */
    bool same_for_all; /* the count and the probabilities depend on no slot but `index` */
    /* A draw from quadrature also fills `node_count` slots from `node` on: with row k of the quadrature rule
     * at offset `rule` of the period's data, from column 1 on, or else with independent draws from `law`. */
    ddsl_standard_law law;
    int node, node_count, rule;

    /* EXIT */
    int branch;         /* its position in the stage's branch_labels, or -1 */
    bool leaves_period; /* then `target` is a stage of the next period */
    int target[2];      /* a position in that period's stages, or -1 where life ends */

    ddsl_decides decides; /* of a draw from quadrature */
} ddsl_step;

typedef struct {
    const char *name;
    const char *where; /* the source position of its Bellman equation */
    int slot_count;    /* arrival fields first, then decision states, then the rest */
    int arrival_count, state_count;
    const ddsl_slot *slots;

    int branch_count; /* 0 for a stage that does not branch */
    const char *const *branch_labels;
    const char *selector; /* the control that names the chosen branch, or NULL */

    /* Step 0 starts from the arrival fields. Step `decision` starts from the decision states. A child always
     * comes later in the list than its parent. */
    int step_count, decision;
    const ddsl_step *steps;

    ddsl_kernel *in_domain; /* from the states: 1 where each lies in its domain, else 0 */
    ddsl_kernel *value[2];  /* from the states: V */
    /* From the arrival fields, where the solver keeps a table of V[<]: the table's relative distance from the
     * Bellman equation. Otherwise NULL, and the equation holds exactly. */
    ddsl_kernel *bellman_residual[2];

    /* If a field `only_conditions`, the step of the Markov draw. It comes before the decision, has the same
     * outcomes for all agents, and has probabilities that depend on such fields alone. */
    int markov_step;

    const char *equation; /* its Bellman equation, for messages. May be NULL. */

    /* The Bellman equation gives no probabilities of the branches, so the steps give the controls alone. */
    bool lacks_probabilities;
    /* From parameters alone: 1 if a logit of the stage has a scale of 0. NULL if no draw depends on that. */
    ddsl_kernel *has_zero_scale;
} ddsl_stage;

#endif
