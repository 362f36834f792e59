/* The model while it is being loaded. Each draft starts with the part that later phases see, so a Stage, a
 * Branch or an Era can be cast back to its draft. All names are interned. */
#ifndef MODEL_DRAFT_H
#define MODEL_DRAFT_H

#include "algebra/algebra.h"
#include "load/load.h"
#include "model/model.h"
#include "model/template.h"

typedef struct StageDraft StageDraft;
typedef struct EraDraft EraDraft;
typedef struct Loader Loader;

typedef enum { DRAWN_NEVER, DRAWN_BEFORE, DRAWN_AFTER } Timing;

/* What a name means in one stage: a variable, a local definition or a function's argument. */
typedef struct {
    const char *name; /* in the template. NULL for a state that no declaration made. */
    Pos pos;
    Var *var;    /* NULL for a local definition */
    Expr *value; /* of a state, a poststate or a local definition. NULL until it is set. */
    const Domain *domain;
    const Declaration *declaration;
    bool is_used;
    Timing timing;      /* of a shock */
    Syntax *given;      /* of a shock: the `x` of `E_{y|x}` */
    const char *vector; /* of a shock: the name of the vector law that supplies it */
} Binding;
typedef VEC(Binding *) Bindings;

/* A value on its way from a perch to a stage. */
typedef struct {
    const char *name;    /* as the receiver sees it */
    const char *sent_as; /* its name at the perch */
    Binding *origin;     /* the poststate that it was last */
} Supply;
typedef VEC(Supply) Supplies;

typedef struct {
    StageDraft *target;
    Supplies delivered;
    bool fits;    /* otherwise the target is only the nearest miss */
    bool guessed; /* one unmatched field was taken for the one unmatched arrival field */
} Route;

typedef struct {
    Branch branch;
    StageDraft *stage;
    Continuation *continuation;
    Bindings fields, locals;
    Supplies supplies; /* its own fields, and what may be carried through its stage */
    Strings carried;   /* the part of the latter that something needs */
    /* In an era that cannot repeat, the first is the route that a repetition would take. */
    Route routes[NEXT_KINDS];
} BranchDraft;
typedef VEC(BranchDraft *) BranchDrafts;

/* A stage's place in a period. */
typedef struct {
    const char *name;
    Pos pos;
    Template *template;
    const char *file_stem; /* when it has a file of its own */
    Node *renames;         /* template name to period name, or NULL */
} Slot;

struct StageDraft {
    Stage stage;
    EraDraft *era;
    const Slot *slot;
    Template *template;
    Bindings arrivals, states, controls, shocks;
    Bindings arrival_locals, mover_locals;
    BranchDrafts branches;
    VEC(const Domain *) label_sets;
    Map used_early;       /* the local definitions of the Bellman block that a transition uses */
    Map constraints_seen; /* conditions, and the hints that turned out to be constraints */
    Map faulty_functions;
    Map definitions_open; /* those under `definitions` that are being expanded */
    Pos arrival_pos;      /* of the line that sets `V[<]` */
    Exprs formulas;       /* its values, and all that decides feasibility */
    bool has_transitions; /* they are built, so `V[>]` has a meaning */
    bool is_faulty;
    Supplies passing; /* what arrives and is not taken */
    Strings carried;
    bool is_fed; /* by a stage of its own period */
};

/* Old name to new name. */
typedef struct {
    const char *from, *to;
    Pos pos;
} Rename;
typedef VEC(Rename) Renames;

/* A connector between two stages of a period, by their places in the list. */
typedef struct {
    int from, to;
    const char *label; /* the branch of `from`, or NULL */
    Renames renames;
    Pos pos, target_pos;
    bool names_stages; /* it was written with `from` and `to` */
} Connector;

typedef struct {
    const char *name;
    Pos pos;
    Node *node;
    VEC(Slot *) slots;
    VEC(Connector) connectors;
    Declarations parameters, settings; /* declared for all its stages */
    bool is_broken;
} Period;

typedef struct {
    Renames renames;
    Pos pos; /* nowhere when none is written */
} Twister;

/* The values of one era. */
typedef struct Calibration {
    Map by_name;       /* "stage.name" to its Var */
    Map by_definition; /* so that equal definitions share a Var */
    Map shared;        /* name to the Var that has no scope */
    Map varies;        /* the parameters that depend on the period's number */
    Map checked;
    Map division_positions;
    Var *time;
    Var *unknown; /* stands for whatever a fault left without a value */
    double first_period;
} Calibration;

struct EraDraft {
    Era era;
    Calibration values;
    Loader *loader;
    Period *period;
    Node *overrides; /* the `calibration` of its period entry, or NULL */
    VEC(StageDraft *) stages;
    const Twister *twisters[NEXT_KINDS];
    Renames renames[NEXT_KINDS]; /* the twisters, in the direction that fits */
    Syntaxes repeats;            /* its length is their sum and `fixed_length` */
    double fixed_length;         /* infinite when it is stationary */
    Syntaxes pinned;             /* repeats that the twisters were matched with, so they may not change */
    Var *option; /* the position in a vector of probabilities, until a subscript replaces it */
    double length;
};

