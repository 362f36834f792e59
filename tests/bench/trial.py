"""What the parts of one run of the benchmark share."""

import json
import statistics
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from support.solvers import EXAMPLES, Solver, build

ONE_THREAD = ["--threads", "1"]
ROUNDS = 6
MOST_TURNS = 41


@dataclass(frozen=True, order=True)
class Timing:
    seconds: float
    iterations: int
    coarse_iterations: int = 0


def settings(values: dict[str, float]) -> list[str]:
    return [word for name, value in values.items() for word in ("--set", f"{name}={value}")]


def time_once(solver: Solver, arguments: list[str], repeats: int) -> Timing:
    summary = json.loads(solver.output("solve", *arguments, "--repeat", str(repeats)))
    return Timing(summary["solve_seconds"], summary["iterations"], summary.get("coarse_iterations", 0))


Timer = Callable[[int], Timing]  # the fastest of that many solves


def timer_of(solver: Solver, arguments: list[str]) -> Timer:
    """The first solve of a process also pays for its memory, so there is one more."""
    return lambda repeats: time_once(solver, arguments, repeats + 1)


@dataclass(frozen=True)
class Trial:
    scratch: Path
    seconds: float  # to spend on each timing
    models: list[str]  # the examples that were asked for
    peers_python: Path

    def solver(self, name: str) -> Solver:
        path = self.scratch / name
        return Solver(path) if path.exists() else build(EXAMPLES / name, path)

    def fastest_in_turns(self, first: list[Timing], *timers: Timer) -> list[Timing]:
        """Each side's fastest solve. They take turns, so that the machine's other load falls on all."""
        best = list(first)
        if self.seconds <= 0:
            return best
        slowest = max(best).seconds
        rounds = ROUNDS if slowest < 2 * self.seconds else 2 if slowest < 5 * self.seconds else 1
        for _ in range(rounds):
            for side, timer in enumerate(timers):
                best[side] = min(best[side], timer(max(1, int(self.seconds / rounds / best[side].seconds))))
        return best

    def time_in_turns(self, *sides: tuple[Solver, list[str]]) -> list[Timing]:
        first = [time_once(solver, words, 1) for solver, words in sides]
        return self.fastest_in_turns(first, *(timer_of(solver, words) for solver, words in sides))

    def typical_in_turns(self, base: Timer, other: Timer) -> tuple[float, float]:
        """The base's median time, and the median ratio of the other's to it within a turn.

        The fastest runs would favour the shorter side, which alone fits into a quiet moment of the machine.
        """

        def turn(number: int) -> tuple[float, float]:
            """The order changes, or each side might always get the same core."""
            if number % 2:
                early = other(1).seconds
                return base(1).seconds, early
            return base(1).seconds, other(1).seconds

        turns = [turn(0)]
        more = min(MOST_TURNS, max(ROUNDS, int(self.seconds / sum(turns[0])))) - 1 if self.seconds > 0 else 0
        turns += [turn(1 + number) for number in range(more)]
        return statistics.median(one for one, _ in turns), statistics.median(two / one for one, two in turns)
