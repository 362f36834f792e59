/* Checks a solution at a sample of points in every period, in two ways: the Bellman residual |V - T V|
 * against the equations as they were written, and bounds on V from interval arithmetic. A policy-only
 * solution is checked by its Euler errors.
 *
 * The sample's size follows from counts of nodes and of reads, and never from the clock, so the result is the
 * same each time. */
#include "solve/check/check.h"
#include "solve/solve.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The check's budget, in scattered reads of a table. Filling a node costs at least one. */
static const double fraction_of_solve = 0.05, least_reads = 25000, reads_for_each_trial = 2;
enum { MOST_POINTS = 256, FEW_CHOICES = 7, MANY_CHOICES = 13, CHOICES_IN_DOUBT = 64 };

typedef struct {
    double lo, hi;
} value_bounds;

typedef struct {
    ddsl_solver *solver;
    int t;
    const ddsl_period *period;
    const ddsl_era_checks *era;
    ddsl_check_record *records; /* one for each check of the era */
    value_bounds *bounds;       /* of entering the period, and then of each check */
    double **bound_ends;
    int iterations; /* of a stationary period */
} period_check;

static value_bounds apply_bounds(const period_check *run, int next_kind, value_bounds next) {
    ddsl_call call = ddsl_call_in(run->period, &(ddsl_worker){0});
    call.n = 1;
    call.fixed = (const double[]){next.lo, next.hi};
    call.out = run->bound_ends;
    run->era->bounds[next_kind](&call);
    return (value_bounds){fmax(run->bounds->lo, -INFINITY), fmin(run->bounds->hi, INFINITY)};
}

/* An interval that holds the first iteration's values, and that the Bellman operator maps into itself, holds
 * the fixed point. Each end that moves outward is pushed ever further until the interval is such a one, and a
 * few more applications then narrow it. */
static value_bounds stationary_bounds(const period_check *run) {
    enum { WIDENINGS = 24, NARROWINGS = 24 };
    value_bounds own = apply_bounds(run, 1, (value_bounds){0, 0});
    for (int k = 0;; k++) {
        value_bounds image = apply_bounds(run, 0, own);
        double push = k < WIDENINGS ? ldexp(1, k) : INFINITY;
        if (image.lo >= own.lo && image.hi <= own.hi)
            break;
        own.lo = image.lo < own.lo ? image.lo - push * (own.lo - image.lo) : own.lo;
        own.hi = image.hi > own.hi ? image.hi + push * (image.hi - own.hi) : own.hi;
    }
    for (int k = 0; k < NARROWINGS; k++)
        own = apply_bounds(run, 0, own);
    return own;
}

/* Keeps point i if it is the worst so far, and returns whether it is. */
static bool record_if_worst(const ddsl_sample_points *sample, int i, int t, double size,
                            ddsl_worst_point *worst) {
    if (!(size > worst->size))
        return false;
    worst->size = size;
    worst->period = t;
    worst->stored = sample->stored[i];
    worst->attained = sample->attained[i];
    worst->best = sample->best[i];
    for (int s = 0; s < sample->check->state_count; s++)
        worst->state[s] = sample->state[s][i];
    return true;
}

/* A point between an infeasible node and a feasible one counts as infeasible. That is an error only if it is
 * so at nodes too, so such points move to the nodes above them. */
static bool move_infeasible_to_nodes(ddsl_sample_points *sample) {
    bool moved = false;
    for (int i = 0; i < sample->n; i++)
        for (int s = 0; s < sample->check->state_count; s++) {
            const ddsl_checked_variable *state = &sample->check->states[s];
            const ddsl_array *nodes = ddsl_array_in(sample->period->data, state->nodes);
            if (sample->stored[i] > -INFINITY || !(sample->best[i] > -INFINITY) || !state->real ||
                !state->is_axis)
                continue;
            sample->state[s][i] = nodes->at[(int)ddsl_cell(nodes, sample->state[s][i]) + 1];
            moved = true;
        }
    return moved;
}

/* Records how far the chosen poststates lie above their grids. From the top of one grid a choice may well
 * leave another, so only states in the lower halves count. */
