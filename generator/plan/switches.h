/* A shock with two values often switches another off, as unemployment does the wage's shock. That outcome
 * then needs one evaluation, and not one for each node of the other. */
#ifndef PLAN_SWITCHES_H
#define PLAN_SWITCHES_H

#include "plan/plan.h"

/* `formula`, which is resolved, with such outcomes written out and moved out of the means that they ignore.
 */
Expr *unroll_switches(const Plan *plan, Expr *formula);

#endif
