/* The plan: which tables a period keeps, and the kernels that fill and read them. */
#ifndef PLAN_PLAN_H
#define PLAN_PLAN_H

#include "base/base.h"
#include "model/model.h"

/* A function from a block of points to some outputs. Its expressions hold only what C can compute: no model
 * operators, and nothing that only matters to derivatives. */
typedef struct {
    const char *name, *purpose;
    Era *era;
    VEC(Stage *) stages; /* whose equations it holds */
    Vars fixed, inputs;  /* an entry may be NULL */
    Exprs outputs;
    Strings output_names;
    bool rarely_run; /* so that compiling it fast matters more */
    Map names;       /* the model's names for some of its nodes */
} Kernel;

typedef enum { TABLE_VALUE, TABLE_SEARCH, TABLE_EGM } TableKind;

/* The kernels of the contenders for a hard maximum. See ddsl_contender. */
typedef struct {
    VEC(Kernel *) bounds;
} Screen;

/* Expr.part of a table read. */
enum { PART_VALUE, PART_SLOPE, PART_CONTROL, PART_GAIN, PART_FIRST_SHARE };
enum { OUTLINE_LOW, OUTLINE_HIGH, OUTLINE_RATE };

typedef struct {
    Var *var;
    Var *nodes; /* a list parameter */
    bool real;  /* else it is only read at its nodes */
} Axis;
typedef VEC(Axis) Axes;

/* max reward + continuation, where the continuation depends on the choice only through
 * axis 0 = cash - spending. All are in `control` and the other axes. See ddsl_egm_plan. */
typedef struct {
    Var *control, *slope;
    Expr *cash, *spending, *reward, *marginal;
    Expr *inverse;                               /* in `slope`, or NULL */
    Expr *unbounded_spending, *unbounded_reward; /* the same nodes as above if no bound on `control` binds */
    Exprs limits;
    bool linear_spending, outlined;
    Kernel *step[NEXT_KINDS], *step_on_grid[NEXT_KINDS], *policy_step[NEXT_KINDS];
    Kernel *spending_kernel, *outcome_kernel, *margin_kernel, *unbounded_kernel, *limits_kernel;
} EgmPlan;

typedef struct {
    Vars shares;
    Expr *held;          /* the objective, with interior controls held as the state moves */
    Expr *unbounded;     /* whether a share stands for an infinite control */
    Expr *empty;         /* whether an interval has no width and an open end */
    Expr *margin;        /* the least of the conditions that are no bounds, or NULL */
    int margin_controls; /* it holds only so many of the first shares */
    /* For a scan of the nodes of the first control, or NULL. */
    Var *control, *control_nodes;
    Expr *at_node, *share_at_node;
    Var *scan_count;
    Kernel *objective[NEXT_KINDS], *gradient[NEXT_KINDS], *node_kernel[NEXT_KINDS],
        *margin_kernel[NEXT_KINDS];
} SearchPlan;

/* The lines of a table at one position on one of its axes. Axis 0 stands for all its lines. */
typedef struct {
    int axis, position;
} Slice;

typedef struct Table {
    TableKind kind;
    const char *name, *purpose;
    Stage *stage;
    Axes axes;
    bool helper, screens_options;
    int reuse_axis; /* see ddsl_table_plan */
    /* With OP_NEXT. The value, the objective in its shares, or the continuation of EGM. */
    Expr *formula;
    Kernel *fill[NEXT_KINDS], *fill_slopes[NEXT_KINDS], *fill_between[NEXT_KINDS];
    EgmPlan egm;
    SearchPlan search;

    struct Table *original;     /* set on the copy that stands for the next period's table */
    struct Table *stored_as;    /* a table that is filled in its place, or NULL */
    Slice slice;                /* of that one, which equals this */
    VEC(struct Table *) guests; /* those that are stored as this one */
} Table;
typedef VEC(Table *) Tables;

typedef enum { ROLE_ARRIVAL, ROLE_STATE, ROLE_CONTROL, ROLE_SHOCK, ROLE_INTERNAL } Role;

typedef struct {
    Var *var;
    Role role;
    bool idle, only_conditions;
    Var *grid;
    const char *grid_name;
} Slot;

typedef enum { STEP_SET, STEP_DRAW, STEP_CHOOSE, STEP_SPLIT, STEP_EXIT } StepKind;
typedef enum { STANDARD_NONE, STANDARD_NORMAL, STANDARD_UNIFORM } StandardLaw;
typedef enum { DECIDES_NOTHING, DECIDES_AT_ZERO_SCALE, DECIDES_ALWAYS } Decides;
typedef VEC(int) Numbers;

/* See ddsl_step. */
typedef struct {
    StepKind kind;
    Kernel *kernel[NEXT_KINDS], *euler_error[NEXT_KINDS], *count;
    Numbers children, targets;
    int index, control, node, node_count;
    bool same_for_all;
    StandardLaw law;
    Decides decides;
    Var *rule;
    const Branch *branch;
} Step;

typedef struct {
    Stage *stage;
    Strings method;  /* what is done and why, for `explain` */
    Strings derived; /* the equations that were derived for it */
    Tables tables;   /* in solve order */

    Expr *choice, *arrival_mover; /* V and V[<] with loops in place of sums and finite choices */
    Expr *decision;               /* V with its maxima solved */
    Expr *arrival;                /* V[<] in the arrival fields */
    Table *arrival_table;
    Expr *resolved[NEXT_KINDS]; /* V[<] with all that follows inlined */
    int depth;                  /* the longest run of stages that V[<] holds, inlined */
    double reads, work;         /* what one evaluation of V[<] costs in code and in time */

    VEC(Slot) slots;
    VEC(Step *) steps;
    bool lacks_probabilities; /* its Bellman line does not say how likely each branch is */
    int decision_step, markov_step;
    Kernel *in_domain, *has_zero_scale, *value[NEXT_KINDS], *bellman_residual[NEXT_KINDS];
} StagePlan;

typedef struct {
    Era *era;
    VEC(StagePlan *) stages;
    Tables tables; /* in solve order */
    Expr *tol, *max_iter, *first_guess;
    VEC(Kernel *) kernels;
    int solving_kernels; /* how many of them, from the first, fill the tables */
    int first_checking_kernel;
    VEC(struct ValueCheck *) checks;
    Kernel *bounds[NEXT_KINDS];
} EraPlan;

typedef struct Plan {
    Model *model;
    VEC(EraPlan *) eras;
    StagePlan *initial; /* NULL without `initial:` */
    bool policies_need_values;

    /* The planner's own records. */
    struct Decisive *decisive;
    Map of_era, of_stage, loops, solutions, twins, quantities, continuation_tables, fillings;
} Plan;

/* NULL when an error was reported. */
Plan *plan_model(Model *model);

EraPlan *plan_of_era(const Plan *plan, const Era *era);
StagePlan *plan_of_stage(const Plan *plan, const Stage *stage);
/* How many perches of the period before lead to the stage. */
int entries_from_before(const Model *model, const Stage *stage);

/* The call of ddsl_grid that the nodes come from, or NULL. Its scope is the x of the settings n_x and x_max.
 */
const Parameter *grid_recipe(const Var *nodes);
bool table_is_smooth(const Table *table);
/* The table that is filled for this one, in whichever period it is read. */
Table *stored_table(Table *table);
/* A node as C can compute it, outside any kernel. */
Expr *plan_computable(Expr *e);

#endif
