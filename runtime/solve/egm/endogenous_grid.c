/* Builds the endogenous grid of a line: its candidate choices (a, c, W(a)), in the order of a.
 *
 * Nodes of the grid of a, and inserted nodes, meet the Euler equation. At a borrowing limit, a ceiling or a
 * jump of W the equation is an inequality, so a constrained segment is added, along which a is fixed and c
 * varies. A run of joined candidates begins and ends with such a segment. */
#include "maths/maths.h"
#include "solve/egm/egm.h"

#include <string.h>

/* The cells that one merged segment may cover. */
enum { LEAST_MERGED_CELLS = 16, MOST_MERGED_CELLS = 256 };

typedef struct {
    ddsl_line *line;
    const ddsl_egm_limits *limits;
    ddsl_endogenous_grid *grid;
    int remaining; /* nodes that are still to be added */
    bool open;     /* the last candidate can be joined to the next */
    bool satiated; /* the previous node has W' = 0, and so an infinite control */
} egm_builder;

static bool has_capacity(egm_builder *builder, int count) {
    if (builder->grid->count + count > builder->grid->capacity)
        ddsl_line_error(builder->line, DDSL_TOO_IRREGULAR, NAN);
    return !builder->line->error.kind;
}

static void append_node(egm_builder *builder, double a, double control, double value) {
    ddsl_endogenous_grid *grid = builder->grid;
    if (!has_capacity(builder, 1))
        return;
    grid->a[grid->count] = a;
    grid->control[grid->count] = control;
    grid->value[grid->count++] = value;
}

static double span_of_a(const egm_builder *builder) {
    const ddsl_array *a = builder->line->fill->table->nodes;
    return a->at[a->size - 1] - a->at[0];
}

/* Appends the nodes strictly between two controls, at one `a`. They are densest at `dense`, or else at both
 * ends. Linear spending needs none. */
static void append_between(egm_builder *builder, double a, double value, double from, double to, double dense,
                           int count) {
    for (int i = 1; !builder->line->fill->plan->egm.linear_spending && i < count; i++) {
        double t = (double)i / count;
        double fraction = dense == from ? t * t * t
                          : dense == to ? 1 - (1 - t) * (1 - t) * (1 - t)
                                        : t * t * (3 - 2 * t);
        append_node(builder, a, from + (to - from) * fraction, value);
    }
}

/* Begins a run with the constrained segment at a lower limit `a`, up to `control`, which is not appended. */
static void begin_run(egm_builder *builder, double a, double control, double value) {
    double least = builder->limits->least_control;
    double from = isfinite(least) ? least : control - 1e3 * span_of_a(builder);
    double to = fmin(control, builder->limits->greatest_control);
    builder->open = true;
    if (from < control) {
        append_node(builder, a, from, value);
        append_between(builder, a, value, from, to, isfinite(least) ? NAN : to,
                       builder->grid->count == 1 ? DDSL_MAIN_SEGMENT_NODES : DDSL_SIDE_SEGMENT_NODES);
    }
}

/* Ends a run with the constrained segment at its last `a`, along which all further cash is spent. */
static void end_run(egm_builder *builder, int curved_nodes) {
    ddsl_endogenous_grid *grid = builder->grid;
    if (!builder->open || !grid->count)
        return;
    builder->open = false;
    double a = grid->a[grid->count - 1];
    double value = grid->value[grid->count - 1];
    double from = grid->control[grid->count - 1];
    double greatest = builder->limits->greatest_control;
    double to = isfinite(greatest) ? greatest : from + 4 * span_of_a(builder);
    if (to > from) {
        append_between(builder, a, value, from, to, from, curved_nodes);
        append_node(builder, a, to, value);
    }
}

/* Where W' = 0, more saving adds nothing. So only the lowest such node is a candidate, with all further cash
 * spent. */
static void add_satiated_node(egm_builder *builder, double a, double value) {
    /* Where W is so irregular that the constrained segments would not fit, the node is skipped. */
    int cost = builder->line->fill->plan->egm.linear_spending
                   ? 4
                   : 2 * DDSL_SIDE_SEGMENT_NODES + DDSL_MAIN_SEGMENT_NODES;
    int reserve = builder->remaining + builder->line->fill->inserted_counts[builder->line->number] + 2 * cost;
    if (builder->satiated || (builder->open && builder->grid->count + reserve > builder->grid->capacity))
        return;
    const ddsl_endogenous_grid *grid = builder->grid;
    bool is_dominated =
        grid->count && builder->line->fill->with_values && value <= grid->value[grid->count - 1];
    end_run(builder, is_dominated ? DDSL_MAIN_SEGMENT_NODES : DDSL_SIDE_SEGMENT_NODES);
    if (is_dominated) {
        builder->satiated = true;
        return;
    }
    double control = isfinite(builder->limits->least_control) ? builder->limits->least_control : 0;
    begin_run(builder, a, control, value);
    append_node(builder, a, control, value);
    /* If W' = 0 on the rest of the line too, this segment gets the capacity of all those nodes. */
    const ddsl_fill *fill = builder->line->fill;
    bool to_the_end = builder->line->controls[fill->node_count / 2] == INFINITY &&
                      builder->grid->count == 1 && builder->line->controls[fill->node_count - 1] == INFINITY;
    end_run(builder, DDSL_MAIN_SEGMENT_NODES + (to_the_end ? fill->node_count : 0));
    builder->satiated = true;
}

