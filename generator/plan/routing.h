/* What a Bellman line says about where agents go. */
#ifndef PLAN_ROUTING_H
#define PLAN_ROUTING_H

#include "plan/plan.h"

/* Whether agents pass through `e` on their way to a perch. The values inside a probability do not count. */
bool leads_on(const Expr *e);
/* The operands of `e` through which agents pass, and the weight of each, up to a common factor. */
Exprs routes_of(Expr *e, Exprs *weights);
/* Where agents part at `e`: the ways on, and the weight of each, which is not negative. */
Exprs split_of(Plan *plan, Stage *stage, Expr *e, Exprs *weights);
/* A choice or a draw that must come before that split, as in V2 + max_e(p(e)*(V1 - V2) - e), or NULL. */
Expr *loop_in_difference(Expr *e);
/* Whether a stage's expanded Bellman line says how likely each branch is. */
bool implies_probabilities(const Stage *stage, const Expr *line);
/* The total weight that `e` puts on continuation values: its discount factors and probabilities. */
Expr *total_weight(Plan *plan, Stage *stage, Expr *e);

#endif
