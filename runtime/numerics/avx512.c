#include "numerics/avx512.h"

#include "numerics/clones.h"

#include <stdlib.h>

typedef enum { EIGHTS_LOG, EIGHTS_EXP, EIGHTS_SIMPLE_POWER, EIGHTS_POWER } eights_function;

typedef struct {
    eights_function function;
    double exponent;
    ddsl_simple_exponent simple;
} eights_job;

#ifdef DDSL_X86_VECTORS
#include <immintrin.h>

#define DDSL_EIGHTS DDSL_INLINE __attribute__((target("avx512f")))

/* Adding it rounds to sixteenths, and leaves their number in the lowest bits. */
static const double sixteenths_rounder = 0x1.8p48;
static const double log_two = 0.6931471805599453, log_two_rest = 2.3190468138462996e-17;

DDSL_EIGHTS __m512d eight_of(double x) {
    return _mm512_set1_pd(x);
}

DDSL_EIGHTS __m512d look_up_sixteenths(const double *table, __m512d rounded) {
    return _mm512_permutex2var_pd(_mm512_loadu_pd(table), _mm512_castpd_si512(rounded),
                                  _mm512_loadu_pd(table + 8));
}

/* r + r^2 (terms[0] + terms[1] r + ...), in two chains that run side by side. The count is even. */
DDSL_EIGHTS __m512d series_of_eight(const double *terms, int count, __m512d r) {
    __m512d square = r * r, even = eight_of(terms[count - 2]), odd = eight_of(terms[count - 1]);
#pragma GCC unroll 8
    for (int k = count - 4; k >= 0; k -= 2) {
        even = _mm512_fmadd_pd(even, square, eight_of(terms[k]));
        odd = _mm512_fmadd_pd(odd, square, eight_of(terms[k + 1]));
    }
    return _mm512_fmadd_pd(_mm512_fmadd_pd(odd, r, even), square, r);
}

/* x = 2^e (1 + r)/c, where c is a number of sixteenths from 11 to 21, and |r| < 0.047. */
DDSL_EIGHTS __m512d log_of_eight(__m512d x) {
    static const double minus_log_c[16] = {0.0,
                                           -0.06062462181643484,
                                           -0.11778303565638346,
                                           -0.17185025692665923,
                                           -0.22314355131420976,
                                           -0.27193371548364176,
                                           0.0,
                                           0.0,
                                           0.0,
                                           0.0,
                                           0.0,
                                           0.3746934494414107,
                                           0.2876820724517809,
                                           0.2076393647782445,
                                           0.13353139262452263,
                                           0.06453852113757118};
    static const double terms[] = {-1.0 / 2, 1.0 / 3, -1.0 / 4,  1.0 / 5,  -1.0 / 6,  1.0 / 7,
                                   -1.0 / 8, 1.0 / 9, -1.0 / 10, 1.0 / 11, -1.0 / 12, 1.0 / 13};
    __m512d mantissa = _mm512_getmant_pd(x, _MM_MANT_NORM_p75_1p5, _MM_MANT_SIGN_nan);
    __m512d e = _mm512_getexp_pd(x) - _mm512_getexp_pd(mantissa);
    __m512d rounded = _mm512_rcp14_pd(mantissa) + sixteenths_rounder;
    __m512d r = _mm512_fmsub_pd(mantissa, rounded - sixteenths_rounder, eight_of(1));
    __m512d of_mantissa = look_up_sixteenths(minus_log_c, rounded) + series_of_eight(terms, 12, r);
    return _mm512_fmadd_pd(e, eight_of(log_two), of_mantissa);
}

/* x = k log 2 + r, where k is a number of sixteenths, and |r| < 0.022. */
DDSL_EIGHTS __m512d exp_of_eight(__m512d x) {
    static const double powers_of_two[16] = {1.0,
                                             1.0442737824274138,
                                             1.0905077326652577,
                                             1.1387886347566916,
                                             1.189207115002721,
                                             1.241857812073484,
                                             1.2968395546510096,
                                             1.3542555469368927,
                                             1.4142135623730951,
                                             1.4768261459394993,
                                             1.5422108254079407,
                                             1.6104903319492543,
                                             1.681792830507429,
                                             1.7562521603732995,
                                             1.8340080864093424,
                                             1.9152065613971474};
    static const double terms[] = {1.0 / 2, 1.0 / 6, 1.0 / 24, 1.0 / 120, 1.0 / 720, 1.0 / 5040};
    /* Lanes that underflow are left out, since the processor is slow at that. */
    __mmask8 above_zero = _mm512_cmp_pd_mask(x, eight_of(-746), _CMP_NLT_UQ);
    x = _mm512_maskz_min_pd(above_zero, eight_of(710), x);
    __m512d rounded = _mm512_fmadd_pd(x, eight_of(1 / log_two), eight_of(sixteenths_rounder));
    __m512d k = rounded - sixteenths_rounder;
    __m512d r = _mm512_fnmadd_pd(k, eight_of(log_two_rest), _mm512_fnmadd_pd(k, eight_of(log_two), x));
    __m512d power = look_up_sixteenths(powers_of_two, rounded);
    return _mm512_maskz_scalef_pd(above_zero, _mm512_fmadd_pd(power, series_of_eight(terms, 6, r), power), k);
}

/* Under an exponent that is not whole, pow takes -0 for 0 and -inf for inf. Only these equal their double. */
DDSL_EIGHTS __m512d without_signed_extremes(__m512d x) {
    return _mm512_mask_abs_pd(x, _mm512_cmp_pd_mask(x, x + x, _CMP_EQ_OQ), x);
}

