"""The benchmark's opponents are right."""

import unittest

from bench.hand_written import CASES
from support.references import Reference


class HandWritten(unittest.TestCase):
    def test_reference_values(self):
        for case in CASES:
            with self.subTest(case.name):
                self.assertEqual(Reference.of_example(case.name).misses(case.hand_written()), [])


if __name__ == "__main__":
    unittest.main()
