/* Tables of numerical maxima: V, V' and the normalised controls z at each node. Between the nodes, z is
 * interpolated multilinearly where that is safe, and otherwise the maximum is searched anew. */
#include "grids/grids.h"
#include "solve/search/search.h"
#include "solve/solve.h"

#include <string.h>

static double *controls_of(const ddsl_table *table, int control, ptrdiff_t line) {
    return table->shares + (control * table->line_count + line) * table->stride;
}

static void compute_maxima(ddsl_line *line, int first, int n) {
    const ddsl_fill *fill = line->fill;
    size_t bytes = sizeof(double) * (size_t)n;
    ddsl_search_points points;
    points.n = n;
    memcpy(points.x, fill->table->nodes->at + first, bytes);
    ddsl_maximise(fill->plan, &line->call, line->fixed,
                  fill->has_earlier_iteration ? controls_of(fill->table, 0, line->number) + first : NULL,
                  &points);
    ddsl_check_values(line, n, points.x, points.value);
    memcpy(line->values + first, points.value, bytes);
    for (int control = 0; control < fill->plan->search.control_count; control++)
        memcpy(controls_of(fill->table, control, line->number) + first, points.z[control], bytes);
    for (int i = 0; fill->plan->smooth && i < n; i++)
        line->slopes[first + i] = isnan(points.slope[0][i]) ? INFINITY : points.slope[0][i];
}

static void maximise_between_nodes(ddsl_line *line, int n, const double *x, double *value, double *slope) {
    const size_t bytes = sizeof(double) * (size_t)n;
    ddsl_search_points points;
    points.n = n;
    memcpy(points.x, x, bytes);
    ddsl_maximise(line->fill->plan, &line->call, line->fixed, NULL, &points);
    memcpy(value, points.value, bytes);
    memcpy(slope, points.slope[0], bytes);
}

static void find_search_edges(ddsl_line *line) {
    if (line->fill->edges)
        ddsl_find_edges(line, maximise_between_nodes);
}

static void place_search_table(ddsl_layout *layout, ddsl_fill *fill) {
    ddsl_place_values(layout, fill, true);
    fill->table->shares =
        ddsl_place(layout, fill->plan->search.control_count * ddsl_node_total(fill), sizeof(double));
}

const ddsl_method ddsl_search_method = {
    .place_table = place_search_table,
    .compute = compute_maxima,
    .find_discontinuities = find_search_edges,
    .commit = ddsl_commit_values,
    .least_seconds_per_node = 1e-5, /* so that all but the smallest tables use threads */
};

/* The cell of the grid that holds a point. */
typedef struct {
    int corner[DDSL_MAX_AXES], size[DDSL_MAX_AXES];
    double weight[DDSL_MAX_AXES];
    int axis_count;
} grid_cell;

static bool find_grid_cell(const ddsl_table_plan *plan, const void *period, const double *state,
                           grid_cell *cell) {
    cell->axis_count = plan->axis_count ? plan->axis_count : 1;
    for (int axis = 0; axis < cell->axis_count; axis++) {
        const ddsl_array *nodes = ddsl_axis_nodes(plan, period, NULL, axis);
        int node = ddsl_locate(nodes->at, nodes->size, state[axis]);
        if (nodes->at[node] != state[axis] && !(axis == 0 && plan->smooth) &&
            ddsl_position(nodes, state[axis]) >= 0)
            node = (int)ddsl_position(nodes, state[axis]); /* a finite set need not rise */
        int neighbour = node + 1 < nodes->size ? node + 1 : node > 0 ? node - 1 : 0;
        double rounding = 1e-9 * fabs(nodes->at[neighbour] - nodes->at[node]) + 1e-14 * fabs(nodes->at[node]);
        double beyond = fabs(state[axis] - nodes->at[node]) <= rounding ? 0 : state[axis] - nodes->at[node];
        if (beyond != 0 && !(beyond > 0 && node + 1 < nodes->size))
            return false;
        cell->corner[axis] = node;
        cell->size[axis] = nodes->size;
        cell->weight[axis] = beyond == 0 ? 0 : beyond / (nodes->at[node + 1] - nodes->at[node]);
    }
    return true;
}

/* The multilinear weight of one of the cell's lines. `line` gets its number. */
static double corner_line(const grid_cell *cell, int corner, ptrdiff_t *line) {
    double weight = 1;
    *line = 0;
    for (int axis = 1; axis < cell->axis_count; axis++, corner /= 2) {
        weight *= corner % 2 ? cell->weight[axis] : 1 - cell->weight[axis];
        *line = *line * cell->size[axis] + cell->corner[axis] + corner % 2;
    }
    return weight;
}

