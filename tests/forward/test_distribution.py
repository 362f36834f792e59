"""`distribution` against closed forms."""

import math
import unittest

import numpy as np

from forward.solved import SolverTest, moments_in, solver_of


class Grids(SolverTest):
    def masses(self, *arguments):
        result = solver_of("drift").run("distribution", "--out", self.out, *arguments)
        return np.load(self.out / "distribution.save.mass.npy")[0].tolist(), result.stderr

    def test_mass_beyond_the_grid_goes_to_its_end_with_a_warning(self):
        masses, warnings = self.masses()
        self.assertEqual(masses, [0, 0, 1])
        self.assertRegex(warnings, r"^warning: a mass of 1 .* raise a_max\n$")

    def test_mass_below_the_grid_names_the_other_end(self):
        masses, warnings = self.masses("--set", "a_min=1", "--set", "saved=0.5")
        self.assertEqual(masses, [1, 0, 0])
        self.assertIn("lower a_min", warnings)

    def test_mass_beyond_a_chain_asks_for_more_nodes(self):
        result = solver_of("tide").run("distribution", "--periods", "1")
        self.assertRegex(result.stderr, r"^warning: a mass of 1 .* above its grid.*; raise n_nodes\n$")

    def test_a_stationary_distribution_refuses_a_start_outside_the_domain(self):
        solver = solver_of("drift", initial='{a: "@dist Normal(1, 5)"}')
        self.assert_refused(solver.run("distribution"), 1, "outside the domain")

    def test_a_lottery_keeps_the_mean(self):
        masses, warnings = self.masses("--set", "saved=1.25")
        np.testing.assert_allclose(masses, [0, 0.75, 0.25], atol=1e-8)
        self.assertEqual(warnings, "")

    def test_a_rounding_error_beyond_the_grid_is_no_warning(self):
        self.assertEqual(self.masses("--set", "saved=2.0000000000001"), ([0, 0, 1], ""))

    def test_mass_is_conserved_when_points_become_a_histogram(self):
        moments = moments_in(solver_of("saver").output("distribution", "--set", "T=12", "--out", self.out))
        masses = np.load(self.out / "distribution.consume.mass.npy")
        grid = np.load(self.out / "distribution_grid.consume.m.npy")
        self.assertGreaterEqual(masses.min(), 0)
        np.testing.assert_allclose(masses.sum(axis=1), np.ones(12), atol=1e-12)
        m, c = (np.array([float(moments[t, "consume", name]["mean"]) for t in range(12)]) for name in "mc")
        np.testing.assert_allclose(masses @ grid, m, rtol=1e-11)
        # The budget holds in the mean, and the first period shows the mean income.
        np.testing.assert_allclose(m[1:] - 1.03 * (m - c)[:-1], m[0] - 1.03 * 2, rtol=1e-11)


class LivesAndDeaths(SolverTest):
    def assert_moments(self, row, mass, mean, sd):
        np.testing.assert_allclose(
            [float(row[name]) for name in ("mass", "mean", "sd")], [mass, mean, sd], atol=1e-6
        )

    def test_newborns_replace_the_dead(self):
        moments = moments_in(solver_of("lives").output("distribution"))
        self.assert_moments(moments[0, "live", "age"], 1, 0.6 / 0.4, math.sqrt(0.6) / 0.4)
        self.assert_moments(moments[0, "rest", "years"], 0.4, 0.6 / 0.4, math.sqrt(0.6) / 0.4)

    def test_a_markov_draw_with_and_without_deaths_and_records(self):
        for death, stored in [(0, []), (0, ["--out", str(self.out)]), (0.1, [])]:
            with self.subTest(death=death, stored=stored):
                printed = solver_of("spells").output("distribution", "--set", f"death={death}", *stored)
                moments = moments_in(printed)
                works = 0.2 / (1 - (1 - death) * (0.7 - 0.2))
                self.assert_moments(moments[0, "live", "works"], 1, works, math.sqrt(works * (1 - works)))
                self.assert_moments(moments[0, "live", "luck"], 1, 0.25, math.sqrt(0.25 * 0.75))
                spell = float(moments[0, "live", "spell"]["mean"])
                self.assertAlmostEqual(spell, works / (1 - (1 - death) * 0.7), places=8)

    def test_types_that_never_change_keep_their_initial_shares(self):
        moments = moments_in(solver_of("lives").output("distribution", "--set", "death=0"))
        self.assert_moments(moments[0, "live", "kind"], 1, 1.75, math.sqrt(0.25 * 0.75))
        self.assert_moments(moments[0, "live", "age"], 1, 60, 0)
        self.assertEqual(
            [moments[0, "rest", "years"][name] for name in ("mass", "mean", "sd")], ["0", "", ""]
        )

    def test_a_cohort_dies_out(self):
        moments = moments_in(solver_of("lives").output("distribution", "--periods", "5"))
        self.assert_moments(moments[4, "live", "age"], 0.6**4, 4, 0)
        self.assertNotIn((5, "live", "age"), moments)

    def test_what_needs_initial_says_so(self):
        solver = solver_of("lives", initial="")
        self.assert_refused(solver.run("distribution"), 1, "needs newborns")
        self.assert_refused(solver.run("distribution", "--set", "death=0"), 1, "more than one stationary")
        self.assertIn("weighted evenly", solver.run("accuracy").stderr)

    def test_a_cohort_goes_on_into_a_stationary_tail(self):
        solver_of("careers").output("distribution", "--periods", "5", "--out", self.out)
        # The town is worth 2 more at work, as much as a move costs.
        farm, town = math.log(2), math.log(math.exp(-2) + math.exp(2))
        early = 1 / (1 + math.exp(farm - town + 2))
        share = (1 - early) / 2 + early / (1 + math.exp(-4))
        np.testing.assert_allclose(
            np.load(self.out / "distribution.work.mass.npy"), [[1 - share, share]] * 3, atol=1e-7
        )


if __name__ == "__main__":
    unittest.main()
