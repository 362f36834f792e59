"""What ten times the grid points, or ten times the periods, costs in time and in memory."""

import statistics

from bench.markdown import MODEL, Table, figure, verdict
from bench.memory import footprint
from bench.sizes import FACTOR, SIZES
from bench.trial import ONE_THREAD, ROUNDS, Trial, timer_of
from support.solvers import Solver

LIMIT = 12
NOTES = f"""
- Median times of sizes that take turns on one thread. Ratios are to the base size.
- `within`: the time and the peak are at most {LIMIT} times.
- The peak includes the few MB of any process, so the ratio of the stored solutions is beside it."""


def typical_seconds(trial: Trial, solver: Solver, sizes: dict[str, list[str]]) -> dict[str, float]:
    """The fastest run would favour the small size, which alone fits into a quiet moment of the machine."""
    timers = {what: timer_of(solver, [*words, "--json", *ONE_THREAD]) for what, words in sizes.items()}
    rounds = [
        {what: timer(1).seconds for what, timer in timers.items()}
        for _ in range(ROUNDS if trial.seconds else 1)
    ]
    return {what: statistics.median(seconds[what] for seconds in rounds) for what in sizes}


def report(trial: Trial) -> list[str]:
    names = [name for name in trial.models if name in SIZES]
    if not names:
        return []
    header = [MODEL, f"{FACTOR} times the", "base ms", "grown ms", "time ratio", "peak ratio", "stored ratio"]
    table = Table("Scaling", [*header, "within"])
    for name in names:
        solver, sizes = trial.solver(name), SIZES[name].arguments()
        seconds = typical_seconds(trial, solver, sizes)
        base = footprint(solver, *sizes.pop("base"))
        for what, arguments in sizes.items():
            grown = footprint(solver, *arguments)
            slower, larger = seconds[what] / seconds["base"], grown.peak / base.peak
            figures = [1e3 * seconds["base"], 1e3 * seconds[what], slower, larger, grown.stored / base.stored]
            table.row(name, what, *map(figure, figures), verdict(max(slower, larger) <= LIMIT))
    print(NOTES)
    for name in names:
        if held := SIZES[name].held:
            print(f"- {name} holds {', '.join(f'{setting} at {value}' for setting, value in held.items())}.")
    return []
