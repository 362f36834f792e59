/* The tests of convergence: how far apart two iterates are, how fast T contracts, and whether its iterates
 * cycle. */
#include "fixpoint/fixpoint.h"
#include "maths/maths.h"

#include <float.h>
#include <stdint.h>
#include <string.h>

/* The distance between iterates, max |after - before|/scale, which no change of units alters.
 *
 * An entry's scale is its own size, since a table may span many orders of magnitude. Its table gives the
 * scale where that size means nothing: near a change of sign, on the way to 0, or on top of a large common
 * constant. */

enum { CHANGE_CHUNK = 256, SCALE_SAMPLE = 31 };

/* A common constant of more than this many interquartile ranges would hide the differences that decide
 * choices. */
static const double most_spreads = 100;

static const ddsl_scale unit_scale = {
    .end = SIZE_MAX, .least_scale = 1, .falling_scale = 1, .centre_scale = INFINITY};

static void insert_in_order(double *sorted, int count, double number) {
    for (; count > 0 && sorted[count - 1] > number; count--)
        sorted[count] = sorted[count - 1];
    sorted[count] = number;
}

/* A stratified sample, sorted by value and by size: in each stratum, the first entry that is finite and not
 * 0, from an offset that is hashed so as not to repeat with a table's lines. Returns its size. */
static int sample_in_order(size_t count, const double *x, double *entries, double *sizes) {
    size_t strata = count < SCALE_SAMPLE ? count : SCALE_SAMPLE;
    int taken = 0;
    for (size_t k = 0; k < strata; k++) {
        size_t from = k * count / strata, to = (k + 1) * count / strata;
        size_t i = from + (size_t)((k * 0x9E3779B9U & UINT32_MAX) * (uint64_t)(to - from) >> 32);
        while (i < to && !(isfinite(x[i]) && x[i] != 0))
            i++;
        if (i == to)
            continue;
        insert_in_order(entries, taken, x[i]);
        insert_in_order(sizes, taken++, fabs(x[i]));
    }
    return taken;
}

static void measure_scale(ddsl_scale *scale, size_t count, const double *x, double least_fraction) {
    double entries[SCALE_SAMPLE] = {0}, sizes[SCALE_SAMPLE] = {0};
    int taken = sample_in_order(count, x, entries, sizes), last = taken ? taken - 1 : 0;
    scale->small = sizes[last / 10];
    scale->typical = sizes[last / 2];
    scale->centre = entries[last / 2];
    scale->spread = entries[last - last / 4] - entries[last / 4];
    scale->first = scale->first > 0 ? scale->first : scale->small;
    /* Huge entries may be penalties, so neither floor rests on the table's typical size alone. `least_scale`
     * needs entries of both signs, and `falling_scale` is at most the first iterate's small entries. */
    scale->least_scale = fmax(fmin(scale->typical, fmin(-entries[0], entries[last])), DBL_MIN);
    scale->falling_scale = fmax(fmin(scale->first, sizes[last]), scale->least_scale);
    scale->centre_scale = scale->spread > 0
                              ? fmax(most_spreads * scale->spread, least_fraction * fabs(scale->centre))
                              : INFINITY;
}

void ddsl_measure_scales(ddsl_scales scales, const double *x, double least_fraction) {
    size_t from = 0;
    for (int k = 0; k < scales.count; from = scales.of[k++].end)
        measure_scale(&scales.of[k], scales.of[k].end - from, x + from, least_fraction);
}

double ddsl_least_scale_fraction(double tol, double error_factor) {
    return fmin(DDSL_ROUNDING_CHANGE * error_factor / tol, 1);
}

const ddsl_scale *ddsl_scale_holding(ddsl_scales scales, size_t entry) {
    for (int k = 0; k < scales.count; k++)
        if (entry < scales.of[k].end)
            return &scales.of[k];
    return &unit_scale;
}

DDSL_INLINE double scale_of_entry(const ddsl_scale *scale, double before, double after) {
    double size = fabs(after), from_centre = fabs(after - scale->centre) + scale->centre_scale;
    double own = from_centre < size ? from_centre : size;
    bool falls = size <= (1 - 1e-5) * fabs(before);
    double least = falls ? scale->falling_scale : scale->least_scale;
    return own > least ? own : least;
}

