/* Writes the function that computes a period's parameters, each after those that it depends on. */
#include "emit/c/c.h"

#include <assert.h>
#include <math.h>

enum { MOST_ENTRIES_ON_STACK = 100 };

static const char *number_text(Body *body, Expr *e) {
    e = lowered(e);
    body->scope->nodes = expr_nodes(e);
    return body_number(body, e);
}

static bool is_long_and_constant(const Parameter *list) {
    vec_each (i, list->args)
        if (list->args.items[i]->op != OP_NUMBER)
            return false;
    return list->args.count > MOST_ENTRIES_ON_STACK;
}

/* Static, since a large matrix would overflow the stack. */
static const char *write_constants(Body *body, const Parameter *list) {
    const char *name = body_name(body, NULL, format("%s_entries", list->var->name));
    Strings numbers = {NEW_ARRAY(const char *, list->args.count), body->counting ? 0 : list->args.count, 0};
    vec_each (i, numbers)
        numbers.items[i] = c_number(list->args.items[i]->number);
    put_list(&body->out, format("static const double %s[] = {", name), numbers, "};");
    return name;
}

static void write_from_another_period(Body *body, const char *member, const Parameter *parameter) {
    const Var *source = parameter->args.items[1]->var;
    int era = 0;
    while (body->layout->plan->model->eras.items[era] != map_get(&body->layout->eras, source))
        era++;
    Strings args = {0};
    vec_push(&args, format("%g", parameter->args.items[0]->number));
    vec_push(&args, format("%d", era));
    vec_push(&args, offset_in_c(body->layout, source));
    if (parameter->args.count > 2)
        vec_push(&args, number_text(body, parameter->args.items[2]));
    put_list(&body->out, format("%s = %s(setup, ", member, parameter->function), args, ");");
}

/* An OP_LIST is two arguments: its length and its numbers. */
static void add_argument(Body *body, Strings *args, Expr *e) {
    const char *text = e->op == OP_LIST ? format("%d", e->arity) : number_text(body, e);
    vec_push(args, text);
    for (int i = 0; e->op == OP_LIST && i < e->arity; i++) {
        text = number_text(body, e->args[i]);
        vec_push(args, format("%s%s%s", i ? "" : "(const double[]){", text, i == e->arity - 1 ? "}" : ""));
    }
}

static void write_parameter(Body *body, const Parameter *parameter) {
    const Var *var = parameter->var;
    const char *member = body_member(body, var, false);
    if (is_of_another_period(parameter)) {
        write_from_another_period(body, member, parameter);
        return;
    }
    const char *identity =
        format("setup, %s, %s", c_string(parameter->scope), c_string(parameter->settable ? var->name : NULL));
    if (parameter->recipe == RECIPE_LIST && is_long_and_constant(parameter)) {
        const char *entries = write_constants(body, parameter);
        put_line(&body->out, "%s = ddsl_list(%s, %d, %d, %s);", member, identity, var->rows, var->columns,
                 entries);
        return;
    }
    Strings args = {0};
    vec_each (i, parameter->args)
        add_argument(body, &args, parameter->args.items[i]);
    const char *function = parameter->function;
    const char *subject = parameter->scope;
    switch (parameter->recipe) {
    case RECIPE_TIME: put_line(&body->out, "%s = t;", member); return;
    case RECIPE_NUMBER:
        assert(args.count == 1);
        put_line(&body->out, "%s = %s;", member,
                 parameter->settable ? format("ddsl_number(%s, %s)", identity, args.items[0])
                                     : args.items[0]);
        return;
    case RECIPE_LIST:
        put_list(
            &body->out,
            format("%s = ddsl_list(%s, %d, %d, (const double[]){", member, identity, var->rows, var->columns),
            args, args.count ? "});" : "0});");
        return;
    case RECIPE_RANGE:
    case RECIPE_LINSPACE:
        function = parameter->recipe == RECIPE_RANGE ? "ddsl_range" : "ddsl_linspace";
        subject = NULL;
        break;
    case RECIPE_PROBABILITIES:
        function = "ddsl_probabilities";
        subject = parameter->args.items[0]->var->name;
        break;
    case RECIPE_CALL: break;
    }
    Strings all = {0};
    vec_push(&all, c_place(body->layout, var->pos));
    if (subject)
        vec_push(&all, c_string(subject));
    vec_append(&all, args);
    put_list(&body->out, format("%s = %s(setup, ", member, function), all, ");");
}

