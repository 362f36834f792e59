#include "forward/findings.h"

#include "core/core.h"
#include "core/threads.h"

#include <stdlib.h>
#include <string.h>

const char *const ddsl_finding_names[DDSL_FINDING_KINDS] = {"euler_error", "bellman_residual",
                                                            "mass_below_grid", "mass_above_grid"};

/* Less is within the error of a stationary distribution. */
static const double noticeable_mass = 1e-8;
/* More is no tail: the grid's end holds the distribution in place. */
static const double piled_mass = 1e-2;

/* Stages of one name share their findings, also between eras. */
static ddsl_finding *finding_for(ddsl_findings *findings, const char *stage, int kind,
                                 const ddsl_slot *slot) {
    for (ddsl_finding *known = findings->at; known < findings->at + findings->count; known++)
        if (known->kind == kind && strcmp(known->stage, stage) == 0 &&
            (!slot || strcmp(known->slot->name, slot->name) == 0))
            return known;
    findings->at[findings->count] = (ddsl_finding){.stage = stage, .kind = kind, .slot = slot};
    return &findings->at[findings->count++];
}

static bool has_errors(const ddsl_stage *stage, int kind, int next_kind) {
    if (kind == DDSL_BELLMAN_RESIDUAL)
        return stage->bellman_residual[next_kind] != NULL;
    for (int s = 0; s < stage->step_count; s++)
        if (stage->steps[s].euler_error[next_kind])
            return true;
    return false;
}

static void find_errors(ddsl_findings *findings, const ddsl_period *period, const ddsl_stage *stage,
                        const ddsl_stage_tally *tally) {
    for (int kind = 0; kind < DDSL_ERROR_KINDS; kind++)
        if (has_errors(stage, kind, period->next_kind)) {
            ddsl_finding *finding = finding_for(findings, stage->name, kind, NULL);
            ddsl_merge_errors(&finding->errors, &tally->errors[kind]);
            finding->visits += tally->mass;
            finding->share = finding->visits > 0 ? fmin(finding->errors.mass / finding->visits, 1) : 0;
        }
}

static void find_strays(ddsl_findings *findings, const ddsl_period *period, const ddsl_stage *stage,
                        const ddsl_slot_tally *tallies) {
    for (int s = 0; s < stage->arrival_count + stage->state_count; s++) {
        const ddsl_slot *slot = &stage->slots[s];
        const ddsl_array *grid = ddsl_grid_of(period, slot);
        for (int above = 0; grid && !slot->finite && !slot->idle && above < 2; above++) {
            ddsl_finding *finding = finding_for(findings, stage->name, DDSL_BELOW_GRID + above, slot);
            if (tallies[s].beyond[above] <= finding->share)
                continue;
            finding->share = tallies[s].beyond[above];
            finding->slot = slot;
            finding->end = grid->at[above ? grid->size - 1 : 0];
        }
    }
}

ddsl_status ddsl_list_findings(ddsl_solver *solver, const ddsl_census *census, ddsl_findings *findings) {
    size_t most = (size_t)ddsl_model_of(solver)->era_count * (size_t)census->most.stages *
                  (DDSL_ERROR_KINDS + 2 * (size_t)census->most.slots);
    *findings = (ddsl_findings){.at = calloc(most, sizeof(ddsl_finding))};
    if (!findings->at)
        return ddsl_lacks_memory(solver);
    for (int t = 0; t <= census->periods; t++) {
        const ddsl_period *period = ddsl_period_of_age(solver, t);
        for (int s = 0; period && s < period->era->stage_count; s++) {
            if (t < census->periods)
                find_errors(findings, period, &period->era->stages[s], ddsl_stage_tally_at(census, t, s));
            find_strays(findings, period, &period->era->stages[s], ddsl_slot_tallies_at(census, t, s));
        }
    }
    return DDSL_OK;
}

/* Several fields may hang on one setting, and only the worst of them is told. */
static bool is_worst_for_setting(const ddsl_findings *findings, const ddsl_finding *finding) {
    for (const ddsl_finding *other = findings->at; other < findings->at + findings->count; other++)
        if (other->slot && other->kind == finding->kind &&
            strcmp(ddsl_advise_on_grid(other->slot, true).text,
                   ddsl_advise_on_grid(finding->slot, true).text) == 0 &&
            (other->share > finding->share || (other->share == finding->share && other < finding)))
            return false;
    return true;
}

static ddsl_status judge_stranded(ddsl_solver *solver, const ddsl_census *census) {
    double stranded = 0;
    for (int t = 0; t < census->periods; t++)
        for (int s = 0; s < census->most.stages; s++)
            stranded += ddsl_stage_tally_at(census, t, s)->stranded;
    if (stranded > 1 - noticeable_mass)
        return ddsl_fail(solver, DDSL_BAD_INPUT, NULL,
                         "every agent comes to a state with no feasible choice, such as %s; check `initial:`",
                         census->stranded_at);
    if (stranded > noticeable_mass)
        ddsl_warn(solver, NULL,
                  "a mass of %.3g comes to states with no feasible choice, and goes no further: %s", stranded,
                  census->stranded_at);
    return DDSL_OK;
}

ddsl_status ddsl_warn_of_strays(ddsl_solver *solver, const ddsl_census *census) {
    ddsl_findings findings;
    ddsl_status status = ddsl_list_findings(solver, census, &findings);
    for (int f = 0; f < findings.count; f++) {
        const ddsl_finding *finding = &findings.at[f];
        bool above = finding->kind == DDSL_ABOVE_GRID;
        if (finding->slot && finding->share > noticeable_mass && is_worst_for_setting(&findings, finding))
            ddsl_warn(solver, NULL,
                      "a mass of %.3g reaches stage '%s' with %s %s its grid, which %s at %g%s; %s",
                      finding->share, finding->stage, finding->slot->name, above ? "above" : "below",
                      above ? "ends" : "starts", finding->end,
                      census->is_stationary && finding->share > piled_mass
                          ? ", so it may drift without bound and have no stationary distribution"
                          : "",
                      ddsl_advise_on_grid(finding->slot, above).text);
    }
    free(findings.at);
    return status == DDSL_OK ? judge_stranded(solver, census) : status;
}
