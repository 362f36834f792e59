#include "ddsl/maths.h"

#include <criterion/criterion.h>
#include <float.h>
#include <math.h>
#include <string.h>

enum { POINTS = 1003 };

typedef void block_function(int n, const double *x, double *out);

static const double special_points[] = {0,    -0.0,   INFINITY, -INFINITY, NAN,   1,       -1,
                                        -2.5, 5e-324, 1e-310,   1e-300,    1e300, DBL_MAX, -1e300,
                                        -800, -740,   -720,     709.5,     710,   1e-20};
enum { SPECIAL_POINTS = sizeof special_points / sizeof *special_points };

/* The special points, then both signs over twelve orders of magnitude. */
static void fill_points(double *x) {
    for (int i = 0; i < POINTS; i++)
        x[i] = (i % 3 ? 1 : -1) * pow(10, -9.5 + 12.0 * i / POINTS);
    memcpy(x, special_points, sizeof special_points);
}

static bool is_identical(double a, double b) {
    return (isnan(a) && isnan(b)) || (a == b && signbit(a) == signbit(b));
}

static bool is_within_ulps(double got, double want, double ulps) {
    if (want == 0 || !isfinite(want))
        return is_identical(got, want);
    return fabs(got - want) <= ulps * fmax(DBL_EPSILON * fabs(want), 5e-324);
}

static const struct {
    const char *name;
    block_function *block;
    double (*reference)(double);
} functions[] = {{"log", ddsl_log_block, log},       {"exp", ddsl_exp_block, exp},
                 {"log1p", ddsl_log1p_block, log1p}, {"expm1", ddsl_expm1_block, expm1},
                 {"tanh", ddsl_tanh_block, tanh},    {"normal_cdf", ddsl_normal_cdf_block, ddsl_normal_cdf}};

Test(maths, blocks_agree_with_libm_wherever_a_number_stands) {
    double x[POINTS], all[POINTS];
    fill_points(x);
    for (size_t f = 0; f < sizeof functions / sizeof *functions; f++) {
        functions[f].block(POINTS, x, all);
        for (int i = 0; i < POINTS; i++) {
            cr_assert(is_within_ulps(all[i], functions[f].reference(x[i]), 6), "%s(%.17g) = %.17g",
                      functions[f].name, x[i], all[i]);
            double few[12];
            int n = i + 11 <= POINTS ? 1 + i % 11 : 1;
            few[n] = 42;
            functions[f].block(n, x + i, few);
            cr_assert(is_identical(few[0], all[i]) && is_identical(few[n - 1], all[i + n - 1]) &&
                      few[n] == 42);
        }
    }
}

Test(maths, powers_agree_with_libm_wherever_a_number_stands) {
    const double exponents[] = {0,   1,    2,    3,   7,     16,    -1,       -2,        -3,
                                -20, 0.5,  -0.5, 1.5, -2.5,  0.25,  -0.25,    0.75,      -1.25,
                                1.7, -1.7, 0.01, 101, -30.5, 1e-18, INFINITY, -INFINITY, NAN};
    double x[POINTS], all[POINTS];
    fill_points(x);
    for (size_t e = 0; e < sizeof exponents / sizeof *exponents; e++) {
        double exponent = exponents[e];
        ddsl_pow_block(POINTS, x, exponent, all);
        for (int i = 0; i < POINTS; i++) {
            /* exp magnifies the rounding of its argument, and a product that of its factors. */
            double want = pow(x[i], exponent), alone;
            double ulps = 4 + 4 * fmin(fabs(exponent), 101) + 2 * fabs(log(fabs(want)));
            cr_assert(is_within_ulps(all[i], want, ulps), "%.17g^%g = %.17g", x[i], exponent, all[i]);
            ddsl_pow_block(1, x + i, exponent, &alone);
            cr_assert(is_identical(alone, all[i]));
        }
    }
}

Test(maths, fractional_powers_hold_over_the_whole_range) {
    const double exponents[] = {0.3, -0.97, 1.7, -6.1};
    for (size_t e = 0; e < sizeof exponents / sizeof *exponents; e++)
        for (int step = 0; step < 21000; step++) {
            const double x = exp2(-1074 + 0.0999 * step), want = pow(x, exponents[e]);
            double got;
            ddsl_pow_block(1, &x, exponents[e], &got);
            cr_assert(is_within_ulps(got, want, 4 + 4 * fabs(exponents[e]) + 2 * fabs(log(want))),
                      "%.17g^%g = %.17g", x, exponents[e], got);
        }
}

Test(maths, simple_powers_of_whole_numbers_are_exact) {
    const double cases[][3] = {{9, 0.5, 3},
                               {16, 0.75, 8},
                               {3, 5, 243},
                               {4, -0.5, 0.5},
                               {2, -2, 0.25},
                               {9, 1 - 1 / (2.0 / 3) + 2, 27},
                               {-3, 2 + 2 * DBL_EPSILON, 9}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        double got;
        ddsl_pow_block(1, &cases[i][0], cases[i][1], &got);
        cr_assert_eq(got, cases[i][2], "%g^%g = %.17g", cases[i][0], cases[i][1], got);
    }
}

Test(maths, box_cox_takes_its_limit) {
    const double cases[][3] = {{2, 0, 0.69314718055994531},
                               {2, -1e-12, 0.69314718055970508},
                               {2, -1, 0.5},
                               {1024, 0.1, 10},
                               {0, 0, -INFINITY},
                               {0, -0.01, -INFINITY},
                               {0, 0.0625, -16},
                               {0, -2, -INFINITY},
                               {INFINITY, -2, 0.5},
                               {-1, 0.01, NAN}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        double got;
        ddsl_box_cox_block(1, &cases[i][0], cases[i][1], &got);
        cr_assert(is_within_ulps(got, cases[i][2], 6), "case %zu gave %.17g", i, got);
        cr_assert(is_within_ulps(ddsl_box_cox(cases[i][0], cases[i][1]), cases[i][2], 6), "case %zu", i);
    }
}

Test(maths, the_normal_quantile_inverts_the_distribution) {
    cr_assert_float_eq(ddsl_normal_cdf(1), 0.84134474606854295, 1e-15);
    cr_assert_float_eq(ddsl_normal_quantile(0.975), 1.9599639845400542, 2e-15);
    for (int i = 0; i < 370; i++)
        cr_assert_float_eq(ddsl_normal_quantile(ddsl_normal_cdf(-0.1 * i)), -0.1 * i, 1e-13);
    cr_assert(ddsl_normal_quantile(0) == -INFINITY && ddsl_normal_quantile(1) == INFINITY);
    cr_assert(isnan(ddsl_normal_quantile(1.5)) && isfinite(ddsl_normal_quantile(5e-324)));
}
