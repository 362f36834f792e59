/* The last draw of a finite shock whose set of values changes with age. */
#ifndef PLAN_LAST_DRAWS_H
#define PLAN_LAST_DRAWS_H

#include "plan/plan.h"

/* Gives each arrival field that conditions such a shock the set of the period in which it was drawn. */
void date_last_draws(Plan *plan, Stage *stage);

#endif
