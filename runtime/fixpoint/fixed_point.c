/* The iteration goes in rounds: a few plain sweeps, then one mixing step. Mixing thus costs little beside the
 * sweeps, and they damp what it roughens. A mixture that does harm is taken back. No failure is reported
 * before plain iteration has met it too. Sweeps that cycle are damped, and what is left of the cycle is
 * measured. */
#include "fixpoint/fixpoint.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    ROUND_SHORTEST = 8,
    ROUND_LONGEST = 32,
    FIRST_STALL = 100,    /* sweeps in which the change does not halve */
    FIRST_SPELL = 48,     /* sweeps whose largest change is compared with that of the spell before */
    LAST_LOOK = 80,       /* sweeps before the budget ends */
    NUDGE_PATIENCE = 500, /* sweeps for a nudge to start fading */
};

/* How far mixtures may raise the residual, as they do for a while when a choice changes. */
static const double worst_growth = 2;

typedef struct {
    ddsl_iteration iteration;
    ddsl_anderson *history;

    const double *input; /* where the round started */
    double *copy;        /* room for that, when the history does not hold it */
    double change;       /* in the last good round */
    int recorded_at;     /* the sweeps up to that round */
    int round_length;

    double gain;        /* the share of the residual that a mixture may promise to leave */
    double harm;        /* how much mixtures have raised the residual, and rounds have not yet undone */
    double *unmixed;    /* the last iterate of plain iteration, once there has been a mixture */
    double plain_until; /* sweeps */

    float *lift;     /* the shape of the values' slowest mode */
    double discount; /* its factor for each sweep, or 0 */

    double horizon;     /* 1/(1 - rate), as probes find it */
    double seen_rate;   /* between the last two rounds, if nothing came between them */
    ddsl_nudge lasting; /* the last nudge that did not fade */

    double milestone;                /* the change for each sweep when it last halved */
    double stalled_at, stall_length; /* sweeps */

    double spell_change, last_spell_change; /* the largest in a round */
    double spell_end, spell_length;         /* sweeps */
    ddsl_cycle probed_step;                 /* of one sweep, in the last probe */

    ddsl_mixing mixing; /* what gave the round's input */
    bool has_mixed, lift_sought, horizon_final, finished;
} fixed_search;

static void finish_search(fixed_search *search, ddsl_fixed_status status) {
    search->iteration.result.status = status;
    search->finished = true;
}

static int sweeps_left(const fixed_search *search) {
    return search->iteration.problem->max_sweeps - search->iteration.result.sweeps;
}

static void start_afresh(fixed_search *search) {
    ddsl_anderson_forget(search->history);
    search->round_length = search->iteration.problem->is_near ? ROUND_SHORTEST / 2 : ROUND_SHORTEST;
    search->mixing = DDSL_UNMIXED;
    search->harm = 1;
    search->gain = 0.05;
    search->has_mixed = search->lift_sought = search->horizon_final = false;
    search->horizon = 2;
    search->milestone = INFINITY;
    search->stall_length = FIRST_STALL;
    search->stalled_at = search->iteration.result.sweeps + search->stall_length;
    search->spell_change = 0;
    search->last_spell_change = INFINITY;
    search->spell_length = FIRST_SPELL;
    search->spell_end = search->iteration.result.sweeps + search->spell_length;
}

/* Mixtures can lead to where the map breaks down, or to a fixed point that repels. */
static void return_to_plain_iteration(fixed_search *search, double pause) {
    ddsl_load_iterate(&search->iteration, search->unmixed);
    search->plain_until = search->iteration.result.sweeps + pause;
    start_afresh(search);
}

static void fail_unless_mixed(fixed_search *search, ddsl_fixed_status status) {
    double pause = search->iteration.result.sweeps;
    if (!search->has_mixed) {
        finish_search(search, status);
        return;
    }
    if (status == DDSL_FIXED_DIVERGES) {
        search->iteration.result.status = status; /* in case the sweeps run out */
        pause = INFINITY;
    }
    return_to_plain_iteration(search, pause);
}

static ddsl_probe_room room_for_probe(fixed_search *search) {
    return (ddsl_probe_room){.plain = search->copy, .nudged = ddsl_anderson_lend(search->history)};
}

