/* Parameters that the planner adds to an era: grids, quadrature rules, settings with defaults, and the leads
 * and lags of other parameters. */
#include "plan/core/core.h"

#include <math.h>

static bool same_recipe(const Parameter *a, const Parameter *b) {
    if (a->recipe != b->recipe || a->settable != b->settable || a->args.count != b->args.count ||
        !a->function != !b->function || (a->function && !same_string(a->function, b->function)))
        return false;
    vec_each (i, a->args)
        if (a->args.items[i] != b->args.items[i])
            return false;
    return true;
}

static Var *add_parameter(Era *era, const char *name, Pos pos, Parameter wanted, double rows) {
    vec_each (i, era->parameters) {
        const Parameter *known = era->parameters.items[i];
        if (same_recipe(&wanted, known) && (!wanted.settable || same_string(known->var->name, name)))
            return known->var;
    }
    Var *var = wanted.var = var_new(VAR_PARAMETER, name, pos);
    wanted.is_setting = true;
    var->parameter = arena_copy(&wanted, sizeof wanted);
    if (wanted.recipe != RECIPE_NUMBER && wanted.recipe != RECIPE_TIME) {
        var->rows = rows >= 1 ? (int)fmin(rows, 2e9) : 1;
        var->columns = 1;
    }
    vec_push(&era->parameters, var->parameter);
    return var;
}

Var *array_from_call(Era *era, const char *name, Pos pos, const char *function, const char *subject,
                     double rows, int arity, Expr *const *args) {
    Parameter wanted = {.recipe = RECIPE_CALL, .function = function, .scope = subject};
    for (int i = 0; i < arity; i++)
        vec_push(&wanted.args, args[i]);
    return add_parameter(era, name, pos, wanted, rows);
}

Var *refined_grid(Era *era, const char *name, const char *function, int added, int arity, Expr *const *args) {
    const Var *plain = args[0]->var;
    Var *nodes = array_from_call(era, name, plain->pos, function, NULL, plain->rows + added, arity, args);
    nodes->grid = plain->grid;
    return nodes;
}

/* Whether `grid`, or one that it was refined from, was given a node at `point`. */
static bool is_refined_at(const Var *grid, const Expr *point) {
    Exprs args = grid->parameter->args;
    const Expr *points = args.items[args.count - 1];
    return points->op == OP_LIST && (exprs_contain((Exprs){points->args, points->arity, 0}, point) ||
                                     is_refined_at(args.items[0]->var, point));
}

void refine_in_place(Era *era, Var *grid, const char *function, Exprs points) {
    Exprs missing = {0};
    vec_each (i, points)
        if (!is_refined_at(grid, points.items[i]))
            vec_push(&missing, points.items[i]);
    if (!missing.count)
        return;
    /* The old recipe keeps its place under a new name, for the parameters that were made from it. */
    Var *before = var_new(VAR_PARAMETER, format("%s_plain", grid->name), grid->pos);
    before->rows = grid->rows;
    before->columns = 1;
    before->grid = grid->grid;
    before->parameter = grid->parameter;
    before->parameter->var = before;
    vec_each (i, era->parameters)
        vec_each (j, era->parameters.items[i]->args)
            era->parameters.items[i]->args.items[j] =
                expr_substitute(era->parameters.items[i]->args.items[j], grid, before->expr);
    grid->parameter = NEW(Parameter);
    *grid->parameter =
        (Parameter){.var = grid, .recipe = RECIPE_CALL, .function = function, .is_setting = true};
    vec_push(&grid->parameter->args, before->expr);
    vec_push(&grid->parameter->args, expr_list(missing));
    vec_push(&era->parameters, grid->parameter);
}

Var *array_from_range(Era *era, const char *name, Pos pos, Expr *first, Expr *last) {
    Parameter wanted = {.recipe = RECIPE_RANGE};
    vec_push(&wanted.args, first);
    vec_push(&wanted.args, last);
    return add_parameter(era, name, pos, wanted, expr_evaluate(last) - expr_evaluate(first) + 1);
}

static Expr *add_number(Era *era, const char *name, Pos pos, Expr *value, bool settable) {
    Parameter wanted = {.recipe = RECIPE_NUMBER, .settable = settable};
    vec_push(&wanted.args, value);
    Var *var = add_parameter(era, name, pos, wanted, 0);
    var->value = expr_evaluate(value);
    return var->expr;
}

Expr *derived_number(Era *era, const char *name, Pos pos, Expr *value) {
    return add_number(era, name, pos, value, false);
}

Expr *setting_with_default(Era *era, const char *name, Pos pos, Expr *value) {
    vec_each (i, era->parameters) {
        const Parameter *known = era->parameters.items[i];
        if (same_string(known->var->name, name) && (!known->is_setting || known->var->expr == value))
            return value;
    }
    return add_number(era, name, pos, value, true);
}

Expr *era_setting(Era *era, const char *name, Expr *fallback) {
    name = intern_name(name);
    if (map_get(&era->parameter_names, name))
        return fallback;
    Expr *given = map_get(&era->settings, name);
    return given ? given : setting_with_default(era, name, era->pos, fallback);
}

static const char number_beside[] = "ddsl_number_beside", array_beside[] = "ddsl_array_beside";

static Var *of_period_beside(Era *era, const char *name, int step, Var *var, Expr *otherwise) {
    Parameter wanted = {.recipe = otherwise ? RECIPE_NUMBER : RECIPE_CALL,
                        .function = otherwise ? number_beside : array_beside};
    vec_push(&wanted.args, expr_number(step));
    vec_push(&wanted.args, var->expr);
    if (otherwise)
        vec_push(&wanted.args, otherwise);
    return add_parameter(era, name, var->pos, wanted, var->rows);
}

Expr *of_period_before(Era *era, Var *var, Expr *otherwise) {
    Var *before = of_period_beside(era, format("%s_before", var->name), -1, var, otherwise);
    before->value = otherwise ? expr_evaluate(otherwise) : NAN;
    return before->expr;
}

Expr *of_period_after(Era *era, Var *var) {
    Var *after =
        of_period_beside(era, format("%s_after", var->name), 1, var, var->rows ? NULL : expr_number(NAN));
    after->value = var->value;
    return after->expr;
}

Expr *is_first_period(Era *era) {
    Var *time = add_parameter(era, "t", era->pos, (Parameter){.recipe = RECIPE_TIME}, 0);
    time->value = 0;
    return expr_binary(OP_EQ, time->expr, expr_number(0));
}

Var *declare_lagged_array(Era *era, const char *name, Pos pos) {
    return of_period_beside(era, name, -1, var_new(VAR_PARAMETER, name, pos), NULL);
}

void define_lagged_array(Var *lagged, Var *array) {
    lagged->parameter->args.items[1] = array->expr;
}

bool is_of_another_period(const Parameter *parameter) {
    return parameter->function == number_beside || parameter->function == array_beside;
}

bool owns_parameter(const Era *era, const Var *var) {
    vec_each (i, era->parameters)
        if (era->parameters.items[i]->var == var)
            return true;
    return false;
}
