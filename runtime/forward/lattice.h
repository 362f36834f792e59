/* The product of some slots' grids, and lotteries that put a point on it. The last axis runs fastest. */
#ifndef DDSL_FORWARD_LATTICE_H
#define DDSL_FORWARD_LATTICE_H

#include "forward/rows.h"
#include "forward/walk.h"

typedef struct {
    const ddsl_slot *slot;
    ddsl_array nodes; /* an idle slot has the one node NaN */
    int full_size;    /* before thinning */
    int64_t stride;
    int last_cell;
} ddsl_tensor_axis;

typedef struct {
    int axis_count;
    ddsl_tensor_axis *axes;
    int64_t count;
    bool thinned;
    bool snaps;       /* a point that misses a node only by the error of a policy goes to that node */
    int64_t *corners; /* of the last lottery, with their chances */
    double *chances;
    double *kept_nodes;
} ddsl_tensor_grid;

/* Real axes are thinned evenly until there are at most `limit` nodes. It is an error if that is not enough.
 * The lattice needs to be closed also after a failure. */
ddsl_status ddsl_open_tensor_grid(ddsl_solver *solver, ddsl_tensor_grid *lattice, const ddsl_period *period,
                                  const ddsl_slot *slots, int count, int64_t limit);
/* Divides the cells, up to `limit` nodes. A lottery takes up to half a cell's mass across a threshold. */
ddsl_status ddsl_refine_lattice(ddsl_solver *solver, ddsl_tensor_grid *lattice, int limit);
void ddsl_close_tensor_grid(ddsl_tensor_grid *lattice);
void ddsl_warn_of_thinning(ddsl_solver *solver, const ddsl_tensor_grid *lattice, const ddsl_stage *stage);

/* Division is several times as fast in 32 bits. */
static inline int ddsl_position_on_axis(const ddsl_tensor_grid *lattice, int axis, int64_t node) {
    const ddsl_tensor_axis *along = &lattice->axes[axis];
    if (lattice->count <= UINT32_MAX) {
        uint32_t outer = along->stride == 1 ? (uint32_t)node : (uint32_t)node / (uint32_t)along->stride;
        return (int)(axis == 0 ? outer : outer % (uint32_t)along->nodes.size);
    }
    return (int)(node / along->stride % along->nodes.size);
}

static inline double ddsl_coordinate(const ddsl_tensor_grid *lattice, int axis, int64_t node) {
    return lattice->axes[axis].nodes.at[ddsl_position_on_axis(lattice, axis, node)];
}

/* Splits a point among the nodes around it, so that its mean stays. Beyond a grid it goes to the end node.
 * Returns the number of corners, which is 0 where a coordinate is no member of its finite grid. */
int ddsl_draw_lottery(ddsl_tensor_grid *lattice, const double *point);
bool ddsl_add_to_histogram(ddsl_tensor_grid *lattice, const double *point, double mass, double *histogram);
/* Adds an atom for each node with mass. False when out of memory. */
bool ddsl_atoms_of_histogram(const ddsl_tensor_grid *lattice, const double *histogram, ddsl_rows *atoms);
ddsl_status ddsl_fail_off_grid(ddsl_solver *solver, const ddsl_stage *stage);

#endif
