#include "solve/infinite.h"

#include "solve/coarse.h"
#include "solve/failure.h"

#include <stdlib.h>
#include <string.h>

/* An iterate that outlives its calibration. */
struct ddsl_start {
    size_t value_count, policy_count, count;
    double x[];
};

typedef struct {
    ddsl_level *level;
    const ddsl_options *options;
    double first_distance;
} infinite_search;

static bool sweep_for_search(void *context, bool edited) {
    return ddsl_sweep_again(((infinite_search *)context)->level, edited);
}

static void report_distance(void *context, double distance) {
    infinite_search *search = context;
    if (!search->options->progress || !isfinite(distance))
        return;
    search->first_distance = fmax(search->first_distance, distance);
    double fraction = log(search->first_distance / distance) /
                      log(search->first_distance / search->level->solver->settings.tol);
    search->options->progress(search->options->context, "solving", fmin(fmax(fraction, 0), 1));
}

static ddsl_fixed_result search_fixed_point(ddsl_level *level, const ddsl_options *options, int spent) {
    infinite_search search = {level, options, 0};
    ddsl_fixed_point problem = ddsl_fixed_point_of(level);
    problem.sweep = sweep_for_search;
    problem.progress = report_distance;
    problem.context = &search;
    problem.max_sweeps -= spent;
    problem.is_near = spent > 1;
    ddsl_fixed_result result = problem.count ? ddsl_find_fixed_point(&problem) : (ddsl_fixed_result){0};
    result.sweeps += spent;
    return result;
}

/* Without memory for it, the next solve merely starts from scratch. */
static void remember_solution(ddsl_level *level) {
    ddsl_fixed_point problem = ddsl_fixed_point_of(level);
    free(level->solver->start);
    struct ddsl_start *start = level->solver->start = malloc(sizeof *start + sizeof(double) * problem.count);
    if (!start)
        return;
    *start = (struct ddsl_start){problem.value_count, problem.policy_count, problem.count};
    memcpy(start->x, problem.x, sizeof(double) * problem.count);
}

/* What was infeasible may no longer be, and -inf can be a fixed point. So there the first guess stays. */
static bool start_from_last_solution(ddsl_level *level) {
    const struct ddsl_start *start = level->solver->start;
    ddsl_fixed_point problem = ddsl_fixed_point_of(level);
    if (!start || start->value_count != problem.value_count || start->policy_count != problem.policy_count ||
        start->count != problem.count)
        return false;
    for (size_t i = 0; i < problem.count; i++)
        problem.x[i] = isfinite(start->x[i]) ? start->x[i] : problem.x[i];
    return true;
}

/* Improves on the sweep from the first guess, where it can. False if that has gone wrong. */
static bool move_near_solution(ddsl_level *level, bool warm_start, ddsl_outcome *outcome) {
    bool warm = warm_start && start_from_last_solution(level);
    ddsl_coarse *coarse = ddsl_open_coarse(level);
    bool sound = coarse ? (warm || ddsl_start_from_coarse(coarse)) && ddsl_approach_by_coarse(coarse, warm)
                        : !warm || ddsl_sweep_again(level, true);
    outcome->coarse_iterations += ddsl_close_coarse(coarse);
    return sound;
}

static ddsl_status solve_after_first_sweep(ddsl_level *level, const ddsl_options *options,
                                           ddsl_outcome *outcome) {
    ddsl_fixed_result result = {.status = DDSL_FIXED_SWEEP_FAILED};
    bool sound = move_near_solution(level, options->warm_start, outcome),
         is_plain = sound && level->sweeps == 1;
    if (sound)
        result = search_fixed_point(level, options, level->sweeps - 1);
    /* No failure is blamed on the model before it has been met from the first guess too. */
    if (!is_plain && (result.status == DDSL_FIXED_SWEEP_FAILED || result.status == DDSL_FIXED_DIVERGES) &&
        ddsl_sweep_level(level, 1))
        result = search_fixed_point(level, options, 0);
    outcome->distance = result.distance;
    if (result.status == DDSL_FIXED_SWEEP_FAILED)
        return ddsl_explain_fault(level->solver, level->failed, level->t);
    const double *x = ddsl_fixed_point_of(level).x;
    if (result.status != DDSL_FIXED_CONVERGED && result.status != DDSL_FIXED_IN_CYCLE)
        return ddsl_explain_divergence(level->solver, &result, x + result.worst, level->t);
    if (result.cycle.size > 0)
        ddsl_warn_of_cycle(level->solver, &result, x + result.cycle.worst, level->t);
    remember_solution(level);
    return DDSL_OK;
}

ddsl_status ddsl_solve_infinite(ddsl_level *level, const ddsl_options *options, ddsl_outcome *outcome) {
    if (!ddsl_sweep_level(level, 1))
        return ddsl_explain_fault(level->solver, level->failed, level->t);
    if (!ddsl_open_scales(level))
        return ddsl_lacks_memory(level->solver);
    ddsl_status status = solve_after_first_sweep(level, options, outcome);
    ddsl_close_scales(level);
    return status;
}
