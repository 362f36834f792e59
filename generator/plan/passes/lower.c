/* The last passes on a kernel. `lower` drops the annotations, and spells out the operators that C lacks.
 * `strength` is strength reduction: it saves powers, divisions and selects in the loops over a block's
 * points, and changes results only by rounding. */
#include "plan/passes/passes.h"

#include <math.h>

static Expr *lower_branches(Expr *e) {
    Expr *a = e->args[0];
    Expr *b = e->args[1];
    Expr *scale = e->args[2];
    Expr *one = expr_number(1);
    if (expr_is(scale, 0))
        return e->op == OP_BEST ? expr_binary(OP_MAX, a, b) : expr_unary(OP_NOT, expr_binary(OP_LT, a, b));
    Expr *odds = expr_unary(OP_EXP, expr_ternary(OP_LOGIT_GAP, a, b, scale));
    if (e->op == OP_BEST)
        return expr_add(expr_binary(OP_MAX, a, b), expr_mul(scale, expr_unary(OP_LOG, expr_add(one, odds))));
    return expr_div(expr_ifelse(expr_binary(OP_LT, a, b), odds, one), expr_add(one, odds));
}

static Expr *lower_power(Expr *e) {
    Expr *base = e->args[0];
    double exponent = e->args[1]->op == OP_NUMBER ? e->args[1]->number : NAN;
    if (fabs(exponent) != 1 && fabs(exponent) != 2 && fabs(exponent) != 0.5)
        return e;
    Expr *size = fabs(exponent) == 2   ? expr_mul(base, base)
                 : fabs(exponent) == 1 ? base
                                       : expr_unary(OP_SQRT, base);
    return exponent < 0 ? expr_div(expr_number(1), size) : size;
}

/* A position that a loop or a grid supplies is never missing. */
static bool is_known_position(const Expr *e) {
    if (e->op == OP_VAR)
        return e->var->kind == VAR_INDEX;
    const Expr *member = e->op == OP_POSITION ? e->args[1] : NULL;
    return member && member->op == OP_VAR && member->var->domain &&
           member->var->domain->members == e->args[0]->var;
}

/* The size of the terms of `e`, to which its rounding error is proportional. */
static Expr *magnitude_of(Expr *e) {
    if (e->op == OP_NEG)
        return magnitude_of(e->args[0]);
    if (e->op == OP_ADD || e->op == OP_SUB || (e->op == OP_MUL && e->free.count))
        return expr_binary(e->op == OP_MUL ? OP_MUL : OP_ADD, magnitude_of(e->args[0]),
                           magnitude_of(e->args[1]));
    if (e->op == OP_DIV && e->free.count)
        return expr_div(magnitude_of(e->args[0]), expr_unary(OP_ABS, e->args[1]));
    return expr_unary(OP_ABS, e);
}

/* A sum that should be exactly on its limit, like 0.3 - 3*0.1, is still feasible. */
static Expr *allow_for_rounding(Expr *condition) {
    if (condition->op != OP_LE || condition->args[1]->op == OP_POSITION)
        return condition;
    Expr *size = expr_add(magnitude_of(condition->args[0]), magnitude_of(condition->args[1]));
    Expr *slack = expr_mul(expr_number(2e-15), expr_binary(OP_MIN, size, expr_number(1e300)));
    return expr_binary(OP_LE, expr_sub(condition->args[0], slack), condition->args[1]);
}

Expr *zero_within_rounding(Expr *e) {
    Expr *formula = e;
    while (formula->op == OP_NAMED)
        formula = formula->args[0];
    Expr *slack = expr_mul(expr_number(1e-14), magnitude_of(formula));
    return expr_ifelse(expr_binary(OP_LT, expr_unary(OP_ABS, e), slack), expr_number(0), e);
}

static Expr *lower_node(Expr *e, void *context) {
    Kernel *kernel = context;
    switch (e->op) {
    case OP_NAMED: {
        Var *name = e->ref;
        if (kernel && !map_get(&kernel->names, e->args[0]) && (!e->part || e->free.count))
            map_put(&kernel->names, e->args[0], (void *)format("%s%s", e->part ? "d" : "", name->name));
        if (kernel && e->bears_value && name->stage)
            kernel_mention(kernel, name->stage);
        return e->args[0];
    }
    case OP_CORNER: return expr_add(e->args[0], e->args[1]);
    case OP_BEST:
    case OP_LOGIT: return lower_branches(e);
    case OP_POW: return lower_power(e);
    case OP_GUARD: return !kernel ? e : expr_binary(OP_GUARD, allow_for_rounding(e->args[0]), e->args[1]);
    case OP_LT: return is_known_position(e->args[0]) && expr_is(e->args[1], 0) ? expr_number(0) : e;
    case OP_LE: return expr_is(e->args[0], 0) && is_known_position(e->args[1]) ? expr_number(1) : e;
    default: return op_has(e->op, ANNOTATION) ? e->args[0] : e;
    }
}

Expr *lowered(Expr *e) {
    return expr_rewrite(e, lower_node, NULL);
}

Expr *pass_lower(Unit *unit, Expr *e) {
    return expr_rewrite(e, lower_node, unit->kernel);
}

typedef struct {
    Kernel *kernel;
    Exprs powers; /* all of the kernel's */
    Rewrite rewrite;
} Strength;

static bool varies(const Kernel *kernel, const Expr *e) {
    return expr_depends_any(e, kernel->inputs);
}

/* For x^p, the x^(p - 1) that the kernel also computes, or NULL. A utility and its marginal utility then need
 * only one power. */
