#include "plan/resolve.h"

#include "algebra/algebra.h"
#include "plan/loops.h"
#include "plan/rescale.h"
#include "plan/tables.h"

#include <math.h>

Expr *named(Expr *e, Var *name) {
    return expr_refer(OP_NAMED, name, 0, 1, &e);
}

Var *next_period_var(Plan *plan, Var *var) {
    Var *twin = map_get(&plan->twins, var);
    if (!twin) {
        twin = var_new(var->kind, var->name, var->pos);
        Var fresh = *twin;
        *twin = *var;
        twin->id = fresh.id;
        twin->expr = fresh.expr;
        twin->original = var;
        map_put(&plan->twins, var, twin);
    }
    return twin;
}

static Table *next_period_table(Plan *plan, Table *table) {
    Table *twin = map_get(&plan->twins, table);
    if (!twin) {
        twin = arena_copy(table, sizeof *table);
        twin->original = table;
        map_put(&plan->twins, table, twin);
    }
    return twin;
}

/* The same formula one period on: with that period's parameters and tables, and with loops of its own. */
static Expr *shift(Plan *plan, Map *done, Expr *e) {
    if (e->op == OP_VAR && (e->var->kind == VAR_PARAMETER || e->var->kind == VAR_INDEX))
        return next_period_var(plan, e->var)->expr;
    Expr *result = e->arity ? map_get(done, e) : e;
    if (result)
        return result;
    Expr **args = NEW_ARRAY(Expr *, e->arity);
    for (int i = 0; i < e->arity; i++)
        args[i] = shift(plan, done, e->args[i]);
    if (e->var)
        result = expr_bind(e->op, next_period_var(plan, e->var), e->arity, args);
    else if (op_has(e->op, READS_TABLE))
        result = expr_refer(e->op, next_period_table(plan, e->ref), e->part, e->arity, args);
    else
        result = expr_rebuild(e, args);
    map_put(done, e, result);
    return result;
}

Expr *arrival_as_read(Plan *plan, StagePlan *stage) {
    return stage->arrival_table ? table_value(plan, stage->arrival_table) : stage->arrival;
}

static Expr *resolved_arrival(Plan *plan, const Stage *target, NextKind kind) {
    StagePlan *stage = plan_of_stage(plan, target);
    if (stage->resolved[kind])
        return stage->resolved[kind];
    Var *name = var_new(VAR_FIELD, format("V_%s", target->name), target->pos);
    name->stage = stage->stage;
    Expr *read = arrival_as_read(plan, stage);
    stage->resolved[kind] = named(resolve_perches(plan, read, kind), name);
    if (!expr_find(read, OP_NEXT).count)
        stage->resolved[!kind] = stage->resolved[kind];
    return stage->resolved[kind];
}

typedef struct {
    Plan *plan;
    NextKind kind;
} Resolution;

static Expr *terminal_value(const Resolution *job, const Branch *branch, Expr *const *fields) {
    const Link *link = &branch->links[job->kind];
    Assignments values = {0};
    vec_each (i, branch->fields)
        vec_push(&values, (Assignment){branch->fields.items[i].var, fields[i]});
    Expr *guess = plan_of_era(job->plan, branch->stage->era)->first_guess;
    return guess && expr_is(link->terminal, 0) ? guess : assign_all(link->terminal, values);
}

static bool is_clamped_to(Expr *value, const Domain *domain) {
    value = plan_computable(value);
    return value->op == OP_MIN && value->args[1] == domain->hi && value->args[0]->op == OP_MAX &&
           value->args[0]->args[1] == domain->lo;
}

/* Rounding may leave a feasible poststate just beyond a closed end of its domain. */
static Expr *rounded_in(const Branch *branch, const Var *field, Expr *value) {
    const Domain *domain = field->domain;
    if (domain->kind != DOMAIN_REAL || !value->arity || !branch->conditions.count || domain->lo->free.count ||
        domain->hi->free.count || is_clamped_to(value, domain))
        return value;
    Expr *inside = domain->lo_open ? value : expr_binary(OP_MAX, value, domain->lo);
    inside = domain->hi_open ? inside : expr_binary(OP_MIN, inside, domain->hi);
    return inside == value ? value : expr_ternary(OP_WITH_SLOPE, inside, expr_number(1), value);
}

static Expr *resolve_perch(Expr *e, void *context) {
    const Resolution *job = context;
    if (e->op != OP_NEXT)
        return e;
    const Branch *branch = e->ref;
    const Link *link = &branch->links[job->kind];
    Expr **args = NEW_ARRAY(Expr *, e->arity);
    for (int i = 0; i < e->arity; i++)
        args[i] = rounded_in(branch, branch->fields.items[i].var, e->args[i]);
    if (!link->target)
        return terminal_value(job, branch, args);
    Expr *value = resolved_arrival(job->plan, link->target, job->kind);
    if (branch->leaves_period)
        value = shift(job->plan, &(Map){0}, value);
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

Expr *resolve_perches(Plan *plan, Expr *e, NextKind kind) {
    e = expr_rewrite(rescale_means(plan, e), keep_infeasible, NULL);
    return expr_rewrite(e, resolve_perch, &(Resolution){plan, kind});
}
