/* The endogenous grid method (EGM) of Carroll (2006), with the upper envelope of DC-EGM (Iskhakov, Jorgensen,
 * Rust and Schjerning, 2017). Each line of a table solves
 *
 *     V(cash) = max_c u(c) + W(a),    a = cash - spending(c),
 *
 * where u is the reward and W the continuation value. It meets the files of this folder in this order:
 *
 *     euler.c              c(a) from the Euler equation, at each node of the grid of a
 *     discontinuities.c    more nodes where W jumps or becomes -inf
 *     endogenous_grid.c    the nodes and the constrained choices as one list of candidates
 *     fit.c                a piece (ddsl_pieces) between each two candidates, at cash = a + spending(c)
 *     upper_envelope.c     the best piece where several cover the same cash
 *
 * pieces.c calls the last three, and adds the piece that extrapolates. */
#ifndef DDSL_SOLVE_EGM_EGM_H
#define DDSL_SOLVE_EGM_EGM_H

#include "grids/grids.h"
#include "solve/solve.h"

enum { DDSL_MAX_EGM_KINKS = 2 * DDSL_MAX_CONTROLS };

typedef struct {
    double least_control, greatest_control, least_a, greatest_a;
    double kinks[DDSL_MAX_EGM_KINKS]; /* each c at which a control meets a bound */
} ddsl_egm_limits;

ddsl_egm_limits ddsl_egm_limits_of(ddsl_line *line);
/* The control and W at n <= DDSL_BLOCK values of `a`, which need not be nodes. */
void ddsl_egm_evaluate(ddsl_line *line, int n, const double *a, double *control, double *value);

typedef enum {
    DDSL_PLAIN_NODE,
    DDSL_NODE_BEFORE_JUMP, /* W jumps just above it */
    DDSL_LIMIT_NODE,       /* a natural borrowing limit: W is -inf, and the control is at its least */
} ddsl_node_kind;

/* A value of `a` between the nodes of the grid. */
typedef struct ddsl_inserted_node {
    int before; /* the first grid node above it */
    ddsl_node_kind kind;
    double a, control, value;
} ddsl_inserted_node;

/* The members of ddsl_egm_method that pieces.c does not define. */
void ddsl_egm_compute(ddsl_line *line, int first, int n);
/* Compares the control from the Euler equation at each `a` with the stored control at the same cash. */
double ddsl_egm_euler_error(ddsl_line *line, int n, const double *a);
void ddsl_egm_place_inserted_nodes(ddsl_layout *layout, ddsl_fill *fill);
void ddsl_egm_find_discontinuities(ddsl_line *line);

/* All candidate choices (a, c, W(a)), in the order of `a`. Where a limit on `a` binds, several have one `a`.
 */
typedef struct {
    int count, capacity;
    double *a, *control, *value;
    bool ends_at_limit; /* no greater cash is feasible, so the last segment is not extrapolated */

    /* Two shortcuts, which the caller allows and must then verify. The last `uncopied` nodes of the grid of
     * `a` are candidates too, but are left in the buffer unexamined. And collinear nodes are merged into one
     * segment, as if W were smooth there: `merged_at` lists where those segments begin. */
    bool takes_shortcuts;
    int uncopied, merged_count, *merged_at;
} ddsl_endogenous_grid;

void ddsl_build_endogenous_grid(ddsl_line *line, const ddsl_egm_limits *limits, ddsl_endogenous_grid *grid);

/* Consecutive nodes of an endogenous grid. */
typedef struct {
    int count;
    const double *a, *control;
    const double *bounded_spending;          /* cash - a */
    const double *spending, *reward, *value; /* as if c had no bounds. `value` is NULL for policies only. */
} ddsl_egm_nodes;

typedef struct {
    bool is_irregular; /* a node after the first has an unbounded control, or a value that is not finite */
    bool cash_falls;
} ddsl_egm_fit_report;

/* Node j starts piece j. The last piece gets only its start and its control. */
ddsl_egm_fit_report ddsl_egm_fit(const ddsl_egm_nodes *nodes, const ddsl_pieces *pieces);

typedef struct {
    int node_count;
    const double *a;      /* of each node: never falling */
    ddsl_pieces segments; /* segment j joins nodes j and j + 1, and `start` is the cash of every node */

    /* The reward and the marginal value of cash, for two controls. */
    void (*reward)(void *context, const double *control, double *reward, double *marginal);
    void *context;
} ddsl_candidates;

/* Whether cash falls from any node to the next by more than rounding. */
bool ddsl_has_folds(int node_count, const double *cash);
/* Moves the starts so that they rise, and so that each dominated segment has no width. Returns the node at
 * which the envelope ends, or 0 if cash rises over no segment. `scratch` holds 2*node_count numbers. */
int ddsl_upper_envelope(const ddsl_candidates *candidates, double *scratch);

#endif
