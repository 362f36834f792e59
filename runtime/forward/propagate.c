/* Moves mass points from stage to stage, and accumulates their statistics and records on the way. Simulation,
 * the distribution and the transition matrix all use this, with one propagator for each thread. */
#include "forward/internal.h"
#include "maths/maths.h"

#include <stdio.h>
#include <stdlib.h>

/* Tables of rows */

double *ddsl_add_rows(ddsl_rows *rows, int width, size_t n) {
    size_t needed = (rows->count + n) * (size_t)width;
    if (needed > rows->capacity || !rows->at) {
        size_t capacity = needed + needed / 2 + 64;
        double *at = realloc(rows->at, sizeof(double) * capacity);
        if (!at)
            return NULL;
        rows->at = at;
        rows->capacity = capacity;
    }
    rows->width = width;
    rows->count += n;
    return ddsl_row(rows, rows->count - n);
}

void ddsl_free_row_lists(ddsl_rows *lists, int count) {
    for (int i = 0; lists && i < count; i++)
        free(lists[i].at);
    free(lists);
}

/* The visitor */

static void record_agent_error(ddsl_propagator *propagator, ddsl_status status, const char *what,
                               const char *problem, const ddsl_agent_batch *batch, int i) {
    char place[280];
    if (propagator->status != DDSL_OK)
        return;
    ddsl_describe_agent(&propagator->runner, ddsl_model_of(propagator->solver), batch, i, place,
                        sizeof place);
    (void)snprintf(propagator->error, sizeof propagator->error, "%.30s %.50s in period %d, %s", what, problem,
                   propagator->t, place);
    propagator->status = status;
    propagator->where = propagator->runner.stage->where;
}

double *ddsl_propagator_rows(ddsl_propagator *propagator, ddsl_rows *rows, int width, size_t n) {
    double *added = ddsl_add_rows(rows, width, n);
    if (!added && propagator->status == DDSL_OK)
        propagator->status = DDSL_BAD_INPUT;
    return added;
}

ddsl_status ddsl_report_propagator(const ddsl_propagator *propagator) {
    if (propagator->status == DDSL_OK)
        return DDSL_OK;
    return propagator->error[0]
               ? ddsl_fail(propagator->solver, propagator->status, propagator->where, "%s", propagator->error)
               : ddsl_out_of_memory(propagator->solver);
}

static ddsl_stage_accumulator *current_accumulator(const ddsl_propagator *propagator) {
    return ddsl_stage_accumulator_at(&propagator->stats, propagator->t - propagator->first_period,
                                     propagator->stage);
}

static void drop_agent(ddsl_propagator *propagator, const ddsl_agent_batch *batch, int i, const char *what,
                       bool infeasible) {
    if (propagator->stage < 0 || (!infeasible && !propagator->mode.from_nodes))
        record_agent_error(propagator, DDSL_NUMERICAL_FAILURE, what, "is not a number", batch, i);
    if (propagator->stage < 0 || propagator->mode.builds_transition)
        return;
    current_accumulator(propagator)->infeasible += batch->mass[i];
    if (!propagator->stats.first_infeasible[0])
        ddsl_describe_agent(&propagator->runner, ddsl_model_of(propagator->solver), batch, i,
                            propagator->stats.first_infeasible, sizeof propagator->stats.first_infeasible);
}

static void drop_at_step(ddsl_stage_runner *runner, const ddsl_agent_batch *batch, int i, bool infeasible) {
    drop_agent(runner->visitor.context, batch, i, "a probability", infeasible);
}

/* The random stream depends only on the position of the draw in the model, so that calibrations have common
 * random numbers. */
static void draw_uniforms(ddsl_stage_runner *runner, const ddsl_step *step, int dimension,
                          const ddsl_agent_batch *batch, double *out) {
    const ddsl_propagator *propagator = runner->visitor.context;
    ddsl_extents most = propagator->stats.most;
    uint32_t place =
        (uint32_t)(propagator->stage + 1) * (uint32_t)most.steps + (uint32_t)(step - runner->stage->steps);
    ddsl_uniform_block(propagator->mode.seed, batch->n, (const uint64_t *)batch->id, (uint32_t)propagator->t,
                       place * (uint32_t)most.slots + (uint32_t)dimension, out);
}

