"""Runs the generator under the memory cap that its limits promise to keep."""

import os
import resource
import tempfile
from pathlib import Path

from support.solvers import GENERATOR, Result, run

# ASan reserves far more addresses than the cap, so it runs without.
CAP = () if os.environ.get("DDSL_SANITIZED") else ("prlimit", f"--as={1 << 30}")


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def generate(files: dict[str, str]) -> tuple[Result, float]:
    """The result for model.yaml among these files, and its CPU seconds."""
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            (Path(folder) / name).write_text(text, encoding="utf-8")
        before = children_seconds()
        result = run(*CAP, GENERATOR, "model.yaml", cwd=Path(folder))
        return result, children_seconds() - before
