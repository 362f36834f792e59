#include "solve/coarse.h"

#include "maths/maths.h"

#include <stdlib.h>
#include <string.h>

/* A coarser level keeps one node in five. Fewer would leave errors that neither level removes quickly. */
enum { THINNING = 5, LEAST_COARSE_NODES = 50, CYCLE_SWEEPS = 16, MOST_COARSE_SWEEPS = 2000 };

struct ddsl_coarse {
    ddsl_level *fine, level;
    ddsl_coarse *coarser; /* may be NULL */
    double horizon;       /* 1/(1 - rate) of the slowest error, once a solve has found it */
    ddsl_solver solver;   /* of the one period below */
    ddsl_period period;
    double *nodes;                  /* of all thinned grids */
    double *before;                 /* the fine iterate before a cycle's last sweep */
    double *start, *target, *shift; /* coarse iterates */
};

/* Only a grid that lines run along, so that both levels have the same lines. */
static bool may_thin(const ddsl_era *era, int grid) {
    for (int i = 0; i < era->table_count; i++)
        for (int axis = 0; axis < era->tables[i]->axis_count; axis++)
            if (era->tables[i]->axes[axis].nodes == grid && (axis > 0 || !era->tables[i]->smooth))
                return false;
    return true;
}

/* Both nodes of a kink stay. */
static ddsl_array thin_grid(const ddsl_array *grid, double *kept) {
    const double *at = grid->at;
    int count = 0;
    for (int i = 0, last = grid->size - 1, since = 0; i <= last; i++, since++) {
        bool inner = i > 0 && i < last;
        double below = inner ? at[i] - at[i - 1] : 0, above = inner ? at[i + 1] - at[i] : 0;
        if (!inner || (since >= THINNING && last - i > THINNING / 2) ||
            fmin(below, above) < 1e-4 * fmax(below, above)) {
            kept[count++] = at[i];
            since = 0;
        }
    }
    return (ddsl_array){.size = count, .columns = 1, .at = kept};
}

static void thin_grids(ddsl_coarse *coarse) {
    const ddsl_job *jobs = ddsl_jobs_of(coarse->fine);
    double *room = coarse->nodes;
    for (const ddsl_job *job = jobs; job < jobs + ddsl_job_count(coarse->fine); job++) {
        if (job->node_count < THINNING * LEAST_COARSE_NODES ||
            !may_thin(coarse->period.era, job->plan->axes->nodes))
            continue;
        ddsl_array *grid = (ddsl_array *)(void *)((char *)coarse->period.data + job->plan->axes->nodes);
        *grid = thin_grid(job->table->nodes, room);
        room += grid->size;
    }
}

static bool build_coarse(ddsl_coarse *coarse) {
    const ddsl_level *fine = coarse->fine;
    const ddsl_period *period = &fine->solver->periods[fine->t];
    size_t nodes = 1;
    for (int i = 0; i < ddsl_job_count(fine); i++)
        nodes += (size_t)ddsl_jobs_of(fine)[i].node_count;
    coarse->period = *period;
    coarse->period.next = coarse->period.data = malloc(period->era->period_bytes);
    coarse->nodes = malloc(sizeof(double) * nodes);
    if (!coarse->period.data || !coarse->nodes)
        return false;
    memcpy(coarse->period.data, period->data, period->era->period_bytes);
    thin_grids(coarse);
    coarse->solver =
        (ddsl_solver){.period_count = 1, .periods = &coarse->period, .settings = fine->solver->settings};
    coarse->solver.settings.max_iter = fmin(fine->solver->settings.max_iter, MOST_COARSE_SWEEPS);
    coarse->level =
        (ddsl_level){.solver = &coarse->solver, .team = fine->team, .with_values = fine->with_values};
    /* It shares the fine level's workers. */
    if (ddsl_prepare_storage(&coarse->solver, 0) != DDSL_OK)
        return false;
    size_t count = ddsl_iterate_count(coarse->solver.storage),
           fine_count = ddsl_iterate_count(fine->solver->storage);
    if (count == 0 || 3 * count > fine_count ||
        !(coarse->start = calloc(3 * count + fine_count, sizeof(double))))
        return false;
    coarse->target = coarse->start + count;
    coarse->shift = coarse->target + count;
    coarse->before = coarse->shift + count;
    coarse->coarser = ddsl_open_coarse(&coarse->level);
    return ddsl_sweep_level(&coarse->level, 1) && ddsl_open_scales(&coarse->level);
}

ddsl_coarse *ddsl_open_coarse(ddsl_level *fine) {
    ddsl_coarse *coarse = calloc(1, sizeof *coarse);
    if (coarse)
        coarse->fine = fine;
    if (coarse && build_coarse(coarse))
        return coarse;
    ddsl_close_coarse(coarse);
    return NULL;
}