static void add_candidate(egm_builder *builder, ddsl_node_kind kind, double a, double control, double value) {
    if (value == -INFINITY && kind != DDSL_LIMIT_NODE) {
        end_run(builder, DDSL_SIDE_SEGMENT_NODES);
        builder->satiated = false;
        return;
    }
    if (isnan(control)) {
        ddsl_line_error(builder->line, DDSL_NOT_A_NUMBER, a);
    } else if (control == INFINITY && !isfinite(builder->limits->greatest_control)) {
        add_satiated_node(builder, a, value);
    } else {
        control = fmax(fmin(control, DDSL_SATED), -DDSL_SATED);
        if (!builder->open)
            begin_run(builder, a, control, value);
        append_node(builder, a, control, value);
        builder->satiated = false;
    }
    if (kind == DDSL_NODE_BEFORE_JUMP) {
        end_run(builder, DDSL_SIDE_SEGMENT_NODES);
        builder->satiated = false;
    }
}

/* Copies nodes to the end of the endogenous grid. True if all have a bounded control and a finite value. */
DDSL_CLONES static bool copy_nodes(int n, const double *a, const double *control, const double *value,
                                   double *restrict to_a, double *restrict to_control,
                                   double *restrict to_value) {
    long irregular = 0;
    for (int i = 0; i < n; i++) {
        to_a[i] = a[i];
        to_control[i] = control[i];
        to_value[i] = value[i];
        irregular |= !(fabs(control[i]) < DDSL_SATED) | !(fabs(value[i]) < INFINITY);
    }
    return !irregular;
}

DDSL_CLONES static bool all_satiated(int n, const double *control, const double *value) {
    long other = 0;
    for (int i = 0; i < n; i++)
        other |= !(control[i] + value[i] == INFINITY);
    return !other;
}

static void copy_grid_nodes(egm_builder *builder, int first, int end) {
    const ddsl_line *line = builder->line;
    const double *a = line->fill->table->nodes->at;
    const double *value = line->fill->with_values ? line->values : a; /* any finite numbers will do */
    ddsl_endogenous_grid *grid = builder->grid;
    while (first < end) {
        int count = !builder->open && !builder->satiated ? 1
                    : end - first < DDSL_BLOCK           ? end - first
                                                         : DDSL_BLOCK;
        const double *control = line->controls + first;
        int at = grid->count, remaining = builder->remaining;
        if (builder->open && at + count <= grid->capacity &&
            copy_nodes(count, a + first, control, value + first, grid->a + at, grid->control + at,
                       grid->value + at))
            grid->count += count;
        else if (!builder->satiated || !all_satiated(count, control, value + first))
            for (int i = 0; i < count; i++, builder->remaining--)
                add_candidate(builder, DDSL_PLAIN_NODE, a[first + i], control[i], value[first + i]);
        first += count;
        builder->remaining = remaining - count;
    }
}

DDSL_INLINE bool is_on_chord(const double *a, const double *control, int i, int last) {
    double miss = (control[i] - control[0]) * (a[last] - a[0]) - (control[last] - control[0]) * (a[i] - a[0]);
    return fabs(miss) <= 3e-14 * control[last] * (a[last] - a[0]);
}

DDSL_CLONES static bool all_on_chord(const double *a, const double *control, int last) {
    long off = 0;
    for (int i = 0; i < last; i++)
        off |= !is_on_chord(a, control, i, last);
    return !off;
}

/* Over how many cells from this node c(a) is linear, to rounding error. The control may grow at most
 * fourfold, or merged_segments_hold could not verify the value. */
static int collinear_cells(const double *a, const double *control, int most) {
    int cells = 0;
    for (int last = LEAST_MERGED_CELLS; last <= most && last <= MOST_MERGED_CELLS; last *= 2) {
        if (!is_on_chord(a, control, last / 2, last) || !(control[last] < 4 * control[0]))
            break;
        cells = last;
    }
    while (cells && !all_on_chord(a, control, cells))
        cells = cells > LEAST_MERGED_CELLS ? cells / 2 : 0;
    return cells;
}

/* Adds the nodes up to the end of the last collinear run, without the inner nodes of such runs, and returns
 * the next node. Without risk in income, a policy is linear between its kinks. */
