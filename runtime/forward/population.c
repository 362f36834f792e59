#include "forward/population.h"

#include "core/core.h"
#include "core/threads.h"
#include "forward/findings.h"
#include "forward/stationary.h"

#include <string.h>

const char *const ddsl_start_names[] = {"initial", "stationary", "grids"};

/* How far a cohort is followed into a stationary tail, unless it is told. */
enum { DEFAULT_TAIL_PERIODS = 100 };

ddsl_status ddsl_plan_simulation(ddsl_solver *solver, ddsl_purpose purpose, int periods,
                                 ddsl_sim_spec *spec) {
    int count = ddsl_period_count(solver);
    bool endless = ddsl_period_at(solver, count - 1)->stationary, stationary = endless && count == 1;
    bool has_initial = ddsl_model_of(solver)->initial != NULL;
    if (!endless && periods > count)
        return ddsl_fail(solver, DDSL_BAD_USAGE, NULL, "--periods is %d, but the model has only %d", periods,
                         count);
    if (stationary && periods == 0 && purpose != DDSL_TO_SIMULATE) {
        spec->start = DDSL_FROM_STATIONARY;
        spec->periods = 1;
    } else if (has_initial || stationary) {
        spec->start = has_initial ? DDSL_FROM_INITIAL : DDSL_FROM_STATIONARY;
        spec->periods = endless ? count - 1 + DEFAULT_TAIL_PERIODS : count;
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

ddsl_from_law ddsl_laws_of_journey(const ddsl_solver *solver, const ddsl_sim_spec *spec) {
    return spec->nodes && !spec->continuous ? 0 : ddsl_decisive_draws(solver);
}

void ddsl_prepare_accuracy(ddsl_solver *solver, const ddsl_options *options, ddsl_sim_spec *spec,
                           ddsl_rows *entrants) {
    const char *reason = "the model has no `initial:`";
    spec->measures_errors = true;
    if (spec->start == DDSL_FROM_STATIONARY &&
        ddsl_find_stationary(solver, options, ddsl_laws_of_journey(solver, spec), entrants, NULL) ==
            DDSL_OK) {
        spec->entrants = entrants;
    } else if (spec->start == DDSL_FROM_STATIONARY) {
        spec->start = DDSL_FROM_GRIDS;
        reason = strstr(ddsl_error(solver), "error: ") + strlen("error: ");
    }
    if (spec->start == DDSL_FROM_GRIDS)
        ddsl_warn(solver, NULL, "grid points are weighted evenly, not by where agents are: %s", reason);
}

bool ddsl_form_convoy(ddsl_convoy *convoy, bool sampled) {
    const ddsl_sim_spec *spec = convoy->spec;
    ddsl_mover_rules rules = {.sampled = sampled,
                              .from_law = sampled && spec->continuous
                                              ? DDSL_ALL_FROM_LAW
                                              : ddsl_laws_of_journey(convoy->solver, spec),
                              .seed = spec->seed,
                              .measures_errors = sampled && spec->measures_errors,
                              .keeps_records = spec->take_records != NULL,
                              .checks_start = spec->start == DDSL_FROM_INITIAL,
                              .probes = spec->start == DDSL_FROM_GRIDS};
    if (!ddsl_open_census(convoy->stats, ddsl_model_of(convoy->solver), spec->periods))
        return false;
    convoy->stats->is_stationary = spec->start == DDSL_FROM_STATIONARY;
    convoy->threads = ddsl_team_size(convoy->options);
    /* A task is whole lives when agents are sampled, and else one stage. */
    convoy->movers = ddsl_open_movers(convoy->solver, convoy->threads, rules, sampled ? spec->periods : 1);
    return convoy->movers != NULL;
}

ddsl_status ddsl_sim_spec_of(ddsl_solver *solver, const ddsl_population *population, ddsl_sim_spec *spec) {
    *spec = (ddsl_sim_spec){.agents = population->agents,
                            .seed = population->seed,
                            .continuous = population->continuous,
                            .nodes = population->nodes};
    if (population->agents < 0 || population->periods < 0 || population->periods > DDSL_MOST_PERIODS)
        return ddsl_fail(solver, DDSL_BAD_USAGE, NULL,
                         "the number of agents cannot be negative, and that of periods runs from 0 to %d",
                         DDSL_MOST_PERIODS);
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
