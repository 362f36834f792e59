/* Runs a batch of agents through one stage, by a depth-first traversal of its tree of steps (ddsl/stage.h).
 *
 * At a step with alternatives, a sampled agent takes one at random. Otherwise its mass is divided among them
 * all. A visitor decides what becomes of the agents at the exits. */
#include "forward/internal.h"

#include <stdlib.h>
#include <string.h>

/* The shape of a model */

static int larger_count(int a, int b) {
    return a > b ? a : b;
}

static void extend_to_stage(ddsl_extents *most, const ddsl_stage *stage) {
    most->slots = larger_count(most->slots, stage->slot_count);
    most->steps = larger_count(most->steps, stage->step_count);
    for (int s = 0; s < stage->step_count; s++)
        most->branches = larger_count(most->branches, stage->steps[s].child_count);
}

ddsl_extents ddsl_extents_of(const ddsl_model *model) {
    ddsl_extents most = {1, 1, 1, 1};
    if (model->initial)
        extend_to_stage(&most, model->initial);
    for (int e = 0; e < model->era_count; e++) {
        most.stages = larger_count(most.stages, model->eras[e].stage_count);
        for (int s = 0; s < model->eras[e].stage_count; s++)
            extend_to_stage(&most, &model->eras[e].stages[s]);
    }
    return most;
}

