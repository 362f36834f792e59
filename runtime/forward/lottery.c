/* Tensor grids, and Young's (2010) lottery, which puts a point on one.
 *
 * A point x in the cell [a, b] goes to b with probability (x - a)/(b - a), and otherwise to a, so that its
 * mean is kept. The axes are independent. A point beyond a grid goes to the end node. */
#include "forward/internal.h"

#include <stdlib.h>

static const double idle_node = NAN;

/* Shrinks the longest real axis until the grid fits. Returns the number of nodes as a double, since it may be
 * vast. */
static double thin_axes(ddsl_tensor_grid *grid, int64_t limit) {
    for (;;) {
        double count = 1;
        ddsl_array *longest = NULL;
        for (ddsl_tensor_axis *axis = grid->axes; axis < grid->axes + grid->axis_count; axis++) {
            count *= axis->nodes.size;
            if (!axis->slot->finite && axis->nodes.size > (longest ? longest->size : 2))
                longest = &axis->nodes;
        }
        if (count <= (double)limit || !longest)
            return count;
        longest->size -= 1 + longest->size / 64;
        grid->thinned = true;
    }
}

static void keep_nodes_evenly(ddsl_tensor_axis *axis, double *kept) {
    int size = axis->nodes.size;
    for (int64_t i = 0; i < size; i++)
        kept[i] = axis->nodes.at[i * (axis->full_size - 1) / (size - 1)];
    axis->nodes = (ddsl_array){.size = size, .columns = 1, .at = kept};
}

ddsl_status ddsl_open_tensor_grid(ddsl_solver *solver, ddsl_tensor_grid *grid, const ddsl_period *period,
                                  const ddsl_slot *slots, int count, int64_t limit) {
    *grid = (ddsl_tensor_grid){.count = 1, .axes = calloc((size_t)count + 1, sizeof(ddsl_tensor_axis))};
    if (!grid->axes)
        return ddsl_out_of_memory(solver);
    grid->axis_count = count;
    for (int a = 0; a < count; a++) {
        const ddsl_array *own = slots[a].idle ? NULL : ddsl_grid_of(period, &slots[a]);
        ddsl_array nodes = own ? *own : (ddsl_array){.size = 1, .columns = 1, .at = &idle_node};
        grid->axes[a] = (ddsl_tensor_axis){.slot = &slots[a], .nodes = nodes, .full_size = nodes.size};
    }
    double nodes = thin_axes(grid, limit);
    if (nodes > (double)limit)
        return ddsl_fail(
            solver, DDSL_BAD_INPUT, NULL,
            "the grids of '%s' and the states beside it have %.3g points together, and the limit "
            "here is %.3g",
            slots[0].name, nodes, (double)limit);
    size_t corners = 1, kept = 0;
    for (int a = count - 1; a >= 0; a--) {
        ddsl_tensor_axis *axis = &grid->axes[a];
        axis->stride = grid->count;
        grid->count *= axis->nodes.size;
        corners *= !axis->slot->finite && axis->nodes.size > 1 ? 2 : 1;
        kept += axis->nodes.size < axis->full_size ? (size_t)axis->nodes.size : 0;
    }
    grid->corners = malloc(sizeof(int64_t) * corners);
    grid->probabilities = malloc(sizeof(double) * corners);
    grid->own_nodes = malloc(sizeof(double) * (kept + 1));
    if (!grid->corners || !grid->probabilities || !grid->own_nodes)
        return ddsl_out_of_memory(solver);
    for (ddsl_tensor_axis *axis = grid->axes; axis < grid->axes + count; axis++)
        if (axis->nodes.size < axis->full_size) {
            kept -= (size_t)axis->nodes.size;
            keep_nodes_evenly(axis, grid->own_nodes + kept);
        }
    return DDSL_OK;
}

/* A real grid without a name holds the nodes of a Markov chain, and no mass lies between those. */
static int64_t size_when_divided(const ddsl_tensor_axis *axis, int parts) {
    bool divisible = !axis->slot->finite && !axis->slot->integer && axis->slot->grid_name;
    return divisible ? (axis->nodes.size - 1) * (int64_t)parts + 1 : axis->nodes.size;
}

static double count_when_divided(const ddsl_tensor_grid *grid, int parts) {
    double count = 1;
    for (int a = 0; a < grid->axis_count; a++)
        count *= (double)size_when_divided(&grid->axes[a], parts);
    return count;
}

ddsl_status ddsl_refine_tensor_grid(ddsl_solver *solver, ddsl_tensor_grid *grid, int limit) {
    int parts = 1;
    while (parts < limit && count_when_divided(grid, 2 * parts) <= limit)
        parts *= 2;
    if (parts == 1 || count_when_divided(grid, parts) == (double)grid->count)
        return DDSL_OK;
    free(grid->own_nodes);
    double *nodes = grid->own_nodes = malloc(sizeof(double) * (size_t)limit);
    if (!nodes)
        return ddsl_out_of_memory(solver);
    grid->count = 1;
    for (int a = grid->axis_count - 1; a >= 0; a--) {
        ddsl_tensor_axis *axis = &grid->axes[a];
        int size = (int)size_when_divided(axis, parts);
        axis->stride = grid->count;
        grid->count *= size;
        if (size == axis->nodes.size)
            continue;
        for (int i = 0; i < size; i++) {
            const double *at = axis->nodes.at + i / parts;
            nodes[i] = i % parts ? at[0] + (at[1] - at[0]) * (i % parts) / parts : at[0];
        }
        axis->nodes = (ddsl_array){.size = size, .columns = 1, .at = nodes};
        nodes += size;
    }
    return DDSL_OK;
}

