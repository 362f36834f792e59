#include "calibrating.h"

#include <criterion/criterion.h>

TestSuite(grids, .init = begin_calibrating, .fini = end_calibrating);

static ddsl_array free_grid(double count, double lo, double hi, double spacing) {
    return ddsl_grid(test_setup, "m.yaml:1:2", "a", count, lo, hi, spacing, -INFINITY, INFINITY);
}

static void assert_nodes(ddsl_array got, int count, const double *want) {
    cr_assert(got.size == count && got.columns == 1, "%d nodes, not %d", got.size, count);
    for (int i = 0; i < count; i++)
        cr_assert_float_eq(got.at[i], want[i], 1e-14 * fabs(want[i]), "node %d is %.17g", i, got.at[i]);
}

static void assert_rises(ddsl_array grid, double lo, double hi, double least_cell) {
    cr_assert(grid.at[0] == lo && grid.at[grid.size - 1] == hi, "%s", ddsl_error(test_solver));
    double narrowest = INFINITY;
    for (int i = 1; i < grid.size; i++)
        narrowest = ddsl_min(narrowest, grid.at[i] - grid.at[i - 1]);
    cr_assert_gt(narrowest, least_cell);
}

Test(grids, each_spacing_has_its_formula) {
    assert_nodes(free_grid(3, 1, 2, 1), 3, (double[]){1, 1.5, 2});
    assert_nodes(free_grid(4, 1, 28, 3), 4, (double[]){1, 2, 9, 28});
    assert_nodes(free_grid(3, 0, 1, 0.5), 3, (double[]){0, sqrt(0.5), 1});
    assert_nodes(free_grid(4, 0.1, 100, 0), 4, (double[]){0.1, 1, 10, 100});
    assert_nodes(free_grid(3, 0, 700, 0), 3, (double[]){0, 7 * (sqrt(101) - 1), 700});
    assert_nodes(free_grid(6, -4, 9, -2), 6, (double[]){-4, -1, 0, 1, 4, 9});
    assert_nodes(free_grid(3, -9, -1, -2), 3, (double[]){-9, -4, -1});
    assert_nodes(ddsl_grid(test_setup, NULL, "a", 3, -5, INFINITY, 1, 0, 1), 3, (double[]){0, 0.5, 1});
    assert_nodes(ddsl_range(test_setup, NULL, -1, 2), 4, (double[]){-1, 0, 1, 2});
    assert_nodes(ddsl_linspace(test_setup, NULL, 3, 4, 1), 1, (double[]){3});
}

Test(grids, only_even_lists_have_a_step) {
    cr_assert_float_eq(free_grid(1001, 0.1, 0.3, 1).per_step, 5000, 1e-9);
    cr_assert_eq(free_grid(1001, 0.1, 0.3, 1.000001).per_step, 0);
    cr_assert_eq(ddsl_linspace(test_setup, NULL, 1, 0, 3).per_step, 0);
}

Test(grids, crowded_nodes_stay_apart) {
    const double spacings[] = {0, 1, 3, 12, 1e-9, -9};
    for (int i = 0; i < 6; i++) {
        assert_rises(free_grid(20000, -3.3, 1000.1, spacings[i]), -3.3, 1000.1, 1e-12);
        assert_rises(free_grid(20000, 1e6, 1e6 + 1, spacings[i]), 1e6, 1e6 + 1, 1e-6);
    }
}

Test(grids, faults_name_the_settings) {
    free_grid(1, 0, 1, 1);
    assert_fault("m.yaml:1:2: error: the grid size n_a must be a whole number from 2");
    free_grid(1e12, 0, 1, 1);
    assert_fault("n_a");
    free_grid(10, 2, 2, 1);
    assert_fault("a_min = 2 must be below a_max = 2");
    free_grid(10, NAN, 2, 1);
    assert_fault("set a_min and a_max");
    free_grid(100, 1, 1 + 1e-15, 1);
    assert_fault("too close");
    ddsl_grid(test_setup, NULL, "a", 10, -2, -1, 1, 0, INFINITY);
    assert_fault("no room in its domain");
    ddsl_range(test_setup, NULL, 1, 0);
    assert_fault("is empty");
    ddsl_range(test_setup, NULL, 0, 2.5);
    assert_fault("whole numbers");
    ddsl_range(test_setup, NULL, 0, 1e10);
    assert_fault("too large");
}

