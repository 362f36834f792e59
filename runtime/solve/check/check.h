/* The check that follows a solve, with the kernels of ddsl/check.h. */
#ifndef DDSL_SOLVE_CHECK_CHECK_H
#define DDSL_SOLVE_CHECK_CHECK_H

#include "core/core.h"

#include <stdint.h>

/* Fills in the solver's ddsl_check_result, and warns. A gross error is a numerical failure. */
ddsl_status ddsl_check_solution(ddsl_solver *solver, const ddsl_outcome *outcome);

enum { DDSL_SAMPLE_POINTS = 32 };

/* Points of one check in one period, and the values at them. */
typedef struct {
    const ddsl_check *check;
    const ddsl_period *period;
    int n;
    int64_t first; /* the first point's index in the quasi-random sequence */
    double state[DDSL_MAX_CHECKED_STATES][DDSL_SAMPLE_POINTS];
    double policy[DDSL_MAX_CONTROLS + 1 + DDSL_MAX_CHECKED_FIELDS][DDSL_SAMPLE_POINTS];
    double stored[DDSL_SAMPLE_POINTS];
    double attained[DDSL_SAMPLE_POINTS]; /* by the stored controls */
    double best[DDSL_SAMPLE_POINTS];     /* of all that were tried */
    double scale[DDSL_SAMPLE_POINTS];    /* the sum of |x*dV/dx| over the states */
    bool is_flat[DDSL_SAMPLE_POINTS];    /* choices a few per cent apart tie, to rounding */
} ddsl_sample_points;

/* check_sample.c */

/* Coordinate `axis` of a low-discrepancy sequence, in [0, 1). */
double ddsl_quasi_random(int64_t number, int axis);
/* A point between the nodes, for u in [0, 1). A fifth of them lie in the two cells at each end. */
double ddsl_point_in_grid(const ddsl_array *nodes, double u);
/* Every fourth point lies at the nodes of the tables' axes. */
void ddsl_draw_states(ddsl_sample_points *sample);
/* Fills in the members after `state`. Each point tries `trials` choices, the stored one among them. */
void ddsl_measure_sample(ddsl_sample_points *sample, int trials);
/* The largest gap between the stored, the attained and the best value, over the scale. */
double ddsl_bellman_error(const ddsl_sample_points *sample, int i);

/* What the stored choice loses against the best, as a fraction of a period's consumption. It is 0 unless the
 * point is at the nodes of the axes: between them, a policy that jumps is interpolated, however fine the
 * grids. */
double ddsl_choice_loss(const ddsl_sample_points *sample, int i);

/* The worst point by one measure. */
typedef struct {
    double size;
    int64_t large; /* the points at which the measure is large */
    int period;
    double state[DDSL_MAX_CHECKED_STATES];
    double stored, attained, best;
    double reached; /* the bound that V passes, or the value of a field */
    int field;
} ddsl_worst_point;

/* The results of one check over all periods. */
typedef struct {
    const ddsl_check *check;
    int64_t count; /* of points */
    ddsl_worst_point error, loss;
    ddsl_worst_point excess;    /* of V over its bounds, in units of the scale */
    ddsl_worst_point overshoot; /* of a field over its grid, in units of the grid's range */
    int64_t swamped, vanished;  /* points at which rounding hides the reward, and at which V underflows */
} ddsl_check_record;

/* An error above the first is worth a warning, and one above the second counts towards a failure. */
#define DDSL_NOTABLE_ERROR 0.02
#define DDSL_LARGE_ERROR 0.25

ddsl_status ddsl_report_check(ddsl_solver *solver, const ddsl_check_record *record);

#endif
