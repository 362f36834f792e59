#include "forward/lattice.h"

#include "core/core.h"
#include "core/threads.h"

#include <stdlib.h>

static const double idle_node = NAN;

/* The number of nodes after thinning, as a real number, since it may be vast. */
static double thin_axes(ddsl_tensor_grid *lattice, int64_t limit) {
    for (;;) {
        double count = 1;
        ddsl_array *longest = NULL;
        for (ddsl_tensor_axis *axis = lattice->axes; axis < lattice->axes + lattice->axis_count; axis++) {
            count *= axis->nodes.size;
            if (!axis->slot->finite && axis->nodes.size > (longest ? longest->size : 2))
                longest = &axis->nodes;
        }
        if (count <= (double)limit || !longest)
            return count;
        longest->size -= 1 + longest->size / 64;
        lattice->thinned = true;
    }
}

static void keep_nodes_evenly(ddsl_tensor_axis *axis, double *kept) {
    int size = axis->nodes.size;
    for (int64_t i = 0; i < size; i++)
        kept[i] = axis->nodes.at[i * (axis->full_size - 1) / (size - 1)];
    axis->nodes = (ddsl_array){.size = size, .columns = 1, .at = kept};
}

ddsl_status ddsl_open_tensor_grid(ddsl_solver *solver, ddsl_tensor_grid *lattice, const ddsl_period *period,
                                  const ddsl_slot *slots, int count, int64_t limit) {
    *lattice = (ddsl_tensor_grid){.count = 1, .axes = calloc((size_t)count + 1, sizeof(ddsl_tensor_axis))};
    if (!lattice->axes)
        return ddsl_lacks_memory(solver);
    lattice->axis_count = count;
    for (int a = 0; a < count; a++) {
        const ddsl_array *grid = slots[a].idle ? NULL : ddsl_grid_of(period, &slots[a]);
        ddsl_array nodes = grid ? *grid : (ddsl_array){.size = 1, .columns = 1, .at = &idle_node};
        lattice->axes[a] = (ddsl_tensor_axis){.slot = &slots[a], .nodes = nodes, .full_size = nodes.size};
    }
    double nodes = thin_axes(lattice, limit);
    if (nodes > (double)limit)
        return ddsl_fail(
            solver, DDSL_BAD_INPUT, NULL,
            "the grids of '%s' and the states beside it have %.3g points together, and the limit "
            "here is %.3g",
            slots[0].name, nodes, (double)limit);
    size_t corners = 1, kept = 0;
    for (int a = count - 1; a >= 0; a--) {
        ddsl_tensor_axis *axis = &lattice->axes[a];
        axis->stride = lattice->count;
        lattice->count *= axis->nodes.size;
        corners *= !axis->slot->finite && axis->nodes.size > 1 ? 2 : 1;
        kept += axis->nodes.size < axis->full_size ? (size_t)axis->nodes.size : 0;
    }
    lattice->corners = malloc(sizeof(int64_t) * corners);
    lattice->chances = malloc(sizeof(double) * corners);
    lattice->kept_nodes = malloc(sizeof(double) * (kept + 1));
    if (!lattice->corners || !lattice->chances || !lattice->kept_nodes)
        return ddsl_lacks_memory(solver);
    for (ddsl_tensor_axis *axis = lattice->axes; axis < lattice->axes + count; axis++)
        if (axis->nodes.size < axis->full_size) {
            kept -= (size_t)axis->nodes.size;
            keep_nodes_evenly(axis, lattice->kept_nodes + kept);
        }
    return DDSL_OK;
}

/* A real grid without a name holds the nodes of a chain, and no mass lies between those. */
static int64_t size_when_divided(const ddsl_tensor_axis *axis, int parts) {
    bool divisible = !axis->slot->finite && !axis->slot->integer && axis->slot->grid_name;
    return divisible ? (axis->nodes.size - 1) * (int64_t)parts + 1 : axis->nodes.size;
}

static double count_when_divided(const ddsl_tensor_grid *lattice, int parts) {
    double count = 1;
    for (int a = 0; a < lattice->axis_count; a++)
        count *= (double)size_when_divided(&lattice->axes[a], parts);
    return count;
}

