/* Two optimisations for a table that is filled at its own nodes.
 *
 * The pass `hoist` is loop-invariant code motion across lines. A part of the formula that does not depend on
 * some axis goes into an intermediate table, which has the same nodes, so reading it costs no accuracy. The
 * expectation over a Markov shock so becomes a matrix product, W(a, y) = sum_z P(y, z)*V(a, z), since V does
 * not depend on y. Only interpolate_late changes the numbers, within the error of the grid.
 *
 * The pass `on-nodes` drops the interpolation between lines where a state is passed on unchanged, and so lies
 * on a node. */
#include "plan/passes/passes.h"

#include <math.h>

static bool can_be_axis(const Var *index) {
    return index->loop && index->loop->kind == LOOP_SHOCK && !index->count->free.count;
}

static bool fits_a_table(const Unit *unit, Expr *e, const Var *extra) {
    enum { MOST_INDICES = 2 };
    int indices = 0;
    vec_each (i, e->free) {
        const Var *var = e->free.items[i];
        if (var != extra && !axis_of(unit->table, var) && (!can_be_axis(var) || ++indices > MOST_INDICES))
            return false;
    }
    return expr_find(e, OP_READ).count || (expr_find(e, OP_STORED).count && expr_find(e, OP_LARGEST).count);
}

static bool is_worth_a_table(const Unit *unit, Expr *e) {
    bool lacks_an_axis = false;
    vec_each (i, unit->table->axes)
        lacks_an_axis |= !expr_depends(e, unit->table->axes.items[i].var);
    return lacks_an_axis && fits_a_table(unit, e, NULL);
}

/* The axis over a shock's index. Its nodes belong to the period whose loop it is. */
static Axis index_axis(const Unit *unit, Var *index) {
    if (!index->original)
        return axis_for(unit->plan, index, GRID_ACROSS);
    return (Axis){index, next_period_var(axis_for(unit->plan, index->original, GRID_ACROSS).nodes), false};
}

/* `formula` is in the table's axes, in shocks' indices, and in `extra` unless its variable is NULL. */
static Table *add_intermediate(Unit *unit, Expr *formula, Axis extra) {
    const Table *table = unit->table;
    Axes axes = {0};
    vec_each (i, table->axes)
        if (expr_depends(formula, table->axes.items[i].var))
            vec_push(&axes, table->axes.items[i]);
    vec_each (i, formula->free)
        if (!axis_of(table, formula->free.items[i]))
            vec_push(&axes,
                     formula->free.items[i] == extra.var ? extra : index_axis(unit, formula->free.items[i]));
    Table *intermediate = table_new(TABLE_VALUE, table->stage, format("%s_shared", table->name),
                                    format("what the lines of %s share", table->name), axes);
    intermediate->is_intermediate = true;
    intermediate->formula = formula;
    vec_push(&unit->new_tables, intermediate);
    return intermediate;
}

static Expr *read_row(Table *intermediate, Expr *line) {
    Expr *args[] = {line, intermediate->axes.items[0].var->expr};
    return expr_ternary(OP_WITH_SLOPE, expr_refer(OP_ROW, intermediate, PART_VALUE, 2, args),
                        expr_refer(OP_ROW, intermediate, PART_SLOPE, 2, args), args[1]);
}

static bool is_mean(const Expr *e) {
    return is_shock_mean(e) && can_be_axis(e->var);
}

/* The term of a mean over `index`, with any independent means that stood around it moved inside. Or NULL. */
static Expr *term_for(Expr *e, const Var *index, Expr **weight) {
    while (e->op == OP_NAMED)
        e = e->args[0];
    if (!is_mean(e))
        return NULL;
    if (e->var == index) {
        *weight = e->args[1]->args[0];
        return e->args[1]->args[1];
    }
    Expr *inner = term_for(e->args[1]->args[1], index, weight);
    if (!inner || expr_depends(*weight, e->var))
        return NULL;
    return expr_rebuild(e, (Expr *[]){e->args[0], expr_weigh(e->args[1]->args[0], inner)});
}

/* The smaller of two curvatures, or 0 if they disagree or either has no value. */
static Expr *minmod(Expr *a, Expr *b) {
    Expr *zero = expr_number(0);
    Expr *smaller = expr_ifelse(expr_binary(OP_LT, expr_unary(OP_ABS, a), expr_unary(OP_ABS, b)), a, b);
    Expr *product = expr_mul(a, b);
    Expr *agree = expr_binary(OP_AND, expr_binary(OP_LT, zero, product),
                              expr_binary(OP_LT, product, expr_number(INFINITY)));
    return expr_ifelse(agree, smaller, zero);
}

/* The value or the slope of an intermediate table between the nodes of `axis`. Rows are cheap to read, so
 * four of them give a parabola, which is dropped beside a kink, an infinite value or an end of the grid. */
