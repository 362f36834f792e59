/* The forward pass: evaluates a solved model at given states, and moves a population through it. */
#ifndef DDSL_FORWARD_FORWARD_H
#define DDSL_FORWARD_FORWARD_H

#include "ddsl/api.h"

/* stage.c: the shape of a model */

/* The greatest counts over a model's stages, `initial` included. */
typedef struct {
    int stages, slots, steps, branches;
} ddsl_extents;
ddsl_extents ddsl_extents_of(const ddsl_model *model);

/* A stationary tail stands for every period from its first on. NULL after the end of a finite life. */
const ddsl_period *ddsl_period_of_age(const ddsl_solver *solver, int t);

/* NULL where the slot has no grid. */
static inline const ddsl_array *ddsl_grid_of(const ddsl_period *period, const ddsl_slot *slot) {
    return slot->grid < 0 ? NULL : ddsl_array_in(period->data, slot->grid);
}

/* evaluate.c: the solution of one stage at given decision states */

typedef enum {
    DDSL_COLUMN_VALUE,
    DDSL_COLUMN_CONTROL,
    DDSL_COLUMN_SELECTOR,
    DDSL_COLUMN_BRANCH, /* the probability of a branch */
    DDSL_COLUMN_OPTION, /* the probability of one member of a finite control */
} ddsl_column_kind;

typedef struct {
    char *name;
    ddsl_column_kind kind;
    int slot;                  /* of a control, or of an option's control */
    const char *const *labels; /* if not NULL, the entries are positions in this list */
    int label_count;
    double *at; /* NaN at points where the column does not apply */
} ddsl_column;

static inline bool ddsl_is_probability(const ddsl_column *column) {
    return column->kind == DDSL_COLUMN_BRANCH || column->kind == DDSL_COLUMN_OPTION;
}

/* V comes first, and is NaN at a point outside the domain. The probabilities come last. */
typedef struct {
    int count;
    ddsl_column *columns;
} ddsl_answers;

typedef struct {
    int period, stage;
    int64_t count;
    /* Writes each state of the points from `first` to `first + n`. It may run on several threads. */
    void (*fill)(const void *context, int64_t first, int n, double *const *states);
    const void *context;
    bool exact;        /* search anew at each point, rather than interpolate a policy */
    bool every_option; /* give the probabilities of a long list of options too, unless a hard max picks one */
    bool without_value; /* after a policy-only solve. V is then 0 inside the domain. */
} ddsl_query;

/* Free the answers also after a failure. With no points, the answers only name the columns. */
ddsl_status ddsl_evaluate(ddsl_solver *solver, const ddsl_options *options, const ddsl_query *query,
                          ddsl_answers *answers);
void ddsl_free_answers(ddsl_answers *answers);

/* The position of the named decision state among the stage's, or -1. */
int ddsl_state_named(const ddsl_stage *stage, const char *name);
/* The member of a finite or integer domain that is within 1e-9 of x, or else x. */
double ddsl_snap_to_member(const ddsl_period *period, const ddsl_slot *slot, double x);

/* lottery.c: the tensor product of some slots' grids, and histograms on it. The last axis runs fastest. */

typedef struct {
    const ddsl_slot *slot;
    ddsl_array nodes; /* an idle slot has the one node NaN */
    int full_size;    /* before thinning */
    int64_t stride;
    int last_cell; /* where the next search starts */
} ddsl_tensor_axis;

typedef struct {
    int axis_count;
    ddsl_tensor_axis *axes;
    int64_t count;
    bool thinned;
    bool snaps;       /* a point that misses a node only by the error of a policy goes to that node */
    int64_t *corners; /* the nodes of the last lottery */
    double *probabilities;
    double *own_nodes; /* of the axes that were thinned or refined */
} ddsl_tensor_grid;

/* Real axes are thinned evenly until there are at most `limit` nodes, and it is an error if that is not
 * enough. Close the grid also after a failure. */
ddsl_status ddsl_open_tensor_grid(ddsl_solver *solver, ddsl_tensor_grid *grid, const ddsl_period *period,
                                  const ddsl_slot *slots, int count, int64_t limit);
void ddsl_close_tensor_grid(ddsl_tensor_grid *grid);
void ddsl_warn_of_thinning(ddsl_solver *solver, const ddsl_tensor_grid *grid, const ddsl_stage *stage);

static inline int ddsl_position_on_axis(const ddsl_tensor_grid *grid, int a, int64_t node) {
    const ddsl_tensor_axis *axis = &grid->axes[a];
    if (grid->count <= UINT32_MAX) { /* division is several times as fast in 32 bits */
        uint32_t outer = axis->stride == 1 ? (uint32_t)node : (uint32_t)node / (uint32_t)axis->stride;
        return (int)(a == 0 ? outer : outer % (uint32_t)axis->nodes.size);
    }
    return (int)(node / axis->stride % axis->nodes.size);
}

