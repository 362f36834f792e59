/* The tables of a period: how each is filled, how it is stored, and how kernels read it.
 *
 * A table is a set of lines. Axis 0 runs along a line, and the other axes number the lines, the last one
 * fastest. A kernel finds axis i + 1 in `fixed[i]`, and axis 0 in `in[0]`. */
#ifndef DDSL_TABLE_H
#define DDSL_TABLE_H

#include "ddsl/kernel.h"
#include "ddsl/recall.h"
#include "ddsl/screen.h"

typedef enum {
    DDSL_VALUE_TABLE,  /* a formula at each node */
    DDSL_SEARCH_TABLE, /* a numerical maximum at each node */
    DDSL_EGM_TABLE,    /* a maximum by the endogenous grid method */
} ddsl_table_kind;

typedef struct {
    const char *name;
    int nodes;           /* where the period keeps its ddsl_array */
    bool of_next_period; /* a helper may run over the next period's shock */
} ddsl_axis;

/* The problem is max reward(c) + W(a), with a = cash - spending(c). Axis 0 is the grid of `a`. The kernels'
 * `c` is the control as the first-order condition gives it, before its own bounds. */
typedef struct {
    ddsl_kernel *step[2];         /* a -> c, W. Without a closed inverse: a -> W', W. */
    ddsl_kernel *step_on_grid[2]; /* the same from the helper tables, for nodes only. May be NULL. */
    ddsl_kernel *policy_step[2];  /* a -> c, for nodes only. NULL if policies need values. */
    ddsl_kernel *spending;        /* c -> spending, for a policy-only solve. NULL if that is c. */
    ddsl_kernel *outcome;         /* c -> spending, reward */
    ddsl_kernel *margin;          /* c -> spending, reward, marginal value of cash */
    ddsl_kernel *unbounded;       /* c -> spending, reward as if c had no bounds. NULL if they never bind. */
    ddsl_kernel *limits; /* -> the least c, the greatest c, the least a, the greatest a, then the kinks:
                            each c at which a control meets a bound */
    int kink_count;
    bool closed_inverse;
    bool linear_spending;
    bool outlined; /* for ddsl_read_outline */
} ddsl_egm_plan;

/* Each control is a share, from 0 to 1, of its feasible interval. The first is the outermost. */
typedef struct {
    int control_count;
    ddsl_kernel *objective[2]; /* x, shares -> value */
    ddsl_kernel *gradient[2];  /* x, shares -> value, its slope in x, its slope in each share */
    /* Where the first control is an axis of the tables that the objective reads, and so is best tried at
     * their nodes: x -> value, share, with the control in `fixed` after the axes. With further controls the
     * value only tells whether the node is feasible. Otherwise NULL. */
    ddsl_kernel *at_node[2];
    int control_nodes;
    int scan_count; /* where the period keeps the number of trial points */
    /* x, the first `margin_controls` shares -> the least margin of the constraints that are no bounds, and
     * its slopes as for `gradient`. NULL where there are none. */
    ddsl_kernel *margin[2];
    int margin_controls;
} ddsl_search_plan;

typedef struct ddsl_table_plan {
    ddsl_table_kind kind;
    const char *stage, *where, *equation; /* for messages */
    int table;                            /* where the period keeps its ddsl_table */
    int axis_count;
    const ddsl_axis *axes;
    bool smooth; /* axis 0 is real, so there are slopes and interpolation */
    bool helper; /* read only at its nodes, while the next table is filled, so periods share its memory */

    ddsl_kernel *fill[2]; /* DDSL_VALUE_TABLE: x -> value, slope. NULL where the table is not needed. */
    ddsl_kernel *fill_slopes[2]; /* the same for a policy-only solve: x -> slope */
    ddsl_egm_plan egm;
    ddsl_search_plan search;
    int reuse_axis;               /* along which the lines recall each other's work, or 0 */
    ddsl_kernel *fill_between[2]; /* `fill` for points that are no nodes. May be NULL. */
} ddsl_table_plan;

/* An EGM line is a list of pieces. From cash = start[j] on, with d = cash - start[j]:
 *     c = control[j] + propensity[j]*d,    V = level[j] + drift[j]*d + gain[j]*reward(c).
 * That is exact for a linear policy, and a jump lies exactly between two pieces. The slope of V is the
 * marginal reward at c. But where cash is worth nothing and c has an upper bound, c is about DDSL_SATED, V
 * has no reward term, and its slope is `gain`. */
