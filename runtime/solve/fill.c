#include "solve/fill.h"

#include "core/core.h"
#include "solve/memo.h"

#ifdef _OPENMP
#include <omp.h>
#endif

enum { FILL_DRAFT = 1, FILL_SURVEY = 2, FILL_PUBLISH = 4 };
enum { FEW_LINES = 64 };

/* Waking other threads and moving lines between their caches takes time, so less work than this stays on one.
 */
static const double least_shared_seconds = 400e-6;

static const ddsl_method *method_of(const ddsl_job *job) {
    if (job->plan->kind == DDSL_EGM_TABLE)
        return ddsl_egm_method();
    return job->plan->kind == DDSL_SEARCH_TABLE ? ddsl_search_method() : ddsl_value_method();
}

/* The first in the order of the lines, whoever met it. */
static void keep_fault(ddsl_job *job, ddsl_fault fault) {
#ifdef _OPENMP
#pragma omp critical(ddsl_fault)
#endif
    if (!job->fault.kind || fault.line < job->fault.line ||
        (fault.line == job->fault.line && fault.x < job->fault.x))
        job->fault = fault;
}

static int blocks_of(const ddsl_job *job) {
    return (job->node_count + DDSL_BLOCK - 1) / DDSL_BLOCK;
}

/* Lines that recall each other's work follow each other. */
static ptrdiff_t line_in_turn(const ddsl_job *job, ptrdiff_t turn) {
    ptrdiff_t inner = 1, size = 1;
    for (int axis = job->plan->axis_count - 1; job->plan->reuse_axis && axis >= job->plan->reuse_axis;
         axis--) {
        inner *= size;
        size = ddsl_axis_nodes(job->plan, job->period->data, job->period->next, axis)->size;
    }
    if (inner == 1)
        return turn;
    ptrdiff_t within = turn % (size * inner);
    return turn - within + within % size * inner + within / size;
}

/* An item is a line, or one block of a line where only drafts are made. The first blocks of all lines come
 * first, since they read the same stretches of other tables. */
static void do_item(ddsl_team *team, int thread, ddsl_job *job, int phases, ptrdiff_t item) {
    const ddsl_method *method = method_of(job);
    ddsl_worker *worker = &team->workers[thread];
    int block = (int)((double)item / (double)job->table->line_count);
    int first = block * DDSL_BLOCK;
    int end =
        phases == FILL_DRAFT && first + DDSL_BLOCK < job->node_count ? first + DDSL_BLOCK : job->node_count;
    ddsl_line line;
    ddsl_open_line(&line, job, line_in_turn(job, item - block * job->table->line_count), worker);
    worker->met_infeasible = false;
    if (job->plan->kind == DDSL_EGM_TABLE && phases == (FILL_DRAFT | FILL_SURVEY | FILL_PUBLISH)) {
        /* This draft is not needed again, so each thread keeps to one that is in its cache. */
        line.values = job->values + (ptrdiff_t)thread * job->node_count;
        line.companions = job->companions + (ptrdiff_t)thread * job->node_count;
    }
    for (; (phases & FILL_DRAFT) && first < end; first += DDSL_BLOCK)
        method->draft(&line, first, end - first < DDSL_BLOCK ? end - first : DDSL_BLOCK);
    if (!job->with_values && worker->met_infeasible)
        ddsl_line_fault(&line, DDSL_NEEDS_VALUES, NAN);
    if ((phases & FILL_SURVEY) && method->survey && !line.fault.kind)
        method->survey(&line);
    if ((phases & FILL_PUBLISH) && !line.fault.kind)
        method->publish(&line);
    if (line.fault.kind)
        keep_fault(job, line.fault);
}

static void share_items(ddsl_team *team, ddsl_job *job, int phases, ptrdiff_t first, ptrdiff_t count) {
#ifdef _OPENMP
#pragma omp parallel for num_threads(team->threads) schedule(dynamic, 1 + count / 16 / team->threads)
    for (ptrdiff_t item = first; item < count; item++)
        do_item(team, omp_get_thread_num(), job, phases, item);
#else
    for (ptrdiff_t item = first; item < count; item++)
        do_item(team, 0, job, phases, item);
#endif
}

