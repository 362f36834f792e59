/* Solves an equation for a variable that stands in it once, or only linearly. */
#include "algebra/algebra.h"

#include <math.h>

static bool is_affine(const Expr *e, const Var *var) {
    if (e->op == OP_VAR || !expr_depends(e, var))
        return true;
    bool in_first = expr_depends(e->args[0], var);
    bool in_second = e->arity > 1 && expr_depends(e->args[1], var);
    switch (e->op) {
    case OP_NEG: return is_affine(e->args[0], var);
    case OP_ADD:
    case OP_SUB: return is_affine(e->args[0], var) && is_affine(e->args[1], var);
    case OP_MUL:
    case OP_WEIGH: return in_first != in_second && is_affine(e->args[in_second], var);
    case OP_DIV: return !in_second && is_affine(e->args[0], var);
    case OP_IFELSE: return !in_first && is_affine(e->args[1], var) && is_affine(e->args[2], var);
    default: return false;
    }
}

bool expr_affine(Expr *e, Var *var, Expr **slope, Expr **intercept) {
    if (!is_affine(e, var))
        return false;
    *slope = expr_derivative(e, var);
    *intercept = expr_substitute(e, var, expr_number(0));
    return true;
}

/* A target beyond a function's range maps to the matching end of its domain. */
static Expr *at_least_zero(Expr *e) {
    return expr_range(e).lo >= 0 ? e : expr_binary(OP_MAX, e, expr_number(0));
}

static Expr *root(Expr *base, Expr *exponent, Expr *target) {
    bool whole = exponent->op == OP_NUMBER && exponent->number == floor(exponent->number);
    /* A positive whole power of a base of either sign has two roots, or one that pow cannot give. */
    if (whole && exponent->number > 0 && expr_range(base).lo < 0)
        return NULL;
    return expr_pow(at_least_zero(target), expr_simplify(expr_div(expr_number(1), exponent)));
}

/* What operand `side` must be for `e` to equal `target`. */
static Expr *invert_node(Expr *e, int side, Expr *target) {
    Expr *own = e->args[side];
    Expr *other = e->args[e->arity - 1 - side];
    switch (e->op) {
    case OP_ADD: return expr_sub(target, other);
    case OP_SUB: return side ? expr_sub(other, target) : expr_add(target, other);
    case OP_MUL:
    case OP_WEIGH: return expr_div(target, other);
    case OP_DIV:
        if (side && expr_range(own).lo >= 0)
            return expr_div(expr_number(1), at_least_zero(expr_div(target, other)));
        return side ? expr_div(other, target) : expr_mul(target, other);
    case OP_POW:
        if (side)
            return expr_div(expr_unary(OP_LOG, at_least_zero(target)), expr_unary(OP_LOG, other));
        return root(own, other, target);
    case OP_SQRT: return root(own, expr_number(0.5), target);
    case OP_EXP: return expr_unary(OP_LOG, at_least_zero(target));
    default: return operator_of(e->op)->inverse ? expr_unary(operator_of(e->op)->inverse, target) : NULL;
    }
}

Expr *expr_solve(Expr *e, Var *var, Expr *target) {
    e = expr_simplify(e);
    while (target && expr_depends(e, var)) {
        Expr *slope;
        Expr *intercept;
        if (expr_affine(e, var, &slope, &intercept))
            return expr_div(expr_sub(target, expr_simplify(intercept)), expr_simplify(slope));
        if (e->arity > 2 || (e->arity == 2 && expr_depends(e->args[0], var) && expr_depends(e->args[1], var)))
            return NULL;
        int side = !expr_depends(e->args[0], var);
        target = invert_node(e, side, target);
        e = e->args[side];
    }
    return NULL;
}
