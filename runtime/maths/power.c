/* Powers on blocks. The exponent picks the method, outside the loops. */
#include "ddsl/maths.h"

#include "maths/avx512.h"
#include "maths/maths.h"
#include "maths/vector_library.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { POWER_CHUNK = 256 };

/* Below this, x^exponent - 1 loses digits. */
static const double box_cox_plain_from = 0.125;

/* Repeated products cost about half an ulp each, which bounds the count. */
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

/* Applies exp or expm1 to exponent*log(x). */
static void through_logarithm(int n, const double *x, double exponent, double *out,
                              void (*exponential)(int, const double *, double *)) {
    _Alignas(64) double logs[POWER_CHUNK];
    for (int done = 0; done < n; done += POWER_CHUNK) {
        int size = n - done < POWER_CHUNK ? n - done : POWER_CHUNK;
        scaled_log_loops(size, x + done, exponent, logs);
        exponential(size, logs, out + done);
    }
}

void ddsl_pow_block(int n, const double *x, double exponent, double *out) {
    ddsl_simple_exponent simple;
    if (find_simple_exponent(exponent, &simple)) {
        if (!ddsl_avx512_simple_power(n, x, simple, out))
            for (int done = 0; done < n; done += POWER_CHUNK)
                simple_power(n - done < POWER_CHUNK ? n - done : POWER_CHUNK, x + done, simple, out + done);
    } else if (ddsl_has_vector_library() && fabs(exponent) < 1e9 && exponent != (int)exponent) {
        if (!ddsl_avx512_power(n, x, exponent, out))
            through_logarithm(n, x, exponent, out, ddsl_exp_block);
    } else {
        for (int i = 0; i < n; i++)
            out[i] = exponent == 0 ? 1 : pow(x[i], exponent);
    }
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
        through_logarithm(n, x, exponent, out, ddsl_expm1_block);
    shift_and_scale_loop(n, plain ? 1 : 0, 1 / exponent, out);
}

double ddsl_box_cox(double x, double exponent) {
    if (fabs(exponent) < DBL_MIN)
        return log(x);
    return (fabs(exponent) >= box_cox_plain_from ? pow(x, exponent) - 1 : expm1(exponent * log(x))) /
           exponent;
}
