/* Makes tables, and the expressions that read them. */
#ifndef PLAN_TABLES_H
#define PLAN_TABLES_H

#include "plan/plan.h"

/* NULL if the variable is none of its axes. */
const Axis *axis_of(const Table *table, const Var *var);

/* A table that is not yet in any stage's list. Reports too many axes. */
Table *table_new(TableKind kind, Stage *stage, const char *name, const char *purpose, Axes axes);
/* Axes for these variables, with the one that is best to run along first. */
Axes axes_along_best(Plan *plan, Vars vars);
/* Appends axes that number the lines. */
void add_axes_across(Plan *plan, Axes *axes, Vars vars);

/* A table of `formula` over its own variables. */
Table *tabulate(Plan *plan, Stage *stage, const char *name, const char *purpose, Expr *formula);
/* The value of a table of values or maxima, in the variables of its axes. */
Expr *table_value(Plan *plan, Table *table);

/* The variable that stands for the number of a line, in what is passed to across_lines. */
Var *line_variable(void);
/* Interpolates between the lines of a table. `on_line` is in `line` and the variables of axis 1 on, which it
 * finds at their nodes. `along` stands for `x` in it, which is not interpolated. */
Expr *across_lines(Plan *plan, const Table *table, Expr *on_line, Var *line, Var *along, Expr *x);
/* Which node of the axis its variable is at. */
Expr *position_of_node(Axis axis);
/* The number of the line at which the variables of axis 1 on lie exactly, or -1. */
Expr *line_at_nodes(const Table *table);

#endif
