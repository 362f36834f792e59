/* The pass `merge-tables`: common subexpression elimination for whole EGM tables. Stages that face the same
 * choice share one table, as keeping a good and having just bought it do. A table may also be a slice of
 * another, as renting is of owning a house of size 0. The pass `redirect` then points the reads at the table
 * that is stored. */
#include "plan/passes/passes.h"

enum { MOST_MEMBERS_TRIED = 16 };

/* Everything that defines a table, in the variables of `like`, so that equal tables have one signature. The
 * axis `omitted`, unless 0, is fixed at `member`. */
static Expr *signature(Plan *plan, const Table *table, const Table *like, int omitted, Expr *member) {
    Exprs parts = {0};
    Assignments renamed = {0};
    vec_each (i, table->axes) {
        bool is_omitted = omitted && i == omitted;
        if (!is_omitted)
            vec_push(&parts, table->axes.items[i].nodes->expr);
        vec_push(&renamed, (Assignment){table->axes.items[i].var,
                                        is_omitted ? member : like->axes.items[parts.count - 1].var->expr});
    }
    vec_push(&renamed, (Assignment){table->egm.control, like->egm.control->expr});
    Exprs limits = egm_limits(&table->egm);
    vec_append(&parts, limits);
    vec_push(&parts, table->egm.spending);
    for (NextKind kind = 0; kind < NEXT_KINDS; kind++)
        if (era_has_kind(table->stage->era, kind))
            vec_push(&parts, inline_perches(plan, table->formula, kind));
    Expr *all = assign_all(expr_list(parts), renamed);
    Expr *reward = expr_simplify(assign_all(table->egm.reward, renamed));
    return lowered(expr_binary(OP_LIST, all, reward));
}

/* The leading members of a set that no calibration can move. */
static Exprs certain_members(const Var *nodes) {
    const Parameter *set = nodes->parameter;
    Exprs members = {0};
    for (int i = 0; !set->settable && i < nodes->rows && i < MOST_MEMBERS_TRIED; i++) {
        if (set->recipe == RECIPE_LIST)
            vec_push(&members, set->args.items[i]);
        else if (set->recipe == RECIPE_RANGE && (i == 0 || set->args.items[1]->op == OP_NUMBER) &&
                 set->args.items[0]->op == OP_NUMBER)
            vec_push(&members, expr_number(set->args.items[0]->number + i));
        else if (set->recipe == RECIPE_LINSPACE && i == 0)
            vec_push(&members, set->args.items[0]);
    }
    return members;
}

static bool is_slice_of(Plan *plan, Table *table, Expr *own, const Table *other) {
    if (other->axes.count == table->axes.count)
        return signature(plan, other, table, 0, NULL) == own;
    for (int axis = 1; other->axes.count == table->axes.count + 1 && axis < other->axes.count; axis++) {
        Exprs members =
            other->axes.items[axis].real ? (Exprs){0} : certain_members(other->axes.items[axis].nodes);
        vec_each (i, members)
            if (signature(plan, other, table, axis, members.items[i]) == own) {
                table->slice = (Slice){axis, i};
                return true;
            }
    }
    return false;
}

/* Whether the table may be filled before any other of its period. */
static bool reads_only_next_period(const Table *table) {
    Exprs perches = expr_find(table->formula, OP_NEXT);
    vec_each (i, perches)
        if (!((const Branch *)perches.items[i]->ref)->leaves_period)
            return false;
    return !expr_find(table->formula, OP_READ).count && !expr_find(table->formula, OP_STORED).count;
}

static void merge_table(Plan *plan, Tables tables, int number, int axis_count) {
    Table *table = tables.items[number];
    Expr *own = NULL;
    vec_each (i, tables) {
        Table *other = tables.items[i];
        if (other->kind != TABLE_EGM || other->stored_as || other->axes.count != axis_count ||
            other->axes.items[0].nodes != table->axes.items[0].nodes ||
            (i >= number && (axis_count == table->axes.count || !reads_only_next_period(other))))
            continue;
        own = own ? own : signature(plan, table, table, 0, NULL);
        if (is_slice_of(plan, table, own, other)) {
            table->stored_as = other;
            vec_push(&other->aliases, table);
            return;
        }
    }
}

Expr *pass_merge_tables(Unit *unit, Expr *e) {
    for (int more_axes = 0; more_axes < 2; more_axes++)
        vec_each (i, unit->tables) {
            const Table *table = unit->tables.items[i];
            if (table->kind == TABLE_EGM && !table->stored_as && !table->aliases.count)
                merge_table(unit->plan, unit->tables, i, table->axes.count + more_axes);
        }
    return e;
}

/* A read of a slice, with its line numbered as in the whole table. */
static Expr *renumber_line(Expr *read, void *context) {
    (void)context;
    const Table *seen = read->op == OP_READ || read->op == OP_VALUE_BOUNDS ? read->ref : NULL;
    const Table *table = seen && seen->original ? seen->original : seen;
    if (!table || !table->slice.axis)
        return read;
    Expr *inner = expr_number(1); /* the lines for each member */
    Expr *members = NULL;
    for (int i = table->slice.axis; i < table->stored_as->axes.count; i++) {
        Var *nodes = table->stored_as->axes.items[i].nodes;
        Expr *size = expr_unary(OP_SIZE, (seen == table ? nodes : next_period_var(nodes))->expr);
        inner = members ? expr_mul(inner, size) : inner;
        members = members ? members : size;
    }
    Expr *line = read->args[0];
    Expr *skipped = expr_number(table->slice.position);
    if (table->slice.axis > 1)
        skipped = expr_add(skipped,
                           expr_mul(expr_unary(OP_FLOOR, expr_div(expr_add(line, expr_number(0.5)), inner)),
                                    expr_sub(members, expr_number(1))));
    if (expr_is(skipped, 0))
        return read;
    return expr_with_operand(read, 0,
                             expr_ifelse(expr_binary(OP_LE, expr_number(0), line),
                                         expr_add(line, expr_mul(skipped, inner)), line));
}

Expr *pass_redirect(Unit *unit, Expr *e) {
    return expr_rewrite(e, renumber_line, unit);
}
