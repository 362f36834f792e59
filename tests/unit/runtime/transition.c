/* The law of motion of a small model, against a dense matrix and closed forms.
 *
 * Income z in {0, 1, 2} follows a Markov chain, and wealth follows a' = keep*a + 0.7*z' + 0.1. Some agents
 * die, and newborns start at z = 0 and a = 1.1. Each test runs with and without the Markov draw factored out.
 */
#include "forward/internal.h"

#include <criterion/criterion.h>
#include <stddef.h>
#include <string.h>

enum { Z, A, NEXT_Z, SLOTS };
enum { INCOMES = 3, WEALTHS = 41, NODES = INCOMES * WEALTHS };
static const double spacing = 0.25, newborn_wealth = 1.1;

typedef struct {
    ddsl_array incomes, wealths;
    double keep;
} period_data;

typedef double income_matrix[INCOMES][INCOMES];
static const income_matrix ergodic = {{0.9, 0.1, 0}, {0.05, 0.9, 0.05}, {0.1, 0.1, 0.8}};
static const income_matrix absorbing = {{0.1, 0.3, 0.6}, {0, 1, 0}, {0, 0, 1}};

static const double (*markov)[INCOMES];
static double death_rate;
static double infeasible_above; /* a wealth at which agents find no way on */
static ddsl_transition transition;

static void income_count(const ddsl_call *call) {
    for (int i = 0; i < call->n; i++)
        call->out[0][i] = INCOMES;
}

static void income_probability(const ddsl_call *call) {
    for (int i = 0; i < call->n; i++)
        call->out[0][i] = markov[(int)call->in[Z][i]][(int)call->in[NEXT_Z][i]];
}

static void survival(const ddsl_call *call) {
    for (int i = 0; i < call->n; i++) {
        call->out[0][i] = call->in[A][i] > infeasible_above ? 0 : 1 - death_rate;
        call->out[1][i] = death_rate;
    }
}

static double next_wealth(double keep, double a, double next_z) {
    return keep * a + 0.7 * next_z + 0.1;
}

static void next_fields(const ddsl_call *call) {
    const period_data *data = call->now;
    for (int i = 0; i < call->n; i++) {
        call->out[Z][i] = call->in[NEXT_Z][i];
        call->out[A][i] = next_wealth(data->keep, call->in[A][i], call->in[NEXT_Z][i]);
    }
}

static void newborn_fields(const ddsl_call *call) {
    for (int i = 0; i < call->n; i++) {
        call->out[Z][i] = 0;
        call->out[A][i] = newborn_wealth;
    }
}

static void always_in_domain(const ddsl_call *call) {
    for (int i = 0; i < call->n; i++)
        call->out[0][i] = 1;
}

static ddsl_slot slots[SLOTS] = {
    {.name = "z", .finite = true, .grid = offsetof(period_data, incomes)},
    {.name = "a", .grid = offsetof(period_data, wealths)},
    {.name = "next_z", .role = DDSL_INTERNAL, .grid = -1},
};
static const ddsl_step *const steps = (const ddsl_step[]){
    {.kind = DDSL_STEP_DRAW,
     .kernel = {income_probability},
     .child_count = 1,
     .children = (int[]){1},
     .count = income_count,
     .index = NEXT_Z,
     .control = -1},
    {.kind = DDSL_STEP_SPLIT, .kernel = {survival}, .child_count = 2, .children = (int[]){2, 3}},
    {.kind = DDSL_STEP_EXIT, .kernel = {next_fields}, .branch = -1, .leaves_period = true},
    {.kind = DDSL_STEP_EXIT, .branch = -1, .leaves_period = true, .target = {-1, -1}},
};
static ddsl_stage stage = {.name = "save",
                           .slot_count = SLOTS,
                           .arrival_count = 2,
                           .slots = slots,
                           .step_count = 4,
                           .in_domain = always_in_domain};
static const ddsl_stage initial = {
    .name = "initial",
    .step_count = 1,
    .steps = &(ddsl_step){.kind = DDSL_STEP_EXIT, .kernel = {newborn_fields}, .branch = -1}};
static const ddsl_era era = {.stage_count = 1, .stages = &stage};
static const ddsl_model model = {.era_count = 1, .eras = &era, .initial = &initial};

static const double keeps[] = {0.8, 0.5}; /* in periods 0 and 1 */

