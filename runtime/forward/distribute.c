/* The distribution of agents in each period, by the non-stochastic simulation of Young (2010).
 *
 * Mass stays at exact points while those are few, and only then goes into a histogram on the grids, since
 * each lottery adds a little variance. */
#include "forward/internal.h"

#include <stdlib.h>
#include <string.h>

/* The most mass points that wait at a stage, and the size to which a histogram is refined. */
enum { POINTS_BETWEEN_PERIODS = 1 << 15, POINTS_WITHIN_PERIOD = 1 << 21, REFINED_HISTOGRAM_NODES = 1 << 13 };

/* The mass that waits at one stage. */
typedef struct {
    ddsl_rows points;
    ddsl_tensor_grid grid;
    double *histogram; /* NULL until there are too many mass points */
} stage_mass;

typedef struct {
    ddsl_sim_context sim;
    stage_mass *stages; /* for each stage of an even period, and then of an odd one */
    int t, stage;
    ddsl_given_draw drawn; /* the Markov draw that those who begin period 0 have made already */
} distribution_run;

static stage_mass *waiting_at(const distribution_run *run, int t, int stage) {
    return &run->stages[t % 2 * run->sim.stats->most.stages + stage];
}

static ddsl_status bin_points(const distribution_run *run, stage_mass *waiting, const ddsl_stage *stage,
                              const ddsl_rows *points) {
    for (size_t i = 0; i < points->count; i++) {
        const double *point = ddsl_row(points, i);
        if (!ddsl_add_to_histogram(&waiting->grid, point + DDSL_POINT_FIELDS, point[DDSL_POINT_MASS],
                                   waiting->histogram))
            return ddsl_fail_off_grid(run->sim.solver, stage);
    }
    return DDSL_OK;
}

/* On finite grids a histogram is exact, so it is used as soon as it has fewer entries. */
static bool exceeds_finite_grids(const ddsl_period *period, const ddsl_stage *stage, size_t points) {
    double nodes = 1;
    for (const ddsl_slot *slot = stage->slots; slot < stage->slots + stage->arrival_count; slot++)
        nodes *= slot->finite && !slot->idle ? (double)ddsl_grid_of(period, slot)->size : INFINITY;
    return (double)points > nodes;
}

static ddsl_status add_waiting_points(const distribution_run *run, int t, int position,
                                      const ddsl_rows *points, size_t limit) {
    if (points->count == 0 || t >= run->sim.spec->periods)
        return DDSL_OK;
    const ddsl_period *period = ddsl_period_of_age(run->sim.solver, t);
    const ddsl_stage *stage = &period->era->stages[position];
    stage_mass *waiting = waiting_at(run, t, position);
    size_t count = waiting->points.count + points->count;
    if (waiting->histogram)
        return bin_points(run, waiting, stage, points);
    double *added = ddsl_add_rows(&waiting->points, points->width, points->count);
    if (!added)
        return ddsl_out_of_memory(run->sim.solver);
    memcpy(added, points->at, sizeof(double) * points->count * (size_t)points->width);
    /* An interim state holds an outcome in place of a field, and so lies on no grid. */
    bool has_drawn = t == 0 && run->drawn.step == &stage->steps[stage->markov_step];
    if (has_drawn || (count <= limit && !exceeds_finite_grids(period, stage, count)))
        return DDSL_OK;
    ddsl_status status = ddsl_open_tensor_grid(run->sim.solver, &waiting->grid, period, stage->slots,
                                               stage->arrival_count, DDSL_MAX_HISTOGRAM_NODES);
    if (status == DDSL_OK && run->sim.propagators->mode.continuous)
        status = ddsl_refine_tensor_grid(run->sim.solver, &waiting->grid, REFINED_HISTOGRAM_NODES);
    if (status != DDSL_OK)
        return status;
    ddsl_warn_of_thinning(run->sim.solver, &waiting->grid, stage);
    waiting->histogram = calloc((size_t)waiting->grid.count, sizeof(double));
    status = waiting->histogram ? bin_points(run, waiting, stage, &waiting->points)
                                : ddsl_out_of_memory(run->sim.solver);
    waiting->points.count = 0;
    return status;
}

static void free_histogram(stage_mass *waiting) {
    ddsl_close_tensor_grid(&waiting->grid);
    free(waiting->histogram);
    waiting->histogram = NULL;
}

