/* Logarithms, exponentials and powers in AVX-512, by a table of 16 entries and a short polynomial. The
 * instructions for exponents and mantissas treat special values rightly at no cost, and loops with no calls
 * are several times as fast as libmvec. */
#include "maths/maths.h"

#include <stdlib.h>

typedef enum { EIGHTS_LOG, EIGHTS_EXP, EIGHTS_EXP2, EIGHTS_SIMPLE_POWER, EIGHTS_POWER } eights_function;

typedef struct {
    eights_function function;
    double exponent;
    ddsl_simple_exponent simple;
} eights_operation;

#ifdef DDSL_X86_VECTORS
#include <immintrin.h>

#define DDSL_EIGHTS DDSL_INLINE __attribute__((target("avx512f,avx512dq")))

/* Each function works in place on a batch of vectors, one step at a time, because the steps of a single
 * vector depend on each other and would stall the processor. */
enum { MOST_IN_BATCH = 4 };
typedef __m512d eights[MOST_IN_BATCH];
#define EACH_OF(k, count) _Pragma("GCC unroll 4") for (int k = 0; k < (count); k++)

static const double log_two = 0.6931471805599453, log_two_rest = 2.3190468138462996e-17;

DDSL_EIGHTS __m512d eight_of(double x) {
    return _mm512_set1_pd(x);
}

/* The entry of the table that the lowest four bits of each lane select. */
DDSL_EIGHTS __m512d look_up_sixteen(const double *table, __m512d rounded) {
    return _mm512_permutex2var_pd(_mm512_loadu_pd(table), _mm512_castpd_si512(rounded),
                                  _mm512_loadu_pd(table + 8));
}

/* Horner's rule for terms[0] + terms[1] r + ... The polynomials below interpolate their functions at
 * Chebyshev nodes. */
DDSL_EIGHTS void sum_series(int count, const double *terms, int term_count, const __m512d *r, __m512d *sum) {
    EACH_OF (k, count)
        sum[k] = eight_of(terms[term_count - 1]);
#pragma GCC unroll 8
    for (int t = term_count - 2; t >= 0; t--)
        EACH_OF (k, count)
            sum[k] = _mm512_fmadd_pd(sum[k], r[k], eight_of(terms[t]));
}

/* x = 2^e (1 + r) j/21, where j is from 16 to 31, and |r| < 1/32. */
DDSL_EIGHTS void log_of_eights(int count, __m512d *x) {
    static const double inverses[16] = {21.0 / 16, 21.0 / 17, 21.0 / 18, 21.0 / 19, 21.0 / 20, 21.0 / 21,
                                        21.0 / 22, 21.0 / 23, 21.0 / 24, 21.0 / 25, 21.0 / 26, 21.0 / 27,
                                        21.0 / 28, 21.0 / 29, 21.0 / 30, 21.0 / 31};
    static const double logs[16] = {-0.27193371548364176, -0.21130909366720696, -0.15415067982725836,
                                    -0.10008345855698263, -0.04879016416943205, 0.0,
                                    0.04652001563489282,  0.09097177820572676,  0.13353139262452263,
                                    0.1743533871447778,   0.21357410029805904,  0.25131442828090605,
                                    0.2876820724517809,   0.322773392263051,    0.35667494393873245,
                                    0.3894647667617233};
    static const double terms[] = {1,
                                   -0.49999999999999944,
                                   0.33333333333336784,
                                   -0.2500000000191509,
                                   0.19999999963767365,
                                   -0.1666665623413362,
                                   0.1428580370658198,
                                   -0.1251824647998265,
                                   0.11056058215117978};
    eights mantissa, j, r, series;
    EACH_OF (k, count)
        mantissa[k] = _mm512_getmant_pd(x[k], _MM_MANT_NORM_p75_1p5, _MM_MANT_SIGN_nan);
    EACH_OF (k, count)
        j[k] = _mm512_fmadd_pd(mantissa[k], eight_of(21), eight_of(0x1.8p52));
    EACH_OF (k, count)
        x[k] = _mm512_getexp_pd(x[k]) - _mm512_getexp_pd(mantissa[k]);
    EACH_OF (k, count)
        r[k] = _mm512_fmsub_pd(mantissa[k], look_up_sixteen(inverses, j[k]), eight_of(1));
    sum_series(count, terms, 9, r, series);
    EACH_OF (k, count)
        series[k] = _mm512_fmadd_pd(series[k], r[k], look_up_sixteen(logs, j[k]));
    EACH_OF (k, count)
        x[k] = _mm512_fmadd_pd(x[k], eight_of(log_two), series[k]);
}