/* Values decide whether the map contracts, where there are any: a policy may jump when it is nudged. */
static ddsl_nudge_fate probe_horizon(fixed_search *search, ddsl_nudge_kind of_values) {
    ddsl_iteration *iteration = &search->iteration;
    size_t values = iteration->problem->value_count;
    ddsl_nudge nudge = ddsl_follow_nudge(iteration, room_for_probe(search),
                                         values > 0 ? of_values : DDSL_NUDGE_POLICIES, NUDGE_PATIENCE);
    search->probed_step = nudge.step;
    if (nudge.fate == DDSL_NUDGE_STAYS || nudge.fate == DDSL_NUDGE_GROWS)
        search->lasting = nudge;
    if (nudge.fate == DDSL_NUDGE_UNKNOWN) /* then only a change down at rounding error will do */
        search->horizon = 1e12;
    if (nudge.fate != DDSL_NUDGE_FADES)
        return nudge.fate;
    search->horizon = search->horizon_final ? fmax(search->horizon, nudge.horizon) : nudge.horizon;
    if (values > 0 && iteration->held > values) {
        nudge = ddsl_follow_nudge(iteration, room_for_probe(search), DDSL_NUDGE_POLICIES, 4);
        /* So few sweeps tell as little of a nudge that has barely begun to fade as of one that has not. */
        if (nudge.fate == DDSL_NUDGE_FADES && nudge.horizon < 10 * search->horizon)
            search->horizon = fmax(search->horizon, nudge.horizon);
    }
    return DDSL_NUDGE_FADES;
}

static bool follows_good_round(const fixed_search *search) {
    return search->recorded_at == search->iteration.result.sweeps && !search->iteration.edited;
}

static bool run_round(fixed_search *search, int length) {
    const ddsl_fixed_point *problem = search->iteration.problem;
    search->input = follows_good_round(search)
                        ? ddsl_anderson_last_output(search->history)
                        : memcpy(search->copy, problem->x, problem->count * sizeof *problem->x);
    for (int i = 0; i < length; i++)
        if (!ddsl_sweep_once(&search->iteration))
            return false;
    return true;
}

static double change_in_round(const fixed_search *search, size_t *worst) {
    const ddsl_fixed_point *problem = search->iteration.problem;
    ddsl_measure_scales(problem->scales, problem->x, ddsl_finest_share(problem->tol, search->horizon));
    return ddsl_scaled_change(problem->scales, search->iteration.held, search->input, problem->x, worst);
}

static void take_mixture_back(fixed_search *search) {
    ddsl_load_iterate(&search->iteration, ddsl_anderson_last_output(search->history));
    ddsl_anderson_forget(search->history);
    if (search->mixing == DDSL_MOVED_ALONG_MODE)
        search->discount = 0;
    else if (search->round_length < ROUND_LONGEST)
        search->round_length *= 2;
    search->mixing = DDSL_UNMIXED;
}

/* Runs a round and records it. False if it was given up. */
static bool run_good_round(fixed_search *search) {
    const double *x = search->iteration.problem->x;
    size_t worst = 0;
    bool plain = follows_good_round(search), swept = run_round(search, search->round_length);
    double change = swept ? change_in_round(search, &worst) : INFINITY;
    double growth = ddsl_anderson_growth(search->history, search->input, x);
    double harm = search->harm * (search->mixing == DDSL_MIXED ? growth : fmin(growth, 1));
    if (search->mixing != DDSL_UNMIXED &&
        (change == INFINITY || !(harm <= worst_growth && growth <= worst_growth))) {
        take_mixture_back(search);
        return false;
    }
    /* An entry that a mixture has made infinite might stay so. */
    if (!swept || (change == INFINITY && search->has_mixed)) {
        /* An entry that goes on falling by factors leaves the range of numbers at last. */
        bool ran_away =
            search->stall_length > FIRST_STALL && search->change > 10 && search->change < INFINITY;
        if (ran_away)
            search->lasting = (ddsl_nudge){.rate = pow(1 + search->change, 1.0 / search->round_length),
                                           .worst = search->iteration.result.worst};
        fail_unless_mixed(search, ran_away ? DDSL_FIXED_DIVERGES : DDSL_FIXED_SWEEP_FAILED);
        return false;
    }
    search->harm = fmax(harm, 1);
    search->seen_rate =
        plain && change < search->change ? pow(change / search->change, 1.0 / search->round_length) : 0;
    search->recorded_at = search->iteration.result.sweeps;
    search->change = change;
    search->iteration.result.worst = worst;
    search->mixing = DDSL_UNMIXED;
    ddsl_anderson_record(search->history, search->input, x);
    if (change == INFINITY)
        ddsl_anderson_forget(search->history);
    else if (change > 30 * ddsl_anderson_sampled_residual(search->history))
        ddsl_anderson_watch(search->history, worst); /* the sample misses what still moves */
    return true;
}

