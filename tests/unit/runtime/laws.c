#include "calibrating.h"

#include <criterion/criterion.h>
#include <string.h>

TestSuite(laws, .init = begin_calibrating, .fini = end_calibrating);

static double moment(ddsl_array rule, int power) {
    double sum = 0;
    for (int i = 0; i < rule.size; i++)
        sum += ddsl_at(&rule, i, 0) * pow(ddsl_at(&rule, i, 1), power);
    return sum;
}

static double mean_of_exp(ddsl_array rule, double scale) {
    double sum = 0;
    for (int i = 0; i < rule.size; i++)
        sum += ddsl_at(&rule, i, 0) * exp(scale * ddsl_at(&rule, i, 1));
    return sum;
}

static ddsl_array matrix_of(int rows, int columns, const double *entries) {
    return ddsl_list(test_setup, NULL, NULL, rows, columns, entries);
}

Test(laws, gauss_rules_are_exact_for_polynomials) {
    const int counts[] = {1, 2, 3, 4, 7, 20, 101, 300, 500};
    for (int i = 0; i < 9; i++) {
        ddsl_array hermite = ddsl_normal_gauss_hermite(test_setup, NULL, counts[i]);
        ddsl_array legendre = ddsl_uniform_gauss_legendre(test_setup, NULL, counts[i]);
        cr_assert(hermite.size == counts[i] && hermite.columns == 2);
        double odd_factorial = 1;
        for (int power = 0; power < 2 * counts[i] && power <= 100; power += 2) {
            cr_assert_float_eq(moment(hermite, power) / odd_factorial, 1, 1e-12, "%d nodes, z^%d", counts[i],
                               power);
            cr_assert_float_eq(moment(legendre, power + 1) * (power + 2), 1, 1e-12);
            odd_factorial *= power + 1;
        }
    }
    cr_assert_float_eq(mean_of_exp(ddsl_normal_gauss_hermite(test_setup, NULL, 300), 10) / exp(50), 1, 1e-12);
    ddsl_normal_gauss_hermite(test_setup, NULL, 1e5);
    assert_fault("n_nodes");
}

Test(laws, legendre_nodes_approach_the_normal_law) {
    cr_assert_float_eq(moment(ddsl_normal_gauss_legendre(test_setup, NULL, 9), 2), 1, 5e-3);
    cr_assert_float_eq(moment(ddsl_normal_gauss_legendre(test_setup, NULL, 50), 4), 3, 1e-11);
}

Test(laws, equally_likely_bins_keep_the_mean) {
    cr_assert_float_eq(ddsl_normal_equiprobable(test_setup, NULL, 2, 0).at[3], sqrt(2 / acos(-1)), 1e-15);
    cr_assert_float_eq(ddsl_uniform_equiprobable(test_setup, NULL, 4).at[3], 0.375, 1e-15);
    const double sds[] = {1e-8, 9e-6, 2e-5, 0.1, 3};
    for (int i = 0; i < 5; i++) {
        ddsl_array bins = ddsl_normal_equiprobable(test_setup, NULL, 7, sds[i]);
        cr_assert_float_eq(mean_of_exp(bins, sds[i]) / exp(sds[i] * sds[i] / 2), 1, 1e-14);
    }
    cr_assert_float_eq(ddsl_normal_equiprobable(test_setup, NULL, 7, 1e-12).at[1],
                       ddsl_normal_equiprobable(test_setup, NULL, 7, 0).at[1], 1e-12);
}

Test(laws, monte_carlo_draws_follow_their_law) {
    ddsl_array normal = ddsl_normal_monte_carlo(test_setup, NULL, 10000, 1, 0, 2);
    double product = 0;
    for (int i = 0; i < normal.size; i++)
        product += ddsl_at(&normal, i, 0) * ddsl_at(&normal, i, 1) * ddsl_at(&normal, i, 2);
    cr_assert_float_eq(product, 0, 4 * 0.01);
    cr_assert_float_eq(moment(normal, 2), 1, 4 * 0.0142);
    ddsl_array uniform = ddsl_uniform_monte_carlo(test_setup, NULL, 10000, 1, 0);
    cr_assert_float_eq(moment(uniform, 1), 0.5, 4 * 0.0029);
    cr_assert_neq(uniform.at[1], ddsl_uniform_monte_carlo(test_setup, NULL, 10000, 1, 1).at[1]);
    cr_assert_neq(uniform.at[1], ddsl_uniform_monte_carlo(test_setup, NULL, 10000, 2, 0).at[1]);
}

Test(laws, rouwenhorst_has_the_conditional_mean_and_variance) {
    ddsl_array nodes = ddsl_rouwenhorst_nodes(test_setup, NULL, 9, 0.95, 0.2);
    ddsl_array chain = ddsl_rouwenhorst_matrix(test_setup, NULL, 9, 0.95, 0.2);
    for (int i = 0; i < 9; i++)
        for (int power = 0; power < 3; power++) {
            double sum = 0;
            for (int j = 0; j < 9; j++)
                sum += ddsl_at(&chain, i, j) * pow((nodes.at[j] - 0.95 * nodes.at[i]) / 0.2, power);
            cr_assert_float_eq(sum, power != 1, 1e-13);
        }
}

Test(laws, tauchen_gives_the_chance_of_each_cell) {
    cr_assert_float_eq(ddsl_tauchen_nodes(test_setup, NULL, 3, 0.6, 0.8).at[2], 3, 1e-15);
    ddsl_array chain = ddsl_tauchen_matrix(test_setup, NULL, 3, 0.6, 0.8);
    cr_assert_float_eq(ddsl_at(&chain, 1, 1), erf(1.5 / 0.8 / sqrt(2)), 1e-15);
    cr_assert_float_eq(ddsl_at(&chain, 0, 2), erfc(3.3 / 0.8 / sqrt(2)) / 2, 1e-18);
    ddsl_tauchen_matrix(test_setup, NULL, 1, 0.6, 0.8);
    assert_fault("from 2 to");
}

Test(laws, a_chain_without_risk_still_rises) {
    ddsl_array nodes = ddsl_rouwenhorst_nodes(test_setup, NULL, 3, 0.9, 0);
    cr_assert(nodes.at[0] < 0 && nodes.at[1] == 0 && nodes.at[2] > 0 && nodes.at[2] < 1e-10);
    ddsl_tauchen_nodes(test_setup, NULL, 3, 1, 0.1);
    assert_fault("persistence");
}

Test(laws, probabilities_are_checked_by_row) {
    ddsl_probabilities(test_setup, NULL, "P", matrix_of(3, 1, (double[]){0.7, 0.2, 0.1}));
    cr_assert_null(ddsl_warning(test_solver, 0));
    ddsl_array scaled =
        ddsl_probabilities(test_setup, "f:1:1", "Pi", matrix_of(2, 2, (double[]){1, 0, 0.5, 0.5001}));
    cr_assert_float_eq(scaled.at[2], 0.5 / 1.0001, 1e-15);
    cr_assert_not_null(strstr(ddsl_warning(test_solver, 0), "f:1:1: warning: row 2 of Pi sums to 1.0001"));
    ddsl_probabilities(test_setup, NULL, "Pi", matrix_of(2, 3, (double[]){1, 0, 0, 0.45, 0.9, 0.45}));
    assert_fault("row 2 of Pi sums to 1.8");
    ddsl_probabilities(test_setup, NULL, "P", matrix_of(2, 1, (double[]){1.5, -0.5}));
    assert_fault("entry 2 of P is -0.5");
}
