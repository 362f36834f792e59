/* examples/buffer_stock by hand: EGM with one monotone pass for each shock, then the value of the policy. */
#include "harness.h"

#include <stdio.h>
#include <string.h>

static double beta = 0.96, rho = 2, R = 1.03, growth = 1.01, survival = 0.98, sigma_psi = 0.1,
              sigma_theta = 0.1;
static double jobless = 0.05, benefit = 0.3, n_nodes = 7, n_a = 1000, a_max = 100, tol = 1e-8;
const Parameter parameters[] = {{"β", &beta},      {"ρ", &rho},           {"R", &R},
                                {"Γ", &growth},    {"n_nodes", &n_nodes}, {"n_a", &n_a},
                                {"a_max", &a_max}, {"tol", &tol},         {0}};
const char answer_header[] = "V,c";

/* Next period's cash is slope*a + pay. `weight` is the probability times growth^(1 - rho). */
typedef struct {
    double slope, pay, weight;
} Shock;

static int n, shock_count;
static Shock *shocks;
static double *assets, *expected, *reward, *value, *previous;
static double *cash, *consumption; /* the policy: the origin, then one point for each level of assets */
static Place *saved;               /* by shock, then by assets */

static double normal_cdf(double x) {
    return erfc(-x / sqrt(2)) / 2;
}

static double normal_quantile(double p) {
    double lo = -40, hi = 40;
    for (int i = 0; i < 100; i++)
        *(normal_cdf((lo + hi) / 2) <= p ? &lo : &hi) = (lo + hi) / 2;
    return lo;
}

/* The mean of one equally likely bin of a lognormal whose mean is 1. */
static double bin_mean(int bin, double sigma) {
    double lo = normal_quantile(bin / n_nodes), hi = normal_quantile((bin + 1) / n_nodes);
    return n_nodes * (normal_cdf(hi - sigma) - normal_cdf(lo - sigma));
}

void prepare(void) {
    int bins = (int)n_nodes;
    n = (int)n_a;
    shocks = allocate(bins * (bins + 1), sizeof *shocks);
    for (int i = 0; i < bins; i++) {
        double grown = growth * bin_mean(i, sigma_psi), weight = pow(grown, 1 - rho) / bins;
        shocks[shock_count++] = (Shock){R / grown, benefit, weight * jobless};
        for (int j = 0; j < bins; j++) {
            double pay = bin_mean(j, sigma_theta) * (1 - jobless * benefit) / (1 - jobless);
            shocks[shock_count++] = (Shock){R / grown, pay, weight * (1 - jobless) / bins};
        }
    }
    assets = make_grid(0, a_max, n, 3);
    double **arrays[] = {&expected, &reward, &value, &previous, &cash, &consumption};
    for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++)
        *arrays[i] = numbers(n + 1);
    saved = allocate(shock_count * n, sizeof *saved);
}

static double utility(double c) {
    return pow(c, 1 - rho) / (1 - rho);
}

static void egm_step(void) {
    double exponent = -rho;
    memset(expected, 0, sizeof *expected * n);
    for (int s = 0; s < shock_count; s++) {
        Shock shock = shocks[s];
        Place place = {0};
        for (int i = 0; i < n; i++) {
            place = locate(cash, n + 1, shock.slope * assets[i] + shock.pay, place.cell);
            expected[i] += shock.weight * shock.slope * pow(interpolate(consumption, place), exponent);
        }
    }
    for (int i = 0; i < n; i++) {
        consumption[i + 1] = pow(beta * survival * expected[i], 1 / exponent);
        cash[i + 1] = assets[i] + consumption[i + 1];
    }
}

/* `value` is that of ending a period with each level of assets. */
static int evaluate_policy(void) {
    memset(reward, 0, sizeof *reward * n);
    for (int s = 0; s < shock_count; s++) {
        Place on_cash = {0}, on_assets = {0};
        for (int i = 0; i < n; i++) {
            double m = shocks[s].slope * assets[i] + shocks[s].pay;
            on_cash = locate(cash, n + 1, m, on_cash.cell);
            double c = interpolate(consumption, on_cash);
            saved[s * n + i] = on_assets = locate(assets, n, m - c, on_assets.cell);
            reward[i] += shocks[s].weight * utility(c);
        }
    }
    for (int i = 0; i < n; i++)
        previous[i] = reward[i] / (1 - beta * survival);
    Convergence convergence = {.tol = tol};
    do {
        memcpy(value, reward, sizeof *value * n);
        for (int s = 0; s < shock_count; s++) {
            double weight = beta * survival * shocks[s].weight;
            for (int i = 0; i < n; i++)
                value[i] += weight * interpolate(previous, saved[s * n + i]);
        }
    } while (!has_converged(&convergence, n, value, previous));
    return convergence.iterations;
}

int solve(bool policy_only) {
    for (int i = 0; i <= n; i++)
        previous[i] = cash[i] = consumption[i] = i;
    Convergence convergence = {.tol = tol};
    do
        egm_step();
    while (!has_converged(&convergence, n + 1, consumption, previous));
    return convergence.iterations + (policy_only ? 0 : evaluate_policy());
}

void print_answer(int period, const char *stage) {
    (void)period;
    if (strcmp(stage, "income") == 0) {
        printf("%.17g,\n", interpolate(value, locate(assets, n, state("k"), 0)));
        return;
    }
    double m = state("m"), c = interpolate(consumption, locate(cash, n + 1, m, 0));
    printf("%.17g,%.17g\n", utility(c) + beta * survival * interpolate(value, locate(assets, n, m - c, 0)),
           c);
}
