/* Fixed-point iteration, x <- T(x), with safeguarded Anderson acceleration.
 *
 * It goes in rounds of m plain iterations and then one extrapolation (anderson.c). Extrapolating thus costs
 * little beside the iterations, and they damp the rough errors that it adds. The solver stops when
 *
 *     distance = |T^m(x) - x|/(1 - rate^m) <= tol,
 *
 * with the rate that convergence.c measures. An extrapolation that raises the residual is undone, and no
 * failure is reported before plain iteration has met it too. Iterations that cycle are damped, and what is
 * left of the cycle is measured. */
#include "fixpoint/fixpoint.h"

#include <float.h>
#include <stdlib.h>
#include <string.h>

enum {
    ROUND_SHORTEST = 8,
    ROUND_LONGEST = 32,
    FIRST_STALL = 100,     /* iterations in which the change does not halve */
    FIRST_EPOCH = 48,      /* iterations whose largest change is compared with the epoch before */
    LAST_TEST = 80,        /* iterations before the limit, when divergence is tested once more */
    MOST_TEST_STEPS = 500, /* for a perturbation to start decaying */
};

/* How far extrapolations may raise the residual, as they do for a while when a choice changes. */
static const double worst_growth = 2;

typedef struct {
    ddsl_iteration iteration;
    ddsl_anderson *history;

    const double *input; /* where the round started */
    double *copy;        /* holds `input` when the history does not */
    double change;       /* in the last good round */
    int recorded_at;     /* the iterations up to that round */
    int round_length;

    double max_ratio;    /* of the residual, that an extrapolation must promise */
    double total_growth; /* the rise in the residual from extrapolations, which rounds have not yet undone */
    double *unmixed;     /* the iterate before the first extrapolation */
    double plain_until;  /* in iterations */

    float *mode_direction; /* the values' slowest mode: see ddsl_find_discounting */
    double discount;       /* its eigenvalue, or 0 */

    double error_factor;               /* 1/(1 - rate), from the tests of contraction */
    double seen_rate;                  /* between the last two rounds, if nothing came between them */
    ddsl_contraction_test failed_test; /* the last test in which T did not contract */

    double last_halved;              /* the change per iteration when it last halved */
    double stalled_at, stall_length; /* in iterations */

    double epoch_change, last_epoch_change; /* the largest in a round */
    double epoch_end, epoch_length;         /* in iterations */
    ddsl_cycle tested_step;                 /* of one iteration, in the last test of contraction */

    ddsl_mixing mixing; /* what gave the round's input */
    bool has_mixed, mode_sought, has_final_factor, finished;
} fixed_solver;

static void finish_iterating(fixed_solver *solver, ddsl_fixed_status status) {
    solver->iteration.result.status = status;
    solver->finished = true;
}

static int iterations_left(const fixed_solver *solver) {
    return solver->iteration.problem->max_iterations - solver->iteration.result.iterations;
}

static void start_afresh(fixed_solver *solver) {
    ddsl_anderson_restart(solver->history);
    solver->round_length = solver->iteration.problem->is_near ? ROUND_SHORTEST / 2 : ROUND_SHORTEST;
    solver->mixing = DDSL_UNMIXED;
    solver->total_growth = 1;
    solver->max_ratio = 0.05;
    solver->has_mixed = solver->mode_sought = solver->has_final_factor = false;
    solver->error_factor = 2;
    solver->last_halved = INFINITY;
    solver->stall_length = FIRST_STALL;
    solver->stalled_at = solver->iteration.result.iterations + solver->stall_length;
    solver->epoch_change = 0;
    solver->last_epoch_change = INFINITY;
    solver->epoch_length = FIRST_EPOCH;
    solver->epoch_end = solver->iteration.result.iterations + solver->epoch_length;
}

