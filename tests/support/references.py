"""Files of reference values.

A file of points has the columns `period,stage,STATES...,quantity,value,tolerance`, and is checked against
`solver eval`. A file of moments has `period,stage,variable,statistic,value,tolerance`, and is checked against
`solver distribution`. Without a tolerance, the answer must be spelt as `value` is.

The first line says where the values came from, which is never this project's own output:

    # source: closed form: ITS FORMULA
    # source: independent solver: ITS METHOD AND GRID
    # source: no values: WHAT IS EXPECTED, such as a status or a message

These lines may follow:

    # arguments: WORDS   for the solver
    # explain: TEXT      that `ddsl-gen explain` prints
    # status: N          with which the solver exits (default 0)
    # stderr: TEXT       that the solver prints. Without one, the solve must pass its own check in silence.

Any other leading line that starts with `#` is a comment. A file without rows runs `solver solve`.
"""

import itertools
import math
import re
import shlex
from dataclasses import dataclass
from pathlib import Path

from support.solvers import ROOT, Result, Row, Solver, describe, table

ANSWER_COLUMNS = ("quantity", "value", "tolerance")
CHECK_WARNING = re.compile("is inaccurate in|its equations keep it|relies on extrapolated")
SOURCE = re.compile(r"# source: (closed form|independent solver|no values): \S")
MOMENT_KEY = ("period", "stage", "variable")


def error_in_tolerances(row: Row, answer: str | None) -> float:
    """At most 1 when the answer agrees with the row."""
    if answer == row["value"]:
        return 0
    try:
        error = abs(float(answer or "") - float(row["value"]))
        return math.inf if math.isnan(error) else error and error / float(row["tolerance"])
    except (ValueError, ZeroDivisionError):
        return math.inf


@dataclass(frozen=True)
class Reference:
    comments: list[str]
    rows: list[Row]

    @staticmethod
    def read(path: Path) -> "Reference":
        lines = path.read_text(encoding="utf-8").splitlines()
        comments = list(itertools.takewhile(lambda line: line.startswith("#"), lines))
        rows = table("\n".join(lines[len(comments) :]))
        source = SOURCE.match(lines[0] if lines else "")
        if not source or (source[1] == "no values" and any(row["value"] for row in rows)):
            raise ValueError(f"{path}:1: say where the values came from, as support/references.py describes")
        return Reference(comments, rows)

    @staticmethod
    def of_example(name: str) -> "Reference":
        return Reference.read(ROOT / "tests" / "examples" / f"{name}.csv")

    def directives(self, name: str) -> list[str]:
        prefix = f"# {name}:"
        return [line.removeprefix(prefix).strip() for line in self.comments if line.startswith(prefix)]

    def points(self) -> list[Row]:
        return [{name: cell for name, cell in row.items() if name not in ANSWER_COLUMNS} for row in self.rows]

    def holds_moments(self) -> bool:
        return bool(self.rows) and "statistic" in self.rows[0]

    def run(self, solver: Solver) -> Result:
        arguments = shlex.split(" ".join(self.directives("arguments")))
        if self.holds_moments():
            return solver.run("distribution", *arguments)
        return solver.run_eval(self.points(), *arguments) if self.rows else solver.run("solve", *arguments)

    def answers(self, printed: list[Row]) -> list[str | None]:
        """What the solver printed for each row."""
        if not self.holds_moments():
            return [line.get(row["quantity"]) for row, line in zip(self.rows, printed, strict=True)]
        lines = {tuple(line[name] for name in MOMENT_KEY): line for line in printed}
        return [
            lines.get(tuple(row[name] for name in MOMENT_KEY), {}).get(row["statistic"]) for row in self.rows
        ]

    def misses(self, solver: Solver) -> list[str]:
        """How the solver's run differs from this file."""
        result = self.run(solver)
        status = int(next(iter(self.directives("status")), 0))
        if result.returncode != status:
            return [f"expected status {status}, but {describe(result)}"]
        found = [
            f"expected '{text}', but {describe(result)}"
            for text in self.directives("stderr")
            if text not in result.stderr
        ]
        if status == 0 and not self.directives("stderr") and CHECK_WARNING.search(result.stderr):
            found.append(f"expected the check to pass, but {describe(result)}")
        if status == 0 and self.rows:
            found += [
                " ".join(f"{name}={cell}" for name, cell in row.items() if cell) + f" got={answer}"
                for row, answer in zip(self.rows, self.answers(table(result.stdout)), strict=True)
                if error_in_tolerances(row, answer) > 1
            ]
        return found
