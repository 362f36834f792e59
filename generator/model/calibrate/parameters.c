/* Turns the calibration's entries into an era's parameters, on first use. */
#include "model/calibrate/calibrate.h"

#include <math.h>
#include <strings.h>

bool is_array(const Expr *e) {
    return e->op == OP_VAR && e->var->parameter && e->var->parameter->recipe != RECIPE_NUMBER &&
           e->var->parameter->recipe != RECIPE_TIME;
}

Exprs exprs_of(int count, Expr *const *items) {
    return (Exprs){arena_copy(items, sizeof(Expr *) * (size_t)count), count, count};
}

/* What a parameter is made from, before it has a Var. */
typedef struct {
    Parameter parameter;
    const char *name;
    Pos pos;
    int rows, columns;
} Definition;

static Vars parameters_in(Exprs args) {
    Vars found = {0};
    vec_each (i, args) {
        Exprs names = args.items[i]->mentions_parameter ? expr_find(args.items[i], OP_VAR) : (Exprs){0};
        vec_each (k, names)
            vec_push(&found, names.items[k]->var);
    }
    return found;
}

static const char *key_of(const Definition *definition) {
    const Parameter *parameter = &definition->parameter;
    Text key = {0};
    if (parameter->settable)
        text_add(&key, "%s.%s", parameter->scope ? parameter->scope : "", definition->name);
    text_add(&key, ":%d:%d", (int)parameter->recipe, definition->columns);
    vec_each (i, parameter->args)
        text_add(&key, " %d", parameter->args.items[i]->id);
    return intern_name(text_string(&key));
}

static Var *define(EraBuilder *era, Definition definition) {
    const char *key = key_of(&definition);
    Var *var = map_get(&era->values.by_definition, key);
    if (var)
        return var;
    var = var_new(VAR_PARAMETER, definition.name, definition.pos);
    var->rows = definition.rows;
    var->columns = definition.columns;
    var->parameter = arena_copy(&definition.parameter, sizeof(Parameter));
    var->parameter->var = var;
    Vars used = parameters_in(definition.parameter.args);
    vec_each (i, used)
        if (map_get(&era->values.varies, used.items[i]))
            map_put(&era->values.varies, var, var);
    map_put(&era->values.by_definition, key, var);
    vec_push(&era->era.parameters, var->parameter);
    Loader *loader = era->loader;
    if (loader->calibration.numbers <= MOST_NUMBERS)
        compute(var, "");
    loader->calibration.numbers += (long)var->rows * var->columns;
    if (loader->calibration.numbers > MOST_NUMBERS && !loader->over_limit) {
        error_at(var->pos, "the sets and arrays of this model hold more than the limit of %d numbers in all",
                 MOST_NUMBERS);
        loader->over_limit = true;
    }
    return var;
}

Var *derived_array(EraBuilder *era, Recipe recipe, Exprs args, const char *name, Pos pos) {
    bool is_list = recipe == RECIPE_LIST;
    return define(
        era, (Definition){{.recipe = recipe, .args = args}, name, pos, is_list ? args.count : 0, is_list});
}

Var *new_setting(EraBuilder *era, const char *name, Expr *value) {
    Parameter setting = {
        .recipe = RECIPE_NUMBER, .args = exprs_of(1, &value), .settable = true, .is_setting = true};
    return define(era, (Definition){.parameter = setting, .name = intern_name(name), .pos = era->era.pos});
}

Expr *period_number(EraBuilder *era) {
    if (!era->values.time) {
        Var *time =
            define(era, (Definition){.parameter = {.recipe = RECIPE_TIME}, .name = "t", .pos = era->era.pos});
        time->value = era->values.first_period;
        time->range = (Range){0, INFINITY, false, true};
        map_put(&era->values.varies, time, time);
        era->values.time = time;
    }
    return era->values.time->expr;
}

/* Fills in the entries and the shape of a list or of a list of rows. */
static bool read_entries(const Scope *scope, Syntax *list, Definition *definition) {
    if (!list->args.count) {
        error_in(scope, list->pos, "this list is empty");
        return false;
    }
    bool has_rows = list->args.items[0]->kind == SYNTAX_LIST;
    definition->parameter.recipe = RECIPE_LIST;
    definition->rows = list->args.count;
    definition->columns = has_rows ? list->args.items[0]->args.count : 1;
    vec_each (i, list->args) {
        Syntax *row = list->args.items[i];
        Syntaxes entries = has_rows && row->kind == SYNTAX_LIST ? row->args : (Syntaxes){&row, 1, 1};
        if (entries.count != definition->columns || !entries.count) {
            error_in(scope, row->pos, "row %d of `%s` has %d entries, but its first row has %d", i + 1,
                     definition->name, entries.count, definition->columns);
            return false;
        }
        vec_each (k, entries) {
            Expr *entry = lower(scope, entries.items[k]);
            if (entry->free.count) {
                error_in(scope, entries.items[k]->pos,
                         "the entries of this list may only mention parameters");
                return false;
            }
            vec_push(&definition->parameter.args, entry);
        }
    }
    return true;
}