const ddsl_period *ddsl_period_of_age(const ddsl_solver *solver, int t) {
    int last = ddsl_period_count(solver) - 1;
    const ddsl_period *period = ddsl_period_at(solver, t < last ? t : last);
    return t <= last || period->stationary ? period : NULL;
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

/* The runner */

static int levels_below(const ddsl_stage *stage, int position) {
    const ddsl_step *step = &stage->steps[position];
    int most = 0;
    for (int c = 0; c < step->child_count; c++)
        most = larger_count(most, levels_below(stage, step->children[c]));
    return most + (step->kind != DDSL_STEP_SET && step->kind != DDSL_STEP_EXIT);
}

static int levels_of_model(const ddsl_model *model) {
    int most = model->initial ? levels_below(model->initial, 0) : 0;
    for (int e = 0; e < model->era_count; e++)
        for (int s = 0; s < model->eras[e].stage_count; s++) {
            const ddsl_stage *stage = &model->eras[e].stages[s];
            most = larger_count(most,
                                larger_count(levels_below(stage, 0), levels_below(stage, stage->decision)));
        }
    return most + 1;
}

bool ddsl_open_runner(ddsl_stage_runner *runner, const ddsl_model *model, ddsl_visitor visitor) {
    ddsl_extents most = ddsl_extents_of(model);
    size_t levels = (size_t)levels_of_model(model), slots = (size_t)most.slots;
    size_t per_level = slots + (size_t)larger_count(DDSL_KEPT_ALTERNATIVES, most.branches);
    *runner = (ddsl_stage_runner){
        .visitor = visitor,
        .filled = calloc(slots, sizeof(int)),
        .levels = calloc(levels, sizeof(ddsl_tree_level)),
        .rows = calloc(slots + levels * per_level, sizeof(double *)),
        .numbers = calloc(levels * per_level * DDSL_BLOCK, sizeof(double)),
    };
    if (!runner->filled || !runner->levels || !runner->rows || !runner->numbers)
        return false;
    double **rows = runner->rows + slots;
    for (size_t r = 0; r < levels * per_level; r++)
        rows[r] = runner->numbers + r * DDSL_BLOCK;
    for (size_t l = 0; l < levels; l++) {
        runner->levels[l].batch.slots = rows + l * per_level;
        runner->levels[l].weights = rows + l * per_level + slots;
    }
    runner->start = &runner->levels[0].batch;
    return true;
}

void ddsl_close_runner(ddsl_stage_runner *runner) {
    free(runner->filled);
    free(runner->levels);
    free((void *)runner->rows);
    free(runner->numbers);
}

void ddsl_set_stage(ddsl_stage_runner *runner, const ddsl_period *period, const ddsl_stage *stage,
                    bool at_decision) {
    runner->period = period;
    runner->stage = stage;
    int first = at_decision ? stage->arrival_count : 0;
    int count = at_decision ? stage->state_count : stage->arrival_count;
    for (int s = 0; s < stage->slot_count; s++)
        runner->filled[s] = s >= first && s < first + count;
}

bool ddsl_knows_states(const ddsl_stage_runner *runner) {
    for (int s = 0; s < runner->stage->state_count; s++)
        if (!runner->filled[runner->stage->arrival_count + s])
            return false;
    return true;
}

bool ddsl_is_infeasible(ddsl_stage_runner *runner, const ddsl_agent_batch *batch, int i) {
    ddsl_kernel *kernel = runner->stage->value[runner->period->next_kind];
    if (!kernel || !ddsl_knows_states(runner))
        return false;
    for (int s = 0; s < runner->stage->slot_count; s++)
        runner->rows[s] = batch->slots[s] + i;
    double value = 0;
    ddsl_apply_to_slots(runner, kernel, 1, runner->rows, (double *[]){&value});
    return value == -INFINITY;
}

/* Following the alternatives */

static void run_step(ddsl_stage_runner *runner, int position, ddsl_tree_level *level);

static void drop_agents_without_pick(ddsl_stage_runner *runner, ddsl_tree_level *level) {
    for (int i = 0; i < level->batch.n; i++) {
        bool is_nan = !isfinite(level->total[i]);
        if (is_nan || level->pick[i] < 0) {
            level->pick[i] = -1;
            runner->visitor.drop(runner, &level->batch, i,
                                 !is_nan || ddsl_is_infeasible(runner, &level->batch, i));
        }
    }
}

static void mark_filled(ddsl_stage_runner *runner, const ddsl_step *step, int change) {
    if (step->kind == DDSL_STEP_SET)
        for (int t = 0; t < step->target_count; t++)
            runner->filled[step->targets[t]] += change;
    else if (step->kind != DDSL_STEP_SPLIT)
        runner->filled[step->index] += change;
    for (int d = 0; step->law != DDSL_NO_LAW && d < step->node_count; d++)
        runner->filled[step->node + d] += change;
}

static void continue_after(ddsl_stage_runner *runner, const ddsl_step *step, int child,
                           ddsl_tree_level *level, bool certain) {
    if (level->batch.n == 0)
        return;
    mark_filled(runner, step, 1);
    if (runner->visitor.after_step)
        runner->visitor.after_step(runner, step, &level->batch, certain);
    run_step(runner, step->children[child], level);
    mark_filled(runner, step, -1);
}

static void fill_nodes(ddsl_stage_runner *runner, const ddsl_step *step, ddsl_agent_batch *batch) {
    for (int d = 0; step->law != DDSL_NO_LAW && d < step->node_count; d++) {
        const ddsl_array *rule = ddsl_array_in(runner->period->data, step->rule);
        for (int i = 0; i < batch->n; i++)
            batch->slots[step->node + d][i] = ddsl_at(rule, batch->slots[step->index][i], d + 1);
    }
}

static void append_agents(const ddsl_stage_runner *runner, const ddsl_agent_batch *from, const int *members,
                          int count, ddsl_agent_batch *to) {
    for (int s = 0; s < runner->stage->slot_count; s++) {
        const double *source = from->slots[s];
        double *target = to->slots[s] + to->n;
        for (int j = 0; runner->filled[s] && j < count; j++)
            target[j] = source[members[j]];
    }
    for (int j = 0; j < count; j++) {
        to->mass[to->n + j] = from->mass[members[j]];
        to->id[to->n + j] = from->id[members[j]];
        to->likeliest[to->n + j] = from->likeliest[members[j]];
    }
    to->n += count;
}

/* Each agent takes the one alternative in `pick`. */
static void follow_picks(ddsl_stage_runner *runner, const ddsl_step *step, ddsl_tree_level *level,
                         bool certain) {
    bool split = step->kind == DDSL_STEP_SPLIT;
    int n = level->batch.n, members[DDSL_BLOCK];
    for (int child = 0; child < step->child_count; child++) {
        int count = 0;
        for (int i = 0; i < n; i++) {
            members[count] = i;
            count += split ? level->pick[i] == child : level->pick[i] >= 0;
        }
        bool whole = count == n;
        ddsl_tree_level *next = whole ? level : level + 1;
        if (!whole) {
            next->batch.n = 0;
            append_agents(runner, &level->batch, members, count, &next->batch);
        }
        for (int j = 0; !split && j < count; j++)
            next->batch.slots[step->index][j] = level->pick[members[j]];
        fill_nodes(runner, step, &next->batch);
        continue_after(runner, step, child, next, certain);
        if (whole)
            return;
    }
}

static void flush_batch(ddsl_stage_runner *runner, const ddsl_step *step, int child, ddsl_tree_level *level) {
    fill_nodes(runner, step, &level->batch);
    continue_after(runner, step, child, level, false);
    level->batch.n = 0;
}

/* Each agent takes every alternative that has a weight. The alternatives of a draw or a choice have one
 * child, so they fill common batches. */
static void follow_all(ddsl_stage_runner *runner, const ddsl_step *step, ddsl_tree_level *level) {
    bool split = step->kind == DDSL_STEP_SPLIT, is_shock = step->kind == DDSL_STEP_DRAW && step->control < 0;
    ddsl_agent_batch *next = &level[1].batch;
    int members[DDSL_BLOCK];
    next->n = 0;
    for (int k = 0; k < level->count; k++) {
        const double *row = ddsl_weights_of(runner, step, level, k);
        int count = 0;
        for (int i = 0; i < level->batch.n; i++) {
            members[count] = i;
            count += row[i] > 0 && level->pick[i] >= 0;
        }
        if (next->n + count > DDSL_BLOCK)
            flush_batch(runner, step, 0, level + 1);
        int first = next->n;
        append_agents(runner, &level->batch, members, count, next);
        for (int j = 0; j < count; j++) {
            int i = members[j];
            next->mass[first + j] *= row[i] / level->total[i];
            next->likeliest[first + j] &= is_shock || level->pick[i] == k;
            if (!split)
                next->slots[step->index][first + j] = k;
        }
        if (split || k == level->count - 1)
            flush_batch(runner, step, split ? k : 0, level + 1);
    }
}

/* Continuous draws. Without sampling, the first on a path takes its quasi-Monte Carlo points jointly with the
 * later ones of the stage, so that the number of points does not grow as a power of the number of shocks. */

static int continuous_dimensions(const ddsl_stage_runner *runner, const ddsl_step *step) {
    return step->law != DDSL_NO_LAW && (runner->visitor.continuous >> step->decides & 1) ? step->node_count
                                                                                         : 0;
}

static const ddsl_step *child_of_step(const ddsl_stage_runner *runner, const ddsl_step *step, int child) {
    return &runner->stage->steps[step->children[child]];
}

static int dimensions_ahead(const ddsl_stage_runner *runner, const ddsl_step *step) {
    int most = 0;
    for (int c = 0; c < step->child_count; c++)
        most = larger_count(most, dimensions_ahead(runner, child_of_step(runner, step, c)));
    return most + continuous_dimensions(runner, step);
}

static void mark_draws_ahead(ddsl_stage_runner *runner, const ddsl_step *step, int change) {
    for (int d = 0; d < continuous_dimensions(runner, step); d++)
        runner->filled[step->node + d] += change;
    for (int c = 0; c < step->child_count; c++)
        mark_draws_ahead(runner, child_of_step(runner, step, c), change);
}

/* Gives the batch's last agents `count` pairs of points, from number `first` on. */
static void draw_ahead(const ddsl_stage_runner *runner, const ddsl_step *step, int dimension, int first,
                       int count, ddsl_agent_batch *batch) {
    for (int d = 0; d < continuous_dimensions(runner, step); d++)
        ddsl_fill_qmc(&runner->qmc, step->law, dimension++, first, count,
                      batch->slots[step->node + d] + batch->n - 2 * count);
    for (int c = 0; c < step->child_count; c++)
        draw_ahead(runner, child_of_step(runner, step, c), dimension, first, count, batch);
}

static void continue_after_continuous(ddsl_stage_runner *runner, const ddsl_step *step,
                                      ddsl_tree_level *level) {
    memset(level->batch.slots[step->index], 0, sizeof(double) * (size_t)level->batch.n);
    continue_after(runner, step, 0, level, false);
}

static void flush_qmc_batch(ddsl_stage_runner *runner, const ddsl_step *step, ddsl_tree_level *level) {
    mark_draws_ahead(runner, step, 1);
    continue_after_continuous(runner, step, level);
    mark_draws_ahead(runner, step, -1);
    level->batch.n = 0;
}

static void follow_qmc_points(ddsl_stage_runner *runner, const ddsl_step *step, ddsl_tree_level *level) {
    ddsl_agent_batch *next = &level[1].batch;
    int dimensions = dimensions_ahead(runner, step), members[DDSL_BLOCK];
    next->n = 0;
    for (int i = 0; i < level->batch.n; i++, runner->qmc.index++) {
        int pairs = runner->qmc.pairs = ddsl_qmc_pairs_for(level->batch.mass[i], dimensions);
        for (int first = 0, count; first < pairs; first += count) {
            int free_pairs = (DDSL_BLOCK - next->n) / 2;
            count = pairs - first < free_pairs ? pairs - first : free_pairs;
            for (int j = 0; j < 2 * count; j++)
                members[j] = i;
            append_agents(runner, &level->batch, members, 2 * count, next);
            for (int j = 0; j < 2 * count; j++)
                next->mass[next->n - 2 * count + j] *= ddsl_qmc_weight(&runner->qmc, first + j / 2);
            draw_ahead(runner, step, 0, first, count, next);
            if (count == free_pairs)
                flush_qmc_batch(runner, step, level + 1);
        }
    }
    flush_qmc_batch(runner, step, level + 1);
}

static void follow_continuous(ddsl_stage_runner *runner, const ddsl_step *step, ddsl_tree_level *level) {
    if (runner->visitor.uniforms)
        ddsl_sample_continuous(runner, step, &level->batch);
    if (runner->visitor.uniforms || runner->filled[step->node])
        continue_after_continuous(runner, step, level);
    else
        follow_qmc_points(runner, step, level);
}

static void follow_alternatives(ddsl_stage_runner *runner, const ddsl_step *step, ddsl_tree_level *level) {
    bool sampling = runner->visitor.uniforms != NULL;
    if (sampling && ddsl_pick_by_bisection(runner, step, level)) {
        follow_picks(runner, step, level, false);
        return;
    }
    bool certain = ddsl_weigh_alternatives(runner, step, level);
    drop_agents_without_pick(runner, level);
    if (sampling && !certain)
        ddsl_pick_by_weight(runner, step, level);
    if (sampling || certain)
        follow_picks(runner, step, level, certain);
    else
        follow_all(runner, step, level);
}

/* A draw often brings consecutive agents to the same decision state, and the kernel then runs once for each
 * such run. The level's weights are free to hold the distinct states. False where too few agents repeat. */
static bool decide_for_runs(ddsl_stage_runner *runner, const ddsl_step *step, ddsl_tree_level *level) {
    const ddsl_stage *stage = runner->stage;
    double *const *slots = level->batch.slots, *const *states = slots + stage->arrival_count;
    int n = level->batch.n, runs = 0, run_of[DDSL_BLOCK] = {0};
    if (runner->visitor.uniforms || !ddsl_knows_states(runner) ||
        stage->state_count + step->target_count > DDSL_KEPT_ALTERNATIVES)
        return false;
    for (int s = 0; s < stage->state_count; s++)
        for (int i = 1; !stage->slots[stage->arrival_count + s].idle && i < n; i++)
            run_of[i] |= states[s][i] != states[s][i - 1];
    for (int i = 0; i < n; i++)
        run_of[i] = runs += run_of[i];
    if (2 * ++runs > n)
        return false;
    memcpy((void *)runner->rows, (const void *)slots, sizeof(double *) * (size_t)stage->slot_count);
    for (int s = 0; s < stage->state_count; s++) {
        double *distinct = runner->rows[stage->arrival_count + s] = level->weights[s];
        for (int i = 0; i < n; i++)
            distinct[run_of[i]] = states[s][i];
    }
    double *const *decided = level->weights + stage->state_count;
    ddsl_apply_to_slots(runner, step->kernel[runner->period->next_kind], runs, runner->rows, decided);
    for (int t = 0; t < step->target_count; t++)
        for (int i = 0; i < n; i++)
            slots[step->targets[t]][i] = decided[t][run_of[i]];
    return true;
}

static void set_targets(ddsl_stage_runner *runner, int position, ddsl_tree_level *level) {
    const ddsl_step *step = &runner->stage->steps[position];
    if (step->target_count == 0 ||
        (position == runner->stage->decision && decide_for_runs(runner, step, level)))
        return;
    for (int t = 0; t < step->target_count; t++)
        runner->rows[t] = level->batch.slots[step->targets[t]];
    ddsl_apply(runner, step->kernel[runner->period->next_kind], &level->batch, runner->rows);
}

static void run_step(ddsl_stage_runner *runner, int position, ddsl_tree_level *level) {
    const ddsl_step *step = &runner->stage->steps[position];
    if (step->kind == DDSL_STEP_EXIT) {
        runner->visitor.at_exit(runner, step, &level->batch);
    } else if (step->kind == DDSL_STEP_SET) {
        set_targets(runner, position, level);
        continue_after(runner, step, 0, level, false);
    } else if (step == runner->given.step) {
        memcpy(level->batch.slots[step->index], level->batch.slots[runner->given.slot],
               sizeof(double) * (size_t)level->batch.n);
        continue_after(runner, step, 0, level, false);
    } else if (continuous_dimensions(runner, step) > 0) {
        follow_continuous(runner, step, level);
    } else {
        follow_alternatives(runner, step, level);
    }
}

void ddsl_run_stage(ddsl_stage_runner *runner, int step) {
    for (int i = 0; i < runner->start->n; i++)
        runner->start->likeliest[i] = true;
    if (runner->start->n > 0)
        run_step(runner, step, runner->levels);
}
