/* Finds where a table of values becomes infeasible between two nodes, as it does at a natural borrowing
 * limit. A guess at that edge would be wrong by a part of a cell in each period, and the errors would add up.
 */
#include "solve/job.h"
#include "solve/value_cells.h"

enum { EDGE_PROBES = 8, EDGE_ROUNDS = 7 };

/* Narrows the cell between an infeasible node and a feasible one to 2e-7 of its width. */
static ddsl_edge find_edge(ddsl_line *line, ddsl_probe *probe, int outside, int inside) {
    const double *nodes = line->job->table->nodes->at;
    ddsl_edge edge = {nodes[inside], line->values[inside], line->companions[inside]};
    double beyond = nodes[outside];
    for (int round = 0; round < EDGE_ROUNDS; round++) {
        double x[EDGE_PROBES], value[EDGE_PROBES], slope[EDGE_PROBES];
        for (int i = 0; i < EDGE_PROBES; i++)
            x[i] = edge.x + (beyond - edge.x) * (i + 1) / (EDGE_PROBES + 1);
        probe(line, EDGE_PROBES, x, value, slope);
        int feasible = 0;
        for (; feasible < EDGE_PROBES && isfinite(value[feasible]); feasible++)
            edge = (ddsl_edge){x[feasible], value[feasible], slope[feasible]};
        beyond = feasible < EDGE_PROBES ? x[feasible] : beyond;
    }
    return edge;
}

/* At the grid's first node, most often that node alone is infeasible, and the power law towards it is exact.
 */
static bool is_pole(ddsl_line *line, ddsl_probe *probe) {
    const double *nodes = line->job->table->nodes->at, x = nodes[0] + 1e-4 * (nodes[1] - nodes[0]);
    double value, slope;
    probe(line, 1, &x, &value, &slope);
    return isfinite(value);
}

/* It takes the lowest lower edge and the highest upper one. A cell as narrow as a kink's, or as the first of
 * a graded grid, is not worth the probes. */
void ddsl_find_edges(ddsl_line *line, ddsl_probe *probe) {
    const ddsl_job *job = line->job;
    const double *x = job->table->nodes->at, *value = line->values;
    const int last = job->node_count - 1;
    ddsl_edge *edges = job->edges + 2 * line->number;
    for (int side = 0; side < 2; side++) {
        const int step = side ? -1 : 1, end = side ? last : 0;
        int inside = end;
        while (value[inside] == -INFINITY && inside != last - end)
            inside += step;
        bool is_wanted = inside != end && value[inside] > -INFINITY &&
                         fabs(x[inside] - x[inside - step]) > 1e-6 * (x[last] - x[0]) &&
                         !(side == 0 && inside == 1 && is_pole(line, probe));
        edges[side] = is_wanted ? find_edge(line, probe, inside - step, inside) : (ddsl_edge){NAN, 0, 0};
    }
}

void ddsl_publish_edges(const ddsl_line *line) {
    const ddsl_table *table = line->job->table;
    const double *nodes = table->nodes->at;
    const double *value = table->value + line->number * table->stride;
    const double *slope = table->slope + line->number * table->stride;
    for (int side = 0; side < 2; side++) {
        ddsl_edge *edge = &table->edges[2 * line->number + side];
        *edge = line->job->edges[2 * line->number + side];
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

bool ddsl_cut_cells_at_edges(ddsl_value_cells *cells, const double *x) {
    bool any = false;
    for (int k = 0; k < cells->special_count; k++) {
        const int i = cells->special[k];
        const bool is_upper = cells->right[i] == -INFINITY;
        if (is_upper == (cells->left[i] == -INFINITY))
            continue;
        const ddsl_edge *edge =
            &cells->table->edges[2 * (ptrdiff_t)cells->line[i * cells->line_step] + is_upper];
        const double cut = edge->x - (x[i] - cells->along[i]); /* from the cell's left node */
        if (!(cut > 0 && cut < cells->width[i] && cells->along[i] > 0 && cells->along[i] < cells->width[i]))
            continue;
        any = true;
        if (is_upper ? x[i] > edge->x : x[i] < edge->x) {
            cells->left[i] = cells->right[i] = -INFINITY;
        } else if (is_upper) {
            cells->width[i] = cut;
            cells->right[i] = edge->value;
            cells->right_slope[i] = edge->slope;
        } else {
            cells->width[i] -= cut;
            cells->along[i] = x[i] - edge->x;
            cells->left[i] = edge->value;
            cells->left_slope[i] = edge->slope;
        }
    }
    return any;
}
