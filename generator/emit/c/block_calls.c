/* The calls of the runtime that work on a whole block: elementary functions and table reads. As calls, they
 * keep generated code plain C11, and let the runtime choose an instruction set and an exponent's fast path
 * once a block. */
#include "emit/c/c.h"

#include <math.h>

static bool is_look_up(const Expr *e) {
    return e->op == OP_POSITION || e->op == OP_CELL;
}

bool is_block_call(const Body *body, const Expr *e) {
    if (operator_of(e->op)->c_block)
        return body_varies(body, e->args[0]) && (e->arity == 1 || !body_varies(body, e->args[1]));
    return (is_look_up(e) && body_varies(body, e)) || op_has(e->op, REDUCTION | BLOCK_CALL);
}

static Exprs operands_of(const Expr *e) {
    return (Exprs){e->args, e->arity, e->arity};
}

/* Declares where a call puts `e`, and returns the pointer to pass. */
static const char *declare_result(Body *body, const Expr *e, const char *name) {
    bool varies = body_varies(body, e);
    const char *output = varies ? map_get(&body->outputs, e) : NULL;
    if (output) {
        body_define(body, e, output, true);
        return body_start(body, output);
    }
    name = body_name(body, e, name);
    put_line(&body->out, "%s %s;", varies ? "ddsl_block" : "double", name);
    body_define(body, e, name, varies);
    return varies ? body_start(body, name) : format("&%s", name);
}

static void write_function(Body *body, Expr *e) {
    const char *x = body_pointer(body, e->args[0]);
    const char *exponent = e->arity == 2 ? format("%s, ", body_number(body, e->args[1])) : "";
    const char *name = e->args[0]->op == OP_READ || e->args[0]->op == OP_VAR
                           ? format("%s_%s", e->op == OP_POW ? "pow" : operator_of(e->op)->name, x)
                           : NULL;
    const char *result = declare_result(body, e, name);
    put_line(&body->out, "%s(%s, %s, %s%s);", operator_of(e->op)->c_block, body_length(body),
             body_start(body, x), exponent, result);
}

static void write_look_up(Body *body, Expr *e) {
    const char *x = body_pointer(body, e->args[1]);
    const char *members = body_number(body, e->args[0]);
    put_line(&body->out, "%s_block(&%s, %s, %s, %s);", operator_of(e->op)->c_name, members, body_length(body),
             body_start(body, x), declare_result(body, e, NULL));
}

/* A pointer to the values of `operand`. A scalar is copied to a whole block if `call` varies. */
static const char *block_of(Body *body, Expr *operand, const Expr *call) {
    if (!body_varies(body, call))
        return body_pointer(body, operand);
    if (body_varies(body, operand))
        return body_start(body, body_pointer(body, operand));
    const char *name = body_name(body, NULL, NULL);
    Stores stores = {0};
    put_line(&body->out, "ddsl_block %s;", name);
    vec_push(&stores, (Store){name, true, operand});
    body_store(body, stores);
    return body_start(body, name);
}

static Expr *part_of(Expr *read, int part) {
    return expr_refer(read->op, read->ref, part, read->arity, read->args);
}

static bool is_wanted(const Body *body, Expr *read, int part) {
    return read->part == part || exprs_contain(body->scope->nodes, part_of(read, part));
}

static void write_read(Body *body, Expr *e) {
    Table *table = e->ref;
    bool scattered = body_varies(body, e->args[0]);
    bool is_policy = table->kind == TABLE_EGM;
    Strings args = {0};
    if (is_policy)
        vec_push(&args, "call");
    vec_push(&args, body_table(body, table));
    vec_push(&args, scattered ? block_of(body, e->args[0], e) : body_number(body, e->args[0]));
    vec_push(&args, body_varies(body, e) ? body_length(body) : "1");
    vec_push(&args, block_of(body, e->args[1], e));
    if (is_policy) {
        bool with_value = is_wanted(body, e, PART_VALUE) || is_wanted(body, e, PART_GAIN);
        vec_push(&args, declare_result(body, part_of(e, PART_CONTROL),
                                       format("%s_%s", table->egm.control->name, table->name)));
        vec_push(&args, with_value ? declare_result(body, part_of(e, PART_VALUE), "level") : "NULL");
        vec_push(&args, with_value ? declare_result(body, part_of(e, PART_GAIN), "gain") : "NULL");
    } else {
        vec_push(&args, declare_result(body, part_of(e, PART_VALUE), table->name));
        vec_push(&args, is_wanted(body, e, PART_SLOPE)
                            ? declare_result(body, part_of(e, PART_SLOPE), format("d_%s", table->name))
                            : "NULL");
    }
    put_list(&body->out,
             format("ddsl_read_%s%s(", is_policy ? "policy" : "value", scattered ? "_scattered" : ""), args,
             ");");
}

