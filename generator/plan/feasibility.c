#include "plan/feasibility.h"

#include "algebra/algebra.h"
#include "base/base.h"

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

Expr *without_guard(Expr *e, void *context) {
    (void)context;
    return e->op == OP_GUARD ? e->args[1] : e;
}

/* What is still to be placed, on the way down a Bellman line. */
typedef struct {
    Exprs constraints, placed;
    Vars bound_below; /* by some operator of the whole line, and not yet by one above this point */
    Map *done;
} Placement;

static Expr *place_within(Expr *e, const Placement *placement);

/* The conditions that every continuation inside `e` shares. */
static Exprs shared_conditions(Expr *e) {
    Exprs perches = expr_find(e, OP_NEXT);
    Exprs shared = {0};
    Exprs first = perches.count ? ((Branch *)perches.items[0]->ref)->conditions : shared;
    vec_each (i, first) {
        bool everywhere = true;
        vec_each (j, perches)
            everywhere &= exprs_contain(((Branch *)perches.items[j]->ref)->conditions, first.items[i]);
        if (everywhere)
            vec_push(&shared, first.items[i]);
    }
    return shared;
}

/* `e` is the whole line, or one option of a choice, or one outcome of a shock. */
static Expr *place_around(Expr *e, const Placement *outer, Var *bound, Exprs own) {
    Placement inner = {outer->constraints, {0}, {0}, NEW(Map)};
    vec_each (i, outer->bound_below)
        if (outer->bound_below.items[i] != bound)
            vec_push(&inner.bound_below, outer->bound_below.items[i]);
    vec_each (i, outer->placed)
        vec_push(&inner.placed, outer->placed.items[i]);
    /* Real controls under one max are one problem, which gets all their conditions. */
    if (bound && bound->kind == VAR_CONTROL && bound->domain->kind == DOMAIN_REAL && e->op == OP_MAXIMISE) {
        Exprs more = own_conditions(e->var);
        vec_each (i, more)
            vec_push(&own, more.items[i]);
        return expr_rebuild(e, (Expr *[]){place_around(e->args[0], &inner, e->var, own)});
    }
    Exprs candidates = shared_conditions(e);
    vec_each (i, outer->constraints)
        vec_push(&candidates, outer->constraints.items[i]);
    vec_each (i, candidates) {
        Expr *condition = candidates.items[i];
        if (!expr_depends_any(condition, inner.bound_below) && !exprs_contain(inner.placed, condition)) {
            vec_push(&own, condition);
            vec_push(&inner.placed, condition);
        }
    }
    return guard_all(own, place_within(e, &inner));
}

/* Whether `e` is a value, and not just a probability that values decide. */
static bool is_value(const Expr *e) {
    if (!e->bears_value || e->op == OP_AGGREGATE || e->op == OP_AGGREGATE_OVER || expr_is_condition(e))
        return false;
    bool found = e->op == OP_NEXT || e->op == OP_DECISION || e->op == OP_GUARD;
    for (int i = 0; i < e->arity && !found; i++)
        found = is_value(e->args[i]);
    return found;
}

static Expr *place_at_perch(Expr *e, const Placement *placement) {
    const Branch *branch = e->ref;
    Exprs left = {0};
    vec_each (i, branch->conditions)
        if (!exprs_contain(placement->placed, branch->conditions.items[i]))
            vec_push(&left, branch->conditions.items[i]);
    return guard_all(left, e);
}

static Expr *place_within(Expr *e, const Placement *placement) {
    Expr *result = e->arity ? map_get(placement->done, e) : e;
    if (result)
        return result;
    if (e->op == OP_NEXT)
        return place_at_perch(e, placement);
    Expr **args = NEW_ARRAY(Expr *, e->arity);
    for (int i = 0; i < e->arity; i++) {
        bool is_option = (e->op == OP_BEST && i < 2) || (e->op == OP_AGGREGATE && i >= 2);
        if (e->var && i == 0 && e->op != OP_TOTAL)
            args[i] = place_around(e->args[i], placement, e->var,
                                   e->op == OP_MAXIMISE ? own_conditions(e->var) : (Exprs){0});
        else
            args[i] = is_option ? place_around(e->args[i], placement, NULL, (Exprs){0})
                                : place_within(e->args[i], placement);
    }
    if (e->op == OP_MUL && is_value(e->args[0]) != is_value(e->args[1]))
        result = is_value(e->args[1]) ? expr_weigh(args[0], args[1]) : expr_weigh(args[1], args[0]);
    else
        result = expr_rebuild(e, args);
    map_put(placement->done, e, result);
    return result;
}

Expr *guard_bellman(Expr *value, Exprs constraints) {
    Placement placement = {.constraints = constraints};
    Exprs nodes = expr_nodes(value);
    vec_each (i, nodes)
        if (nodes.items[i]->arity && nodes.items[i]->var)
            vec_push(&placement.bound_below, nodes.items[i]->var);
    return place_around(value, &placement, NULL, (Exprs){0});
}

Expr *margin_of(Expr *condition) {
    if (condition->op != OP_LT && condition->op != OP_LE)
        return NULL;
    return expr_sub(condition->args[1], condition->args[0]);
}

typedef struct {
    Exprs conditions;
    Map done;
} Margins;

static Expr *keep_positive(void *context, Expr *e) {
    Margins *job = context;
    if (!e->arity || !e->free.count || e->op == OP_NEXT || op_has(e->op, READS_TABLE) || expr_is_condition(e))
        return e;
    Expr *result = map_get(&job->done, e);
    if (result)
        return result;
    result = expr_map_operands(e, keep_positive, job);
    for (int i = 0; i < job->conditions.count && (e->op == OP_ADD || e->op == OP_SUB) && !e->bears_value;
         i++) {
        Expr *margin = margin_of(job->conditions.items[i]);
        if (margin && margin->free.count == e->free.count && expr_is(expr_simplify(expr_sub(e, margin)), 0)) {
            result = expr_ternary(OP_WITH_SLOPE, expr_binary(OP_MAX, result, expr_number(0)), expr_number(1),
                                  result);
            break;
        }
    }
    map_put(&job->done, e, result);
    return result;
}

Expr *keep_margins_positive(Expr *objective, Exprs conditions) {
    return keep_positive(&(Margins){.conditions = conditions}, objective);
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
            Expr *room = expr_binary(OP_LE, ends[1].items[i], ends[0].items[j]);
            if (!expr_is(room, 1))
                vec_push(&bounds.implied, room);
        }
    }
    return bounds;
}

/* Inner controls first, since their bounds may hold outer ones, and narrow those in turn. */
Bounds *bounds_of_controls(Vars controls, Exprs *conditions) {
    Bounds *bounds = NEW_ARRAY(Bounds, controls.count);
    Vars inner = {0};
    for (int i = controls.count - 1; i >= 0; i--) {
        bounds[i] = bounds_from(*conditions, controls.items[i], inner);
        *conditions = bounds[i].rest;
        vec_each (j, bounds[i].implied)
            vec_push(conditions, bounds[i].implied.items[j]);
        vec_push(&inner, controls.items[i]);
    }
    return bounds;
}
