/* Global maximisation by grid search. Each control is tried at points all over [0, 1], and a local search
 * starts from each of the best few peaks. The inner controls are maximised anew at every trial of an outer
 * one:
 *
 *     max_z0 (max_z1 f(x, z0, z1)). */
#include "solve/search/search.h"

#include <float.h>

enum { SEARCHED_PEAKS = 3, REFINED_POINTS = 13, FEW_TRIALS = 3, MOST_HALVINGS = 100 };

/* A local maximum among the trial points, and its neighbours. */
typedef struct {
    double value, at, below, above;
} trial_peak;

typedef struct {
    trial_peak peaks[SEARCHED_PEAKS]; /* the best first */
    double before_last, last;         /* the two newest values */
    trial_peak refined;               /* the interval being refined, or zeroed */
    int feasible;                     /* trials */
    bool varies, not_a_number;
} trial_record;

static void run_search_kernel(const ddsl_search_problem *problem, ddsl_search_points *points,
                              bool with_slopes) {
    const double *in[1 + DDSL_MAX_CONTROLS] = {points->x};
    double *out[2 + DDSL_MAX_CONTROLS] = {points->value, points->slope[0]};
    for (int i = 0; i < problem->control_count; i++) {
        in[1 + i] = points->z[i];
        out[2 + i] = points->slope[1 + i];
    }
    ddsl_call call = *problem->call;
    call.n = points->n;
    call.in = in;
    call.out = out;
    (with_slopes ? problem->gradient : problem->objective)(&call);
}

void ddsl_add_trial(ddsl_search_points *trials, const ddsl_search_points *from, int i, int control,
                    double z) {
    trials->x[trials->n] = from->x[i];
    for (int outer = 0; outer < control; outer++)
        trials->z[outer][trials->n] = from->z[outer][i];
    trials->z[control][trials->n++] = z;
}

/* Given the controls up to this one, fills in the rest of the points. */
static void try_points(const ddsl_search_problem *problem, int control, ddsl_search_points *points,
                       bool with_slopes) {
    if (control + 1 < problem->control_count)
        ddsl_maximise_control(problem, control + 1, points);
    else
        run_search_kernel(problem, points, with_slopes);
}

/* Where an inner optimum is not smooth, the envelope theorem fails, and a finite difference gives the slope.
 * Its step is short beside the local search's range, and if it can be, long beside rounding. */
static void difference_slopes(const ddsl_search_problem *problem, int control, const double *widths,
                              ddsl_search_points *points) {
    ddsl_search_points shifted;
    int sources[DDSL_BLOCK] = {0};
    shifted.n = 0;
    for (int i = 0; i < points->n; i++) {
        double z = points->z[control][i];
        if (isfinite(points->value[i]) && isnan(points->slope[1 + control][i])) {
            sources[shifted.n] = i;
            double range = z > 0 && z < 1 ? fmin(widths[i], fmin(z, 1 - z)) : widths[i];
            double step = fmax(fmin(1e-7, 1e-4 * range), fmin(1e-13 * z, 1e-2 * range));
            ddsl_add_trial(&shifted, points, i, control, z + (z < 0.5 ? step : -step));
        }
    }
    if (shifted.n)
        try_points(problem, control, &shifted, false);
    for (int k = 0; k < shifted.n; k++)
        points->slope[1 + control][sources[k]] = (shifted.value[k] - points->value[sources[k]]) /
                                                 (shifted.z[control][k] - points->z[control][sources[k]]);
}

/* Trial k of [0, 1]. The trials are denser towards both ends, where a narrow feasible set is most often
 * found. */
static double trial_of_whole(int k, int count) {
    double t = k <= 0 ? 0 : k >= count - 1 ? 1 : (double)k / (count - 1);
    if (k == 1 || k == count - 2)
        return k == 1 ? 1e-5 : 1 - 1e-5;
    return t * t * (3 - 2 * t);
}

