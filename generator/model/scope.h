/* From syntax to expressions, in the place where the syntax stands. Nothing here returns NULL for a fault:
 * it is reported, and an unknown value stands in, so that one run finds every independent fault once. */
#ifndef MODEL_SCOPE_H
#define MODEL_SCOPE_H

#include "model/draft.h"

typedef enum {
    PLACE_CALIBRATION, /* any value of the calibration, and `t` */
    PLACE_PARAMETERS,  /* no variables */
    PLACE_ARRIVAL,     /* in arrival fields and earlier shocks */
    PLACE_DECISION,    /* in states, controls and later shocks */
} Place;

typedef struct Probe Probe;

typedef struct {
    EraDraft *era;
    StageDraft *stage; /* or NULL */
    Place place;
    BranchDraft *branch;  /* whose transition this is, or NULL */
    Bindings *locals;     /* or NULL */
    Syntaxes block;       /* the statements around this one */
    bool is_mover;        /* value functions may be mentioned */
    bool is_open;         /* a value of the calibration needs no declaration */
    bool is_terminal;     /* the stage lends its functions, but its own values and variables do not count */
    const char *function; /* whose body this is, or NULL */
    Probe *probe;         /* set in a hint */
} Scope;

/* lower.c */

/* A number. */
Expr *lower(const Scope *scope, Syntax *syntax);
/* The same where a label must stand for a number. See as_number. */
Expr *lower_operand(const Scope *scope, Syntax *syntax, bool is_relative);
Exprs lower_each(const Scope *scope, Syntaxes list);
/* A number, an array or a vector of probabilities. */
Expr *lower_any(const Scope *scope, Syntax *syntax);
/* An array parameter, or NULL after a fault. */
Var *lower_array(const Scope *scope, Syntax *syntax);
/* Reports an error, or in a hint a warning, and returns the unknown value. */
Expr *fault(const Scope *scope, Pos pos, const char *pattern, ...) PRINTF_LIKE(3);
/* The same for a name that is wrong wherever it stands. Only its first use in a stage's text is reported. */
Expr *fault_once(const Scope *scope, Pos pos, const char *message);
/* The same for a fault that was reported before. */
Expr *faulty(const Scope *scope);
/* The same for one that may only follow from an earlier fault in the stage, and is then not reported. */
Expr *consequence(const Scope *scope, Pos pos, const char *message);
/* Refuses an expression that definitions have made too high to walk. */
Expr *within_limits(const Scope *scope, Expr *e, Pos pos);
Scope stage_scope(StageDraft *stage, Place place);

/* resolve.c */

/* `domain` receives the declared domain of what the name stands for, or NULL. */
Expr *resolve(const Scope *scope, Syntax *name, const Domain **domain);
Binding *binding_named(Bindings bindings, const char *name);
Binding *binding_add(Bindings *bindings, Binding binding);
Strings binding_names(Bindings bindings);
/* The declaration of a parameter or a setting, in the stage or around it. */
const Declaration *declared_value(const EraDraft *era, const StageDraft *stage, Role role, const char *name);
/* An expression in arrival fields and earlier shocks, as the decision sees it. */
Expr *at_decision(const Scope *scope, Expr *e);
/* `V[>]` of one branch, and `V` in an arrival mover. */
Expr *next_value(BranchDraft *branch);
Expr *decision_value_at(StageDraft *stage);
/* The value function that a name stands for, or that of `branch`, if it may be mentioned here. */
Expr *value_function(const Scope *scope, const Syntax *name, BranchDraft *branch);
BranchDraft *branch_labelled(const StageDraft *stage, const char *label);
/* Whether the name is `V`, or stands for the continuation values of all branches. */
bool names_value(const Syntax *name);
/* Whether the name means a number or an array here. */
bool names_quantity(const Scope *scope, const Syntax *name);
/* Whether an equation of the stage could use the name as it stands. */
bool is_defined(const Scope *scope, const Syntax *name);

/* labels.c */