/* Whether the interpolated choice and each corner's choice are feasible at this state. If not, a constraint
 * that is not a bound binds nearby, and interpolating z would not follow it. */
static bool stays_feasible(const ddsl_call *outer, const ddsl_table *table, const grid_cell *cell,
                           const double *state, const double *z) {
    const ddsl_search_plan *search = &table->plan->search;
    ddsl_block x, tried[DDSL_MAX_CONTROLS], value;
    const double *in[1 + DDSL_MAX_CONTROLS] = {x};
    ddsl_call call = *outer;
    call.n = 1;
    x[0] = state[0];
    for (int control = 0; control < search->control_count; control++) {
        in[1 + control] = tried[control];
        tried[control][0] = z[control];
    }
    for (int corner = 0; corner < 1 << cell->axis_count && call.n < DDSL_BLOCK; corner++) {
        ptrdiff_t line;
        if (corner_line(cell, corner / 2, &line) == 0 || (corner % 2 && cell->weight[0] == 0))
            continue;
        for (int control = 0; control < search->control_count; control++)
            tried[control][call.n] = controls_of(table, control, line)[cell->corner[0] + corner % 2];
        x[call.n++] = state[0];
    }
    call.fixed = state + 1;
    call.in = in;
    call.out = (double *[]){value};
    search->objective[call.next_kind](&call);
    for (int i = 0; i < call.n; i++)
        if (!(value[i] > -INFINITY))
            return false;
    return true;
}

/* False outside the grid, where z differs so much between corners that it may jump, and where a constraint
 * binds nearby. */
static bool interpolate_solution(const ddsl_call *call, const ddsl_table *table, const double *state,
                                 double *found) {
    const double widest_spread = 0.03;
    int control_count = table->plan->search.control_count;
    double first_z[DDSL_MAX_CONTROLS] = {0};
    grid_cell cell = {0};
    if (!find_grid_cell(table->plan, call->now, state, &cell))
        return false;
    memset(found, 0, sizeof(double) * (size_t)(1 + control_count));
    for (int corner = 0; corner < 1 << (cell.axis_count - 1); corner++) {
        ptrdiff_t line;
        double weight = corner_line(&cell, corner, &line);
        if (weight == 0)
            continue;
        double value = ddsl_stored(table, (double)line, cell.corner[0]);
        if (table->plan->smooth && value > -INFINITY)
            ddsl_read_value(table, (double)line, 1, state, &value, NULL);
        found[0] += weight * value;
        for (int control = 0; control < control_count; control++) {
            const double *z = controls_of(table, control, line) + cell.corner[0];
            double next = cell.weight[0] > 0 ? z[1] : z[0];
            first_z[control] = corner ? first_z[control] : z[0];
            if (fabs(z[0] - first_z[control]) > widest_spread || fabs(next - z[0]) > widest_spread)
                return false;
            found[1 + control] += weight * (z[0] + cell.weight[0] * (next - z[0]));
        }
    }
    return isfinite(found[0]) &&
           (!table->plan->search.margin_controls || stays_feasible(call, table, &cell, state, found + 1));
}

static void search_one_point(const ddsl_call *outer, const ddsl_table_plan *plan, double *state,
                             double *found) {
    ddsl_search_points point;
    ddsl_call call = *outer;
    call.fixed = state + 1;
    point.n = 1;
    point.x[0] = state[0];
    ddsl_maximise(plan, &call, state + 1, NULL, &point);
    found[0] = point.value[0];
    for (int control = 0; control < plan->search.control_count; control++)
        found[1 + control] = point.value[0] > -INFINITY ? point.z[control][0] : NAN;
}

void ddsl_search_at(const ddsl_call *call, const ddsl_table *table, int n, const double *const *states,
                    double *const *found) {
    const ddsl_table_plan *plan = table->plan;
    for (int i = 0; i < n; i++) {
        double state[DDSL_MAX_AXES + 2] = {0};
        double solution[1 + DDSL_MAX_CONTROLS];
        for (int axis = 0; axis < plan->axis_count; axis++)
            state[axis] = states[axis][i];
        if (call->worker->search_exactly || !interpolate_solution(call, table, state, solution))
            search_one_point(call, plan, state, solution);
        for (int part = 0; part <= plan->search.control_count; part++)
            found[part][i] = solution[part];
    }
}
