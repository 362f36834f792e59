/* The private interfaces of the forward pass. Each file calls only those above it. */
#ifndef DDSL_FORWARD_INTERNAL_H
#define DDSL_FORWARD_INTERNAL_H

#include "core/core.h"
#include "forward/forward.h"

/* The state of a stage runner, which interprets a stage's tree of steps */

typedef struct {
    int n;
    double **slots;
    double mass[DDSL_BLOCK];
    int64_t id[DDSL_BLOCK];     /* the caller's number for each agent */
    bool likeliest[DDSL_BLOCK]; /* the agent took the most probable option or branch each time */
} ddsl_agent_batch;

/* A level of the tree keeps the weights of this many alternatives. Later ones are computed again, so that
 * memory does not grow with their number. */
enum { DDSL_KEPT_ALTERNATIVES = 64 };

/* A batch, and its alternatives at a step. The agents who take one alternative move to the next level. */
typedef struct {
    ddsl_agent_batch batch;
    int count; /* the greatest of the agents' `counts` of alternatives */
    double counts[DDSL_BLOCK], total[DDSL_BLOCK], best[DDSL_BLOCK], scale[DDSL_BLOCK], spare[DDSL_BLOCK];
    int pick[DDSL_BLOCK]; /* -1: the agent is dropped */
    double **weights;     /* rows of one array */
} ddsl_tree_level;

/* A draw that has been made already, or NULL, and the arrival field that holds each agent's outcome. */
typedef struct {
    const ddsl_step *step;
    int slot;
} ddsl_given_draw;

/* The draws that use their continuous distributions, not quadrature nodes: a bit for each ddsl_decides. */
typedef unsigned ddsl_draw_set;
enum { DDSL_ALL_DRAWS = 7 };

/* The quasi-Monte Carlo points of one mass point. */
typedef struct {
    int stream;    /* differs between consecutive stages and periods */
    int64_t index; /* of the mass point, among those of the stream */
    int pairs;
} ddsl_qmc;

typedef struct ddsl_stage_runner ddsl_stage_runner;

typedef struct {
    /* After a step has filled its slots. `certain`: the step is a hard max. May be NULL. */
    void (*after_step)(ddsl_stage_runner *runner, const ddsl_step *step, const ddsl_agent_batch *batch,
                       bool certain);
    /* May alter the batch, which is not used again. */
    void (*at_exit)(ddsl_stage_runner *runner, const ddsl_step *step, ddsl_agent_batch *batch);
    /* Agent i goes no further: it has no feasible choice, or else a kernel gave it a NaN. */
    void (*drop)(ddsl_stage_runner *runner, const ddsl_agent_batch *batch, int i, bool infeasible);
    /* One random number in (0, 1) for each agent. With NULL, each agent's mass takes every alternative. */
    void (*uniforms)(ddsl_stage_runner *runner, const ddsl_step *step, int dimension,
                     const ddsl_agent_batch *batch, double *out);
    ddsl_draw_set continuous;
    void *context;
} ddsl_visitor;

struct ddsl_stage_runner {
    ddsl_visitor visitor;
    ddsl_worker worker;
    const ddsl_period *period;
    const ddsl_stage *stage;
    int *filled;             /* for each slot, nonzero once it is set on the current path */
    ddsl_agent_batch *start; /* the caller fills its n, mass, id and first slots */
    ddsl_given_draw given;
    ddsl_qmc qmc; /* the caller sets the stream and the first index */

    ddsl_tree_level *levels;
    double **rows, *numbers; /* the first rows are free to hold the arguments of one kernel call */
};

/* Calls one of the stage's kernels for n agents. */
static inline void ddsl_apply_to_slots(ddsl_stage_runner *runner, ddsl_kernel *kernel, int n,
                                       double *const *slots, double *const *out) {
    ddsl_call call = ddsl_call_in(runner->period, &runner->worker);
    call.n = n;
    call.in = (const double *const *)slots;
    call.out = out;
    kernel(&call);
}

static inline void ddsl_apply(ddsl_stage_runner *runner, ddsl_kernel *kernel, const ddsl_agent_batch *batch,
                              double *const *out) {
    ddsl_apply_to_slots(runner, kernel, batch->n, batch->slots, out);
}

/* draws.c */

/* A weight such as 1 - s may be a rounding error below 0. */
#define DDSL_LEAST_WEIGHT (-1e-12)

/* Gives each agent of the level the sum of its weights in `total`, or NaN after a bad one, and its best or
 * likeliest alternative in `pick`. True if the step is a hard max for every agent, which has no weights. */
