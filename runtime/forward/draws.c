/* The probabilities of the alternatives at one step of a stage, and draws from them.
 *
 * A draw or a split has the weights that its kernel gives. A choice among values v_k with the scale s has the
 * multinomial logit p_k = exp((v_k - max v)/s)/sum, and at s = 0 the first best option wins. */
#include "ddsl/maths.h"
#include "forward/internal.h"

/* The weights of the alternatives */

static void count_alternatives(ddsl_stage_runner *runner, const ddsl_step *step, ddsl_tree_level *level) {
    int n = level->batch.n;
    level->count = step->child_count;
    if (step->kind == DDSL_STEP_SPLIT)
        return;
    ddsl_apply(runner, step->count, &level->batch, (double *[]){level->counts});
    double most = 0;
    for (int i = 0; i < n; i++)
        most = level->counts[i] > most ? level->counts[i] : most;
    level->count = (int)most;
}

/* The probability or the value of alternative k. An agent with fewer alternatives repeats its first, so that
 * the kernel reads nothing out of range. */
static void score_alternative(ddsl_stage_runner *runner, const ddsl_step *step, ddsl_tree_level *level, int k,
                              double *row) {
    ddsl_agent_batch *batch = &level->batch;
    double scale[DDSL_BLOCK], absent = step->kind == DDSL_STEP_CHOOSE ? -INFINITY : 0;
    for (int i = 0; i < batch->n; i++)
        batch->slots[step->index][i] = k < level->counts[i] ? k : 0;
    ddsl_apply(runner, step->kernel[runner->period->next_kind], batch,
               (double *[]){row, k == 0 ? level->scale : scale});
    for (int i = 0; i < batch->n; i++)
        row[i] = k < level->counts[i] ? row[i] : absent;
}

static void logit_weights(const ddsl_tree_level *level, int k, double *row) {
    double gaps[DDSL_BLOCK];
    int n = level->batch.n;
    for (int i = 0; i < n; i++)
        gaps[i] = k == level->pick[i] ? 0 : ddsl_logit_gap(row[i], level->best[i], level->scale[i]);
    if (n > 0)
        ddsl_exp_block(n, gaps, row);
}

const double *ddsl_weights_of(ddsl_stage_runner *runner, const ddsl_step *step, ddsl_tree_level *level,
                              int k) {
    if (k < DDSL_KEPT_ALTERNATIVES || step->kind == DDSL_STEP_SPLIT)
        return level->weights[k];
    score_alternative(runner, step, level, k, level->spare);
    if (step->kind == DDSL_STEP_CHOOSE)
        logit_weights(level, k, level->spare);
    return level->spare;
}

/* Sets `best` and `pick`, and sums probabilities in `total`. For a choice, `total` only marks a NaN. */
static void rank_alternatives(ddsl_stage_runner *runner, const ddsl_step *step, ddsl_tree_level *level) {
    int n = level->batch.n;
    bool choice = step->kind == DDSL_STEP_CHOOSE, split = step->kind == DDSL_STEP_SPLIT;
    for (int i = 0; i < n; i++) {
        level->best[i] = choice ? -INFINITY : 0;
        level->total[i] = level->scale[i] = 0;
        level->pick[i] = -1;
    }
    if (split)
        ddsl_apply(runner, step->kernel[runner->period->next_kind], &level->batch, level->weights);
    double least = choice ? -INFINITY : DDSL_LEAST_WEIGHT;
    for (int k = 0; k < level->count; k++) {
        double *row = k < DDSL_KEPT_ALTERNATIVES || split ? level->weights[k] : level->spare;
        if (!split)
            score_alternative(runner, step, level, k, row);
        for (int i = 0; i < n; i++) {
            double weight = !choice && row[i] > 0 ? row[i] : 0;
            level->total[i] += row[i] >= least ? weight : NAN;
            level->pick[i] = row[i] > level->best[i] ? k : level->pick[i];
            level->best[i] = row[i] > level->best[i] ? row[i] : level->best[i];
        }
    }
}

