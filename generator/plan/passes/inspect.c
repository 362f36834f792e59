/* The verifier, which runs after every pass, and the listing that --dump prints. */
#include "plan/passes/passes.h"

#include <string.h>

static const char *defect_of_node(const Expr *e, Form form) {
    const Operator *row = operator_of(e->op);
    if (!(row->forms & form))
        return "does not belong to this form";
    if (row->arity >= 0 && row->arity != e->arity)
        return "has the wrong number of operands";
    if (op_has(e->op, HAS_REF) != (e->ref != NULL))
        return "has a wrong reference";
    if (op_has(e->op, REDUCTION) && (!e->var || !e->var->loop || expr_depends(e->args[0], e->var)))
        return "has no proper loop";
    if (op_has(e->op, TAKES_ARRAY) && (e->args[0]->op != OP_VAR || e->args[0]->var->kind != VAR_PARAMETER))
        return "is not of an array";
    const Table *table = op_has(e->op, READS_TABLE) ? e->ref : NULL;
    if (table && (e->op == OP_ROW) != table->is_intermediate)
        return "is the wrong read for its table";
    return NULL;
}

/* Whether the code that runs the unit supplies the variable. */
static bool is_in_scope(const Unit *unit, const Var *var) {
    if (unit->kernel)
        return vars_contain(unit->kernel->fixed, var) || vars_contain(unit->kernel->inputs, var);
    if (unit->table)
        return axis_of(unit->table, var) || vars_contain(unit->table->search.fractions, var) ||
               var == unit->table->search.control;
    return unit->kind != UNIT_STAGE || var->kind != VAR_INDEX;
}

const char *verify(const Unit *unit, Expr *e, Form form) {
    vec_each (i, e->free)
        if (!is_in_scope(unit, e->free.items[i]))
            return format("nothing binds `%s`", e->free.items[i]->name);
    ArenaMark mark = arena_mark();
    Exprs nodes = expr_nodes(e);
    for (int i = 0; i < nodes.count - (e->op == OP_LIST); i++)
        if (defect_of_node(nodes.items[i], form))
            return format("the operator `%s` %s, in `%s`", operator_of(nodes.items[i]->op)->name,
                          defect_of_node(nodes.items[i], form), expr_text(nodes.items[i]));
    arena_rewind(mark);
    return NULL;
}

/* The name of a call, with what its `ref` and `part` say. A prime marks the next period. */
static const char *call_name(const Expr *e) {
    static const char *const parts[] = {
        [PART_VALUE] = "value", [PART_SLOPE] = "slope", [PART_CONTROL] = "control", [PART_GAIN] = "gain"};
    const char *name = operator_of(e->op)->name;
    if (!e->ref)
        return e->var ? format("%s_{%s%s}", name, e->var->name, e->var->original ? "'" : "") : name;
    if (op_has(e->op, READS_TABLE)) {
        const Table *table = e->ref;
        bool is_numbered = e->op == OP_VALUE_BOUNDS || e->part >= PART_FIRST_FRACTION;
        return format("%s{%s%s.%s}", name, table->name, table->original ? "'" : "",
                      is_numbered ? format("%d", e->part) : parts[e->part]);
    }
    if (e->op == OP_NEXT && ((const Branch *)e->ref)->label)
        return format("%s[%s]", name, ((const Branch *)e->ref)->label);
    if (e->op == OP_NAMED || e->op == OP_DERIVATIVE)
        return format("%s{%s%s}", name, e->part ? "d" : "", ((const Var *)e->ref)->name);
    return name;
}

static const char *dump_text(void *context, const Expr *e) {
    if (map_get(context, e) || e->op == OP_VAR)
        return e->op == OP_VAR ? format("%s%s", e->var->name, e->var->original ? "'" : "")
                               : map_get(context, e);
    if (!e->ref && !e->var && !op_has(e->op, ANNOTATION))
        return NULL;
    Strings operands = {0};
    for (int i = 0; i < e->arity; i++)
        vec_push(&operands, expr_text_with(e->args[i], dump_text, context));
    return format("%s(%s)", call_name(e), join(operands, ", "));
}

/* One assignment for each node that is used twice or is long, and then one for each formula. */
static void list_formulas(Text *out, Exprs formulas, Strings names) {
    enum { LONGEST_INLINE = 60 };
    Exprs nodes = expr_nodes(expr_list(formulas));
    Map used = {0}, shared = {0}, temporaries = {0};
    vec_each (i, nodes)
        for (int k = 0; k < nodes.items[i]->arity; k++)
            map_put(map_get(&used, nodes.items[i]->args[k]) ? &shared : &used, nodes.items[i]->args[k], out);
    for (int i = 0; i < nodes.count - 1; i++) {
        const char *text = expr_text_with(nodes.items[i], dump_text, &temporaries);
        if (!nodes.items[i]->arity ||
            (!map_get(&shared, nodes.items[i]) &&
             (strlen(text) <= LONGEST_INLINE || exprs_contain(formulas, nodes.items[i]))))
            continue;
        const char *name = format("%%%d", temporaries.count + 1);
        text_add(out, "  %s = %s\n", name, text);
        map_put(&temporaries, nodes.items[i], (void *)name);
    }
    vec_each (i, formulas)
        text_add(out, "  %s = %s\n", names.items[i],
                 expr_text_with(formulas.items[i], dump_text, &temporaries));
}

static const char *table_heading(const Table *table) {
    Strings axes = {0};
    vec_each (i, table->axes)
        vec_push(&axes, format("%s in %s", table->axes.items[i].var->name, table->axes.items[i].nodes->name));
    return format("%s(%s)%s%s", table->name, join(axes, ", "), table->stored_as ? ", stored as " : "",
                  table->stored_as ? table->stored_as->name : "");
}

const char *dump(const Unit *unit, Expr *e) {
    Text out = {0};
    Exprs formulas = {0};
    Strings names = {0};
    for (int i = 0; i < (e->op == OP_LIST ? e->arity : 1); i++) {
        vec_push(&formulas, e->op == OP_LIST ? e->args[i] : e);
        vec_push(&names, unit->kernel         ? unit->kernel->output_names.items[i]
                         : unit->stage        ? (i ? "V[<]" : "V")
                         : unit->tables.count ? table_heading(unit->tables.items[i])
                                              : "result");
    }
    Tables made = unit->stage ? unit->stage->tables : unit->new_tables;
    vec_each (i, made) {
        vec_push(&formulas, made.items[i]->formula);
        vec_push(&names, format("table %s", table_heading(made.items[i])));
    }
    if (unit->table || unit->kind == UNIT_POINT)
        text_add(&out, "%s %s, before %s\n", unit->table ? "table" : "formula",
                 unit->table ? table_heading(unit->table) : unit->name,
                 unit->next == NEXT_SAME_ERA ? "a like period" : "an unlike period or the end");
    else
        text_add(&out, "%s %s\n", unit->kernel ? "kernel" : unit->stage ? "stage" : "period", unit->name);
    list_formulas(&out, formulas, names);
    return text_string(&out);
}