Var *written_array(const Scope *scope, Syntax *list, const char *name) {
    Definition definition = {.name = name, .pos = list->pos};
    return read_entries(scope, list, &definition) ? define(scope->era, definition) : NULL;
}

/* The power that a word for a grid's spacing stands for, or NULL. */
static Expr *value_of_word(const Entry *entry) {
    static const struct {
        const char *word;
        double number;
    } known[] = {{"even", 1},  {"linear", 1}, {"uniform", 1},  {"quadratic", 2},
                 {"cubic", 3}, {"log", 0},    {"geometric", 0}};
    for (int i = 0; i < COUNT_OF(known) && ends_with(entry->name, "_spacing"); i++)
        if (!strcasecmp(entry->value->text, known[i].word))
            return expr_number(known[i].number);
    return NULL;
}

/* Defines a parameter as entry or row t of a schedule, and as NaN beyond its end. The check for a short
 * schedule tests for that NaN and not for t, because a value that is set at run time replaces the
 * schedule. */
static void read_schedule(const Scope *scope, Var *table, Definition *definition) {
    Expr *t = period_number(scope->era);
    Expr *last = expr_sub(size_of(table), expr_number(1));
    definition->parameter.recipe = table->columns > 1 ? RECIPE_LIST : RECIPE_NUMBER;
    definition->parameter.args = (Exprs){0};
    definition->rows = table->columns > 1 ? table->columns : 0;
    definition->columns = table->columns > 1;
    for (int k = 0; k < table->columns; k++) {
        Expr *entry = expr_ternary(OP_AT, table->expr, expr_binary(OP_MIN, t, last), expr_number(k));
        vec_push(&definition->parameter.args,
                 expr_ifelse(expr_binary(OP_LE, t, last), entry, expr_number(NAN)));
    }
}

/* The stage's name if the value is specific to the stage, and otherwise NULL. It is specific if it is given
 * for the stage, depends on a value that is, or is a default that differs from another stage's. */
static const char *scope_of(const Scope *scope, const Entry *entry, Definition *definition) {
    if (!scope->stage)
        return NULL;
    bool is_own = entry->stage != NULL;
    Vars used = parameters_in(definition->parameter.args);
    vec_each (i, used)
        is_own |= used.items[i]->parameter && used.items[i]->parameter->scope;
    Var *shared = map_get(&scope->era->values.shared, entry->name);
    is_own |= shared && shared != map_get(&scope->era->values.by_definition, key_of(definition));
    return is_own ? scope->stage->stage.name : NULL;
}

/* Lowers an entry's formula. False after an error. `table` receives the list of a schedule that has one. */
static bool read_definition(const Scope *scope, Entry *entry, Definition *definition, Var **table) {
    Expr *value = value_of_word(entry);
    if (!value && !entry->syntax)
        entry->syntax = parse_value(entry->value);
    if (!value && entry->syntax->kind == SYNTAX_LIST && !entry->is_schedule)
        return read_entries(scope, entry->syntax, definition);
    value = value ? value : lower_any(scope, entry->syntax);
    if (!is_array(value)) {
        definition->parameter.args = exprs_of(1, &value);
    } else if (entry->is_schedule) {
        *table = value->var;
        read_schedule(scope, value->var, definition);
    } else {
        const Var *array = value->var;
        bool is_listed = array->parameter->recipe == RECIPE_LIST;
        definition->parameter.recipe = array->parameter->recipe;
        definition->parameter.args = is_listed ? (Exprs){0} : array->parameter->args;
        definition->rows = array->rows;
        definition->columns = array->columns;
        for (int i = 0; is_listed && i < array->rows; i++)
            for (int k = 0; k < array->columns; k++)
                vec_push(&definition->parameter.args,
                         expr_ternary(OP_AT, value, expr_number(i), expr_number(k)));
    }
    return true;
}

static bool holds_only_numbers(const Syntax *value) {
    vec_each (i, value->args)
        if (!holds_only_numbers(value->args.items[i]))
            return false;
    return value->kind == SYNTAX_NUMBER || value->kind == SYNTAX_LIST;
}

/* Requires a formula not to give NaN, as it may after `--set` or in a later period. A comparison in the model
 * would hide the NaN. */
