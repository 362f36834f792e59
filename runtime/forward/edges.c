#include "forward/edges.h"

#include "core/core.h"

#include <stdlib.h>
#include <string.h>

bool ddsl_open_edges(ddsl_edges *edges, int node_count, int target_count) {
    *edges = (ddsl_edges){.chain.first = calloc((size_t)node_count + 1, sizeof(size_t)),
                          .edge_to = calloc((size_t)target_count, sizeof(size_t))};
    return edges->chain.first && edges->edge_to;
}

void ddsl_close_edges(ddsl_edges *edges) {
    free(edges->chain.first);
    free(edges->chain.chance);
    free(edges->edge_to);
    *edges = (ddsl_edges){0};
}

ddsl_status ddsl_reserve_edges(ddsl_solver *solver, ddsl_edges *edges, size_t more) {
    ddsl_chain *chain = &edges->chain;
    if (edges->end + more <= edges->capacity)
        return DDSL_OK;
    if (edges->end + more > DDSL_MOST_EDGES)
        return ddsl_fail(solver, DDSL_BAD_INPUT, NULL,
                         "the stationary distribution needs more than %d transitions; use smaller grids, or "
                         "fewer quadrature nodes",
                         DDSL_MOST_EDGES);
    size_t capacity = 2 * edges->end + more;
    double *chance = ddsl_allocate_large((sizeof(double) + sizeof(int)) * capacity);
    if (!chance)
        return ddsl_lacks_memory(solver);
    int *to = (int *)(void *)(chance + capacity);
    if (edges->end) {
        memcpy(chance, chain->chance, sizeof(double) * edges->end);
        memcpy(to, chain->to, sizeof(int) * edges->end);
    }
    free(chain->chance);
    chain->chance = chance;
    chain->to = to;
    edges->capacity = capacity;
    return DDSL_OK;
}
