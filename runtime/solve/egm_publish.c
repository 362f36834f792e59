/* Turns the path of candidate choices into the pieces that kernels read. Node j of the path becomes piece j,
 * in place: its cash is the piece's start. */
#include "numerics/clones.h"
#include "solve/egm.h"
#include "solve/envelope.h"
#include "solve/pieces.h"
#include "solve/window.h"

#include <float.h>
#include <string.h>

/* The path, and what follows from each of its nodes. */
typedef struct {
    ddsl_egm_path path;
    ddsl_pieces pieces;
    double *spending, *reward;
    double *spare; /* two more arrays */
    bool may_fold, lost_nodes;
} egm_nodes;

static egm_nodes lay_out_nodes(const ddsl_line *line, bool takes_shortcuts) {
    const ddsl_table *table = line->job->table;
    ptrdiff_t length = table->stride;
    double *memory = line->call.worker->scratch;
    ddsl_pieces pieces = ddsl_pieces_from(&table->pieces, line->number * length);
    return (egm_nodes){
        .path = {.capacity = table->stride - DDSL_WINDOW - 1,
                 .a = memory,
                 .control = pieces.control,
                 .value = memory + length,
                 .takes_shortcuts = takes_shortcuts,
                 .bridge_at = (int *)(void *)(memory + 6 * length)},
        .pieces = pieces,
        .spending = memory + 2 * length,
        .reward = memory + 3 * length,
        .spare = memory + 4 * length,
    };
}

enum { SOME_INFINITE_CASH = 1, SOME_BAD_REWARD = 2, SOME_FALLING_CASH = 4 };

/* One pass also tells which of the slower ones are needed. */
DDSL_CLONES static long add_up_cash(int n, const double *a, const double *spending, const double *reward,
                                    double *restrict cash) {
    long found = 0;
    for (int i = 1; i < n; i++) {
        cash[i] = a[i] + spending[i];
        found |= (fabs(cash[i]) <= DBL_MAX ? 0 : SOME_INFINITE_CASH) |
                 (reward[i] < INFINITY ? 0 : SOME_BAD_REWARD) |
                 (cash[i] < a[i - 1] + spending[i - 1] ? SOME_FALLING_CASH : 0);
    }
    cash[0] = a[0] + spending[0];
    return found | (isfinite(cash[0]) ? 0 : SOME_INFINITE_CASH);
}

/* The spending, the reward and the cash of each node. */
static long find_outcomes(const ddsl_line *line, const egm_nodes *nodes) {
    const ddsl_egm_plan *egm = &line->job->plan->egm;
    bool with_values = line->job->with_values;
    ddsl_run_line(line, with_values ? egm->outcome : egm->spending, nodes->path.count, nodes->path.control,
                  with_values ? 2 : 1, (double *[]){nodes->spending, nodes->reward});
    return add_up_cash(nodes->path.count, nodes->path.a, nodes->spending,
                       with_values ? nodes->reward : nodes->path.a, nodes->pieces.start);
}

/* At the very end of a control's range, another control may be infinite. */
static void drop_infinite_nodes(egm_nodes *nodes) {
    double *arrays[] = {nodes->path.a,   nodes->path.control, nodes->path.value,
                        nodes->spending, nodes->reward,       nodes->pieces.start};
    int kept = 0;
    for (int i = 0; i < nodes->path.count; i++) {
        if (!isfinite(nodes->pieces.start[i]))
            continue;
        for (size_t k = 0; k < sizeof arrays / sizeof arrays[0]; k++)
            arrays[k][kept] = arrays[k][i];
        kept++;
    }
    nodes->path.count = kept;
    nodes->lost_nodes = true;
}

/* Pieces speak of the control before its bounds, so what the bounds change moves into W. */
static void unbind_nodes(const ddsl_line *line, egm_nodes *nodes) {
    double *reward = nodes->spare;
    ddsl_run_line(line, line->job->plan->egm.unbounded, nodes->path.count, nodes->path.control, 2,
                  (double *[]){nodes->spending, reward});
    for (int i = 0; i < nodes->path.count; i++) {
        if (nodes->path.control[i] >= DDSL_SATED)
            reward[i] = 0;
        if (reward[i] != nodes->reward[i])
            nodes->path.value[i] += nodes->reward[i] - reward[i];
        nodes->reward[i] = reward[i];
    }
}

