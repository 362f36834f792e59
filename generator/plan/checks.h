/* The kernels by which a solve checks itself. See ddsl/check.h. */
#ifndef PLAN_CHECKS_H
#define PLAN_CHECKS_H

#include "plan/plan.h"

typedef struct {
    Axis axis;
    const char *grid_name;
    bool is_axis;
} CheckedVariable;
typedef VEC(CheckedVariable) CheckedVariables;

typedef struct ValueCheck {
    Stage *stage;
    Expr *subject; /* in the stage's `choice` or `arrival_mover` */
    CheckedVariables states, fields;
    Vars controls;
    Strings settings;
    double reads;
    Kernel *stored[NEXT_KINDS], *policy[NEXT_KINDS], *written[NEXT_KINDS];
} ValueCheck;

/* One check for each maximum that a table holds, and for each table of an arrival value. */
void plan_checks(Plan *plan, EraPlan *era);

/* value_bounds.c: the kernel ddsl_era_checks.bounds. */
Kernel *plan_value_bounds(Plan *plan, const EraPlan *era, NextKind kind);

#endif
