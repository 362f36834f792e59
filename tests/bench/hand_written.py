"""Times each generated solver beside a hand-written one, on one thread."""

import statistics
from dataclasses import dataclass, field

from bench import race
from bench.markdown import MODEL, Table, figure
from bench.trial import ONE_THREAD, Trial, settings
from support.references import Reference
from support.solvers import GENERATOR, Solver


@dataclass(frozen=True)
class Case:
    name: str
    stationary: bool = False
    general_exponent: dict[str, float] | None = None  # what makes the curvature of utility a general one
    our_grids: dict[str, float] = field(default_factory=dict)  # where we need more nodes to be as accurate

    def hand_written(self) -> Solver:
        return Solver(GENERATOR.parent / "hand-written" / self.name)


CASES = [
    Case("aiyagari", stationary=True, general_exponent={"eis": 1 / race.GENERAL_EXPONENT}),
    Case("buffer_stock", stationary=True, general_exponent={"ρ": race.GENERAL_EXPONENT}),
    Case("retirement"),
    Case("housing"),
    Case("durables", general_exponent={"rho": race.GENERAL_EXPONENT}, our_grids={"n_p": 64}),
]

NOTES = """\
- The hand-written solvers find the policy first, and then its value by cheaper iterations, which are
  counted too. A model with a discrete choice has no solve for the policy alone.
- Each model counts once in the geometric mean.
- The grids are the same, except that ours has 64 nodes of income in `durables`, for 50, to be as accurate."""


def measure(trial: Trial, table: Table, case: Case) -> tuple[list[float], bool]:
    """Prints the case's rows. Returns their ratios, and whether the answers were right."""
    hand, ours, reference = case.hand_written(), trial.solver(case.name), Reference.of_example(case.name)
    ratios, right = [], True
    exponents: dict[str, list[str]] = {"case's": []}
    if case.general_exponent:
        exponents[str(race.GENERAL_EXPONENT)] = settings(case.general_exponent)
    goals: dict[str, list[str]] = {"policy": ["--policy-only"]} if case.stationary else {}
    goals["everything"] = []
    for exponent, arguments in exponents.items():
        sides = [(hand, arguments), (ours, [*arguments, *settings(case.our_grids)])]
        answers = [reference.answers(solver.eval(reference.points(), *words)) for solver, words in sides]
        errors = race.compare(reference.rows, *answers, values_apply=not arguments)
        right &= errors.all_right()
        for goal, flags in goals.items():
            theirs, mine = trial.time_in_turns(
                (hand, [*arguments, *flags]), (ours, [*sides[1][1], *flags, "--json", *ONE_THREAD])
            )
            ratios.append(theirs.seconds / mine.seconds)
            table.row(
                case.name, exponent, goal, *race.cells(theirs, mine, errors, stationary=case.stationary)
            )
    return ratios, right


def report(trial: Trial) -> list[str]:
    cases = [case for case in CASES if case.name in trial.models]
    if not cases:
        return []
    header = [MODEL, "exponent", "solves for", *race.header("hand")]
    table = Table("Against hand-written C", header)
    means, faults = [], []
    for case in cases:
        ratios, right = measure(trial, table, case)
        means.append(statistics.geometric_mean(ratios))
        faults += [] if right else [f"wrong answers for {case.name}"]
    mean = {MODEL: "geometric mean", "ratio ": figure(statistics.geometric_mean(means))}
    table.row(*(mean.get(column, "") for column in header))
    print(race.LEGEND, NOTES, sep="\n")
    return faults
