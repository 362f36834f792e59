"""Two threads against one: the gain in time, and whether the solutions have the same bits."""

import hashlib
import tempfile
from pathlib import Path

from bench.markdown import MODEL, Table, figure
from bench.trial import Trial, timer_of
from support.solvers import Solver

COUNTS = ("1", "2")
NOTES = """
- ratio: the time on one thread over the time on two, as the median over runs that take turns.
- same bits: in every array that `solve --out` writes."""


def fingerprints(solver: Solver, threads: str) -> dict[str, bytes]:
    with tempfile.TemporaryDirectory() as folder:
        solver.output("solve", "--threads", threads, "--out", folder)
        return {file.name: hashlib.sha256(file.read_bytes()).digest() for file in Path(folder).glob("*.npy")}


def report(trial: Trial) -> list[str]:
    table = Table("Two threads against one", [MODEL, "1 thread ms", "2 threads ms", "ratio", "same bits"])
    faults = []
    for name in trial.models:
        solver = trial.solver(name)
        one, two = (timer_of(solver, ["--json", "--threads", count]) for count in COUNTS)
        seconds, ratio = trial.typical_in_turns(two, one)
        alone, shared = (fingerprints(solver, count) for count in COUNTS)
        same = bool(alone) and alone == shared
        figures = [1e3 * seconds * ratio, 1e3 * seconds, ratio]
        table.row(name, *map(figure, figures), "yes" if same else "NO")
        faults += [] if same else [f"the solution of {name} depends on the number of threads"]
    print(NOTES)
    return faults
