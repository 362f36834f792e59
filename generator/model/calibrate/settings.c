/* Resolves and checks the numerical settings, and reports the calibration's entries that nothing uses. */
#include "model/calibrate/calibrate.h"

#include <math.h>
#include <string.h>

#define ERA_SETTINGS SETTING_TOL " " SETTING_MAX_ITER " " SETTING_V_START
#define GENERAL_SETTINGS "T " SETTING_N_NODES " " SETTING_N_SCAN " " ERA_SETTINGS

const char *grid_setting_name(const char *variable, GridPart part) {
    static const char *const endings[] = {[GRID_MIN] = "min", [GRID_MAX] = "max", [GRID_SPACING] = "spacing"};
    return intern_name(part == GRID_COUNT ? format("n_%s", variable)
                                          : format("%s_%s", variable, endings[part]));
}

/* All variables of a stage, in the order in which a setting's name is matched with them. */
static Bindings variables_of(const StageBuilder *stage) {
    Bindings all = {0};
    const Bindings groups[] = {stage->states, stage->poststates, stage->arrivals, stage->controls,
                               stage->shocks};
    for (int i = 0; i < COUNT_OF(groups); i++)
        vec_append(&all, groups[i]);
    return all;
}

static bool is_grid_setting_of(const char *setting, const char *variable) {
    for (int part = 0; variable && strstr(setting, variable) && part < GRID_PARTS; part++)
        if (same_string(setting, grid_setting_name(variable, part)))
            return true;
    return false;
}

static const Binding *variable_in(const StageBuilder *stage, const char *setting) {
    Bindings variables = variables_of(stage);
    vec_each (i, variables) {
        const Binding *variable = variables.items[i];
        bool is_named =
            is_grid_setting_of(setting, variable->name) || is_grid_setting_of(setting, variable->var->name);
        if (is_named && variable->name && variable->var->domain->kind != DOMAIN_FINITE)
            return variable;
    }
    return NULL;
}

static const Binding *variable_about(const EraBuilder *era, const StageBuilder *stage, const char *setting) {
    const Binding *variable = stage ? variable_in(stage, setting) : NULL;
    for (int i = 0; !variable && i < era->stages.count; i++)
        variable = variable_in(era->stages.items[i], setting);
    return variable;
}

Var *grid_variable(const EraBuilder *era, const StageBuilder *stage, const char *setting) {
    const Binding *variable = variable_about(era, stage, setting);
    return variable && variable->var->kind == VAR_FIELD ? variable->var : NULL;
}

static void add_parameter_names(EraBuilder *era, Declarations declarations) {
    vec_each (i, declarations)
        map_add(&era->era.parameter_names, declarations.items[i]->name);
}

