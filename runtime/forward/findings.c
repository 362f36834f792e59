#include "forward/findings.h"

#include "core/core.h"
#include "core/threads.h"

#include <stdlib.h>
#include <string.h>

const char *const ddsl_diagnostic_names[DDSL_FINDING_KINDS] = {"euler_error", "bellman_residual",
                                                               "mass_below_grid", "mass_above_grid"};

/* Less is within the error of a stationary distribution. */
static const double noticeable_mass = 1e-8;
/* More is no tail: the grid's end holds the distribution in place. */
static const double piled_mass = 1e-2;

/* Stages of one name share their findings, also between eras. */
static ddsl_diagnostic *finding_for(ddsl_diagnostics *diagnostics, const char *stage, int kind,
                                    const ddsl_slot *slot) {
    for (ddsl_diagnostic *known = diagnostics->at; known < diagnostics->at + diagnostics->count; known++)
        if (known->kind == kind && strcmp(known->stage, stage) == 0 &&
            (!slot || strcmp(known->slot->name, slot->name) == 0))
            return known;
    diagnostics->at[diagnostics->count] = (ddsl_diagnostic){.stage = stage, .kind = kind, .slot = slot};
    return &diagnostics->at[diagnostics->count++];
}

static bool has_errors(const ddsl_stage *stage, int kind, int next_kind) {
    if (kind == DDSL_BELLMAN_RESIDUAL)
        return stage->bellman_residual[next_kind] != NULL;
    for (int s = 0; s < stage->step_count; s++)
        if (stage->steps[s].euler_error[next_kind])
            return true;
    return false;
}

static void find_errors(ddsl_diagnostics *diagnostics, const ddsl_period *period, const ddsl_stage *stage,
                        const ddsl_stage_accumulator *accumulator) {
    for (int kind = 0; kind < DDSL_ERROR_KINDS; kind++)
        if (has_errors(stage, kind, period->next_kind)) {
            ddsl_diagnostic *diagnostic = finding_for(diagnostics, stage->name, kind, NULL);
            ddsl_merge_errors(&diagnostic->errors, &accumulator->errors[kind]);
            diagnostic->visits += accumulator->mass;
            diagnostic->fraction =
                diagnostic->visits > 0 ? fmin(diagnostic->errors.mass / diagnostic->visits, 1) : 0;
        }
}

static void find_strays(ddsl_diagnostics *diagnostics, const ddsl_period *period, const ddsl_stage *stage,
                        const ddsl_slot_accumulator *accumulators) {
    for (int s = 0; s < stage->arrival_count + stage->state_count; s++) {
        const ddsl_slot *slot = &stage->slots[s];
        const ddsl_array *grid = ddsl_grid_of(period, slot);
        for (int above = 0; grid && !slot->finite && !slot->idle && above < 2; above++) {
            ddsl_diagnostic *diagnostic =
                finding_for(diagnostics, stage->name, DDSL_BELOW_GRID + above, slot);
            if (accumulators[s].beyond[above] <= diagnostic->fraction)
                continue;
            diagnostic->fraction = accumulators[s].beyond[above];
            diagnostic->slot = slot;
            diagnostic->end = grid->at[above ? grid->size - 1 : 0];
        }
    }
}

ddsl_status ddsl_list_diagnostics(ddsl_solver *solver, const ddsl_statistics *stats,
                                  ddsl_diagnostics *diagnostics) {
    size_t most = (size_t)ddsl_model_of(solver)->era_count * (size_t)stats->most.stages *
                  (DDSL_ERROR_KINDS + 2 * (size_t)stats->most.slots);
    *diagnostics = (ddsl_diagnostics){.at = calloc(most, sizeof(ddsl_diagnostic))};
    if (!diagnostics->at)
        return ddsl_lacks_memory(solver);
    for (int t = 0; t <= stats->periods; t++) {
        const ddsl_period *period = ddsl_period_of_age(solver, t);
        for (int s = 0; period && s < period->era->stage_count; s++) {
            if (t < stats->periods)
                find_errors(diagnostics, period, &period->era->stages[s],
                            ddsl_stage_accumulator_at(stats, t, s));
            find_strays(diagnostics, period, &period->era->stages[s], ddsl_slot_accumulators_at(stats, t, s));
        }
    }
    return DDSL_OK;
}

/* Several fields may hang on one setting, and only the worst of them is told. */
static bool is_worst_for_setting(const ddsl_diagnostics *diagnostics, const ddsl_diagnostic *diagnostic) {
    for (const ddsl_diagnostic *other = diagnostics->at; other < diagnostics->at + diagnostics->count;
         other++)
        if (other->slot && other->kind == diagnostic->kind &&
            strcmp(ddsl_advise_on_grid(other->slot, true).text,
                   ddsl_advise_on_grid(diagnostic->slot, true).text) == 0 &&
            (other->fraction > diagnostic->fraction ||
             (other->fraction == diagnostic->fraction && other < diagnostic)))
            return false;
    return true;
}

static ddsl_status judge_stranded(ddsl_solver *solver, const ddsl_statistics *stats) {
    double stranded = 0;
    for (int t = 0; t < stats->periods; t++)
        for (int s = 0; s < stats->most.stages; s++)
            stranded += ddsl_stage_accumulator_at(stats, t, s)->stranded;
    if (stranded > 1 - noticeable_mass)
        return ddsl_fail(solver, DDSL_BAD_INPUT, NULL,
                         "every agent comes to a state with no feasible choice, such as %s; check `initial:`",
                         stats->stranded_at);
    if (stranded > noticeable_mass)
        ddsl_warn(solver, NULL,
                  "a mass of %.3g comes to states with no feasible choice, and goes no further: %s", stranded,
                  stats->stranded_at);
    return DDSL_OK;
}

ddsl_status ddsl_check_mass(ddsl_solver *solver, const ddsl_statistics *stats) {
    ddsl_diagnostics diagnostics;
    ddsl_status status = ddsl_list_diagnostics(solver, stats, &diagnostics);
    for (int f = 0; f < diagnostics.count; f++) {
        const ddsl_diagnostic *diagnostic = &diagnostics.at[f];
        bool above = diagnostic->kind == DDSL_ABOVE_GRID;
        if (diagnostic->slot && diagnostic->fraction > noticeable_mass &&
            is_worst_for_setting(&diagnostics, diagnostic))
            ddsl_warn(solver, NULL,
                      "a mass of %.3g reaches stage '%s' with %s %s its grid, which %s at %g%s; %s",
                      diagnostic->fraction, diagnostic->stage, diagnostic->slot->name,
                      above ? "above" : "below", above ? "ends" : "starts", diagnostic->end,
                      stats->is_stationary && diagnostic->fraction > piled_mass
                          ? ", so it may drift without bound and have no stationary distribution"
                          : "",
                      ddsl_advise_on_grid(diagnostic->slot, above).text);
    }
    free(diagnostics.at);
    return status == DDSL_OK ? judge_stranded(solver, stats) : status;
}
