/* Stages that face the same choice share one EGM table: keeping a good and having just bought it, or renting
 * and owning a house of size 0. */
#ifndef PLAN_SHARING_H
#define PLAN_SHARING_H

#include "plan/plan.h"

/* Sets `stored_as`, for the tables of one era in solve order. */
void share_tables(Plan *plan, Tables tables);
/* `e`, with its lines numbered as in the tables that hold them. */
Expr *read_where_stored(Plan *plan, Expr *e);

#endif
