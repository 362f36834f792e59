/* A first-order condition cannot see a limit or a jump of W, and the best choice is often exactly there. So
 * each is found to about rounding error, by probing between the nodes. */
#include "maths/maths.h"
#include "solve/egm.h"

#include <float.h>

enum { PROBES = 16, NARROWINGS = 9 };

typedef struct {
    double a, control, value;
} survey_point;

static int free_extras(const ddsl_line *line) {
    return line->job->extra_capacity - line->job->extra_counts[line->number];
}

static void add_extra(ddsl_line *line, int before, ddsl_node_kind kind, survey_point point) {
    const ddsl_job *job = line->job;
    if (free_extras(line) > 0)
        job->extras[line->number * job->extra_capacity + job->extra_counts[line->number]++] =
            (ddsl_extra_node){before, kind, point.a, point.control, point.value};
    else
        ddsl_line_fault(line, DDSL_TOO_IRREGULAR, point.a);
}

static survey_point drafted_point(const ddsl_line *line, int node) {
    return (survey_point){line->job->table->nodes->at[node], line->companions[node], line->values[node]};
}

/* A draft may interpolate where a probe does not, so the two can differ a little. That is no jump, so probes
 * are moved by the difference: at the start of a cell, and its change for each unit of `a`. */
typedef struct {
    ddsl_line *line;
    survey_point at_start, change;
    double size; /* of W in the cell: it keeps a difference relative where W passes through 0 */
} survey_probe;

static void probe_points(const survey_probe *probe, int n, const double *a, survey_point *points) {
    double control[DDSL_BLOCK];
    double value[DDSL_BLOCK];
    ddsl_egm_probe(probe->line, n, a, control, value);
    for (int i = 0; i < n; i++) {
        double beyond = a[i] - probe->at_start.a;
        points[i] =
            (survey_point){a[i], control[i] * (1 + probe->at_start.control + probe->change.control * beyond),
                           value[i] + ddsl_weigh(isfinite(value[i]),
                                                 (probe->size + fabs(value[i])) *
                                                     (probe->at_start.value + probe->change.value * beyond))};
    }
}

static survey_point probe_point(const survey_probe *probe, double a) {
    survey_point point;
    probe_points(probe, 1, &a, &point);
    return point;
}

/* An end at which either has no number takes the difference at the other end. */
static void join_differences(const double *ends, double width, double *at_start, double *change) {
    *at_start = isfinite(ends[0]) ? ends[0] : isfinite(ends[1]) ? ends[1] : 0;
    *change = isfinite(ends[1]) && width > 0 ? (ends[1] - *at_start) / width : 0;
}

/* For points between two nodes, or near one. The differences are relative, as either end may be huge. */
static survey_probe probe_between(ddsl_line *line, int first, int last) {
    const ddsl_job *job = line->job;
    const survey_point drafted[] = {drafted_point(line, first), drafted_point(line, last)};
    survey_probe probe = {.line = line, .at_start.a = drafted[0].a};
    if (!job->plan->egm.step_on_grid[job->next_kind])
        return probe;
    survey_point probed[2];
    double values[2], controls[2];
    probe_points(&probe, 2, (const double[]){drafted[0].a, drafted[1].a}, probed);
    double sizes[] = {fabs(probed[0].value), fabs(probed[1].value)};
    probe.size = probed[0].value * probed[1].value > 0 ? fmin(sizes[0], sizes[1]) : sizes[0] + sizes[1];
    probe.size = isfinite(probe.size) ? probe.size : fmin(fmin(sizes[0], sizes[1]), DBL_MAX);
    for (int i = 0; i < 2; i++) {
        values[i] = (drafted[i].value - probed[i].value) / (probe.size + sizes[i]);
        controls[i] = drafted[i].control / probed[i].control - 1;
        controls[i] = isfinite(values[i]) && fabs(controls[i]) < 0.5 ? controls[i] : NAN;
    }
    join_differences(values, drafted[1].a - drafted[0].a, &probe.at_start.value, &probe.change.value);
    join_differences(controls, drafted[1].a - drafted[0].a, &probe.at_start.control, &probe.change.control);
    return probe;
}

/* Shrinks [*left, *right] around the step of W that stands out most from the trend. False once no step stands
 * out by `least`. */
