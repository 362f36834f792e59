"""Follows the README in a clone, and uses its installation and Debian package once the clone is gone."""

import os
import shutil
import sys
import tempfile
import unittest
from pathlib import Path

from command_line.workspace import Workspace
from support.pages import follow
from support.solvers import ROOT, output_of, run, table

SCRATCH = tempfile.TemporaryDirectory()
HOME = Path(SCRATCH.name)
INSTALLED, UNPACKED = HOME / "installed", HOME / "unpacked" / "usr"

PROJECT = """cmake_minimum_required(VERSION 3.20)
project(paper C)
find_package(ddsl 0.1 REQUIRED)
ddsl_add_solver(solver "the model/model.yaml" OPTIONS --strict)
"""


def search_paths(prefix: Path) -> dict[str, str]:
    return {
        "PATH": f"{prefix / 'bin'}:{os.environ['PATH']}",
        "PKG_CONFIG_PATH": str(prefix / "lib" / "pkgconfig"),
        "CMAKE_PREFIX_PATH": str(prefix),
        "PYTHONPATH": str(prefix / "lib" / "python3" / "dist-packages"),
        "XDG_CACHE_HOME": str(HOME),
        "DDSL_GEN": "",
        "MAKEFLAGS": "",
    }


def clone_of_working_tree() -> Path:
    """Through a repository of its own, so that it needs no .git and has what is not committed yet."""
    origin, clone = HOME / "origin.git", HOME / "clone"
    output_of(run("git", "init", "--bare", origin))
    git = ["git", f"--git-dir={origin}", f"--work-tree={ROOT}", "-c", "user.name=test", "-c", "user.email="]
    output_of(run(*git, "add", "--all"))
    output_of(run(*git, "commit", "--no-gpg-sign", "--no-verify", "--message=All files"))
    output_of(run("git", "clone", origin.as_uri(), clone))
    return clone


def setUpModule():
    if "DDSL_SANITIZED" in os.environ:
        raise unittest.SkipTest("the clone makes its own build, which is not instrumented")
    clone = clone_of_working_tree()
    # The tests are running already, and this prefix needs no root.
    page = (
        (clone / "README.md").read_text(encoding="utf-8").replace("\nmake test", "\n#").replace("sudo ", "")
    )
    build = {"PREFIX": str(INSTALLED), "BUILD": "build", "CMAKE_FLAGS": ""}
    env = {**search_paths(INSTALLED), **build}
    if follow(page, clone, env) < 2:
        raise AssertionError("the README has lost its commands")
    if (clone / "build" / "tests").exists():
        raise AssertionError("`make demo` built the tests")
    output_of(run("make", "package", cwd=clone, env=env))
    (package,) = clone.glob("build/ddsl-gen_*.deb")
    output_of(run("dpkg-deb", "--extract", package.rename(HOME / "package.deb"), UNPACKED.parent))
    shutil.rmtree(clone)


def tearDownModule():
    SCRATCH.cleanup()


class Installations(Workspace):
    def shell(self, line, prefix=UNPACKED):
        return output_of(self.command("sh", "-ec", line, **search_paths(prefix)))

    def test_each_has_every_part_and_works_with_pkg_config(self):
        for income, prefix in enumerate([INSTALLED, UNPACKED]):
            with self.subTest(prefix.name):
                for part in ["man/man1/ddsl-gen.1", "doc/ddsl/docs/tutorial.md", "ddsl/ddsl.schema.json"]:
                    self.assertTrue((prefix / "share" / part).is_file(), part)
                self.shell(f"ddsl-gen check {prefix}/share/doc/ddsl/examples/housing", prefix)
                self.shell(f"ddsl-gen model.yaml --set y={income} -o solver.c", prefix)
                self.shell("cc -O2 solver.c $(pkg-config --cflags --libs ddsl) -o solver", prefix)
                self.assert_solver_works(income)

    def test_the_package_names_what_it_needs(self):
        needs = output_of(run("dpkg-deb", "--field", HOME / "package.deb", "Depends"))
        for name in ["libyaml", "libutf8proc", "libc6-dev"]:
            self.assertIn(name, needs)

    def test_the_packages_python_module_finds_its_generator(self):
        self.write("use.py", "import ddsl\nprint(ddsl.load('.').evaluate(m=2).to_csv())")
        self.assert_consumes(self.command(sys.executable, "use.py", **search_paths(UNPACKED)))

    def test_cmake_rebuilds_when_any_file_of_the_model_changes(self):
        (self.folder / "the model").mkdir()
        (self.folder / "model.yaml").rename(self.folder / "the model" / "model.yaml")
        self.write("the model/prices.yaml", "beta: 0.96\nR: 1.03\ny: !include ../income.yaml\n")
        self.write("income.yaml", "1")
        self.write("CMakeLists.txt", PROJECT)
        self.shell("cmake -B out")
        for name, text, income in [
            ("unrelated.txt", "", 1),
            ("income.yaml", "0.5", 0.5),
            ("the model/prices.yaml", "{beta: 0.96, R: 1.03, y: 0.25}", 0.25),
        ]:
            with self.subTest(name):
                self.write(name, text)
                self.assertIn("Generating solver", self.shell("cmake --build out && cp out/solver ."))
                self.assert_solver_works(income)
                self.assertNotIn("Generating solver", self.shell("cmake --build out"))
        self.write("the model/settings.yaml", "a_spacing: even")
        self.assertIn("Generating solver", self.shell("cmake --build out"))

    def test_the_example_project_embeds_its_model(self):
        self.shell(
            f"cmake -S {UNPACKED}/share/doc/ddsl/examples/retirement -B out && cmake --build out -t embed"
        )
        years = [int(row["years_of_work"]) for row in table(self.shell("out/embed"))]
        # Work that costs nothing goes on for all 20 periods.
        self.assertEqual((years[0], years), (20, sorted(years, reverse=True)))
        self.assertLess(years[-1], 20)


if __name__ == "__main__":
    unittest.main()