static void measure_error(ddsl_propagator *propagator, ddsl_kernel *const kernels[2],
                          const ddsl_agent_batch *batch, int kind) {
    ddsl_kernel *kernel = kernels[propagator->runner.period->next_kind];
    double errors[DDSL_BLOCK];
    if (!kernel || !propagator->mode.measures_errors || propagator->stage < 0)
        return;
    ddsl_apply(&propagator->runner, kernel, batch, (double *[]){errors});
    ddsl_accumulate_errors(&current_accumulator(propagator)->errors[kind], batch->n, errors, batch->mass);
}

static void measure_euler_error(ddsl_stage_runner *runner, const ddsl_step *step,
                                const ddsl_agent_batch *batch, bool certain) {
    (void)certain;
    measure_error(runner->visitor.context, step->euler_error, batch, DDSL_EULER_ERROR);
}

static void accumulate_beyond_grid(ddsl_slot_accumulator *accumulator, const ddsl_period *period,
                                   const ddsl_slot *slot, const double *x, const ddsl_agent_batch *batch) {
    const ddsl_array *grid = ddsl_grid_of(period, slot);
    if (!grid || slot->finite || slot->idle)
        return;
    for (int i = 0; i < batch->n; i++) {
        int side = ddsl_side_of_grid(grid, x[i]);
        if (side != 0)
            accumulator->beyond[side > 0] += batch->mass[i];
    }
}

static bool has_real_control(const ddsl_stage *stage) {
    for (const ddsl_slot *slot = stage->slots; slot < stage->slots + stage->slot_count; slot++)
        if (slot->role == DDSL_CONTROL && !slot->finite && !slot->integer)
            return true;
    return false;
}

static void accumulate_visit(ddsl_propagator *propagator, const ddsl_agent_batch *batch) {
    const ddsl_stage *stage = propagator->runner.stage;
    ddsl_slot_accumulator *accumulators = ddsl_slot_accumulators_at(
        &propagator->stats, propagator->t - propagator->first_period, propagator->stage);
    /* The tails of a continuous shock leave any grid, which is harmless where no policy is interpolated. */
    bool grids_matter = !propagator->mode.continuous || has_real_control(stage);
    for (int s = 0; s < stage->slot_count; s++) {
        if (propagator->runner.filled[s] && ddsl_has_moments(&stage->slots[s]))
            ddsl_accumulate_values(&accumulators[s], batch->n, batch->slots[s], batch->mass);
        if (grids_matter && propagator->runner.filled[s] && stage->slots[s].role == DDSL_STATE)
            accumulate_beyond_grid(&accumulators[s], propagator->runner.period, &stage->slots[s],
                                   batch->slots[s], batch);
    }
}

static void record_visit(ddsl_propagator *propagator, const ddsl_step *step, const ddsl_agent_batch *batch) {
    int slots = propagator->stats.most.slots, width = DDSL_RECORD_SLOTS + slots;
    double *record = ddsl_propagator_rows(propagator, &propagator->records, width, (size_t)batch->n);
    for (int i = 0; record && i < batch->n; i++, record += width) {
        record[DDSL_RECORD_MASS] = batch->mass[i];
        record[DDSL_RECORD_AGENT] = (double)batch->id[i];
        record[DDSL_RECORD_PERIOD] = propagator->t;
        record[DDSL_RECORD_STAGE] = propagator->stage;
        record[DDSL_RECORD_BRANCH] = step->branch < 0 ? NAN : (double)step->branch;
        for (int s = 0; s < slots; s++)
            record[DDSL_RECORD_SLOTS + s] =
                s < propagator->runner.stage->slot_count && propagator->runner.filled[s] ? batch->slots[s][i]
                                                                                         : NAN;
    }
}

/* The states that `initial:` gives are the user's input, and so are checked. Later ones follow from feasible
 * choices. */
