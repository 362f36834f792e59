"""What ten times the grid points, or ten times the periods, costs in time and in memory."""

from bench.markdown import MODEL, Table, figure
from bench.memory import footprint
from bench.sizes import FACTOR, SIZES
from bench.trial import ONE_THREAD, Trial, timer_of

NOTES = """
- The two sizes take turns on one thread, and the time ratio is the median over the turns.
- The peak includes the few MB of any process, so the ratio of the stored solutions is beside it."""


def report(trial: Trial) -> list[str]:
    names = [name for name in trial.models if name in SIZES]
    if not names:
        return []
    header = [MODEL, f"{FACTOR} times the", "base ms", "grown ms", "time ratio", "peak ratio", "stored ratio"]
    table = Table("Scaling", header)
    for name in names:
        solver, sizes = trial.solver(name), SIZES[name].arguments()
        timers = {what: timer_of(solver, [*words, "--json", *ONE_THREAD]) for what, words in sizes.items()}
        base = footprint(solver, *sizes.pop("base"))
        for what, arguments in sizes.items():
            grown = footprint(solver, *arguments)
            seconds, slower = trial.typical_in_turns(timers["base"], timers[what])
            larger = grown.peak / base.peak
            figures = [1e3 * seconds, 1e3 * seconds * slower, slower, larger, grown.stored / base.stored]
            table.row(name, what, *map(figure, figures))
    print(NOTES)
    for name in names:
        if held := SIZES[name].held:
            print(f"- {name} holds {', '.join(f'{setting} at {value}' for setting, value in held.items())}.")
    return []
