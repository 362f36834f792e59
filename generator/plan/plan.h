/* The plan: which tables a period keeps, and the kernels that fill and read them. */
#ifndef PLAN_PLAN_H
#define PLAN_PLAN_H

#include "model/model.h"

typedef struct Plan Plan;

/* NULL when an error was reported. */
Plan *plan_model(Model *model);

#endif
