/* Once two slopes have opposite signs, this finds the root between them by guarded secants, to full
 * precision. Until then it halves the interval by values, which also finds kinks, jumps and edges of
 * feasibility. */
#include "solve/climb.h"

#include <float.h>
#include <math.h>

enum { MOST_CLIMB_SAMPLES = 100 };
static const double climb_resolution = 1e-13;

ddsl_climb ddsl_climb_from(double below, double start, double above) {
    return (ddsl_climb){.below = below, .above = above, .next = start, .step = INFINITY};
}

static void end_climb(ddsl_climb *climb, double at, bool smooth) {
    climb->next = at;
    climb->done = true;
    climb->smooth = smooth || at == 0 || at == 1;
}

static void begin_climb(ddsl_climb *climb, ddsl_sample start) {
    bool upward = isnan(start.slope) ? start.at < climb->above : start.slope > 0;
    climb->near = climb->previous = start;
    climb->next = upward ? climb->above : climb->below;
    climb->far = (ddsl_sample){climb->next, -INFINITY, NAN};
    if (start.slope == 0 || climb->next == start.at || !isfinite(start.value))
        end_climb(climb, start.at, true);
}

static void place_sample(ddsl_climb *climb, ddsl_sample sample) {
    double direction = climb->far.at - climb->near.at;
    bool bracketed = climb->far.slope * direction < 0;
    bool rises = sample.slope * direction >= 0;
    /* Interpolated values and slopes disagree slightly, so slopes alone decide once they can. Then only a
     * drop of more than the function bends over the whole range is a jump. */
    double bend = bracketed ? climb->first_slope * (climb->above - climb->below) : 0;
    double allowance = bend + 1e-14 * fabs(climb->near.value);
    if (rises && sample.value >= climb->near.value - allowance && sample.at != climb->far.at)
        climb->near = sample;
    else
        climb->far = sample;
}

void ddsl_climb_on(ddsl_climb *climb, double value, double slope) {
    ddsl_sample sample = {climb->next, value, isfinite(value) ? slope : NAN};
    if (climb->samples++ == 0) {
        begin_climb(climb, sample);
        return;
    }
    if (!isfinite(value))
        sample.value = -INFINITY;
    place_sample(climb, sample);
    double lo = fmin(climb->near.at, climb->far.at);
    double hi = fmax(climb->near.at, climb->far.at);
    /* Near 1, a share stands for what is left, or for a control far above its scale. */
    if (hi - lo <= fmax(climb_resolution * fmin(hi, 1e3 * (1 - lo)), 2 * DBL_EPSILON * hi) || hi < 1e-20 ||
        climb->samples == MOST_CLIMB_SAMPLES) {
        const ddsl_sample *best = climb->far.value > climb->near.value ? &climb->far : &climb->near;
        end_climb(climb, best->at, fabs(best->slope) <= 1e-7 * climb->first_slope);
        return;
    }
    double change = sample.slope - climb->previous.slope;
    double step = isfinite(change) ? -sample.slope * (sample.at - climb->previous.at) / change : NAN;
    if (isfinite(change) && !(climb->first_slope > 0))
        climb->first_slope = fabs(change);
    climb->previous = sample;
    bool inside = sample.at + step >= lo && sample.at + step <= hi;
    /* A short step after a steep secant proves nothing, unless the slope has shrunk too. */
    double size = fmin(sample.at, 10 * (1 - sample.at));
    if (inside && fabs(step) <= 1e-10 * size && fabs(sample.slope) <= 1e-6 * climb->first_slope &&
        climb->step <= 1e-4 * size) {
        end_climb(climb, sample.at + step, true);
        return;
    }
    bool useful =
        inside && fabs(step) < 0.7 * climb->step && sample.at + step != lo && sample.at + step != hi;
    if (sample.slope == 0 && sample.at == climb->near.at) {
        end_climb(climb, sample.at, true);
        return;
    }
    climb->next = useful ? sample.at + step : (lo + hi) / 2;
    climb->step = fabs(climb->next - sample.at);
}
