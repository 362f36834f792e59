"""How the benchmark asks a peer, which runs in a Python of its own, for times and answers."""

import json
import os
import sys
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass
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
    iterations: int
    answers: list[float]
    first_answered_at: float  # on the monotonic clock, which processes share


@dataclass(frozen=True)
class Problem:
    """A model that is set up. Only `solve` is timed, and it starts from scratch each time."""

    solve: Callable[[], Any]
    answer: Callable[[Any, Row], float]
    iterations: Callable[[Any], int] = lambda _: 0
    compiles: bool = True  # during its first solve


def timed(problem: Problem) -> tuple[float, Any]:
    start = time.perf_counter()
    solution = problem.solve()
    return time.perf_counter() - start, solution


def first_reply(problem: Problem, rows: list[Row]) -> Reply:
    seconds, solution = timed(problem)
    answers = [float(problem.answer(solution, rows[0]))]
    first_answered_at = time.monotonic()
    answers += [float(problem.answer(solution, row)) for row in rows[1:]]
    iterations = problem.iterations(solution)
    return Reply(timed(problem)[0] if problem.compiles else seconds, iterations, answers, first_answered_at)


def serve(set_up: Callable[[Task], Problem]) -> None:
    """Answers each line of the standard input: a task with a reply, and a number of solves of the last task
    with the fastest. Peers print at will, so answers go to the descriptor that the last argument gives."""
    with os.fdopen(int(sys.argv[-1]), "w") as answers:
        for request in map(json.loads, sys.stdin):
            answer: Any
            if isinstance(request, dict):
                task = Task(**request)
                problem = set_up(task)
                answer = asdict(first_reply(problem, task.rows))
            else:
                answer = min(timed(problem)[0] for _ in range(request))
            print(json.dumps(answer), file=answers, flush=True)
