/* For each control in turn: a scan of its whole interval, then a climb from each of the best few peaks. The
 * inner controls are maximised anew at every trial of an outer one. */
#include "solve/maximise.h"

#include "ddsl/solver.h"
#include "solve/climb.h"

#include <string.h>

enum { CLIMBED_PEAKS = 3, CLOSER_POINTS = 13 };

typedef struct {
    const ddsl_table_plan *plan;
    const ddsl_call *call;
    int control_count, scan_count;
    const double *hints; /* for the outermost control, or NULL */
} search_problem;

/* A local maximum among the trial points, and its neighbours. */
typedef struct {
    double value, at, below, above;
} scan_peak;

typedef struct {
    scan_peak peaks[CLIMBED_PEAKS]; /* the best first */
    double before_last, last;       /* the two newest values */
    scan_peak closer;               /* where a closer look is being taken, or zeroed */
    bool varies, not_a_number;
} scan_record;

static void maximise_control(const search_problem *problem, int control, ddsl_search_points *points);

static void run_search_kernel(const search_problem *problem, ddsl_search_points *points, bool with_slopes) {
    const double *in[1 + DDSL_MAX_CONTROLS] = {points->x};
    double *out[2 + DDSL_MAX_CONTROLS] = {points->value, points->slope[0]};
    for (int i = 0; i < problem->control_count; i++) {
        in[1 + i] = points->share[i];
        out[2 + i] = points->slope[1 + i];
    }
    ddsl_call call = *problem->call;
    call.n = points->n;
    call.in = in;
    call.out = out;
    (with_slopes ? problem->plan->search.gradient : problem->plan->search.objective)[call.next_kind](&call);
}

/* Appends a point of `from`, with its outer controls, to be tried at `share`. */
static void add_trial(ddsl_search_points *trials, const ddsl_search_points *from, int i, int control,
                      double share) {
    trials->x[trials->n] = from->x[i];
    for (int outer = 0; outer < control; outer++)
        trials->share[outer][trials->n] = from->share[outer][i];
    trials->share[control][trials->n++] = share;
}

static void try_points(const search_problem *problem, int control, ddsl_search_points *points,
                       bool with_slopes) {
    if (control + 1 < problem->control_count)
        maximise_control(problem, control + 1, points);
    else
        run_search_kernel(problem, points, with_slopes);
}

/* Where an inner optimum is not smooth, the envelope theorem fails, and a difference stands in. */
static void difference_slopes(const search_problem *problem, int control, ddsl_search_points *points) {
    ddsl_search_points shifted;
    int sources[DDSL_BLOCK] = {0};
    shifted.n = 0;
    for (int i = 0; i < points->n; i++) {
        double share = points->share[control][i];
        if (isfinite(points->value[i]) && isnan(points->slope[1 + control][i])) {
            sources[shifted.n] = i;
            add_trial(&shifted, points, i, control, share + (share < 0.5 ? 1e-7 : -1e-7));
        }
    }
    if (shifted.n)
        try_points(problem, control, &shifted, false);
    for (int k = 0; k < shifted.n; k++)
        points->slope[1 + control][sources[k]] =
            (shifted.value[k] - points->value[sources[k]]) /
            (shifted.share[control][k] - points->share[control][sources[k]]);
}

/* Denser towards both ends, where a narrow feasible set is most often found. */
static double scan_share(int k, int count) {
    double t = k <= 0 ? 0 : k >= count - 1 ? 1 : (double)k / (count - 1);
    if (k == 1 || k == count - 2)
        return k == 1 ? 1e-5 : 1 - 1e-5;
    return t * t * (3 - 2 * t);
}

/* Trial k of the whole interval, or of a closer look between two of those. */
static double trial_share(const scan_record *record, int k, int count) {
    const scan_peak *around = &record->closer;
    if (around->above == 0)
        return scan_share(k, count);
    double from_middle = 2.0 * k / (count - 1) - 1;
    double end = from_middle < 0 ? around->below : around->above;
    return fabs(from_middle) >= 1 ? end : around->at + fabs(from_middle) * (end - around->at);
}

