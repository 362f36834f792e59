/* Moves work that several lines of a table would repeat into helper tables.
 *
 * A helper has the same nodes as its table, so reading it costs no accuracy. The expectation over a Markov
 * shock becomes a matrix product in this way: what is averaged does not depend on the previous state.
 * The one exception moves an interpolation across lines from inside a mean to outside it. */
#ifndef PLAN_HOIST_H
#define PLAN_HOIST_H

#include "plan/plan.h"

/* `formula`, which is resolved, with reads of new helpers. These are appended to `helpers`, in solve order.
 */
Expr *hoist(Plan *plan, const Table *table, Expr *formula, Tables *helpers);

#endif