struct Loader {
    const ModelRequest *request;
    Model *model;
    Files files;
    Node *root;
    const char *folder;
    Strings libraries;
    bool is_lone;      /* a stage or a period that follows itself */
    bool is_borrowing; /* one stage of a folder whose calibration serves others too */
    Map templates, periods;
    Map label_values;
    Declarations parameters, settings; /* declared for the whole nest */
    VEC(EraDraft *) eras;
    Map entries; /* calibration.c: a name's values */
    VEC(struct Entry *) all_entries;
    Map calibrations_read;
    bool has_calibration;
    bool lacks_values;                   /* a part of the calibration could not be read */
    Strings open_values;                 /* those that are being defined, outermost first */
    Map missing_values, faults_of_names; /* that were reported */
    bool lacks_horizon, lacks_twisters;  /* they have a fault, which was reported */
    Syntaxes terminals;
    Route start;     /* from `initial` into the first period */
    Map live;        /* the variables that some value, choice or feasibility depends on */
    Map taken_names; /* of every arrival field, and in the terminal value */
    Map heights;
    Strings open_functions; /* those that are being expanded, outermost first */
    long steps, numbers;
    int depth;
    bool is_exhausted; /* a limit was reported */
};

/* period.c */

Period *period_read(Loader *loader, Node *node, const char *name, Pos pos);
/* The file NAME.yaml, in `subfolder` too, beside `beside` and in the libraries. NULL when there is none. */
Node *find_named(Loader *loader, const char *name, const char *subfolder, Pos beside);
Node *find_named_or_report(Loader *loader, const Node *name, const char *kind);
/* The file STEM.yaml or STEM.yml in a folder, or NULL. */
Node *load_if_there(Loader *loader, const char *folder, const char *stem);
/* A value under `key`, or under `links`, in any of its spellings. */
Node *linked(Node *node, const char *spellings);

/* connectors.c */

void read_connectors(Period *period, Node *connectors);
Renames read_renames(Node *map);
const char *period_name(const Slot *slot, const char *template_name);

/* nest.c */

void read_nest(Loader *loader);
void set_era_length(EraDraft *era);

/* stage.c, stage_checks.c, hints.c, methods.c */

void build_stage(StageDraft *stage);
void check_stage(StageDraft *draft);
void warn_of_unused(const StageDraft *stage, Bindings locals);
bool has_only_discrete(const Expr *e);
/* The check of every denominator that only parameters decide. */
void check_divisions(EraDraft *era, Expr *formula);
void check_hints(StageDraft *stage);
void apply_methods(Loader *loader);

/* wiring.c */

/* Routes every perch again. A first round takes the `assumed` names to enter each period, and a later one
 * (NULL) takes what the round before found. */
void route_once(Loader *loader, const Strings *assumed);
/* The first stage whose arrival fields are all delivered, else whose live ones are, else the nearest miss. */
Route entrance_for(const EraDraft *era, Supplies delivered, bool has_fields);
/* What a perch would give the later stage at that place, after connectors. */
Supplies delivered_inside(const BranchDraft *branch, int to);
int supplied_count(Supplies delivered, const StageDraft *target);
/* Whether a connector with `from` and `to` is about this perch. */
bool connector_serves(const Connector *connector, const BranchDraft *branch);
/* Whether an agent can take it, and a repetition is not only imagined. */
bool route_is_real(const BranchDraft *branch, NextKind kind);
BranchDrafts exits_of(const EraDraft *era);
/* These go by the period's names. */
const Supply *supply_named(Supplies supplies, const char *name);
Strings supply_names(Supplies supplies);
Binding *field_called(Bindings fields, const char *name);
Binding *arrival_in(const EraDraft *era, const char *name);

/* liveness.c */

void find_live(Loader *loader);
bool is_live(const Loader *loader, const Var *var);
/* What must arrive at the stage: its live arrival fields, and what it carries. */
Strings needed_names(const StageDraft *stage);

/* What the target needs and the route does not deliver. */
Strings missing_names(const Route *route);

/* routes.c, order.c, route_checks.c, links.c */

void find_routes(Loader *loader);
/* Sorts each period that lists a stage before the one that feeds it, and finds the routes again. */
void order_stages(Loader *loader);
BranchDrafts branches_of(const EraDraft *era);

void check_routes(Loader *loader);
void check_overloading(Loader *loader);
/* "the branch `own` of `tenure`", or "the stage `consume`". */
const char *perch_name(const BranchDraft *branch);
void make_links(Loader *loader);

/* boundary.c */

void read_boundaries(Loader *loader);
/* The names in the terminal value that a perch meets at the end of life. */
Strings terminal_names(const BranchDraft *branch);
void build_boundaries(Loader *loader);

#endif