void ddsl_close_tensor_grid(ddsl_tensor_grid *grid) {
    free(grid->axes);
    free(grid->corners);
    free(grid->probabilities);
    free(grid->own_nodes);
    *grid = (ddsl_tensor_grid){0};
}

void ddsl_warn_of_thinning(ddsl_solver *solver, const ddsl_tensor_grid *grid, const ddsl_stage *stage) {
    for (const ddsl_tensor_axis *axis = grid->axes; axis < grid->axes + grid->axis_count; axis++)
        if (axis->nodes.size < axis->full_size)
            ddsl_warn(solver, NULL,
                      "the grids of stage '%s' are very large, so this uses %d of the %d nodes of '%s'",
                      stage->name, axis->nodes.size, axis->full_size, axis->slot->name);
}

/* Points tend to come in order, so the last cell and the two after it are tried first. */
static int find_axis_cell(ddsl_tensor_axis *axis, double x) {
    const double *at = axis->nodes.at;
    int cell = axis->last_cell;
    if (axis->slot->finite)
        return at[cell] == x ? cell : (int)ddsl_position(&axis->nodes, x);
    for (int step = 0; step < 2; step++)
        cell += cell + 2 < axis->nodes.size && x >= at[cell + 1];
    return x >= at[cell] && x < at[cell + 1] ? cell : (int)ddsl_cell(&axis->nodes, x);
}

/* Where a state should stay constant, as wealth does at beta*R = 1, the policy's error moves it a little, and
 * the stationary distribution would follow that drift to the grid's end. So `upper`, the probability of the
 * cell's upper node, is rounded if the point is very near a node. The middle node gives a scale to the nodes
 * near 0. */
static double snap_to_node(const ddsl_tensor_axis *axis, const double *cell, double upper) {
    double part = upper < 0.5 ? upper : 1 - upper;
    if (part > 1e-3)
        return upper;
    double scale = fabs(cell[upper >= 0.5]) + fabs(axis->nodes.at[(axis->nodes.size - 1) / 2]);
    return part * (cell[1] - cell[0]) <= 1e-6 * scale ? upper >= 0.5 : upper;
}

int ddsl_lottery(ddsl_tensor_grid *grid, const double *point) {
    int count = 1;
    int64_t base = 0, *corners = grid->corners;
    double *probabilities = grid->probabilities;
    corners[0] = 0;
    probabilities[0] = 1;
    for (int a = 0; a < grid->axis_count; a++) {
        ddsl_tensor_axis *axis = &grid->axes[a];
        if (axis->nodes.size == 1)
            continue;
        int cell = isnan(point[a]) ? -1 : find_axis_cell(axis, point[a]);
        if (cell < 0)
            return 0;
        axis->last_cell = cell;
        const double *at = axis->nodes.at + cell;
        double upper = axis->slot->finite ? 0 : (point[a] - at[0]) / (at[1] - at[0]);
        if (grid->snaps && !axis->slot->finite)
            upper = snap_to_node(axis, at, upper);
        base += (cell + (upper >= 1)) * axis->stride;
        if (!(upper > 0 && upper < 1))
            continue;
        for (int c = 0; c < count; c++) {
            corners[count + c] = corners[c] + axis->stride;
            probabilities[count + c] = probabilities[c] * upper;
            probabilities[c] *= 1 - upper;
        }
        count *= 2;
    }
    for (int c = 0; c < count; c++)
        corners[c] += base;
    return count;
}

bool ddsl_add_to_histogram(ddsl_tensor_grid *grid, const double *point, double mass, double *histogram) {
    int count = ddsl_lottery(grid, point);
    for (int c = 0; c < count; c++)
        histogram[grid->corners[c]] += mass * grid->probabilities[c];
    return count > 0;
}

bool ddsl_points_of_histogram(const ddsl_tensor_grid *grid, const double *histogram, ddsl_rows *points) {
    for (int64_t node = 0; node < grid->count; node++) {
        if (histogram[node] == 0)
            continue;
        double *point = ddsl_add_rows(points, DDSL_POINT_FIELDS + grid->axis_count, 1);
        if (!point)
            return false;
        point[DDSL_POINT_MASS] = histogram[node];
        point[DDSL_POINT_ID] = 0;
        for (int a = 0; a < grid->axis_count; a++)
            point[DDSL_POINT_FIELDS + a] = ddsl_coordinate(grid, a, node);
    }
    return true;
}

ddsl_status ddsl_fail_off_grid(ddsl_solver *solver, const ddsl_stage *stage) {
    return ddsl_fail(solver, DDSL_NUMERICAL_FAILURE, stage->where,
                     "mass reaches stage '%s' with a state that is no member of its finite domain",
                     stage->name);
}

void ddsl_fill_from_grid(const void *context, int64_t first, int n, double *const *states) {
    const ddsl_tensor_grid *grid = context;
    for (int a = 0; a < grid->axis_count; a++)
        for (int i = 0; i < n; i++)
            states[a][i] = ddsl_coordinate(grid, a, first + i);
}
