/* Turns the path of candidate choices into the pieces that kernels read. */
#include "numerics/clones.h"
#include "solve/egm.h"
#include "solve/envelope.h"
#include "solve/pieces.h"

#include <float.h>

/* The path, and what follows from each of its nodes. */
typedef struct {
    ddsl_egm_path path;
    double *cash, *spending, *reward, *marginal;
    double *spare; /* two more arrays */
    ddsl_pieces segments;
} egm_nodes;

static egm_nodes lay_out_nodes(const ddsl_line *line) {
    ptrdiff_t length = ddsl_egm_room_for(&line->job->plan->egm, line->job->node_count).path_nodes;
    double *memory = line->call.worker->scratch;
    return (egm_nodes){
        .path = {.capacity = (int)length,
                 .a = memory,
                 .control = memory + length,
                 .value = memory + 2 * length},
        .cash = memory + 3 * length,
        .spending = memory + 4 * length,
        .reward = memory + 5 * length,
        .marginal = memory + 6 * length,
        .spare = memory + 7 * length,
        .segments = ddsl_pieces_over(memory + 9 * length, length),
    };
}

DDSL_CLONES static bool add_up_cash(int n, const double *a, const double *spending, double *restrict cash) {
    long bad = 0;
    for (int i = 0; i < n; i++) {
        cash[i] = a[i] + spending[i];
        bad |= !(fabs(cash[i]) <= DBL_MAX);
    }
    return !bad;
}

/* At the very end of a control's range, another control may be infinite. */
static void drop_infinite_nodes(egm_nodes *nodes) {
    double *arrays[] = {nodes->path.a, nodes->path.control, nodes->path.value, nodes->spending,
                        nodes->reward, nodes->marginal,     nodes->cash};
    int kept = 0;
    for (int i = 0; i < nodes->path.count; i++) {
        if (!isfinite(nodes->cash[i]))
            continue;
        for (size_t k = 0; k < sizeof arrays / sizeof arrays[0]; k++)
            arrays[k][kept] = arrays[k][i];
        kept++;
    }
    nodes->path.count = kept;
}

/* Pieces speak of the control before its bounds, so what the bounds change moves into W. */
static void unbind_nodes(const ddsl_line *line, egm_nodes *nodes) {
    double *spending = nodes->spare;
    double *reward = nodes->spare + nodes->path.capacity;
    ddsl_run_line(line, line->job->plan->egm.unbounded, nodes->path.count, nodes->path.control, 2,
                  (double *[]){spending, reward});
    for (int i = 0; i < nodes->path.count; i++) {
        if (nodes->path.control[i] >= DDSL_SATED || reward[i] == -INFINITY) {
            spending[i] = nodes->path.control[i] >= DDSL_SATED ? DDSL_SATED : spending[i];
            reward[i] = nodes->path.control[i] >= DDSL_SATED ? 0 : -INFINITY;
        }
        if (reward[i] != nodes->reward[i])
            nodes->path.value[i] += nodes->reward[i] - reward[i];
        nodes->spending[i] = spending[i];
        nodes->reward[i] = reward[i];
    }
}

DDSL_CLONES static void fit_policies(int count, const double *cash, const double *control,
                                     double *restrict start, double *restrict first_control,
                                     double *restrict propensity) {
    for (int j = 0; j < count; j++) {
        double width = cash[j + 1] - cash[j];
        start[j] = cash[j];
        first_control[j] = control[j];
        propensity[j] = width == 0 ? 0 : (control[j + 1] - control[j]) / width;
    }
}

/* Along a linear policy, dV = marginal reward * d(cash), so V is `gain` times the reward plus a constant.
 * `drift` takes up what is left, so that V meets both nodes. The right node is the anchor, as the left one
 * may be at or near -inf. */
