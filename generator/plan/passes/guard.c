/* The pass `guard`. An infeasible choice is worth -inf, so each domain and constraint becomes an OP_GUARD
 * around the outermost option that it can rule out. Each product of a weight and a value becomes an OP_WEIGH,
 * so that a weight of 0 on -inf gives 0. */
#include "plan/passes/passes.h"

/* The state of the descent through a Bellman equation. */
typedef struct {
    Exprs constraints, placed;
    Vars bound_below; /* the variables that an operator binds, but none above this point */
} Placement;

static Expr *place_within(Rewrite *rewrite, Expr *e);

/* The conditions that all continuations inside `e` share. */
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

/* Guards `e` with `own`, and with each condition whose variables are all known here. `e` is the whole
 * equation, one option of a choice, or one outcome of a shock. */
static Expr *place_around(Expr *e, const Placement *outer, Var *bound, Exprs own) {
    Placement inner = {outer->constraints, {0}, {0}};
    vec_each (i, outer->bound_below)
        if (outer->bound_below.items[i] != bound)
            vec_push(&inner.bound_below, outer->bound_below.items[i]);
    vec_append(&inner.placed, outer->placed);
    /* Real controls under one max are one problem, which gets all their conditions. */
    if (bound && bound->kind == VAR_CONTROL && bound->domain->kind == DOMAIN_REAL && e->op == OP_MAXIMISE) {
        Exprs more = own_conditions(e->var);
        vec_append(&own, more);
        return expr_rebuild(e, (Expr *[]){place_around(e->args[0], &inner, e->var, own)});
    }
    Exprs candidates = shared_conditions(e);
    vec_append(&candidates, outer->constraints);
    vec_each (i, candidates) {
        Expr *condition = candidates.items[i];
        if (!expr_depends_any(condition, inner.bound_below) && !exprs_contain(inner.placed, condition)) {
            vec_push(&own, condition);
            vec_push(&inner.placed, condition);
        }
    }
    return guard_all(own, expr_rewrite_down(e, place_within, &inner));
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

static Expr *place_within(Rewrite *rewrite, Expr *e) {
    const Placement *placement = rewrite->context;
    if (!e->arity)
        return e;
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
                                : rewrite_node(rewrite, e->args[i]);
    }
    if (e->op == OP_MUL && is_value(e->args[0]) != is_value(e->args[1]))
        return is_value(e->args[1]) ? expr_weigh(args[0], args[1]) : expr_weigh(args[1], args[0]);
    return expr_rebuild(e, args);
}

static Expr *guard_bellman(Expr *value, Exprs constraints) {
    Placement placement = {.constraints = constraints};
    Exprs nodes = expr_nodes(value);
    vec_each (i, nodes)
        if (nodes.items[i]->arity && nodes.items[i]->var)
            vec_push(&placement.bound_below, nodes.items[i]->var);
    return place_around(value, &placement, NULL, (Exprs){0});
}

Expr *pass_guard(Unit *unit, Expr *e) {
    Expr *decision = guard_bellman(e->args[0], unit->stage->stage->constraints);
    return expr_binary(OP_LIST, decision, guard_bellman(e->args[1], (Exprs){0}));
}