static void check_first_states(ddsl_propagator *propagator, const ddsl_agent_batch *batch) {
    double inside[DDSL_BLOCK];
    ddsl_apply(&propagator->runner, propagator->runner.stage->in_domain, batch, (double *[]){inside});
    for (int i = 0; i < batch->n; i++)
        if (inside[i] == 0)
            record_agent_error(propagator, DDSL_BAD_INPUT, "`initial:`", "puts agents outside the domain",
                               batch, i);
}

static bool block_is_finite(const double *x, int n) {
    int bad = 0;
    for (int i = 0; i < n; i++)
        bad |= !(fabs(x[i]) < INFINITY);
    return !bad;
}

/* Drops the agents whose controls or next arrival fields are not finite. */
static void drop_undefined(ddsl_propagator *propagator, ddsl_agent_batch *batch, const ddsl_stage *target) {
    const ddsl_stage *stage = propagator->runner.stage;
    int fields = target ? target->arrival_count : 0;
    for (int v = 0; v < stage->slot_count + fields; v++) {
        bool own = v < stage->slot_count;
        const ddsl_slot *slot = own ? &stage->slots[v] : &target->slots[v - stage->slot_count];
        const double *x = own ? batch->slots[v] : propagator->fields[v - stage->slot_count];
        if (slot->idle || (own && (slot->role != DDSL_CONTROL || !propagator->runner.filled[v])) ||
            block_is_finite(x, batch->n))
            continue;
        int kept = 0;
        for (int i = 0; i < batch->n; i++) {
            if (!isfinite(x[i])) {
                drop_agent(propagator, batch, i, slot->name,
                           ddsl_is_infeasible(&propagator->runner, batch, i));
                continue;
            }
            for (int s = 0; s < stage->slot_count; s++)
                batch->slots[s][kept] = batch->slots[s][i];
            for (int f = 0; f < fields; f++)
                propagator->fields[f][kept] = propagator->fields[f][i];
            batch->mass[kept] = batch->mass[i];
            batch->id[kept++] = batch->id[i];
        }
        batch->n = kept;
    }
}

static void append_points(ddsl_propagator *propagator, const ddsl_agent_batch *batch, int fields,
                          ddsl_rows *points) {
    int width = DDSL_POINT_FIELDS + fields;
    double *point = ddsl_propagator_rows(propagator, points, width, (size_t)batch->n);
    for (int i = 0; point && i < batch->n; i++, point += width) {
        point[DDSL_POINT_MASS] = batch->mass[i];
        point[DDSL_POINT_ID] = (double)batch->id[i];
        for (int f = 0; f < fields; f++)
            point[DDSL_POINT_FIELDS + f] = propagator->fields[f][i];
    }
}

static void leave_stage(ddsl_stage_runner *runner, const ddsl_step *step, ddsl_agent_batch *batch) {
    ddsl_propagator *propagator = runner->visitor.context;
    const ddsl_model *model = ddsl_model_of(propagator->solver);
    int kind = runner->period->next_kind;
    bool newborn = propagator->stage < 0, later = step->leaves_period && !newborn,
         has_statistics = !propagator->mode.builds_transition;
    int position = newborn ? model->entrance : step->target[kind];
    const ddsl_period *period = ddsl_period_of_age(propagator->solver, propagator->t + later);
    const ddsl_stage *target = position >= 0 && period ? &period->era->stages[position] : NULL;

    if (runner->stage->lacks_probabilities && !propagator->mode.from_nodes)
        record_agent_error(propagator, DDSL_BAD_INPUT, "the Bellman line",
                           "gives no probabilities of the branches", batch, 0);
    if (propagator->mode.checks_initial && propagator->t == 0 && propagator->stage == model->entrance)
        check_first_states(propagator, batch);
    if (target && target->arrival_count > 0)
        ddsl_apply(runner, step->kernel[kind], batch, propagator->fields);
    drop_undefined(propagator, batch, target);
    if (has_statistics && !newborn)
        accumulate_visit(propagator, batch);
    if (propagator->mode.keeps_records && !newborn)
        record_visit(propagator, step, batch);
    if (target)
        append_points(propagator, batch, target->arrival_count,
                      &(later ? propagator->next : propagator->now)[position]);
    else if (!has_statistics)
        append_points(propagator, batch, 0, &propagator->dead);
    for (int f = 0; has_statistics && target && f < target->arrival_count; f++)
        accumulate_beyond_grid(ddsl_slot_accumulators_at(&propagator->stats,
                                                         propagator->t + later - propagator->first_period,
                                                         position) +
                                   f,
                               period, &target->slots[f], propagator->fields[f], batch);
}

