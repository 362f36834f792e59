/* Lowers arithmetic and calls, and reports errors. Functions are inlined, within limits on size and depth. */
#include "model/calibrate/calibrate.h"

#include <math.h>
#include <string.h>

/* Lowers a scalar. `domain` receives the domain of a name, and stays NULL for any other expression. */
static Expr *lower_typed(const Scope *scope, Syntax *syntax, const Domain **domain);

Scope stage_scope(StageBuilder *stage, Place place) {
    return (Scope){.era = stage->era, .stage = stage, .place = place};
}

Scope open_stage_scope(StageBuilder *stage, Place place) {
    return (Scope){.era = stage->era, .stage = stage, .place = place, .is_open = true};
}

bool has_variables(const Scope *scope) {
    return scope->place == PLACE_ARRIVAL || scope->place == PLACE_DECISION;
}

Expr *poison(const Scope *scope) {
    if (scope->function && !scope->hint)
        map_put(&scope->stage->broken_functions, scope->function, scope->stage);
    if (scope->hint)
        hint_failed(scope->hint);
    else if (scope->stage && scope->place != PLACE_CALIBRATION)
        scope->stage->has_errors = true;
    return scope->era->values.unknown->expr;
}

Expr *error_in(const Scope *scope, Pos pos, const char *pattern, ...) {
    Text message = {0};
    va_list arguments;
    va_start(arguments, pattern);
    text_add_list(&message, pattern, arguments);
    va_end(arguments);
    if (scope->hint)
        warning_at(pos, "this hint is not checked: %s", text_string(&message));
    else if (!scope->era->loader->over_limit)
        error_at(pos, "%s", text_string(&message));
    return poison(scope);
}

Expr *error_once(const Scope *scope, Pos pos, const char *message) {
    Map *reported = &scope->era->loader->lowering.reported;
    const void *text = scope->stage && scope->place != PLACE_CALIBRATION ? scope->stage->template : NULL;
    const char *key = intern_name(format("%p %s", text, message));
    if (map_get(reported, key))
        return poison(scope);
    if (!scope->hint)
        map_put(reported, key, reported);
    return error_in(scope, pos, "%s", message);
}

Expr *error_if_first(const Scope *scope, Pos pos, const char *message) {
    return scope->stage->has_errors ? poison(scope) : error_in(scope, pos, "%s", message);
}

static Expr *report_limit(const Scope *scope, Pos pos, const char *limit) {
    if (!scope->era->loader->over_limit)
        error_at(pos, "with its functions and definitions written out, this is beyond the limit of %s",
                 limit);
    scope->era->loader->over_limit = true;
    return poison(scope);
}

static int height_of(Map *heights, const Expr *e) {
    const int *known = e->arity ? map_get(heights, e) : NULL;
    if (known || !e->arity)
        return known ? *known : 0;
    int height = 0;
    for (int i = 0; i < e->arity; i++) {
        int above = height_of(heights, e->args[i]) + 1;
        height = above > height ? above : height;
    }
    map_put(heights, e, arena_copy(&height, sizeof height));
    return height;
}

Expr *within_limits(const Scope *scope, Expr *e, Pos pos) {
    if (height_of(&scope->era->loader->lowering.heights, e) > MOST_DEPTH)
        return report_limit(scope, pos, format("%d nested operations", MOST_DEPTH));
    return e;
}

static Expr *lower_division(const Scope *scope, Syntax *sign, Expr *a, Expr *b) {
    Expr *quotient = expr_div(a, b);
    if (expr_is(b, 0))
        return error_in(scope, sign->pos, "this divides by zero");
    if (!b->free.count && !scope->hint && !map_get(&scope->era->values.division_positions, b))
        map_put(&scope->era->values.division_positions, b, &sign->pos);
    return quotient;
}

Expr *lower_operand(const Scope *scope, Syntax *syntax, bool is_relative) {
    const Domain *domain = NULL;
    Expr *e = lower_typed(scope, syntax, &domain);
    return as_number(scope, syntax, domain, e, is_relative);
}

