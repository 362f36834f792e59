/* The search over the interval of one control, with those inside it. */
#ifndef DDSL_SOLVE_SCAN_H
#define DDSL_SOLVE_SCAN_H

#include "solve/maximise.h"

typedef struct {
    const ddsl_table_plan *plan;
    const ddsl_call *call;
    ddsl_kernel *objective, *gradient;
    int control_count, scan_count;
    int margin_controls; /* how many, from the outermost, the constraints may confine to a narrow stretch */
    const double *hints; /* for the outermost control, or NULL */
} ddsl_search_problem;

typedef struct {
    double share, value;
    bool smooth;
} ddsl_search_answer;

/* Appends a point of `from`, with its outer controls, to be tried at `share`. */
void ddsl_add_trial(ddsl_search_points *trials, const ddsl_search_points *from, int i, int control,
                    double share);

/* Given the controls up to this one, fills in the rest of the points. */
void ddsl_try_points(const ddsl_search_problem *problem, int control, ddsl_search_points *points,
                     bool with_slopes);
/* Given the outer controls, fills in the rest of the points. */
void ddsl_maximise_control(const ddsl_search_problem *problem, int control, ddsl_search_points *points);
/* The same for the outermost control, where its best share is known to lie in a short interval. */
void ddsl_maximise_between(const ddsl_search_problem *problem, const double *lowest, const double *highest,
                           ddsl_search_points *points);
/* The same, where its best share is known. */
void ddsl_settle_answers(const ddsl_search_problem *problem, int control, ddsl_search_points *points,
                         const ddsl_search_answer *answers);

#endif
