/* Backward induction, V_t = T V_{t+1} from the last period to the first. A stationary period, which repeats
 * for ever, solves V = T V by value function iteration, accelerated by multigrid.c and fixpoint/. */
#include "core/core.h"
#include "solve/check/check.h"
#include "solve/solve.h"

#include <stdlib.h>
#include <string.h>

/* The last stationary solution, which outlives its calibration as a warm start. */
struct ddsl_start {
    size_t value_count, policy_count, count;
    double x[];
};

/* Progress is the fraction of the way from the largest distance to `tol`, on a log scale. */
static void report_distance(void *context, double distance) {
    ddsl_bellman *bellman = context;
    if (!isfinite(distance))
        return;
    const double largest = bellman->largest_distance = fmax(bellman->largest_distance, distance);
    const double fraction = log(largest / distance) / log(largest / bellman->solver->settings.tol);
    ddsl_show_progress(bellman->options, "solving", fmin(fmax(fraction, 0), 1));
}

static ddsl_fixed_result iterate_to_fixed_point(ddsl_bellman *bellman, int spent) {
    bellman->largest_distance = 0;
    ddsl_fixed_point problem = ddsl_fixed_point_of(bellman);
    problem.progress = bellman->options->progress ? report_distance : NULL;
    problem.max_iterations -= spent;
    problem.is_near = spent > 1;
    ddsl_fixed_result result = problem.count ? ddsl_find_fixed_point(&problem) : (ddsl_fixed_result){0};
    result.iterations += spent;
    return result;
}

/* Without memory for the copy, the next solve merely starts from the first guess. */
static void remember_solution(ddsl_bellman *bellman) {
    ddsl_fixed_point problem = ddsl_fixed_point_of(bellman);
    free(bellman->solver->start);
    struct ddsl_start *start = bellman->solver->start =
        malloc(sizeof *start + sizeof(double) * problem.count);
    if (!start)
        return;
    *start = (struct ddsl_start){problem.value_count, problem.policy_count, problem.count};
    memcpy(start->x, problem.x, sizeof(double) * problem.count);
}

/* A state that was infeasible may no longer be, and -inf can be a fixed point. So such entries keep the first
 * guess. */
static bool start_from_last_solution(ddsl_bellman *bellman) {
    const struct ddsl_start *start = bellman->solver->start;
    ddsl_fixed_point problem = ddsl_fixed_point_of(bellman);
    if (!start || start->value_count != problem.value_count || start->policy_count != problem.policy_count ||
        start->count != problem.count)
        return false;
    for (size_t i = 0; i < problem.count; i++)
        problem.x[i] = isfinite(start->x[i]) ? start->x[i] : problem.x[i];
    return true;
}

/* Improves on the first iteration by a warm start and by multigrid, where they apply. False if an iteration
 * fails. */
static bool move_near_solution(ddsl_bellman *bellman, ddsl_outcome *outcome) {
    bool warm = bellman->options->warm_start && start_from_last_solution(bellman);
    ddsl_coarse *coarse = ddsl_open_coarse(bellman);
    bool ok = coarse ? (warm || ddsl_start_from_coarse(coarse)) && ddsl_run_multigrid(coarse, warm)
                     : !warm || ddsl_iterate_bellman(bellman, true);
    outcome->coarse_iterations += ddsl_close_coarse(coarse);
    return ok;
}

