#include "bellman_maps.h"

#include "ddsl/maths.h"
#include "grids/grids.h"
#include "maths/maths.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

finite_problem bus_problem(double beta, double scale) {
    finite_problem bus = {
        .states = 90, .actions = 2, .beta = beta, .scale = scale, .probabilities = {0.3919, 0.5953, 0.0128}};
    for (int s = 0; s < bus.states; s++) {
        bus.reward[s][0] = -0.002293 * s;
        bus.reward[s][1] = -10.075;
        for (int miles = 0; miles < OUTCOMES; miles++) {
            bus.next[s][0][miles] = s + miles < bus.states ? s + miles : bus.states - 1;
            bus.next[s][1][miles] = miles;
        }
    }
    return bus;
}

finite_problem ring_problem(double beta, int seed, int reach, bool risky) {
    finite_problem ring = {.states = MAX_STATES,
                           .actions = MAX_ACTIONS,
                           .beta = beta,
                           .probabilities = {risky ? 0.5 : 1, risky ? 0.25 : 0, risky ? 0.25 : 0}};
    for (int s = 0; s < MAX_STATES; s++)
        for (int a = 0; a < MAX_ACTIONS; a++) {
            ring.reward[s][a] = ddsl_uniform(seed, s, a, OUTCOMES);
            for (int k = 0; k < OUTCOMES; k++) {
                int move = (int)(ddsl_uniform(seed, s, a, k) * (2 * reach + 1)) - reach;
                ring.next[s][a][k] = (s + move + MAX_STATES) % MAX_STATES;
            }
        }
    return ring;
}

/* The value of a state, and the probability of each action. */
static double choose(const finite_problem *problem, const double *value, int s, double *shares) {
    double worth[MAX_ACTIONS] = {0}, total = 0;
    int best = 0;
    for (int a = 0; a < problem->actions; a++) {
        worth[a] = problem->reward[s][a];
        for (int k = 0; k < OUTCOMES; k++)
            worth[a] += problem->beta * problem->probabilities[k] * value[problem->next[s][a][k]];
        best = worth[a] > worth[best] ? a : best;
    }
    for (int a = 0; a < problem->actions; a++) {
        shares[a] = problem->scale > 0 ? exp((worth[a] - worth[best]) / problem->scale) : a == best;
        total += shares[a];
    }
    for (int a = 0; a < problem->actions; a++)
        shares[a] /= total;
    return worth[best] + problem->scale * log(total);
}

static bool apply_finite(void *context, bool edited) {
    (void)edited;
    finite_problem *problem = context;
    double old[MAX_STATES], shares[MAX_ACTIONS];
    memcpy(old, problem->value, sizeof old);
    for (int s = 0; s < problem->states; s++)
        problem->value[s] = choose(problem, old, s, shares);
    return true;
}

ddsl_fixed_point finite_map(finite_problem *problem, double tol) {
    return (ddsl_fixed_point){.x = problem->value,
                              .value_count = (size_t)problem->states,
                              .count = (size_t)problem->states,
                              .apply = apply_finite,
                              .context = problem,
                              .tol = tol,
                              .max_iterations = 100000};
}

/* The matrix is diagonally dominant, and column n is the right-hand side. */
static void eliminate(int n, double rows[][MAX_STATES + 1]) {
    for (int pivot = 0; pivot < n; pivot++)
        for (int i = 0; i < n; i++) {
            double factor = rows[i][pivot] / rows[pivot][pivot];
            for (int j = pivot; j <= n && i != pivot && factor != 0; j++)
                rows[i][j] -= factor * rows[pivot][j];
        }
}

void solve_by_newton(const finite_problem *problem, double *value) {
    int n = problem->states;
    memset(value, 0, (size_t)n * sizeof *value);
    double step = 1;
    for (int round = 0; round < 200 && step > 1e-11; round++) {
        double rows[MAX_STATES][MAX_STATES + 1] = {{0}}, shares[MAX_ACTIONS];
        for (int s = 0; s < n; s++) {
            rows[s][s] = 1;
            rows[s][n] = choose(problem, value, s, shares) - value[s];
            for (int a = 0; a < problem->actions; a++)
                for (int k = 0; k < OUTCOMES; k++)
                    rows[s][problem->next[s][a][k]] -= problem->beta * shares[a] * problem->probabilities[k];
        }
        eliminate(n, rows);
        step = 0;
        for (int s = 0; s < n; s++) {
            value[s] += rows[s][n] / rows[s][s];
            step = fmax(step, fabs(rows[s][n] / rows[s][s]) / fmax(1, fabs(value[s])));
        }
    }
}

