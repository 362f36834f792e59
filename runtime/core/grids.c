/* The sets and grids of a calibration. */
#include "grids/grids.h"
#include "core/core.h"

#include <math.h>
#include <string.h>

static ddsl_array make_linspace(ddsl_setup *setup, const char *where, const ddsl_recipe *recipe) {
    double first = recipe->numbers[0], last = recipe->numbers[1];
    if (!isfinite(last - first))
        ddsl_refuse(setup, where, "linspace needs finite ends, but they are %g and %g", first, last);
    int count = ddsl_whole_number(setup, where, "the count of linspace", "", recipe->numbers[2], 1,
                                  DDSL_MAX_GRID_NODES);
    double *nodes = ddsl_draft(setup, where, count, 1);
    if (nodes)
        ddsl_fill_even(count, first, last, nodes);
    return ddsl_keep(setup, where, count, 1, nodes);
}

ddsl_array ddsl_linspace(ddsl_setup *setup, const char *where, double first, double last, double count) {
    return ddsl_made(setup, where, (ddsl_recipe){.make = make_linspace, .numbers = {first, last, count}});
}

ddsl_array ddsl_range(ddsl_setup *setup, const char *where, double first, double last) {
    double from = round(first), to = round(last);
    if (!(fabs(first - from) <= 1e-9 && fabs(last - to) <= 1e-9 && fabs(from) < 1e15))
        ddsl_refuse(setup, where, "the set {%.15g, ..., %.15g} needs whole numbers as its ends", first, last);
    else if (to < from)
        ddsl_refuse(setup, where, "the set {%.15g, ..., %.15g} is empty", first, last);
    else if (to - from >= DDSL_MAX_GRID_NODES)
        ddsl_refuse(setup, where, "the set {%.15g, ..., %.15g} is too large: the limit is %d members", first,
                    last, DDSL_MAX_GRID_NODES);
    return ddsl_linspace(setup, where, from + 0.0, to + 0.0, to - from + 1); /* adding 0 turns -0 into 0 */
}

static ddsl_array make_grid(ddsl_setup *setup, const char *where, const ddsl_recipe *recipe) {
    const char *name = recipe->name;
    double lo = recipe->numbers[1], hi = recipe->numbers[2], spacing = recipe->numbers[3];
    int count =
        ddsl_whole_number(setup, where, "the grid size n_", name, recipe->numbers[0], 2, DDSL_MAX_GRID_NODES);
    if (!isfinite(spacing))
        ddsl_refuse(setup, where, "%s_spacing must be finite, but it is %g", name, spacing);
    double *nodes = ddsl_draft(setup, where, count, 1);
    if (nodes && !ddsl_fill_grid(count, lo, hi, spacing, nodes))
        ddsl_refuse(setup, where, "%s_min = %.17g and %s_max = %.17g are too close for n_%s = %d nodes", name,
                    lo, name, hi, name, count);
    return ddsl_keep(setup, where, count, 1, nodes);
}

ddsl_array ddsl_grid(ddsl_setup *setup, const char *where, const char *name, double count, double lo,
                     double hi, double spacing, double floor, double ceiling) {
    double first = lo < floor ? floor : lo, last = hi > ceiling ? ceiling : hi;
    if (isnan(first) || isnan(last))
        ddsl_refuse(
            setup, where,
            "the grid of %s has no end, because a transition that leads to %s is not a number (NaN) at an "
            "end of an earlier grid: rule that out with a domain, or set %s_min and %s_max",
            name, name, name, name);
    else if (!isfinite(last - first))
        ddsl_refuse(setup, where,
                    "the grid of %s would run from %g to %g: set %s_min and %s_max to finite numbers", name,
                    first, last, name, name);
    else if (lo >= hi)
        ddsl_refuse(setup, where, "the grid of %s is empty: %s_min = %.15g must be below %s_max = %.15g",
                    name, name, lo, name, hi);
    else if (first >= last)
        ddsl_refuse(
            setup, where,
            "the grid of %s is empty: %s_min = %.15g and %s_max = %.15g leave no room in its domain, from "
            "%.15g to %.15g",
            name, name, lo, name, hi, floor, ceiling);
    return ddsl_made(
        setup, where,
        (ddsl_recipe){.make = make_grid, .name = name, .numbers = {count, first, last, spacing}});
}

static double *draft_larger_grid(ddsl_setup *setup, const char *where, ddsl_array grid, int capacity) {
    if (grid.size < 1 || grid.columns != 1)
        ddsl_refuse(setup, where, "a grid must be a list of numbers");
    return ddsl_draft(setup, where, capacity, 1);
}

