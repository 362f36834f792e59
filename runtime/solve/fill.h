/* Fills tables, with threads where they pay. No result depends on which thread does what. */
#ifndef DDSL_SOLVE_FILL_H
#define DDSL_SOLVE_FILL_H

#include "solve/job.h"

/* Work that was found far too small to share, and how many more times that is taken on trust. */
typedef struct {
    const ddsl_table_plan *plan;
    int next_kind, phases, node_count, turns;
} ddsl_small_work;

enum { DDSL_SMALL_WORKS = 16 };

typedef struct {
    ddsl_worker *workers;
    int threads;
    int rest, next_rest; /* fills to do alone, after sharing one did not pay */
    ddsl_small_work small[DDSL_SMALL_WORKS];
    unsigned small_count; /* ever noted */
} ddsl_team;

/* Each leaves its first fault, if any, in the job. A stationary table may read itself, so its fill only makes
 * the draft. */
void ddsl_fill_table(ddsl_team *team, ddsl_job *job);
void ddsl_publish_table(ddsl_team *team, ddsl_job *job);

#endif
