/* Finds the discontinuities of the continuation value W(a): where it becomes -inf, jumps, or stops rising.
 *
 * The Euler equation does not hold at such a point, and yet the best choice is often exactly there. So the
 * cells whose rise in W stands out are subdivided until the point is known to about rounding error, and nodes
 * are inserted on its sides. endogenous_grid.c treats those like borrowing limits. */
#include "maths/maths.h"
#include "solve/egm/egm.h"

#include <float.h>

/* Each narrowing evaluates SUBDIVISIONS points, and keeps one of the intervals between them. */
enum { SUBDIVISIONS = 16, NARROWINGS = 9 };

typedef struct {
    double a, control, value;
} egm_point;

void ddsl_egm_place_inserted_nodes(ddsl_layout *layout, ddsl_fill *fill) {
    const ptrdiff_t lines = fill->table->line_count;
    fill->inserted = ddsl_place(layout, lines * fill->inserted_capacity, sizeof(ddsl_inserted_node));
    fill->inserted_counts = ddsl_place(layout, lines, sizeof(int));
}

static int insertions_left(const ddsl_line *line) {
    return line->fill->inserted_capacity - line->fill->inserted_counts[line->number];
}

static void insert_node(ddsl_line *line, int before, ddsl_node_kind kind, egm_point point) {
    const ddsl_fill *fill = line->fill;
    if (insertions_left(line) > 0)
        fill->inserted[line->number * fill->inserted_capacity + fill->inserted_counts[line->number]++] =
            (ddsl_inserted_node){before, kind, point.a, point.control, point.value};
    else
        ddsl_line_error(line, DDSL_TOO_IRREGULAR, point.a);
}

static egm_point computed_point(const ddsl_line *line, int node) {
    return (egm_point){line->fill->table->nodes->at[node], line->controls[node], line->values[node]};
}

/* Evaluates W and c between the nodes. The kernel for nodes may interpolate intermediate tables where the
 * kernel for other points does not, so the two differ a little. That is no jump, so results are shifted by
 * the relative difference, which is linear in `a`: `at_start` of the cell, with slope `change`. */
typedef struct {
    ddsl_line *line;
    egm_point at_start, change;
    double size; /* of W in the cell, which keeps a difference relative where W passes through 0 */
} cell_evaluator;

static void evaluate_in_cell(const cell_evaluator *evaluator, int n, const double *a, egm_point *points) {
    double control[DDSL_BLOCK];
    double value[DDSL_BLOCK];
    ddsl_egm_evaluate(evaluator->line, n, a, control, value);
    for (int i = 0; i < n; i++) {
        double beyond = a[i] - evaluator->at_start.a;
        points[i] = (egm_point){
            a[i], control[i] * (1 + evaluator->at_start.control + evaluator->change.control * beyond),
            value[i] + ddsl_weigh(isfinite(value[i]),
                                  (evaluator->size + fabs(value[i])) *
                                      (evaluator->at_start.value + evaluator->change.value * beyond))};
    }
}

static egm_point evaluate_one_point(const cell_evaluator *evaluator, double a) {
    egm_point point;
    evaluate_in_cell(evaluator, 1, &a, &point);
    return point;
}

/* An end whose difference is not finite takes the difference at the other end. */
static void join_differences(const double *ends, double width, double *at_start, double *change) {
    *at_start = isfinite(ends[0]) ? ends[0] : isfinite(ends[1]) ? ends[1] : 0;
    *change = isfinite(ends[1]) && width > 0 ? (ends[1] - *at_start) / width : 0;
}

/* An evaluator for points between two nodes, or near one. Its differences are relative, as W may be huge at
 * either end. */
