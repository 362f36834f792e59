"""From a model to an executable: `build`, pkg-config, and an installation."""

import os
import shlex
import unittest
from pathlib import Path

from command_line.workspace import EVAL, Workspace
from support.solvers import GENERATOR, NO_WARNINGS, output_of


class Build(Workspace):
    def test_the_default_output_is_solver(self):
        result = self.generator("build", "model.yaml")
        self.assertEqual((output_of(result), result.stderr), ("", ""))
        self.assert_solver_works()

    def test_later_values_win(self):
        self.write("more.yaml", "y: 0.5")
        output_of(self.generator("build", "model.yaml", "--calibration", "more.yaml"))
        self.assert_solver_works(income=0.5)
        output_of(self.generator("build", "model.yaml", "--set", "y=0.25", "--calibration", "more.yaml"))
        self.assert_solver_works(income=0.25)

    def test_no_shell_reads_paths_or_flags(self):
        name = "-a 'b' $(touch c);%s"
        before = self.names()
        output_of(self.generator("build", "model.yaml", "-o", name, CFLAGS="-DUNUSED='$(touch d) `touch e`'"))
        self.assertEqual(self.names(), sorted([*before, name]))
        self.assert_consumes(self.command(f"./{name}", *EVAL))

    def test_the_generator_works_through_a_link_on_the_path(self):
        (self.folder / "linked").symlink_to(GENERATOR)
        output_of(self.command("linked", "build", ".", PATH=f"{self.folder}:{os.environ['PATH']}"))
        self.assert_solver_works()

    def assert_pkg_config_works(self, generator: Path, pc_folder: Path) -> None:
        output_of(self.command(generator, "model.yaml", "-o", "solver.c"))
        flags = output_of(
            self.command("pkg-config", "--cflags", "--libs", "ddsl", PKG_CONFIG_PATH=str(pc_folder))
        )
        compiler = os.environ.get("CC", "cc")
        output_of(
            self.command(compiler, "-O2", *NO_WARNINGS, "solver.c", *shlex.split(flags), "-o", "solver")
        )
        self.assert_solver_works()

    def test_pkg_config_in_the_build_tree(self):
        self.assert_pkg_config_works(GENERATOR, GENERATOR.parent)

    def test_an_installation_works_wherever_it_is_moved(self):
        first = self.folder.parent / "first"
        output_of(
            self.command(os.environ.get("CMAKE", "cmake"), "--install", GENERATOR.parent, "--prefix", first)
        )
        prefix = first.rename(self.folder.parent / "moved")
        generator = prefix / "bin" / "ddsl-gen"
        self.assert_pkg_config_works(generator, next(prefix.rglob("ddsl.pc")).parent)

        result = self.command(generator, "build", "model.yaml", "--set", "y=0.5", "--verbose")
        self.assertIn(str(prefix), result.stderr)
        self.assert_solver_works(income=0.5)

        next(prefix.rglob("libddsl.a")).unlink()
        self.assert_fails(self.command(generator, "build", "model.yaml"), 1, "runtime library")


if __name__ == "__main__":
    unittest.main()
