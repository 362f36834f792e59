/* Finds the form that EGM needs: a reward from the controls, plus a continuation that depends on them only
 * through one post-decision state, which is cash less spending. */
#ifndef PLAN_BUDGET_H
#define PLAN_BUDGET_H

#include "plan/problem.h"

typedef struct {
    Vars controls;       /* the problem's, or what one of them was changed into */
    Assignments changed; /* the problem's control in terms of those */
    Var *post;           /* the post-decision state */
    Var *field;          /* the poststate that it feeds */
    bool is_field;       /* or that it is */
    Expr *cash, *spending, *reward, *continuation;
    Exprs control_conditions, post_conditions;

    /* The problem's value is `outside`, where `inside` stands for max reward + continuation. */
    Var *inside;
    Expr *outside;
} Budget;

/* With `control` turned round, if `reversed`, so that more of it can mean more spending. */
bool find_budget(const Problem *problem, Var *control, bool reversed, Budget *budget);

#endif
