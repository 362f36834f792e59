/* Writes a chain's edges, node after node. */
#ifndef DDSL_FORWARD_EDGES_H
#define DDSL_FORWARD_EDGES_H

#include "ddsl/solver.h"
#include "forward/chain.h"

enum { DDSL_MOST_EDGES = 1 << 28 };

typedef struct {
    ddsl_chain chain;
    size_t end, capacity;
    size_t *edge_to; /* for each target, 1 + the last edge that leads to it */
} ddsl_edges;

/* False when out of memory. Edges that are zeroed, or that failed to open, may be closed. */
bool ddsl_open_edges(ddsl_edges *edges, int node_count, int target_count);
void ddsl_close_edges(ddsl_edges *edges);
ddsl_status ddsl_reserve_edges(ddsl_solver *solver, ddsl_edges *edges, size_t more);

/* A node gets one edge for each target. The reciprocal of a chance that is left out could overflow. */
static inline void ddsl_add_edge(ddsl_edges *edges, int to, double chance) {
    ddsl_chain *chain = &edges->chain;
    if (chance < 1e-150)
        return;
    if (edges->edge_to[to] > chain->first[chain->count]) {
        chain->chance[edges->edge_to[to] - 1] += chance;
        return;
    }
    chain->to[edges->end] = to;
    chain->chance[edges->end] = chance;
    edges->edge_to[to] = ++edges->end;
}

static inline void ddsl_add_edges_of(ddsl_edges *edges, const ddsl_chain *other, int node, double share) {
    for (size_t e = other->first[node]; e < other->first[node + 1]; e++)
        ddsl_add_edge(edges, other->to[e], share * other->chance[e]);
}

static inline void ddsl_end_node(ddsl_edges *edges) {
    edges->chain.first[++edges->chain.count] = edges->end;
}

#endif
