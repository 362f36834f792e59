/* Lays out a solution in one block of memory: every period's tables, and then the temporaries of a period,
 * which all periods reuse. */
#include "solve/solve.h"

#include <stdio.h>
#include <stdlib.h>

static const ddsl_method *const table_methods[] = {
    [DDSL_VALUE_TABLE] = &ddsl_value_method,
    [DDSL_SEARCH_TABLE] = &ddsl_search_method,
    [DDSL_EGM_TABLE] = &ddsl_egm_method,
};

/* No machine could fill a larger table in a lifetime, and below it no size overflows. */
static const double most_table_bytes = 1e12;

static ddsl_status refuse_size(ddsl_solver *solver, const ddsl_fill *fill, double nodes) {
    char shape[256] = "";
    size_t length = 0;
    for (int axis = 0; axis < fill->plan->axis_count && length < sizeof shape; axis++)
        length +=
            (size_t)snprintf(shape + length, sizeof shape - length, "%s%s (%d)", axis ? " x " : "",
                             fill->plan->axes[axis].name,
                             ddsl_axis_nodes(fill->plan, fill->period->data, fill->period->next, axis)->size);
    return ddsl_fail(
        solver, DDSL_BAD_INPUT, fill->plan->where,
        "stage `%s` needs a table over %s, which is %.3g points and at least %.3g GB: use smaller grids",
        fill->plan->stage, shape, nodes, nodes * 16e-9);
}

static ddsl_status size_table(ddsl_solver *solver, const ddsl_period *period, int index, ddsl_fill *fill) {
    const ddsl_table_plan *plan = period->era->tables[index];
    const ddsl_method *method = table_methods[plan->kind];
    ddsl_table *table = (ddsl_table *)(void *)((char *)period->data + plan->table);
    *table = (ddsl_table){.plan = plan, .nodes = ddsl_axis_nodes(plan, period->data, period->next, 0)};
    *fill = (ddsl_fill){period, plan, method, table, .node_count = table->nodes->size};
    /* An intermediate table for the other `next_kind` has no lines, and its axes may not exist. */
    if (plan->helper && !period->stationary && !plan->fill[period->next_kind])
        return DDSL_OK;
    double lines = 1;
    for (int axis = 1; axis < plan->axis_count; axis++)
        lines *= ddsl_axis_nodes(plan, period->data, period->next, axis)->size;
    if (lines * fill->node_count * 16 > most_table_bytes)
        return refuse_size(solver, fill, lines * fill->node_count);
    table->line_count = (ptrdiff_t)lines;
    table->stride = plan->helper ? ddsl_in_whole_vectors(fill->node_count) : fill->node_count;
    const size_t scratch_bytes = method->size ? method->size(fill) : 0;
    if (scratch_bytes > solver->storage->scratch_bytes)
        solver->storage->scratch_bytes = scratch_bytes;
    return DDSL_OK;
}

static void place_temporaries(ddsl_layout *layout, ddsl_fill *fill) {
    if (fill->plan->helper)
        fill->method->place_table(layout, fill);
    if (fill->method->place_temporaries)
        fill->method->place_temporaries(layout, fill);
    if (fill->method->has_temporary_buffer && !fill->period->stationary) {
        fill->values = ddsl_place(layout, ddsl_node_total(fill), sizeof(double));
        fill->slopes = ddsl_place(layout, ddsl_node_total(fill), sizeof(double));
    }
}

/* Moves a stationary period's buffers into one vector, with no gaps. */
static void place_iterate(ddsl_layout *layout, ddsl_storage *storage, ddsl_fill *fills, int count) {
    enum { VALUES, CONTROLS, SLOPES };
    size_t *counts[] = {&storage->value_count, &storage->control_count, &storage->slope_count};
    ptrdiff_t total = 0;
    storage->iterate = ddsl_place(layout, 0, sizeof(double));
    for (int section = VALUES; section <= SLOPES; section++) {
        ptrdiff_t first = total;
        for (ddsl_fill *fill = fills; fill < fills + count; fill++) {
            int second = fill->method->buffers_controls ? CONTROLS : fill->plan->smooth ? SLOPES : VALUES;
            if (fill->plan->helper || (section != VALUES && section != second))
                continue;
            if (storage->iterate)
                *(section == VALUES ? &fill->values : &fill->slopes) = storage->iterate + total;
            total += ddsl_node_total(fill);
        }
        *counts[section] = (size_t)(total - first);
    }
    ddsl_place(layout, total, sizeof(double));
}

/* Returns the size in bytes. `base` is NULL in the pass that only measures. */
static size_t place_solution(ddsl_solver *solver, char *base) {
    ddsl_storage *storage = solver->storage;
    ddsl_layout layout = {base, 0};
    for (int t = 0; t < solver->period_count; t++)
        for (int i = 0; i < solver->periods[t].era->table_count; i++)
            if (!storage->fills[t][i].plan->helper)
                storage->fills[t][i].method->place_table(&layout, &storage->fills[t][i]);
    size_t end = storage->stored_bytes = layout.used;
    for (int t = 0; t < solver->period_count; t++) {
        layout.used = storage->stored_bytes;
        int count = solver->periods[t].era->table_count;
        for (int i = 0; i < count; i++)
            place_temporaries(&layout, &storage->fills[t][i]);
        if (solver->periods[t].stationary)
            place_iterate(&layout, storage, storage->fills[t], count);
        end = layout.used > end ? layout.used : end;
    }
    return end;
}

static ddsl_status lack_table_memory(ddsl_solver *solver, size_t bytes) {
    return ddsl_fail(solver, DDSL_BAD_INPUT, NULL,
                     "out of memory: the solution needs %.3g GB; use smaller grids", (double)bytes * 1e-9);
}

static ddsl_status lay_out_storage(ddsl_solver *solver) {
    ddsl_storage *storage = solver->storage = calloc(1, sizeof *storage);
    size_t fill_count = 1;
    for (int t = 0; t < solver->period_count; t++)
        fill_count += (size_t)solver->periods[t].era->table_count;
    if (storage)
        storage->fills = calloc((size_t)solver->period_count + 1, sizeof(ddsl_fill *));
    if (!storage || !storage->fills || !(storage->fills[0] = calloc(fill_count, sizeof(ddsl_fill))))
        return lack_table_memory(solver, fill_count * sizeof(ddsl_fill));
    for (int t = 0; t < solver->period_count; t++) {
        const ddsl_period *period = &solver->periods[t];
        storage->fills[t + 1] = storage->fills[t] + period->era->table_count;
        for (int i = 0; i < period->era->table_count; i++)
            if (size_table(solver, period, i, &storage->fills[t][i]))
                return DDSL_BAD_INPUT;
    }
    size_t bytes = place_solution(solver, NULL) + 64;
    storage->memory = ddsl_allocate_large(bytes);
    if (!storage->memory)
        return lack_table_memory(solver, bytes);
    place_solution(solver, storage->memory);
    return DDSL_OK;
}

static void free_storage(ddsl_storage *storage) {
    if (storage->fills)
        free(storage->fills[0]);
    free(storage->fills);
    free(storage->memory);
    free(storage);
}

ddsl_status ddsl_prepare_storage(ddsl_solver *solver) {
    solver->free_storage = free_storage;
    ddsl_status status = solver->storage ? DDSL_OK : lay_out_storage(solver);
    if (status)
        ddsl_release_storage(solver);
    return status;
}