/* 1/x or 1/sqrt(x), from the processor's 14-bit estimate. One that is 0 or infinite is the answer. */
DDSL_EIGHTS __m512d reciprocal_of_eight(bool root, __m512d x) {
    __m512d one = eight_of(1), guess = root ? _mm512_rsqrt14_pd(x) : _mm512_rcp14_pd(x);
    __m512d error = _mm512_fnmadd_pd(x, guess, one), refined;
    if (root) {
        error = _mm512_fnmadd_pd(x * guess, guess, one);
        __m512d series = _mm512_fmadd_pd(error, eight_of(0.3125), eight_of(0.375));
        refined = _mm512_fmadd_pd(error * _mm512_fmadd_pd(error, series, eight_of(0.5)), guess, guess);
    } else {
        refined = _mm512_fmadd_pd(error, guess, guess);
        refined = _mm512_fmadd_pd(_mm512_fnmadd_pd(x, refined, one), refined, refined);
    }
    return _mm512_mask_mov_pd(guess, _mm512_cmp_pd_mask(error, eight_of(-1), _CMP_GT_OQ), refined);
}

DDSL_EIGHTS __m512d simple_power_of_eight(ddsl_simple_exponent exponent, __m512d x) {
    bool inverse = exponent.count < 0;
    if (exponent.roots)
        x = without_signed_extremes(x);
    for (int roots = exponent.roots - inverse; roots > 0; roots--)
        x = _mm512_sqrt_pd(x);
    if (inverse)
        x = reciprocal_of_eight(exponent.roots > 0, x);
    __m512d power = x;
    int count = abs(exponent.count);
    for (int bit = (1 << 30) >> __builtin_clz((unsigned)count); bit; bit >>= 1)
        power = count & bit ? power * power * x : power * power;
    return power;
}

DDSL_EIGHTS __m512d function_of_eight(eights_job job, __m512d x) {
    switch (job.function) {
    case EIGHTS_LOG: return log_of_eight(x);
    case EIGHTS_EXP: return exp_of_eight(x);
    case EIGHTS_SIMPLE_POWER: return simple_power_of_eight(job.simple, x);
    default: return job.exponent * log_of_eight(without_signed_extremes(x));
    }
}

/* The idle lanes of the last vector hold 1. A lone number is moved plainly, since a load waits for a masked
 * store. */
DDSL_EIGHTS void loop_in_eights(eights_job job, int n, const double *x, double *out) {
    int i = 0;
    for (; i + 8 <= n; i += 8)
        _mm512_storeu_pd(out + i, function_of_eight(job, _mm512_loadu_pd(x + i)));
    if (i >= n)
        return;
    __mmask8 used = (__mmask8)((1 << (n - i)) - 1);
    __m512d last =
        function_of_eight(job, used == 1 ? eight_of(x[i]) : _mm512_mask_loadu_pd(eight_of(1), used, x + i));
    if (used == 1)
        out[i] = last[0];
    else
        _mm512_mask_storeu_pd(out + i, used, last);
}

/* Each call of the loop compiles to its own copy, so the commonest powers have no branches. */
DDSL_EIGHTS void simple_power_in_eights(ddsl_simple_exponent exponent, int n, const double *x, double *out) {
    if (exponent.count == -1 && exponent.roots == 0)
        loop_in_eights((eights_job){EIGHTS_SIMPLE_POWER, 0, {-1, 0}}, n, x, out);
    else if (exponent.count == -2 && exponent.roots == 0)
        loop_in_eights((eights_job){EIGHTS_SIMPLE_POWER, 0, {-2, 0}}, n, x, out);
    else if (exponent.count == -1 && exponent.roots == 1)
        loop_in_eights((eights_job){EIGHTS_SIMPLE_POWER, 0, {-1, 1}}, n, x, out);
    else
        loop_in_eights((eights_job){EIGHTS_SIMPLE_POWER, 0, exponent}, n, x, out);
}

__attribute__((target("avx512f"))) static void run_in_eights(const eights_job *job, int n, const double *x,
                                                             double *out) {
    switch (job->function) {
    case EIGHTS_LOG: loop_in_eights((eights_job){.function = EIGHTS_LOG}, n, x, out); return;
    case EIGHTS_SIMPLE_POWER: simple_power_in_eights(job->simple, n, x, out); return;
    case EIGHTS_POWER:
        /* Two short loops overlap their iterations better than a long one. */
        loop_in_eights((eights_job){.function = EIGHTS_POWER, .exponent = job->exponent}, n, x, out);
        x = out;
        break;
    case EIGHTS_EXP: break;
    }
    loop_in_eights((eights_job){.function = EIGHTS_EXP}, n, x, out);
}
#endif

static bool try_in_eights(const eights_job *job, int n, const double *x, double *out) {
#ifdef DDSL_X86_VECTORS
    if (__builtin_cpu_supports("avx512f")) {
        run_in_eights(job, n, x, out);
        return true;
    }
#endif
    (void)job, (void)n, (void)x, (void)out;
    return false;
}

bool ddsl_avx512_log(int n, const double *x, double *out) {
    return try_in_eights(&(eights_job){.function = EIGHTS_LOG}, n, x, out);
}

bool ddsl_avx512_exp(int n, const double *x, double *out) {
    return try_in_eights(&(eights_job){.function = EIGHTS_EXP}, n, x, out);
}

bool ddsl_avx512_simple_power(int n, const double *x, ddsl_simple_exponent exponent, double *out) {
    return try_in_eights(&(eights_job){.function = EIGHTS_SIMPLE_POWER, .simple = exponent}, n, x, out);
}

bool ddsl_avx512_power(int n, const double *x, double exponent, double *out) {
    return try_in_eights(&(eights_job){.function = EIGHTS_POWER, .exponent = exponent}, n, x, out);
}
