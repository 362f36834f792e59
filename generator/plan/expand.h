/* Turns a model's sums, finite choices and AGGREGATEs into loops. Maxima over real controls stay. */
#ifndef PLAN_EXPAND_H
#define PLAN_EXPAND_H

#include "plan/plan.h"

Expr *expand_operators(Plan *plan, Stage *stage, Expr *e);

#endif
