"""The check that follows a solve: its measure, its messages, and the ways to turn it off."""

import json
import tempfile
import unittest
from pathlib import Path

from support.solvers import build

MODEL = """
name: save
symbols:
  prestate: {k: "@in R+"}
  states: {m: "@in R+"}
  controls: {c: "@in R++"}
  poststates: {a: "@in R+"}
  exogenous: {j: ["@in {0, 1}", "@dist Distribution(p)"]}
  parameters: [unit, scale, level, rho, income, p]
equations:
  arvl_to_dcsn_transition: m = k + income*unit*(0.1 + j)
  dcsn_to_cntn_transition: a = m - c
  cntn_to_dcsn_mover: V = max_{c}(level + scale*c^(1 - rho)/(1 - rho) + 0.95*V[>])
  dcsn_to_arvl_mover: V[<] = E_{j}(V)
twisters: [{a: k}]
calibration:
  parameters: {unit: 1, scale: 1, level: 0, rho: 3, income: 1, p: [0.3, 0.7]}
  settings: {T: 10, a_max: 20*unit}
"""

# The reward has a plateau, which a grid search of six points steps over.
PLATEAU = """
name: plateau
symbols:
  prestate: {x: "@in [1, 2]"}
  states: {x: "@in [1, 2]"}
  controls: {c: "@in [0, 1]"}
equations:
  cntn_to_dcsn_mover: V = max_{c}(log(x) - (c - 0.2)^2/100 + (abs(c - 0.85) < 0.13))
calibration: {T: 1, n_scan: 6}
"""


class Check(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        scratch = tempfile.TemporaryDirectory()
        cls.addClassCleanup(scratch.cleanup)
        cls.folder = Path(scratch.name)
        cls.solver = cls.built("save", MODEL)

    @classmethod
    def built(cls, name, text):
        (cls.folder / f"{name}.yaml").write_text(text, encoding="utf-8")
        return build(cls.folder / f"{name}.yaml", cls.folder / name)

    def solve(self, *words, **settings):
        changes = [word for name, value in settings.items() for word in ("--set", f"{name}={value}")]
        result = self.solver.run("solve", "--json", *words, *changes)
        return result, json.loads(result.stdout)

    def test_a_good_solution_passes_in_silence(self):
        result, summary = self.solve()
        self.assertEqual((result.returncode, result.stderr), (0, ""))
        self.assertTrue(0 < summary["check_error"] < 1e-4)
        self.assertGreater(summary["check_seconds"], 0)
        self.assertRegex(
            self.solver.output("solve"), r"checked in .* worst error .*\(period \d, stage save\)"
        )

    def test_the_error_depends_on_no_unit_and_no_thread(self):
        expected = self.solve(n_a=20)[1]["check_error"]
        self.assertEqual(self.solve("--threads", "2", n_a=20)[1]["check_error"], expected)
        for units in [{"unit": 1e7}, {"unit": 1e-3}, {"scale": 1e-9}, {"level": 10}]:
            self.assertAlmostEqual(self.solve(n_a=20, **units)[1]["check_error"] / expected, 1, 1, units)

    def test_a_coarse_grid_is_named_with_the_place(self):
        result, summary = self.solve(n_a=4)
        self.assertEqual(result.returncode, 0)
        self.assertRegex(
            result.stderr, r"save.yaml:13:.*inaccurate in period \d, stage `save`, at m = .*`n_a`"
        )
        self.assertGreater(summary["check_error"], 0.02)

    def test_a_policy_alone_is_held_to_its_euler_equation(self):
        self.assertEqual(self.solve("--policy-only")[0].stderr, "")
        result, summary = self.solve("--policy-only", n_a=4)
        self.assertFalse(summary["has_values"])
        self.assertIn("misses its Euler equation", result.stderr)

    def test_a_choice_far_above_the_grid_is_a_warning(self):
        self.assertRegex(self.solve(income=1000)[0].stderr, "relies on extrapolated values: raise `a_max`")

    def test_utility_that_underflows_is_a_warning(self):
        self.assertIn("too close to 0 for a double", self.solve(rho=50, unit=1e8)[0].stderr)

    def test_it_can_be_turned_off(self):
        result, summary = self.solve("--no-check", n_a=4)
        self.assertEqual((result.stderr, summary["check_error"], summary["check_seconds"]), ("", None, 0))

    def test_a_missed_optimum_is_a_failure(self):
        plateau = self.built("plateau", PLATEAU)
        result = plateau.run("solve")
        self.assertEqual(result.returncode, 3)
        self.assertRegex(result.stderr, "error: the solution is wrong.*`n_scan`")
        self.assertEqual(plateau.run("solve", "--no-check").returncode, 0)
        self.assertEqual(plateau.run("solve", "--set", "n_scan=48").stderr, "")


if __name__ == "__main__":
    unittest.main()