static void require_numbers(const Scope *scope, Var *var) {
    Expr *value = is_array(var->expr) ? any_entry(var) : var->expr;
    Expr *is_number = expr_binary(OP_LE, expr_number(-INFINITY), value);
    if (var->parameter->recipe == RECIPE_LIST)
        require_each(scope, value, is_number,
                     format("an entry of `%s` has no value: its formula gives NaN", var->name));
    else if (!is_array(var->expr))
        require(scope, is_number, var->pos, NULL, "`%s` has no value: its formula gives NaN", var->name);
}

static Var *define_entry(const Scope *scope, Entry *entry) {
    EraBuilder *era = scope->era;
    bool is_setting = entry->is_setting || declared_value(era, scope->stage, ROLE_SETTING, entry->name);
    Definition definition = {
        {.settable = true, .is_setting = is_setting}, entry->name, entry->value->pos, 0, 0};
    Var *table = NULL;
    if (!read_definition(scope, entry, &definition, &table) || (table && !table->entries))
        return era->values.unknown;
    definition.parameter.scope = scope_of(scope, entry, &definition);
    Var *var = define(era, definition);
    if (!definition.parameter.scope)
        map_put(&era->values.shared, entry->name, var);
    if (table) {
        Expr *first = var->rows ? expr_entry(var, expr_number(0)) : var->expr;
        const char *message =
            format("the schedule of `%s` is too short: it has %d entries, so it has none for period",
                   entry->name, table->rows);
        if (era->values.first_period >= table->rows)
            error_at(entry->pos, "%s %s", message, format_number(era->values.first_period));
        require(scope, expr_binary(OP_LE, expr_number(-INFINITY), first), entry->pos, period_number(era),
                "%s", message);
    } else if (!is_array(var->expr) && isnan(var->value) && is_known(var->parameter->args.items[0])) {
        error_at(entry->value->pos, "`%s` has no value: its formula gives NaN", entry->name);
    } else if (entry->syntax && !holds_only_numbers(entry->syntax)) {
        require_numbers(scope, var);
    }
    return var;
}

static const char *cache_key(const Scope *scope, const char *name) {
    return intern_name(format("%s.%s", scope->stage ? scope->stage->stage.name : "", name));
}

static Scope calibration_scope(const Scope *scope) {
    return (Scope){.era = scope->era,
                   .stage = scope->is_terminal ? NULL : scope->stage,
                   .place = PLACE_CALIBRATION,
                   .is_open = true};
}

static void report_cycle(Loader *loader, const Entry *entry) {
    Strings open = loader->calibration.open;
    int first = strings_find(open, entry->name);
    Strings cycle = {open.items + first, open.count - first, 0};
    error_at(entry->pos, "these values depend on each other in a cycle: %s -> %s", join(cycle, " -> "),
             entry->name);
}

Var *value_named(const Scope *scope, const char *name) {
    Scope inner = calibration_scope(scope);
    Loader *loader = scope->era->loader;
    const char *key = cache_key(&inner, name);
    Var *var = map_get(&scope->era->values.by_name, key);
    Entry *entry = var ? NULL : entry_for(scope->era, inner.stage, name);
    if (!entry)
        return var;
    if (strings_contain(loader->calibration.open, entry->name)) {
        report_cycle(loader, entry);
        entry->is_broken = true;
    } else if (loader->calibration.open.count >= MOST_CHAINED_VALUES) {
        error_at(entry->pos, "values are defined by other values more than the limit of %d deep",
                 MOST_CHAINED_VALUES);
        entry->is_broken = true;
    }
    if (entry->is_broken)
        return scope->era->values.unknown;
    vec_push(&loader->calibration.open, entry->name);
    var = define_entry(&inner, entry);
    loader->calibration.open.count--;
    map_put(&scope->era->values.by_name, key, var);
    return var;
}

Var *required_value(const Scope *scope, const char *name, Pos pos) {
    Var *var = value_named(scope, name);
    Loader *loader = scope->era->loader;
    if (var)
        return var;
    if (same_string(name, "t"))
        return period_number(scope->era)->var;
    if (loader->request->allow_incomplete && loader->is_lone && !loader->calibration.is_given) {
        loader->model->incomplete = true;
    } else if (scope->hint) {
        return error_in(scope, pos, "the parameter `%s` has no value", name)->var;
    } else if (!loader->calibration.is_partial && map_add(&loader->calibration.missing, name)) {
        const char *nearest = nearest_name(name, entry_names(loader, true));
        error_at(pos, "the parameter `%s` has no value; %s", name,
                 nearest ? format("the calibration has `%s`: is that misspelt?", nearest)
                         : format("give it one in the calibration, or with `--set %s=VALUE`", name));
    }
    Scope inner = calibration_scope(scope);
    var = var_new(VAR_PARAMETER, name, pos);
    map_put(&scope->era->values.by_name, cache_key(&inner, name), var);
    return var;
}
