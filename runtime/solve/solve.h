/* The backward solve: the Bellman operator V_t = T V_{t+1}, applied one table at a time.
 *
 * A table is filled in three steps, each of which works on one line (ddsl/table.h):
 *
 *     compute                 evaluates the right-hand side at the grid's nodes, into a buffer
 *     find_discontinuities    locates limits and jumps between the nodes
 *     commit                  turns the buffer into the table that kernels interpolate
 *
 * Until the commit, kernels read the table as it was. So a stationary period needs only one set of tables,
 * and its buffers are the iterate x of the fixed-point problem x = T(x). */
#ifndef DDSL_SOLVE_SOLVE_H
#define DDSL_SOLVE_SOLVE_H

#include "core/core.h"
#include "fixpoint/fixpoint.h"

typedef enum {
    DDSL_NO_ERROR,
    DDSL_NEEDS_VALUES, /* a policy-only solve met a choice that only values decide */
    DDSL_NOT_A_NUMBER,
    DDSL_UNBOUNDED,
    DDSL_NOT_CONCAVE,
    DDSL_TOO_IRREGULAR,
} ddsl_fill_error_kind;

typedef struct {
    ddsl_fill_error_kind kind;
    ptrdiff_t line;
    double x; /* on axis 0, or NaN */
} ddsl_fill_error;

/* The state of filling one table in one period. */
typedef struct {
    const ddsl_period *period;
    const ddsl_table_plan *plan;
    const struct ddsl_method *method;
    ddsl_table *table;
    int node_count; /* on a line */
    int next_kind;  /* the period's, except in the first iteration of a stationary period */
    bool with_values, has_earlier_iteration;
    bool is_correction; /* a multigrid correction, which leaves the tests of the model to the fine grid */
    double seconds_per_node; /* an estimate for the tasks that compute, from the last timing of one */

    /* The buffer: node_count entries a line, or whole vectors for an intermediate table. It holds V and V',
     * or for EGM W and the control c with u'(c) = W'. Code for every kind of table calls the second array
     * `slopes`.
     */
    double *values;
    union {
        double *slopes, *controls;
    };
    /* What find_discontinuities leaves for the commit: two edges a line, or EGM's inserted nodes. */
    ddsl_edge *edges;
    struct ddsl_inserted_node *inserted;
    int *inserted_counts;
    int inserted_capacity; /* of a line */

    ddsl_fill_error error; /* the first, in the order of the lines */
} ddsl_fill;

static inline ptrdiff_t ddsl_node_total(const ddsl_fill *fill) {
    return fill->table->line_count * fill->node_count;
}

/* line.c: what one thread needs while it works on one line. */

typedef struct {
    const ddsl_fill *fill;
    ptrdiff_t number;
    ddsl_call call;
    double fixed[DDSL_MAX_AXES + 1]; /* the line's states on the axes from 1 on */
    double *values;                  /* the line's part of the buffer */
    union {
        double *slopes, *controls;
    };
    ddsl_fill_error error;
} ddsl_line;

/* Where ddsl_recall leaves a value and a slope for each call site. */
struct ddsl_memo {
    ddsl_block results[DDSL_MOST_SITES][2];
};

/* A kernel's scalar remainder loop would cost as much as dozens of points, so blocks are padded. */
static inline int ddsl_in_whole_vectors(int n) {
    return (n + 7) / 8 * 8;
}

/* A table without axes has one node, on one line. */
const ddsl_array *ddsl_axis_nodes(const ddsl_table_plan *plan, const void *now, const void *next, int axis);

void ddsl_open_line(ddsl_line *line, const ddsl_fill *fill, ptrdiff_t number, ddsl_worker *worker);
/* Records an error, unless the line has one already. */
void ddsl_line_error(ddsl_line *line, ddsl_fill_error_kind kind, double x);
/* Runs a kernel of one input on any number of points. */
void ddsl_run_line(ddsl_line *line, ddsl_kernel *kernel, int n, const double *in, int out_count,
                   double *const *out);
/* Runs a kernel with one or two outputs on at most a block of nodes, from `first` on. */
void ddsl_run_nodes(ddsl_line *line, ddsl_kernel *kernel, int first, int n, double *out, double *second_out);
/* Records an error at the first NaN or +inf among the values. */
void ddsl_check_values(ddsl_line *line, int n, const double *x, const double *values);

/* Places arrays one after another in a block of memory, each on a cache line. With no `base` it only counts
 * the bytes, so one function both sizes a block and lays it out. */
typedef struct {
    char *base;
    size_t used;
} ddsl_layout;

static inline void *ddsl_place(ddsl_layout *layout, ptrdiff_t count, size_t size) {
    size_t start = layout->used;
    layout->used += ((size_t)count * size + 63) / 64 * 64;
    return layout->base ? layout->base + start : NULL;
}

/* All that depends on the kind of table. A new kind is one of these, and a row in storage.c. The functions
 * marked optional may be NULL. */
