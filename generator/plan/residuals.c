#include "plan/residuals.h"

#include "algebra/algebra.h"
#include "plan/loops.h"
#include "plan/resolve.h"

#include <math.h>

static Expr *take_derivative(Expr *e, void *context) {
    (void)context;
    if (e->op != OP_DERIVATIVE)
        return e;
    return expr_substitute(expr_derivative(e->args[0], e->ref), e->ref, e->args[1]);
}

Expr *take_derivatives(Expr *e) {
    return expr_rewrite(e, take_derivative, NULL);
}

static Expr *sum_over(const Loop *loop, Expr *term) {
    return expr_bind(OP_SUM, loop->index, 2, (Expr *[]){loop->index->count, term});
}

/* The reward's own curvature makes this the usual Euler error in units of the control. Where the reward has
 * none, as for a portfolio share, that of the whole objective stands in. */
static Expr *reward_curvature(Expr *objective, Var *control) {
    while (objective->op == OP_GUARD)
        objective = objective->args[1];
    Exprs terms = expr_terms(objective, control->expr->free);
    Expr *reward = expr_number(0);
    vec_each (i, terms)
        if (!terms.items[i]->bears_value && !expr_find(terms.items[i], OP_LARGEST).count)
            reward = expr_add(reward, terms.items[i]);
    return expr_simplify(expr_derivative(expr_derivative(reward, control), control));
}

/* One loop tries the control a little lower and a little higher. A limit binds if either is infeasible. */
static Expr *error_in(Plan *plan, Stage *stage, Expr *objective, Var *control) {
    Loop *side = loop_new(plan, LOOP_INTERNAL, format("%s_nudge", control->name), stage, expr_number(2));
    Expr *size = expr_unary(OP_ABS, control->expr);
    Expr *nudge = expr_add(expr_mul(expr_number(1e-5), size), expr_number(1e-10));
    Expr *sign = expr_sub(expr_mul(expr_number(2), side->index->expr), expr_number(1));
    Expr *nudged = expr_add(control->expr, expr_mul(sign, nudge));
    Expr *slope = expr_refer(OP_DERIVATIVE, control, 0, 2, (Expr *[]){objective, nudged});
    Expr *feasible = expr_binary(OP_LT, expr_number(-INFINITY),
                                 sum_over(side, expr_substitute(objective, control, nudged)));
    Expr *curvature = reward_curvature(objective, control);
    if (expr_is(curvature, 0))
        curvature = expr_div(sum_over(side, expr_mul(sign, slope)), expr_mul(expr_number(2), nudge));
    Expr *step = expr_div(expr_mul(expr_number(0.5), sum_over(side, slope)), expr_mul(curvature, size));
    /* Slopes of opposite signs with a large mean are a kink, where no first-order condition holds. */
    Expr *straddles = expr_binary(OP_LT, expr_unary(OP_ABS, sum_over(side, slope)),
                                  expr_unary(OP_ABS, sum_over(side, expr_mul(sign, slope))));
    Expr *kink =
        expr_binary(OP_AND, straddles, expr_binary(OP_LT, expr_number(1e-4), expr_unary(OP_ABS, step)));
    return expr_ifelse(expr_binary(OP_AND, feasible, expr_unary(OP_NOT, kink)), expr_unary(OP_ABS, step),
                       expr_number(NAN));
}

Expr *euler_error(Plan *plan, Stage *stage, Expr *objective, Assignments controls) {
    Expr *largest = NULL;
    vec_each (i, controls) {
        Expr *error = error_in(plan, stage, objective, controls.items[i].var);
        Expr *keep =
            largest ? expr_binary(OP_OR, expr_binary(OP_NE, error, error), expr_binary(OP_LT, error, largest))
                    : NULL;
        largest = largest ? expr_ifelse(keep, largest, error) : error;
    }
    return largest;
}

Expr *bellman_residual(Plan *plan, StagePlan *stage) {
    Expr *scale = expr_binary(OP_MAX, expr_unary(OP_ABS, stage->arrival), expr_number(1));
    return expr_div(expr_unary(OP_ABS, expr_sub(arrival_as_read(plan, stage), stage->arrival)), scale);
}
