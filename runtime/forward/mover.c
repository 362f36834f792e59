#include "forward/mover.h"

#include "core/core.h"
#include "core/threads.h"
#include "maths/maths.h"

#include <stdio.h>
#include <stdlib.h>

static void note_mover_fault(ddsl_mover *mover, ddsl_status status, const char *what, const char *problem,
                             const ddsl_crowd *crowd, int i) {
    char place[280];
    if (mover->status != DDSL_OK)
        return;
    ddsl_describe_agent(&mover->walker, ddsl_model_of(mover->solver), crowd, i, place, sizeof place);
    (void)snprintf(mover->fault, sizeof mover->fault, "%.30s %.50s in period %d, %s", what, problem, mover->t,
                   place);
    mover->status = status;
    mover->where = mover->walker.stage->where;
}

double *ddsl_mover_rows(ddsl_mover *mover, ddsl_rows *rows, int width, size_t n) {
    double *room = ddsl_add_rows(rows, width, n);
    if (!room && mover->status == DDSL_OK)
        mover->status = DDSL_BAD_INPUT;
    return room;
}

ddsl_status ddsl_report_mover(const ddsl_mover *mover) {
    if (mover->status == DDSL_OK)
        return DDSL_OK;
    return mover->fault[0] ? ddsl_fail(mover->solver, mover->status, mover->where, "%s", mover->fault)
                           : ddsl_lacks_memory(mover->solver);
}

static ddsl_stage_accumulator *current_tally(const ddsl_mover *mover) {
    return ddsl_stage_accumulator_at(&mover->stats, mover->t - mover->first_period, mover->stage);
}

static void lose_agent(ddsl_mover *mover, const ddsl_crowd *crowd, int i, const char *what, bool infeasible) {
    if (mover->stage < 0 || (!infeasible && !mover->rules.probes))
        note_mover_fault(mover, DDSL_NUMERICAL_FAILURE, what, "is not a number", crowd, i);
    if (mover->stage < 0 || mover->rules.traces_only)
        return;
    current_tally(mover)->stranded += crowd->mass[i];
    if (!mover->stats.stranded_at[0])
        ddsl_describe_agent(&mover->walker, ddsl_model_of(mover->solver), crowd, i, mover->stats.stranded_at,
                            sizeof mover->stats.stranded_at);
}

static void strand_agent(ddsl_walker *walker, const ddsl_crowd *crowd, int i, bool infeasible) {
    lose_agent(walker->visitor.context, crowd, i, "a probability", infeasible);
}

/* The stream names the place of the draw in the model, which no parameter changes. */
static void draw_uniforms(ddsl_walker *walker, const ddsl_step *step, int dimension, const ddsl_crowd *crowd,
                          double *out) {
    const ddsl_mover *mover = walker->visitor.context;
    ddsl_extents most = mover->stats.most;
    uint32_t place =
        (uint32_t)(mover->stage + 1) * (uint32_t)most.steps + (uint32_t)(step - walker->stage->steps);
    ddsl_uniform_block(mover->rules.seed, crowd->n, (const uint64_t *)crowd->origin, (uint32_t)mover->t,
                       place * (uint32_t)most.slots + (uint32_t)dimension, out);
}

static void measure_error(ddsl_mover *mover, ddsl_kernel *const kernels[2], const ddsl_crowd *crowd,
                          int kind) {
    ddsl_kernel *kernel = kernels[mover->walker.period->next_kind];
    double errors[DDSL_BLOCK];
    if (!kernel || !mover->rules.measures_errors || mover->stage < 0)
        return;
    ddsl_apply(&mover->walker, kernel, crowd, (double *[]){errors});
    ddsl_tally_errors(&current_tally(mover)->errors[kind], crowd->n, errors, crowd->mass);
}

static void measure_euler_error(ddsl_walker *walker, const ddsl_step *step, const ddsl_crowd *crowd,
                                bool certain) {
    (void)certain;
    measure_error(walker->visitor.context, step->euler_error, crowd, DDSL_EULER_ERROR);
}

static void tally_beyond_grid(ddsl_slot_accumulator *accumulator, const ddsl_period *period,
                              const ddsl_slot *slot, const double *x, const ddsl_crowd *crowd) {
    const ddsl_array *grid = ddsl_grid_of(period, slot);
    if (!grid || slot->finite || slot->idle)
        return;
    for (int i = 0; i < crowd->n; i++) {
        int side = ddsl_side_of_grid(grid, x[i]);
        if (side != 0)
            accumulator->beyond[side > 0] += crowd->mass[i];
    }
}

