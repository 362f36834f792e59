/* Places the nodes of a grid, and finds a point's position among them. A graded grid has x = lo + (hi -
 * lo)*(i/(n - 1))^spacing. */
#include "ddsl/members.h"
#include "grids/grids.h"
#include "maths/maths.h"

#include <string.h>

/* The typical magnitude of a number on a grid with these ends. */
static double unit_of_range(double first, double last) {
    return (last - first) / 100;
}

/* A slope across a narrower cell would be mostly rounding error. */
static double narrowest_cell(double x, double unit) {
    return 1e-11 * (fabs(x) > unit ? fabs(x) : unit);
}

void ddsl_fill_even(int count, double first, double last, double *nodes) {
    for (int i = 1; i < count - 1; i++)
        nodes[i] = first + (last - first) * i / (count - 1);
    nodes[count - 1] = last;
    nodes[0] = first;
}

static double graded_fraction(int i, int cells, double power) {
    double fraction = (double)i / cells;
    if (power == 2 || power == 3)
        return fraction * fraction * (power == 3 ? fraction : 1);
    return pow(fraction, power);
}

/* Evenly spaced in sign(x)*|x|^(1/power), with a node at 0 where the range and the count allow one. */
static void fill_around_zero(int count, double lo, double hi, double power, double *nodes) {
    double first = copysign(pow(fabs(lo), 1 / power), lo), last = copysign(pow(fabs(hi), 1 / power), hi);
    if (lo < 0 && hi > 0 && count > 2) {
        int zero = (int)fmin(fmax(round((count - 1) * first / (first - last)), 1), count - 2);
        for (int i = 0; i < count; i++)
            nodes[i] = i < zero ? lo * graded_fraction(zero - i, zero, power)
                                : hi * graded_fraction(i - zero, count - 1 - zero, power);
        return;
    }
    ddsl_fill_even(count, first, last, nodes);
    for (int i = 0; i < count; i++)
        nodes[i] = copysign(pow(fabs(nodes[i]), power), nodes[i]);
}

/* A range that is not positive has no logarithm, so there it is unit + x - lo that is geometric. */
static void fill_geometric(int count, double lo, double hi, double *nodes) {
    double unit = unit_of_range(lo, hi);
    ddsl_fill_even(count, lo > 0 ? log(lo) : 0, lo > 0 ? log(hi) : log1p((hi - lo) / unit), nodes);
    for (int i = 0; i < count; i++)
        nodes[i] = lo > 0 ? exp(nodes[i]) : lo + unit * expm1(nodes[i]);
}

/* Widens cells that are too narrow, from each end in turn. False unless the nodes then rise strictly. */
static bool separate_nodes(int count, double unit, double *nodes) {
    double widest = 0.5 * (nodes[count - 1] - nodes[0]) / (count - 1);
    for (int i = 1; i < count - 1; i++) {
        double cell = narrowest_cell(nodes[i - 1], unit),
               least = nodes[i - 1] + (cell < widest ? cell : widest);
        if (!(nodes[i] >= least))
            nodes[i] = least;
    }
    for (int i = count - 2; i > 0; i--) {
        double cell = narrowest_cell(nodes[i], unit),
               most = nodes[i + 1] - 0.5 * (cell < widest ? cell : widest);
        if (nodes[i] > most)
            nodes[i] = most;
    }
    for (int i = 1; i < count; i++)
        if (!(nodes[i] > nodes[i - 1]))
            return false;
    return true;
}

bool ddsl_fill_grid(int count, double lo, double hi, double spacing, double *nodes) {
    if (spacing == 1 || spacing == -1)
        ddsl_fill_even(count, lo, hi, nodes);
    else if (spacing == 0)
        fill_geometric(count, lo, hi, nodes);
    else if (spacing < 0)
        fill_around_zero(count, lo, hi, -spacing, nodes);
    else
        for (int i = 0; i < count; i++)
            nodes[i] = lo + (hi - lo) * graded_fraction(i, count - 1, spacing);
    nodes[0] = lo;
    nodes[count - 1] = hi;
    return separate_nodes(count, spacing == 0 && lo > 0 ? 0 : unit_of_range(lo, hi), nodes);
}

