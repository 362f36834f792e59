/* The kernels by which a solve checks itself against the Bellman equations as they were written. */
#ifndef DDSL_CHECK_H
#define DDSL_CHECK_H

#include "ddsl/kernel.h"

typedef struct {
    const char *name;
    const char *grid_name; /* the x of the settings n_x and x_max, or NULL */
    int nodes;             /* where the period keeps its ddsl_array */
    bool real;             /* continuous, so it also lies between its nodes */
    bool is_axis;          /* of a table, so that the solution is exact at its nodes */
} ddsl_checked_variable;

/* A stored value: a maximum over real controls, or a table of a formula, which has no controls. The kernels
 * read the states from `in`, and come in pairs, by ddsl_period.next_kind. */
typedef struct {
    const char *stage, *where, *equation;
    const char *settings; /* for messages: those that refine it, besides its grids. May be NULL. */
    int state_count, control_count, field_count;
    const ddsl_checked_variable *states;
    const ddsl_checked_variable *fields; /* the poststates that its controls move */
    double reads;                        /* of tables, in one evaluation of `written` */

    ddsl_kernel *stored[2]; /* -> the value */
    /* -> each control, then the sum of each one's size times its marginal reward, then each field */
    ddsl_kernel *policy[2];
    /* Reads the states, each control, and then the fraction of the way to its upper bound by which to move
     * each control, or to its lower bound if that is negative. -> the objective, as it was written */
    ddsl_kernel *written[2];
} ddsl_check;

typedef struct {
    int count;
    const ddsl_check *checks;
    /* Interval arithmetic on the Bellman equations. From `fixed`, the least and the greatest finite value of
     * entering the next period -> those bounds for this period, and then for each check. */
    ddsl_kernel *bounds[2];
} ddsl_era_checks;

#endif
