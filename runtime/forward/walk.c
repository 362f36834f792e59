#include "forward/walk.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The weights of this many alternatives are kept. Later ones are computed again, so that memory does not grow
 * with their number. */
enum { KEPT_ALTERNATIVES = 64 };

/* A crowd, and what it faces at a step with alternatives. Those who part from it move to the next level. */
typedef struct ddsl_walk_level {
    ddsl_crowd crowd;
    int count;
    double counts[DDSL_BLOCK], total[DDSL_BLOCK], best[DDSL_BLOCK], scale[DDSL_BLOCK], spare[DDSL_BLOCK];
    int pick[DDSL_BLOCK]; /* -1: the agent is stuck */
    double **weights;
} walk_level;

static void walk_from(ddsl_walker *walker, int position, walk_level *level);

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

static ddsl_from_law draws_of_stage(const ddsl_stage *stage) {
    ddsl_from_law draws = 0;
    for (int s = 0; stage && s < stage->step_count; s++)
        draws |= 1U << stage->steps[s].decides;
    return draws;
}

static bool scale_is_zero(const ddsl_period *period, const ddsl_stage *stage) {
    double zero = 0;
    ddsl_call call = ddsl_call_in(period, &(ddsl_worker){0});
    call.n = 1;
    call.out = (double *[]){&zero};
    if (stage->has_zero_scale)
        stage->has_zero_scale(&call);
    return zero != 0;
}

ddsl_from_law ddsl_decisive_draws(const ddsl_solver *solver) {
    ddsl_from_law present = draws_of_stage(ddsl_model_of(solver)->initial), hard = 1U << DDSL_DECIDES_ALWAYS;
    for (int t = 0; t < ddsl_period_count(solver); t++) {
        const ddsl_period *period = ddsl_period_at(solver, t);
        for (int s = 0; s < period->era->stage_count; s++) {
            present |= draws_of_stage(&period->era->stages[s]);
            hard |= scale_is_zero(period, &period->era->stages[s]) ? 1U << DDSL_DECIDES_AT_ZERO_SCALE : 0;
        }
    }
    return present & hard;
}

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

bool ddsl_open_walker(ddsl_walker *walker, const ddsl_model *model, ddsl_visitor visitor) {
    ddsl_extents most = ddsl_extents_of(model);
    size_t levels = (size_t)levels_of_model(model), slots = (size_t)most.slots;
    size_t per_level = slots + (size_t)larger_count(KEPT_ALTERNATIVES, most.branches);
    *walker = (ddsl_walker){
        .visitor = visitor,
        .filled = calloc(slots, sizeof(int)),
        .levels = calloc(levels, sizeof(walk_level)),
        .rows = calloc(slots + levels * per_level, sizeof(double *)),
        .numbers = calloc(levels * per_level * DDSL_BLOCK, sizeof(double)),
    };
    if (!walker->filled || !walker->levels || !walker->rows || !walker->numbers)
        return false;
    /* The first rows are left for passing slots to one kernel call. */
    double **rows = walker->rows + slots;
    for (size_t r = 0; r < levels * per_level; r++)
        rows[r] = walker->numbers + r * DDSL_BLOCK;
    for (size_t l = 0; l < levels; l++) {
        walker->levels[l].crowd.slots = rows + l * per_level;
        walker->levels[l].weights = rows + l * per_level + slots;
    }
    walker->start = &walker->levels[0].crowd;
    return true;
}

void ddsl_close_walker(ddsl_walker *walker) {
    free(walker->filled);
    free(walker->levels);
    free((void *)walker->rows);
    free(walker->numbers);
}

void ddsl_place_walker(ddsl_walker *walker, const ddsl_period *period, const ddsl_stage *stage,
                       bool at_decision) {
    walker->period = period;
    walker->stage = stage;
    int first = at_decision ? stage->arrival_count : 0;
    int count = at_decision ? stage->state_count : stage->arrival_count;
    for (int s = 0; s < stage->slot_count; s++)
        walker->filled[s] = s >= first && s < first + count;
}

static void call_on_slots(ddsl_walker *walker, ddsl_kernel *kernel, int n, double *const *slots,
                          double *const *out) {
    ddsl_call call = ddsl_call_in(walker->period, &walker->worker);
    call.n = n;
    call.in = (const double *const *)slots;
    call.out = out;
    kernel(&call);
}

