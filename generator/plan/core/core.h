/* What all of the planner uses: the plan's records, derived parameters, and constraints. */
#ifndef PLAN_CORE_CORE_H
#define PLAN_CORE_CORE_H

#include "plan/plan.h"

/* records.c */

EraPlan *plan_of_era(const Plan *plan, const Era *era);
StagePlan *plan_of_stage(const Plan *plan, const Stage *stage);
/* How many perches of the period before lead to the stage. */
int entries_from_before(const Model *model, const Stage *stage);
/* Whether periods of this era can be followed by one of that kind. */
bool era_has_kind(const Era *era, NextKind kind);
/* NEXT_SAME_ERA, unless the era cannot repeat. */
NextKind usual_kind(const Era *era);
/* As era_has_kind, but false for the first guess of a stationary period, which no agent reaches. */
bool agents_meet(const Era *era, NextKind kind);
/* `name` for the usual kind of period, and with a suffix for the other. */
const char *name_for_kind(const Era *era, const char *name, NextKind kind);

Expr *assign_all(Expr *e, Assignments values);
/* `e` under a name, for readable C. */
Expr *named(Expr *e, Var *name);
/* The copy of a parameter or an index that stands for the next period's. */
Var *next_period_var(Var *var);
/* `e` with the next period's parameters and tables, and with loops of its own. */
Expr *in_next_period(Expr *e);

Loop *loop_new(LoopKind kind, const char *name, Stage *stage, Expr *count);
/* Over the members of a finite domain, or the whole numbers of another. */
Loop *loop_for_options(Var *var);
/* Over the whole numbers from `lo` to `hi`. */
Loop *loop_for_integers(Var *var, Expr *lo, Expr *hi);
/* The expectation of `body`, which is in the loop's variables. */
Expr *loop_mean(const Loop *loop, Expr *body);
/* Whether `e` is such an expectation. Its term is then OP_WEIGH(probability, body). */
bool is_shock_mean(const Expr *e);

/* A table that is not yet in any stage's list. Reports too many axes. */
Table *table_new(TableKind kind, Stage *stage, const char *name, const char *purpose, Axes axes);
/* Whether the table is interpolated along axis 0. */
bool table_is_smooth(const Table *table);
/* The table that is filled for this one, in whichever period it is read. */
Table *stored_table(Table *table);
/* NULL if the variable is none of its axes. */
const Axis *axis_of(const Table *table, const Var *var);
/* The least and greatest control, the least and greatest amount saved, then the kinks: the order of the
 * outputs of ddsl_egm_plan.limits. */
Exprs egm_limits(const EgmPlan *egm);

/* An unfinished kernel. See kernel_finish. */
Kernel *kernel_new(Stage *stage, const char *name, const char *purpose, Vars fixed, Vars inputs);
void kernel_output(Kernel *kernel, const char *name, Expr *value);
void kernel_mention(Kernel *kernel, Stage *stage);

/* parameters.c */

/* The array that the runtime's `function` makes. Equal calls share one. `rows` is its size with the present
 * calibration, and `subject`, unless NULL, is passed on for messages. An argument may be an OP_LIST. */
Var *array_from_call(Era *era, const char *name, Pos pos, const char *function, const char *subject,
                     double rows, int arity, Expr *const *args);
/* A grid that `function` makes from the grid args[0], with about `added` more nodes. */
Var *refined_grid(Era *era, const char *name, const char *function, int added, int arity, Expr *const *args);
/* Makes `grid` stand for function(what it was, points), also in every formula that already reads it. */
void refine_in_place(Era *era, Var *grid, const char *function, Exprs points);
/* The whole numbers from `first` to `last`. */
Var *array_from_range(Era *era, const char *name, Pos pos, Expr *first, Expr *last);
/* A number that is computed once a period. */
Expr *derived_number(Era *era, const char *name, Pos pos, Expr *value);
/* A setting that `--set` can change, unless the name is a parameter's. */
Expr *setting_with_default(Era *era, const char *name, Pos pos, Expr *value);
/* The era's setting of that name from the calibration, or else one with a default. */
Expr *era_setting(Era *era, const char *name, Expr *fallback);

/* What `var`, a parameter of this era or the last, was in the period before. Where that period is of another
 * era, or there is none, a number is `otherwise` and an array is empty. */
Expr *of_period_before(Era *era, Var *var, Expr *otherwise);
/* The value of `var` in the period after. A number is NaN where that period lacks it. */
Expr *of_period_after(Era *era, Var *var);
/* Whether this is period 0, in the first era. */
Expr *is_first_period(Era *era);
/* For a recursion over periods: an array of the period before, which define_lagged_array names later. */
Var *declare_lagged_array(Era *era, const char *name, Pos pos);
void define_lagged_array(Var *lagged, Var *array);
/* Whether the parameter is a lead or a lag. Its arguments are then the offset in periods, the parameter that
 * is read, and any `otherwise`. */
bool is_of_another_period(const Parameter *parameter);
bool owns_parameter(const Era *era, const Var *var);

/* constraints.c */

/* The comparisons that put `var` in its own real or integer domain. */
Exprs own_conditions(Var *var);
/* `value`, or -inf where a condition fails. */
Expr *guard_all(Exprs conditions, Expr *value);
/* The inverse of guard_all. */
Expr *unguard(Expr *value, Exprs *conditions);
/* `e` with every guard in it dropped. */
Expr *without_guards(Expr *e);

/* The slack of an inequality, which must not be negative. NULL for any other condition. */
Expr *margin_of(Expr *condition);
/* `objective`, in which no sum that is the margin of one of the conditions can round to below 0. On the end
 * of an interval, -1/(m - x - floor) would otherwise be huge and positive. */
Expr *keep_margins_positive(Expr *objective, Exprs conditions);

typedef struct {
    Expr *lo, *hi;
    Exprs implied; /* what the other variables must satisfy for the interval not to be empty */
    Exprs rest;    /* the conditions that gave no bound */
} Bounds;

/* From the inequalities that are linear in `var` and hold none of `excluded`. Open ends count as closed. */
Bounds bounds_from(Exprs conditions, Var *var, Vars excluded);
/* The bounds of each control, given those before it. `conditions` keeps those that gave no bound. */
Bounds *bounds_of_controls(Vars controls, Exprs *conditions);

#endif