static cell_evaluator evaluator_between(ddsl_line *line, int first, int last) {
    const ddsl_fill *fill = line->fill;
    const egm_point computed[] = {computed_point(line, first), computed_point(line, last)};
    cell_evaluator evaluator = {.line = line, .at_start.a = computed[0].a};
    if (!fill->plan->egm.step_on_grid[fill->next_kind])
        return evaluator;
    egm_point evaluated[2];
    double values[2], controls[2];
    evaluate_in_cell(&evaluator, 2, (const double[]){computed[0].a, computed[1].a}, evaluated);
    double sizes[] = {fabs(evaluated[0].value), fabs(evaluated[1].value)};
    evaluator.size =
        evaluated[0].value * evaluated[1].value > 0 ? fmin(sizes[0], sizes[1]) : sizes[0] + sizes[1];
    evaluator.size = isfinite(evaluator.size) ? evaluator.size : fmin(fmin(sizes[0], sizes[1]), DBL_MAX);
    for (int i = 0; i < 2; i++) {
        values[i] = (computed[i].value - evaluated[i].value) / (evaluator.size + sizes[i]);
        controls[i] = computed[i].control / evaluated[i].control - 1;
        controls[i] = isfinite(values[i]) && fabs(controls[i]) < 0.5 ? controls[i] : NAN;
    }
    join_differences(values, computed[1].a - computed[0].a, &evaluator.at_start.value,
                     &evaluator.change.value);
    join_differences(controls, computed[1].a - computed[0].a, &evaluator.at_start.control,
                     &evaluator.change.control);
    return evaluator;
}

/* Shrinks [*left, *right] around the step in W that differs most from the slope `trend`. False once no step
 * differs by `least`. */
static bool narrow_to_discontinuity(const cell_evaluator *evaluator, egm_point *left, egm_point *right,
                                    double trend, double least) {
    double whole = 0;
    for (int round = 0; round < NARROWINGS; round++) {
        double a[SUBDIVISIONS];
        egm_point points[SUBDIVISIONS + 2] = {*left};
        for (int i = 0; i < SUBDIVISIONS; i++)
            a[i] = left->a + (right->a - left->a) * (i + 1) / (SUBDIVISIONS + 1);
        ddsl_fill_error before = evaluator->line->error;
        evaluate_in_cell(evaluator, SUBDIVISIONS, a, points + 1);
        /* A constraint allows for rounding, so a formula may be NaN in a sliver at its boundary. */
        if (round >= NARROWINGS - 2 && evaluator->line->error.kind != before.kind) {
            evaluator->line->error = before;
            return true;
        }
        points[SUBDIVISIONS + 1] = *right;
        double largest = -1;
        for (int i = 0; i <= SUBDIVISIONS; i++) {
            double step =
                fabs(points[i + 1].value - points[i].value - trend * (points[i + 1].a - points[i].a));
            if (step > largest) {
                largest = step;
                *left = points[i];
                *right = points[i + 1];
            }
        }
        /* A table of values holds a jump as a ramp between the two nodes of a kink. */
        if (least > 0 && round >= NARROWINGS - 3 && largest < 0.9 * whole) {
            *left = points[0];
            *right = points[SUBDIVISIONS + 1];
            return true;
        }
        whole = largest;
        if (largest < least)
            return false;
    }
    return true;
}

/* A choice that stays at a discontinuity must not cross it when cash - spending is rounded. So the point
 * moves a little towards `node`, and onto it if that is one of the two nodes of a kink. */
static egm_point clear_of_discontinuity(const ddsl_line *line, egm_point point, double node) {
    const ddsl_array *grid = line->fill->table->nodes;
    double margin = 1e-11 * (2 * fabs(point.a) + grid->at[grid->size - 1] - grid->at[0]);
    point.a = node < point.a ? fmax(point.a - margin, node) : fmin(point.a + margin, node);
    return point;
}

/* Inserts the lowest feasible point, and then `count` more on the way up to `top`. */
static void insert_lower_limit(const cell_evaluator *evaluator, int before, egm_point limit_point,
                               egm_point top, int count) {
    ddsl_line *line = evaluator->line;
    double least = ddsl_egm_limits_of(line).least_control;
    if (isfinite(top.control) && limit_point.control - least <= 1e-6 * (top.control - least))
        insert_node(line, before, DDSL_LIMIT_NODE, (egm_point){limit_point.a, least, -INFINITY});
    else
        insert_node(line, before, DDSL_PLAIN_NODE, limit_point);
    if (count <= 0 || top.a - limit_point.a <= 1e-6 * fabs(limit_point.a))
        return;
    double a[DDSL_BLOCK];
    egm_point points[DDSL_BLOCK];
    for (int i = 0; i < count; i++)
        a[i] = limit_point.a + (top.a - limit_point.a) * pow((i + 1.0) / (count + 1), 2);
    evaluate_in_cell(evaluator, count, a, points);
    for (int i = 0; i < count; i++)
        insert_node(line, before, DDSL_PLAIN_NODE, points[i]);
}