/* On a busy machine, threads wait long for each other. Then this one does better alone for a while. */
static void judge_sharing(ddsl_team *team, double shared_seconds, double seconds_alone) {
    enum { LONGEST_REST = 1024 };
    if (shared_seconds <= seconds_alone) {
        team->next_rest /= 2;
        return;
    }
    team->rest = team->next_rest;
    team->next_rest = team->next_rest < LONGEST_REST ? 4 * team->next_rest + 2 : team->next_rest;
}

/* Reading the clock each time would cost a small model a few per cent. */
static bool is_known_to_be_small(ddsl_team *team, const ddsl_job *job, int phases) {
    for (ddsl_small_work *work = team->small; work < team->small + DDSL_SMALL_WORKS; work++)
        if (work->turns > 0 && work->plan == job->plan && work->next_kind == job->next_kind &&
            work->phases == phases && work->node_count == job->node_count) {
            work->turns--;
            return true;
        }
    return false;
}

static double seconds_for_each(ddsl_team *team, ddsl_job *job, int phases, ptrdiff_t *item, ptrdiff_t end) {
    double start = ddsl_seconds_now(), count = (double)(end - *item);
    for (; *item < end; ++*item)
        do_item(team, 0, job, phases, *item);
    return (ddsl_seconds_now() - start) / count;
}

/* Does the first items, and returns what the rest will cost by them. The very first may meet a cold cache or
 * fresh memory, so a few more are timed unless it is far longer than that explains. */
static double time_first_items(ddsl_team *team, ddsl_job *job, int phases, ptrdiff_t *item, ptrdiff_t count) {
    double each = seconds_for_each(team, job, phases, item, 1);
    double more = fmin(ceil(least_shared_seconds / 8 / each), round((double)count / 7));
    if (each < 8 * least_shared_seconds && more > 0)
        each = fmin(each, seconds_for_each(team, job, phases, item, 1 + (ptrdiff_t)more));
    return each * (double)(count - *item);
}

static void run_phases(ddsl_team *team, ddsl_job *job, int phases) {
    ptrdiff_t count = job->table->line_count * (phases == FILL_DRAFT ? blocks_of(job) : 1);
    ptrdiff_t item = 0;
    if (job->fault.kind)
        return;
    if (team->threads > 1 && count > 1 && job->plan->kind == DDSL_SEARCH_TABLE && (phases & FILL_DRAFT)) {
        share_items(team, job, phases, 0, count);
        return;
    }
    if (team->threads > 1 && count > 2 && !is_known_to_be_small(team, job, phases) && team->rest-- <= 0) {
        double alone = time_first_items(team, job, phases, &item, count);
        double middle = ddsl_seconds_now();
        team->rest = 0;
        if (alone < least_shared_seconds / 2)
            team->small[team->small_count++ % DDSL_SMALL_WORKS] =
                (ddsl_small_work){job->plan, job->next_kind, phases, job->node_count, 15};
        if (alone > least_shared_seconds) {
            share_items(team, job, phases, item, count);
            if (alone < 0.01)
                judge_sharing(team, ddsl_seconds_now() - middle, alone);
            return;
        }
    }
    for (; item < count && (phases == FILL_DRAFT || job->plan->reuse_axis || !job->fault.kind); item++)
        do_item(team, 0, job, phases, item);
}

void ddsl_fill_table(ddsl_team *team, ddsl_job *job) {
    int publish = job->period->stationary ? 0 : FILL_PUBLISH;
    job->fault.kind = DDSL_NO_FAULT;
    for (int i = 0; i < team->threads && job->plan->reuse_axis; i++)
        ddsl_forget(team->workers[i].memo);
    if (job->plan->helper) {
        run_phases(team, job, FILL_DRAFT);
        return;
    }
    if ((job->table->line_count <= FEW_LINES && blocks_of(job) > 1 && !publish) ||
        job->table->line_count < 4 * (ptrdiff_t)team->threads) {
        run_phases(team, job, FILL_DRAFT);
        run_phases(team, job, FILL_SURVEY | publish);
    } else {
        run_phases(team, job, FILL_DRAFT | FILL_SURVEY | publish);
    }
}

void ddsl_publish_table(ddsl_team *team, ddsl_job *job) {
    job->fault.kind = DDSL_NO_FAULT;
    run_phases(team, job, FILL_PUBLISH);
}
