"""A model past a limit gets one error that names it, under a cap of 1 GB. measure.py gives the times."""

import tempfile
import unittest
from pathlib import Path

from robustness.capped import CAP, generate
from robustness.oversized import EXCESSES, listed, stage, with_table
from robustness.scaled import DIRECTIONS, text_of
from support.solvers import build, describe, output_of, run, table

MANY_CHOICES = """\
name: move
symbols:
  spaces: {X: "@def {1, ..., 20000}"}
  prestate: {x: "@in X"}
  states: {x: "@in X"}
  controls: {to: "@in X"}
  poststates: {y: "@in X"}
equations:
  dcsn_to_cntn_transition: y = to
  cntn_to_dcsn_mover: V = max_to(-(to - x)^2 + V[>])
twisters: [{y: x}]
terminal: {V_terminal: 2*x}
calibration: {T: 2}
"""


class Limits(unittest.TestCase):
    def test_each_excess_is_refused_once(self):
        for name, excess in EXCESSES.items():
            with self.subTest(name):
                result, _ = generate(excess.files())
                self.assertEqual(
                    (result.returncode, result.stderr.count(": error: ")), (1, 1), describe(result)
                )
                self.assertIn(excess.message, result.stderr)

    def test_commas_in_comments_are_no_values(self):
        self.assertIn("ddsl_main", output_of(generate(stage(rest=f"# {listed('1', 1_300_000)}"))[0]))

    def test_a_table_may_be_larger_than_the_stack(self):
        with tempfile.TemporaryDirectory() as scratch:
            for name, text in with_table("0.25\n" + "1\n" * 100_000).items():
                (Path(scratch) / name).write_text(text, encoding="utf-8")
            (Path(scratch) / "points.csv").write_text("period,stage\n0,model\n", encoding="utf-8")
            build(Path(scratch), Path(scratch) / "solver")
            result = run("prlimit", f"--stack={1 << 19}", "./solver", "eval", "points.csv", cwd=Path(scratch))
        self.assertEqual(table(output_of(result))[0]["V"], "0.25")

    @unittest.skipUnless(CAP, "ASan needs more addresses than the cap")
    def test_states_times_choices_take_no_memory(self):
        """Of 20,000 choices in each of 20,000 states, the best is to go up by 1, at a cost of 1, twice."""
        with tempfile.TemporaryDirectory() as scratch:
            model, points = Path(scratch) / "model.yaml", Path(scratch) / "points.csv"
            model.write_text(MANY_CHOICES, encoding="utf-8")
            points.write_text("period,stage,x\n0,move,700\n", encoding="utf-8")
            solver = build(model, Path(scratch) / "solver")
            result = run("prlimit", f"--as={32 << 20}", solver.path, "eval", points, "--threads=1")
            (answer,) = table(output_of(result))
        self.assertEqual((answer["to"], answer["V"]), ("701", "1402"))

    @unittest.skipUnless(CAP, "the code is the same under ASan, which is slow to write it")
    def test_code_grows_about_linearly(self):
        for direction in DIRECTIONS:
            with self.subTest(direction):
                small, large = (
                    len(output_of(generate({"model.yaml": text_of(direction, times)})[0]))
                    for times in (10, 20)
                )
                self.assertLess(large, 2.3 * small)


if __name__ == "__main__":
    unittest.main()
