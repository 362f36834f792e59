"""C that the first release generated builds against today's runtime, and gives its reference values."""

import functools
import json
import math
import tempfile
import unittest
from pathlib import Path

import numpy as np

from compat.stored import BUILT, HERE, compile_c
from support.references import MOMENT_KEY, Reference, error_in_tolerances
from support.solvers import ROOT, Solver, output_of, run, table

LIBRARY = "bounded_control"
# The reference files of each stored solver, below tests/ and without `.csv`.
REFERENCES = {
    "aiyagari": ["examples/aiyagari", "examples/aiyagari.moments"],
    "catalogue": ["compat/catalogue", "compat/catalogue.moments"],
    "four_grids": ["models/four_grids", "models/four_grids.too_large"],
    "leisure": ["models/leisure"],
    "narrow_options": ["models/narrow_options"],
    "quadrature_rules": ["models/quadrature_rules", "models/quadrature_rules.one_state"],
    "searches": ["compat/searches"],
}


def reference_of(stem):
    return Reference.read(ROOT / "tests" / f"{stem}.csv")


@functools.cache
def solver_of(name):
    return Solver(compile_c(HERE / f"{name}.c.txt", name))


class ReleasedC(unittest.TestCase):
    def assert_agrees(self, reference, printed):
        for row, answer in zip(reference.rows, reference.answers(printed), strict=True):
            self.assertLessEqual(error_in_tolerances(row, answer), 1, f"{row} got {answer}")

    def test_each_solver_gives_its_reference_values(self):
        stored = {path.name.removesuffix(".c.txt") for path in HERE.glob("*.c.txt")}
        self.assertEqual(stored, {*REFERENCES, LIBRARY, "saver.mpi"})
        for name, stems in REFERENCES.items():
            for stem in stems:
                with self.subTest(stem):
                    self.assertEqual(reference_of(stem).misses(solver_of(name)), [])

    def test_a_policy_only_solve_gives_the_same_policy(self):
        policies = []
        for options in [[], ["--policy-only"]]:
            out = Path(tempfile.mkdtemp(dir=BUILT.name))
            solver_of("aiyagari").output("solve", "--out", out, *options)
            files = json.loads((out / "manifest.json").read_text(encoding="utf-8"))["files"]
            paths = {entry.get("quantity"): entry["path"] for entry in files}
            self.assertEqual("V" in paths, not options)
            policies.append(np.load(out / paths["c"]))
        np.testing.assert_allclose(*policies, rtol=1e-6)

    def test_simulated_means_are_within_sampling_error(self):
        agents = 100_000
        means = [row for row in reference_of("compat/catalogue.moments").rows if row["statistic"] == "mean"]
        for draws in [[], ["--continuous"]]:
            printed = solver_of("catalogue").output("simulate", f"--agents={agents}", "--periods=3", *draws)
            lines = {tuple(line[name] for name in MOMENT_KEY): line for line in table(printed)}
            for row in means:
                line = lines[tuple(row[name] for name in MOMENT_KEY)]
                standard_error = float(line["sd"]) / math.sqrt(agents * float(line["mass"]))
                self.assertLessEqual(
                    abs(float(line["mean"]) - float(row["value"])), 4.5 * standard_error, row
                )

    def test_the_library_gives_its_reference_values(self):
        library = compile_c(HERE / f"{LIBRARY}.c.txt", "libmodel.so", "-fPIC", "-shared")
        host = compile_c(HERE / "host.c", "host", library)
        reference = reference_of(f"models/{LIBRARY}")
        self.assert_agrees(reference, table(output_of(run(host, *(row["m"] for row in reference.rows)))))


if __name__ == "__main__":
    unittest.main()
