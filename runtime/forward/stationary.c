/* The stationary distribution m = T' m of a period that repeats for ever.
 *
 * The factored solver takes the common case, and the sparse solver all others. Where there are several closed
 * classes, the answer is the long-run distribution of those who start from `initial:`. */
#include "forward/internal.h"

#include <assert.h>
#include <stdlib.h>

static bool solve_as_factored(const ddsl_transition *transition, const double *guess, double *mass,
                              int *iterations) {
    const ddsl_entrance *entrance = transition->entrances;
    while (entrance->endo_count == 0)
        entrance++;
    return entrance->draw.step && entrance->grid.count == transition->node_count && !transition->has_deaths &&
           ddsl_solve_factored_chain(entrance, &transition->lotteries, guess, mass, iterations);
}

/* The chain has one node more than the transition, through which the dead pass to be born. Time spent there
 * does not count. */
static ddsl_status solve_as_sparse(const ddsl_transition *transition, const ddsl_sparse_matrix *chain,
                                   const double *guess, double *mass, ddsl_chain_result *result) {
    size_t birth = (size_t)transition->node_count;
    double *x = malloc(sizeof(double) * 2 * (birth + 1));
    if (!x)
        return ddsl_out_of_memory(transition->solver);
    double *next = x + birth + 1, living = 0;
    if (guess) /* one period on, which gives the mass of the birth node too */
        next[birth] = ddsl_transition_push(transition, guess, next);
    int start = ddsl_model_of(transition->solver)->initial ? (int)birth : -1;
    *result = ddsl_solve_sparse_chain(chain, start, guess ? next : NULL, x);
    /* What a push takes out of the closed classes is the mass that meets no feasible choice. */
    result->deaths = ddsl_transition_push(transition, x, next);
    for (size_t node = 0; node < birth; node++) {
        living += x[node];
        result->infeasible += x[node] > 0 ? x[node] - next[node] : 0;
    }
    for (size_t node = 0; node < birth; node++)
        mass[node] = x[node] / living;
    free(x);
    return result->status == DDSL_CHAIN_NO_MEMORY ? ddsl_out_of_memory(transition->solver) : DDSL_OK;
}

ddsl_status ddsl_stationary(const ddsl_transition *transition, const double *guess, double *mass,
                            ddsl_chain_result *result) {
    assert(transition->node_count > 0 && guess != mass);
    *result = (ddsl_chain_result){.status = DDSL_CHAIN_CONVERGED};
    result->is_factored = solve_as_factored(transition, guess, mass, &result->iterations);
    if (result->is_factored)
        return DDSL_OK;
    if (!transition->has_markov_draw)
        return solve_as_sparse(transition, &transition->lotteries, guess, mass, result);
    ddsl_sparse_matrix product;
    ddsl_status status = ddsl_multiply_factors(transition, &product);
    if (status == DDSL_OK)
        status = solve_as_sparse(transition, &product, guess, mass, result);
    ddsl_free_sparse_matrix(&product);
    return status;
}

static ddsl_status check_stationary(const ddsl_transition *transition, ddsl_chain_result result) {
    ddsl_solver *solver = transition->solver;
    if (result.status == DDSL_CHAIN_TOO_SLOW)
        return ddsl_fail(solver, DDSL_NUMERICAL_FAILURE, NULL,
                         "the stationary distribution did not converge in %d iterations", result.iterations);
    if (transition->has_deaths && !ddsl_model_of(solver)->initial &&
        (result.status != DDSL_CHAIN_CONVERGED || result.deaths > 0))
        return ddsl_fail(
            solver, DDSL_BAD_INPUT, NULL,
            "lives end in this model, so a stationary distribution needs newborns; add `initial:` "
            "to say where they start");
    if (result.status == DDSL_CHAIN_NOT_UNIQUE)
        return ddsl_fail(solver, DDSL_BAD_INPUT, NULL,
                         "there is more than one stationary distribution, since some states never lead to "
                         "others; add `initial:` to say where agents start");
    if (result.status == DDSL_CHAIN_DRAINS || result.infeasible > 1e-4)
        return ddsl_fail(
            solver, DDSL_NUMERICAL_FAILURE, NULL,
            "there is no stationary distribution on these grids: mass reaches nodes where no choice is "
            "feasible; let the grids start inside the feasible set");
    if (result.infeasible > 1e-9)
        ddsl_warn(
            solver, NULL,
            "in each period a mass of %.2g would reach grid nodes where no choice is feasible, and is left "
            "where it was",
            result.infeasible);
    if (result.absorption_time > 1000)
        ddsl_warn(solver, NULL,
                  "agents take about %.1g periods from `initial:` to the stationary distribution, so small "
                  "errors of the policies may decide it; --periods follows a cohort",
                  result.absorption_time);
    return DDSL_OK;
}

static ddsl_status list_mass_points(const ddsl_transition *transition, const double *mass, ddsl_rows *points,
                                    ddsl_given_draw *drawn) {
    for (int s = 0; s < transition->stage_count; s++) {
        const ddsl_entrance *entrance = &transition->entrances[s];
        const double *own = mass + entrance->first_node;
        if (drawn && entrance->draw.step)
            *drawn = entrance->draw;
        if (!(drawn ? ddsl_points_after_draw(entrance, own, &points[s])
                    : ddsl_points_of_histogram(&entrance->grid, own, &points[s])))
            return ddsl_out_of_memory(transition->solver);
    }
    return DDSL_OK;
}

ddsl_status ddsl_find_stationary(ddsl_solver *solver, const ddsl_options *options, ddsl_draw_set continuous,
                                 ddsl_rows *points, ddsl_given_draw *drawn) {
    ddsl_transition transition;
    ddsl_chain_result result = {0};
    ddsl_status status = ddsl_build_transition(solver, options, 0, continuous, NULL, &transition);
    double *mass = calloc((size_t)transition.node_count + 1, sizeof(double));
    if (status == DDSL_OK)
        status = mass ? ddsl_stationary(&transition, NULL, mass, &result) : ddsl_out_of_memory(solver);
    /* With continuous draws, that first answer only says where the quasi-Monte Carlo points are needed. */
    if (status == DDSL_OK && continuous) {
        ddsl_free_transition(&transition);
        status = ddsl_build_transition(solver, options, 0, continuous, mass, &transition);
        if (status == DDSL_OK)
            status = ddsl_stationary(&transition, NULL, mass, &result);
    }
    if (status == DDSL_OK)
        status = check_stationary(&transition, result);
    if (status == DDSL_OK)
        status = list_mass_points(&transition, mass, points, result.is_factored ? drawn : NULL);
    ddsl_free_transition(&transition);
    free(mass);
    return status;
}
