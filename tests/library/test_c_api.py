"""`--shared`, and the C API as host.c uses it."""

import os
import re
import shlex
import tempfile
import unittest
from pathlib import Path

from support.solvers import GENERATOR, NO_WARNINGS, ROOT, build, output_of, run

HERE = Path(__file__).parent
MODELS = {"saver": HERE.parent / "command_line" / "saver", "machine": HERE / "machine.yaml"}
HEADERS = ROOT / "runtime" / "include" / "ddsl"
SANITIZED = "DDSL_SANITIZED" in os.environ


class Library(unittest.TestCase):
    folder: Path

    @classmethod
    def setUpClass(cls) -> None:
        scratch = tempfile.TemporaryDirectory()
        cls.addClassCleanup(scratch.cleanup)
        cls.folder = Path(scratch.name)
        for name, model in MODELS.items():
            build(model, cls.folder / f"lib{name}.so", "--shared")

    def flags(self, *which):
        where = {"PKG_CONFIG_PATH": str(GENERATOR.parent)}
        return shlex.split(output_of(run("pkg-config", *which, "ddsl", env=where)))

    def run_host(self, *words):
        compiler = os.environ.get("CC", "cc")
        output_of(
            run(compiler, *NO_WARNINGS, HERE / "host.c", *words, "-pthread", "-o", "host", cwd=self.folder)
        )
        result = run("./host", cwd=self.folder)
        self.assertEqual((output_of(result), result.stderr), ("", ""))

    def test_two_libraries_serve_four_threads_of_one_program(self):
        sanitizers = [flag for flag in self.flags("--libs") if "sanitize" in flag]
        self.run_host("./libsaver.so", "./libmachine.so", *self.flags("--cflags"), *sanitizers, "-lm")

    def test_two_models_link_statically(self):
        for name, model in MODELS.items():
            output_of(run(GENERATOR, model, "--shared", "-o", self.folder / f"{name}.c"))
        self.run_host("saver.c", "machine.c", *self.flags("--cflags", "--libs"))

    def symbols(self, *options):
        lines = output_of(run("nm", *options, self.folder / "libsaver.so")).splitlines()
        return {line.split()[-1].partition("@")[0] for line in lines}

    def test_it_exports_the_model_and_the_api_alone(self):
        text = "".join((HEADERS / name).read_text(encoding="utf-8") for name in ["api.h", "solver.h"])
        declared = set(re.findall(r"^(?!static)\w.*\b(ddsl_\w+)\(", text, re.MULTILINE))
        self.assertIn("ddsl_panel", declared)
        exported = {name for name in self.symbols("--dynamic", "--defined-only") if name.startswith("ddsl_")}
        self.assertEqual(
            exported, {*declared, "ddsl_saver_model", "ddsl_model_in_library", "ddsl_api_version"}
        )

    def test_it_cannot_print_or_exit(self):
        forbidden = {
            "exit",
            "_exit",
            "abort",
            "raise",
            "sigaction",
            "stdout",
            "stderr",
            "printf",
            "puts",
            "write",
        }
        self.assertEqual(self.symbols("--dynamic", "--undefined-only") & forbidden, set())

    @unittest.skipIf(SANITIZED, "the sanitizers add globals")
    def test_it_has_no_mutable_globals(self):
        table = output_of(run("objdump", "--syms", self.folder / "libsaver.so"))
        writable = re.findall(r" O \.(?:data|bss)\s.* (\S+)$", table, re.MULTILINE)
        self.assertEqual([name for name in writable if not re.match(r"__|completed\.|\.gomp_", name)], [])


if __name__ == "__main__":
    unittest.main()
