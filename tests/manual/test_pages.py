"""The manual's commands work and print what it shows, and it names all that the programs take."""

import os
import re
import sys
import tempfile
import unittest
from pathlib import Path

from support.pages import check_output, follow
from support.solvers import EXAMPLES, GENERATOR, ROOT, output_of, run

DOCS = ROOT / "docs"
SANITIZED = "DDSL_SANITIZED" in os.environ


def read(path):
    return path.read_text(encoding="utf-8")


class Pages(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)
        (self.folder / "examples").symlink_to(EXAMPLES)
        self.env = {
            "PATH": f"{GENERATOR.parent}:{Path(sys.executable).parent}:{os.environ['PATH']}",
            "PKG_CONFIG_PATH": str(GENERATOR.parent),
            "PYTHONPATH": str(ROOT / "runtime" / "python"),
            "XDG_CACHE_HOME": scratch.name,
        }

    def test_the_tutorial(self):
        self.assertGreater(follow(read(DOCS / "tutorial.md"), self.folder, self.env), 5)

    @unittest.skipIf(SANITIZED, "a plain program cannot load an instrumented library")
    def test_the_pages_on_the_apis(self):
        for name in ["c-api.md", "python.md"]:
            page = read(DOCS / name).replace(
                "\npip install", "\n#"
            )  # which test_python does without a network
            self.assertGreater(follow(page, self.folder, self.env), 0)

    def test_a_wrong_number_on_a_page_is_noticed(self):
        check_output("c,1.23\n...\nlast...", "c,1.2345\nother\nlast line")
        for shown in ["c,1.25", "d,1.23", "c", "other\nc,1.23"]:
            self.assertRaises(AssertionError, check_output, shown, "c,1.2345\nother")

    def test_every_command_and_option_is_described(self):
        generator = output_of(run(GENERATOR, "--help"))
        output_of(run(GENERATOR, "new", "first", cwd=self.folder))
        solver = output_of(run(GENERATOR, "run", "first", "--", "--help", cwd=self.folder, env=self.env))
        man = run("groff", "-man", "-Tascii", "-P-cbou", "-rHY=0", "-ww", DOCS / "ddsl-gen.1")
        self.assertEqual(man.stderr, "")
        options, commands = r"--[a-z][a-z-]+", r"(?m)^  ([a-z]+) "
        for pattern, text, pages in [
            (options, generator, [man.stdout, read(DOCS / "commands.md")]),
            (commands, generator.split("\nPasses")[0] + solver, [man.stdout, read(DOCS / "commands.md")]),
            (options, solver, [read(DOCS / "commands.md")]),
        ]:
            names = re.findall(pattern, text)
            self.assertGreater(len(names), 5)
            self.assertEqual([name for name in names for page in pages if name not in page], [])

    def test_links_lead_somewhere_and_the_readme_lists_every_page(self):
        for page in [ROOT / "README.md", *DOCS.glob("*.md")]:
            prose = re.sub(r"(?s)```.*?```|`.*?`", "", read(page))
            for target in re.findall(r"\]\((?!http)([^)#]+)", prose):
                self.assertTrue((page.parent / target).exists(), f"{page.name} links to {target}")
            self.assertTrue(
                page.parent == ROOT or f"(docs/{page.name})" in read(ROOT / "README.md"), page.name
            )


if __name__ == "__main__":
    unittest.main()
