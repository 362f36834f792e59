"""`solver sweep` on threads: its rows, its tables and resuming."""

import re
import shutil
import signal
import unittest
from pathlib import Path

from support.solvers import (
    describe,
    output_of,
    run,
    table,
)
from sweep.sweeps import MIXED, SLOW, SweepTest, contents, incomes, recorded_rows, solver


class Rows(SweepTest):
    def test_moments_have_the_closed_form(self):
        result = self.sweep("y,beta\n0.5,0.9\n2,\n", "--set", "beta=0.8", "--set", "R=1.5")
        self.assertEqual(
            output_of(result), "row,y,beta,status,iterations,message\n1,0.5,0.9,ok,2,\n2,2,,ok,2,\n"
        )
        self.assertEqual((self.out / "rows.csv").read_text(encoding="utf-8"), result.stdout)
        first = [row for row in table(self.moments()) if (row["period"], row["variable"]) == ("0", "c")]
        for row, (y, beta) in zip(first, [(0.5, 0.9), (2, 0.8)], strict=True):
            self.assertAlmostEqual(float(row["mean"]), (4.5 + y + y / 1.5) / (1 + beta), places=9)

    def test_a_row_is_what_its_own_command_prints(self):
        options = ["--agents=50", "--seed=3", "--periods=2"]
        output_of(self.sweep('y,T,a_spacing\n"[1, 0.5, 2]",3,even\n', *options))
        alone = solver().output(
            "simulate", *options, "--set=y=[1,0.5,2]", "--set=T=3", "--set=a_spacing=even"
        )
        self.assertEqual(re.sub(r"(?m)^\w+,", "", self.moments()), alone)

    def test_a_failed_row_is_recorded_and_the_others_go_on(self):
        result = self.sweep(MIXED)
        self.assertEqual(result.returncode, 3, describe(result))
        self.assertRegex(result.stderr, "3 of 6 rows failed.* row 2:\nerror: cannot set y")
        failed = {row["id"]: row["message"] for row in table(result.stdout) if row["status"] == "failed"}
        self.assertEqual(list(failed), ["b", "c", "e"])
        self.assertIn("'abc'", failed["b"])
        self.assertIn("converge", failed["c"])
        self.assertEqual({row["row"] for row in table(self.moments())}, {"1", "4", "6"})

    def test_neither_threads_nor_order_change_a_row(self):
        rows = [f"{1 + i / 50},{'inf' if i % 3 else 4}\n" for i in range(24)]
        for name, order, threads in [("one", rows, 1), ("four", rows, 4), ("reversed", rows[::-1], 2)]:
            output_of(self.sweep("y,T\n" + "".join(order), f"--threads={threads}", out=self.folder / name))
        self.assertEqual(contents(self.folder / "one"), contents(self.folder / "four"))
        backward = [
            {**row, "row": str(25 - int(row["row"]))} for row in table(self.moments(self.folder / "reversed"))
        ]
        backward.sort(key=lambda row: int(row["row"]))
        self.assertEqual(backward, table(self.moments(self.folder / "one")))


class Tables(SweepTest):
    def test_a_spreadsheet_gives_what_a_clean_file_gives(self):
        for clean, saved in [
            (
                "y,beta\n0.5,0.9\n2,0.95\n",
                'Runs\r\n\r\n;"Y "; beta;\r\n0;0,5;0,90\r\n;;\r\n1;2;0,95'.encode("utf-16"),
            ),
            ("y\n0.5\n1.025\n", "\ufeffy\r\n0.5\r\n\r\n1.025"),
            ("y\n0.5\n2\n", "y\n0,5\n2\n"),
        ]:
            with self.subTest(clean):
                expected = output_of(self.sweep(clean, "--restart"))
                self.assertEqual(output_of(self.sweep(saved, "--restart")), expected)

    def test_a_doubtful_cell_fails_its_row(self):
        rows = table(self.sweep("y;beta\nNA;1\n1.000;1\n1;1\n").stdout)
        self.assertEqual([row["status"] for row in rows], ["failed", "failed", "ok"])
        self.assertIn("table.csv:2:1: error: 'NA' is no value", rows[0]["message"])
        self.assertIn("decimals or thousands", rows[1]["message"])

    def test_a_faulty_header_stops_before_any_work(self):
        for text, message in {
            "y,bta\n1,1\n": "table.csv:1:3: error: the model has no parameter or setting 'bta'; did you mean",
            "y,Y\n1,1\n": "'y' is repeated",
            "y,,beta\n1,2,1\n": "no name",
            "y\n": "no rows",
            "1,2\n": "no header",
        }.items():
            with self.subTest(text):
                self.assert_refused(self.sweep(text), 1, message)
                self.assertFalse(self.out.exists())

    def test_wrong_usage(self):
        self.assert_refused(solver().run("sweep", self.table), 2, "--out")
        self.assert_refused(self.sweep("y\n1\n", "--seed=1"), 2, "--agents")