static void build(bool factored, const income_matrix incomes, double deaths, int t) {
    static double wealths[WEALTHS];
    static const double levels[INCOMES] = {0, 1, 2};
    static period_data data[2];
    static ddsl_period periods[2];
    static ddsl_solver solver = {.model = &model, .calibrated = true, .period_count = 2, .periods = periods};
    for (int j = 0; j < WEALTHS; j++)
        wealths[j] = j * spacing;
    for (int p = 0; p < 2; p++) {
        data[p] = (period_data){{.size = INCOMES, .columns = 1, .at = levels},
                                {.size = WEALTHS, .columns = 1, .at = wealths},
                                keeps[p]};
        periods[p] = (ddsl_period){.era = &era, .data = &data[p], .next = &data[1], .stationary = p == 1};
    }
    stage.steps = steps;
    slots[Z].only_conditions = factored;
    markov = incomes;
    death_rate = deaths;
    ddsl_free_transition(&transition);
    cr_assert_eq(ddsl_build_transition(&solver, &(ddsl_options){.threads = 1}, t, 0, NULL, &transition),
                 DDSL_OK, "%s", solver.error);
    cr_assert_eq(transition.node_count, NODES);
    cr_assert_eq(transition.has_markov_draw, factored);
}

static void make_all_feasible(void) {
    infeasible_above = INFINITY;
}

static void free_transition(void) {
    ddsl_free_transition(&transition);
}

TestSuite(transition, .init = make_all_feasible, .fini = free_transition);

static double wealth_at(int node) {
    return node % WEALTHS * spacing;
}

/* A lottery's probability is the hat function of the node. */
static double hat(int node, double a) {
    return fmax(0, 1 - fabs(a - wealth_at(node)) / spacing);
}

static double dense_entry(int t, int from, int to) {
    int z = from / WEALTHS, next_z = to / WEALTHS;
    return (1 - death_rate) * markov[z][next_z] * hat(to, next_wealth(keeps[t], wealth_at(from), next_z)) +
           death_rate * (next_z == 0) * hat(to, newborn_wealth);
}

static double dot(const double *x, const double *y) {
    double sum = 0;
    for (int node = 0; node < NODES; node++)
        sum += x[node] * (y ? y[node] : 1);
    return sum;
}

static double distance(const double *x, const double *y) {
    double sum = 0;
    for (int node = 0; node < NODES; node++)
        sum += fabs(x[node] - y[node]);
    return sum;
}

static void fill_uneven_distribution(double *mass) {
    for (int node = 0; node < NODES; node++)
        mass[node] = 1 + node * 7 % 11;
    double total = dot(mass, NULL);
    for (int node = 0; node < NODES; node++)
        mass[node] /= total;
}

static ddsl_chain_result solve(const double *guess, double *mass) {
    ddsl_chain_result result;
    cr_assert_eq(ddsl_stationary(&transition, guess, mass, &result), DDSL_OK);
    cr_assert_eq(result.status, DDSL_CHAIN_CONVERGED);
    return result;
}

Test(transition, push_and_expect_are_the_dense_products_of_each_period) {
    double mass[NODES], f[NODES], next[NODES], mean[NODES];
    fill_uneven_distribution(mass);
    for (int node = 0; node < NODES; node++)
        f[node] = sin(node);
    for (int trial = 0; trial < 8; trial++) {
        int t = trial / 4;
        build(trial % 2, ergodic, trial / 2 % 2 * 0.03, t);
        cr_expect_float_eq(ddsl_transition_push(&transition, mass, next), death_rate, 1e-15);
        ddsl_transition_expect(&transition, f, mean);
        for (int i = 0; i < NODES; i++) {
            double pushed = 0, expected = 0;
            for (int j = 0; j < NODES; j++) {
                pushed += mass[j] * dense_entry(t, j, i);
                expected += dense_entry(t, i, j) * f[j];
            }
            cr_assert_float_eq(next[i], pushed, 1e-15);
            cr_assert_float_eq(mean[i], expected, 1e-14);
        }
        cr_expect_float_eq(dot(next, NULL), 1, 1e-14, "a push conserves mass");
        cr_expect_float_eq(dot(next, f), dot(mass, mean), 1e-14, "<T' m, f> = <m, T f>");
    }
}

