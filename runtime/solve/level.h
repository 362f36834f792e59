/* One period's tables on one set of grids, and the sweeps that fill them. */
#ifndef DDSL_SOLVE_LEVEL_H
#define DDSL_SOLVE_LEVEL_H

#include "fixpoint/fixpoint.h"
#include "solve/fill.h"
#include "solve/storage.h"

typedef struct {
    ddsl_solver *solver;
    int t;
    ddsl_team *team;
    bool with_values;

    ddsl_scales scales; /* of a stationary level, once it is open */

    int sweeps;
    const ddsl_job *failed; /* after a sweep that did */

    /* Laid out like a stationary period's iterate, and added to each draft. May be NULL. */
    double *shift;
    bool aims; /* the next sweep lands on `shift`, and leaves there what it had to add */
} ddsl_level;

static inline ddsl_job *ddsl_jobs_of(const ddsl_level *level) {
    return level->solver->storage->jobs[level->t];
}

static inline int ddsl_job_count(const ddsl_level *level) {
    return level->solver->periods[level->t].era->table_count;
}

/* Fills each table once. False after a fault. */
bool ddsl_sweep_level(ddsl_level *level, int next_kind);
/* A sweep of a stationary level, in the form that ddsl_fixed_point takes. */
bool ddsl_sweep_again(void *level, bool edited);

/* After a stationary level's first sweep, gives each table of its iterate a scale. False when out of memory.
 */
bool ddsl_open_scales(ddsl_level *level);
void ddsl_close_scales(ddsl_level *level);

/* A stationary level's iterate, with the model's tolerance and its limit on sweeps. */
ddsl_fixed_point ddsl_fixed_point_of(ddsl_level *level);

#endif