typedef struct {
    double *start, *control, *propensity, *level, *drift, *gain;
} ddsl_pieces;

typedef struct ddsl_outline ddsl_outline;

/* The last feasible point of a line, between two nodes. `x` is NaN where there is none. */
typedef struct {
    double x, value, slope;
} ddsl_edge;

/* Above the grid, a line's slope falls as (1 + rate*distance)^-rho. */
typedef struct {
    double rate, rho;
} ddsl_tail;

typedef struct {
    const ddsl_table_plan *plan;
    const ddsl_array *nodes; /* of axis 0 */
    ptrdiff_t line_count;
    int stride; /* entries set aside for each line */

    double *value, *slope; /* at the nodes. Not for EGM. */
    double *shares;        /* of a search: one array like `value` for each control */

    ddsl_pieces pieces; /* after each line's last, `start` is NaN for a while */
    int *piece_counts;
    ddsl_outline *outlines; /* one a line */

    ddsl_edge *edges; /* of values with slopes: each line's lower and upper one. May be NULL. */
    ddsl_tail *tails; /* one for each such line. Where it is NULL, each read fits them. */
} ddsl_table;

/* Each read is for n <= DDSL_BLOCK points on one line, and is fastest when x rises. The `scattered` forms
 * take a line for each point. A line below 0 does not exist, and its value is -inf. */

/* Between nodes a shape-preserving rational Hermite curve. `slope` may be NULL. */
void ddsl_read_value(const ddsl_table *table, double line, int n, const double *x, double *value,
                     double *slope);
void ddsl_read_value_scattered(const ddsl_table *table, const double *line, int n, const double *x,
                               double *value, double *slope);

/* V = level + gain*reward(control). `level` and `gain` may both be NULL. */
void ddsl_read_policy(const ddsl_call *call, const ddsl_table *table, double line, int n, const double *cash,
                      double *control, double *level, double *gain);
void ddsl_read_policy_scattered(const ddsl_call *call, const ddsl_table *table, const double *line, int n,
                                const double *cash, double *control, double *level, double *gain);

/* Cheap bounds on V over intervals of cash: it is at least `low` at `left`, at most `high` at `right`, and
 * rises at least at `rate` between. That is never negative, and it is NaN where nothing is known. The
 * intervals come in groups of DDSL_CELLS_AT_ONCE on one line. */
void ddsl_read_outline(const ddsl_table *table, const double *line, int n, const double *left,
                       const double *right, double *low, double *high, double *rate);

static inline double ddsl_stored(const ddsl_table *table, double line, double position) {
    return line >= 0 && position >= 0 ? table->value[(ptrdiff_t)line * table->stride + (ptrdiff_t)position]
                                      : -INFINITY;
}

/* A helper's values or slopes at the nodes of the block that a kernel is working on. */
static inline const double *ddsl_shared_row(const ddsl_call *call, const ddsl_table *table,
                                            const double *entries, double line) {
    return entries + (ptrdiff_t)line * table->stride + call->offset;
}

/* A weighted sum of such rows. They are added several at a time, so `total` is whole only after
 * ddsl_total_rows. */
enum { DDSL_ROWS_AT_ONCE = 8 };
typedef struct {
    double *total;
    bool has_total;
    int count;
    double weights[DDSL_ROWS_AT_ONCE];
    const double *rows[DDSL_ROWS_AT_ONCE];
} ddsl_row_sum;

void ddsl_total_rows(ddsl_row_sum *sum, int n);

static inline void ddsl_add_row(ddsl_row_sum *sum, int n, double weight, const double *row) {
    if (sum->count == DDSL_ROWS_AT_ONCE)
        ddsl_total_rows(sum, n);
    sum->weights[sum->count] = weight;
    sum->rows[sum->count++] = row;
}

/* A search table's solution at any points: `states` has an array for each axis, and `found` gets the value
 * and then each share. */
void ddsl_search_at(const ddsl_call *call, const ddsl_table *table, int n, const double *const *states,
                    double *const *found);

#endif