/* Trial k of [0, 1], or of the interval that is being refined. */
static double trial_position(const trial_record *record, int k, int count) {
    const trial_peak *around = &record->refined;
    if (around->above == 0)
        return trial_of_whole(k, count);
    double from_middle = 2.0 * k / (count - 1) - 1;
    double end = from_middle < 0 ? around->below : around->above;
    return fabs(from_middle) >= 1 ? end : around->at + fabs(from_middle) * (end - around->at);
}

/* Takes the value at trial point k, which shows whether the one before was a peak. */
static void record_trial(trial_record *record, int k, int count, double value) {
    bool at_end = k == 0 || k >= count - 1;
    record->not_a_number |= isnan(value) && !at_end;
    value = isnan(value) ? -INFINITY : value;
    record->feasible += value > -INFINITY;
    record->varies |= k > 0 && k < count && value != record->last;
    if (record->last > record->before_last && record->last >= value) {
        trial_peak peak = {record->last, trial_position(record, k - 1, count),
                           trial_position(record, k - 2, count), trial_position(record, k, count)};
        for (int rank = 0; rank < SEARCHED_PEAKS; rank++)
            if (peak.value > record->peaks[rank].value) {
                trial_peak displaced = record->peaks[rank];
                record->peaks[rank] = peak;
                peak = displaced;
            }
    }
    record->before_last = record->last;
    record->last = value;
}

static void clear_records(trial_record *records, int n) {
    for (int i = 0; i < n; i++) {
        records[i] = (trial_record){.before_last = -INFINITY, .last = -INFINITY};
        for (int rank = 0; rank < SEARCHED_PEAKS; rank++)
            records[i].peaks[rank].value = -INFINITY;
    }
}

static void try_interval(const ddsl_search_problem *problem, int control, const ddsl_search_points *points,
                         trial_record *records, int count) {
    int n = points->n;
    ddsl_search_points trials;
    for (int first = 0, end = 0; first < count; first = end) {
        for (trials.n = 0; end < count && trials.n + n <= DDSL_BLOCK; end++)
            for (int i = 0; i < n; i++)
                ddsl_add_trial(&trials, points, i, control, trial_position(&records[i], end, count));
        try_points(problem, control, &trials, false);
        for (int k = first; k < end; k++)
            for (int i = 0; i < n; i++)
                record_trial(&records[i], k, count, trials.value[(k - first) * n + i]);
    }
    for (int i = 0; i < n; i++)
        record_trial(&records[i], count, count, -INFINITY);
}

/* Peaks often lie close together, so the best one is replaced by the peaks of a finer grid around it. */
static void refine_best_peak(const ddsl_search_problem *problem, int control,
                             const ddsl_search_points *points, trial_record *records) {
    for (int i = 0; i < points->n; i++) {
        trial_record *record = &records[i];
        trial_peak best = record->peaks[0];
        if (!record->varies || best.value == -INFINITY)
            best = (trial_peak){.at = 0.5, .below = 0.5, .above = 0.5};
        else
            for (int rank = 0; rank < SEARCHED_PEAKS; rank++)
                record->peaks[rank] =
                    rank + 1 < SEARCHED_PEAKS ? record->peaks[rank + 1] : (trial_peak){.value = -INFINITY};
        record->refined = best;
        record->before_last = record->last = -INFINITY;
    }
    try_interval(problem, control, points, records, REFINED_POINTS);
}

/* A feasible z, and a z just outside each end of the feasible interval around it. `inside` is NaN where there
 * is none. */
typedef struct {
    double inside, below, above;
} feasible_interval;

/* Bisects from each of `ends` towards its peak, until it is outside the feasible interval by at most a
 * twentieth of the distance from the peak to the boundary. */