static Expr *between_rows(Table *intermediate, int part, Axis axis, Expr *state) {
    Expr *cell = expr_binary(OP_CELL, axis.nodes->expr, state);
    Expr *last = expr_sub(expr_unary(OP_SIZE, axis.nodes->expr), expr_number(1));
    Expr *x[4];
    Expr *row[4];
    Expr *chord[3];
    for (int k = 0; k < 4; k++) {
        Expr *node = expr_add(cell, expr_number(k - 1));
        node = k == 0 || k == 3 ? expr_clamp(node, expr_number(0), last) : node;
        x[k] = expr_entry(axis.nodes, node);
        Expr *args[] = {expr_replace(line_at_nodes(intermediate), position_of_node(axis), node),
                        intermediate->axes.items[0].var->expr};
        row[k] = expr_refer(OP_ROW, intermediate, part, 2, args);
        if (k)
            chord[k - 1] =
                expr_mul(expr_sub(row[k], row[k - 1]), expr_div(expr_number(1), expr_sub(x[k], x[k - 1])));
    }
    Expr *curvatures[2];
    for (int k = 0; k < 2; k++)
        curvatures[k] =
            expr_mul(expr_sub(chord[k + 1], chord[k]), expr_div(expr_number(1), expr_sub(x[k + 2], x[k])));
    Expr *fraction = expr_div(expr_sub(state, x[1]), expr_sub(x[2], x[1]));
    Expr *linear = expr_add(expr_binary(OP_BLEND, expr_sub(expr_number(1), fraction), row[1]),
                            expr_binary(OP_BLEND, fraction, row[2]));
    return expr_add(linear, expr_mul(expr_mul(expr_sub(state, x[1]), expr_sub(state, x[2])),
                                     minmod(curvatures[0], curvatures[1])));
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
static Expr *interpolate_late(Unit *unit, Expr *mean) {
    Exprs cells = expr_find(mean, OP_CELL);
    vec_each (i, cells) {
        Expr *state = cells.items[i]->args[1];
        Vars shocks = vars_without(state->free, mean->free);
        Expr *weight;
        bool usable = shocks.count == 1 && !expr_depends(state, unit->table->axes.items[0].var);
        Expr *term = usable ? term_for(mean, shocks.items[0], &weight) : NULL;
        if (!term)
            continue;
        Var *node = var_new(VAR_FIELD, state->op == OP_NAMED ? ((const Var *)state->ref)->name : "node",
                            unit->table->stage->pos);
        Expr *bare = state;
        while (bare->op == OP_NAMED)
            bare = bare->args[0];
        term = expr_replace(term, bare, node->expr);
        if (expr_depends_any(term, state->free) || state->free.count < 2 || !fits_a_table(unit, term, node))
            continue;
        Axis axis = {node, cells.items[i]->args[0]->var, true};
        Table *intermediate = add_intermediate(unit, term, axis);
        Expr *read = expr_ternary(OP_WITH_SLOPE, between_rows(intermediate, PART_VALUE, axis, state),
                                  between_rows(intermediate, PART_SLOPE, axis, state),
                                  intermediate->axes.items[0].var->expr);
        return expr_bind(OP_SUM, shocks.items[0], 2,
                         (Expr *[]){count_of(mean, shocks.items[0]), expr_weigh(weight, read)});
    }
    return NULL;
}

static Expr *hoist_within(Rewrite *rewrite, Expr *e) {
    Unit *unit = rewrite->context;
    if (!e->bears_value || !expr_depends(e, unit->table->axes.items[0].var) || op_has(e->op, READS_TABLE))
        return e;
    if (!expr_is_condition(e) && e->op != OP_PICK && is_worth_a_table(unit, e)) {
        Table *intermediate = add_intermediate(unit, e, (Axis){0});
        return read_row(intermediate, line_at_nodes(intermediate));
    }
    if (is_mean(e))
        return interpolate_late(unit, e);
    /* The operands of an OP_WITH_SLOPE have no derivatives of their own. */
    return e->op == OP_WITH_SLOPE ? e : NULL;
}

Expr *pass_hoist(Unit *unit, Expr *e) {
    return unit->table->axes.count < 2 ? e : expr_rewrite_down(e, hoist_within, unit);
}

static Expr *drop_interpolation(Expr *e, void *context) {
    const Axes *axes = context;
    Expr *term;
    Expr *corner = corner_of(e, &term);
    for (int i = 0; corner && i < axes->count; i++) {
        Axis axis = axes->items[i];
        if (lowered(corner->args[0]) != expr_binary(OP_CELL, axis.nodes->expr, axis.var->expr))
            continue;
        term = expr_replace(term, corner, position_of_node(axis));
        return expr_depends(term, e->var) ? e : term;
    }
    return e;
}

Expr *pass_on_nodes(Unit *unit, Expr *e) {
    return unit->at_nodes.count ? expr_rewrite(e, drop_interpolation, &unit->at_nodes) : e;
}