int ddsl_close_coarse(ddsl_coarse *coarse) {
    if (!coarse)
        return 0;
    int sweeps = coarse->level.sweeps + ddsl_close_coarse(coarse->coarser);
    ddsl_close_scales(&coarse->level);
    ddsl_release_storage(&coarse->solver);
    free(coarse->period.data);
    free(coarse->nodes);
    free(coarse->start);
    free(coarse);
    return sweeps;
}

typedef enum { APPROACH_FAILED, APPROACH_STALLED, APPROACH_ARRIVED } approach_end;
static approach_end approach(ddsl_coarse *coarse, bool edited, double goal);

static bool solve_coarse(ddsl_coarse *coarse, double tol) {
    ddsl_fixed_point problem = ddsl_fixed_point_of(&coarse->level);
    problem.tol = tol;
    problem.is_near = true;
    approach_end end = coarse->coarser ? approach(coarse->coarser, false, 10 * tol) : APPROACH_STALLED;
    if (end != APPROACH_STALLED) {
        coarse->horizon = coarse->coarser->horizon;
        return end == APPROACH_ARRIVED;
    }
    ddsl_fixed_result result = ddsl_find_fixed_point(&problem);
    coarse->horizon = 1 / (1 - result.rate);
    return result.status == DDSL_FIXED_CONVERGED || result.status == DDSL_FIXED_IN_CYCLE;
}

/* A coarse grid can miss a narrow feasible region, and minus infinity would then be a fixed point. */
static bool has_lost_feasible_nodes(const ddsl_coarse *coarse, const ddsl_fixed_point *fine) {
    for (size_t i = 0; i < fine->value_count; i++)
        if (fine->x[i] == -INFINITY && coarse->before[i] > -INFINITY)
            return true;
    return false;
}

bool ddsl_start_from_coarse(ddsl_coarse *coarse) {
    ddsl_level *fine = coarse->fine;
    ddsl_period *period = &fine->solver->periods[fine->t];
    const ddsl_fixed_point problem = ddsl_fixed_point_of(fine);
    if ((coarse->coarser && !ddsl_start_from_coarse(coarse->coarser)) ||
        !solve_coarse(coarse, fmax(problem.tol, 1e-2)))
        return false;
    memcpy(coarse->before, problem.x, sizeof(double) * problem.value_count);
    period->next = coarse->period.data;
    bool swept = ddsl_sweep_level(fine, 0);
    period->next = period->data;
    return swept && (!has_lost_feasible_nodes(coarse, &problem) || ddsl_sweep_level(fine, 1));
}

/* One line of a draft on both levels: where it starts in each iterate, and its nodes. */
typedef struct {
    ptrdiff_t fine, coarse;
    const ddsl_array *fine_nodes, *coarse_nodes;
} line_pair;

static void for_each_line(ddsl_coarse *coarse, void (*visit)(ddsl_coarse *coarse, line_pair line)) {
    for (int i = 0; i < ddsl_job_count(coarse->fine); i++) {
        const ddsl_job *fine = ddsl_jobs_of(coarse->fine) + i, *own = ddsl_jobs_of(&coarse->level) + i;
        for (int part = !coarse->level.with_values; part <= fine->plan->smooth && !fine->plan->helper;
             part++) {
            line_pair line = {(part ? fine->companions : fine->values) -
                                  coarse->fine->solver->storage->iterate,
                              (part ? own->companions : own->values) - coarse->solver.storage->iterate,
                              fine->table->nodes, own->table->nodes};
            for (ptrdiff_t number = 0; number < fine->table->line_count; number++) {
                visit(coarse, line);
                line.fine += fine->node_count;
                line.coarse += own->node_count;
            }
        }
    }
}

/* The first fine node after `from` that is coarse node k. */
DDSL_INLINE int fine_node_of(line_pair line, int k, int from) {
    if (from + THINNING < line.fine_nodes->size &&
        line.fine_nodes->at[from + THINNING] == line.coarse_nodes->at[k])
        return from + THINNING;
    while (line.fine_nodes->at[from] != line.coarse_nodes->at[k])
        from++;
    return from;
}

/* With weights that fall to 0 at `reach` nodes away. */
DDSL_INLINE double mean_change(const double *before, const double *after, int reach) {
    double change = (after[0] - before[0]) * reach;
    for (int i = 1; i < reach; i++)
        change += (reach - i) * ((after[-i] - before[-i]) + (after[i] - before[i]));
    change *= 1.0 / (reach * reach);
    return isfinite(change) ? change : after[0] - before[0];
}

/* The coarse sweep should lead from `start` to `target`, as the fine one did. The change is averaged, since
 * one that is rough is no sign of an error that is smooth. */
