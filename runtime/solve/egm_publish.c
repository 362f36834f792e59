/* Turns the path of candidate choices into the pieces that kernels read. Node j of the path becomes piece j,
 * and its cash is the piece's start. */
#include "maths/maths.h"
#include "solve/egm.h"
#include "solve/envelope.h"
#include "solve/outline.h"
#include "solve/pieces.h"
#include "solve/value_cells.h"
#include "solve/window.h"

#include <float.h>
#include <string.h>

/* The path, and what follows from each of its nodes. */
typedef struct {
    ddsl_egm_path path;
    ddsl_pieces pieces;
    double *outlay, *spending, *reward;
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
                 .control = memory + 7 * length,
                 .value = memory + length,
                 .takes_shortcuts = takes_shortcuts,
                 .bridge_at = (int *)(void *)(memory + 6 * length)},
        .pieces = pieces,
        .outlay = memory + 2 * length,
        .spending = memory + 2 * length,
        .reward = memory + 3 * length,
        .spare = memory + 4 * length,
    };
}

/* The spending and, where values are wanted, the reward of each control. Returns where the spending is. */
static const double *find_outcomes(ddsl_line *line, int n, const double *control, double *spending,
                                   double *reward) {
    const ddsl_egm_plan *egm = &line->job->plan->egm;
    bool with_values = line->job->with_values;
    if (!with_values && !egm->spending)
        return control;
    ddsl_run_line(line, with_values ? egm->outcome : egm->spending, n, control, with_values ? 2 : 1,
                  (double *[]){spending, reward});
    return spending;
}

/* At the very end of a control's range, another control may be infinite. */
static void drop_infinite_nodes(egm_nodes *nodes) {
    double *arrays[] = {nodes->path.a, nodes->path.control, nodes->path.value, nodes->outlay, nodes->reward};
    int kept = 0;
    for (int i = 0; i < nodes->path.count; i++) {
        if (!isfinite(nodes->outlay[i]))
            continue;
        for (size_t k = 0; k < sizeof arrays / sizeof arrays[0]; k++)
            arrays[k][kept] = arrays[k][i];
        kept++;
    }
    nodes->path.count = kept;
    nodes->lost_nodes = true;
}