/* 2^(j/16) */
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
/* Adding this rounds to a multiple of 1/16, and leaves the number of sixteenths in the lowest bits. */
static const double to_sixteenths = 0x1.8p48;

/* x = e log 2 + r, where e is a multiple of 1/16, and |r| < 0.022. */
DDSL_EIGHTS void exp_of_eights(int count, __m512d *x) {
    static const double terms[] = {
        1, 1, 0.5, 0.16666666665291796, 0.04166666666494773, 0.00833345012229162, 0.0013889034884816507};
    __mmask8 above_zero[MOST_IN_BATCH];
    eights rounded, e, series;
    /* Lanes that underflow are left out, since the processor is slow at that. */
    EACH_OF (k, count)
        above_zero[k] = _mm512_cmp_pd_mask(x[k], eight_of(-746), _CMP_NLT_UQ);
    EACH_OF (k, count)
        x[k] = _mm512_maskz_min_pd(above_zero[k], eight_of(710), x[k]);
    EACH_OF (k, count)
        rounded[k] = _mm512_fmadd_pd(x[k], eight_of(1 / log_two), eight_of(to_sixteenths));
    EACH_OF (k, count)
        e[k] = rounded[k] - to_sixteenths;
    EACH_OF (k, count)
        x[k] = _mm512_fnmadd_pd(e[k], eight_of(log_two), x[k]);
    EACH_OF (k, count)
        x[k] = _mm512_fnmadd_pd(e[k], eight_of(log_two_rest), x[k]);
    sum_series(count, terms, 7, x, series);
    EACH_OF (k, count)
        series[k] *= look_up_sixteen(powers_of_two, rounded[k]);
    EACH_OF (k, count)
        x[k] = _mm512_maskz_scalef_pd(above_zero[k], series[k], e[k]);
}

/* Under an exponent that is not whole, pow takes -0 for 0 and -inf for inf. */
DDSL_EIGHTS void drop_signs_of_extremes(int count, __m512d *x) {
    enum { ZERO_TO_PLUS_ZERO = 8 << 8, MINUS_TO_PLUS_INFINITY = 5 << 16 };
    EACH_OF (k, count)
        x[k] =
            _mm512_fixupimm_pd(x[k], x[k], _mm512_set1_epi64(ZERO_TO_PLUS_ZERO | MINUS_TO_PLUS_INFINITY), 0);
}

/* A power needs its logarithm only to an absolute error, and in base 2 nothing is left to scale. That saves a
 * quarter of the work. x = 2^e (1 + r) j/15, where j is from 15 to 30, and |r| < 1/30. */
enum { LOG2_TERMS = 8 };
static const double log2_terms[LOG2_TERMS] = {1.4426950408889614,  -0.72134752044448,   0.48089834701805867,
                                              -0.3606737602718053, 0.28853876039680537, -0.24044895047398568,
                                              0.20645595832419392, -0.18065788635357538};
static const double log2_of_fifteenths[16] = {0.09310940439148147,
                                              0.18057224564182092,
                                              0.2630344058337938,
                                              0.34103691783506696,
                                              0.4150374992788438,
                                              0.4854268271702417,
                                              0.5525410230287788,
                                              0.6166713604484944,
                                              0.6780719051126377,
                                              0.7369655941662062,
                                              0.7935491225325738,
                                              0.84799690655495,
                                              0.9004643264490856,
                                              0.9510903995190535,
                                              1.0,
                                              0.0};

DDSL_EIGHTS void scaled_log2_of_eights(int count, double scale, __m512d *x) {
    static const double inverses[16] = {15.0 / 16, 15.0 / 17, 15.0 / 18, 15.0 / 19, 15.0 / 20, 15.0 / 21,
                                        15.0 / 22, 15.0 / 23, 15.0 / 24, 15.0 / 25, 15.0 / 26, 15.0 / 27,
                                        15.0 / 28, 15.0 / 29, 15.0 / 30, 15.0 / 15};
    double terms[LOG2_TERMS];
    for (int t = 0; t < LOG2_TERMS; t++)
        terms[t] = scale * log2_terms[t];
    const __m512d low_logs = scale * _mm512_loadu_pd(log2_of_fifteenths),
                  high_logs = scale * _mm512_loadu_pd(log2_of_fifteenths + 8);
    eights mantissa, j, r, series;
    EACH_OF (k, count)
        mantissa[k] = _mm512_getmant_pd(x[k], _MM_MANT_NORM_1_2, _MM_MANT_SIGN_nan);
    EACH_OF (k, count)
        j[k] = _mm512_fmadd_pd(mantissa[k], eight_of(15), eight_of(0x1.8p52));
    EACH_OF (k, count)
        r[k] = _mm512_fmsub_pd(mantissa[k], look_up_sixteen(inverses, j[k]), eight_of(1));
    EACH_OF (k, count)
        x[k] = _mm512_fmadd_pd(_mm512_getexp_pd(x[k]), eight_of(scale),
                               _mm512_permutex2var_pd(low_logs, _mm512_castpd_si512(j[k]), high_logs));
    sum_series(count, terms, LOG2_TERMS, r, series);
    EACH_OF (k, count)
        x[k] = _mm512_fmadd_pd(series[k], r[k], x[k]);
}

