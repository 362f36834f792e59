"""Peak memory, beside the stored solution and the figure that `ddsl-gen explain` predicts."""

import functools
import json
import re
from dataclasses import dataclass

from bench.markdown import MODEL, Table, figure
from bench.sizes import FACTOR, SIZES
from bench.trial import ONE_THREAD, Trial
from support.solvers import EXAMPLES, GENERATOR, Solver, output_of, run

NOTES = """
- peak: the most resident memory of one solve on one thread, by GNU time. A MB is a million bytes.
- predicted: by `ddsl-gen explain`."""


@dataclass(frozen=True)
class Megabytes:
    peak: float
    stored: float


@functools.cache
def footprint(solver: Solver, *arguments: str) -> Megabytes:
    # The kernel's figure for a child of this process would start from Python's own size.
    result = run("time", "--format", "%M", solver.path, "solve", *arguments, "--json", *ONE_THREAD)
    stored_bytes = json.loads(output_of(result))["stored_bytes"]
    return Megabytes(int(result.stderr.split()[-1]) * 1024 / 1e6, stored_bytes / 1e6)


def predicted_megabytes(name: str, arguments: list[str]) -> float:
    explanation = output_of(run(GENERATOR, "explain", EXAMPLES / name, *arguments))
    [megabytes] = re.findall(r"^Memory: about (\S+) MB", explanation, re.MULTILINE)
    return float(megabytes)


def report(trial: Trial) -> list[str]:
    header = [MODEL, "size       ", "stored MB", "peak MB", "predicted MB"]
    table = Table("Peak memory", [*header, "predicted/peak"])
    for name in trial.models:
        sizes: dict[str, list[str]] = {"example's": []}
        if name in SIZES:
            grown = SIZES[name].arguments().items()
            sizes |= {f"{FACTOR}x {what}": arguments for what, arguments in grown if what != "base"}
        for size, arguments in sizes.items():
            used, predicted = footprint(trial.solver(name), *arguments), predicted_megabytes(name, arguments)
            megabytes = (figure(x, 1) for x in (used.stored, used.peak, predicted))
            table.row(name, size, *megabytes, figure(predicted / used.peak))
    print(NOTES, f"- {FACTOR}x: the sizes of the table on scaling.", sep="\n")
    return []
