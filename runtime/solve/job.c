#include "solve/job.h"

#include "maths/maths.h"

#include <string.h>

const ddsl_array *ddsl_axis_nodes(const ddsl_table_plan *plan, const void *now, const void *next, int axis) {
    static const double origin = 0;
    static const ddsl_array one_node = {.size = 1, .columns = 1, .at = &origin};
    return axis < plan->axis_count
               ? ddsl_array_in(plan->axes[axis].of_next_period ? next : now, plan->axes[axis].nodes)
               : &one_node;
}

void ddsl_open_line(ddsl_line *line, const ddsl_job *job, ptrdiff_t number, ddsl_worker *worker) {
    line->job = job;
    line->number = number;
    ptrdiff_t start = number * (job->plan->helper ? job->table->stride : job->node_count);
    line->values = job->values + start;
    line->companions = job->companions + start;
    line->fault = (ddsl_fault){DDSL_NO_FAULT, number, NAN};
    /* One member at a time: a copy of a fresh struct would wait for every store of the last block. */
    line->call.now = job->period->data;
    line->call.next = job->period->next;
    line->call.next_kind = job->next_kind;
    line->call.worker = worker;
    line->call.offset = 0;
    line->call.line_length = job->node_count;
    line->call.fixed = line->fixed;
    for (int axis = job->plan->axis_count - 1; axis > 0; axis--) {
        const ddsl_array *nodes = ddsl_axis_nodes(job->plan, job->period->data, job->period->next, axis);
        /* Exact, and quicker than in integers. */
        ptrdiff_t outer = number < nodes->size ? 0 : (ptrdiff_t)((double)number / nodes->size);
        line->fixed[axis - 1] = nodes->at[number - outer * nodes->size];
        number = outer;
    }
}

void ddsl_line_fault(ddsl_line *line, ddsl_fault_kind kind, double x) {
    if (!line->fault.kind)
        line->fault = (ddsl_fault){kind, line->number, x};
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
    const double *x = line->job->table->nodes->at + first;
    const int whole = ddsl_in_whole_vectors(n);
    const bool has_room = whole == n || line->job->plan->helper;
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
                  (double *[]){has_room ? out : spare[0], has_room ? second_out : spare[1]});
    line->call.offset = 0;
    if (!has_room)
        memcpy(out, spare[0], bytes);
    if (!has_room && second_out)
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
            ddsl_line_fault(line, isnan(values[i]) ? DDSL_NOT_A_NUMBER : DDSL_UNBOUNDED, x[i]);
}