/* Extrapolations can lead to where T fails, or to a fixed point that repels. `pause` is in iterations. */
static void return_to_plain_iteration(fixed_solver *solver, double pause) {
    ddsl_load_iterate(&solver->iteration, solver->unmixed);
    solver->plain_until = solver->iteration.result.iterations + pause;
    start_afresh(solver);
}

static void fail_unless_mixed(fixed_solver *solver, ddsl_fixed_status status) {
    double pause = solver->iteration.result.iterations;
    if (!solver->has_mixed) {
        finish_iterating(solver, status);
        return;
    }
    if (status == DDSL_FIXED_DIVERGES) {
        solver->iteration.result.status = status; /* in case the iterations run out */
        pause = INFINITY;
    }
    return_to_plain_iteration(solver, pause);
}

static ddsl_spare_iterates spare_iterates(fixed_solver *solver) {
    return (ddsl_spare_iterates){.plain = solver->copy,
                                 .perturbed = ddsl_anderson_spare_vector(solver->history)};
}

/* Updates the error factor. Values decide whether T contracts, where there are any, since a perturbed policy
 * may jump. */
static ddsl_contraction update_error_factor(fixed_solver *solver, ddsl_perturbation_kind of_values) {
    ddsl_iteration *iteration = &solver->iteration;
    size_t values = iteration->problem->value_count;
    ddsl_contraction_test test = ddsl_test_contraction(
        iteration, spare_iterates(solver), values > 0 ? of_values : DDSL_PERTURB_POLICIES, MOST_TEST_STEPS);
    solver->tested_step = test.step;
    if (test.verdict == DDSL_NEUTRAL || test.verdict == DDSL_EXPANDS)
        solver->failed_test = test;
    if (test.verdict == DDSL_INCONCLUSIVE) /* then only a change down at rounding error will do */
        solver->error_factor = 1e12;
    if (test.verdict != DDSL_CONTRACTS)
        return test.verdict;
    solver->error_factor =
        solver->has_final_factor ? fmax(solver->error_factor, test.error_factor) : test.error_factor;
    if (values > 0 && iteration->tested_count > values) {
        test = ddsl_test_contraction(iteration, spare_iterates(solver), DDSL_PERTURB_POLICIES, 4);
        /* In four iterations, a perturbation that has barely begun to decay says nothing of the rate. */
        if (test.verdict == DDSL_CONTRACTS && test.error_factor < 10 * solver->error_factor)
            solver->error_factor = fmax(solver->error_factor, test.error_factor);
    }
    return DDSL_CONTRACTS;
}

static bool follows_good_round(const fixed_solver *solver) {
    return solver->recorded_at == solver->iteration.result.iterations && !solver->iteration.edited;
}

static bool run_round(fixed_solver *solver, int length) {
    const ddsl_fixed_point *problem = solver->iteration.problem;
    solver->input = follows_good_round(solver)
                        ? ddsl_anderson_last_output(solver->history)
                        : memcpy(solver->copy, problem->x, problem->count * sizeof *problem->x);
    for (int i = 0; i < length; i++)
        if (!ddsl_iterate_once(&solver->iteration))
            return false;
    return true;
}

static double change_in_round(const fixed_solver *solver, size_t *worst) {
    const ddsl_fixed_point *problem = solver->iteration.problem;
    ddsl_measure_scales(problem->scales, problem->x,
                        ddsl_least_scale_fraction(problem->tol, solver->error_factor));
    return ddsl_scaled_change(problem->scales, solver->iteration.tested_count, solver->input, problem->x,
                              worst);
}

static void undo_mixing(fixed_solver *solver) {
    ddsl_load_iterate(&solver->iteration, ddsl_anderson_last_output(solver->history));
    ddsl_anderson_restart(solver->history);
    if (solver->mixing == DDSL_MOVED_ALONG_MODE)
        solver->discount = 0;
    else if (solver->round_length < ROUND_LONGEST)
        solver->round_length *= 2;
    solver->mixing = DDSL_UNMIXED;
}