static bool has_real_control(const ddsl_stage *stage) {
    for (const ddsl_slot *slot = stage->slots; slot < stage->slots + stage->slot_count; slot++)
        if (slot->role == DDSL_CONTROL && !slot->finite && !slot->integer)
            return true;
    return false;
}

static void tally_passage(ddsl_mover *mover, const ddsl_crowd *crowd) {
    const ddsl_stage *stage = mover->walker.stage;
    ddsl_slot_accumulator *accumulators =
        ddsl_slot_accumulators_at(&mover->stats, mover->t - mover->first_period, mover->stage);
    /* A law's tails leave any grid. That is harmless for decision states at which no policy is interpolated.
     */
    bool grids_matter = !mover->rules.from_law || has_real_control(stage);
    for (int s = 0; s < stage->slot_count; s++) {
        if (mover->walker.filled[s] && ddsl_has_moments(&stage->slots[s]))
            ddsl_tally_values(&accumulators[s], crowd->n, crowd->slots[s], crowd->mass);
        if (grids_matter && mover->walker.filled[s] && stage->slots[s].role == DDSL_STATE)
            tally_beyond_grid(&accumulators[s], mover->walker.period, &stage->slots[s], crowd->slots[s],
                              crowd);
    }
}

static void record_passage(ddsl_mover *mover, const ddsl_step *step, const ddsl_crowd *crowd) {
    int slots = mover->stats.most.slots, width = DDSL_RECORD_SLOTS + slots;
    double *record = ddsl_mover_rows(mover, &mover->records, width, (size_t)crowd->n);
    for (int i = 0; record && i < crowd->n; i++, record += width) {
        record[DDSL_RECORD_MASS] = crowd->mass[i];
        record[DDSL_RECORD_AGENT] = (double)crowd->origin[i];
        record[DDSL_RECORD_PERIOD] = mover->t;
        record[DDSL_RECORD_STAGE] = mover->stage;
        record[DDSL_RECORD_BRANCH] = step->branch < 0 ? NAN : (double)step->branch;
        for (int s = 0; s < slots; s++)
            record[DDSL_RECORD_SLOTS + s] =
                s < mover->walker.stage->slot_count && mover->walker.filled[s] ? crowd->slots[s][i] : NAN;
    }
}

/* `initial:` is the user's, so what it gives is checked. Later states follow from feasible choices. */
static void check_first_states(ddsl_mover *mover, const ddsl_crowd *crowd) {
    double inside[DDSL_BLOCK];
    ddsl_apply(&mover->walker, mover->walker.stage->in_domain, crowd, (double *[]){inside});
    for (int i = 0; i < crowd->n; i++)
        if (inside[i] == 0)
            note_mover_fault(mover, DDSL_BAD_INPUT, "`initial:`", "puts agents outside the domain", crowd, i);
}

static bool block_is_finite(const double *x, int n) {
    int bad = 0;
    for (int i = 0; i < n; i++)
        bad |= !(fabs(x[i]) < INFINITY);
    return !bad;
}

/* Drops from the crowd those whose controls or next fields are not numbers. */
static void drop_undefined(ddsl_mover *mover, ddsl_crowd *crowd, const ddsl_stage *target) {
    const ddsl_stage *stage = mover->walker.stage;
    int fields = target ? target->arrival_count : 0;
    for (int v = 0; v < stage->slot_count + fields; v++) {
        bool own = v < stage->slot_count;
        const ddsl_slot *slot = own ? &stage->slots[v] : &target->slots[v - stage->slot_count];
        const double *x = own ? crowd->slots[v] : mover->fields[v - stage->slot_count];
        if (slot->idle || (own && (slot->role != DDSL_CONTROL || !mover->walker.filled[v])) ||
            block_is_finite(x, crowd->n))
            continue;
        int kept = 0;
        for (int i = 0; i < crowd->n; i++) {
            if (!isfinite(x[i])) {
                lose_agent(mover, crowd, i, slot->name, ddsl_is_infeasible(&mover->walker, crowd, i));
                continue;
            }
            for (int s = 0; s < stage->slot_count; s++)
                crowd->slots[s][kept] = crowd->slots[s][i];
            for (int f = 0; f < fields; f++)
                mover->fields[f][kept] = mover->fields[f][i];
            crowd->mass[kept] = crowd->mass[i];
            crowd->origin[kept++] = crowd->origin[i];
        }
        crowd->n = kept;
    }
}

