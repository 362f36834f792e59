/* The formulas of Euler errors and Bellman residuals, which measure how far a solution is from the equations
 * that it should satisfy. */
#include "plan/kernels/kernels.h"

#include <math.h>

static Expr *sum_over(const Loop *loop, Expr *term) {
    return expr_bind(OP_SUM, loop->index, 2, (Expr *[]){loop->index->count, term});
}

/* u''(c), by which the objective's slope becomes the usual Euler error in units of the control. It is 0 where
 * the reward has no curvature, as for a portfolio share. */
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

/* A scale for the control that does not vanish with it: the width of its domain, or else the sum of the real
 * states' absolute values. */
static Expr *scale_of_control(const Stage *stage, const Var *control) {
    double width = control->range.hi - control->range.lo;
    if (isfinite(width))
        return expr_number(width);
    Expr *scale = expr_number(0);
    vec_each (i, stage->states) {
        const Var *state = stage->states.items[i].var;
        if (state->domain->kind == DOMAIN_REAL && !vars_contain(stage->era->idle, state))
            scale = expr_add(scale, expr_unary(OP_ABS, state->expr));
    }
    return scale;
}

/* One Newton step |f'/f''|, relative to the control. A loop evaluates the objective f a little below and a
 * little above the control, and a limit binds if either is infeasible. Where the reward has no curvature, f''
 * is the difference of those two slopes. */
static Expr *error_in(Stage *stage, Expr *objective, Var *control) {
    Loop *side = loop_new(LOOP_INTERNAL, format("%s_side", control->name), stage, expr_number(2));
    Expr *size = expr_unary(OP_ABS, control->expr);
    Expr *perturbation = expr_add(expr_mul(expr_number(1e-5), size),
                                  expr_mul(expr_number(1e-12), scale_of_control(stage, control)));
    Expr *sign = expr_sub(expr_mul(expr_number(2), side->index->expr), expr_number(1));
    Expr *perturbed = expr_add(control->expr, expr_mul(sign, perturbation));
    Expr *slope = expr_refer(OP_DERIVATIVE, control, 0, 2, (Expr *[]){objective, perturbed});
    Expr *feasible = expr_binary(OP_LT, expr_number(-INFINITY),
                                 sum_over(side, expr_substitute(objective, control, perturbed)));
    Expr *curvature = reward_curvature(objective, control);
    if (expr_is(curvature, 0))
        curvature = expr_div(sum_over(side, expr_mul(sign, slope)), expr_mul(expr_number(2), perturbation));
    Expr *step = expr_div(expr_mul(expr_number(0.5), sum_over(side, slope)), expr_mul(curvature, size));
    /* Slopes of opposite signs with a large mean are a kink, where no first-order condition holds. */
    Expr *straddles = expr_binary(OP_LT, expr_unary(OP_ABS, sum_over(side, slope)),
                                  expr_unary(OP_ABS, sum_over(side, expr_mul(sign, slope))));
    Expr *kink =
        expr_binary(OP_AND, straddles, expr_binary(OP_LT, expr_number(1e-4), expr_unary(OP_ABS, step)));
    feasible = expr_binary(OP_AND, feasible, expr_binary(OP_LT, expr_number(0), size));
    return expr_ifelse(expr_binary(OP_AND, feasible, expr_unary(OP_NOT, kink)), expr_unary(OP_ABS, step),
                       expr_number(NAN));
}

Expr *euler_error(Stage *stage, Expr *objective, Assignments controls) {
    Expr *largest = NULL;
    vec_each (i, controls) {
        Expr *error = error_in(stage, objective, controls.items[i].var);
        Expr *keep =
            largest ? expr_binary(OP_OR, expr_binary(OP_NE, error, error), expr_binary(OP_LT, error, largest))
                    : NULL;
        largest = largest ? expr_ifelse(keep, largest, error) : error;
    }
    return largest;
}

/* A nearby value of the variable of an axis. `factor` scales the change in a value up to that of a move by
 * the variable's own size. The middle node gives a size to the points near 0. A finite variable goes to its
 * far end. */
static Expr *moved_along(Axis axis, Expr **factor) {
    Expr *x = axis.var->expr, *last = expr_sub(expr_unary(OP_SIZE, axis.nodes->expr), expr_number(1));
    *factor = expr_number(axis.real ? 100 : 1);
    Expr *first = expr_entry(axis.nodes, expr_number(0));
    Expr *middle = expr_entry(axis.nodes, expr_unary(OP_FLOOR, expr_div(last, expr_number(2))));
    if (!axis.real)
        return expr_ifelse(expr_binary(OP_LE, x, middle), expr_entry(axis.nodes, last), first);
    Expr *size = expr_binary(OP_MAX, expr_unary(OP_ABS, x), expr_sub(middle, first));
    return expr_add(x, expr_div(size, *factor));
}

/* How much the table's value changes with its states. Neither the scale nor the level of utility, nor the
 * unit of a state, changes an error's ratio to that. */
static Expr *variation_of(StagePlan *stage, Expr *value) {
    Axes axes = stage->arrival_table->axes;
    Loop *loop = loop_new(LOOP_INTERNAL, "axis", stage->stage, expr_number(axes.count));
    Assignments moves = {0};
    Expr *factor = expr_number(0);
    vec_each (i, axes) {
        Expr *own_factor, *moved = moved_along(axes.items[i], &own_factor);
        Expr *is_this_axis = expr_binary(OP_EQ, loop->index->expr, expr_number(i));
        vec_push(&moves,
                 (Assignment){axes.items[i].var, expr_ifelse(is_this_axis, moved, axes.items[i].var->expr)});
        factor = expr_ifelse(is_this_axis, own_factor, factor);
    }
    Expr *change = expr_unary(OP_ABS, expr_sub(assign_all(arrival_as_read(stage), moves), value));
    Expr *finite = expr_binary(OP_LT, change, expr_number(INFINITY));
    return axes.count ? sum_over(loop, expr_ifelse(finite, expr_mul(factor, change), expr_number(0)))
                      : factor;
}

/* The residual is |table - formula|/variation. Where the table is flat, the divisor is the value's size. */
Expr *bellman_residual(StagePlan *stage) {
    Expr *read = arrival_as_read(stage), *variation = variation_of(stage, read);
    Expr *size = expr_binary(OP_MAX, expr_unary(OP_ABS, read), expr_unary(OP_ABS, stage->arrival));
    Expr *varies = expr_binary(OP_LT, expr_mul(expr_number(1e-12), size), variation);
    Expr *gap = expr_unary(OP_ABS, expr_sub(read, stage->arrival));
    return expr_ifelse(expr_binary(OP_EQ, gap, expr_number(0)), gap,
                       expr_div(gap, expr_ifelse(varies, variation, size)));
}