static void record_overshoot(const ddsl_sample_points *sample, int i, int t, ddsl_check_record *record) {
    for (int s = 0; s < sample->check->state_count; s++) {
        const ddsl_array *nodes = ddsl_array_in(sample->period->data, sample->check->states[s].nodes);
        if (sample->check->states[s].real &&
            2 * sample->state[s][i] > nodes->at[0] + nodes->at[nodes->size - 1])
            return;
    }
    for (int f = 0; f < sample->check->field_count && sample->stored[i] > -INFINITY; f++) {
        const ddsl_array *nodes = ddsl_array_in(sample->period->data, sample->check->fields[f].nodes);
        const double top = nodes->at[nodes->size - 1],
                     x = sample->policy[sample->check->control_count + 1 + f][i];
        if (record_if_worst(sample, i, t, (x - top) / (top - nodes->at[0]), &record->overshoot)) {
            record->overshoot.reached = x;
            record->overshoot.field = f;
        }
    }
}

static void record_point(const ddsl_sample_points *sample, int i, int t, value_bounds bounds,
                         ddsl_check_record *record) {
    const double error = ddsl_bellman_error(sample, i), stored = sample->stored[i];
    const double bound = stored > bounds.hi ? bounds.hi : stored < bounds.lo ? bounds.lo : stored;
    record->count += stored > -INFINITY || error > 0;
    /* A poor choice alone, as at the very edge of a cliff, leaves the value right. */
    record->error.large +=
        error > DDSL_LARGE_ERROR && !(fabs(sample->best[i] - stored) < DDSL_LARGE_ERROR * sample->scale[i]);
    record->excess.large += isfinite(stored) && fabs(stored - bound) > DDSL_LARGE_ERROR * sample->scale[i];
    record_if_worst(sample, i, t, error, &record->error);
    record_if_worst(sample, i, t, ddsl_choice_loss(sample, i), &record->loss);
    if (isfinite(stored) &&
        record_if_worst(sample, i, t, fabs(stored - bound) / sample->scale[i], &record->excess))
        record->excess.reached = bound;
    record_overshoot(sample, i, t, record);
    const double reward =
        sample->check->control_count ? sample->policy[sample->check->control_count][i] : NAN;
    record->swamped += sample->is_flat[i] && reward > 0 && reward < 1e-13 * fabs(stored) && isfinite(stored);
    record->vanished += reward < 1e-290 && fabs(stored) < 1e-290 && sample->policy[0][i] != 0;
}

static double reads_to_spend(const period_check *run) {
    const ddsl_fill *fills = run->solver->storage->fills[run->t];
    double nodes = 0;
    for (int i = 0; i < run->period->era->table_count; i++) {
        const ddsl_table_plan *plan = fills[i].plan;
        double trials = pow(8, plan->search.control_count); /* 1 where nothing is searched */
        nodes += plan->helper ? 0 : trials * (double)ddsl_node_total(&fills[i]);
    }
    double solving = nodes * (run->period->stationary ? run->iterations : 1);
    return fmax(fraction_of_solve * solving, least_reads / run->solver->period_count) / run->era->count;
}

static bool has_large_error(const ddsl_sample_points *sample) {
    bool found = false;
    for (int i = 0; i < sample->n; i++)
        found |= ddsl_bellman_error(sample, i) > DDSL_LARGE_ERROR;
    return found;
}

static void check_values(const period_check *run, int c) {
    ddsl_sample_points sample;
    const ddsl_check *check = sample.check = &run->era->checks[c];
    const double choices = reads_to_spend(run) / (check->reads + reads_for_each_trial);
    const int for_each = choices > 8 * MANY_CHOICES ? MANY_CHOICES : FEW_CHOICES;
    const int trials = 1 + (for_each - 1) * check->control_count;
    const int points = check->state_count ? (int)fmax(fmin(choices / (trials + 3), MOST_POINTS), 1) : 1;
    sample.period = run->period;
    for (int done = 0; done < points; done += sample.n) {
        sample.n = points - done < DDSL_SAMPLE_POINTS ? points - done : DDSL_SAMPLE_POINTS;
        sample.first = (int64_t)run->t * points + done;
        ddsl_draw_states(&sample);
        ddsl_measure_sample(&sample, trials);
        if (move_infeasible_to_nodes(&sample))
            ddsl_measure_sample(&sample, trials);
        if (has_large_error(&sample))
            ddsl_measure_sample(&sample, CHOICES_IN_DOUBT);
        for (int i = 0; i < sample.n; i++)
            record_point(&sample, i, run->t, run->bounds[1 + c], &run->records[c]);
    }
}