/* x = e + r, where e is x rounded down to a multiple of 1/16. */
DDSL_EIGHTS void exp2_of_eights(int count, __m512d *x) {
    enum { DOWN = _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC, TO_SIXTEENTHS = 4 << 4 };
    static const double terms[] = {1,
                                   0.6931471805599448,
                                   0.24022650695962044,
                                   0.05550410856784258,
                                   0.009618135722741632,
                                   0.001333152004538357,
                                   0.00015692444199373343};
    eights r, series;
    EACH_OF (k, count)
        r[k] = _mm512_reduce_pd(x[k], TO_SIXTEENTHS | DOWN);
    sum_series(count, terms, 7, r, series);
    EACH_OF (k, count)
        series[k] *= look_up_sixteen(powers_of_two, _mm512_add_round_pd(x[k], eight_of(to_sixteenths), DOWN));
    EACH_OF (k, count)
        x[k] = _mm512_scalef_pd(series[k], x[k]);
}

/* 1/x or 1/sqrt(x), by refining the processor's 14-bit estimate. An estimate of 0 or infinity is exact
 * already. */
DDSL_EIGHTS void invert_eights(int count, bool root, __m512d *x) {
    static const double of_root[] = {0.5, 0.375, 0.3125}, of_plain[] = {1, 1, 1};
    __mmask8 ordinary[MOST_IN_BATCH];
    eights error, series;
    EACH_OF (k, count) {
        __m512d guess = root ? _mm512_rsqrt14_pd(x[k]) : _mm512_rcp14_pd(x[k]);
        error[k] = _mm512_fnmadd_pd(root ? _mm512_mul_pd(x[k], guess) : x[k], guess, eight_of(1));
        x[k] = guess;
    }
    EACH_OF (k, count)
        ordinary[k] = _mm512_cmp_pd_mask(error[k], eight_of(-1), _CMP_GT_OQ);
    sum_series(count, root ? of_root : of_plain, 3, error, series);
    EACH_OF (k, count)
        series[k] *= error[k];
    EACH_OF (k, count)
        x[k] = _mm512_mask3_fmadd_pd(series[k], x[k], x[k], ordinary[k]);
}

DDSL_EIGHTS void simple_power_of_eights(int count, ddsl_simple_exponent exponent, __m512d *x) {
    bool inverse = exponent.count < 0;
    eights base;
    if (exponent.roots)
        drop_signs_of_extremes(count, x);
    for (int roots = exponent.roots - inverse; roots > 0; roots--)
        EACH_OF (k, count)
            x[k] = _mm512_sqrt_pd(x[k]);
    if (inverse && exponent.roots)
        invert_eights(count, true, x);
    else if (inverse)
        invert_eights(count, false, x);
    EACH_OF (k, count)
        base[k] = x[k];
    int factors = abs(exponent.count);
    for (int bit = (1 << 30) >> __builtin_clz((unsigned)factors); bit; bit >>= 1)
        EACH_OF (k, count)
            x[k] = factors & bit ? x[k] * x[k] * base[k] : x[k] * x[k];
}

DDSL_EIGHTS void function_of_eights(eights_operation operation, int count, __m512d *x) {
    switch (operation.function) {
    case EIGHTS_LOG: log_of_eights(count, x); break;
    case EIGHTS_EXP: exp_of_eights(count, x); break;
    case EIGHTS_EXP2: exp2_of_eights(count, x); break;
    case EIGHTS_SIMPLE_POWER: simple_power_of_eights(count, operation.simple, x); break;
    case EIGHTS_POWER: drop_signs_of_extremes(count, x); scaled_log2_of_eights(count, operation.exponent, x);
    }
}

