/* The kernels that fill an era's tables, with the extra tables that save repeated work. */
#ifndef PLAN_BACKWARD_H
#define PLAN_BACKWARD_H

#include "plan/plan.h"

/* Puts each era's tables in solve order, each with its kernels. */
void plan_backward(Plan *plan);

#endif
