/* Anderson (1965) mixing. From the last outputs g[k] and residuals f[k] of a map, with the newest at k = 0,
 * it extrapolates to
 *
 *     g[0] + sum of c[k]*(g[k] - g[0]),    where c minimises |f[0] + sum of c[k]*(f[k] - f[0])|.
 *
 * The norm is relative, over a sample of the entries, so only the extrapolation runs over whole vectors. A
 * known eigenvector is one more direction, with the coefficient c[0]. For a constant added to all values,
 * that step is the extrapolation behind the bounds of MacQueen (1966) and Porteus (1971), with the constant
 * fitted by least squares. */
#include "fixpoint/fixpoint.h"
#include "maths/maths.h"

#include <float.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { ANDERSON_LANES = 8, ANDERSON_CHUNK = 256, ANDERSON_LEAST_DEPTH = 3, ANDERSON_BYTES = 12 << 20 };

ddsl_anderson *ddsl_anderson_create(size_t count, size_t tested_count) {
    size_t depth = ANDERSON_BYTES / sizeof(double) / (count + 1);
    depth = depth > DDSL_ANDERSON_DEPTH ? DDSL_ANDERSON_DEPTH : depth;
    depth = depth < ANDERSON_LEAST_DEPTH ? ANDERSON_LEAST_DEPTH : depth;
    ddsl_anderson *history = calloc(1, sizeof *history);
    double *outputs = malloc((depth * count + 1) * sizeof *outputs);
    if (!history || !outputs) {
        free(history);
        free(outputs);
        return NULL;
    }
    history->count = count;
    history->depth = (int)depth;
    history->outputs = outputs;
    history->sample_count = tested_count < DDSL_ANDERSON_SAMPLE ? (int)tested_count : DDSL_ANDERSON_SAMPLE;
    /* One entry from each stratum, at an offset that is hashed so as not to repeat with a table's lines. */
    for (size_t k = 0, strata = (size_t)history->sample_count; k < strata; k++) {
        size_t from = k * tested_count / strata, to = (k + 1) * tested_count / strata;
        history->sample[k] = from + (size_t)((k * 0x9E3779B9U & UINT32_MAX) * (uint64_t)(to - from) >> 32);
    }
    return history;
}

void ddsl_anderson_destroy(ddsl_anderson *history) {
    if (history)
        free(history->outputs);
    free(history);
}

static int ring_place(const ddsl_anderson *history, int age) {
    return (history->newest + history->depth - age) % history->depth;
}

static double *output_of_age(const ddsl_anderson *history, int age) {
    return history->outputs + (size_t)ring_place(history, age) * history->count;
}

static double finite_residual(double input, double output) {
    return fabs(output - input) < INFINITY ? output - input : 0;
}

void ddsl_anderson_record(ddsl_anderson *history, const double *input, const double *output) {
    history->newest = ring_place(history, -1);
    history->stored += history->stored < history->depth;
    memcpy(output_of_age(history, 0), output, history->count * sizeof *output);
    for (int k = 0; k < history->sample_count; k++) {
        size_t i = history->sample[k];
        history->residuals[history->newest][k] = finite_residual(input[i], output[i]);
        double scale = ddsl_scale_of(history->scales, i, input[i], output[i]);
        history->weights[k] = isfinite(output[i]) && scale > DBL_MIN ? 1 / scale : 0;
    }
}

const double *ddsl_anderson_last_output(const ddsl_anderson *history) {
    return output_of_age(history, 0);
}

double *ddsl_anderson_spare_vector(ddsl_anderson *history) {
    history->stored -= history->stored == history->depth;
    return output_of_age(history, history->depth - 1);
}

void ddsl_anderson_restart(ddsl_anderson *history) {
    history->stored = 0;
}

double ddsl_anderson_growth(const ddsl_anderson *history, const double *input, const double *output) {
    double now = 0, last = 0;
    for (int k = 0; k < history->sample_count; k++) {
        size_t i = history->sample[k];
        double residual = history->weights[k] * finite_residual(input[i], output[i]);
        double last_residual = history->weights[k] * history->residuals[history->newest][k];
        now += residual * residual;
        last += last_residual * last_residual;
    }
    return now > 0 ? sqrt(now / last) : 0;
}

double ddsl_anderson_sampled_residual(const ddsl_anderson *history) {
    double largest = 0;
    for (int k = 0; k < history->sample_count; k++) {
        double residual = fabs(history->weights[k] * history->residuals[history->newest][k]);
        largest = residual > largest ? residual : largest;
    }
    return largest;
}

void ddsl_anderson_sample_entry(ddsl_anderson *history, size_t entry) {
    /* The step is odd, so that the replaced entries lie all over the vector. */
    history->next_replaced = (history->next_replaced + 101) % history->sample_count;
    history->sample[history->next_replaced] = entry;
    ddsl_anderson_restart(history);
}

