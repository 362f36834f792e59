"""A model past a limit gets one error that names it, under a cap of 1 GB. measure.py gives the times."""

import unittest

from robustness.capped import generate
from robustness.oversized import EXCESSES, listed, stage, with_table
from robustness.scaled import DIRECTIONS, text_of
from support.solvers import describe, output_of


class Limits(unittest.TestCase):
    def test_each_excess_is_refused_once(self):
        for name, excess in EXCESSES.items():
            with self.subTest(name):
                result, _ = generate(excess.files())
                self.assertEqual(
                    (result.returncode, result.stderr.count(": error: ")), (1, 1), describe(result)
                )
                self.assertIn(excess.message, result.stderr)

    def test_a_large_table_and_commas_in_comments_are_within_the_limits(self):
        for files in with_table("0.5\n" * 200_000), stage(rest=f"# {listed('1', 1_300_000)}"):
            self.assertIn("ddsl_main", output_of(generate(files)[0]))

    def test_code_grows_about_linearly(self):
        for direction in DIRECTIONS:
            with self.subTest(direction):
                small, large = (
                    len(output_of(generate({"model.yaml": text_of(direction, times)})[0])) for times in (2, 6)
                )
                self.assertLess(large, 1.4 * 3 * small)


if __name__ == "__main__":
    unittest.main()