static void bisect_feasible_end(const ddsl_search_problem *margins, int control,
                                const ddsl_search_points *peaks, double *ends) {
    double reached[DDSL_BLOCK];
    int sources[DDSL_BLOCK] = {0};
    const double *peak = peaks->z[control];
    ddsl_search_points trials;
    for (int i = 0; i < peaks->n; i++)
        reached[i] = peak[i];
    for (int halving = 0; halving < MOST_HALVINGS; halving++) {
        trials.n = 0;
        for (int i = 0; i < peaks->n; i++) {
            double middle = (reached[i] + ends[i]) / 2;
            if (peaks->value[i] >= 0 && fabs(ends[i] - reached[i]) > 0.05 * fabs(reached[i] - peak[i]) &&
                middle != reached[i] && middle != ends[i]) {
                sources[trials.n] = i;
                ddsl_add_trial(&trials, peaks, i, control, middle);
            }
        }
        if (!trials.n)
            return;
        try_points(margins, control, &trials, false);
        for (int k = 0; k < trials.n; k++)
            (trials.value[k] >= 0 ? reached : ends)[sources[k]] = trials.z[control][k];
    }
}

/* The least margin of the constraints has a slope where the objective is -inf, so it can be maximised however
 * narrow the feasible set is. Bisection then finds the ends of the feasible interval around that maximum. */
static void find_feasible_intervals(const ddsl_search_problem *problem, int control,
                                    const ddsl_search_points *points, feasible_interval *intervals) {
    const ddsl_search_plan *search = &problem->plan->search;
    ddsl_search_problem margins = *problem;
    margins.objective = margins.gradient = search->margin[problem->call->next_kind];
    margins.control_count = search->margin_controls;
    margins.margin_controls = 0;
    margins.guesses = NULL;
    ddsl_search_points peaks;
    double below[DDSL_BLOCK] = {0}, above[DDSL_BLOCK] = {0};
    peaks.n = 0;
    for (int i = 0; i < points->n; i++) {
        ddsl_add_trial(&peaks, points, i, control, 0);
        above[i] = 1;
    }
    ddsl_maximise_control(&margins, control, &peaks);
    bisect_feasible_end(&margins, control, &peaks, below);
    bisect_feasible_end(&margins, control, &peaks, above);
    for (int i = 0; i < points->n; i++)
        intervals[i] =
            (feasible_interval){peaks.value[i] >= 0 ? peaks.z[control][i] : NAN, below[i], above[i]};
}

/* Where hardly a trial was feasible, searches the interval that the constraints leave, if there is one. */
static void try_missed_intervals(const ddsl_search_problem *problem, int control,
                                 const ddsl_search_points *points, trial_record *records) {
    ddsl_search_points missed, found;
    feasible_interval intervals[DDSL_BLOCK];
    trial_record own[DDSL_BLOCK];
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
    find_feasible_intervals(problem, control, &missed, intervals);
    for (int k = 0; k < missed.n; k++)
        if (!isnan(intervals[k].inside)) {
            own[found.n] = records[sources[k]];
            own[found.n].before_last = own[found.n].last = -INFINITY;
            own[found.n].refined =
                (trial_peak){0, intervals[k].inside, intervals[k].below, intervals[k].above};
            sources[found.n] = sources[k];
            ddsl_add_trial(&found, &missed, k, control, 0);
        }
    if (found.n)
        try_interval(problem, control, &found, own, 2 * REFINED_POINTS - 1);
    for (int k = 0; k < found.n; k++)
        records[sources[k]] = own[k];
}

/* Runs a local search from each point's peak of one rank. Finished points drop out, so a few hard ones cost
 * little. */
static void search_from_peaks(const ddsl_search_problem *problem, int control,
                              const ddsl_search_points *points, const trial_record *records, int rank,
                              ddsl_maximum *maxima) {
    ddsl_local_search searches[DDSL_BLOCK];
    int active[DDSL_BLOCK] = {0};
    int count = 0;
    for (int i = 0; i < points->n; i++) {
        const trial_peak *peak = &records[i].peaks[rank];
        if (peak->value > -INFINITY && records[i].varies) {
            searches[i] = ddsl_start_local_search(peak->below, peak->at, peak->above);
            active[count++] = i;
        }
    }
    ddsl_search_points trials;
    double widths[DDSL_BLOCK] = {0};
    while (count) {
        trials.n = 0;
        for (int k = 0; k < count; k++) {
            ddsl_add_trial(&trials, points, active[k], control, searches[active[k]].next);
            widths[k] = searches[active[k]].above - searches[active[k]].below;
        }
        try_points(problem, control, &trials, true);
        if (control + 1 < problem->control_count)
            difference_slopes(problem, control, widths, &trials);
        count = 0;
        for (int k = 0; k < trials.n; k++) {
            int i = active[k];
            ddsl_local_search *search = &searches[i];
            ddsl_step_local_search(search, trials.value[k], trials.slope[1 + control][k]);
            double reached = fmax(search->near.value, search->far.value);
            if (!search->done)
                active[count++] = i;
            else if (reached > maxima[i].value)
                maxima[i] = (ddsl_maximum){search->next, reached, search->smooth};
        }
    }
}

