#include "algebra/algebra.h"

#include <math.h>

static Expr *fold_numbers(const Expr *e) {
    double operands[3];
    if (!operator_of(e->op)->evaluate)
        return NULL;
    for (int i = 0; i < e->arity; i++) {
        if (e->args[i]->op != OP_NUMBER)
            return NULL;
        operands[i] = e->args[i]->number;
    }
    return expr_number(operator_of(e->op)->evaluate(operands));
}

static bool is_negative(const Expr *e) {
    return e->op == OP_NEG || (e->op == OP_NUMBER && e->number < 0);
}

static Expr *fold_sum(Op op, Expr *a, Expr *b) {
    if (expr_is(b, 0))
        return a;
    if (expr_is(a, 0))
        return op == OP_ADD ? b : expr_neg(b);
    return is_negative(b) ? expr_binary(op == OP_ADD ? OP_SUB : OP_ADD, a, expr_neg(b)) : NULL;
}

static Expr *fold_product(Expr *a, Expr *b) {
    for (int swapped = 0; swapped < 2; swapped++) {
        Expr *x = swapped ? b : a;
        Expr *y = swapped ? a : b;
        if (expr_is(x, 1))
            return y;
        if (expr_is(x, -1))
            return expr_neg(y);
        /* A zero that is written out, like an indicator, switches its term off. */
        if (expr_is(x, 0) || expr_is_condition(x))
            return expr_weigh(x, y);
    }
    return NULL;
}

/* x for x^e - 1, or NULL. */
static Expr *box_cox_base(const Expr *numerator, const Expr *exponent) {
    if (numerator->op != OP_SUB || !expr_is(numerator->args[1], 1))
        return NULL;
    const Expr *power = numerator->args[0];
    return power->op == OP_POW && power->args[1] == exponent ? power->args[0] : NULL;
}

static Expr *fold_quotient(Expr *a, Expr *b) {
    if (expr_is(b, 1))
        return a;
    if (expr_is(b, -1))
        return expr_neg(a);
    if (box_cox_base(a, b))
        return expr_binary(OP_BOX_COX, box_cox_base(a, b), b);
    for (int i = 0; a->op == OP_MUL && i < 2; i++)
        if (box_cox_base(a->args[i], b))
            return expr_mul(a->args[1 - i], expr_div(a->args[i], b));
    return NULL;
}

static Expr *fold_weight(Op op, Expr *weight, Expr *x) {
    if (expr_is(weight, 0) || expr_is(x, 0))
        return expr_number(0);
    if (expr_is(weight, 1))
        return x;
    if (op == OP_WEIGH && expr_is(x, 1))
        return weight;
    return op == OP_WEIGH && weight->op == OP_NUMBER ? expr_mul(weight, x) : NULL;
}

static Expr *fold_logic(Op op, Expr *a, Expr *b) {
    if (b->op == OP_NUMBER || (a == b && expr_is_condition(a)))
        return a == b ? a : expr_binary(op, b, a);
    if (a->op != OP_NUMBER)
        return NULL;
    if ((a->number != 0) == (op == OP_OR))
        return expr_number(op == OP_OR);
    return expr_is_condition(b) ? b : expr_binary(OP_NE, b, expr_number(0));
}

static Expr *fold_extreme(Op op, Expr *a, Expr *b) {
    double neutral = op == OP_MIN ? INFINITY : -INFINITY;
    if (a == b || expr_is(b, neutral))
        return a;
    return expr_is(a, neutral) ? b : NULL;
}

static Expr *fold_position(const Expr *list, const Expr *x) {
    bool is_entry = x->op == OP_AT && x->args[0] == list;
    return is_entry && x->args[1]->op == OP_VAR && x->args[1]->var->kind == VAR_INDEX ? x->args[1] : NULL;
}

static Expr *fold_unary(const Expr *e, Expr *a) {
    switch (e->op) {
    case OP_NEG: return a->op == OP_NEG ? a->args[0] : NULL;
    case OP_NAMED: return a->arity ? NULL : a;
    case OP_HOLD: return a->free.count && a->op != OP_HOLD ? NULL : a;
    default: return NULL;
    }
}

static Expr *fold_several(const Expr *e, Expr *a, Expr *b) {
    switch (e->op) {
    case OP_ADD:
    case OP_SUB: return fold_sum(e->op, a, b);
    case OP_MUL: return fold_product(a, b);
    case OP_DIV: return fold_quotient(a, b);
    case OP_POW: return expr_is(b, 1) ? a : expr_is(b, 0) ? expr_number(1) : NULL;
    case OP_WEIGH:
    case OP_BLEND: return fold_weight(e->op, a, b);
    case OP_AND:
    case OP_OR: return fold_logic(e->op, a, b);
    case OP_MIN:
    case OP_MAX: return fold_extreme(e->op, a, b);
    case OP_IFELSE: return a->op == OP_NUMBER ? e->args[a->number != 0 ? 1 : 2] : b == e->args[2] ? b : NULL;
    case OP_GUARD: return a->op != OP_NUMBER ? NULL : a->number != 0 ? b : expr_number(-INFINITY);
    case OP_POSITION: return fold_position(a, b);
    case OP_SUM: return expr_is(b, 0) ? b : NULL;
    case OP_PICK: return expr_depends(e->args[3], e->var) ? NULL : e->args[3];
    default: return NULL;
    }
}

Expr *expr_fold(const Expr *wanted) {
    if (!wanted->arity)
        return NULL;
    Expr *number = fold_numbers(wanted);
    if (number)
        return number;
    Expr *first = wanted->args[0];
    return wanted->arity == 1 ? fold_unary(wanted, first) : fold_several(wanted, first, wanted->args[1]);
}
