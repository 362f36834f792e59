/* Turns expressions into the statements of a function, with loop fusion.
 *
 * What all points of a block share is computed once, as a scalar. The rest is fused into vector loops, which
 * are cut only at a block call: a table read, an elementary function of the runtime, or a reduction. A body
 * is written twice. The first pass counts the uses of each node, so that the second inlines what is used once
 * and stores only what a later loop needs. */
#include "emit/c/c.h"

#include <assert.h>
#include <string.h>

enum { LONGEST_INLINED = 48 };

static const char *bracketed(const Value *operand, int least) {
    return operand->precedence < least ? format("(%s)", operand->text) : operand->text;
}

/* A comparison is an int in C, so it becomes a double to avoid integer division. */
static Value as_number(Value operand) {
    if (operand.precedence > BINDS_COMPARISON)
        return operand;
    return (Value){.text = format("(%s ? 1.0 : 0.0)", bracketed(&operand, BINDS_COMPARISON)),
                   .precedence = BINDS_ATOM};
}

static Value as_condition(Value operand) {
    if (operand.precedence <= BINDS_COMPARISON)
        return operand;
    return (Value){.text = format("%s != 0", operand.text), .precedence = BINDS_COMPARISON};
}

static Value c_call(const Expr *e, const Value *operands) {
    Strings texts = {0};
    for (int i = 0; i < e->arity; i++) {
        bool is_test = i == 0 && (e->op == OP_IFELSE || e->op == OP_GUARD);
        bool is_list = i == 0 && op_has(e->op, TAKES_ARRAY);
        vec_push(&texts, is_list ? format("&%s", operands[i].text)
                                 : (is_test ? as_condition : as_number)(operands[i]).text);
    }
    return (Value){.text = format("%s(%s)", operator_of(e->op)->c_name, join(texts, ", ")),
                   .precedence = BINDS_ATOM};
}

/* One operator in C, from the texts of its operands. */
static Value c_formula(const Expr *e, const Value *operands) {
    const Operator *row = operator_of(e->op);
    Value result = {.precedence = row->precedence};
    Value a = as_number(operands[0]);
    Value b = as_number(operands[e->arity - 1]);
    if (e->op == OP_SIZE || e->op == OP_COLUMNS) {
        result = (Value){.text = format("(double)%s.%s", a.text, row->name), .precedence = BINDS_SIGN};
    } else if (e->op == OP_NOT) {
        a = as_condition(operands[0]);
        result = (Value){.text = format("!(%s)", a.text), .precedence = BINDS_COMPARISON};
    } else if (e->op == OP_AND || e->op == OP_OR) {
        a = as_condition(operands[0]);
        b = as_condition(operands[1]);
        result.text =
            format("%s %s %s", bracketed(&a, BINDS_COMPARISON), row->c_name, bracketed(&b, BINDS_COMPARISON));
    } else if (e->op == OP_NEG) {
        result.text = format("-%s", bracketed(&a, BINDS_ATOM));
    } else if (op_has(e->op, ARITHMETIC | COMPARISON) && e->op != OP_WEIGH) {
        result.text = format("%s %s %s", bracketed(&a, row->precedence), row->c_name,
                             bracketed(&b, row->precedence + 1));
    } else {
        result = c_call(e, operands);
    }
    return result;
}

Body *write_body(Body settings, void (*write)(Body *body, const void *subject), const void *subject) {
    Body *body = NULL;
    for (int pass = 0; pass < 2; pass++) {
        body = arena_copy(&settings, sizeof settings);
        body->counting = pass == 0;
        body->varying.capacity = body->varying.count;
        body->out.depth = body->prologue.depth = 1;
        body->scope = NEW(Scope);
        claim_identifier(&body->identifiers, "i");
        claim_identifier(&body->identifiers, "n");
        write(body, subject);
        settings.usages = body->usages;
    }
    return body;
}

bool body_varies(const Body *body, const Expr *e) {
    return expr_depends_any(e, body->varying);
}

Value *body_known(const Body *body, const Expr *e) {
    for (const Scope *scope = body->scope; scope; scope = scope->outer)
        if (map_get(&scope->values, e))
            return map_get(&scope->values, e);
    return NULL;
}

static Value *remember(Body *body, const Expr *e, Value value) {
    Value *kept = arena_copy(&value, sizeof value);
    map_put(&body->scope->values, e, kept);
    return kept;
}

