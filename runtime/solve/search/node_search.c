/* Maximisation over a control that is an axis of the tables that the objective reads, such as a durable good.
 * The objective needs no interpolation at the nodes of that axis, so each node is tried, and parabolas
 * through the best one and its neighbours give the maximum between them. Points where that fails, and all
 * other controls, go to grid_search.c. */
#include "maths/maths.h"
#include "solve/search/search.h"
#include "solve/solve.h"

#include <string.h>

/* One node of the control's grid, for each point. z is NaN where there is no such node. */
typedef struct {
    ddsl_block z, value;
} node_trials;

/* The best node so far, with two neighbours on each side. `age` counts the nodes that were tried after it. */
enum { RADIUS = 2, NODES_KEPT = 2 * RADIUS + 1 };
typedef struct {
    node_trials around[NODES_KEPT];
    ddsl_block age;
} node_records;

static void maximise_inner_controls(const ddsl_search_problem *problem, const ddsl_search_points *points,
                                    node_trials *node) {
    ddsl_search_points trials;
    int sources[DDSL_BLOCK] = {0};
    trials.n = 0;
    for (int i = 0; i < points->n; i++) {
        if (node->value[i] > -INFINITY && isfinite(node->z[i])) {
            sources[trials.n] = i;
            ddsl_add_trial(&trials, points, i, 0, node->z[i]);
        }
        node->value[i] = -INFINITY;
    }
    if (trials.n)
        ddsl_maximise_control(problem, 1, &trials);
    for (int k = 0; k < trials.n; k++)
        node->value[sources[k]] = trials.value[k];
}

DDSL_INLINE void keep_if(bool condition, int i, const node_trials *from, node_trials *to) {
    to->z[i] = ddsl_ifelse(condition, from->z[i], to->z[i]);
    to->value[i] = ddsl_ifelse(condition, from->value[i], to->value[i]);
}

DDSL_CLONES static void record_node(int n, const node_trials *second_last, const node_trials *last,
                                    const node_trials *node, node_records *records) {
    DDSL_EACH_POINT (i, n) {
        bool improves = node->value[i] > records->around[RADIUS].value[i];
        keep_if(records->age[i] == 0, i, node, &records->around[RADIUS + 1]);
        keep_if(records->age[i] == 1, i, node, &records->around[RADIUS + 2]);
        keep_if(improves, i, second_last, &records->around[RADIUS - 2]);
        keep_if(improves, i, last, &records->around[RADIUS - 1]);
        keep_if(improves, i, node, &records->around[RADIUS]);
        records->age[i] = ddsl_ifelse(improves, 0, records->age[i] + 1);
    }
}

static void set_no_node(node_trials *node, int n) {
    for (int i = 0; i < n; i++) {
        node->z[i] = NAN;
        node->value[i] = -INFINITY;
    }
}

static void try_nodes(const ddsl_search_problem *problem, double *fixed, ddsl_search_points *points,
                      node_records *records) {
    const ddsl_search_plan *search = &problem->plan->search;
    const ddsl_array *nodes = ddsl_array_in(problem->call->now, search->control_nodes);
    node_trials trials[3];
    ddsl_call call = *problem->call;
    call.n = points->n > 2 ? ddsl_in_whole_vectors(points->n) : points->n;
    call.in = (const double *[]){points->x};
    for (int i = 0; i < call.n; i++) {
        points->x[i] = points->x[i < points->n ? i : i - 1];
        records->age[i] = RADIUS;
    }
    for (int k = 0; k < NODES_KEPT; k++) {
        set_no_node(&records->around[k], call.n);
        set_no_node(&trials[k % 3], call.n);
    }
    for (int k = 0; k < nodes->size + RADIUS; k++) {
        node_trials *node = &trials[k % 3];
        if (k < nodes->size) {
            fixed[problem->plan->axis_count ? problem->plan->axis_count - 1 : 0] = nodes->at[k];
            call.out = (double *[]){node->value, node->z};
            search->at_node[call.next_kind](&call);
            if (problem->control_count > 1)
                maximise_inner_controls(problem, points, node);
        } else {
            set_no_node(node, call.n);
        }
        record_node(call.n, &trials[(k + 1) % 3], &trials[(k + 2) % 3], node, records);
    }
}

