/* Symbolic derivatives. A factor that may be 0 beside one that may be infinite goes through OP_WEIGH. */
#include "algebra/algebra.h"

#include <math.h>

static Expr *derive(Rewrite *job, Expr *e) {
    return rewrite_node(job, e);
}

static Expr *one_minus(Expr *e) {
    return expr_sub(expr_number(1), e);
}

/* inner*partial, where an inner derivative of 0 gives 0 even if the partial derivative is infinite. */
static Expr *chain(Expr *inner, Expr *partial) {
    return inner->free.count || partial->bears_value ? expr_weigh(inner, partial) : expr_mul(inner, partial);
}

static Expr *over(Expr *numerator, Expr *denominator) {
    return expr_is(numerator, 0) ? numerator : expr_div(numerator, denominator);
}

static Expr *lowered_power(Expr *base, Expr *exponent) {
    return expr_pow(base, expr_simplify(expr_sub(exponent, expr_number(1))));
}

static Expr *derive_power(Rewrite *job, Expr *e) {
    Expr *base = e->args[0];
    Expr *exponent = e->args[1];
    Expr *by_base = lowered_power(base, exponent);
    Expr *by_exponent = expr_weigh(expr_pow(base, exponent), expr_unary(OP_LOG, base));
    if (e->op == OP_POW)
        by_base = expr_mul(exponent, by_base);
    else
        by_exponent = expr_div(expr_sub(by_exponent, e), exponent);
    return expr_add(chain(derive(job, base), by_base), chain(derive(job, exponent), by_exponent));
}

/* The scale's term in the derivative of a log-sum-exp: d(scale)*(total - mean)/scale. */
static Expr *by_scale(Rewrite *job, Expr *total, Expr *mean, Expr *scale) {
    return expr_weigh(derive(job, scale), expr_div(expr_sub(total, mean), scale));
}

static Expr *mix(Expr *probability, Expr *a, Expr *b) {
    return expr_add(expr_weigh(probability, a), expr_weigh(one_minus(probability), b));
}

static Expr *derive_branches(Rewrite *job, Expr *e) {
    Expr *a = e->args[0];
    Expr *b = e->args[1];
    Expr *scale = e->args[2];
    Expr *probability = expr_make(OP_LOGIT, 3, e->args);
    if (e->op == OP_LOGIT) {
        Expr *odds = derive(job, expr_div(expr_sub(a, b), scale));
        return expr_weigh(expr_mul(probability, one_minus(probability)), odds);
    }
    if (expr_is(scale, 0))
        return expr_ifelse(expr_binary(OP_LT, a, b), derive(job, b), derive(job, a));
    return expr_add(mix(probability, derive(job, a), derive(job, b)),
                    by_scale(job, e, mix(probability, a, b), scale));
}

static Expr *picked(Expr *loop, Expr *payload) {
    return expr_bind(OP_PICK, loop->var, 4, (Expr *[]){loop->args[0], loop->args[1], loop->args[2], payload});
}

static Expr *derive_quotient(Rewrite *job, Expr *e) {
    Expr *denominator = e->args[1];
    return expr_sub(over(derive(job, e->args[0]), denominator),
                    chain(derive(job, denominator), expr_div(e, denominator)));
}

static Expr *derive_node(Rewrite *job, Expr *e) {
    const Var *var = job->context;
    if (e->op == OP_VAR || !expr_depends(e, var) || op_has(e->op, STEPWISE))
        return expr_number(e == var->expr);
    Expr *a = e->args[0];
    Expr *b = e->args[e->arity > 1];
    Expr *(*derivative)(Expr *, Expr *) = operator_of(e->op)->derivative;
    if (derivative) {
        Expr *partial = derivative(e, a);
        return chain(derive(job, a), partial);
    }
    switch (e->op) {
    case OP_NEG: return expr_neg(derive(job, a));
    case OP_ADD:
    case OP_SUB: return expr_binary(e->op, derive(job, a), derive(job, b));
    case OP_MUL: return expr_add(chain(derive(job, a), b), chain(derive(job, b), a));
    case OP_WEIGH:
    case OP_BLEND: return expr_add(expr_weigh(derive(job, a), b), expr_weigh(a, derive(job, b)));
    case OP_DIV: return derive_quotient(job, e);
    case OP_POW:
    case OP_BOX_COX: return derive_power(job, e);
    case OP_EXP: return expr_weigh(e, derive(job, a));
    /* At a tie, the slope to the right: a grid's first node often lies on such a kink. */
    case OP_MIN:
    case OP_MAX: {
        Expr *tied = expr_binary(e->op, derive(job, a), derive(job, b));
        Expr *a_wins = e->op == OP_MIN ? expr_binary(OP_LT, a, b) : expr_binary(OP_LT, b, a);
        return expr_ifelse(a_wins, derive(job, a),
                           expr_ifelse(expr_binary(OP_EQ, a, b), tied, derive(job, b)));
    }
    case OP_IFELSE: return expr_ifelse(a, derive(job, b), derive(job, e->args[2]));
    case OP_GUARD: return derive(job, b);
    case OP_BEST:
    case OP_LOGIT: return derive_branches(job, e);
    case OP_WITH_SLOPE: return expr_weigh(derive(job, e->args[2]), b);
    case OP_NAMED: return expr_refer(OP_NAMED, e->ref, e->part + 1, 1, (Expr *[]){derive(job, a)});
    case OP_EXPECT:
    case OP_TOTAL: return expr_rebuild(e, (Expr *[]){derive(job, a)});
    case OP_SUM: return expr_rebuild(e, (Expr *[]){a, derive(job, b)});
    case OP_LARGEST: return expr_add(picked(e, derive(job, b)), by_scale(job, e, picked(e, b), e->args[2]));
    default: return expr_number(NAN);
    }
}

Expr *expr_derivative(Expr *e, Var *var) {
    return derive(&(Rewrite){.rule = derive_node, .context = var, .drops_names = true}, e);
}
