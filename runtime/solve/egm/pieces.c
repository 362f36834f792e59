/* Commits an EGM line: turns its endogenous grid into the pieces that kernels read. Node j becomes piece j,
 * which starts at cash = a + spending(c). A last piece extrapolates above the grid. */
#include "maths/maths.h"
#include "solve/egm/egm.h"

#include <assert.h>
#include <float.h>
#include <string.h>

/* A line's endogenous grid and what follows from each of its nodes, in a thread's scratch memory. */
typedef struct {
    ddsl_endogenous_grid grid;
    double *bounded_spending, *reward;
    double *unbounded_spending, *unbounded_reward; /* as if the control had no bounds */
    double *envelope_scratch;
    const double *spending; /* `unbounded_spending` where bounds may bind, and otherwise `bounded_spending` */
    ddsl_pieces pieces;     /* in the table */
    bool may_fold, lost_nodes;
} egm_workspace;

static inline void place_scratch(ddsl_layout *layout, int stride, egm_workspace *work) {
    work->grid.a = ddsl_place(layout, stride, sizeof(double));
    work->grid.control = ddsl_place(layout, stride, sizeof(double));
    work->grid.value = ddsl_place(layout, stride, sizeof(double));
    work->grid.merged_at = ddsl_place(layout, stride, sizeof(int));
    work->spending = work->bounded_spending = ddsl_place(layout, stride, sizeof(double));
    work->reward = ddsl_place(layout, stride, sizeof(double));
    work->unbounded_spending = ddsl_place(layout, stride, sizeof(double));
    work->unbounded_reward = ddsl_place(layout, stride, sizeof(double));
    work->envelope_scratch = ddsl_place(layout, 2 * stride, sizeof(double));
}

static egm_workspace open_workspace(const ddsl_line *line, bool takes_shortcuts) {
    const ddsl_table *table = line->fill->table;
    egm_workspace work = {
        .grid = {.capacity = table->stride - DDSL_WINDOW - 1, .takes_shortcuts = takes_shortcuts},
        .pieces = ddsl_pieces_from(&table->pieces, line->number * table->stride)};
    assert(line->call.worker->scratch);
    place_scratch(&(ddsl_layout){line->call.worker->scratch, 0}, table->stride, &work);
    return work;
}

/* Computes the spending and, where values are wanted, the reward of each control. Returns the spending, which
 * may be `control` itself. */
static const double *evaluate_controls(ddsl_line *line, int n, const double *control, double *spending,
                                       double *reward) {
    const ddsl_egm_plan *egm = &line->fill->plan->egm;
    bool with_values = line->fill->with_values;
    if (!with_values && !egm->spending)
        return control;
    ddsl_run_line(line, with_values ? egm->outcome : egm->spending, n, control, with_values ? 2 : 1,
                  (double *[]){spending, reward});
    return spending;
}

/* At the very end of the control's range, another control that follows from it may be infinite. */
static void drop_infinite_nodes(egm_workspace *work) {
    double *arrays[] = {work->grid.a, work->grid.control, work->grid.value, work->bounded_spending,
                        work->reward};
    int kept = 0;
    for (int i = 0; i < work->grid.count; i++) {
        if (!isfinite(work->bounded_spending[i]))
            continue;
        for (size_t k = 0; k < sizeof arrays / sizeof arrays[0]; k++)
            arrays[k][kept] = arrays[k][i];
        kept++;
    }
    work->grid.count = kept;
    work->lost_nodes = true;
}

/* Pieces hold the control before its bounds are applied, so what the bounds change in the reward moves into
 * W. */
static void remove_bounds(ddsl_line *line, egm_workspace *work) {
    double *reward = work->unbounded_reward;
    work->spending = work->unbounded_spending;
    ddsl_run_line(line, line->fill->plan->egm.unbounded, work->grid.count, work->grid.control, 2,
                  (double *[]){work->unbounded_spending, reward});
    for (int i = 0; i < work->grid.count; i++) {
        if (work->grid.control[i] >= DDSL_SATED)
            reward[i] = 0;
        if (reward[i] != work->reward[i])
            work->grid.value[i] += work->reward[i] - reward[i];
        work->reward[i] = reward[i];
    }
}

DDSL_CLONES static bool all_finite(int n, const double *x) {
    long other = 0;
    for (int i = 0; i < n; i++)
        other |= !(fabs(x[i]) <= DBL_MAX);
    return !other;
}

