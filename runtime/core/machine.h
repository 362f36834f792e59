/* What the runtime asks of the machine: threads, the time, and large memory. */
#ifndef DDSL_CORE_MACHINE_H
#define DDSL_CORE_MACHINE_H

#include "ddsl/solver.h"

/* How many threads the options ask for. Always 1 without OpenMP. */
int ddsl_team_size(const ddsl_options *options);

/* On a clock that never goes back. */
double ddsl_seconds_now(void);

/* Memory that will all be written soon, aligned to a cache line. NULL when there is none. Release it with
 * free. */
void *ddsl_allocate_large(size_t bytes);

#endif