static ddsl_status solve_after_first_iteration(ddsl_bellman *bellman, ddsl_outcome *outcome) {
    ddsl_fixed_result result = {.status = DDSL_FIXED_MAP_FAILED};
    bool ok = move_near_solution(bellman, outcome), is_plain = ok && bellman->iterations == 1;
    if (ok)
        result = iterate_to_fixed_point(bellman, bellman->iterations - 1);
    /* A failure is reported only if iterating from the first guess meets one too. */
    if (!is_plain && (result.status == DDSL_FIXED_MAP_FAILED || result.status == DDSL_FIXED_DIVERGES) &&
        ddsl_apply_bellman(bellman, 1))
        result = iterate_to_fixed_point(bellman, 0);
    outcome->distance = result.distance;
    if (result.status == DDSL_FIXED_MAP_FAILED)
        return ddsl_report_fill_error(bellman->solver, bellman->failed, bellman->t);
    const double *x = ddsl_fixed_point_of(bellman).x;
    if (result.status != DDSL_FIXED_CONVERGED && result.status != DDSL_FIXED_IN_CYCLE)
        return ddsl_report_divergence(bellman->solver, &result, x + result.worst, bellman->t);
    if (result.cycle.size > 0)
        ddsl_warn_of_cycle(bellman->solver, &result, x + result.cycle.worst, bellman->t);
    remember_solution(bellman);
    return DDSL_OK;
}

/* Sets the outcome's distance, and adds to its coarse iterations. */
static ddsl_status solve_stationary(ddsl_bellman *bellman, ddsl_outcome *outcome) {
    if (!ddsl_apply_bellman(bellman, 1))
        return ddsl_report_fill_error(bellman->solver, bellman->failed, bellman->t);
    if (!ddsl_open_scales(bellman))
        return ddsl_out_of_memory(bellman->solver);
    ddsl_status status = solve_after_first_iteration(bellman, outcome);
    ddsl_close_scales(bellman);
    return status;
}

static ddsl_status solve_periods(ddsl_solver *solver, ddsl_solve_threads *threads,
                                 const ddsl_options *options, ddsl_outcome *outcome) {
    ddsl_status status = DDSL_OK;
    for (int count = solver->period_count, t = count - 1; t >= 0 && status == DDSL_OK; t--) {
        const ddsl_period *period = &solver->periods[t];
        ddsl_bellman bellman = {solver, t, threads, .with_values = outcome->has_values, .options = options};
        if (period->stationary)
            status = solve_stationary(&bellman, outcome);
        else if (!ddsl_apply_bellman(&bellman, period->next_kind))
            status = ddsl_report_fill_error(solver, bellman.failed, t);
        else
            ddsl_show_progress(options, "solving", (double)(count - t) / count);
        outcome->iterations += bellman.iterations;
    }
    return status;
}

static ddsl_status solve_on_threads(ddsl_solver *solver, const ddsl_options *options, ddsl_outcome *outcome) {
    ddsl_solve_threads threads = {ddsl_thread_count(options),
                                  .scratch_bytes = solver->storage->scratch_bytes};
    threads.scratch = aligned_alloc(64, (size_t)threads.count * threads.scratch_bytes + 64);
    threads.errors = calloc((size_t)threads.count, sizeof *threads.errors);
    const bool has_memory = threads.scratch && threads.errors;
    ddsl_status status =
        has_memory ? solve_periods(solver, &threads, options, outcome) : ddsl_out_of_memory(solver);
    if (status && has_memory && !outcome->has_values) {
        /* A limit or an upper envelope may need values after all. */
        outcome->has_values = true;
        status = solve_periods(solver, &threads, options, outcome);
    }
    free(threads.scratch);
    free(threads.errors);
    return status;
}

ddsl_status ddsl_solve(ddsl_solver *solver, const ddsl_options *options, ddsl_outcome *outcome) {
    *outcome = (ddsl_outcome){.has_values = !options->policy_only || solver->model->policies_need_values};
    solver->solved = false;
    solver->check = (ddsl_check_result){.error = NAN};
    ddsl_status status = solver->calibrated ? DDSL_OK : ddsl_calibrate(solver);
    if (!status)
        status = ddsl_prepare_storage(solver);
    if (status)
        return status;
    outcome->stored_bytes = solver->storage->stored_bytes;
    status = solve_on_threads(solver, options, outcome);
    if (!status && solver->model->checks && !solver->skips_check)
        status = ddsl_check_solution(solver, outcome);
    solver->solved = outcome->converged = status == DDSL_OK;
    solver->has_values = outcome->has_values;
    return status;
}
