/* examples/aiyagari by hand: EGM on the marginal value, then the value of the converged policy. */
#include "harness.h"

#include <stdio.h>

static double beta = 0.98, eis = 0.5, r = 0.0025, wage = 1, tol = 1e-8;
static double persistence = 0.966, income_sd = 0.92, n_e = 7, n_a = 2000, a_max = 1000;
const Parameter parameters[] = {{"beta", &beta}, {"eis", &eis}, {"r", &r},         {"wage", &wage},
                                {"tol", &tol},   {"n_a", &n_a}, {"a_max", &a_max}, {0}};
const char answer_header[] = "V,c";

static int levels, n;
static double *assets, *income, *transition;
/* By income level, then by assets. */
static double *consumption, *marginal, *endogenous_cash, *reward, *value, *continuation, *previous;
static Place *saved;

static double binomial(int trials, int successes, double p) {
    if (successes < 0 || successes > trials)
        return 0;
    double ways = tgamma(trials + 1) / (tgamma(successes + 1) * tgamma(trials - successes + 1));
    return ways * pow(p, successes) * pow(1 - p, trials - successes);
}

/* Rouwenhorst's chain, with a mean of 1: the example's Pi and e_vals. */
static void make_income_process(void) {
    int last = levels - 1;
    double stay = (1 + persistence) / 2, mean = 0;
    for (int from = 0; from < levels; from++) {
        income[from] = exp(income_sd * (2 * from - last) / sqrt(last));
        mean += binomial(last, from, 0.5) * income[from];
        for (int to = 0; to < levels; to++) {
            for (int kept = 0; kept <= from; kept++)
                transition[from * levels + to] +=
                    binomial(from, kept, stay) * binomial(last - from, to - kept, 1 - stay);
        }
    }
    for (int e = 0; e < levels; e++)
        income[e] *= wage / mean;
}

void prepare(void) {
    levels = (int)n_e;
    n = (int)n_a;
    assets = make_grid(0, a_max, n, 3);
    income = numbers(levels);
    transition = numbers(levels * levels);
    make_income_process();
    double **tables[] = {&consumption, &marginal,     &endogenous_cash, &reward,
                         &value,       &continuation, &previous};
    for (size_t i = 0; i < sizeof tables / sizeof *tables; i++)
        *tables[i] = numbers(levels * n);
    saved = allocate(levels * n, sizeof *saved);
}

static double utility(double c) {
    return pow(c, 1 - 1 / eis) / (1 - 1 / eis);
}

static double cash_at(double a, int e) {
    return (1 + r) * a + income[e];
}

static inline double savings_at(Place place) {
    double savings = interpolate(assets, place);
    return savings > 0 ? savings : 0;
}

static void egm_step(void) {
    double exponent = -1 / eis;
    for (int k = 0; k < levels * n; k++)
        marginal[k] = pow(consumption[k], exponent);
    expect_markov(levels, n, beta * (1 + r), transition, marginal, endogenous_cash);
    for (int e = 0; e < levels; e++) {
        double *grid = endogenous_cash + e * n;
        for (int i = 0; i < n; i++)
            grid[i] = assets[i] + pow(grid[i], -eis);
        Place place = {0};
        for (int i = 0; i < n; i++) {
            double cash = cash_at(assets[i], e);
            place = locate(grid, n, cash, place.cell);
            consumption[e * n + i] = cash - savings_at(place);
        }
    }
}

static int evaluate_policy(void) {
    for (int e = 0; e < levels; e++) {
        Place place = {0};
        for (int i = 0, k = e * n; i < n; i++, k++) {
            saved[k] = place = locate(assets, n, cash_at(assets[i], e) - consumption[k], place.cell);
            reward[k] = utility(consumption[k]);
            previous[k] = value[k] = reward[k] / (1 - beta);
        }
    }
    Convergence convergence = {.tol = tol};
    do {
        expect_markov(levels, n, beta, transition, value, continuation);
        for (int e = 0; e < levels; e++) {
            for (int k = e * n; k < (e + 1) * n; k++)
                value[k] = reward[k] + interpolate(continuation + e * n, saved[k]);
        }
    } while (!has_converged(&convergence, levels * n, value, previous));
    return convergence.iterations;
}

int solve(bool policy_only) {
    for (int k = 0; k < levels * n; k++)
        previous[k] = consumption[k] = cash_at(assets[k % n], k / n);
    Convergence convergence = {.tol = tol};
    do
        egm_step();
    while (!has_converged(&convergence, levels * n, consumption, previous));
    return convergence.iterations + (policy_only ? 0 : evaluate_policy());
}

void print_answer(int period, const char *stage) {
    (void)period, (void)stage;
    int e = (int)state("e");
    double cash = cash_at(state("a"), e), savings = savings_at(locate(endogenous_cash + e * n, n, cash, 0));
    double later = interpolate(continuation + e * n, locate(assets, n, savings, 0));
    printf("%.17g,%.17g\n", utility(cash - savings) + later, cash - savings);
}
