#include "bellman_maps.h"

#include <criterion/criterion.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static void assert_within(size_t count, const double *got, const double *want, double tol) {
    for (size_t i = 0; i < count; i++)
        cr_assert(got[i] == want[i] || fabs(got[i] - want[i]) <= tol * fmax(1, fabs(want[i])),
                  "entry %zu is %.17g, not %.17g", i, got[i], want[i]);
}

static int iterations_to_converge(const ddsl_fixed_point *map) {
    ddsl_fixed_result result = ddsl_find_fixed_point(map);
    cr_assert_eq(result.status, DDSL_FIXED_CONVERGED, "status %d after %d iterations", result.status,
                 result.iterations);
    return result.iterations;
}

static int iterations_to_match_newton(finite_problem problem, double tol) {
    double exact[MAX_STATES];
    solve_by_newton(&problem, exact);
    ddsl_fixed_point map = finite_map(&problem, tol);
    int iterations = iterations_to_converge(&map);
    assert_within(map.count, map.x, exact, tol);
    return iterations;
}

Test(fixed_point, patience_costs_few_iterations) {
    int impatient = iterations_to_match_newton(bus_problem(0.95, 1), 1e-10);
    cr_assert_lt(iterations_to_match_newton(bus_problem(0.9999, 1), 1e-10), 3 * impatient);
}

Test(fixed_point, hard_maxima_converge) {
    cr_assert_lt(iterations_to_match_newton(bus_problem(0.9999, 0), 1e-10), 3000);
    for (int seed = 0; seed < 12; seed++)
        iterations_to_match_newton(
            ring_problem(seed % 3 ? 0.9999 : 0.95, seed, seed % 2 ? 3 : 50, seed % 4 < 2), 1e-8);
}

Test(fixed_point, a_saver_matches_long_plain_iteration) {
    for (int with_values = 0; with_values < 2; with_values++) {
        saver *fast = new_saver(100, 0.98, 0.0025, 2, with_values),
              *slow = new_saver(100, 0.98, 0.0025, 2, with_values);
        ddsl_fixed_point map = saver_map(fast, 1e-8);
        for (int i = 0; i < 2000; i++)
            cr_assert(map.apply(slow, false));
        cr_assert_lt(iterations_to_converge(&map), 550);
        assert_within(map.count, fast->x, slow->x, 1e-8);
        free(fast);
        free(slow);
    }
}

/* x[i] becomes reward[i] + discount[i]*x[next[i]]. */
enum { CHAIN_LENGTH = 3000 };
typedef struct {
    size_t count;
    double x[CHAIN_LENGTH], reward[CHAIN_LENGTH], discount[CHAIN_LENGTH], left[CHAIN_LENGTH];
    size_t next[CHAIN_LENGTH];
    int iterations, fails_at;
    bool fails_when_edited, last_failed;
    double noise;
} chain;

static bool apply_chain(void *context, bool edited) {
    chain *map = context;
    size_t bytes = map->count * sizeof *map->x;
    cr_assert(edited || (!map->last_failed && memcmp(map->x, map->left, bytes) == 0),
              "an edit was not declared");
    map->iterations++;
    /* Only an iterate that an earlier iteration could have left is safe. */
    map->last_failed = (map->fails_at && map->iterations >= map->fails_at) ||
                       (map->fails_when_edited && map->x[0] > map->left[0] + 50 * map->reward[0]);
    if (map->last_failed) {
        map->x[0] = NAN;
        return false;
    }
    for (size_t i = 0; i < map->count; i++)
        map->left[i] = (map->reward[i] + map->discount[i] * map->x[map->next[i]]) *
                       (1 + map->noise * sin((double)map->iterations * map->iterations + (double)i));
    memcpy(map->x, map->left, bytes);
    return true;
}

/* Each entry earns 1 for ever. Every test runs in a process of its own. */
static chain annuities;

