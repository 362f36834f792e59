"""Stored panels as DataFrames. They are apart from solved.py, so that its users need no pandas."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from forward.solved import SolverTest, manifest_of, solver_of
from support.solvers import Word


def panels_in(folder: Path) -> dict[str, Any]:
    """A DataFrame for each stage."""
    entries = [entry for entry in manifest_of(folder)["files"] if entry["kind"] == "panel"]
    return {entry["stage"]: pd.DataFrame(np.load(folder / entry["path"])) for entry in entries}


class PanelTest(SolverTest):
    def panels(self, name: str, *arguments: Word) -> dict[str, Any]:
        solver_of(name).output("simulate", "--out", self.out, *arguments)
        return panels_in(self.out)
