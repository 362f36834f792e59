#include "plan/rescale.h"

#include "algebra/algebra.h"
#include "plan/loops.h"

#include <math.h>

/* A smaller power of a value between 1e-25 and 1e25 fits a double, and the search for M is then skipped. */
static const double greatest_safe_exponent = 12;

typedef struct {
    Plan *plan;
    Op term;        /* OP_POW or OP_EXP */
    Expr *exponent; /* that all powers share, once one has been met */
    Var *reference; /* M */
    Expr *power;    /* of the last exponential that was met */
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
        job->power = x;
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
    Var *index = loop_new(job->plan, LOOP_SHOCK, e->var->name + 2, e->var->stage, e->args[0])->index;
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
    Expr *slope = job->power ? expr_derivative(expr_rewrite(job->power, perch_as, value), value) : NULL;
    if (slope && !slope->free.count && !slope->bears_value) {
        inner.sum = expr_rewrite(inner.sum, guard_perch, condition);
        condition = expr_binary(OP_OR, condition, expr_binary(OP_LT, slope, expr_number(0)));
    }
    return (Rescaled){expr_binary(OP_GUARD, condition, inner.sum), inner.key};
}

/* Without a `sum` where `e` is no weighted sum of such terms. */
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

static Expr *rescale_node(Expr *e, void *context) {
    if ((e->op != OP_POW && e->op != OP_LOG) || !e->args[0]->bears_value)
        return e;
    Rescaling job = {
        context, e->op == OP_POW ? OP_POW : OP_EXP, NULL, var_new(VAR_FIELD, "M", (Pos){0}), NULL, false};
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
    /* Through a maximum with 0, which tells later passes that it is no infeasible value. */
    Expr *factor =
        expr_pow(expr_binary(OP_MAX, reference, expr_number(0)), expr_mul(job.exponent, e->args[1]));
    return expr_mul(expr_unary(OP_STOP_GRADIENT, factor), outer);
}

Expr *rescale_means(Plan *plan, Expr *e) {
    return expr_rewrite(e, rescale_node, plan);
}
