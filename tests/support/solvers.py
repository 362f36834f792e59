"""Builds a model's solver and runs it, as a user would.

ctest puts tests/ on PYTHONPATH, and names the generator in DDSL_GEN (default: build/ddsl-gen).
"""

import csv
import io
import os
import shlex
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples"
GENERATOR = Path(os.environ.get("DDSL_GEN", ROOT / "build" / "ddsl-gen")).resolve()
NO_WARNINGS = ("-Wall", "-Wextra", "-Werror")
TIMEOUT_SECONDS = 900

Row = dict[str, str]
Word = str | Path
Result = subprocess.CompletedProcess[str]


def run(*command: Word, cwd: Path | None = None, env: Mapping[str, str] | None = None) -> Result:
    """Runs a command, whatever its status. `env` adds to the environment."""
    return subprocess.run(
        command,
        cwd=cwd,
        env={**os.environ, **(env or {})},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        timeout=TIMEOUT_SECONDS,
        check=False,
    )


def describe(result: Result) -> str:
    return f"{shlex.join(map(str, result.args))} exited {result.returncode}:\n{result.stderr}"


def output_of(result: Result) -> str:
    """The standard output of a command that must have succeeded."""
    if result.returncode != 0:
        raise AssertionError(describe(result))
    return result.stdout


def table(text: str) -> list[Row]:
    return list(csv.DictReader(io.StringIO(text)))


@dataclass(frozen=True)
class Solver:
    path: Path

    def run(self, *arguments: Word) -> Result:
        return run(self.path, *arguments)

    def output(self, *arguments: Word) -> str:
        return output_of(self.run(*arguments))

    def run_eval(self, points: Sequence[Mapping[str, object]], *arguments: Word) -> Result:
        """Each point maps `period`, `stage` and that stage's states to their values."""
        columns = dict.fromkeys(["period", "stage", *(name for point in points for name in point)])
        with tempfile.NamedTemporaryFile("w", suffix=".csv", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, list(columns), lineterminator="\n")
            writer.writeheader()
            writer.writerows(points)
            file.flush()
            return self.run("eval", file.name, *arguments)

    def eval(self, points: Sequence[Mapping[str, object]], *arguments: Word) -> list[Row]:
        """One row of answers for each point."""
        answers = table(output_of(self.run_eval(points, *arguments)))
        if len(answers) != len(points):
            raise AssertionError(f"eval printed {len(answers)} rows for {len(points)} points")
        return answers


def build(model: Path, output: Path, *arguments: Word) -> Solver:
    """Builds the model's solver at `output`. A warning from the C compiler fails the build."""
    flags = " ".join([*NO_WARNINGS, os.environ.get("CFLAGS", "")])
    output_of(run(GENERATOR, "build", model, "-o", output, *arguments, env={"CFLAGS": flags}))
    return Solver(output)
