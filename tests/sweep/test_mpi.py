"""`solver sweep` on two MPI ranks of this machine."""

import os
import re
import shutil
import signal
import unittest
from pathlib import Path

from support.solvers import (
    EXAMPLES,
    GENERATOR,
    Word,
    describe,
    output_of,
    run,
    table,
)
from sweep.sweeps import (
    MIXED,
    MPI_ENVIRONMENT,
    MPIRUN,
    SLOW,
    SweepTest,
    contents,
    incomes,
    recorded_rows,
    solver,
)


class Ranks(SweepTest):
    def on_ranks(self, *words):
        return run(*MPIRUN, solver("--mpi").path, *words, env=MPI_ENVIRONMENT)

    def test_two_ranks_give_the_same_output(self):
        alone = self.sweep(MIXED, out=self.folder / "alone")
        shared = self.on_ranks(*self.words(MIXED, None, ["--threads=2"]))
        self.assertEqual((shared.returncode, shared.stdout), (3, alone.stdout), describe(shared))
        self.assertEqual(shared.stderr.count("3 of 6 rows failed"), 1)
        self.assertEqual(contents(self.out), contents(self.folder / "alone"))

    def test_both_ranks_work_and_resume_after_a_kill(self):
        process = self.start_long_sweep(*MPIRUN, solver("--mpi").path, env=MPI_ENVIRONMENT)
        for rank in (
            Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text(encoding="ascii").split()
        ):
            os.kill(int(rank), signal.SIGKILL)
        process.wait()
        first, second = recorded_rows(self.out)
        self.assertEqual(set(first) & set(second), set())
        text = incomes(max(map(int, first + second)) + 10)
        result = self.on_ranks(*self.words(text, None, SLOW))
        (kept,) = re.findall(r"(\d+) of \d+ rows were finished earlier", result.stderr)
        self.assertGreaterEqual(int(kept), len(first) + len(second) - 2)
        self.assertEqual(output_of(result), output_of(self.sweep(text, *SLOW, out=self.folder / "whole")))
        self.assertEqual(contents(self.out), contents(self.folder / "whole"))

    def test_a_fault_on_one_rank_stops_both(self):
        words = self.words("y\n1\n", None, [])
        path = solver("--mpi").path
        launch: list[Word] = [
            *MPIRUN[:-1],
            "1",
            path,
            *words,
            ":",
            "-n",
            "1",
            path,
            "sweep",
            "absent.csv",
            *words[2:],
        ]
        result = run(*launch, env=MPI_ENVIRONMENT)
        self.assert_refused(result, 1, "absent.csv")

    def test_only_sweep_takes_ranks(self):
        self.assert_refused(self.on_ranks("solve"), 2, "only sweep")

    @unittest.skipIf("DDSL_SANITIZED" in os.environ, "it adds only a larger model")
    def test_the_slurm_script(self):
        folder = shutil.copytree(EXAMPLES / "aiyagari", self.folder / "job")
        srun = self.folder / "srun"
        srun.write_text(f'#!/bin/sh\nshift\nexec {" ".join(MPIRUN)} "$@"\n', encoding="utf-8")
        srun.chmod(0o755)
        job = {"PATH": f"{self.folder}:{GENERATOR.parent}:{os.environ['PATH']}", "SLURM_CPUS_PER_TASK": "1"}
        output_of(run("sh", "sweep.sbatch", cwd=folder, env={**MPI_ENVIRONMENT, **job}))
        supply = [
            float(row["mean"]) for row in table(self.moments(folder / "results")) if row["variable"] == "a"
        ]
        self.assertEqual((len(supply), supply[6:]), (12, sorted(supply[6:])))


if __name__ == "__main__":
    unittest.main()
