/* Backward induction over the periods, and the fixed point of a stationary one. */
#include "numerics/fixed_point.h"
#include "solve/failure.h"
#include "solve/fill.h"
#include "solve/storage.h"

typedef struct {
    ddsl_solver *solver;
    const ddsl_options *options;
    ddsl_outcome *outcome;
    ddsl_team team;
    int t;
    const ddsl_job *failed;
    double first_distance;
} induction;

static bool is_needed(const ddsl_job *job) {
    if (job->plan->kind != DDSL_VALUE_TABLE)
        return true;
    return (job->with_values ? job->plan->fill : job->plan->fill_slopes)[job->next_kind] != NULL;
}

static bool sweep_period(induction *run, int next_kind) {
    ddsl_job *jobs = run->solver->storage->jobs[run->t];
    run->outcome->iterations++;
    for (ddsl_job *job = jobs; job < jobs + run->solver->periods[run->t].era->table_count; job++) {
        job->next_kind = next_kind;
        job->with_values = run->outcome->has_values;
        if (!is_needed(job))
            continue;
        ddsl_fill_table(&run->team, job);
        run->failed = job;
        if (job->fault.kind)
            return false;
    }
    return true;
}

static bool sweep_stationary(void *context, bool edited) {
    induction *run = context;
    ddsl_job *jobs = run->solver->storage->jobs[run->t];
    for (ddsl_job *job = jobs; edited && job < jobs + run->solver->periods[run->t].era->table_count; job++) {
        if (job->plan->helper)
            continue;
        ddsl_publish_table(&run->team, job);
        run->failed = job;
        if (job->fault.kind)
            return false;
    }
    return sweep_period(run, 0);
}

static void report_distance(void *context, double distance) {
    induction *run = context;
    if (!run->options->progress || !isfinite(distance))
        return;
    run->first_distance = fmax(run->first_distance, distance);
    double fraction =
        log(run->first_distance / distance) / log(run->first_distance / run->solver->settings.tol);
    run->options->progress(run->options->context, "solving", fmin(fmax(fraction, 0), 1));
}

static ddsl_status solve_stationary(induction *run) {
    ddsl_solver *solver = run->solver;
    const ddsl_storage *storage = solver->storage;
    if (!sweep_period(run, 1))
        return ddsl_explain_fault(solver, run->failed, run->t);
    size_t skipped = run->outcome->has_values ? 0 : storage->value_count;
    ddsl_fixed_point problem = {
        .x = storage->iterate + skipped,
        .value_count = storage->value_count - skipped,
        .policy_count = storage->control_count,
        .count = storage->value_count - skipped + storage->control_count + storage->slope_count,
        .sweep = sweep_stationary,
        .progress = report_distance,
        .context = run,
        .tol = solver->settings.tol,
        .max_sweeps = (int)fmin(solver->settings.max_iter, 1e9),
    };
    if (!problem.count)
        return DDSL_OK;
    ddsl_fixed_result result = ddsl_find_fixed_point(&problem);
    run->outcome->distance = result.distance;
    if (result.status == DDSL_FIXED_CONVERGED)
        return DDSL_OK;
    if (result.status == DDSL_FIXED_SWEEP_FAILED)
        return ddsl_explain_fault(solver, run->failed, run->t);
    run->failed = NULL;
    return ddsl_explain_divergence(solver, &result, problem.x + result.worst, run->t);
}

static ddsl_status solve_periods(induction *run) {
    int count = run->solver->period_count;
    for (run->t = count - 1; run->t >= 0; run->t--) {
        const ddsl_period *period = &run->solver->periods[run->t];
        ddsl_status status = DDSL_OK;
        if (period->stationary)
            status = solve_stationary(run);
        else if (!sweep_period(run, period->next_kind))
            status = ddsl_explain_fault(run->solver, run->failed, run->t);
        if (status)
            return status;
        if (run->options->progress && !period->stationary)
            run->options->progress(run->options->context, "solving", (double)(count - run->t) / count);
    }
    return DDSL_OK;
}

ddsl_status ddsl_solve(ddsl_solver *solver, const ddsl_options *options, ddsl_outcome *outcome) {
    *outcome = (ddsl_outcome){.has_values = !options->policy_only || solver->model->policies_need_values};
    int threads = options->threads > 0 ? options->threads : ddsl_default_threads();
    solver->solved = false;
    ddsl_status status = solver->calibrated ? DDSL_OK : ddsl_calibrate(solver);
    if (!status)
        status = ddsl_prepare_storage(solver, threads);
    if (status)
        return status;
    outcome->stored_bytes = solver->storage->stored_bytes;
    induction run = {solver, options, outcome, {solver->storage->workers, threads, 0, 0}, 0, NULL, 0};
    status = solve_periods(&run);
    if (status && !outcome->has_values) {
        /* Limits and upper envelopes are decided by values after all. */
        outcome->has_values = true;
        status = solve_periods(&run);
    }
    solver->solved = outcome->converged = status == DDSL_OK;
    solver->has_values = outcome->has_values;
    return status;
}
