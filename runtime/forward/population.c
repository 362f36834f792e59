#include "forward/population.h"

#include "core/core.h"
#include "core/threads.h"
#include "forward/stationary.h"

#include <string.h>

const char *const ddsl_origin_names[] = {"initial", "stationary", "grids"};

/* How far a cohort is followed into a stationary tail, unless it is told. */
enum { DEFAULT_TAIL_PERIODS = 100 };

ddsl_status ddsl_plan_journey(ddsl_solver *solver, ddsl_purpose purpose, int periods, ddsl_journey *journey) {
    int count = ddsl_period_count(solver);
    bool endless = ddsl_period_at(solver, count - 1)->stationary, stationary = endless && count == 1;
    bool has_initial = ddsl_model_of(solver)->initial != NULL;
    if (!endless && periods > count)
        return ddsl_fail(solver, DDSL_BAD_USAGE, NULL, "--periods is %d, but the model has only %d", periods,
                         count);
    if (stationary && periods == 0 && purpose != DDSL_TO_SIMULATE) {
        journey->origin = DDSL_FROM_STATIONARY;
        journey->periods = 1;
    } else if (has_initial || stationary) {
        journey->origin = has_initial ? DDSL_FROM_INITIAL : DDSL_FROM_STATIONARY;
        journey->periods = endless ? count - 1 + DEFAULT_TAIL_PERIODS : count;
    } else if (purpose == DDSL_TO_MEASURE) {
        journey->origin = DDSL_FROM_GRIDS;
        journey->periods = count;
    } else {
        const ddsl_stage *entrance = &ddsl_period_at(solver, 0)->era->stages[ddsl_model_of(solver)->entrance];
        return ddsl_fail(
            solver, DDSL_BAD_INPUT, NULL,
            "the model does not say where agents start; add `initial:`, with a number or a law for each "
            "arrival field of stage '%s'",
            entrance->name);
    }
    if (periods > 0)
        journey->periods = periods;
    return DDSL_OK;
}

ddsl_from_law ddsl_laws_of_journey(const ddsl_solver *solver, const ddsl_journey *journey) {
    return journey->nodes && !journey->continuous ? 0 : ddsl_decisive_draws(solver);
}

void ddsl_prepare_measuring(ddsl_solver *solver, const ddsl_options *options, ddsl_journey *journey,
                            ddsl_rows *entrants) {
    const char *reason = "the model has no `initial:`";
    journey->measures_errors = true;
    if (journey->origin == DDSL_FROM_STATIONARY &&
        ddsl_find_stationary(solver, options, ddsl_laws_of_journey(solver, journey), entrants, NULL) ==
            DDSL_OK) {
        journey->entrants = entrants;
    } else if (journey->origin == DDSL_FROM_STATIONARY) {
        journey->origin = DDSL_FROM_GRIDS;
        reason = strstr(ddsl_error(solver), "error: ") + strlen("error: ");
    }
    if (journey->origin == DDSL_FROM_GRIDS)
        ddsl_warn(solver, NULL, "grid points are weighted evenly, not by where agents are: %s", reason);
}

bool ddsl_form_convoy(ddsl_convoy *convoy, bool sampled) {
    const ddsl_journey *journey = convoy->journey;
    ddsl_mover_rules rules = {.sampled = sampled,
                              .from_law = sampled && journey->continuous
                                              ? DDSL_ALL_FROM_LAW
                                              : ddsl_laws_of_journey(convoy->solver, journey),
                              .seed = journey->seed,
                              .measures_errors = sampled && journey->measures_errors,
                              .keeps_records = journey->take_records != NULL,
                              .checks_start = journey->origin == DDSL_FROM_INITIAL,
                              .probes = journey->origin == DDSL_FROM_GRIDS};
    if (!ddsl_open_census(convoy->census, ddsl_model_of(convoy->solver), journey->periods))
        return false;
    convoy->census->is_stationary = journey->origin == DDSL_FROM_STATIONARY;
    convoy->threads = ddsl_team_size(convoy->options);
    /* A task is whole lives when agents are sampled, and else one stage. */
    convoy->movers = ddsl_open_movers(convoy->solver, convoy->threads, rules, sampled ? journey->periods : 1);
    return convoy->movers != NULL;
}