/* Runs a round and records it in the history. False if the round was discarded. */
static bool run_good_round(fixed_solver *solver) {
    const double *x = solver->iteration.problem->x;
    size_t worst = 0;
    bool plain = follows_good_round(solver), ok = run_round(solver, solver->round_length);
    double change = ok ? change_in_round(solver, &worst) : INFINITY;
    double growth = ddsl_anderson_growth(solver->history, solver->input, x);
    double total_growth = solver->total_growth * (solver->mixing == DDSL_MIXED ? growth : fmin(growth, 1));
    if (solver->mixing != DDSL_UNMIXED &&
        (change == INFINITY || !(total_growth <= worst_growth && growth <= worst_growth))) {
        undo_mixing(solver);
        return false;
    }
    /* An entry that an extrapolation has made infinite might stay so. */
    if (!ok || (change == INFINITY && solver->has_mixed)) {
        /* An entry that keeps growing geometrically towards -inf overflows at last. */
        bool diverged =
            solver->stall_length > FIRST_STALL && solver->change > 10 && solver->change < INFINITY;
        if (diverged)
            solver->failed_test =
                (ddsl_contraction_test){.rate = pow(1 + solver->change, 1.0 / solver->round_length),
                                        .worst = solver->iteration.result.worst};
        fail_unless_mixed(solver, diverged ? DDSL_FIXED_DIVERGES : DDSL_FIXED_MAP_FAILED);
        return false;
    }
    solver->total_growth = fmax(total_growth, 1);
    solver->seen_rate =
        plain && change < solver->change ? pow(change / solver->change, 1.0 / solver->round_length) : 0;
    solver->recorded_at = solver->iteration.result.iterations;
    solver->change = change;
    solver->iteration.result.worst = worst;
    solver->mixing = DDSL_UNMIXED;
    ddsl_anderson_record(solver->history, solver->input, x);
    if (change == INFINITY)
        ddsl_anderson_restart(solver->history);
    else if (change > 30 * ddsl_anderson_sampled_residual(solver->history))
        ddsl_anderson_sample_entry(solver->history,
                                   worst); /* the sample misses the entries that still move */
    return true;
}

/* An entry that outgrows the others escapes the test of contraction, and would pass for converged once it is
 * infinite. But the largest entries of a steep table may overflow in a valid model, so there the small
 * entries must have diverged too. */
static bool is_about_to_overflow(fixed_solver *solver) {
    const ddsl_fixed_point *problem = solver->iteration.problem;
    size_t worst = solver->iteration.result.worst;
    const ddsl_scale *scale = ddsl_scale_holding(problem->scales, worst);
    bool is_steep = scale->typical > 1e3 * scale->small;
    if (is_steep && !(scale->small > 1e200 * scale->first))
        return false;
    /* The first entry from `worst` on that is still finite. */
    while (is_steep && worst + 1 < scale->end && !isfinite(problem->x[worst]))
        worst++;
    double size = fabs(problem->x[worst]), growth = size / fabs(solver->input[worst]);
    if (!(size > 1e250 && size < INFINITY && growth < INFINITY &&
          growth > (solver->stall_length > FIRST_STALL ? 1.001 : 1000)))
        return false;
    solver->failed_test =
        (ddsl_contraction_test){.rate = pow(growth, 1.0 / solver->round_length), .worst = worst};
    return true;
}

/* Also updates the result's rate and distance. */
static bool is_close_enough(fixed_solver *solver) {
    ddsl_fixed_result *result = &solver->iteration.result;
    result->rate = fmax(1 - 1 / solver->error_factor, solver->seen_rate);
    result->distance = solver->change / (1 - pow(result->rate, solver->round_length));
    return result->distance <= solver->iteration.problem->tol || solver->change <= 4 * DBL_EPSILON;
}

