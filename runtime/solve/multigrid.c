/* Multigrid for a stationary period, by the full approximation scheme (FAS) of Brandt (1977).
 *
 * Iterations remove smooth errors most slowly, and on a coarser grid they are cheap. With the operators T_h
 * and T_H of the fine and the coarse grid, a cycle iterates on the fine grid, last from x to T_h(x), and then
 *
 *     restricts:  y0 = x at the coarse nodes,  y1 = y0 + a local mean of T_h(x) - x
 *     solves:     y = T_H(y) + tau,  where tau = y1 - T_H(y0)
 *     prolongs:   x = T_h(x) + the linear interpolant of y - y1.
 *
 * The coarse solve recurses. At the fine fixed point y = y1, so the cycles do not move it. The coarse
 * solution without tau gives the first fine iterate. */
#include "maths/maths.h"
#include "solve/solve.h"

#include <stdlib.h>
#include <string.h>

/* A coarser grid keeps one node in five. Fewer would leave errors that neither grid removes quickly. */
enum { COARSENING = 5, LEAST_COARSE_NODES = 50, CYCLE_ITERATIONS = 16, MOST_COARSE_ITERATIONS = 2000 };

struct ddsl_coarse {
    ddsl_bellman *fine, bellman;
    ddsl_coarse *coarser; /* may be NULL */
    double error_factor;  /* 1/(1 - rate) of the slowest error, once a solve has found it */
    ddsl_solver solver;   /* holds only `period` */
    ddsl_period period;
    double *nodes;                /* of all coarsened grids */
    double *before;               /* x: the fine iterate before a cycle's last iteration */
    double *start, *target, *tau; /* y0, y1 and tau */
};

/* Only a grid that is axis 0 of all its tables is coarsened, so that fine and coarse tables have the same
 * lines. */
static bool may_coarsen(const ddsl_era *era, int grid) {
    for (int i = 0; i < era->table_count; i++)
        for (int axis = 0; axis < era->tables[i]->axis_count; axis++)
            if (era->tables[i]->axes[axis].nodes == grid && (axis > 0 || !era->tables[i]->smooth))
                return false;
    return true;
}

/* Keeps the ends, every fifth node, and both nodes of a kink. */
static ddsl_array coarsen_grid(const ddsl_array *grid, double *kept) {
    const double *at = grid->at;
    int count = 0;
    for (int i = 0, last = grid->size - 1, since = 0; i <= last; i++, since++) {
        bool inner = i > 0 && i < last;
        double below = inner ? at[i] - at[i - 1] : 0, above = inner ? at[i + 1] - at[i] : 0;
        if (!inner || (since >= COARSENING && last - i > COARSENING / 2) ||
            fmin(below, above) < 1e-4 * fmax(below, above)) {
            kept[count++] = at[i];
            since = 0;
        }
    }
    return (ddsl_array){.size = count, .columns = 1, .at = kept};
}

static void coarsen_grids(ddsl_coarse *coarse) {
    const ddsl_fill *fills = ddsl_fills_of(coarse->fine);
    double *unused = coarse->nodes;
    for (const ddsl_fill *fill = fills; fill < fills + ddsl_table_count(coarse->fine); fill++) {
        if (fill->node_count < COARSENING * LEAST_COARSE_NODES ||
            !may_coarsen(coarse->period.era, fill->plan->axes->nodes))
            continue;
        ddsl_array *grid = (ddsl_array *)(void *)((char *)coarse->period.data + fill->plan->axes->nodes);
        *grid = coarsen_grid(fill->table->nodes, unused);
        unused += grid->size;
    }
}

static bool build_coarse(ddsl_coarse *coarse) {
    const ddsl_bellman *fine = coarse->fine;
    const ddsl_period *period = &fine->solver->periods[fine->t];
    size_t nodes = 1;
    for (int i = 0; i < ddsl_table_count(fine); i++)
        nodes += (size_t)ddsl_fills_of(fine)[i].node_count;
    coarse->period = *period;
    coarse->period.next = coarse->period.data = malloc(period->era->period_bytes);
    coarse->nodes = malloc(sizeof(double) * nodes);
    if (!coarse->period.data || !coarse->nodes)
        return false;
    memcpy(coarse->period.data, period->data, period->era->period_bytes);
    coarsen_grids(coarse);
    coarse->solver =
        (ddsl_solver){.period_count = 1, .periods = &coarse->period, .settings = fine->solver->settings};
    coarse->solver.settings.max_iter = fmin(fine->solver->settings.max_iter, MOST_COARSE_ITERATIONS);
    coarse->bellman =
        (ddsl_bellman){&coarse->solver, .threads = fine->threads, .with_values = fine->with_values};
    if (ddsl_prepare_storage(&coarse->solver) != DDSL_OK)
        return false;
    size_t count = ddsl_iterate_count(coarse->solver.storage),
           fine_count = ddsl_iterate_count(fine->solver->storage);
    if (count == 0 || 3 * count > fine_count ||
        !(coarse->start = calloc(3 * count + fine_count, sizeof(double))))
        return false;
    coarse->target = coarse->start + count;
    coarse->tau = coarse->target + count;
    coarse->before = coarse->tau + count;
    coarse->coarser = ddsl_open_coarse(&coarse->bellman);
    return ddsl_apply_bellman(&coarse->bellman, 1) && ddsl_open_scales(&coarse->bellman);
}

