/* The walk through a model's eras that calibrates each period. */
#include "core/core.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>

static bool reserve_periods(ddsl_solver *solver, int more) {
    ddsl_period *periods = realloc(solver->periods, (size_t)(solver->period_count + more) * sizeof *periods);
    if (periods)
        solver->periods = periods;
    else
        ddsl_setup_out_of_memory(solver->setup);
    return periods != NULL;
}

static void calibrate_next_period(ddsl_solver *solver, const ddsl_era *era, ddsl_era_settings *settings) {
    void *data = calloc(1, era->period_bytes ? era->period_bytes : 1);
    if (!data) {
        ddsl_setup_out_of_memory(solver->setup);
        return;
    }
    int t = solver->period_count++;
    solver->periods[t] = (ddsl_period){.era = era, .data = data, .next_kind = 1};
    if (t > 0)
        solver->periods[t - 1].next = data;
    solver->setup->period = t;
    *settings = era->calibrate(solver->setup, data, t);
}

static void make_last_period_stationary(ddsl_solver *solver, const ddsl_era *era) {
    ddsl_setup *setup = solver->setup;
    ddsl_period *period = &solver->periods[solver->period_count - 1];
    period->stationary = true;
    period->next = period->data;
    period->next_kind = 0;
    if (era != &solver->model->eras[solver->model->era_count - 1])
        ddsl_refuse(setup, NULL, "%s cannot repeat for ever, because other periods follow it", era->name);
    if (!(solver->settings.tol > 0 && isfinite(solver->settings.tol)))
        ddsl_refuse(setup, NULL, "tol must be a positive number, but it is %g", solver->settings.tol);
    solver->settings.max_iter =
        ddsl_whole_number(setup, NULL, "max_iter", "", fmin(INT_MAX, solver->settings.max_iter), 1, INT_MAX);
    ddsl_check_schedules_settle(setup);
}

static void calibrate_era(ddsl_solver *solver, const ddsl_era *era) {
    if (!reserve_periods(solver, 1))
        return;
    calibrate_next_period(solver, era, &solver->settings);
    if (solver->setup->failed)
        return;
    if (solver->settings.length == INFINITY) {
        make_last_period_stationary(solver, era);
        return;
    }
    int length = ddsl_whole_number(solver->setup, NULL, "the number of periods of ", era->name,
                                   solver->settings.length, 1, DDSL_MAX_PERIODS);
    if (!reserve_periods(solver, length - 1))
        return;
    for (int i = 1; i < length && !solver->setup->failed; i++) {
        ddsl_era_settings later;
        solver->periods[solver->period_count - 1].next_kind = 0;
        calibrate_next_period(solver, era, &later);
    }
}

/* The struct of the period `step` from the current one, if it is of that era and has been calibrated. */
static const void *period_beside(ddsl_setup *setup, int step, int era) {
    const ddsl_solver *solver = setup->solver;
    const ddsl_period *period = ddsl_period_at(solver, setup->period + step);
    setup->looked_ahead |= step > 0;
    return period && period->era == &solver->model->eras[era] ? period->data : NULL;
}

double ddsl_number_beside(ddsl_setup *setup, int step, int era, int offset, double otherwise) {
    const char *data = period_beside(setup, step, era);
    return data ? *(const double *)(const void *)(data + offset) : otherwise;
}

ddsl_array ddsl_array_beside(ddsl_setup *setup, int step, int era, int offset) {
    const void *data = period_beside(setup, step, era);
    return data ? *ddsl_array_in(data, offset) : (ddsl_array){.columns = 1, .at = ddsl_harmless_array().at};
}

ddsl_array ddsl_array_or_else(ddsl_setup *setup, const char *where, ddsl_array array, ddsl_array otherwise) {
    (void)setup, (void)where;
    return array.size ? array : otherwise;
}

/* What a period reads of the next does not itself look ahead, so one more pass is enough. */
static void calibrate_again(ddsl_solver *solver) {
    for (int t = 0; t < solver->period_count && !solver->setup->failed; t++) {
        solver->setup->period = t;
        solver->periods[t].era->calibrate(solver->setup, solver->periods[t].data, t);
    }
}

ddsl_status ddsl_calibrate(ddsl_solver *solver) {
    ddsl_clear_calibration(solver);
    ddsl_clear_warnings(solver);
    solver->error[0] = '\0';
    for (int i = 0; i < solver->model->era_count && !solver->setup->failed; i++)
        calibrate_era(solver, &solver->model->eras[i]);
    if (solver->setup->looked_ahead)
        calibrate_again(solver);
    ddsl_check_overrides_used(solver->setup);
    if (solver->setup->failed) {
        ddsl_clear_calibration(solver);
        return DDSL_BAD_INPUT;
    }
    solver->calibrated = true;
    return DDSL_OK;
}
