/* Tables of a formula: V and V' at each node. Tables of numerical maxima are stored and committed in the same
 * way. */
#include "grids/grids.h"
#include "solve/solve.h"

#include <string.h>

void ddsl_place_values(ddsl_layout *layout, ddsl_fill *fill, bool with_edges) {
    ddsl_table *table = fill->table;
    const bool smooth = fill->plan->smooth;
    const ptrdiff_t lines = table->line_count, entries = lines * table->stride;
    /* Outside a stationary period, the table is its own buffer. */
    fill->values = table->value = ddsl_place(layout, entries, sizeof(double));
    fill->slopes = table->slope = smooth ? ddsl_place(layout, entries, sizeof(double)) : table->value;
    if (smooth && !fill->plan->helper)
        table->tails = ddsl_place(layout, lines, sizeof(ddsl_tail));
    if (smooth && with_edges) {
        table->edges = ddsl_place(layout, 2 * lines, sizeof(ddsl_edge));
        fill->edges =
            fill->period->stationary ? ddsl_place(layout, 2 * lines, sizeof(ddsl_edge)) : table->edges;
    }
}

static void place_value_table(ddsl_layout *layout, ddsl_fill *fill) {
    ddsl_place_values(layout, fill, fill->plan->fill_between[fill->period->next_kind] != NULL);
}

static bool has_fill_kernel(const ddsl_fill *fill) {
    return (fill->with_values ? fill->plan->fill : fill->plan->fill_slopes)[fill->next_kind] != NULL;
}

static void compute_values(ddsl_line *line, int first, int n) {
    const ddsl_fill *fill = line->fill;
    const double *x = fill->table->nodes->at + first;
    double *out[] = {line->values + first, line->slopes + first};
    if (!fill->with_values) {
        ddsl_run_nodes(line, fill->plan->fill_slopes[fill->next_kind], first, n, out[1], NULL);
        return;
    }
    ddsl_run_nodes(line, fill->plan->fill[fill->next_kind], first, n, out[0],
                   fill->plan->smooth ? out[1] : NULL);
    /* An intermediate table holds part of a formula, whose errors show in the table of the whole. */
    if (fill->plan->helper)
        return;
    ddsl_check_values(line, n, x, out[0]);
    for (int i = 0; fill->plan->smooth && i < n; i++)
        out[1][i] = isnan(out[1][i]) ? INFINITY : out[1][i];
}

enum { EDGE_POINTS = 8, EDGE_ROUNDS = 7 };

/* An edge is where V becomes -inf between two nodes, as it does at a natural borrowing limit. A guess would
 * be wrong by a part of a cell in each period, and the errors would add up. So this narrows the cell between
 * an infeasible node and a feasible one to 2e-7 of its width. */
static ddsl_edge find_edge(ddsl_line *line, ddsl_evaluator *evaluate, int outside, int inside) {
    const double *nodes = line->fill->table->nodes->at;
    ddsl_edge edge = {nodes[inside], line->values[inside], line->slopes[inside]};
    double beyond = nodes[outside];
    for (int round = 0; round < EDGE_ROUNDS; round++) {
        double x[EDGE_POINTS], value[EDGE_POINTS], slope[EDGE_POINTS];
        for (int i = 0; i < EDGE_POINTS; i++)
            x[i] = edge.x + (beyond - edge.x) * (i + 1) / (EDGE_POINTS + 1);
        evaluate(line, EDGE_POINTS, x, value, slope);
        int feasible = 0;
        for (; feasible < EDGE_POINTS && isfinite(value[feasible]); feasible++)
            edge = (ddsl_edge){x[feasible], value[feasible], slope[feasible]};
        beyond = feasible < EDGE_POINTS ? x[feasible] : beyond;
    }
    return edge;
}

/* Whether the grid's first node alone is infeasible, as with log(x) at 0. The power law towards such a pole
 * is exact. */
static bool is_pole(ddsl_line *line, ddsl_evaluator *evaluate) {
    const double *nodes = line->fill->table->nodes->at, x = nodes[0] + 1e-4 * (nodes[1] - nodes[0]);
    double value, slope;
    evaluate(line, 1, &x, &value, &slope);
    return isfinite(value);
}

/* Finds the lowest lower edge and the highest upper edge. A cell as narrow as a kink's, or as the first of a
 * graded grid, is not worth the evaluations. */