Test(grids, limits_are_reached_exactly) {
    ddsl_array grid = free_grid(3, 1, 3, 1), fine = free_grid(1000, 1, 3, 3);
    assert_nodes(ddsl_grid_to_limits(test_setup, NULL, grid, 0.5, 3.5), 5, (double[]){0.5, 1, 2, 3, 3.5});
    assert_nodes(ddsl_grid_to_limits(test_setup, NULL, grid, -1, 24), 5, (double[]){-1, -0.5, 1, 2, 3});
    cr_assert_eq(ddsl_grid_to_limits(test_setup, NULL, grid, -INFINITY, INFINITY).at, grid.at);
    assert_rises(ddsl_grid_to_limits(test_setup, NULL, grid, 1 - 1e-15, 3 + 1e-15), 1 - 1e-15, 3 + 1e-15,
                 0.9);
    ddsl_array wide = ddsl_grid_to_limits(test_setup, NULL, fine, -7, 20);
    assert_rises(wide, -7, 20, 0);
    cr_assert_eq(wide.size, 1026);
}

Test(grids, a_node_is_added_unless_one_is_near) {
    ddsl_array grid = free_grid(3, -1, 1, 1);
    assert_nodes(ddsl_grid_with_node(test_setup, NULL, grid, 0.5), 4, (double[]){-1, 0, 0.5, 1});
    assert_nodes(ddsl_grid_with_node(test_setup, NULL, grid, 0.001), 3, (double[]){-1, 0, 1});
    assert_nodes(ddsl_grid_with_node(test_setup, NULL, grid, NAN), 3, (double[]){-1, 0, 1});
}

Test(grids, a_kink_gets_a_node_on_each_side) {
    ddsl_array grid = free_grid(3, -1, 1, 1), kinked = ddsl_grid_with_kink(test_setup, NULL, grid, 0);
    assert_nodes(kinked, 4, (double[]){-1, -2e-13, 2e-13, 1});
    assert_nodes(ddsl_grid_with_kink(test_setup, NULL, grid, 0.5), 5,
                 (double[]){-1, 0, 0.5 - 5e-12, 0.5 + 5e-12, 1});
    cr_assert_eq(ddsl_grid_with_kink(test_setup, NULL, kinked, 0).at, kinked.at);
    const double outside[] = {-1, 1 - 1e-13, 5, NAN, INFINITY};
    for (int i = 0; i < 5; i++)
        cr_assert_eq(ddsl_grid_with_kink(test_setup, NULL, grid, outside[i]).at, grid.at);
}

Test(grids, a_list_adds_the_nodes_of_each_number_in_turn) {
    ddsl_array grid = free_grid(3, -1, 1, 1);
    const double list[] = {0.5, NAN, -0.5, 0.5, 0.501, 7};
    assert_nodes(ddsl_grid_with_nodes(test_setup, NULL, grid, 6, list), 5, (double[]){-1, -0.5, 0, 0.5, 1});
    assert_nodes(ddsl_grid_with_kinks(test_setup, NULL, grid, 4, list), 7,
                 (double[]){-1, -0.5 - 5e-12, -0.5 + 5e-12, 0, 0.5 - 5e-12, 0.5 + 5e-12, 1});
    assert_nodes(ddsl_grid_with_points(test_setup, NULL, grid, 4, list), 9,
                 (double[]){-1, -0.5 - 5e-12, -0.5, -0.5 + 5e-12, 0, 0.5 - 5e-12, 0.5, 0.5 + 5e-12, 1});
    cr_assert_eq(ddsl_grid_with_kinks(test_setup, NULL, grid, 0, NULL).at, grid.at);
}

Test(grids, a_list_of_kinks_equals_chained_calls) {
    const double kinks[] = {0.25, 0, 0.25 + 3e-12, -0.7, INFINITY, 0.25 - 2e-12, 1};
    ddsl_array grid = free_grid(9, -1, 1, 1), chained = grid;
    for (int i = 0; i < 7; i++)
        chained = ddsl_grid_with_kink(test_setup, NULL, chained, kinks[i]);
    cr_assert_gt(chained.size, grid.size);
    cr_assert_eq(ddsl_grid_with_kinks(test_setup, NULL, grid, 7, kinks).at, chained.at);
}