/* Ends on an undamped iteration, so that x is what `apply` left. */
static void finish_undamped(fixed_solver *solver, ddsl_fixed_status status) {
    const ddsl_fixed_point *problem = solver->iteration.problem;
    if (solver->iteration.before_damped) {
        solver->iteration.result.iterations++;
        status = problem->apply(problem->context, true) ? status : DDSL_FIXED_MAP_FAILED;
    }
    finish_iterating(solver, status);
}

static void finish_in_cycle(fixed_solver *solver) {
    ddsl_fixed_result *result = &solver->iteration.result;
    if (!ddsl_measure_cycle(&solver->iteration, spare_iterates(solver), solver->error_factor,
                            &result->cycle)) {
        finish_iterating(solver, iterations_left(solver) > 0 ? DDSL_FIXED_MAP_FAILED : DDSL_FIXED_TOO_SLOW);
        return;
    }
    result->distance = result->cycle.of_values;
    result->worst = result->cycle.worst;
    finish_undamped(solver, result->distance <= solver->iteration.problem->largest_cycle ? DDSL_FIXED_IN_CYCLE
                                                                                         : DDSL_FIXED_CYCLES);
}

/* Damps a cycle through `entry`, or finishes in one that damping has left. False if there is none. */
static bool examine_cycle(fixed_solver *solver, size_t entry) {
    ddsl_iteration *iteration = &solver->iteration;
    int length = (int)(solver->epoch_length * 2 / 3);
    if (!(iteration->problem->largest_cycle > 0) || iterations_left(solver) < length + LAST_TEST)
        return false;
    ddsl_cycle cycle =
        ddsl_detect_cycle(iteration, spare_iterates(solver), entry, length, solver->error_factor);
    if (cycle.size == 0)
        return false;
    if (iteration->before_damped) {
        finish_in_cycle(solver);
        return true;
    }
    /* Values that grow without bound are a divergence, whatever else oscillates. */
    ddsl_contraction verdict =
        solver->discount > 0 ? DDSL_CONTRACTS : update_error_factor(solver, DDSL_PERTURB_BY_CONSTANT);
    if (verdict == DDSL_NEUTRAL || verdict == DDSL_EXPANDS)
        return false;
    double error_factor = verdict == DDSL_CONTRACTS ? solver->error_factor : FIRST_STALL;
    iteration->before_damped = malloc((iteration->problem->count + 1) * sizeof(double));
    if (!iteration->before_damped) {
        finish_iterating(solver, DDSL_FIXED_NO_MEMORY);
        return true;
    }
    iteration->result.cycle = cycle;
    start_afresh(solver);
    solver->discount = 0;
    solver->error_factor = error_factor / DDSL_DAMPING;
    return true;
}

/* Whether an epoch of iterations has just ended, with a largest change no smaller than 0.7 of the last
 * epoch's. A single round may change little by luck. */
static bool epoch_gains_nothing(fixed_solver *solver) {
    solver->epoch_change = fmax(solver->epoch_change, solver->change);
    if (solver->iteration.result.iterations < solver->epoch_end)
        return false;
    bool gains_nothing = solver->epoch_change >= 0.7 * solver->last_epoch_change;
    solver->last_epoch_change = solver->epoch_change;
    solver->epoch_change = 0;
    solver->epoch_end = solver->iteration.result.iterations + solver->epoch_length;
    return gains_nothing;
}

static void examine_epoch(fixed_solver *solver) {
    if (examine_cycle(solver, solver->iteration.result.worst))
        return;
    solver->epoch_length *= 1.5;
    solver->epoch_end = solver->iteration.result.iterations + solver->epoch_length;
}