static ddsl_fixed_point annuity_map(size_t count, double discount) {
    memset(&annuities, 0, sizeof annuities);
    annuities.count = count;
    for (size_t i = 0; i < count; i++) {
        annuities.reward[i] = 1;
        annuities.discount[i] = discount;
        annuities.next[i] = i;
    }
    return (ddsl_fixed_point){.x = annuities.x,
                              .value_count = count,
                              .count = count,
                              .apply = apply_chain,
                              .context = &annuities,
                              .tol = 1e-8,
                              .max_iterations = 20000};
}

Test(fixed_point, tol_bounds_the_distance_and_not_the_step) {
    const double discounts[] = {0, 0.5, 0.999, 0.999999};
    for (int i = 0; i < 8; i++) {
        ddsl_fixed_point map = annuity_map(1, discounts[i / 2]);
        map.policy_count = i % 2;
        map.value_count = 1 - map.policy_count;
        cr_assert_lt(iterations_to_converge(&map), 200);
        assert_within(1, map.x, &(double){1 / (1 - discounts[i / 2])}, 1e-8);
        cr_assert_eq(map.x[0], annuities.left[0]);
    }
}

Test(fixed_point, a_map_that_does_not_contract_diverges) {
    const double discounts[] = {1, 1.0001, 1.01, 2, 20};
    for (int i = 0; i < 10; i++) {
        ddsl_fixed_point map = annuity_map(5, 0.9);
        map.max_iterations = i % 2 ? 300 : 20000;
        annuities.discount[3] = discounts[i / 2];
        ddsl_fixed_result result = ddsl_find_fixed_point(&map);
        cr_assert_eq(result.status, DDSL_FIXED_DIVERGES, "case %d: status %d", i, result.status);
        cr_assert_eq(result.worst, 3);
        cr_assert_float_eq(result.rate, discounts[i / 2], 1e-5);
    }
}

Test(fixed_point, starting_on_a_repelling_point_diverges) {
    ddsl_fixed_point map = annuity_map(1, 1.25);
    annuities.x[0] = annuities.left[0] = -4;
    cr_assert_eq(ddsl_find_fixed_point(&map).status, DDSL_FIXED_DIVERGES);
}

Test(fixed_point, a_life_that_ends_needs_no_discounting) {
    ddsl_fixed_point map = annuity_map(60, 1);
    annuities.discount[0] = 0;
    for (size_t i = 1; i < 60; i++)
        annuities.next[i] = i - 1;
    iterations_to_converge(&map);
    assert_within(1, map.x + 59, &(double){60}, 1e-8);
}

/* Waiting costs a little for ever, and stopping costs 1 once. */
static bool apply_waiting(void *context, bool edited) {
    (void)edited;
    double *value = context;
    *value = fmax(*value - 1.0 / 8192, -1);
    return true;
}

Test(fixed_point, a_long_drift_before_stopping_is_no_divergence) {
    double value = 0;
    iterations_to_converge(&(ddsl_fixed_point){.x = &value,
                                               .value_count = 1,
                                               .count = 1,
                                               .apply = apply_waiting,
                                               .context = &value,
                                               .tol = 1e-8,
                                               .max_iterations = 100000});
    cr_assert_eq(value, -1);
}

/* The first value earns `jump` less once it is above 10, where it would otherwise settle at 10 + jump. So it
 * has no fixed point. The second value is an annuity. */
typedef struct {
    double x[2], jump, discount;
} jumping_map;

static bool apply_jumping(void *context, bool edited) {
    (void)edited;
    jumping_map *map = context;
    map->x[0] = 5 + 0.5 * map->x[0] + (map->x[0] > 10 ? -map->jump : map->jump) / 2;
    map->x[1] = 1 + map->discount * map->x[1];
    return true;
}

static ddsl_fixed_result solve_watching_for_cycles(double *x, bool (*apply)(void *, bool), void *context) {
    return ddsl_find_fixed_point(&(ddsl_fixed_point){.x = x,
                                                     .value_count = 2,
                                                     .count = 2,
                                                     .apply = apply,
                                                     .context = context,
                                                     .tol = 1e-8,
                                                     .largest_cycle = 0.01,
                                                     .max_iterations = 100000});
}