Expr *label_value(Loader *loader, const char *label);
/* Before any other label, so that those of the first set such as {true, false} are 1 and 0 themselves. */
void number_truth_labels(Loader *loader);
/* None for a domain of numbers, or for NULL. */
Strings labels_of(const Loader *loader, const Domain *domain);
/* 1 for `true`, `yes` and `on`, 0 for their opposites, and otherwise NULL. */
Expr *truth_value(const char *word);
/* The label for true or for false, where the domain is a pair of such words, and otherwise NULL. */
Expr *truth_label(Loader *loader, const Domain *domain, bool truth);
/* What a field of that domain holds for a value, which may be a truth value. */
Expr *as_label(Loader *loader, const Domain *domain, Expr *value);
/* What a name of that domain is worth in arithmetic. Where `is_relative`, only order and distance matter. */
Expr *as_number(const Scope *scope, const Syntax *name, const Domain *domain, Expr *value, bool is_relative);

/* binders.c */

/* An operator with a subscript, in any spelling. */
typedef struct {
    const char *name; /* E, max, argmax, AGGREGATE, ... */
    Syntaxes bound, given;
} Binder;

bool read_binder(const Template *template, const Syntax *call, Binder *binder);
Expr *lower_binder(const Scope *scope, Syntax *call, const Binder *binder);
/* Those that a subscript means: one by its name or the start of it, a vector's components, or several that
 * are joined by `_`. None when it means nothing. */
Bindings subscripted(Bindings candidates, const char *subscript);
/* The same in an equation, where the name of a field is never short for another name. */
Bindings bound_by(const StageDraft *stage, Bindings candidates, const char *subscript);
/* With the selector replaced by the branch's label. */
Expr *for_branch(const StageDraft *stage, const BranchDraft *branch, Expr *e);
/* A plain `max` of one expression for each branch, or NULL when the arguments are not that. */
Expr *best_of_branches(const Scope *scope, Syntax *call, Exprs args);
/* The position that a vector of probabilities gives a branch, or NULL. */
Expr *branch_option(const Expr *probabilities, const BranchDraft *branch);
/* The branches whose values an expression mentions. */
BranchDrafts branches_in(Expr *e);

/* subscripts.c */

Expr *lower_subscript(const Scope *scope, Syntax *call);
/* The row or column that a subscript picks, from 0, along an extent of `size`. `inside` gains the condition
 * that it is in range, where nothing else makes sure. */
Expr *lower_position(const Scope *scope, Syntax *subscript, const Var *array, Expr *size, Expr **inside);
/* That an extent of an array has one entry for each member of the domain of `variable`. */
bool require_extent(const Scope *scope, const Var *array, Expr *size, const Domain *domain,
                    const char *variable, Pos pos);
Expr *position_in(const Domain *domain, Expr *value);
Expr *size_of(const Var *array);

/* domain.c */

Domain *lower_domain(const Scope *scope, const Declaration *declaration);
Domain *real_domain(double lo, bool lo_open);
Domain *listed_domain(Var *members);
Var *range_list(const Scope *scope, Expr *first, Expr *last, const char *name, Pos pos);
/* Whether a fault hides what it holds. */
bool is_unknown_domain(const Domain *domain);
bool same_domain(const Domain *a, const Domain *b);
void set_domain(Var *var, Domain *domain);
/* That the value lies in the domain, one comparison each, less those that always hold. */
Exprs domain_conditions(const Domain *domain, Expr *value);
/* All of them as one. */
Expr *lies_in(const Domain *domain, Expr *value);
/* As it was written, without `@in`. */
const char *domain_text(const Syntax *type);
/* Requires a parameter to lie in its declared domain, and narrows its range. */
void check_declared(const Scope *scope, Var *parameter, const Declaration *declaration);

/* law.c */

/* A copy of the array whose rows sum to 1. */
Var *checked_probabilities(EraDraft *era, Var *array);
/* Whether a draw depends on the one before. */
bool is_persistent(const Syntax *law);
bool has_finite_law(const Syntax *law);
bool is_vector_law(const Template *template, const Declaration *shock);
/* The domain of a shock that declares none, or whose law decides it. */
Domain *shock_domain(const Scope *scope, const Declaration *shock);
void lower_law(const Scope *scope, Binding *shock, Syntax *syntax);
/* Gives the vector law the first of the shocks that it needs, and leaves the rest. */
void claim_components(StageDraft *stage, const Declaration *vector);
void lower_vector_law(const Scope *scope, const Declaration *vector, Bindings components);
/* The variables that a shock's law mentions, apart from the shock. */
Vars law_variables(const Var *shock);

/* hints.c */

Expr *hint_marginal(const Scope *scope, Syntax *name);
Expr *hint_argmax(const Scope *scope, Expr *objective, Bindings controls);
void hint_failed(Probe *probe);

#endif