/* Where W overflows to -inf there is no true limit, and one put there would rise with each period. The
 * natural limit is found instead by extrapolating c(a) linearly from the next two nodes down to the least
 * control. */
static bool insert_limit_below_overflow(ddsl_line *line, int node) {
    double least = ddsl_egm_limits_of(line).least_control;
    int regular = node;
    while (regular + 1 < line->fill->node_count && line->values[regular] < -1e280)
        regular++;
    if (regular + 1 >= line->fill->node_count)
        return false;
    egm_point low = computed_point(line, regular), high = computed_point(line, regular + 1);
    double limit = low.a - (low.control - least) * (high.a - low.a) / (high.control - low.control);
    if (!(limit < low.a))
        return false;
    limit = fmax(limit, line->fill->table->nodes->at[0]);
    /* The slope of W overflows before W does. */
    for (int i = node; i < regular; i++)
        line->controls[i] =
            least + (low.control - least) * (computed_point(line, i).a - limit) / (low.a - limit);
    insert_node(line, node, DDSL_LIMIT_NODE, (egm_point){limit, least, -INFINITY});
    return true;
}

static void find_limit(ddsl_line *line, int cell) {
    const cell_evaluator evaluator = evaluator_between(line, cell, cell + 1);
    egm_point left = computed_point(line, cell);
    egm_point right = computed_point(line, cell + 1);
    egm_point top = right;
    if (left.value > -INFINITY) {
        narrow_to_discontinuity(&evaluator, &left, &right, 0, -INFINITY);
        insert_node(line, cell + 1, DDSL_PLAIN_NODE,
                    clear_of_discontinuity(line, left, computed_point(line, cell).a));
        return;
    }
    /* Most often the limit is the node itself. */
    right = evaluate_one_point(&evaluator,
                               left.a + fmax(1e-10 * (top.a - left.a), 4 * DBL_EPSILON * fabs(left.a)));
    if (right.value > -INFINITY) {
        insert_lower_limit(&evaluator, cell + 1, (egm_point){left.a, right.control, right.value}, top, 0);
        return;
    }
    right = top;
    narrow_to_discontinuity(&evaluator, &left, &right, 0, -INFINITY);
    if (right.value < -1e250 && insert_limit_below_overflow(line, cell + 1))
        return;
    /* The policy bends most just above a natural limit, where the grid was not made dense. */
    int count = insertions_left(line) > 16 ? 10 : 3;
    insert_lower_limit(&evaluator, cell + 1, clear_of_discontinuity(line, right, top.a), top,
                       insertions_left(line) > 8 ? count : 0);
}

/* Where the grid's lower end is not a limit, seeks the natural limit below the grid. */
static void find_limit_below_grid(ddsl_line *line) {
    const cell_evaluator evaluator = evaluator_between(line, 0, 0);
    const ddsl_array *grid = line->fill->table->nodes;
    egm_point top = computed_point(line, 0);
    double span = grid->at[grid->size - 1] - top.a;
    double a[SUBDIVISIONS];
    egm_point points[SUBDIVISIONS];
    for (int i = 0; i < SUBDIVISIONS; i++)
        a[i] = top.a - (i ? span * pow(4, i - SUBDIVISIONS + 6) : 1e-12 * (span + fabs(top.a)));
    int feasible = 0;
    while (feasible < SUBDIVISIONS &&
           (points[feasible] = evaluate_one_point(&evaluator, a[feasible])).value > -INFINITY)
        feasible++;
    if (feasible == 0)
        return;
    egm_point limit_point = points[feasible - 1];
    if (feasible < SUBDIVISIONS) {
        narrow_to_discontinuity(&evaluator, &points[feasible], &limit_point, 0, -INFINITY);
        insert_lower_limit(&evaluator, 0, clear_of_discontinuity(line, limit_point, top.a), top,
                           insertions_left(line) - 4);
    } else if (limit_point.control == INFINITY) {
        ddsl_line_error(line, DDSL_UNBOUNDED, NAN);
    } else {
        for (int i = SUBDIVISIONS - 1; i > 0; i--)
            insert_node(line, 0, DDSL_PLAIN_NODE, points[i]);
    }
}