void ddsl_apply(ddsl_walker *walker, ddsl_kernel *kernel, const ddsl_crowd *crowd, double *const *out) {
    call_on_slots(walker, kernel, crowd->n, crowd->slots, out);
}

static bool knows_states(const ddsl_walker *walker) {
    for (int s = 0; s < walker->stage->state_count; s++)
        if (!walker->filled[walker->stage->arrival_count + s])
            return false;
    return true;
}

bool ddsl_is_infeasible(ddsl_walker *walker, const ddsl_crowd *crowd, int i) {
    ddsl_kernel *kernel = walker->stage->value[walker->period->next_kind];
    if (!kernel || !knows_states(walker))
        return false;
    for (int s = 0; s < walker->stage->slot_count; s++)
        walker->rows[s] = crowd->slots[s] + i;
    double value = 0;
    call_on_slots(walker, kernel, 1, walker->rows, (double *[]){&value});
    return value == -INFINITY;
}

void ddsl_describe_agent(const ddsl_walker *walker, const ddsl_model *model, const ddsl_crowd *crowd, int i,
                         char *text, size_t size) {
    const ddsl_stage *stage = walker->stage;
    int first = knows_states(walker) ? stage->arrival_count : 0;
    int end = stage->arrival_count + (knows_states(walker) ? stage->state_count : 0);
    size_t used = (size_t)snprintf(text, size, "stage '%s'", stage->name);
    for (int s = first; s < end && used < size; s++) {
        const ddsl_slot *slot = &stage->slots[s];
        const char *lead = s == first ? " at" : ",";
        double x = crowd->slots[s][i];
        if (slot->labelled && x >= 0 && x < model->label_count)
            used += (size_t)snprintf(text + used, size - used, "%s %s = %s", lead, slot->name,
                                     model->labels[(int)x]);
        else
            used += (size_t)snprintf(text + used, size - used, "%s %s = %g", lead, slot->name, x);
    }
}

ddsl_advice ddsl_advise_on_grid(const ddsl_slot *slot, bool above) {
    /* A grid without a name holds the nodes of a chain, which spread as they grow in number. */
    ddsl_advice advice = {"raise n_nodes"};
    if (slot->grid_name)
        (void)snprintf(advice.text, sizeof advice.text, above ? "raise %s_max" : "lower %s_min",
                       slot->grid_name);
    return advice;
}

/* The weights of the alternatives */

static void count_alternatives(ddsl_walker *walker, const ddsl_step *step, walk_level *level) {
    int n = level->crowd.n;
    level->count = step->child_count;
    if (step->kind == DDSL_STEP_SPLIT)
        return;
    ddsl_apply(walker, step->count, &level->crowd, (double *[]){level->counts});
    double most = 0;
    for (int i = 0; i < n; i++)
        most = level->counts[i] > most ? level->counts[i] : most;
    level->count = (int)most;
}

/* The probability or the value of alternative k. An agent with fewer alternatives repeats its first, so that
 * the kernel reads nothing out of range. */
static void score_alternative(ddsl_walker *walker, const ddsl_step *step, walk_level *level, int k,
                              double *row) {
    ddsl_crowd *crowd = &level->crowd;
    double scale[DDSL_BLOCK], absent = step->kind == DDSL_STEP_CHOOSE ? -INFINITY : 0;
    for (int i = 0; i < crowd->n; i++)
        crowd->slots[step->index][i] = k < level->counts[i] ? k : 0;
    ddsl_apply(walker, step->kernel[walker->period->next_kind], crowd,
               (double *[]){row, k == 0 ? level->scale : scale});
    for (int i = 0; i < crowd->n; i++)
        row[i] = k < level->counts[i] ? row[i] : absent;
}

static void logit_weights(const walk_level *level, int k, double *row) {
    double gaps[DDSL_BLOCK];
    int n = level->crowd.n;
    for (int i = 0; i < n; i++)
        gaps[i] = k == level->pick[i] ? 0 : ddsl_logit_gap(row[i], level->best[i], level->scale[i]);
    if (n > 0)
        ddsl_exp_block(n, gaps, row);
}

static const double *weights_of(ddsl_walker *walker, const ddsl_step *step, walk_level *level, int k) {
    if (k < KEPT_ALTERNATIVES || step->kind == DDSL_STEP_SPLIT)
        return level->weights[k];
    score_alternative(walker, step, level, k, level->spare);
    if (step->kind == DDSL_STEP_CHOOSE)
        logit_weights(level, k, level->spare);
    return level->spare;
}

