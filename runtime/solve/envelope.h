/* The exact upper envelope of a path of EGM candidates.
 *
 * Where the path doubles back in cash, several choices meet the first-order condition. Each forward run is a
 * candidate value function. With a concave reward the best saving rises with cash, so a later run crosses an
 * earlier one at most once, from below. A stack then finds the envelope with a few evaluations a run, and
 * each crossing is a root that is found to rounding error. */
#ifndef DDSL_SOLVE_ENVELOPE_H
#define DDSL_SOLVE_ENVELOPE_H

#include "ddsl/table.h"

typedef struct {
    int node_count;
    const double *a;      /* of each node: never falling */
    ddsl_pieces segments; /* segment j joins nodes j and j + 1, and `start` is the cash of every node */

    /* The reward and the marginal value of cash, for two controls. */
    void (*reward)(void *context, const double *control, double *reward, double *marginal);
    void *context;
} ddsl_candidates;

/* Whether the path doubles back by more than rounding. */
bool ddsl_has_folds(int node_count, const double *cash);

/* Moves the starts so that they rise, and so that each dominated segment has no width. Returns the node at
 * which the envelope ends, or 0 if no segment runs forward. `scratch` holds 2*node_count numbers. */
int ddsl_upper_envelope(const ddsl_candidates *candidates, double *scratch);

#endif