Test(fixed_point, a_small_cycle_is_measured_and_a_large_one_fails) {
    for (int large = 0; large < 2; large++) {
        jumping_map map = {.jump = large ? 1 : 1e-3, .discount = 0.9};
        ddsl_fixed_result result = solve_watching_for_cycles(map.x, apply_jumping, &map);
        cr_assert_eq(result.status, large ? DDSL_FIXED_CYCLES : DDSL_FIXED_IN_CYCLE);
        cr_assert_lt(result.iterations, 600);
        cr_assert_eq(result.cycle.worst, 0);
        cr_assert(result.distance > map.jump / 40 && result.distance < map.jump / 10);
        cr_assert_float_eq(map.x[0], 10, map.jump);
    }
}

Test(fixed_point, a_cycle_hides_neither_a_slow_drift_nor_a_divergence) {
    jumping_map slow = {.jump = 1e-3, .discount = 0.999}, explosive = {.jump = 1e-3, .discount = 1.001};
    cr_assert_eq(solve_watching_for_cycles(slow.x, apply_jumping, &slow).status, DDSL_FIXED_IN_CYCLE);
    cr_assert_float_eq(slow.x[1], 1000, 0.2);
    cr_assert_eq(solve_watching_for_cycles(explosive.x, apply_jumping, &explosive).status,
                 DDSL_FIXED_DIVERGES);
}

/* Its fixed point, 10, repels towards a cycle of two iterations, which a round of even length does not show.
 */
static bool apply_overshooting(void *context, bool edited) {
    (void)edited;
    double *x = context;
    x[0] = x[1] = 10 - tanh(2 * (x[0] - 10));
    return true;
}

Test(fixed_point, damping_finds_the_fixed_point_inside_a_cycle) {
    double x[2] = {0};
    ddsl_fixed_result result = solve_watching_for_cycles(x, apply_overshooting, x);
    cr_assert_eq(result.status, DDSL_FIXED_CONVERGED);
    cr_assert_float_eq(x[0], 10, 1e-7);
    cr_assert_gt(result.cycle.size, 0.1);
}

Test(fixed_point, a_discount_above_one_in_some_states_converges) {
    ddsl_fixed_point map = annuity_map(2, 0.6);
    annuities.discount[0] = 1.5;
    annuities.next[0] = 1;
    annuities.next[1] = 0;
    iterations_to_converge(&map);
    assert_within(2, map.x, (double[]){25, 16}, 1e-8);
}

Test(fixed_point, huge_infinite_and_lonely_slow_entries_converge) {
    ddsl_fixed_point map = annuity_map(CHAIN_LENGTH, 0.5);
    annuities.reward[0] = -INFINITY;
    annuities.reward[1] = -1e12;
    annuities.reward[2] = INFINITY;
    annuities.discount[1234] = 0.9999;
    cr_assert_lt(iterations_to_converge(&map), 300);
    assert_within(4, map.x, (double[]){-INFINITY, -2e12, INFINITY, 2}, 1e-8);
    assert_within(1, map.x + 1234, &(double){10000}, 1e-8);
}

/* Two tables of equal length, whose entries fade at many rates. */
enum { TABLE_LENGTH = 100, BOTH_TABLES = 2 * TABLE_LENGTH };

static ddsl_fixed_point two_table_map(void) {
    static ddsl_scale scales[2];
    scales[0] = (ddsl_scale){.end = TABLE_LENGTH};
    scales[1] = (ddsl_scale){.end = BOTH_TABLES};
    ddsl_fixed_point map = annuity_map(BOTH_TABLES, 0);
    for (int i = 0; i < BOTH_TABLES; i++)
        annuities.discount[i] = 0.5 + 0.45 * i / BOTH_TABLES;
    map.scales = (ddsl_scales){scales, 2};
    return map;
}

static double annuity_error(int i) {
    return fabs(annuities.x[i] - annuities.reward[i] / (1 - annuities.discount[i]));
}

