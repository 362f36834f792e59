"""A shock that decides a hard choice follows its law in every command, and rounding decides none."""

import math
import unittest

from forward.solved import SolverTest, manifest_of, moments_in, solver_of
from support.solvers import table

# The stationary law of the wage is G(w) = 0.1/(1 - 0.9 w), and an offer is taken with the chance G(offer).
MOVERS = -math.log(0.1) / 9


def movers(*arguments, period=0):
    return float(moments_in(solver_of("ladder").output(*arguments))[period, "search", "moves"]["mean"])


class ZeroBalance(SolverTest):
    def test_rounding_costs_no_agent_the_waiver(self):
        for command in ("simulate", "distribution"):
            moments = moments_in(solver_of("zero_balance").output(command))
            for period in range(1, 6):
                self.assertAlmostEqual(float(moments[period, "save", "m"]["mean"]), 1, places=9)


class JobLadder(SolverTest):
    def test_the_stationary_share(self):
        self.assertAlmostEqual(movers("distribution"), MOVERS, delta=5e-4)

    def test_simulated_agents(self):
        # In period 1, a tenth have no job, and the others get a better offer half the time.
        arguments = ("simulate", "--agents", "100000", "--periods", "2")
        self.assertAlmostEqual(movers(*arguments, period=1), 0.1 + 0.9 / 2, delta=5e-3)
        # Of seven Gauss-Legendre nodes, two draws are the same with the chance 0.163, and then nobody moves.
        self.assertAlmostEqual(movers(*arguments, "--nodes", period=1), 0.1 + 0.9 * 0.837 / 2, delta=5e-3)

    def test_threads_change_no_bit(self):
        for arguments in (["distribution"], ["distribution", "--periods", "3"]):
            one, three = (solver_of("ladder").output(*arguments, "--threads", n) for n in ("1", "3"))
            self.assertEqual(one, three)

    def test_a_sweep_draws_as_the_distribution_does(self):
        rows = self.scratch / "rows.csv"
        rows.write_text("n_w\n50\n", encoding="utf-8")
        for arguments in ([], ["--nodes"]):
            solver_of("ladder").output("sweep", rows, "--out", self.out, "--restart", *arguments)
            moments = table((self.out / "moments.csv").read_text(encoding="utf-8"))
            share = next(float(row["mean"]) for row in moments if row["variable"] == "moves")
            self.assertEqual(share, movers("distribution", *arguments))

    def test_the_manifest_records_nodes(self):
        solver_of("ladder").output("distribution", "--nodes", "--out", self.out)
        self.assertTrue(next(e for e in manifest_of(self.out)["files"] if e["kind"] == "moments")["nodes"])

    def test_nodes_and_continuous_exclude_each_other(self):
        self.assert_refused(solver_of("ladder").run("simulate", "--nodes", "--continuous"), 2, "exclude")


if __name__ == "__main__":
    unittest.main()
