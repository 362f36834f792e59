/* The numerical settings that the compiler knows by name, and the values that nothing uses. */
#include "model/values.h"

#include <math.h>
#include <string.h>

#define GENERAL_SETTINGS "T n_nodes n_scan tol max_iter V_start"

enum { GRID_COUNT, GRID_MIN, GRID_MAX, GRID_SPACING, GRID_SETTINGS };
enum { MOST_GRID_NODES = 10000000 };

static const char *grid_setting(int kind, const char *variable) {
    static const char *const endings[] = {[GRID_MIN] = "min", [GRID_MAX] = "max", [GRID_SPACING] = "spacing"};
    return intern_name(kind == GRID_COUNT ? format("n_%s", variable)
                                          : format("%s_%s", variable, endings[kind]));
}

/* Fields first, the decision's before the others. */
static Bindings variables_of(const StageDraft *stage) {
    Bindings all = {0};
    vec_each (i, stage->states)
        vec_push(&all, stage->states.items[i]);
    vec_each (i, stage->branches)
        vec_each (k, stage->branches.items[i]->fields)
            vec_push(&all, stage->branches.items[i]->fields.items[k]);
    const Bindings *others[] = {&stage->arrivals, &stage->controls, &stage->shocks};
    for (int i = 0; i < COUNT_OF(others); i++)
        vec_each (k, *others[i])
            vec_push(&all, others[i]->items[k]);
    return all;
}

/* Which of a variable's grid settings this is, or GRID_SETTINGS. */
static int grid_setting_kind(const char *setting, const char *variable) {
    int kind = variable && strstr(setting, variable) ? 0 : GRID_SETTINGS;
    while (kind < GRID_SETTINGS && !same_string(setting, grid_setting(kind, variable)))
        kind++;
    return kind;
}

static const Binding *variable_in(const StageDraft *stage, const char *setting) {
    Bindings variables = variables_of(stage);
    vec_each (i, variables) {
        const Binding *variable = variables.items[i];
        bool is_named = grid_setting_kind(setting, variable->name) < GRID_SETTINGS ||
                        grid_setting_kind(setting, variable->var->name) < GRID_SETTINGS;
        if (is_named && variable->name && variable->var->domain->kind != DOMAIN_FINITE)
            return variable;
    }
    return NULL;
}

static const Binding *variable_about(const EraDraft *era, const StageDraft *stage, const char *setting) {
    const Binding *variable = stage ? variable_in(stage, setting) : NULL;
    for (int i = 0; !variable && i < era->stages.count; i++)
        variable = variable_in(era->stages.items[i], setting);
    return variable;
}

Var *grid_variable(const EraDraft *era, const StageDraft *stage, const char *setting) {
    const Binding *variable = variable_about(era, stage, setting);
    return variable && variable->var->kind == VAR_FIELD ? variable->var : NULL;
}

static bool is_parameter(const EraDraft *era, const char *name) {
    bool is_declared =
        map_get(&era->values.model_names, name) || declared_value(era, NULL, ROLE_PARAMETER, name);
    vec_each (i, era->stages)
        is_declared |=
            declaration_named(era->stages.items[i]->template->declared[ROLE_PARAMETER], name) != NULL;
    return is_declared;
}

static Var *given_setting(EraDraft *era, StageDraft *stage, const char *name) {
    if (!map_get(&era->loader->entries, name) || is_parameter(era, name))
        return NULL;
    Scope scope = {.era = era, .stage = stage, .place = PLACE_CALIBRATION};
    Var *var = value_named(&scope, name);
    if (var && var->parameter)
        var->parameter->is_setting = true;
    if (var && is_array(var->expr)) {
        error_at(var->pos, "the setting `%s` must be one number", name);
        return era->values.unknown;
    }
    return var;
}

Expr *model_setting(Era *era, Stage *stage, const char *name, Expr *fallback) {
    EraDraft *draft = (EraDraft *)era;
    name = intern_name(name);
    Var *var = given_setting(draft, (StageDraft *)stage, name);
    const Binding *variable = var ? NULL : variable_about(draft, (StageDraft *)stage, name);
    if (variable && grid_setting_kind(name, variable->var->name) < GRID_SETTINGS)
        var = given_setting(draft, (StageDraft *)variable->var->stage,
                            grid_setting(grid_setting_kind(name, variable->var->name), variable->name));
    if (var)
        return var->expr;
    return fallback && !is_parameter(draft, name) ? new_setting(draft, name, fallback)->expr : fallback;
}

/* Past `most` the solver refuses to start, but `--set` can still change that. */
static void check_count(const Scope *scope, const char *name, int least, double most) {
    Var *count = given_setting(scope->era, scope->stage, intern_name(name));
    if (count)
        require_count(scope, count->expr, count->pos, format("`%s`", name), least);
    if (count && count->value > most)
        warning_at(count->pos, "`%s` is beyond the solver's limit of %.0f", name, most);
}

static void check_grid(const Scope *scope, const char *variable, const Var *var) {
    check_count(scope, grid_setting(GRID_COUNT, variable), 2, MOST_GRID_NODES);
    given_setting(scope->era, scope->stage, grid_setting(GRID_SPACING, variable));
    Var *lo = given_setting(scope->era, scope->stage, grid_setting(GRID_MIN, variable));
    Var *hi = given_setting(scope->era, scope->stage, grid_setting(GRID_MAX, variable));
    if (lo && hi)
        require(scope, expr_binary(OP_LT, lo->expr, hi->expr), hi->pos, hi->expr,
                "`%s` must be above `%s`, but it is", hi->name, lo->name);
    if (hi && hi->value <= var->range.lo)
        warning_at(hi->pos, "`%s` leaves no room for a grid, because the domain of `%s` starts at %g",
                   hi->name, variable, var->range.lo);
}

