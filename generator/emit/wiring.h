/* The stage graph, as the explanations show it. */
#ifndef EMIT_WIRING_H
#define EMIT_WIRING_H

#include "model/model.h"

typedef struct {
    const Branch *branch;
    const Link *link;
    const Stage *target; /* NULL: life ends */
    const char *when;    /* empty within a period, else a phrase with a space before it */
    const char *fields;  /* what passes along it, with any renaming */
} Edge;
typedef VEC(Edge) Edges;

Edges edges_from(const Stage *stage);
/* "once", "20 times" or "for ever". */
const char *describe_length(const Era *era);

#endif