/* Pieces speak of the control before its bounds, so what the bounds change moves into W. */
static void unbind_nodes(ddsl_line *line, egm_nodes *nodes) {
    double *reward = nodes->spare;
    nodes->spending = nodes->spare + line->job->table->stride;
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

DDSL_CLONES static bool all_finite(int n, const double *x) {
    long other = 0;
    for (int i = 0; i < n; i++)
        other |= !(fabs(x[i]) <= DBL_MAX);
    return !other;
}

static void evaluate_nodes(ddsl_line *line, egm_nodes *nodes) {
    if (find_outcomes(line, nodes->path.count, nodes->path.control, nodes->outlay, nodes->reward) !=
        nodes->outlay)
        memcpy(nodes->outlay, nodes->path.control, sizeof(double) * (size_t)nodes->path.count);
    if (!all_finite(nodes->path.count, nodes->outlay))
        drop_infinite_nodes(nodes);
    if (!line->job->with_values)
        return;
    /* A reward may lack a value at the very end of the control's range, as c*log(c) does. */
    if (isnan(nodes->reward[0]))
        nodes->reward[0] = -INFINITY;
    ddsl_check_values(line, nodes->path.count - 1, nodes->path.a + 1, nodes->reward + 1);
    if (line->job->plan->egm.unbounded)
        unbind_nodes(line, nodes);
}

/* On a limit V is the reward plus a constant. Rounding must not blur that, as the reward may be huge there.
 */
static void fit_lowest_limit(const egm_nodes *nodes) {
    for (int j = 0; j < nodes->path.count - 1 && nodes->path.a[j] == nodes->path.a[j + 1]; j++) {
        double width = nodes->pieces.start[j + 1] - nodes->pieces.start[j];
        if (width != 0) /* exactly 1 where all is spent, so that exactly nothing is saved */
            nodes->pieces.propensity[j] = (nodes->path.control[j + 1] - nodes->path.control[j]) / width;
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

static void fit_segments(ddsl_line *line, egm_nodes *nodes) {
    const ddsl_egm_path *path = &nodes->path;
    ddsl_egm_stretch all = {path->count,
                            path->a,
                            path->control,
                            nodes->outlay,
                            nodes->spending,
                            nodes->reward,
                            line->job->with_values ? path->value : NULL};
    nodes->may_fold = ddsl_egm_fit(&all, &nodes->pieces).cash_falls;
    if (line->job->with_values && line->job->plan->egm.unbounded)
        fit_sated(nodes);
    else if (line->job->with_values)
        fit_lowest_limit(nodes);
}

/* Along a straight policy the gain is d(cash)/d(spending), unless W has a step that the policy does not show.
 */
static bool bridges_hold(const egm_nodes *nodes) {
    const double *a = nodes->path.a, *value = nodes->path.value, *reward = nodes->reward;
    for (int k = 0; k < nodes->path.bridges; k++) {
        int j = nodes->path.bridge_at[k];
        double excess = (a[j + 1] - a[j]) / (nodes->spending[j + 1] - nodes->spending[j]);
        double miss = value[j + 1] - value[j] - excess * (reward[j + 1] - reward[j]);
        if (!(fabs(miss) <= 1e-11 * (fabs(value[j]) + fabs(excess * reward[j]))))
            return false;
    }
    return true;
}

/* Fits the rest of the path straight from the draft, a block at a time, so that all else stays in the
 * first-level cache. False if one of its nodes needs more care. */
static bool fit_uncopied(ddsl_line *line, egm_nodes *nodes) {
    /* Whole cache lines and whole batches, with room for the node that ends them. */
    enum { CELLS = DDSL_BLOCK - 32 };
    const ddsl_job *job = line->job;
    const double *a = job->table->nodes->at;
    ddsl_block spending, reward;
    /* With no outcomes to find, one block will do. */
    const int cells = job->with_values || job->plan->egm.spending ? CELLS : job->node_count;
    for (int from = job->node_count - nodes->path.uncopied - 1; from < job->node_count - 1; from += cells) {
        int count = job->node_count - from < cells + 1 ? job->node_count - from : cells + 1;
        const double *outlay = find_outcomes(line, count, line->companions + from, spending, reward);
        ddsl_egm_stretch block = {count,
                                  a + from,
                                  line->companions + from,
                                  outlay,
                                  outlay,
                                  reward,
                                  job->with_values ? line->values + from : NULL};
        ddsl_pieces pieces = ddsl_pieces_from(&nodes->pieces, nodes->path.count - 1);
        ddsl_egm_fit_report report = ddsl_egm_fit(&block, &pieces);
        if (report.is_odd)
            return false;
        nodes->may_fold |= report.cash_falls;
        nodes->path.count += count - 1;
    }
    if (nodes->may_fold)
        memcpy(nodes->path.a + nodes->path.count - nodes->path.uncopied,
               a + job->node_count - nodes->path.uncopied, sizeof *a * (size_t)nodes->path.uncopied);
    return true;
}

static void reward_of_pair(void *context, const double *control, double *reward, double *marginal) {
    ddsl_line *line = context;
    const ddsl_egm_plan *egm = &line->job->plan->egm;
    double spending[2];
    ddsl_run_line(line, egm->margin, 2, control, 3, (double *[]){spending, reward, marginal});
    if (egm->unbounded)
        ddsl_run_line(line, egm->unbounded, 2, control, 2, (double *[]){spending, reward});
}

/* The method finds maxima only while the marginal reward falls and spending rises. `--set` can undo that. A
 * marginal reward with a closed inverse is monotone, so two points tell. Any other is tested all over the
 * range of the line's controls. */
static void check_concavity(ddsl_line *line, const egm_nodes *nodes) {
    const int n = line->job->plan->egm.closed_inverse ? 2 : DDSL_BLOCK;
    const double *chosen = nodes->pieces.control, last = chosen[nodes->path.count - 1];
    double low = fmin(chosen[0], last), width = fabs(last - chosen[0]);
    if (!(width > 0 && width < DDSL_SATED / 2))
        low = fmax(low, 0), width = line->job->table->nodes->at[line->job->node_count - 1] - nodes->path.a[0];
    ddsl_block control, spending, reward, marginal;
    for (int i = 0; i < n; i++)
        control[i] = low + width * (i + 1) * (i + 1) / (n * n);
    ddsl_run_line(line, line->job->plan->egm.margin, n, control, 3, (double *[]){spending, reward, marginal});
    bool fails = marginal[n - 1] == marginal[0] && isnormal(marginal[0]) && width > 1e-3 * fabs(low);
    for (int i = 1; i < n; i++)
        fails |= marginal[i] - marginal[i - 1] > 1e-12 * fabs(marginal[i]) ||
                 spending[i - 1] - spending[i] > 1e-12 * fabs(spending[i]);
    if (fails)
        ddsl_line_fault(line, DDSL_NOT_CONCAVE, NAN);
}

static void set_piece(const ddsl_pieces *pieces, int at, double start, double level) {
    pieces->start[at] = start;
    pieces->level[at] = level;
    pieces->propensity[at] = pieces->drift[at] = pieces->gain[at] = 0;
}

/* The middle one of the propensities of five pieces from the top quarter. */
static double typical_propensity(const ddsl_pieces *pieces, int last) {
    double sorted[5];
    for (int k = 0; k < 5; k++) {
        int at = k;
        double own = pieces->propensity[last - last * k / 16];
        for (; at > 0 && sorted[at - 1] > own; at--)
            sorted[at] = sorted[at - 1];
        sorted[at] = own;
    }
    return sorted[2];
}

/* Above the grid, V is the integral of the marginal reward along the extended policy. */
static void extend_value(ddsl_line *line, const ddsl_pieces *pieces, int last, int end) {
    const ddsl_egm_plan *egm = &line->job->plan->egm;
    double beyond = pieces->start[end] - pieces->start[last], step = pieces->start[end] - pieces->start[0];
    pieces->level[end] = pieces->level[last] + pieces->drift[last] * beyond;
    if (pieces->control[last] >= DDSL_SATED) {
        pieces->gain[end] = pieces->gain[last];
        pieces->drift[end] = pieces->drift[last];
        return;
    }
    step *= egm->linear_spending ? 1 : 1e-3;
    double control[] = {pieces->control[end], pieces->control[end] + pieces->propensity[end] * step,
                        1e20 * pieces->control[end]};
    double spending[3], reward[3], marginal[3];
    ddsl_run_line(line, egm->margin, 3, control, 3, (double *[]){spending, reward, marginal});
    if (egm->unbounded)
        ddsl_run_line(line, egm->unbounded, 3, control, 2, (double *[]){spending, reward});
    bool is_flat = !(spending[1] - spending[0] > 1e-8 * fabs(spending[0]));
    pieces->gain[end] = is_flat ? 0 : step / (spending[1] - spending[0]);
    pieces->drift[end] = is_flat ? marginal[0] : 0;
    pieces->level[end] += ddsl_weigh(pieces->gain[last] - pieces->gain[end], reward[0]);
    if (is_flat || !(fabs(reward[2]) < 1e-3 * fabs(reward[0])))
        return;
    double limit = pieces->level[end];
    pieces->level[end] = ddsl_limit_near_zero(limit, limit + pieces->gain[end] * reward[0]);
    pieces->gain[end] += (limit - pieces->level[end]) / reward[0];
}

/* Makes node `end` the piece that holds beyond it. Where a kink of W leaves the last piece flat or falling,
 * the policy must not stay so for ever: the marginal value would never fall, and V would have no bound. */
static void extend_pieces(ddsl_line *line, const egm_nodes *nodes, int end) {
    const ddsl_pieces *pieces = &nodes->pieces;
    int last = end - 1;
    while (last > 0 && pieces->start[last] >= pieces->start[end] && pieces->propensity[last] == 0)
        last--;
    double cash = fmax(pieces->start[end], pieces->start[last]);
    if (nodes->path.ends_at_limit) {
        set_piece(pieces, end, nextafter(cash, INFINITY), -INFINITY);
        return;
    }
    double own = pieces->propensity[last], typical = last >= 16 ? typical_propensity(pieces, last) : 0;
    set_piece(pieces, end, cash, 0);
    pieces->control[end] = pieces->control[last] + own * (cash - pieces->start[last]);
    /* From the piece's own at half the typical propensity, up to the typical one where it is 0. */
    if (pieces->control[last] < DDSL_SATED)
        pieces->propensity[end] = fmax(fmax(own, typical - fmax(own, 0)), 0);
    if (line->job->with_values)
        extend_value(line, pieces, last, end);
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

/* Traces the path and fits its segments. False if a shortcut has turned out wrong. */
static bool fit_path(ddsl_line *line, const ddsl_egm_limits *limits, egm_nodes *nodes) {
    if (!(limits->least_control > limits->greatest_control))
        ddsl_egm_trace(line, limits, &nodes->path);
    if (nodes->path.count >= 2)
        evaluate_nodes(line, nodes);
    if (nodes->path.count >= 2)
        fit_segments(line, nodes);
    if (!nodes->path.takes_shortcuts || line->fault.kind)
        return true;
    return !nodes->lost_nodes && (!line->job->with_values || bridges_hold(nodes)) &&
           fit_uncopied(line, nodes);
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
    if (nodes.path.count >= 2 && !line->job->is_correction)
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
    if (egm->outlined && line->job->with_values && !line->fault.kind)
        ddsl_draw_outline(line);
}
