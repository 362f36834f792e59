/* Computes parameters as the solver will, and tests the conditions on them in every period. */
#include "model/calibrate/calibrate.h"

#include <math.h>

enum { MOST_EVALUATIONS = 3000000, MOST_BAD_ROWS = 5 };

bool is_known(Expr *e) {
    Exprs names = e->mentions_parameter ? expr_find(e, OP_VAR) : (Exprs){0};
    vec_each (i, names) {
        const Var *var = names.items[i]->var;
        if (var->kind == VAR_PARAMETER && !var->entries && isnan(var->value))
            return false;
    }
    return true;
}

static void compute_steps(Var *list, double first, double last, double count) {
    double *entries = NEW_ARRAY(double, count);
    list->rows = (int)count;
    list->columns = 1;
    for (int i = 0; i < list->rows; i++)
        entries[i] = i > 0 && i == list->rows - 1 ? last : first + i * ((last - first) / fmax(count - 1, 1));
    list->entries = entries;
}

static void compute_set(Var *list, const double *args, const char *when) {
    bool is_range = list->parameter->recipe == RECIPE_RANGE;
    double count = is_range ? args[1] - args[0] + 1 : args[2];
    const char *written = is_range ? format("{%g, ..., %g}", args[0], args[1])
                                   : format("linspace(%g, %g, %g)", args[0], args[1], args[2]);
    if (!(count >= 1) || !isfinite(args[0]) || !isfinite(args[1]))
        error_at(list->pos, "`%s` has no members%s", written, when);
    else if (fabs(count - round(count)) > 1e-9)
        error_at(list->pos, "`%s` needs a whole number of members%s", written, when);
    else if (count > DDSL_MAX_MEMBERS)
        error_at(list->pos, "`%s` has more members than the limit of %d%s", written, DDSL_MAX_MEMBERS, when);
    else
        compute_steps(list, args[0], args[1], round(count));
}

static bool has_columns_that_sum_to_one(const Var *matrix) {
    for (int k = 0; k < matrix->columns; k++) {
        double sum = 0;
        for (int i = 0; i < matrix->rows; i++)
            sum += matrix->entries[(ptrdiff_t)i * matrix->columns + k];
        if (!(fabs(sum - 1) <= DDSL_PROBABILITY_TOLERANCE))
            return false;
    }
    return matrix->columns > 1;
}

/* The sum of a row of probabilities, or NaN after an error. */
static double checked_sum(const Var *given, const double *row, int length, const char *label,
                          const char *when) {
    double sum = 0;
    for (int k = 0; k < length; k++) {
        sum += row[k];
        if (!(row[k] >= 0)) {
            error_at(given->pos, "entry %d of %s is %g, which is not a probability (counting from 1)%s",
                     k + 1, label, row[k], when);
            return NAN;
        }
    }
    if (fabs(sum - 1) <= DDSL_PROBABILITY_TOLERANCE)
        return sum;
    error_at(given->pos, "%s sums to %.10g, but probabilities must sum to 1%s%s", label, sum, when,
             has_columns_that_sum_to_one(given)
                 ? "; its columns do, so transpose it: a row is where a move starts"
             : fabs(sum - 100) < 1 ? "; write shares, not percentages"
                                   : "");
    return NAN;
}

static void compute_probabilities(Var *copy, const Var *given, const char *when) {
    bool is_list = given->columns == 1;
    int length = is_list ? given->rows : given->columns;
    double *entries = NEW_ARRAY(double, given->rows * given->columns);
    bool has_warned = false;
    int bad_rows = 0;
    for (int i = 0; i < (is_list ? 1 : given->rows) && bad_rows < MOST_BAD_ROWS; i++) {
        const double *row = given->entries + (ptrdiff_t)i * length;
        const char *label =
            is_list ? format("`%s`", given->name) : format("row %d of `%s`", i + 1, given->name);
        double sum = checked_sum(given, row, length, label, when);
        if (isnan(sum) && has_columns_that_sum_to_one(given))
            return;
        bad_rows += isnan(sum);
        if (fabs(sum - 1) > DDSL_PROBABILITY_ROUNDING && !has_warned && !*when)
            warning_at(given->pos, "%s sums to %.10g, so it is rescaled to sum to 1", label, sum);
        has_warned |= fabs(sum - 1) > DDSL_PROBABILITY_ROUNDING;
        for (int k = 0; k < length; k++)
            entries[i * length + k] = row[k] / sum;
    }
    if (bad_rows)
        return;
    copy->rows = given->rows;
    copy->columns = given->columns;
    copy->entries = entries;
}

void compute(Var *parameter, const char *when) {
    Exprs args = parameter->parameter->args;
    if (parameter->parameter->recipe == RECIPE_TIME)
        return;
    parameter->value = NAN;
    parameter->entries = NULL;
    double *values = NEW_ARRAY(double, args.count + 1);
    vec_each (i, args) {
        if (!is_known(args.items[i]))
            return;
        values[i] = args.items[i]->op == OP_NUMBER ? args.items[i]->number : expr_evaluate(args.items[i]);
    }
    switch (parameter->parameter->recipe) {
    case RECIPE_NUMBER: parameter->value = values[0]; break;
    case RECIPE_LIST: parameter->entries = values; break;
    case RECIPE_PROBABILITIES: compute_probabilities(parameter, args.items[0]->var, when); break;
    default: compute_set(parameter, values, when);
    }
}