static bool is_at_end(double z, double end) {
    return fabs(z - end) <= 1e-12;
}

/* The mean of two negative curvatures where they agree. It fades to 0 as one outgrows the other, as happens
 * without bound beside a node that is barely feasible. So it is also 0 where one is infinite or missing. */
static double mean_curvature(double a, double b) {
    if (!(a < 0 && b < 0 && isfinite(a + b)))
        return 0;
    double agreement = 4 * (a / (a + b)) * (b / (a + b));
    return (a + b) / 2 * agreement * agreement;
}

/* Between its lines a table is linear, which would pull every maximiser onto a node. So z is the vertex of
 * the parabola through the best node and its neighbours. That parabola's height would jump whenever another
 * node became the best, so the value comes from a parabola for each cell, with the mean curvature of the
 * cell's ends. False beside an infeasible node, or where the control's interval goes on past the grid. */
static bool fit_parabolas(const node_records *records, int i, ddsl_maximum *maximum) {
    const node_trials *around = records->around;
    double chord[NODES_KEPT - 1], curvature[NODES_KEPT] = {0};
    for (int k = 0; k < NODES_KEPT - 1; k++) {
        chord[k] = (around[k + 1].value[i] - around[k].value[i]) / (around[k + 1].z[i] - around[k].z[i]);
        curvature[k] = k ? (chord[k] - chord[k - 1]) / (around[k + 1].z[i] - around[k - 1].z[i]) : 0;
    }
    *maximum = (ddsl_maximum){around[RADIUS].z[i], around[RADIUS].value[i], true};
    for (int k = RADIUS - 1; k <= RADIUS; k++) {
        const double left = around[k].z[i], width = around[k + 1].z[i] - left;
        bool is_past_end = is_at_end(around[RADIUS].z[i], k < RADIUS ? 0 : 1);
        if (!isfinite(chord[k]) && !is_past_end)
            return false;
        double own = mean_curvature(curvature[k], curvature[k + 1]), step = width / 2 - chord[k] / (2 * own);
        if (step > 0 && step < width && around[k].value[i] - own * step * step > maximum->value)
            *maximum = (ddsl_maximum){left + step, around[k].value[i] - own * step * step, true};
    }
    /* Beside a nearly infeasible node, the three-node parabola curves far more than the objective does at its
     * maximum. */
    const double beside = fmax(curvature[RADIUS - 1], curvature[RADIUS + 1]);
    if (isfinite(curvature[RADIUS]) && curvature[RADIUS] < 0 && beside != -INFINITY &&
        !(curvature[RADIUS] < 4 * beside))
        maximum->z =
            (around[RADIUS - 1].z[i] + around[RADIUS].z[i] - chord[RADIUS - 1] / curvature[RADIUS]) / 2;
    return isfinite(maximum->value);
}

/* Beside an infeasible node, the optimum is still within a cell of the best one. False if the interval goes
 * on past the grid there, or if no node is feasible. */
static bool find_cells(const node_records *records, int i, double *lowest, double *highest) {
    const node_trials *best = &records->around[RADIUS];
    *lowest = is_at_end(best->z[i], 0) ? 0 : ddsl_max(best[-1].z[i], 0);
    *highest = is_at_end(best->z[i], 1) ? 1 : ddsl_min(best[1].z[i], 1);
    return isfinite(best->value[i]) && *lowest < *highest;
}

/* A subset of the points, and the index of each in the whole block. */
typedef struct {
    ddsl_search_points points;
    int sources[DDSL_BLOCK];
} point_subset;

static void set_aside(const ddsl_search_points *points, int i, point_subset *subset) {
    subset->sources[subset->points.n] = i;
    ddsl_add_trial(&subset->points, points, i, 0, 0);
}

