/* The sets and grids of a calibration. */
#include "grids/grids.h"
#include "core/core.h"

#include <math.h>

enum { GRID_MAX_NODES = 10000000 };

static ddsl_array make_linspace(ddsl_setup *setup, const char *where, const ddsl_recipe *recipe) {
    double first = recipe->numbers[0], last = recipe->numbers[1];
    if (!isfinite(last - first))
        ddsl_refuse(setup, where, "linspace needs finite ends, but they are %g and %g", first, last);
    int count =
        ddsl_whole_number(setup, where, "the count of linspace", "", recipe->numbers[2], 1, GRID_MAX_NODES);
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
    else if (to - from >= GRID_MAX_NODES)
        ddsl_refuse(setup, where, "the set {%.15g, ..., %.15g} is too large: the limit is %d members", first,
                    last, GRID_MAX_NODES);
    return ddsl_linspace(setup, where, from + 0.0, to + 0.0, to - from + 1); /* adding 0 turns -0 into 0 */
}

static ddsl_array make_grid(ddsl_setup *setup, const char *where, const ddsl_recipe *recipe) {
    const char *name = recipe->name;
    double lo = recipe->numbers[1], hi = recipe->numbers[2], spacing = recipe->numbers[3];
    int count =
        ddsl_whole_number(setup, where, "the grid size n_", name, recipe->numbers[0], 2, GRID_MAX_NODES);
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

static double *draft_larger_grid(ddsl_setup *setup, const char *where, ddsl_array grid) {
    if (grid.size < 1 || grid.columns != 1)
        ddsl_refuse(setup, where, "a grid must be a list of numbers");
    return ddsl_draft(setup, where, grid.size + DDSL_MAX_ADDED_NODES, 1);
}

static ddsl_array make_grid_to_limits(ddsl_setup *setup, const char *where, const ddsl_recipe *recipe) {
    ddsl_array grid = recipe->source;
    double *nodes = draft_larger_grid(setup, where, grid);
    int count =
        nodes ? ddsl_fill_to_limits(grid.size, grid.at, recipe->numbers[0], recipe->numbers[1], nodes) : 0;
    return ddsl_keep(setup, where, count, 1, nodes);
}

ddsl_array ddsl_grid_to_limits(ddsl_setup *setup, const char *where, ddsl_array grid, double floor,
                               double ceiling) {
    return ddsl_made(setup, where,
                     (ddsl_recipe){.make = make_grid_to_limits, .source = grid, .numbers = {floor, ceiling}});
}

static ddsl_array make_grid_with_kink(ddsl_setup *setup, const char *where, const ddsl_recipe *recipe) {
    ddsl_array grid = recipe->source;
    double *nodes = draft_larger_grid(setup, where, grid);
    int count = nodes ? ddsl_fill_with_kink(grid.size, grid.at, recipe->numbers[0], nodes) : 0;
    return ddsl_keep(setup, where, count, 1, nodes);
}

ddsl_array ddsl_grid_with_kink(ddsl_setup *setup, const char *where, ddsl_array grid, double kink) {
    return ddsl_made(setup, where,
                     (ddsl_recipe){.make = make_grid_with_kink, .source = grid, .numbers = {kink}});
}

static ddsl_array make_grid_with_point(ddsl_setup *setup, const char *where, const ddsl_recipe *recipe) {
    ddsl_array grid = recipe->source;
    double *nodes = draft_larger_grid(setup, where, grid), point = recipe->numbers[0];
    int count = 0;
    for (int i = 0; nodes && i < grid.size; i++) {
        if (i && grid.at[i - 1] < point && point < grid.at[i])
            nodes[count++] = point;
        nodes[count++] = grid.at[i];
    }
    return ddsl_keep(setup, where, count, 1, nodes);
}

ddsl_array ddsl_grid_with_point(ddsl_setup *setup, const char *where, ddsl_array grid, double point) {
    ddsl_array kinked = ddsl_grid_with_kink(setup, where, grid, point);
    return ddsl_made(setup, where,
                     (ddsl_recipe){.make = make_grid_with_point, .source = kinked, .numbers = {point}});
}

static ddsl_array make_grid_with_node(ddsl_setup *setup, const char *where, const ddsl_recipe *recipe) {
    ddsl_array grid = recipe->source;
    double *nodes = draft_larger_grid(setup, where, grid);
    int count = 0;
    for (int i = 0; nodes && i < grid.size; i++) {
        double along = i ? (recipe->numbers[0] - grid.at[i - 1]) / (grid.at[i] - grid.at[i - 1]) : 0;
        if (along > 0.01 && along < 0.99)
            nodes[count++] = recipe->numbers[0];
        nodes[count++] = grid.at[i];
    }
    return ddsl_keep(setup, where, count, 1, nodes);
}

ddsl_array ddsl_grid_with_node(ddsl_setup *setup, const char *where, ddsl_array grid, double node) {
    return ddsl_made(setup, where,
                     (ddsl_recipe){.make = make_grid_with_node, .source = grid, .numbers = {node}});
}