static bool is_true(Expr *condition) {
    double holds = expr_evaluate(condition);
    return holds != 0 && !isnan(holds);
}

/* Leaves the row and column indices at the first entry that fails, for the message. */
static bool holds_for_each(const Check *check) {
    const Var *array = check->shown->args[0]->var;
    bool holds = true;
    for (int row = 0; holds && array->entries && row < array->rows; row++)
        for (int column = 0; holds && column < array->columns; column++) {
            check->shown->args[1]->var->value = row;
            check->shown->args[2]->var->value = column;
            ArenaMark mark = arena_mark(); /* a million evaluations would otherwise fill the memory */
            holds = is_true(check->holds);
            arena_rewind(mark);
        }
    return holds;
}

static bool passes(const Check *check, const char *when) {
    if (check->each ? holds_for_each(check) : is_true(check->holds))
        return true;
    bool shows_period =
        check->shown && check->shown->var && check->shown->var->parameter->recipe == RECIPE_TIME;
    double shown = check->shown ? expr_evaluate(check->shown) : NAN;
    error_at(check->pos, "%s%s%s", check->message, isnan(shown) ? "" : format(" %.10g", shown),
             shows_period ? "" : when);
    return false;
}

bool require(const Scope *scope, Expr *holds, Pos pos, Expr *shown, const char *pattern, ...) {
    EraBuilder *era = scope->era;
    if (scope->hint || holds->free.count || expr_is(holds, 1) || !is_known(holds))
        return true;
    const bool *earlier = map_get(&era->values.checked, holds);
    if (earlier && holds->op != OP_NUMBER)
        return *earlier;
    Text message = {0};
    va_list arguments;
    va_start(arguments, pattern);
    text_add_list(&message, pattern, arguments);
    va_end(arguments);
    Check check = {holds, pos, text_string(&message), shown, false};
    bool passed = passes(&check, "");
    map_put(&era->values.checked, holds, arena_copy(&passed, sizeof passed));
    if (passed)
        vec_push(&era->era.checks, check);
    return passed;
}

Expr *any_entry(const Var *array) {
    return expr_ternary(OP_AT, array->expr, var_new(VAR_INDEX, "row", array->pos)->expr,
                        var_new(VAR_INDEX, "column", array->pos)->expr);
}

void require_each(const Scope *scope, Expr *entry, Expr *holds, const char *message) {
    const Var *array = entry->args[0]->var;
    Map *checked = &scope->era->values.checked;
    const char *key = intern_name(format("%d %s", array->id, message));
    if (scope->hint || expr_is(holds, 1) || !is_known(holds) || !map_add(checked, key))
        return;
    Check check = {holds, array->pos, message, entry, true};
    if (passes(&check, ""))
        vec_push(&scope->era->era.checks, check);
}

void require_count(const Scope *scope, Expr *count, Pos pos, const char *what, int least) {
    Expr *is_whole = expr_binary(OP_EQ, expr_unary(OP_FLOOR, count), count);
    require(scope, expr_binary(OP_AND, is_whole, expr_binary(OP_LE, expr_number(least), count)), pos, count,
            "%s must be a whole number of at least %d, but it is", what, least);
}

static bool varies(const EraBuilder *era, Expr *e) {
    Exprs names = expr_find(e, OP_VAR);
    vec_each (i, names)
        if (map_get(&era->values.varies, names.items[i]->var))
            return true;
    return false;
}

/* Recomputes the parameters that depend on t. Returns the count of numbers read and written. */
static long move_to_period(EraBuilder *era, double period, const char *when) {
    long work = 0;
    era->values.time->value = period;
    vec_each (i, era->era.parameters) {
        Var *var = era->era.parameters.items[i]->var;
        if (map_get(&era->values.varies, var)) {
            compute(var, when);
            work += 1 + var->parameter->args.count + var->rows * var->columns;
        }
    }
    return work;
}

/* The solver tests every period anyway, so a very long horizon is tested only up to MOST_EVALUATIONS. */
void check_later_periods(EraBuilder *era) {
    if (!era->values.time || !isfinite(era->length))
        return;
    VEC(Check) checks = {0};
    vec_each (i, era->era.checks)
        if (varies(era, era->era.checks.items[i].holds))
            vec_push(&checks, era->era.checks.items[i]);
    int errors = error_count();
    long work = 0;
    for (int i = 1; i < era->length && work < MOST_EVALUATIONS && error_count() == errors; i++) {
        double period = era->values.first_period + i;
        const char *when = format(" in period %.0f", period);
        work += 20 * (move_to_period(era, period, when) + checks.count);
        for (int k = 0; k < checks.count && error_count() == errors; k++)
            passes(&checks.items[k], when);
    }
    if (error_count() == errors)
        move_to_period(era, era->values.first_period, " ");
}
