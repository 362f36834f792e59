#include "fixpoint/fixpoint.h"

#include <float.h>
#include <math.h>
#include <string.h>

bool ddsl_sweep_once(ddsl_iteration *iteration) {
    if (iteration->result.sweeps >= iteration->problem->max_sweeps)
        return false;
    bool edited = iteration->edited;
    iteration->edited = false;
    iteration->result.sweeps++;
    const ddsl_fixed_point *problem = iteration->problem;
    double *before = iteration->before_damped;
    if (!before)
        return problem->sweep(problem->context, edited);
    memcpy(before, problem->x, problem->count * sizeof *before);
    if (!problem->sweep(problem->context, true))
        return false;
    for (size_t i = 0; i < problem->count; i++)
        if (isfinite(problem->x[i] - before[i]))
            problem->x[i] = before[i] + DDSL_DAMPING * (problem->x[i] - before[i]);
    return true;
}

void ddsl_load_iterate(ddsl_iteration *iteration, const double *from) {
    memcpy(iteration->problem->x, from, iteration->problem->count * sizeof *from);
    iteration->edited = true;
}

typedef struct {
    ddsl_iteration *iteration;
    ddsl_probe_room room;
    size_t from, to;
    double amount, proportion;
    size_t worst;
    ddsl_cycle *step; /* NULL once it is measured, or if it is not wanted */
} nudge_probe;

static double nudge_at(const nudge_probe *probe, size_t i) {
    return probe->amount + probe->proportion * fabs(probe->room.plain[i]);
}

/* Beside a huge or infinite entry the nudge is lost in rounding. */
static bool nudge_is_visible(const nudge_probe *probe, size_t i) {
    return nudge_at(probe, i) > 5e-7 * fabs(probe->room.plain[i]);
}

/* The extremes among the tables that a probe nudges. */
typedef struct {
    double least_small, least_spread, least_typical, most_typical, least_floor;
} nudged_sizes;

static nudged_sizes sizes_of_tables(ddsl_scales scales, size_t from, size_t to) {
    nudged_sizes sizes = {INFINITY, INFINITY, INFINITY, 0, INFINITY};
    for (int k = 0; k < scales.count; k++) {
        const ddsl_scale *scale = &scales.of[k];
        if (scale->end <= from || scale->end > to || scale->typical == 0)
            continue;
        sizes.least_small = fmin(sizes.least_small, fmax(scale->small, scale->falling_scale));
        sizes.least_spread = fmin(sizes.least_spread, scale->spread > 0 ? scale->spread : INFINITY);
        sizes.least_typical = fmin(sizes.least_typical, scale->typical);
        sizes.most_typical = fmax(sizes.most_typical, scale->typical);
        sizes.least_floor = fmin(sizes.least_floor, scale->least_scale);
    }
    /* Where all is 0, one unit is as good as another. */
    return sizes.most_typical > 0 ? sizes : (nudged_sizes){1, 1, 1, 1, 1};
}

/* One amount must be slight beside the small values and beside their spread, and yet show in the typical
 * ones. Where none is, as when values span many orders of magnitude, they are lifted in proportion. */
static nudge_probe size_probe(ddsl_iteration *iteration, ddsl_probe_room room, ddsl_nudge_kind kind) {
    const bool of_values = kind != DDSL_NUDGE_POLICIES;
    const ddsl_fixed_point *problem = iteration->problem;
    nudge_probe probe = {iteration, room, of_values ? 0 : problem->value_count,
                         of_values ? problem->value_count : iteration->held, .proportion = 1e-6};
    ddsl_scale whole = {.end = probe.to};
    ddsl_scales scales = problem->scales.count ? problem->scales : (ddsl_scales){&whole, 1};
    if (!problem->scales.count)
        ddsl_measure_scales(scales, problem->x, 1);
    nudged_sizes sizes = sizes_of_tables(scales, probe.from, probe.to);
    double least = probe.proportion * sizes.most_typical,
           most = fmin(1e-2 * sizes.least_small, 1e-3 * sizes.least_typical);
    if (kind == DDSL_NUDGE_LEVEL && least > most)
        least = most = 1e-3 * sizes.most_typical;
    if (!of_values || least > most) {
        probe.amount = sizes.least_floor > DBL_MIN ? probe.proportion * sizes.least_floor : 0;
    } else {
        probe.amount = fmin(fmax(0.1 * sizes.least_spread, least), most);
        probe.proportion = 0;
    }
    return probe;
}

static void start_probe(const nudge_probe *probe) {
    const ddsl_fixed_point *problem = probe->iteration->problem;
    const ddsl_probe_room room = probe->room;
    memcpy(room.plain, problem->x, problem->count * sizeof *problem->x);
    memcpy(room.nudged, problem->x, problem->count * sizeof *problem->x);
    for (size_t i = probe->from; i < probe->to; i++)
        room.nudged[i] += isfinite(room.plain[i]) ? nudge_at(probe, i) : 0;
}

