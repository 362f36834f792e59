/* A mixture's edges, sorted for its sweeps. */
#ifndef DDSL_FORWARD_MIXTURE_FLOW_H
#define DDSL_FORWARD_MIXTURE_FLOW_H

#include "forward/mixture.h"

enum { DDSL_EDGES_DOWN, DDSL_EDGES_WITHIN, DDSL_EDGES_UP, DDSL_EDGE_WAYS };

typedef struct {
    int outcome, to;
    double chance;
} ddsl_set_edge;

typedef struct {
    const ddsl_mixture *mixture;
    int count;              /* of places */
    int first_set, end_set; /* of those that may hold mass */
    ddsl_set_edge *edges;   /* set by set, and way by way */
    size_t *bounds;         /* of those, at set*DDSL_EDGE_WAYS + way */
    double *matrix;         /* with its rows padded to whole vectors, as are those of `visits` */
    double **visits; /* for a set with edges within it: from an entry at each row, the visits to each */
    double *from_earlier, *from_later, *later_before;
} ddsl_mixture_flow;

static inline const ddsl_set_edge *ddsl_first_edge(const ddsl_mixture_flow *flow, ptrdiff_t set, int way) {
    return flow->edges + flow->bounds[set * DDSL_EDGE_WAYS + way];
}

/* mixture_class.c: the search for the closed class. */
bool ddsl_all_lead_to(const ddsl_mixture_flow *flow, int place);
/* Narrows the sweeps to a run of sets around this one that no edge leaves. */
void ddsl_enclose_set(ddsl_mixture_flow *flow, int set);

#endif
