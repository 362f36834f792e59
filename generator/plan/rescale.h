/* Keeps certainty equivalents from overflowing. */
#ifndef PLAN_RESCALE_H
#define PLAN_RESCALE_H

#include "plan/plan.h"

/* The same value, with E(x^p)^q as M^(p*q)*E((x/M)^p)^q, and log(E(exp(x))) as M + log(E(exp(x - M))). M is
 * the x with the largest term. */
Expr *rescale_means(Plan *plan, Expr *e);

#endif
