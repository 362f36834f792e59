"""examples/aiyagari in sequence-jacobian, by the two halves of its standard household's steady state."""

from collections.abc import Callable
from typing import Any
from unittest import mock

import numpy as np
from sequence_jacobian import grids
from sequence_jacobian.hetblocks.hh_sim import hh

from bench.peer.protocol import Problem, Row, Task, serve


def count_calls(owner: Any, method: str, work: Callable[[], Any]) -> int:
    """The package does not report its iterations, so an untimed run counts them."""
    original, calls = getattr(owner, method), 0

    def counted(*arguments: Any) -> Any:
        nonlocal calls
        calls += 1
        return original(*arguments)

    with mock.patch.object(owner, method, counted):
        work()
    return calls


def set_up(task: Task) -> Problem:
    income, _, transitions = grids.markov_rouwenhorst(rho=0.966, sigma=0.92, N=7)
    assets = grids.asset_grid(0, 1000, 5000)
    calibration = {"a_grid": assets, "y": income, "Pi": transitions, "r": 0.0025, "beta": 0.98}
    calibration["eis"] = 1 / task.exponent

    def find_policy() -> Any:
        start = dict(calibration)
        hh.initialize_backward(start)
        return hh.backward_steady_state(start, tol=1e-8)

    if task.goal == "policy":
        return Problem(
            find_policy,
            lambda policy, row: np.interp(float(row["a"]), assets, policy["c"][int(row["e"])]),
            lambda _: count_calls(hh, "backward_fun", find_policy),
        )

    policy = find_policy()

    def find_distribution() -> Any:
        return hh.forward_steady_state(policy)[1]

    def moment(mass: Any, row: Row) -> Any:
        variable = {"a": assets, "e": np.arange(len(income))[:, None], "c": policy["c"]}[row["variable"]]
        mean = np.sum(mass * variable)
        spread = np.sqrt(np.sum(mass * (variable - mean) ** 2))
        return {"mass": mass.sum(), "mean": mean, "sd": spread}[row["statistic"]]

    lottery = type(hh.make_endog_law_of_motion(policy))
    return Problem(find_distribution, moment, lambda _: count_calls(lottery, "forward", find_distribution))


if __name__ == "__main__":
    serve(set_up)
