"""Times each generated solver beside a hand-written one, on one thread, and prints a Markdown table."""

import argparse
import json
import statistics
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from support.references import Reference, error_in_tolerances
from support.solvers import EXAMPLES, GENERATOR, Solver, build


@dataclass(frozen=True)
class Case:
    name: str
    stationary: bool = False
    general_exponent: str | None = None  # the assignment that makes the curvature of utility 1.7

    def hand_written(self) -> Solver:
        return Solver(GENERATOR.parent / "hand-written" / self.name)


CASES = [
    Case("aiyagari", stationary=True, general_exponent=f"eis={1 / 1.7}"),
    Case("buffer_stock", stationary=True, general_exponent="ρ=1.7"),
    Case("retirement"),
    Case("housing"),
    Case("durables", general_exponent="rho=1.7"),
]

HEADER = ["model", "exponent", "solves for", "hand ms", "ours ms", "ratio"]
HEADER += [
    "hand sweeps",
    "ours sweeps",
    "hand µs/sweep",
    "ours µs/sweep",
    "hand error",
    "ours error",
    "apart",
]
LEGEND = """
ratio: the hand-written time over ours, each the fastest of its runs.
error: the worst distance from a reference value, in units of that value's tolerance, so above 1 fails.
apart: the same for the distance between the two solvers, where there are no reference values.
sweeps: for an infinite horizon. The hand-written solvers find the policy first, and then its value by cheaper
sweeps, which are counted too. A model with a discrete choice has no solve for the policy alone."""


@dataclass(frozen=True, order=True)
class Timing:
    seconds: float
    sweeps: int


def time_once(solver: Solver, arguments: list[str], repeats: int) -> Timing:
    summary = json.loads(solver.output("solve", *arguments, "--repeat", str(repeats)))
    return Timing(summary["solve_seconds"], summary["iterations"])


def time_both(hand: Solver, ours: Solver, arguments: list[str], seconds: float) -> list[Timing]:
    """The two take turns, so that a busy spell of the machine falls on both."""
    sides = [(hand, arguments), (ours, [*arguments, "--json", "--threads", "1"])]
    best = [time_once(solver, words, 1) for solver, words in sides]
    rounds = 3 if seconds > 0 else 0
    for _ in range(rounds):
        for side, (solver, words) in enumerate(sides):
            # The first solve of a process also pays for its memory, so there are at least two.
            repeats = max(2, int(seconds / rounds / best[side].seconds))
            best[side] = min(best[side], time_once(solver, words, repeats))
    return best


def errors(case: Case, ours: Solver, arguments: list[str]) -> list[float | None]:
    """The table's last three columns."""
    reference = Reference.of_example(case.name)
    hand_answers, our_answers = (
        reference.answers(solver.eval(reference.points(), *arguments))
        for solver in (case.hand_written(), ours)
    )
    rows = reference.rows
    if arguments:
        rows = [{**row, "value": answer or ""} for row, answer in zip(rows, hand_answers, strict=True)]
    hand_error, our_error = (
        max(map(error_in_tolerances, rows, side)) for side in (hand_answers, our_answers)
    )
    return [None, None, our_error] if arguments else [hand_error, our_error, None]


def print_row(cells: list[str]) -> None:
    widths = [max(len(title), 12 if title == "model" else 8) for title in HEADER]
    print(
        "|", " | ".join(cell.rjust(width) for cell, width in zip(cells, widths, strict=True)), "|", flush=True
    )


def measure(case: Case, ours: Solver, seconds: float) -> tuple[list[float], bool]:
    """Prints the case's rows. Returns their ratios, and whether the answers were right."""
    ratios, right = [], True
    exponents: dict[str, list[str]] = {"case's": []}
    if case.general_exponent:
        exponents["1.7"] = ["--set", case.general_exponent]
    modes: dict[str, list[str]] = {"policy": ["--policy-only"]} if case.stationary else {}
    modes["everything"] = []
    for exponent, arguments in exponents.items():
        found = errors(case, ours, arguments)
        # Two answers that are each within a tolerance of the truth are within two of each other.
        right &= all((error or 0) <= limit for error, limit in zip(found, [1, 1, 2], strict=True))
        for mode, flags in modes.items():
            both = time_both(case.hand_written(), ours, arguments + flags, seconds)
            ratios.append(both[0].seconds / both[1].seconds)
            sweeps = [str(side.sweeps) for side in both] + [
                f"{1e6 * side.seconds / side.sweeps:.1f}" for side in both
            ]
            print_row(
                [
                    case.name,
                    exponent,
                    mode,
                    *(f"{1e3 * side.seconds:.2f}" for side in both),
                    f"{ratios[-1]:.2f}",
                ]
                + (sweeps if case.stationary else [""] * len(sweeps))
                + ["" if error is None else f"{error:.3f}" for error in found]
            )
    return ratios, right


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="MODEL", help="default: all")
    parser.add_argument("--seconds", type=float, default=1.5, help="to spend on each timing; 0 solves once")
    options = parser.parse_args()
    cases = {case.name: case for case in CASES}
    if unknown := set(options.names) - set(cases):
        parser.error(f"no hand-written solver for {', '.join(sorted(unknown))}")

    print_row(HEADER)
    print_row(["---:"] * len(HEADER))
    means, wrong = [], []
    with tempfile.TemporaryDirectory() as scratch:
        for name in options.names or cases:
            ratios, right = measure(
                cases[name], build(EXAMPLES / name, Path(scratch) / name), options.seconds
            )
            means.append(statistics.geometric_mean(ratios))
            wrong += [] if right else [name]
    print(f"\nGeometric mean of the ratios, each model counting once: {statistics.geometric_mean(means):.2f}")
    print(LEGEND)
    if wrong:
        print(f"error: wrong answers for {', '.join(wrong)}", file=sys.stderr)
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main())
