/* Joins the nodes of a line and its constrained segments into one path of candidate choices. */
#include "maths/maths.h"
#include "solve/egm.h"
#include "solve/window.h"

#include <string.h>

/* Where spending is not linear, a constrained segment needs nodes: many at the lowest limit, and few
 * elsewhere. */
enum { MAIN_SEGMENT_NODES = 160, SIDE_SEGMENT_NODES = 12 };
enum { SHORTEST_BRIDGE = 16, LONGEST_BRIDGE = 256 };

ddsl_egm_room ddsl_egm_room_for(const ddsl_egm_plan *plan, int node_count) {
    enum { SCRATCH_ARRAYS = 8 };
    ddsl_egm_room room = {.extra_nodes = node_count < 160 ? 20 : node_count > 1024 ? 128 : node_count / 8};
    int curved = plan->linear_spending ? 0 : 3 * MAIN_SEGMENT_NODES + SIDE_SEGMENT_NODES * room.extra_nodes;
    room.pieces = node_count + 2 * room.extra_nodes + curved + 4 * plan->kink_count + DDSL_WINDOW + 4;
    room.pieces = (room.pieces + 7) / 8 * 8; /* whole cache lines */
    room.scratch_bytes = sizeof(double) * SCRATCH_ARRAYS * (size_t)room.pieces;
    return room;
}

typedef struct {
    ddsl_line *line;
    const ddsl_egm_limits *limits;
    ddsl_egm_path *path;
    int waiting; /* nodes still to be taken */
    bool open;   /* the path's last node can be joined to the next */
    bool sated;  /* the node before wanted an infinite control */
} path_tracer;

static bool has_room(path_tracer *tracer, int count) {
    if (tracer->path->count + count > tracer->path->capacity)
        ddsl_line_fault(tracer->line, DDSL_TOO_IRREGULAR, NAN);
    return !tracer->line->fault.kind;
}

static void append_node(path_tracer *tracer, double a, double control, double value) {
    ddsl_egm_path *path = tracer->path;
    if (!has_room(tracer, 1))
        return;
    path->a[path->count] = a;
    path->control[path->count] = control;
    path->value[path->count++] = value;
}

static double grid_span(const path_tracer *tracer) {
    const ddsl_array *grid = tracer->line->job->table->nodes;
    return grid->at[grid->size - 1] - grid->at[0];
}

/* The nodes strictly between two controls, at one `a`. With linear spending none is needed. They crowd
 * towards `dense`. */
static void append_between(path_tracer *tracer, double a, double value, double from, double to, double dense,
                           int count) {
    for (int i = 1; !tracer->line->job->plan->egm.linear_spending && i < count; i++) {
        double t = (double)i / count;
        double fraction = dense == from ? t * t * t
                          : dense == to ? 1 - (1 - t) * (1 - t) * (1 - t)
                                        : t * t * (3 - 2 * t);
        append_node(tracer, a, from + (to - from) * fraction, value);
    }
}

/* The choices that keep `a` at a lower limit, up to `control`, which is not appended. */
static void open_stretch(path_tracer *tracer, double a, double control, double value) {
    double least = tracer->limits->least_control;
    double from = isfinite(least) ? least : control - 1e3 * grid_span(tracer);
    double to = fmin(control, tracer->limits->greatest_control);
    tracer->open = true;
    if (from < control) {
        append_node(tracer, a, from, value);
        append_between(tracer, a, value, from, to, isfinite(least) ? NAN : to,
                       tracer->path->count == 1 ? MAIN_SEGMENT_NODES : SIDE_SEGMENT_NODES);
    }
}

/* The choices that keep `a` at its last node, for ever more cash. */
static void close_stretch(path_tracer *tracer, int curved_nodes) {
    ddsl_egm_path *path = tracer->path;
    if (!tracer->open || !path->count)
        return;
    tracer->open = false;
    double a = path->a[path->count - 1];
    double value = path->value[path->count - 1];
    double from = path->control[path->count - 1];
    double greatest = tracer->limits->greatest_control;
    double to = isfinite(greatest) ? greatest : from + 4 * grid_span(tracer);
    if (to > from) {
        append_between(tracer, a, value, from, to, from, curved_nodes);
        append_node(tracer, a, to, value);
    }
}

