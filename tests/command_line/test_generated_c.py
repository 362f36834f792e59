"""Every example's C is clean under clang too. The other tests compile it with the build's own compiler."""

import unittest

from command_line.workspace import Workspace
from support.solvers import EXAMPLES, NO_WARNINGS, ROOT, output_of


class GeneratedC(Workspace):
    def test_no_warnings(self):
        for example in sorted(EXAMPLES.glob("*/model.yaml")):
            output_of(self.generator(example, "-o", "solver.c"))
            with self.subTest(example.parent.name):
                headers = ROOT / "runtime" / "include"
                result = self.command(
                    "clang", "-std=c11", "-fsyntax-only", *NO_WARNINGS, "-I", headers, "solver.c"
                )
                self.assertEqual((result.returncode, result.stderr), (0, ""))


if __name__ == "__main__":
    unittest.main()