/* The propagator */

ddsl_propagator *ddsl_open_propagators(ddsl_solver *solver, int threads, ddsl_propagator_mode mode,
                                       int periods) {
    const ddsl_model *model = ddsl_model_of(solver);
    ddsl_extents most = ddsl_extents_of(model);
    ddsl_propagator *propagators = calloc((size_t)threads, sizeof(ddsl_propagator));
    for (int t = 0; propagators && t < threads; t++) {
        ddsl_propagator *propagator = &propagators[t];
        ddsl_visitor visitor = {.after_step = mode.measures_errors ? measure_euler_error : NULL,
                                .at_exit = leave_stage,
                                .drop = drop_at_step,
                                .uniforms = mode.sampled ? draw_uniforms : NULL,
                                .continuous = mode.continuous,
                                .context = propagator};
        propagator->solver = solver;
        propagator->mode = mode;
        propagator->now = calloc((size_t)most.stages, sizeof(ddsl_rows));
        propagator->next = calloc((size_t)most.stages, sizeof(ddsl_rows));
        propagator->fields = calloc((size_t)most.slots, sizeof(double *));
        propagator->field_numbers = calloc((size_t)most.slots * DDSL_BLOCK, sizeof(double));
        if (!ddsl_open_statistics(&propagator->stats, model, periods) ||
            !ddsl_open_runner(&propagator->runner, model, visitor) || !propagator->now || !propagator->next ||
            !propagator->fields || !propagator->field_numbers) {
            ddsl_close_propagators(propagators, threads);
            return NULL;
        }
        for (int f = 0; f < most.slots; f++)
            propagator->fields[f] = propagator->field_numbers + f * DDSL_BLOCK;
    }
    return propagators;
}

void ddsl_close_propagators(ddsl_propagator *propagators, int threads) {
    for (int t = 0; propagators && t < threads; t++) {
        ddsl_propagator *propagator = &propagators[t];
        ddsl_free_row_lists(propagator->now, propagator->stats.most.stages);
        ddsl_free_row_lists(propagator->next, propagator->stats.most.stages);
        ddsl_free_statistics(&propagator->stats);
        ddsl_close_runner(&propagator->runner);
        free((void *)propagator->fields);
        free(propagator->field_numbers);
        free(propagator->dead.at);
        free(propagator->records.at);
    }
    free(propagators);
}

/* Moves each finite field of the newborns onto its member, or fails if there is none. */
static void check_newborns(ddsl_propagator *propagator) {
    int entrance = ddsl_model_of(propagator->solver)->entrance;
    const ddsl_stage *stage = &propagator->runner.period->era->stages[entrance];
    const ddsl_rows *points = &propagator->now[entrance];
    for (int f = 0; f < stage->arrival_count; f++) {
        const ddsl_slot *slot = &stage->slots[f];
        const ddsl_array *members =
            slot->finite && !slot->idle ? ddsl_grid_of(propagator->runner.period, slot) : NULL;
        for (size_t i = 0; members && i < points->count && propagator->status == DDSL_OK; i++) {
            double *x = ddsl_row(points, i) + DDSL_POINT_FIELDS + f;
            int position = (int)ddsl_position(members, *x);
            if (position >= 0) {
                *x = members->at[position];
                continue;
            }
            (void)snprintf(propagator->error, sizeof propagator->error,
                           "`initial:` gives %.100s the value %g, which is not in its domain", slot->name,
                           *x);
            propagator->status = DDSL_BAD_INPUT;
            propagator->where = propagator->runner.stage->where;
        }
    }
}

