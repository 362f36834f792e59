/* Traversal and substitution. Each node is visited once, however often it is shared. */
#include "algebra/algebra.h"
#include "base/base.h"

typedef struct {
    Map done;
    Expr *(*rule)(Expr *e, void *context);
    void *context;
} Rewrite;

static Expr *rewrite(Rewrite *job, Expr *e) {
    Expr *result = map_get(&job->done, e);
    if (result)
        return result;
    Expr **args = NEW_ARRAY(Expr *, e->arity);
    for (int i = 0; i < e->arity; i++)
        args[i] = rewrite(job, e->args[i]);
    result = expr_rebuild(e, args);
    /* A node that folded into one of its operands has met the rule already. */
    bool seen = false;
    for (int i = 0; i < e->arity; i++)
        seen |= result == args[i];
    if (job->rule && !seen)
        result = job->rule(result, job->context);
    map_put(&job->done, e, result);
    return result;
}

Expr *expr_rewrite(Expr *e, Expr *(*rule)(Expr *e, void *context), void *context) {
    return rewrite(&(Rewrite){.rule = rule, .context = context}, e);
}

Expr *expr_replace(Expr *e, Expr *part, Expr *replacement) {
    Rewrite job = {0};
    map_put(&job.done, part, replacement);
    return rewrite(&job, e);
}

typedef struct {
    Map done;
    Vars vars;
    Exprs values;
    bool has_parameter;
} Substitution;

static Expr *substitute(void *context, Expr *e) {
    Substitution *job = context;
    Expr *result = map_get(&job->done, e);
    if (result)
        return result;
    if (!expr_depends_any(e, job->vars) && !(job->has_parameter && e->mentions_parameter))
        return e;
    if (e->arity && vars_contain(job->vars, e->var)) {
        Exprs outside = {0}; /* the node binds this variable, and so hides it */
        vec_each (i, job->vars)
            vec_push(&outside, job->vars.items[i] == e->var ? e->var->expr : job->values.items[i]);
        return expr_substitute_all(e, outside.count, job->vars.items, outside.items);
    }
    result = expr_map_operands(e, substitute, job);
    map_put(&job->done, e, result);
    return result;
}

Expr *expr_substitute_all(Expr *e, int count, Var *const *vars, Expr *const *values) {
    Substitution job = {0};
    for (int i = 0; i < count; i++) {
        if (values[i] == vars[i]->expr)
            continue;
        vec_push(&job.vars, vars[i]);
        vec_push(&job.values, values[i]);
        map_put(&job.done, vars[i]->expr, values[i]);
        job.has_parameter |= vars[i]->kind == VAR_PARAMETER;
    }
    return substitute(&job, e);
}

Expr *expr_substitute(Expr *e, Var *var, Expr *value) {
    return expr_substitute_all(e, 1, &var, &value);
}

Expr *expr_with_operand(Expr *e, int at, Expr *operand) {
    Expr **args = arena_copy(e->args, sizeof(Expr *) * (size_t)e->arity);
    args[at] = operand;
    return expr_rebuild(e, args);
}

Expr *expr_map_operands(Expr *e, Expr *(*change)(void *context, Expr *operand), void *context) {
    Expr **args = NEW_ARRAY(Expr *, e->arity);
    for (int i = 0; i < e->arity; i++)
        args[i] = change(context, e->args[i]);
    return expr_rebuild(e, args);
}

static void collect(Map *seen, Exprs *nodes, Expr *e) {
    if (map_get(seen, e))
        return;
    map_put(seen, e, e);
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
