/* One validated model, whatever form its files took. Later phases know nothing of YAML or spellings.
 *
 * Every Var belongs to one era, and every Var but a parameter to one stage occurrence (`var->stage`). The
 * same name at two perches is two Vars. Functions and local definitions are already inlined, and settings are
 * resolved. A finite variable holds the member's value, and a label's value is its position in
 * Model.labels. */
#ifndef MODEL_MODEL_H
#define MODEL_MODEL_H

#include "algebra/algebra.h"

typedef struct Stage Stage;
typedef struct Era Era;

/* From the widest to the narrowest. */
typedef enum {
    DOMAIN_REAL,    /* from lo to hi */
    DOMAIN_INTEGER, /* the whole numbers from lo to hi, where an end is infinite or depends on a state */
    DOMAIN_FINITE,  /* `members` */
} DomainKind;

typedef struct Domain {
    DomainKind kind;
    Expr *lo, *hi; /* never NULL unless finite: an absent end is an infinite number */
    bool lo_open, hi_open;
    Var *members;  /* a list parameter. Equal sets of one era share it. */
    bool labelled; /* the members are labels */
} Domain;

typedef enum {
    RECIPE_NUMBER,        /* (value) */
    RECIPE_LIST,          /* the entries, row by row. The shape is the Var's. */
    RECIPE_TIME,          /* t, the period's number in the whole nest, from 0 */
    RECIPE_RANGE,         /* (first, last): in steps of 1 */
    RECIPE_LINSPACE,      /* (first, last, count) */
    RECIPE_PROBABILITIES, /* (array): a checked copy whose rows sum to 1. A list counts as one row. */
    RECIPE_CALL,          /* made by the planner: the runtime's `function` applied to the arguments */
} Recipe;

/* How the solver computes a parameter or a setting in each period. Its Var holds the values of the era's
 * first period. A schedule becomes two parameters: its list, and a number that reads the list at `t`. */
typedef struct Parameter {
    Var *var;
    Recipe recipe;
    Exprs args; /* in earlier parameters of the era */
    const char *function;
    bool settable;     /* `--set NAME=VALUE` replaces it */
    bool is_setting;   /* numerical, not economic */
    const char *scope; /* the stage occurrence whose own value this is, or NULL */
} Parameter;

/* A condition on parameters. It held at generation, and the solver tests it again after `--set`. */
typedef struct {
    Expr *holds;
    Pos pos;
    const char *message; /* plain text */
    Expr *shown;         /* a number to print after the message, or NULL */
    bool each;           /* `shown` is an OP_AT of two indices, and this must hold at every entry */
} Check;

typedef enum {
    LAW_NORMAL,    /* (mean, sd) */
    LAW_LOGNORMAL, /* (mean, sd) of the log */
    LAW_UNIFORM,   /* (lo, hi) */
    LAW_FINITE,    /* (probability), as a function of the shock itself. This is Bernoulli, Distribution,
                      Categorical and MarkovChain. */
    LAW_AR1,       /* (rho, sd, the previous value) */
    LAW_VECTOR,    /* the means, then the covariance matrix row by row */
} LawKind;

typedef enum {
    RULE_DEFAULT,
    RULE_GAUSS_HERMITE,
    RULE_GAUSS_LEGENDRE,
    RULE_EQUIPROBABLE,
    RULE_MONTE_CARLO,
    RULE_ROUWENHORST,
    RULE_TAUCHEN,
} Rule;

/* A shock's probability distribution. Its arguments depend on parameters, and on variables that are known
 * when the shock is drawn. The components of a vector law share one Law, and their OP_EXPECT nodes stand
 * directly inside each other, in any order. */
typedef struct Law {
    LawKind kind;
    Pos pos;
    Exprs args;
    Vars components;  /* LAW_VECTOR. One whose domain is R++ is the exponential of its normal. */
    Rule rule;        /* the quadrature rule, which suits the kind */
    Expr *node_count; /* NULL: the setting `n_nodes` */
    Expr *seed;       /* for RULE_MONTE_CARLO, or NULL */
} Law;

typedef struct {
    Var *var;
    Expr *value;
} Assignment;
typedef VEC(Assignment) Assignments;

/* Where a continuation perch leads. */
typedef struct {
    Stage *target;  /* NULL: life ends */
    int *sources;   /* for each of the target's arrival fields, the branch's field that supplies it, or -1
                       for a field that nothing supplies and nothing depends on */
    Expr *terminal; /* without a target: the value, in the branch's fields. 0 when none is given. */
} Link;

/* Which period comes next: another of the same era, or else the next era's first or the end. */
typedef enum { NEXT_SAME_ERA, NEXT_AFTER_ERA, NEXT_KINDS } NextKind;

