/* Applies the Bellman operator of one period: fills its tables in order, on threads where that pays. Lines do
 * not depend on each other, so no result depends on which thread does what. */
#include "core/core.h"
#include "maths/maths.h"
#include "solve/solve.h"

#include <stdlib.h>

enum { FILL_COMPUTE = 1, FILL_DISCONTINUITIES = 2, FILL_COMMIT = 4, FILL_ALL = 7 };

/* Waking threads and moving lines between their caches takes time, so less work than this stays on one. */
static const double least_threaded_seconds = 200e-6;
static const double commit_seconds_per_node = 4e-9;

/* Some steps of a fill, on all lines. A task is a line, or one block of a line where the only step is to
 * compute. The first blocks of all lines then come first, since they read the same parts of other tables. */
typedef struct {
    ddsl_solve_threads *threads;
    ddsl_fill *fill;
    int steps;
    int64_t timed_task;      /* or -1 */
    double seconds_per_node; /* in that task */
} fill_pass;

static void keep_first_error(ddsl_fill_error *first, ddsl_fill_error error) {
    if (error.kind &&
        (!first->kind || error.line < first->line || (error.line == first->line && error.x < first->x)))
        *first = error;
}

static void run_fill_task(void *context, int thread, int64_t task) {
    fill_pass *pass = context;
    ddsl_fill *fill = pass->fill;
    const int steps = pass->steps, block = (int)((double)task / (double)fill->table->line_count);
    const int first = block * DDSL_BLOCK;
    const int end = steps == FILL_COMPUTE && first + DDSL_BLOCK < fill->node_count ? first + DDSL_BLOCK
                                                                                   : fill->node_count;
    ddsl_memo memo;
    ddsl_worker worker = {.scratch = pass->threads->scratch + thread * pass->threads->scratch_bytes,
                          .memo = &memo};
    ddsl_line line;
    ddsl_open_line(&line, fill, task - block * fill->table->line_count, &worker);
    if (steps == FILL_ALL && fill->method->has_temporary_buffer) {
        /* Each thread reuses one line of the buffer, which stays in its cache. */
        line.values = fill->values + (ptrdiff_t)thread * fill->node_count;
        line.slopes = fill->slopes + (ptrdiff_t)thread * fill->node_count;
    }
    const double start = task == pass->timed_task ? ddsl_seconds_now() : 0;
    for (int from = first; (steps & FILL_COMPUTE) && from < end; from += DDSL_BLOCK)
        fill->method->compute(&line, from, end - from < DDSL_BLOCK ? end - from : DDSL_BLOCK);
    if (!fill->with_values && worker.met_infeasible)
        ddsl_line_error(&line, DDSL_NEEDS_VALUES, NAN);
    if ((steps & FILL_DISCONTINUITIES) && !line.error.kind)
        fill->method->find_discontinuities(&line);
    if ((steps & FILL_COMMIT) && !line.error.kind)
        fill->method->commit(&line);
    if (task == pass->timed_task)
        pass->seconds_per_node = (ddsl_seconds_now() - start) / (end - first);
    keep_first_error(&pass->threads->errors[thread], line.error);
}

/* On a busy machine, threads wait whole time slices for each other, which dwarfs a short fill. The wait is
 * the fill's time beyond 4 times its estimate on one thread. After a wait of over a slice in a fill of under
 * 20 slices, threads stay idle for 20 times the wait, so that waiting costs about a twentieth. */
static void back_off_if_busy(ddsl_solve_threads *threads, double start, double seconds_alone) {
    const double time_slice = 1e-3, now = ddsl_seconds_now(), wait = now - start - 4 * seconds_alone;
    if (wait > time_slice && now - start < 20 * time_slice)
        threads->idle_until = now + 20 * wait;
}

/* Threads are used where nodes times seconds per node is large. A kernel's cost depends on the model, so one
 * task in the middle of the table is timed, and the table's next fill goes by that. */
