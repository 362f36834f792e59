/* Logarithms, exponentials and what is made of them, on blocks.
 *
 * The vector library turns to slow scalar code for 0, infinities and far tails, which are common here. So
 * such arguments are replaced before it sees them, and their results are put in afterwards. */
#include "ddsl/maths.h"

#include "maths/avx512.h"
#include "maths/maths.h"
#include "maths/vector_library.h"

#include <math.h>
#include <stdint.h>

DDSL_INLINE bool is_ordinary_for_log(double x) {
    return (x > 0) & (x < INFINITY);
}

DDSL_INLINE double log_or_special(double x, double ordinary_result) {
    double special = x == 0 ? -INFINITY : (x > 0 ? INFINITY : NAN);
    return is_ordinary_for_log(x) ? ordinary_result : special;
}

DDSL_CLONES static void log_loops(int n, const double *restrict x, double *restrict out) {
    int64_t special = 0;
    for (int i = 0; i < n; i++)
        special = is_ordinary_for_log(x[i]) ? special : 1;
    if (!special) {
        ddsl_apply_to_vectors(DDSL_VECTOR_LOG, n, x, out);
        return;
    }
    for (int i = 0; i < n; i++)
        out[i] = is_ordinary_for_log(x[i]) ? x[i] : 1;
    ddsl_apply_to_vectors(DDSL_VECTOR_LOG, n, out, out);
    for (int i = 0; i < n; i++)
        out[i] = log_or_special(x[i], out[i]);
}

void ddsl_log_block(int n, const double *x, double *out) {
    if (!ddsl_avx512_log(n, x, out))
        log_loops(n, x, out);
}

/* Near overflow and underflow, exp(x) is the square of exp(x/2). */
DDSL_CLONES static void exp_loops(int n, const double *restrict x, double *restrict out) {
    int64_t special = 0;
    for (int i = 0; i < n; i++)
        special = fabs(x[i]) < 708 ? special : 1;
    if (!special) {
        ddsl_apply_to_vectors(DDSL_VECTOR_EXP, n, x, out);
        return;
    }
    for (int i = 0; i < n; i++) {
        double far = fabs(x[i]) < 746 ? 0.5 * x[i] : 0;
        out[i] = fabs(x[i]) < 708 ? x[i] : far;
    }
    ddsl_apply_to_vectors(DDSL_VECTOR_EXP, n, out, out);
    for (int i = 0; i < n; i++) {
        double beyond = x[i] < 0 ? 0 : x[i] + INFINITY, far = fabs(x[i]) < 746 ? out[i] : beyond;
        out[i] *= fabs(x[i]) < 708 ? 1 : far;
    }
}

void ddsl_exp_block(int n, const double *x, double *out) {
    if (!ddsl_avx512_exp(n, x, out))
        exp_loops(n, x, out);
}

/* log(1 + x), plus the first-order effect of what rounding took from the sum. */
DDSL_CLONES static void log1p_loops(int n, const double *restrict x, double *restrict out) {
    for (int i = 0; i < n; i++)
        out[i] = is_ordinary_for_log(1 + x[i]) ? 1 + x[i] : 1;
    ddsl_apply_to_vectors(DDSL_VECTOR_LOG, n, out, out);
    for (int i = 0; i < n; i++) {
        double sum = 1 + x[i], result = log_or_special(sum, out[i] + (x[i] - (sum - 1)) / sum);
        out[i] = sum == 1 ? x[i] : result;
    }
}

void ddsl_log1p_block(int n, const double *x, double *out) {
    log1p_loops(n, x, out);
}

/* exp(x) - 1 cancels near 0, where Taylor's series takes over. */
DDSL_INLINE double expm1_from_exp(double x, double exponential) {
    static const double factorials[] = {87178291200, 6227020800, 479001600, 39916800, 3628800, 362880, 40320,
                                        5040,        720,        120,       24,       6,       2};
    double series = 0;
#pragma GCC unroll 13
    for (int k = 0; k < 13; k++)
        series = (series + 1 / factorials[k]) * x;
    return fabs(x) < 0.5 ? x * (1 + series) : exponential - 1;
}

DDSL_CLONES static void expm1_loop(int n, const double *restrict x, double *restrict exponentials) {
    for (int i = 0; i < n; i++)
        exponentials[i] = expm1_from_exp(x[i], exponentials[i]);
}

void ddsl_expm1_block(int n, const double *x, double *out) {
    ddsl_exp_block(n, x, out);
    expm1_loop(n, x, out);
}

/* From 20 on, tanh rounds to 1. */
DDSL_INLINE double doubled_for_tanh(double x) {
    return fabs(x) > 20 ? 40 : 2 * fabs(x);
}

DDSL_CLONES static void tanh_loops(int n, const double *restrict x, double *restrict out) {
    for (int i = 0; i < n; i++)
        out[i] = doubled_for_tanh(x[i]);
    ddsl_apply_to_vectors(DDSL_VECTOR_EXP, n, out, out);
    for (int i = 0; i < n; i++) {
        double growth = expm1_from_exp(doubled_for_tanh(x[i]), out[i]);
        out[i] = copysign(growth / (growth + 2), x[i]);
    }
}

void ddsl_tanh_block(int n, const double *x, double *out) {
    tanh_loops(n, x, out);
}

/* Below -38.5 the probability underflows, and above 9 it rounds to 1. */
DDSL_CLONES static void normal_cdf_loops(int n, const double *restrict x, double *restrict out) {
    for (int i = 0; i < n; i++) {
        double capped = x[i] > 9 ? 9 : x[i];
        out[i] = x[i] < -38.5 ? 0 : capped * -0.70710678118654752440;
    }
    ddsl_apply_to_vectors(DDSL_VECTOR_ERFC, n, out, out);
    for (int i = 0; i < n; i++)
        out[i] = x[i] < -38.5 ? 0 : 0.5 * out[i];
}

void ddsl_normal_cdf_block(int n, const double *x, double *out) {
    normal_cdf_loops(n, x, out);
}