/* Searches near the last iteration's maximiser too. If each iteration could find another of several peaks,
 * the iterations would never converge. */
static void search_from_guesses(const ddsl_search_problem *problem, const ddsl_search_points *points,
                                trial_record *records, ddsl_maximum *maxima) {
    double radius = 0.1 / problem->trial_count;
    for (int i = 0; i < points->n; i++) {
        double guess = problem->guesses[i];
        bool is_new = fabs(guess - maxima[i].z) > 0.01 * radius;
        records[i].peaks[0] =
            (trial_peak){is_new ? 0 : -INFINITY, guess, fmax(guess - radius, 0), fmin(guess + radius, 1)};
    }
    search_from_peaks(problem, 0, points, records, 0, maxima);
}

void ddsl_evaluate_maxima(const ddsl_search_problem *problem, int control, ddsl_search_points *points,
                          const ddsl_maximum *maxima) {
    for (int i = 0; i < points->n; i++)
        points->z[control][i] = maxima[i].z;
    try_points(problem, control, points, true);
    for (int i = 0; i < points->n; i++) {
        if (!isfinite(maxima[i].value))
            points->value[i] = maxima[i].value;
        for (int outer = 0; outer <= control && !maxima[i].smooth; outer++)
            points->slope[outer][i] = NAN;
    }
}

static void search_from_trials(const ddsl_search_problem *problem, int control, ddsl_search_points *points,
                               trial_record *records) {
    const int n = points->n;
    ddsl_maximum maxima[DDSL_BLOCK] = {{0}};
    for (int i = 0; i < n; i++)
        maxima[i] = (ddsl_maximum){0.5, records[i].varies ? -INFINITY : records[i].peaks[0].value, true};
    for (int rank = 0; rank < SEARCHED_PEAKS; rank++)
        search_from_peaks(problem, control, points, records, rank, maxima);
    if (control == 0 && problem->guesses)
        search_from_guesses(problem, points, records, maxima);
    for (int i = n - 1; i >= 0; i--) {
        /* Where all choices are equal, as with nothing to invest, the next state's choice gives the right
         * slope in x. */
        // NOLINTNEXTLINE(clang-analyzer-core.uninitialized.Branch): clear_records has set the first n
        if (!records[i].varies && i + 1 < n)
            maxima[i].z = maxima[i + 1].z;
        if (records[i].not_a_number)
            maxima[i].value = NAN;
    }
    ddsl_evaluate_maxima(problem, control, points, maxima);
}

void ddsl_maximise_control(const ddsl_search_problem *problem, int control, ddsl_search_points *points) {
    trial_record records[DDSL_BLOCK];
    clear_records(records, points->n);
    try_interval(problem, control, points, records, problem->trial_count);
    try_missed_intervals(problem, control, points, records);
    if (problem->control_count == 1)
        refine_best_peak(problem, control, points, records);
    search_from_trials(problem, control, points, records);
}

void ddsl_maximise_between(const ddsl_search_problem *problem, const double *lowest, const double *highest,
                           ddsl_search_points *points) {
    trial_record records[DDSL_BLOCK];
    clear_records(records, points->n);
    for (int i = 0; i < points->n; i++)
        records[i].refined =
            (trial_peak){.at = (lowest[i] + highest[i]) / 2, .below = lowest[i], .above = highest[i]};
    try_interval(problem, 0, points, records, REFINED_POINTS);
    try_missed_intervals(problem, 0, points, records);
    search_from_trials(problem, 0, points, records);
}

