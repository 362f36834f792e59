/* max f(x) over lo <= x <= hi, where x moves no state and f'(x) = 0 has one root in closed form. The maximum
 * is at that root or at an end, so comparing the three needs no proof of concavity. */
#include "plan/methods/methods.h"

#include <math.h>

static Expr *is_number(Expr *e) {
    return expr_binary(OP_EQ, e, e);
}

typedef struct {
    Expr *control, *value;
} Candidate;

static Expr *objective_at(const Problem *problem, Expr *control) {
    return expr_substitute(keep_margins_positive(problem->objective, problem->conditions),
                           problem->controls.items[0], control);
}

static Candidate better_end(const Problem *problem, Candidate best, Expr *end) {
    if (end->op == OP_NUMBER && isinf(end->number))
        return best;
    Expr *value = objective_at(problem, end);
    /* The comparison is false where the objective has no value at the end. */
    Expr *wins = expr_binary(OP_LE, best.value, value);
    return (Candidate){expr_ifelse(wins, end, best.control), expr_ifelse(wins, value, best.value)};
}

/* The best value, or +inf if the objective still rises beyond the best control towards an infinite end. */
static Expr *unless_unbounded(const Problem *problem, const Bounds *bounds, Expr *slope, Candidate best) {
    Var *control = problem->controls.items[0];
    for (int sign = -1; sign <= 1; sign += 2) {
        if (!expr_is(sign < 0 ? bounds->lo : bounds->hi, sign * INFINITY))
            continue;
        Expr *step = expr_mul(expr_number(sign), expr_add(expr_unary(OP_ABS, best.control), expr_number(1)));
        Expr *onward =
            expr_mul(expr_number(sign), expr_substitute(slope, control, expr_add(best.control, step)));
        Expr *is_unbounded = expr_binary(OP_OR, expr_binary(OP_LT, expr_number(0), onward),
                                         expr_binary(OP_EQ, best.control, expr_number(sign * INFINITY)));
        best.value = expr_ifelse(is_unbounded, expr_number(INFINITY), best.value);
    }
    return best.value;
}

/* A closed limit allows for rounding, so an interval that is just empty may pass as feasible, though the
 * objective has no value there. If an end is open, this returns the test for such an interval. Otherwise it
 * widens the interval to a point, and returns 0. */
static Expr *exclude_empty_interval(const Problem *problem, Bounds *bounds) {
    if (!bounds->implied.count || expr_is(bounds->lo, -INFINITY) || expr_is(bounds->hi, INFINITY))
        return expr_number(0);
    vec_each (i, problem->conditions)
        if (problem->conditions.items[i]->op == OP_LT)
            return expr_binary(OP_LT, bounds->hi, bounds->lo);
    bounds->hi =
        expr_ternary(OP_WITH_SLOPE, expr_binary(OP_MAX, bounds->hi, bounds->lo), expr_number(1), bounds->hi);
    return expr_number(0);
}

bool solve_in_closed_form(const Problem *problem, Solution *solution) {
    Var *control = problem->controls.items[0];
    Bounds bounds = bounds_from(problem->conditions, control, (Vars){0});
    if (bounds.rest.count || !expr_is_smooth(problem->objective, problem->controls))
        return false;
    Expr *written_hi = bounds.hi;
    Expr *is_empty = exclude_empty_interval(problem, &bounds);
    Expr *slope = expr_simplify(expr_derivative(problem->objective, control));
    bool has_ends = !expr_is(bounds.lo, -INFINITY) && !expr_is(bounds.hi, INFINITY);
    Expr *start =
        expr_is(bounds.lo, -INFINITY) ? expr_clamp(expr_number(0), bounds.lo, bounds.hi) : bounds.lo;
    Expr *root = expr_depends(slope, control) ? expr_solve(slope, control, expr_number(0)) : start;
    if (!root || (root == start && !has_ends && !expr_is(slope, 0)))
        return false;
    /* By the envelope theorem an interior optimum can be held, while one at an end moves with that end. */
    Expr *found = expr_ifelse(is_number(root), root, start);
    Expr *inside = expr_ifelse(
        expr_binary(OP_LE, found, bounds.lo), bounds.lo,
        expr_ifelse(expr_binary(OP_LE, bounds.hi, found), bounds.hi, expr_unary(OP_STOP_GRADIENT, found)));
    Candidate best = {inside, objective_at(problem, inside)};
    best = better_end(problem, better_end(problem, best, bounds.hi), bounds.lo);
    solution->value = solution->exact_value =
        guard_all(bounds.implied, expr_ifelse(is_empty, expr_number(-INFINITY),
                                              unless_unbounded(problem, &bounds, slope, best)));
    vec_push(&solution->controls, (Assignment){control, best.control});
    problem_note(
        problem,
        "closed form for %s: it moves no state, and its first-order condition has one root, which is "
        "compared with the ends of its interval",
        control->name);
    problem_derived(problem, "%s = %s, within [%s, %s]", control->name, expr_text(root), expr_text(bounds.lo),
                    expr_text(written_hi));
    return true;
}