ddsl_status ddsl_refine_lattice(ddsl_solver *solver, ddsl_tensor_grid *lattice, int limit) {
    int parts = 1;
    while (parts < limit && count_when_divided(lattice, 2 * parts) <= limit)
        parts *= 2;
    if (parts == 1 || count_when_divided(lattice, parts) == (double)lattice->count)
        return DDSL_OK;
    free(lattice->kept_nodes);
    double *nodes = lattice->kept_nodes = malloc(sizeof(double) * (size_t)limit);
    if (!nodes)
        return ddsl_lacks_memory(solver);
    lattice->count = 1;
    for (int a = lattice->axis_count - 1; a >= 0; a--) {
        ddsl_tensor_axis *axis = &lattice->axes[a];
        int size = (int)size_when_divided(axis, parts);
        axis->stride = lattice->count;
        lattice->count *= size;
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

void ddsl_close_tensor_grid(ddsl_tensor_grid *lattice) {
    free(lattice->axes);
    free(lattice->corners);
    free(lattice->chances);
    free(lattice->kept_nodes);
    *lattice = (ddsl_tensor_grid){0};
}

void ddsl_warn_of_thinning(ddsl_solver *solver, const ddsl_tensor_grid *lattice, const ddsl_stage *stage) {
    for (const ddsl_tensor_axis *axis = lattice->axes; axis < lattice->axes + lattice->axis_count; axis++)
        if (axis->nodes.size < axis->full_size)
            ddsl_warn(solver, NULL,
                      "the grids of stage '%s' are very large, so this uses %d of the %d nodes of '%s'",
                      stage->name, axis->nodes.size, axis->full_size, axis->slot->name);
}

/* Points tend to come in order, so the last cell and the two after it are tried first. */
static int find_lattice_cell(ddsl_tensor_axis *axis, double x) {
    const double *at = axis->nodes.at;
    int cell = axis->last_cell;
    if (axis->slot->finite)
        return at[cell] == x ? cell : (int)ddsl_position(&axis->nodes, x);
    for (int step = 0; step < 2; step++)
        cell += cell + 2 < axis->nodes.size && x >= at[cell + 1];
    return x >= at[cell] && x < at[cell + 1] ? cell : (int)ddsl_cell(&axis->nodes, x);
}

/* Where a state should stay as it is, as wealth does at beta*R = 1, the policy's error moves it a little, and
 * a chain would follow that drift to the grid's end. The middle node gives a scale to the nodes near 0. */
static double snap_to_node(const ddsl_tensor_axis *axis, const double *cell, double upper) {
    double part = upper < 0.5 ? upper : 1 - upper;
    if (part > 1e-3)
        return upper;
    double scale = fabs(cell[upper >= 0.5]) + fabs(axis->nodes.at[(axis->nodes.size - 1) / 2]);
    return part * (cell[1] - cell[0]) <= 1e-6 * scale ? upper >= 0.5 : upper;
}

int ddsl_draw_lottery(ddsl_tensor_grid *lattice, const double *point) {
    int count = 1;
    int64_t base = 0, *corners = lattice->corners;
    double *chances = lattice->chances;
    corners[0] = 0;
    chances[0] = 1;
    for (int a = 0; a < lattice->axis_count; a++) {
        ddsl_tensor_axis *axis = &lattice->axes[a];
        if (axis->nodes.size == 1)
            continue;
        int cell = isnan(point[a]) ? -1 : find_lattice_cell(axis, point[a]);
        if (cell < 0)
            return 0;
        axis->last_cell = cell;
        const double *at = axis->nodes.at + cell;
        double upper = axis->slot->finite ? 0 : (point[a] - at[0]) / (at[1] - at[0]);
        if (lattice->snaps && !axis->slot->finite)
            upper = snap_to_node(axis, at, upper);
        base += (cell + (upper >= 1)) * axis->stride;
        if (!(upper > 0 && upper < 1))
            continue;
        for (int c = 0; c < count; c++) {
            corners[count + c] = corners[c] + axis->stride;
            chances[count + c] = chances[c] * upper;
            chances[c] *= 1 - upper;
        }
        count *= 2;
    }
    for (int c = 0; c < count; c++)
        corners[c] += base;
    return count;
}

bool ddsl_add_to_histogram(ddsl_tensor_grid *lattice, const double *point, double mass, double *histogram) {
    int count = ddsl_draw_lottery(lattice, point);
    for (int c = 0; c < count; c++)
        histogram[lattice->corners[c]] += mass * lattice->chances[c];
    return count > 0;
}

bool ddsl_atoms_of_histogram(const ddsl_tensor_grid *lattice, const double *histogram, ddsl_rows *atoms) {
    for (int64_t node = 0; node < lattice->count; node++) {
        if (histogram[node] == 0)
            continue;
        double *atom = ddsl_add_rows(atoms, DDSL_ATOM_FIELDS + lattice->axis_count, 1);
        if (!atom)
            return false;
        atom[DDSL_ATOM_MASS] = histogram[node];
        atom[DDSL_ATOM_ORIGIN] = 0;
        for (int a = 0; a < lattice->axis_count; a++)
            atom[DDSL_ATOM_FIELDS + a] = ddsl_coordinate(lattice, a, node);
    }
    return true;
}

ddsl_status ddsl_fail_off_grid(ddsl_solver *solver, const ddsl_stage *stage) {
    return ddsl_fail(solver, DDSL_NUMERICAL_FAILURE, stage->where,
                     "mass reaches stage '%s' with a state that is no member of its finite domain",
                     stage->name);
}
