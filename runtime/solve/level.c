#include "solve/level.h"

#include "maths/maths.h"

#include <stdlib.h>

static bool is_needed(const ddsl_job *job) {
    if (job->plan->kind != DDSL_VALUE_TABLE)
        return true;
    return (job->with_values ? job->plan->fill : job->plan->fill_slopes)[job->next_kind] != NULL;
}

DDSL_CLONES static void add_shift(ptrdiff_t count, const double *shift, double *restrict draft) {
    for (ptrdiff_t i = 0; i < count; i++)
        draft[i] += shift[i];
}

static void shift_draft(const ddsl_level *level, const ddsl_job *job, double *draft) {
    double *shift = level->shift + (draft - level->solver->storage->iterate);
    ptrdiff_t count = job->table->line_count * job->node_count;
    for (ptrdiff_t i = 0; level->aims && i < count; i++)
        shift[i] = isfinite(shift[i] - draft[i]) ? shift[i] - draft[i] : 0;
    add_shift(count, shift, draft);
}

static bool fill_table(ddsl_level *level, ddsl_job *job) {
    ddsl_fill_table(level->team, job);
    if (job->fault.kind || job->plan->helper || !job->period->stationary)
        return !job->fault.kind;
    if (level->shift && level->with_values)
        shift_draft(level, job, job->values);
    if (level->shift && job->plan->smooth)
        shift_draft(level, job, job->companions);
    ddsl_publish_table(level->team, job);
    return !job->fault.kind;
}

bool ddsl_sweep_level(ddsl_level *level, int next_kind) {
    ddsl_job *jobs = ddsl_jobs_of(level);
    for (ddsl_job *job = jobs; job < jobs + ddsl_job_count(level); job++) {
        job->next_kind = next_kind;
        job->with_values = level->with_values;
        job->is_correction = level->shift != NULL;
        job->has_earlier_sweep = level->sweeps > 0 && next_kind == job->period->next_kind;
        if (is_needed(job) && !fill_table(level, job)) {
            level->failed = job;
            break;
        }
        level->failed = NULL;
    }
    level->sweeps++;
    level->aims = false;
    return !level->failed;
}

bool ddsl_sweep_again(void *level, bool edited) {
    ddsl_level *own = level;
    ddsl_job *jobs = ddsl_jobs_of(own);
    for (ddsl_job *job = jobs; edited && job < jobs + ddsl_job_count(own); job++) {
        if (job->plan->helper)
            continue;
        ddsl_publish_table(own->team, job);
        if (job->fault.kind) {
            own->failed = job;
            return false;
        }
    }
    return ddsl_sweep_level(own, 0);
}

bool ddsl_open_scales(ddsl_level *level) {
    const ddsl_job *jobs = ddsl_jobs_of(level);
    const double *x = ddsl_fixed_point_of(level).x;
    ddsl_scales *scales = &level->scales;
    *scales = (ddsl_scales){calloc(2 * (size_t)ddsl_job_count(level) + 1, sizeof *scales->of), 0};
    if (!scales->of)
        return false;
    for (int of_policies = !level->with_values; of_policies < 2; of_policies++)
        for (const ddsl_job *job = jobs; job < jobs + ddsl_job_count(level); job++)
            if (!job->plan->helper && (!of_policies || job->plan->kind == DDSL_EGM_TABLE))
                scales->of[scales->count++].end = (size_t)((of_policies ? job->companions : job->values) - x +
                                                           job->table->line_count * job->node_count);
    ddsl_measure_scales(*scales, x, 1);
    return true;
}

void ddsl_close_scales(ddsl_level *level) {
    free(level->scales.of);
    level->scales = (ddsl_scales){0};
}

ddsl_fixed_point ddsl_fixed_point_of(ddsl_level *level) {
    const ddsl_storage *storage = level->solver->storage;
    size_t skipped = level->with_values ? 0 : storage->value_count;
    return (ddsl_fixed_point){
        .x = storage->iterate + skipped,
        .value_count = storage->value_count - skipped,
        .policy_count = storage->control_count,
        .count = ddsl_iterate_count(storage) - skipped,
        .scales = level->scales,
        .sweep = ddsl_sweep_again,
        .context = level,
        .tol = level->solver->settings.tol,
        .largest_cycle = 0.01,
        .max_sweeps = (int)fmin(level->solver->settings.max_iter, 1e9),
    };
}
