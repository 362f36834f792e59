"""The columns that the races against hand-written C and against the peers have in common."""

from collections.abc import Sequence
from dataclasses import dataclass

from bench.markdown import figure
from bench.trial import Timing
from support.references import error_in_tolerances
from support.solvers import Row

GENERAL_EXPONENT = 1.7
LEGEND = """
- ratio: their time over ours, each the fastest of its runs.
- error: the worst distance from a reference value, in units of that value's tolerance, so above 1 fails.
- apart: the same for the distance between the two solvers, where there are no reference values.
- iterations: for an infinite horizon, on the full grid. Ours also makes `coarse` ones, on a fifth of the
  nodes or fewer, and its µs/iteration includes their time."""


@dataclass(frozen=True)
class Errors:
    theirs: float | None = None
    ours: float | None = None
    apart: float | None = None

    def all_right(self) -> bool:
        # Two answers that are each within a tolerance of the truth are within two of each other.
        return (self.theirs or 0) <= 1 and (self.ours or 0) <= 1 and (self.apart or 0) <= 2


def compare(
    rows: list[Row], theirs: Sequence[str | None], ours: Sequence[str | None], *, values_apply: bool
) -> Errors:
    def worst(expected: list[Row], answers: Sequence[str | None]) -> float:
        return max(error_in_tolerances(*pair) for pair in zip(expected, answers, strict=True))

    if values_apply:
        return Errors(theirs=worst(rows, theirs), ours=worst(rows, ours))
    their_rows = [{**row, "value": answer or ""} for row, answer in zip(rows, theirs, strict=True)]
    return Errors(apart=worst(their_rows, ours))


def header(rival: str) -> list[str]:
    def both(what: str) -> list[str]:
        return [f"{rival} {what}".ljust(8), f"ours {what}"]

    return [
        *both("ms"),
        "ratio ",
        *both("iterations"),
        "coarse",
        *both("µs/iteration"),
        *both("error"),
        "apart ",
    ]


def cells(theirs: Timing, ours: Timing, errors: Errors, *, stationary: bool) -> list[str]:
    counted = [side if stationary and side.iterations else None for side in (theirs, ours)]
    return [
        *(figure(1e3 * side.seconds) for side in (theirs, ours)),
        figure(theirs.seconds / ours.seconds),
        *(str(side.iterations) if side else "" for side in counted),
        str(ours.coarse_iterations or ""),
        *(figure(1e6 * side.seconds / side.iterations, 1) if side else "" for side in counted),
        *(figure(error, 3) for error in (errors.theirs, errors.ours, errors.apart)),
    ]
