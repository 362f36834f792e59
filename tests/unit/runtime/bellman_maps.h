/* Small dynamic programmes, as maps whose fixed points are wanted. */
#ifndef DDSL_TESTS_BELLMAN_MAPS_H
#define DDSL_TESTS_BELLMAN_MAPS_H

#include "fixpoint/fixpoint.h"

enum { MAX_STATES = 120, MAX_ACTIONS = 4, OUTCOMES = 3, INCOMES = 7, MAX_ASSETS = 2000 };

/* A finite decision problem. A logit scale of 0 is the hard max. */
typedef struct {
    int states, actions;
    double beta, scale, probabilities[OUTCOMES];
    double reward[MAX_STATES][MAX_ACTIONS];
    int next[MAX_STATES][MAX_ACTIONS][OUTCOMES];
    double value[MAX_STATES];
} finite_problem;

/* Rust's engine replacement. */
finite_problem bus_problem(double beta, double scale);
/* Seeded rewards, and moves of at most `reach` states around a ring. */
finite_problem ring_problem(double beta, int seed, int reach, bool risky);
ddsl_fixed_point finite_map(finite_problem *problem, double tol);
/* The fixed point by Newton's method, which is policy iteration. */
void solve_by_newton(const finite_problem *problem, double *value);

/* A saver with Markov income and a borrowing limit, by the endogenous grid method. The iterate is the
 * continuation value at each income and saving, then the consumption that goes with that saving. */
typedef struct {
    int assets;
    bool with_values;
    double beta, interest, aversion;
    double grid[MAX_ASSETS], income[INCOMES], chain[INCOMES][INCOMES];
    double x[2 * INCOMES * MAX_ASSETS];
} saver;

/* The caller frees it. */
saver *new_saver(int assets, double beta, double interest, double aversion, bool with_values);
ddsl_fixed_point saver_map(saver *household, double tol);

#endif
