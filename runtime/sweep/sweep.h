/* One solve, with moments, for each row of a table of parameter values. */
#ifndef DDSL_SWEEP_SWEEP_H
#define DDSL_SWEEP_SWEEP_H

#include "ddsl/api.h"
#include "ddsl/ranks.h"

#include <stdio.h>

typedef struct {
    char *name;
    bool is_remark; /* it names the rows, and sets nothing */
} ddsl_sweep_column;

typedef struct {
    int width, row_count;
    ddsl_sweep_column *columns;
    char **cells;  /* row by row, as ddsl_set reads them. An empty one sets nothing. */
    char **faults; /* for each row: why it cannot be read, or NULL */
} ddsl_sweep_table;

static inline char **ddsl_sweep_cells(const ddsl_sweep_table *table, int row) {
    return table->cells + (size_t)row * (size_t)table->width;
}

typedef struct {
    ddsl_solver *solver; /* calibrated, with what is set for every row. It takes the sweep's messages. */
    ddsl_options options;
    ddsl_population population;
    ddsl_sweep_table table;
    const char *folder;
    int assignment_count;
    const char *const *assignments; /* of --set */
    bool restart, retry;
    const ddsl_ranks *ranks;
    FILE *notes; /* is told what was resumed */

    /* Results */
    char *summary; /* the text of rows.csv, or NULL. The caller frees it. */
    bool speaks;   /* whether it falls to this rank to tell of a failure */
} ddsl_sweep;

/* Every rank calls it, with the `status` of its preparations. Where rows failed, it fails as the worst did,
 * after all is written. */
ddsl_status ddsl_run_sweep(ddsl_sweep *sweep, ddsl_status status);

#endif
