"""Where the time of a solve goes, for each point of the grids, beside the cost of its vector maths."""

import json
import re
import shutil
from pathlib import Path

from bench import race
from bench.hand_written import CASES
from bench.markdown import MODEL, Table, figure
from bench.trial import ONE_THREAD, Trial, settings, time_once
from support.solvers import EXAMPLES, GENERATOR, ROOT, Solver, output_of, run

METER = Path(__file__).with_name("meter.c")
HEADER = [
    "ns/point",
    "maths",
    "reads",
    "loops",
    "segments",
    "maths/point",
    "ns each",
    "reads/point",
    "ns each",
]
NOTES = """
- A point is one node of an EGM table in one iteration, coarse or not. The next four columns sum to ns/point.
- maths: `log`, `exp` and `pow` on blocks, which the method cannot avoid. reads: of tables.
- loops: the generated loops between those, pruning, searches, and the acceleration of a fixed point.
- segments: finding discontinuities, fitting the segments that reads use, and the upper envelope.
- The parts are timed from inside one solve. The clock's own cost is taken off."""


def metered_solver(trial: Trial, name: str) -> Solver:
    meter = Path(shutil.copy(METER, trial.scratch))
    wrapped = [
        *re.findall(r"^METER\((\w+)", meter.read_text(encoding="utf-8"), re.MULTILINE),
        "ddsl_solve",
        "ddsl_egm_method",
    ]
    # As a compiler flag, it comes before the runtime library that it calls.
    flags = " ".join([str(meter), f"-I{ROOT}/runtime", *(f"-Wl,--wrap={function}" for function in wrapped)])
    path = trial.scratch / f"{name}-metered"
    output_of(run(GENERATOR, "build", EXAMPLES / name, "-o", path, env={"CFLAGS": flags}))
    return Solver(path)


def figures_of(trial: Trial, solver: Solver, arguments: list[str]) -> list[float]:
    words = [*arguments, "--json", "--no-check", *ONE_THREAD]
    repeats = max(2, int(trial.seconds / time_once(solver, words, 1).seconds))
    result = solver.run("solve", *words, "--repeat", str(repeats))
    output_of(result)
    parts = json.loads(result.stderr.splitlines()[-1])
    nanoseconds = {part: 1e9 * seconds for part, (seconds, _) in parts.items()}
    points = parts["segments"][1]
    shares = [nanoseconds[part] for part in ("maths", "reads", "rest", "segments")]
    figures = [share / points for share in (sum(shares), *shares)]
    for part in ("maths", "reads"):
        figures += [parts[part][1] / points, nanoseconds[part] / parts[part][1]]
    return figures


def report(trial: Trial) -> list[str]:
    cases = [case for case in CASES if case.name in trial.models]
    if not cases:
        return []
    table = Table("Where the time goes", [MODEL, "exponent", *HEADER])
    for case in cases:
        solver = metered_solver(trial, case.name)
        table.row(case.name, "case's", *(figure(x, 1) for x in figures_of(trial, solver, [])))
        if case.general_exponent:
            figures = figures_of(trial, solver, settings(case.general_exponent))
            table.row(case.name, str(race.GENERAL_EXPONENT), *(figure(x, 1) for x in figures))
    print(NOTES)
    return []
