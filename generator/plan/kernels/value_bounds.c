/* Interval arithmetic on the Bellman equations. The ends are formulas in the parameters, so they hold for any
 * calibration: with a reward of c^(1 - rho)/(1 - rho), V is below 0 if rho > 1, and above it if rho < 1. The
 * intervals hold the finite values, and -inf is always possible. */
#include "plan/kernels/kernels.h"

#include <math.h>

/* A larger period gets no bounds, which would only make its solver slow to compile. */
enum { MOST_BOUNDED_NODES = 1500 };

typedef struct {
    Expr *lo, *hi;
} Interval;

typedef struct {
    Plan *plan;
    NextKind kind;
    Interval next; /* of entering the next period */
    Map known;
    int visited;
} Bounding;

static Interval interval_of(Bounding *job, Expr *e);

static Interval between(double lo, double hi) {
    return (Interval){expr_number(lo), expr_number(hi)};
}

static bool is_unbounded(Interval a) {
    return expr_is(a.lo, -INFINITY) && expr_is(a.hi, INFINITY);
}

static Interval hull_of(Interval a, Interval b) {
    if (is_unbounded(a) || is_unbounded(b))
        return between(-INFINITY, INFINITY);
    return (Interval){expr_binary(OP_MIN, a.lo, b.lo), expr_binary(OP_MAX, a.hi, b.hi)};
}

static Interval sorted(Expr *a, Expr *b) {
    return hull_of((Interval){a, a}, (Interval){b, b});
}

static Interval sum_of(Interval a, Interval b) {
    if (is_unbounded(a) || is_unbounded(b))
        return between(-INFINITY, INFINITY);
    return (Interval){expr_add(a.lo, b.lo), expr_add(a.hi, b.hi)};
}

static Interval negative_of(Interval a) {
    return (Interval){expr_neg(a.hi), expr_neg(a.lo)};
}

/* An infinite end is never reached, so 0 times it is 0. */
static Expr *end_product(Expr *a, Expr *b) {
    return expr_ifelse(expr_binary(OP_EQ, b, expr_number(0)), expr_number(0), expr_weigh(a, b));
}

static Interval product_of(Interval a, Interval b) {
    if (is_unbounded(a) || is_unbounded(b))
        return between(-INFINITY, INFINITY);
    return hull_of(sorted(end_product(a.lo, b.lo), end_product(a.lo, b.hi)),
                   sorted(end_product(a.hi, b.lo), end_product(a.hi, b.hi)));
}

static Interval provided(Expr *condition, Interval a) {
    return (Interval){expr_ifelse(condition, a.lo, expr_number(-INFINITY)),
                      expr_ifelse(condition, a.hi, expr_number(INFINITY))};
}

static Interval reciprocal_of(Interval a) {
    Expr *zero = expr_number(0), *one = expr_number(1);
    if (a.lo == a.hi)
        return (Interval){expr_div(one, a.lo), expr_div(one, a.lo)};
    Expr *is_positive = expr_binary(OP_LE, zero, a.lo),
         *sign = expr_ifelse(is_positive, one, expr_number(-1));
    return provided(
        expr_binary(OP_OR, is_positive, expr_binary(OP_LE, a.hi, zero)),
        sorted(expr_div(sign, expr_unary(OP_ABS, a.lo)), expr_div(sign, expr_unary(OP_ABS, a.hi))));
}

/* A negative base has a power only with a whole exponent. */
static Interval power_of(Op op, Interval base, Interval exponent) {
    Expr *zero = expr_number(0), *p = exponent.lo;
    if (p != exponent.hi)
        return provided(expr_binary(OP_AND, expr_number(op == OP_POW), expr_binary(OP_LE, zero, base.lo)),
                        between(0, INFINITY));
    Expr *is_whole = op == OP_POW ? expr_binary(OP_EQ, p, expr_unary(OP_FLOOR, p)) : zero;
    Interval of_positive = sorted(expr_binary(op, expr_unary(OP_ABS, expr_binary(OP_MAX, base.lo, zero)), p),
                                  expr_binary(op, expr_unary(OP_ABS, expr_binary(OP_MAX, base.hi, zero)), p));
    Expr *is_monotone = expr_binary(OP_OR, expr_binary(OP_LE, zero, base.lo), expr_unary(OP_NOT, is_whole));
    Interval ends = provided(is_monotone, of_positive);
    if (op == OP_POW && p->op == OP_NUMBER && fmod(p->number, 2) == 0)
        ends.lo = expr_binary(OP_MAX, ends.lo, zero);
    return ends;
}

/* The best of `count` options, of which any but one may be infeasible. Taste shocks add to it. */
static Interval best_of(Interval options, Expr *count, Interval scale) {
    Expr *bonus = end_product(scale.hi, expr_unary(OP_LOG, count));
    return (Interval){options.lo, expr_add(options.hi, bonus)};
}

static Interval interval_of_variable(const Var *var) {
    if (var->kind == VAR_PARAMETER || !var->domain || var->domain->kind == DOMAIN_FINITE)
        return between(var->range.lo, var->range.hi);
    return (Interval){domain_end(var, EXTENT_LO), domain_end(var, EXTENT_HI)};
}

