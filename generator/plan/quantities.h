/* How transitions tie the variables of a model together, and what that says of their ranges. */
#ifndef PLAN_QUANTITIES_H
#define PLAN_QUANTITIES_H

#include "plan/plan.h"

typedef struct Quantity {
    Var *var;
    Expr *given[EXTENT_PARTS]; /* by settings or a methodization, for this very variable */
    Expr *definition;          /* by a transition that is no identity, or NULL */
    VEC(struct Quantity *) same, linked;
    Vars sources, sources_before; /* that are passed on to it as they are, in its period and the one before */
    Expr *chain;                  /* see chains.c, once that has been asked */
    Var *chain_before;            /* the same, one period earlier */
    Expr *ends[EXTENT_PARTS];     /* what its definition or its law gives, once that has been asked */
    bool asked[EXTENT_PARTS];
} Quantity;
typedef VEC(Quantity *) Quantities;

/* Those that are the same quantity, or that transitions link it to. Nearest first, from the variable itself.
 */
Quantities relatives(const Plan *plan, const Var *var, bool through_transitions);

/* A part that is given for the variable, or for the nearest that is the same quantity, or NULL. With
 * `through_transitions`, the largest among those that transitions link it to. `owner` may
 * be NULL. */
Expr *given_extent(const Plan *plan, const Var *var, ExtentPart part, bool through_transitions, Var **owner);
/* One end of the variable's range, from settings, domains and transitions, with all that the period before
 * leaves. NULL if nothing bounds it. */
Expr *derived_end(Plan *plan, Var *var, ExtentPart end);
/* An end of the variable's own domain in parameters, which may be infinite. */
Expr *domain_end(const Var *var, ExtentPart end);
/* The same, moved out to where that end was in the period before if a field brings it from there. */
Expr *reached_domain_end(Plan *plan, Var *var, ExtentPart end);
/* `e` in the era's own parameters: those of the same names, or else their present values. */
Expr *as_seen_from(Era *era, Expr *e);
/* The poststates through which the quantity comes to the variable's era from a period before. */
Vars fields_from_before(const Plan *plan, const Var *var);
/* Whether any transition gives the quantity a value of its own. */
bool is_set_by_formula(const Plan *plan, const Var *var);
/* The poststate that is the same quantity as a control, or NULL. */
Var *field_behind(const Plan *plan, const Var *control);
/* The shock that is the same quantity as `var`, or NULL. */
Var *shock_behind(const Plan *plan, const Var *var);

#endif
