/* The width of a grid that nothing bounds. */
#ifndef PLAN_SPAN_H
#define PLAN_SPAN_H

#include "plan/plan.h"

/* A power of ten that is at least 30 times what transitions add to the variable, and 10 times its first
 * value. It is 100 in place of 1 or 10, and where the model shows neither. */
double guess_span(const Plan *plan, const Var *var);

#endif
