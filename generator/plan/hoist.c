#include "plan/hoist.h"

#include "algebra/algebra.h"
#include "plan/grids.h"
#include "plan/loops.h"
#include "plan/problem.h"
#include "plan/resolve.h"
#include "plan/tables.h"

#include <math.h>

typedef struct {
    Plan *plan;
    const Table *table;
    Tables *helpers;
    Map done;
} Hoisting;

static bool can_be_axis(const Hoisting *job, const Var *index) {
    const Loop *loop = loop_of(job->plan, index);
    return loop && loop->kind == LOOP_SHOCK && !index->count->free.count;
}

static bool fits_a_helper(const Hoisting *job, Expr *e, const Var *extra) {
    enum { MOST_INDICES = 2 };
    int indices = 0;
    vec_each (i, e->free) {
        const Var *var = e->free.items[i];
        if (var != extra && !axis_of(job->table, var) && (!can_be_axis(job, var) || ++indices > MOST_INDICES))
            return false;
    }
    return expr_find(e, OP_READ).count || (expr_find(e, OP_STORED).count && expr_find(e, OP_LARGEST).count);
}

static bool is_worth_a_table(const Hoisting *job, Expr *e) {
    bool lacks_an_axis = false;
    vec_each (i, job->table->axes)
        lacks_an_axis |= !expr_depends(e, job->table->axes.items[i].var);
    return lacks_an_axis && fits_a_helper(job, e, NULL);
}

/* The nodes belong to the period whose loop it is. */
static Axis index_axis(const Hoisting *job, Var *index) {
    if (!index->original)
        return axis_for(job->plan, index, GRID_ACROSS);
    return (Axis){index, next_period_var(job->plan, axis_for(job->plan, index->original, GRID_ACROSS).nodes),
                  false};
}

/* `formula` is in the table's axes, in shocks' indices, and in `extra` unless its variable is NULL. */
static Table *add_helper(Hoisting *job, Expr *formula, Axis extra) {
    const Table *table = job->table;
    Axes axes = {0};
    vec_each (i, table->axes)
        if (expr_depends(formula, table->axes.items[i].var))
            vec_push(&axes, table->axes.items[i]);
    vec_each (i, formula->free)
        if (!axis_of(table, formula->free.items[i]))
            vec_push(&axes,
                     formula->free.items[i] == extra.var ? extra : index_axis(job, formula->free.items[i]));
    Table *helper = table_new(TABLE_VALUE, table->stage, format("%s_shared", table->name),
                              format("what the lines of %s share", table->name), axes);
    helper->helper = true;
    helper->formula = hoist(job->plan, helper, formula, job->helpers);
    vec_push(job->helpers, helper);
    return helper;
}

static Expr *read_row(Table *helper, Expr *line) {
    Expr *args[] = {line, helper->axes.items[0].var->expr};
    return expr_ternary(OP_WITH_SLOPE, expr_refer(OP_ROW, helper, PART_VALUE, 2, args),
                        expr_refer(OP_ROW, helper, PART_SLOPE, 2, args), args[1]);
}

static bool is_mean(const Hoisting *job, const Expr *e) {
    return is_shock_mean(job->plan, e) && can_be_axis(job, e->var);
}

/* The term of a mean over `index`, with any independent means that stood around it moved inside. Or NULL. */
static Expr *term_for(const Hoisting *job, Expr *e, const Var *index, Expr **weight) {
    while (e->op == OP_NAMED)
        e = e->args[0];
    if (!is_mean(job, e))
        return NULL;
    if (e->var == index) {
        *weight = e->args[1]->args[0];
        return e->args[1]->args[1];
    }
    Expr *inner = term_for(job, e->args[1]->args[1], index, weight);
    if (!inner || expr_depends(*weight, e->var))
        return NULL;
    return expr_rebuild(e, (Expr *[]){e->args[0], expr_weigh(e->args[1]->args[0], inner)});
}

/* The smaller of two curvatures, or 0 if they disagree or either has no value. */
static Expr *agreed_curvature(Expr *a, Expr *b) {
    Expr *zero = expr_number(0);
    Expr *smaller = expr_ifelse(expr_binary(OP_LT, expr_unary(OP_ABS, a), expr_unary(OP_ABS, b)), a, b);
    Expr *product = expr_mul(a, b);
    Expr *agree = expr_binary(OP_AND, expr_binary(OP_LT, zero, product),
                              expr_binary(OP_LT, product, expr_number(INFINITY)));
    return expr_ifelse(agree, smaller, zero);
}

/* One part of a helper between the nodes of `axis`. Rows are cheap to read, so four of them give a parabola,
 * which is dropped beside a kink, an infinite value or an end of the grid. */