bool ddsl_weigh_alternatives(ddsl_stage_runner *runner, const ddsl_step *step, ddsl_tree_level *level);
/* These two follow ddsl_weigh_alternatives. The second replaces each pick by a random one. */
const double *ddsl_weights_of(ddsl_stage_runner *runner, const ddsl_step *step, ddsl_tree_level *level,
                              int k);
void ddsl_pick_by_weight(ddsl_stage_runner *runner, const ddsl_step *step, ddsl_tree_level *level);
/* Random picks where all agents have the same probabilities. False where this shortcut does not apply. */
bool ddsl_pick_by_bisection(ddsl_stage_runner *runner, const ddsl_step *step, ddsl_tree_level *level);
/* Fills the step's nodes with random draws from its continuous distribution. */
void ddsl_sample_continuous(ddsl_stage_runner *runner, const ddsl_step *step, ddsl_agent_batch *batch);

/* The draws that decide hard choices under the solver's calibration, unless the spec asks for nodes. */
ddsl_draw_set ddsl_decisive_draws(const ddsl_solver *solver, const ddsl_sim_spec *spec);

enum { DDSL_QMC_PAIRS = 1 << 15 }; /* of the whole population, for each dimension */

int ddsl_qmc_pairs_for(double mass, int dimensions);
/* The fraction of the mass point that each point of a pair takes. */
double ddsl_qmc_weight(const ddsl_qmc *qmc, int pair);
/* Writes one coordinate of `count` pairs, from number `first` on. */
void ddsl_fill_qmc(const ddsl_qmc *qmc, ddsl_standard_law law, int dimension, int first, int count,
                   double *out);

/* stage.c */

/* False when out of memory. A runner that is zeroed, or that failed to open, may be closed. */
bool ddsl_open_runner(ddsl_stage_runner *runner, const ddsl_model *model, ddsl_visitor visitor);
void ddsl_close_runner(ddsl_stage_runner *runner);
/* Sets the stage, and whether runner->start holds its decision states or its arrival fields. */
void ddsl_set_stage(ddsl_stage_runner *runner, const ddsl_period *period, const ddsl_stage *stage,
                    bool at_decision);
/* Moves runner->start from `step` to the exits, and may overwrite that batch. */
void ddsl_run_stage(ddsl_stage_runner *runner, int step);

/* Whether the decision states are set on the current path. */
bool ddsl_knows_states(const ddsl_stage_runner *runner);
/* Whether the agent has reached its decision states, and V is -inf there. */
bool ddsl_is_infeasible(ddsl_stage_runner *runner, const ddsl_agent_batch *batch, int i);
/* Whether agents can begin period t at that stage. */
bool ddsl_is_entrance(const ddsl_solver *solver, int t, int stage);

/* moments.c */

/* False when out of memory. Free the statistics in any case. */
bool ddsl_open_statistics(ddsl_statistics *stats, const ddsl_model *model, int periods);
/* Adds `part`, whose period 0 is period `first` of the whole, and clears it. */
void ddsl_merge_statistics(ddsl_statistics *whole, ddsl_statistics *part, int first);
void ddsl_normalise_statistics(ddsl_statistics *stats, double population);

void ddsl_accumulate_values(ddsl_slot_accumulator *accumulator, int n, const double *x, const double *mass);
/* NaNs are left out. */
void ddsl_accumulate_errors(ddsl_error_accumulator *accumulator, int n, const double *errors,
                            const double *mass);
void ddsl_merge_errors(ddsl_error_accumulator *whole, const ddsl_error_accumulator *part);

/* moments.c: diagnostics */

/* "stage 'NAME' at x = 1, y = 2", from the states, or from the arrival fields before the states are known. */
void ddsl_describe_agent(const ddsl_stage_runner *runner, const ddsl_model *model,
                         const ddsl_agent_batch *batch, int i, char *text, size_t size);
/* What moves one end of the slot's grid outwards, such as "raise a_max". */
ddsl_remark ddsl_advise_on_grid(const ddsl_slot *slot, bool above);

/* -1 below the grid of a slot that is not finite, 1 above it, and else 0. Interpolated controls may leave a
 * field a rounding error outside its grid, which does not count. */
static inline int ddsl_side_of_grid(const ddsl_array *grid, double x) {
    double lo = grid->at[0], hi = grid->at[grid->size - 1], slack = 1e-9 * (-lo > hi ? -lo : hi);
    return (x > hi + slack) - (x < lo - slack);
}

/* propagate.c */

/* A mass point is a row with these, and then a stage's arrival fields. A sampled agent is one of mass 1. */
enum { DDSL_POINT_MASS, DDSL_POINT_ID, DDSL_POINT_FIELDS };

/* The first of n new rows, or NULL when out of memory. An empty table may change its width. */
double *ddsl_add_rows(ddsl_rows *rows, int width, size_t n);

