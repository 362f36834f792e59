/* Solves one row of a sweep. */
#ifndef DDSL_SWEEP_ROW_H
#define DDSL_SWEEP_ROW_H

#include "sweep/journal.h"

/* Each row gets a new solver and a cold start, so its result depends on no other row, thread or rank. The
 * caller frees the record's text, which is NULL when out of memory. */
ddsl_row_record ddsl_solve_row(const ddsl_sweep *sweep, int row, int threads);

#endif