/* Turns values into logit weights, unless every agent takes the hard max. */
static bool apply_logit(ddsl_stage_runner *runner, const ddsl_step *step, ddsl_tree_level *level) {
    int n = level->batch.n;
    bool is_logit = false;
    for (int i = 0; i < n; i++)
        is_logit |= level->scale[i] != 0;
    for (int k = 0; is_logit && k < level->count; k++) {
        if (k < DDSL_KEPT_ALTERNATIVES)
            logit_weights(level, k, level->weights[k]);
        const double *row = ddsl_weights_of(runner, step, level, k);
        for (int i = 0; i < n; i++)
            level->total[i] += row[i];
    }
    return is_logit;
}

bool ddsl_weigh_alternatives(ddsl_stage_runner *runner, const ddsl_step *step, ddsl_tree_level *level) {
    count_alternatives(runner, step, level);
    rank_alternatives(runner, step, level);
    return step->kind == DDSL_STEP_CHOOSE && !apply_logit(runner, step, level);
}

/* Random picks, by inversion of the cumulative distribution */

void ddsl_pick_by_weight(ddsl_stage_runner *runner, const ddsl_step *step, ddsl_tree_level *level) {
    int n = level->batch.n, picked[DDSL_BLOCK];
    double left[DDSL_BLOCK];
    runner->visitor.uniforms(runner, step, 0, &level->batch, left);
    for (int i = 0; i < n; i++) {
        left[i] *= level->total[i];
        picked[i] = level->pick[i];
    }
    for (int k = 0; k < level->count; k++) {
        const double *row = ddsl_weights_of(runner, step, level, k);
        for (int i = 0; i < n; i++) {
            picked[i] = left[i] >= 0 && row[i] > 0 ? k : picked[i];
            left[i] -= row[i] > 0 ? row[i] : 0;
        }
    }
    for (int i = 0; i < n; i++)
        level->pick[i] = level->pick[i] < 0 ? -1 : picked[i];
}

/* The rows of `weights` together hold the cumulative distribution. */
bool ddsl_pick_by_bisection(ddsl_stage_runner *runner, const ddsl_step *step, ddsl_tree_level *level) {
    if (step->kind != DDSL_STEP_DRAW || !step->same_for_all)
        return false;
    count_alternatives(runner, step, level);
    if (level->count < 1 || level->count > DDSL_KEPT_ALTERNATIVES * DDSL_BLOCK)
        return false;
    ddsl_agent_batch *batch = &level->batch;
    double *cumulative = level->weights[0];
    for (int first = 0; first < level->count; first += DDSL_BLOCK) {
        int n = level->count - first < DDSL_BLOCK ? level->count - first : DDSL_BLOCK;
        for (int i = 0; i < n; i++)
            batch->slots[step->index][i] = first + i;
        ddsl_apply_to_slots(runner, step->kernel[runner->period->next_kind], n, batch->slots,
                            (double *[]){cumulative + first});
    }
    double total = 0;
    for (int k = 0; k < level->count; k++)
        cumulative[k] = total += cumulative[k] >= 0 ? cumulative[k] : NAN;
    if (!(total > 0))
        return false;
    runner->visitor.uniforms(runner, step, 0, batch, level->spare);
    for (int i = 0; i < batch->n; i++) {
        double u = level->spare[i] * total;
        int k = 0;
        for (int width = level->count; width > 1; width -= width / 2)
            k += cumulative[k + width / 2 - 1] <= u ? width / 2 : 0;
        level->pick[i] = k;
    }
    return true;
}

void ddsl_sample_continuous(ddsl_stage_runner *runner, const ddsl_step *step, ddsl_agent_batch *batch) {
    for (int d = 0; d < step->node_count; d++) {
        double *node = batch->slots[step->node + d];
        runner->visitor.uniforms(runner, step, d, batch, node);
        for (int i = 0; step->law == DDSL_STANDARD_NORMAL && i < batch->n; i++)
            node[i] = ddsl_normal_quantile(node[i]);
    }
}