/* In a comparison with a variable that holds labels, a label hides any parameter or variable of its name. */
static Expr *lower_equality(const Scope *scope, const Syntax *syntax) {
    Loader *loader = scope->era->loader;
    Syntax *const *sides = syntax->args.items;
    const Domain *domains[2] = {0};
    Expr *values[2];
    for (int i = 0; i < 2; i++) {
        bool is_label = i && strings_contain(labels_of(loader, domains[0]), syntax_plain_name(sides[1]));
        values[i] =
            is_label ? label_value(loader, sides[i]->name) : lower_typed(scope, sides[i], &domains[i]);
        domains[i] = is_label ? domains[0] : domains[i];
    }
    for (int i = 0; i < 2; i++) {
        const Domain *other = domains[1 - i];
        if (sides[1 - i]->kind == SYNTAX_NUMBER || (other && !other->labelled) ||
            (truth_label(loader, domains[i], true) &&
             (truth_label(loader, other, true) || expr_is_condition(values[1 - i]))))
            values[i] = as_number(scope, sides[i], domains[i], values[i], false);
    }
    return expr_binary(same_string(syntax->name, "==") ? OP_EQ : OP_NE, values[0], values[1]);
}

static Expr *lower_operator(const Scope *scope, Syntax *syntax) {
    static const struct {
        const char *sign;
        Op op;
        bool swaps;
    } signs[] = {{"+", OP_ADD, false},   {"-", OP_SUB, false}, {"*", OP_MUL, false}, {"^", OP_POW, false},
                 {"<", OP_LT, false},    {"<=", OP_LE, false}, {">", OP_LT, true},   {">=", OP_LE, true},
                 {"and", OP_AND, false}, {"or", OP_OR, false}};
    if (same_string(syntax->name, "==") || same_string(syntax->name, "!="))
        return lower_equality(scope, syntax);
    bool is_relative = strchr("+-<>", syntax->name[0]);
    Expr *a = lower_operand(scope, syntax->args.items[0], is_relative);
    if (syntax->args.count == 1)
        return expr_unary(same_string(syntax->name, "not") ? OP_NOT : OP_NEG, a);
    Expr *b = lower_operand(scope, syntax->args.items[1], is_relative);
    for (int i = 0; i < COUNT_OF(signs); i++)
        if (same_string(syntax->name, signs[i].sign))
            return expr_binary(signs[i].op, signs[i].swaps ? b : a, signs[i].swaps ? a : b);
    return lower_division(scope, syntax, a, b);
}

Exprs lower_each(const Scope *scope, Syntaxes list) {
    Exprs values = {0};
    vec_each (i, list)
        vec_push(&values, lower(scope, list.items[i]));
    return values;
}

static Expr *wrong_count(const Scope *scope, const Syntax *call, int wanted) {
    return error_in(scope, call->pos, "`%s` takes %d argument%s, but here it has %d", call->head->name,
                    wanted, wanted == 1 ? "" : "s", call->args.count);
}

static Expr *lower_built_in(const Scope *scope, Syntax *call, Op op) {
    bool chains = op == OP_MIN || op == OP_MAX;
    Exprs args = {0};
    vec_each (i, call->args)
        vec_push(&args, chains || (op == OP_IFELSE && i) ? lower(scope, call->args.items[i])
                                                         : lower_operand(scope, call->args.items[i], false));
    if (chains ? args.count < 2 : args.count != operator_of(op)->arity)
        return op == OP_MAX && args.count && args.items[0]->bears_value
                   ? error_in(scope, call->pos, "say which control this maximises over, as in `max_{c}(...)`")
                   : wrong_count(scope, call, operator_of(op)->arity);
    if (!chains)
        return expr_make(op, args.count, args.items);
    Expr *result = op == OP_MAX ? best_of_branches(scope, call, args) : NULL;
    if (result)
        return result;
    result = args.items[0];
    for (int i = 1; i < args.count; i++)
        result = within_limits(scope, expr_binary(op, result, args.items[i]), call->pos);
    return result;
}

