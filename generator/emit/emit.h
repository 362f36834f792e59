/* The generator's outputs. */
#ifndef EMIT_EMIT_H
#define EMIT_EMIT_H

#include "plan/plan.h"

/* The model's own C: its kernels and their descriptors, ending in `const ddsl_model SYMBOL`. It needs the
 * declarations of "ddsl/model.h" before it, and has no #include and no main. */
const char *emit_model(const Plan *plan, const char *symbol);

/* What `ddsl-gen explain` prints. */
const char *emit_explanation(const Plan *plan);
const char *emit_dot(const Plan *plan);
const char *emit_latex(const Plan *plan);

/* What the outputs have in common. */

/* The name of the Greek letter at `*text`, which then moves past it. Otherwise NULL. */
const char *greek_name(const char **text);
/* The stage's position in its era, or -1 for NULL. */
int stage_number(const Stage *stage);
/* The first-order condition of an EGM table, with a prime on what belongs to the next period. */
const char *euler_equation(const Table *table, NextKind next);
/* "once", "20 times" or "for ever". */
const char *describe_length(const Era *era);

/* An edge of the stage graph. */
typedef struct {
    const Branch *branch;
    const Link *link;
    const Stage *target; /* NULL where no stage follows */
    const char *when;    /* empty within a period, else a phrase with a space before it */
    const char *fields;  /* what passes along it, with any renaming */
} Edge;
typedef VEC(Edge) Edges;

Edges edges_from(const Stage *stage);

#endif