/* Finds each agent's best or likeliest alternative. `total` becomes the sum of the weights, or NaN after a
 * bad one. */
static void rank_alternatives(ddsl_walker *walker, const ddsl_step *step, walk_level *level) {
    int n = level->crowd.n;
    bool choice = step->kind == DDSL_STEP_CHOOSE, split = step->kind == DDSL_STEP_SPLIT;
    for (int i = 0; i < n; i++) {
        level->best[i] = choice ? -INFINITY : 0;
        level->total[i] = level->scale[i] = 0;
        level->pick[i] = -1;
    }
    if (split)
        ddsl_apply(walker, step->kernel[walker->period->next_kind], &level->crowd, level->weights);
    double least = choice ? -INFINITY : DDSL_LEAST_WEIGHT;
    for (int k = 0; k < level->count; k++) {
        double *row = k < KEPT_ALTERNATIVES || split ? level->weights[k] : level->spare;
        if (!split)
            score_alternative(walker, step, level, k, row);
        for (int i = 0; i < n; i++) {
            double weight = !choice && row[i] > 0 ? row[i] : 0;
            level->total[i] += row[i] >= least ? weight : NAN;
            level->pick[i] = row[i] > level->best[i] ? k : level->pick[i];
            level->best[i] = row[i] > level->best[i] ? row[i] : level->best[i];
        }
    }
}

/* Turns values into logit weights, unless every agent takes the hard max. */
static bool soften_choice(ddsl_walker *walker, const ddsl_step *step, walk_level *level) {
    int n = level->crowd.n;
    bool soft = false;
    for (int i = 0; i < n; i++)
        soft |= level->scale[i] != 0;
    for (int k = 0; soft && k < level->count; k++) {
        if (k < KEPT_ALTERNATIVES)
            logit_weights(level, k, level->weights[k]);
        const double *row = weights_of(walker, step, level, k);
        for (int i = 0; i < n; i++)
            level->total[i] += row[i];
    }
    return soft;
}

static void report_stuck_agents(ddsl_walker *walker, walk_level *level) {
    for (int i = 0; i < level->crowd.n; i++) {
        bool broken = !isfinite(level->total[i]);
        if (broken || level->pick[i] < 0) {
            level->pick[i] = -1;
            walker->visitor.stuck(walker, &level->crowd, i,
                                  !broken || ddsl_is_infeasible(walker, &level->crowd, i));
        }
    }
}

/* Picking at random */

static void pick_by_weight(ddsl_walker *walker, const ddsl_step *step, walk_level *level) {
    int n = level->crowd.n, picked[DDSL_BLOCK];
    double left[DDSL_BLOCK];
    walker->visitor.uniforms(walker, step, 0, &level->crowd, left);
    for (int i = 0; i < n; i++) {
        left[i] *= level->total[i];
        picked[i] = level->pick[i];
    }
    for (int k = 0; k < level->count; k++) {
        const double *row = weights_of(walker, step, level, k);
        for (int i = 0; i < n; i++) {
            picked[i] = left[i] >= 0 && row[i] > 0 ? k : picked[i];
            left[i] -= row[i] > 0 ? row[i] : 0;
        }
    }
    for (int i = 0; i < n; i++)
        level->pick[i] = level->pick[i] < 0 ? -1 : picked[i];
}

/* The same by bisection, where all agents share the probabilities. False leaves it to the general way. */
static bool pick_from_shared_law(ddsl_walker *walker, const ddsl_step *step, walk_level *level) {
    if (!step->same_for_all || level->count < 1 || level->count > KEPT_ALTERNATIVES * DDSL_BLOCK)
        return false;
    ddsl_crowd *crowd = &level->crowd;
    double *reach = level->weights[0];
    for (int first = 0; first < level->count; first += DDSL_BLOCK) {
        int n = level->count - first < DDSL_BLOCK ? level->count - first : DDSL_BLOCK;
        for (int i = 0; i < n; i++)
            crowd->slots[step->index][i] = first + i;
        call_on_slots(walker, step->kernel[walker->period->next_kind], n, crowd->slots,
                      (double *[]){reach + first});
    }
    double total = 0;
    for (int k = 0; k < level->count; k++)
        reach[k] = total += reach[k] >= 0 ? reach[k] : NAN;
    if (!(total > 0))
        return false;
    walker->visitor.uniforms(walker, step, 0, crowd, level->spare);
    for (int i = 0; i < crowd->n; i++) {
        double u = level->spare[i] * total;
        int k = 0;
        for (int width = level->count; width > 1; width -= width / 2)
            k += reach[k + width / 2 - 1] <= u ? width / 2 : 0;
        level->pick[i] = k;
    }
    return true;
}