/* Accepts a small change as convergence only once T has been seen to contract. */
static void confirm_convergence(fixed_solver *solver) {
    ddsl_contraction verdict =
        solver->has_final_factor ? DDSL_CONTRACTS : update_error_factor(solver, DDSL_PERTURB_VALUES);
    if (verdict == DDSL_NEUTRAL || verdict == DDSL_EXPANDS) {
        fail_unless_mixed(solver, DDSL_FIXED_DIVERGES);
        return;
    }
    solver->has_final_factor = true;
    size_t stepped = solver->tested_step.worst;
    double step = solver->tested_step.size;
    solver->tested_step.size = 0;
    bool close = is_close_enough(solver);
    /* A round does not show a cycle whose period divides its length. */
    if (step > 10 * fmax(fmax(solver->iteration.problem->tol, DDSL_ROUNDING_CHANGE),
                         solver->iteration.result.distance) &&
        examine_cycle(solver, stepped))
        return;
    if (close && !solver->iteration.edited)
        finish_undamped(solver, DDSL_FIXED_CONVERGED);
}

/* Whether the change is only noise. Noise is no larger over a long round, which then bounds the distance
 * better. */
static bool is_only_noise(fixed_solver *solver) {
    double tol = solver->iteration.problem->tol;
    int length = (int)fmin(fmin(solver->stall_length, 4 * solver->round_length + solver->error_factor),
                           iterations_left(solver));
    if (solver->change > fmax(tol, DDSL_ROUNDING_CHANGE) || length < 4 * solver->round_length)
        return false;
    if (!run_round(solver, length)) {
        ddsl_load_iterate(&solver->iteration, solver->input);
        return false;
    }
    size_t worst;
    double change = change_in_round(solver, &worst);
    solver->iteration.result.distance = change / (1 - pow(1 - 1 / solver->error_factor, length));
    return solver->iteration.result.distance <= tol ||
           change <= fmin(2 * solver->change, DDSL_ROUNDING_CHANGE);
}

static bool has_stalled(fixed_solver *solver) {
    double pace = solver->change / solver->round_length, iterations = solver->iteration.result.iterations;
    if (pace <= 0.5 * solver->last_halved) {
        solver->last_halved = pace;
        solver->stalled_at = iterations + solver->stall_length;
    }
    /* A last test, shortly before the limit, tells a slow map from one that diverges. */
    int left = iterations_left(solver);
    return iterations >= solver->stalled_at ||
           (iterations >= FIRST_STALL && left < LAST_TEST && left + solver->round_length >= LAST_TEST);
}

static void examine_stall(fixed_solver *solver) {
    /* Without discounting, values may drift for long before it pays to stop. */
    int iterations = solver->iteration.result.iterations;
    bool late = iterations >= 2000 && iterations >= solver->iteration.problem->max_iterations / 2;
    ddsl_contraction verdict = update_error_factor(solver, DDSL_PERTURB_BY_CONSTANT);
    if (verdict == DDSL_EXPANDS || (verdict == DDSL_NEUTRAL && (late || iterations_left(solver) <= 0))) {
        fail_unless_mixed(solver, DDSL_FIXED_DIVERGES);
        return;
    }
    if (verdict != DDSL_NEUTRAL && is_only_noise(solver)) {
        finish_undamped(solver, DDSL_FIXED_CONVERGED);
        return;
    }
    solver->stall_length *= 2;
    solver->stalled_at = solver->iteration.result.iterations + solver->stall_length;
    solver->mode_sought = solver->discount > 0;
    solver->max_ratio = 0.9; /* now any gain is welcome */
}

static void find_slowest_mode(fixed_solver *solver) {
    solver->mode_sought = true;
    solver->discount =
        ddsl_find_discounting(&solver->iteration, spare_iterates(solver), solver->mode_direction);
    solver->error_factor = fmax(solver->error_factor, 1 / (1 - solver->discount));
}

/* While entries still grow geometrically, the residual is least at 0 or beyond it, where T repels. An
 * extrapolation that changes an entry by its whole scale is heading there. */
