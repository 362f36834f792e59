/* A stage as its author wrote it, in one spelling. Its names are interned, and not yet resolved. */
#ifndef MODEL_TEMPLATE_H
#define MODEL_TEMPLATE_H

#include "syntax/syntax.h"

/* Lines of a block of equations, and declarations of a group. */
enum { MOST_PER_BLOCK = 1000 };

typedef enum {
    ROLE_ARRIVAL,
    ROLE_STATE,
    ROLE_CONTROL,
    ROLE_ARG,
    ROLE_SHOCK,
    ROLE_PARAMETER,
    ROLE_SETTING,
    ROLE_FUNCTION,
    ROLE_SPACE,
    ROLE_VALUE,
    ROLE_COUNT
} Role;

typedef struct {
    const char *name;
    Pos pos;
    Syntax *type;     /* its domain, or the definition of a space or a function. May be NULL. */
    Syntax *law;      /* of a shock, or NULL */
    Perch perch;      /* the tag on its name */
    Node *by_default; /* of a parameter or a setting, or NULL */
} Declaration;
typedef VEC(Declaration *) Declarations;

/* A continuation perch. */
typedef struct {
    const char *label; /* NULL when the stage does not branch */
    Pos pos;
    Declarations fields;
    Syntaxes transition;
    Syntaxes constraints;   /* that hold for this branch alone */
    const char *value_name; /* `V_own`, or NULL */
} Continuation;

typedef struct {
    Node *node;
    const char *name; /* or NULL */
    Declarations declared[ROLE_COUNT];
    VEC(Continuation *) continuations; /* none for a leaf */
    bool is_branching;
    bool shares_transition; /* one block serves every branch */
    Node *branch_control;
    Syntaxes arrival_transition, decision_mover, arrival_mover, constraints, definitions;
    Syntaxes decision_hints, arrival_hints;
    bool is_broken; /* some of it could not be read, so what seems to be missing may not be */
} Template;

/* template.c */

Template *template_read(Node *stage);
Declaration *declaration_named(Declarations declarations, const char *name);
Strings declared_names(Declarations declarations);
/* Adds a group of declarations, in any of its forms. */
void read_declarations(Declarations *declarations, Node *group, Role role);
/* A law from "@dist ...", or from a map with its name and arguments. */
Syntax *read_law(Node *law);
Continuation *continuation_labelled(const Template *template, const char *label);
Strings branch_labels(const Template *template);
bool is_stage_node(const Node *node);

/* template_equations.c */

void read_equations(Template *template, Node *equations);
/* `x_builder` and `x_opr` become `x_mover`. */
const char *block_name(const char *spelling);
/* Whether the name is `dV`, or a derivative such as `d_{a}V` or `d_{c}u`. */
bool names_derivative(const char *name);
/* Whether a line is a comparison, or several that are joined by `and`, `or` and `not`. */
bool is_comparison(const Syntax *statement);
/* Whether an equation, a domain, a law or a function of the stage holds the name. Hints do not count. */
bool template_mentions(const Template *template, const char *name);
/* The name that an equation sets, or NULL. */
Syntax *assigned_name(const Syntax *statement);

#endif