static void run_fill_steps(ddsl_solve_threads *threads, ddsl_fill *fill, int steps) {
    enum { LEAST_TIMED_NODES = 4 * DDSL_BLOCK }; /* below which reading the clock would show */
    if (fill->error.kind)
        return;
    const int64_t lines = fill->table->line_count;
    const int64_t blocks = steps == FILL_COMPUTE ? ddsl_tasks_for(fill->node_count, DDSL_BLOCK) : 1;
    fill_pass pass = {threads, fill, steps, -1, NAN};
    ddsl_tasks tasks = {.task_count = lines * blocks, .threads = 1, .work = run_fill_task, .context = &pass};
    const double nodes = (double)ddsl_node_total(fill);
    if (threads->count > 1 && (steps & FILL_COMPUTE)) {
        fill->seconds_per_node = ddsl_max(fill->seconds_per_node, fill->method->least_seconds_per_node);
        pass.timed_task = nodes >= LEAST_TIMED_NODES ? lines / 2 : -1;
    }
    const double expected = nodes * (steps & FILL_COMPUTE ? fill->seconds_per_node : commit_seconds_per_node);
    const bool pays = threads->count > 1 && expected >= least_threaded_seconds;
    const double start = pays ? ddsl_seconds_now() : 0;
    tasks.threads = pays && start >= threads->idle_until ? threads->count : 1;
    for (int i = 0; i < tasks.threads; i++)
        threads->errors[i].kind = DDSL_NO_ERROR;
    ddsl_run_tasks_unordered(&tasks);
    if (tasks.threads > 1)
        back_off_if_busy(threads, start, fmax(expected, nodes * pass.seconds_per_node));
    if (pass.timed_task >= 0) /* A cold cache or an interrupt may raise the estimate only so far. */
        fill->seconds_per_node = fmin(pass.seconds_per_node, 32 * fill->seconds_per_node);
    for (int i = 0; i < tasks.threads; i++)
        keep_first_error(&fill->error, threads->errors[i]);
}

/* A stationary table may read itself, so it is committed only after all its lines are computed. */
static void compute_table(ddsl_solve_threads *threads, ddsl_fill *fill) {
    enum { FEW_LINES = 64 };
    const ptrdiff_t lines = fill->table->line_count;
    const int commit = fill->period->stationary ? 0 : FILL_COMMIT;
    fill->error.kind = DDSL_NO_ERROR;
    if (fill->plan->helper) {
        run_fill_steps(threads, fill, FILL_COMPUTE);
    } else if ((lines <= FEW_LINES && fill->node_count > DDSL_BLOCK && !commit) ||
               lines < 4 * threads->count) {
        run_fill_steps(threads, fill, FILL_COMPUTE);
        run_fill_steps(threads, fill, FILL_DISCONTINUITIES | commit);
    } else {
        run_fill_steps(threads, fill, FILL_COMPUTE | FILL_DISCONTINUITIES | commit);
    }
}

static bool commit_table(ddsl_solve_threads *threads, ddsl_fill *fill) {
    fill->error.kind = DDSL_NO_ERROR;
    run_fill_steps(threads, fill, FILL_COMMIT);
    return !fill->error.kind;
}

DDSL_CLONES static void add_to_buffer(ptrdiff_t count, const double *tau, double *restrict buffer) {
    for (ptrdiff_t i = 0; i < count; i++)
        buffer[i] += tau[i];
}

static void add_tau(const ddsl_bellman *bellman, const ddsl_fill *fill, double *buffer) {
    double *tau = bellman->tau + (buffer - bellman->solver->storage->iterate);
    const ptrdiff_t count = ddsl_node_total(fill);
    for (ptrdiff_t i = 0; bellman->computes_tau && i < count; i++)
        tau[i] = isfinite(tau[i] - buffer[i]) ? tau[i] - buffer[i] : 0;
    add_to_buffer(count, tau, buffer);
}