double ddsl_scale_of(ddsl_scales scales, size_t entry, double before, double after) {
    return scale_of_entry(ddsl_scale_holding(scales, entry), before, after);
}

DDSL_INLINE double change_of_entry(const ddsl_scale *scale, double before, double after) {
    double gap = fabs(after - before), change = gap / scale_of_entry(scale, before, after);
    double known = gap < INFINITY ? (change < 1e100 ? change : 1e100) : INFINITY;
    return ((before == after) | ((before != before) & (after != after))) ? 0 : known;
}

/* Numbers that are not negative are ordered as their bits are, and a maximum of integers vectorises. */
DDSL_CLONES static double largest_change_in_chunk(ddsl_scale scale, size_t count, const double *before,
                                                  const double *after) {
    int64_t largest = 0;
    for (size_t i = 0; i < count; i++) {
        double change = change_of_entry(&scale, before[i], after[i]);
        int64_t bits;
        memcpy(&bits, &change, sizeof bits);
        largest = bits > largest ? bits : largest;
    }
    double change;
    memcpy(&change, &largest, sizeof change);
    return change;
}

double ddsl_scaled_change(ddsl_scales scales, size_t count, const double *before, const double *after,
                          size_t *worst) {
    double largest = 0;
    size_t at = 0;
    for (size_t from = 0, size; from < count; from += size) {
        const ddsl_scale *scale = ddsl_scale_holding(scales, from);
        size = (scale->end < count ? scale->end : count) - from;
        size = size < CHANGE_CHUNK ? size : CHANGE_CHUNK;
        double change = largest_change_in_chunk(*scale, size, before + from, after + from);
        if (change > largest) {
            largest = change;
            at = from;
        }
    }
    const ddsl_scale *scale = ddsl_scale_holding(scales, at);
    while (at + 1 < count && change_of_entry(scale, before[at], after[at]) < largest)
        at++;
    *worst = at;
    return largest;
}

/* Measures how T contracts, and whether its iterates cycle.
 *
 * The rate of contraction is |T^k(x + d) - T^k(x)|/|d| for a small perturbation d. A Bellman operator is
 * monotone, so the d that decays most slowly raises every entry: values by one constant where that can be
 * small for all of them, and otherwise, like policies, by one proportion. The sum of that ratio over all k is
 * the error factor, 1/(1 - rate), which bounds the distance from the fixed point by |T(x) - x|/(1 - rate). */

bool ddsl_iterate_once(ddsl_iteration *iteration) {
    if (iteration->result.iterations >= iteration->problem->max_iterations)
        return false;
    bool edited = iteration->edited;
    iteration->edited = false;
    iteration->result.iterations++;
    const ddsl_fixed_point *problem = iteration->problem;
    double *before = iteration->before_damped;
    if (!before)
        return problem->apply(problem->context, edited);
    memcpy(before, problem->x, problem->count * sizeof *before);
    if (!problem->apply(problem->context, true))
        return false;
    for (size_t i = 0; i < problem->count; i++)
        if (isfinite(problem->x[i] - before[i]))
            problem->x[i] = before[i] + DDSL_DAMPING * (problem->x[i] - before[i]);
    return true;
}

void ddsl_load_iterate(ddsl_iteration *iteration, const double *from) {
    memcpy(iteration->problem->x, from, iteration->problem->count * sizeof *from);
    iteration->edited = true;
}

typedef struct {
    ddsl_iteration *iteration;
    ddsl_spare_iterates spare;
    size_t from, to;
    double shift, proportion;
    size_t worst;
    ddsl_cycle *step; /* where to record the unperturbed step, or NULL */
} perturbed_pair;

static double perturbation_at(const perturbed_pair *pair, size_t i) {
    return pair->shift + pair->proportion * fabs(pair->spare.plain[i]);
}

/* Beside a huge or infinite entry the perturbation is lost in rounding. */
static bool perturbation_shows(const perturbed_pair *pair, size_t i) {
    return perturbation_at(pair, i) > 5e-7 * fabs(pair->spare.plain[i]);
}

/* The extremes of the scales of the tables that are perturbed. */
typedef struct {
    double least_small, least_spread, least_typical, most_typical, least_floor;
} perturbed_sizes;

