#include "ddsl/table.h"
#include "grids/grids.h"

#include <criterion/criterion.h>

static const ddsl_array three_nodes = {
    .size = 3, .columns = 1, .at = (const double[]){0, 1, 2}, .per_step = 1};

static double value_at(const ddsl_array *nodes, double *values, double *slopes, double x, double *slope) {
    ddsl_table table = {
        .nodes = nodes, .line_count = 1, .stride = nodes->size, .value = values, .slope = slopes};
    double value;
    ddsl_read_value(&table, 0, 1, &x, &value, slope);
    return value;
}

Test(read_value, is_exact_for_a_quadratic) {
    double slope;
    cr_assert_float_eq(value_at(&three_nodes, (double[]){0, 1, 4}, (double[]){0, 2, 4}, 1.3, &slope), 1.69,
                       1e-14);
    cr_assert_float_eq(slope, 2.6, 1e-14);
}

Test(read_value, is_exact_for_a_reciprocal_within_and_above_the_grid) {
    const ddsl_array nodes = {.size = 3, .columns = 1, .at = (const double[]){1e-4, 1, 2}};
    const double points[] = {0.01, 0.5, 1.5, 50};
    for (int i = 0; i < 4; i++) {
        double slope;
        double x = points[i];
        cr_expect_float_eq(value_at(&nodes, (double[]){-1e4, -1, -0.5}, (double[]){1e8, 1, 0.25}, x, &slope),
                           -1 / x, 1e-9);
        cr_expect_float_eq(slope, 1 / (x * x), 1e-6);
    }
}

/* V = level + (x + shift)^(1 - rho)/(1 - rho). A case is {rho, shift, level}. */
Test(read_value, is_exact_for_any_power_within_and_above_the_grid) {
    static const double at[] = {1e-4, 1e-2, 1, 8}, points[] = {2e-4, 0.009, 0.3, 7, 20, 1e3};
    static const double cases[][3] = {{0.5, 0, 5}, {0.999, 0, -5}, {3, 0, 0},
                                      {10, 0, 0},  {50, 0, 0},     {50, 1e-3, 0}};
    const ddsl_array nodes = {.size = 4, .columns = 1, .at = at};
    for (size_t k = 0; k < sizeof cases / sizeof *cases; k++) {
        const double rho = cases[k][0], shift = cases[k][1], level = cases[k][2];
        double values[4], slopes[4], slope;
        for (int j = 0; j < 4; j++) {
            values[j] = level + pow(at[j] + shift, 1 - rho) / (1 - rho);
            slopes[j] = pow(at[j] + shift, -rho);
        }
        for (int i = 0; i < 6; i++) {
            const double x = points[i] + shift, value = value_at(&nodes, values, slopes, points[i], &slope);
            const double size = pow(fmin(x, 8 + shift), 1 - rho) + pow(x, 1 - rho);
            cr_expect_float_eq(value, level + pow(x, 1 - rho) / (1 - rho), 1e-5 * size, "%g at %g", rho, x);
            cr_expect_float_eq(slope / pow(x, -rho), 1, 1e-4, "%g at %g", rho, x);
        }
    }
}

Test(read_value, an_infinite_node_does_not_spread) {
    double values[] = {-INFINITY, 0, 1};
    double slopes[] = {0, 1, 1};
    cr_assert_eq(value_at(&three_nodes, values, slopes, 0, NULL), -INFINITY);
    cr_assert_float_eq(value_at(&three_nodes, values, slopes, 0.5, NULL), log(0.5), 1e-15);
    cr_assert_eq(value_at(&three_nodes, values, slopes, 1, NULL), 0);
    cr_assert_float_eq(value_at(&three_nodes, values, slopes, 1.5, NULL), 0.5, 1e-15);
}

Test(read_value, keeps_a_nan) {
    cr_assert(isnan(value_at(&three_nodes, (double[]){0, 1, 2}, (double[]){1, 1, 1}, NAN, NULL)));
}

