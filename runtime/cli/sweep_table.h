/* The rows of a CSV file as the parameter values of a sweep. */
#ifndef DDSL_CLI_SWEEP_TABLE_H
#define DDSL_CLI_SWEEP_TABLE_H

#include "sweep/sweep.h"

/* Needs a calibration. A fault in the header is an error, and one in a cell is only its row's. The table
 * needs to be freed also after a failure. */
ddsl_status ddsl_read_sweep_table(ddsl_solver *solver, const char *path, ddsl_sweep_table *table);
void ddsl_free_sweep_table(ddsl_sweep_table *table);

#endif
