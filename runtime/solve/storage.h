/* The memory of a solution, laid out once for each calibration. */
#ifndef DDSL_SOLVE_STORAGE_H
#define DDSL_SOLVE_STORAGE_H

#include "core/core.h"
#include "solve/job.h"

typedef struct ddsl_storage {
    ddsl_job **jobs; /* for each period, one for each table */
    void *memory;
    size_t stored_bytes, scratch_bytes;

    /* The drafts of the stationary period: all values, then the EGM controls, then the slopes. */
    double *iterate;
    size_t value_count, control_count, slope_count;

    ddsl_worker *workers;
    int worker_count;
    bool needs_memos;
} ddsl_storage;

static inline size_t ddsl_iterate_count(const ddsl_storage *storage) {
    return storage->value_count + storage->control_count + storage->slope_count;
}

/* Lays out the tables unless that is done, and makes sure of `threads` workers. */
ddsl_status ddsl_prepare_storage(ddsl_solver *solver, int threads);

#endif