static void send_atoms(ddsl_mover *mover, const ddsl_crowd *crowd, int fields, ddsl_rows *atoms) {
    int width = DDSL_ATOM_FIELDS + fields;
    double *atom = ddsl_mover_rows(mover, atoms, width, (size_t)crowd->n);
    for (int i = 0; atom && i < crowd->n; i++, atom += width) {
        atom[DDSL_ATOM_MASS] = crowd->mass[i];
        atom[DDSL_ATOM_ORIGIN] = (double)crowd->origin[i];
        for (int f = 0; f < fields; f++)
            atom[DDSL_ATOM_FIELDS + f] = mover->fields[f][i];
    }
}

static void leave_stage(ddsl_walker *walker, const ddsl_step *step, ddsl_crowd *crowd) {
    ddsl_mover *mover = walker->visitor.context;
    const ddsl_model *model = ddsl_model_of(mover->solver);
    int kind = walker->period->next_kind;
    bool newborn = mover->stage < 0, later = step->leaves_period && !newborn,
         counts = !mover->rules.traces_only;
    int position = newborn ? model->entrance : step->target[kind];
    const ddsl_period *period = ddsl_period_of_age(mover->solver, mover->t + later);
    const ddsl_stage *target = position >= 0 && period ? &period->era->stages[position] : NULL;

    if (walker->stage->lacks_probabilities && !mover->rules.probes)
        note_mover_fault(mover, DDSL_BAD_INPUT, "the Bellman line", "gives no probabilities of the branches",
                         crowd, 0);
    if (mover->rules.checks_start && mover->t == 0 && mover->stage == model->entrance)
        check_first_states(mover, crowd);
    if (target && target->arrival_count > 0)
        ddsl_apply(walker, step->kernel[kind], crowd, mover->fields);
    drop_undefined(mover, crowd, target);
    if (counts && !newborn)
        tally_passage(mover, crowd);
    if (mover->rules.keeps_records && !newborn)
        record_passage(mover, step, crowd);
    if (target)
        send_atoms(mover, crowd, target->arrival_count, &(later ? mover->next : mover->now)[position]);
    else if (!counts)
        send_atoms(mover, crowd, 0, &mover->dead);
    for (int f = 0; counts && target && f < target->arrival_count; f++)
        tally_beyond_grid(
            ddsl_slot_accumulators_at(&mover->stats, mover->t + later - mover->first_period, position) + f,
            period, &target->slots[f], mover->fields[f], crowd);
}

ddsl_mover *ddsl_open_movers(ddsl_solver *solver, int threads, ddsl_mover_rules rules, int census_periods) {
    const ddsl_model *model = ddsl_model_of(solver);
    ddsl_extents most = ddsl_extents_of(model);
    ddsl_mover *movers = calloc((size_t)threads, sizeof(ddsl_mover));
    for (int t = 0; movers && t < threads; t++) {
        ddsl_mover *mover = &movers[t];
        ddsl_visitor visitor = {.stepped = rules.measures_errors ? measure_euler_error : NULL,
                                .exited = leave_stage,
                                .stuck = strand_agent,
                                .uniforms = rules.sampled ? draw_uniforms : NULL,
                                .from_law = rules.from_law,
                                .context = mover};
        mover->solver = solver;
        mover->rules = rules;
        mover->now = calloc((size_t)most.stages, sizeof(ddsl_rows));
        mover->next = calloc((size_t)most.stages, sizeof(ddsl_rows));
        mover->fields = calloc((size_t)most.slots, sizeof(double *));
        mover->field_numbers = calloc((size_t)most.slots * DDSL_BLOCK, sizeof(double));
        if (!ddsl_open_census(&mover->stats, model, census_periods) ||
            !ddsl_open_walker(&mover->walker, model, visitor) || !mover->now || !mover->next ||
            !mover->fields || !mover->field_numbers) {
            ddsl_close_movers(movers, threads);
            return NULL;
        }
        for (int f = 0; f < most.slots; f++)
            mover->fields[f] = mover->field_numbers + f * DDSL_BLOCK;
    }
    return movers;
}

void ddsl_close_movers(ddsl_mover *movers, int threads) {
    for (int t = 0; movers && t < threads; t++) {
        ddsl_mover *mover = &movers[t];
        ddsl_free_row_lists(mover->now, mover->stats.most.stages);
        ddsl_free_row_lists(mover->next, mover->stats.most.stages);
        ddsl_free_statistics(&mover->stats);
        ddsl_close_walker(&mover->walker);
        free((void *)mover->fields);
        free(mover->field_numbers);
        free(mover->dead.at);
        free(mover->records.at);
    }
    free(movers);
}

