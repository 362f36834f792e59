/* The pass `inline`. Each V[>] becomes the arrival value of the stage that follows, with its transitions,
 * expectations and discrete choices, up to the next tables. One loop then does all the work between two
 * tables. The pass `differentiate` takes the derivatives that had to wait for those formulas. */
#include "plan/passes/passes.h"

#include <math.h>

/* x^p fits a double for 1e-25 < x < 1e25 and |p| up to this, so rescale_node then needs no search for M. */
static const double greatest_safe_exponent = 12;

typedef struct {
    Op term;            /* OP_POW or OP_EXP */
    Expr *exponent;     /* that all powers share, once one has been met */
    Var *reference;     /* M */
    Expr *exp_argument; /* of the last exponential that was met */
    bool has_mean;
} Rescaling;

/* A weighted sum with each term rescaled, and the largest of its keys, which rise with the terms. */
typedef struct {
    Expr *sum, *key;
} Rescaled;

static Expr *is_negative_exponent(const Rescaling *job) {
    return expr_binary(OP_LT, job->exponent, expr_number(0));
}

static Rescaled rescale_term(Rescaling *job, Expr *e) {
    Expr *x = e->args[0], *zero = expr_number(0);
    if (job->term == OP_EXP) {
        job->exp_argument = x;
        Expr *is_finite = expr_binary(OP_LT, x, expr_number(INFINITY));
        return (Rescaled){expr_unary(OP_EXP, expr_sub(x, job->reference->expr)),
                          expr_binary(OP_GUARD, is_finite, x)};
    }
    if (e->args[1]->free.count || (job->exponent && job->exponent != e->args[1]))
        return (Rescaled){0};
    job->exponent = e->args[1];
    Expr *key = expr_ifelse(is_negative_exponent(job), expr_neg(x), x);
    return (Rescaled){expr_pow(expr_div(x, job->reference->expr), job->exponent),
                      expr_binary(OP_GUARD, expr_binary(OP_LT, zero, x), key)};
}

static Rescaled rescale_sum(Rescaling *job, Expr *e);

static Rescaled rescale_operand(Rescaling *job, Expr *e, int operand) {
    Rescaled inner = rescale_sum(job, e->args[operand]);
    return inner.sum ? (Rescaled){expr_with_operand(e, operand, inner.sum), inner.key} : inner;
}

static Rescaled rescale_mean(Rescaling *job, Expr *e) {
    Rescaled mean = rescale_operand(job, e, 1);
    if (!mean.sum)
        return mean;
    Expr *count = e->args[0];
    if (job->term == OP_POW)
        count = expr_ifelse(
            expr_binary(OP_LT, expr_number(greatest_safe_exponent), expr_unary(OP_ABS, job->exponent)), count,
            expr_number(0));
    Var *index = loop_new(LOOP_SHOCK, e->var->loop->name, e->var->stage, e->args[0])->index;
    mean.key = expr_bind(OP_LARGEST, index, 3,
                         (Expr *[]){count, expr_substitute(mean.key, e->var, index->expr), expr_number(0)});
    job->has_mean = true;
    return mean;
}

static Expr *perch_as(Expr *e, void *context) {
    return e->op == OP_NEXT ? ((Var *)context)->expr : e;
}

static Expr *guard_perch(Expr *e, void *context) {
    return e->op == OP_NEXT ? expr_binary(OP_GUARD, context, e) : e;
}

/* In -log(E(exp(-V))) the term of an infeasible outcome must be +inf, so there the guard goes around V. */
static Rescaled rescale_guarded(Rescaling *job, Expr *e) {
    Rescaled inner = rescale_sum(job, e->args[1]);
    if (!inner.sum)
        return inner;
    Expr *condition = e->args[0];
    Var *value = var_new(VAR_FIELD, "V", (Pos){0});
    Expr *slope =
        job->exp_argument ? expr_derivative(expr_rewrite(job->exp_argument, perch_as, value), value) : NULL;
    if (slope && !slope->free.count && !slope->bears_value) {
        inner.sum = expr_rewrite(inner.sum, guard_perch, condition);
        condition = expr_binary(OP_OR, condition, expr_binary(OP_LT, slope, expr_number(0)));
    }
    return (Rescaled){expr_binary(OP_GUARD, condition, inner.sum), inner.key};
}

/* The result's `sum` is NULL unless `e` is a weighted sum of terms whose operator is job->term. */
static Rescaled rescale_sum(Rescaling *job, Expr *e) {
    if (e->op == job->term)
        return rescale_term(job, e);
    switch (e->op) {
    case OP_SUM: return rescale_mean(job, e);
    case OP_GUARD: return rescale_guarded(job, e);
    case OP_WEIGH: return rescale_operand(job, e, 1);
    case OP_NAMED:
    case OP_DIV: return rescale_operand(job, e, 0);
    case OP_MUL: return rescale_operand(job, e, !e->args[0]->bears_value);
    case OP_ADD: {
        Rescaled a = rescale_sum(job, e->args[0]), b = rescale_sum(job, e->args[1]);
        return a.sum && b.sum ? (Rescaled){expr_add(a.sum, b.sum), expr_binary(OP_MAX, a.key, b.key)}
                              : (Rescaled){0};
    }
    default: return (Rescaled){0};
    }
}

/* Keeps a certainty equivalent from overflowing: E(x^p)^q is M^(p*q)*E((x/M)^p)^q, and log(E(exp(x))) is M +
 * log(E(exp(x - M))), where M is the x with the largest term. */