/* Moving on */

static void mark_filled(ddsl_walker *walker, const ddsl_step *step, int change) {
    if (step->kind == DDSL_STEP_SET)
        for (int t = 0; t < step->target_count; t++)
            walker->filled[step->targets[t]] += change;
    else if (step->kind != DDSL_STEP_SPLIT)
        walker->filled[step->index] += change;
    for (int d = 0; step->law != DDSL_NO_LAW && d < step->node_count; d++)
        walker->filled[step->node + d] += change;
}

static void continue_after(ddsl_walker *walker, const ddsl_step *step, int child, walk_level *level,
                           bool certain) {
    if (level->crowd.n == 0)
        return;
    mark_filled(walker, step, 1);
    if (walker->visitor.stepped)
        walker->visitor.stepped(walker, step, &level->crowd, certain);
    walk_from(walker, step->children[child], level);
    mark_filled(walker, step, -1);
}

static void fill_nodes(ddsl_walker *walker, const ddsl_step *step, ddsl_crowd *crowd) {
    for (int d = 0; step->law != DDSL_NO_LAW && d < step->node_count; d++) {
        const ddsl_array *rule = ddsl_array_in(walker->period->data, step->rule);
        for (int i = 0; i < crowd->n; i++)
            crowd->slots[step->node + d][i] = ddsl_at(rule, crowd->slots[step->index][i], d + 1);
    }
}

static void draw_from_law(ddsl_walker *walker, const ddsl_step *step, ddsl_crowd *crowd) {
    for (int d = 0; d < step->node_count; d++) {
        double *node = crowd->slots[step->node + d];
        walker->visitor.uniforms(walker, step, d, crowd, node);
        for (int i = 0; step->law == DDSL_STANDARD_NORMAL && i < crowd->n; i++)
            node[i] = ddsl_normal_quantile(node[i]);
    }
}

static void append_agents(const ddsl_walker *walker, const ddsl_crowd *from, const int *members, int count,
                          ddsl_crowd *to) {
    for (int s = 0; s < walker->stage->slot_count; s++) {
        const double *source = from->slots[s];
        double *target = to->slots[s] + to->n;
        for (int j = 0; walker->filled[s] && j < count; j++)
            target[j] = source[members[j]];
    }
    for (int j = 0; j < count; j++) {
        to->mass[to->n + j] = from->mass[members[j]];
        to->origin[to->n + j] = from->origin[members[j]];
        to->likeliest[to->n + j] = from->likeliest[members[j]];
    }
    to->n += count;
}

/* Each agent takes the one alternative in `pick`. */
static void follow_picks(ddsl_walker *walker, const ddsl_step *step, walk_level *level, bool certain) {
    bool split = step->kind == DDSL_STEP_SPLIT;
    int n = level->crowd.n, members[DDSL_BLOCK];
    for (int child = 0; child < step->child_count; child++) {
        int count = 0;
        for (int i = 0; i < n; i++) {
            members[count] = i;
            count += split ? level->pick[i] == child : level->pick[i] >= 0;
        }
        bool whole = count == n;
        walk_level *next = whole ? level : level + 1;
        if (!whole) {
            next->crowd.n = 0;
            append_agents(walker, &level->crowd, members, count, &next->crowd);
        }
        for (int j = 0; !split && j < count; j++)
            next->crowd.slots[step->index][j] = level->pick[members[j]];
        fill_nodes(walker, step, &next->crowd);
        continue_after(walker, step, child, next, certain);
        if (whole)
            return;
    }
}

static void release_crowd(ddsl_walker *walker, const ddsl_step *step, int child, walk_level *level) {
    fill_nodes(walker, step, &level->crowd);
    continue_after(walker, step, child, level, false);
    level->crowd.n = 0;
}

