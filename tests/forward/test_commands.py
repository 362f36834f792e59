"""A solver's command line, and `eval`."""

import json
import math
import subprocess
import unittest

from forward.solved import SolverTest, solver_of
from support.solvers import output_of, table

PICK = "=pick, <i>one/../é"


class Usage(SolverTest):
    def test_wrong_usage_has_status_2(self):
        for words, message in {
            "slove": "unknown command",
            "--fast": "unknown option",
            "eval": "needs a CSV file",
            "solve extra": "unexpected argument",
            "--threads 0": "whole number",
            "simulate --agents -1": "whole number",
            "simulate --agents 1.5": "whole number",
            "--set beta": "NAME=VALUE",
            "--repeat": "needs N",
            "distribution --seed 1": "does not apply",
            "--format csv": "needs --out",
        }.items():
            with self.subTest(words):
                self.assert_refused(solver_of("saver").run(*words.split()), 2, message)

    def test_help_lists_the_commands(self):
        self.assertIn("distribution", solver_of("saver").output("simulate", "--help"))

    def test_the_summary_as_json(self):
        summary = json.loads(solver_of("saver").output("--json", "--repeat=2", "--set=T=4"))
        self.assertEqual((summary["iterations"], summary["converged"]), (4, True))
        self.assertGreater(summary["solve_seconds"], 0)

    def test_a_distribution_is_timed_apart_and_stored_once(self):
        words = ["distribution", "--json", "--repeat=2", f"--out={self.out}"]
        self.assertGreater(json.loads(solver_of("saver").output(*words))["distribution_seconds"], 0)
        stored = [path.read_text(encoding="utf-8") for path in self.out.glob("moments*")]
        self.assertEqual(stored, [solver_of("saver").output("distribution")])

    def test_no_convergence_has_status_3(self):
        result = solver_of("aiyagari").run("--json", "--set", "max_iter=2")
        self.assertEqual((result.returncode, json.loads(result.stdout)["converged"]), (3, False))

    def test_results_that_cannot_be_printed_are_an_error(self):
        (self.scratch / "file").touch()
        with (self.scratch / "file").open() as read_only:
            result = subprocess.run(
                [solver_of("saver").path], stdout=read_only, stderr=subprocess.PIPE, check=False
            )
        self.assertEqual(result.returncode, 1)
        self.assertIn(b"cannot write", result.stderr)


class Eval(SolverTest):
    def run_on(self, name, text, encoding="utf-8"):
        (self.scratch / "points.csv").write_bytes(text.encode(encoding))
        return solver_of(name).run("eval", self.scratch / "points.csv")

    def test_a_spreadsheet_gives_what_a_clean_file_gives(self):
        clean = output_of(self.run_on("saver", "period,stage,m\n5,consume,1.5\n"))
        self.assertAlmostEqual(float(table(clean)[0]["V"]), math.log(1.5), places=12)
        saved = 'My points;;\r\n\r\n Stage ;"PERIOD";M\r\nconsume;5;1,5\r\n;;\r\n'
        self.assertEqual(output_of(self.run_on("saver", saved, "utf-16")), clean)

    def test_faults_are_located(self):
        for text, message in {
            "period,stage,x\n0,consume,1\n": ":1:14: warning: the column 'x' is left out",
            "period,stage,m,M\n": ":1:16: error: the column 'm' is repeated",
            "period,stage,m\n6,consume,1\n": ":2:1: error: there is no period 6",
            "period,stage,m\n0,eat,1\n": ":2:3: error: unknown stage 'eat'",
            "period,stage,m\n0,consume,\n": ":2:11: error: stage 'consume' needs a value for its state 'm'",
        }.items():
            with self.subTest(text):
                self.assert_refused(self.run_on("saver", text), 1, "points.csv" + message)

    def test_an_infeasible_point_is_reported(self):
        result = self.run_on("saver", "period,stage,m\n0,consume,-0.1\n0,consume,0\n")
        outside, edge = table(output_of(result))
        self.assertEqual((outside["V"], outside["c"], edge["V"]), ("", "", "-inf"))
        self.assertRegex(result.stderr, r":2:1: warning: .*infeasible.*\n.*:3:1: warning: .*infeasible")

    def test_an_infinite_value_has_status_3(self):
        result = self.run_on("pole", "period,stage,x\n0,look,0.5\n0,look,0\n")
        self.assert_refused(result, 3, "points.csv:3:1: error: V is +inf")

    def test_extrapolation_gets_one_warning_for_each_variable(self):
        result = self.run_on("drift", "period,stage,a\n0,save,2\n0,save,3\n0,save,4\n")
        self.assertEqual(len(table(output_of(result))), 3)
        self.assertRegex(result.stderr, r"^.*:3:1: warning: a = 3 .* extrapolated; raise a_max\n$")

    def test_extrapolation_beyond_a_chain_names_no_setting(self):
        result = self.run_on("tide", "period,stage,z\n0,float,-9\n")
        self.assertRegex(result.stderr, r"^.*:2:1: warning: z = -9 lies below .* extrapolated\n$")

    def test_a_finite_state_takes_members_only(self):
        text = "period,stage,age,kind\n0,live,3,1\n9,live,3.0000000001,1\n0,live,3.5,1\n"
        exact, near, between = table(output_of(self.run_on("lives", text)))
        self.assertEqual((near["V"], near["period"], between["V"]), (exact["V"], "9", ""))
        self.assertAlmostEqual(float(exact["p_die"]), 0.4, places=14)

    def test_labels_and_names_stay_text(self):
        (row,) = solver_of("careers").eval([{"period": 1, "stage": PICK, "home": "town"}])
        self.assertEqual((row["stage"], row["home"], row["μ"]), ("'" + PICK, "town", "town"))
        self.assertAlmostEqual(float(row["p_farm"]), 1 / (1 + math.exp(4)), places=7)
        (again,) = solver_of("careers").eval([{name: row[name] for name in ("period", "stage", "home")}])
        self.assertEqual(again, row)


if __name__ == "__main__":
    unittest.main()
