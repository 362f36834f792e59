/* Nodes at the kinks and jumps that a model's equations show. */
#ifndef PLAN_KINKS_H
#define PLAN_KINKS_H

#include "plan/plan.h"

/* Adds nodes at each kink that `formula` shows in the axis and in finite variables. */
void add_kink_nodes(Era *era, Axis *axis, bool along, Expr *formula);
/* The same for its jumps alone, and not for its edges of feasibility. */
void add_jump_nodes(Era *era, Axis *axis, Expr *formula);

#endif
