/* Lowering: from syntax trees to expressions, with names resolved. An error is reported and an unknown value
 * stands in for the result, so that one run reports every independent error once. */
#ifndef MODEL_LOWER_LOWER_H
#define MODEL_LOWER_LOWER_H

#include "model/loader.h"

/* Where a formula stands, which decides what it may mention. */
typedef enum {
    PLACE_CALIBRATION, /* any value of the calibration, and `t` */
    PLACE_PARAMETERS,  /* no variables */
    PLACE_ARRIVAL,     /* arrival fields and earlier shocks */
    PLACE_DECISION,    /* states, controls and later shocks */
} Place;

typedef struct HintCheck HintCheck;

typedef struct {
    EraBuilder *era;
    StageBuilder *stage; /* or NULL */
    Place place;
    BranchBuilder *branch; /* whose transition this is, or NULL */
    Bindings *locals;      /* or NULL */
    Syntaxes block;        /* the statements around this one */
    bool is_mover;         /* value functions may be mentioned */
    bool is_open;          /* a value of the calibration needs no declaration */
    bool is_terminal;      /* the stage's functions are in scope, but not its own values and variables */
    const char *function;  /* whose body this is, or NULL */
    HintCheck *hint;       /* NULL outside a hint */
} Scope;

/* expressions.c */

Scope stage_scope(StageBuilder *stage, Place place);
/* stage_scope, with `is_open`. */
Scope open_stage_scope(StageBuilder *stage, Place place);
/* Whether the scope is that of a stage's equations, and so has variables. */
bool has_variables(const Scope *scope);
/* Lowers a scalar. */
Expr *lower(const Scope *scope, Syntax *syntax);
/* Lowers an operand of arithmetic, where a label must stand for a number. See as_number. */
Expr *lower_operand(const Scope *scope, Syntax *syntax, bool is_relative);
Exprs lower_each(const Scope *scope, Syntaxes list);
/* Lowers a scalar, an array or a vector of probabilities. */
Expr *lower_any(const Scope *scope, Syntax *syntax);
/* An array parameter, or NULL after an error. */
Var *lower_array(const Scope *scope, Syntax *syntax);
/* `e`, or an error if inlining has made it too deep to recurse through. */
Expr *within_limits(const Scope *scope, Expr *e, Pos pos);

/* Marks the stage or the hint as having an error, which is reported elsewhere. Returns the unknown value. */
Expr *poison(const Scope *scope);
/* Reports an error, or in a hint a warning, and returns poison(scope). */
Expr *error_in(const Scope *scope, Pos pos, const char *pattern, ...) PRINTF_LIKE(3);
/* error_in for a name that is wrong wherever it stands. Only its first use in a template is reported. */
Expr *error_once(const Scope *scope, Pos pos, const char *message);
/* error_in for an error that may only follow from an earlier one in the stage, and is then not reported. */
Expr *error_if_first(const Scope *scope, Pos pos, const char *message);

/* names.c */

/* `domain` receives the declared domain of what the name stands for, or NULL. */
Expr *resolve(const Scope *scope, Syntax *name, const Domain **domain);
Binding *binding_named(Bindings bindings, const char *name);
Binding *binding_add(Bindings *bindings, Binding binding);
Strings binding_names(Bindings bindings);
/* The declaration of a parameter or a setting: the stage's, or else the period's or the nest's. Or NULL. */
const Declaration *declared_value(const EraBuilder *era, const StageBuilder *stage, Role role,
                                  const char *name);
const Declaration *declared_parameter(const Scope *scope, const char *name);
/* Rewrites an expression in arrival fields and earlier shocks as one in states. */
Expr *at_decision(const Scope *scope, Expr *e);
/* `V[>]` of one branch, and `V` in an arrival mover. */
Expr *next_value(BranchBuilder *branch);
Expr *decision_value_at(StageBuilder *stage);
/* The value function that a name stands for, or that of `branch`. An error if none may be mentioned here. */
Expr *value_function(const Scope *scope, const Syntax *name, BranchBuilder *branch);
BranchBuilder *branch_labelled(const StageBuilder *stage, const char *label);
/* Whether the name is `V` or `V_cntn`. */
bool names_value(const Syntax *name);
/* Whether the name means a number or an array here. */
bool names_quantity(const Scope *scope, const Syntax *name);
/* Whether the name has any meaning in the stage's equations. */
bool is_defined(const Scope *scope, const Syntax *name);

/* binders.c */

/* An operator with a subscript, in any spelling. */
typedef struct {
    const char *name; /* E, max, argmax, AGGREGATE, ... */
    Syntaxes bound, given;
} Binder;

bool read_binder(const Template *template, const Syntax *call, Binder *binder);
Expr *lower_binder(const Scope *scope, Syntax *call, const Binder *binder);
/* The candidates that a subscript means: one by its name or a prefix of it, a vector's components, or several
 * that are joined by `_`. */