/* The Euler errors at a few points of one line of a table. `number` selects them from the quasi-random
 * sequence. */
static void check_euler_equation(const period_check *run, const ddsl_fill *fill, int64_t number) {
    enum { POINTS = 8 };
    double a[POINTS];
    ddsl_line line;
    ddsl_open_line(&line, fill, (ptrdiff_t)(ddsl_quasi_random(number, 1) * (double)fill->table->line_count),
                   &(ddsl_worker){0});
    for (int i = 0; i < POINTS; i++)
        a[i] = ddsl_point_in_grid(fill->table->nodes, ddsl_quasi_random(number * POINTS + i, 0));
    const double error = fill->method->euler_error(&line, POINTS, a);
    if (error > run->solver->check.error)
        run->solver->check = (ddsl_check_result){error, 0, run->t, fill->plan->stage};
}

static void check_policies(const period_check *run) {
    const ddsl_fill *fills = run->solver->storage->fills[run->t];
    const int lines = run->period->stationary ? 16 : 1;
    for (int i = 0; i < run->period->era->table_count; i++)
        for (int k = 0; fills[i].method->euler_error && k < lines; k++)
            check_euler_equation(run, &fills[i], run->t + k);
}

/* Checks the periods of one era, from `run->t` down, and leaves `run->t` at the period before them. */
static ddsl_status check_era(period_check *run, bool has_values, value_bounds *next) {
    ddsl_solver *solver = run->solver;
    const ddsl_era *era = solver->periods[run->t].era;
    for (int end = 0; end <= run->era->count; end++) {
        *run->bound_ends++ = &run->bounds[end].lo;
        *run->bound_ends++ = &run->bounds[end].hi;
    }
    run->bound_ends -= 2 * (ptrdiff_t)(1 + run->era->count);
    for (; run->t >= 0 && (run->period = &solver->periods[run->t])->era == era; run->t--) {
        if (!has_values) {
            check_policies(run);
            continue;
        }
        *next = apply_bounds(run, run->period->next_kind,
                             run->period->stationary ? stationary_bounds(run) : *next);
        for (int c = 0; c < run->era->count; c++)
            check_values(run, c);
    }
    ddsl_status status = DDSL_OK;
    for (int c = run->era->count - 1; c >= 0 && has_values && !status; c--) {
        ddsl_check_record *record = &run->records[c];
        record->check = &run->era->checks[c];
        const ddsl_worst_point *worst =
            record->excess.size > record->error.size ? &record->excess : &record->error;
        if (worst->size > solver->check.error)
            solver->check = (ddsl_check_result){worst->size, 0, worst->period, record->check->stage};
        status = ddsl_report_check(solver, record);
    }
    return status;
}

ddsl_status ddsl_check_solution(ddsl_solver *solver, const ddsl_outcome *outcome) {
    const double start = ddsl_seconds_now();
    period_check run = {solver, solver->period_count - 1,
                        .iterations = outcome->iterations - solver->period_count + 1};
    value_bounds next = {0, 0};
    ddsl_status status = DDSL_OK;
    solver->check = (ddsl_check_result){0};
    while (run.t >= 0 && !status) {
        run.era = &solver->model->checks[solver->periods[run.t].era - solver->model->eras];
        const size_t count = 1 + (size_t)run.era->count;
        run.records = calloc(count, sizeof *run.records);
        run.bounds = calloc(count, sizeof *run.bounds);
        run.bound_ends = (double **)calloc(2 * count, sizeof *run.bound_ends);
        status = run.records && run.bounds && run.bound_ends ? check_era(&run, outcome->has_values, &next)
                                                             : ddsl_out_of_memory(solver);
        free(run.records);
        free(run.bounds);
        free((void *)run.bound_ends);
    }
    if (!outcome->has_values && solver->check.error > DDSL_NOTABLE_ERROR)
        ddsl_warn(
            solver, NULL,
            "the policy of stage `%s` misses its Euler equation by %.2g%% of cash in period %d: use finer "
            "grids, and solve with values to learn where",
            solver->check.stage, 100 * solver->check.error, solver->check.period);
    solver->check.seconds = ddsl_seconds_now() - start;
    return status;
}