/* Opens a loop over the rows or the columns of an array. */
static void open_extent(Body *body, const Expr *index, Op extent, Expr *array) {
    const char *count = number_text(body, expr_unary(extent, array));
    const char *name = body_name(body, NULL, index->var->name);
    put_line(&body->out, "for (double %s = 0; %s < %s; %s++) {", name, name, count, name);
    open_scope(body, (Exprs){&array, 1, 1});
    body_define(body, index, name, false);
}

static void write_check(Body *body, const Check *check) {
    for (int axis = 1; check->each && axis <= 2; axis++)
        open_extent(body, check->shown->args[axis], axis == 1 ? OP_SIZE : OP_COLUMNS, check->shown->args[0]);
    Strings args = {0};
    vec_push(&args, c_place(body->layout, check->pos));
    vec_push(&args, number_text(body, expr_binary(OP_AND, expr_number(1), check->holds)));
    vec_push(&args, c_string(check->message));
    vec_push(&args, check->shown ? number_text(body, check->shown) : "NAN");
    put_list(&body->out, "ddsl_require(setup, ", args, ");");
    for (int axis = 1; check->each && axis <= 2; axis++) {
        body->scope = body->scope->outer;
        put_line(&body->out, "}");
    }
}

/* How many parameters must be known before a check can be made. */
static int parameters_needed(const Map *order, const Check *check) {
    Exprs used =
        expr_find(check->shown ? expr_binary(OP_LIST, check->holds, check->shown) : check->holds, OP_VAR);
    int needed = 0;
    vec_each (i, used) {
        const int *place = map_get(order, used.items[i]->var);
        needed = place && *place >= needed ? *place + 1 : needed;
    }
    return needed;
}

static void write_calibration(Body *body, const void *subject) {
    const EraPlan *plan = subject;
    const Era *era = plan->era;
    claim_identifier(&body->identifiers, "t");
    Map order = {0};
    vec_each (i, era->parameters)
        map_put(&order, era->parameters.items[i]->var, arena_copy(&i, sizeof i));
    /* Each check stands just after the parameters that it needs, since only the first error is reported. */
    Numbers *checks = NEW_ARRAY(Numbers, era->parameters.count + 1);
    vec_each (i, era->checks)
        vec_push(&checks[parameters_needed(&order, &era->checks.items[i])], i);
    for (int known = 0; known <= era->parameters.count; known++) {
        vec_each (i, checks[known])
            write_check(body, &era->checks.items[checks[known].items[i]]);
        if (known < era->parameters.count)
            write_parameter(body, era->parameters.items[known]);
    }
    const char *length = number_text(body, era->length ? era->length : expr_number(INFINITY));
    const char *tol = number_text(body, plan->tol);
    const char *max_iter = number_text(body, plan->max_iter);
    put_line(&body->out, "return (ddsl_era_settings){.length = %s, .tol = %s, .max_iter = %s};", length, tol,
             max_iter);
}

const char *put_calibration(Writer *out, Layout *layout, const EraPlan *era) {
    const char *name = claim_global(layout, era->era, "calibrate");
    const Body *body = write_body((Body){.layout = layout, .in_calibration = true}, write_calibration, era);
    put_remark(out,
               "The parameters of period t. A named number is a default, which `--set NAME=VALUE` replaces.");
    put_line(out, "DDSL_RARELY_RUN static ddsl_era_settings %s(ddsl_setup *setup, void *period, double t) {",
             name);
    put_line(out, "struct %s *now = period;", name_in_c(layout, era->era));
    put_line(out, "(void)t;");
    text_add(&out->text, "%s", text_string(&body->out.text));
    put_line(out, "}");
    put_line(out, "%s", "");
    return name;
}
