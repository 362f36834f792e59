/* Constraints as guards around a value, and the bounds that they put on a variable. */
#include "plan/core/core.h"

#include <math.h>

Exprs own_conditions(Var *var) {
    Exprs conditions = {0};
    const Domain *domain = var->domain;
    if (!domain || domain->kind == DOMAIN_FINITE)
        return conditions;
    if (!expr_is(domain->lo, -INFINITY))
        vec_push(&conditions, expr_binary(domain->lo_open ? OP_LT : OP_LE, domain->lo, var->expr));
    if (!expr_is(domain->hi, INFINITY))
        vec_push(&conditions, expr_binary(domain->hi_open ? OP_LT : OP_LE, var->expr, domain->hi));
    return conditions;
}

Expr *guard_all(Exprs conditions, Expr *value) {
    for (int i = conditions.count - 1; i >= 0; i--)
        value = expr_binary(OP_GUARD, conditions.items[i], value);
    return value;
}

Expr *unguard(Expr *value, Exprs *conditions) {
    for (; value->op == OP_GUARD; value = value->args[1])
        vec_push(conditions, value->args[0]);
    return value;
}

static Expr *drop_guard(Expr *e, void *context) {
    (void)context;
    return e->op == OP_GUARD ? e->args[1] : e;
}

Expr *without_guards(Expr *e) {
    return expr_rewrite(e, drop_guard, NULL);
}

Expr *margin_of(Expr *condition) {
    if (condition->op != OP_LT && condition->op != OP_LE)
        return NULL;
    return expr_sub(condition->args[1], condition->args[0]);
}

static Expr *keep_positive(Rewrite *rewrite, Expr *e) {
    const Exprs *conditions = rewrite->context;
    if (!e->free.count || e->op == OP_NEXT || op_has(e->op, READS_TABLE | CONDITION))
        return e;
    if ((e->op != OP_ADD && e->op != OP_SUB) || e->bears_value)
        return NULL;
    Expr *sum = expr_rebuild(e, rewrite_operands(rewrite, e));
    vec_each (i, *conditions) {
        Expr *margin = margin_of(conditions->items[i]);
        if (margin && margin->free.count == e->free.count && expr_is(expr_simplify(expr_sub(e, margin)), 0))
            return expr_ternary(OP_WITH_SLOPE, expr_binary(OP_MAX, sum, expr_number(0)), expr_number(1), sum);
    }
    return sum;
}

Expr *keep_margins_positive(Expr *objective, Exprs conditions) {
    return expr_rewrite_down(objective, keep_positive, &conditions);
}

static bool is_positive(Expr *e) {
    Range range = expr_range(e);
    return range.lo > 0 || (range.lo == 0 && range.lo_open && !e->free.count);
}

Bounds bounds_from(Exprs conditions, Var *var, Vars excluded) {
    Bounds bounds = {expr_number(-INFINITY), expr_number(INFINITY), {0}, {0}};
    Exprs ends[2] = {{0}};
    Expr *zero = expr_number(0);
    vec_each (i, conditions) {
        Expr *margin = margin_of(conditions.items[i]);
        Expr *slope;
        Expr *intercept;
        if (!margin || !expr_depends(margin, var) || expr_depends_any(margin, excluded) ||
            !expr_affine(margin, var, &slope, &intercept)) {
            vec_push(&bounds.rest, conditions.items[i]);
            continue;
        }
        slope = expr_simplify(slope);
        Expr *end = expr_is(intercept, 0) ? zero : expr_simplify(expr_div(expr_neg(intercept), slope));
        bool lower = is_positive(slope);
        if (lower || is_positive(expr_neg(slope))) {
            vec_push(&ends[lower], end);
            continue;
        }
        /* The sign is only known at run time. */
        vec_push(&ends[1], expr_ifelse(expr_binary(OP_LT, zero, slope), end, expr_number(-INFINITY)));
        vec_push(&ends[0], expr_ifelse(expr_binary(OP_LT, slope, zero), end, expr_number(INFINITY)));
        vec_push(&bounds.implied,
                 expr_binary(OP_OR, expr_binary(OP_NE, slope, zero), expr_binary(OP_LE, zero, intercept)));
    }
    vec_each (i, ends[0])
        bounds.hi = expr_binary(OP_MIN, bounds.hi, ends[0].items[i]);
    vec_each (i, ends[1]) {
        bounds.lo = expr_binary(OP_MAX, bounds.lo, ends[1].items[i]);
        vec_each (j, ends[0]) {
            Expr *not_empty = expr_binary(OP_LE, ends[1].items[i], ends[0].items[j]);
            if (!expr_is(not_empty, 1))
                vec_push(&bounds.implied, not_empty);
        }
    }
    return bounds;
}

/* Fourier-Motzkin elimination. Inner controls go first, since their bounds may hold outer controls, and so
 * narrow the bounds of those. */
Bounds *bounds_of_controls(Vars controls, Exprs *conditions) {
    Bounds *bounds = NEW_ARRAY(Bounds, controls.count);
    Vars inner = {0};
    for (int i = controls.count - 1; i >= 0; i--) {
        bounds[i] = bounds_from(*conditions, controls.items[i], inner);
        *conditions = bounds[i].rest;
        vec_append(conditions, bounds[i].implied);
        vec_push(&inner, controls.items[i]);
    }
    return bounds;
}
