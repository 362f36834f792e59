"""An MPI solver that the first release generated sweeps on two ranks with today's runtime."""

import unittest

from compat.stored import HERE, compile_c
from support.solvers import output_of, run, table
from sweep.sweeps import MPI_ENVIRONMENT, MPIRUN, SweepTest


class ReleasedMpi(SweepTest):
    def test_moments_have_the_closed_form(self):
        solver = compile_c(HERE / "saver.mpi.c.txt", "saver", compiler="mpicc")
        output_of(run(*MPIRUN, solver, *self.words("y\n0.5\n2\n", None, []), env=MPI_ENVIRONMENT))
        first = [row for row in table(self.moments()) if (row["period"], row["variable"]) == ("0", "c")]
        for row, y in zip(first, [0.5, 2], strict=True):
            self.assertAlmostEqual(float(row["mean"]), (3.09 + y + y / 1.03) / 1.96, places=9)


if __name__ == "__main__":
    unittest.main()