void ddsl_find_edges(ddsl_line *line, ddsl_evaluator *evaluate) {
    const ddsl_fill *fill = line->fill;
    const double *x = fill->table->nodes->at, *value = line->values;
    const int last = fill->node_count - 1;
    ddsl_edge *edges = fill->edges + 2 * line->number;
    for (int side = 0; side < 2; side++) {
        const int step = side ? -1 : 1, end = side ? last : 0;
        int inside = end;
        while (value[inside] == -INFINITY && inside != last - end)
            inside += step;
        bool is_wanted = inside != end && value[inside] > -INFINITY &&
                         fabs(x[inside] - x[inside - step]) > 1e-6 * (x[last] - x[0]) &&
                         !(side == 0 && inside == 1 && is_pole(line, evaluate));
        edges[side] = is_wanted ? find_edge(line, evaluate, inside - step, inside) : (ddsl_edge){NAN, 0, 0};
    }
}

static void commit_edges(const ddsl_line *line) {
    const ddsl_table *table = line->fill->table;
    const double *nodes = table->nodes->at;
    const double *value = table->value + line->number * table->stride;
    const double *slope = table->slope + line->number * table->stride;
    for (int side = 0; side < 2; side++) {
        ddsl_edge *edge = &table->edges[2 * line->number + side];
        *edge = line->fill->edges[2 * line->number + side];
        if (isnan(edge->x))
            continue;
        const int cell = (int)ddsl_cell(table->nodes, edge->x), step = side ? -1 : 1;
        const int near = side ? cell : cell + 1, far = near + step;
        const double chord = (value[near] - edge->value) / (nodes[near] - edge->x);
        const double own = isfinite(edge->slope) ? edge->slope : isfinite(chord) ? chord : 0;
        edge->slope = far < 0 || far >= table->nodes->size
                          ? own
                          : ddsl_slope_at_first_node((const double[]){edge->x, nodes[near], nodes[far]},
                                                     (const double[]){edge->value, value[near], value[far]},
                                                     (const double[]){own, slope[near], slope[far]}, 3);
    }
}

static void evaluate_values(ddsl_line *line, int n, const double *x, double *value, double *slope) {
    ddsl_run_line(line, line->fill->plan->fill_between[line->fill->next_kind], n, x, 2,
                  (double *[]){value, slope});
}

static void find_value_edges(ddsl_line *line) {
    if (line->fill->edges)
        ddsl_find_edges(line, evaluate_values);
}

/* For a node whose slope no formula gives: the slope of the parabola through its neighbours, or else of a
 * chord. */
static double slope_from_values(const double *x, const double *value, int count, int node) {
    double below = node > 0 ? (value[node] - value[node - 1]) / (x[node] - x[node - 1]) : NAN;
    double above = node + 1 < count ? (value[node + 1] - value[node]) / (x[node + 1] - x[node]) : NAN;
    if (!isfinite(below) || !isfinite(above))
        return isfinite(below) ? below : isfinite(above) ? above : 0;
    return below + (above - below) * (x[node] - x[node - 1]) / (x[node + 1] - x[node - 1]);
}

void ddsl_commit_values(ddsl_line *line) {
    const ddsl_fill *fill = line->fill;
    int count = fill->node_count;
    if (fill->plan->helper)
        return;
    double *value = fill->table->value + line->number * count;
    if (value != line->values)
        memcpy(value, line->values, sizeof(double) * (size_t)count);
    if (!fill->plan->smooth)
        return;
    double *slope = fill->table->slope + line->number * count;
    for (int i = 0; i < count; i++) {
        bool known = isfinite(line->slopes[i]) && isfinite(value[i]);
        slope[i] = known ? line->slopes[i] : slope_from_values(fill->table->nodes->at, value, count, i);
    }
    /* The grid's first node, and the first node of each feasible interval. */
    for (int i = 0; i + 1 < count; i++)
        if (i == 0 || (value[i - 1] == -INFINITY && value[i] > -INFINITY))
            slope[i] = ddsl_slope_at_first_node(fill->table->nodes->at + i, value + i, slope + i, count - i);
    fill->table->tails[line->number] = ddsl_fit_tail(fill->table, line->number);
    if (fill->edges)
        commit_edges(line);
}

const ddsl_method ddsl_value_method = {
    .place_table = place_value_table,
    .is_needed = has_fill_kernel,
    .compute = compute_values,
    .find_discontinuities = find_value_edges,
    .commit = ddsl_commit_values,
    .least_seconds_per_node = 1e-9,
};
