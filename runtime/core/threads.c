#include "core/threads.h"

#ifdef _OPENMP
#include <omp.h>

static ddsl_status run_job_on_threads(const ddsl_tasks *job) {
    int status = DDSL_OK;
#pragma omp parallel for ordered schedule(static, 1) num_threads(job->threads)
    for (int64_t task = 0; task < job->task_count; task++) {
        int so_far;
#pragma omp atomic read
        so_far = status;
        if (so_far == DDSL_OK)
            job->work(job->context, omp_get_thread_num(), task);
#pragma omp ordered
        if (status == DDSL_OK) {
            so_far = (int)job->collect(job->context, omp_get_thread_num(), task);
#pragma omp atomic write
            status = so_far;
        }
    }
    return (ddsl_status)status;
}
#endif

ddsl_status ddsl_run_tasks(const ddsl_tasks *job) {
#ifdef _OPENMP
    /* Fewer tasks are done before a thread wakes. */
    if (job->threads > 1 && job->task_count >= 4)
        return run_job_on_threads(job);
#endif
    ddsl_status status = DDSL_OK;
    for (int64_t task = 0; task < job->task_count && status == DDSL_OK; task++) {
        job->work(job->context, 0, task);
        status = job->collect(job->context, 0, task);
    }
    return status;
}
