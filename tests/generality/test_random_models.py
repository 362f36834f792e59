"""Composes random models, and compares each one's generated solver with the brute-force oracle."""

import argparse
import collections
import csv
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from generality.composer import compose
from generality.explained import methods_of
from generality.judge import Judge, Verdict, draw_probes
from generality.writer import write
from support.solvers import build

ORACLE = "the brute-force search of tests/generality/oracle.py"
MOST_UNSURE = 0.02  # of all points


def write_reference(path, rows, arguments, solver):
    last = ["quantity", "value", "tolerance"]
    columns = [*dict.fromkeys(name for row in rows for name in row if name not in last), *last]
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(f"# source: independent solver: {solver}\n")
        file.write(f"# arguments: {' '.join(arguments)}\n" if arguments else "")
        table = csv.DictWriter(file, columns, lineterminator="\n")
        table.writeheader()
        table.writerows(rows)


def without_warnings(text):
    """Drops the warnings about unused keys, which the composer does not avoid."""
    return re.sub(r"^.*warning: nothing uses.*\n( .*\n)*", "", text, flags=re.MULTILINE)


def try_model(seed, folder, tally):
    """Leaves the model, its expected values and its misses in the folder."""
    model, tabulate = compose(seed)
    tally.update(model.features)
    path = folder / "model.yaml"
    path.write_text(write(model), encoding="utf-8")
    arguments = [word for name, value in model.command_line.items() for word in ("--set", f"{name}={value}")]
    try:
        tally.update(f"method: {name}" for name in set().union(*methods_of(path).values()))
        solver = build(path, folder / "solver")
        judge = Judge(model, tabulate, draw_probes(model, seed))
        write_reference(folder / "expected.csv", judge.rows(), arguments, ORACLE)
        verdict = judge.verdict(solver.eval(judge.rows(), "--threads", "1", *arguments))
        write_reference(folder / "expected.csv", verdict.expected, arguments, ORACLE)
    except (AssertionError, subprocess.TimeoutExpired) as failure:
        verdict = Verdict(misses=without_warnings(str(failure)).splitlines())
    if not verdict.compared and not verdict.misses:
        verdict.misses.append("the oracle could judge no point")
    (folder / "misses.txt").write_text("\n".join(verdict.misses) + "\n", encoding="utf-8")
    return verdict


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=25, help="how many models")
    parser.add_argument(
        "--seed", type=int, nargs="+", default=[0], help="of the first model; the others count on from it"
    )
    parser.add_argument("--keep", type=Path, metavar="DIR", help="leave each failing model in DIR/SEED")
    options = parser.parse_args()

    tally, verdicts = collections.Counter(), []
    for seed in (first + k for first in options.seed for k in range(options.count)):
        with tempfile.TemporaryDirectory() as folder:
            verdict = try_model(seed, Path(folder), tally)
            if verdict.misses and options.keep:
                shutil.copytree(folder, options.keep / str(seed), dirs_exist_ok=True)
        verdicts.append(verdict)
        outcome = "FAILED" if verdict.misses else "ok"
        summary = (
            f"seed {seed}: {outcome}, {verdict.compared} points, worst V error {verdict.worst:.2f} tolerances"
        )
        print(summary, *verdict.misses[:4], sep="\n    ", flush=True)

    print(
        "\nModels with each feature and method:",
        *(f"{tally[name]:5} {name}" for name in sorted(tally)),
        sep="\n",
    )
    failed = sum(bool(verdict.misses) for verdict in verdicts)
    compared, unsure = sum(v.compared for v in verdicts), sum(v.unsure for v in verdicts)
    print(f"{len(verdicts) - failed} passed, {failed} failed. {compared} points judged, {unsure} in doubt.")
    return 1 if failed or unsure > MOST_UNSURE * compared else 0


if __name__ == "__main__":
    sys.exit(main())
