/* Where a stage's conditions apply, and what bounds they put on a variable. */
#ifndef PLAN_FEASIBILITY_H
#define PLAN_FEASIBILITY_H

#include "model/model.h"

/* The Bellman line with each condition as an OP_GUARD around the first option that it can rule out, and with
 * each product of a weight and a value as an OP_WEIGH. `constraints` apply to every branch. */
Expr *guard_bellman(Expr *value, Exprs constraints);

/* The comparisons that put `var` in its own real or integer domain. */
Exprs own_conditions(Var *var);
Expr *guard_all(Exprs conditions, Expr *value);
/* The inverse of guard_all. */
Expr *unguard(Expr *value, Exprs *conditions);

/* A rule for expr_rewrite that drops every guard. */
Expr *without_guard(Expr *e, void *context);

/* For an inequality, what must not be negative. Otherwise NULL. */
Expr *margin_of(Expr *condition);

/* `objective`, in which no sum that is the margin of one of the conditions can round to below 0. On the end
 * of an interval, -1/(m - x - floor) would otherwise be huge and positive. */
Expr *keep_margins_positive(Expr *objective, Exprs conditions);

typedef struct {
    Expr *lo, *hi;
    Exprs implied; /* what the other variables must satisfy for there to be any room */
    Exprs rest;    /* the conditions that gave no bound */
} Bounds;

/* From the inequalities that are linear in `var` and hold none of `excluded`. Open ends count as closed. */
Bounds bounds_from(Exprs conditions, Var *var, Vars excluded);
/* The bounds of each control, given those before it. It leaves the conditions that gave no bound. */
Bounds *bounds_of_controls(Vars controls, Exprs *conditions);

#endif
