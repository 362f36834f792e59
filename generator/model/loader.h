/* The model while it is being loaded, which only the files below model/ see. Each builder starts with the
 * part that later phases see, so a Stage, a Branch or an Era can be cast back to its builder. Names are
 * interned. */
#ifndef MODEL_LOADER_H
#define MODEL_LOADER_H

#include "ddsl/limits.h"
#include "model/model.h"
#include "model/read/read.h"

/* The limits on a model that only the loader knows. */
enum {
    MOST_PER_BLOCK = 1000,        /* lines of a block of equations, and declarations of a group */
    MOST_STAGES = 1000,           /* of one period */
    MOST_STAGES_IN_ALL = 5000,    /* of all eras */
    MOST_CHAINED_VALUES = 200,    /* calibrated values, each defined by the next */
    MOST_NUMBERS = 20000000,      /* in all sets and arrays */
    MOST_OPERATIONS = 1000000,    /* in all formulas, with functions and definitions inlined */
    MOST_DEPTH = 2000,            /* of one such formula */
    MOST_COMPARED_MEMBERS = 1000, /* of a set that is searched for repeats, which takes quadratic time */
};

typedef struct StageBuilder StageBuilder;
typedef VEC(StageBuilder *) StageBuilders;

/* When a shock is drawn, relative to the decision. */
typedef enum { DRAWN_NEVER, DRAWN_BEFORE, DRAWN_AFTER } Timing;

/* What a name means in one stage: a variable, a local definition or a function's argument. */
typedef struct {
    const char *name; /* in the template. NULL for a state that is not declared. */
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

/* A field that a continuation perch passes on. */
typedef struct {
    const char *name;    /* as the receiver sees it */
    const char *sent_as; /* its name at the perch */
    Binding *origin;     /* the last poststate that held it */
} Output;
typedef VEC(Output) Outputs;

/* Where a continuation perch leads, and what arrives there. */
typedef struct {
    StageBuilder *target;
    Outputs delivered;
    bool fits;    /* otherwise the target is only the nearest miss */
    bool guessed; /* one unmatched field was taken for the one unmatched arrival field */
} Route;

typedef struct {
    Branch branch;
    StageBuilder *stage;
    Continuation *continuation;
    Bindings fields, locals;

    /* From wiring. */
    Outputs outputs;          /* its own fields, and those that its stage can carry */
    Strings carried;          /* the names among the latter that are live */
    Route routes[NEXT_KINDS]; /* NEXT_SAME_ERA is hypothetical in an era that cannot repeat */
} BranchBuilder;
typedef VEC(BranchBuilder *) BranchBuilders;

struct StageBuilder {
    Stage stage;
    EraBuilder *era;
    const Slot *slot;
    Template *template;

    /* From lowering. */
    Bindings arrivals, states, controls, shocks;
    Bindings poststates; /* of all branches */
    Bindings arrival_locals, mover_locals;
    BranchBuilders branches;
    VEC(const Domain *) label_sets;
    Map used_early;       /* the local definitions of the Bellman block that a transition uses */
    Map constraints_seen; /* conditions, and the hints that turned out to be constraints */
    Map broken_functions; /* those whose bodies have an error */
    Map definitions_open; /* those under `definitions` that are being inlined */
    Pos arrival_pos;      /* of the line that sets `V[<]` */
    Exprs formulas;       /* its values, and all that decides feasibility */
    bool has_transitions; /* they are lowered, so `V[>]` has a meaning */
    bool has_errors;

    /* From wiring. */
    Outputs passing; /* what arrives and is no arrival field */
    Strings carried; /* the names among those that are live */
    bool is_fed;     /* by a stage of its own period */
};

/* The parameters of one era. */
typedef struct {
    Map by_name;            /* "stage.name" to its Var */
    Map by_definition;      /* so that equal definitions share a Var */
    Map shared;             /* name to the Var that belongs to no one stage */
    Map varies;             /* the parameters that depend on t */
    Map checked;            /* the conditions that were tested */
    Map division_positions; /* a denominator in parameters to the Pos of its first `/` */
    Var *time;              /* t, once it is used */
    Var *unknown;           /* stands for whatever an error left without a value */
    double first_period;
} EraValues;

struct EraBuilder {
    Era era;
    EraValues values;
    Loader *loader;
    Period *period;
    Node *overrides; /* the `calibration` of its entry in `periods`, or NULL */
    StageBuilders stages;
    const Twister *twisters[NEXT_KINDS];
    Renames renames[NEXT_KINDS]; /* the twisters, in the direction that fits */
    double length;               /* as calibrated, and infinite when it is stationary */
    Syntaxes repeats;            /* the length is their sum, plus `fixed_length` */
    double fixed_length;
    Syntaxes pinned; /* repeats that the twisters were matched with, so they may not change */
    Var *option;     /* the position in a vector of probabilities, until a subscript replaces it */
};

/* The values that the files and the command line give. */
typedef struct {
    VEC(struct Entry *) entries;
    Map by_name; /* a name to all its entries */
    Map nodes_read;
    Strings open;    /* the names that are being defined, outermost first */
    Map missing;     /* the names that were reported to have no value */
    long numbers;    /* in the sets and arrays so far */
    bool is_given;   /* there is more than defaults */
    bool is_partial; /* a part could not be read */
    bool is_shared;  /* the model is one file of a folder, whose calibration may serve other files too */
} Calibration;

typedef struct {
    Map label_values;
    Map reported;           /* the messages of error_once */
    Map heights;            /* of expressions */
    Strings open_functions; /* those that are being inlined, outermost first */
    long operations;
    int depth;
} Lowering;

typedef struct {
    Syntaxes terminals;
    Route start;     /* from `initial` into the first period */
    Map live;        /* the variables that some value, choice or feasibility depends on */
    Map taken_names; /* of every arrival field, and in the terminal values */
} Wiring;

struct Loader {
    const ModelRequest *request;
    Model *model;
    Node *root;
    bool is_lone;                      /* the root is a stage or a period that follows itself, and no nest */
    bool over_limit;                   /* a limit was reported */
    Declarations parameters, settings; /* declared for the whole nest */
    VEC(EraBuilder *) eras;

    /* The state of each folder's job. */
    Input input;
    Calibration calibration;
    Lowering lowering;
    Wiring wiring;
};

static inline StageBuilders all_stages(const Loader *loader) {
    StageBuilders stages = {0};
    vec_each (e, loader->eras)
        vec_append(&stages, loader->eras.items[e]->stages);
    return stages;
}

static inline Strings stage_names(const Loader *loader) {
    Strings names = {0};
    StageBuilders stages = all_stages(loader);
    vec_each (i, stages)
        strings_add_once(&names, stages.items[i]->stage.name);
    return names;
}

#endif