typedef struct {
    bool sampled; /* each mass point is one agent, with its own random numbers */
    ddsl_draw_set continuous;
    uint64_t seed;
    bool measures_errors, keeps_records;
    bool checks_initial;    /* those who begin period 0 come from `initial:` */
    bool from_nodes;        /* the points are grid nodes, which nobody need visit: a NaN only drops them */
    bool builds_transition; /* there are no statistics, and the dead are kept */
} ddsl_propagator_mode;

/* Moves mass points from stage to stage on one thread. */
typedef struct {
    ddsl_stage_runner runner;
    ddsl_solver *solver;
    ddsl_propagator_mode mode;
    ddsl_rows *now, *next; /* the mass points that wait at each stage of this period and of the next */
    ddsl_rows dead, records;
    ddsl_statistics stats;
    int first_period; /* of `stats` */

    int t, stage;                    /* the stage is -1 in `initial` */
    double **fields, *field_numbers; /* the arrival fields of the next stage, for one batch */
    ddsl_status status;              /* with `where` and `error`, the first error. No text: out of memory. */
    const char *where;
    char error[400];
} ddsl_propagator;

/* One for each thread, or NULL when out of memory. Their statistics cover `periods`. */
ddsl_propagator *ddsl_open_propagators(ddsl_solver *solver, int threads, ddsl_propagator_mode mode,
                                       int periods);
void ddsl_close_propagators(ddsl_propagator *propagators, int threads);

/* Takes `count` points of mass 1 through `initial:`. They then wait at the entrance of period 0. */
void ddsl_propagate_newborns(ddsl_propagator *propagator, int64_t first_id, int count);
void ddsl_propagate_stage(ddsl_propagator *propagator, int t, int stage, const ddsl_rows *points,
                          size_t first, size_t count);
/* Takes all points in `now` through period t. Those that leave the period then wait in `now`. */
void ddsl_propagate_period(ddsl_propagator *propagator, int t);
/* Hands the propagator's error, if any, to the solver. Only one thread may do so at a time. */
ddsl_status ddsl_report_propagator(const ddsl_propagator *propagator);
/* ddsl_add_rows, which records a failure in the propagator. */
double *ddsl_propagator_rows(ddsl_propagator *propagator, ddsl_rows *rows, int width, size_t n);

/* One call of ddsl_simulate or ddsl_distribute. */
typedef struct {
    ddsl_solver *solver;
    const ddsl_options *options;
    const ddsl_sim_spec *spec;
    ddsl_statistics *stats;
    int threads;
    ddsl_propagator *propagators;
} ddsl_sim_context;

/* The caller sets the first four members, and closes the propagators. False when out of memory. */
bool ddsl_open_sim_context(ddsl_sim_context *sim, bool sampled);

/* lottery.c */

/* Halves the cells while there are at most `limit` nodes. This serves hard choices, since a lottery takes up
 * to half a cell's mass across a threshold. */
ddsl_status ddsl_refine_tensor_grid(ddsl_solver *solver, ddsl_tensor_grid *grid, int limit);
/* Sets the grid's `corners` and `probabilities`, and returns their number: 0 where a coordinate is no member
 * of its finite grid. */
int ddsl_lottery(ddsl_tensor_grid *grid, const double *point);
/* Adds a mass point for each node with mass. False when out of memory. */
bool ddsl_points_of_histogram(const ddsl_tensor_grid *grid, const double *histogram, ddsl_rows *points);

/* transition.c: one period's law of motion, T = M L */

/* Compressed sparse rows: row i has the edges from first[i] to first[i + 1]. A row may sum to less than 1. */
typedef struct {
    int count;
    size_t *first;
    int *to;
    double *probability;
} ddsl_sparse_matrix;

/* The nodes at which agents begin a period at one stage, and their block of M. A node is a pair (endo, exo),
 * and its interim state after the Markov draw is number outcome*endo_count + endo. */
typedef struct {
    ddsl_tensor_grid grid;
    int first_node, first_interim;
    ddsl_given_draw draw; /* without a Markov draw its step is NULL, and exo_count = outcome_count = 1 */
    int endo_count, exo_count, outcome_count;
    int *position_of_node, *node_at; /* a position is endo*exo_count + exo */
    double *markov;                  /* row exo has the outcomes' probabilities, or zeros if one is bad */
} ddsl_entrance;

/* The nodes are those of each entrance in turn. */
typedef struct {
    ddsl_solver *solver;
    int stage_count;
    ddsl_entrance *entrances; /* zeroed for a stage that is no entrance */
    int node_count, interim_count;
    /* L. Its last column, number node_count, is death, and its last row is the distribution of newborns. */
    ddsl_sparse_matrix lotteries;
    bool has_markov_draw, has_deaths;
} ddsl_transition;