/* Turns the check's results into warnings or a failure, and finds the setting that would help. */

/* A choice that leads more than this many ranges above a grid relies on its extrapolation. */
static const double greatest_overshoot = 1;
/* A loss is of the second order in the control's error: with log utility, this one is consumption that is
 * about 4% off. */
static const double notable_loss = 0.001;

typedef struct {
    char text[400];
    size_t length;
} check_text;

__attribute__((format(printf, 2, 3))) static void append_text(check_text *out, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    if (out->length < sizeof out->text)
        out->length +=
            (size_t)vsnprintf(out->text + out->length, sizeof out->text - out->length, format, arguments);
    va_end(arguments);
}

static check_text name_point(const ddsl_check *check, const ddsl_worst_point *found) {
    check_text place = {"", 0};
    append_text(&place, "period %d, stage `%s`", found->period, check->stage);
    for (int s = 0; s < check->state_count; s++)
        append_text(&place, ", %s%s = %.6g", s ? "" : "at ", check->states[s].name, found->state[s]);
    return place;
}

static bool is_interpolated(const ddsl_checked_variable *state) {
    return state->real && state->is_axis && state->grid_name;
}

/* Names the grids to refine: those at whose nodes most of the error vanishes. Point s has state s at its
 * nearest node, and the last point has all states there. An error that remains at the nodes is the method's
 * own. */
static check_text name_settings(const ddsl_solver *solver, const ddsl_check *check,
                                const ddsl_worst_point *found) {
    const int all = check->state_count;
    ddsl_sample_points sample = {check, &solver->periods[found->period], .n = all + 1};
    for (int s = 0; s < all; s++) {
        const ddsl_array *nodes = ddsl_array_in(sample.period->data, check->states[s].nodes);
        const double x = found->state[s], *cell = nodes->at;
        cell += is_interpolated(&check->states[s]) ? (int)ddsl_cell(nodes, x) : 0;
        for (int i = 0; i <= all; i++)
            sample.state[s][i] = is_interpolated(&check->states[s]) && (i == s || i == all)
                                     ? cell[x - cell[0] > cell[1] - x]
                                     : x;
    }
    ddsl_measure_sample(&sample, DDSL_BLOCK);
    check_text names = {"", 0};
    for (int together = 0; together < 2 && !names.length; together++)
        for (int s = 0; s < all; s++)
            if (is_interpolated(&check->states[s]) &&
                (ddsl_bellman_error(&sample, together ? all : s) < found->size / 3 ||
                 (together && !check->settings)))
                append_text(&names, "%s`n_%s`", names.length ? " and " : "", check->states[s].grid_name);
    if (!names.length)
        append_text(&names, "%s", check->settings ? check->settings : "the grids' sizes, or lower `tol`");
    return names;
}

static check_text name_error(const ddsl_check *check, const ddsl_worst_point *found) {
    check_text error = {"", 0};
    if (found->stored == -INFINITY)
        append_text(&error, "it counts as infeasible, but a choice there is worth %.6g", found->best);
    else if (!check->control_count)
        append_text(&error, "V is stored as %.6g, but its equation gives %.6g", found->stored, found->best);
    else
        append_text(&error,
                    "V is stored as %.6g, the stored choice gives %.6g, and the best that was tried %.6g",
                    found->stored, found->attained, found->best);
    if (isfinite(found->size))
        append_text(&error, ", a gap worth %.3g%% of the states", 100 * found->size);
    return error;
}