/* Takes the value at trial point k, which shows whether the one before was a peak. */
static void record_trial(scan_record *record, int k, int count, double value) {
    bool at_end = k == 0 || k >= count - 1;
    record->not_a_number |= isnan(value) && !at_end;
    value = isnan(value) ? -INFINITY : value;
    record->varies |= k > 0 && k < count && value != record->last;
    if (record->last > record->before_last && record->last >= value) {
        scan_peak peak = {record->last, trial_share(record, k - 1, count), trial_share(record, k - 2, count),
                          trial_share(record, k, count)};
        for (int rank = 0; rank < CLIMBED_PEAKS; rank++)
            if (peak.value > record->peaks[rank].value) {
                scan_peak displaced = record->peaks[rank];
                record->peaks[rank] = peak;
                peak = displaced;
            }
    }
    record->before_last = record->last;
    record->last = value;
}

static void clear_records(scan_record *records, int n) {
    for (int i = 0; i < n; i++) {
        records[i] = (scan_record){.before_last = -INFINITY, .last = -INFINITY};
        for (int rank = 0; rank < CLIMBED_PEAKS; rank++)
            records[i].peaks[rank].value = -INFINITY;
    }
}

static void scan_interval(const search_problem *problem, int control, const ddsl_search_points *points,
                          scan_record *records, int count) {
    int n = points->n;
    ddsl_search_points trials;
    for (int first = 0, end = 0; first < count; first = end) {
        for (trials.n = 0; end < count && trials.n + n <= DDSL_BLOCK; end++)
            for (int i = 0; i < n; i++)
                add_trial(&trials, points, i, control, trial_share(&records[i], end, count));
        try_points(problem, control, &trials, false);
        for (int k = first; k < end; k++)
            for (int i = 0; i < n; i++)
                record_trial(&records[i], k, count, trials.value[(k - first) * n + i]);
    }
    for (int i = 0; i < n; i++)
        record_trial(&records[i], count, count, -INFINITY);
}

/* Peaks often come close together, so the best one is replaced by those of a finer scan around it. */
static void look_closer(const search_problem *problem, int control, const ddsl_search_points *points,
                        scan_record *records) {
    for (int i = 0; i < points->n; i++) {
        scan_record *record = &records[i];
        scan_peak best = record->peaks[0];
        if (!record->varies || best.value == -INFINITY)
            best = (scan_peak){.at = 0.5, .below = 0.5, .above = 0.5};
        else
            for (int rank = 0; rank < CLIMBED_PEAKS; rank++)
                record->peaks[rank] =
                    rank + 1 < CLIMBED_PEAKS ? record->peaks[rank + 1] : (scan_peak){.value = -INFINITY};
        record->closer = best;
        record->before_last = record->last = -INFINITY;
    }
    scan_interval(problem, control, points, records, CLOSER_POINTS);
}

typedef struct {
    double share, value;
    bool smooth;
} search_answer;

/* Climbs from the peaks of one rank. Finished points drop out, so a few hard ones cost little. */
static void climb_peaks(const search_problem *problem, int control, const ddsl_search_points *points,
                        const scan_record *records, int rank, search_answer *answers) {
    ddsl_climb climbs[DDSL_BLOCK];
    int active[DDSL_BLOCK] = {0};
    int count = 0;
    for (int i = 0; i < points->n; i++) {
        const scan_peak *peak = &records[i].peaks[rank];
        if (peak->value > -INFINITY && records[i].varies) {
            climbs[i] = ddsl_climb_from(peak->below, peak->at, peak->above);
            active[count++] = i;
        }
    }
    ddsl_search_points trials;
    while (count) {
        trials.n = 0;
        for (int k = 0; k < count; k++)
            add_trial(&trials, points, active[k], control, climbs[active[k]].next);
        try_points(problem, control, &trials, true);
        if (control + 1 < problem->control_count)
            difference_slopes(problem, control, &trials);
        count = 0;
        for (int k = 0; k < trials.n; k++) {
            int i = active[k];
            ddsl_climb *climb = &climbs[i];
            ddsl_climb_on(climb, trials.value[k], trials.slope[1 + control][k]);
            double reached = fmax(climb->near.value, climb->far.value);
            if (!climb->done)
                active[count++] = i;
            else if (reached > answers[i].value)
                answers[i] = (search_answer){climb->next, reached, climb->smooth};
        }
    }
}

