#include "forward/internal.h"

#include <criterion/criterion.h>
#include <string.h>

static ddsl_array grids[] = {
    {.size = 3, .columns = 1, .at = (double[]){0, 1, 2}},
    {.size = 5, .columns = 1, .at = (double[]){-1, 0, 0.5, 2, 8}},
    {.size = 3, .columns = 1, .at = (double[]){0.3, 0.1, 0.2}},
};
static const ddsl_slot slots[] = {
    {.name = "a", .grid = 0},
    {.name = "b", .grid = sizeof(ddsl_array)},
    {.name = "z", .grid = 2 * sizeof(ddsl_array), .finite = true},
    {.name = "unused", .grid = -1, .idle = true},
};
static ddsl_solver solver;
static ddsl_tensor_grid grid;

static ddsl_status open_axes(int count, int64_t limit) {
    return ddsl_open_tensor_grid(&solver, &grid, &(ddsl_period){.data = grids}, slots, count, limit);
}

static void close_axes(void) {
    ddsl_close_tensor_grid(&grid);
}

TestSuite(lottery, .fini = close_axes);

Test(lottery, mass_beyond_the_grid_goes_to_its_end) {
    double histogram[3] = {0};
    cr_assert_eq(open_axes(1, 100), DDSL_OK);
    ddsl_add_to_histogram(&grid, (double[]){2.5}, 1, histogram);
    cr_expect_arr_eq(histogram, ((double[]){0, 0, 1}), sizeof histogram);
    ddsl_add_to_histogram(&grid, (double[]){-7}, 0.5, histogram);
    cr_expect_arr_eq(histogram, ((double[]){0.5, 0, 1}), sizeof histogram);
}

Test(lottery, a_lottery_keeps_the_mass_and_every_mean) {
    cr_assert_eq(open_axes(4, 100), DDSL_OK);
    for (int trial = 0; trial < 200; trial++) {
        double point[] = {trial * 37 % 41 / 20.0, trial * 13 % 37 / 4.0 - 1, grids[2].at[trial % 3], NAN};
        double total = 0, means[3] = {0};
        for (int c = ddsl_lottery(&grid, point) - 1; c >= 0; c--) {
            cr_assert_gt(grid.probabilities[c], 0);
            total += grid.probabilities[c];
            for (int axis = 0; axis < 3; axis++)
                means[axis] += grid.probabilities[c] * ddsl_coordinate(&grid, axis, grid.corners[c]);
        }
        cr_assert_float_eq(total, 1, 1e-15);
        for (int axis = 0; axis < 3; axis++)
            cr_assert_float_eq(means[axis], point[axis], 1e-14);
    }
}

Test(lottery, a_finite_grid_takes_only_its_members) {
    cr_assert_eq(open_axes(3, 100), DDSL_OK);
    cr_expect_eq(ddsl_lottery(&grid, (double[]){0, 0, 0.1 + 0.2}), 1);
    cr_expect_eq(ddsl_lottery(&grid, (double[]){0, 0, 0.15}), 0);
    cr_expect_eq(ddsl_lottery(&grid, (double[]){NAN, 0, 0.1}), 0);
}

Test(lottery, thinning_keeps_the_ends_and_the_finite_axes) {
    cr_assert_eq(open_axes(3, 27), DDSL_OK);
    cr_expect(grid.thinned);
    cr_expect_eq(grid.count, 27);
    cr_expect_arr_eq(grid.axes[1].nodes.at, ((double[]){-1, 0.5, 8}), 3 * sizeof(double));
    close_axes();
    cr_expect_eq(open_axes(3, 11), DDSL_BAD_INPUT);
    cr_expect_not_null(strstr(solver.error, "12 points"));
}
