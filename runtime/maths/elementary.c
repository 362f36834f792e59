/* The elementary functions of ddsl/maths.h. Each comes from the fastest source at hand: avx512.c, then
 * glibc's libmvec, then libm. Powers need neither library.
 *
 * libmvec turns to slow scalar code for 0, infinities and far tails, which are common here. So such arguments
 * are replaced before it sees them, and their results are put in afterwards. */
#include "ddsl/maths.h"
#include "maths/maths.h"

#include <float.h>
#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* Ordinary arguments are positive and finite for log, within 708 of 0 for exp, and below 27 for erfc. */
typedef enum { VECTOR_LOG, VECTOR_EXP, VECTOR_ERFC } vector_function;

#if defined(DDSL_X86_VECTORS) && defined(DDSL_HAVE_LIBMVEC)
#include <immintrin.h>

#define DDSL_USES_LIBMVEC
#define DDSL_AVX2 __attribute__((target("avx2")))

/* libmvec's functions, by their names in the vector ABI. It has erfc from glibc 2.35 on. */
DDSL_AVX2 __m256d ddsl_mvec_log(__m256d x) __asm__("_ZGVdN4v_log");
DDSL_AVX2 __m256d ddsl_mvec_exp(__m256d x) __asm__("_ZGVdN4v_exp");
#if __GLIBC_PREREQ(2, 35)
DDSL_AVX2 __m256d ddsl_mvec_erfc(__m256d x) __asm__("_ZGVdN4v_erfc");
#else
#define ddsl_mvec_erfc NULL
#endif

/* The idle lanes of the last vector hold 1, which is ordinary for every function. */
DDSL_AVX2 static bool apply_in_fours(vector_function function, int n, const double *x, double *out) {
    static __m256d (*const functions[])(__m256d) = {ddsl_mvec_log, ddsl_mvec_exp, ddsl_mvec_erfc};
    __m256d (*apply)(__m256d) = functions[function];
    if (!apply)
        return false;
    int i = 0;
    for (; i + 4 <= n; i += 4)
        _mm256_storeu_pd(out + i, apply(_mm256_loadu_pd(x + i)));
    if (i < n) {
        __m256d last = apply(_mm256_setr_pd(x[i], i + 1 < n ? x[i + 1] : 1, i + 2 < n ? x[i + 2] : 1, 1));
        for (int lane = 0; lane < 3 && i + lane < n; lane++)
            out[i + lane] = last[lane];
    }
    return true;
}
#endif

/* Fast on ordinary arguments, and right on all. `out` may be `x`. */
static void apply_to_vectors(vector_function function, int n, const double *x, double *out) {
    if ((function == VECTOR_LOG && ddsl_avx512_log(n, x, out)) ||
        (function == VECTOR_EXP && ddsl_avx512_exp(n, x, out)))
        return;
#ifdef DDSL_USES_LIBMVEC
    if (__builtin_cpu_supports("avx2") && apply_in_fours(function, n, x, out))
        return;
#endif
    static double (*const functions[])(double) = {log, exp, erfc};
    for (int i = 0; i < n; i++)
        out[i] = functions[function](x[i]);
}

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
        apply_to_vectors(VECTOR_LOG, n, x, out);
        return;
    }
    for (int i = 0; i < n; i++)
        out[i] = is_ordinary_for_log(x[i]) ? x[i] : 1;
    apply_to_vectors(VECTOR_LOG, n, out, out);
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
        apply_to_vectors(VECTOR_EXP, n, x, out);
        return;
    }
    for (int i = 0; i < n; i++) {
        double far = fabs(x[i]) < 746 ? 0.5 * x[i] : 0;
        out[i] = fabs(x[i]) < 708 ? x[i] : far;
    }
    apply_to_vectors(VECTOR_EXP, n, out, out);
    for (int i = 0; i < n; i++) {
        double beyond = x[i] < 0 ? 0 : x[i] + INFINITY, far = fabs(x[i]) < 746 ? out[i] : beyond;
        out[i] *= fabs(x[i]) < 708 ? 1 : far;
    }
}

void ddsl_exp_block(int n, const double *x, double *out) {
    if (!ddsl_avx512_exp(n, x, out))
        exp_loops(n, x, out);
}

/* log(1 + x), plus the first-order effect of the rounding error in the sum. */
DDSL_CLONES static void log1p_loops(int n, const double *restrict x, double *restrict out) {
    for (int i = 0; i < n; i++)
        out[i] = is_ordinary_for_log(1 + x[i]) ? 1 + x[i] : 1;
    apply_to_vectors(VECTOR_LOG, n, out, out);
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
    apply_to_vectors(VECTOR_EXP, n, out, out);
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
    apply_to_vectors(VECTOR_ERFC, n, out, out);
    for (int i = 0; i < n; i++)
        out[i] = x[i] < -38.5 ? 0 : 0.5 * out[i];
}