ddsl_coarse *ddsl_open_coarse(ddsl_bellman *fine) {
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
    int iterations = coarse->bellman.iterations + ddsl_close_coarse(coarse->coarser);
    ddsl_close_scales(&coarse->bellman);
    ddsl_release_storage(&coarse->solver);
    free(coarse->period.data);
    free(coarse->nodes);
    free(coarse->start);
    free(coarse);
    return iterations;
}

typedef enum { CYCLES_FAILED, CYCLES_STALLED, CYCLES_CONVERGED } cycles_end;
static cycles_end run_cycles(ddsl_coarse *coarse, bool edited, double goal);

static bool solve_coarse(ddsl_coarse *coarse, double tol) {
    ddsl_fixed_point problem = ddsl_fixed_point_of(&coarse->bellman);
    problem.tol = tol;
    problem.is_near = true;
    cycles_end end = coarse->coarser ? run_cycles(coarse->coarser, false, 10 * tol) : CYCLES_STALLED;
    if (end != CYCLES_STALLED) {
        coarse->error_factor = coarse->coarser->error_factor;
        return end == CYCLES_CONVERGED;
    }
    ddsl_fixed_result result = ddsl_find_fixed_point(&problem);
    coarse->error_factor = 1 / (1 - result.rate);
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
    ddsl_bellman *fine = coarse->fine;
    ddsl_period *period = &fine->solver->periods[fine->t];
    const ddsl_fixed_point problem = ddsl_fixed_point_of(fine);
    if ((coarse->coarser && !ddsl_start_from_coarse(coarse->coarser)) ||
        !solve_coarse(coarse, fmax(problem.tol, 1e-2)))
        return false;
    memcpy(coarse->before, problem.x, sizeof(double) * problem.value_count);
    period->next = coarse->period.data;
    bool ok = ddsl_apply_bellman(fine, 0);
    period->next = period->data;
    return ok && (!has_lost_feasible_nodes(coarse, &problem) || ddsl_apply_bellman(fine, 1));
}

/* One line of a buffer on both grids: where it starts in each iterate, and its nodes. */
typedef struct {
    ptrdiff_t fine, coarse;
    const ddsl_array *fine_nodes, *coarse_nodes;
} line_pair;

static void for_each_line(ddsl_coarse *coarse, void (*visit)(ddsl_coarse *coarse, line_pair line)) {
    for (int i = 0; i < ddsl_table_count(coarse->fine); i++) {
        const ddsl_fill *fine = ddsl_fills_of(coarse->fine) + i, *own = ddsl_fills_of(&coarse->bellman) + i;
        for (int part = !coarse->bellman.with_values; part <= fine->plan->smooth && !fine->plan->helper;
             part++) {
            line_pair line = {(part ? fine->slopes : fine->values) - coarse->fine->solver->storage->iterate,
                              (part ? own->slopes : own->values) - coarse->solver.storage->iterate,
                              fine->table->nodes, own->table->nodes};
            for (ptrdiff_t number = 0; number < fine->table->line_count; number++) {
                visit(coarse, line);
                line.fine += fine->node_count;
                line.coarse += own->node_count;
            }
        }
    }
}

/* The index of coarse node k in the fine grid, which is at least `from`. */
DDSL_INLINE int fine_node_of(line_pair line, int k, int from) {
    if (from + COARSENING < line.fine_nodes->size &&
        line.fine_nodes->at[from + COARSENING] == line.coarse_nodes->at[k])
        return from + COARSENING;
    while (line.fine_nodes->at[from] != line.coarse_nodes->at[k])
        from++;
    return from;
}

/* The mean of after - before, with triangular weights that reach 0 at `radius` nodes away (full
 * weighting). */
DDSL_INLINE double mean_change(const double *before, const double *after, int radius) {
    double change = (after[0] - before[0]) * radius;
    for (int i = 1; i < radius; i++)
        change += (radius - i) * ((after[-i] - before[-i]) + (after[i] - before[i]));
    change *= 1.0 / (radius * radius);
    return isfinite(change) ? change : after[0] - before[0];
}