/* More saving adds nothing here, so only the lowest such node is a candidate, with all the rest spent. */
static void take_sated_node(path_tracer *tracer, double a, double value) {
    /* Where W is so rugged that these would not fit, the path steps over the node. */
    int cost = tracer->line->job->plan->egm.linear_spending ? 4 : 2 * SIDE_SEGMENT_NODES + MAIN_SEGMENT_NODES;
    int reserve = tracer->waiting + tracer->line->job->extra_counts[tracer->line->number] + 2 * cost;
    if (tracer->sated || (tracer->open && tracer->path->count + reserve > tracer->path->capacity))
        return;
    const ddsl_egm_path *path = tracer->path;
    bool is_dominated =
        path->count && tracer->line->job->with_values && value <= path->value[path->count - 1];
    close_stretch(tracer, is_dominated ? MAIN_SEGMENT_NODES : SIDE_SEGMENT_NODES);
    if (is_dominated) {
        tracer->sated = true;
        return;
    }
    double control = isfinite(tracer->limits->least_control) ? tracer->limits->least_control : 0;
    open_stretch(tracer, a, control, value);
    append_node(tracer, a, control, value);
    /* If the rest of the line is sated too, this segment stands in for all its nodes. */
    const ddsl_job *job = tracer->line->job;
    bool to_the_end = tracer->line->companions[job->node_count / 2] == INFINITY && tracer->path->count == 1 &&
                      tracer->line->companions[job->node_count - 1] == INFINITY;
    close_stretch(tracer, MAIN_SEGMENT_NODES + (to_the_end ? job->node_count : 0));
    tracer->sated = true;
}

static void take_node(path_tracer *tracer, ddsl_node_kind kind, double a, double control, double value) {
    if (value == -INFINITY && kind != DDSL_LIMIT_NODE) {
        close_stretch(tracer, SIDE_SEGMENT_NODES);
        tracer->sated = false;
        return;
    }
    if (isnan(control)) {
        ddsl_line_fault(tracer->line, DDSL_NOT_A_NUMBER, a);
    } else if (control == INFINITY && !isfinite(tracer->limits->greatest_control)) {
        take_sated_node(tracer, a, value);
    } else {
        control = fmax(fmin(control, DDSL_SATED), -DDSL_SATED);
        if (!tracer->open)
            open_stretch(tracer, a, control, value);
        append_node(tracer, a, control, value);
        tracer->sated = false;
    }
    if (kind == DDSL_LAST_NODE) {
        close_stretch(tracer, SIDE_SEGMENT_NODES);
        tracer->sated = false;
    }
}

/* Copies nodes to the end of the path, and returns whether all are ordinary ones. */
DDSL_CLONES static bool copy_nodes(int n, const double *a, const double *control, const double *value,
                                   double *restrict to_a, double *restrict to_control,
                                   double *restrict to_value) {
    long odd = 0;
    for (int i = 0; i < n; i++) {
        to_a[i] = a[i];
        to_control[i] = control[i];
        to_value[i] = value[i];
        odd |= !(fabs(control[i]) < DDSL_SATED) | !(fabs(value[i]) < INFINITY);
    }
    return !odd;
}

DDSL_CLONES static bool all_sated(int n, const double *control, const double *value) {
    long other = 0;
    for (int i = 0; i < n; i++)
        other |= !(control[i] + value[i] == INFINITY);
    return !other;
}

