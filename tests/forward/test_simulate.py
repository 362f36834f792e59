"""Random numbers and starting points of `simulate`."""

import contextlib
import itertools
import math
import os
import pty
import subprocess
import unittest

import numpy as np

from forward.panels import PanelTest
from forward.solved import SolverTest, moments_in, solver_of


class Draws(PanelTest):
    def panel(self, *arguments):
        return self.panels("saver", "--agents", "20000", "--seed", "7", *arguments)["consume"]

    def test_threads_leave_the_panel_the_same(self):
        self.assertTrue(self.panel("--threads", "1").equals(self.panel("--threads", "8")))

    def test_new_parameters_leave_the_draws_the_same(self):
        before, after = self.panel(), self.panel("--set", "beta=0.9")
        self.assertTrue(before[["wage", "gift"]].equals(after[["wage", "gift"]]))
        self.assertFalse(before.c.equals(after.c))

    def test_a_life_depends_on_the_seed_and_not_on_the_number_of_agents(self):
        few = self.panel("--agents", "3")
        self.assertTrue(few.equals(self.panel().query("agent < 3")))
        self.assertFalse(few.equals(self.panel("--agents", "3", "--seed", "8")))

    def test_agents_periods_and_shocks_are_independent(self):
        panel = self.panel("--continuous")
        draws = [panel[name].to_numpy().reshape(-1, 6)[:, t] for name in ("wage", "gift") for t in range(6)]
        draws.append(np.roll(draws[0], 1))
        for first, second in itertools.combinations(draws, 2):
            self.assertLess(abs(np.corrcoef(first, second)[0, 1]), 4.5 / math.sqrt(20000))

    def test_shocks_come_from_the_nodes_or_from_the_law(self):
        # Three Gauss-Hermite nodes lie at 0 and at plus or minus the root of 3.
        np.testing.assert_allclose(
            np.unique(np.log(self.panel().wage)), [-0.3 * 3**0.5, 0, 0.3 * 3**0.5], atol=1e-12
        )
        panel = self.panel("--continuous")
        ranks = (np.arange(len(panel)) + 0.5) / len(panel)
        normal = [0.5 * math.erfc(-z / 0.3 / 2**0.5) for z in np.log(panel.wage)]
        for uniform in (normal, panel.gift):
            self.assertLess(abs(np.sort(uniform) - ranks).max(), 2 / math.sqrt(len(panel)))

    def test_moments_are_those_of_the_panel(self):
        moments = moments_in(solver_of("saver").output("simulate", "--agents", "20000", "--seed", "7"))
        for period, rows in self.panel().groupby("period"):
            self.assertAlmostEqual(float(moments[period, "consume", "c"]["mean"]), rows.c.mean(), places=12)
            self.assertAlmostEqual(
                float(moments[period, "consume", "c"]["sd"]), rows.c.std(ddof=0), places=12
            )


class Starts(SolverTest):
    def test_a_finite_model_needs_a_start(self):
        for command in ("simulate", "distribution"):
            self.assert_refused(solver_of("saver", initial="").run(command), 1, "add `initial:`")

    def test_a_start_outside_the_domain_is_refused(self):
        for command in ("simulate", "distribution"):
            solver = solver_of("saver", initial='{k: "@dist Normal(k0, 5)"}')
            self.assert_refused(solver.run(command), 1, "outside the domain")

    def test_periods_cannot_outlast_the_model(self):
        self.assert_refused(solver_of("saver").run("simulate", "--periods", "7"), 2, "only 6")


class Progress(SolverTest):
    def test_it_shows_on_a_terminal(self):
        ours, theirs = pty.openpty()
        command = [str(solver_of("saver").path), "simulate", "--agents", "1e11", "--threads", "1"]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=theirs) as endless:
            os.close(theirs)
            shown = b""
            with contextlib.suppress(OSError):
                while b"simulating" not in shown:
                    shown += os.read(ours, 100)
            endless.kill()
        os.close(ours)
        self.assertIn(b"\rsimulating", shown)

    def test_a_pipe_gets_none(self):
        self.assertEqual(solver_of("saver").run("simulate", "--agents", "2e6").stderr, "")


if __name__ == "__main__":
    unittest.main()