void ddsl_normal_cdf_block(int n, const double *x, double *out) {
    normal_cdf_loops(n, x, out);
}

double ddsl_normal_cdf(double x) {
    return 0.5 * erfc(-x * 0.70710678118654752440);
}

double ddsl_normal_quantile(double probability) {
    if (!(probability > 0 && probability < 1))
        return probability == 0 ? -INFINITY : (probability == 1 ? INFINITY : NAN);
    if (probability == 0.5)
        return 0;
    /* Hastings' rational approximation is within 4.5e-4, and each step of Halley's method cubes the error. */
    double tail = probability < 0.5 ? probability : 1 - probability;
    double t = sqrt(-2 * log(tail));
    double x =
        (2.515517 + t * (0.802853 + t * 0.010328)) / (1 + t * (1.432788 + t * (0.189269 + t * 0.001308))) - t;
    for (int step = 0; step < 2; step++) {
        double density = 0.39894228040143267794 * exp(-0.5 * x * x);
        double newton = (ddsl_normal_cdf(x) - tail) / density;
        x -= newton / (1 + 0.5 * x * newton);
    }
    return probability < 0.5 ? x : -x;
}

/* Powers. The exponent picks the method, outside the loops. */

enum { POWER_CHUNK = 256 };

/* Below this, x^exponent - 1 loses digits. */
static const double box_cox_plain_from = 0.125;

/* Whether the exponent is a small multiple of 1/4. Each repeated product costs about half an ulp, which
 * bounds it. */
static bool find_simple_exponent(double exponent, ddsl_simple_exponent *simple) {
    if (!(fabs(exponent) <= 64))
        return false;
    int quarters = (int)(4 * exponent + (exponent < 0 ? -0.5 : 0.5));
    if (quarters == 0 || fabs(4 * exponent - quarters) > 4 * DBL_EPSILON * abs(quarters))
        return false;
    simple->roots = quarters % 2 ? 2 : (quarters % 4 ? 1 : 0);
    simple->count = quarters * (1 << simple->roots) / 4;
    return simple->roots == 0 || abs(simple->count) <= 20;
}

/* Unlike sqrt, pow takes -0 for 0 and -inf for inf. */
DDSL_CLONES static void half_power_loop(int n, const double *x, double *out) {
    for (int i = 0; i < n; i++)
        out[i] = sqrt(x[i] == -INFINITY ? INFINITY : x[i] + 0.0);
}

DDSL_CLONES static void reciprocal_loop(int n, const double *x, double *out) {
    for (int i = 0; i < n; i++)
        out[i] = 1 / x[i];
}

/* For a count of at least 2: squares once for each of its bits, from the highest down. */
DDSL_CLONES static void whole_power_loops(int n, const double *restrict base, int count,
                                          double *restrict out) {
    int bit = 1;
    while (4 * bit <= count)
        bit *= 2;
    for (const double *power = base; bit; bit /= 2, power = out) {
        if (count & bit)
            for (int i = 0; i < n; i++)
                out[i] = power[i] * power[i] * base[i];
        else
            for (int i = 0; i < n; i++)
                out[i] = power[i] * power[i];
    }
}

static void simple_power(int n, const double *x, ddsl_simple_exponent exponent, double *out) {
    _Alignas(64) double buffer[POWER_CHUNK];
    int count = abs(exponent.count);
    double *base = count == 1 ? out : buffer;
    for (int roots = exponent.roots; roots > 0; roots--, x = base)
        half_power_loop(n, x, base);
    if (exponent.count < 0) {
        reciprocal_loop(n, x, base);
        x = base;
    }
    if (count > 1)
        whole_power_loops(n, x, count, out);
    else if (x != out)
        memcpy(out, x, (size_t)n * sizeof *out);
}

/* pow takes -inf for inf under an exponent that is not whole. */
DDSL_CLONES static void scaled_log_loops(int n, const double *restrict x, double exponent,
                                         double *restrict out) {
    ddsl_log_block(n, x, out);
    for (int i = 0; i < n; i++)
        out[i] = exponent * (x[i] == -INFINITY ? INFINITY : out[i]);
}

/* expm1(exponent*log(x)) */
static void power_less_one(int n, const double *x, double exponent, double *out) {
    _Alignas(64) double logs[POWER_CHUNK];
    for (int done = 0; done < n; done += POWER_CHUNK) {
        int size = n - done < POWER_CHUNK ? n - done : POWER_CHUNK;
        scaled_log_loops(size, x + done, exponent, logs);
        ddsl_expm1_block(size, logs, out + done);
    }
}

typedef union {
    double number;
    uint64_t bits;
} double_bits;

