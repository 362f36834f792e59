/* Quadrature rules, E f(z) = sum of w[i]*f(z[i]): Gauss-Hermite, Gauss-Legendre, equiprobable bins and Monte
 * Carlo.
 *
 * A symmetric distribution's orthonormal polynomials obey x*p[k] = b[k + 1]*p[k + 1] + b[k]*p[k - 1]. The n
 * Gauss nodes are the roots of p[n], which are the eigenvalues of the Jacobi matrix of b (Golub and Welsch,
 * 1969). They are found by bisection on the Sturm sequence p[0], ..., p[n], and w = 1/(p[0]^2 + ... + p[n -
 * 1]^2). */
#include "grids/grids.h"
#include "maths/maths.h"

/* The recurrence at one x. */
typedef struct {
    double newton_step; /* towards a root */
    double weight;      /* the Christoffel number, which keeps its relative accuracy far out in the tails */
    int roots_above;
} gauss_point;

static gauss_point run_recurrence(int count, const double *b, double x) {
    double before = 0, now = 1, slope_before = 0, slope = 0, squares = 0;
    int sign_changes = 0;
    for (int k = 0; k < count; k++) {
        double scale = 1 / b[k + 1];
        double next = (x * now - b[k] * before) * scale;
        double slope_next = (now + x * slope - b[k] * slope_before) * scale;
        squares += now * now;
        sign_changes += (next < 0) != (now < 0);
        before = now;
        now = next;
        slope_before = slope;
        slope = slope_next;
    }
    return (gauss_point){.newton_step = -now / slope, .weight = 1 / squares, .roots_above = sign_changes};
}

static void normalise_weights(int count, double *rows) {
    double total = 0;
    for (ptrdiff_t i = 0; i < count; i++)
        total += rows[2 * i];
    for (ptrdiff_t i = 0; i < count; i++)
        rows[2 * i] /= total;
}

/* Bisection on the count of roots cannot miss one, and Newton's method then gives every digit. */
static void fill_gauss_rule(int count, const double *b, double bound, double *rows) {
    for (ptrdiff_t above = 0, below = count - 1; above <= below; above++, below--) {
        double x = 0;
        if (above < below) {
            for (int halving = 1; halving <= 26; halving++) {
                double trial = x + ldexp(bound, -halving);
                if (run_recurrence(count, b, trial).roots_above > above)
                    x = trial;
            }
            for (int step = 0; step < 3; step++)
                x += run_recurrence(count, b, x).newton_step;
        }
        rows[2 * above] = rows[2 * below] = run_recurrence(count, b, x).weight;
        rows[2 * above + 1] = -x;
        rows[2 * below + 1] = x;
    }
    normalise_weights(count, rows);
}

void ddsl_fill_hermite(int count, double *rows) {
    double b[DDSL_MAX_GAUSS_NODES + 1] = {0};
    for (int k = 1; k <= count; k++)
        b[k] = sqrt(k);
    fill_gauss_rule(count, b, 2 * sqrt(count), rows);
}

static void fill_centred_legendre(int count, double *rows) {
    double b[DDSL_MAX_GAUSS_NODES + 1] = {0};
    for (int k = 1; k <= count; k++)
        b[k] = k / sqrt(4.0 * k * k - 1);
    fill_gauss_rule(count, b, 1, rows);
}

void ddsl_fill_legendre(int count, double *rows) {
    fill_centred_legendre(count, rows);
    for (ptrdiff_t i = 0; i < count; i++)
        rows[2 * i + 1] = 0.5 + 0.5 * rows[2 * i + 1];
}

void ddsl_fill_normal_legendre(int count, double *rows) {
    /* This range balances the lost tails against the rule's own error. Past 8.5 the tails are rounding. */
    double half_width = fmin(sqrt(1.6 * count), 8.5);
    fill_centred_legendre(count, rows);
    for (ptrdiff_t i = 0; i < count; i++) {
        double node = half_width * rows[2 * i + 1];
        rows[2 * i] *= exp(-0.5 * node * node);
        rows[2 * i + 1] = node;
    }
    normalise_weights(count, rows);
}

/* The midpoint rule in the quantiles of a wider normal distribution: close nodes in the middle, as kinks
 * need, and some in the tails. The nodes are then scaled to give the variance exactly. */
void ddsl_fill_normal_midpoints(int count, double *rows) {
    const double width = 1.5;
    for (ptrdiff_t i = 0; i < count; i++) {
        double quantile = ddsl_normal_quantile(((double)i + 0.5) / count);
        rows[2 * i] = exp(-0.5 * (width * width - 1) * quantile * quantile);
        rows[2 * i + 1] = quantile;
    }
    normalise_weights(count, rows);
    double variance = 0;
    for (ptrdiff_t i = 0; i < count; i++)
        variance += rows[2 * i] * rows[2 * i + 1] * rows[2 * i + 1];
    for (ptrdiff_t i = 0; variance > 0 && i < count; i++)
        rows[2 * i + 1] /= sqrt(variance);
}

static double bin_node(int count, double from, double to, double log_sd) {
    if (log_sd > 1e-5) {
        double mass = ddsl_normal_cdf(to - log_sd) - ddsl_normal_cdf(from - log_sd);
        return 0.5 * log_sd + log(count * mass) / log_sd;
    }
    /* The formula above cancels for a small log_sd, so it is expanded in the bin's mean and variance. */
    double scale = count * 0.39894228040143267794;
    double left = scale * exp(-0.5 * from * from), right = scale * exp(-0.5 * to * to);
    double mean = left - right;
    double square = 1 + (left > 0 ? from * left : 0) - (right > 0 ? to * right : 0);
    return mean + 0.5 * log_sd * (square - mean * mean);
}

void ddsl_fill_normal_bins(int count, double log_sd, double *rows) {
    double from = -INFINITY;
    for (ptrdiff_t i = 0; i < count; i++) {
        double to = ddsl_normal_quantile((double)(i + 1) / count);
        rows[2 * i] = 1.0 / count;
        rows[2 * i + 1] = bin_node(count, from, to, log_sd);
        from = to;
    }
}

void ddsl_fill_uniform_bins(int count, double *rows) {
    for (ptrdiff_t i = 0; i < count; i++) {
        rows[2 * i] = 1.0 / count;
        rows[2 * i + 1] = ((double)i + 0.5) / count;
    }
}

void ddsl_fill_uniform_draws(int count, int dimensions, uint64_t seed, uint32_t stream, double *rows) {
    for (int i = 0; i < count; i++) {
        *rows++ = 1.0 / count;
        /* Period numbers that no model has keep these draws apart from a simulation's with the same seed. */
        for (int d = 0; d < dimensions; d++)
            *rows++ = ddsl_uniform(seed, (uint64_t)i, UINT32_MAX - (uint32_t)d, stream);
    }
}