DDSL_CLONES static void fit_policies(int count, const double *cash, const double *control,
                                     double *restrict propensity) {
    for (int j = 0; j < count; j++) {
        double width = cash[j + 1] - cash[j];
        propensity[j] = width == 0 ? 0 : (control[j + 1] - control[j]) / width;
    }
}

/* Along a linear policy, dV = marginal reward * d(cash), so V is `gain` times the reward plus a constant.
 * `drift` takes up what is left, so that V meets both nodes. Near the least control the reward may be -inf,
 * or so large that its rounding would swamp the piece, so the right node is the anchor. */
DDSL_CLONES static void fit_policies_and_values(int count, const egm_nodes *nodes, double least,
                                                double *restrict propensity, double *restrict level,
                                                double *restrict drift, double *restrict gain) {
    const double *cash = nodes->pieces.start;
    const double *control = nodes->path.control;
    const double *spending = nodes->spending;
    const double *value = nodes->path.value;
    const double *reward = nodes->reward;
    for (int j = 0; j < count; j++) {
        double width = cash[j + 1] - cash[j];
        double spent = spending[j + 1] - spending[j];
        bool flat = fabs(spent) <= 1e-6 * fabs(width);
        double divisor = flat ? 1 : spent;
        double both = width == 0 ? 0 : 1 / (width * divisor); /* one division serves for two */
        double per_width = both * divisor;
        double excess = flat ? -1 : (width - spent) * (both * width);
        double right = value[j + 1] - ddsl_weigh(excess, reward[j + 1]);
        double rate = (right - (value[j] - excess * reward[j])) * per_width;
        bool steep = fabs(control[j] - least) < 0.05 * (control[j + 1] - least);
        rate = (steep & !flat) ? 0 : fabs(rate) <= DBL_MAX ? rate : 0;
        propensity[j] = (control[j + 1] - control[j]) * per_width;
        gain[j] = 1 + excess;
        drift[j] = rate;
        level[j] = right - rate * width;
    }
}

/* On a limit V is the reward plus a constant. Rounding must not blur that, as the reward may be huge there.
 */
static void fit_lowest_limit(const egm_nodes *nodes) {
    for (int j = 0; j < nodes->path.count - 1 && nodes->path.a[j] == nodes->path.a[j + 1]; j++) {
        nodes->pieces.gain[j] = 1;
        nodes->pieces.drift[j] = 0;
        nodes->pieces.level[j] = nodes->path.value[j];
    }
}

/* Where the control is sated, V is a straight line, whose slope goes in `gain`. */
static void fit_sated(const egm_nodes *nodes) {
    const ddsl_pieces *pieces = &nodes->pieces;
    const double *value = nodes->path.value;
    for (int j = 0; j < nodes->path.count - 1; j++) {
        double width = pieces->start[j + 1] - pieces->start[j];
        if (fmax(pieces->control[j], pieces->control[j + 1]) < DDSL_SATED)
            continue;
        pieces->control[j] = DDSL_SATED;
        pieces->propensity[j] = 0;
        pieces->level[j] = value[j] + nodes->reward[j];
        pieces->gain[j] = pieces->drift[j] =
            width == 0 ? 0 : (value[j + 1] + nodes->reward[j + 1] - pieces->level[j]) / width;
    }
}

static void fit_ordinary_segments(const ddsl_line *line, const egm_nodes *nodes, double least) {
    const ddsl_pieces *pieces = &nodes->pieces;
    int count = nodes->path.count - 1;
    if (line->job->with_values)
        fit_policies_and_values(count, nodes, least, pieces->propensity, pieces->level, pieces->drift,
                                pieces->gain);
    else
        fit_policies(count, pieces->start, nodes->path.control, pieces->propensity);
}

static void fit_segments(const ddsl_line *line, const egm_nodes *nodes, double least) {
    fit_ordinary_segments(line, nodes, least);
    if (line->job->with_values && line->job->plan->egm.unbounded)
        fit_sated(nodes);
    else if (line->job->with_values)
        fit_lowest_limit(nodes);
}

