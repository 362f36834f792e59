/* The passes, which take an expression from FORM_MODEL to FORM_KERNEL. */
#ifndef PLAN_PASSES_PASSES_H
#define PLAN_PASSES_PASSES_H

#include "plan/methods/methods.h"

/* What a run of passes works on. */
typedef enum {
    UNIT_STAGE = 1,      /* the list (V, V[<]) of a stage */
    UNIT_ERA = 2,        /* the list of the formulas of an era's tables */
    UNIT_TABLE = 4,      /* a table's formula, for any point */
    UNIT_GRID = 8,       /* what UNIT_TABLE leaves, for whole blocks of the table's own nodes */
    UNIT_OBJECTIVE = 16, /* a formula that a search evaluates many times */
    UNIT_POINT = 32,     /* a formula that moves agents, or checks a solution */
    UNIT_KERNEL = 64,    /* the list of a kernel's outputs */
} UnitKind;

typedef struct {
    UnitKind kind;
    Plan *plan;
    const char *name;
    StagePlan *stage; /* of a UNIT_STAGE */
    Tables tables;    /* of a UNIT_ERA, in solve order */
    Table *table;     /* of a UNIT_TABLE, UNIT_GRID or UNIT_OBJECTIVE */
    Kernel *kernel;   /* of a UNIT_KERNEL */
    NextKind next;    /* the kind of period that follows */
    Axes at_nodes;    /* the variables that are known to lie on nodes of these grids */

    /* What the passes made on the way. The caller gives the tables their kernels, and finishes the bounds. */
    Tables new_tables;
    VEC(Pruning *) prunings;
} Unit;

/* pipeline.c */

/* Runs the passes for this kind of unit, in their order. */
Expr *run_passes(Unit *unit, Expr *e);
/* Runs the passes on a kernel and adds it to its era, unless an equal one is there already. */
Kernel *kernel_finish(Plan *plan, Kernel *kernel);

/* inspect.c */

/* NULL if `e` is well formed for this unit and in this form. Otherwise, what is wrong. */
const char *verify(const Unit *unit, Expr *e, Form form);
const char *dump(const Unit *unit, Expr *e);

/* The passes. Each file opens with what they do. */
Expr *pass_guard(Unit *unit, Expr *e);
Expr *pass_expand(Unit *unit, Expr *e);
Expr *pass_limit_inlining(Unit *unit, Expr *e);
Expr *pass_solve(Unit *unit, Expr *e);
Expr *pass_tabulate(Unit *unit, Expr *e);
Expr *pass_merge_tables(Unit *unit, Expr *e);
Expr *pass_continuations(Unit *unit, Expr *e);
Expr *pass_inline(Unit *unit, Expr *e);
Expr *pass_differentiate(Unit *unit, Expr *e);
Expr *pass_kinks(Unit *unit, Expr *e);
Expr *pass_split_shocks(Unit *unit, Expr *e);
Expr *pass_hoist(Unit *unit, Expr *e);
Expr *pass_on_nodes(Unit *unit, Expr *e);
Expr *pass_prune(Unit *unit, Expr *e);
Expr *pass_redirect(Unit *unit, Expr *e);
Expr *pass_lower(Unit *unit, Expr *e);
Expr *pass_strength(Unit *unit, Expr *e);

/* Parts of passes that others use. */

Expr *expand_operators(Plan *plan, Stage *stage, Expr *e);
/* `e` without OP_NEXT, for a period whose successor is of that kind. */
Expr *inline_perches(Plan *plan, Expr *e, NextKind kind);
/* Adds nodes to the axis at the jumps of `formula`, but not at its kinks or its edges of feasibility. */
void add_jump_nodes(Era *era, Axis *axis, Expr *formula);
/* `e` as C can compute it, outside any kernel. */
Expr *lowered(Expr *e);
/* `e`, or 0 if it is 0 within rounding, so that a test such as `assets == 0` holds for cash - spending. */
Expr *zero_within_rounding(Expr *e);

/* routes.c */

/* Whether agents pass through that operand of `e`, as against its being a weight or a condition. */
bool is_passed(const Expr *e, int operand);
/* Whether agents pass through `e` on their way to a perch. The values inside a probability do not count. */
bool leads_on(const Expr *e);
/* The sign of the slope of `e` in the values that it leads to, as calibrated. 0 for a difference of them. */
int sign_in_values(const Expr *e);
/* The operands of `e` through which agents pass, and the weight of each, up to a common factor. */
Exprs routes_of(Expr *e, Exprs *weights);
/* The branches into which agents split at `e`, and the weight of each, which is not negative. */
Exprs split_of(Plan *plan, Stage *stage, Expr *e, Exprs *weights);
/* A choice or a draw that must come before that split, as in V2 + max_e(p(e)*(V1 - V2) - e), or NULL. */
Expr *loop_in_difference(Expr *e);
/* Whether a stage's V, in FORM_LOOPS, says how likely each branch is. */
bool implies_probabilities(const Stage *stage, const Expr *value);
/* The total weight that `e` puts on continuation values: its discount factors and probabilities. */
Expr *total_weight(Plan *plan, Stage *stage, Expr *e);

#endif