static Expr *lower_function(const Scope *scope, Syntax *call, const Declaration *function) {
    Loader *loader = scope->era->loader;
    const Syntax *definition = function->type;
    Bindings arguments = {0};
    if (!syntax_is(definition, SYNTAX_FUNCTION))
        return definition ? poison(scope)
                          : error_in(scope, function->pos,
                                     "the function `%s` needs a definition, such as \"c -> log(c)\"",
                                     function->name);
    if (call->args.count != definition->args.count)
        return wrong_count(scope, call, definition->args.count);
    vec_each (i, call->args) {
        Syntax *actual = call->args.items[i];
        const Syntax *formal = definition->args.items[i];
        Binding argument = {.name = formal->name};
        argument.value =
            actual->kind == SYNTAX_NAME ? resolve(scope, actual, &argument.domain) : lower_any(scope, actual);
        if (binding_named(arguments, formal->name))
            return error_in(scope, formal->pos, "`%s` has two arguments called `%s`", function->name,
                            formal->name);
        binding_add(&arguments, argument);
    }
    /* A body with an error is not inlined again, because a report is slow even when it is dropped as a
     * repeat. */
    if (map_get(&scope->stage->broken_functions, function->name))
        return poison(scope);
    int first = strings_find(loader->lowering.open_functions, function->name);
    if (first >= 0) {
        Strings cycle = {loader->lowering.open_functions.items + first,
                         loader->lowering.open_functions.count - first, 0};
        return error_in(scope, call->pos, "these functions call each other in a cycle: %s -> %s",
                        join(cycle, " -> "), function->name);
    }
    Scope body = stage_scope(scope->stage, PLACE_PARAMETERS);
    body.locals = &arguments;
    body.function = function->name;
    body.hint = scope->hint;
    vec_push(&loader->lowering.open_functions, function->name);
    Expr *value = lower(&body, definition->head);
    loader->lowering.open_functions.count--;
    return within_limits(scope, value, call->pos);
}

static Strings function_names(const Scope *scope) {
    Strings names = {0};
    if (scope->stage)
        add_declared_names(&names, scope->stage->template->declared[ROLE_FUNCTION]);
    for (Op op = 0; op < OP_COUNT; op++)
        if (op_has(op, CALLABLE))
            vec_push(&names, operator_of(op)->name);
    return names;
}

static Expr *unknown_function(const Scope *scope, Syntax *call) {
    const char *name = call->head->name;
    lower_each(scope, call->args);
    if (scope->stage && scope->stage->template->is_broken)
        return poison(scope);
    const char *hint = same_string(name, "ln")    ? "; the natural logarithm is `log`"
                       : same_string(name, "pow") ? "; a power is written `x^y`"
                                                  : suggestion(name, function_names(scope));
    if (!*hint && scope->stage)
        hint = format("; declare it under `functions`, as in `%s: \"x -> ...\"`", name);
    return error_once(scope, call->pos, format("undefined function `%s`%s", name, hint));
}

static Expr *lower_call(const Scope *scope, Syntax *call) {
    const char *name = syntax_plain_name(call->head);
    Binder binder;
    if (read_binder(scope->stage ? scope->stage->template : NULL, call, &binder))
        return lower_binder(scope, call, &binder);
    if (call->tail.count)
        return error_in(scope, call->tail.items[0]->pos,
                        "a `;` only stands in `max_{d}`, `AGGREGATE` and `E_{d}`");
    const Declaration *function = NULL;
    if (scope->stage && scope->place != PLACE_CALIBRATION)
        function = declaration_named(scope->stage->template->declared[ROLE_FUNCTION], name);
    if (function)
        return lower_function(scope, call, function);
    if (name && operator_named(name) != OP_COUNT &&
        (call->bracket != '[' || !names_quantity(scope, call->head)))
        return lower_built_in(scope, call, operator_named(name));
    if (same_string(name, "linspace") && call->args.count == 3) {
        Exprs args = lower_each(scope, call->args);
        if (args.items[0]->free.count || args.items[1]->free.count || args.items[2]->free.count)
            return error_in(scope, call->pos, "the arguments of `linspace` may only mention parameters");
        return derived_array(scope->era, RECIPE_LINSPACE, args, "points", call->pos)->expr;
    }
    if (name && call->bracket != '[' && !names_quantity(scope, call->head))
        return unknown_function(scope, call);
    return lower_subscript(scope, call);
}

