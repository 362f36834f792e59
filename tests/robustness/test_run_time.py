"""One solver, under wrong values, numerical failures and failed allocations."""

import os
import re
import shlex
import shutil
import tempfile
import unicodedata
import unittest
from pathlib import Path

from support.solvers import GENERATOR, Solver, describe, output_of, run

HERE = Path(__file__).parent
MODEL = HERE / "worker.yaml"
BUILT = tempfile.TemporaryDirectory()
SOLVER = Solver(Path(BUILT.name) / "solver")
POINT = [{"period": 0, "stage": "épargne", "w": 2, "y": 1}]


def setUpModule():
    wrapped = ("malloc", "calloc", "realloc", "aligned_alloc", "strdup", "strndup", "free", "ddsl_main")
    flags = {
        "CFLAGS": f"{os.environ.get('CFLAGS', '')} {shlex.join(map(str, sorted(HERE.glob('*.c'))))}",
        "LDFLAGS": "-Wl," + ",".join(f"--wrap={name}" for name in wrapped),
    }
    output_of(run(GENERATOR, "build", MODEL, "-o", SOLVER.path, env=flags))


def sets(*assignments):
    return ["--threads=1", *(f"--set={assignment}" for assignment in assignments)]


def rounded(output):
    """Without times, and without the last digits, where a method that needs less memory may differ."""
    return re.sub(
        r"\d+\.\d+",
        lambda number: f"{float(number[0]):.9g}",
        re.sub("(solved|checked) in +[^ ]+", "", output),
    )


class Values(unittest.TestCase):
    def test_the_generator_and_the_solver_refuse_alike(self):
        for assignments, message in [
            (["µ=1.5"], "`μ` must lie in `(0, 1]`, but it is 1.5"),
            (["wages=[1, -2]"], "the entries of `wages` must lie in `R++^2`, but one is -2"),
            (["wages=[1, 2, 3]"], "`wages` is declared in `R++^2`, but its number of entries is 3"),
            (
                ["n=301", f"tax={[0] * 300 + [1]}"],
                "the entries of `tax` must lie in `[0, 1)^n`, but one is 1",
            ),
            (["Pi=[[0.9, 0.1], [0.45, 0.9]]"], "row 2 of"),
            (["Pi=[[1.1, -0.1], [0, 1]]"], "is -0.1, which is not a probability"),
            (["Pi=[[1, 0, 0], [0, 1, 0]]"], "`Pi` needs as many columns as the domain of `y` has members"),
            (["T=5"], "the schedule of `survival` is too short"),
            (["survival=[0.9, 0.8]"], "too short"),
            (["survival=1.5"], "none may be negative, but one is -0.5"),
            (["rate=-2"], "`beta` has no value: its formula gives NaN"),
            (["n_a=1"], "`n_a` must be a whole number of at least 2"),
            (["bta=0.9"], "did you mean"),
        ]:
            options = sets(*assignments)
            for result in run(GENERATOR, "check", MODEL, *options[1:]), SOLVER.run(*options):
                with self.subTest(message, program=result.args[0]):
                    self.assertEqual((result.returncode, result.stdout), (1, ""), describe(result))
                    self.assertIn(message, result.stderr)

    def test_a_row_that_is_a_little_off_is_rescaled_aloud(self):
        scaled = SOLVER.run_eval(POINT, *sets("Pi=[[0.9, 0.1], [0.50005, 0.50005]]"))
        self.assertIn("warning: row 2 of Pi sums to 1.0001", scaled.stderr)
        exact = SOLVER.run_eval(POINT, *sets("Pi=[[0.9, 0.1], [0.5, 0.5]]"))
        self.assertEqual(output_of(scaled), output_of(exact))

    def test_pasted_names_and_values_mean_what_they_look_like(self):
        plain = SOLVER.eval(POINT, *sets("\u03bc=0.5", "rate=-0.01"))
        apart = [{**POINT[0], "stage": unicodedata.normalize("NFD", "épargne")}]
        self.assertEqual(SOLVER.eval(apart, *sets("\u00b5 = 0.5", "rate=\u00a0\u22120.01")), plain)
        self.assertNotEqual(SOLVER.eval(POINT, *sets()), plain)


class Failures(unittest.TestCase):
    def assert_names_the_place(self, result, pattern):
        self.assertEqual((result.returncode, result.stdout), (3, ""), describe(result))
        self.assertRegex(result.stderr, r"worker\.yaml:\d+:\d+: error: " + pattern)

    def test_a_nan(self):
        self.assert_names_the_place(
            SOLVER.run(*sets("safety=-1")),
            r"the value is not a number \(NaN\) in period 2, stage `bequest`, at estate = 0, "
            r"in `V = max_gift.*`, and so in period 1, stage `épargne`",
        )

    def test_no_convergence(self):
        for assignments, advice in (["rate=-0.5"], "discounted"), (["max_iter=3"], "raise max_iter"):
            self.assert_names_the_place(
                SOLVER.run(*sets("T=inf", *assignments)),
                rf"no convergence.* in period 0, stage `\w+`, at \w+ = [\d.]+.*, in `V = .*`: .*{advice}",
            )


class Memory(unittest.TestCase):
    def attempt(self, command, fail_at):
        """The result, the number of allocations, and the files that were written."""
        folder = Path(BUILT.name) / "work"
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        (folder / "points.csv").write_text("period,stage,w,y\n0,épargne,20,1\n", encoding="utf-8")
        (folder / "rows.csv").write_text("rate\n0.02\n", encoding="utf-8")
        result = run(SOLVER.path, *command.split(), "--threads=1", cwd=folder, env={"FAIL_AT": str(fail_at)})
        counts = re.search(r"allocations (\d+), leaked 0\n", result.stderr)
        assert counts, f"after allocation {fail_at} failed, {describe(result)}"
        return result, int(counts[1]), sorted(path.name for path in folder.rglob("*"))

    def test_any_allocation_may_fail(self):
        stride = 7 if os.environ.get("DDSL_SANITIZED") else 1
        for command in [
            "solve --out out --set T=2 --set Pi=[[1,0],[0.5,0.5001]]",
            "eval points.csv --set T=2",
            "simulate --agents 20 --out out --set T=2",
            "distribution --out out --format csv --set T=2",
            "distribution --set T=inf",
            "accuracy --agents 20 --set T=2",
            "report --set T=1",
            "library",
            "sweep rows.csv --out out --set T=1",
        ]:
            with self.subTest(command):
                sound, count, files = self.attempt(command, 0)
                self.assertEqual(sound.returncode, 0, describe(sound))
                for fail_at in range(1, count + 1, stride):
                    result, _, written = self.attempt(command, fail_at)
                    story = f"after allocation {fail_at} failed, {describe(result)}"
                    if result.returncode == 0:
                        self.assertEqual(rounded(result.stdout), rounded(sound.stdout), story)
                        self.assertEqual(written, files, story)
                    else:
                        self.assertEqual(result.returncode, 1, story)
                        self.assertRegex(
                            result.stderr, "error: .*(memory|rows failed|run the same command again)", story
                        )


if __name__ == "__main__":
    unittest.main()