typedef struct Branch {
    Stage *stage;
    const char *label;  /* NULL for the one perch of a stage that does not branch */
    Assignments fields; /* the poststates and carried fields, in states, controls and shocks */
    Exprs conditions;   /* that each field lies in its domain, one comparison each, less those that always
                           hold. For a finite domain: 0 <= POSITION(members, value). */
    bool leaves_period;
    /* Inside a period both links are the same. An era that cannot repeat has NEXT_AFTER_ERA in both. A
     * stationary era's NEXT_AFTER_ERA ends life, and its terminal value is the first guess. */
    Link links[NEXT_KINDS];
} Branch;

typedef enum { METHOD_AUTOMATIC, METHOD_EGM, METHOD_SEARCH } Method;

/* What `branch_control` says. */
typedef enum { CHOOSER_UNSTATED, CHOOSER_AGENT, CHOOSER_NATURE } Chooser;

/* The names of the settings that belong to no grid. */
#define SETTING_N_NODES "n_nodes"
#define SETTING_N_SCAN "n_scan"
#define SETTING_TOL "tol"
#define SETTING_MAX_ITER "max_iter"
#define SETTING_V_START "V_start"

/* The settings of the grid of x: n_x, x_min, x_max and x_spacing. */
typedef enum { GRID_COUNT, GRID_MIN, GRID_MAX, GRID_SPACING, GRID_PARTS } GridPart;

/* The interned name of one such setting. */
const char *grid_setting_name(const char *variable, GridPart part);

/* What a methodization, or else the calibration, gives for one variable's grid. Any part may be NULL. */
typedef struct {
    Var *var;
    Expr *given[GRID_PARTS];
} GridSettings;

typedef enum {
    BLOCK_ARRIVAL_TRANSITION,
    BLOCK_TRANSITION,
    BLOCK_BELLMAN,
    BLOCK_ARRIVAL_MOVER,
    BLOCK_CONSTRAINT
} Block;

/* A defining equation as its author wrote it, on one line, for comments and messages. Not a hint. */
typedef struct {
    Block block;
    const char *text;
    Pos pos;
} Equation;

/* One occurrence of a stage in an era. Variables have the period's names, after connectors. */
struct Stage {
    const char *name;
    Pos pos;
    Era *era;
    Vars arrivals;      /* with carried fields */
    Assignments states; /* in arrivals and shocks. With carried fields, and with any arrival field or earlier
                           shock that the decision uses directly. */
    Vars controls;      /* and `args`, without the selector */
    Var *selector;      /* the control whose values are the branch labels, or NULL. No expression holds it. */
    Vars shocks;
    VEC(Branch *) branches; /* none for a leaf */
    Exprs constraints;      /* one comparison each, in states, controls and shocks. Not the domains. */

    Expr *arrival_value; /* V[<]: in arrivals, with OP_DECISION */
    /* V: in states, with OP_NEXT. Several controls under one max are nested, finite ones outside. A max over
     * branches and real controls at once is an OP_BEST of one OP_MAXIMISE for each branch. */
    Expr *decision_value;
    Pos bellman_pos;
    Chooser chooser;
    VEC(Equation) equations;

    Method method;
    Pos method_pos;
    bool method_is_library_default; /* then it is only a preference, and may not suit this stage */
    bool asks_for_envelope;
    bool probit;            /* its AGGREGATE is a probit, and not a logit */
    Expr *n_nodes, *n_scan; /* the settings, or NULL */
    VEC(GridSettings) grids;
};

/* A run of periods with one template, one calibration and one twister between them. */
struct Era {
    const char *name;
    Pos pos;
    Era *following;
    VEC(Stage *) stages;         /* in order: a perch only feeds later stages */
    VEC(Parameter *) parameters; /* each after those that it uses */
    VEC(Check) checks;
    Expr *length;    /* in parameters. NULL: stationary. */
    bool can_repeat; /* the length is not the literal 1 */
    Vars idle;       /* the fields that are not live: no value, choice or feasibility depends on them */
    /* Interned name to Expr, where the calibration gives this era a value: `tol`, `max_iter`, `V_start`, and
     * the grid settings of other eras' variables, whose grids this era may adopt. */
    Map settings;
    Map parameter_names; /* the interned names that the model uses or declares, which are never settings */
};

typedef struct {
    const char *name, *description;
    VEC(Era *) eras;
    Strings labels;
    Strings files;      /* every file that was read */
    const char *folder; /* the model's own, as the paths of its files begin: "" or with a final slash */

    /* Where period 0 is entered, and each arrival field's first value: in parameters and in shocks that
     * have their own laws. Without `initial:` these are the first stage and no assignments. */
    Stage *entrance;
    Assignments initial;

    bool incomplete; /* a lone stage with no calibration: it can be checked, but not planned */
} Model;

/* What the command line adds to the files. */
typedef struct {
    const char *path;
    Strings assignments; /* NAME=VALUE */
    Strings calibration_files, settings_files, methods_files;
    bool allow_incomplete;
} ModelRequest;

/* Reads, wires and validates. NULL when an error was reported. */
Model *model_load(const ModelRequest *request);

#endif
