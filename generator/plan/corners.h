/* Savings in the interpolation between the lines of a table, while another is filled. */
#ifndef PLAN_CORNERS_H
#define PLAN_CORNERS_H

#include "plan/plan.h"

/* `formula` without the interpolations that these variables, being at their nodes, do not need. */
Expr *at_nodes(const Plan *plan, Axes axes, Expr *formula);

/* Neighbouring lines often interpolate between the same two lines of another table, as when a durable wears.
 * This gives `formula` with an OP_RECALL for what is computed on those, and sets the table's `reuse_axis`. */
Expr *reuse_corners(Plan *plan, Table *table, Expr *formula);

#endif
