/* An AR1 shock as a Markov chain whose nodes follow its law from period to period. */
#ifndef PLAN_CHAINS_H
#define PLAN_CHAINS_H

#include "plan/loops.h"
#include "plan/quantities.h"

/* Whether the shock is discretised as a Markov chain. */
bool is_chain(const Var *shock);
/* The values of a variable that is the same quantity as such a shock. Before the draw they are those of the
 * period before. */
Var *chain_nodes(Plan *plan, Var *var);
/* Three standard deviations from the shock's mean. */
Expr *chain_end(Plan *plan, Var *shock, ExtentPart end);
Loop *loop_for_chain(Plan *plan, Var *shock);
/* For a draw that starts a chain, over that chain's nodes. NULL for any other shock. */
Loop *loop_for_chain_start(Plan *plan, Var *shock);

#endif