/* If each sweep could find another of several peaks, the sweeps would never settle. */
static void climb_from_hints(const search_problem *problem, const ddsl_search_points *points,
                             scan_record *records, search_answer *answers) {
    double reach = 0.1 / problem->scan_count;
    for (int i = 0; i < points->n; i++) {
        double hint = problem->hints[i];
        bool is_new = fabs(hint - answers[i].share) > 0.01 * reach;
        records[i].peaks[0] =
            (scan_peak){is_new ? 0 : -INFINITY, hint, fmax(hint - reach, 0), fmin(hint + reach, 1)};
    }
    climb_peaks(problem, 0, points, records, 0, answers);
}

static void settle_answers(const search_problem *problem, int control, ddsl_search_points *points,
                           const search_answer *answers) {
    for (int i = 0; i < points->n; i++)
        points->share[control][i] = answers[i].share;
    try_points(problem, control, points, true);
    for (int i = 0; i < points->n; i++) {
        if (!isfinite(answers[i].value))
            points->value[i] = answers[i].value;
        for (int outer = 0; outer <= control && !answers[i].smooth; outer++)
            points->slope[outer][i] = NAN;
    }
}

static void maximise_control(const search_problem *problem, int control, ddsl_search_points *points) {
    const int n = points->n;
    scan_record records[DDSL_BLOCK];
    search_answer answers[DDSL_BLOCK] = {{0}};
    clear_records(records, n);
    scan_interval(problem, control, points, records, problem->scan_count);
    if (problem->control_count == 1)
        look_closer(problem, control, points, records);
    for (int i = 0; i < n; i++)
        answers[i] = (search_answer){0.5, records[i].varies ? -INFINITY : records[i].peaks[0].value, true};
    for (int rank = 0; rank < CLIMBED_PEAKS; rank++)
        climb_peaks(problem, control, points, records, rank, answers);
    if (control == 0 && problem->hints)
        climb_from_hints(problem, points, records, answers);
    for (int i = n - 1; i >= 0; i--) {
        /* Where all choices are equal, as with nothing to invest, the next state's gives the right slope. */
        // NOLINTNEXTLINE(clang-analyzer-core.uninitialized.Branch): clear_records has set the first n
        if (!records[i].varies && i + 1 < n)
            answers[i].share = answers[i + 1].share;
        if (records[i].not_a_number)
            answers[i].value = NAN;
    }
    settle_answers(problem, control, points, answers);
}

/* The best node of the control's grid, with the nodes on each side. */
typedef struct {
    ddsl_sample below, best, above, last;
} node_record;

static void maximise_at_shares(const search_problem *problem, const ddsl_search_points *points,
                               const double *share, double *value) {
    ddsl_search_points trials;
    int sources[DDSL_BLOCK] = {0};
    trials.n = 0;
    for (int i = 0; i < points->n; i++) {
        if (value[i] > -INFINITY && isfinite(share[i])) {
            sources[trials.n] = i;
            add_trial(&trials, points, i, 0, share[i]);
        }
        value[i] = -INFINITY;
    }
    if (trials.n)
        maximise_control(problem, 1, &trials);
    for (int k = 0; k < trials.n; k++)
        value[sources[k]] = trials.value[k];
}

