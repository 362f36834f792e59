#include "forward/census.h"

#include <stdlib.h>
#include <string.h>

static size_t tallies_of(const ddsl_census *census) {
    return ((size_t)census->periods + 1) * (size_t)census->most.stages;
}

bool ddsl_open_census(ddsl_census *census, const ddsl_model *model, int periods) {
    *census = (ddsl_census){.periods = periods, .most = ddsl_extents_of(model)};
    census->stages = calloc(tallies_of(census), sizeof(ddsl_stage_tally));
    census->slots = calloc(tallies_of(census) * (size_t)census->most.slots, sizeof(ddsl_slot_tally));
    return census->stages && census->slots;
}

void ddsl_free_census(ddsl_census *census) {
    free(census->stages);
    free(census->slots);
    *census = (ddsl_census){0};
}

void ddsl_clear_census(ddsl_census *census) {
    memset(census->stages, 0, tallies_of(census) * sizeof(ddsl_stage_tally));
    memset(census->slots, 0, tallies_of(census) * (size_t)census->most.slots * sizeof(ddsl_slot_tally));
    census->stranded_at[0] = '\0';
}

/* Chan's update, which loses nothing when the mean is large beside the spread. */
static void merge_moments(ddsl_slot_tally *whole, double mass, double mean, double squares) {
    if (mass == 0)
        return;
    double gap = mean - whole->mean, share = mass / (whole->mass + mass);
    whole->squares += squares + gap * gap * whole->mass * share;
    whole->mean += gap * share;
    whole->mass += mass;
}

void ddsl_tally_values(ddsl_slot_tally *tally, int n, const double *x, const double *mass) {
    double total = 0, shift = 0, squares = 0;
    /* Measured from the first, equal values have a spread of exactly 0. */
    for (int i = 0; i < n; i++) {
        total += mass[i];
        shift += mass[i] * (x[i] - x[0]);
    }
    if (total == 0)
        return;
    double mean = x[0] + shift / total;
    for (int i = 0; i < n; i++)
        squares += mass[i] * (x[i] - mean) * (x[i] - mean);
    merge_moments(tally, total, mean, squares);
}

void ddsl_merge_errors(ddsl_error_tally *whole, const ddsl_error_tally *part) {
    if (part->mass == 0)
        return;
    whole->worst = whole->mass == 0 ? part->worst : fmax(whole->worst, part->worst);
    whole->sum += part->sum;
    whole->mass += part->mass;
}

void ddsl_tally_errors(ddsl_error_tally *tally, int n, const double *errors, const double *mass) {
    for (int i = 0; i < n; i++)
        if (!isnan(errors[i])) {
            double digits = log10(fmax(fabs(errors[i]), 1e-16));
            ddsl_merge_errors(tally, &(ddsl_error_tally){mass[i], mass[i] * digits, digits});
        }
}

void ddsl_move_census(ddsl_census *whole, ddsl_census *part, int first) {
    ddsl_stage_tally *stages = ddsl_stage_tally_at(whole, first, 0);
    ddsl_slot_tally *slots = ddsl_slot_tallies_at(whole, first, 0);
    for (size_t i = 0; i < tallies_of(part); i++) {
        stages[i].mass += part->stages[i].mass;
        stages[i].stranded += part->stages[i].stranded;
        for (int kind = 0; kind < DDSL_ERROR_KINDS; kind++)
            ddsl_merge_errors(&stages[i].errors[kind], &part->stages[i].errors[kind]);
    }
    for (size_t i = 0; i < tallies_of(part) * (size_t)part->most.slots; i++) {
        const ddsl_slot_tally *more = &part->slots[i];
        merge_moments(&slots[i], more->mass, more->mean, more->squares);
        slots[i].beyond[0] += more->beyond[0];
        slots[i].beyond[1] += more->beyond[1];
    }
    if (!whole->stranded_at[0])
        memcpy(whole->stranded_at, part->stranded_at, sizeof part->stranded_at);
    ddsl_clear_census(part);
}

void ddsl_divide_census(ddsl_census *census, double population) {
    for (ddsl_stage_tally *tally = census->stages; tally < census->stages + tallies_of(census); tally++) {
        tally->mass /= population;
        tally->stranded /= population;
        for (int kind = 0; kind < DDSL_ERROR_KINDS; kind++) {
            tally->errors[kind].mass /= population;
            tally->errors[kind].sum /= population;
        }
    }
    for (size_t i = 0; i < tallies_of(census) * (size_t)census->most.slots; i++) {
        ddsl_slot_tally *tally = &census->slots[i];
        tally->mass /= population;
        tally->squares /= population;
        tally->beyond[0] /= population;
        tally->beyond[1] /= population;
    }
}

void ddsl_each_moment(const ddsl_solver *solver, const ddsl_census *census,
                      void (*take)(void *context, const ddsl_moment *moment), void *context) {
    for (int t = 0; t < census->periods; t++) {
        const ddsl_era *era = ddsl_period_of_age(solver, t)->era;
        for (int position = 0; position < era->stage_count; position++) {
            const ddsl_stage *stage = &era->stages[position];
            const ddsl_slot_tally *tallies = ddsl_slot_tallies_at(census, t, position);
            double mass = ddsl_stage_tally_at(census, t, position)->mass;
            for (int s = 0; s < stage->slot_count; s++)
                if (ddsl_has_moments(&stage->slots[s]))
                    take(context, &(ddsl_moment){t, stage->name, stage->slots[s].name, mass,
                                                 ddsl_mean_of(&tallies[s]), ddsl_sd_of(&tallies[s])});
        }
    }
}

const ddsl_period *ddsl_period_of_age(const ddsl_solver *solver, int t) {
    int last = ddsl_period_count(solver) - 1;
    const ddsl_period *period = ddsl_period_at(solver, t < last ? t : last);
    return t <= last || period->stationary ? period : NULL;
}
