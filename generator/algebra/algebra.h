/* What can be done with an expression. */
#ifndef ALGEBRA_ALGEBRA_H
#define ALGEBRA_ALGEBRA_H

#include "algebra/expr.h"

/* walk.c */

/* Rebuilds `e` from the leaves up. `rule` sees each rebuilt node once, and returns it or its replacement. */
Expr *expr_rewrite(Expr *e, Expr *(*rule)(Expr *e, void *context), void *context);
/* Replaces all free occurrences at once. */
Expr *expr_substitute_all(Expr *e, int count, Var *const *vars, Expr *const *values);
Expr *expr_substitute(Expr *e, Var *var, Expr *value);
Expr *expr_replace(Expr *e, Expr *part, Expr *replacement);
Expr *expr_with_operand(Expr *e, int at, Expr *operand);
/* `e` on what `change` makes of each of its operands. */
Expr *expr_map_operands(Expr *e, Expr *(*change)(void *context, Expr *operand), void *context);
/* Every distinct node of `e`, operands first. */
Exprs expr_nodes(Expr *e);
Exprs expr_find(Expr *e, Op op);

/* derivative.c. OP_EXPECT and OP_TOTAL pass the derivative inside. A model's other operators have none
 * here, so replace them first: where one depends on `var`, the result holds NaN. */
Expr *expr_derivative(Expr *e, Var *var);

/* evaluate.c: with each variable's `value` or `entries`. A model's operators and table reads give NaN. */
double expr_evaluate(Expr *e);

/* simplify.c */

/* Collects like terms and powers, and cancels. For derived formulas: it takes its operands to be finite. */
Expr *expr_simplify(Expr *e);
/* The signed terms of a sum. Products and quotients are multiplied out where the sum holds one of `vars`. */
Exprs expr_terms(Expr *e, Vars vars);
Expr *expr_sum(Exprs terms);

/* invert.c */

/* The one `var` for which `e` equals `target`, in closed form, or NULL. */
Expr *expr_solve(Expr *e, Var *var, Expr *target);
/* Whether `e` is slope*var + intercept, with neither depending on `var`. */
bool expr_affine(Expr *e, Var *var, Expr **slope, Expr **intercept);

/* bound.c: from the variables' ranges. A comparison that always holds has the range [1, 1]. */
Range expr_range(Expr *e);

/* print.c: in the model language. */
const char *expr_text(Expr *e);

#endif