/* Without deaths the incomes have the distribution (3/8, 1/2, 1/8), so E a = (0.7*3/4 + 0.1)/(1 - keep). */
Test(transition, the_stationary_distribution_has_the_closed_form_mean_and_a_push_keeps_it) {
    double mass[NODES], next[NODES], wealth[NODES];
    for (int node = 0; node < NODES; node++)
        wealth[node] = wealth_at(node);
    for (int factored = 0; factored < 2; factored++) {
        build(factored, ergodic, 0, 0);
        cr_expect_eq(solve(NULL, mass).is_factored, factored);
        cr_expect_float_eq(dot(mass, wealth), (0.7 * 0.75 + 0.1) / (1 - keeps[0]), 1e-10);
        ddsl_transition_push(&transition, mass, next);
        cr_expect_lt(distance(mass, next), 1e-11);
    }
}

/* The guess is the answer for slightly different probabilities, as in an equilibrium loop. */
Test(transition, a_good_guess_gives_the_same_distribution_in_fewer_iterations) {
    const income_matrix nearby = {{0.9 - 1e-6, 0.1 + 1e-6, 0}, {0.05, 0.9, 0.05}, {0.1, 0.1, 0.8}};
    double guess[NODES], cold[NODES], warm[NODES];
    for (int trial = 0; trial < 4; trial++) {
        double deaths = trial < 2 ? 0 : 0.03;
        build(trial % 2, nearby, deaths, 0);
        solve(NULL, guess);
        build(trial % 2, ergodic, deaths, 0);
        ddsl_chain_result without = solve(NULL, cold), with = solve(guess, warm);
        cr_expect_gt(distance(cold, guess), 1e-6);
        cr_expect_lt(distance(cold, warm), 1e-10);
        cr_expect_eq(with.is_factored, without.is_factored);
        cr_expect_lt(with.iterations, without.iterations, "trial %d: %d against %d", trial, with.iterations,
                     without.iterations);
        cr_expect_leq(solve(cold, warm).iterations, 2, "from the answer itself");
    }
}

/* Wealth never stays above (0.7*2 + 0.1)/(1 - keep) = 7.5 but for the lottery, so the last node is transient.
 */
Test(transition, a_bad_guess_does_no_harm_and_leaves_no_mass_at_transient_nodes) {
    double guesses[5][NODES] = {{0}, {[0] = 1}, {[NODES - 1] = 1}, {[5] = NAN, [6] = -1, [7] = INFINITY}};
    double cold[NODES], warm[NODES];
    fill_uneven_distribution(guesses[4]);
    for (int factored = 0; factored < 2; factored++) {
        build(factored, ergodic, 0, 0);
        solve(NULL, cold);
        for (int g = 0; g < 5; g++) {
            solve(guesses[g], warm);
            cr_expect_lt(distance(cold, warm), 1e-10, "guess %d", g);
            cr_expect_eq(warm[NODES - 1], 0);
        }
    }
}

/* Newborns have z = 0, and so end at z = 1 or z = 2 with the odds 0.3 to 0.6. */
Test(transition, several_closed_classes_are_weighted_from_the_initial_distribution_whatever_the_guess) {
    double guesses[3][NODES] = {{[WEALTHS + 16] = 1}, {[2 * WEALTHS + 30] = 1}}, cold[NODES], warm[NODES];
    fill_uneven_distribution(guesses[2]);
    for (int factored = 0; factored < 2; factored++) {
        build(factored, absorbing, 0, 0);
        solve(NULL, cold);
        for (int g = 0; g < 3; g++) {
            double by_income[INCOMES] = {0};
            solve(guesses[g], warm);
            for (int node = 0; node < NODES; node++)
                by_income[node / WEALTHS] += warm[node];
            cr_expect_eq(by_income[0], 0);
            cr_expect_float_eq(by_income[1], 1.0 / 3, 1e-10);
            cr_expect_float_eq(by_income[2], 2.0 / 3, 1e-10);
            cr_expect_lt(distance(cold, warm), 1e-10);
        }
    }
}

Test(transition, mass_that_would_reach_infeasible_nodes_is_reported) {
    double mass[NODES];
    for (int factored = 0; factored < 2; factored++) {
        infeasible_above = INFINITY;
        build(false, ergodic, 0, 0);
        cr_expect_lt(fabs(solve(NULL, mass).infeasible), 1e-15);
        infeasible_above = 6;
        build(factored, ergodic, 0, 0);
        double reported = solve(NULL, mass).infeasible, wanted = 0;
        for (int from = 0; from < NODES; from++)
            for (int to = 0; to < NODES; to++)
                wanted += wealth_at(to) > infeasible_above ? mass[from] * dense_entry(0, from, to) : 0;
        cr_expect_gt(wanted, 1e-3);
        cr_expect_float_eq(reported, wanted, 1e-14);
    }
}
