#include "forward/internal.h"

#include <criterion/criterion.h>
#include <math.h>

enum { MOST_NODES = 2000 };

typedef struct {
    int from, to;
    double probability;
} edge;

static double mass[MOST_NODES];
static const double *guess;

/* The edges come in the order of their `from`. */
static ddsl_chain_result solve(int count, const edge *edges, size_t edge_count, int start) {
    static size_t first[MOST_NODES + 1];
    static int to[4 * MOST_NODES];
    static double probability[4 * MOST_NODES];
    for (size_t e = 0; e < edge_count; e++) {
        to[e] = edges[e].to;
        probability[e] = edges[e].probability;
    }
    for (int node = 0; node < count; node++)
        for (first[node + 1] = first[node];
             first[node + 1] < edge_count && edges[first[node + 1]].from == node;)
            first[node + 1]++;
    return ddsl_solve_sparse_chain(&(ddsl_sparse_matrix){count, first, to, probability}, start, guess, mass);
}

#define SOLVE(count, start, ...)                                                                             \
    solve(count, (edge[]){__VA_ARGS__}, sizeof((edge[]){__VA_ARGS__}) / sizeof(edge), start)

static void expect_masses(ddsl_chain_result result, int count, const double *wanted) {
    double distance = 0;
    cr_assert_eq(result.status, DDSL_CHAIN_CONVERGED, "status %d after %d iterations", result.status,
                 result.iterations);
    for (int node = 0; node < count; node++) {
        cr_assert_geq(mass[node], 0);
        distance += fabs(mass[node] - wanted[node]);
    }
    cr_expect_lt(distance, 1e-7, "off by %g after %d iterations", distance, result.iterations);
}

Test(stationary_sparse, transient_nodes_get_no_mass) {
    ddsl_chain_result result =
        SOLVE(3, -1, {0, 0, 0.5}, {0, 1, 0.5}, {1, 1, 0.9}, {1, 2, 0.1}, {2, 1, 0.3}, {2, 2, 0.7});
    expect_masses(result, 3, (double[]){0, 0.75, 0.25});
    cr_expect_eq(mass[0], 0);
}

Test(stationary_sparse, a_cycle_converges_in_any_order_of_its_nodes) {
    static edge edges[101];
    static double even[101];
    for (int step = 1; step < 101; step += 11) {
        for (int node = 0; node < 101; node++) {
            edges[node] = (edge){node, (node + step) % 101, 1};
            even[node] = 1.0 / 101;
        }
        expect_masses(solve(101, edges, 101, -1), 101, even);
    }
}

Test(stationary_sparse, nodes_that_are_seldom_left_keep_their_digits) {
    expect_masses(SOLVE(2, -1, {0, 0, 1}, {0, 1, 1e-30}, {1, 0, 3e-30}, {1, 1, 1}), 2,
                  (double[]){0.75, 0.25});
}

/* A random walk between walls has a geometric distribution. It mixes in about count^2 steps. */
Test(stationary_sparse, a_slow_random_walk_is_not_stopped_early) {
    enum { COUNT = 400 };
    static edge edges[2 * COUNT];
    static double wanted[COUNT];
    const double up = 0.498, ratio = up / (1 - up);
    for (int node = 0; node < COUNT; node++) {
        edges[2 * node] = (edge){node, node - (node > 0), 1 - up};
        edges[2 * node + 1] = (edge){node, node + (node < COUNT - 1), up};
        wanted[node] = pow(ratio, node) * (1 - ratio) / (1 - pow(ratio, COUNT));
    }
    expect_masses(solve(COUNT, edges, 2 * COUNT, -1), COUNT, wanted);
    guess = (double[COUNT]){[COUNT - 1] = 1}; /* at the wrong wall */
    expect_masses(solve(COUNT, edges, 2 * COUNT, -1), COUNT, wanted);
}

/* Two pairs of nodes that mix at once, and trade mass once in a million steps. */
Test(stationary_sparse, weakly_linked_groups_get_their_true_shares) {
    const double rare = 1e-6;
    ddsl_chain_result result =
        SOLVE(4, -1, {0, 0, 0.5}, {0, 1, 0.5}, {1, 0, 0.5}, {1, 1, 0.5 - rare}, {1, 2, rare},
              {2, 1, 3 * rare}, {2, 2, 0.5 - 3 * rare}, {2, 3, 0.5}, {3, 2, 0.5}, {3, 3, 0.5});
    expect_masses(result, 4, (double[]){0.375, 0.375, 0.125, 0.125});
}

/* The gambler's ruin from 1, with a fair coin and a goal of 3. */
Test(stationary_sparse, several_classes_are_weighted_from_the_start) {
    const edge edges[] = {{0, 0, 1}, {1, 0, 0.5}, {1, 2, 0.5}, {2, 1, 0.5}, {2, 3, 0.5}, {3, 3, 1}};
    expect_masses(solve(4, edges, 6, 1), 4, (double[]){2.0 / 3, 0, 0, 1.0 / 3});
    expect_masses(solve(4, edges, 6, 3), 4, (double[]){0, 0, 0, 1});
    cr_expect_eq(solve(4, edges, 6, -1).status, DDSL_CHAIN_NOT_UNIQUE);
}

Test(stationary_sparse, dead_ends_are_reported) {
    cr_expect_eq(SOLVE(3, -1, {0, 1, 1}, {1, 2, 1}).status, DDSL_CHAIN_DRAINS);
    ddsl_chain_result result = SOLVE(2, -1, {0, 0, 0.9}, {0, 1, 0.1});
    expect_masses(result, 2, (double[]){1, 0});
}