static void evaluate_nodes(ddsl_line *line, egm_workspace *work) {
    if (evaluate_controls(line, work->grid.count, work->grid.control, work->bounded_spending, work->reward) !=
        work->bounded_spending)
        memcpy(work->bounded_spending, work->grid.control, sizeof(double) * (size_t)work->grid.count);
    if (!all_finite(work->grid.count, work->bounded_spending))
        drop_infinite_nodes(work);
    if (!line->fill->with_values)
        return;
    /* A reward may be NaN at the very end of the control's range, as c*log(c) is. */
    if (isnan(work->reward[0]))
        work->reward[0] = -INFINITY;
    ddsl_check_values(line, work->grid.count - 1, work->grid.a + 1, work->reward + 1);
    if (line->fill->plan->egm.unbounded)
        remove_bounds(line, work);
}

/* At the lowest limit V = u(c) + W(limit). That is set exactly, since u may be huge there and a fit would
 * round. */
static void fit_lowest_limit(const egm_workspace *work) {
    for (int j = 0; j < work->grid.count - 1 && work->grid.a[j] == work->grid.a[j + 1]; j++) {
        double width = work->pieces.start[j + 1] - work->pieces.start[j];
        if (width != 0) /* exactly 1 where all is spent, so that exactly nothing is saved */
            work->pieces.propensity[j] = (work->grid.control[j + 1] - work->grid.control[j]) / width;
        work->pieces.gain[j] = 1;
        work->pieces.drift[j] = 0;
        work->pieces.level[j] = work->grid.value[j];
    }
}

/* Where the control is unbounded (DDSL_SATED), V is linear in cash, and its slope goes in `gain`. */
static void fit_unbounded(const egm_workspace *work) {
    const ddsl_pieces *pieces = &work->pieces;
    const double *value = work->grid.value;
    for (int j = 0; j < work->grid.count - 1; j++) {
        double width = pieces->start[j + 1] - pieces->start[j];
        if (fmax(pieces->control[j], pieces->control[j + 1]) < DDSL_SATED)
            continue;
        pieces->control[j] = DDSL_SATED;
        pieces->propensity[j] = 0;
        pieces->level[j] = value[j] + work->reward[j];
        pieces->gain[j] = pieces->drift[j] =
            width == 0 ? 0 : (value[j + 1] + work->reward[j + 1] - pieces->level[j]) / width;
    }
}

static void fit_segments(ddsl_line *line, egm_workspace *work) {
    const ddsl_endogenous_grid *grid = &work->grid;
    ddsl_egm_nodes all = {grid->count,
                          grid->a,
                          grid->control,
                          work->bounded_spending,
                          work->spending,
                          work->reward,
                          line->fill->with_values ? grid->value : NULL};
    work->may_fold = ddsl_egm_fit(&all, &work->pieces).cash_falls;
    if (line->fill->with_values && line->fill->plan->egm.unbounded)
        fit_unbounded(work);
    else if (line->fill->with_values)
        fit_lowest_limit(work);
}

/* Along a linear policy the gain is d(cash)/d(spending). A merged segment that misses this hides a step in
 * W. */
static bool merged_segments_hold(const egm_workspace *work) {
    const double *a = work->grid.a, *value = work->grid.value, *reward = work->reward;
    for (int k = 0; k < work->grid.merged_count; k++) {
        int j = work->grid.merged_at[k];
        double excess = (a[j + 1] - a[j]) / (work->spending[j + 1] - work->spending[j]);
        double miss = value[j + 1] - value[j] - excess * (reward[j + 1] - reward[j]);
        if (!(fabs(miss) <= 1e-11 * (fabs(value[j]) + fabs(excess * reward[j]))))
            return false;
    }
    return true;
}

/* Fits the uncopied nodes directly from the buffer, a block at a time, so that the temporaries stay in the
 * first-level cache. False if one of those nodes is irregular. */
