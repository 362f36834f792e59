/* Kept for C that the first release generated, which calls some kernels through a cache. The generator no
 * longer does, and nothing is cached. */
#ifndef DDSL_RECALL_H
#define DDSL_RECALL_H

#include "ddsl/kernel.h"

enum { DDSL_MOST_KEYS = 8, DDSL_MOST_SITES = 4 };

typedef struct {
    const double *value, *slope;
} ddsl_recalled;

/* Runs `kernel` at the block's nodes `x`, with `keys` for its `fixed`. `site` numbers the calls in the code,
 * and the result lasts until the next call from the same site. `round` and `key_count` are ignored. */
ddsl_recalled ddsl_recall(const ddsl_call *call, ddsl_kernel *kernel, const double *x, double site,
                          double round, int key_count, const double *keys);

#endif