void body_define(Body *body, const Expr *e, const char *name, bool is_array) {
    remember(
        body, e,
        (Value){is_array ? format("%s[i]", name) : name, BINDS_ATOM, is_array ? name : NULL, NULL, NULL});
}

static const char *model_name(const Body *body, const Expr *e) {
    const char *name = body->names && e ? map_get(body->names, e) : NULL;
    return name || !e || body->in_calibration ? name : e->name;
}

/* A look-up is named after its array. */
static const char *look_up_name(const Expr *e) {
    return e && op_has(e->op, TAKES_ARRAY) ? format("%s_%s", e->args[0]->var->name, operator_of(e->op)->name)
                                           : NULL;
}

const char *body_name(Body *body, const Expr *e, const char *fallback) {
    const char *name = model_name(body, e) ? model_name(body, e) : fallback ? fallback : look_up_name(e);
    return claim_identifier(&body->identifiers, name ? name : format("t%d", ++body->temporaries));
}

void open_scope(Body *body, Exprs roots) {
    Scope *scope = NEW(Scope);
    scope->outer = body->scope;
    scope->nodes = expr_nodes(expr_list(roots));
    body->scope = scope;
}

const char *body_member(Body *body, const void *member, bool of_next_period) {
    *(of_next_period ? &body->next : &body->now) = map_get(&body->layout->eras, member);
    return format("%s->%s", of_next_period ? "next" : "now", name_in_c(body->layout, member));
}

const char *body_table(Body *body, Table *table) {
    return format("&%s", body_member(body, stored_table(table), table->original != NULL));
}

/* A kernel copies its parameters to locals first, so that the C compiler knows that no store changes them. */
static const char *parameter_text(Body *body, const Var *var) {
    const Var *own = var->original ? var->original : var;
    const char *member = body_member(body, own, var != own);
    if (body->in_calibration || holds_array(own))
        return member;
    const char *local = map_get(&body->parameters, var);
    if (!local) {
        local = claim_identifier(&body->identifiers,
                                 format("%s%s", var == own ? "" : "next_", name_in_c(body->layout, own)));
        put_line(&body->prologue, "const double %s = %s;", local, member);
        map_put(&body->parameters, var, (void *)local);
    }
    return local;
}

static const void *current_home(const Body *body) {
    return body->loop ? body->loop : body->scope;
}

static Value use_value(Body *body, const Expr *e, bool by_name) {
    if (e->op == OP_NUMBER)
        return (Value){.text = c_number(e->number), .precedence = e->number < 0 ? BINDS_SIGN : BINDS_ATOM};
    if (e->op == OP_VAR && e->var->kind == VAR_PARAMETER)
        return (Value){.text = parameter_text(body, e->var), .precedence = BINDS_ATOM};
    assert(body_known(body, e));
    Value value = *body_known(body, e);
    bool here = value.home == current_home(body) && !by_name;
    if (value.usage && body->counting)
        (*(here ? &value.usage->here : &value.usage->later))++;
    if (value.array && !here)
        return (Value){format("%s[i]", value.array), BINDS_ATOM, value.array, NULL, NULL};
    return value;
}

static Usage *next_usage(Body *body) {
    if (body->counting)
        vec_push(&body->usages, NEW(Usage));
    return body->usages.items[body->usages_met++];
}

static bool is_available(const Body *body, const Expr *e) {
    return !e->arity || body_known(body, e);
}

static Value formula_of(Body *body, const Expr *e) {
    Value operands[3] = {{0}};
    for (int i = 0; i < e->arity; i++)
        operands[i] = use_value(body, e->args[i], false);
    if (e->op == OP_AT && !body->loop)
        return (Value){.text = format("ddsl_one_entry(&%s, %s, %s)", operands[0].text, operands[1].text,
                                      operands[2].text),
                       .precedence = BINDS_ATOM};
    if (e->op != OP_STORED)
        return c_formula(e, operands);
    return (Value){.text = format("ddsl_stored(%s, %s, %s)", body_table(body, e->ref), operands[0].text,
                                  operands[1].text),
                   .precedence = BINDS_ATOM};
}

