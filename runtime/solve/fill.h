/* Fills tables, with threads where they pay. No result depends on which thread does what. */
#ifndef DDSL_SOLVE_FILL_H
#define DDSL_SOLVE_FILL_H

#include "solve/job.h"

typedef struct {
    ddsl_worker *workers;
    int threads;
    int rest, next_rest; /* fills to do alone, after sharing one did not pay */
} ddsl_team;

/* Each leaves its first fault, if any, in the job. A stationary table may read itself, so its fill only makes
 * the draft. */
void ddsl_fill_table(ddsl_team *team, ddsl_job *job);
void ddsl_publish_table(ddsl_team *team, ddsl_job *job);

#endif