static Interval interval_at_perch(Bounding *job, const Branch *branch) {
    const Link *link = &branch->links[job->kind];
    Expr *guess = plan_of_era(job->plan, branch->stage->era)->first_guess;
    if (!link->target)
        return interval_of(job, guess && expr_is(link->terminal, 0) ? guess : link->terminal);
    return branch->leaves_period ? job->next
                                 : interval_of(job, plan_of_stage(job->plan, link->target)->arrival_mover);
}

static Interval interval_of_loop(Bounding *job, Expr *e) {
    Interval count = interval_of(job, e->args[0]);
    if (e->op == OP_LARGEST)
        return best_of(interval_of(job, e->args[1]), count.hi, interval_of(job, e->args[2]));
    if (e->op == OP_PICK)
        return interval_of(job, e->args[3]);
    return is_shock_mean(e) ? interval_of(job, e->args[1]->args[1])
                            : product_of(count, interval_of(job, e->args[1]));
}

static Interval interval_of_arithmetic(Bounding *job, Expr *e) {
    Interval a = interval_of(job, e->args[0]), b = interval_of(job, e->args[e->arity > 1]);
    switch (e->op) {
    case OP_NEG: return negative_of(a);
    case OP_ADD: return sum_of(a, b);
    case OP_SUB: return sum_of(a, negative_of(b));
    case OP_MUL:
    case OP_WEIGH: return product_of(a, b);
    case OP_DIV: return product_of(a, reciprocal_of(b));
    case OP_POW:
    case OP_BOX_COX: return power_of(e->op, a, b);
    case OP_SQRT: return power_of(OP_POW, a, between(0.5, 0.5));
    case OP_LOG: return power_of(OP_BOX_COX, a, between(0, 0));
    case OP_ABS: return between(0, INFINITY);
    case OP_MIN: return (Interval){expr_binary(OP_MIN, a.lo, b.lo), expr_binary(OP_MIN, a.hi, b.hi)};
    case OP_MAX:
        return e->bears_value ? hull_of(a, b)
                              : (Interval){expr_binary(OP_MAX, a.lo, b.lo), expr_binary(OP_MAX, a.hi, b.hi)};
    case OP_BEST: return best_of(hull_of(a, b), expr_number(2), interval_of(job, e->args[2]));
    case OP_IFELSE: return hull_of(b, interval_of(job, e->args[2]));
    case OP_GUARD: return b;
    case OP_EXP:
    case OP_EXPM1:
    case OP_TANH:
    case OP_NORMAL_CDF: return (Interval){expr_unary(e->op, a.lo), expr_unary(e->op, a.hi)};
    case OP_AT:
    case OP_NAMED:
    case OP_MAXIMISE: return a;
    default: return expr_is_condition(e) || e->op == OP_LOGIT ? between(0, 1) : between(-INFINITY, INFINITY);
    }
}

static Interval interval_of(Bounding *job, Expr *e) {
    bool is_array = e->op == OP_VAR && e->var->rows;
    if (!e->free.count && !e->bears_value && !is_array && !expr_find(e, OP_MAXIMISE).count)
        return (Interval){e, e};
    const Interval *found = map_get(&job->known, e);
    if (found || job->visited++ > MOST_BOUNDED_NODES)
        return found ? *found : between(-INFINITY, INFINITY);
    Interval ends;
    switch (e->op) {
    case OP_VAR: ends = interval_of_variable(e->var); break;
    case OP_NEXT: ends = interval_at_perch(job, e->ref); break;
    case OP_DECISION: ends = interval_of(job, plan_of_stage(job->plan, e->ref)->choice); break;
    case OP_SUM:
    case OP_LARGEST:
    case OP_PICK: ends = interval_of_loop(job, e); break;
    default: ends = interval_of_arithmetic(job, e);
    }
    map_put(&job->known, e, arena_copy(&ends, sizeof ends));
    return ends;
}

static void add_ends(Kernel *kernel, Interval ends) {
    kernel_output(kernel, "least", ends.lo);
    kernel_output(kernel, "greatest", ends.hi);
}

Kernel *plan_value_bounds(Plan *plan, const EraPlan *era, NextKind kind) {
    Stage *first = era->stages.items[0]->stage;
    Vars next = {0};
    vec_push(&next, var_new(VAR_FIELD, "next_least", first->pos));
    vec_push(&next, var_new(VAR_FIELD, "next_greatest", first->pos));
    Bounding job = {plan, kind, {next.items[0]->expr, next.items[1]->expr}, {0}, 0};
    Kernel *kernel = kernel_new(first, name_for_kind(era->era, "value_bounds", kind),
                                "the bounds that the Bellman equations put on the values", next, (Vars){0});
    kernel->rarely_run = true;
    Interval entering = {0};
    vec_each (i, era->stages) {
        if (!entries_from_before(plan->model, era->stages.items[i]->stage))
            continue;
        Interval own = interval_of(&job, era->stages.items[i]->arrival_mover);
        entering = entering.lo ? hull_of(entering, own) : own;
    }
    add_ends(kernel, entering.lo ? entering : between(-INFINITY, INFINITY));
    vec_each (i, era->checks)
        add_ends(kernel, interval_of(&job, era->checks.items[i]->subject));
    return kernel_finish(plan, kernel);
}