static void copy_grid_nodes(path_tracer *tracer, int first, int end) {
    const ddsl_line *line = tracer->line;
    const double *a = line->job->table->nodes->at;
    const double *value = line->job->with_values ? line->values : a; /* any finite numbers will do */
    ddsl_egm_path *path = tracer->path;
    while (first < end) {
        int count = !tracer->open && !tracer->sated ? 1 : end - first < DDSL_BLOCK ? end - first : DDSL_BLOCK;
        const double *control = line->companions + first;
        int at = path->count, waiting = tracer->waiting;
        if (tracer->open && at + count <= path->capacity &&
            copy_nodes(count, a + first, control, value + first, path->a + at, path->control + at,
                       path->value + at))
            path->count += count;
        else if (!tracer->sated || !all_sated(count, control, value + first))
            for (int i = 0; i < count; i++, tracer->waiting--)
                take_node(tracer, DDSL_PLAIN_NODE, a[first + i], control[i], value[first + i]);
        first += count;
        tracer->waiting = waiting - count;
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

/* How many cells from this node on form one straight piece, to rounding error. Where the control grows many
 * times over, the value of such a piece could not be checked. */
static int straight_cells(const double *a, const double *control, int most) {
    int cells = 0;
    for (int last = SHORTEST_BRIDGE; last <= most && last <= LONGEST_BRIDGE; last *= 2) {
        if (!is_on_chord(a, control, last / 2, last) || !(control[last] < 4 * control[0]))
            break;
        cells = last;
    }
    while (cells && !all_on_chord(a, control, cells))
        cells = cells > SHORTEST_BRIDGE ? cells / 2 : 0;
    return cells;
}

/* Takes the nodes up to the end of the last straight stretch, and returns the node after it. Without risk in
 * income, a policy is straight between its kinks. */
static int bridge_straight_stretches(path_tracer *tracer, int first, int end) {
    const double *a = tracer->line->job->table->nodes->at;
    ddsl_egm_path *path = tracer->path;
    /* After each miss it skips further, so that a curved policy costs only a few looks. */
    for (int from = first, cells, skip = 0; from + SHORTEST_BRIDGE < end; from += cells + skip) {
        cells = straight_cells(a + from, tracer->line->companions + from, end - 1 - from);
        skip = cells ? 0 : skip + skip / 2 + SHORTEST_BRIDGE;
        if (!cells)
            continue;
        copy_grid_nodes(tracer, first, from + 1);
        first = from + 1;
        if (!tracer->open ||
            (tracer->line->job->with_values && !isfinite(tracer->line->values[from + cells])))
            continue;
        path->bridge_at[path->bridges++] = path->count - 1;
        tracer->waiting -= cells - 1;
        copy_grid_nodes(tracer, from + cells, from + cells + 1);
        first = from + cells + 1;
    }
    return first;
}

static void take_grid_nodes(path_tracer *tracer, int first, int end, bool ends_path) {
    ddsl_egm_path *path = tracer->path;
    if (path->takes_shortcuts)
        first = bridge_straight_stretches(tracer, first, end);
    if (path->takes_shortcuts && ends_path && end - first > 2 * SHORTEST_BRIDGE) {
        /* The pieces of the rest then start on a cache line. */
        copy_grid_nodes(tracer, first, first + 1);
        int more = (9 - path->count % 8) % 8;
        copy_grid_nodes(tracer, first + 1, first + 1 + more);
        first += 1 + more;
        path->uncopied = tracer->open && path->count + end - first <= path->capacity ? end - first : 0;
    }
    if (!path->uncopied)
        copy_grid_nodes(tracer, first, end);
}

/* Where a control meets its bound the policy has a kink, which needs a node of its own. */
static void insert_kink(ddsl_egm_path *path, double kink) {
    for (int i = 1; i < path->count && path->count < path->capacity; i++) {
        if (!((path->control[i - 1] - kink) * (path->control[i] - kink) < 0))
            continue;
        double t = (kink - path->control[i - 1]) / (path->control[i] - path->control[i - 1]);
        double *arrays[] = {path->a, path->value, path->control};
        for (int k = 0; k < 3; k++) {
            double *array = arrays[k];
            memmove(array + i + 1, array + i, sizeof(double) * (size_t)(path->count - i));
            if (array[i - 1] > -INFINITY)
                array[i] = array[i - 1] + t * (array[i] - array[i - 1]);
        }
        path->control[i] = kink;
        path->count++;
    }
}

/* At a kink of W, `a` stays put while the control runs on, just as at a limit. */
static void divide_kink_cells(ddsl_egm_path *path, double span) {
    for (int i = path->count - 1;
         i > 0 && path->count + SIDE_SEGMENT_NODES + DDSL_MAX_EGM_KINKS <= path->capacity; i--) {
        double width = path->a[i] - path->a[i - 1];
        double from = path->control[i - 1];
        double to = path->control[i];
        if (!(width > 0 && width <= 1e-10 * (span + fabs(path->a[i])) && to - from > 1e-3 * fabs(to) &&
              to < DDSL_SATED))
            continue;
        double *arrays[] = {path->a, path->value, path->control};
        for (int k = 0; k < 3; k++) {
            double *array = arrays[k] + i;
            memmove(array + SIDE_SEGMENT_NODES, array, sizeof(double) * (size_t)(path->count - i));
            for (int j = 0; j < SIDE_SEGMENT_NODES; j++)
                array[j] = k < 2 ? array[0] : from + (to - from) * (j + 1) / (SIDE_SEGMENT_NODES + 1);
        }
        path->count += SIDE_SEGMENT_NODES;
    }
}

void ddsl_egm_trace(ddsl_line *line, const ddsl_egm_limits *limits, ddsl_egm_path *path) {
    const ddsl_job *job = line->job;
    path_tracer tracer = {line,  limits, path, job->node_count + job->extra_counts[line->number],
                          false, false};
    const ddsl_extra_node *extras = job->extras + line->number * job->extra_capacity;
    int taken = 0;
    for (int i = 0; i < job->extra_counts[line->number]; i++) {
        take_grid_nodes(&tracer, taken, extras[i].before, false);
        taken = extras[i].before;
        take_node(&tracer, extras[i].kind, extras[i].a, extras[i].control, extras[i].value);
    }
    bool has_ceiling = job->table->nodes->at[job->node_count - 1] >= limits->greatest_a;
    take_grid_nodes(&tracer, taken, job->node_count, !has_ceiling);
    if (has_ceiling)
        close_stretch(&tracer, MAIN_SEGMENT_NODES);
    path->ends_at_limit = !tracer.open && isfinite(limits->greatest_control);
    if (!job->plan->egm.linear_spending)
        divide_kink_cells(path, grid_span(&tracer));
    for (int k = 0; k < job->plan->egm.kink_count; k++)
        insert_kink(path, limits->kinks[k]);
}