/* An entry that outgrows the others hides from nudges, and would pass for settled once it is infinite. But
 * the far end of a steep table may overflow in a sound model, so there the near end must have run away too.
 */
static bool is_about_to_overflow(fixed_search *search) {
    const ddsl_fixed_point *problem = search->iteration.problem;
    size_t worst = search->iteration.result.worst;
    const ddsl_scale *scale = ddsl_scale_holding(problem->scales, worst);
    bool is_steep = scale->typical > 1e3 * scale->small;
    if (is_steep && !(scale->small > 1e200 * scale->first))
        return false;
    /* The nearest that is still finite. */
    while (is_steep && worst + 1 < scale->end && !isfinite(problem->x[worst]))
        worst++;
    double size = fabs(problem->x[worst]), growth = size / fabs(search->input[worst]);
    if (!(size > 1e250 && size < INFINITY && growth < INFINITY &&
          growth > (search->stall_length > FIRST_STALL ? 1.001 : 1000)))
        return false;
    search->lasting = (ddsl_nudge){.rate = pow(growth, 1.0 / search->round_length), .worst = worst};
    return true;
}

/* Brings the estimates up to date. */
static bool is_close_enough(fixed_search *search) {
    ddsl_fixed_result *result = &search->iteration.result;
    result->rate = fmax(1 - 1 / search->horizon, search->seen_rate);
    result->distance = search->change / (1 - pow(result->rate, search->round_length));
    return result->distance <= search->iteration.problem->tol || search->change <= 4 * DBL_EPSILON;
}

/* Ends on a whole sweep, so that `x` is what one left. */
static void finish_undamped(fixed_search *search, ddsl_fixed_status status) {
    const ddsl_fixed_point *problem = search->iteration.problem;
    if (search->iteration.before_damped) {
        search->iteration.result.sweeps++;
        status = problem->sweep(problem->context, true) ? status : DDSL_FIXED_SWEEP_FAILED;
    }
    finish_search(search, status);
}

static void finish_in_cycle(fixed_search *search) {
    ddsl_fixed_result *result = &search->iteration.result;
    if (!ddsl_outlast_drift(&search->iteration, room_for_probe(search), search->horizon, &result->cycle)) {
        finish_search(search, sweeps_left(search) > 0 ? DDSL_FIXED_SWEEP_FAILED : DDSL_FIXED_TOO_SLOW);
        return;
    }
    result->distance = result->cycle.of_values;
    result->worst = result->cycle.worst;
    finish_undamped(search, result->distance <= search->iteration.problem->largest_cycle ? DDSL_FIXED_IN_CYCLE
                                                                                         : DDSL_FIXED_CYCLES);
}

/* Damps a cycle through `entry`, or finishes in one that damping has left. False if there is none. */
static bool examine_cycle(fixed_search *search, size_t entry) {
    ddsl_iteration *iteration = &search->iteration;
    int length = (int)(search->spell_length * 2 / 3);
    if (!(iteration->problem->largest_cycle > 0) || sweeps_left(search) < length + LAST_LOOK)
        return false;
    ddsl_cycle cycle =
        ddsl_watch_for_cycle(iteration, room_for_probe(search), entry, length, search->horizon);
    if (cycle.size == 0)
        return false;
    if (iteration->before_damped) {
        finish_in_cycle(search);
        return true;
    }
    /* Values that run away are a divergence, whatever else goes to and fro. */
    ddsl_nudge_fate fate = search->discount > 0 ? DDSL_NUDGE_FADES : probe_horizon(search, DDSL_NUDGE_LEVEL);
    if (fate == DDSL_NUDGE_STAYS || fate == DDSL_NUDGE_GROWS)
        return false;
    double horizon = fate == DDSL_NUDGE_FADES ? search->horizon : FIRST_STALL;
    iteration->before_damped = malloc((iteration->problem->count + 1) * sizeof(double));
    if (!iteration->before_damped) {
        finish_search(search, DDSL_FIXED_NO_MEMORY);
        return true;
    }
    iteration->result.cycle = cycle;
    start_afresh(search);
    search->discount = 0;
    search->horizon = horizon / DDSL_DAMPING;
    return true;
}

