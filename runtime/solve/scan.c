/* For each control in turn: a scan of its whole interval, then a climb from each of the best few peaks. The
 * inner controls are maximised anew at every trial of an outer one. */
#include "solve/scan.h"

#include "solve/climb.h"
#include "solve/stretch.h"

enum { CLIMBED_PEAKS = 3, CLOSER_POINTS = 13, FEW_TRIALS = 3 };

/* A local maximum among the trial points, and its neighbours. */
typedef struct {
    double value, at, below, above;
} scan_peak;

typedef struct {
    scan_peak peaks[CLIMBED_PEAKS]; /* the best first */
    double before_last, last;       /* the two newest values */
    scan_peak closer;               /* where a closer look is being taken, or zeroed */
    int feasible;                   /* trials */
    bool varies, not_a_number;
} scan_record;

static void run_search_kernel(const ddsl_search_problem *problem, ddsl_search_points *points,
                              bool with_slopes) {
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
    (with_slopes ? problem->gradient : problem->objective)(&call);
}

void ddsl_add_trial(ddsl_search_points *trials, const ddsl_search_points *from, int i, int control,
                    double share) {
    trials->x[trials->n] = from->x[i];
    for (int outer = 0; outer < control; outer++)
        trials->share[outer][trials->n] = from->share[outer][i];
    trials->share[control][trials->n++] = share;
}

void ddsl_try_points(const ddsl_search_problem *problem, int control, ddsl_search_points *points,
                     bool with_slopes) {
    if (control + 1 < problem->control_count)
        ddsl_maximise_control(problem, control + 1, points);
    else
        run_search_kernel(problem, points, with_slopes);
}

/* Where an inner optimum is not smooth, the envelope theorem fails, and a difference stands in. Its step is
 * short beside the range that is climbed, and if it can be, long beside rounding. */