static inline double ddsl_coordinate(const ddsl_tensor_grid *grid, int axis, int64_t node) {
    return grid->axes[axis].nodes.at[ddsl_position_on_axis(grid, axis, node)];
}

/* The `fill` of a query whose points are the nodes of the ddsl_tensor_grid `context`. */
void ddsl_fill_from_grid(const void *context, int64_t first, int n, double *const *states);

/* False where a coordinate is no member of its finite grid, which ddsl_fail_off_grid reports. */
bool ddsl_add_to_histogram(ddsl_tensor_grid *grid, const double *point, double mass, double *histogram);
ddsl_status ddsl_fail_off_grid(ddsl_solver *solver, const ddsl_stage *stage);

/* moments.c: running sums over the agents who pass through each stage of each period */

typedef struct {
    double mass, mean, squares; /* the last is the weighted sum of squared deviations from the mean */
    double beyond[2];           /* the mass below and above the slot's grid */
} ddsl_slot_accumulator;

/* The weighted sum and the maximum of log10 |error|. */
typedef struct {
    double mass, sum, worst;
} ddsl_error_accumulator;

enum { DDSL_EULER_ERROR, DDSL_BELLMAN_RESIDUAL, DDSL_ERROR_KINDS };

typedef struct {
    double mass;
    double infeasible; /* the mass that has no feasible choice, and goes no further */
    ddsl_error_accumulator errors[DDSL_ERROR_KINDS];
} ddsl_stage_accumulator;

/* The arrays hold one period more, in which agents who leave the last are checked against their grids. */
typedef struct {
    int periods;
    ddsl_extents most;
    ddsl_stage_accumulator *stages;
    ddsl_slot_accumulator *slots;
    char first_infeasible[300]; /* describes the first agent without a feasible choice */
    bool is_stationary;
} ddsl_statistics;

void ddsl_free_statistics(ddsl_statistics *stats);

static inline ddsl_stage_accumulator *ddsl_stage_accumulator_at(const ddsl_statistics *stats, int t,
                                                                int stage) {
    return stats->stages + (size_t)t * (size_t)stats->most.stages + stage;
}

static inline ddsl_slot_accumulator *ddsl_slot_accumulators_at(const ddsl_statistics *stats, int t,
                                                               int stage) {
    return stats->slots + (ddsl_stage_accumulator_at(stats, t, stage) - stats->stages) * stats->most.slots;
}

static inline double ddsl_mean_of(const ddsl_slot_accumulator *accumulator) {
    return accumulator->mass > 0 ? accumulator->mean : NAN;
}

static inline double ddsl_sd_of(const ddsl_slot_accumulator *accumulator) {
    return accumulator->mass > 0 ? sqrt(accumulator->squares / accumulator->mass) : NAN;
}

static inline bool ddsl_has_moments(const ddsl_slot *slot) {
    return (slot->role == DDSL_STATE || slot->role == DDSL_CONTROL) && !slot->labelled;
}

/* A row of the table of moments. */
typedef struct {
    int period;
    const char *stage, *variable;
    double mass, mean, sd;
} ddsl_moment;

void ddsl_each_moment(const ddsl_solver *solver, const ddsl_statistics *stats,
                      void (*take)(void *context, const ddsl_moment *moment), void *context);

/* moments.c: the accuracy of a solution, over all periods */

/* The kinds of diagnostic begin with the kinds of error. */
enum { DDSL_BELOW_GRID = DDSL_ERROR_KINDS, DDSL_ABOVE_GRID, DDSL_DIAGNOSTIC_KINDS };
extern const char *const ddsl_diagnostic_names[DDSL_DIAGNOSTIC_KINDS];

typedef struct {
    const char *stage;
    int kind;
    /* Of errors: `fraction` is the part of the stage's visits in which the error is defined. */
    ddsl_error_accumulator errors;
    double visits;
    /* Of a grid: `fraction` is the greatest mass beyond `end` in any period. */
    const ddsl_slot *slot;
    double end;
    double fraction;
} ddsl_diagnostic;

typedef struct {
    int count;
    ddsl_diagnostic *at; /* the caller frees it */
} ddsl_diagnostics;

ddsl_status ddsl_list_diagnostics(ddsl_solver *solver, const ddsl_statistics *stats,
                                  ddsl_diagnostics *diagnostics);
/* Warns of mass that leaves a grid or has no feasible choice. Fails if all the mass is infeasible. */
ddsl_status ddsl_check_mass(ddsl_solver *solver, const ddsl_statistics *stats);

