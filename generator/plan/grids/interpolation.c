/* The expressions that read a table between its nodes. The runtime interpolates along a line. Between lines
 * it is multilinear interpolation, written as an ordinary sum over the two sides of the cell on each real
 * axis,
 *
 *     f(x, y) = (1 - t)*f(x, y_j) + t*f(x, y_j+1),  t = (y - y_j)/(y_j+1 - y_j),
 *
 * so that derivatives and the emitter know nothing of dimensions. */
#include "plan/grids/grids.h"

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

/* The number of a line, or -1 where a finite state is no member of its set. */
static Expr *unless_missing(const Table *table, Expr *line) {
    for (int i = 1; i < table->axes.count && table->axes.count > 2 && !table->is_intermediate; i++)
        if (position_on(table->axes.items[i])->op == OP_POSITION && !table->axes.items[i].real)
            line = expr_ifelse(expr_binary(OP_LT, position_on(table->axes.items[i]), expr_number(0)),
                               expr_number(-1), line);
    return line;
}

Expr *position_of_node(Axis axis) {
    if (!axis.real)
        return position_on(axis);
    /* Not OP_POSITION, since the nodes of a grid may be closer than its tolerance. */
    Expr *cell = expr_binary(OP_CELL, axis.nodes->expr, axis.var->expr);
    return expr_add(cell, expr_binary(OP_LT, expr_entry(axis.nodes, cell), axis.var->expr));
}

Expr *line_at_nodes(const Table *table) {
    Expr *line = expr_number(0);
    for (int i = 1; i < table->axes.count; i++)
        line = extend_line(line, table->axes.items[i], position_of_node(table->axes.items[i]));
    return line;
}

Expr *across_lines(const Table *table, Expr *on_line, Var *line, Var *along, Expr *x) {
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
            loop_new(LOOP_INTERNAL, format("%s_side", axis.var->name), table->stage, expr_number(2));
        Expr *cell = expr_binary(OP_CELL, axis.nodes->expr, axis.var->expr);
        Expr *left = expr_entry(axis.nodes, cell);
        Expr *right = expr_entry(axis.nodes, expr_add(cell, expr_number(1)));
        Expr *fraction = expr_div(expr_sub(axis.var->expr, left), expr_sub(right, left));
        Expr *node = expr_binary(OP_CORNER, cell, corner->index->expr);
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

Expr *corner_of(Expr *e, Expr **term) {
    if (e->op != OP_SUM || e->args[1]->op != OP_BLEND)
        return NULL;
    *term = e->args[1]->args[1];
    Exprs corners = expr_find(*term, OP_CORNER);
    vec_each (i, corners)
        if (corners.items[i]->args[1] == e->var->expr)
            return corners.items[i];
    return NULL;
}

Expr *table_value(Table *table) {
    Var *line = line_variable();
    Var *along = line_variable();
    Expr *args[] = {line->expr, along->expr};
    if (!table_is_smooth(table)) {
        Expr *position = table->axes.count ? position_on(table->axes.items[0]) : expr_number(0);
        return across_lines(table, expr_refer(OP_STORED, table, PART_VALUE, 2, args), line, along, position);
    }
    Expr *value = expr_ternary(OP_WITH_SLOPE, expr_refer(OP_READ, table, PART_VALUE, 2, args),
                               expr_refer(OP_READ, table, PART_SLOPE, 2, args), along->expr);
    return across_lines(table, value, line, along, table->axes.items[0].var->expr);
}

Expr *arrival_as_read(StagePlan *stage) {
    return stage->arrival_table ? table_value(stage->arrival_table) : stage->arrival;
}