/* Fills [from, to), finest at `from`, and returns the count. */
static int fill_gap(double from, double to, double neighbouring_cell, double unit, double *nodes) {
    double most_cells = sqrt((to - from) / narrowest_cell(fmax(fabs(from), fabs(to)), unit));
    int cells =
        (int)fmax(1, fmin(fmin((to - from) / neighbouring_cell, most_cells), DDSL_MAX_ADDED_NODES / 2.0));
    for (int i = 0; i < cells; i++)
        nodes[i] = from + (to - from) * graded_fraction(i, cells, 2);
    return cells;
}

int ddsl_fill_to_limits(int count, const double *grid, double lowest, double highest, double *nodes) {
    double first = grid[0], last = grid[count - 1], unit = unit_of_range(first, last);
    bool down = isfinite(lowest) && lowest < first;
    bool up = highest > last && highest - last <= 10 * (last - first);
    /* An end that misses its limit only by rounding moves onto the limit, and leaves no sliver of a cell. */
    int filled = 0;
    if (down && first - lowest >= narrowest_cell(first, unit))
        filled = fill_gap(lowest, first, count > 1 ? grid[1] - first : INFINITY, unit, nodes);
    memcpy(nodes + filled, grid, (size_t)count * sizeof *nodes);
    filled += count;
    if (up && highest - last >= narrowest_cell(last, unit))
        filled += fill_gap(last, highest, last - grid[count - 2], unit, nodes + filled - 1);
    if (down)
        nodes[0] = lowest;
    if (up)
        nodes[filled - 1] = highest;
    return filled;
}

int ddsl_fill_with_kink(int count, const double *grid, double kink, double *nodes) {
    double side = narrowest_cell(kink, unit_of_range(grid[0], grid[count - 1]));
    double clear_from = kink - 1.5 * side, clear_to = kink + 1.5 * side;
    int filled = 0, i = 0;
    if (grid[0] < clear_from && clear_to < grid[count - 1]) {
        while (grid[i] < clear_from)
            nodes[filled++] = grid[i++];
        nodes[filled++] = kink - side;
        nodes[filled++] = kink + side;
        while (grid[i] <= clear_to)
            i++;
    }
    while (i < count)
        nodes[filled++] = grid[i++];
    return filled;
}

DDSL_INLINE double even_position(double first, double per_step, int size, double x) {
    double steps = (x - first) * per_step;
    double nearest =
        (steps + 0x1.8p52) - 0x1.8p52; /* rounds, also where vectors have no instruction for it */
    bool is_member = fabs(steps - nearest) <= DDSL_MEMBER_TOLERANCE && nearest >= 0 && nearest < size;
    return ddsl_ifelse(is_member, nearest, -1);
}

double ddsl_position(const ddsl_array *members, double x) {
    if (members->per_step > 0)
        return even_position(members->at[0], members->per_step, members->size, x);
    return ddsl_position_in_list(members->size, members->at, x);
}

DDSL_CLONES static void even_positions(double first, double per_step, int size, int n, const double *x,
                                       double *restrict positions) {
    for (int i = 0; i < n; i++)
        positions[i] = even_position(first, per_step, size, x[i]);
}

void ddsl_position_block(const ddsl_array *members, int n, const double *x, double *positions) {
    if (members->per_step > 0)
        even_positions(members->at[0], members->per_step, members->size, n, x, positions);
    else
        for (int i = 0; i < n; i++)
            positions[i] = ddsl_position(members, x[i]);
}

double ddsl_cell(const ddsl_array *nodes, double x) {
    double steps = (x - nodes->at[0]) * nodes->per_step;
    int guess = steps > 0 && steps < nodes->size - 1 ? (int)steps : 0;
    if (nodes->per_step > 0 && nodes->at[guess] <= x && x < nodes->at[guess + 1])
        return guess;
    return ddsl_locate(nodes->at, nodes->size - 1, x);
}

void ddsl_cell_block(const ddsl_array *nodes, int n, const double *x, double *cells) {
    for (int i = 0; i < n; i++)
        cells[i] = ddsl_cell(nodes, x[i]);
}