static bool fill_table(ddsl_bellman *bellman, ddsl_fill *fill) {
    compute_table(bellman->threads, fill);
    if (fill->error.kind || fill->plan->helper || !fill->period->stationary)
        return !fill->error.kind;
    if (bellman->tau && bellman->with_values)
        add_tau(bellman, fill, fill->values);
    if (bellman->tau && fill->plan->smooth)
        add_tau(bellman, fill, fill->slopes);
    return commit_table(bellman->threads, fill);
}

bool ddsl_apply_bellman(ddsl_bellman *bellman, int next_kind) {
    const ddsl_period *period = &bellman->solver->periods[bellman->t];
    const bool follows_in_era =
        bellman->t + 1 < bellman->solver->period_count && period[1].era == period->era;
    const int count = ddsl_table_count(bellman);
    bellman->failed = NULL;
    for (int i = 0; i < count && !bellman->failed; i++) {
        ddsl_fill *fill = &ddsl_fills_of(bellman)[i];
        fill->next_kind = next_kind;
        fill->with_values = bellman->with_values;
        fill->is_correction = bellman->tau != NULL;
        fill->has_earlier_iteration = bellman->iterations > 0 && next_kind == period->next_kind;
        if (follows_in_era)
            fill->seconds_per_node = bellman->solver->storage->fills[bellman->t + 1][i].seconds_per_node;
        if ((!fill->method->is_needed || fill->method->is_needed(fill)) && !fill_table(bellman, fill))
            bellman->failed = fill;
    }
    bellman->iterations++;
    bellman->computes_tau = false;
    return !bellman->failed;
}

bool ddsl_iterate_bellman(void *bellman, bool edited) {
    ddsl_bellman *own = bellman;
    ddsl_fill *fills = ddsl_fills_of(own);
    for (ddsl_fill *fill = fills; edited && fill < fills + ddsl_table_count(own); fill++)
        if (!fill->plan->helper && !commit_table(own->threads, fill)) {
            own->failed = fill;
            return false;
        }
    return ddsl_apply_bellman(own, 0);
}

ddsl_fixed_point ddsl_fixed_point_of(ddsl_bellman *bellman) {
    const ddsl_storage *storage = bellman->solver->storage;
    size_t skipped = bellman->with_values ? 0 : storage->value_count;
    return (ddsl_fixed_point){
        .x = storage->iterate + skipped,
        .value_count = storage->value_count - skipped,
        .policy_count = storage->control_count,
        .count = ddsl_iterate_count(storage) - skipped,
        .scales = bellman->scales,
        .apply = ddsl_iterate_bellman,
        .context = bellman,
        .tol = bellman->solver->settings.tol,
        .largest_cycle = 0.01,
        .max_iterations = (int)fmin(bellman->solver->settings.max_iter, 1e9),
    };
}

bool ddsl_open_scales(ddsl_bellman *bellman) {
    const ddsl_fill *fills = ddsl_fills_of(bellman);
    const double *x = ddsl_fixed_point_of(bellman).x;
    ddsl_scales *scales = &bellman->scales;
    *scales = (ddsl_scales){calloc(2 * (size_t)ddsl_table_count(bellman) + 1, sizeof *scales->of), 0};
    if (!scales->of)
        return false;
    for (int of_controls = !bellman->with_values; of_controls < 2; of_controls++)
        for (const ddsl_fill *fill = fills; fill < fills + ddsl_table_count(bellman); fill++)
            if (!fill->plan->helper && (!of_controls || fill->method->buffers_controls))
                scales->of[scales->count++].end =
                    (size_t)((of_controls ? fill->controls : fill->values) - x + ddsl_node_total(fill));
    ddsl_measure_scales(*scales, x, 1);
    return true;
}

void ddsl_close_scales(ddsl_bellman *bellman) {
    free(bellman->scales.of);
    bellman->scales = (ddsl_scales){0};
}
