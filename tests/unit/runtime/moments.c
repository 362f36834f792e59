#include "forward/internal.h"

#include <criterion/criterion.h>

Test(moments, a_large_mean_does_not_swallow_the_spread) {
    ddsl_slot_accumulator accumulator = {0};
    ddsl_accumulate_values(&accumulator, 2, (double[]){1e9 - 1, 1e9}, (double[]){0.25, 0.5});
    ddsl_accumulate_values(&accumulator, 1, (double[]){1e9 + 1}, (double[]){0.25});
    cr_expect_float_eq(ddsl_mean_of(&accumulator), 1e9, 1e-6);
    cr_expect_float_eq(ddsl_sd_of(&accumulator), sqrt(0.5), 1e-6);
}

Test(moments, equal_values_have_no_spread_and_no_mass_has_no_mean) {
    ddsl_slot_accumulator accumulator = {0};
    cr_expect(isnan(ddsl_mean_of(&accumulator)));
    for (int block = 0; block < 3; block++)
        ddsl_accumulate_values(&accumulator, 3, (double[]){0.1, 0.1, 0.1}, (double[]){0.3, 0.7, 0.01});
    cr_expect_eq(ddsl_mean_of(&accumulator), 0.1);
    cr_expect_eq(ddsl_sd_of(&accumulator), 0);
}

Test(moments, errors_are_weighted_and_binding_points_are_left_out) {
    ddsl_error_accumulator accumulator = {0};
    ddsl_accumulate_errors(&accumulator, 4, (double[]){1e-2, NAN, -1e-6, 0}, (double[]){1, 5, 2, 1});
    cr_expect_eq(accumulator.mass, 4);
    cr_expect_float_eq(accumulator.sum, -2 - 12 - 16, 1e-12);
    cr_expect_float_eq(accumulator.worst, -2, 1e-12);
}