static void difference_slopes(const ddsl_search_problem *problem, int control, const double *widths,
                              ddsl_search_points *points) {
    ddsl_search_points shifted;
    int sources[DDSL_BLOCK] = {0};
    shifted.n = 0;
    for (int i = 0; i < points->n; i++) {
        double share = points->share[control][i];
        if (isfinite(points->value[i]) && isnan(points->slope[1 + control][i])) {
            sources[shifted.n] = i;
            double room = share > 0 && share < 1 ? fmin(widths[i], fmin(share, 1 - share)) : widths[i];
            double step = fmax(fmin(1e-7, 1e-4 * room), fmin(1e-13 * share, 1e-2 * room));
            ddsl_add_trial(&shifted, points, i, control, share + (share < 0.5 ? step : -step));
        }
    }
    if (shifted.n)
        ddsl_try_points(problem, control, &shifted, false);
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
    record->feasible += value > -INFINITY;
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

static void scan_interval(const ddsl_search_problem *problem, int control, const ddsl_search_points *points,
                          scan_record *records, int count) {
    int n = points->n;
    ddsl_search_points trials;
    for (int first = 0, end = 0; first < count; first = end) {
        for (trials.n = 0; end < count && trials.n + n <= DDSL_BLOCK; end++)
            for (int i = 0; i < n; i++)
                ddsl_add_trial(&trials, points, i, control, trial_share(&records[i], end, count));
        ddsl_try_points(problem, control, &trials, false);
        for (int k = first; k < end; k++)
            for (int i = 0; i < n; i++)
                record_trial(&records[i], k, count, trials.value[(k - first) * n + i]);
    }
    for (int i = 0; i < n; i++)
        record_trial(&records[i], count, count, -INFINITY);
}

/* Peaks often come close together, so the best one is replaced by those of a finer scan around it. */
static void look_closer(const ddsl_search_problem *problem, int control, const ddsl_search_points *points,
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

/* Where hardly a trial was feasible, scans the stretch that the constraints leave, if any. */
static void scan_missed_stretches(const ddsl_search_problem *problem, int control,
                                  const ddsl_search_points *points, scan_record *records) {
    ddsl_search_points missed, found;
    ddsl_stretch stretches[DDSL_BLOCK];
    scan_record own[DDSL_BLOCK];
    int sources[DDSL_BLOCK] = {0};
    missed.n = found.n = 0;
    if (control >= problem->margin_controls)
        return;
    for (int i = 0; i < points->n; i++)
        if (records[i].feasible < FEW_TRIALS && !records[i].not_a_number) {
            sources[missed.n] = i;
            ddsl_add_trial(&missed, points, i, control, 0);
        }
    if (!missed.n)
        return;
    ddsl_find_stretches(problem, control, &missed, stretches);
    for (int k = 0; k < missed.n; k++)
        if (!isnan(stretches[k].inside)) {
            own[found.n] = records[sources[k]];
            own[found.n].before_last = own[found.n].last = -INFINITY;
            own[found.n].closer = (scan_peak){0, stretches[k].inside, stretches[k].below, stretches[k].above};
            sources[found.n] = sources[k];
            ddsl_add_trial(&found, &missed, k, control, 0);
        }
    if (found.n)
        scan_interval(problem, control, &found, own, 2 * CLOSER_POINTS - 1);
    for (int k = 0; k < found.n; k++)
        records[sources[k]] = own[k];
}

/* Climbs from the peaks of one rank. Finished points drop out, so a few hard ones cost little. */
static void climb_peaks(const ddsl_search_problem *problem, int control, const ddsl_search_points *points,
                        const scan_record *records, int rank, ddsl_search_answer *answers) {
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
    double widths[DDSL_BLOCK] = {0};
    while (count) {
        trials.n = 0;
        for (int k = 0; k < count; k++) {
            ddsl_add_trial(&trials, points, active[k], control, climbs[active[k]].next);
            widths[k] = climbs[active[k]].above - climbs[active[k]].below;
        }
        ddsl_try_points(problem, control, &trials, true);
        if (control + 1 < problem->control_count)
            difference_slopes(problem, control, widths, &trials);
        count = 0;
        for (int k = 0; k < trials.n; k++) {
            int i = active[k];
            ddsl_climb *climb = &climbs[i];
            ddsl_climb_on(climb, trials.value[k], trials.slope[1 + control][k]);
            double reached = fmax(climb->near.value, climb->far.value);
            if (!climb->done)
                active[count++] = i;
            else if (reached > answers[i].value)
                answers[i] = (ddsl_search_answer){climb->next, reached, climb->smooth};
        }
    }
}

/* If each sweep could find another of several peaks, the sweeps would never settle. */
static void climb_from_hints(const ddsl_search_problem *problem, const ddsl_search_points *points,
                             scan_record *records, ddsl_search_answer *answers) {
    double reach = 0.1 / problem->scan_count;
    for (int i = 0; i < points->n; i++) {
        double hint = problem->hints[i];
        bool is_new = fabs(hint - answers[i].share) > 0.01 * reach;
        records[i].peaks[0] =
            (scan_peak){is_new ? 0 : -INFINITY, hint, fmax(hint - reach, 0), fmin(hint + reach, 1)};
    }
    climb_peaks(problem, 0, points, records, 0, answers);
}

void ddsl_settle_answers(const ddsl_search_problem *problem, int control, ddsl_search_points *points,
                         const ddsl_search_answer *answers) {
    for (int i = 0; i < points->n; i++)
        points->share[control][i] = answers[i].share;
    ddsl_try_points(problem, control, points, true);
    for (int i = 0; i < points->n; i++) {
        if (!isfinite(answers[i].value))
            points->value[i] = answers[i].value;
        for (int outer = 0; outer <= control && !answers[i].smooth; outer++)
            points->slope[outer][i] = NAN;
    }
}

static void climb_from_scan(const ddsl_search_problem *problem, int control, ddsl_search_points *points,
                            scan_record *records) {
    const int n = points->n;
    ddsl_search_answer answers[DDSL_BLOCK] = {{0}};
    for (int i = 0; i < n; i++)
        answers[i] =
            (ddsl_search_answer){0.5, records[i].varies ? -INFINITY : records[i].peaks[0].value, true};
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
    ddsl_settle_answers(problem, control, points, answers);
}

void ddsl_maximise_control(const ddsl_search_problem *problem, int control, ddsl_search_points *points) {
    scan_record records[DDSL_BLOCK];
    clear_records(records, points->n);
    scan_interval(problem, control, points, records, problem->scan_count);
    scan_missed_stretches(problem, control, points, records);
    if (problem->control_count == 1)
        look_closer(problem, control, points, records);
    climb_from_scan(problem, control, points, records);
}

void ddsl_maximise_between(const ddsl_search_problem *problem, const double *lowest, const double *highest,
                           ddsl_search_points *points) {
    scan_record records[DDSL_BLOCK];
    clear_records(records, points->n);
    for (int i = 0; i < points->n; i++)
        records[i].closer =
            (scan_peak){.at = (lowest[i] + highest[i]) / 2, .below = lowest[i], .above = highest[i]};
    scan_interval(problem, 0, points, records, CLOSER_POINTS);
    scan_missed_stretches(problem, 0, points, records);
    climb_from_scan(problem, 0, points, records);
}
