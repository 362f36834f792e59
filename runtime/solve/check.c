/* Checks a solution at a sample of points in every period. The sample's size follows from counts of nodes and
 * of reads, and never from the clock, so that a solve finds the same each time. */
#include "solve/check.h"

#include "core/core.h"
#include "solve/egm.h"
#include "solve/storage.h"

#include <stdlib.h>
#include <string.h>

/* The work is counted in scattered reads of a table. Filling a node costs at least one. */
static const double share_of_solve = 0.05, least_reads = 25000, reads_for_each_trial = 2;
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
    int sweeps; /* of a stationary period */
} period_check;

/* Bounds. */

static value_bounds apply_bounds(const period_check *job, int next_kind, value_bounds next) {
    ddsl_call call = ddsl_call_in(job->period, &(ddsl_worker){0});
    call.n = 1;
    call.fixed = (const double[]){next.lo, next.hi};
    call.out = job->bound_ends;
    job->era->bounds[next_kind](&call);
    return (value_bounds){fmax(job->bounds->lo, -INFINITY), fmin(job->bounds->hi, INFINITY)};
}

/* An interval that holds the first sweep's values, and that the Bellman line maps into itself, holds the
 * fixed point. Each end that moves outward is pushed ever further, until that is so, and then a few more
 * steps bring it back. */
static value_bounds stationary_bounds(const period_check *job) {
    enum { WIDENINGS = 24, NARROWINGS = 24 };
    value_bounds own = apply_bounds(job, 1, (value_bounds){0, 0});
    for (int k = 0;; k++) {
        value_bounds image = apply_bounds(job, 0, own);
        double push = k < WIDENINGS ? ldexp(1, k) : INFINITY;
        if (image.lo >= own.lo && image.hi <= own.hi)
            break;
        own.lo = image.lo < own.lo ? image.lo - push * (own.lo - image.lo) : own.lo;
        own.hi = image.hi > own.hi ? image.hi + push * (image.hi - own.hi) : own.hi;
    }
    for (int k = 0; k < NARROWINGS; k++)
        own = apply_bounds(job, 0, own);
    return own;
}

/* Samples. */

