#include "plan/corners.h"

#include "algebra/algebra.h"
#include "ddsl/recall.h"
#include "plan/kernels.h"
#include "plan/loops.h"
#include "plan/problem.h"
#include "plan/tables.h"

#include <math.h>

/* In a sum over the two sides of a cell, the number of the node on each. Otherwise NULL. */
static Expr *node_of_corner(const Plan *plan, Expr *e) {
    if (e->op != OP_SUM || loop_of(plan, e->var)->kind != LOOP_INTERNAL || e->args[1]->op != OP_BLEND)
        return NULL;
    Exprs sums = expr_find(e->args[1]->args[1], OP_ADD);
    vec_each (i, sums)
        if (sums.items[i]->args[0]->op == OP_CELL && sums.items[i]->args[1] == e->var->expr)
            return sums.items[i];
    return NULL;
}

typedef struct {
    const Plan *plan;
    Axes axes;
} Settling;

static Expr *settle_on_node(Expr *e, void *context) {
    const Settling *job = context;
    Expr *node = node_of_corner(job->plan, e);
    for (int i = 0; node && i < job->axes.count; i++) {
        Axis axis = job->axes.items[i];
        if (plan_computable(node->args[0]) != expr_binary(OP_CELL, axis.nodes->expr, axis.var->expr))
            continue;
        Expr *term = expr_replace(e->args[1]->args[1], node, position_of_node(axis));
        return expr_depends(term, e->var) ? e : term;
    }
    return e;
}

Expr *at_nodes(const Plan *plan, Axes axes, Expr *formula) {
    return expr_rewrite(formula, settle_on_node, &(Settling){plan, axes});
}

typedef struct {
    Plan *plan;
    Table *table;
    Var *x;
    int sites;
    Map done;
} Reusing;

/* The axis along which lines share `term`, or 0. A state that is the axis itself, or an entry of a list, has
 * a node of its own on each line. */
static int axis_of_sharing(const Reusing *job, Expr *state, const Expr *term) {
    state = plan_computable(state);
    for (int i = 1;
         i < job->table->axes.count && state->op != OP_VAR && state->op != OP_AT && state->free.count == 1;
         i++) {
        const Var *var = job->table->axes.items[i].var;
        if (var == state->free.items[0] && !expr_depends(term, var))
            return job->table->reuse_axis && job->table->reuse_axis != i ? 0 : i;
    }
    return 0;
}

/* Tells apart the rounds of the loops around a site. */
static Expr *round_of(const Reusing *job, Vars keys) {
    Expr *place = expr_number(0);
    vec_each (i, keys) {
        const Var *key = keys.items[i];
        if (key->kind == VAR_INDEX && !key->count->free.count && !axis_of(job->table, key))
            place = expr_add(expr_mul(place, expr_number(fmax(expr_evaluate(key->count), 1))), key->expr);
    }
    return place;
}

/* NULL if the lines share nothing here. */
static Expr *recall_corners(Reusing *job, Expr *sum) {
    Expr *node = node_of_corner(job->plan, sum);
    if (!node || job->sites == DDSL_MOST_SITES || expr_depends(node, job->x))
        return NULL;
    Var *number = var_new(VAR_FIELD, "node", job->x->pos);
    Expr *term = expr_replace(sum->args[1]->args[1], node, number->expr);
    Vars keys = vars_without(vars_without(term->free, job->x->expr->free), number->expr->free);
    int axis = axis_of_sharing(job, node->args[0]->args[1], term);
    if (!axis || keys.count >= DDSL_MOST_KEYS || expr_depends(term, sum->var) ||
        !expr_find(term, OP_READ).count || expr_find(term, OP_PRUNE).count)
        return NULL;
    job->table->reuse_axis = axis;
    Vars fixed = {0};
    Exprs args = {0};
    vec_push(&fixed, number);
    vec_push(&args, job->x->expr);
    vec_push(&args, expr_number(job->sites++));
    vec_push(&args, round_of(job, keys));
    vec_push(&args, node);
    vec_each (i, keys) {
        vec_push(&fixed, keys.items[i]);
        vec_push(&args, keys.items[i]->expr);
    }
    Kernel *kernel = kernel_new(job->table->stage, format("%s_corner", job->table->name),
                                format("what neighbours in %s share", job->table->axes.items[axis].var->name),
                                fixed, job->x->expr->free);
    kernel_output(kernel, "V", term);
    kernel_output(kernel, "dV", expr_derivative(term, job->x));
    kernel = kernel_done(job->plan, kernel);
    Expr *recalled =
        expr_ternary(OP_WITH_SLOPE, expr_refer(OP_RECALL, kernel, PART_VALUE, args.count, args.items),
                     expr_refer(OP_RECALL, kernel, PART_SLOPE, args.count, args.items), job->x->expr);
    return expr_with_operand(sum, 1, expr_with_operand(sum->args[1], 1, recalled));
}

static Expr *reuse_within(void *context, Expr *e) {
    Reusing *job = context;
    /* A screened loop works on parts of a block. */
    if (!e->bears_value || !expr_depends(e, job->x) || e->op == OP_WITH_SLOPE || e->op == OP_PICK ||
        e->op == OP_LOGIT || e->args[0]->op == OP_PRUNE)
        return e;
    Expr *result = map_get(&job->done, e);
    if (!result)
        result = recall_corners(job, e);
    if (!result)
        result = expr_map_operands(e, reuse_within, job);
    map_put(&job->done, e, result);
    return result;
}

Expr *reuse_corners(Plan *plan, Table *table, Expr *formula) {
    if (!table_is_smooth(table))
        return formula;
    return reuse_within(&(Reusing){.plan = plan, .table = table, .x = table->axes.items[0].var}, formula);
}
