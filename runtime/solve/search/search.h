/* Numerical maximisation, for a block of states x at once:
 *
 *     V(x) = max over z in [0, 1]^k of f(x, z).
 *
 * z is the normalised control, (c - lower bound)/(upper bound - lower bound), which ddsl/table.h calls a
 * share. The controls are nested, and control 0 is the outermost.
 *
 *     search_table.c    fills a table with the maxima, and interpolates its policy
 *     node_search.c     tries the nodes of a grid, where control 0 is an axis of the tables that f reads
 *     grid_search.c     tries points all over [0, 1], for any other control, and refines the best */
#ifndef DDSL_SOLVE_SEARCH_SEARCH_H
#define DDSL_SOLVE_SEARCH_SEARCH_H

#include "ddsl/table.h"

typedef struct {
    int n;
    double x[DDSL_BLOCK];
    double z[DDSL_MAX_CONTROLS][DDSL_BLOCK];
    double value[DDSL_BLOCK];
    /* In x, then in each z. NaN where the optimum is at a kink or a constraint that the formulas do not show.
     */
    double slope[1 + DDSL_MAX_CONTROLS][DDSL_BLOCK];
} ddsl_search_points;

/* node_search.c. Given `n` and `x`, fills in the rest of the points. `fixed` is the call's, with the other
 * states and one spare entry. `guesses` may give each point a z of control 0 to start a local search from as
 * well. */
void ddsl_maximise(const ddsl_table_plan *plan, const ddsl_call *call, double *fixed, const double *guesses,
                   ddsl_search_points *points);

/* grid_search.c */

typedef struct {
    const ddsl_table_plan *plan;
    const ddsl_call *call;
    ddsl_kernel *objective, *gradient;
    int control_count, trial_count;
    int margin_controls; /* how many, from the outermost, the constraints may confine to a narrow interval */
    const double *guesses; /* for control 0, or NULL */
} ddsl_search_problem;

typedef struct {
    double z, value;
    bool smooth; /* so the envelope theorem gives the slopes */
} ddsl_maximum;

/* Appends point i of `from`, with its outer controls, and with `control` at z. */
void ddsl_add_trial(ddsl_search_points *trials, const ddsl_search_points *from, int i, int control, double z);
/* Given the outer controls, maximises over `control` and those inside it. */
void ddsl_maximise_control(const ddsl_search_problem *problem, int control, ddsl_search_points *points);
/* Maximises over all controls, where each point's best z of control 0 lies in a short known interval. */
void ddsl_maximise_between(const ddsl_search_problem *problem, const double *lowest, const double *highest,
                           ddsl_search_points *points);
/* Given the outer controls and the best z of `control`, fills in the inner controls, the value and the
 * slopes. */
void ddsl_evaluate_maxima(const ddsl_search_problem *problem, int control, ddsl_search_points *points,
                          const ddsl_maximum *maxima);

/* The local search. The caller evaluates the function, so that one call of a kernel serves many searches. */

typedef struct {
    double at, value, slope;
} ddsl_search_sample;

typedef struct {
    double below, above;          /* the ends of the range */
    ddsl_search_sample near, far; /* f rises from `near` towards `far`, so a maximum lies between them */
    ddsl_search_sample previous;  /* the sample before the newest */
    double first_slope, step;     /* the first change in f', as its scale, and the last step's length */

    double next; /* where to evaluate, or the maximiser when done */
    int samples;
    bool done;
    bool smooth; /* the maximiser is an end of [0, 1] or has slope 0 */
} ddsl_local_search;

/* f at `start` is at least f at `below` and at `above`, either of which may equal `start`. */
ddsl_local_search ddsl_start_local_search(double below, double start, double above);
/* Takes f and f' at `next`. A value that is not finite is infeasible. */
void ddsl_step_local_search(ddsl_local_search *search, double value, double slope);

#endif
