"""`accuracy` measures errors that shrink with the grids."""

import unittest

import numpy as np

from forward.solved import SolverTest, moments_in, solver_of
from support.solvers import table


def finding(solver, measure, *arguments):
    return next(row for row in table(solver.output("accuracy", *arguments)) if row["measure"] == measure)


class Accuracy(SolverTest):
    def test_euler_errors_fall_with_the_square_of_the_spacing(self):
        # Policies are linear between nodes, so ten times the nodes gain two digits.
        for name in ("saver", "aiyagari"):
            coarse, fine = (finding(solver_of(name), "euler_error", "--set", f"n_a={n}") for n in (100, 1000))
            with self.subTest(model=name):
                self.assertAlmostEqual(float(coarse["mean_log10"]) - float(fine["mean_log10"]), 2, delta=0.5)
                self.assertLess(float(fine["worst_log10"]), float(coarse["worst_log10"]))

    def test_a_linear_policy_has_no_error(self):
        # The measure itself is good to 1e-10, since it takes slopes 1e-5 to each side of the control.
        self.assertLess(float(finding(solver_of("mortality"), "euler_error")["worst_log10"]), -9.9)

    def test_a_binding_constraint_is_left_out(self):
        # Nobody saves in the last of two periods, and the rich all save in the first.
        row = finding(solver_of("saver"), "euler_error", "--set", "T=2", "--set", "k0=10")
        self.assertEqual(float(row["share"]), 0.5)

    def test_a_discrete_model_has_a_bellman_residual(self):
        self.assertLess(float(finding(solver_of("bus"), "bellman_residual")["worst_log10"]), -10)

    def test_units_change_no_error_and_no_share(self):
        def figures(change):
            solver = solver_of("units")
            errors = [finding(solver, kind, "--set", change) for kind in ("euler_error", "bellman_residual")]
            moments = moments_in(solver.output("distribution", "--periods", "3", "--set", change))
            columns = ("share", "mean_log10", "worst_log10")
            return [float(row[name]) for row in errors for name in columns], moments[2, "work", "d"]["mean"]

        errors, share = figures("unit=1")
        for change in ("unit=1e-3", "unit=1e7", "scale=1e-9"):
            with self.subTest(change=change):
                other_errors, other_share = figures(change)
                np.testing.assert_allclose(other_errors, errors, atol=0.011)
                self.assertAlmostEqual(float(other_share), float(share), places=9)

    def test_mass_that_leaves_a_grid_is_listed(self):
        self.assertEqual(float(finding(solver_of("drift"), "mass_above_grid")["share"]), 1)
        self.assertEqual(float(finding(solver_of("drift"), "mass_below_grid")["share"]), 0)

    def test_without_a_start_grid_points_count_evenly(self):
        solver = solver_of("saver", initial="")
        self.assertIn("weighted evenly", solver.run("accuracy").stderr)
        self.assertLess(float(finding(solver, "euler_error")["mean_log10"]), -4)


if __name__ == "__main__":
    unittest.main()
