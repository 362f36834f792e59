/* Lets a kernel take over a block that the same thread computed for an earlier line of the table. */
#ifndef DDSL_RECALL_H
#define DDSL_RECALL_H

#include "ddsl/kernel.h"

enum { DDSL_MOST_KEYS = 8, DDSL_MOST_SITES = 4 };

typedef struct {
    const double *value, *slope;
} ddsl_recalled;

/* What `kernel` gives at the block's nodes `x`, with `keys` for its `fixed`. The first key is the number of a
 * node. `site` numbers the calls in the code, and `round` the passes of the loops around one. The result
 * lasts until the next call from the same site. */
ddsl_recalled ddsl_recall(const ddsl_call *call, ddsl_kernel *kernel, const double *x, double site,
                          double round, int key_count, const double *keys);

#endif
