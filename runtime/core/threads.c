/* Runs numbered tasks on OpenMP's threads, or in turn on the calling thread. No other file starts threads. */
#include "core/core.h"

#ifdef _OPENMP
#include <omp.h>
#endif

int ddsl_thread_count(const ddsl_options *options) {
#ifdef _OPENMP
    return options->threads > 0 ? options->threads : omp_get_max_threads();
#else
    (void)options;
    return 1;
#endif
}

static ddsl_status run_tasks_in_turn(const ddsl_tasks *tasks) {
    ddsl_status status = DDSL_OK;
    for (int64_t task = 0; task < tasks->task_count && status == DDSL_OK; task++) {
        tasks->work(tasks->context, 0, task);
        status = tasks->collect ? tasks->collect(tasks->context, 0, task) : DDSL_OK;
    }
    return status;
}

ddsl_status ddsl_run_tasks(const ddsl_tasks *tasks) {
#ifdef _OPENMP
    /* Fewer than four tasks are done before another thread wakes. */
    if (tasks->threads > 1 && tasks->task_count >= 4) {
        _Atomic ddsl_status status = DDSL_OK;
#pragma omp parallel for ordered schedule(static, 1) num_threads(tasks->threads)
        for (int64_t task = 0; task < tasks->task_count; task++) {
            if (status == DDSL_OK)
                tasks->work(tasks->context, omp_get_thread_num(), task);
#pragma omp ordered
            if (status == DDSL_OK)
                status = tasks->collect(tasks->context, omp_get_thread_num(), task);
        }
        return status;
    }
#endif
    return run_tasks_in_turn(tasks);
}

ddsl_status ddsl_run_tasks_unordered(const ddsl_tasks *tasks) {
#ifdef _OPENMP
    if (tasks->threads > 1 && tasks->task_count > 1) {
        _Atomic ddsl_status status = DDSL_OK;
#pragma omp parallel for num_threads(tasks->threads)                                                         \
    schedule(dynamic, tasks->collect ? 1 : 1 + tasks->task_count / 16 / tasks->threads)
        for (int64_t task = 0; task < tasks->task_count; task++) {
            if (status == DDSL_OK)
                tasks->work(tasks->context, omp_get_thread_num(), task);
            if (tasks->collect) {
#pragma omp critical(ddsl_collect)
                if (status == DDSL_OK)
                    status = tasks->collect(tasks->context, omp_get_thread_num(), task);
            }
        }
        return status;
    }
#endif
    return run_tasks_in_turn(tasks);
}