static void check_newborns(ddsl_mover *mover) {
    int entrance = ddsl_model_of(mover->solver)->entrance;
    const ddsl_stage *stage = &mover->walker.period->era->stages[entrance];
    const ddsl_rows *atoms = &mover->now[entrance];
    for (int f = 0; f < stage->arrival_count; f++) {
        const ddsl_slot *slot = &stage->slots[f];
        const ddsl_array *members =
            slot->finite && !slot->idle ? ddsl_grid_of(mover->walker.period, slot) : NULL;
        for (size_t i = 0; members && i < atoms->count && mover->status == DDSL_OK; i++) {
            double *x = ddsl_row(atoms, i) + DDSL_ATOM_FIELDS + f;
            int position = (int)ddsl_position(members, *x);
            if (position >= 0) {
                *x = members->at[position];
                continue;
            }
            (void)snprintf(mover->fault, sizeof mover->fault,
                           "`initial:` gives %.100s the value %g, which is not in its domain", slot->name,
                           *x);
            mover->status = DDSL_BAD_INPUT;
            mover->where = mover->walker.stage->where;
        }
    }
}

void ddsl_move_newborns(ddsl_mover *mover, int64_t first_agent, int count) {
    ddsl_crowd *crowd = mover->walker.start;
    mover->t = 0;
    mover->stage = -1;
    mover->walker.quantiles = (ddsl_quantiles){0};
    ddsl_place_walker(&mover->walker, ddsl_period_at(mover->solver, 0), ddsl_model_of(mover->solver)->initial,
                      false);
    for (int64_t task = 0; task < ddsl_tasks_for(count, DDSL_BLOCK); task++) {
        crowd->n = ddsl_items_of_task(count, DDSL_BLOCK, task);
        for (int i = 0; i < crowd->n; i++) {
            crowd->mass[i] = 1;
            crowd->origin[i] = first_agent + task * DDSL_BLOCK + i;
        }
        ddsl_walk(&mover->walker, 0);
    }
    check_newborns(mover);
}

void ddsl_cross_stage(ddsl_mover *mover, int t, int stage, const ddsl_rows *atoms, size_t first,
                      size_t count) {
    const ddsl_period *period = ddsl_period_of_age(mover->solver, t);
    const ddsl_stage *crossed = &period->era->stages[stage];
    ddsl_crowd *crowd = mover->walker.start;
    mover->t = t;
    mover->stage = stage;
    mover->walker.quantiles.stream = 1 + t % 1000 * mover->stats.most.stages + stage;
    ddsl_place_walker(&mover->walker, period, crossed, false);
    for (int64_t task = 0; task < ddsl_tasks_for((int64_t)count, DDSL_BLOCK) && mover->status == DDSL_OK;
         task++) {
        double mass = 0;
        crowd->n = ddsl_items_of_task((int64_t)count, DDSL_BLOCK, task);
        for (int i = 0; i < crowd->n; i++) {
            const double *atom = ddsl_row(atoms, first + (size_t)(task * DDSL_BLOCK + i));
            mass += crowd->mass[i] = atom[DDSL_ATOM_MASS];
            crowd->origin[i] = (int64_t)atom[DDSL_ATOM_ORIGIN];
            for (int f = 0; f < crossed->arrival_count; f++)
                crowd->slots[f][i] = atom[DDSL_ATOM_FIELDS + f];
        }
        current_tally(mover)->mass += mass;
        measure_error(mover, crossed->bellman_residual, crowd, DDSL_BELLMAN_RESIDUAL);
        ddsl_walk(&mover->walker, 0);
    }
}

void ddsl_cross_period(ddsl_mover *mover, int t) {
    ddsl_rows *emptied = mover->now;
    for (int s = 0; s < ddsl_period_of_age(mover->solver, t)->era->stage_count; s++) {
        ddsl_cross_stage(mover, t, s, &emptied[s], 0, emptied[s].count);
        emptied[s].count = 0;
    }
    mover->now = mover->next;
    mover->next = emptied;
}

static bool exits_to(const ddsl_period *period, int stage, bool leaves_period) {
    for (const ddsl_stage *from = period->era->stages; from < period->era->stages + period->era->stage_count;
         from++)
        for (const ddsl_step *step = from->steps; step < from->steps + from->step_count; step++)
            if (step->kind == DDSL_STEP_EXIT && step->leaves_period == leaves_period &&
                step->target[period->next_kind] == stage)
                return true;
    return false;
}

bool ddsl_is_entrance(const ddsl_solver *solver, int t, int stage) {
    const ddsl_period *period = ddsl_period_of_age(solver, t);
    if (stage >= period->era->stage_count)
        return false;
    return !exits_to(period, stage, false) || (period->stationary && exits_to(period, stage, true)) ||
           (t > 0 ? exits_to(ddsl_period_of_age(solver, t - 1), stage, true)
                  : stage == ddsl_model_of(solver)->entrance);
}
