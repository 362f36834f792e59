"""The solver's shortcuts leave no trace in its answers."""

import itertools
import os
import tempfile
import unittest
from pathlib import Path
from unittest import mock

from support.solvers import EXAMPLES, GENERATOR, build, output_of, run

WEIGH_EVERYWHERE = """
#include <ddsl/screen.h>
#define ddsl_span_of(screen, option) ((void)(option), (ddsl_span){0, (screen)->n})
"""
CASH = [0.01 * k + 2e-5 * k * k for k in range(1, 800)]


class Pruning(unittest.TestCase):
    def assert_changes_nothing(self, model, points, calibrations):
        self.assertIn("weighed only where", output_of(run(GENERATOR, "explain", model)))
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            (folder / "everywhere.h").write_text(WEIGH_EVERYWHERE)
            pruned = build(model, folder / "pruned")
            flags = f"{os.environ.get('CFLAGS', '')} -include {folder / 'everywhere.h'}"
            with mock.patch.dict(os.environ, CFLAGS=flags):
                plain = build(model, folder / "plain")
            for calibration in calibrations:
                words = [word for setting in calibration.split() for word in ("--set", setting)]
                with self.subTest(calibration):
                    pairs = zip(pruned.eval(points, *words), plain.eval(points, *words), strict=True)
                    self.assertEqual([pair for pair in pairs if pair[0] != pair[1]][:3], [])

    def test_on_loops_over_options(self):
        points = [
            {"period": 0, "stage": "owner_cons", "m_own": m, "H_own": house, "y_own": y}
            for m, house, y in itertools.product(CASH, (0, 5), (1, 3))
        ]
        calibrations = [
            "T=12",
            "n_b=200",
            "T=5 n_H=36",
            "phi=0 rent_price=0.01",
            "phi=-0.02 n_b=777",
            "b_max=3",
        ]
        self.assert_changes_nothing(EXAMPLES / "housing", points, calibrations)

    def test_on_branches_whose_values_jump(self):
        points = [{"period": 0, "stage": "save", "m": m, "h": h} for m in CASH for h in (0, 1, 2)]
        calibrations = ["rho=0.5", "rho=2", "fee=0.5 n_b=150", "least=3", "rho=1.7 weight=-0.1", "weight=0"]
        self.assert_changes_nothing(Path(__file__).with_name("awkward_choices.yaml"), points, calibrations)


class Interpolation(unittest.TestCase):
    def test_few_lines_put_no_jumps_into_the_continuation_value(self):
        """It has none in this model, so whoever saves at all saves more out of more cash."""
        cash = [1 + 0.01 * k for k in range(600)]
        lines = list(itertools.product((0, 3), (0, 3 / 11, 3), (0.60008, 1.20006, 3)))
        points = [{"period": t, "stage": "keep", "m": m, "n": n, "p": p} for t, n, p in lines for m in cash]
        with tempfile.TemporaryDirectory() as folder:
            solver = build(EXAMPLES / "durables", Path(folder) / "solver")
            answers = solver.eval(points, "--set", "n_p=6", "--set", "n_d=12", "--set", "n_a=2000")
        for k, line in enumerate(lines):
            saved = [m - float(row["c"]) for m, row in zip(cash, answers[k * len(cash) :], strict=False)]
            stuck = [a for a, later in zip(saved, saved[30:], strict=False) if a > 1e-6 and later < a + 1e-3]
            self.assertEqual(stuck[:1], [], line)


if __name__ == "__main__":
    unittest.main()