static Expr *rescale_node(Expr *e, void *context) {
    (void)context;
    if ((e->op != OP_POW && e->op != OP_LOG) || !e->args[0]->bears_value)
        return e;
    Rescaling job = {e->op == OP_POW ? OP_POW : OP_EXP, NULL, var_new(VAR_FIELD, "M", (Pos){0}), NULL, false};
    Rescaled inner = rescale_sum(&job, e->args[0]);
    if (!inner.sum || !job.has_mean)
        return e;
    Expr *reference = e->op == OP_POW ? expr_unary(OP_ABS, inner.key) : inner.key;
    reference =
        expr_unary(OP_STOP_GRADIENT, expr_ifelse(expr_binary(OP_LT, expr_number(-INFINITY), inner.key),
                                                 reference, expr_number(e->op == OP_POW)));
    Expr *outer = expr_with_operand(e, 0, expr_substitute(inner.sum, job.reference, reference));
    if (e->op == OP_LOG)
        return expr_add(reference, outer);
    /* The maximum with 0 proves to keep_infeasible that the base is not -inf. */
    Expr *factor =
        expr_pow(expr_binary(OP_MAX, reference, expr_number(0)), expr_mul(job.exponent, e->args[1]));
    return expr_mul(expr_unary(OP_STOP_GRADIENT, factor), outer);
}

static Expr *inlined_arrival(Plan *plan, const Stage *target, NextKind kind) {
    StagePlan *stage = plan_of_stage(plan, target);
    if (stage->inlined[kind])
        return stage->inlined[kind];
    Var *name = var_new(VAR_FIELD, format("V_%s", target->name), target->pos);
    name->stage = stage->stage;
    Expr *read = arrival_as_read(stage);
    stage->inlined[kind] = named(inline_perches(plan, read, kind), name);
    if (!expr_find(read, OP_NEXT).count)
        stage->inlined[!kind] = stage->inlined[kind];
    return stage->inlined[kind];
}

typedef struct {
    Plan *plan;
    NextKind kind;
} Inlining;

static Expr *terminal_value(const Inlining *job, const Branch *branch, Expr *const *fields) {
    const Link *link = &branch->links[job->kind];
    Assignments values = {0};
    vec_each (i, branch->fields)
        vec_push(&values, (Assignment){branch->fields.items[i].var, fields[i]});
    Expr *guess = plan_of_era(job->plan, branch->stage->era)->first_guess;
    return guess && expr_is(link->terminal, 0) ? guess : assign_all(link->terminal, values);
}

static bool is_clamped_to(Expr *value, const Domain *domain) {
    value = lowered(value);
    return value->op == OP_MIN && value->args[1] == domain->hi && value->args[0]->op == OP_MAX &&
           value->args[0]->args[1] == domain->lo;
}

/* Rounding may leave a feasible poststate just beyond a closed end of its domain. */
static Expr *clamp_to_domain(const Branch *branch, const Var *field, Expr *value) {
    const Domain *domain = field->domain;
    if (domain->kind != DOMAIN_REAL || !value->arity || !branch->conditions.count || domain->lo->free.count ||
        domain->hi->free.count || is_clamped_to(value, domain))
        return value;
    Expr *inside = domain->lo_open ? value : expr_binary(OP_MAX, value, domain->lo);
    inside = domain->hi_open ? inside : expr_binary(OP_MIN, inside, domain->hi);
    return inside == value ? value : expr_ternary(OP_WITH_SLOPE, inside, expr_number(1), value);
}

static Expr *inline_perch(Expr *e, void *context) {
    const Inlining *job = context;
    if (e->op != OP_NEXT)
        return e;
    const Branch *branch = e->ref;
    const Link *link = &branch->links[job->kind];
    Expr **args = NEW_ARRAY(Expr *, e->arity);
    for (int i = 0; i < e->arity; i++)
        args[i] = clamp_to_domain(branch, branch->fields.items[i].var, e->args[i]);
    if (!link->target)
        return terminal_value(job, branch, args);
    Expr *value = inlined_arrival(job->plan, link->target, job->kind);
    if (branch->leaves_period)
        value = in_next_period(value);
    Assignments fields = {0};
    vec_each (i, link->target->arrivals) {
        Var *field = link->target->arrivals.items[i];
        Expr *source = link->sources[i] >= 0 ? args[link->sources[i]] : expr_number(0);
        vec_push(&fields, (Assignment){field, named(source, field)});
    }
    return assign_all(value, fields);
}

/* A power or logarithm of -inf has no value, but an infeasible choice must stay infeasible. */
static Expr *keep_infeasible(Expr *e, void *context) {
    (void)context;
    bool needs_sign = e->op == OP_POW || e->op == OP_LOG || e->op == OP_SQRT || e->op == OP_BOX_COX;
    if (!needs_sign || !e->args[0]->bears_value || expr_range(e->args[0]).lo >= 0)
        return e;
    return expr_binary(OP_GUARD, expr_binary(OP_NE, e->args[0], expr_number(-INFINITY)), e);
}

Expr *inline_perches(Plan *plan, Expr *e, NextKind kind) {
    e = expr_rewrite(expr_rewrite(e, rescale_node, NULL), keep_infeasible, NULL);
    return expr_rewrite(e, inline_perch, &(Inlining){plan, kind});
}

Expr *pass_inline(Unit *unit, Expr *e) {
    e = inline_perches(unit->plan, e, unit->next);
    if (unit->kind == UNIT_TABLE)
        unit->table->inlined[unit->next] = e;
    return e;
}

static Expr *take_derivative(Expr *e, void *context) {
    (void)context;
    if (e->op != OP_DERIVATIVE)
        return e;
    return expr_substitute(expr_derivative(e->args[0], e->ref), e->ref, e->args[1]);
}

Expr *pass_differentiate(Unit *unit, Expr *e) {
    return expr_rewrite(e, take_derivative, unit);
}
