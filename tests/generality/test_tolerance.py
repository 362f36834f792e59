"""`tol` bounds the distance from the fixed point also when coarser grids do much of the work."""

import json
import tempfile
import unittest
from pathlib import Path

from support.solvers import EXAMPLES, build

POINTS = [{"period": 0, "stage": "save", "a": 0.9 * 2**k, "e": e} for k in range(-4, 11) for e in (0, 3, 6)]


class CoarseGrids(unittest.TestCase):
    def test_a_solution_is_within_tol_of_a_far_tighter_one(self):
        with tempfile.TemporaryDirectory() as folder:
            solver = build(EXAMPLES / "aiyagari", Path(folder) / "solver")
            for words in (["--set", "n_a=1300"], ["--set", "n_a=300", "--set", "beta=0.995"]):
                self.assertGreater(
                    json.loads(solver.output("solve", "--json", *words))["coarse_iterations"], 0
                )
                loose, tight = (solver.eval(POINTS, *words, "--set", f"tol={tol}") for tol in (1e-6, 1e-10))
                for near, nearer in zip(loose, tight, strict=True):
                    for name in ("V", "c"):
                        wanted = float(nearer[name])
                        self.assertAlmostEqual(float(near[name]), wanted, delta=1e-6 * max(1, abs(wanted)))


if __name__ == "__main__":
    unittest.main()