static void write_row(Body *body, Expr *e) {
    const char *part = e->part == PART_VALUE ? "value" : "slope";
    const char *table = body_member(body, e->ref, false);
    const char *line = body_number(body, e->args[0]);
    const char *name = body_name(body, e, format("shared_%s", part));
    put_line(&body->out, "const double *%s = ddsl_shared_row(call, &%s, %s.%s, %s);", name, table, table,
             part, line);
    body_define(body, e, name, true);
}

static void write_search(Body *body, Expr *e) {
    Table *table = e->ref;
    Strings states = {0};
    Strings found = {0};
    for (int i = 0; i < e->arity; i++)
        vec_push(&states, block_of(body, e->args[i], e));
    vec_push(&found, declare_result(body, part_of(e, PART_VALUE), "maximum"));
    vec_each (i, table->search.fractions)
        vec_push(&found, declare_result(body, part_of(e, PART_FIRST_FRACTION + i),
                                        table->search.fractions.items[i]->name));
    put_line(&body->out, "ddsl_search_at(call, %s, %s, (const double *const[]){%s},", body_table(body, table),
             body_varies(body, e) ? "n" : "1", join(states, ", "));
    put_line(&body->out, "               (double *const[]){%s});", join(found, ", "));
}

static void write_value_bounds(Body *body, Expr *e) {
    static const char *const names[] = {
        [BOUND_LOW] = "low", [BOUND_HIGH] = "high", [BOUND_LEAST_SLOPE] = "least_slope"};
    Strings args = {0};
    vec_push(&args, body_table(body, e->ref));
    for (int i = 0; i < e->arity; i++) {
        vec_push(&args, block_of(body, e->args[i], e));
        if (i == 0)
            vec_push(&args, body_length(body));
    }
    for (int part = 0; part < COUNT_OF(names); part++)
        vec_push(&args, declare_result(body, part_of(e, part), names[part]));
    put_list(&body->out, "ddsl_read_outline(", args, ");");
}

/* Calls ddsl_screen_options, and defines every part of the OP_PRUNE as the resulting ddsl_screen. */
static void write_pruning(Body *body, Expr *e) {
    const Pruning *pruning = e->ref;
    const char *name = body_name(body, NULL, "pruning");
    Strings contenders = {0};
    Strings fixed = {0};
    vec_each (i, pruning->bounds) {
        vec_push(&contenders, format("{%s, %s}", name_in_c(body->layout, pruning->bounds.items[i]),
                                     body_number(body, e->args[i])));
        body_define(body, part_of(e, i), name, false);
    }
    for (int i = contenders.count + 1; i < e->arity; i++)
        vec_push(&fixed, body_number(body, e->args[i]));
    put_line(&body->out, "ddsl_screen %s;", name);
    put_list(&body->out,
             format("ddsl_screen_options(call, %s, %s, %d, (const ddsl_contender[]){",
                    body_pointer(body, e->args[contenders.count]), c_array("const double", fixed),
                    contenders.count),
             contenders, format("}, &%s);", name));
}

void write_block_call(Body *body, Expr *e) {
    if (op_has(e->op, REDUCTION)) {
        write_reduction(body, e);
        return;
    }
    body_keep(body, operands_of(e));
    if (body_known(body, e))
        return;
    if (e->op == OP_READ)
        write_read(body, e);
    else if (is_look_up(e))
        write_look_up(body, e);
    else if (e->op == OP_ROW)
        write_row(body, e);
    else if (e->op == OP_SEARCH)
        write_search(body, e);
    else if (e->op == OP_VALUE_BOUNDS)
        write_value_bounds(body, e);
    else if (e->op == OP_PRUNE)
        write_pruning(body, e);
    else
        write_function(body, e);
}