typedef struct {
    char text[480];
} ddsl_remark;
/* Whether x lies beyond the slot's grid. If so, the remark says which setting to change. */
bool ddsl_is_extrapolated(const ddsl_period *period, const ddsl_slot *slot, double x, ddsl_remark *remark);

/* propagate.c: a growing table of numbers, for mass points and records */

typedef struct {
    size_t count, capacity; /* in rows, and in numbers */
    int width;
    double *at;
} ddsl_rows;

static inline double *ddsl_row(const ddsl_rows *rows, size_t i) {
    return rows->at + i * (size_t)rows->width;
}

/* Frees an array of tables, which may be NULL, and their contents. */
void ddsl_free_row_lists(ddsl_rows *lists, int count);

/* A record of one visit to a stage is a row with these, and then the stage's slots, NaN where unset. */
enum {
    DDSL_RECORD_MASS,
    DDSL_RECORD_AGENT,
    DDSL_RECORD_PERIOD,
    DDSL_RECORD_STAGE,
    DDSL_RECORD_BRANCH, /* NaN in a stage that does not branch */
    DDSL_RECORD_SLOTS
};

/* population.c, simulate.c and distribute.c: a population, as sampled agents or as a whole distribution */

typedef enum {
    DDSL_FROM_INITIAL,
    DDSL_FROM_STATIONARY,
    DDSL_FROM_GRIDS, /* sampled agents start each period anew, uniformly on the nodes of its entrances */
} ddsl_sim_start;
extern const char *const ddsl_start_names[];

typedef struct {
    ddsl_sim_start start;
    int periods;
    bool nodes;                  /* use quadrature nodes also for the shocks that decide hard choices */
    const ddsl_rows *stationary; /* the stationary distribution's mass points at each stage, if known */

    /* Takes the records, in an order that the number of threads does not change. May be NULL. */
    ddsl_status (*take_records)(void *context, const ddsl_rows *records);
    void *context;

    /* For sampling */
    int64_t agents;
    uint64_t seed;
    bool continuous;      /* draw every shock from its continuous distribution */
    bool measures_errors; /* agents who would start on nodes then start between them */
} ddsl_sim_spec;

enum { DDSL_DEFAULT_AGENTS = 10000 };

typedef enum { DDSL_TO_SIMULATE, DDSL_TO_DISTRIBUTE, DDSL_TO_MEASURE_ACCURACY } ddsl_purpose;

/* Sets the start and the periods. `periods` is the number that the user asked for, or 0. This and the next
 * function need only a calibration, so that an error shows before a long solve. */
ddsl_status ddsl_plan_simulation(ddsl_solver *solver, ddsl_purpose purpose, int periods, ddsl_sim_spec *spec);
ddsl_status ddsl_sim_spec_of(ddsl_solver *solver, const ddsl_population *population, ddsl_sim_spec *spec);

/* Turns on the measuring of errors. A stationary start is computed into `stationary`, which has a table for
 * each stage. If that fails, the agents start from the grids, with a warning. */
void ddsl_prepare_accuracy(ddsl_solver *solver, const ddsl_options *options, ddsl_sim_spec *spec,
                           ddsl_rows *stationary);

/* Free the statistics also after a failure. Masses are fractions of the first period's population. */
ddsl_status ddsl_simulate(ddsl_solver *solver, const ddsl_options *options, const ddsl_sim_spec *spec,
                          ddsl_statistics *stats);
ddsl_status ddsl_distribute(ddsl_solver *solver, const ddsl_options *options, const ddsl_sim_spec *spec,
                            ddsl_statistics *stats);
/* ddsl_simulate if the spec has agents, or else ddsl_distribute, and then ddsl_check_mass. */
ddsl_status ddsl_compute_statistics(ddsl_solver *solver, const ddsl_options *options,
                                    const ddsl_sim_spec *spec, ddsl_statistics *stats);

/* The columns that a panel shows of one stage's records. */

enum { DDSL_PANEL_KEYS = 2 }; /* the agent and the period, which come first */

typedef struct {
    int source; /* its position in a record */
    const char *const *labels;
    int label_count;
} ddsl_panel_column;

typedef struct {
    int width;
    const char **names;
    ddsl_panel_column *columns;
} ddsl_panel_layout;

/* Without `sampled` agents, the first key is the mass. False when out of memory. Free it in any case.
 */
bool ddsl_lay_out_panel(ddsl_panel_layout *layout, const ddsl_model *model, const ddsl_stage *stage,
                        bool sampled);
void ddsl_free_panel_layout(ddsl_panel_layout *layout);

#endif
