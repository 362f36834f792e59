/* Log-sum-exps and softmax weights that a Bellman line writes out. */
#ifndef PLAN_LOGIT_H
#define PLAN_LOGIT_H

#include "plan/plan.h"

/* A logarithm or a quotient of exponentials of several options' values, in a form that cannot overflow and
 * that shows its logit probabilities. Anything else stays as it is. Loops are already expanded. */
Expr *with_logit(const Plan *plan, const Stage *stage, Expr *e);

#endif