void ddsl_propagate_newborns(ddsl_propagator *propagator, int64_t first_id, int count) {
    ddsl_agent_batch *batch = propagator->runner.start;
    propagator->t = 0;
    propagator->stage = -1;
    propagator->runner.qmc = (ddsl_qmc){0};
    ddsl_set_stage(&propagator->runner, ddsl_period_at(propagator->solver, 0),
                   ddsl_model_of(propagator->solver)->initial, false);
    for (int64_t task = 0; task < ddsl_tasks_for(count, DDSL_BLOCK); task++) {
        batch->n = ddsl_items_of_task(count, DDSL_BLOCK, task);
        for (int i = 0; i < batch->n; i++) {
            batch->mass[i] = 1;
            batch->id[i] = first_id + task * DDSL_BLOCK + i;
        }
        ddsl_run_stage(&propagator->runner, 0);
    }
    check_newborns(propagator);
}

void ddsl_propagate_stage(ddsl_propagator *propagator, int t, int stage, const ddsl_rows *points,
                          size_t first, size_t count) {
    const ddsl_period *period = ddsl_period_of_age(propagator->solver, t);
    const ddsl_stage *current = &period->era->stages[stage];
    ddsl_agent_batch *batch = propagator->runner.start;
    propagator->t = t;
    propagator->stage = stage;
    /* Transitions have the same points in every period, so that their differences are free of noise. */
    int stream_period = propagator->mode.builds_transition ? 0 : t % 1000;
    propagator->runner.qmc.stream = 1 + stream_period * propagator->stats.most.stages + stage;
    ddsl_set_stage(&propagator->runner, period, current, false);
    for (int64_t task = 0; task < ddsl_tasks_for((int64_t)count, DDSL_BLOCK) && propagator->status == DDSL_OK;
         task++) {
        double mass = 0;
        batch->n = ddsl_items_of_task((int64_t)count, DDSL_BLOCK, task);
        for (int i = 0; i < batch->n; i++) {
            const double *point = ddsl_row(points, first + (size_t)(task * DDSL_BLOCK + i));
            mass += batch->mass[i] = point[DDSL_POINT_MASS];
            batch->id[i] = (int64_t)point[DDSL_POINT_ID];
            for (int f = 0; f < current->arrival_count; f++)
                batch->slots[f][i] = point[DDSL_POINT_FIELDS + f];
        }
        current_accumulator(propagator)->mass += mass;
        measure_error(propagator, current->bellman_residual, batch, DDSL_BELLMAN_RESIDUAL);
        ddsl_run_stage(&propagator->runner, 0);
    }
}

void ddsl_propagate_period(ddsl_propagator *propagator, int t) {
    ddsl_rows *emptied = propagator->now;
    for (int s = 0; s < ddsl_period_of_age(propagator->solver, t)->era->stage_count; s++) {
        ddsl_propagate_stage(propagator, t, s, &emptied[s], 0, emptied[s].count);
        emptied[s].count = 0;
    }
    propagator->now = propagator->next;
    propagator->next = emptied;
}

bool ddsl_open_sim_context(ddsl_sim_context *sim, bool sampled) {
    const ddsl_sim_spec *spec = sim->spec;
    ddsl_propagator_mode mode = {
        .sampled = sampled,
        .continuous = sampled && spec->continuous ? DDSL_ALL_DRAWS : ddsl_decisive_draws(sim->solver, spec),
        .seed = spec->seed,
        .measures_errors = sampled && spec->measures_errors,
        .keeps_records = spec->take_records != NULL,
        .checks_initial = spec->start == DDSL_FROM_INITIAL,
        .from_nodes = spec->start == DDSL_FROM_GRIDS};
    if (!ddsl_open_statistics(sim->stats, ddsl_model_of(sim->solver), spec->periods))
        return false;
    sim->stats->is_stationary = spec->start == DDSL_FROM_STATIONARY;
    sim->threads = ddsl_thread_count(sim->options);
    /* A task covers all periods when agents are sampled, and otherwise one stage. */
    sim->propagators = ddsl_open_propagators(sim->solver, sim->threads, mode, sampled ? spec->periods : 1);
    return sim->propagators != NULL;
}
