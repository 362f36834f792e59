#include "ddsl/solver.h"

#include <criterion/criterion.h>
#include <string.h>

typedef struct {
    double t, beta, wage, spacing;
    ddsl_array grid, chain;
} life_period;

static ddsl_era_settings calibrate_life(ddsl_setup *setup, life_period *period, double t, const char *scope) {
    period->t = t;
    period->beta = ddsl_number(setup, NULL, "beta", 0.96);
    ddsl_require(setup, "life.yaml:3:4", period->beta < 1, "beta must be below 1, but it is", period->beta);
    period->wage = ddsl_number(setup, scope, "wage", 1 + t);
    period->spacing = ddsl_number(setup, NULL, "a_spacing", 2);
    period->grid = ddsl_grid(setup, NULL, "a", 50, 0, 10, period->spacing, 0, INFINITY);
    period->chain = ddsl_list(setup, NULL, "Pi", 2, 2, (double[]){0.9, 0.1, 0.2, 0.8});
    return (ddsl_era_settings){.tol = ddsl_number(setup, NULL, "tol", 1e-8), .max_iter = 100};
}

static ddsl_era_settings calibrate_work(ddsl_setup *setup, void *period, double t) {
    ddsl_era_settings settings = calibrate_life(setup, period, t, "work");
    settings.length = ddsl_number(setup, NULL, "T", 3);
    return settings;
}

static ddsl_era_settings calibrate_rest(ddsl_setup *setup, void *period, double t) {
    ddsl_era_settings settings = calibrate_life(setup, period, t, "rest");
    settings.length = ddsl_number(setup, NULL, "T_rest", INFINITY);
    return settings;
}

static const ddsl_era eras[] = {
    {.name = "work", .period_bytes = sizeof(life_period), .calibrate = calibrate_work},
    {.name = "rest", .period_bytes = sizeof(life_period), .calibrate = calibrate_rest}};
static const ddsl_model life = {.name = "life", .era_count = 2, .eras = eras};
static ddsl_solver *solver;

static void create_life(void) {
    solver = ddsl_create(&life);
}

static void destroy_life(void) {
    ddsl_destroy(solver);
}

TestSuite(calibrate, .init = create_life, .fini = destroy_life);

static void recalibrate(const char *name, const char *value) {
    cr_assert(ddsl_set(solver, name, value) == DDSL_OK && ddsl_calibrate(solver) == DDSL_OK, "%s",
              ddsl_error(solver));
}

static const life_period *life_at(int t) {
    return ddsl_period_at(solver, t)->data;
}

Test(calibrate, periods_are_linked_across_eras) {
    cr_assert_eq(ddsl_calibrate(solver), DDSL_OK);
    cr_assert_eq(ddsl_period_count(solver), 4);
    for (int t = 0; t < 4; t++) {
        const ddsl_period *period = ddsl_period_at(solver, t);
        cr_assert(life_at(t)->t == t && period->era == &eras[t / 3] && period->stationary == (t == 3));
        cr_assert(period->next == life_at(t < 3 ? t + 1 : 3) && period->next_kind == (t == 2));
    }
    recalibrate("T_rest", "2");
    const ddsl_period *last = ddsl_period_at(solver, 4);
    cr_assert(!last->next && last->next_kind == 1 && !last->stationary && !ddsl_period_at(solver, 5));
}

Test(calibrate, periods_share_equal_arrays) {
    recalibrate("T", "5000");
    cr_assert(life_at(0)->grid.at == life_at(5000)->grid.at &&
              life_at(0)->chain.at == life_at(5000)->chain.at);
}

Test(calibrate, named_values_show_what_varies) {
    recalibrate("beta", " 0.5 ");
    const ddsl_named_value *beta = ddsl_value_at(solver, 0), *wage = ddsl_value_at(solver, 1);
    cr_assert(strcmp(beta->name, "beta") == 0 && beta->number == 0.5 && !beta->varies &&
              beta->array.size == 0);
    cr_assert(strcmp(wage->scope, "work") == 0 && wage->number == 1 && wage->varies);
    cr_assert(ddsl_value_at(solver, 7) && !ddsl_value_at(solver, 8));
}

Test(calibrate, settings_take_every_form) {
    recalibrate("rest.wage", "7");
    recalibrate("wage", "[4, 5, 6,]");
    cr_assert(life_at(0)->wage == 4 && life_at(2)->wage == 6 && life_at(3)->wage == 7);
    recalibrate("wage", "-1e1");
    cr_assert_eq(life_at(2)->wage, -10);
    recalibrate("a_spacing", "cubic");
    cr_assert_eq(life_at(0)->spacing, 3);
    recalibrate("Pi", "[[1, 2, 3],\n [4,5,6]]");
    cr_assert(life_at(1)->chain.size == 2 && ddsl_at(&life_at(1)->chain, 1, 2) == 6);
}

Test(calibrate, unreadable_values_are_refused) {
    const char *values[] = {"",   "abc", "0,96", "1 2",   "nan",  "1e999",       "cubic",    "[",
                            "[]", "[1",  "[1,",  "[1 2]", "[1]]", "[[1],[2,3]]", "[[1], 2]", "[[[1]]]"};
    for (size_t i = 0; i < sizeof values / sizeof *values; i++) {
        cr_assert_eq(ddsl_set(solver, "beta", values[i]), DDSL_BAD_INPUT, "%s", values[i]);
        cr_assert_not_null(strstr(ddsl_error(solver), "error: cannot set beta"));
    }
    cr_assert(ddsl_calibrate(solver) == DDSL_OK && life_at(0)->beta == 0.96);
}

Test(calibrate, faults_say_what_to_change) {
    const char *cases[][3] = {
        {"btea", "0.9", "no parameter or setting 'btea'; did you mean 'beta'?"},
        {"wrok.wage", "1", "did you mean 'work.wage'?"},
        {"work.beta", "0.9", "did you mean 'beta'?"},
        {"elasticity", "1", "it has beta, work.wage, a_spacing"},
        {"beta", "1.5", "life.yaml:3:4: error: beta must be below 1, but it is 1.5"},
        {"beta", "[0.9, 2, 0.9, 0.9]", "it is 2 (in period 1)"},
        {"beta", "[0.9, 0.9]", "too short"},
        {"beta", "[0.9, 0.9, 0.9, 0.9, 0.8]", "repeats for ever"},
        {"beta", "[[1, 2]]", "set to a matrix"},
        {"Pi", "1", "Pi is a matrix, but it was set to a number"},
        {"Pi", "[1, 2]", "set to a list"},
        {"T", "0", "the number of periods of work must be a whole number"},
        {"T", "2.5", "but it is 2.5"},
        {"T", "1e9", "from 1 to 1000000"},
        {"T", "inf", "cannot repeat for ever"},
        {"tol", "0", "tol must be a positive number"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        cr_assert(ddsl_set(solver, cases[i][0], cases[i][1]) == DDSL_OK &&
                  ddsl_calibrate(solver) == DDSL_BAD_INPUT);
        cr_assert_not_null(strstr(ddsl_error(solver), cases[i][2]), "%s", ddsl_error(solver));
        cr_assert_eq(ddsl_period_count(solver), 0);
        destroy_life();
        create_life();
    }
}
