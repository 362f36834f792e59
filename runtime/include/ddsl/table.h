/* The tables of a period: how each is filled, how it is stored, and how kernels read it.
 *
 * A line is a table's slice along axis 0. The other axes number the lines, the last one fastest. A kernel
 * finds axis i + 1 in `fixed[i]`, and axis 0 in `in[0]`. A pair of kernels is indexed by ddsl_call.next_kind.
 * A helper is an intermediate table, which holds a part of a formula that several lines share. */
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

/* The problem is max reward(c) + W(a), with a = cash - spending(c). The reward is the period's utility, and W
 * the continuation value. Axis 0 is the grid of `a`. The kernels' `c` is the control as the Euler equation
 * gives it, before its own bounds. */
typedef struct {
    ddsl_kernel *step[2];         /* a -> c, W. Without a closed inverse: a -> W', W. */
    ddsl_kernel *step_on_grid[2]; /* `step` at nodes only, from intermediate tables. May be NULL. */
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
    bool outlined; /* the table keeps value bounds, for ddsl_read_outline */
} ddsl_egm_plan;

/* A share is a normalised control: (c - lower bound)/(upper bound - lower bound). The first control is the
 * outermost. */
typedef struct {
    int control_count;
    ddsl_kernel *objective[2]; /* x, shares -> value */
    ddsl_kernel *gradient[2];  /* x, shares -> value, its slope in x, its slope in each share */
    /* Where the first control is an axis of the tables that the objective reads, and so is best tried at
     * their nodes: x -> value, share, with the control in `fixed` after the axes. With further controls the
     * value only tells whether the node is feasible. Otherwise NULL. */
    ddsl_kernel *at_node[2];
    int control_nodes;
    int scan_count; /* where the period keeps the size of the grid search */
    /* x, the first `margin_controls` shares -> the least slack of the constraints that are not bounds, and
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
    ddsl_kernel *fill_slopes[2]; /* `fill` for a policy-only solve: x -> slope */
    ddsl_egm_plan egm;
    ddsl_search_plan search;
    int reuse_axis;               /* ignored: see ddsl/recall.h */
    ddsl_kernel *fill_between[2]; /* `fill` for points between the nodes. May be NULL. */
} ddsl_table_plan;

/* An EGM line is a list of pieces. From cash = start[j] on, with d = cash - start[j]:
 *
 *     c = control[j] + propensity[j]*d,    V = level[j] + drift[j]*d + gain[j]*reward(c).
 *
 * So `propensity` is the marginal propensity to consume, and `level`, `drift` and `gain` are V's intercept,
 * slope and weight on utility. That form is exact for a linear policy, and a jump lies exactly between two
 * pieces. V' is the marginal reward at c. But where W' = 0 and c has an upper bound, c is about DDSL_SATED, V
 * has no reward term, and V' is `gain`. */
typedef struct {
    double *start, *control, *propensity, *level, *drift, *gain;
} ddsl_pieces;

/* The arrays of ddsl_pieces, and the entries after a line's last piece that a vector search may read. */
enum { DDSL_PIECE_ARRAYS = 6, DDSL_WINDOW = 8 };

/* Value bounds of an EGM line, at knots that are densest at the least cash. Knot k lies at origin + unit*g,
 * where g is the kth double from 1 on whose last `shift` bits are 0. So the bits of a point give its knot,
 * with no search. */
enum { DDSL_MOST_KNOTS = 160 };
typedef struct ddsl_outline {
    double least_cash, origin, unit, per_unit;
    int shift, count;
    double value[DDSL_MOST_KNOTS], rate[DDSL_MOST_KNOTS]; /* V at each knot, and the least V' below it */
} ddsl_outline;

/* The sizes of an EGM line, for the runtime's storage and the generator's estimate of it. */

/* Where spending is not linear, a constrained segment needs nodes: many at the lowest limit, and few
 * elsewhere. */
enum { DDSL_MAIN_SEGMENT_NODES = 160, DDSL_SIDE_SEGMENT_NODES = 12 };

/* The most nodes that are inserted at limits and jumps of W. */
static inline int ddsl_egm_inserted_nodes(int node_count) {
    return node_count < 160 ? 20 : node_count > 1024 ? 128 : node_count / 8;
}

/* The entries in each array of the line's pieces, in whole cache lines. */
static inline int ddsl_egm_stride(int node_count, bool linear_spending, int kink_count) {
    int inserted = ddsl_egm_inserted_nodes(node_count);
    int curved = linear_spending ? 0 : 3 * DDSL_MAIN_SEGMENT_NODES + DDSL_SIDE_SEGMENT_NODES * inserted;
    return (node_count + 2 * inserted + curved + 4 * kink_count + DDSL_WINDOW + 4 + 7) / 8 * 8;
}

static inline size_t ddsl_egm_line_bytes(int node_count, bool linear_spending, int kink_count,
                                         bool outlined) {
    size_t stride = (size_t)ddsl_egm_stride(node_count, linear_spending, kink_count);
    return DDSL_PIECE_ARRAYS * stride * sizeof(double) + sizeof(int) + (outlined ? sizeof(ddsl_outline) : 0);
}

/* A boundary of a line's feasible set, between two nodes. `x` is NaN where there is none. */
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

    ddsl_pieces pieces; /* `start` is padded with NaN after each line's last piece */
    int *piece_counts;
    ddsl_outline *outlines; /* one a line */

    ddsl_edge *edges; /* of values with slopes: each line's lower and upper one. May be NULL. */
    ddsl_tail *tails; /* one a line, with slopes. Where it is NULL, each read fits them. */
} ddsl_table;

/* Each read is for n <= DDSL_BLOCK points on one line, and is fastest when x rises. The `scattered` forms
 * take a line for each point. A line below 0 does not exist, and its value is -inf. */

/* Interpolates by a shape-preserving rational Hermite curve. `slope` may be NULL. */
void ddsl_read_value(const ddsl_table *table, double line, int n, const double *x, double *value,
                     double *slope);
void ddsl_read_value_scattered(const ddsl_table *table, const double *line, int n, const double *x,
                               double *value, double *slope);

/* V = level + gain*reward(control). `level` and `gain` may both be NULL. */
void ddsl_read_policy(const ddsl_call *call, const ddsl_table *table, double line, int n, const double *cash,
                      double *control, double *level, double *gain);
void ddsl_read_policy_scattered(const ddsl_call *call, const ddsl_table *table, const double *line, int n,
                                const double *cash, double *control, double *level, double *gain);

/* Bounds on V over intervals of cash: V(left) >= low, V(right) <= high, and V' >= rate between. `rate` is
 * never negative, and is NaN where nothing is known. The intervals come in groups of DDSL_CELLS_AT_ONCE on
 * one line. */
void ddsl_read_outline(const ddsl_table *table, const double *line, int n, const double *left,
                       const double *right, double *low, double *high, double *rate);

static inline double ddsl_stored(const ddsl_table *table, double line, double position) {
    return line >= 0 && position >= 0 ? table->value[(ptrdiff_t)line * table->stride + (ptrdiff_t)position]
                                      : -INFINITY;
}

/* A row: a helper's values or slopes, on one line, at the nodes of the block that a kernel is working on. */
static inline const double *ddsl_shared_row(const ddsl_call *call, const ddsl_table *table,
                                            const double *entries, double line) {
    return entries + (ptrdiff_t)line * table->stride + call->offset;
}

/* A weighted sum of rows. They are added several at a time, so `total` is complete only after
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