static void restrict_line(ddsl_coarse *coarse, line_pair line) {
    const double *before = coarse->before + line.fine,
                 *after = coarse->fine->solver->storage->iterate + line.fine;
    int last = line.coarse_nodes->size - 1;
    for (int k = 0, below = 0, node = 0; k <= last; k++) {
        int above = k < last ? fine_node_of(line, k + 1, node) : node;
        int reach = node - below < above - node ? node - below : above - node;
        /* The usual case is named, so that it is unrolled. */
        double change = reach == THINNING ? mean_change(before + node, after + node, THINNING)
                                          : mean_change(before + node, after + node, reach > 0 ? reach : 1);
        coarse->start[line.coarse + k] = before[node];
        coarse->target[line.coarse + k] = before[node] + change;
        below = node;
        node = above;
    }
}

DDSL_INLINE void add_ramp(double from, double to, int count, double *entries) {
    double rise = (to - from) * (1.0 / count);
    for (int i = 0; isfinite(rise) && i < count; i++)
        entries[i] += from + rise * i;
}

static void correct_line(ddsl_coarse *coarse, line_pair line) {
    double *fine = coarse->fine->solver->storage->iterate + line.fine;
    const double *solved = coarse->solver.storage->iterate + line.coarse,
                 *target = coarse->target + line.coarse;
    int node = 0;
    for (int k = 0; k + 1 < line.coarse_nodes->size; k++) {
        int above = fine_node_of(line, k + 1, node);
        double from = solved[k] - target[k], to = solved[k + 1] - target[k + 1];
        if (above - node == THINNING)
            add_ramp(from, to, THINNING, fine + node);
        else
            add_ramp(from, to, above - node, fine + node);
        node = above;
    }
    double left = solved[line.coarse_nodes->size - 1] - target[line.coarse_nodes->size - 1];
    fine[node] += isfinite(left) ? left : 0;
}

/* False where it has made no correction. */
static bool correct_fine(ddsl_coarse *coarse, double tol) {
    size_t bytes = sizeof(double) * ddsl_iterate_count(coarse->solver.storage);
    for_each_line(coarse, restrict_line);
    coarse->level.shift = coarse->shift;
    /* The first time only renews what a table keeps beside its draft. */
    for (int time = 0; time < 2; time++) {
        memcpy(coarse->solver.storage->iterate, coarse->start, bytes);
        memcpy(coarse->shift, coarse->target, bytes);
        coarse->level.aims = true;
        if (!ddsl_sweep_again(&coarse->level, true))
            return false;
    }
    if (!solve_coarse(coarse, tol))
        return false;
    for_each_line(coarse, correct_line);
    return true;
}

/* Sweeps and corrects the fine level until its distance from the fixed point is at most `goal`, and ends on a
 * correction. That estimate takes every error to be of the slowest kind, so it is far too high once only
 * rough ones are left. */
static approach_end approach(ddsl_coarse *coarse, bool edited, double goal) {
    ddsl_level *fine = coarse->fine;
    const ddsl_fixed_point problem = ddsl_fixed_point_of(fine);
    double *before = coarse->before + (problem.x - fine->solver->storage->iterate);
    double least_change = INFINITY;
    bool corrected = false;
    for (int setbacks = 0, length = 2; fine->sweeps + 4 * CYCLE_SWEEPS < problem.max_sweeps;
         length = CYCLE_SWEEPS) {
        for (int i = 0; i < length; i++, edited = false) {
            if (i == length - 1)
                memcpy(before, problem.x, sizeof(double) * problem.count);
            if (!ddsl_sweep_again(fine, edited))
                return APPROACH_FAILED;
        }
        size_t worst;
        ddsl_measure_scales(problem.scales, problem.x, ddsl_finest_share(goal, fmax(coarse->horizon, 1)));
        double change = ddsl_scaled_change(problem.scales, problem.value_count + problem.policy_count, before,
                                           problem.x, &worst);
        /* An entry that a correction has made infinite might stay so. */
        if (change == INFINITY && corrected)
            return APPROACH_FAILED;
        /* A level that corrects another always makes a cycle, for the errors that only its own sweeps remove.
         */
        bool arrived = coarse->horizon > 0 && (corrected || !fine->shift) && change * coarse->horizon <= goal;
        setbacks = change < 0.7 * least_change ? 0 : setbacks + 1;
        least_change = fmin(least_change, change);
        if (!arrived && (setbacks >= 3 || change == 0))
            return APPROACH_STALLED;
        if (change == INFINITY)
            continue;
        if (!correct_fine(coarse, fmax(0.15 * change * fmax(coarse->horizon, 1), 0.1 * problem.tol)))
            return APPROACH_STALLED;
        corrected = edited = true;
        if (arrived)
            return ddsl_sweep_again(fine, true) ? APPROACH_ARRIVED : APPROACH_FAILED;
    }
    return !edited || ddsl_sweep_again(fine, true) ? APPROACH_STALLED : APPROACH_FAILED;
}

/* After a last correction only rough errors are left, which the sweeps that confirm the solution remove. */
bool ddsl_approach_by_coarse(ddsl_coarse *coarse, bool edited) {
    return approach(coarse, edited, 20 * coarse->solver.settings.tol) != APPROACH_FAILED;
}