saver *new_saver(int assets, double beta, double interest, double aversion, bool with_values) {
    saver *household = calloc(1, sizeof *household);
    if (!household)
        abort();
    household->assets = assets;
    household->with_values = with_values;
    household->beta = beta;
    household->interest = interest;
    household->aversion = aversion;
    for (int i = 0; i < assets; i++)
        household->grid[i] = 1000 * pow(i / (assets - 1.0), 3);
    ddsl_fill_rouwenhorst(INCOMES, 0.975, &household->chain[0][0]);
    for (int e = 0; e < INCOMES; e++)
        household->income[e] = exp(0.7 * (e - 3) * sqrt(2.0 / 3) - 0.245);
    /* As in a last period, everything is consumed. */
    for (int i = 0; i < INCOMES * assets; i++)
        household->x[(with_values ? INCOMES * assets : 0) + i] = INFINITY;
    return household;
}

/* The marginal utility and the value of arriving with each of the assets. False if cash does not rise. */
static bool arrive(const saver *household, int e, const double *later, const double *policy, double *marginal,
                   double *value) {
    int n = household->assets, j = 0;
    const double *grid = household->grid;
    double spent[MAX_ASSETS], kept[MAX_ASSETS];
    for (int i = 1; i < n; i++)
        if (!(policy[i - 1] > 0 && grid[i] + policy[i] >= grid[i - 1] + policy[i - 1]))
            return false;
    for (int i = 0; i < n; i++) {
        double cash = (1 + household->interest) * grid[i] + household->income[e];
        while (j < n - 2 && grid[j + 1] + policy[j + 1] < cash)
            j++;
        double from = grid[j] + policy[j];
        double share = cash > policy[0] ? (cash - from) / (grid[j + 1] + policy[j + 1] - from) : 0;
        spent[i] = cash - (grid[j] + share * (grid[j + 1] - grid[j]));
        kept[i] = later[j] + share * (later[j + 1] - later[j]);
    }
    ddsl_pow_block(n, spent, -household->aversion, marginal);
    for (int i = 0; i < n && household->with_values; i++)
        value[i] = spent[i] * marginal[i] / (1 - household->aversion) + kept[i];
    return true;
}

static void discount_mean(const saver *household, int e, double factor, double rows[][MAX_ASSETS],
                          double *mean) {
    memset(mean, 0, (size_t)household->assets * sizeof *mean);
    for (int next = 0; next < INCOMES; next++) {
        double weight = factor * household->beta * household->chain[e][next];
        for (int i = 0; i < household->assets; i++)
            mean[i] += weight * rows[next][i];
    }
}

static bool apply_saver(void *context, bool edited) {
    (void)edited;
    saver *household = context;
    ptrdiff_t n = household->assets;
    double *values = household->x, *policies = values + (household->with_values ? INCOMES * n : 0);
    double marginal[INCOMES][MAX_ASSETS], value[INCOMES][MAX_ASSETS], slope[MAX_ASSETS];
    for (int e = 0; e < INCOMES; e++)
        if (!arrive(household, e, values + e * n, policies + e * n, marginal[e], value[e]))
            return false;
    for (int e = 0; e < INCOMES; e++) {
        discount_mean(household, e, 1 + household->interest, marginal, slope);
        ddsl_pow_block((int)n, slope, -1 / household->aversion, policies + e * n);
        if (household->with_values)
            discount_mean(household, e, 1, value, values + e * n);
    }
    return true;
}

ddsl_fixed_point saver_map(saver *household, double tol) {
    size_t points = (size_t)INCOMES * (size_t)household->assets, values = household->with_values ? points : 0;
    return (ddsl_fixed_point){.x = household->x,
                              .value_count = values,
                              .policy_count = points,
                              .count = values + points,
                              .apply = apply_saver,
                              .context = household,
                              .tol = tol,
                              .max_iterations = 100000};
}
