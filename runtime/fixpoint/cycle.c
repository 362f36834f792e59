#include "fixpoint/fixpoint.h"

#include <string.h>

enum { LEAST_DRIFT_SWEEPS = 32 };

/* What some sweeps did, relative to the entries' scales. */
typedef struct {
    ddsl_cycle steps; /* the largest, as they would be without damping */
    double path;      /* the sum of one entry's steps */
} watched_sweeps;

static size_t deciding_count(const ddsl_iteration *iteration) {
    return iteration->problem->value_count ? iteration->problem->value_count : iteration->held;
}

static bool watch_sweeps(ddsl_iteration *iteration, double *before, size_t entry, int length,
                         watched_sweeps *seen) {
    const ddsl_fixed_point *problem = iteration->problem;
    double undamped = iteration->before_damped ? 1 / DDSL_DAMPING : 1;
    *seen = (watched_sweeps){0};
    for (int i = 0; i < length; i++) {
        memcpy(before, problem->x, iteration->held * sizeof *before);
        if (!ddsl_sweep_once(iteration))
            return false;
        size_t worst;
        double step =
            undamped * ddsl_scaled_change(problem->scales, iteration->held, before, problem->x, &worst);
        if (step > seen->steps.size) {
            seen->steps.size = step;
            seen->steps.worst = worst;
        }
        step = undamped *
               ddsl_scaled_change(problem->scales, deciding_count(iteration), before, problem->x, &worst);
        seen->steps.of_values = fmax(seen->steps.of_values, step);
        seen->path += before[entry] == problem->x[entry] ? 0 : fabs(problem->x[entry] - before[entry]);
    }
    return true;
}

ddsl_cycle ddsl_watch_for_cycle(ddsl_iteration *iteration, ddsl_probe_room room, size_t entry, int length,
                                double horizon) {
    const ddsl_fixed_point *problem = iteration->problem;
    const int half = length / 2;
    double start = problem->x[entry];
    watched_sweeps early, late;
    if (!watch_sweeps(iteration, room.plain, entry, half, &early) ||
        !watch_sweeps(iteration, room.plain, entry, half, &late)) {
        memcpy(problem->x, room.plain, iteration->held * sizeof *problem->x);
        iteration->edited = true;
        return (ddsl_cycle){0};
    }
    double end = problem->x[entry], net = start == end ? 0 : fabs(end - start);
    /* An entry that turns back, and by steps that matter. */
    bool turns = early.path + late.path > 3 * net &&
                 !(late.path < 0.1 * late.steps.size * ddsl_scale_of(problem->scales, entry, start, end));
    bool fades = late.steps.size < fmax(1 - 0.5 * half / horizon, 0.5) * early.steps.size;
    if (!turns || fades || late.steps.size <= fmax(problem->tol, DDSL_ROUNDING_CHANGE))
        return (ddsl_cycle){0};
    return late.steps;
}

bool ddsl_outlast_drift(ddsl_iteration *iteration, ddsl_probe_room room, double horizon, ddsl_cycle *cycle) {
    const ddsl_fixed_point *problem = iteration->problem;
    /* Over a horizon, a drift covers most of its way. */
    int length = (int)fmin(fmax(horizon, LEAST_DRIFT_SWEEPS), problem->max_sweeps);
    for (double last_drift = INFINITY;;) {
        watched_sweeps seen;
        size_t worst;
        memcpy(room.nudged, problem->x, iteration->held * sizeof *problem->x);
        if (!watch_sweeps(iteration, room.plain, 0, length, &seen))
            return false;
        double drift =
            ddsl_scaled_change(problem->scales, deciding_count(iteration), room.nudged, problem->x, &worst);
        /* A drift that does not fade is a slow part of the cycle. */
        if (drift <= fmax(seen.steps.of_values, problem->tol) || drift >= last_drift) {
            *cycle = seen.steps;
            cycle->of_values = fmax(cycle->of_values, drift);
            return true;
        }
        last_drift = drift;
    }
}
