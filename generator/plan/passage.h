/* Through which parts of a Bellman line agents pass, and which parts only weigh them. */
#ifndef PLAN_PASSAGE_H
#define PLAN_PASSAGE_H

#include "algebra/algebra.h"

/* How an expression depends on the values that agents reach through it. Of two factors, the later kind is the
 * value and the other is its weight. */
typedef enum {
    PASSAGE_NONE, /* a reward or a probability, even one that values decide */
    PASSAGE_NONLINEAR,
    PASSAGE_WEIGHTED, /* linear, with weights that values decide */
    PASSAGE_AFFINE,
} PassageKind;

typedef struct {
    PassageKind kind;
    VEC(const void *) perches; /* the branches that agents reach */
    int sign;                  /* of its slope as calibrated, and 0 for a difference between branches */
    bool is_unweighted;        /* it sums functions of values, with no weight on any */
    bool has_weight;           /* values decide a weight that is written out */
    bool has_gap;              /* it adds a function of the gap between values, as a smoothed maximum does */
    bool is_ambiguous;
} Passage;

const Passage *passage_of(const Expr *e);
bool is_passed(const Expr *e, int operand);
/* Whether `e` adds up the values that it passes on, each times a weight. */
bool is_linear_step(const Expr *e);

#endif