static bool narrow_to_break(const survey_probe *probe, survey_point *left, survey_point *right, double trend,
                            double least) {
    double whole = 0;
    for (int round = 0; round < NARROWINGS; round++) {
        double a[PROBES];
        survey_point points[PROBES + 2] = {*left};
        for (int i = 0; i < PROBES; i++)
            a[i] = left->a + (right->a - left->a) * (i + 1) / (PROBES + 1);
        ddsl_fault before = probe->line->fault;
        probe_points(probe, PROBES, a, points + 1);
        /* A constraint allows for rounding, so a formula may have no value in a sliver at its edge. */
        if (round >= NARROWINGS - 2 && probe->line->fault.kind != before.kind) {
            probe->line->fault = before;
            return true;
        }
        points[PROBES + 1] = *right;
        double largest = -1;
        for (int i = 0; i <= PROBES; i++) {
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
            *right = points[PROBES + 1];
            return true;
        }
        whole = largest;
        if (largest < least)
            return false;
    }
    return true;
}

/* A choice that stays at a break must not cross it by the rounding of cash less spending. So the point moves
 * a little towards `node`, and onto it if that is one of the two nodes of a kink. */
static survey_point clear_of_break(const ddsl_line *line, survey_point point, double node) {
    const ddsl_array *grid = line->job->table->nodes;
    double margin = 1e-11 * (2 * fabs(point.a) + grid->at[grid->size - 1] - grid->at[0]);
    point.a = node < point.a ? fmax(point.a - margin, node) : fmin(point.a + margin, node);
    return point;
}

/* The lowest feasible point, then `count` more on the way up to `top`. */
static void add_lower_edge(const survey_probe *probe, int before, survey_point edge, survey_point top,
                           int count) {
    ddsl_line *line = probe->line;
    double least = ddsl_egm_limits_of(line).least_control;
    if (isfinite(top.control) && edge.control - least <= 1e-6 * (top.control - least))
        add_extra(line, before, DDSL_LIMIT_NODE, (survey_point){edge.a, least, -INFINITY});
    else
        add_extra(line, before, DDSL_PLAIN_NODE, edge);
    if (count <= 0 || top.a - edge.a <= 1e-6 * fabs(edge.a))
        return;
    double a[DDSL_BLOCK];
    survey_point points[DDSL_BLOCK];
    for (int i = 0; i < count; i++)
        a[i] = edge.a + (top.a - edge.a) * pow((i + 1.0) / (count + 1), 2);
    probe_points(probe, count, a, points);
    for (int i = 0; i < count; i++)
        add_extra(line, before, DDSL_PLAIN_NODE, points[i]);
}

/* Where W overflows there is no edge, and one put there would rise with each period. The natural limit is
 * where the line through the next two controls meets the least control. */
static bool add_limit_below_overflow(ddsl_line *line, int node) {
    double least = ddsl_egm_limits_of(line).least_control;
    int sound = node;
    while (sound + 1 < line->job->node_count && line->values[sound] < -1e280)
        sound++;
    if (sound + 1 >= line->job->node_count)
        return false;
    survey_point low = drafted_point(line, sound), high = drafted_point(line, sound + 1);
    double limit = low.a - (low.control - least) * (high.a - low.a) / (high.control - low.control);
    if (!(limit < low.a))
        return false;
    limit = fmax(limit, line->job->table->nodes->at[0]);
    /* The slope of W overflows before W does. */
    for (int i = node; i < sound; i++)
        line->companions[i] =
            least + (low.control - least) * (drafted_point(line, i).a - limit) / (low.a - limit);
    add_extra(line, node, DDSL_LIMIT_NODE, (survey_point){limit, least, -INFINITY});
    return true;
}

