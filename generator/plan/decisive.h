/* Which variables decide a hard choice. Quadrature nodes give such a choice the wrong shares. */
#ifndef PLAN_DECISIVE_H
#define PLAN_DECISIVE_H

#include "plan/plan.h"

/* Whether `var` decides one, in its own stage or through the states of later ones. */
Decides what_it_decides(Plan *plan, const Var *var);
/* How many real shocks of the era always do. */
int decisive_shock_count(Plan *plan, const Era *era);
/* The condition, in parameters, that a logit scale of the stage is 0. NULL if no draw depends on that. */
Expr *zero_scale_condition(Plan *plan, const Stage *stage);

#endif