/* Along a straight policy, V drifts only if W has a step that the policy does not show. */
static bool bridges_hold(const egm_nodes *nodes) {
    const ddsl_pieces *pieces = &nodes->pieces;
    for (int k = 0; k < nodes->path.bridges; k++) {
        int j = nodes->path.bridge_at[k];
        double size = fabs(nodes->path.value[j]) + fabs(pieces->gain[j] * nodes->reward[j]);
        if (!(fabs(pieces->drift[j] * (pieces->start[j + 1] - pieces->start[j])) <= 1e-11 * size))
            return false;
    }
    return true;
}

DDSL_CLONES static bool copy_ordinary_controls(int n, const double *control, const double *value,
                                               double *restrict to) {
    long odd = 0;
    for (int i = 0; i < n; i++) {
        to[i] = control[i];
        odd |= !(fabs(control[i]) + fabs(value[i]) < DDSL_SATED);
    }
    return !odd;
}

/* Fits the rest of the path straight from the draft, a block at a time, so that all else stays in the
 * first-level cache. False if one of its nodes needs more care. */
static bool fit_uncopied(const ddsl_line *line, egm_nodes *nodes, double least) {
    enum { CELLS = DDSL_BLOCK - 8 };
    const ddsl_job *job = line->job;
    double *a = (double *)job->table->nodes->at, *value = job->with_values ? line->values : a;
    ddsl_block spending, reward;
    for (int from = job->node_count - nodes->path.uncopied - 1; from < job->node_count - 1; from += CELLS) {
        int count = job->node_count - from < CELLS + 1 ? job->node_count - from : CELLS + 1;
        egm_nodes block = {.path = {.count = count,
                                    .a = a + from,
                                    .control = line->companions + from,
                                    .value = value + from},
                           .pieces = ddsl_pieces_from(&nodes->pieces, nodes->path.count - 1),
                           .spending = spending,
                           .reward = reward};
        if (!copy_ordinary_controls(count, block.path.control, block.path.value, block.pieces.control))
            return false;
        long found = find_outcomes(line, &block);
        if (found & (SOME_INFINITE_CASH | SOME_BAD_REWARD))
            return false;
        nodes->may_fold |= found & SOME_FALLING_CASH;
        fit_ordinary_segments(line, &block, least);
        nodes->path.count += count - 1;
    }
    if (nodes->may_fold)
        memcpy(nodes->path.a + nodes->path.count - nodes->path.uncopied,
               a + job->node_count - nodes->path.uncopied, sizeof *a * (size_t)nodes->path.uncopied);
    return true;
}

static void reward_of_pair(void *context, const double *control, double *reward, double *marginal) {
    const ddsl_line *line = context;
    const ddsl_egm_plan *egm = &line->job->plan->egm;
    double spending[2];
    ddsl_run_line(line, egm->margin, 2, control, 3, (double *[]){spending, reward, marginal});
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
    ddsl_run_line(line, line->job->plan->egm.margin, 2, control, 3, (double *[]){spending, reward, marginal});
    if (marginal[1] > marginal[0] || (marginal[1] == marginal[0] && marginal[0] != 0) ||
        spending[1] < spending[0])
        ddsl_line_fault(line, DDSL_NOT_CONCAVE, NAN);
}

static void set_piece(const ddsl_pieces *pieces, int at, double start, double level) {
    pieces->start[at] = start;
    pieces->level[at] = level;
    pieces->propensity[at] = pieces->drift[at] = pieces->gain[at] = 0;
}

/* Makes node `end` the piece that holds beyond it. */
static void extend_pieces(const ddsl_line *line, const egm_nodes *nodes, int end) {
    const ddsl_pieces *pieces = &nodes->pieces;
    int last = end - 1;
    while (last > 0 && pieces->start[last] >= pieces->start[end] && pieces->propensity[last] == 0)
        last--;
    double cash = fmax(pieces->start[end], pieces->start[last]);
    double beyond = cash - pieces->start[last];
    if (nodes->path.ends_at_limit) {
        set_piece(pieces, end, nextafter(cash, INFINITY), -INFINITY);
        return;
    }
    set_piece(pieces, end, cash, 0);
    pieces->control[end] = pieces->control[last] + pieces->propensity[last] * beyond;
    pieces->propensity[end] = fmax(pieces->propensity[last], 0);
    if (!line->job->with_values)
        return;
    pieces->level[end] = pieces->level[last] + pieces->drift[last] * beyond;
    pieces->gain[end] = pieces->gain[last];
    if (pieces->gain[last] == 0 || pieces->control[last] >= DDSL_SATED) {
        pieces->drift[end] = pieces->drift[last];
    } else if (pieces->propensity[last] <= 0) {
        /* A falling control cannot go on falling for ever, so it stays, and V follows its tangent. */
        double marginal[2];
        reward_of_pair((void *)line, (double[]){pieces->control[end], pieces->control[end]}, (double[2]){0},
                       marginal);
        pieces->drift[end] = marginal[0];
    }
}