static perturbed_sizes sizes_of_tables(ddsl_scales scales, size_t from, size_t to) {
    perturbed_sizes sizes = {INFINITY, INFINITY, INFINITY, 0, INFINITY};
    for (int k = 0; k < scales.count; k++) {
        const ddsl_scale *scale = &scales.of[k];
        if (scale->end <= from || scale->end > to || scale->typical == 0)
            continue;
        sizes.least_small = fmin(sizes.least_small, fmax(scale->small, scale->falling_scale));
        sizes.least_spread = fmin(sizes.least_spread, scale->spread > 0 ? scale->spread : INFINITY);
        sizes.least_typical = fmin(sizes.least_typical, scale->typical);
        sizes.most_typical = fmax(sizes.most_typical, scale->typical);
        sizes.least_floor = fmin(sizes.least_floor, scale->least_scale);
    }
    /* Where all is 0, one unit is as good as another. */
    return sizes.most_typical > 0 ? sizes : (perturbed_sizes){1, 1, 1, 1, 1};
}

/* A constant must be small beside the small values and beside their spread, and yet show in the typical ones.
 * Where no constant is both, as when values span many orders of magnitude, the perturbation is
 * proportional. */
static perturbed_pair size_perturbation(ddsl_iteration *iteration, ddsl_spare_iterates spare,
                                        ddsl_perturbation_kind kind) {
    const bool of_values = kind != DDSL_PERTURB_POLICIES;
    const ddsl_fixed_point *problem = iteration->problem;
    perturbed_pair pair = {iteration, spare, of_values ? 0 : problem->value_count,
                           of_values ? problem->value_count : iteration->tested_count, .proportion = 1e-6};
    ddsl_scale whole = {.end = pair.to};
    ddsl_scales scales = problem->scales.count ? problem->scales : (ddsl_scales){&whole, 1};
    if (!problem->scales.count)
        ddsl_measure_scales(scales, problem->x, 1);
    perturbed_sizes sizes = sizes_of_tables(scales, pair.from, pair.to);
    double least = pair.proportion * sizes.most_typical,
           most = fmin(1e-2 * sizes.least_small, 1e-3 * sizes.least_typical);
    if (kind == DDSL_PERTURB_BY_CONSTANT && least > most)
        least = most = 1e-3 * sizes.most_typical;
    if (!of_values || least > most) {
        pair.shift = sizes.least_floor > DBL_MIN ? pair.proportion * sizes.least_floor : 0;
    } else {
        pair.shift = fmin(fmax(0.1 * sizes.least_spread, least), most);
        pair.proportion = 0;
    }
    return pair;
}

static void perturb_pair(const perturbed_pair *pair) {
    const ddsl_fixed_point *problem = pair->iteration->problem;
    const ddsl_spare_iterates spare = pair->spare;
    memcpy(spare.plain, problem->x, problem->count * sizeof *problem->x);
    memcpy(spare.perturbed, problem->x, problem->count * sizeof *problem->x);
    for (size_t i = pair->from; i < pair->to; i++)
        spare.perturbed[i] += isfinite(spare.plain[i]) ? perturbation_at(pair, i) : 0;
}

static bool iterate_perturbed(const perturbed_pair *pair) {
    const ddsl_fixed_point *problem = pair->iteration->problem;
    ddsl_load_iterate(pair->iteration, pair->spare.perturbed);
    if (!ddsl_iterate_once(pair->iteration))
        return false;
    memcpy(pair->spare.perturbed, problem->x, problem->count * sizeof *problem->x);
    return true;
}

static bool iterate_plain(const perturbed_pair *pair) {
    const ddsl_fixed_point *problem = pair->iteration->problem;
    const double *x = problem->x;
    double *plain = pair->spare.plain, *perturbed = pair->spare.perturbed;
    ddsl_load_iterate(pair->iteration, plain);
    if (!ddsl_iterate_once(pair->iteration))
        return false;
    if (pair->step)
        pair->step->size =
            ddsl_scaled_change(problem->scales, pair->iteration->tested_count, plain, x, &pair->step->worst);
    /* In an entry on its way to 0 the perturbation keeps its proportion, although it decays. So it is shrunk
     * once more. */
    for (size_t i = pair->from; pair->proportion > 0 && i < pair->to; i++)
        if (fabs(x[i]) < (1 - 1e-5) * fabs(plain[i]))
            perturbed[i] = x[i] + (perturbed[i] - x[i]) * fabs(x[i] / plain[i]);
    memcpy(plain, x, problem->count * sizeof *x);
    return true;
}