/* An objective may rise steeply from an end, as a square root does, and peak well before the next node. */
static void reject_rising_ends(const ddsl_search_problem *problem, const ddsl_search_points *points,
                               const node_records *records, bool *is_solved) {
    const node_trials *best = &records->around[RADIUS];
    ddsl_maximum at_end[DDSL_BLOCK];
    point_subset ends;
    ends.points.n = 0;
    for (int i = 0; i < points->n; i++)
        if (is_solved[i] && (is_at_end(best->z[i], 0) || is_at_end(best->z[i], 1))) {
            at_end[ends.points.n] = (ddsl_maximum){round(best->z[i]), best->value[i], true};
            set_aside(points, i, &ends);
        }
    if (ends.points.n)
        ddsl_evaluate_maxima(problem, 0, &ends.points, at_end);
    for (int k = 0; k < ends.points.n; k++)
        is_solved[ends.sources[k]] = ends.points.slope[1][k] * (0.5 - ends.points.z[0][k]) <= 0;
}

static void put_back(const ddsl_search_problem *problem, const point_subset *rest,
                     ddsl_search_points *points) {
    for (int k = 0; k < rest->points.n; k++) {
        for (int control = 0; control < problem->control_count; control++)
            points->z[control][rest->sources[k]] = rest->points.z[control][k];
        points->value[rest->sources[k]] = rest->points.value[k];
        points->slope[0][rest->sources[k]] = rest->points.slope[0][k];
    }
}

static void maximise_over_nodes(const ddsl_search_problem *problem, double *fixed,
                                ddsl_search_points *points) {
    node_records records;
    ddsl_maximum maxima[DDSL_BLOCK] = {{0}};
    double lowest[DDSL_BLOCK] = {0}, highest[DDSL_BLOCK] = {0};
    bool is_solved[DDSL_BLOCK] = {0};
    point_subset near, anywhere;
    near.points.n = anywhere.points.n = 0;
    try_nodes(problem, fixed, points, &records);
    for (int i = 0; i < points->n; i++)
        is_solved[i] = fit_parabolas(&records, i, &maxima[i]);
    reject_rising_ends(problem, points, &records, is_solved);
    for (int i = 0; i < points->n; i++) {
        if (is_solved[i])
            continue;
        maxima[i] = (ddsl_maximum){0.5, -INFINITY, true};
        bool is_near = find_cells(&records, i, &lowest[near.points.n], &highest[near.points.n]);
        set_aside(points, i, is_near ? &near : &anywhere);
    }
    ddsl_evaluate_maxima(problem, 0, points, maxima);
    for (int i = 0; i < points->n; i++)
        points->value[i] = maxima[i].value;
    if (near.points.n)
        ddsl_maximise_between(problem, lowest, highest, &near.points);
    if (anywhere.points.n)
        ddsl_maximise_control(problem, 0, &anywhere.points);
    put_back(problem, &near, points);
    put_back(problem, &anywhere, points);
}

void ddsl_maximise(const ddsl_table_plan *plan, const ddsl_call *call, double *fixed, const double *guesses,
                   ddsl_search_points *points) {
    double scan_count;
    memcpy(&scan_count, (const char *)call->now + plan->search.scan_count, sizeof scan_count);
    const ddsl_search_plan *search = &plan->search;
    ddsl_search_problem problem = {.plan = plan,
                                   .call = call,
                                   .objective = search->objective[call->next_kind],
                                   .gradient = search->gradient[call->next_kind],
                                   .control_count = search->control_count,
                                   .trial_count = (int)fmin(fmax(scan_count, 6), 1e6),
                                   .margin_controls = search->margin_controls,
                                   .guesses = search->at_node[call->next_kind] ? NULL : guesses};
    if (plan->search.at_node[call->next_kind])
        maximise_over_nodes(&problem, fixed, points);
    else
        ddsl_maximise_control(&problem, 0, points);
}