/* Quasi-Monte Carlo points replace the quadrature nodes of a shock that decides a hard choice, since a few
 * nodes give the options the wrong probabilities.
 *
 * The points come in antithetic pairs. Coordinate 0 is stratified, and coordinate d > 0 of pair j is
 * frac(shift + (j + 1/2) sqrt(prime d)): Richtmyer's sequence. Each mass point has its own shift, so that the
 * errors of neighbours cancel. The error of a probability so depends on the points of the whole population,
 * and a light mass point needs few. */

static ddsl_draw_set draws_of_stage(const ddsl_stage *stage) {
    ddsl_draw_set draws = 0;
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

ddsl_draw_set ddsl_decisive_draws(const ddsl_solver *solver, const ddsl_sim_spec *spec) {
    if (spec->nodes && !spec->continuous)
        return 0;
    ddsl_draw_set present = draws_of_stage(ddsl_model_of(solver)->initial), hard = 1U << DDSL_DECIDES_ALWAYS;
    for (int t = 0; t < ddsl_period_count(solver); t++) {
        const ddsl_period *period = ddsl_period_at(solver, t);
        for (int s = 0; s < period->era->stage_count; s++) {
            present |= draws_of_stage(&period->era->stages[s]);
            hard |= scale_is_zero(period, &period->era->stages[s]) ? 1U << DDSL_DECIDES_AT_ZERO_SCALE : 0;
        }
    }
    return present & hard;
}

int ddsl_qmc_pairs_for(double mass, int dimensions) {
    /* Rounds up from 0.6: at 0.5, rounding errors would decide for some masses that are powers of 2. */
    return (int)fmax(1, mass * DDSL_QMC_PAIRS * dimensions + 0.4);
}

/* Stratum j of the lower half of the distribution starts at (j/pairs)^2/2, so that a few points still find a
 * rare event. */
double ddsl_qmc_weight(const ddsl_qmc *qmc, int pair) {
    return (pair + 0.5) / ((double)qmc->pairs * qmc->pairs);
}

/* The square roots of primes are linearly independent over the rationals, so their multiples modulo 1 fill a
 * cube evenly. */
static double root_of_prime(int position) {
    static const int first[] = {2,  3,  5,  7,  11, 13, 17, 19, 23, 29, 31, 37,
                                41, 43, 47, 53, 59, 61, 67, 71, 73, 79, 83, 89};
    enum { LISTED = sizeof first / sizeof *first };
    int known = position < LISTED ? position : LISTED - 1, number = first[known];
    while (known < position) {
        int divisor = 3;
        for (number += 2; number % divisor != 0;)
            divisor += 2;
        known += divisor == number;
    }
    return sqrt(number);
}

static double fractional_part(double x) {
    return x - floor(x);
}

void ddsl_fill_qmc(const ddsl_qmc *qmc, ddsl_standard_law law, int dimension, int first, int count,
                   double *out) {
    enum { STREAMS = 17, STREAM_STRIDE = 5 };
    double rotation = root_of_prime(qmc->stream % STREAMS * STREAM_STRIDE % STREAMS + dimension);
    double shift = fractional_part(0.5 + (double)qmc->index * rotation);
    double stride = dimension > 0 ? root_of_prime(dimension - 1) : 0;
    for (int j = first; j < first + count; j++, out += 2) {
        double u = dimension > 0 ? fractional_part(shift + (j + 0.5) * stride)
                                 : (0.5 * j * j + shift * (j + 0.5)) / ((double)qmc->pairs * qmc->pairs);
        /* Points further out would leave grids and domains, with too little mass to matter. */
        u = fmin(fmax(u, 1e-6), 1 - 1e-6);
        out[0] = law == DDSL_STANDARD_NORMAL ? ddsl_normal_quantile(u) : u;
        out[1] = law == DDSL_STANDARD_NORMAL ? -out[0] : 1 - u;
    }
}
