/* The life of a solver, and what it shows of its calibration. */
#include "core/core.h"

#include <stdlib.h>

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

void ddsl_clear_calibration(ddsl_solver *solver) {
    ddsl_release_storage(solver);
    for (int t = 0; t < solver->period_count; t++)
        free(solver->periods[t].data);
    free(solver->periods);
    solver->periods = NULL;
    solver->period_count = 0;
    solver->calibrated = solver->solved = false;

    ddsl_setup *setup = solver->setup;
    free(setup->names);
    ddsl_clear_store(&setup->store);
    *setup = (ddsl_setup){
        .solver = solver, .overrides = setup->overrides, .override_count = setup->override_count};
}

void ddsl_destroy(ddsl_solver *solver) {
    if (!solver)
        return;
    ddsl_clear_calibration(solver);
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
