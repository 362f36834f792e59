"""One file, with neither OpenMP nor vector maths, gives the tuned build's answers under both compilers."""

import math
import os
import unittest

from command_line.workspace import Workspace
from support.references import Reference
from support.solvers import EXAMPLES, NO_WARNINGS, Row, Solver, build, output_of


@unittest.skipIf("DDSL_SANITIZED" in os.environ, "a standalone solver does not use the instrumented library")
class Standalone(Workspace):
    def assert_same_answers(self, first: list[Row], second: list[Row]) -> None:
        for row, other in zip(first, second, strict=True):
            for name, cell in row.items():
                # Rounding differs, and a fixed point is found only to within its `tol` of 1e-8.
                same = cell == other[name] or math.isclose(float(cell), float(other[name]), rel_tol=1e-7)
                self.assertTrue(same, f"{row} differs from {other}")

    def check(self, example: str, *flags: str) -> None:
        reference = Reference.of_example(example)
        tuned = build(EXAMPLES / example, self.folder / "tuned").eval(reference.points())
        output_of(self.generator(EXAMPLES / example, "--standalone", "-o", "solver.c"))
        for compiler in ["gcc", "clang"]:
            with self.subTest(compiler):
                output_of(
                    self.command(compiler, "-O2", *NO_WARNINGS, "solver.c", *flags, "-lm", "-o", "solver")
                )
                solver = Solver(self.folder / "solver")
                self.assertEqual(reference.misses(solver), [])
                self.assert_same_answers(solver.eval(reference.points()), tuned)

    def test_a_finite_horizon(self):
        self.check("retirement")

    def test_an_infinite_horizon_in_strict_c11(self):
        self.check("buffer_stock", "-std=c11")

    def test_the_flags_that_the_file_suggests(self):
        output_of(self.generator("model.yaml", "--standalone", "-o", "solver.c"))
        flags = ["-fopenmp", "-DDDSL_HAVE_LIBMVEC", "-lmvec", "-lm"]
        output_of(self.command("gcc", "-O2", *NO_WARNINGS, "solver.c", *flags, "-o", "solver"))
        self.assert_solver_works()


if __name__ == "__main__":
    unittest.main()
