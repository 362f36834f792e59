/* A maximum over real controls, and the methods that solve it. */
#ifndef PLAN_METHODS_METHODS_H
#define PLAN_METHODS_METHODS_H

#include "plan/grids/grids.h"

typedef struct Problem {
    Plan *plan;
    Stage *stage;
    Vars controls;
    Exprs conditions; /* each holds a control */
    Expr *objective;
    const struct Problem *whole; /* the problem before inner controls were split off, or NULL */
    bool *by_egm;                /* set once any part of it is solved by EGM */
    bool around_egm;             /* its objective reads such a part */
    const char **obstacle;       /* where the first method that does not apply says why */
} Problem;

/* A maximum and its maximisers, as formulas in the problem's states. */
typedef struct {
    Expr *value;
    Expr *exact_value; /* without interpolating a searched table, for reports at a point */
    Assignments controls;
} Solution;

/* What `explain` says of the method, and an equation that it derived. */
#define problem_note(problem, ...)                                                                           \
    vec_push(&plan_of_stage((problem)->plan, (problem)->stage)->method, format(__VA_ARGS__))
#define problem_derived(problem, ...)                                                                        \
    vec_push(&plan_of_stage((problem)->plan, (problem)->stage)->derived, format(__VA_ARGS__))
/* Records why a method does not apply, unless a reason is recorded already. Evaluates to false. */
#define problem_refuse(problem, ...)                                                                         \
    (*(problem)->obstacle = *(problem)->obstacle ? *(problem)->obstacle : format(__VA_ARGS__), false)

/* choose.c */

/* `e` with its idle fields dropped and each OP_MAXIMISE replaced by its solution's value. */
Expr *solve_maxima(Plan *plan, Stage *stage, Expr *e, bool exact);
/* For the outermost of some directly nested OP_MAXIMISE nodes. */
const Solution *solution_of(Plan *plan, Stage *stage, Expr *maximum);

/* The methods, in the order in which they are tried. Each leaves the plan as it was when it returns false. */
bool solve_in_closed_form(const Problem *problem, Solution *solution);
bool solve_by_egm(const Problem *problem, Solution *solution);
void solve_by_search(const Problem *given, Solution *solution);

/* budget.c: the problem as max reward(controls) + continuation(post), where post = cash - spending. */
typedef struct {
    Vars controls;       /* the problem's, or what one of them was changed into */
    Assignments changed; /* the problem's control, in terms of `controls` */
    Var *post;           /* the post-decision state */
    Var *field;          /* the poststate that it feeds */
    bool is_field;       /* `post` is that very poststate */
    Expr *cash, *spending, *reward, *continuation;
    Exprs control_conditions, post_conditions;
    /* The problem's value is `outside`, where `inside` stands for max reward + continuation. */
    Var *inside;
    Expr *outside;
} Budget;

/* If `reversed`, in terms of -control, so that more of the new control can mean more spending. */
bool find_budget(const Problem *problem, Var *control, bool reversed, Budget *budget);

#endif