Test(fixed_point, the_unit_changes_neither_the_error_nor_the_iterations) {
    int iterations[3];
    for (int k = 0; k < 3; k++) {
        ddsl_fixed_point map = two_table_map();
        for (int i = 0; i < BOTH_TABLES; i++)
            annuities.reward[i] = ldexp(i - 50, 200 * (k - 1));
        iterations[k] = iterations_to_converge(&map);
        for (int i = 0; i < BOTH_TABLES; i++)
            cr_assert_leq(annuity_error(i), 1e-8 * fmax(fabs(annuities.x[i]), annuities.x[TABLE_LENGTH - 1]));
    }
    cr_assert(iterations[0] == iterations[1] && iterations[1] == iterations[2]);
}

Test(fixed_point, small_entries_keep_their_digits_beside_large_ones) {
    for (int shape = 0; shape < 3; shape++) {
        ddsl_fixed_point map = two_table_map();
        /* A steep fall, a small table, and a table that is mostly penalties. */
        for (int i = 0; i < BOTH_TABLES; i++)
            annuities.reward[i] = shape == 0                              ? -pow(0.25, i)
                                  : i < (shape == 1 ? TABLE_LENGTH : 190) ? -1e10
                                                                          : 1e-20;
        iterations_to_converge(&map);
        for (int i = 0; i < BOTH_TABLES; i++)
            cr_assert_leq(annuity_error(i), 1e-8 * fabs(annuities.x[i]), "shape %d, entry %d", shape, i);
    }
}

Test(fixed_point, a_high_level_does_not_hide_the_differences) {
    ddsl_fixed_point map = two_table_map();
    for (int i = 0; i < BOTH_TABLES; i++)
        annuities.reward[i] = (1e6 + i) * (1 - annuities.discount[i]);
    iterations_to_converge(&map);
    for (int i = 0; i < BOTH_TABLES; i++)
        cr_assert_leq(annuity_error(i), 1e-4);
}

Test(fixed_point, entries_that_fall_to_zero_settle) {
    ddsl_fixed_point map = two_table_map();
    for (int i = 0; i < BOTH_TABLES; i++) {
        annuities.reward[i] = i % 4 ? 0 : 1;
        annuities.x[i] = annuities.left[i] = 1;
    }
    ddsl_measure_scales(map.scales, map.x, 1);
    cr_assert_lt(iterations_to_converge(&map), 500);
    for (int i = 0; i < BOTH_TABLES; i++)
        cr_assert_leq(annuity_error(i), 1e-8 * fmax(annuities.x[i], 1));
}

Test(fixed_point, rounding_error_counts_as_converged) {
    ddsl_fixed_point map = annuity_map(200, 0.9);
    annuities.noise = 2e-14;
    map.tol = 1e-18;
    cr_assert_lt(iterations_to_converge(&map), 1500);
    assert_within(1, map.x, &(double){10}, 1e-12);
}

Test(fixed_point, a_map_that_fails_on_extrapolations_falls_back_to_plain_iteration) {
    ddsl_fixed_point map = annuity_map(1, 0.995);
    annuities.fails_when_edited = true;
    iterations_to_converge(&map);
    assert_within(1, map.x, &(double){200}, 1e-8);
}

Test(fixed_point, a_failure_and_a_spent_budget_are_reported) {
    for (int limit = 1; limit < 40; limit++) {
        finite_problem bus = bus_problem(0.9999, 1);
        ddsl_fixed_point map = finite_map(&bus, 1e-10);
        map.max_iterations = limit;
        ddsl_fixed_result result = ddsl_find_fixed_point(&map);
        cr_assert(result.status == DDSL_FIXED_TOO_SLOW && result.iterations == limit &&
                  result.distance > 1e-3);

        map = annuity_map(1, 0.99);
        annuities.fails_at = 1 + limit % 20;
        cr_assert_eq(ddsl_find_fixed_point(&map).status, DDSL_FIXED_MAP_FAILED);
    }
}