/* Writes one pointwise node, whose operands are known. Arrays are declared in `before`. */
static void compute_node(Body *body, const Expr *e, Writer *before) {
    Value value = formula_of(body, e);
    value.home = current_home(body);
    Usage *usage = value.usage = next_usage(body);
    bool has_name = model_name(body, e);
    if (body->counting) {
        value = (Value){"t", BINDS_ATOM, before ? "t" : NULL, value.home, usage};
    } else if (before && usage->later) {
        value.array = body_name(body, e, NULL);
        put_line(before, "ddsl_block %s;", value.array);
        put_line(&body->out, "%s[i] = %s;", value.array, value.text);
        value = (Value){format("%s[i]", value.array), BINDS_ATOM, value.array, value.home, usage};
    } else if (usage->later || usage->here > 1 ||
               (usage->here && (has_name || strlen(value.text) > LONGEST_INLINED))) {
        const char *name = body_name(body, e, NULL);
        bool is_test = expr_is_condition(e) && before;
        put_line(&body->out, "const %s %s = %s;", is_test ? "bool" : "double", name, value.text);
        value = (Value){name, is_test ? BINDS_COMPARISON : BINDS_ATOM, NULL, value.home, usage};
    }
    remember(body, e, value);
}

/* Writes the block calls in `e`, and every node that does not vary, so that the rest is one vector loop. */
static void prepare(Body *body, Map *seen, Expr *e) {
    if (is_available(body, e) || !map_add(seen, e))
        return;
    if (is_block_call(body, e)) {
        write_block_call(body, e);
        return;
    }
    for (int i = 0; i < e->arity; i++)
        prepare(body, seen, e->args[i]);
    if (!body_varies(body, e) && !is_available(body, e))
        compute_node(body, e, NULL);
}

static void compute_in_loop(Body *body, Expr *e, Writer *before) {
    if (is_available(body, e))
        return;
    for (int i = 0; i < e->arity; i++)
        compute_in_loop(body, e->args[i], before);
    compute_node(body, e, before);
}

static bool is_in_place(const Body *body, Store store) {
    const Value *known = body_known(body, store.value);
    return known && known->array == store.place;
}

/* One vector loop, if any is needed, that computes `nodes` and makes the stores to arrays. */
static void write_loop(Body *body, Exprs nodes, Stores stores) {
    Map seen = {0};
    vec_each (i, nodes)
        prepare(body, &seen, nodes.items[i]);
    Writer before = body->out;
    body->out = (Writer){.depth = before.depth + 1};
    body->loop = NEW(char);
    vec_each (i, nodes)
        compute_in_loop(body, nodes.items[i], &before);
    vec_each (i, stores)
        if (stores.items[i].to_array && !is_in_place(body, stores.items[i]))
            put_line(&body->out, "%s[i] = %s;", stores.items[i].place,
                     use_value(body, stores.items[i].value, false).text);
    body->loop = NULL;
    const char *inside = text_string(&body->out.text);
    body->out = before;
    if (!inside[0])
        return;
    bool one_line = !strchr(inside, '\n')[1];
    put_line(&body->out, "%s%s",
             body->span ? format("DDSL_EACH_POINT_OF (i, %s)", body->span) : "DDSL_EACH_POINT (i, n)",
             one_line ? "" : " {");
    text_add(&body->out.text, "%s", inside);
    if (!one_line)
        put_line(&body->out, "}");
}

void body_keep(Body *body, Exprs nodes) {
    write_loop(body, nodes, (Stores){0});
    vec_each (i, nodes)
        if (nodes.items[i]->arity)
            use_value(body, nodes.items[i], true);
}

const char *body_number(Body *body, Expr *e) {
    prepare(body, &(Map){0}, e);
    return use_value(body, e, false).text;
}

const char *body_pointer(Body *body, Expr *e) {
    Value value = use_value(body, e, true);
    return body_varies(body, e) ? value.array : format("(const double[]){%s}", value.text);
}

const char *body_length(const Body *body) {
    return body->span ? format("%s.end - %s.first", body->span, body->span) : "n";
}

const char *body_start(const Body *body, const char *block) {
    return body->span ? format("%s + %s.first", block, body->span) : block;
}

void body_store(Body *body, Stores stores) {
    Exprs values = {0};
    vec_each (i, stores)
        vec_push(&values, stores.items[i].value);
    write_loop(body, values, stores);
    vec_each (i, stores)
        if (!stores.items[i].to_array)
            put_line(&body->out, "%s = %s;", stores.items[i].place,
                     use_value(body, stores.items[i].value, false).text);
}