static void scan_nodes(const search_problem *problem, double *fixed, const ddsl_search_points *points,
                       node_record *records) {
    const int n = points->n;
    const ddsl_search_plan *search = &problem->plan->search;
    const ddsl_array *nodes = ddsl_array_in(problem->call->now, search->control_nodes);
    const ddsl_sample none = {0, -INFINITY, 0};
    double value[DDSL_BLOCK] = {0};
    double share[DDSL_BLOCK] = {0};
    ddsl_call call = *problem->call;
    call.n = n;
    call.in = (const double *[]){points->x};
    call.out = (double *[]){value, share};
    for (int i = 0; i < n; i++)
        records[i] = (node_record){none, none, none, none};
    for (int k = 0; k < nodes->size; k++) {
        fixed[problem->plan->axis_count ? problem->plan->axis_count - 1 : 0] = nodes->at[k];
        search->at_node[call.next_kind](&call);
        if (problem->control_count > 1)
            maximise_at_shares(problem, points, share, value);
        for (int i = 0; i < n; i++) {
            node_record *record = &records[i];
            ddsl_sample sample = {share[i], value[i], 0};
            if (sample.value > record->best.value)
                *record = (node_record){record->last, sample, none, sample};
            else if (record->last.at == record->best.at && record->last.value == record->best.value)
                record->above = sample;
            record->last = sample;
        }
    }
}

/* Between its lines a table is linear, which would pull every optimum onto a node. A parabola does not. */
static bool fit_parabola(const node_record *record, search_answer *answer) {
    double rise = (record->best.value - record->below.value) / (record->best.at - record->below.at);
    double fall = (record->above.value - record->best.value) / (record->above.at - record->best.at);
    double bend = (fall - rise) / (record->above.at - record->below.at);
    if (!isfinite(bend) || !(bend < 0))
        return false;
    double slope = rise + bend * (record->best.at - record->below.at);
    double step = -slope / (2 * bend);
    *answer = (search_answer){record->best.at + step, record->best.value + slope * step / 2, true};
    return true;
}

static void maximise_over_nodes(const search_problem *problem, double *fixed, ddsl_search_points *points) {
    node_record records[DDSL_BLOCK] = {0};
    search_answer answers[DDSL_BLOCK] = {{0}};
    ddsl_search_points rest;
    int sources[DDSL_BLOCK] = {0};
    scan_nodes(problem, fixed, points, records);
    rest.n = 0;
    for (int i = 0; i < points->n; i++)
        if (!fit_parabola(&records[i], &answers[i])) {
            answers[i] = (search_answer){0.5, -INFINITY, true};
            sources[rest.n] = i;
            add_trial(&rest, points, i, 0, 0);
        }
    settle_answers(problem, 0, points, answers);
    for (int i = 0; i < points->n; i++)
        points->value[i] = answers[i].value;
    if (rest.n)
        maximise_control(problem, 0, &rest);
    for (int k = 0; k < rest.n; k++) {
        for (int control = 0; control < problem->control_count; control++)
            points->share[control][sources[k]] = rest.share[control][k];
        points->value[sources[k]] = rest.value[k];
        points->slope[0][sources[k]] = rest.slope[0][k];
    }
}

void ddsl_maximise(const ddsl_table_plan *plan, const ddsl_call *call, double *fixed, const double *hints,
                   ddsl_search_points *points) {
    double scan_count;
    memcpy(&scan_count, (const char *)call->now + plan->search.scan_count, sizeof scan_count);
    search_problem problem = {plan, call, plan->search.control_count, (int)fmin(fmax(scan_count, 6), 1e6),
                              plan->search.at_node[call->next_kind] ? NULL : hints};
    if (plan->search.at_node[call->next_kind])
        maximise_over_nodes(&problem, fixed, points);
    else
        maximise_control(&problem, 0, points);
}
