/* A solver instance: its lifetime, the calibration of its periods, and what it needs of the system. */
#include "core/core.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <time.h>

#ifdef __linux__
#include <sys/mman.h>
#endif

/* Lifetime and accessors */

ddsl_solver *ddsl_create(const ddsl_model *model) {
    ddsl_solver *solver = calloc(1, sizeof *solver);
    ddsl_setup *setup = calloc(1, sizeof *setup);
    if (!solver || !setup) {
        free(solver);
        free(setup);
        return NULL;
    }
    solver->model = model;
    solver->setup = setup;
    solver->check.error = NAN;
    setup->solver = solver;
    return solver;
}

void ddsl_release_storage(ddsl_solver *solver) {
    if (solver->storage)
        solver->free_storage(solver->storage);
    solver->storage = NULL;
}

static void clear_calibration(ddsl_solver *solver) {
    ddsl_release_storage(solver);
    for (int t = 0; t < solver->period_count; t++)
        free(solver->periods[t].data);
    free(solver->periods);
    solver->periods = NULL;
    solver->period_count = 0;
    solver->calibrated = solver->solved = false;

    ddsl_setup *setup = solver->setup;
    free(setup->names);
    ddsl_clear_array_cache(&setup->cache);
    *setup = (ddsl_setup){
        .solver = solver, .overrides = setup->overrides, .override_count = setup->override_count};
}

void ddsl_destroy(ddsl_solver *solver) {
    if (!solver)
        return;
    clear_calibration(solver);
    ddsl_clear_warnings(solver);
    for (int i = 0; i < solver->setup->override_count; i++) {
        free(solver->setup->overrides[i].name);
        free((void *)solver->setup->overrides[i].array.at);
    }
    free(solver->setup->overrides);
    free(solver->setup);
    free(solver->start);
    free(solver);
}

void ddsl_set_check(ddsl_solver *solver, bool check) {
    solver->skips_check = !check;
}

const ddsl_check_result *ddsl_check_of(const ddsl_solver *solver) {
    return &solver->check;
}

const ddsl_model *ddsl_model_of(const ddsl_solver *solver) {
    return solver->model;
}

int ddsl_period_count(const ddsl_solver *solver) {
    return solver->period_count;
}

const ddsl_period *ddsl_period_at(const ddsl_solver *solver, int t) {
    return t >= 0 && t < solver->period_count ? &solver->periods[t] : NULL;
}

const ddsl_named_value *ddsl_value_at(const ddsl_solver *solver, int index) {
    return index >= 0 && index < solver->setup->name_count ? &solver->setup->names[index].value : NULL;
}

/* Calibration, era by era and period by period */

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
        ddsl_setup_error(setup, NULL, "%s cannot repeat for ever, because other periods follow it",
                         era->name);
    if (!(solver->settings.tol > 0 && isfinite(solver->settings.tol)))
        ddsl_setup_error(setup, NULL, "tol must be a positive number, but it is %g", solver->settings.tol);
    solver->settings.max_iter =
        ddsl_whole_number(setup, NULL, "max_iter", "", fmin(INT_MAX, solver->settings.max_iter), 1, INT_MAX);
    ddsl_check_schedules_constant(setup);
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
    return data ? *ddsl_array_in(data, offset)
                : (ddsl_array){.columns = 1, .at = ddsl_placeholder_array().at};
}

ddsl_array ddsl_array_or_else(ddsl_setup *setup, const char *where, ddsl_array array, ddsl_array otherwise) {
    (void)setup, (void)where;
    return array.size ? array : otherwise;
}

/* A value that a period reads from the next never looks ahead itself, so a second pass is enough. */
static void calibrate_again(ddsl_solver *solver) {
    for (int t = 0; t < solver->period_count && !solver->setup->failed; t++) {
        solver->setup->period = t;
        solver->periods[t].era->calibrate(solver->setup, solver->periods[t].data, t);
    }
}

ddsl_status ddsl_calibrate(ddsl_solver *solver) {
    clear_calibration(solver);
    ddsl_clear_warnings(solver);
    solver->error[0] = '\0';
    for (int i = 0; i < solver->model->era_count && !solver->setup->failed; i++)
        calibrate_era(solver, &solver->model->eras[i]);
    if (solver->setup->looked_ahead)
        calibrate_again(solver);
    ddsl_check_overrides_used(solver->setup);
    if (solver->setup->failed) {
        clear_calibration(solver);
        return DDSL_BAD_INPUT;
    }
    solver->calibrated = true;
    return DDSL_OK;
}

/* Threads, the clock and large memory */

double ddsl_seconds_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

/* Huge pages, where the system has them, save a page fault for every few hundred numbers. */
void *ddsl_allocate_large(size_t bytes) {
#ifdef MADV_HUGEPAGE
    const size_t huge_page = (size_t)2 << 20;
    if (bytes >= huge_page / 2) {
        bytes = (bytes + huge_page - 1) / huge_page * huge_page;
        void *memory = aligned_alloc(huge_page, bytes);
        if (memory)
            madvise(memory, bytes, MADV_HUGEPAGE);
        return memory;
    }
#endif
    return aligned_alloc(64, (bytes / 64 + 1) * 64);
}
