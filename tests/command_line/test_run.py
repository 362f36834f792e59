"""`ddsl-gen run` and its cache."""

import os
import shutil
import stat
import unittest
from concurrent.futures import ThreadPoolExecutor

from command_line.workspace import EVAL, Workspace
from support.solvers import GENERATOR, Result, Word


class Run(Workspace):
    def evaluate(self, *options: str, generator: Word = GENERATOR, **env: str) -> Result:
        return self.command(generator, "run", "model.yaml", "--verbose", *options, "--", *EVAL, **env)

    def assert_builds(self, result: Result, income: float = 1) -> None:
        self.assert_consumes(result, income)
        self.assertIn("libddsl.a", result.stderr)

    def assert_reuses(self, result: Result) -> None:
        self.assert_consumes(result)
        self.assertEqual(result.stderr, "")

    def test_the_solver_gets_the_arguments_and_gives_the_status(self):
        self.assert_consumes(self.generator("run", "model.yaml", "--", *EVAL, "--set", "y=0.5"), income=0.5)
        self.assert_fails(
            self.generator("run", "model.yaml", "--", "--no-such-option"), 2, "--no-such-option"
        )

    def test_a_solver_is_reused_until_an_input_changes(self):
        self.assert_builds(self.evaluate())
        self.assert_reuses(self.evaluate())
        self.assert_builds(self.evaluate("--set", "y=0.5"), income=0.5)
        self.assert_builds(self.evaluate(CFLAGS="-O0"))
        self.assert_reuses(self.evaluate())
        self.write("prices.yaml", "{beta: 0.96, R: 1.03, y: 0.25}")
        self.assert_builds(self.evaluate(), income=0.25)

    def test_a_changed_runtime_is_noticed(self):
        tree = self.folder / "tree"
        shutil.copytree(GENERATOR.parent / "include", tree / "include")
        generator = shutil.copy(GENERATOR, tree)
        shutil.copy(GENERATOR.parent / "libddsl.a", tree)
        self.assert_builds(self.evaluate(generator=generator))

        self.write("tree/include/ddsl/model.h", self.read("tree/include/ddsl/model.h") + "#define CHANGED\n")
        self.assert_builds(self.evaluate(generator=generator))

        self.write("member.txt", "changed")
        self.command("ar", "r", tree / "libddsl.a", "member.txt")
        self.assert_builds(self.evaluate(generator=generator))
        self.assert_reuses(self.evaluate(generator=generator))

    def test_parallel_runs_leave_one_entry(self):
        with ThreadPoolExecutor(4) as pool:
            for result in pool.map(lambda _: self.evaluate(), range(4)):
                self.assert_consumes(result)
        self.assertEqual(len(list(self.cache.iterdir())), 1)

    def test_the_cache_is_private(self):
        self.assert_builds(self.evaluate())
        self.assertEqual(stat.S_IMODE(self.cache.stat().st_mode), 0o700)
        self.cache.chmod(0o755)
        self.assert_reuses(self.evaluate())
        self.assertEqual(stat.S_IMODE(self.cache.stat().st_mode), 0o700)
        self.cache.chmod(0o777)
        self.assert_fails(self.evaluate(), 1, "others can write")

    def test_entries_long_unused_are_removed(self):
        self.cache.mkdir(0o700, parents=True)
        old, recent, foreign = (self.cache / name for name in ["solver-old", "solver-recent", "notes"])
        for path in [old, recent, foreign]:
            path.touch()
        for path in [old, foreign]:
            os.utime(path, (0, 0))
        self.assert_builds(self.evaluate())
        self.assertEqual([old.exists(), recent.exists(), foreign.exists()], [False, True, True])


if __name__ == "__main__":
    unittest.main()
