#include "numerics/iteration.h"

#include "numerics/relative.h"

#include <string.h>

bool ddsl_sweep_once(ddsl_iteration *iteration) {
    if (iteration->result.sweeps >= iteration->problem->max_sweeps)
        return false;
    bool edited = iteration->edited;
    iteration->edited = false;
    iteration->result.sweeps++;
    return iteration->problem->sweep(iteration->problem->context, edited);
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
} nudge_probe;

static double nudge_at(const nudge_probe *probe, size_t i) {
    return probe->amount + probe->proportion * fabs(probe->room.plain[i]);
}

/* Beside a huge or infinite entry the nudge is lost in rounding. */
static bool nudge_is_visible(const nudge_probe *probe, size_t i) {
    return nudge_at(probe, i) > 5e-7 * fabs(probe->room.plain[i]);
}

/* A thousandth of the geometric mean of a sample, which a few huge values do not sway. */
static double amount_for_values(size_t count, const double *values) {
    double logs = 0;
    int finite = 0;
    for (size_t i = 0; i < count; i += count / 61 + 1)
        if (isfinite(values[i])) {
            logs += log(ddsl_scale_of(values[i]));
            finite++;
        }
    return 1e-3 * exp(finite ? logs / finite : 0);
}

static nudge_probe start_probe(ddsl_iteration *iteration, ddsl_probe_room room, bool of_values) {
    const ddsl_fixed_point *problem = iteration->problem;
    nudge_probe probe = {iteration,       room,           problem->value_count,
                         iteration->held, .amount = 1e-8, .proportion = 1e-6};
    if (of_values)
        probe = (nudge_probe){iteration, room, 0, problem->value_count,
                              .amount = amount_for_values(problem->value_count, problem->x)};
    memcpy(room.plain, problem->x, problem->count * sizeof *problem->x);
    memcpy(room.nudged, problem->x, problem->count * sizeof *problem->x);
    for (size_t i = probe.from; i < probe.to; i++)
        room.nudged[i] += isfinite(room.plain[i]) ? nudge_at(&probe, i) : 0;
    return probe;
}

static bool sweep_stored_iterate(ddsl_iteration *iteration, double *iterate) {
    ddsl_load_iterate(iteration, iterate);
    if (!ddsl_sweep_once(iteration))
        return false;
    memcpy(iterate, iteration->problem->x, iteration->problem->count * sizeof *iterate);
    return true;
}

static bool nudged_is_intact(const nudge_probe *probe) {
    for (size_t i = probe->from; i < probe->to; i++)
        if (!isfinite(probe->room.nudged[i]) && isfinite(probe->room.plain[i]))
            return false;
    return true;
}

static bool advance_probe(const nudge_probe *probe) {
    if (sweep_stored_iterate(probe->iteration, probe->room.nudged) &&
        sweep_stored_iterate(probe->iteration, probe->room.plain) && nudged_is_intact(probe))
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

ddsl_nudge ddsl_follow_nudge(ddsl_iteration *iteration, ddsl_probe_room room, bool of_values, int patience) {
    nudge_probe probe = start_probe(iteration, room, of_values);
    /* If k sweeps leave the share `left`, every k more do so again, which bounds the sum over all sweeps. */
    double horizon = INFINITY, sum = 1, left = 1, rate = 1;
    int steps = 0;
    for (bool tight = false; !tight && steps < patience && left < 1e4 && advance_probe(&probe);) {
        double last = left;
        steps++;
        left = largest_share_left(&probe);
        rate = left / last;
        double bound = left < 1 - 1e-8 * steps ? sum / (1 - left) : INFINITY;
        tight = bound < 500 || (bound < INFINITY && bound > 0.9 * horizon);
        horizon = fmin(horizon, bound);
        sum += left;
    }
    ddsl_nudge nudge = {DDSL_NUDGE_FADES, horizon, rate, probe.worst};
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
    nudge_probe probe = start_probe(iteration, room, true);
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