/* A dot product that sums in a fixed order, whatever the width of the vectors. */
DDSL_INLINE double sample_product(int length, const double *a, const double *b) {
    double sums[ANDERSON_LANES] = {0};
    for (int k = 0; k < length; k += ANDERSON_LANES)
#pragma GCC unroll 1
        for (int lane = 0; lane < ANDERSON_LANES; lane++)
            sums[lane] += a[k + lane] * b[k + lane];
    return ((sums[0] + sums[4]) + (sums[1] + sums[5])) + ((sums[2] + sums[6]) + (sums[3] + sums[7]));
}

/* Subtracts from `vector` its projection on `unit`, and returns the coefficient. */
DDSL_INLINE double project_out(int length, const double *restrict unit, double *restrict vector) {
    double part = sample_product(length, unit, vector);
    for (int k = 0; k < length; k++)
        vector[k] -= part * unit[k];
    return part;
}

/* Column `age` of the least squares: the weighted f[age] - f[0]. Column 0 is the known mode's change in the
 * residual. */
DDSL_INLINE void fill_mixing_column(const ddsl_anderson *history, ddsl_known_mode mode, int age, int length,
                                    double *restrict column) {
    const double *newest = history->residuals[history->newest],
                 *older = history->residuals[ring_place(history, age)];
    for (int k = 0; k < length; k++)
        column[k] = history->weights[k] * (older[k] - newest[k]);
    for (int k = 0; age == 0 && k < history->sample_count; k++)
        if (history->sample[k] < mode.count)
            column[k] = history->weights[k] * (mode.factor - 1) * mode.direction[history->sample[k]];
}

/* Solves the least squares by modified Gram-Schmidt, from the newest step back, and returns how many
 * coefficients are worth using. A column that nearly depends on newer ones gets the coefficient 0. */
DDSL_CLONES static int fit_mixing_coefficients(ddsl_anderson *history, ddsl_known_mode mode, double max_ratio,
                                               double *coefficients) {
    int length = (history->sample_count + ANDERSON_LANES - 1) / ANDERSON_LANES * ANDERSON_LANES;
    double triangle[DDSL_ANDERSON_DEPTH][DDSL_ANDERSON_DEPTH] = {{0}},
           *rest = history->basis[DDSL_ANDERSON_DEPTH];
    for (int k = 0; k < length; k++)
        rest[k] = -history->weights[k] * history->residuals[history->newest][k];
    double at_first = sample_product(length, rest, rest), after_mode = at_first;
    for (int age = 0; age < history->stored; age++) {
        double *column = history->basis[age];
        fill_mixing_column(history, mode, age, length, column);
        double whole = sqrt(sample_product(length, column, column));
        for (int newer = 0; newer < age; newer++)
            triangle[newer][age] = project_out(length, history->basis[newer], column);
        double independent = sqrt(sample_product(length, column, column));
        double inverse = independent > 1e-7 * whole ? 1 / independent : 0;
        for (int k = 0; k < length; k++)
            column[k] *= inverse;
        triangle[age][age] = inverse;
        coefficients[age] = project_out(length, column, rest);
        if (age == 0)
            after_mode = sample_product(length, rest, rest);
    }
    /* Where an error crosses the grid one cell in each iteration, mixing gains little and adds rough errors
     * that outlast the gain. So the older steps are used only if they promise a large gain. */
    int used = after_mode < 0.5 * at_first;
    if (sample_product(length, rest, rest) < max_ratio * max_ratio * after_mode)
        used = history->stored;
    for (int age = used - 1; age >= 0; age--) {
        for (int older = age + 1; older < used; older++)
            coefficients[age] -= triangle[age][older] * coefficients[older];
        coefficients[age] *= triangle[age][age];
    }
    return used;
}

DDSL_CLONES static void mix_outputs(const ddsl_anderson *history, int used, const double *coefficients,
                                    double *x) {
    for (size_t from = 0; from < history->count; from += ANDERSON_CHUNK, x += ANDERSON_CHUNK) {
        size_t size = history->count - from < ANDERSON_CHUNK ? history->count - from : ANDERSON_CHUNK;
        _Alignas(64) double move[ANDERSON_CHUNK] = {0};
        for (int age = 1; age < used; age++) {
            const double *older = output_of_age(history, age) + from;
            double coefficient = coefficients[age];
            if (coefficient != 0)
                for (size_t i = 0; i < size; i++)
                    move[i] += coefficient * (older[i] - x[i]);
        }
        for (size_t i = 0; i < size; i++)
            x[i] += fabs(move[i]) < INFINITY ? move[i] : 0;
    }
}

DDSL_CLONES static void move_along_mode(ddsl_known_mode mode, double shift, double *x) {
    for (size_t i = 0; i < mode.count; i++)
        x[i] += shift * mode.direction[i];
}

ddsl_mixing ddsl_anderson_mix(ddsl_anderson *history, ddsl_known_mode mode, double max_ratio, double *x) {
    double coefficients[DDSL_ANDERSON_DEPTH] = {0};
    int used = fit_mixing_coefficients(history, mode, max_ratio, coefficients);
    if (used == 0 || !isfinite(coefficients[0]))
        return DDSL_UNMIXED;
    if (used > 1)
        mix_outputs(history, used, coefficients, x);
    move_along_mode(mode, coefficients[0] * mode.factor, x);
    return used > 1 ? DDSL_MIXED : DDSL_MOVED_ALONG_MODE;
}
