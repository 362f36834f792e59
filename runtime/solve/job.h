/* The filling of one table in one period.
 *
 * A fill first writes a draft, at the grid's nodes, while kernels still read the table as it was. Publishing
 * then turns the draft into the table. So a stationary period needs only one set of tables, and its drafts
 * are the vector whose fixed point is sought. */
#ifndef DDSL_SOLVE_JOB_H
#define DDSL_SOLVE_JOB_H

#include "ddsl/solver.h"

typedef enum {
    DDSL_NO_FAULT,
    DDSL_NEEDS_VALUES, /* a policy-only solve met something that only values decide */
    DDSL_NOT_A_NUMBER,
    DDSL_UNBOUNDED,
    DDSL_NOT_CONCAVE,
    DDSL_TOO_IRREGULAR,
} ddsl_fault_kind;

typedef struct {
    ddsl_fault_kind kind;
    ptrdiff_t line;
    double x; /* on axis 0, or NaN */
} ddsl_fault;

typedef enum {
    DDSL_PLAIN_NODE,
    DDSL_LAST_NODE,  /* the continuation value jumps after it */
    DDSL_LIMIT_NODE, /* a natural limit: the value is -inf, and the control is at its least */
} ddsl_node_kind;

/* A post-decision point between the nodes of the grid, which an EGM line needs. */
typedef struct {
    int before; /* the first grid node above it */
    ddsl_node_kind kind;
    double a, control, value;
} ddsl_extra_node;

typedef struct {
    const ddsl_period *period;
    const ddsl_table_plan *plan;
    ddsl_table *table;
    int node_count; /* on a line */
    int next_kind;  /* the period's, but for the first sweep of a stationary one */
    bool with_values, has_earlier_sweep;
    bool is_correction; /* it only speeds up the solve of another job, which makes the checks */

    /* The draft, with node_count entries a line, or whole vectors for a helper. For EGM, W and the control.
     * Otherwise V and its slope. */
    double *values, *companions;
    ddsl_edge *edges; /* the draft of the table's */
    ddsl_extra_node *extras;
    int *extra_counts;
    int extra_capacity; /* of a line */

    ddsl_fault fault;
} ddsl_job;

/* What one thread knows while it works on one line. */
typedef struct {
    const ddsl_job *job;
    ptrdiff_t number;
    ddsl_call call;
    double fixed[DDSL_MAX_AXES + 1];
    double *values, *companions;
    ddsl_fault fault;
} ddsl_line;

/* A kernel's last few points would cost as much as dozens in whole vectors, so the last is repeated. */
static inline int ddsl_in_whole_vectors(int n) {
    return (n + 7) / 8 * 8;
}

/* The nodes of an axis. A table without axes has one node, on one line. */
const ddsl_array *ddsl_axis_nodes(const ddsl_table_plan *plan, const void *now, const void *next, int axis);

void ddsl_open_line(ddsl_line *line, const ddsl_job *job, ptrdiff_t number, ddsl_worker *worker);
/* Keeps the first fault. */
void ddsl_line_fault(ddsl_line *line, ddsl_fault_kind kind, double x);
/* Runs a kernel of one input on any number of points. */
void ddsl_run_line(ddsl_line *line, ddsl_kernel *kernel, int n, const double *in, int out_count,
                   double *const *out);
/* Runs a kernel with one or two outputs on at most a block of nodes, from `first` on. */
void ddsl_run_nodes(ddsl_line *line, ddsl_kernel *kernel, int first, int n, double *out, double *second_out);
/* Records a fault at the first NaN or +inf among the values. */
void ddsl_check_values(ddsl_line *line, int n, const double *x, const double *values);

/* The stages of a fill. `draft` does the nodes from `first` on, at most a block. `survey` may be NULL. */
typedef struct {
    void (*draft)(ddsl_line *line, int first, int n);
    void (*survey)(ddsl_line *line);
    void (*publish)(ddsl_line *line);
} ddsl_method;

const ddsl_method *ddsl_value_method(void);
const ddsl_method *ddsl_search_method(void);
const ddsl_method *ddsl_egm_method(void);
/* Shared by the tables that hold values and slopes. */
void ddsl_publish_values(ddsl_line *line);

/* value_edges.c. A probe gives the value and the slope at a few points that are no nodes. */
typedef void ddsl_probe(ddsl_line *line, int n, const double *x, double *value, double *slope);
void ddsl_find_edges(ddsl_line *line, ddsl_probe *probe);
void ddsl_publish_edges(const ddsl_line *line);

#endif