static bool fit_uncopied(ddsl_line *line, egm_workspace *work) {
    /* Whole cache lines and whole batches of vectors, which leave a block space for the last cell's right
     * node. */
    enum { CELLS = DDSL_BLOCK - 32 };
    const ddsl_fill *fill = line->fill;
    const double *a = fill->table->nodes->at;
    ddsl_block spending, reward;
    /* Where no kernel has to run, the length of a block is no limit. */
    const int cells = fill->with_values || fill->plan->egm.spending ? CELLS : fill->node_count;
    for (int from = fill->node_count - work->grid.uncopied - 1; from < fill->node_count - 1; from += cells) {
        int count = fill->node_count - from < cells + 1 ? fill->node_count - from : cells + 1;
        const double *bounded_spending =
            evaluate_controls(line, count, line->controls + from, spending, reward);
        ddsl_egm_nodes block = {count,
                                a + from,
                                line->controls + from,
                                bounded_spending,
                                bounded_spending,
                                reward,
                                fill->with_values ? line->values + from : NULL};
        ddsl_pieces pieces = ddsl_pieces_from(&work->pieces, work->grid.count - 1);
        ddsl_egm_fit_report report = ddsl_egm_fit(&block, &pieces);
        if (report.is_irregular)
            return false;
        work->may_fold |= report.cash_falls;
        work->grid.count += count - 1;
    }
    if (work->may_fold)
        memcpy(work->grid.a + work->grid.count - work->grid.uncopied,
               a + fill->node_count - work->grid.uncopied, sizeof *a * (size_t)work->grid.uncopied);
    return true;
}

static void reward_of_pair(void *context, const double *control, double *reward, double *marginal) {
    ddsl_line *line = context;
    const ddsl_egm_plan *egm = &line->fill->plan->egm;
    double spending[2];
    ddsl_run_line(line, egm->margin, 2, control, 3, (double *[]){spending, reward, marginal});
    if (egm->unbounded)
        ddsl_run_line(line, egm->unbounded, 2, control, 2, (double *[]){spending, reward});
}

/* The Euler equation gives maxima only while the marginal reward falls and spending rises, which `--set` can
 * undo. A marginal reward with a closed inverse is monotone, so two points decide. Any other is tested all
 * over the range of the line's controls. */
static void check_concavity(ddsl_line *line, const egm_workspace *work) {
    const int n = line->fill->plan->egm.closed_inverse ? 2 : DDSL_BLOCK;
    const double *chosen = work->pieces.control, last = chosen[work->grid.count - 1];
    double low = fmin(chosen[0], last), width = fabs(last - chosen[0]);
    if (!(width > 0 && width < DDSL_SATED / 2))
        low = fmax(low, 0),
        width = line->fill->table->nodes->at[line->fill->node_count - 1] - work->grid.a[0];
    ddsl_block control, spending, reward, marginal;
    for (int i = 0; i < n; i++)
        control[i] = low + width * (i + 1) * (i + 1) / (n * n);
    ddsl_run_line(line, line->fill->plan->egm.margin, n, control, 3,
                  (double *[]){spending, reward, marginal});
    bool fails = marginal[n - 1] == marginal[0] && isnormal(marginal[0]) && width > 1e-3 * fabs(low);
    for (int i = 1; i < n; i++)
        fails |= marginal[i] - marginal[i - 1] > 1e-12 * fabs(marginal[i]) ||
                 spending[i - 1] - spending[i] > 1e-12 * fabs(spending[i]);
    if (fails)
        ddsl_line_error(line, DDSL_NOT_CONCAVE, NAN);
}

static void set_piece(const ddsl_pieces *pieces, int at, double start, double level) {
    pieces->start[at] = start;
    pieces->level[at] = level;
    pieces->propensity[at] = pieces->drift[at] = pieces->gain[at] = 0;
}

/* The median marginal propensity of five pieces from the top quarter. */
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
    const ddsl_egm_plan *egm = &line->fill->plan->egm;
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

/* Makes node `end` the piece that extrapolates. Where a kink of W leaves the last piece flat or falling, the
 * policy must not stay so for ever: the marginal value would never fall, and V would have no bound. */
static void extend_pieces(ddsl_line *line, const egm_workspace *work, int end) {
    const ddsl_pieces *pieces = &work->pieces;
    int last = end - 1;
    while (last > 0 && pieces->start[last] >= pieces->start[end] && pieces->propensity[last] == 0)
        last--;
    double cash = fmax(pieces->start[end], pieces->start[last]);
    if (work->grid.ends_at_limit) {
        set_piece(pieces, end, nextafter(cash, INFINITY), -INFINITY);
        return;
    }
    double own = pieces->propensity[last], typical = last >= 16 ? typical_propensity(pieces, last) : 0;
    set_piece(pieces, end, cash, 0);
    pieces->control[end] = pieces->control[last] + own * (cash - pieces->start[last]);
    /* The last piece's propensity if that is at least half the typical one, and rising to the typical one as
     * it nears 0. */
    if (pieces->control[last] < DDSL_SATED)
        pieces->propensity[end] = fmax(fmax(own, typical - fmax(own, 0)), 0);
    if (line->fill->with_values)
        extend_value(line, pieces, last, end);
}

