"""A small solver, and the means to run its sweeps and read their folders."""

import functools
import os
import re
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

from support.solvers import (
    TIMEOUT_SECONDS,
    Solver,
    build,
    describe,
)

SAVER = Path(__file__).parents[1] / "command_line" / "saver"
BUILT = tempfile.TemporaryDirectory()
MIXED = "id,y,T,max_iter\na,0.5,,\nb,abc,,\nc,,inf,2\nd,2,,\ne,1,-1,\nf,0.25,5,\n"
SLOW = ("--set=T=20", "--set=n_a=4000", "--threads=1")

# Ranks talk through shared memory and the loopback interface only. Open MPI's own leaks are not ours.
MPI_ENVIRONMENT = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_oob_tcp_if_include": "lo",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "HWLOC_COMPONENTS": "-gl,-opencl",
    "ASAN_OPTIONS": "exitcode=99:detect_leaks=0",
}
MPIRUN = ("mpirun", "--host", "localhost:2", "--oversubscribe", "--bind-to", "none", "-n", "2")


@functools.cache
def solver(*options: str) -> Solver:
    return build(SAVER, Path(BUILT.name) / f"solver{len(options)}", *options)


def incomes(rows):
    return "y\n" + "".join(f"{1 + i / 10_000}\n" for i in range(rows))


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def recorded_rows(folder):
    """The numbers of the rows that each file of the journal holds, the last of which may be torn."""
    texts = [path.read_bytes() for path in sorted(folder.glob("journal/*"))]
    return [re.findall(rb"^[0-9a-f]{16} (\d+) ", text, re.MULTILINE) for text in texts]


class SweepTest(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)
        self.table, self.out = self.folder / "table.csv", self.folder / "my résults"

    def words(self, text, out, options):
        self.table.write_bytes(text if isinstance(text, bytes) else text.encode())
        return ["sweep", self.table, "--out", out or self.out, *options]

    def sweep(self, text, *options, out=None):
        return solver().run(*self.words(text, out, options))

    def moments(self, out=None):
        return ((out or self.out) / "moments.csv").read_text(encoding="utf-8")

    def assert_refused(self, result, status, message):
        self.assertEqual((result.returncode, result.stdout), (status, ""), describe(result))
        self.assertIn(message, result.stderr)

    def start_long_sweep(self, *launcher, env=None):
        """Returns the process once every rank has finished some rows, and is far from finishing all."""
        command = [*launcher, *self.words(incomes(20_000), None, SLOW)]
        process = subprocess.Popen(command, env={**os.environ, **(env or {})}, stdout=subprocess.DEVNULL)
        self.addCleanup(process.wait)
        self.addCleanup(process.terminate)
        deadline = time.monotonic() + TIMEOUT_SECONDS
        while min(map(len, recorded_rows(self.out)), default=0) < 3:
            self.assertTrue(process.poll() is None and time.monotonic() < deadline)
            time.sleep(0.001)
        return process
