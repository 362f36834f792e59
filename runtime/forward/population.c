/* Turns a request for a population into a specification: where agents start, for how many periods they are
 * followed, and which columns their panel has. */
#include "forward/internal.h"

#include <stdlib.h>
#include <string.h>

const char *const ddsl_start_names[] = {"initial", "stationary", "grids"};

/* For how many periods a cohort is followed into a stationary tail, by default. */
enum { DEFAULT_TAIL_PERIODS = 100 };

ddsl_status ddsl_plan_simulation(ddsl_solver *solver, ddsl_purpose purpose, int periods,
                                 ddsl_sim_spec *spec) {
    int count = ddsl_period_count(solver);
    bool infinite = ddsl_period_at(solver, count - 1)->stationary, stationary = infinite && count == 1;
    bool has_initial = ddsl_model_of(solver)->initial != NULL;
    if (!infinite && periods > count)
        return ddsl_fail(solver, DDSL_BAD_USAGE, NULL, "--periods is %d, but the model has only %d", periods,
                         count);
    if (stationary && periods == 0 && purpose != DDSL_TO_SIMULATE) {
        spec->start = DDSL_FROM_STATIONARY;
        spec->periods = 1;
    } else if (has_initial || stationary) {
        spec->start = has_initial ? DDSL_FROM_INITIAL : DDSL_FROM_STATIONARY;
        spec->periods = infinite ? count - 1 + DEFAULT_TAIL_PERIODS : count;
    } else if (purpose == DDSL_TO_MEASURE_ACCURACY) {
        spec->start = DDSL_FROM_GRIDS;
        spec->periods = count;
    } else {
        const ddsl_stage *entrance = &ddsl_period_at(solver, 0)->era->stages[ddsl_model_of(solver)->entrance];
        return ddsl_fail(
            solver, DDSL_BAD_INPUT, NULL,
            "the model does not say where agents start; add `initial:`, with a number or a law for each "
            "arrival field of stage '%s'",
            entrance->name);
    }
    if (periods > 0)
        spec->periods = periods;
    return DDSL_OK;
}

void ddsl_prepare_accuracy(ddsl_solver *solver, const ddsl_options *options, ddsl_sim_spec *spec,
                           ddsl_rows *stationary) {
    const char *reason = "the model has no `initial:`";
    spec->measures_errors = true;
    if (spec->start == DDSL_FROM_STATIONARY &&
        ddsl_find_stationary(solver, options, ddsl_decisive_draws(solver, spec), stationary, NULL) ==
            DDSL_OK) {
        spec->stationary = stationary;
    } else if (spec->start == DDSL_FROM_STATIONARY) {
        spec->start = DDSL_FROM_GRIDS;
        reason = solver->error_text;
    }
    if (spec->start == DDSL_FROM_GRIDS)
        ddsl_warn(solver, NULL, "grid points are weighted evenly, not by where agents are: %s", reason);
}

ddsl_status ddsl_sim_spec_of(ddsl_solver *solver, const ddsl_population *population, ddsl_sim_spec *spec) {
    *spec = (ddsl_sim_spec){.agents = population->agents,
                            .seed = population->seed,
                            .continuous = population->continuous,
                            .nodes = population->nodes};
    if (population->agents < 0 || population->periods < 0 || population->periods > DDSL_MAX_PERIODS)
        return ddsl_fail(solver, DDSL_BAD_USAGE, NULL,
                         "the number of agents cannot be negative, and that of periods runs from 0 to %d",
                         DDSL_MAX_PERIODS);
    if (population->agents == 0 && (population->continuous || population->seed))
        return ddsl_fail(solver, DDSL_BAD_USAGE, NULL, "a seed and continuous draws need a number of agents");
    return ddsl_plan_simulation(solver, population->agents ? DDSL_TO_SIMULATE : DDSL_TO_DISTRIBUTE,
                                population->periods, spec);
}

ddsl_status ddsl_compute_statistics(ddsl_solver *solver, const ddsl_options *options,
                                    const ddsl_sim_spec *spec, ddsl_statistics *stats) {
    ddsl_status status = (spec->agents ? ddsl_simulate : ddsl_distribute)(solver, options, spec, stats);
    return status == DDSL_OK ? ddsl_check_mass(solver, stats) : status;
}

/* The columns of a panel */

static bool has_panel_column(const ddsl_panel_layout *layout, const char *name) {
    for (int c = 0; c < layout->width; c++)
        if (strcmp(layout->names[c], name) == 0)
            return true;
    return false;
}

static void add_panel_column(ddsl_panel_layout *layout, const char *name, ddsl_panel_column column) {
    if (has_panel_column(layout, name))
        return;
    layout->names[layout->width] = name;
    layout->columns[layout->width++] = column;
}

/* A state hides the arrival field or the shock of the same name. A variable that is named like one of the
 * panel's own columns keeps its name, and the panel's column gets an underscore. */
bool ddsl_lay_out_panel(ddsl_panel_layout *layout, const ddsl_model *model, const ddsl_stage *stage,
                        bool sampled) {
    static const ddsl_role roles[] = {DDSL_STATE, DDSL_CONTROL, DDSL_SHOCK, DDSL_ARRIVAL};
    ddsl_panel_column branch = {DDSL_RECORD_BRANCH, stage->branch_labels, stage->branch_count};
    size_t most = (size_t)stage->slot_count + DDSL_PANEL_KEYS + 1;
    *layout = (ddsl_panel_layout){0, calloc(most, sizeof(char *)), calloc(most, sizeof(ddsl_panel_column))};
    if (!layout->names || !layout->columns)
        return false;
    add_panel_column(layout, sampled ? "agent_" : "mass_",
                     (ddsl_panel_column){.source = sampled ? DDSL_RECORD_AGENT : DDSL_RECORD_MASS});
    add_panel_column(layout, "period_", (ddsl_panel_column){.source = DDSL_RECORD_PERIOD});
    if (stage->branch_count > 0 && stage->selector)
        add_panel_column(layout, stage->selector, branch);
    for (int r = 0; r < 4; r++)
        for (int s = 0; s < stage->slot_count; s++) {
            const ddsl_slot *slot = &stage->slots[s];
            if (slot->role == roles[r])
                add_panel_column(layout, slot->name,
                                 (ddsl_panel_column){DDSL_RECORD_SLOTS + s,
                                                     slot->labelled ? model->labels : NULL,
                                                     model->label_count});
        }
    if (stage->branch_count > 0 && !stage->selector)
        add_panel_column(layout, has_panel_column(layout, "branch") ? "branch_" : "branch", branch);
    const char *keys[DDSL_PANEL_KEYS] = {sampled ? "agent" : "mass", "period"};
    for (int k = 0; k < DDSL_PANEL_KEYS; k++)
        if (!has_panel_column(layout, keys[k]))
            layout->names[k] = keys[k];
    return true;
}

void ddsl_free_panel_layout(ddsl_panel_layout *layout) {
    free((void *)layout->names);
    free(layout->columns);
}
