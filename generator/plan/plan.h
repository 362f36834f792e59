/* The plan: which tables a period keeps, and the kernels that fill and read them.
 *
 * The planner's folders are layers, and each includes only those before it: core, grids, methods, passes,
 * kernels. passes/pipeline.c lists the passes in their order. */
#ifndef PLAN_PLAN_H
#define PLAN_PLAN_H

#include "ddsl/stage.h"
#include "model/model.h"

typedef struct Plan Plan;
typedef struct Table Table;
typedef VEC(Table *) Tables;
typedef VEC(int) Numbers;

/* A function from a block of points to some outputs, which are in FORM_KERNEL once it is finished. */
typedef struct {
    const char *name, *purpose;
    Era *era;
    VEC(Stage *) stages; /* whose equations it holds */
    const Table *table;  /* whose EGM it is a part of, or NULL */
    NextKind next;       /* the kind of next period that it is for */
    Vars fixed, inputs;  /* an entry may be NULL */
    Exprs outputs;
    Strings output_names;
    bool rarely_run; /* compile time then matters more than speed */
    Map names;       /* the model's names for some of its nodes */
} Kernel;

typedef enum {
    LOOP_SHOCK,    /* over the nodes of a shock */
    LOOP_OPTIONS,  /* over the members of a finite or integer domain */
    LOOP_INTERNAL, /* a method's own, such as over the two sides of a cell */
} LoopKind;

/* What the index of a reduction runs over. */
typedef struct Loop {
    LoopKind kind;
    const char *name;
    Var *index;
    const Var *shock;   /* whose law it discretises, or NULL */
    Expr *weight;       /* the probability of a shock's node */
    Assignments values; /* the model's variables, in the indices of this loop and of those around it */
    ddsl_standard_law law;
    Var *rule;       /* a quadrature rule: in each row a weight, then the standard nodes */
    Var *gauss_rule; /* where `rule` has closer nodes, for the kinks of a hard choice: the rule it replaces */
    int node_count;  /* the standard nodes in a row of `rule` */
} Loop;
typedef VEC(Loop *) Loops;

/* The settings from which a real variable's nodes come, before any are added at limits and kinks. */
typedef struct Grid {
    const char *name; /* the x of n_x, x_min, x_max and x_spacing */
    int count;        /* with the present calibration */
    Expr *lo, *hi, *spacing, *floor;
} Grid;

typedef struct {
    Var *var;
    Var *nodes; /* a list parameter */
    bool real;  /* interpolated between its nodes, and not only read at them */
} Axis;
typedef VEC(Axis) Axes;

/* Expr.part of a table read, and of an OP_VALUE_BOUNDS. EGM stores V = value + gain*reward(control). */
enum { PART_VALUE, PART_SLOPE, PART_CONTROL, PART_GAIN, PART_FIRST_FRACTION };
enum { BOUND_LOW, BOUND_HIGH, BOUND_LEAST_SLOPE };

/* The `ref` of an OP_PRUNE: a kernel of bounds for each candidate for the maximum. See ddsl_contender. */
typedef struct {
    VEC(Kernel *) bounds;
} Pruning;

/* max reward + continuation, where the continuation depends on the choice only through
 * axis 0 = cash - spending. The formulas are in `control` and the other axes. See ddsl_egm_plan. */
typedef struct {
    Var *control, *slope; /* the second stands for the slope of the continuation along axis 0 */
    Expr *cash, *spending, *reward;
    Expr *marginal;                              /* d reward/d spending */
    Expr *inverse;                               /* the control at which `marginal` is `slope`, or NULL */
    Expr *unbounded_spending, *unbounded_reward; /* `spending` and `reward` without the bounds on `control` */
    Expr *control_min, *control_max, *saved_min, *saved_max;
    Exprs kinks; /* the values of `control` at which a bound on some control starts to bind */
    bool linear_spending, has_value_bounds;
    Kernel *step[NEXT_KINDS], *step_on_grid[NEXT_KINDS], *policy_step[NEXT_KINDS];
    Kernel *spending_kernel, *outcome_kernel, *margin_kernel, *unbounded_kernel, *limits_kernel;
} EgmPlan;

/* A numerical maximum over the unit cube. See ddsl_search_plan. */
typedef struct {
    Vars fractions;      /* each control as a fraction of its feasible interval */
    Expr *held;          /* the objective, with interior controls held fixed as the state moves */
    Expr *unbounded;     /* whether a fraction stands for an infinite control */
    Expr *empty;         /* whether an interval has no width and an open end */
    Expr *margin;        /* the least slack of the constraints that are not bounds, or NULL */
    int margin_controls; /* the margin depends only on so many of the first fractions */
    /* For a search over the grid nodes of the first control, or NULL. */
    Var *control, *control_nodes;
    Expr *at_node, *fraction_at_node;
    Var *scan_count;
    Kernel *objective[NEXT_KINDS], *gradient[NEXT_KINDS], *node_kernel[NEXT_KINDS],
        *margin_kernel[NEXT_KINDS];
} SearchPlan;

