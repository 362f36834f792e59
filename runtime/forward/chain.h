/* The long-run distribution of a sparse Markov chain, which may be periodic, slow or reducible. */
#ifndef DDSL_FORWARD_CHAIN_H
#define DDSL_FORWARD_CHAIN_H

#include <stddef.h>

/* Node i has the edges from first[i] to first[i + 1]. Their chances may sum to less than 1. */
typedef struct {
    int count;
    size_t *first;
    int *to;
    double *chance;
} ddsl_chain;

typedef enum {
    DDSL_CHAIN_SETTLED,
    DDSL_CHAIN_DRAINS,     /* every path comes to a node without edges */
    DDSL_CHAIN_NOT_UNIQUE, /* the answer depends on the start, and there is none */
    DDSL_CHAIN_TOO_SLOW,
    DDSL_CHAIN_NO_MEMORY,
} ddsl_chain_status;

typedef struct {
    ddsl_chain_status status;
    int sweeps;
    /* The mass in one step that has no edge, or one from which every path drains. It is left where it was. */
    double held_back;
    double settling_steps; /* the mean time from the start to a closed class, or 0 */
} ddsl_long_run;

/* `start` is a node, or -1. `mass` sums to 1, and is exactly 0 at each node that mass leaves for good. */
ddsl_long_run ddsl_settle_chain(const ddsl_chain *chain, int start, double *mass);

#endif