static Expr *next_lower_power(const Strength *job, const Expr *power) {
    vec_each (i, job->powers) {
        Expr *other = job->powers.items[i];
        if (other->args[0] == power->args[0] && !varies(job->kernel, power->args[1]) &&
            expr_is(expr_simplify(expr_sub(power->args[1], other->args[1])), 1))
            return other;
    }
    return NULL;
}

static bool holds_power(const Expr *e) {
    return e->op == OP_POW || ((e->op == OP_MUL || e->op == OP_NEG) &&
                               (holds_power(e->args[0]) || holds_power(e->args[e->arity - 1])));
}

static bool is_rounded_anyway(Expr *e) {
    return holds_power(e) || e->bears_value || expr_find(e, OP_READ).count || expr_find(e, OP_ROW).count;
}

/* ifelse(c, f(a), f(b)) as f(ifelse(c, a, b)), for a product or a quotient f. */
static Expr *select_early(const Kernel *kernel, Expr *condition, Expr *yes, Expr *no) {
    int differing = -1;
    /* Not for powers, which both sides need anyway for their values. */
    bool alike = yes->op == no->op && (yes->op == OP_DIV || yes->op == OP_MUL || yes->op == OP_WEIGH) &&
                 varies(kernel, yes);
    for (int i = 0; alike && i < yes->arity; i++)
        if (yes->args[i] != no->args[i]) {
            alike = differing < 0;
            differing = i;
        }
    if (!alike || differing < 0)
        return expr_ifelse(condition, yes, no);
    return expr_with_operand(yes, differing,
                             select_early(kernel, condition, yes->args[differing], no->args[differing]));
}

/* The f(payload) of the best option as f(the payload of the best option), for a product or a quotient f. */
static Expr *pick_early(Expr *pick, Expr *payload) {
    bool cheap_to_move = payload->op == OP_DIV || payload->op == OP_MUL || payload->op == OP_WEIGH;
    int own = cheap_to_move && expr_depends(payload->args[1], pick->var);
    if (!cheap_to_move || !expr_is(pick->args[2], 0) || expr_depends(payload->args[!own], pick->var))
        return expr_rebuild(pick, (Expr *[]){pick->args[0], pick->args[1], pick->args[2], payload});
    Expr *args[] = {payload->args[0], payload->args[1]};
    args[own] = pick_early(pick, args[own]);
    return expr_rebuild(payload, args);
}

static bool has_shared_weight(const Kernel *kernel, const Expr *e) {
    return e->op == OP_WEIGH && !varies(kernel, e->args[0]);
}

static Expr *weigh_once(const Kernel *kernel, Expr *weight, Expr *x) {
    if (varies(kernel, weight) || !has_shared_weight(kernel, x))
        return expr_weigh(weight, x);
    return expr_weigh(expr_weigh(weight, x->args[0]), x->args[1]);
}

static Expr *power_of_zero(Expr *exponent) {
    Expr *zero = expr_number(0);
    return expr_ifelse(expr_binary(OP_LT, exponent, zero), expr_number(INFINITY),
                       expr_binary(OP_EQ, exponent, zero));
}

/* sum w*(k*x) as k*sum w*x. The probability w stays the first factor, since the loop skips the nodes where it
 * is 0. */
static Expr *reduce_mean(Strength *job, Expr *mean) {
    Expr *x = rewrite_node(&job->rewrite, mean->args[1]->args[1]);
    bool has_factor = has_shared_weight(job->kernel, x) && !expr_depends(x->args[0], mean->var);
    Expr *term = expr_weigh(mean->args[1]->args[0], has_factor ? x->args[1] : x);
    Expr *sum = expr_rebuild(mean, (Expr *[]){mean->args[0], term});
    return has_factor ? expr_weigh(x->args[0], sum) : sum;
}

static Expr *reduce_node(Strength *job, Expr *e) {
    const Kernel *kernel = job->kernel;
    if (e->op == OP_SUM && has_shared_weight(kernel, e->args[1]) && !varies(kernel, e->args[0]))
        return reduce_mean(job, e);
    Expr **args = rewrite_operands(&job->rewrite, e);
    Expr *lower = e->op == OP_POW && !e->args[0]->bears_value ? next_lower_power(job, e) : NULL;
    Expr *zero = expr_number(0);
    if (lower)
        return expr_ifelse(expr_binary(OP_EQ, args[0], zero), power_of_zero(args[1]),
                           expr_mul(args[0], rewrite_node(&job->rewrite, lower)));
    /* x/k as x*(1/k), but only for an x that is inexact anyway: x*(1/3) is not always whole where x/3 is. */
    if (e->op == OP_DIV && !varies(kernel, args[1]) && is_rounded_anyway(e->args[0]))
        return expr_mul(args[0], expr_div(expr_number(1), args[1]));
    if (e->op == OP_WEIGH)
        return weigh_once(kernel, args[0], args[1]);
    if (e->op == OP_IFELSE && varies(kernel, args[0]))
        return select_early(kernel, args[0], args[1], args[2]);
    Expr *result = expr_rebuild(e, args);
    return result->op == OP_PICK ? pick_early(result, result->args[3]) : result;
}

static Expr *reduce(Rewrite *rewrite, Expr *e) {
    Strength *job = rewrite->context;
    if (!e->arity || !varies(job->kernel, e))
        return e;
    Expr *result = reduce_node(job, e);
    if (map_get(&job->kernel->names, e))
        map_put(&job->kernel->names, result, map_get(&job->kernel->names, e));
    return result;
}

Expr *pass_strength(Unit *unit, Expr *e) {
    Strength job = {unit->kernel, expr_find(e, OP_POW), {.rule = reduce, .context = &job}};
    return rewrite_node(&job.rewrite, e);
}