static ddsl_status collect_propagator(const distribution_run *run, ddsl_propagator *propagator) {
    ddsl_status status = ddsl_report_propagator(propagator);
    for (int s = 0; s < run->sim.stats->most.stages && status == DDSL_OK; s++) {
        status = add_waiting_points(run, run->t, s, &propagator->now[s], POINTS_WITHIN_PERIOD);
        if (status == DDSL_OK)
            status = add_waiting_points(run, run->t + 1, s, &propagator->next[s], POINTS_BETWEEN_PERIODS);
        propagator->now[s].count = propagator->next[s].count = 0;
    }
    if (status == DDSL_OK && run->sim.spec->take_records)
        status = run->sim.spec->take_records(run->sim.spec->context, &propagator->records);
    propagator->records.count = 0;
    ddsl_merge_statistics(run->sim.stats, &propagator->stats, run->t);
    return status;
}

static void propagate_batch(void *context, int thread, int64_t task) {
    const distribution_run *run = context;
    const ddsl_rows *points = &waiting_at(run, run->t, run->stage)->points;
    ddsl_propagator *propagator = &run->sim.propagators[thread];
    propagator->first_period = run->t;
    propagator->runner.given = run->t == 0 ? run->drawn : (ddsl_given_draw){0};
    propagator->runner.qmc.index = task * DDSL_BLOCK;
    ddsl_propagate_stage(propagator, run->t, run->stage, points, (size_t)task * DDSL_BLOCK,
                         (size_t)ddsl_items_of_task((int64_t)points->count, DDSL_BLOCK, task));
}

static ddsl_status collect_batch(void *context, int thread, int64_t task) {
    (void)task;
    const distribution_run *run = context;
    ddsl_show_progress(run->sim.options, "distribution", (double)run->t / run->sim.spec->periods);
    return collect_propagator(run, &run->sim.propagators[thread]);
}

static ddsl_status distribute_stage(distribution_run *run) {
    stage_mass *waiting = waiting_at(run, run->t, run->stage);
    if (waiting->histogram && !ddsl_points_of_histogram(&waiting->grid, waiting->histogram, &waiting->points))
        return ddsl_out_of_memory(run->sim.solver);
    free_histogram(waiting);
    ddsl_status status =
        ddsl_run_tasks(&(ddsl_tasks){ddsl_tasks_for((int64_t)waiting->points.count, DDSL_BLOCK),
                                     run->sim.threads, propagate_batch, collect_batch, run});
    waiting->points.count = 0;
    return status;
}

static ddsl_status start_distribution(distribution_run *run) {
    const ddsl_sim_spec *spec = run->sim.spec;
    ddsl_status status = DDSL_OK;
    if (spec->start == DDSL_FROM_INITIAL)
        ddsl_propagate_newborns(run->sim.propagators, 0, 1);
    else if (!spec->stationary)
        status =
            ddsl_find_stationary(run->sim.solver, run->sim.options, run->sim.propagators->mode.continuous,
                                 run->sim.propagators->now, spec->take_records ? NULL : &run->drawn);
    for (int s = 0; spec->stationary && s < run->sim.stats->most.stages && status == DDSL_OK; s++)
        status = add_waiting_points(run, 0, s, &spec->stationary[s], POINTS_WITHIN_PERIOD);
    return status == DDSL_OK ? collect_propagator(run, run->sim.propagators) : status;
}

static ddsl_status distribute_periods(distribution_run *run) {
    ddsl_status status = start_distribution(run);
    for (run->t = 0; run->t < run->sim.spec->periods; run->t++)
        for (run->stage = 0; run->stage < run->sim.stats->most.stages && status == DDSL_OK; run->stage++)
            status = distribute_stage(run);
    return status;
}

ddsl_status ddsl_distribute(ddsl_solver *solver, const ddsl_options *options, const ddsl_sim_spec *spec,
                            ddsl_statistics *stats) {
    distribution_run run = {.sim = {.solver = solver, .options = options, .spec = spec, .stats = stats}};
    if (!ddsl_open_sim_context(&run.sim, false))
        return ddsl_out_of_memory(solver);
    run.stages = calloc(2 * (size_t)stats->most.stages, sizeof(stage_mass));
    ddsl_status status = run.stages ? distribute_periods(&run) : ddsl_out_of_memory(solver);
    for (int p = 0; run.stages && p < 2 * stats->most.stages; p++) {
        free_histogram(&run.stages[p]);
        free(run.stages[p].points.at);
    }
    free(run.stages);
    ddsl_close_propagators(run.sim.propagators, run.sim.threads);
    return status;
}
