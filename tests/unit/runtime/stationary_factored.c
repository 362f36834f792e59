#include "forward/internal.h"

#include <criterion/criterion.h>
#include <math.h>

enum { ENDOS = 200, EXOS = 2, NODES = ENDOS * EXOS };

static size_t first[NODES + 1];
static int to[2 * NODES], same[NODES];
static double probability[2 * NODES], mass[NODES];

/* Outcome 0 lowers the endogenous state and outcome 1 raises it, as far as `top`, each with the probability
 * `pace`. The outcome is the next exogenous state. */
static bool solve(double *matrix, double pace, int top) {
    for (int interim = 0; interim < NODES; interim++) {
        int endo = interim % ENDOS, outcome = interim / ENDOS;
        int next = outcome == 1 && endo <= top ? endo + (endo < top) : endo - (endo > 0);
        to[2 * interim] = next * EXOS + outcome;
        to[2 * interim + 1] = endo * EXOS + outcome;
        probability[2 * interim] = pace;
        probability[2 * interim + 1] = 1 - pace;
        first[interim + 1] = 2 * (size_t)interim + 2;
        same[interim] = interim;
    }
    ddsl_sparse_matrix lotteries = {NODES, first, to, probability};
    ddsl_entrance entrance = {.endo_count = ENDOS,
                              .exo_count = EXOS,
                              .outcome_count = EXOS,
                              .position_of_node = same,
                              .node_at = same,
                              .markov = matrix};
    return ddsl_solve_factored_chain(&entrance, &lotteries, NULL, mass, &(int){0});
}

/* With independent draws it is a random walk between walls, whose distribution is geometric. */
Test(stationary_factored, a_random_walk_is_geometric_however_seldom_it_moves) {
    const double paces[] = {1, 0.3, 1e-20};
    for (int trial = 0; trial < 3; trial++) {
        cr_assert(solve((double[]){0.75, 0.25, 0.75, 0.25}, paces[trial], 29));
        for (int endo = 0; endo < ENDOS; endo++) {
            double wanted = endo < 30 ? pow(3, -endo) * 2 / 3 / (1 - pow(3, -30)) : 0;
            cr_assert_float_eq(mass[2 * endo] + mass[2 * endo + 1], wanted, endo < 30 ? 1e-10 : 0);
        }
    }
}

Test(stationary_factored, persistent_draws_leave_the_masses_as_they_were) {
    double matrix[] = {0.95, 0.05, 0.2, 0.8};
    double after[NODES] = {0}, of_exo_0 = 0;
    cr_assert(solve(matrix, 0.6, 40));
    for (int node = 0; node < NODES; node++)
        for (int outcome = 0; outcome < EXOS; outcome++)
            for (int e = 2 * (outcome * ENDOS + node / EXOS), end = e + 2; e < end; e++)
                after[to[e]] += mass[node] * matrix[node % EXOS * EXOS + outcome] * probability[e];
    for (int node = 0; node < NODES; node++) {
        cr_assert_float_eq(after[node], mass[node], 1e-12);
        of_exo_0 += node % EXOS ? 0 : mass[node];
    }
    cr_expect_float_eq(of_exo_0, 0.8, 1e-10);
}

Test(stationary_factored, leaves_two_classes_to_the_sparse_solver) {
    cr_expect_not(solve((double[]){1, 0, 0, 1}, 0.5, 40));
    cr_expect_not(solve((double[]){0.5, 0.5, 0.5, 0.5}, 0, 40));
}