Bindings subscripted(Bindings candidates, const char *subscript);
/* subscripted for an equation, where the name of a field is never a prefix of another name. */
Bindings bound_by(const StageBuilder *stage, Bindings candidates, const char *subscript);
/* `e` with the selector replaced by the branch's label. */
Expr *for_branch(const StageBuilder *stage, const BranchBuilder *branch, Expr *e);
/* A plain `max` of one expression for each branch, or NULL when the arguments are not that. */
Expr *best_of_branches(const Scope *scope, Syntax *call, Exprs args);
/* The position of a branch in a vector of probabilities, or NULL. */
Expr *branch_option(const Expr *probabilities, const BranchBuilder *branch);
/* The branches whose values an expression mentions. */
BranchBuilders branches_in(Expr *e);

/* subscripts.c */

Expr *lower_subscript(const Scope *scope, Syntax *call);
/* The row or column that a subscript picks, from 0, along an extent of `size`. Where the position depends on
 * a variable and may be out of range, `inside` gains the condition that it is not. */
Expr *lower_position(const Scope *scope, Syntax *subscript, const Var *array, Expr *size, Expr **inside);
/* Requires an extent of an array to have one entry for each member of the domain of `variable`. */
bool require_extent(const Scope *scope, const Var *array, Expr *size, const Domain *domain,
                    const char *variable, Pos pos);
Expr *position_in(const Domain *domain, Expr *value);
Expr *size_of(const Var *array);

/* domain.c */

Expr *label_value(Loader *loader, const char *label);
/* Call it before any label_value, so that the labels of the first set such as {true, false} are 1 and 0. */
void number_truth_labels(Loader *loader);
/* None for a domain of numbers, or for NULL. */
Strings labels_of(const Loader *loader, const Domain *domain);
/* 1 for `true`, `yes` and `on`, 0 for their opposites, and otherwise NULL. */
Expr *truth_value(const char *word);
/* The label for true or for false, where the domain is a pair of such words, and otherwise NULL. */
Expr *truth_label(Loader *loader, const Domain *domain, bool truth);
/* Converts 0 and 1 to the labels for false and true, where the domain is such a pair. */
Expr *as_label(Loader *loader, const Domain *domain, Expr *value);
/* Converts a label to a number for arithmetic. With `is_relative`, only order and distance matter. */
Expr *as_number(const Scope *scope, const Syntax *name, const Domain *domain, Expr *value, bool is_relative);

Domain *lower_domain(const Scope *scope, const Declaration *declaration);
Domain *real_domain(double lo, bool lo_open);
Domain *listed_domain(Var *members);
Var *range_list(const Scope *scope, Expr *first, Expr *last, const char *name, Pos pos);
/* Whether the domain stands in for one that has an error. */
bool is_unknown_domain(const Domain *domain);
bool same_domain(const Domain *a, const Domain *b);
void set_domain(Var *var, Domain *domain);
/* The comparisons under which the value lies in the domain, less those that always hold. */
Exprs domain_conditions(const Domain *domain, Expr *value);
/* The conjunction of domain_conditions. */
Expr *lies_in(const Domain *domain, Expr *value);
/* The domain as it was written, without `@in`. */
const char *domain_text(const Syntax *type);
/* Requires a parameter to lie in its declared domain, and narrows its range. */
void check_declared(const Scope *scope, Var *parameter, const Declaration *declaration);

/* law.c */

/* A copy of the array whose rows sum to 1. */
Var *checked_probabilities(EraBuilder *era, Var *array);
/* Whether a draw depends on the one before. */
bool is_persistent(const Syntax *law);
bool has_finite_law(const Syntax *law);
bool is_vector_law(const Template *template, const Declaration *shock);
/* A shock's domain: the support of its law where that is fixed, and otherwise the declared one. */
Domain *shock_domain(const Scope *scope, const Declaration *shock);
void lower_law(const Scope *scope, Binding *shock, Syntax *syntax);
/* Assigns to a vector law as many of the shocks without a law as it has means, in their declared order. */
void assign_components(StageBuilder *stage, const Declaration *vector);
void lower_vector_law(const Scope *scope, const Declaration *vector, Bindings components);
/* The variables that a shock's law mentions, apart from the shock. */
Vars law_variables(const Var *shock);

/* stage.c, stage_checks.c */

void lower_stage(StageBuilder *stage);
void check_stage(StageBuilder *builder);
void warn_of_unused(const StageBuilder *stage, Bindings locals);
bool has_only_discrete(const Expr *e);
/* Requires each denominator in parameters alone not to be 0. */
void check_divisions(EraBuilder *era, Expr *formula);

/* hints.c */

void check_hints(StageBuilder *stage);
Expr *hint_marginal(const Scope *scope, Syntax *name);
Expr *hint_argmax(const Scope *scope, Expr *objective, Bindings controls);
void hint_failed(HintCheck *check);

#endif