/* sum_k c[k]*x^k, as two interleaved Horner schemes, which halves the chain of dependent operations. */
DDSL_INLINE double polynomial(const double *c, int pairs, double x) {
    double even = c[2 * pairs - 2], odd = c[2 * pairs - 1];
#pragma GCC unroll 8
    for (int k = pairs - 2; k >= 0; k--) {
        even = even * (x * x) + c[2 * k];
        odd = odd * (x * x) + c[2 * k + 1];
    }
    return even + odd * x;
}

/* x^y = 2^(y*log2(x)). With x = 2^k*m and m near 1, log(m) = 2*atanh((m - 1)/(m + 1)), and both series are
 * Taylor's. Where x or the result is not a positive normal number, libm's pow takes over. */
DDSL_CLONES static void fractional_power_loops(int n, const double *restrict x, double y,
                                               double *restrict out) {
    static const double atanh_series[] = {1,       1. / 3,  1. / 5,  1. / 7,  1. / 9,
                                          1. / 11, 1. / 13, 1. / 15, 1. / 17, 1. / 19};
    static const double expm1_series[] = {1,           1. / 2,       1. / 6,        1. / 24,
                                          1. / 120,    1. / 720,     1. / 5040,     1. / 40320,
                                          1. / 362880, 1. / 3628800, 1. / 39916800, 1. / 479001600};
    const double log_of_2 = 0.69314718055994530942,
                 rounder = 0x1.8p52; /* adding it leaves a whole number in the low bits */
    const uint64_t root_of_half = 0x3FE6A09E667F3BCD, fraction = ((uint64_t)1 << 52) - 1;
    for (int i = 0; i < n; i++) {
        const uint64_t shifted = (double_bits){x[i]}.bits + ((double_bits){1}.bits - root_of_half);
        const double k =
            (double_bits){.bits = (double_bits){rounder}.bits | shifted >> 52}.number - (rounder + 1023);
        const double m = (double_bits){.bits = (shifted & fraction) + root_of_half}.number,
                     s = (m - 1) / (m + 1);
        out[i] = y * (k + s * (2 / log_of_2) * polynomial(atanh_series, 5, s * s));
    }
    int64_t special = 0;
    for (int i = 0; i < n; i++) {
        const double_bits whole = {out[i] + rounder};
        const double r = (out[i] - (whole.number - rounder)) * log_of_2;
        const double_bits power = {.bits = (double_bits){1 + r * polynomial(expm1_series, 6, r)}.bits +
                                           (whole.bits << 52)};
        const int64_t is_ordinary = (x[i] >= DBL_MIN) & (x[i] < INFINITY) & (fabs(out[i]) < 1020);
        out[i] = is_ordinary ? power.number : 0;
        special |= !is_ordinary;
    }
    for (int i = 0; special && i < n; i++)
        if (out[i] == 0)
            out[i] = x[i] < 0 && x[i] > -INFINITY ? NAN : pow(x[i], y);
}

void ddsl_pow_block(int n, const double *x, double exponent, double *out) {
    ddsl_simple_exponent simple;
    if (find_simple_exponent(exponent, &simple)) {
        if (!ddsl_avx512_simple_power(n, x, simple, out))
            for (int done = 0; done < n; done += POWER_CHUNK)
                simple_power(n - done < POWER_CHUNK ? n - done : POWER_CHUNK, x + done, simple, out + done);
        return;
    }
    const bool is_fractional = fabs(exponent) < 1e9 && exponent != (int)exponent;
    if (is_fractional && !ddsl_avx512_power(n, x, exponent, out))
        fractional_power_loops(n, x, exponent, out);
    for (int i = 0; i < n && !is_fractional; i++)
        out[i] = exponent == 0 ? 1 : pow(x[i], exponent);
}

DDSL_CLONES static void shift_and_scale_loop(int n, double shift, double scale, double *x) {
    for (int i = 0; i < n; i++)
        x[i] = (x[i] - shift) * scale;
}

void ddsl_box_cox_block(int n, const double *x, double exponent, double *out) {
    if (fabs(exponent) < DBL_MIN) {
        ddsl_log_block(n, x, out);
        return;
    }
    bool plain = fabs(exponent) >= box_cox_plain_from;
    if (plain)
        ddsl_pow_block(n, x, exponent, out);
    else
        power_less_one(n, x, exponent, out);
    shift_and_scale_loop(n, plain ? 1 : 0, 1 / exponent, out);
}

double ddsl_box_cox(double x, double exponent) {
    if (fabs(exponent) < DBL_MIN)
        return log(x);
    return (fabs(exponent) >= box_cox_plain_from ? pow(x, exponent) - 1 : expm1(exponent * log(x))) /
           exponent;
}
