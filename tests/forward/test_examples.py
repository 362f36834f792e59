"""Laws that tie the forward commands to each other and to the solution, on the examples."""

import math
import re
import unittest

import numpy as np

from forward.panels import PanelTest
from forward.solved import manifest_of, moments_in, solver_of
from support.solvers import EXAMPLES

AGENTS = 100_000


def has_distribution(model):
    return re.search(r"^initial:|repeat: inf", model.read_text(encoding="utf-8"), re.MULTILINE)


class Agreement(PanelTest):
    def assert_sampled_from(self, sample, exact):
        """Within five standard errors. That of the s.d. allows a kurtosis of 25."""
        mass = float(exact["mass"])
        self.assertAlmostEqual(
            float(sample["mass"]), mass, delta=5 * math.sqrt(abs(mass * (1 - mass)) / AGENTS) + 3 / AGENTS
        )
        if mass * AGENTS > 500 and exact["mean"]:
            error = float(exact["sd"]) / math.sqrt(mass * AGENTS) + 1e-9
            self.assertAlmostEqual(float(sample["mean"]), float(exact["mean"]), delta=5 * error)
            self.assertAlmostEqual(float(sample["sd"]), float(exact["sd"]), delta=5 * math.sqrt(6) * error)

    def test_simulate_agrees_with_distribution(self):
        names = [
            model.parent.name for model in sorted(EXAMPLES.glob("*/model.yaml")) if has_distribution(model)
        ]
        self.assertGreaterEqual(len(names), 9)
        for name in names:
            solver = solver_of(name)
            stationary = "stationary" in solver.output("solve")
            # Agents who start from the stationary distribution stay in it.
            periods = ["--periods", "25"] if stationary else []
            exact = moments_in(solver.output("distribution"))
            sample = moments_in(solver.output("simulate", "--agents", str(AGENTS), "--seed", "1", *periods))
            for (period, stage, variable), row in exact.items():
                with self.subTest(model=name, period=period, stage=stage, variable=variable):
                    self.assert_sampled_from(sample[24 if stationary else period, stage, variable], row)

    def test_threads_change_no_bit(self):
        for name in ("housing", "job_search"):
            for command in ("simulate", "distribution", "accuracy"):
                with self.subTest(model=name, command=command):
                    one, three = (solver_of(name).output(command, "--threads", n) for n in "13")
                    self.assertEqual(one, three)


class RewardEqualsValue(PanelTest):
    """The rewards are written here again, from the models' equations."""

    def assert_mean_reward(self, name, entrance, rewards):
        panels = self.panels(name, "--agents", "20000")
        p = manifest_of(self.out)["calibration"]
        total = np.zeros(20000)
        for stage, reward in rewards.items():
            panel = panels[stage]
            np.add.at(
                total, panel.agent.to_numpy(), (p["beta"] ** panel.period * reward(panel, p)).to_numpy()
            )
        stage, *states = entrance
        first = panels[stage].query("period == 0")
        points = [{"period": 0, "stage": stage, **row} for row in first[states].to_dict("records")]
        values = np.array([float(row["V"]) for row in solver_of(name).eval(points)])
        gap = total - values
        # The second term is the accuracy that the examples' references ask of V.
        allowed = 4 * gap.std() / math.sqrt(len(gap)) + 2e-4 * abs(values.mean())
        self.assertAlmostEqual(gap.mean(), 0, delta=allowed)

    def test_retirement(self):
        rewards = {"worker": lambda x, p: np.log(x.c) - p["delta"], "retiree": lambda x, p: np.log(x.c)}
        self.assert_mean_reward("retirement", ("choose", "a"), rewards)

    def test_shocks(self):
        self.assert_mean_reward("saver", ("consume", "m"), {"consume": lambda x, p: np.log(x.c)})

    def test_deaths_and_a_terminal_value(self):
        def surviving(x, p):
            last = (x.period == p["T"] - 1) & (x.branch == 0)
            return last * p["beta"] * np.log(x.a)

        rewards = {
            "consumption": lambda x, p: np.log(x.c),
            "survival": surviving,
            "bequest": lambda x, p: p["beta"] * p["theta"] * np.log(x.gift),
        }
        self.assert_mean_reward("mortality", ("consumption", "w"), rewards)

    def test_branches_and_finite_controls(self):
        def consuming(cash, services, owned):
            def reward(x, p):
                flow = p["theta"] * np.log(x.c) + (1 - p["theta"]) * np.log(
                    p["kappa"] * x[services] + p["iota"]
                )
                left = p["bequest"] * np.log(0.5 + (1 + p["r"]) * (x[cash] - x.c) + owned * x[services])
                return flow + (x.period == p["T"] - 1) * p["beta"] * left

            return reward

        rewards = {"owner_cons": consuming("m_own", "H_own", 1), "renter_cons": consuming("m_rent", "S", 0)}
        self.assert_mean_reward("housing", ("tenure", "a", "H", "y"), rewards)


if __name__ == "__main__":
    unittest.main()
