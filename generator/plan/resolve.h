/* Inlines what follows each continuation perch, up to the next table. */
#ifndef PLAN_RESOLVE_H
#define PLAN_RESOLVE_H

#include "plan/plan.h"

/* `e` without OP_NEXT, for a period whose successor is of that kind. */
Expr *resolve_perches(Plan *plan, Expr *e, NextKind kind);
/* The copy of a parameter or an index that stands for the next period's. */
Var *next_period_var(Plan *plan, Var *var);
/* `e` under a name, for readable C. */
Expr *named(Expr *e, Var *name);
/* The stage's V[<] in its arrival fields, with OP_NEXT, as a predecessor reads it. */
Expr *arrival_as_read(Plan *plan, StagePlan *stage);

#endif