DDSL_CLONES static void fit_values(int count, const egm_nodes *nodes, double *restrict level,
                                   double *restrict drift, double *restrict gain) {
    const double *cash = nodes->cash;
    const double *spending = nodes->spending;
    const double *a = nodes->path.a;
    const double *value = nodes->path.value;
    const double *reward = nodes->reward;
    const double *marginal = nodes->marginal;
    bool bounded = nodes->spare == NULL;
    for (int j = 0; j < count; j++) {
        double width = cash[j + 1] - cash[j];
        double spent = spending[j + 1] - spending[j];
        double saved = bounded ? width - spent : a[j + 1] - a[j];
        bool flat = fabs(spent) <= 1e-6 * fabs(width);
        double excess = flat ? -1 : saved / spent;
        double right = value[j + 1] - ddsl_weigh(excess, reward[j + 1]);
        double rate = (right - (value[j] - ddsl_weigh(excess, reward[j]))) / width;
        double most = flat ? DBL_MAX : 2 * fabs(marginal[j + 1]);
        rate = fabs(rate) <= most ? rate : 0;
        gain[j] = 1 + excess;
        drift[j] = rate;
        level[j] = right - rate * width;
    }
}

/* Where the control is sated, V is a straight line, whose slope goes in `gain`. */
static void fit_sated(const egm_nodes *nodes, const ddsl_pieces *pieces) {
    const double *value = nodes->path.value;
    for (int j = 0; j < nodes->path.count - 1; j++) {
        double width = nodes->cash[j + 1] - nodes->cash[j];
        if (fmax(nodes->path.control[j], nodes->path.control[j + 1]) < DDSL_SATED)
            continue;
        pieces->control[j] = DDSL_SATED;
        pieces->propensity[j] = 0;
        pieces->level[j] = value[j] + nodes->reward[j];
        pieces->gain[j] = pieces->drift[j] =
            width ? (value[j + 1] + nodes->reward[j + 1] - pieces->level[j]) / width : 0;
    }
}

static void fit_segments(const ddsl_line *line, const egm_nodes *nodes, const ddsl_pieces *pieces) {
    int count = nodes->path.count - 1;
    fit_policies(count, nodes->cash, nodes->path.control, pieces->start, pieces->control, pieces->propensity);
    if (!line->job->with_values)
        return;
    egm_nodes view = *nodes;
    if (line->job->plan->egm.unbounded)
        view.spare = NULL;
    fit_values(count, &view, pieces->level, pieces->drift, pieces->gain);
    if (line->job->plan->egm.unbounded)
        fit_sated(nodes, pieces);
}

static void reward_of_pair(void *context, const double *control, double *reward, double *marginal) {
    const ddsl_line *line = context;
    const ddsl_egm_plan *egm = &line->job->plan->egm;
    double spending[2];
    ddsl_run_line(line, egm->outcome, 2, control, 3, (double *[]){spending, reward, marginal});
    if (egm->unbounded)
        ddsl_run_line(line, egm->unbounded, 2, control, 2, (double *[]){spending, reward});
}

/* The method finds maxima only while the marginal reward falls and spending rises. `--set` can undo that. */
static void check_concavity(ddsl_line *line, const egm_nodes *nodes) {
    double middle = nodes->path.control[nodes->path.count / 2];
    double control[] = {middle + 0.01 * fabs(middle) + 1e-6, middle + 0.5 * fabs(middle) + 1e-3};
    double spending[2];
    double reward[2];
    double marginal[2];
    ddsl_run_line(line, line->job->plan->egm.outcome, 2, control, 3,
                  (double *[]){spending, reward, marginal});
    if (marginal[1] > marginal[0] || (marginal[1] == marginal[0] && marginal[0] != 0) ||
        spending[1] < spending[0])
        ddsl_line_fault(line, DDSL_NOT_CONCAVE, NAN);
}

static void set_piece(const ddsl_pieces *pieces, int at, double start, double control, double level,
                      double drift) {
    pieces->start[at] = start;
    pieces->control[at] = control;
    pieces->level[at] = level;
    pieces->drift[at] = drift;
    pieces->propensity[at] = pieces->gain[at] = 0;
}

