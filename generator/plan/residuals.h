/* Formulas for how far a solution is from the equations that it should satisfy. */
#ifndef PLAN_RESIDUALS_H
#define PLAN_RESIDUALS_H

#include "plan/plan.h"

/* The largest relative step in a control that would set the objective's slope to 0, or NaN where every
 * control is at a limit. Its derivatives are left as OP_DERIVATIVE, since perches must be resolved first. */
Expr *euler_error(Plan *plan, Stage *stage, Expr *objective, Assignments controls);
Expr *take_derivatives(Expr *e);
Expr *bellman_residual(Plan *plan, StagePlan *stage);

#endif
