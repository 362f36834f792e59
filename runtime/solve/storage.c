#include "solve/storage.h"

#include "core/core.h"
#include "solve/egm.h"
#include "solve/memo.h"
#include "solve/outline.h"
#include "solve/pieces.h"

#include <stdio.h>
#include <stdlib.h>

/* Well above any machine that could also fill the tables in a lifetime. */
static const double most_table_bytes = 1e12;

/* Hands out one block of memory. A first pass without the block only measures. */
typedef struct {
    char *base;
    size_t used;
} storage_cursor;

static void *take_bytes(storage_cursor *cursor, size_t bytes) {
    enum { CACHE_LINE = 64 };
    size_t start = cursor->used;
    cursor->used += (bytes + CACHE_LINE - 1) / CACHE_LINE * CACHE_LINE;
    return cursor->base ? cursor->base + start : NULL;
}

static double *take_numbers(storage_cursor *cursor, size_t count) {
    return take_bytes(cursor, sizeof(double) * count);
}

static size_t node_total(const ddsl_job *job) {
    return (size_t)job->table->line_count * (size_t)job->node_count;
}

static ddsl_status refuse_size(ddsl_solver *solver, const ddsl_job *job, double nodes) {
    char shape[256] = "";
    size_t length = 0;
    for (int axis = 0; axis < job->plan->axis_count && length < sizeof shape; axis++)
        length += (size_t)snprintf(
            shape + length, sizeof shape - length, "%s%s (%d)", axis ? " x " : "", job->plan->axes[axis].name,
            ddsl_axis_nodes(job->plan, job->period->data, job->period->next, axis)->size);
    return ddsl_fail(
        solver, DDSL_BAD_INPUT, job->plan->where,
        "stage `%s` needs a table over %s, which is %.3g points and at least %.3g GB: use smaller grids",
        job->plan->stage, shape, nodes, nodes * 16e-9);
}

static ddsl_status describe_job(ddsl_solver *solver, const ddsl_period *period, int index, ddsl_job *job) {
    const ddsl_table_plan *plan = period->era->tables[index];
    ddsl_table *table = (ddsl_table *)(void *)((char *)period->data + plan->table);
    *table = (ddsl_table){.plan = plan, .nodes = ddsl_axis_nodes(plan, period->data, period->next, 0)};
    *job = (ddsl_job){.period = period, .plan = plan, .table = table, .node_count = table->nodes->size};
    /* A helper of the other kind of period has no lines, and its axes may not exist. */
    if (plan->helper && !period->stationary && !plan->fill[period->next_kind])
        return DDSL_OK;
    double lines = 1;
    for (int axis = 1; axis < plan->axis_count; axis++)
        lines *= ddsl_axis_nodes(plan, period->data, period->next, axis)->size;
    if (lines * job->node_count * 16 > most_table_bytes)
        return refuse_size(solver, job, lines * job->node_count);
    solver->storage->needs_memos |= plan->reuse_axis > 0;
    table->line_count = (ptrdiff_t)lines;
    table->stride = plan->helper ? ddsl_in_whole_vectors(job->node_count) : job->node_count;
    if (plan->kind == DDSL_EGM_TABLE) {
        ddsl_egm_room room = ddsl_egm_room_for(&plan->egm, job->node_count);
        table->stride = room.pieces;
        job->extra_capacity = room.extra_nodes;
        if (room.scratch_bytes > solver->storage->scratch_bytes)
            solver->storage->scratch_bytes = room.scratch_bytes;
    }
    return DDSL_OK;
}

static void place_table(storage_cursor *cursor, ddsl_job *job) {
    ddsl_table *table = job->table;
    size_t entries = (size_t)table->line_count * (size_t)table->stride;
    if (job->plan->kind == DDSL_EGM_TABLE) {
        double *memory = take_numbers(cursor, DDSL_PIECE_PARTS * entries);
        table->piece_counts = take_bytes(cursor, sizeof(int) * (size_t)table->line_count);
        if (job->plan->egm.outlined)
            table->outlines = take_bytes(cursor, sizeof(ddsl_outline) * (size_t)table->line_count);
        if (memory)
            table->pieces = ddsl_pieces_over(memory, (ptrdiff_t)entries);
        return;
    }
    job->values = table->value = take_numbers(cursor, entries);
    job->companions = table->slope = job->plan->smooth ? take_numbers(cursor, entries) : table->value;
    table->shares = take_numbers(cursor, entries * (size_t)job->plan->search.control_count);
    if (job->plan->smooth && !job->plan->helper)
        table->tails = take_bytes(cursor, sizeof(ddsl_tail) * (size_t)table->line_count);
    bool can_probe = job->plan->kind == DDSL_SEARCH_TABLE || job->plan->fill_between[job->period->next_kind];
    if (!job->plan->smooth || !can_probe)
        return;
    const size_t edge_bytes = 2 * sizeof(ddsl_edge) * (size_t)table->line_count;
    table->edges = take_bytes(cursor, edge_bytes);
    job->edges = job->period->stationary ? take_bytes(cursor, edge_bytes) : table->edges;
}

