"""How the benchmark asks a peer, which runs in a Python of its own, for times and answers."""

import json
import math
import sys
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

Row = dict[str, str]


@dataclass(frozen=True)
class Task:
    goal: str  # "policy", "everything" or "distribution"
    exponent: float
    rows: list[Row]  # of a file of reference values, without the values


@dataclass(frozen=True)
class Reply:
    seconds: float
    sweeps: int
    answers: list[float]
    first_answered_at: float  # on the monotonic clock, which processes share


@dataclass(frozen=True)
class Problem:
    """A model that is set up. Only `solve` is timed, and it starts from scratch each time."""

    solve: Callable[[], Any]
    answer: Callable[[Any, Row], float]
    sweeps: Callable[[Any], int] = lambda _: 0
    compiles: bool = True  # during its first solve


def perform(problem: Problem, rows: list[Row], seconds: float) -> Reply:
    times: list[float] = []

    def timed_solve() -> Any:
        start = time.perf_counter()
        solution = problem.solve()
        times.append(time.perf_counter() - start)
        return solution

    solution = timed_solve()
    answers = [float(problem.answer(solution, rows[0]))]
    first_answered_at = time.monotonic()
    answers += [float(problem.answer(solution, row)) for row in rows[1:]]
    sweeps = problem.sweeps(solution)
    while math.fsum(times[1:] if problem.compiles else times) < seconds:
        timed_solve()
    return Reply(min(times), sweeps, answers, first_answered_at)


def serve(set_up: Callable[[Task], Problem]) -> None:
    """The last argument names a file that holds the request, and then the replies: peers print at will."""
    file = Path(sys.argv[-1])
    request = json.loads(file.read_text())
    tasks = [Task(**task) for task in request["tasks"]]
    replies = [perform(set_up(task), task.rows, request["seconds"]) for task in tasks]
    file.write_text(json.dumps([asdict(reply) for reply in replies]))
