/* Runs numbered tasks on threads. This is the runtime's only use of OpenMP's threads. */
#ifndef DDSL_CORE_THREADS_H
#define DDSL_CORE_THREADS_H

#include "core/core.h"

#include <stdint.h>

typedef struct {
    int64_t task_count;
    int threads;
    /* `thread` is below `threads`, and no two tasks run at once with the same one. */
    void (*work)(void *context, int thread, int64_t task);
    /* Follows a task's `work` on its thread, for one task at a time. A failure cancels the tasks that have
     * not been collected yet. */
    ddsl_status (*collect)(void *context, int thread, int64_t task);
    void *context;
} ddsl_tasks;

/* Collects in the order of the tasks, so that the number of threads changes no sum and no reported error. */
ddsl_status ddsl_run_tasks(const ddsl_tasks *tasks);
/* For tasks of uneven length: an idle thread takes the next task, and each is collected when it ends.
 * `collect` may be NULL, and then a thread takes several neighbouring tasks at a time. */
ddsl_status ddsl_run_tasks_unordered(const ddsl_tasks *tasks);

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
