/* What the forward pass reports: moments, errors of the solution, and mass that is lost. */
#include "forward/internal.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Weighted means and variances of each variable, for each stage of each period.
 *
 * Two groups with masses w, means m and sums of squared deviations S merge by the update of Chan, Golub and
 * LeVeque (1979), which loses no digits when the mean is large beside the standard deviation:
 *
 *     m = m1 + (m2 - m1) w2/(w1 + w2),    S = S1 + S2 + (m2 - m1)^2 w1 w2/(w1 + w2). */

static size_t stage_accumulator_count(const ddsl_statistics *stats) {
    return ((size_t)stats->periods + 1) * (size_t)stats->most.stages;
}

bool ddsl_open_statistics(ddsl_statistics *stats, const ddsl_model *model, int periods) {
    *stats = (ddsl_statistics){.periods = periods, .most = ddsl_extents_of(model)};
    stats->stages = calloc(stage_accumulator_count(stats), sizeof(ddsl_stage_accumulator));
    stats->slots =
        calloc(stage_accumulator_count(stats) * (size_t)stats->most.slots, sizeof(ddsl_slot_accumulator));
    return stats->stages && stats->slots;
}

void ddsl_free_statistics(ddsl_statistics *stats) {
    free(stats->stages);
    free(stats->slots);
    *stats = (ddsl_statistics){0};
}

static void clear_statistics(ddsl_statistics *stats) {
    memset(stats->stages, 0, stage_accumulator_count(stats) * sizeof(ddsl_stage_accumulator));
    memset(stats->slots, 0,
           stage_accumulator_count(stats) * (size_t)stats->most.slots * sizeof(ddsl_slot_accumulator));
    stats->first_infeasible[0] = '\0';
}

static void merge_moments(ddsl_slot_accumulator *whole, double mass, double mean, double squares) {
    if (mass == 0)
        return;
    double gap = mean - whole->mean, fraction = mass / (whole->mass + mass);
    whole->squares += squares + gap * gap * whole->mass * fraction;
    whole->mean += gap * fraction;
    whole->mass += mass;
}

void ddsl_accumulate_values(ddsl_slot_accumulator *accumulator, int n, const double *x, const double *mass) {
    double total = 0, shift = 0, squares = 0;
    /* The sum is of distances from x[0], so that equal values have a variance of exactly 0. */
    for (int i = 0; i < n; i++) {
        total += mass[i];
        shift += mass[i] * (x[i] - x[0]);
    }
    if (total == 0)
        return;
    double mean = x[0] + shift / total;
    for (int i = 0; i < n; i++)
        squares += mass[i] * (x[i] - mean) * (x[i] - mean);
    merge_moments(accumulator, total, mean, squares);
}

void ddsl_merge_errors(ddsl_error_accumulator *whole, const ddsl_error_accumulator *part) {
    if (part->mass == 0)
        return;
    whole->worst = whole->mass == 0 ? part->worst : fmax(whole->worst, part->worst);
    whole->sum += part->sum;
    whole->mass += part->mass;
}

void ddsl_accumulate_errors(ddsl_error_accumulator *accumulator, int n, const double *errors,
                            const double *mass) {
    for (int i = 0; i < n; i++)
        if (!isnan(errors[i])) {
            double log_error = log10(fmax(fabs(errors[i]), 1e-16));
            ddsl_merge_errors(accumulator,
                              &(ddsl_error_accumulator){mass[i], mass[i] * log_error, log_error});
        }
}

void ddsl_merge_statistics(ddsl_statistics *whole, ddsl_statistics *part, int first) {
    ddsl_stage_accumulator *stages = ddsl_stage_accumulator_at(whole, first, 0);
    ddsl_slot_accumulator *slots = ddsl_slot_accumulators_at(whole, first, 0);
    for (size_t i = 0; i < stage_accumulator_count(part); i++) {
        stages[i].mass += part->stages[i].mass;
        stages[i].infeasible += part->stages[i].infeasible;
        for (int kind = 0; kind < DDSL_ERROR_KINDS; kind++)
            ddsl_merge_errors(&stages[i].errors[kind], &part->stages[i].errors[kind]);
    }
    for (size_t i = 0; i < stage_accumulator_count(part) * (size_t)part->most.slots; i++) {
        const ddsl_slot_accumulator *more = &part->slots[i];
        merge_moments(&slots[i], more->mass, more->mean, more->squares);
        slots[i].beyond[0] += more->beyond[0];
        slots[i].beyond[1] += more->beyond[1];
    }
    if (!whole->first_infeasible[0])
        memcpy(whole->first_infeasible, part->first_infeasible, sizeof part->first_infeasible);
    clear_statistics(part);
}