/* Sets y0 and y1. The change is averaged, since a rough change is no sign of a smooth error. */
static void restrict_line(ddsl_coarse *coarse, line_pair line) {
    const double *before = coarse->before + line.fine,
                 *after = coarse->fine->solver->storage->iterate + line.fine;
    int last = line.coarse_nodes->size - 1;
    for (int k = 0, below = 0, node = 0; k <= last; k++) {
        int above = k < last ? fine_node_of(line, k + 1, node) : node;
        int radius = node - below < above - node ? node - below : above - node;
        /* With a constant radius, the compiler unrolls the usual case. */
        double change = radius == COARSENING
                            ? mean_change(before + node, after + node, COARSENING)
                            : mean_change(before + node, after + node, radius > 0 ? radius : 1);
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

static void prolong_line(ddsl_coarse *coarse, line_pair line) {
    double *fine = coarse->fine->solver->storage->iterate + line.fine;
    const double *solved = coarse->solver.storage->iterate + line.coarse,
                 *target = coarse->target + line.coarse;
    int node = 0;
    for (int k = 0; k + 1 < line.coarse_nodes->size; k++) {
        int above = fine_node_of(line, k + 1, node);
        double from = solved[k] - target[k], to = solved[k + 1] - target[k + 1];
        if (above - node == COARSENING)
            add_ramp(from, to, COARSENING, fine + node);
        else
            add_ramp(from, to, above - node, fine + node);
        node = above;
    }
    double left = solved[line.coarse_nodes->size - 1] - target[line.coarse_nodes->size - 1];
    fine[node] += isfinite(left) ? left : 0;
}

/* One coarse-grid correction. False if the coarse solve fails, and then the fine iterate is unchanged. */
static bool correct_fine(ddsl_coarse *coarse, double tol) {
    size_t bytes = sizeof(double) * ddsl_iterate_count(coarse->solver.storage);
    for_each_line(coarse, restrict_line);
    coarse->bellman.tau = coarse->tau;
    /* The first pass only renews the edges and inserted nodes, which are not part of the iterate. */
    for (int pass = 0; pass < 2; pass++) {
        memcpy(coarse->solver.storage->iterate, coarse->start, bytes);
        memcpy(coarse->tau, coarse->target, bytes);
        coarse->bellman.computes_tau = true;
        if (!ddsl_iterate_bellman(&coarse->bellman, true))
            return false;
    }
    if (!solve_coarse(coarse, tol))
        return false;
    for_each_line(coarse, prolong_line);
    return true;
}

/* Runs cycles until the estimated distance from the fixed point, change/(1 - rate), is at most `goal`, and
 * ends with a correction and one iteration. The estimate takes every error to be of the slowest kind, so it
 * is far too high once only rough errors are left. */
static cycles_end run_cycles(ddsl_coarse *coarse, bool edited, double goal) {
    ddsl_bellman *fine = coarse->fine;
    const ddsl_fixed_point problem = ddsl_fixed_point_of(fine);
    double *before = coarse->before + (problem.x - fine->solver->storage->iterate);
    double least_change = INFINITY;
    bool corrected = false;
    for (int setbacks = 0, length = 2; fine->iterations + 4 * CYCLE_ITERATIONS < problem.max_iterations;
         length = CYCLE_ITERATIONS) {
        for (int i = 0; i < length; i++, edited = false) {
            if (i == length - 1)
                memcpy(before, problem.x, sizeof(double) * problem.count);
            if (!ddsl_iterate_bellman(fine, edited))
                return CYCLES_FAILED;
        }
        size_t worst;
        ddsl_measure_scales(problem.scales, problem.x,
                            ddsl_least_scale_fraction(goal, fmax(coarse->error_factor, 1)));
        double change = ddsl_scaled_change(problem.scales, problem.value_count + problem.policy_count, before,
                                           problem.x, &worst);
        /* An entry that a correction has made infinite might stay so. */
        if (change == INFINITY && corrected)
            return CYCLES_FAILED;
        /* A grid that corrects a finer one makes at least one cycle, for the errors that only its own
         * iterations remove. */
        bool converged =
            coarse->error_factor > 0 && (corrected || !fine->tau) && change * coarse->error_factor <= goal;
        setbacks = change < 0.7 * least_change ? 0 : setbacks + 1;
        least_change = fmin(least_change, change);
        if (!converged && (setbacks >= 3 || change == 0))
            return CYCLES_STALLED;
        if (change == INFINITY)
            continue;
        if (!correct_fine(coarse, fmax(0.15 * change * fmax(coarse->error_factor, 1), 0.1 * problem.tol)))
            return CYCLES_STALLED;
        corrected = edited = true;
        if (converged)
            return ddsl_iterate_bellman(fine, true) ? CYCLES_CONVERGED : CYCLES_FAILED;
    }
    return !edited || ddsl_iterate_bellman(fine, true) ? CYCLES_STALLED : CYCLES_FAILED;
}

/* The goal is loose because a last correction leaves only rough errors, which the iterations that confirm
 * convergence remove. */
bool ddsl_run_multigrid(ddsl_coarse *coarse, bool edited) {
    return run_cycles(coarse, edited, 20 * coarse->solver.settings.tol) != CYCLES_FAILED;
}