/* One round may change little by luck, so whole spells are compared. */
static bool spell_ends_in_vain(fixed_search *search) {
    search->spell_change = fmax(search->spell_change, search->change);
    if (search->iteration.result.sweeps < search->spell_end)
        return false;
    bool in_vain = search->spell_change >= 0.7 * search->last_spell_change;
    search->last_spell_change = search->spell_change;
    search->spell_change = 0;
    search->spell_end = search->iteration.result.sweeps + search->spell_length;
    return in_vain;
}

static void examine_spell(fixed_search *search) {
    if (examine_cycle(search, search->iteration.result.worst))
        return;
    search->spell_length *= 1.5;
    search->spell_end = search->iteration.result.sweeps + search->spell_length;
}

/* Believes a small change only once the map has been seen to contract. */
static void confirm_convergence(fixed_search *search) {
    ddsl_nudge_fate fate =
        search->horizon_final ? DDSL_NUDGE_FADES : probe_horizon(search, DDSL_NUDGE_VALUES);
    if (fate == DDSL_NUDGE_STAYS || fate == DDSL_NUDGE_GROWS) {
        fail_unless_mixed(search, DDSL_FIXED_DIVERGES);
        return;
    }
    search->horizon_final = true;
    size_t stepped = search->probed_step.worst;
    double step = search->probed_step.size;
    search->probed_step.size = 0;
    bool close = is_close_enough(search);
    /* A round does not show a cycle whose period divides its length. */
    if (step > 10 * fmax(fmax(search->iteration.problem->tol, DDSL_ROUNDING_CHANGE),
                         search->iteration.result.distance) &&
        examine_cycle(search, stepped))
        return;
    if (close && !search->iteration.edited)
        finish_undamped(search, DDSL_FIXED_CONVERGED);
}

/* A change that only goes to and fro is no larger over a long round, which then bounds the distance better.
 */
static bool only_jitters(fixed_search *search) {
    double tol = search->iteration.problem->tol;
    int length = (int)fmin(fmin(search->stall_length, 4 * search->round_length + search->horizon),
                           sweeps_left(search));
    if (search->change > fmax(tol, DDSL_ROUNDING_CHANGE) || length < 4 * search->round_length)
        return false;
    if (!run_round(search, length)) {
        ddsl_load_iterate(&search->iteration, search->input);
        return false;
    }
    size_t worst;
    double change = change_in_round(search, &worst);
    search->iteration.result.distance = change / (1 - pow(1 - 1 / search->horizon, length));
    return search->iteration.result.distance <= tol ||
           change <= fmin(2 * search->change, DDSL_ROUNDING_CHANGE);
}

static bool has_stalled(fixed_search *search) {
    double pace = search->change / search->round_length, sweeps = search->iteration.result.sweeps;
    if (pace <= 0.5 * search->milestone) {
        search->milestone = pace;
        search->stalled_at = sweeps + search->stall_length;
    }
    /* A last look tells a map that is slow from one that diverges. */
    int left = sweeps_left(search);
    return sweeps >= search->stalled_at ||
           (sweeps >= FIRST_STALL && left < LAST_LOOK && left + search->round_length >= LAST_LOOK);
}

static void examine_stall(fixed_search *search) {
    /* Without discounting, values may drift for long before it pays to stop. */
    int sweeps = search->iteration.result.sweeps;
    bool late = sweeps >= 2000 && sweeps >= search->iteration.problem->max_sweeps / 2;
    ddsl_nudge_fate fate = probe_horizon(search, DDSL_NUDGE_LEVEL);
    if (fate == DDSL_NUDGE_GROWS || (fate == DDSL_NUDGE_STAYS && (late || sweeps_left(search) <= 0))) {
        fail_unless_mixed(search, DDSL_FIXED_DIVERGES);
        return;
    }
    if (fate != DDSL_NUDGE_STAYS && only_jitters(search)) {
        finish_undamped(search, DDSL_FIXED_CONVERGED);
        return;
    }
    search->stall_length *= 2;
    search->stalled_at = search->iteration.result.sweeps + search->stall_length;
    search->lift_sought = search->discount > 0;
    search->gain = 0.9; /* now any gain is welcome */
}