void ddsl_normalise_statistics(ddsl_statistics *stats, double population) {
    for (ddsl_stage_accumulator *accumulator = stats->stages;
         accumulator < stats->stages + stage_accumulator_count(stats); accumulator++) {
        accumulator->mass /= population;
        accumulator->infeasible /= population;
        for (int kind = 0; kind < DDSL_ERROR_KINDS; kind++) {
            accumulator->errors[kind].mass /= population;
            accumulator->errors[kind].sum /= population;
        }
    }
    for (size_t i = 0; i < stage_accumulator_count(stats) * (size_t)stats->most.slots; i++) {
        ddsl_slot_accumulator *accumulator = &stats->slots[i];
        accumulator->mass /= population;
        accumulator->squares /= population;
        accumulator->beyond[0] /= population;
        accumulator->beyond[1] /= population;
    }
}

void ddsl_each_moment(const ddsl_solver *solver, const ddsl_statistics *stats,
                      void (*take)(void *context, const ddsl_moment *moment), void *context) {
    for (int t = 0; t < stats->periods; t++) {
        const ddsl_era *era = ddsl_period_of_age(solver, t)->era;
        for (int position = 0; position < era->stage_count; position++) {
            const ddsl_stage *stage = &era->stages[position];
            const ddsl_slot_accumulator *accumulators = ddsl_slot_accumulators_at(stats, t, position);
            double mass = ddsl_stage_accumulator_at(stats, t, position)->mass;
            for (int s = 0; s < stage->slot_count; s++)
                if (ddsl_has_moments(&stage->slots[s]))
                    take(context,
                         &(ddsl_moment){t, stage->name, stage->slots[s].name, mass,
                                        ddsl_mean_of(&accumulators[s]), ddsl_sd_of(&accumulators[s])});
        }
    }
}

/* What the forward pass tells the user: Euler errors and Bellman residuals over all periods, mass that leaves
 * a grid or has no feasible choice, and the state at which something went wrong. */

/* Parts of messages */

void ddsl_describe_agent(const ddsl_stage_runner *runner, const ddsl_model *model,
                         const ddsl_agent_batch *batch, int i, char *text, size_t size) {
    const ddsl_stage *stage = runner->stage;
    int first = ddsl_knows_states(runner) ? stage->arrival_count : 0;
    int end = stage->arrival_count + (ddsl_knows_states(runner) ? stage->state_count : 0);
    size_t used = (size_t)snprintf(text, size, "stage '%s'", stage->name);
    for (int s = first; s < end && used < size; s++) {
        const ddsl_slot *slot = &stage->slots[s];
        const char *lead = s == first ? " at" : ",";
        double x = batch->slots[s][i];
        if (slot->labelled && x >= 0 && x < model->label_count)
            used += (size_t)snprintf(text + used, size - used, "%s %s = %s", lead, slot->name,
                                     model->labels[(int)x]);
        else
            used += (size_t)snprintf(text + used, size - used, "%s %s = %g", lead, slot->name, x);
    }
}

ddsl_remark ddsl_advise_on_grid(const ddsl_slot *slot, bool above) {
    /* A grid without a name holds the nodes of a Markov chain, which spread as they grow in number. */
    ddsl_remark advice = {"raise n_nodes"};
    if (slot->grid_name)
        (void)snprintf(advice.text, sizeof advice.text, above ? "raise %s_max" : "lower %s_min",
                       slot->grid_name);
    return advice;
}

bool ddsl_is_extrapolated(const ddsl_period *period, const ddsl_slot *slot, double x, ddsl_remark *remark) {
    const ddsl_array *grid = ddsl_grid_of(period, slot);
    int side = grid && !slot->finite && !slot->idle ? ddsl_side_of_grid(grid, x) : 0;
    if (side == 0)
        return false;
    bool above = side > 0;
    (void)snprintf(remark->text, sizeof remark->text,
                   "%s = %g lies %s its grid, which %s at %g, so the answer is extrapolated%s%.160s",
                   slot->name, x, above ? "above" : "below", above ? "ends" : "starts",
                   grid->at[above ? grid->size - 1 : 0], slot->grid_name ? "; " : "",
                   slot->grid_name ? ddsl_advise_on_grid(slot, above).text : "");
    return true;
}

/* Diagnostics */

const char *const ddsl_diagnostic_names[DDSL_DIAGNOSTIC_KINDS] = {"euler_error", "bellman_residual",
                                                                  "mass_below_grid", "mass_above_grid"};

/* A smaller mass is within the error of a stationary distribution. */
static const double negligible_mass = 1e-8;
/* A larger mass beyond a grid is no mere tail: the end of the grid holds the distribution in place. */
static const double large_mass = 1e-2;

