/* Parameters that the planner adds to an era: grids, quadrature rules and settings with defaults. */
#ifndef PLAN_PARAMETERS_H
#define PLAN_PARAMETERS_H

#include "model/model.h"

/* The array that the runtime's `function` makes. Equal calls share one. `rows` is its size with the present
 * calibration, and `subject`, unless NULL, is passed on for messages. */
Var *array_from_call(Era *era, const char *name, Pos pos, const char *function, const char *subject,
                     double rows, int arity, Expr *const *args);
/* Makes `array` stand for function(what it was, argument), also in all that already reads it. */
void refine_array(Era *era, Var *array, const char *function, Expr *argument);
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
/* The same for the period after, with NaN for a number that it lacks. */
Expr *of_period_after(Era *era, Var *var);
/* Whether this is period 0, in the first era. */
Expr *is_first_period(Era *era);
/* An array of the period before, for a recursion: keep_promise says later which one it is. */
Var *promised_array(Era *era, const char *name, Pos pos);
void keep_promise(Var *promised, Var *array);
/* Whether it is one of those. Its arguments are then the step in time, the parameter, and any `otherwise`. */
bool is_of_another_period(const Parameter *parameter);

bool owns_parameter(const Era *era, const Var *var);

#endif
