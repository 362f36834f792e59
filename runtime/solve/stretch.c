/* The least margin of the constraints has a slope where the objective is -inf, so it can be climbed however
 * narrow the feasible set is. Bisection then finds the ends of the stretch around its peak. */
#include "solve/stretch.h"

enum { MOST_HALVINGS = 100 };

/* Moves each of `ends` from its end of the interval to within a twentieth of the stretch's side. */
static void close_in_on_stretch(const ddsl_search_problem *margins, int control,
                                const ddsl_search_points *peaks, double *ends) {
    double reached[DDSL_BLOCK];
    int sources[DDSL_BLOCK] = {0};
    const double *peak = peaks->share[control];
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
        ddsl_try_points(margins, control, &trials, false);
        for (int k = 0; k < trials.n; k++)
            (trials.value[k] >= 0 ? reached : ends)[sources[k]] = trials.share[control][k];
    }
}

void ddsl_find_stretches(const ddsl_search_problem *problem, int control, const ddsl_search_points *points,
                         ddsl_stretch *stretches) {
    const ddsl_search_plan *search = &problem->plan->search;
    ddsl_search_problem margins = *problem;
    margins.objective = margins.gradient = search->margin[problem->call->next_kind];
    margins.control_count = search->margin_controls;
    margins.margin_controls = 0;
    margins.hints = NULL;
    ddsl_search_points peaks;
    double below[DDSL_BLOCK] = {0}, above[DDSL_BLOCK] = {0};
    peaks.n = 0;
    for (int i = 0; i < points->n; i++) {
        ddsl_add_trial(&peaks, points, i, control, 0);
        above[i] = 1;
    }
    ddsl_maximise_control(&margins, control, &peaks);
    close_in_on_stretch(&margins, control, &peaks, below);
    close_in_on_stretch(&margins, control, &peaks, above);
    for (int i = 0; i < points->n; i++)
        stretches[i] =
            (ddsl_stretch){peaks.value[i] >= 0 ? peaks.share[control][i] : NAN, below[i], above[i]};
}