Test(read_value, finds_each_cell_in_any_order) {
    enum { NODES = 300 };
    static double at[NODES], values[NODES], slopes[NODES];
    for (int j = 0; j < NODES; j++) {
        at[j] = j * j / 100.0;
        values[j] = sqrt(1 + at[j]);
        slopes[j] = 0.5 / values[j];
    }
    const ddsl_array nodes = {.size = NODES, .columns = 1, .at = at};
    const ddsl_table table = {
        .nodes = &nodes, .line_count = 1, .stride = NODES, .value = values, .slope = slopes};
    const double strides[] = {0.01, 0.9, 3.49, 77.7, 893.5};
    for (int k = 0; k < 5; k++) {
        ddsl_block x, value, slope;
        for (int i = 0; i < DDSL_BLOCK; i++)
            x[i] = fmod(i * strides[k], at[NODES - 1]);
        ddsl_read_value(&table, 0, DDSL_BLOCK - k, x, value, slope);
        for (int i = 0; i < DDSL_BLOCK - k; i++) {
            cr_assert_float_eq(value[i], sqrt(1 + x[i]), 1e-6);
            cr_assert_float_eq(slope[i], 0.5 / sqrt(1 + x[i]), 1e-5);
        }
    }
}

Test(rows, any_number_add_up) {
    ddsl_block row, total;
    for (int i = 0; i < DDSL_BLOCK; i++)
        row[i] = i;
    for (int count = 0; count < 20; count++) {
        ddsl_row_sum sum = {.total = total};
        for (int k = 1; k <= count; k++)
            ddsl_add_row(&sum, 101, k, row + k);
        ddsl_total_rows(&sum, 101);
        for (int i = 0; i < 101; i++)
            cr_assert_eq(6 * total[i], count * (count + 1) * (3 * i + 2 * count + 1));
    }
}

Test(read_policy, finds_each_piece_in_any_order) {
    enum { PIECES = 500, STRIDE = PIECES + 64 };
    static double memory[DDSL_PIECE_ARRAYS * STRIDE];
    int count = PIECES;
    ddsl_table table = {.line_count = 1,
                        .stride = STRIDE,
                        .pieces = ddsl_pieces_over(memory, STRIDE),
                        .piece_counts = &count};
    for (int j = 0; j < STRIDE; j++) {
        table.pieces.start[j] = j < PIECES ? j : NAN;
        table.pieces.control[j] = 10 * j;
        table.pieces.propensity[j] = 2;
        table.pieces.level[j] = -j;
        table.pieces.drift[j] = 1;
        table.pieces.gain[j] = j;
    }
    const double strides[] = {0.1, 0.9, 1.7, 3.3, 77.7, 599.5};
    for (int trial = 0; trial < 6 * DDSL_BLOCK; trial++) {
        int k = trial % 6, n = 1 + trial / 6;
        ddsl_worker worker = {0};
        ddsl_block cash, control, level, gain;
        for (int i = 0; i < DDSL_BLOCK; i++) {
            cash[i] = fmod(i * strides[k], 600) - 1;
            control[i] = level[i] = gain[i] = 42;
        }
        ddsl_read_policy(&(ddsl_call){.worker = &worker}, &table, 0, n, cash, control, level, gain);
        cr_expect(worker.met_infeasible);
        cr_assert(n == DDSL_BLOCK || (control[n] == 42 && level[n] == 42 && gain[n] == 42));
        for (int i = 0; i < n; i++) {
            double piece = fmin(floor(cash[i]), PIECES - 1);
            if (piece < 0) {
                cr_assert_eq(level[i], -INFINITY);
                continue;
            }
            cr_assert_float_eq(control[i], 10 * piece + 2 * (cash[i] - piece), 1e-11);
            cr_assert_float_eq(level[i], cash[i] - 2 * piece, 1e-11);
            cr_assert_eq(gain[i], piece);
        }
    }
}

Test(sets, positions_allow_for_rounding_only) {
    const ddsl_array unordered = {.size = 3, .columns = 1, .at = (const double[]){0.3, -1, 0.1}};
    cr_assert_eq(ddsl_position(&unordered, 0.1 + 0.2), 0);
    cr_assert_eq(ddsl_position(&unordered, 0.2), -1);
    cr_assert_eq(ddsl_position(&three_nodes, 2 - 1e-12), 2);
    cr_assert_eq(ddsl_position(&three_nodes, 3), -1);
    cr_assert_eq(ddsl_position(&three_nodes, NAN), -1);
    ddsl_array millions = {.size = 3, .columns = 1, .at = (double[]){0, 1e8 / 3, 1e9}};
    cr_assert_eq(ddsl_position(&millions, 33333333.33), 1);
    cr_assert_eq(ddsl_position(&millions, 33333000), -1);
    cr_assert_eq(ddsl_position(&millions, INFINITY), -1);
    cr_assert_eq(ddsl_cell(&three_nodes, -5), 0);
    cr_assert_eq(ddsl_cell(&three_nodes, 2), 1);
}