/* The number of pieces, or 0 after a fault. */
static int finish_pieces(ddsl_line *line, egm_nodes *nodes) {
    int end = nodes->path.count - 1;
    if (nodes->may_fold && ddsl_has_folds(nodes->path.count, nodes->pieces.start)) {
        ddsl_candidates candidates = {nodes->path.count, nodes->path.a, nodes->pieces, reward_of_pair, line};
        end = line->job->with_values ? ddsl_upper_envelope(&candidates, nodes->spare) : 0;
    }
    if (!end) {
        ddsl_line_fault(line, line->job->with_values ? DDSL_TOO_IRREGULAR : DDSL_NEEDS_VALUES, NAN);
        return 0;
    }
    extend_pieces(line, nodes, end);
    return end + 1;
}

static void evaluate_nodes(ddsl_line *line, egm_nodes *nodes) {
    const ddsl_egm_plan *egm = &line->job->plan->egm;
    long found = find_outcomes(line, nodes);
    nodes->may_fold = found & (SOME_FALLING_CASH | SOME_INFINITE_CASH);
    if (found & SOME_INFINITE_CASH)
        drop_infinite_nodes(nodes);
    if (!line->job->with_values)
        return;
    /* A reward may lack a value at the very end of the control's range, as c*log(c) does. */
    if (isnan(nodes->reward[0]))
        nodes->reward[0] = -INFINITY;
    if (found & SOME_BAD_REWARD)
        ddsl_check_values(line, nodes->path.count, nodes->path.a, nodes->reward);
    if (egm->unbounded)
        unbind_nodes(line, nodes);
}

/* Traces the path and fits its segments. False if a shortcut has turned out wrong. */
static bool fit_path(ddsl_line *line, const ddsl_egm_limits *limits, egm_nodes *nodes) {
    if (!(limits->least_control > limits->greatest_control))
        ddsl_egm_trace(line, limits, &nodes->path);
    if (nodes->path.count >= 2)
        evaluate_nodes(line, nodes);
    if (nodes->path.count >= 2)
        fit_segments(line, nodes, limits->least_control);
    if (!nodes->path.takes_shortcuts || line->fault.kind)
        return true;
    return !nodes->lost_nodes && (!line->job->with_values || bridges_hold(nodes)) &&
           fit_uncopied(line, nodes, limits->least_control);
}

void ddsl_egm_publish(ddsl_line *line) {
    const ddsl_egm_plan *egm = &line->job->plan->egm;
    ddsl_egm_limits limits = ddsl_egm_limits_of(line);
    /* Other paths are edited after they are traced. */
    egm_nodes nodes = lay_out_nodes(line, egm->linear_spending && !egm->kink_count && !egm->unbounded);
    if (!fit_path(line, &limits, &nodes)) {
        nodes = lay_out_nodes(line, false);
        fit_path(line, &limits, &nodes);
    }
    if (nodes.path.count >= 2)
        check_concavity(line, &nodes);
    int count = nodes.path.count >= 2 && !line->fault.kind ? finish_pieces(line, &nodes) : 0;
    if (!count) {
        /* No cash is feasible. */
        set_piece(&nodes.pieces, count++, DBL_MAX, -INFINITY);
        nodes.pieces.control[0] = isfinite(limits.least_control) ? limits.least_control : 0;
    }
    for (int i = 0; i <= DDSL_WINDOW; i++)
        nodes.pieces.start[count + i] = NAN;
    line->job->table->piece_counts[line->number] = count;
}
