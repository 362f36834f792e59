/* The kernels that the runtime calls: to fill tables, to move agents, and to check a solution. */
#ifndef PLAN_KERNELS_KERNELS_H
#define PLAN_KERNELS_KERNELS_H

#include "plan/passes/passes.h"

/* backward.c: puts each era's tables in solve order, each with its kernels. */
void plan_backward(Plan *plan);

/* forward.c */

void plan_forward(Plan *plan, StagePlan *target);
/* A stage of its own that draws the first period's arrival fields, or NULL without `initial:`. */
StagePlan *plan_initial(Plan *plan);

/* residuals.c */

/* The largest relative step in a control that would set the objective's slope to 0, or NaN where every
 * control is at a limit. Its derivatives are left as OP_DERIVATIVE, to be taken after inlining. */
Expr *euler_error(Stage *stage, Expr *objective, Assignments controls);
/* How far the stage's table of V[<] is from its formula, relative to how much the table varies. */
Expr *bellman_residual(StagePlan *stage);

/* check.c: one check for each maximum that a table holds, and for each table of an arrival value. */
void plan_checks(Plan *plan, EraPlan *era);

#endif
