/* Finds where in a mixture the mass ends up. */
#include "forward/mixture_flow.h"

#include <stdlib.h>
#include <string.h>

/* Marks the nodes of a set that have an edge to a marked one, and returns how many are new. */
static int mark_leaders(const ddsl_mixture_flow *flow, int set, bool *leads) {
    const ddsl_mixture *mixture = flow->mixture;
    bool outcome_leads[DDSL_MOST_MIXED] = {0}, *own = leads + set * mixture->rows;
    int found = 0;
    if (!memchr(own, false, (size_t)mixture->rows))
        return 0;
    for (const ddsl_set_edge *edge = ddsl_first_edge(flow, set, 0); edge < ddsl_first_edge(flow, set + 1, 0);
         edge++)
        outcome_leads[edge->outcome] |= leads[edge->to];
    for (int f = 0; f < mixture->rows; f++)
        for (int k = 0; k < mixture->outcomes && !own[f]; k++)
            found += own[f] = outcome_leads[k] && mixture->matrix[f * mixture->outcomes + k] > 0;
    return found;
}

bool ddsl_all_lead_to(const ddsl_mixture_flow *flow, int place) {
    enum { MOST_PASSES = 64 };
    int sets = flow->mixture->sets, marked = 1;
    bool *leads = calloc((size_t)flow->count + 1, sizeof *leads);
    if (!leads)
        return false;
    leads[place] = true;
    for (int pass = 0, before = 0; pass < MOST_PASSES && marked > before && marked < flow->count; pass++) {
        before = marked;
        for (int step = 0; step < sets; step++)
            marked += mark_leaders(flow, pass % 2 ? sets - 1 - step : step, leads);
    }
    free(leads);
    return marked == flow->count;
}

void ddsl_enclose_set(ddsl_mixture_flow *flow, int set) {
    int rows = flow->mixture->rows, lowest = set * rows, highest = lowest;
    flow->first_set = flow->end_set = set;
    while (flow->first_set > lowest / rows || flow->end_set <= highest / rows) {
        set = flow->first_set > lowest / rows ? --flow->first_set : flow->end_set++;
        for (const ddsl_set_edge *edge = ddsl_first_edge(flow, set, 0);
             edge < ddsl_first_edge(flow, set + 1, 0); edge++) {
            lowest = edge->to < lowest ? edge->to : lowest;
            highest = edge->to > highest ? edge->to : highest;
        }
    }
}