static void survey_edge(ddsl_line *line, int cell) {
    const survey_probe probe = probe_between(line, cell, cell + 1);
    survey_point left = drafted_point(line, cell);
    survey_point right = drafted_point(line, cell + 1);
    survey_point top = right;
    if (left.value > -INFINITY) {
        narrow_to_break(&probe, &left, &right, 0, -INFINITY);
        add_extra(line, cell + 1, DDSL_PLAIN_NODE, clear_of_break(line, left, drafted_point(line, cell).a));
        return;
    }
    /* Most often the limit is the node itself. */
    right = probe_point(&probe, left.a + fmax(1e-10 * (top.a - left.a), 4 * DBL_EPSILON * fabs(left.a)));
    if (right.value > -INFINITY) {
        add_lower_edge(&probe, cell + 1, (survey_point){left.a, right.control, right.value}, top, 0);
        return;
    }
    right = top;
    narrow_to_break(&probe, &left, &right, 0, -INFINITY);
    if (right.value < -1e250 && add_limit_below_overflow(line, cell + 1))
        return;
    /* The policy bends most just above a natural limit, where the grid was not made dense. */
    int count = free_extras(line) > 16 ? 10 : 3;
    add_lower_edge(&probe, cell + 1, clear_of_break(line, right, top.a), top,
                   free_extras(line) > 8 ? count : 0);
}

/* The grid's lower end is no limit, so the true one is sought below it. */
static void survey_below(ddsl_line *line) {
    const survey_probe probe = probe_between(line, 0, 0);
    const ddsl_array *grid = line->job->table->nodes;
    survey_point top = drafted_point(line, 0);
    double span = grid->at[grid->size - 1] - top.a;
    double a[PROBES];
    survey_point points[PROBES];
    for (int i = 0; i < PROBES; i++)
        a[i] = top.a - (i ? span * pow(4, i - PROBES + 6) : 1e-12 * (span + fabs(top.a)));
    int feasible = 0;
    while (feasible < PROBES && (points[feasible] = probe_point(&probe, a[feasible])).value > -INFINITY)
        feasible++;
    if (feasible == 0)
        return;
    survey_point edge = points[feasible - 1];
    if (feasible < PROBES) {
        narrow_to_break(&probe, &points[feasible], &edge, 0, -INFINITY);
        add_lower_edge(&probe, 0, clear_of_break(line, edge, top.a), top, free_extras(line) - 4);
    } else if (edge.control == INFINITY) {
        ddsl_line_fault(line, DDSL_UNBOUNDED, NAN);
    } else {
        for (int i = PROBES - 1; i > 0; i--)
            add_extra(line, 0, DDSL_PLAIN_NODE, points[i]);
    }
}

/* Whether the rise over a cell is far from what both neighbouring cells suggest. */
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

/* A quick look, which takes neighbouring cells to be equally wide. It also holds at any infinite value. */
DDSL_INLINE bool is_irregular(const double *value) {
    double own = value[1] - value[0];
    double three = value[2] - value[-1];
    return !(fabs(3 * own - three) - 0.2 * fabs(three - own) <= 0);
}

DDSL_CLONES static ddsl_marks irregular_cells(const double *value, int count) {
    return ddsl_mark(is_irregular, value, count);
}

/* The slope of W over the cell before, or over the second for the first. */
static double trend_beside(const ddsl_line *line, int cell) {
    const double *a = line->job->table->nodes->at;
    int other = cell ? cell - 1 : 1;
    return (line->values[other + 1] - line->values[other]) / (a[other + 1] - a[other]);
}

static void survey_jump(ddsl_line *line, int cell) {
    survey_point left = drafted_point(line, cell);
    survey_point right = drafted_point(line, cell + 1);
    double trend = trend_beside(line, cell);
    double excess = fabs(right.value - left.value - trend * (right.a - left.a));
    const survey_probe probe = probe_between(line, cell, cell + 1);
    /* A jump that stands out is at least a fifth of the excess, even beside a kink. */
    if (narrow_to_break(&probe, &left, &right, trend, 0.15 * excess)) {
        const double *a = line->job->table->nodes->at;
        add_extra(line, cell + 1, DDSL_LAST_NODE, clear_of_break(line, left, a[cell]));
        add_extra(line, cell + 1, DDSL_PLAIN_NODE, clear_of_break(line, right, a[cell + 1]));
    }
}

