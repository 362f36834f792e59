"""`--out`: what numpy and pandas read, and what a failure leaves behind."""

import resource
import shutil
import signal
import subprocess
import time
import unittest
from pathlib import Path

import numpy as np
import pandas as pd

from forward.solved import SolverTest, manifest_of, solver_of
from support.solvers import build


class Formats(SolverTest):
    def store(self, name, *arguments):
        solver_of(name).output(*arguments, "--out", self.out)
        return {
            (entry["kind"], entry.get("stage"), entry.get("quantity")): entry
            for entry in manifest_of(self.out)["files"]
        }

    def test_arrays_hold_what_eval_prints(self):
        entry = self.store("housing", "solve", "--set", "n_b=100")["solution", "owner_cons", "c"]
        policy = np.load(self.out / entry["path"])
        grids = {axis["name"]: np.load(self.out / axis["grid"]) for axis in entry["axes"][1:]}
        self.assertEqual(policy.shape, (12, *map(len, grids.values())))
        node = [len(grid) // 2 for grid in grids.values()]
        states = {name: grid[i] for (name, grid), i in zip(grids.items(), node, strict=True)}
        (row,) = solver_of("housing").eval(
            [{"period": 3, "stage": "owner_cons", **states}], "--set", "n_b=100"
        )
        self.assertEqual(policy[3][tuple(node)], float(row["c"]))

    def test_the_manifest_has_the_calibration(self):
        self.store("saver", "solve", "--set", "beta=0.9")
        manifest = manifest_of(self.out)
        self.assertEqual((manifest["format_version"], manifest["set"]), (1, ["beta=0.9"]))
        self.assertLessEqual({"beta": 0.9, "R": 1.03, "n_a": 200}.items(), manifest["calibration"].items())
        self.assertRegex(manifest["model_hash"], "^[0-9a-f]+$")

    def test_csv_and_npy_agree(self):
        for command, kind, quantity in (("solve", "solution", "V"), ("distribution", "distribution", "mass")):
            array = np.load(self.out / self.store("saver", command)[kind, "consume", quantity]["path"])
            path = self.store("saver", command, "--format", "csv")[kind, "consume", None]["path"]
            frame = pd.read_csv(self.out / path, float_precision="round_trip")
            np.testing.assert_array_equal(frame[quantity], array.ravel())

    def test_a_policy_only_solve_stores_no_values(self):
        files = self.store("aiyagari", "solve", "--policy-only")
        self.assertIn(("solution", "save", "c"), files)
        self.assertNotIn(("solution", "save", "V"), files)

    def test_labels_and_odd_names(self):
        stage = "=pick, <i>one/../é"
        entry = self.store("careers", "simulate", "--agents", "50")["panel", stage, None]
        panel = pd.DataFrame(np.load(self.out / entry["path"]))
        path = self.store("careers", "simulate", "--agents", "50", "--format", "csv")["panel", stage, None][
            "path"
        ]
        frame = pd.read_csv(self.out / path)
        self.assertEqual([entry["labels"]["μ"][int(code)] for code in panel["μ"]], list(frame["μ"]))
        self.assertEqual(list(frame.columns), entry["columns"])
        self.assertEqual(list(panel.agent), [agent for agent in range(50) for _ in range(2)])
        self.assertTrue(all(path.is_file() for path in self.out.iterdir()))


class Safety(SolverTest):
    def setUp(self):
        super().setUp()
        self.solver = solver_of("saver")
        self.solver.output("simulate", "--agents", "10", "--out", self.out)
        (self.out / "notes.txt").write_text("mine")
        self.before = self.contents()

    def contents(self):
        return {path.name: path.is_dir() or path.read_bytes() for path in self.out.iterdir()}

    def assert_all_files_are_listed(self):
        listed = {entry["path"] for entry in manifest_of(self.out)["files"]}
        self.assertEqual(set(self.contents()), {*listed, "manifest.json", "notes.txt"})

    def test_commands_with_one_calibration_share_a_folder(self):
        self.solver.output("solve", "--out", self.out)
        self.solver.output("solve", "--out", self.out)
        self.assertEqual(self.contents()["panel.consume.npy"], self.before["panel.consume.npy"])
        self.assert_all_files_are_listed()

    def test_a_new_calibration_replaces_only_our_files(self):
        self.solver.output("solve", "--set", "beta=0.9", "--out", self.out)
        self.assertNotIn("panel.consume.npy", self.contents())
        self.assert_all_files_are_listed()

    def test_results_of_the_first_release_stay(self):
        here = Path(__file__).parent
        folder = shutil.copytree(here / "stored", self.out / "old")
        solver = build(here.parent / "command_line" / "saver", self.out / "solver")
        result = solver.run("simulate", "--set", "T=2", "--set", "n_a=5", "--out", folder)
        self.assertIn("another release", result.stderr)
        name = "solution.consume.csv"
        self.assertIn(name, [entry["path"] for entry in manifest_of(folder)["files"]])
        self.assertEqual((folder / name).read_bytes(), (here / "stored" / name).read_bytes())

    def test_files_of_others_are_never_replaced(self):
        for name in ("solution.consume.c.npy", "manifest.json"):
            (self.out / name).write_text("mine")
            before = self.contents()
            self.assert_refused(self.solver.run("solve", "--out", self.out), 1, f"{name}' is in the way")
            self.assertEqual(self.contents(), before)

    def test_a_full_disk_leaves_earlier_results(self):
        (self.out / "report.html").write_text("earlier")
        self.before = self.contents()
        for words in (["simulate"], ["solve"], ["distribution", "--format", "csv"], ["report"]):
            result = subprocess.run(
                [self.solver.path, *words, "--out", self.out / ("report.html" if "report" in words else "")],
                preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000)),
                capture_output=True,
                text=True,
                check=False,
            )
            self.assert_refused(result, 1, "File too large")
            self.assertEqual(self.contents(), self.before)

    def test_an_interrupt_leaves_earlier_results(self):
        command = [str(self.solver.path), "simulate", "--agents=1e7", "--format=csv", f"--out={self.out}"]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as running:
            while running.poll() is None and not list(self.out.glob(".*/*.csv")):
                time.sleep(0.01)
            running.terminate()
        self.assertEqual(running.returncode, -signal.SIGTERM)
        self.assertEqual(self.contents(), self.before)


if __name__ == "__main__":
    unittest.main()
