"""Options, exit statuses and output files."""

import stat
import unittest

from command_line.workspace import Workspace
from support.solvers import EXAMPLES, GENERATOR, output_of


class Usage(Workspace):
    def test_help_and_version(self):
        self.assertIn("Usage: ddsl-gen", output_of(self.generator("--help")))
        self.assertIn("Usage: ddsl-gen", output_of(self.generator("build", "-h")))
        self.assertRegex(output_of(self.generator("--version")), r"^ddsl-gen \d+\.\d+\.\d+\n$")

    def test_wrong_usage_exits_2(self):
        for words, message in [
            ("", "no model"),
            ("check", "no model"),
            ("chek model.yaml", "unknown command 'chek'"),
            ("check model.yaml prices.yaml", "unexpected 'prices.yaml'"),
            ("run model.yaml solve", "after '--'"),
            ("model.yaml --fast", "unknown option '--fast'"),
            ("model.yaml -x", "unknown option '-x'"),
            ("model.yaml -o", "'-o' needs a value"),
            ("model.yaml -o a.c -o b.c", "one file"),
            ("model.yaml --set y", "NAME=VALUE"),
            ("check model.yaml -o a.c", "does not take -o"),
            ("build model.yaml --standalone", "does not take --standalone"),
            ("build model.yaml -o -", "standard output"),
            ("build model.yaml --shared --mpi", "either --shared or --mpi"),
            ("run model.yaml --shared", "does not take --shared"),
            ("build model.yaml --cached -o a", "either --cached or -o"),
            ("model.yaml --depfile a.d", "needs -o"),
            ("new", "needs a name"),
            ("new a --set y=1", "does not take --set"),
            ("schema model.yaml", "unexpected 'model.yaml'"),
            ("model.yaml --format dot", "does not take --format"),
            ("explain model.yaml --format pdf", "unknown format 'pdf'"),
        ]:
            with self.subTest(words):
                self.assert_fails(self.generator(*words.split()), 2, message)

    def test_a_missing_model_exits_1(self):
        for command in ["generate", "build", "run", "check", "explain"]:
            with self.subTest(command):
                self.assert_fails(self.generator(command, "absent.yaml"), 1, "absent.yaml")

    def test_check_is_silent_on_a_sound_model(self):
        result = self.generator("check", ".")
        self.assertEqual((result.returncode, result.stdout, result.stderr), (0, "", ""))

    def test_only_check_takes_a_stage_without_calibration(self):
        self.write("save.yaml", (EXAMPLES / "aiyagari" / "save.yaml").read_text(encoding="utf-8"))
        output_of(self.generator("check", "save.yaml"))
        self.assert_fails(self.generator("save.yaml"), 1, "error:")

    def test_strict_makes_a_warning_fail(self):
        self.write("prices.yaml", "{beta: 0.96, R: 1.03, y: 1, unused: 3}")
        result = self.generator("model.yaml")
        self.assertIn("ddsl_main", output_of(result))
        self.assertIn("warning:", result.stderr)
        self.assert_fails(self.generator("model.yaml", "--strict"), 1, "unused")

    def test_explain_has_three_formats(self):
        self.assertIn("consume", output_of(self.generator("explain", "model.yaml")))
        self.assertIn("digraph", output_of(self.generator("explain", "model.yaml", "--format", "dot")))
        self.assertIn("\\max", output_of(self.generator("explain", "model.yaml", "--format=latex")))


class Outputs(Workspace):
    def test_a_file_gets_what_standard_output_would(self):
        self.assertEqual(output_of(self.generator("-o", "solver.c", "generate", "model.yaml")), "")
        self.assertEqual(self.read("solver.c"), output_of(self.generator("model.yaml")))

    def test_the_file_names_the_version_that_wrote_it(self):
        version = output_of(self.generator("--version")).strip()
        for flags in [[], ["--standalone"]]:
            self.assertIn(version, output_of(self.generator("model.yaml", *flags)).splitlines()[0])

    def test_bad_input_leaves_the_output_as_it_was(self):
        self.write("model.yaml", self.read("model.yaml").replace("log(c)", "log(c"))
        self.write("old", "precious")
        before = self.names()
        for command in ["generate", "build", "explain"]:
            with self.subTest(command):
                self.assert_fails(self.generator(command, "model.yaml", "-o", "old"), 1, "model.yaml:19:")
                self.assertEqual((self.read("old"), self.names()), ("precious", before))

    def test_a_failed_compiler_leaves_the_output_as_it_was(self):
        self.write("solver", "precious")
        before = self.names()
        for env, message in [
            ({"CC": "no-such-compiler"}, "set CC"),
            ({"CC": "false"}, "does not work as a C compiler"),
            ({"CFLAGS": "--no-such-flag"}, "the C compiler failed"),
            ({"LDFLAGS": "-lno-such-library"}, "the C compiler failed"),
        ]:
            with self.subTest(env):
                self.assert_fails(self.generator("build", "model.yaml", **env), 1, message)
                self.assertEqual((self.read("solver"), self.names()), ("precious", before))

    def test_the_models_own_files_are_never_overwritten(self):
        for name in ["model.yaml", "prices.yaml"]:
            before = self.read(name)
            self.assert_fails(self.generator("model.yaml", "-o", f"./{name}"), 1, "own files")
            self.assertEqual(self.read(name), before)

    def test_an_unwritable_output_is_an_error(self):
        self.assert_fails(self.generator("model.yaml", "-o", "absent/solver.c"), 1, "'absent/solver.c'")
        self.assert_fails(self.generator("model.yaml", "-o", "."), 1, "directory")

    def test_a_write_that_is_cut_short_leaves_the_output_as_it_was(self):
        self.write("solver.c", "precious")
        before = self.names()
        limited = ("sh", "-c", 'trap "" XFSZ; ulimit -f 1; exec "$@"', "sh", GENERATOR)
        self.assert_fails(self.command(*limited, "model.yaml", "-o", "solver.c"), 1, "cannot write")
        self.assertEqual((self.read("solver.c"), self.names()), ("precious", before))

    def test_links_and_permissions_survive(self):
        self.write("real.c", "old")
        (self.folder / "real.c").chmod(0o640)
        (self.folder / "link.c").symlink_to("real.c")
        output_of(self.generator("model.yaml", "-o", "link.c"))
        self.assertIn("ddsl_main", self.read("real.c"))
        self.assertEqual(stat.S_IMODE((self.folder / "real.c").stat().st_mode), 0o640)

    def test_the_same_model_gives_the_same_bytes(self):
        for example in sorted(EXAMPLES.glob("*/model.yaml")):
            with self.subTest(example.parent.name):
                first, second = (output_of(self.generator(example)) for _ in range(2))
                self.assertEqual(first, second)


if __name__ == "__main__":
    unittest.main()