/* W stops rising inside the cell, and savers bunch there, as they do where a benefit starts to taper. */
static void survey_peak(ddsl_line *line, int cell) {
    const survey_probe probe = probe_between(line, cell, cell + 1);
    const survey_point node = drafted_point(line, cell);
    survey_point left = node;
    double right = drafted_point(line, cell + 1).a;
    if (right - left.a <= 1e-9 * fabs(right))
        return; /* the two nodes of a kink */
    for (int round = 0; round < NARROWINGS / 2; round++) {
        double a[PROBES];
        survey_point points[PROBES];
        for (int i = 0; i < PROBES; i++)
            a[i] = left.a + (right - left.a) * (i + 1) / (PROBES + 1);
        probe_points(&probe, PROBES, a, points);
        int rising = 0;
        for (; rising < PROBES && points[rising].control < INFINITY && points[rising].value > -INFINITY;
             rising++)
            left = points[rising];
        right = rising < PROBES ? a[rising] : right;
    }
    if (left.a > node.a)
        add_extra(line, cell + 1, DDSL_PLAIN_NODE, left);
}

/* stands_out for a cell with one neighbour, where W may jump exactly at a limit, as a benefit for those
 * without assets makes it. Where the control starts from its least, W is only steep. */
static bool end_stands_out(ddsl_line *line, int cell) {
    const double *a = line->job->table->nodes->at + cell, *value = line->values + cell;
    double expected = line->job->node_count > 2 ? trend_beside(line, cell) * (a[1] - a[0]) : NAN;
    if (!(fabs(value[1] - value[0] - expected) > 0.5 * fabs(expected) + 1e-9 * fabs(value[0])))
        return false;
    double least = ddsl_egm_limits_of(line).least_control, *control = line->companions + cell;
    return value[1] < value[0] || !(control[0] - least < 0.5 * (control[1] - least));
}

static void survey_cell(ddsl_line *line, int cell) {
    const double *value = line->values + cell;
    const int room = free_extras(line);
    bool inner = cell > 0 && cell + 2 < line->job->node_count;
    if ((value[0] == -INFINITY) != (value[1] == -INFINITY))
        survey_edge(line, cell);
    /* Past the room for them, jumps are left as steep cells, which costs accuracy of the order of a cell. */
    else if (room >= 6 &&
             (inner ? stands_out(line->job->table->nodes->at + cell, value) : end_stands_out(line, cell)))
        survey_jump(line, cell);
    if (free_extras(line) == room && room >= 6 && line->companions[cell] < INFINITY &&
        line->companions[cell + 1] == INFINITY && value[0] > -INFINITY && value[1] > -INFINITY)
        survey_peak(line, cell);
}

static void survey_cells(ddsl_line *line, int first, int end) {
    for (; first < end; first += DDSL_MARKS)
        for (ddsl_marks cells = irregular_cells(line->values + first, end - first); cells;)
            survey_cell(line, first + ddsl_take_mark(&cells));
}

/* A stationary solve starts as if life ended, and then nothing else would stop endless borrowing. */
static void forbid_debt(ddsl_line *line) {
    const double *a = line->job->table->nodes->at;
    for (int i = 0; i + 2 < line->job->node_count && a[i] < 0; i++)
        line->values[i] = -INFINITY;
}

/* On a limit the slope may be 0 times infinity. Just inside, it has a value. */
static double control_at_limit(ddsl_line *line) {
    const double *a = line->job->table->nodes->at;
    double control = probe_point(&(survey_probe){.line = line}, a[0] + 1e-10 * (a[1] - a[0])).control;
    double least = ddsl_egm_limits_of(line).least_control;
    return isfinite(least + line->companions[1]) && control - least <= 1e-6 * (line->companions[1] - least)
               ? least
               : control;
}

void ddsl_egm_survey(ddsl_line *line) {
    const ddsl_job *job = line->job;
    const double *a = job->table->nodes->at;
    int last = job->node_count - 2;
    job->extra_counts[line->number] = 0;
    if (!job->with_values && job->has_earlier_sweep)
        return; /* the first sweep has looked at the limit */
    bool open_below = !(a[0] <= ddsl_egm_limits_of(line).least_a);
    if (!job->with_values) {
        if (open_below)
            ddsl_line_fault(line, DDSL_NEEDS_VALUES, NAN);
        return;
    }
    if (open_below && job->next_kind != job->period->next_kind) {
        forbid_debt(line);
        return;
    }
    if (isnan(line->companions[0]))
        line->companions[0] = control_at_limit(line);
    if (open_below && line->values[0] > -INFINITY)
        survey_below(line);
    survey_cell(line, 0);
    survey_cells(line, 1, last);
    if (last > 0)
        survey_cell(line, last);
}
