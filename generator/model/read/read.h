/* Reading: from YAML nodes, in any of the accepted forms, to templates, periods and eras. Names are interned,
 * and not yet resolved. */
#ifndef MODEL_READ_READ_H
#define MODEL_READ_READ_H

#include "syntax/syntax.h"

typedef struct Loader Loader;
typedef struct EraBuilder EraBuilder;

/* The group in which a name is declared. The order has a meaning: variables come first, and then the
 * parameters, and of two declarations that clash the later group's is reported. */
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
    ROLE_COUNT,
    VARIABLE_ROLES = ROLE_PARAMETER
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

/* A stage as its author wrote it. */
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
    bool is_broken; /* a part could not be read, so nothing is reported as missing */
} Template;

/* A stage's entry in a period's list. */
typedef struct {
    const char *name;
    Pos pos;
    Template *template;
    const char *file_stem; /* when it has a file of its own */
    Node *renames;         /* template name to period name, or NULL */
} Slot;

typedef struct {
    const char *from, *to;
    Pos pos;
} Rename;
typedef VEC(Rename) Renames;

/* Renames fields between two stages of a period. */
typedef struct {
    int from, to;      /* indices in the period's slots */
    const char *label; /* the branch of `from`, or NULL */
    Renames renames;
    Pos pos, target_pos;
    bool names_stages; /* it was written with `from` and `to` */
} Connector;

/* Renames fields between two periods. */
typedef struct {
    Renames renames;
    Pos pos; /* nowhere when none is written */
} Twister;

typedef struct {
    const char *name;
    Pos pos;
    Node *node;
    VEC(Slot *) slots;
    VEC(Connector) connectors;
    Declarations parameters, settings; /* declared for all its stages */
    bool is_broken;
} Period;

/* The loader's state for reading. */
typedef struct {
    Files files;
    const char *folder;
    Strings libraries;
    Map templates, periods;         /* by their nodes, so that each is read once */
    bool bad_horizon, bad_twisters; /* an error in them was reported */
} Input;

/* template.c */

Template *template_read(Node *stage);
/* Adds a group of declarations, in any of its forms. */
void read_declarations(Declarations *declarations, Node *group, Role role);
/* A law from "@dist ...", or from a map with its name and arguments. */
Syntax *read_law(Node *law);
bool is_stage_node(const Node *node);

/* equations.c */

void read_equations(Template *template, Node *equations);
Declaration *declaration_named(Declarations declarations, const char *name);
/* Whether the name is declared in one of the first `roles` groups. */
bool declares(const Template *template, int roles, const char *name);
void add_declared_names(Strings *names, Declarations declarations);
Continuation *continuation_labelled(const Template *template, const char *label);
Strings branch_labels(const Template *template);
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
/* The first equation of the block that sets the name, or NULL. */
Syntax *assignment_to(Syntaxes block, const char *name);

/* period.c */

Period *period_read(Loader *loader, Node *node, const char *name, Pos pos);
/* The file NAME.yaml or `subfolder`/NAME.yaml, next to the file of `beside` or in a library. Or NULL. */
Node *find_named(Loader *loader, const char *name, const char *subfolder, Pos beside);
Node *find_named_or_report(Loader *loader, const Node *name, const char *kind);
/* The file STEM.yaml or STEM.yml in a folder, or NULL. */
Node *load_if_there(Loader *loader, const char *folder, const char *stem);
/* The item under one of the spellings, in the node itself or under its `links`. */
Node *get_link(Node *node, const char *spellings);
Renames read_renames(Node *map);
/* The name that a variable of the template has in the period. */
const char *period_name(const Slot *slot, const char *template_name);

/* nest.c, methods.c */

void read_nest(Loader *loader);
void set_era_length(EraBuilder *era);
void apply_methods(Loader *loader);

#endif