static Expr *lower_node(const Scope *scope, Syntax *syntax, const Domain **domain) {
    const Var *array = NULL;
    switch (syntax->kind) {
    case SYNTAX_NUMBER:
        return isinf(syntax->number) ? error_in(scope, syntax->pos, "this number is too large")
                                     : expr_number(syntax->number);
    case SYNTAX_NAME: return resolve(scope, syntax, domain);
    case SYNTAX_OPERATOR: return lower_operator(scope, syntax);
    case SYNTAX_CALL: return lower_call(scope, syntax);
    case SYNTAX_LIST:
        array = written_array(scope, syntax, "list");
        return array ? array->expr : poison(scope);
    case SYNTAX_EQUATION:
        return error_in(scope, syntax->pos, "an expression must stand here; a comparison is written `==`");
    case SYNTAX_ERROR: return poison(scope);
    default: return error_in(scope, syntax->pos, "an expression must stand here");
    }
}

static Expr *lower_counted(const Scope *scope, Syntax *syntax, const Domain **domain) {
    Loader *loader = scope->era->loader;
    loader->over_limit |= parser_over_limit();
    loader->lowering.operations += syntax->kind != SYNTAX_NUMBER;
    if (loader->lowering.operations > MOST_OPERATIONS || loader->over_limit)
        return report_limit(scope, syntax->pos, format("%d operations in a model", MOST_OPERATIONS));
    if (loader->lowering.depth >= MOST_DEPTH)
        return report_limit(scope, syntax->pos, format("%d nested operations", MOST_DEPTH));
    loader->lowering.depth++;
    Expr *e = lower_node(scope, syntax, domain);
    loader->lowering.depth--;
    return e;
}

Expr *lower_any(const Scope *scope, Syntax *syntax) {
    return lower_counted(scope, syntax, &(const Domain *){0});
}

static Expr *lower_typed(const Scope *scope, Syntax *syntax, const Domain **domain) {
    Expr *e = lower_counted(scope, syntax, domain);
    if (is_array(e) && syntax->kind == SYNTAX_NAME)
        return error_once(
            scope, syntax->pos,
            format("`%s` is a %s, but one number must stand here; pick an entry, as in `%s[i]`%s",
                   syntax->name, e->var->columns > 1 ? "matrix" : "list", syntax->name,
                   e->var->columns > 1 ? "" : ", or move it to `schedules` if it varies by period"));
    if (is_array(e))
        return error_in(scope, syntax->pos, "one number must stand here, but this is a list");
    if (expr_depends(e, scope->era->option))
        return error_in(scope, syntax->pos,
                        "this is a vector of probabilities; pick one, as in `p(1)`, or weigh with it, as in "
                        "`E_d[p; ...]`");
    *domain = !*domain && syntax->kind == SYNTAX_NAME && e->op == OP_VAR ? e->var->domain : *domain;
    return e;
}

Expr *lower(const Scope *scope, Syntax *syntax) {
    return lower_typed(scope, syntax, &(const Domain *){0});
}

Var *lower_array(const Scope *scope, Syntax *syntax) {
    Expr *e = lower_any(scope, syntax);
    if (is_array(e))
        return e->var;
    if (is_known(e))
        error_in(scope, syntax->pos, "a list or a matrix must stand here, but this is one number");
    return NULL;
}
