/* A maximum over real controls, and the ladder of methods that solve it. */
#ifndef PLAN_PROBLEM_H
#define PLAN_PROBLEM_H

#include "plan/plan.h"

typedef struct Problem {
    Plan *plan;
    Stage *stage;
    Vars controls;
    Exprs conditions; /* each holds a control */
    Expr *objective;
    const struct Problem *whole; /* from which inner controls were split off, or NULL */
    bool *by_egm;                /* set once any part of it is solved by EGM */
    bool around_egm;             /* its objective reads such a part */
    const char **obstacle;       /* where a method that does not apply says why */
} Problem;

/* All in the problem's other variables. */
typedef struct {
    Expr *value;
    Expr *exact_value; /* without interpolating a searched table, for reports at a point */
    Assignments controls;
} Solution;

/* problem.c */

/* `e` with its idle fields dropped and each OP_MAXIMISE replaced by its solution's value. */
Expr *solve_maxima(Plan *plan, Stage *stage, Expr *e, bool exact);
/* For the outermost of some directly nested OP_MAXIMISE nodes. */
const Solution *solution_of(Plan *plan, Stage *stage, Expr *maximum);

/* By the first rung that applies. The problem may have no controls. */
void solve_problem(const Problem *problem, Solution *solution);

void problem_note(const Problem *problem, const char *format, ...) PRINTF_LIKE(2);
void problem_derived(const Problem *problem, const char *format, ...) PRINTF_LIKE(2);
/* Records the obstacle, and returns false. */
bool problem_refuse(const Problem *problem, const char *format, ...) PRINTF_LIKE(2);
const char *names_of(Vars vars);
Vars vars_without(Vars vars, Vars removed);
/* Whether `e` has no kink or jump in any of `vars`. */
bool is_smooth_in(Expr *e, Vars vars);
Expr *clamp(Expr *e, Expr *lo, Expr *hi);

/* The rungs. Each leaves the plan as it was when it returns false. */
bool solve_around_equality(const Problem *problem, Solution *solution);
bool solve_in_closed_form(const Problem *problem, Solution *solution);
bool solve_by_egm(const Problem *problem, Solution *solution);
void solve_by_search(const Problem *given, Solution *solution);

/* For a search, which no test of equality in the next stage can steer. */
void warn_of_later_equalities(const Problem *problem);

#endif
