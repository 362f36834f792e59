/* Backward induction over the periods. */
#include "core/core.h"
#include "solve/check.h"
#include "solve/failure.h"
#include "solve/infinite.h"

static ddsl_status solve_periods(ddsl_solver *solver, ddsl_team *team, const ddsl_options *options,
                                 ddsl_outcome *outcome) {
    ddsl_status status = DDSL_OK;
    for (int count = solver->period_count, t = count - 1; t >= 0 && status == DDSL_OK; t--) {
        const ddsl_period *period = &solver->periods[t];
        ddsl_level level = {.solver = solver, .t = t, .team = team, .with_values = outcome->has_values};
        if (period->stationary)
            status = ddsl_solve_infinite(&level, options, outcome);
        else if (!ddsl_sweep_level(&level, period->next_kind))
            status = ddsl_explain_fault(solver, level.failed, t);
        else if (options->progress)
            options->progress(options->context, "solving", (double)(count - t) / count);
        outcome->iterations += level.sweeps;
    }
    return status;
}

ddsl_status ddsl_solve(ddsl_solver *solver, const ddsl_options *options, ddsl_outcome *outcome) {
    *outcome = (ddsl_outcome){.has_values = !options->policy_only || solver->model->policies_need_values};
    int threads = ddsl_team_size(options);
    solver->solved = false;
    solver->check = (ddsl_check_result){.error = NAN};
    ddsl_status status = solver->calibrated ? DDSL_OK : ddsl_calibrate(solver);
    if (!status)
        status = ddsl_prepare_storage(solver, threads);
    if (status)
        return status;
    outcome->stored_bytes = solver->storage->stored_bytes;
    ddsl_team team = {.workers = solver->storage->workers, .threads = threads};
    status = solve_periods(solver, &team, options, outcome);
    if (status && !outcome->has_values) {
        /* Limits and upper envelopes are decided by values after all. */
        outcome->has_values = true;
        status = solve_periods(solver, &team, options, outcome);
    }
    if (!status && solver->model->checks && !solver->skips_check)
        status = ddsl_check_solution(solver, outcome);
    solver->solved = outcome->converged = status == DDSL_OK;
    solver->has_values = outcome->has_values;
    return status;
}