/* Adds the piece that holds beyond node `end`, and returns the new count. */
static int extend_pieces(const ddsl_line *line, const egm_nodes *nodes, const ddsl_pieces *pieces, int count,
                         int end) {
    while (count > 1 && pieces->start[count - 1] >= nodes->cash[end] && pieces->propensity[count - 1] == 0)
        count--;
    int last = count - 1;
    double cash = nodes->cash[end];
    double control = nodes->path.control[end];
    if (cash < pieces->start[last] || (control >= DDSL_SATED && !nodes->path.ends_at_limit))
        return count;
    if (nodes->path.ends_at_limit) {
        set_piece(pieces, count, nextafter(cash, INFINITY), control, -INFINITY, 0);
        return count + 1;
    }
    bool with_values = line->job->with_values;
    set_piece(pieces, count, cash, control, with_values ? nodes->path.value[end] + nodes->reward[end] : 0,
              with_values ? nodes->marginal[end] : 0);
    if (pieces->propensity[last] > 0) {
        pieces->propensity[count] = pieces->propensity[last];
        if (with_values && pieces->gain[last] != 0) {
            pieces->gain[count] = pieces->gain[last];
            pieces->level[count] -= pieces->gain[last] * nodes->reward[end];
            pieces->drift[count] = 0;
        }
    }
    return count + 1;
}

/* The number of pieces, or -1 after a fault. */
static int write_pieces(ddsl_line *line, egm_nodes *nodes, const ddsl_pieces *pieces) {
    int capacity = line->job->table->stride - 2;
    int end = nodes->path.count - 1;
    int count = end;
    if (!ddsl_has_folds(nodes->path.count, nodes->cash)) {
        if (count <= capacity)
            fit_segments(line, nodes, pieces);
    } else if (line->job->with_values) {
        fit_segments(line, nodes, &nodes->segments);
        ddsl_candidates candidates = {nodes->path.count, nodes->cash,    nodes->path.a,
                                      nodes->segments,   reward_of_pair, line};
        count = ddsl_upper_envelope(&candidates, nodes->spare, pieces, capacity, &end);
    } else {
        ddsl_line_fault(line, DDSL_NEEDS_VALUES, NAN);
    }
    if (count < 1 || count > capacity)
        ddsl_line_fault(line, DDSL_TOO_IRREGULAR, NAN);
    return line->fault.kind ? -1 : extend_pieces(line, nodes, pieces, count, end);
}

static void evaluate_nodes(ddsl_line *line, egm_nodes *nodes) {
    const ddsl_egm_plan *egm = &line->job->plan->egm;
    double *out[] = {nodes->spending, nodes->reward, nodes->marginal};
    bool with_values = line->job->with_values;
    ddsl_run_line(line, with_values ? egm->outcome : egm->spending, nodes->path.count, nodes->path.control,
                  with_values ? 3 : 1, out);
    if (!add_up_cash(nodes->path.count, nodes->path.a, nodes->spending, nodes->cash))
        drop_infinite_nodes(nodes);
    if (!with_values || nodes->path.count < 2)
        return;
    /* A reward may lack a value at the very end of the control's range, as c*log(c) does. */
    if (isnan(nodes->reward[0]))
        nodes->reward[0] = -INFINITY;
    ddsl_check_values(line, nodes->path.count, nodes->path.a, nodes->reward);
    if (egm->unbounded)
        unbind_nodes(line, nodes);
}

void ddsl_egm_publish(ddsl_line *line) {
    ddsl_table *table = line->job->table;
    ddsl_pieces pieces = ddsl_pieces_from(&table->pieces, line->number * table->stride);
    ddsl_egm_limits limits = ddsl_egm_limits_of(line);
    egm_nodes nodes = lay_out_nodes(line);
    int count = -1;
    if (!(limits.least_control > limits.greatest_control))
        ddsl_egm_trace(line, &limits, &nodes.path);
    evaluate_nodes(line, &nodes);
    if (nodes.path.count >= 2)
        check_concavity(line, &nodes);
    if (nodes.path.count >= 2 && !line->fault.kind)
        count = write_pieces(line, &nodes, &pieces);
    if (count < 0) {
        /* No cash is feasible. */
        set_piece(&pieces, 0, DBL_MAX, isfinite(limits.least_control) ? limits.least_control : 0, -INFINITY,
                  0);
        count = 1;
    }
    pieces.start[count] = NAN;
    table->piece_counts[line->number] = count;
}
