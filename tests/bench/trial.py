"""What the parts of one run of the benchmark share."""

import json
from dataclasses import dataclass
from pathlib import Path

from support.solvers import EXAMPLES, Solver, build

ONE_THREAD = ["--threads", "1"]


@dataclass(frozen=True, order=True)
class Timing:
    seconds: float
    sweeps: int
    coarse_sweeps: int = 0


def settings(values: dict[str, float]) -> list[str]:
    return [word for name, value in values.items() for word in ("--set", f"{name}={value}")]


def time_once(solver: Solver, arguments: list[str], repeats: int) -> Timing:
    summary = json.loads(solver.output("solve", *arguments, "--repeat", str(repeats)))
    return Timing(summary["solve_seconds"], summary["iterations"], summary.get("coarse_iterations", 0))


@dataclass(frozen=True)
class Trial:
    scratch: Path
    seconds: float  # to spend on each timing
    models: list[str]  # the examples that were asked for
    peers_python: Path

    def solver(self, name: str) -> Solver:
        path = self.scratch / name
        return Solver(path) if path.exists() else build(EXAMPLES / name, path)

    def time_in_turns(self, *sides: tuple[Solver, list[str]]) -> list[Timing]:
        """Each side's fastest solve. They take turns, so that a busy spell of the machine falls on all."""
        best = [time_once(solver, words, 1) for solver, words in sides]
        if self.seconds <= 0:
            return best
        rounds = 3 if max(best).seconds < self.seconds else 1
        for _ in range(rounds):
            for side, (solver, words) in enumerate(sides):
                # The first solve of a process also pays for its memory, so there are at least two.
                repeats = max(2, int(self.seconds / rounds / best[side].seconds))
                best[side] = min(best[side], time_once(solver, words, repeats))
        return best