static bool perturbed_is_intact(const perturbed_pair *pair) {
    for (size_t i = pair->from; i < pair->to; i++)
        if (!isfinite(pair->spare.perturbed[i]) && isfinite(pair->spare.plain[i]))
            return false;
    return true;
}

static bool iterate_pair(const perturbed_pair *pair) {
    if (iterate_perturbed(pair) && iterate_plain(pair) && perturbed_is_intact(pair))
        return true;
    ddsl_load_iterate(pair->iteration, pair->spare.plain);
    return false;
}

static double largest_fraction_left(perturbed_pair *pair) {
    double largest = 0;
    for (size_t i = pair->from; i < pair->to; i++) {
        double gap = fabs(pair->spare.perturbed[i] - pair->spare.plain[i]);
        if (gap > largest * perturbation_at(pair, i) && perturbation_shows(pair, i)) {
            largest = gap / perturbation_at(pair, i);
            pair->worst = i;
        }
    }
    return largest;
}

ddsl_contraction_test ddsl_test_contraction(ddsl_iteration *iteration, ddsl_spare_iterates spare,
                                            ddsl_perturbation_kind kind, int most_steps) {
    perturbed_pair pair = size_perturbation(iteration, spare, kind);
    perturb_pair(&pair);
    ddsl_cycle step = {0};
    pair.step = &step;
    /* If k iterations leave the fraction `left`, every k more do so again, which bounds the sum over all
     * iterations. */
    double error_factor = INFINITY, sum = 1, left = 1, rate = 1;
    int steps = 0;
    for (bool tight = false; !tight && steps < most_steps && left < 1e4 && iterate_pair(&pair);) {
        double last = left;
        steps++;
        pair.step = NULL;
        left = largest_fraction_left(&pair);
        rate = left / last;
        double bound = left < 1 - 1e-8 * steps ? sum / (1 - left) : INFINITY;
        tight = bound < 500 || (bound < INFINITY && bound > 0.9 * error_factor);
        error_factor = fmin(error_factor, bound);
        sum += left;
    }
    ddsl_contraction_test test = {DDSL_CONTRACTS, error_factor, rate, pair.worst, step};
    if (error_factor < INFINITY)
        return test;
    if (left < 1e4 && steps < 20)
        test.verdict = DDSL_INCONCLUSIVE;
    else if (rate < 1 - 1e-6) /* the perturbation grew at first, and now decays */
        test.error_factor = sum + left / (1 - rate);
    else
        test.verdict = rate > 1 + 1e-6 ? DDSL_EXPANDS : DDSL_NEUTRAL;
    return test;
}

/* The direction is what one iteration leaves of a constant, since the tables of a period may lie on either
 * side of the discounting. A second iteration must then only scale it. */
double ddsl_find_discounting(ddsl_iteration *iteration, ddsl_spare_iterates spare, float *direction) {
    perturbed_pair pair = size_perturbation(iteration, spare, DDSL_PERTURB_VALUES);
    if (pair.proportion > 0)
        return 0;
    perturb_pair(&pair);
    if (!iterate_pair(&pair))
        return 0;
    double first = largest_fraction_left(&pair), unit = 1 / (first * pair.shift);
    for (size_t i = 0; i < pair.to; i++)
        direction[i] =
            perturbation_shows(&pair, i) ? (float)((spare.perturbed[i] - spare.plain[i]) * unit) : 1;
    if (!(first > 0) || !iterate_pair(&pair))
        return 0;
    double factor = largest_fraction_left(&pair) / first;
    for (size_t i = 0; i < pair.to; i++) {
        double miss = (spare.perturbed[i] - spare.plain[i]) * unit - factor * direction[i];
        if (!(fabs(miss) <= 0.01 * (1 - factor)) && perturbation_shows(&pair, i))
            return 0;
    }
    return factor < 1 - 1e-8 ? factor : 0;
}