DDSL_EIGHTS void loop_in_batches(eights_operation operation, int count, int n, const double *x, double *out) {
    for (int i = 0; i < n; i += 8 * count) {
        eights batch;
        EACH_OF (k, count)
            batch[k] = _mm512_loadu_pd(x + i + 8 * k);
        function_of_eights(operation, count, batch);
        EACH_OF (k, count)
            _mm512_storeu_pd(out + i + 8 * k, batch[k]);
    }
}

/* Fewer than 8 numbers, with 1 in the idle lanes. A lone number is moved without a mask, since a later load
 * would wait for a masked store. */
DDSL_EIGHTS void last_in_eights(eights_operation operation, int n, const double *x, double *out) {
    __mmask8 used = (__mmask8)((1 << n) - 1);
    eights last = {n == 1 ? eight_of(x[0]) : _mm512_mask_loadu_pd(eight_of(1), used, x)};
    function_of_eights(operation, 1, last);
    if (n == 1)
        out[0] = last[0][0];
    else
        _mm512_mask_storeu_pd(out, used, last[0]);
}

/* The remainder goes first, so that its latency overlaps the full batches. */
DDSL_EIGHTS void loop_in_eights(eights_operation operation, int n, const double *x, double *out) {
    const int in_vectors = n & -8, in_batches = n & -8 * MOST_IN_BATCH;
    if (in_vectors < n)
        last_in_eights(operation, n - in_vectors, x + in_vectors, out + in_vectors);
    loop_in_batches(operation, 1, in_vectors - in_batches, x + in_batches, out + in_batches);
    loop_in_batches(operation, MOST_IN_BATCH, in_batches, x, out);
}

/* Each call of the loop compiles to its own copy, so the commonest powers have no branches. */
DDSL_EIGHTS void simple_power_in_eights(ddsl_simple_exponent exponent, int n, const double *x, double *out) {
    if (exponent.count == -1 && exponent.roots == 0)
        loop_in_eights((eights_operation){EIGHTS_SIMPLE_POWER, 0, {-1, 0}}, n, x, out);
    else if (exponent.count == -2 && exponent.roots == 0)
        loop_in_eights((eights_operation){EIGHTS_SIMPLE_POWER, 0, {-2, 0}}, n, x, out);
    else if (exponent.count == -1 && exponent.roots == 1)
        loop_in_eights((eights_operation){EIGHTS_SIMPLE_POWER, 0, {-1, 1}}, n, x, out);
    else
        loop_in_eights((eights_operation){EIGHTS_SIMPLE_POWER, 0, exponent}, n, x, out);
}

__attribute__((target("avx512f,avx512dq"))) static void run_in_eights(const eights_operation *operation,
                                                                      int n, const double *x, double *out) {
    switch (operation->function) {
    case EIGHTS_LOG: loop_in_eights((eights_operation){.function = EIGHTS_LOG}, n, x, out); return;
    case EIGHTS_SIMPLE_POWER: simple_power_in_eights(operation->simple, n, x, out); return;
    case EIGHTS_POWER:
        /* Two short loops overlap their iterations better than a long one. */
        loop_in_eights((eights_operation){.function = EIGHTS_POWER, .exponent = operation->exponent}, n, x,
                       out);
        x = out;
        break;
    case EIGHTS_EXP: loop_in_eights((eights_operation){.function = EIGHTS_EXP}, n, x, out); return;
    case EIGHTS_EXP2: break;
    }
    loop_in_eights((eights_operation){.function = EIGHTS_EXP2}, n, x, out);
}
#endif

static bool try_in_eights(const eights_operation *operation, int n, const double *x, double *out) {
#ifdef DDSL_X86_VECTORS
    if (DDSL_HAS_AVX512()) {
        run_in_eights(operation, n, x, out);
        return true;
    }
#endif
    (void)operation, (void)n, (void)x, (void)out;
    return false;
}

bool ddsl_avx512_log(int n, const double *x, double *out) {
    return try_in_eights(&(eights_operation){.function = EIGHTS_LOG}, n, x, out);
}

bool ddsl_avx512_exp(int n, const double *x, double *out) {
    return try_in_eights(&(eights_operation){.function = EIGHTS_EXP}, n, x, out);
}

bool ddsl_avx512_simple_power(int n, const double *x, ddsl_simple_exponent exponent, double *out) {
    return try_in_eights(&(eights_operation){.function = EIGHTS_SIMPLE_POWER, .simple = exponent}, n, x, out);
}

bool ddsl_avx512_power(int n, const double *x, double exponent, double *out) {
    return try_in_eights(&(eights_operation){.function = EIGHTS_POWER, .exponent = exponent}, n, x, out);
}