/* False unless the point is the worst so far. */
static bool record_finding(const ddsl_sample_points *sample, int i, int t, double size,
                           ddsl_finding_of_check *worst) {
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

/* From the top of one grid a choice may well leave another, so only the lower halves count. */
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
        if (record_finding(sample, i, t, (x - top) / (top - nodes->at[0]), &record->overshoot)) {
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
    record_finding(sample, i, t, error, &record->error);
    record_finding(sample, i, t, ddsl_choice_loss(sample, i), &record->loss);
    if (isfinite(stored) &&
        record_finding(sample, i, t, fabs(stored - bound) / sample->scale[i], &record->excess))
        record->excess.reached = bound;
    record_overshoot(sample, i, t, record);
    const double reward =
        sample->check->control_count ? sample->policy[sample->check->control_count][i] : NAN;
    record->swamped += sample->is_flat[i] && reward > 0 && reward < 1e-13 * fabs(stored) && isfinite(stored);
    record->vanished += reward < 1e-290 && fabs(stored) < 1e-290 && sample->policy[0][i] != 0;
}

static double reads_to_spend(const period_check *job) {
    const ddsl_job *jobs = job->solver->storage->jobs[job->t];
    double nodes = 0;
    for (int i = 0; i < job->period->era->table_count; i++) {
        const ddsl_table_plan *plan = jobs[i].plan;
        double trials = plan->kind == DDSL_SEARCH_TABLE ? pow(8, plan->search.control_count) : 1;
        nodes += plan->helper ? 0 : trials * (double)jobs[i].table->line_count * jobs[i].node_count;
    }
    double solving = nodes * (job->period->stationary ? job->sweeps : 1);
    return fmax(share_of_solve * solving, least_reads / job->solver->period_count) / job->era->count;
}

static bool has_large_error(const ddsl_sample_points *sample) {
    bool found = false;
    for (int i = 0; i < sample->n; i++)
        found |= ddsl_bellman_error(sample, i) > DDSL_LARGE_ERROR;
    return found;
}

static void check_values(const period_check *job, int c) {
    ddsl_sample_points sample;
    const ddsl_check *check = sample.check = &job->era->checks[c];
    const double choices = reads_to_spend(job) / (check->reads + reads_for_each_trial);
    const int for_each = choices > 8 * MANY_CHOICES ? MANY_CHOICES : FEW_CHOICES;
    const int trials = 1 + (for_each - 1) * check->control_count;
    const int points = check->state_count ? (int)fmax(fmin(choices / (trials + 3), MOST_POINTS), 1) : 1;
    sample.period = job->period;
    for (int done = 0; done < points; done += sample.n) {
        sample.n = points - done < DDSL_SAMPLE_POINTS ? points - done : DDSL_SAMPLE_POINTS;
        sample.first = (int64_t)job->t * points + done;
        ddsl_draw_states(&sample);
        ddsl_measure_sample(&sample, trials);
        if (move_infeasible_to_nodes(&sample))
            ddsl_measure_sample(&sample, trials);
        if (has_large_error(&sample))
            ddsl_measure_sample(&sample, CHOICES_IN_DOUBT);
        for (int i = 0; i < sample.n; i++)
            record_point(&sample, i, job->t, job->bounds[1 + c], &job->records[c]);
    }
}

/* Without values, an EGM line is held to its Euler equation: the control that the first-order condition gives
 * between two nodes against the stored one at the same cash. */
static void check_euler_equation(const period_check *job, const ddsl_job *table, int64_t number) {
    enum { POINTS = 8 };
    const ddsl_egm_plan *egm = &table->plan->egm;
    double a[POINTS], control[POINTS], value[POINTS], cash[POINTS], stored[POINTS];
    ddsl_line line;
    ddsl_open_line(&line, table, (ptrdiff_t)(ddsl_quasi_random(number, 1) * (double)table->table->line_count),
                   &(ddsl_worker){0});
    for (int i = 0; i < POINTS; i++)
        a[i] = ddsl_point_in_grid(table->table->nodes, ddsl_quasi_random(number * POINTS + i, 0));
    ddsl_egm_probe(&line, POINTS, a, control, value);
    ddsl_run_line(&line, egm->outcome, POINTS, control, 2, (double *[]){cash, value});
    for (int i = 0; i < POINTS; i++)
        cash[i] = isfinite(cash[i]) ? cash[i] + a[i] : a[i];
    ddsl_read_policy(&line.call, table->table, (double)line.number, POINTS, cash, stored, NULL, NULL);
    ddsl_check_result *result = &job->solver->check;
    for (int i = 0; i < POINTS; i++) {
        double error =
            fabs(stored[i] - control[i]) / (fabs(control[i]) + fabs(a[i] - table->table->nodes->at[0]));
        if (error > result->error && isfinite(control[i]))
            *result = (ddsl_check_result){error, 0, job->t, table->plan->stage};
    }
}

static void check_policies(const period_check *job) {
    const ddsl_job *jobs = job->solver->storage->jobs[job->t];
    const int lines = job->period->stationary ? 16 : 1;
    for (int i = 0; i < job->period->era->table_count; i++)
        for (int k = 0; jobs[i].plan->kind == DDSL_EGM_TABLE && k < lines; k++)
            check_euler_equation(job, &jobs[i], job->t + k);
}

/* Checks the periods of one era, from `job->t` down, and leaves `job->t` at the period before them. */
static ddsl_status check_era(period_check *job, bool has_values, value_bounds *next) {
    ddsl_solver *solver = job->solver;
    const ddsl_era *era = solver->periods[job->t].era;
    for (int end = 0; end <= job->era->count; end++) {
        *job->bound_ends++ = &job->bounds[end].lo;
        *job->bound_ends++ = &job->bounds[end].hi;
    }
    job->bound_ends -= 2 * (ptrdiff_t)(1 + job->era->count);
    for (; job->t >= 0 && (job->period = &solver->periods[job->t])->era == era; job->t--) {
        if (!has_values) {
            check_policies(job);
            continue;
        }
        *next = apply_bounds(job, job->period->next_kind,
                             job->period->stationary ? stationary_bounds(job) : *next);
        for (int c = 0; c < job->era->count; c++)
            check_values(job, c);
    }
    ddsl_status status = DDSL_OK;
    for (int c = job->era->count - 1; c >= 0 && has_values && !status; c--) {
        ddsl_check_record *record = &job->records[c];
        record->check = &job->era->checks[c];
        const ddsl_finding_of_check *worst =
            record->excess.size > record->error.size ? &record->excess : &record->error;
        if (worst->size > solver->check.error)
            solver->check = (ddsl_check_result){worst->size, 0, worst->period, record->check->stage};
        status = ddsl_report_check(solver, record);
    }
    return status;
}

ddsl_status ddsl_check_solution(ddsl_solver *solver, const ddsl_outcome *outcome) {
    const double start = ddsl_seconds_now();
    period_check job = {solver, solver->period_count - 1,
                        .sweeps = outcome->iterations - solver->period_count + 1};
    value_bounds next = {0, 0};
    ddsl_status status = DDSL_OK;
    solver->check = (ddsl_check_result){0};
    while (job.t >= 0 && !status) {
        job.era = &solver->model->checks[solver->periods[job.t].era - solver->model->eras];
        const size_t count = 1 + (size_t)job.era->count;
        job.records = calloc(count, sizeof *job.records);
        job.bounds = calloc(count, sizeof *job.bounds);
        job.bound_ends = (double **)calloc(2 * count, sizeof *job.bound_ends);
        status = job.records && job.bounds && job.bound_ends ? check_era(&job, outcome->has_values, &next)
                                                             : ddsl_lacks_memory(solver);
        free(job.records);
        free(job.bounds);
        free((void *)job.bound_ends);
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
