/* Shocks and finite controls as loops over an index. */
#ifndef PLAN_LOOPS_H
#define PLAN_LOOPS_H

#include "plan/plan.h"

typedef enum { LOOP_SHOCK, LOOP_OPTIONS, LOOP_INTERNAL } LoopKind;

typedef struct {
    LoopKind kind;
    Var *index;
    Expr *weight;       /* of a shock's node */
    Assignments values; /* what the index stands for, once all the loops of its law have begun */
    StandardLaw law;
    Var *rule;
    Var *gauss_rule; /* where `rule` has closer nodes, for the kinks of a hard choice: the one that it
                        replaces */
    int node_count;  /* standard nodes in a row of `rule` */
} Loop;
typedef VEC(Loop *) Loops;

Loop *loop_new(Plan *plan, LoopKind kind, const char *name, Stage *stage, Expr *count);
/* NULL for a variable that is no index. */
Loop *loop_of(const Plan *plan, const Var *index);

/* New loops each time, the outermost first. A vector law may need several. */
Loops loops_for_shock(Plan *plan, Var *shock);
/* Over the members of a finite or integer domain. */
Loop *loop_for_options(Plan *plan, Var *var);
/* Over the nodes of a standard normal, with the node as the value of `var`. */
Loop *loop_for_standard_normal(Plan *plan, Var *var, int count);

enum { DEFAULT_NODES = 7 };
/* The number of a real shock's nodes, by its methodization or the setting `n_nodes`. */
Expr *node_count(const Var *shock, double fallback);
/* An error, unless `argument` of the shock's law depends on parameters only, as `rule` needs. */
bool must_be_constant(const Var *shock, Expr *argument, const char *rule);

Expr *assign_all(Expr *e, Assignments values);
/* The mean of `body`, which is in the loop's variables. */
Expr *loop_mean(const Loop *loop, Expr *body);
/* Whether `e` is such a mean over a shock. Its term is then OP_WEIGH(chance, body). */
bool is_shock_mean(const Plan *plan, const Expr *e);

#endif