/* The setting as `stage` sees it, or as the era does if that is NULL. NULL when the calibration has none. */
static Var *given_setting(EraBuilder *era, StageBuilder *stage, const char *name) {
    name = intern_name(name);
    if (!has_entry(era->loader, name) || map_get(&era->era.parameter_names, name))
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

/* A variable that a connector renames has its settings under the period's name or under the template's. */
static Expr *grid_setting(EraBuilder *era, StageBuilder *stage, const char *variable, GridPart part) {
    const char *name = grid_setting_name(variable, part);
    Var *setting = given_setting(era, stage, name);
    const Binding *renamed = setting ? NULL : variable_about(era, stage, name);
    if (renamed && same_string(renamed->var->name, variable))
        setting =
            given_setting(era, (StageBuilder *)renamed->var->stage, grid_setting_name(renamed->name, part));
    return setting ? setting->expr : NULL;
}

/* A setting that is a count, or NULL. Above `most` is only a warning, because `--set` can still lower it. */
static Expr *count_setting(const Scope *scope, const char *name, int least, double most) {
    Var *count = given_setting(scope->era, scope->stage, name);
    if (!count)
        return NULL;
    require_count(scope, count->expr, count->pos, format("`%s`", name), least);
    if (count->value > most)
        warning_at(count->pos, "`%s` is beyond the solver's limit of %.0f", name, most);
    return count->expr;
}

static void check_grid(const Scope *scope, const char *variable, const Var *var) {
    count_setting(scope, grid_setting_name(variable, GRID_COUNT), 2, DDSL_MAX_GRID_NODES);
    given_setting(scope->era, scope->stage, grid_setting_name(variable, GRID_SPACING));
    Var *lo = given_setting(scope->era, scope->stage, grid_setting_name(variable, GRID_MIN));
    Var *hi = given_setting(scope->era, scope->stage, grid_setting_name(variable, GRID_MAX));
    if (lo && hi)
        require(scope, expr_binary(OP_LT, lo->expr, hi->expr), hi->pos, hi->expr,
                "`%s` must be above `%s`, but it is", hi->name, lo->name);
    if (hi && hi->value <= var->range.lo)
        warning_at(hi->pos, "`%s` leaves no room for a grid, because the domain of `%s` starts at %g",
                   hi->name, variable, var->range.lo);
}

/* Warns of an `n_y` that was meant as the number of nodes of the shock y. It is the size of the grid of a
 * field y, and has no effect where that field takes the nodes of a Markov chain. */
static void check_shock_count(const Scope *scope, const Binding *shock) {
    const Law *law = shock->var->law;
    if (!shock->name || !law || law->node_count || shock->var->domain->kind == DOMAIN_FINITE)
        return;
    const char *name = grid_setting_name(shock->name, GRID_COUNT);
    bool is_chain = law->kind == LAW_AR1 && law->rule == RULE_DEFAULT && !law->args.items[0]->free.count &&
                    !law->args.items[1]->free.count;
    Var *count = given_setting(scope->era, scope->stage, name);
    if (count && (is_chain || !grid_variable(scope->era, scope->stage, name)))
        warning_at(count->pos, "`%s` does not set the number of nodes of the shock `%s`; `n_nodes` does",
                   name, shock->name);
}

static void read_stage_settings(StageBuilder *stage) {
    Scope scope = stage_scope(stage, PLACE_CALIBRATION);
    stage->stage.n_nodes = count_setting(&scope, SETTING_N_NODES, 1, DDSL_MAX_MEMBERS);
    stage->stage.n_scan = count_setting(&scope, SETTING_N_SCAN, 1, INFINITY);
    count_setting(&scope, SETTING_MAX_ITER, 1, INFINITY);
    given_setting(stage->era, stage, SETTING_V_START);
    Var *tol = given_setting(stage->era, stage, SETTING_TOL);
    if (tol)
        require(&scope, expr_binary(OP_LT, expr_number(0), tol->expr), tol->pos, tol->expr,
                "`tol` must be positive, but it is");
    vec_each (k, stage->shocks)
        check_shock_count(&scope, stage->shocks.items[k]);
    Bindings variables = variables_of(stage);
    vec_each (k, variables) {
        const Binding *variable = variables.items[k];
        if (variable->var->domain->kind == DOMAIN_FINITE)
            continue;
        check_grid(&scope, variable->var->name, variable->var);
        if (variable->name && variable->name != variable->var->name)
            check_grid(&scope, variable->name, variable->var);
    }
}

void read_settings(EraBuilder *era) {
    add_parameter_names(era, era->loader->parameters);
    add_parameter_names(era, era->period->parameters);
    vec_each (i, era->stages)
        add_parameter_names(era, era->stages.items[i]->template->declared[ROLE_PARAMETER]);
    vec_each (i, era->stages)
        read_stage_settings(era->stages.items[i]);
    Strings names = words(ERA_SETTINGS);
    vec_each (i, names) {
        Var *setting = given_setting(era, NULL, names.items[i]);
        if (setting)
            map_put(&era->era.settings, setting->name, setting->expr);
    }
}

GridSettings *grid_settings_of(Stage *stage, Var *var) {
    vec_each (i, stage->grids)
        if (stage->grids.items[i].var == var)
            return &stage->grids.items[i];
    vec_push(&stage->grids, (GridSettings){.var = var});
    return &stage->grids.items[stage->grids.count - 1];
}

/* Fills in the parts of a variable's grid that no methodization gave. */
static void complete_grid(Var *var) {
    StageBuilder *stage = (StageBuilder *)var->stage;
    Expr **given = grid_settings_of(var->stage, var)->given;
    for (int part = 0; part < GRID_PARTS && var->domain->kind != DOMAIN_FINITE; part++)
        given[part] = given[part] ? given[part] : grid_setting(stage->era, stage, var->name, part);
}

static void complete_grids(const Stage *stage) {
    const Vars lists[] = {stage->arrivals, stage->controls, stage->shocks};
    for (int i = 0; i < COUNT_OF(lists); i++)
        vec_each (k, lists[i])
            complete_grid(lists[i].items[k]);
    vec_each (i, stage->states)
        complete_grid(stage->states.items[i].var);
    vec_each (i, stage->branches)
        vec_each (k, stage->branches.items[i]->fields)
            complete_grid(stage->branches.items[i]->fields.items[k].var);
}

/* Evaluates in `era` the settings of another era's grid, under the variable's name and under their own.
 * `seen` holds for each part the last setting that was imported for a variable's name. */
static void import_grid(EraBuilder *era, const GridSettings *grid, Map *seen) {
    for (int part = 0; part < GRID_PARTS; part++) {
        const Expr *given = grid->given[part];
        const char *name = given && given->op == OP_VAR ? given->var->name : grid->var->name;
        if (!given || map_get(&seen[part], grid->var->name) == name)
            continue;
        map_put(&seen[part], grid->var->name, (void *)name);
        Var *named = given->op == OP_VAR ? given_setting(era, NULL, name) : NULL;
        Expr *own = grid_setting(era, NULL, grid->var->name, part);
        if (named && is_known(named->expr))
            map_put(&era->era.settings, name, named->expr);
        if (own && is_known(own))
            map_put(&era->era.settings, grid_setting_name(grid->var->name, part), own);
    }
}

/* The planner may never use another era's setting here, so one without a value in this era is no error: it is
 * left out, and so are the checks that it would add. */
static void import_grids(EraBuilder *era, StageBuilders stages) {
    Era before = era->era;
    Map seen[GRID_PARTS] = {0};
    diagnostics_mute(true);
    vec_each (i, stages)
        for (int k = 0; stages.items[i]->era != era && k < stages.items[i]->stage.grids.count; k++)
            import_grid(era, &stages.items[i]->stage.grids.items[k], seen);
    diagnostics_mute(false);
    era->era.checks.count = before.checks.count;
    int kept = before.parameters.count;
    for (int i = kept; i < era->era.parameters.count; i++)
        if (is_known(era->era.parameters.items[i]->var->expr))
            era->era.parameters.items[kept++] = era->era.parameters.items[i];
    era->era.parameters.count = kept;
}

void resolve_grid_settings(Loader *loader) {
    StageBuilders stages = all_stages(loader);
    vec_each (i, stages)
        complete_grids(&stages.items[i]->stage);
    vec_each (e, loader->eras)
        import_grids(loader->eras.items[e], stages);
}

/* Every name that a value could usefully have. */
static Strings usable_names(const Loader *loader) {
    Strings names = words(GENERAL_SETTINGS);
    StageBuilders stages = all_stages(loader);
    vec_each (i, stages) {
        const StageBuilder *stage = stages.items[i];
        add_declared_names(&names, stage->template->declared[ROLE_PARAMETER]);
        add_declared_names(&names, stage->template->declared[ROLE_SETTING]);
        Bindings variables = variables_of(stage);
        vec_each (k, variables)
            for (int part = 0; part < GRID_PARTS; part++)
                vec_push(&names, grid_setting_name(variables.items[k]->var->name, part));
    }
    return names;
}

static bool is_in_files(const Loader *loader, const char *name) {
    vec_each (i, loader->calibration.entries)
        if (loader->calibration.entries.items[i]->name == name &&
            loader->calibration.entries.items[i]->rank != RANK_SET)
            return true;
    return false;
}

/* Warns of a `T` that nothing reads, and that differs from the number of periods. */
static void check_horizon(Loader *loader) {
    const char *name = intern_name("T");
    double periods = 0;
    vec_each (e, loader->eras) {
        const EraBuilder *era = loader->eras.items[e];
        if (map_get(&era->values.shared, name) || map_get(&era->era.parameter_names, name))
            return;
        periods += era->length;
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
    vec_each (i, loader->calibration.entries) {
        const Entry *entry = loader->calibration.entries.items[i];
        bool is_shared =
            entry->rank == RANK_LIBRARY || (loader->calibration.is_shared && entry->rank < RANK_FILE);
        if (entry->is_used || is_shared)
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
