"""Solvers that are built once for each script, and the files that they store."""

import functools
import json
import re
import tempfile
import unittest
from pathlib import Path
from typing import Any

from support.solvers import EXAMPLES, Result, Row, Solver, build, describe, table

MODELS = Path(__file__).parent / "models"
BUILT = tempfile.TemporaryDirectory()

Moments = dict[tuple[int, str, str], Row]


@functools.cache
def solver_of(name: str, initial: str | None = None) -> Solver:
    """Of a model in models/, or else of an example. `initial` sets that line, and "" removes it."""
    model = MODELS / f"{name}.yaml"
    folder = Path(tempfile.mkdtemp(dir=BUILT.name))
    if initial is not None:
        text = re.sub("initial:.*", "", model.read_text(encoding="utf-8"))
        text += initial and f"initial: {initial}\n"
        model = folder / model.name
        model.write_text(text, encoding="utf-8")
    return build(model if model.exists() else EXAMPLES / name, folder / name)


def moments_in(text: str) -> Moments:
    return {(int(row["period"]), row["stage"], row["variable"]): row for row in table(text)}


def manifest_of(folder: Path) -> Any:
    return json.loads((folder / "manifest.json").read_text(encoding="utf-8"))


class SolverTest(unittest.TestCase):
    def setUp(self) -> None:
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.scratch = Path(scratch.name)
        self.out = self.scratch / "my résults" / "run 1"

    def assert_refused(self, result: Result, status: int, message: str) -> None:
        self.assertEqual((result.returncode, result.stdout), (status, ""), describe(result))
        self.assertIn(message, result.stderr)