class Resuming(SweepTest):
    def test_a_killed_sweep_loses_no_finished_row(self):
        process = self.start_long_sweep(solver().path)
        process.kill()
        process.wait()
        (before,) = recorded_rows(self.out)
        self.assertFalse((self.out / "rows.csv").exists())
        # As if the power had failed within a write.
        journal = self.out / "journal" / "0"
        journal.write_bytes(journal.read_bytes()[:-1])
        text = incomes(len(before) + 10)
        result = self.sweep(text, *SLOW)
        self.assertIn(f"{len(before) - 1} of {len(before) + 10} rows were finished earlier", result.stderr)
        self.assertEqual(output_of(result), output_of(self.sweep(text, *SLOW, out=self.folder / "whole")))
        self.assertEqual(contents(self.out), contents(self.folder / "whole"))

    def test_only_changed_new_and_damaged_rows_are_solved_again(self):
        output_of(self.sweep("y\n1\n2\n3\n4\n"))
        journal = self.out / "journal" / "0"
        journal.write_bytes(journal.read_bytes().replace(b"\n1,0,consume,m,1", b"\n1,0,consume,m,2"))
        edited = "y\n1\n2.5\n3\n4\n5\n"
        self.assertIn("2 of 5 rows were finished", self.sweep(edited).stderr)
        output_of(self.sweep(edited, out=self.folder / "whole"))
        self.assertEqual(contents(self.out), contents(self.folder / "whole"))

    def test_failed_rows_wait_for_retry(self):
        first = self.sweep(MIXED)
        for options, note in [([], "6 of 6 rows were"), (["--retry"], "3 of 6 rows were")]:
            again = self.sweep(MIXED, *options)
            self.assertEqual((again.returncode, again.stdout), (3, first.stdout))
            self.assertIn(note, again.stderr)

    def test_another_sweeps_work_is_kept_until_restart(self):
        output_of(self.sweep("y\n1\n"))
        before = contents(self.out)
        for option in ["--set=beta=0.5", "--agents=10"]:
            self.assert_refused(self.sweep("y\n1\n", option), 1, "--restart")
        self.assertEqual(contents(self.out), before)
        self.assertEqual(self.sweep("y\n1\n", "--set=beta=0.5", "--restart").stderr, "")
        self.assertNotEqual(contents(self.out)["moments.csv"], before["moments.csv"])

    def test_a_sweep_of_the_first_release_goes_on(self):
        shutil.copytree(Path(__file__).parent / "stored", self.out)
        before = self.moments()
        self.assert_refused(self.sweep("y\n1\n2\n", "--set=T=3"), 1, "--restart")
        result = self.sweep("y\n1\n2\n", "--set=T=2")
        self.assertEqual([row["status"] for row in table(result.stdout)], ["ok", "ok"])
        self.assertIn("another release", result.stderr)
        self.assertIn("1 of 2 rows were finished earlier", result.stderr)
        self.assertTrue(self.moments().startswith(before))

    def test_a_users_file_is_never_replaced(self):
        self.out.mkdir()
        (self.out / "rows.csv").write_bytes(b"precious")
        self.assert_refused(self.sweep("y\n1\n", "--restart"), 1, "in the way")
        self.assertEqual(contents(self.out), {"rows.csv": b"precious"})

    def test_two_sweeps_do_not_share_a_folder(self):
        process = self.start_long_sweep(solver().path)
        process.send_signal(signal.SIGSTOP)
        self.addCleanup(process.kill)
        self.assert_refused(self.sweep(incomes(1), *SLOW), 1, "another sweep is running")

    def test_a_full_disk_stops_the_sweep_and_it_resumes(self):
        text = incomes(100)
        limited = ("sh", "-c", 'trap "" XFSZ; ulimit -f 8; exec "$@"', "sh", solver().path)
        self.assert_refused(run(*limited, *self.words(text, None, [])), 1, "cannot write")
        result = self.sweep(text)
        self.assertIn("finished earlier", result.stderr)
        self.assertEqual(len(table(output_of(result))), 100)


if __name__ == "__main__":
    unittest.main()