static Expr *between_rows(Table *helper, int part, Axis axis, Expr *state) {
    Expr *cell = expr_binary(OP_CELL, axis.nodes->expr, state);
    Expr *last = expr_sub(expr_unary(OP_SIZE, axis.nodes->expr), expr_number(1));
    Expr *x[4];
    Expr *row[4];
    Expr *chord[3];
    for (int k = 0; k < 4; k++) {
        Expr *node = expr_add(cell, expr_number(k - 1));
        node = k == 0 || k == 3 ? clamp(node, expr_number(0), last) : node;
        x[k] = expr_entry(axis.nodes, node);
        Expr *args[] = {expr_replace(line_at_nodes(helper), position_of_node(axis), node),
                        helper->axes.items[0].var->expr};
        row[k] = expr_refer(OP_ROW, helper, part, 2, args);
        if (k)
            chord[k - 1] =
                expr_mul(expr_sub(row[k], row[k - 1]), expr_div(expr_number(1), expr_sub(x[k], x[k - 1])));
    }
    Expr *bends[2];
    for (int k = 0; k < 2; k++)
        bends[k] =
            expr_mul(expr_sub(chord[k + 1], chord[k]), expr_div(expr_number(1), expr_sub(x[k + 2], x[k])));
    Expr *fraction = expr_div(expr_sub(state, x[1]), expr_sub(x[2], x[1]));
    Expr *line = expr_add(expr_binary(OP_BLEND, expr_sub(expr_number(1), fraction), row[1]),
                          expr_binary(OP_BLEND, fraction, row[2]));
    return expr_add(line, expr_mul(expr_mul(expr_sub(state, x[1]), expr_sub(state, x[2])),
                                   agreed_curvature(bends[0], bends[1])));
}

static Expr *count_of(Expr *mean, const Var *index) {
    Exprs sums = expr_find(mean, OP_SUM);
    int at = 0;
    while (sums.items[at]->var != index)
        at++;
    return sums.items[at]->args[0];
}

/* Where a shock matters only through a state that is interpolated across lines, as permanent income is, all
 * the work inside its mean is done once for each node of that state, and the rows are then interpolated. */
static Expr *interpolate_late(Hoisting *job, Expr *mean) {
    Exprs cells = expr_find(mean, OP_CELL);
    vec_each (i, cells) {
        Expr *state = cells.items[i]->args[1];
        Vars shocks = vars_without(state->free, mean->free);
        Expr *weight;
        bool usable = shocks.count == 1 && !expr_depends(state, job->table->axes.items[0].var);
        Expr *term = usable ? term_for(job, mean, shocks.items[0], &weight) : NULL;
        if (!term)
            continue;
        Var *node = var_new(VAR_FIELD, state->op == OP_NAMED ? ((const Var *)state->ref)->name : "node",
                            job->table->stage->pos);
        Expr *bare = state;
        while (bare->op == OP_NAMED)
            bare = bare->args[0];
        term = expr_replace(term, bare, node->expr);
        if (expr_depends_any(term, state->free) || state->free.count < 2 || !fits_a_helper(job, term, node))
            continue;
        Axis axis = {node, cells.items[i]->args[0]->var, true};
        Table *helper = add_helper(job, term, axis);
        Expr *read =
            expr_ternary(OP_WITH_SLOPE, between_rows(helper, PART_VALUE, axis, state),
                         between_rows(helper, PART_SLOPE, axis, state), helper->axes.items[0].var->expr);
        return expr_bind(OP_SUM, shocks.items[0], 2,
                         (Expr *[]){count_of(mean, shocks.items[0]), expr_weigh(weight, read)});
    }
    return NULL;
}

static Expr *hoist_within(void *context, Expr *e) {
    Hoisting *job = context;
    if (!e->bears_value || !expr_depends(e, job->table->axes.items[0].var) || op_has(e->op, READS_TABLE))
        return e;
    Expr *result = map_get(&job->done, e);
    if (!result && !expr_is_condition(e) && e->op != OP_PICK && is_worth_a_table(job, e)) {
        Table *helper = add_helper(job, e, (Axis){0});
        result = read_row(helper, line_at_nodes(helper));
    }
    if (!result && is_mean(job, e))
        result = interpolate_late(job, e);
    /* The parts of an OP_WITH_SLOPE have no derivatives of their own. */
    if (!result)
        result = e->op == OP_WITH_SLOPE ? e : expr_map_operands(e, hoist_within, job);
    map_put(&job->done, e, result);
    return result;
}

Expr *hoist(Plan *plan, const Table *table, Expr *formula, Tables *helpers) {
    if (table->axes.count < 2)
        return formula;
    return hoist_within(&(Hoisting){.plan = plan, .table = table, .helpers = helpers}, formula);
}