/* Stages of one name have the same diagnostics, also in different eras. */
static ddsl_diagnostic *diagnostic_for(ddsl_diagnostics *diagnostics, const char *stage, int kind,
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

static void diagnose_errors(ddsl_diagnostics *diagnostics, const ddsl_period *period, const ddsl_stage *stage,
                            const ddsl_stage_accumulator *accumulator) {
    for (int kind = 0; kind < DDSL_ERROR_KINDS; kind++)
        if (has_errors(stage, kind, period->next_kind)) {
            ddsl_diagnostic *diagnostic = diagnostic_for(diagnostics, stage->name, kind, NULL);
            ddsl_merge_errors(&diagnostic->errors, &accumulator->errors[kind]);
            diagnostic->visits += accumulator->mass;
            diagnostic->fraction =
                diagnostic->visits > 0 ? fmin(diagnostic->errors.mass / diagnostic->visits, 1) : 0;
        }
}

static void diagnose_grids(ddsl_diagnostics *diagnostics, const ddsl_period *period, const ddsl_stage *stage,
                           const ddsl_slot_accumulator *accumulators) {
    for (int s = 0; s < stage->arrival_count + stage->state_count; s++) {
        const ddsl_slot *slot = &stage->slots[s];
        const ddsl_array *grid = ddsl_grid_of(period, slot);
        for (int above = 0; grid && !slot->finite && !slot->idle && above < 2; above++) {
            ddsl_diagnostic *diagnostic =
                diagnostic_for(diagnostics, stage->name, DDSL_BELOW_GRID + above, slot);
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
        return ddsl_out_of_memory(solver);
    for (int t = 0; t <= stats->periods; t++) {
        const ddsl_period *period = ddsl_period_of_age(solver, t);
        for (int s = 0; period && s < period->era->stage_count; s++) {
            if (t < stats->periods)
                diagnose_errors(diagnostics, period, &period->era->stages[s],
                                ddsl_stage_accumulator_at(stats, t, s));
            diagnose_grids(diagnostics, period, &period->era->stages[s],
                           ddsl_slot_accumulators_at(stats, t, s));
        }
    }
    return DDSL_OK;
}

static bool have_same_setting(const ddsl_slot *a, const ddsl_slot *b) {
    return a->grid_name && b->grid_name ? strcmp(a->grid_name, b->grid_name) == 0
                                        : a->grid_name == b->grid_name;
}

/* One setting may move the grids of several fields, and only the worst of those gets a warning. */
static bool is_worst_for_setting(const ddsl_diagnostics *diagnostics, const ddsl_diagnostic *diagnostic) {
    for (const ddsl_diagnostic *other = diagnostics->at; other < diagnostics->at + diagnostics->count;
         other++)
        if (other->slot && other->kind == diagnostic->kind &&
            have_same_setting(other->slot, diagnostic->slot) &&
            (other->fraction > diagnostic->fraction ||
             (other->fraction == diagnostic->fraction && other < diagnostic)))
            return false;
    return true;
}

static ddsl_status check_infeasible_mass(ddsl_solver *solver, const ddsl_statistics *stats) {
    double infeasible = 0;
    for (int t = 0; t < stats->periods; t++)
        for (int s = 0; s < stats->most.stages; s++)
            infeasible += ddsl_stage_accumulator_at(stats, t, s)->infeasible;
    if (infeasible > 1 - negligible_mass)
        return ddsl_fail(solver, DDSL_BAD_INPUT, NULL,
                         "every agent comes to a state with no feasible choice, such as %s; check `initial:`",
                         stats->first_infeasible);
    if (infeasible > negligible_mass)
        ddsl_warn(solver, NULL,
                  "a mass of %.3g comes to states with no feasible choice, and goes no further: %s",
                  infeasible, stats->first_infeasible);
    return DDSL_OK;
}

ddsl_status ddsl_check_mass(ddsl_solver *solver, const ddsl_statistics *stats) {
    ddsl_diagnostics diagnostics;
    ddsl_status status = ddsl_list_diagnostics(solver, stats, &diagnostics);
    for (int f = 0; f < diagnostics.count; f++) {
        const ddsl_diagnostic *diagnostic = &diagnostics.at[f];
        bool above = diagnostic->kind == DDSL_ABOVE_GRID;
        if (diagnostic->slot && diagnostic->fraction > negligible_mass &&
            is_worst_for_setting(&diagnostics, diagnostic))
            ddsl_warn(solver, NULL,
                      "a mass of %.3g reaches stage '%s' with %s %s its grid, which %s at %g%s; %s",
                      diagnostic->fraction, diagnostic->stage, diagnostic->slot->name,
                      above ? "above" : "below", above ? "ends" : "starts", diagnostic->end,
                      stats->is_stationary && diagnostic->fraction > large_mass
                          ? ", so it may drift without bound and have no stationary distribution"
                          : "",
                      ddsl_advise_on_grid(diagnostic->slot, above).text);
    }
    free(diagnostics.at);
    return status == DDSL_OK ? check_infeasible_mass(solver, stats) : status;
}