typedef struct ddsl_method {
    /* Optional. Changes the table's stride from one entry a node, and returns a thread's bytes of scratch. */
    size_t (*size)(ddsl_fill *fill);
    void (*place_table)(ddsl_layout *layout, ddsl_fill *fill);
    /* Optional. The arrays that are needed only while the period is being solved. */
    void (*place_temporaries)(ddsl_layout *layout, ddsl_fill *fill);

    /* Optional. Whether any kernel will read the table, given `next_kind` and `with_values`. */
    bool (*is_needed)(const ddsl_fill *fill);
    void (*compute)(ddsl_line *line, int first, int n); /* at most a block of nodes */
    void (*find_discontinuities)(ddsl_line *line);
    void (*commit)(ddsl_line *line);
    /* Optional. The largest relative Euler error at n <= DDSL_BLOCK points of axis 0, where V is not known.
     */
    double (*euler_error)(ddsl_line *line, int n, const double *x);

    bool buffers_controls;         /* so the buffer's second array is held to `tol`, which slopes are not */
    bool has_temporary_buffer;     /* in a finite period: nothing reads it after the commit */
    double least_seconds_per_node; /* of the compute step, for the decision to use threads */
} ddsl_method;

extern const ddsl_method ddsl_value_method, ddsl_search_method, ddsl_egm_method;

/* value_table.c: the steps that all tables of values and slopes have in common. */

/* Gives the value and the slope at a few points between the nodes. */
typedef void ddsl_evaluator(ddsl_line *line, int n, const double *x, double *value, double *slope);
void ddsl_place_values(ddsl_layout *layout, ddsl_fill *fill, bool with_edges);
void ddsl_find_edges(ddsl_line *line, ddsl_evaluator *evaluate);
void ddsl_commit_values(ddsl_line *line);

/* prune.c: fills the ddsl_outline of an EGM line that has been committed. */
void ddsl_tabulate_value_bounds(ddsl_line *line);

/* storage.c: the memory of a solution, which is laid out once for each calibration. */

typedef struct ddsl_storage {
    ddsl_fill **fills; /* for each period, one for each table */
    void *memory;
    size_t stored_bytes, scratch_bytes;

    /* The buffers of the stationary period: all values, then the controls, then the slopes. */
    double *iterate;
    size_t value_count, control_count, slope_count;
} ddsl_storage;

static inline size_t ddsl_iterate_count(const ddsl_storage *storage) {
    return storage->value_count + storage->control_count + storage->slope_count;
}

/* Does nothing if the tables are laid out already. */
ddsl_status ddsl_prepare_storage(ddsl_solver *solver);

/* bellman.c: the Bellman operator of one period, on one set of grids. */

/* Each thread's scratch memory, and the first error that it has met in a table. */
typedef struct {
    int count;
    char *scratch;
    size_t scratch_bytes; /* for each */
    ddsl_fill_error *errors;
    double idle_until; /* the time before which one thread does all the work, since the machine is busy */
} ddsl_solve_threads;

typedef struct {
    ddsl_solver *solver;
    int t;
    ddsl_solve_threads *threads;
    bool with_values;
    ddsl_scales scales;          /* of a stationary period, after ddsl_open_scales */
    const ddsl_options *options; /* NULL on a coarse grid */

    int iterations;
    double largest_distance; /* from the fixed point, for the report of progress */
    const ddsl_fill *failed; /* the table whose error ended the last iteration, or NULL */

    /* Multigrid's tau correction, laid out like the iterate: the operator becomes T(x) + tau. May be NULL.
     * With `computes_tau` the array holds a target y, and the next iteration replaces that by tau = y - T(x).
     */
    double *tau;
    bool computes_tau;
} ddsl_bellman;

static inline ddsl_fill *ddsl_fills_of(const ddsl_bellman *bellman) {
    return bellman->solver->storage->fills[bellman->t];
}

static inline int ddsl_table_count(const ddsl_bellman *bellman) {
    return bellman->solver->periods[bellman->t].era->table_count;
}

/* One iteration, which fills each table once. False after an error. */
bool ddsl_apply_bellman(ddsl_bellman *bellman, int next_kind);
/* One iteration of a stationary period, as ddsl_fixed_point's `apply`. */
bool ddsl_iterate_bellman(void *bellman, bool edited);
/* A stationary period's fixed-point problem, with the model's `tol` and `max_iter`. */
ddsl_fixed_point ddsl_fixed_point_of(ddsl_bellman *bellman);
/* After a stationary period's first iteration, gives each table a scale. False when out of memory. */
bool ddsl_open_scales(ddsl_bellman *bellman);
void ddsl_close_scales(ddsl_bellman *bellman);

/* multigrid.c: a stationary period on coarser grids. */

typedef struct ddsl_coarse ddsl_coarse;

/* NULL where the grids are too small to gain, or memory is short. */
ddsl_coarse *ddsl_open_coarse(ddsl_bellman *fine);
/* Returns the number of iterations on all coarse grids. */
int ddsl_close_coarse(ddsl_coarse *coarse);
/* After the first fine iteration: solves on the coarse grids, and iterates once from that solution. False if
 * either fails. */
bool ddsl_start_from_coarse(ddsl_coarse *coarse);
/* Runs multigrid cycles until the fine iterate is near its fixed point, or they stop gaining. It ends on a
 * fine iteration. False if the iterate is of no use. */
bool ddsl_run_multigrid(ddsl_coarse *coarse, bool edited);

/* errors.c: the messages of a solve. `worst` points into one of period t's buffers. */

ddsl_status ddsl_report_fill_error(ddsl_solver *solver, const ddsl_fill *fill, int t);
ddsl_status ddsl_report_divergence(ddsl_solver *solver, const ddsl_fixed_result *result, const double *worst,
                                   int t);
/* For a solve that met a cycle, and still has a solution. */
void ddsl_warn_of_cycle(ddsl_solver *solver, const ddsl_fixed_result *result, const double *worst, int t);

#endif