/* Takes the upper envelope and extrapolates. Returns the number of pieces, or 0 after an error. */
static int finish_pieces(ddsl_line *line, egm_workspace *work) {
    int end = work->grid.count - 1;
    if (work->may_fold && ddsl_has_folds(work->grid.count, work->pieces.start)) {
        ddsl_candidates candidates = {work->grid.count, work->grid.a, work->pieces, reward_of_pair, line};
        end = line->fill->with_values ? ddsl_upper_envelope(&candidates, work->envelope_scratch) : 0;
    }
    if (!end) {
        ddsl_line_error(line, line->fill->with_values ? DDSL_TOO_IRREGULAR : DDSL_NEEDS_VALUES, NAN);
        return 0;
    }
    extend_pieces(line, work, end);
    return end + 1;
}

/* Builds the endogenous grid and fits its segments. False if a shortcut has turned out wrong. */
static bool fit_endogenous_grid(ddsl_line *line, const ddsl_egm_limits *limits, egm_workspace *work) {
    if (!(limits->least_control > limits->greatest_control))
        ddsl_build_endogenous_grid(line, limits, &work->grid);
    if (work->grid.count >= 2)
        evaluate_nodes(line, work);
    if (work->grid.count >= 2)
        fit_segments(line, work);
    if (!work->grid.takes_shortcuts || line->error.kind)
        return true;
    return !work->lost_nodes && (!line->fill->with_values || merged_segments_hold(work)) &&
           fit_uncopied(line, work);
}

static void ddsl_egm_commit(ddsl_line *line) {
    const ddsl_egm_plan *egm = &line->fill->plan->egm;
    ddsl_egm_limits limits = ddsl_egm_limits_of(line);
    /* Kinks, bounds and curved spending edit the endogenous grid after it is built, which the shortcuts do
     * not allow. */
    egm_workspace work = open_workspace(line, egm->linear_spending && !egm->kink_count && !egm->unbounded);
    if (!fit_endogenous_grid(line, &limits, &work)) {
        work = open_workspace(line, false);
        fit_endogenous_grid(line, &limits, &work);
    }
    if (work.grid.count >= 2 && !line->fill->is_correction)
        check_concavity(line, &work);
    int count = work.grid.count >= 2 && !line->error.kind ? finish_pieces(line, &work) : 0;
    if (!count) {
        /* No cash is feasible. */
        set_piece(&work.pieces, count++, DBL_MAX, -INFINITY);
        work.pieces.control[0] = isfinite(limits.least_control) ? limits.least_control : 0;
    }
    for (int i = 0; i <= DDSL_WINDOW; i++)
        work.pieces.start[count + i] = NAN;
    line->fill->table->piece_counts[line->number] = count;
    if (egm->outlined && line->fill->with_values && !line->error.kind)
        ddsl_tabulate_value_bounds(line);
}

static size_t ddsl_egm_size(ddsl_fill *fill) {
    const ddsl_egm_plan *egm = &fill->plan->egm;
    ddsl_layout scratch = {0};
    fill->table->stride = ddsl_egm_stride(fill->node_count, egm->linear_spending, egm->kink_count);
    fill->inserted_capacity = ddsl_egm_inserted_nodes(fill->node_count);
    place_scratch(&scratch, fill->table->stride, &(egm_workspace){0});
    return scratch.used;
}

static void ddsl_egm_place_table(ddsl_layout *layout, ddsl_fill *fill) {
    ddsl_table *table = fill->table;
    const ptrdiff_t entries = table->line_count * table->stride;
    double *memory = ddsl_place(layout, DDSL_PIECE_ARRAYS * entries, sizeof(double));
    if (memory)
        table->pieces = ddsl_pieces_over(memory, entries);
    table->piece_counts = ddsl_place(layout, table->line_count, sizeof(int));
    if (fill->plan->egm.outlined)
        table->outlines = ddsl_place(layout, table->line_count, sizeof(ddsl_outline));
}

const ddsl_method ddsl_egm_method = {
    .size = ddsl_egm_size,
    .place_table = ddsl_egm_place_table,
    .place_temporaries = ddsl_egm_place_inserted_nodes,
    .compute = ddsl_egm_compute,
    .find_discontinuities = ddsl_egm_find_discontinuities,
    .commit = ddsl_egm_commit,
    .euler_error = ddsl_egm_euler_error,
    .buffers_controls = true,
    .has_temporary_buffer = true,
    .least_seconds_per_node = 2e-9,
};