static bool mixing_overshoots(const fixed_solver *solver) {
    const ddsl_fixed_point *problem = solver->iteration.problem;
    size_t worst;
    return problem->scales.count && solver->change > 1e-3 &&
           ddsl_scaled_change(problem->scales, solver->iteration.tested_count,
                              ddsl_anderson_last_output(solver->history), problem->x, &worst) >= 1;
}

static void mix_for_next_round(fixed_solver *solver) {
    const ddsl_fixed_point *problem = solver->iteration.problem;
    ddsl_known_mode mode = {.direction = solver->mode_direction,
                            .count = solver->discount > 0 ? problem->value_count : 0,
                            .factor = pow(solver->discount, solver->round_length)};
    solver->mixing = ddsl_anderson_mix(solver->history, mode, solver->max_ratio, problem->x);
    if (solver->mixing == DDSL_UNMIXED)
        return;
    if (mode.count == 0 && mixing_overshoots(solver)) {
        memcpy(problem->x, ddsl_anderson_last_output(solver->history), problem->count * sizeof *problem->x);
        solver->mixing = DDSL_UNMIXED;
        return;
    }
    if (!solver->has_mixed)
        memcpy(solver->unmixed, ddsl_anderson_last_output(solver->history),
               problem->count * sizeof *problem->x);
    solver->has_mixed = solver->iteration.edited = true;
}

static void advance_one_round(fixed_solver *solver) {
    const ddsl_fixed_point *problem = solver->iteration.problem;
    if (iterations_left(solver) < solver->round_length) {
        solver->round_length = iterations_left(solver);
        ddsl_anderson_restart(solver->history);
    }
    if (!run_good_round(solver))
        return;
    if (is_about_to_overflow(solver)) {
        fail_unless_mixed(solver, DDSL_FIXED_DIVERGES);
        return;
    }
    bool close = is_close_enough(solver);
    if (problem->progress)
        problem->progress(problem->context, solver->iteration.result.distance);
    if (close)
        confirm_convergence(solver);
    else if (has_stalled(solver))
        examine_stall(solver);
    else if (epoch_gains_nothing(solver) && problem->largest_cycle > 0)
        examine_epoch(solver);
    else if (solver->change == INFINITY || solver->iteration.result.iterations < solver->plain_until ||
             iterations_left(solver) <= 0)
        return;
    else if (!solver->mode_sought && problem->value_count > 0)
        find_slowest_mode(solver);
    else
        mix_for_next_round(solver);
}

ddsl_fixed_result ddsl_find_fixed_point(const ddsl_fixed_point *problem) {
    size_t tested_count = problem->value_count + problem->policy_count;
    fixed_solver solver = {.iteration = {.problem = problem,
                                         .result = {.status = DDSL_FIXED_NO_MEMORY, .distance = INFINITY},
                                         .tested_count = tested_count ? tested_count : problem->count},
                           .recorded_at = -1};
    solver.history = ddsl_anderson_create(problem->count, solver.iteration.tested_count);
    solver.copy = malloc((problem->count + 1) * sizeof *solver.copy);
    solver.unmixed = malloc((problem->count + 1) * sizeof *solver.unmixed);
    solver.mode_direction = malloc((problem->value_count + 1) * sizeof *solver.mode_direction);
    if (solver.history && solver.copy && solver.unmixed && solver.mode_direction) {
        solver.iteration.result.status = DDSL_FIXED_TOO_SLOW;
        solver.history->scales = problem->scales;
        start_afresh(&solver);
        while (!solver.finished && iterations_left(&solver) > 0)
            advance_one_round(&solver);
    }
    if (solver.iteration.result.status == DDSL_FIXED_DIVERGES) {
        solver.iteration.result.rate = fmax(solver.failed_test.rate, 1);
        solver.iteration.result.worst = solver.failed_test.worst;
    }
    ddsl_anderson_destroy(solver.history);
    free(solver.copy);
    free(solver.unmixed);
    free(solver.mode_direction);
    free(solver.iteration.before_damped);
    return solver.iteration.result;
}