static bool sweep_nudged(const nudge_probe *probe) {
    const ddsl_fixed_point *problem = probe->iteration->problem;
    ddsl_load_iterate(probe->iteration, probe->room.nudged);
    if (!ddsl_sweep_once(probe->iteration))
        return false;
    memcpy(probe->room.nudged, problem->x, problem->count * sizeof *problem->x);
    return true;
}

static bool sweep_plain(const nudge_probe *probe) {
    const ddsl_fixed_point *problem = probe->iteration->problem;
    const double *x = problem->x;
    double *plain = probe->room.plain, *nudged = probe->room.nudged;
    ddsl_load_iterate(probe->iteration, plain);
    if (!ddsl_sweep_once(probe->iteration))
        return false;
    if (probe->step)
        probe->step->size =
            ddsl_scaled_change(problem->scales, probe->iteration->held, plain, x, &probe->step->worst);
    /* An entry on its way to 0 keeps its proportion of the nudge, which fades all the same. */
    for (size_t i = probe->from; probe->proportion > 0 && i < probe->to; i++)
        if (fabs(x[i]) < (1 - 1e-5) * fabs(plain[i]))
            nudged[i] = x[i] + (nudged[i] - x[i]) * fabs(x[i] / plain[i]);
    memcpy(plain, x, problem->count * sizeof *x);
    return true;
}

static bool nudged_is_intact(const nudge_probe *probe) {
    for (size_t i = probe->from; i < probe->to; i++)
        if (!isfinite(probe->room.nudged[i]) && isfinite(probe->room.plain[i]))
            return false;
    return true;
}

static bool advance_probe(const nudge_probe *probe) {
    if (sweep_nudged(probe) && sweep_plain(probe) && nudged_is_intact(probe))
        return true;
    ddsl_load_iterate(probe->iteration, probe->room.plain);
    return false;
}

static double largest_share_left(nudge_probe *probe) {
    double largest = 0;
    for (size_t i = probe->from; i < probe->to; i++) {
        double gap = fabs(probe->room.nudged[i] - probe->room.plain[i]);
        if (gap > largest * nudge_at(probe, i) && nudge_is_visible(probe, i)) {
            largest = gap / nudge_at(probe, i);
            probe->worst = i;
        }
    }
    return largest;
}

ddsl_nudge ddsl_follow_nudge(ddsl_iteration *iteration, ddsl_probe_room room, ddsl_nudge_kind kind,
                             int patience) {
    nudge_probe probe = size_probe(iteration, room, kind);
    start_probe(&probe);
    ddsl_cycle step = {0};
    probe.step = &step;
    /* If k sweeps leave the share `left`, every k more do so again, which bounds the sum over all sweeps. */
    double horizon = INFINITY, sum = 1, left = 1, rate = 1;
    int steps = 0;
    for (bool tight = false; !tight && steps < patience && left < 1e4 && advance_probe(&probe);) {
        double last = left;
        steps++;
        probe.step = NULL;
        left = largest_share_left(&probe);
        rate = left / last;
        double bound = left < 1 - 1e-8 * steps ? sum / (1 - left) : INFINITY;
        tight = bound < 500 || (bound < INFINITY && bound > 0.9 * horizon);
        horizon = fmin(horizon, bound);
        sum += left;
    }
    ddsl_nudge nudge = {DDSL_NUDGE_FADES, horizon, rate, probe.worst, step};
    if (horizon < INFINITY)
        return nudge;
    if (left < 1e4 && steps < 20)
        nudge.fate = DDSL_NUDGE_UNKNOWN;
    else if (rate < 1 - 1e-6) /* it grew at first, and is on its way down */
        nudge.horizon = sum + left / (1 - rate);
    else
        nudge.fate = rate > 1 + 1e-6 ? DDSL_NUDGE_GROWS : DDSL_NUDGE_STAYS;
    return nudge;
}

/* The shape is what one sweep leaves, since the tables of a period may lie on either side of the discounting.
 */
double ddsl_find_discounting(ddsl_iteration *iteration, ddsl_probe_room room, float *shape) {
    nudge_probe probe = size_probe(iteration, room, DDSL_NUDGE_VALUES);
    if (probe.proportion > 0)
        return 0;
    start_probe(&probe);
    if (!advance_probe(&probe))
        return 0;
    double first = largest_share_left(&probe), unit = 1 / (first * probe.amount);
    for (size_t i = 0; i < probe.to; i++)
        shape[i] = nudge_is_visible(&probe, i) ? (float)((room.nudged[i] - room.plain[i]) * unit) : 1;
    if (!(first > 0) || !advance_probe(&probe))
        return 0;
    double factor = largest_share_left(&probe) / first;
    for (size_t i = 0; i < probe.to; i++) {
        double miss = (room.nudged[i] - room.plain[i]) * unit - factor * shape[i];
        if (!(fabs(miss) <= 0.01 * (1 - factor)) && nudge_is_visible(&probe, i))
            return 0;
    }
    return factor < 1 - 1e-8 ? factor : 0;
}
