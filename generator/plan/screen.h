/* Lets a kernel that runs along a grid skip the options of a hard maximum where they cannot be the best. */
#ifndef PLAN_SCREEN_H
#define PLAN_SCREEN_H

#include "plan/plan.h"

/* `formula`, which is in the table's axes, with an OP_PRUNE for the count of each loop that can be skipped.
 * Its value and its slope stay the same. */
Expr *screen_options(Plan *plan, Table *table, Expr *formula);

#endif
