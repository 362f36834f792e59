/* A model as a library. ddsl/solver.h creates, sets, solves and destroys a solver. This header reads its
 * solution.
 *
 * Nothing here prints, exits or has global state, so solvers may work on different threads at once. One
 * solver serves one thread at a time. After a failure, ddsl_error says why. */
#ifndef DDSL_API_H
#define DDSL_API_H

#include <math.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#include "ddsl/solver.h"

#pragma GCC visibility push(default)

/* The version rises when a struct here or in ddsl/solver.h changes. */
enum { DDSL_API_VERSION = 1 };

/* As ddsl_set. A list has one column, and is a schedule where the model has a number. */
ddsl_status ddsl_set_number(ddsl_solver *solver, const char *name, double number);
ddsl_status ddsl_set_array(ddsl_solver *solver, const char *name, int rows, int columns,
                           const double *entries);

typedef struct {
    const char *name;
    const double *at; /* one for each row: NaN where it does not apply */
    int label_count;  /* if not 0, the entries are positions in `labels` */
    const char *const *labels;
} ddsl_frame_column;

/* Named columns of equal length. A result owns all its memory and outlives its solver. It is empty after a
 * failure. */
typedef struct {
    int64_t row_count;
    int column_count;
    const ddsl_frame_column *columns;
    int axis_count; /* on a grid, the first columns are the states, and the last of them runs fastest */
    const int64_t *shape;
} ddsl_frame;

/* NULL where there is no such column. */
const double *ddsl_frame_numbers(const ddsl_frame *frame, const char *name);
void ddsl_free_frame(ddsl_frame *frame);

/* The four functions below need a solve since the last change, and replace the solver's warnings by their
 * own. `stage` may be NULL where there is only one. */

/* V, the controls and the probabilities at `points`, which has a column for each decision state. */
ddsl_status ddsl_solution_at(ddsl_solver *solver, const ddsl_options *options, int period, const char *stage,
                             const ddsl_frame *points, ddsl_frame *result);
/* The decision states at each node of their grids, and then the columns of ddsl_solution_at. */
ddsl_status ddsl_solution_on_grid(ddsl_solver *solver, const ddsl_options *options, int period,
                                  const char *stage, ddsl_frame *result);

typedef struct {
    int64_t agents; /* to simulate. 0: move the whole distribution, without sampling. */
    uint64_t seed;
    int periods; /* 0: the horizon, or 100 periods into a stationary tail; 1 for a stationary distribution */
    bool continuous; /* draw each shock from its continuous distribution, not its quadrature nodes */
    bool nodes;      /* unless `continuous`: use the nodes also for a shock that decides a hard choice */
} ddsl_population;

/* The columns are period, stage, variable, mass, mean and sd. */
ddsl_status ddsl_moments(ddsl_solver *solver, const ddsl_options *options, const ddsl_population *population,
                         ddsl_frame *result);
/* A row for each visit to the stage: agent (or mass, without sampling), period, and its variables. */
ddsl_status ddsl_panel(ddsl_solver *solver, const ddsl_options *options, const ddsl_population *population,
                       const char *stage, ddsl_frame *result);

#pragma GCC visibility pop

#ifdef __cplusplus
}
#endif

#endif
