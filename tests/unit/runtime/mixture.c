#include "forward/mixture.h"

#include <criterion/criterion.h>
#include <math.h>

enum { SETS = 200, KINDS = 2, PLACES = SETS * KINDS };

static size_t first[PLACES + 1];
static int to[2 * PLACES], same[PLACES];
static double chance[2 * PLACES], mass[PLACES];

/* Outcome 0 moves down a set and outcome 1 up, as far as `top`, each with the chance `pace`. The outcome is
 * the next row. */
static bool settle(const double *matrix, double pace, int top) {
    for (int source = 0; source < PLACES; source++) {
        int set = source % SETS, kind = source / SETS;
        int next = kind == 1 && set <= top ? set + (set < top) : set - (set > 0);
        to[2 * source] = next * KINDS + kind;
        to[2 * source + 1] = set * KINDS + kind;
        chance[2 * source] = pace;
        chance[2 * source + 1] = 1 - pace;
        first[source + 1] = 2 * (size_t)source + 2;
        same[source] = source;
    }
    ddsl_chain sources = {PLACES, first, to, chance};
    return ddsl_settle_mixture(&(ddsl_mixture){SETS, KINDS, KINDS, matrix, &sources, same}, mass);
}

/* With independent draws it is a random walk between walls, whose distribution is geometric. */
Test(mixture, a_random_walk_is_geometric_however_seldom_it_moves) {
    const double paces[] = {1, 0.3, 1e-20};
    for (int trial = 0; trial < 3; trial++) {
        cr_assert(settle((double[]){0.75, 0.25, 0.75, 0.25}, paces[trial], 29));
        for (int set = 0; set < SETS; set++) {
            double wanted = set < 30 ? pow(3, -set) * 2 / 3 / (1 - pow(3, -30)) : 0;
            cr_assert_float_eq(mass[2 * set] + mass[2 * set + 1], wanted, set < 30 ? 1e-10 : 0);
        }
    }
}

Test(mixture, persistent_draws_leave_the_masses_as_they_were) {
    const double matrix[] = {0.95, 0.05, 0.2, 0.8};
    double after[PLACES] = {0}, of_kind_0 = 0;
    cr_assert(settle(matrix, 0.6, 40));
    for (int place = 0; place < PLACES; place++)
        for (int kind = 0; kind < KINDS; kind++)
            for (int e = 2 * (kind * SETS + place / KINDS), end = e + 2; e < end; e++)
                after[to[e]] += mass[place] * matrix[place % KINDS * KINDS + kind] * chance[e];
    for (int place = 0; place < PLACES; place++) {
        cr_assert_float_eq(after[place], mass[place], 1e-12);
        of_kind_0 += place % KINDS ? 0 : mass[place];
    }
    cr_expect_float_eq(of_kind_0, 0.8, 1e-10);
}

Test(mixture, leaves_two_classes_to_the_general_way) {
    cr_expect_not(settle((double[]){1, 0, 0, 1}, 0.5, 40));
    cr_expect_not(settle((double[]){0.5, 0.5, 0.5, 0.5}, 0, 40));
}
