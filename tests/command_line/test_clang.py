"""Under clang too, every example's C is clean, a solver links, and C++ can include the API's header."""

import os
import unittest

from command_line.workspace import Workspace
from support.solvers import EXAMPLES, NO_WARNINGS, ROOT, output_of

HEADERS = ROOT / "runtime" / "include"


class Clang(Workspace):
    def test_no_warnings(self):
        for example in sorted(EXAMPLES.glob("*/model.yaml")):
            output_of(self.generator(example, "-o", "solver.c"))
            with self.subTest(example.parent.name):
                result = self.command(
                    "clang", "-std=c11", "-fsyntax-only", *NO_WARNINGS, "-I", HEADERS, "solver.c"
                )
                self.assertEqual((result.returncode, result.stderr), (0, ""))

    @unittest.skipIf("DDSL_SANITIZED" in os.environ, "two compilers' sanitizers do not link together")
    def test_either_compiler_links_the_library(self):
        for compiler in ["gcc", "clang"]:
            with self.subTest(compiler):
                result = self.generator(
                    "build", "model.yaml", "-v", CC=compiler, CFLAGS=" ".join(NO_WARNINGS)
                )
                self.assertRegex(result.stderr, f"^{compiler} .*-Werror.*\n$")
                self.assert_solver_works()

    def test_cpp_can_include_the_header(self):
        self.write("use.cpp", "#include <ddsl/api.h>\n")
        output_of(self.command("clang++", *NO_WARNINGS, "-fsyntax-only", "-I", HEADERS, "use.cpp"))


if __name__ == "__main__":
    unittest.main()
