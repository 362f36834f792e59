/* Weighted means and variances of each variable, for each stage of each period.
 *
 * Two groups with masses w, means m and sums of squared deviations S merge by the update of Chan, Golub and
 * LeVeque (1979), which loses no digits when the mean is large beside the standard deviation:
 *
 *     m = m1 + (m2 - m1) w2/(w1 + w2),    S = S1 + S2 + (m2 - m1)^2 w1 w2/(w1 + w2). */
#include "forward/internal.h"

#include <stdlib.h>
#include <string.h>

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