/* The law of motion of period t, from its arrival grids to the same grids. Periods 0, t and t + 1 must be of
 * one era. Continuous draws get quasi-Monte Carlo points in proportion to `mass`, a distribution over the
 * nodes, or evenly if that is NULL. Free the transition also after a failure. */
ddsl_status ddsl_build_transition(ddsl_solver *solver, const ddsl_options *options, int t,
                                  ddsl_draw_set continuous, const double *mass, ddsl_transition *transition);
void ddsl_free_transition(ddsl_transition *transition);

/* next = T' mass. Returns the mass that died, which newborns replace if the model has `initial:`. Mass
 * without a feasible choice is lost. */
double ddsl_transition_push(const ddsl_transition *transition, const double *mass, double *next);
/* mean = T f, the adjoint of a push: the expectation of f in the next period, from each node. */
void ddsl_transition_expect(const ddsl_transition *transition, const double *f, double *mean);

/* M L as one matrix, with a last node for death and birth. Free it also after a failure. */
ddsl_status ddsl_multiply_factors(const ddsl_transition *transition, ddsl_sparse_matrix *product);
void ddsl_free_sparse_matrix(ddsl_sparse_matrix *matrix);
/* Adds a mass point for each interim state in M' mass. False when out of memory. */
bool ddsl_points_after_draw(const ddsl_entrance *entrance, const double *mass, ddsl_rows *points);

/* stationary_sparse.c and stationary_factored.c. In both, `guess` may be NULL, and `mass` sums to 1 and is
 * exactly 0 at transient nodes. */

typedef enum {
    DDSL_CHAIN_CONVERGED,
    DDSL_CHAIN_DRAINS,     /* every path comes to a node without edges */
    DDSL_CHAIN_NOT_UNIQUE, /* there are several closed classes, and no initial distribution */
    DDSL_CHAIN_TOO_SLOW,
    DDSL_CHAIN_NO_MEMORY,
} ddsl_chain_status;

typedef struct {
    ddsl_chain_status status;
    int iterations;
    double absorption_time; /* the mean number of steps from the start to a closed class, or 0 */
    /* From ddsl_stationary: */
    bool is_factored;          /* the factored solver found the answer */
    double deaths, infeasible; /* in each period. The infeasible mass is left where it was. */
} ddsl_chain_result;

/* Far below what anyone needs, since mass that seldom crosses between two regions moves very little in an
 * iteration. The iterates have a mean of 1. */
#define DDSL_CHAIN_TOLERANCE 1e-12
/* An iteration keeps this much of the old iterate, so that a periodic chain converges. */
#define DDSL_CHAIN_DAMPING 0.02

typedef struct {
    size_t count;
    double *x;
    const double *before;           /* where `iterate` leaves the x that it started from */
    bool (*iterate)(void *context); /* false if x is no longer finite */
    void *context;
} ddsl_linear_iteration;

typedef enum { DDSL_LINEAR_CONVERGED, DDSL_LINEAR_GAVE_UP, DDSL_LINEAR_FAILED } ddsl_linear_status;

/* Gives up when Anderson acceleration does no good, and without memory. Adds to `iterations`. */
ddsl_linear_status ddsl_iterate_linear(const ddsl_linear_iteration *problem, int *iterations);

/* `start` is the node at which all mass starts, or -1. */
ddsl_chain_result ddsl_solve_sparse_chain(const ddsl_sparse_matrix *chain, int start, const double *guess,
                                          double *mass);
/* For a transition with one entrance and no deaths. False unless no mass is lost, there is one closed class,
 * and the iteration converges quickly. */
bool ddsl_solve_factored_chain(const ddsl_entrance *entrance, const ddsl_sparse_matrix *lotteries,
                               const double *guess, double *mass, int *iterations);

/* stationary.c */

/* Solves mass = T' mass. `guess` is NULL or any distribution over the nodes, other than the array `mass`. A
 * good one saves iterations, and none changes the answer. The status reports only a lack of memory. */
ddsl_status ddsl_stationary(const ddsl_transition *transition, const double *guess, double *mass,
                            ddsl_chain_result *result);

/* Adds the stationary distribution of a model with one period to `points`, which has a table for each stage.
 * If `drawn` is not NULL, the points may be interim states, which saves running each outcome of the Markov
 * draw from each node. `drawn` is then set, and the exogenous fields are lost. */
ddsl_status ddsl_find_stationary(ddsl_solver *solver, const ddsl_options *options, ddsl_draw_set continuous,
                                 ddsl_rows *points, ddsl_given_draw *drawn);

#endif
