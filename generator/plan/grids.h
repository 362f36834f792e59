/* The grid of each variable: from settings, from the same quantity under another name, or from transitions.
 */
#ifndef PLAN_GRIDS_H
#define PLAN_GRIDS_H

#include "plan/plan.h"

typedef enum {
    GRID_ALONG,   /* a table's lines run along it */
    GRID_ACROSS,  /* it numbers a table's lines */
    GRID_FORWARD, /* only distributions and stored policies use it */
} GridUse;

/* Finds which variables are one quantity, and what settings they have. Call it before any other. */
void survey_quantities(Plan *plan);

/* For a field, a control, a shock or an index. */
Axis axis_for(Plan *plan, Var *var, GridUse use);
/* The x of the settings n_x, x_min and x_max that move the variable's grid, or NULL. */
const char *grid_name_of(const Plan *plan, const Var *var);
/* The grid of a post-decision state between `floor` and `ceiling`. It is the poststate `field`, or else, if
 * not `same_quantity`, only feeds it. */
Var *post_decision_grid(Plan *plan, Var *field, bool same_quantity, Expr *floor, Expr *ceiling);

#endif