/* Each agent takes every alternative that has a weight. Those of a draw or a choice share blocks. */
static void follow_all(ddsl_walker *walker, const ddsl_step *step, walk_level *level) {
    bool split = step->kind == DDSL_STEP_SPLIT, chance = step->kind == DDSL_STEP_DRAW && step->control < 0;
    ddsl_crowd *next = &level[1].crowd;
    int members[DDSL_BLOCK];
    next->n = 0;
    for (int k = 0; k < level->count; k++) {
        const double *row = weights_of(walker, step, level, k);
        int count = 0;
        for (int i = 0; i < level->crowd.n; i++) {
            members[count] = i;
            count += row[i] > 0 && level->pick[i] >= 0;
        }
        if (next->n + count > DDSL_BLOCK)
            release_crowd(walker, step, 0, level + 1);
        int first = next->n;
        append_agents(walker, &level->crowd, members, count, next);
        for (int j = 0; j < count; j++) {
            int i = members[j];
            next->mass[first + j] *= row[i] / level->total[i];
            next->likeliest[first + j] &= chance || level->pick[i] == k;
            if (!split)
                next->slots[step->index][first + j] = k;
        }
        if (split || k == level->count - 1)
            release_crowd(walker, step, split ? k : 0, level + 1);
    }
}

/* Following a law without sampling. The first such draw on a path also makes the later ones of the stage, so
 * that the number of points does not grow as a power of the number of shocks. */

static int dimensions_from_law(const ddsl_walker *walker, const ddsl_step *step) {
    return step->law != DDSL_NO_LAW && (walker->visitor.from_law >> step->decides & 1) ? step->node_count : 0;
}

static const ddsl_step *child_of_step(const ddsl_walker *walker, const ddsl_step *step, int child) {
    return &walker->stage->steps[step->children[child]];
}

static int dimensions_ahead(const ddsl_walker *walker, const ddsl_step *step) {
    int most = 0;
    for (int c = 0; c < step->child_count; c++)
        most = larger_count(most, dimensions_ahead(walker, child_of_step(walker, step, c)));
    return most + dimensions_from_law(walker, step);
}

static void mark_draws_ahead(ddsl_walker *walker, const ddsl_step *step, int change) {
    for (int d = 0; d < dimensions_from_law(walker, step); d++)
        walker->filled[step->node + d] += change;
    for (int c = 0; c < step->child_count; c++)
        mark_draws_ahead(walker, child_of_step(walker, step, c), change);
}

/* Gives the crowd's last agents `count` pairs of points, from number `first` on. */
static void draw_ahead(const ddsl_walker *walker, const ddsl_step *step, int dimension, int first, int count,
                       ddsl_crowd *crowd) {
    for (int d = 0; d < dimensions_from_law(walker, step); d++)
        ddsl_fill_quantiles(&walker->quantiles, step->law, dimension++, first, count,
                            crowd->slots[step->node + d] + crowd->n - 2 * count);
    for (int c = 0; c < step->child_count; c++)
        draw_ahead(walker, child_of_step(walker, step, c), dimension, first, count, crowd);
}

static void continue_after_law(ddsl_walker *walker, const ddsl_step *step, walk_level *level) {
    memset(level->crowd.slots[step->index], 0, sizeof(double) * (size_t)level->crowd.n);
    continue_after(walker, step, 0, level, false);
}

static void release_spread_crowd(ddsl_walker *walker, const ddsl_step *step, walk_level *level) {
    mark_draws_ahead(walker, step, 1);
    continue_after_law(walker, step, level);
    mark_draws_ahead(walker, step, -1);
    level->crowd.n = 0;
}

static void spread_over_law(ddsl_walker *walker, const ddsl_step *step, walk_level *level) {
    ddsl_crowd *next = &level[1].crowd;
    int dimensions = dimensions_ahead(walker, step), members[DDSL_BLOCK];
    next->n = 0;
    for (int i = 0; i < level->crowd.n; i++, walker->quantiles.atom++) {
        int pairs = walker->quantiles.pairs = ddsl_pairs_for_mass(level->crowd.mass[i], dimensions);
        for (int first = 0, count; first < pairs; first += count) {
            int room = (DDSL_BLOCK - next->n) / 2;
            count = pairs - first < room ? pairs - first : room;
            for (int j = 0; j < 2 * count; j++)
                members[j] = i;
            append_agents(walker, &level->crowd, members, 2 * count, next);
            for (int j = 0; j < 2 * count; j++)
                next->mass[next->n - 2 * count + j] *= ddsl_share_of_point(&walker->quantiles, first + j / 2);
            draw_ahead(walker, step, 0, first, count, next);
            if (count == room)
                release_spread_crowd(walker, step, level + 1);
        }
    }
    release_spread_crowd(walker, step, level + 1);
}

