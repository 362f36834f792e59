#include "plan/hoist.h"

#include "algebra/algebra.h"
#include "plan/grids.h"
#include "plan/loops.h"
#include "plan/resolve.h"
#include "plan/tables.h"

typedef struct {
    Plan *plan;
    const Table *table;
    Tables *helpers;
    Map done;
} Hoisting;

static const Axis *axis_of(const Table *table, const Var *var) {
    vec_each (i, table->axes)
        if (table->axes.items[i].var == var)
            return &table->axes.items[i];
    return NULL;
}

static bool can_be_axis(const Hoisting *job, const Var *index) {
    const Loop *loop = loop_of(job->plan, index);
    return loop && loop->kind == LOOP_SHOCK && !index->count->free.count;
}

static bool is_worth_a_table(const Hoisting *job, Expr *e) {
    int axes = 0;
    vec_each (i, e->free) {
        if (axis_of(job->table, e->free.items[i]))
            axes++;
        else if (!can_be_axis(job, e->free.items[i]))
            return false;
    }
    bool is_costly =
        expr_find(e, OP_READ).count || (expr_find(e, OP_STORED).count && expr_find(e, OP_LARGEST).count);
    return e->bears_value && axes < job->table->axes.count && e->free.count - axes <= 2 && is_costly;
}

/* The nodes belong to the period whose loop it is. */
static Axis index_axis(const Hoisting *job, Var *index) {
    if (!index->original)
        return axis_for(job->plan, index, GRID_ACROSS);
    return (Axis){index, next_period_var(job->plan, axis_for(job->plan, index->original, GRID_ACROSS).nodes),
                  false};
}

static Expr *read_from_helper(Hoisting *job, Expr *e) {
    const Table *table = job->table;
    Axes axes = {0};
    vec_each (i, table->axes)
        if (expr_depends(e, table->axes.items[i].var))
            vec_push(&axes, table->axes.items[i]);
    vec_each (i, e->free)
        if (!axis_of(table, e->free.items[i]))
            vec_push(&axes, index_axis(job, e->free.items[i]));
    Table *helper = table_new(TABLE_VALUE, table->stage, format("%s_shared", table->name),
                              format("what the lines of %s share", table->name), axes);
    helper->helper = true;
    Var *along = axes.items[0].var;
    helper->formula = hoist(job->plan, helper, e, job->helpers);
    vec_push(job->helpers, helper);
    Expr *args[] = {line_at_nodes(helper), along->expr};
    return expr_ternary(OP_SLOPED, expr_refer(OP_ROW, helper, PART_VALUE, 2, args),
                        expr_refer(OP_ROW, helper, PART_SLOPE, 2, args), along->expr);
}

static Expr *hoist_within(Hoisting *job, Expr *e) {
    if (!e->bears_value || !expr_depends(e, job->table->axes.items[0].var) || e->op >= OP_READ)
        return e;
    Expr *result = map_get(&job->done, e);
    if (result)
        return result;
    if (!expr_is_condition(e) && e->op != OP_PICK && is_worth_a_table(job, e)) {
        result = read_from_helper(job, e);
    } else if (e->op == OP_SLOPED) {
        result = e; /* its parts have no derivatives of their own */
    } else {
        Expr **args = NEW_ARRAY(Expr *, e->arity);
        for (int i = 0; i < e->arity; i++)
            args[i] = hoist_within(job, e->args[i]);
        result = expr_rebuild(e, args);
    }
    map_put(&job->done, e, result);
    return result;
}

Expr *hoist(Plan *plan, const Table *table, Expr *formula, Tables *helpers) {
    if (table->axes.count < 2)
        return formula;
    return hoist_within(&(Hoisting){.plan = plan, .table = table, .helpers = helpers}, formula);
}