typedef enum { TABLE_VALUE, TABLE_SEARCH, TABLE_EGM } TableKind;

/* The lines of a table at one position on one of its axes. Axis 0 stands for all its lines. */
typedef struct {
    int axis, position;
} Slice;

/* A function on a tensor grid. A line is its values along axis 0, at one node of each other axis. */
struct Table {
    TableKind kind;
    const char *name, *purpose;
    Stage *stage;
    Axes axes;
    Expr *formula;             /* the value, a search's objective, or the continuation of EGM */
    Expr *inlined[NEXT_KINDS]; /* `formula`, as the pass `inline` left it */
    bool is_intermediate;      /* it holds part of another table's formula, and only while that is filled */
    bool prunes_options, has_kernels;
    Kernel *fill[NEXT_KINDS], *fill_slopes[NEXT_KINDS], *fill_between[NEXT_KINDS];
    Expr *policy_slope[NEXT_KINDS]; /* the formula's slope along axis 0, for a solve without values */
    EgmPlan egm;
    SearchPlan search;
    Table *original, *next_period_copy; /* the copy stands for the next period's table */
    Table *stored_as;                   /* a table that is filled in its place, or NULL */
    Slice slice;                        /* of `stored_as`, which equals this table */
    Tables aliases;                     /* the tables whose `stored_as` is this one */
};

/* A variable that an agent carries through a stage. See ddsl_slot. */
typedef struct {
    Var *var;
    ddsl_role role;
    bool idle, only_conditions;
    Var *grid;
    const char *grid_name;
} Slot;

/* See ddsl_step. */
typedef struct {
    ddsl_step_kind kind;
    Kernel *kernel[NEXT_KINDS], *euler_error[NEXT_KINDS], *count;
    Numbers children, targets;
    int index, control, node, node_count;
    bool same_for_all;
    ddsl_standard_law law;
    ddsl_decides decides;
    Var *rule;
    const Branch *branch;
} Step;

typedef struct {
    Stage *stage;
    Strings method;               /* what is done and why, for `explain` */
    Strings derived;              /* the equations that were derived for it */
    Tables tables;                /* in solve order */
    Expr *choice, *arrival_mover; /* V and V[<] in FORM_LOOPS */
    Expr *decision, *arrival;     /* V and V[<] in FORM_TABLES, the second with V substituted */
    Table *arrival_table;
    Expr *inlined[NEXT_KINDS]; /* V[<] in FORM_INLINED */
    int depth;                 /* the longest run of stages that V[<] holds, inlined */
    double reads, work;        /* the table reads of V[<], in its code and in one evaluation */

    VEC(Slot) slots;
    VEC(Step *) steps;
    bool lacks_probabilities; /* its Bellman equation does not say how likely each branch is */
    int decision_step, markov_step;
    Kernel *in_domain, *has_zero_scale, *value[NEXT_KINDS], *bellman_residual[NEXT_KINDS];
} StagePlan;

typedef struct {
    Axis axis;
    const char *grid_name;
    bool is_axis;
} CheckedVariable;
typedef VEC(CheckedVariable) CheckedVariables;

/* One value that a solve compares with its Bellman equation. See ddsl_check. */
typedef struct {
    Stage *stage;
    Expr *subject; /* in the stage's `choice` or `arrival_mover` */
    CheckedVariables states, fields;
    Vars controls;
    Strings settings;
    double reads;
    Kernel *stored[NEXT_KINDS], *policy[NEXT_KINDS], *written[NEXT_KINDS];
} ValueCheck;

typedef struct {
    Era *era;
    VEC(StagePlan *) stages;
    Tables tables; /* in solve order */
    Expr *tol, *max_iter, *first_guess;
    VEC(Kernel *) kernels; /* those that fill tables, then those that move agents, then those of the check */
    int first_forward_kernel, first_checking_kernel;
    VEC(ValueCheck *) checks;
    Kernel *bounds[NEXT_KINDS];
} EraPlan;

/* The names of passes, from --dump and --disable. */
typedef struct {
    Strings dumped, disabled;
} PassOptions;

struct Plan {
    Model *model;
    PassOptions options;
    VEC(EraPlan *) eras;
    StagePlan *initial; /* NULL without `initial:` */
    bool policies_need_values;

    Map of_era, of_stage; /* see plan_of_era and plan_of_stage */
    Map solutions;        /* from an OP_MAXIMISE to its Solution */
    Map continuations;    /* from a Branch to the read of its continuation table */
    struct HardChoices *hard_choices;
};

/* NULL when an error was reported. */
Plan *plan_model(Model *model, PassOptions options);

/* In the order in which they run. */
Strings pass_names(bool only_optional);
/* A line for each pass, for --help. */
const char *pass_summaries(void);

#endif
