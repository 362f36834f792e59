/* Two parallel lines between which a value surely lies, over a cell of one variable. */
#ifndef PLAN_ENCLOSE_H
#define PLAN_ENCLOSE_H

#include "plan/plan.h"

/* The value is at least `low` at the cell's left end, at most `high` at its right end, and rises at least at
 * `rate` between. It may jump up, as from -inf. The rate is NaN where none of this can be promised. */
typedef struct {
    Expr *low, *high, *rate;
} Enclosure;

/* As x goes from `left` to `right`. All is NULL if the form of `e` promises nothing. */
Enclosure enclose(Expr *e, Var *x, Var *left, Var *right);

#endif
