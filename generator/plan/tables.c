#include "plan/tables.h"

#include "algebra/algebra.h"
#include "ddsl/table.h"
#include "plan/grids.h"
#include "plan/loops.h"
#include "plan/quantities.h"

const Parameter *grid_recipe(const Var *nodes) {
    const Parameter *grid = nodes->parameter;
    while (grid->recipe == RECIPE_CALL && grid->args.items[0]->op == OP_VAR && grid->args.items[0]->var->rows)
        grid = grid->args.items[0]->var->parameter;
    return same_string(grid->function, "ddsl_grid") ? grid : NULL;
}

bool table_is_smooth(const Table *table) {
    return table->axes.count && table->axes.items[0].real;
}

Table *stored_table(Table *table) {
    table = table->original ? table->original : table;
    return table->stored_as ? table->stored_as : table;
}

const Axis *axis_of(const Table *table, const Var *var) {
    vec_each (i, table->axes)
        if (table->axes.items[i].var == var)
            return &table->axes.items[i];
    return NULL;
}

Table *table_new(TableKind kind, Stage *stage, const char *name, const char *purpose, Axes axes) {
    if (axes.count > DDSL_MAX_AXES)
        error_at(stage->bellman_pos, "stage `%s` needs a table over %d states, and the most is %d",
                 stage->name, axes.count, DDSL_MAX_AXES);
    Table *table = NEW(Table);
    *table = (Table){.kind = kind, .name = name, .purpose = purpose, .stage = stage, .axes = axes};
    return table;
}

void add_axes_across(Plan *plan, Axes *axes, Vars vars) {
    int first = axes->count;
    vec_each (i, vars) {
        Axis axis = axis_for(plan, vars.items[i], GRID_ACROSS);
        vec_push(axes, axis);
        /* In the order of their grids, so that equal tables of different stages look equal. */
        for (int k = axes->count - 1; k > first && axes->items[k - 1].nodes->id > axis.nodes->id; k--) {
            axes->items[k] = axes->items[k - 1];
            axes->items[k - 1] = axis;
        }
    }
}

/* Interpolation along a line is of a higher order, so it goes to the state that needs it most: a real one
 * that choices move, with a floor and no ceiling, and with many nodes. */
static double fitness_along(Plan *plan, Var *var) {
    Axis axis = axis_for(plan, var, GRID_ACROSS);
    if (!axis.real || var->domain->kind != DOMAIN_REAL)
        return axis.real ? 0 : axis.nodes->rows * 1e-9 + 1e-3;
    double fitness = axis.nodes->rows * (var->range.hi > 1e300 ? 4 : 1);
    return shock_behind(plan, var) ? 1 + fitness * 1e-9 : 2 + fitness;
}

Axes axes_along_best(Plan *plan, Vars vars) {
    Axes axes = {0};
    Var *best = NULL;
    vec_each (i, vars)
        if (!best || fitness_along(plan, vars.items[i]) > fitness_along(plan, best))
            best = vars.items[i];
    Vars others = {0};
    vec_each (i, vars)
        if (vars.items[i] != best)
            vec_push(&others, vars.items[i]);
    if (best)
        vec_push(&axes, axis_for(plan, best, GRID_ALONG));
    add_axes_across(plan, &axes, others);
    return axes;
}

Table *tabulate(Plan *plan, Stage *stage, const char *name, const char *purpose, Expr *formula) {
    Table *table = table_new(TABLE_VALUE, stage, name, purpose, axes_along_best(plan, formula->free));
    table->formula = formula;
    return table;
}

Var *line_variable(void) {
    return var_new(VAR_FIELD, "line", (Pos){0});
}

static Expr *position_on(Axis axis) {
    return axis.var->kind == VAR_INDEX ? axis.var->expr
                                       : expr_binary(OP_POSITION, axis.nodes->expr, axis.var->expr);
}

/* Adds one more axis to the number of a line. */
static Expr *extend_line(Expr *line, Axis axis, Expr *position) {
    return expr_add(expr_mul(line, expr_unary(OP_SIZE, axis.nodes->expr)), position);
}

static Expr *unless_missing(const Table *table, Expr *line) {
    for (int i = 1; i < table->axes.count && table->axes.count > 2 && !table->helper; i++)
        if (position_on(table->axes.items[i])->op == OP_POSITION && !table->axes.items[i].real)
            line = expr_ifelse(expr_binary(OP_LT, position_on(table->axes.items[i]), expr_number(0)),
                               expr_number(-1), line);
    return line;
}

Expr *position_of_node(Axis axis) {
    if (!axis.real)
        return position_on(axis);
    /* Nodes may be closer than a set's tolerance. */
    Expr *cell = expr_binary(OP_CELL, axis.nodes->expr, axis.var->expr);
    return expr_add(cell, expr_binary(OP_LT, expr_entry(axis.nodes, cell), axis.var->expr));
}

Expr *line_at_nodes(const Table *table) {
    Expr *line = expr_number(0);
    for (int i = 1; i < table->axes.count; i++)
        line = extend_line(line, table->axes.items[i], position_of_node(table->axes.items[i]));
    return line;
}

Expr *across_lines(Plan *plan, const Table *table, Expr *on_line, Var *line, Var *along, Expr *x) {
    Expr *number = expr_number(0);
    Assignments values = {0};
    Loops corners = {0};
    for (int i = 1; i < table->axes.count; i++) {
        Axis axis = table->axes.items[i];
        if (!axis.real) {
            number = extend_line(number, axis, position_on(axis));
            continue;
        }
        Loop *corner =
            loop_new(plan, LOOP_INTERNAL, format("%s_side", axis.var->name), table->stage, expr_number(2));
        Expr *cell = expr_binary(OP_CELL, axis.nodes->expr, axis.var->expr);
        Expr *left = expr_entry(axis.nodes, cell);
        Expr *right = expr_entry(axis.nodes, expr_add(cell, expr_number(1)));
        Expr *fraction = expr_div(expr_sub(axis.var->expr, left), expr_sub(right, left));
        Expr *node = expr_add(cell, corner->index->expr);
        corner->weight = expr_ifelse(corner->index->expr, fraction, expr_sub(expr_number(1), fraction));
        number = extend_line(number, axis, node);
        vec_push(&values, (Assignment){axis.var, expr_entry(axis.nodes, node)});
        vec_push(&corners, corner);
    }
    vec_push(&values, (Assignment){line, unless_missing(table, number)});
    vec_push(&values, (Assignment){along, x});
    Expr *e = assign_all(on_line, values);
    for (int i = corners.count - 1; i >= 0; i--) {
        const Loop *corner = corners.items[i];
        e = expr_bind(OP_SUM, corner->index, 2,
                      (Expr *[]){corner->index->count, expr_binary(OP_BLEND, corner->weight, e)});
    }
    return e;
}

Expr *table_value(Plan *plan, Table *table) {
    Var *line = line_variable();
    Var *along = line_variable();
    Expr *args[] = {line->expr, along->expr};
    if (!table_is_smooth(table)) {
        Expr *position = table->axes.count ? position_on(table->axes.items[0]) : expr_number(0);
        return across_lines(plan, table, expr_refer(OP_STORED, table, PART_VALUE, 2, args), line, along,
                            position);
    }
    Expr *value = expr_ternary(OP_WITH_SLOPE, expr_refer(OP_READ, table, PART_VALUE, 2, args),
                               expr_refer(OP_READ, table, PART_SLOPE, 2, args), along->expr);
    return across_lines(plan, table, value, line, along, table->axes.items[0].var->expr);
}