/* `n_y` is the size of a grid. A shock has one only as a field, and a Markov chain's nodes replace that. */
static void check_shock_count(const Scope *scope, const Binding *shock) {
    const Law *law = shock->var->law;
    if (!shock->name || !law || law->node_count || shock->var->domain->kind == DOMAIN_FINITE)
        return;
    const char *name = grid_setting(GRID_COUNT, shock->name);
    bool is_chain = law->kind == LAW_AR1 && law->rule == RULE_DEFAULT && !law->args.items[0]->free.count &&
                    !law->args.items[1]->free.count;
    Var *count = given_setting(scope->era, scope->stage, name);
    if (count && (is_chain || !grid_variable(scope->era, scope->stage, name)))
        warning_at(count->pos, "`%s` does not set the number of nodes of the shock `%s`; `n_nodes` does",
                   name, shock->name);
}

void check_settings(EraDraft *era) {
    vec_each (i, era->stages) {
        Scope scope = stage_scope(era->stages.items[i], PLACE_CALIBRATION);
        check_count(&scope, "n_nodes", 1, MOST_MEMBERS);
        check_count(&scope, "n_scan", 1, INFINITY);
        check_count(&scope, "max_iter", 1, INFINITY);
        given_setting(era, scope.stage, intern_name("V_start"));
        Var *tol = given_setting(era, scope.stage, intern_name("tol"));
        if (tol)
            require(&scope, expr_binary(OP_LT, expr_number(0), tol->expr), tol->pos, tol->expr,
                    "`tol` must be positive, but it is");
        vec_each (k, scope.stage->shocks)
            check_shock_count(&scope, scope.stage->shocks.items[k]);
        Bindings variables = variables_of(scope.stage);
        vec_each (k, variables) {
            const Binding *variable = variables.items[k];
            if (variable->var->domain->kind == DOMAIN_FINITE)
                continue;
            check_grid(&scope, variable->var->name, variable->var);
            if (variable->name && variable->name != variable->var->name)
                check_grid(&scope, variable->name, variable->var);
        }
    }
}

/* Every name that a value could usefully have. */
static Strings usable_names(const Loader *loader) {
    Strings names = words(GENERAL_SETTINGS);
    vec_each (e, loader->eras)
        vec_each (i, loader->eras.items[e]->stages) {
            const StageDraft *stage = loader->eras.items[e]->stages.items[i];
            for (Role role = ROLE_PARAMETER; role <= ROLE_SETTING; role++)
                vec_each (k, stage->template->declared[role])
                    vec_push(&names, stage->template->declared[role].items[k]->name);
            Bindings variables = variables_of(stage);
            vec_each (k, variables)
                for (int kind = 0; kind < GRID_SETTINGS; kind++)
                    vec_push(&names, grid_setting(kind, variables.items[k]->var->name));
        }
    return names;
}

static Strings stage_names(const Loader *loader) {
    Strings names = {0};
    vec_each (e, loader->eras)
        vec_each (i, loader->eras.items[e]->stages)
            strings_add_once(&names, loader->eras.items[e]->stages.items[i]->stage.name);
    return names;
}

static bool is_in_files(const Loader *loader, const char *name) {
    vec_each (i, loader->all_entries)
        if (loader->all_entries.items[i]->name == name && loader->all_entries.items[i]->rank != RANK_SET)
            return true;
    return false;
}

/* `T` beside lengths that are written out. */
static void check_horizon(Loader *loader) {
    const char *name = intern_name("T");
    double periods = 0;
    vec_each (e, loader->eras) {
        if (map_get(&loader->eras.items[e]->values.shared, name) || is_parameter(loader->eras.items[e], name))
            return;
        periods += loader->eras.items[e]->length;
    }
    const Entry *entry = entry_for(loader->eras.items[0], NULL, name);
    double given = 0;
    if (entry && read_number(entry->value->text, &given) && given != periods)
        warning_at(entry->pos,
                   "`T` has no effect, because the number of periods is %g; write `repeat: T` to use it",
                   periods);
}

void report_unused_values(Loader *loader) {
    bool knows_all_uses = error_count() == 0;
    if (knows_all_uses)
        check_horizon(loader);
    Strings stages = stage_names(loader);
    Strings usable = {0};
    vec_each (i, loader->all_entries) {
        const Entry *entry = loader->all_entries.items[i];
        bool is_borrowed = entry->rank == RANK_LIBRARY || (loader->is_borrowing && entry->rank < RANK_FILE);
        if (entry->is_used || is_borrowed)
            continue;
        if (entry->stage && !strings_contain(stages, entry->stage)) {
            error_at(entry->stage_pos, "no stage is called `%s`%s", entry->stage,
                     suggestion_or_list(entry->stage, stages, "the stages are"));
            continue;
        }
        if (!knows_all_uses || strings_contain(words(GENERAL_SETTINGS), entry->name))
            continue;
        usable = usable.count ? usable : usable_names(loader);
        bool is_misspelt = entry->rank == RANK_SET && !is_in_files(loader, entry->name);
        (is_misspelt ? error_at : warning_at)(entry->pos, "nothing%s uses `%s`%s",
                                              entry->stage ? format(" in the stage `%s`", entry->stage) : "",
                                              entry->name, suggestion(entry->name, usable));
    }
}