static void warn_of_overshoot(ddsl_solver *solver, const ddsl_check *check, const ddsl_worst_point *found) {
    const ddsl_checked_variable *field = &check->fields[found->field];
    const ddsl_array *nodes = ddsl_array_in(solver->periods[found->period].data, field->nodes);
    ddsl_warn(solver, check->where,
              "the best choice in %s, leads to %s = %.6g, far above its grid's end at %.6g, and so relies on "
              "extrapolated values: raise `%s_max`",
              name_point(check, found).text, field->name, found->reached, nodes->at[nodes->size - 1],
              field->grid_name);
}

static const char *const to_see_it = "--no-check gives the solution as it is";

/* A few poor cells spoil only the agents who pass through them, and finer grids shrink them. So an error is
 * gross only where it is large at some fraction of all points. */
static bool is_gross(const ddsl_check_record *record, const ddsl_worst_point *found, double fraction) {
    return found->large >= 4 && (double)found->large >= fraction * (double)record->count;
}

static ddsl_status report_excess(ddsl_solver *solver, const ddsl_check_record *record) {
    const ddsl_worst_point *found = &record->excess;
    check_text text = {"", 0};
    append_text(&text, "V is %.6g in %s, but its equations keep it %s %.6g: use finer or longer grids",
                found->stored, name_point(record->check, found).text,
                found->stored > found->reached ? "below" : "above", found->reached + 0.0);
    if (is_gross(record, found, 0.1))
        return ddsl_fail(solver, DDSL_NUMERICAL_FAILURE, record->check->where,
                         "the solution is wrong: %s (%s)", text.text, to_see_it);
    ddsl_warn(solver, record->check->where, "%s", text.text);
    return DDSL_OK;
}

static ddsl_status report_error(ddsl_solver *solver, const ddsl_check_record *record) {
    const ddsl_check *check = record->check;
    const check_text place = name_point(check, &record->error), error = name_error(check, &record->error);
    const check_text settings = name_settings(solver, check, &record->error);
    if (is_gross(record, &record->error, 1.0 / 3))
        return ddsl_fail(
            solver, DDSL_NUMERICAL_FAILURE, check->where,
            "the solution is wrong: it is far from `%s` at %.0f%% of the points that were checked. In "
            "%s, %s. Raise %s (%s)",
            check->equation, 100.0 * (double)record->error.large / (double)record->count, place.text,
            error.text, settings.text, to_see_it);
    ddsl_warn(solver, check->where, "the solution is inaccurate in %s: %s: raise %s", place.text, error.text,
              settings.text);
    return DDSL_OK;
}

/* EGM alone needs only marginal values, which keep their digits however large V is. */
static void warn_of_lost_digits(ddsl_solver *solver, const ddsl_check_record *record) {
    const ddsl_check *check = record->check;
    if (2 * record->vanished > record->count)
        ddsl_warn(
            solver, check->where,
            "in stage `%s`, utility is too close to 0 for a double, so choices cannot be compared: measure "
            "money in a unit near that of consumption",
            check->stage);
    else if (solver->model->policies_need_values && 20 * record->swamped > record->count)
        ddsl_warn(solver, check->where,
                  "in stage `%s`, the level of V is over 1e13 times its changes at %.0f%% of the points, so "
                  "choices "
                  "there cannot be compared: drop the constant from the utility",
                  check->stage, 100.0 * (double)record->swamped / (double)record->count);
}

ddsl_status ddsl_report_check(ddsl_solver *solver, const ddsl_check_record *record) {
    const ddsl_check *check = record->check;
    warn_of_lost_digits(solver, record);
    if (record->overshoot.size > greatest_overshoot)
        warn_of_overshoot(solver, check, &record->overshoot);
    if (record->excess.size > DDSL_NOTABLE_ERROR && report_excess(solver, record))
        return DDSL_NUMERICAL_FAILURE;
    if (record->error.size > DDSL_NOTABLE_ERROR)
        return report_error(solver, record);
    if (record->loss.size > notable_loss)
        ddsl_warn(
            solver, check->where,
            "the policy is inaccurate in %s: another choice is better, by %.2g%% of a period's consumption: "
            "raise %s",
            name_point(check, &record->loss).text, 100 * record->loss.size,
            check->settings ? check->settings : "the grids' sizes");
    return DDSL_OK;
}