static void follow_law(ddsl_walker *walker, const ddsl_step *step, walk_level *level) {
    if (walker->visitor.uniforms)
        draw_from_law(walker, step, &level->crowd);
    if (walker->visitor.uniforms || walker->filled[step->node])
        continue_after_law(walker, step, level);
    else
        spread_over_law(walker, step, level);
}

static void face_alternatives(ddsl_walker *walker, const ddsl_step *step, walk_level *level) {
    bool sampling = walker->visitor.uniforms != NULL;
    count_alternatives(walker, step, level);
    if (sampling && step->kind == DDSL_STEP_DRAW && pick_from_shared_law(walker, step, level)) {
        follow_picks(walker, step, level, false);
        return;
    }
    rank_alternatives(walker, step, level);
    bool certain = step->kind == DDSL_STEP_CHOOSE && !soften_choice(walker, step, level);
    report_stuck_agents(walker, level);
    if (sampling && !certain)
        pick_by_weight(walker, step, level);
    if (sampling || certain)
        follow_picks(walker, step, level, certain);
    else
        follow_all(walker, step, level);
}

/* A draw often brings neighbours to the same decision state, and then one of them decides for all. The
 * level's weights are free to hold those. False where that would not pay. */
static bool decide_for_runs(ddsl_walker *walker, const ddsl_step *step, walk_level *level) {
    const ddsl_stage *stage = walker->stage;
    double *const *slots = level->crowd.slots, *const *states = slots + stage->arrival_count;
    int n = level->crowd.n, runs = 0, run_of[DDSL_BLOCK] = {0};
    if (walker->visitor.uniforms || !knows_states(walker) ||
        stage->state_count + step->target_count > KEPT_ALTERNATIVES)
        return false;
    for (int s = 0; s < stage->state_count; s++)
        for (int i = 1; !stage->slots[stage->arrival_count + s].idle && i < n; i++)
            run_of[i] |= states[s][i] != states[s][i - 1];
    for (int i = 0; i < n; i++)
        run_of[i] = runs += run_of[i];
    if (2 * ++runs > n)
        return false;
    memcpy((void *)walker->rows, (const void *)slots, sizeof(double *) * (size_t)stage->slot_count);
    for (int s = 0; s < stage->state_count; s++) {
        double *distinct = walker->rows[stage->arrival_count + s] = level->weights[s];
        for (int i = 0; i < n; i++)
            distinct[run_of[i]] = states[s][i];
    }
    double *const *decided = level->weights + stage->state_count;
    call_on_slots(walker, step->kernel[walker->period->next_kind], runs, walker->rows, decided);
    for (int t = 0; t < step->target_count; t++)
        for (int i = 0; i < n; i++)
            slots[step->targets[t]][i] = decided[t][run_of[i]];
    return true;
}

static void set_targets(ddsl_walker *walker, int position, walk_level *level) {
    const ddsl_step *step = &walker->stage->steps[position];
    if (step->target_count == 0 ||
        (position == walker->stage->decision && decide_for_runs(walker, step, level)))
        return;
    for (int t = 0; t < step->target_count; t++)
        walker->rows[t] = level->crowd.slots[step->targets[t]];
    ddsl_apply(walker, step->kernel[walker->period->next_kind], &level->crowd, walker->rows);
}

static void walk_from(ddsl_walker *walker, int position, walk_level *level) {
    const ddsl_step *step = &walker->stage->steps[position];
    if (step->kind == DDSL_STEP_EXIT) {
        walker->visitor.exited(walker, step, &level->crowd);
    } else if (step->kind == DDSL_STEP_SET) {
        set_targets(walker, position, level);
        continue_after(walker, step, 0, level, false);
    } else if (step == walker->given.step) {
        memcpy(level->crowd.slots[step->index], level->crowd.slots[walker->given.slot],
               sizeof(double) * (size_t)level->crowd.n);
        continue_after(walker, step, 0, level, false);
    } else if (dimensions_from_law(walker, step) > 0) {
        follow_law(walker, step, level);
    } else {
        face_alternatives(walker, step, level);
    }
}

void ddsl_walk(ddsl_walker *walker, int step) {
    for (int i = 0; i < walker->start->n; i++)
        walker->start->likeliest[i] = true;
    if (walker->start->n > 0)
        walk_from(walker, step, walker->levels);
}
