/* Finds a local maximum of f on an interval. Once two slopes have opposite signs, it solves f' = 0 between
 * them by the secant method, safeguarded by bisection. Until then it bisects by values, which also finds a
 * maximum at a kink, a jump or a boundary of feasibility. */
#include "solve/search/search.h"

#include <float.h>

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