/* Cycles. A Bellman operator contracts, but its form on a grid need not: an upper envelope or a fitted
 * parabola can jump, and then there may be no fixed point. */

enum { LEAST_DRIFT_ITERATIONS = 32 };

/* The steps of some iterations. */
typedef struct {
    ddsl_cycle steps; /* the largest relative step, as it would be without damping */
    double travel;    /* the sum of one entry's absolute steps */
} observed_steps;

static size_t deciding_count(const ddsl_iteration *iteration) {
    return iteration->problem->value_count ? iteration->problem->value_count : iteration->tested_count;
}

static bool observe_steps(ddsl_iteration *iteration, double *before, size_t entry, int length,
                          observed_steps *seen) {
    const ddsl_fixed_point *problem = iteration->problem;
    double undamped = iteration->before_damped ? 1 / DDSL_DAMPING : 1;
    *seen = (observed_steps){0};
    for (int i = 0; i < length; i++) {
        memcpy(before, problem->x, iteration->tested_count * sizeof *before);
        if (!ddsl_iterate_once(iteration))
            return false;
        size_t worst;
        double step = undamped * ddsl_scaled_change(problem->scales, iteration->tested_count, before,
                                                    problem->x, &worst);
        if (step > seen->steps.size) {
            seen->steps.size = step;
            seen->steps.worst = worst;
        }
        step = undamped *
               ddsl_scaled_change(problem->scales, deciding_count(iteration), before, problem->x, &worst);
        seen->steps.of_values = fmax(seen->steps.of_values, step);
        seen->travel += before[entry] == problem->x[entry] ? 0 : fabs(problem->x[entry] - before[entry]);
    }
    return true;
}

ddsl_cycle ddsl_detect_cycle(ddsl_iteration *iteration, ddsl_spare_iterates spare, size_t entry, int length,
                             double error_factor) {
    const ddsl_fixed_point *problem = iteration->problem;
    const int half = length / 2;
    double start = problem->x[entry];
    observed_steps early, late;
    if (!observe_steps(iteration, spare.plain, entry, half, &early) ||
        !observe_steps(iteration, spare.plain, entry, half, &late)) {
        memcpy(problem->x, spare.plain, iteration->tested_count * sizeof *problem->x);
        iteration->edited = true;
        return (ddsl_cycle){0};
    }
    double end = problem->x[entry], net = start == end ? 0 : fabs(end - start);
    /* The entry oscillates if it travels much further than it moves, by steps that are not small beside the
     * largest. */
    bool oscillates =
        early.travel + late.travel > 3 * net &&
        !(late.travel < 0.1 * late.steps.size * ddsl_scale_of(problem->scales, entry, start, end));
    bool decays = late.steps.size < fmax(1 - 0.5 * half / error_factor, 0.5) * early.steps.size;
    if (!oscillates || decays || late.steps.size <= fmax(problem->tol, DDSL_ROUNDING_CHANGE))
        return (ddsl_cycle){0};
    return late.steps;
}

bool ddsl_measure_cycle(ddsl_iteration *iteration, ddsl_spare_iterates spare, double error_factor,
                        ddsl_cycle *cycle) {
    const ddsl_fixed_point *problem = iteration->problem;
    /* In 1/(1 - rate) iterations, a drift covers most of its way. */
    int length = (int)fmin(fmax(error_factor, LEAST_DRIFT_ITERATIONS), problem->max_iterations);
    for (double last_drift = INFINITY;;) {
        observed_steps seen;
        size_t worst;
        memcpy(spare.perturbed, problem->x, iteration->tested_count * sizeof *problem->x);
        if (!observe_steps(iteration, spare.plain, 0, length, &seen))
            return false;
        double drift = ddsl_scaled_change(problem->scales, deciding_count(iteration), spare.perturbed,
                                          problem->x, &worst);
        /* A drift that does not decay is a slow part of the cycle. */
        if (drift <= fmax(seen.steps.of_values, problem->tol) || drift >= last_drift) {
            *cycle = seen.steps;
            cycle->of_values = fmax(cycle->of_values, drift);
            return true;
        }
        last_drift = drift;
    }
}
