/* Traversal, rewriting and substitution. Each node is visited once, however often it is shared. */
#include "algebra/algebra.h"

#include <assert.h>

Expr **rewrite_operands(Rewrite *rewrite, Expr *e) {
    Expr **args = NEW_ARRAY(Expr *, e->arity);
    for (int i = 0; i < e->arity; i++)
        args[i] = rewrite_node(rewrite, e->args[i]);
    return args;
}

Expr *rewrite_node(Rewrite *rewrite, Expr *e) {
    assert(e);
    Expr *result = map_get(&rewrite->done, e);
    if (result)
        return result;
    result = rewrite->rule(rewrite, e);
    if (!result)
        result = expr_rebuild(e, rewrite_operands(rewrite, e));
    /* A result that has folded, or is an older node, may be only a part of what the name meant. */
    if (!rewrite->drops_names && result->op == e->op && result->id > e->id)
        expr_suggest_name(result, e->name);
    map_put(&rewrite->done, e, result);
    return result;
}

Expr *expr_rewrite_down(Expr *e, Expr *(*rule)(Rewrite *rewrite, Expr *e), void *context) {
    return rewrite_node(&(Rewrite){.rule = rule, .context = context}, e);
}

typedef struct {
    Expr *(*rule)(Expr *e, void *context);
    void *context;
} BottomUp;

static Expr *rewrite_up(Rewrite *rewrite, Expr *e) {
    const BottomUp *up = rewrite->context;
    Expr **args = rewrite_operands(rewrite, e);
    Expr *result = expr_rebuild(e, args);
    /* A node that folded into one of its operands has met the rule already. */
    return exprs_contain((Exprs){args, e->arity, e->arity}, result) ? result : up->rule(result, up->context);
}

Expr *expr_rewrite(Expr *e, Expr *(*rule)(Expr *e, void *context), void *context) {
    return expr_rewrite_down(e, rewrite_up, &(BottomUp){rule, context});
}

static Expr *replace(Rewrite *rewrite, Expr *e) {
    Expr **pair = rewrite->context;
    return e == pair[0] ? pair[1] : NULL;
}

Expr *expr_replace(Expr *e, Expr *part, Expr *replacement) {
    return expr_rewrite_down(e, replace, (Expr *[]){part, replacement});
}

typedef struct {
    Vars vars;
    Exprs values;
    bool has_parameter;
} Substitution;

static Expr *substitute(Rewrite *rewrite, Expr *e) {
    const Substitution *job = rewrite->context;
    if (!expr_depends_any(e, job->vars) && !(job->has_parameter && e->mentions_parameter))
        return e;
    if (!e->arity || !vars_contain(job->vars, e->var))
        return NULL;
    Exprs outside = {0}; /* the node binds one of the variables, and so hides it */
    vec_each (i, job->vars)
        vec_push(&outside, job->vars.items[i] == e->var ? e->var->expr : job->values.items[i]);
    return expr_substitute_all(e, outside.count, job->vars.items, outside.items);
}

Expr *expr_substitute_all(Expr *e, int count, Var *const *vars, Expr *const *values) {
    Substitution job = {0};
    Rewrite rewrite = {.rule = substitute, .context = &job};
    for (int i = 0; i < count; i++) {
        if (values[i] == vars[i]->expr)
            continue;
        vec_push(&job.vars, vars[i]);
        vec_push(&job.values, values[i]);
        map_put(&rewrite.done, vars[i]->expr, values[i]);
        /* Fixing a control changes what a formula means: m - c at c = 0 is cash, and not savings. */
        rewrite.drops_names |= values[i]->op == OP_NUMBER;
        job.has_parameter |= vars[i]->kind == VAR_PARAMETER;
    }
    return rewrite_node(&rewrite, e);
}

Expr *expr_substitute(Expr *e, Var *var, Expr *value) {
    return expr_substitute_all(e, 1, &var, &value);
}

Expr *expr_with_operand(Expr *e, int at, Expr *operand) {
    Expr **args = arena_copy(e->args, sizeof(Expr *) * (size_t)e->arity);
    args[at] = operand;
    return expr_rebuild(e, args);
}

static void collect(Map *seen, Exprs *nodes, Expr *e) {
    if (!map_add(seen, e))
        return;
    for (int i = 0; i < e->arity; i++)
        collect(seen, nodes, e->args[i]);
    vec_push(nodes, e);
}

Exprs expr_nodes(Expr *e) {
    Exprs nodes = {0};
    collect(&(Map){0}, &nodes, e);
    return nodes;
}

Exprs expr_find(Expr *e, Op op) {
    Exprs nodes = expr_nodes(e);
    Exprs found = {0};
    vec_each (i, nodes)
        if (nodes.items[i]->op == op)
            vec_push(&found, nodes.items[i]);
    return found;
}

bool expr_is_smooth(Expr *e, Vars vars) {
    Exprs nodes = expr_nodes(e);
    vec_each (i, nodes) {
        const Expr *node = nodes.items[i];
        if (op_has(node->op, KINKED) && expr_depends_any(node->op == OP_IFELSE ? node->args[0] : node, vars))
            return false;
    }
    return true;
}
