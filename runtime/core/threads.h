/* Shares numbered tasks among threads, and takes in their results in order, so that the number of threads
 * never changes a sum or which fault is reported. */
#ifndef DDSL_FORWARD_TEAM_H
#define DDSL_FORWARD_TEAM_H

#include "core/core.h"

#include <stdint.h>

typedef struct {
    int64_t task_count;
    int threads;
    void (*work)(void *context, int thread, int64_t task);
    /* Runs on the same thread, for one task at a time. A failure cancels the later tasks. */
    ddsl_status (*collect)(void *context, int thread, int64_t task);
    void *context;
} ddsl_tasks;

ddsl_status ddsl_run_tasks(const ddsl_tasks *job);

static inline int64_t ddsl_tasks_for(int64_t items, int per_task) {
    return (items + per_task - 1) / per_task;
}

static inline int ddsl_items_of_task(int64_t items, int per_task, int64_t task) {
    return items - task * per_task < per_task ? (int)(items - task * per_task) : per_task;
}

static inline void ddsl_show_progress(const ddsl_options *options, const char *what, double fraction) {
    if (options->progress)
        options->progress(options->context, what, fraction);
}

#endif