/* Whether the rise of W over a cell is far from what the slopes of both neighbouring cells predict. */
static bool stands_out(const double *a, const double *value) {
    double before = a[0] - a[-1];
    double width = a[1] - a[0];
    double after = a[2] - a[1];
    double rise = (value[1] - value[0]) * before * after;
    double from_before = (value[0] - value[-1]) * width * after;
    double from_after = (value[2] - value[1]) * width * before;
    double margin = 0.25 * (fabs(from_before) + fabs(from_after)) + 1e-9 * fabs(value[0]) * before * after;
    return fabs(2 * rise - from_before - from_after) > fabs(from_before - from_after) + 2 * margin;
}

/* A quick filter for stands_out, which takes neighbouring cells to be equally wide. True beside any infinite
 * value. */
DDSL_INLINE bool may_stand_out(const double *value) {
    double own = value[1] - value[0];
    double three = value[2] - value[-1];
    return !(fabs(3 * own - three) - 0.2 * fabs(three - own) <= 0);
}

DDSL_CLONES static ddsl_bitmask cells_to_examine(const double *value, int count) {
    return ddsl_mask_where(may_stand_out, value, count);
}

/* The slope of W over the previous cell, or over the second cell if this is the first. */
static double trend_beside(const ddsl_line *line, int cell) {
    const double *a = line->fill->table->nodes->at;
    int other = cell ? cell - 1 : 1;
    return (line->values[other + 1] - line->values[other]) / (a[other + 1] - a[other]);
}

static void find_jump(ddsl_line *line, int cell) {
    egm_point left = computed_point(line, cell);
    egm_point right = computed_point(line, cell + 1);
    double trend = trend_beside(line, cell);
    double excess = fabs(right.value - left.value - trend * (right.a - left.a));
    const cell_evaluator evaluator = evaluator_between(line, cell, cell + 1);
    /* A jump that stands out is at least a fifth of the excess over the trend, even beside a kink. */
    if (narrow_to_discontinuity(&evaluator, &left, &right, trend, 0.15 * excess)) {
        const double *a = line->fill->table->nodes->at;
        insert_node(line, cell + 1, DDSL_NODE_BEFORE_JUMP, clear_of_discontinuity(line, left, a[cell]));
        insert_node(line, cell + 1, DDSL_PLAIN_NODE, clear_of_discontinuity(line, right, a[cell + 1]));
    }
}

/* W stops rising inside the cell, and savers bunch there, as they do where a benefit starts to taper. */
static void find_peak(ddsl_line *line, int cell) {
    const cell_evaluator evaluator = evaluator_between(line, cell, cell + 1);
    const egm_point node = computed_point(line, cell);
    egm_point left = node;
    double right = computed_point(line, cell + 1).a;
    if (right - left.a <= 1e-9 * fabs(right))
        return; /* the two nodes of a kink */
    for (int round = 0; round < NARROWINGS / 2; round++) {
        double a[SUBDIVISIONS];
        egm_point points[SUBDIVISIONS];
        for (int i = 0; i < SUBDIVISIONS; i++)
            a[i] = left.a + (right - left.a) * (i + 1) / (SUBDIVISIONS + 1);
        evaluate_in_cell(&evaluator, SUBDIVISIONS, a, points);
        int rising = 0;
        for (; rising < SUBDIVISIONS && points[rising].control < INFINITY && points[rising].value > -INFINITY;
             rising++)
            left = points[rising];
        right = rising < SUBDIVISIONS ? a[rising] : right;
    }
    if (left.a > node.a)
        insert_node(line, cell + 1, DDSL_PLAIN_NODE, left);
}

