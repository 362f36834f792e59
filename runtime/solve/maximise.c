/* Where the outermost control is an axis of the tables that the objective reads, each node of that axis is
 * tried. Otherwise its interval is scanned. */
#include "solve/maximise.h"

#include "numerics/clones.h"
#include "solve/job.h"
#include "solve/scan.h"

#include <string.h>

/* One node of the control's grid, for each point. The share is NaN where there is no such node. */
typedef struct {
    ddsl_block share, value;
} node_trials;

/* The best node so far with those on each side, and 1 where it is the newest. */
typedef struct {
    node_trials below, best, above;
    ddsl_block is_newest;
} node_records;

static void maximise_at_shares(const ddsl_search_problem *problem, const ddsl_search_points *points,
                               node_trials *node) {
    ddsl_search_points trials;
    int sources[DDSL_BLOCK] = {0};
    trials.n = 0;
    for (int i = 0; i < points->n; i++) {
        if (node->value[i] > -INFINITY && isfinite(node->share[i])) {
            sources[trials.n] = i;
            ddsl_add_trial(&trials, points, i, 0, node->share[i]);
        }
        node->value[i] = -INFINITY;
    }
    if (trials.n)
        ddsl_maximise_control(problem, 1, &trials);
    for (int k = 0; k < trials.n; k++)
        node->value[sources[k]] = trials.value[k];
}

DDSL_INLINE void keep_if(bool condition, int i, const node_trials *from, node_trials *to) {
    to->share[i] = ddsl_ifelse(condition, from->share[i], to->share[i]);
    to->value[i] = ddsl_ifelse(condition, from->value[i], to->value[i]);
}

DDSL_CLONES static void record_node(int n, const node_trials *before, const node_trials *node,
                                    node_records *records) {
    DDSL_EACH_POINT (i, n) {
        bool improves = node->value[i] > records->best.value[i];
        keep_if(records->is_newest[i] != 0, i, node, &records->above);
        keep_if(improves, i, before, &records->below);
        keep_if(improves, i, node, &records->best);
        records->is_newest[i] = ddsl_ifelse(improves, 1, 0);
    }
}

static void set_no_node(node_trials *trials, int i) {
    trials->share[i] = NAN;
    trials->value[i] = -INFINITY;
}

static void scan_nodes(const ddsl_search_problem *problem, double *fixed, ddsl_search_points *points,
                       node_records *records) {
    const ddsl_search_plan *search = &problem->plan->search;
    const ddsl_array *nodes = ddsl_array_in(problem->call->now, search->control_nodes);
    node_trials trials[2];
    ddsl_call call = *problem->call;
    call.n = points->n > 2 ? ddsl_in_whole_vectors(points->n) : points->n;
    call.in = (const double *[]){points->x};
    for (int i = 0; i < call.n; i++) {
        points->x[i] = points->x[i < points->n ? i : i - 1];
        set_no_node(&trials[1], i);
        set_no_node(&records->below, i);
        set_no_node(&records->best, i);
        set_no_node(&records->above, i);
        records->is_newest[i] = 0;
    }
    for (int k = 0; k < nodes->size; k++) {
        node_trials *node = &trials[k % 2];
        fixed[problem->plan->axis_count ? problem->plan->axis_count - 1 : 0] = nodes->at[k];
        call.out = (double *[]){node->value, node->share};
        search->at_node[call.next_kind](&call);
        if (problem->control_count > 1)
            maximise_at_shares(problem, points, node);
        record_node(call.n, &trials[1 - k % 2], node, records);
    }
    for (int i = 0; i < call.n; i++)
        if (records->is_newest[i] != 0)
            set_no_node(&records->above, i);
}

/* Between its lines a table is linear, which would pull every optimum onto a node. A parabola does not. */
static bool fit_parabola(const node_records *records, int i, ddsl_search_answer *answer) {
    const double at = records->best.share[i], value = records->best.value[i];
    double rise = (value - records->below.value[i]) / (at - records->below.share[i]);
    double fall = (records->above.value[i] - value) / (records->above.share[i] - at);
    double bend = (fall - rise) / (records->above.share[i] - records->below.share[i]);
    if (!isfinite(bend) || !(bend < 0))
        return false;
    double slope = rise + bend * (at - records->below.share[i]);
    double step = -slope / (2 * bend);
    *answer = (ddsl_search_answer){at + step, value + slope * step / 2, true};
    return true;
}

/* Beside an infeasible node or an end of the interval, the optimum is still within a cell of the best node.
 * False if the interval goes on beyond the grid there, or if no node is feasible. */
static bool find_cells(const node_records *records, int i, double *lowest, double *highest) {
    const double at = records->best.share[i], below = records->below.share[i],
                 above = records->above.share[i];
    *lowest = at <= 1e-12 ? 0 : ddsl_max(below, 0);
    *highest = at >= 1 - 1e-12 ? 1 : ddsl_min(above, 1);
    return isfinite(records->best.value[i]) && *lowest < *highest;
}

/* Points that a parabola has not settled. */
typedef struct {
    ddsl_search_points points;
    int sources[DDSL_BLOCK];
} unsettled_points;

static void put_back(const ddsl_search_problem *problem, const unsettled_points *rest,
                     ddsl_search_points *points) {
    for (int k = 0; k < rest->points.n; k++) {
        for (int control = 0; control < problem->control_count; control++)
            points->share[control][rest->sources[k]] = rest->points.share[control][k];
        points->value[rest->sources[k]] = rest->points.value[k];
        points->slope[0][rest->sources[k]] = rest->points.slope[0][k];
    }
}

static void maximise_over_nodes(const ddsl_search_problem *problem, double *fixed,
                                ddsl_search_points *points) {
    node_records records;
    ddsl_search_answer answers[DDSL_BLOCK] = {{0}};
    double lowest[DDSL_BLOCK] = {0}, highest[DDSL_BLOCK] = {0};
    unsettled_points near, anywhere;
    near.points.n = anywhere.points.n = 0;
    scan_nodes(problem, fixed, points, &records);
    for (int i = 0; i < points->n; i++) {
        if (fit_parabola(&records, i, &answers[i]))
            continue;
        answers[i] = (ddsl_search_answer){0.5, -INFINITY, true};
        unsettled_points *rest =
            find_cells(&records, i, &lowest[near.points.n], &highest[near.points.n]) ? &near : &anywhere;
        rest->sources[rest->points.n] = i;
        ddsl_add_trial(&rest->points, points, i, 0, 0);
    }
    ddsl_settle_answers(problem, 0, points, answers);
    for (int i = 0; i < points->n; i++)
        points->value[i] = answers[i].value;
    if (near.points.n)
        ddsl_maximise_between(problem, lowest, highest, &near.points);
    if (anywhere.points.n)
        ddsl_maximise_control(problem, 0, &anywhere.points);
    put_back(problem, &near, points);
    put_back(problem, &anywhere, points);
}

void ddsl_maximise(const ddsl_table_plan *plan, const ddsl_call *call, double *fixed, const double *hints,
                   ddsl_search_points *points) {
    double scan_count;
    memcpy(&scan_count, (const char *)call->now + plan->search.scan_count, sizeof scan_count);
    ddsl_search_problem problem = {plan, call, plan->search.control_count,
                                   (int)fmin(fmax(scan_count, 6), 1e6),
                                   plan->search.at_node[call->next_kind] ? NULL : hints};
    if (plan->search.at_node[call->next_kind])
        maximise_over_nodes(&problem, fixed, points);
    else
        ddsl_maximise_control(&problem, 0, points);
}