static int merge_collinear(egm_builder *builder, int first, int end) {
    const double *a = builder->line->fill->table->nodes->at;
    ddsl_endogenous_grid *grid = builder->grid;
    /* Each miss skips further, so that a curved policy costs only a few tests. */
    for (int from = first, cells, skip = 0; from + LEAST_MERGED_CELLS < end; from += cells + skip) {
        cells = collinear_cells(a + from, builder->line->controls + from, end - 1 - from);
        skip = cells ? 0 : skip + skip / 2 + LEAST_MERGED_CELLS;
        if (!cells)
            continue;
        copy_grid_nodes(builder, first, from + 1);
        first = from + 1;
        if (!builder->open ||
            (builder->line->fill->with_values && !isfinite(builder->line->values[from + cells])))
            continue;
        grid->merged_at[grid->merged_count++] = grid->count - 1;
        builder->remaining -= cells - 1;
        copy_grid_nodes(builder, from + cells, from + cells + 1);
        first = from + cells + 1;
    }
    return first;
}

static void add_grid_nodes(egm_builder *builder, int first, int end, bool ends_grid) {
    ddsl_endogenous_grid *grid = builder->grid;
    if (grid->takes_shortcuts)
        first = merge_collinear(builder, first, end);
    if (grid->takes_shortcuts && ends_grid && end - first > 2 * LEAST_MERGED_CELLS) {
        /* A few nodes are copied, so that the pieces of the uncopied ones start on a cache line. */
        copy_grid_nodes(builder, first, first + 1);
        int more = (9 - grid->count % 8) % 8;
        copy_grid_nodes(builder, first + 1, first + 1 + more);
        first += 1 + more;
        grid->uncopied = builder->open && grid->count + end - first <= grid->capacity ? end - first : 0;
    }
    if (!grid->uncopied)
        copy_grid_nodes(builder, first, end);
}

/* Where a control meets its bound the policy has a kink, which needs a node of its own. */
static void insert_kink(ddsl_endogenous_grid *grid, double kink) {
    for (int i = 1; i < grid->count && grid->count < grid->capacity; i++) {
        if (!((grid->control[i - 1] - kink) * (grid->control[i] - kink) < 0))
            continue;
        double t = (kink - grid->control[i - 1]) / (grid->control[i] - grid->control[i - 1]);
        double *arrays[] = {grid->a, grid->value, grid->control};
        for (int k = 0; k < 3; k++) {
            double *array = arrays[k];
            memmove(array + i + 1, array + i, sizeof(double) * (size_t)(grid->count - i));
            if (array[i - 1] > -INFINITY)
                array[i] = array[i - 1] + t * (array[i] - array[i - 1]);
        }
        grid->control[i] = kink;
        grid->count++;
    }
}

/* At a kink of W, `a` is fixed while the control varies, as at a limit. Spending that is not linear needs
 * nodes there. */
static void divide_kink_cells(ddsl_endogenous_grid *grid, double span) {
    for (int i = grid->count - 1;
         i > 0 && grid->count + DDSL_SIDE_SEGMENT_NODES + DDSL_MAX_EGM_KINKS <= grid->capacity; i--) {
        double width = grid->a[i] - grid->a[i - 1];
        double from = grid->control[i - 1];
        double to = grid->control[i];
        if (!(width > 0 && width <= 1e-10 * (span + fabs(grid->a[i])) && to - from > 1e-3 * fabs(to) &&
              to < DDSL_SATED))
            continue;
        double *arrays[] = {grid->a, grid->value, grid->control};
        for (int k = 0; k < 3; k++) {
            double *array = arrays[k] + i;
            memmove(array + DDSL_SIDE_SEGMENT_NODES, array, sizeof(double) * (size_t)(grid->count - i));
            for (int j = 0; j < DDSL_SIDE_SEGMENT_NODES; j++)
                array[j] = k < 2 ? array[0] : from + (to - from) * (j + 1) / (DDSL_SIDE_SEGMENT_NODES + 1);
        }
        grid->count += DDSL_SIDE_SEGMENT_NODES;
    }
}

void ddsl_build_endogenous_grid(ddsl_line *line, const ddsl_egm_limits *limits, ddsl_endogenous_grid *grid) {
    const ddsl_fill *fill = line->fill;
    egm_builder builder = {line,  limits, grid, fill->node_count + fill->inserted_counts[line->number],
                           false, false};
    const ddsl_inserted_node *inserted = fill->inserted + line->number * fill->inserted_capacity;
    int taken = 0;
    for (int i = 0; i < fill->inserted_counts[line->number]; i++) {
        add_grid_nodes(&builder, taken, inserted[i].before, false);
        taken = inserted[i].before;
        add_candidate(&builder, inserted[i].kind, inserted[i].a, inserted[i].control, inserted[i].value);
    }
    bool has_ceiling = fill->table->nodes->at[fill->node_count - 1] >= limits->greatest_a;
    add_grid_nodes(&builder, taken, fill->node_count, !has_ceiling);
    if (has_ceiling)
        end_run(&builder, DDSL_MAIN_SEGMENT_NODES);
    grid->ends_at_limit = !builder.open && isfinite(limits->greatest_control);
    if (!fill->plan->egm.linear_spending)
        divide_kink_cells(grid, span_of_a(&builder));
    for (int k = 0; k < fill->plan->egm.kink_count; k++)
        insert_kink(grid, limits->kinks[k]);
}