/* What is only needed while a period is being solved. */
static void place_temporaries(storage_cursor *cursor, ddsl_job *job) {
    size_t lines = (size_t)job->table->line_count;
    if (job->plan->helper)
        place_table(cursor, job);
    if (job->plan->kind != DDSL_EGM_TABLE)
        return;
    job->extras = take_bytes(cursor, sizeof(ddsl_extra_node) * lines * (size_t)job->extra_capacity);
    job->extra_counts = take_bytes(cursor, sizeof(int) * lines);
    if (!job->period->stationary) {
        job->values = take_numbers(cursor, node_total(job));
        job->companions = take_numbers(cursor, node_total(job));
    }
}

static void place_iterate(storage_cursor *cursor, ddsl_storage *storage, ddsl_job *jobs, int count) {
    size_t *sections[] = {&storage->value_count, &storage->control_count, &storage->slope_count};
    size_t total = 0;
    storage->iterate = take_numbers(cursor, 0);
    for (int section = 0; section < 3; section++) {
        size_t first = total;
        for (ddsl_job *job = jobs; job < jobs + count; job++) {
            int own_section = job->plan->kind == DDSL_EGM_TABLE ? 1 : job->plan->smooth ? 2 : 0;
            if (job->plan->helper || (section && section != own_section))
                continue;
            if (storage->iterate)
                *(section ? &job->companions : &job->values) = storage->iterate + total;
            total += node_total(job);
        }
        *sections[section] = total - first;
    }
    take_numbers(cursor, total);
}

static size_t place_everything(ddsl_solver *solver, char *base) {
    ddsl_storage *storage = solver->storage;
    storage_cursor cursor = {base, 0};
    for (int t = 0; t < solver->period_count; t++)
        for (int i = 0; i < solver->periods[t].era->table_count; i++)
            if (!storage->jobs[t][i].plan->helper)
                place_table(&cursor, &storage->jobs[t][i]);
    storage->stored_bytes = cursor.used;
    size_t end = cursor.used;
    for (int t = 0; t < solver->period_count; t++) {
        cursor.used = storage->stored_bytes;
        int count = solver->periods[t].era->table_count;
        for (int i = 0; i < count; i++)
            place_temporaries(&cursor, &storage->jobs[t][i]);
        if (solver->periods[t].stationary)
            place_iterate(&cursor, storage, storage->jobs[t], count);
        end = cursor.used > end ? cursor.used : end;
    }
    return end;
}

static ddsl_status lack_memory(ddsl_solver *solver, size_t bytes) {
    return ddsl_fail(solver, DDSL_BAD_INPUT, NULL,
                     "out of memory: the solution needs %.3g GB; use smaller grids", (double)bytes * 1e-9);
}

static ddsl_status lay_out_storage(ddsl_solver *solver) {
    ddsl_storage *storage = solver->storage = calloc(1, sizeof *storage);
    size_t job_count = 1;
    for (int t = 0; t < solver->period_count; t++)
        job_count += (size_t)solver->periods[t].era->table_count;
    if (storage)
        storage->jobs = calloc((size_t)solver->period_count + 1, sizeof(ddsl_job *));
    if (!storage || !storage->jobs || !(storage->jobs[0] = calloc(job_count, sizeof(ddsl_job))))
        return lack_memory(solver, job_count * sizeof(ddsl_job));
    for (int t = 0; t < solver->period_count; t++) {
        const ddsl_period *period = &solver->periods[t];
        storage->jobs[t + 1] = storage->jobs[t] + period->era->table_count;
        for (int i = 0; i < period->era->table_count; i++)
            if (describe_job(solver, period, i, &storage->jobs[t][i]))
                return DDSL_BAD_INPUT;
    }
    size_t bytes = place_everything(solver, NULL) + 64;
    storage->memory = ddsl_allocate_large(bytes);
    if (!storage->memory)
        return lack_memory(solver, bytes);
    place_everything(solver, storage->memory);
    return DDSL_OK;
}

static void release_workers(ddsl_storage *storage) {
    for (int i = 0; i < storage->worker_count; i++) {
        free(storage->workers[i].scratch);
        free(storage->workers[i].memo);
    }
    free(storage->workers);
    storage->workers = NULL;
    storage->worker_count = 0;
}

static ddsl_status hire_workers(ddsl_solver *solver, int count) {
    ddsl_storage *storage = solver->storage;
    release_workers(storage);
    storage->workers = calloc((size_t)count, sizeof(ddsl_worker));
    bool hired = storage->workers;
    while (hired && storage->worker_count < count) {
        ddsl_worker *worker = &storage->workers[storage->worker_count++];
        worker->scratch = aligned_alloc(64, storage->scratch_bytes + 64);
        worker->memo = storage->needs_memos ? ddsl_new_memo() : NULL;
        hired = worker->scratch && (worker->memo || !storage->needs_memos);
    }
    return hired ? DDSL_OK : lack_memory(solver, storage->scratch_bytes);
}

static void free_storage(ddsl_storage *storage) {
    release_workers(storage);
    if (storage->jobs)
        free(storage->jobs[0]);
    free(storage->jobs);
    free(storage->memory);
    free(storage);
}

ddsl_status ddsl_prepare_storage(ddsl_solver *solver, int threads) {
    solver->free_storage = free_storage;
    ddsl_status status = solver->storage ? DDSL_OK : lay_out_storage(solver);
    if (!status && solver->storage->worker_count < threads)
        status = hire_workers(solver, threads);
    if (status)
        ddsl_release_storage(solver);
    return status;
}
