"""examples/retirement_shocks in dcegm.

A period of dcegm pays the income, and then takes the discrete choice and consumption together. The example
chooses whether to work after the last consumption and before the wage is drawn. So here a choice is about the
next year, and its taste shock is seen one consumption too early.

With --split each year is two periods, which is the example's model. The second only chooses: dcegm must
consume in it, so that consumption is given a weight that makes it vanish.
"""

import functools
import sys
from typing import Any

import dcegm
import jax
import jax.numpy as jnp
import numpy as np
from dcegm.numerical_integration import quadrature_hermite
from scipy.special import logsumexp, softmax

from bench.peer.protocol import Problem, Row, Task, serve

jax.config.update("jax_enable_x64", True)

YEARS, BETA, R, DELTA, SIGMA, S_WAGE, PENSION = 25, 0.96, 1.03, 0.35, 0.05, 0.25, 0.5
WORK, RETIRE = 0, 1
STEPS = 2 if "--split" in sys.argv else 1  # periods in a year
PERIODS = STEPS * (YEARS - 1) + 1
DISCOUNT, RETURN = BETA ** (1 / STEPS), R ** (1 / STEPS)
TRIFLE = 1e-10  # what a period that only chooses consumes, as a share of the next consumption
NODES, WEIGHTS = quadrature_hermite(7, 1.0)
Params = dict[str, Any]


def consumes(period: Any) -> Any:
    return period % STEPS == 0


def chooses(period: Any) -> Any:
    return (period + 1) % STEPS == 0


def share(period: Any) -> Any:
    return 1.0 if STEPS == 1 else jnp.where(consumes(period), 1.0, TRIFLE)


def crra(wealth: Any, params: Params) -> Any:
    return (wealth ** (1 - params["rho"]) - 1) / (1 - params["rho"])


def crra_slope(wealth: Any, params: Params) -> Any:
    return wealth ** -params["rho"]


def utility(consumption: Any, period: Any, choice: Any, params: Params) -> Any:
    effort = DISCOUNT * DELTA * (chooses(period) & (choice == WORK))
    return share(period) * crra(consumption / share(period), params) - effort


def marginal_utility(consumption: Any, period: Any, params: Params) -> Any:
    return crra_slope(consumption / share(period), params)


def inverse_marginal_utility(marginal_utility: Any, period: Any, params: Params) -> Any:
    return share(period) * marginal_utility ** (-1 / params["rho"])


def income(year: Any, status: Any, shock: Any) -> Any:
    return jnp.where(status == WORK, jnp.exp(0.75 + 0.04 * year - 0.0016 * year**2 + shock), PENSION)


def budget(
    period: Any, lagged_choice: Any, asset_end_of_previous_period: Any, income_shock_previous_period: Any
) -> Any:
    pay = income(period / STEPS, lagged_choice, income_shock_previous_period)
    # The allowance pays for the trifle, even without savings.
    return RETURN * asset_end_of_previous_period + jnp.where(consumes(period), pay, 100 * TRIFLE)


def choice_set(period: int, lagged_choice: int) -> Any:
    free = lagged_choice == WORK and chooses(period) and period < PERIODS - 1
    return np.array([WORK, RETIRE] if free else [lagged_choice])


@functools.cache
def compiled_solver() -> Any:
    model = dcegm.setup_model(
        model_config={
            "n_periods": PERIODS,
            "choices": [WORK, RETIRE],
            "continuous_states": {"assets_end_of_period": 80 * np.linspace(0, 1, 1000) ** 2},
            "n_quad_points": len(NODES),
        },
        model_specs={},
        utility_functions={
            "utility": utility,
            "marginal_utility": marginal_utility,
            "inverse_marginal_utility": inverse_marginal_utility,
        },
        utility_functions_final_period={"utility": crra, "marginal_utility": crra_slope},
        budget_constraint=budget,
        state_space_functions={"state_specific_choice_set": choice_set},
    )
    # Its default is Gauss-Legendre on the quantiles, and the example asks for Gauss-Hermite.
    model.income_shock_draws_unscaled, model.income_shock_weights = NODES, WEIGHTS
    return model.get_solve_func()


@functools.cache
def consumer(solution: Any, year: int, status: int, *wealth: float) -> dict[str, Any]:
    """V and c at each wealth, over the choices that come with that consumption."""
    period = STEPS * year
    states = {
        "period": np.full(len(wealth), period),
        "lagged_choice": np.full(len(wealth), status),
        "assets_begin_of_period": np.array(wealth),
    }
    by_choice = [
        solution.policy_and_value_for_states_and_choices(dict(states), np.full(len(wealth), choice))
        for choice in choice_set(period, status)
    ]
    policies, values = np.array(by_choice).transpose(1, 0, 2)
    scale = DISCOUNT * SIGMA
    return {
        "V": scale * logsumexp(values / scale, axis=0),
        "c": np.sum(softmax(values / scale, axis=0) * policies, axis=0),
    }


def answer(solution: Any, row: Row) -> Any:
    year = int(row["period"])
    if row["stage"] != "choose":
        status, wealth = (WORK, row["w"]) if row["stage"] == "worker" else (RETIRE, row["w_ret"])
        # With one shape for every question, JAX compiles the interpolation once.
        return consumer(solution, year, status, *[float(wealth)] * len(NODES))[row["quantity"]][0]
    shocks, saved = S_WAGE * NODES - S_WAGE**2 / 2, R * float(row["a"])
    work, retire = (
        WEIGHTS @ consumer(solution, year, status, *(saved + income(year, status, shocks)).tolist())["V"]
        for status in (WORK, RETIRE)
    )
    scaled = np.array([work - DELTA, retire]) / SIGMA
    return {"V": SIGMA * logsumexp(scaled), "p_work": softmax(scaled)[WORK]}[row["quantity"]]


def set_up(task: Task) -> Problem:
    params = {
        "rho": task.exponent,
        "discount_factor": DISCOUNT,
        "interest_rate": RETURN - 1,
        "taste_shock_scale": DISCOUNT * SIGMA,
        "income_shock_mean": -(S_WAGE**2) / 2,
        "income_shock_std": S_WAGE,
    }

    def solve() -> Any:
        solution = compiled_solver()(params)
        jax.block_until_ready((solution.value, solution.policy, solution.endog_grid))
        return solution

    return Problem(solve, answer)


if __name__ == "__main__":
    serve(set_up)
