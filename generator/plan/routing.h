/* What a Bellman line says about where agents go. */
#ifndef PLAN_ROUTING_H
#define PLAN_ROUTING_H

#include "plan/plan.h"

/* Whether agents pass through `e` on their way to a perch. The values inside a probability do not count. */
bool leads_on(const Expr *e);
/* The operands of `e` through which agents pass, and the weight of each, up to a common factor. */
Exprs routes_of(Expr *e, Exprs *weights);
/* The total weight that `e` puts on continuation values: its discount factors and probabilities. */
Expr *total_weight(Plan *plan, Stage *stage, Expr *e);

#endif
