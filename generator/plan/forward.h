/* The steps by which agents move through a stage, read off its Bellman line from the outside in. */
#ifndef PLAN_FORWARD_H
#define PLAN_FORWARD_H

#include "plan/plan.h"

void plan_forward(Plan *plan, StagePlan *target);
/* A stage of its own that draws the first period's arrival fields, or NULL without `initial:`. */
StagePlan *plan_initial(Plan *plan);

#endif
