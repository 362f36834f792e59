/* Fills a table from a formula, and publishes values with their slopes. */
#include "solve/job.h"
#include "solve/value_cells.h"

#include <string.h>

static void draft_values(ddsl_line *line, int first, int n) {
    const ddsl_job *job = line->job;
    const double *x = job->table->nodes->at + first;
    double *out[] = {line->values + first, line->companions + first};
    if (!job->with_values) {
        ddsl_run_nodes(line, job->plan->fill_slopes[job->next_kind], first, n, out[1], NULL);
        return;
    }
    ddsl_run_nodes(line, job->plan->fill[job->next_kind], first, n, out[0],
                   job->plan->smooth ? out[1] : NULL);
    /* A helper holds a part of a formula, whose faults show in the whole. */
    if (job->plan->helper)
        return;
    ddsl_check_values(line, n, x, out[0]);
    for (int i = 0; job->plan->smooth && i < n; i++)
        out[1][i] = isnan(out[1][i]) ? INFINITY : out[1][i];
}

static void probe_values(ddsl_line *line, int n, const double *x, double *value, double *slope) {
    ddsl_run_line(line, line->job->plan->fill_between[line->job->next_kind], n, x, 2,
                  (double *[]){value, slope});
}

static void survey_values(ddsl_line *line) {
    if (line->job->edges)
        ddsl_find_edges(line, probe_values);
}

/* For a node whose slope no formula gives: that of the parabola through its neighbours, or of a chord. */
static double slope_from_values(const double *x, const double *value, int count, int node) {
    double below = node > 0 ? (value[node] - value[node - 1]) / (x[node] - x[node - 1]) : NAN;
    double above = node + 1 < count ? (value[node + 1] - value[node]) / (x[node + 1] - x[node]) : NAN;
    if (!isfinite(below) || !isfinite(above))
        return isfinite(below) ? below : isfinite(above) ? above : 0;
    return below + (above - below) * (x[node] - x[node - 1]) / (x[node + 1] - x[node - 1]);
}

void ddsl_publish_values(ddsl_line *line) {
    const ddsl_job *job = line->job;
    int count = job->node_count;
    if (job->plan->helper)
        return;
    double *value = job->table->value + line->number * count;
    if (value != line->values)
        memcpy(value, line->values, sizeof(double) * (size_t)count);
    if (!job->plan->smooth)
        return;
    double *slope = job->table->slope + line->number * count;
    for (int i = 0; i < count; i++) {
        bool known = isfinite(line->companions[i]) && isfinite(value[i]);
        slope[i] = known ? line->companions[i] : slope_from_values(job->table->nodes->at, value, count, i);
    }
    /* The grid's first node, and the first of each feasible stretch. */
    for (int i = 0; i + 1 < count; i++)
        if (i == 0 || (value[i - 1] == -INFINITY && value[i] > -INFINITY))
            slope[i] = ddsl_slope_at_first_node(job->table->nodes->at + i, value + i, slope + i, count - i);
    job->table->tails[line->number] = ddsl_fit_tail(job->table, line->number);
    if (job->edges)
        ddsl_publish_edges(line);
}

const ddsl_method *ddsl_value_method(void) {
    static const ddsl_method method = {draft_values, survey_values, ddsl_publish_values};
    return &method;
}
