"""A scratch folder that holds a small model with a closed form."""

import shutil
import tempfile
import unittest
from pathlib import Path

from support.solvers import GENERATOR, Result, Word, describe, output_of, run, table

CASH = 2
EVAL = ("eval", "points.csv")


class Workspace(unittest.TestCase):
    def setUp(self) -> None:
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name) / "my modèles"
        shutil.copytree(Path(__file__).parent / "saver", self.folder)
        self.write("points.csv", f"period,stage,m\n0,consume,{CASH}\n")
        self.cache = Path(scratch.name) / "cache" / "ddsl-gen"

    def write(self, name: str, text: str) -> None:
        (self.folder / name).write_text(text, encoding="utf-8")

    def read(self, name: str) -> str:
        return (self.folder / name).read_text(encoding="utf-8")

    def names(self) -> list[str]:
        return sorted(path.name for path in self.folder.iterdir())

    def command(self, *words: Word, **env: str) -> Result:
        return run(*words, cwd=self.folder, env={"XDG_CACHE_HOME": str(self.cache.parent), **env})

    def generator(self, *words: Word, **env: str) -> Result:
        return self.command(GENERATOR, *words, **env)

    def assert_fails(self, result: Result, status: int, message: str) -> None:
        self.assertEqual(result.returncode, status, describe(result))
        self.assertIn(message, result.stderr)
        self.assertEqual(result.stdout, "")

    def assert_consumes(self, evaluation: Result, income: float = 1) -> None:
        (answer,) = table(output_of(evaluation))
        self.assertAlmostEqual(float(answer["c"]), (CASH + income / 1.03) / 1.96, places=9)

    def assert_solver_works(self, income: float = 1) -> None:
        self.assert_consumes(self.command("./solver", *EVAL), income)