/* Finds a local maximum of f on an interval. Once two slopes have opposite signs, it solves f' = 0 between
 * them by the secant method, safeguarded by bisection. Until then it bisects by values, which also finds a
 * maximum at a kink, a jump or a boundary of feasibility. */

enum { MOST_LOCAL_SAMPLES = 100 };
static const double local_resolution = 1e-13;

ddsl_local_search ddsl_start_local_search(double below, double start, double above) {
    return (ddsl_local_search){.below = below, .above = above, .next = start, .step = INFINITY};
}

static void end_local_search(ddsl_local_search *search, double at, bool smooth) {
    search->next = at;
    search->done = true;
    search->smooth = smooth || at == 0 || at == 1;
}

static void take_first_sample(ddsl_local_search *search, ddsl_search_sample start) {
    bool upward = isnan(start.slope) ? start.at < search->above : start.slope > 0;
    search->near = search->previous = start;
    search->next = upward ? search->above : search->below;
    search->far = (ddsl_search_sample){search->next, -INFINITY, NAN};
    if (start.slope == 0 || search->next == start.at || !isfinite(start.value))
        end_local_search(search, start.at, true);
}

static void place_sample(ddsl_local_search *search, ddsl_search_sample sample) {
    double direction = search->far.at - search->near.at;
    bool bracketed = search->far.slope * direction < 0;
    bool rises = sample.slope * direction >= 0;
    /* Interpolated values and slopes disagree slightly, so slopes alone decide once they bracket a root. A
     * drop in value then counts as a jump only if it exceeds the function's curvature over the whole
     * range. */
    double curvature = bracketed ? search->first_slope * (search->above - search->below) : 0;
    double allowance = curvature + 1e-14 * fabs(search->near.value);
    if (rises && sample.value >= search->near.value - allowance && sample.at != search->far.at)
        search->near = sample;
    else
        search->far = sample;
}

void ddsl_step_local_search(ddsl_local_search *search, double value, double slope) {
    ddsl_search_sample sample = {search->next, value, isfinite(value) ? slope : NAN};
    if (search->samples++ == 0) {
        take_first_sample(search, sample);
        return;
    }
    if (!isfinite(value))
        sample.value = -INFINITY;
    place_sample(search, sample);
    double lo = fmin(search->near.at, search->far.at);
    double hi = fmax(search->near.at, search->far.at);
    /* Near 1 the precision is relative to 1 - z, which stands for what is left, or for a control far above
     * its scale. */
    if (hi - lo <= fmax(local_resolution * fmin(hi, 1e3 * (1 - lo)), 2 * DBL_EPSILON * hi) || hi < 1e-20 ||
        search->samples == MOST_LOCAL_SAMPLES) {
        const ddsl_search_sample *best =
            search->far.value > search->near.value ? &search->far : &search->near;
        end_local_search(search, best->at, fabs(best->slope) <= 1e-7 * search->first_slope);
        return;
    }
    double change = sample.slope - search->previous.slope;
    double step = isfinite(change) ? -sample.slope * (sample.at - search->previous.at) / change : NAN;
    if (isfinite(change) && !(search->first_slope > 0))
        search->first_slope = fabs(change);
    search->previous = sample;
    bool inside = sample.at + step >= lo && sample.at + step <= hi;
    /* A short step after a steep secant proves nothing, unless the slope has shrunk too. */
    double size = fmin(sample.at, 10 * (1 - sample.at));
    if (inside && fabs(step) <= 1e-10 * size && fabs(sample.slope) <= 1e-6 * search->first_slope &&
        search->step <= 1e-4 * size) {
        end_local_search(search, sample.at + step, true);
        return;
    }
    bool useful =
        inside && fabs(step) < 0.7 * search->step && sample.at + step != lo && sample.at + step != hi;
    if (sample.slope == 0 && sample.at == search->near.at) {
        end_local_search(search, sample.at, true);
        return;
    }
    search->next = useful ? sample.at + step : (lo + hi) / 2;
    search->step = fabs(search->next - sample.at);
}