static ddsl_array make_grid_to_limits(ddsl_setup *setup, const char *where, const ddsl_recipe *recipe) {
    ddsl_array grid = recipe->source;
    double *nodes = draft_larger_grid(setup, where, grid, grid.size + DDSL_MAX_ADDED_NODES);
    int count =
        nodes ? ddsl_fill_to_limits(grid.size, grid.at, recipe->numbers[0], recipe->numbers[1], nodes) : 0;
    return ddsl_keep(setup, where, count, 1, nodes);
}

ddsl_array ddsl_grid_to_limits(ddsl_setup *setup, const char *where, ddsl_array grid, double floor,
                               double ceiling) {
    return ddsl_made(setup, where,
                     (ddsl_recipe){.make = make_grid_to_limits, .source = grid, .numbers = {floor, ceiling}});
}

/* What a grid gains for each number of a list. */
typedef enum { REFINE_AT_KINKS, REFINE_AT_POINTS, REFINE_AT_NODES } grid_refinement;

/* Inserts x into rising nodes, in place, unless it is outside them or within `margin` of a cell's width from
 * one of them. Returns the new count. */
static int insert_grid_node(int count, double *nodes, double x, double margin) {
    for (int i = 1; i < count; i++) {
        if (!(nodes[i - 1] < x && x < nodes[i]))
            continue;
        double fraction = (x - nodes[i - 1]) / (nodes[i] - nodes[i - 1]);
        if (margin > 0 && !(fraction > margin && fraction < 1 - margin))
            break;
        memmove(nodes + i + 1, nodes + i, (size_t)(count - i) * sizeof *nodes);
        nodes[i] = x;
        return count + 1;
    }
    return count;
}

static ddsl_array make_refined_grid(ddsl_setup *setup, const char *where, const ddsl_recipe *recipe) {
    ddsl_array grid = recipe->source, list = recipe->second_source;
    grid_refinement refinement = (grid_refinement)(int)recipe->numbers[0];
    /* Each number adds at most three nodes. A kink's are added while copying, so there are two buffers. */
    int count = grid.size, capacity = count + 3 * list.size;
    double *buffers = draft_larger_grid(setup, where, grid, 2 * capacity);
    if (!buffers)
        return ddsl_harmless_array();
    double *nodes = memcpy(buffers, grid.at, (size_t)count * sizeof *nodes);
    for (int i = 0; i < list.size; i++) {
        if (refinement != REFINE_AT_NODES) {
            double *other = nodes == buffers ? buffers + capacity : buffers;
            count = ddsl_fill_with_kink(count, nodes, list.at[i], other);
            nodes = other;
        }
        if (refinement != REFINE_AT_KINKS)
            count = insert_grid_node(count, nodes, list.at[i], refinement == REFINE_AT_NODES ? 0.01 : 0);
    }
    return ddsl_keep(setup, where, count, 1, nodes);
}

static ddsl_array refined_grid(ddsl_setup *setup, const char *where, ddsl_array grid,
                               grid_refinement refinement, int count, const double *numbers) {
    ddsl_array list = ddsl_keep(setup, where, count, 1, numbers);
    return ddsl_made(
        setup, where,
        (ddsl_recipe){
            .make = make_refined_grid, .source = grid, .second_source = list, .numbers = {refinement}});
}

ddsl_array ddsl_grid_with_kinks(ddsl_setup *setup, const char *where, ddsl_array grid, int count,
                                const double *kinks) {
    return refined_grid(setup, where, grid, REFINE_AT_KINKS, count, kinks);
}

ddsl_array ddsl_grid_with_points(ddsl_setup *setup, const char *where, ddsl_array grid, int count,
                                 const double *points) {
    return refined_grid(setup, where, grid, REFINE_AT_POINTS, count, points);
}

ddsl_array ddsl_grid_with_nodes(ddsl_setup *setup, const char *where, ddsl_array grid, int count,
                                const double *nodes) {
    return refined_grid(setup, where, grid, REFINE_AT_NODES, count, nodes);
}

ddsl_array ddsl_grid_with_kink(ddsl_setup *setup, const char *where, ddsl_array grid, double kink) {
    return ddsl_grid_with_kinks(setup, where, grid, 1, &kink);
}

ddsl_array ddsl_grid_with_point(ddsl_setup *setup, const char *where, ddsl_array grid, double point) {
    return ddsl_grid_with_points(setup, where, grid, 1, &point);
}

ddsl_array ddsl_grid_with_node(ddsl_setup *setup, const char *where, ddsl_array grid, double node) {
    return ddsl_grid_with_nodes(setup, where, grid, 1, &node);
}