static void seek_lift(fixed_search *search) {
    search->lift_sought = true;
    search->discount = ddsl_find_discounting(&search->iteration, room_for_probe(search), search->lift);
    search->horizon = fmax(search->horizon, 1 / (1 - search->discount));
}

/* While entries still grow by factors, the residual is least back at 0 or beyond it, where the map repels. */
static bool mixture_overshoots(const fixed_search *search) {
    const ddsl_fixed_point *problem = search->iteration.problem;
    size_t worst;
    return problem->scales.count && search->change > 1e-3 &&
           ddsl_scaled_change(problem->scales, search->iteration.held,
                              ddsl_anderson_last_output(search->history), problem->x, &worst) >= 1;
}

static void mix_for_next_round(fixed_search *search) {
    const ddsl_fixed_point *problem = search->iteration.problem;
    ddsl_known_mode mode = {.direction = search->lift,
                            .count = search->discount > 0 ? problem->value_count : 0,
                            .factor = pow(search->discount, search->round_length)};
    search->mixing = ddsl_anderson_mix(search->history, mode, search->gain, problem->x);
    if (search->mixing == DDSL_UNMIXED)
        return;
    if (mode.count == 0 && mixture_overshoots(search)) {
        memcpy(problem->x, ddsl_anderson_last_output(search->history), problem->count * sizeof *problem->x);
        search->mixing = DDSL_UNMIXED;
        return;
    }
    if (!search->has_mixed)
        memcpy(search->unmixed, ddsl_anderson_last_output(search->history),
               problem->count * sizeof *problem->x);
    search->has_mixed = search->iteration.edited = true;
}

static void advance_search(fixed_search *search) {
    const ddsl_fixed_point *problem = search->iteration.problem;
    if (sweeps_left(search) < search->round_length) {
        search->round_length = sweeps_left(search);
        ddsl_anderson_forget(search->history);
    }
    if (!run_good_round(search))
        return;
    if (is_about_to_overflow(search)) {
        fail_unless_mixed(search, DDSL_FIXED_DIVERGES);
        return;
    }
    bool close = is_close_enough(search);
    if (problem->progress)
        problem->progress(problem->context, search->iteration.result.distance);
    if (close)
        confirm_convergence(search);
    else if (has_stalled(search))
        examine_stall(search);
    else if (spell_ends_in_vain(search) && problem->largest_cycle > 0)
        examine_spell(search);
    else if (search->change == INFINITY || search->iteration.result.sweeps < search->plain_until ||
             sweeps_left(search) <= 0)
        return;
    else if (!search->lift_sought && problem->value_count > 0)
        seek_lift(search);
    else
        mix_for_next_round(search);
}

ddsl_fixed_result ddsl_find_fixed_point(const ddsl_fixed_point *problem) {
    size_t held = problem->value_count + problem->policy_count;
    fixed_search search = {.iteration = {.problem = problem,
                                         .result = {.status = DDSL_FIXED_NO_MEMORY, .distance = INFINITY},
                                         .held = held ? held : problem->count},
                           .recorded_at = -1};
    search.history = ddsl_anderson_create(problem->count, search.iteration.held);
    search.copy = malloc((problem->count + 1) * sizeof *search.copy);
    search.unmixed = malloc((problem->count + 1) * sizeof *search.unmixed);
    search.lift = malloc((problem->value_count + 1) * sizeof *search.lift);
    if (search.history && search.copy && search.unmixed && search.lift) {
        search.iteration.result.status = DDSL_FIXED_TOO_SLOW;
        search.history->scales = problem->scales;
        start_afresh(&search);
        while (!search.finished && sweeps_left(&search) > 0)
            advance_search(&search);
    }
    if (search.iteration.result.status == DDSL_FIXED_DIVERGES) {
        search.iteration.result.rate = fmax(search.lasting.rate, 1);
        search.iteration.result.worst = search.lasting.worst;
    }
    ddsl_anderson_destroy(search.history);
    free(search.copy);
    free(search.unmixed);
    free(search.lift);
    free(search.iteration.before_damped);
    return search.iteration.result;
}
