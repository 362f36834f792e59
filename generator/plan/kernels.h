/* Makes kernels: expressions in the last form before C. */
#ifndef PLAN_KERNELS_H
#define PLAN_KERNELS_H

#include "plan/plan.h"

/* A kernel that is being put together. */
Kernel *kernel_new(Stage *stage, const char *name, const char *purpose, Vars fixed, Vars inputs);
void kernel_output(Kernel *kernel, const char *name, Expr *value);
/* Finishes it and adds it to its era, unless an equal one is there already. */
Kernel *kernel_done(Plan *plan, Kernel *kernel);

/* Whether periods of this era can be followed by one of that kind. */
bool era_has_kind(const Era *era, NextKind kind);
/* `name` for the usual kind of period, and marked for the other. */
const char *name_for_kind(const Era *era, const char *name, NextKind kind);

/* Cash less spending may miss 0 by rounding, and then an agent would lose a benefit for having no assets. */
Expr *zero_within_rounding(Expr *e);

#endif
