/* Runs a table's kernels on the points of one line. */
#include "maths/maths.h"
#include "solve/solve.h"

#include <string.h>

const ddsl_array *ddsl_axis_nodes(const ddsl_table_plan *plan, const void *now, const void *next, int axis) {
    static const double origin = 0;
    static const ddsl_array one_node = {.size = 1, .columns = 1, .at = &origin};
    return axis < plan->axis_count
               ? ddsl_array_in(plan->axes[axis].of_next_period ? next : now, plan->axes[axis].nodes)
               : &one_node;
}

void ddsl_open_line(ddsl_line *line, const ddsl_fill *fill, ptrdiff_t number, ddsl_worker *worker) {
    line->fill = fill;
    line->number = number;
    ptrdiff_t start = number * (fill->plan->helper ? fill->table->stride : fill->node_count);
    line->values = fill->values + start;
    line->slopes = fill->slopes + start;
    line->error = (ddsl_fill_error){DDSL_NO_ERROR, number, NAN};
    /* One member at a time, because copying a new struct would wait for every store of the last block. */
    line->call.now = fill->period->data;
    line->call.next = fill->period->next;
    line->call.next_kind = fill->next_kind;
    line->call.worker = worker;
    line->call.offset = 0;
    line->call.line_length = fill->node_count;
    line->call.fixed = line->fixed;
    for (int axis = fill->plan->axis_count - 1; axis > 0; axis--) {
        const ddsl_array *nodes = ddsl_axis_nodes(fill->plan, fill->period->data, fill->period->next, axis);
        /* A division of doubles is exact here, and quicker than one of integers. */
        ptrdiff_t outer = number < nodes->size ? 0 : (ptrdiff_t)((double)number / nodes->size);
        line->fixed[axis - 1] = nodes->at[number - outer * nodes->size];
        number = outer;
    }
}

void ddsl_line_error(ddsl_line *line, ddsl_fill_error_kind kind, double x) {
    if (!line->error.kind)
        line->error = (ddsl_fill_error){kind, line->number, x};
}

void ddsl_run_line(ddsl_line *line, ddsl_kernel *kernel, int n, const double *in, int out_count,
                   double *const *out) {
    enum { MOST_OUTPUTS = 3 };
    ddsl_call *call = &line->call;
    double *block_out[MOST_OUTPUTS];
    call->in = &in;
    call->out = block_out;
    for (int first = 0; first < n; first += call->n, in += call->n) {
        call->n = n - first < DDSL_BLOCK ? n - first : DDSL_BLOCK;
        for (int i = 0; i < out_count; i++)
            block_out[i] = out[i] + first;
        kernel(call);
    }
    call->in = NULL;
    call->out = NULL;
}

void ddsl_run_nodes(ddsl_line *line, ddsl_kernel *kernel, int first, int n, double *out, double *second_out) {
    const double *x = line->fill->table->nodes->at + first;
    const int whole = ddsl_in_whole_vectors(n);
    const bool writes_in_place = whole == n || line->fill->plan->helper;
    const size_t bytes = sizeof(double) * (size_t)n;
    ddsl_block padded, spare[2];
    if (whole > n) {
        memcpy(padded, x, bytes);
        for (int i = n; i < whole; i++)
            padded[i] = x[n - 1];
        x = padded;
    }
    line->call.offset = first;
    ddsl_run_line(line, kernel, whole, x, second_out ? 2 : 1,
                  (double *[]){writes_in_place ? out : spare[0], writes_in_place ? second_out : spare[1]});
    line->call.offset = 0;
    if (!writes_in_place)
        memcpy(out, spare[0], bytes);
    if (!writes_in_place && second_out)
        memcpy(second_out, spare[1], bytes);
}

DDSL_CLONES static bool all_below_infinity(int n, const double *values) {
    long bad = 0;
    for (int i = 0; i < n; i++)
        bad |= !(values[i] < INFINITY);
    return !bad;
}

void ddsl_check_values(ddsl_line *line, int n, const double *x, const double *values) {
    if (all_below_infinity(n, values))
        return;
    for (int i = 0; i < n; i++)
        if (!(values[i] < INFINITY))
            ddsl_line_error(line, isnan(values[i]) ? DDSL_NOT_A_NUMBER : DDSL_UNBOUNDED, x[i]);
}

ddsl_recalled ddsl_recall(const ddsl_call *call, ddsl_kernel *kernel, const double *x, double site,
                          double round, int key_count, const double *keys) {
    (void)round, (void)key_count;
    ddsl_block *results = call->worker->memo->results[(int)site];
    ddsl_call inner = *call;
    inner.fixed = keys;
    inner.in = &x;
    inner.out = (double *const[]){results[0], results[1]};
    kernel(&inner);
    return (ddsl_recalled){results[0], results[1]};
}