/* stands_out for the first and the last cell. W may jump exactly at a limit, as with a benefit for those
 * without assets. But where the control starts from its least, W is only steep. */
static bool end_stands_out(ddsl_line *line, int cell) {
    const double *a = line->fill->table->nodes->at + cell, *value = line->values + cell;
    double expected = line->fill->node_count > 2 ? trend_beside(line, cell) * (a[1] - a[0]) : NAN;
    if (!(fabs(value[1] - value[0] - expected) > 0.5 * fabs(expected) + 1e-9 * fabs(value[0])))
        return false;
    double least = ddsl_egm_limits_of(line).least_control, *control = line->controls + cell;
    return value[1] < value[0] || !(control[0] - least < 0.5 * (control[1] - least));
}

static void examine_cell(ddsl_line *line, int cell) {
    const double *value = line->values + cell;
    const int capacity = insertions_left(line);
    bool inner = cell > 0 && cell + 2 < line->fill->node_count;
    if ((value[0] == -INFINITY) != (value[1] == -INFINITY))
        find_limit(line, cell);
    /* Once the inserted nodes run out, a jump stays a steep cell, with an error of the order of its width. */
    else if (capacity >= 6 &&
             (inner ? stands_out(line->fill->table->nodes->at + cell, value) : end_stands_out(line, cell)))
        find_jump(line, cell);
    if (insertions_left(line) == capacity && capacity >= 6 && line->controls[cell] < INFINITY &&
        line->controls[cell + 1] == INFINITY && value[0] > -INFINITY && value[1] > -INFINITY)
        find_peak(line, cell);
}

static void examine_inner_cells(ddsl_line *line, int first, int end) {
    for (; first < end; first += DDSL_MASK_BITS)
        for (ddsl_bitmask cells = cells_to_examine(line->values + first, end - first); cells;)
            examine_cell(line, first + ddsl_pop_lowest_bit(&cells));
}

/* A stationary solve starts as if life ended. Without a stated limit, only this stops endless borrowing
 * then. */
static void forbid_debt(ddsl_line *line) {
    const double *a = line->fill->table->nodes->at;
    for (int i = 0; i + 2 < line->fill->node_count && a[i] < 0; i++)
        line->values[i] = -INFINITY;
}

/* On a limit W' may be 0 times infinity, so the control is taken from just above the limit. */
static double control_at_limit(ddsl_line *line) {
    const double *a = line->fill->table->nodes->at;
    double control =
        evaluate_one_point(&(cell_evaluator){.line = line}, a[0] + 1e-10 * (a[1] - a[0])).control;
    double least = ddsl_egm_limits_of(line).least_control;
    return isfinite(least + line->controls[1]) && control - least <= 1e-6 * (line->controls[1] - least)
               ? least
               : control;
}

void ddsl_egm_find_discontinuities(ddsl_line *line) {
    const ddsl_fill *fill = line->fill;
    const double *a = fill->table->nodes->at;
    int last = fill->node_count - 2;
    fill->inserted_counts[line->number] = 0;
    if (!fill->with_values && fill->has_earlier_iteration)
        return; /* the first iteration has examined the limit */
    bool open_below = !(a[0] <= ddsl_egm_limits_of(line).least_a);
    if (!fill->with_values) {
        if (open_below)
            ddsl_line_error(line, DDSL_NEEDS_VALUES, NAN);
        return;
    }
    if (open_below && fill->next_kind != fill->period->next_kind) {
        forbid_debt(line);
        return;
    }
    if (isnan(line->controls[0]))
        line->controls[0] = control_at_limit(line);
    if (open_below && line->values[0] > -INFINITY)
        find_limit_below_grid(line);
    examine_cell(line, 0);
    examine_inner_cells(line, 1, last);
    if (last > 0)
        examine_cell(line, last);
}
