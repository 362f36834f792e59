"""The Python module, as pip installs it."""

import copy
import gc
import importlib
import io
import os
import pickle
import shutil
import sys
import tempfile
import unittest
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose, assert_array_equal

from support.solvers import EXAMPLES, GENERATOR, NO_WARNINGS, ROOT, build, output_of, run, table

HERE = Path(__file__).parent
SAVER = HERE.parent / "command_line" / "saver"
SCRATCH = tempfile.TemporaryDirectory()
SITE = Path(SCRATCH.name) / "site"
ddsl: Any = None


def setUpModule():
    global ddsl  # noqa: PLW0603
    if "DDSL_SANITIZED" in os.environ:
        raise unittest.SkipTest("Python cannot load an instrumented library; test_c_api covers the same C")
    source = shutil.copytree(ROOT / "runtime" / "python", Path(SCRATCH.name) / "source")
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check"]
    output_of(run(sys.executable, "-m", "pip", "install", *offline, "--target", SITE, source))
    os.environ.update(XDG_CACHE_HOME=SCRATCH.name, DDSL_GEN=str(GENERATOR))
    sys.path.insert(0, str(SITE))
    ddsl = importlib.import_module("ddsl")


def tearDownModule():
    SCRATCH.cleanup()


def consumes(m, y=1.0):
    return np.minimum(m, (np.asarray(m) + y / 1.03) / 1.96)


class Package(unittest.TestCase):
    def test_it_is_typed_and_has_the_generators_version(self):
        version = output_of(run(GENERATOR, "--version")).split()[1]
        self.assertTrue((SITE / "ddsl" / "py.typed").exists())
        self.assertTrue((SITE / f"ddsl-{version}.dist-info").exists())

    def test_its_structs_are_those_of_the_headers(self):
        module = importlib.import_module("ddsl._library")
        lines = ["#include <ddsl/api.h>", f'_Static_assert(DDSL_API_VERSION == {module.API_VERSION}, "");']
        for name, struct in {
            "ddsl_options": module.Options,
            "ddsl_outcome": module.RawOutcome,
            "ddsl_check_result": module.CheckResult,
            "ddsl_array": module.Array,
            "ddsl_named_value": module.NamedValue,
            "ddsl_frame_column": module.Column,
            "ddsl_frame": module.Frame,
            "ddsl_population": module.Population,
        }.items():
            offsets = {member: getattr(struct, member).offset for member, _ in struct._fields_}
            lines += [f'_Static_assert(offsetof({name}, {m}) == {at}, "");' for m, at in offsets.items()]
            # An initialiser that lacks a member is a warning, also where the member hides in padding.
            values = ["{0}" if member == "array" else "0" for member in offsets]
            lines.append(f"{name} some_{name} = {{{', '.join(values)}}};")
        source = Path(SCRATCH.name) / "layout.c"
        source.write_text("\n".join(lines), encoding="utf-8")
        output_of(run("clang", *NO_WARNINGS, "-fsyntax-only", f"-I{ROOT}/runtime/include", source))

    def test_the_estimation_example_finds_the_truth(self):
        script = EXAMPLES / "labour" / "estimate.py"
        found = table(output_of(run(sys.executable, script, env={"PYTHONPATH": str(SITE)})))
        self.assertEqual([row["parameter"] for row in found], ["beta", "chi"])
        # A twentieth of the way from the start leaves room for the sampling error of 100,000 households.
        for row in found:
            truth, start, estimate = (float(row[key]) for key in ["truth", "start", "estimate"])
            self.assertLess(abs(estimate - truth), abs(start - truth) / 20)


class Check(unittest.TestCase):
    def test_it_is_on_unless_turned_off(self):
        model = ddsl.load(SAVER)
        self.assertLess(model.solve().check_error, 1e-10)
        self.assertTrue(np.isnan(model.solve(check=False).check_error))
        self.assertGreater(model.solve().check_seconds, 0)
        self.assertTrue(np.isnan(copy.copy(ddsl.load(SAVER, check=False)).solve().check_error))


class Parameters(unittest.TestCase):
    def test_a_change_needs_no_compiler(self):
        model = ddsl.load(SAVER)
        before = sorted(Path(SCRATCH.name, "ddsl-gen").iterdir())
        for income in [0.1 + 0.2, 2]:
            model.set(y=income)
            self.assertEqual(model.parameters["y"], income)
            assert_allclose(model.evaluate(m=[0.1, 5, 10]).c, consumes([0.1, 5, 10], income))
        model.set(y=None)
        assert_allclose(model.evaluate(m=5).c, consumes(5))
        ddsl.load(SAVER)
        self.assertEqual(sorted(Path(SCRATCH.name, "ddsl-gen").iterdir()), before)

    def test_schedules_words_and_the_horizon(self):
        model = ddsl.load(SAVER)
        model.set({"y": np.array([0, 0.5]), "a_spacing": "even"})
        assert_allclose(model.evaluate(m=5).c, consumes(5, 0.5))
        model.set(y=1, T=7)
        self.assertEqual((model.periods, model.solve().iterations), (7, 7))

    def test_a_matrix_in_any_memory_order(self):
        model = ddsl.load(EXAMPLES / "labour")
        matrix = np.asfortranarray([[0.5, 0.5, 0], [0.25, 0.5, 0.25], [0, 0.125, 0.875]])
        model.set(Pi=matrix)
        assert_array_equal(model.parameters["Pi"], matrix)

    def test_a_refused_change_leaves_the_model_as_it_was(self):
        model = ddsl.load(SAVER)
        model.set(y=0.5)
        cases: list[tuple[Any, str]] = [
            ({"bta": 1}, "did you mean 'beta'"),
            ({"\N{MICRO SIGN} ": 1}, "no parameter"),
            ({"beta": float("nan")}, "cannot set beta"),
            ({"beta": []}, "without entries"),
            ({"beta": np.ones((1, 1, 1))}, "3 axes"),
            ({"n_a": 0.5}, "whole number"),
        ]
        for bad, message in cases:
            with self.subTest(message), self.assertRaisesRegex(ddsl.InputError, message):
                model.set({"y": 2, **bad})
            assert_allclose(model.evaluate(m=5).c, consumes(5, 0.5))

    def test_copies_are_independent_and_solve_on_threads(self):
        model = ddsl.load(SAVER)
        model.set(y=0.25)
        assert_allclose(pickle.loads(pickle.dumps(model)).evaluate(m=5).c, consumes(5, 0.25))

        def consumption(income):
            own = copy.copy(model)
            own.set(y=income)
            return own.evaluate(m=5).c[0]

        incomes = np.linspace(0.5, 2, 40)
        with ThreadPoolExecutor(2) as pool:
            assert_allclose(list(pool.map(consumption, incomes)), consumes(5, incomes))


class Solutions(unittest.TestCase):
    def test_labels_and_arrays(self):
        model = ddsl.load(HERE / "machine.yaml")
        points = model.evaluate(0, "machine", pd.DataFrame({"size": [1, 2]}), condition="broken")
        assert_allclose(points.V, [0, 8], atol=1e-6)
        self.assertEqual((list(points.action), list(points.p_mend)), (["wait", "mend"], [0, 1]))

        arrays, rows = model.arrays(), model.solution()
        assert_allclose(model.evaluate(0, None, rows[["condition", "size"]]).V, rows.V)
        del model
        gc.collect()
        self.assertEqual((list(arrays["condition"]), list(arrays["size"])), (["sound", "broken"], [1, 2, 3]))
        assert_allclose(arrays["V"], [[10, 20, 30], [0, 8, 17]], atol=1e-6)

    def test_a_warm_start_takes_fewer_sweeps_and_agrees(self):
        cold, warm = (ddsl.load(EXAMPLES / "labour") for _ in range(2))
        warm.solve()
        # The steps by which an optimiser takes slopes.
        for model in [cold, warm]:
            model.set(beta=0.950001)
            model.set(chi=1.000001)
        self.assertLess(warm.solve(warm_start=True).iterations, cold.solve(warm_start=True).iterations)
        assert_allclose(warm.arrays()["c"], cold.arrays()["c"], rtol=1e-7)
        assert_allclose(warm.arrays()["V"], cold.arrays()["V"], rtol=1e-7)
        self.assertEqual(warm.solve().iterations, cold.solve().iterations)

        for change in [{"beta": 0.9, "limit": -0.5}, {"n_a": 100}, {"beta": 0.96, "limit": -1}]:
            for model in [cold, warm]:
                model.set(change)
            warm.solve(warm_start=True)
            assert_allclose(warm.arrays()["c"], cold.arrays()["c"], rtol=1e-7)

    def test_populations_are_those_of_the_command_line(self):
        model = ddsl.load(EXAMPLES / "retirement_shocks")
        solver = build(EXAMPLES / "retirement_shocks", Path(SCRATCH.name) / "solver")
        out = Path(SCRATCH.name) / "results"
        printed = solver.output("simulate", "--agents=3000", "--seed=7", "--out", out, "--format=csv")
        for frame, text in [
            (model.simulate(3000, seed=7), printed),
            (model.distribution(periods=3), solver.output("distribution", "--periods=3")),
            (model.panel("choose", 3000, seed=7), (out / "panel.choose.csv").read_text(encoding="utf-8")),
        ]:
            expected = pd.read_csv(io.StringIO(text), float_precision="round_trip")
            pd.testing.assert_frame_equal(frame.astype(expected.dtypes), expected, check_exact=True)
            self.assertEqual(frame.period.dtype, np.int64)

    def test_the_points_of_a_distribution_have_its_moments(self):
        model = ddsl.load(EXAMPLES / "labour")
        points, moments = model.panel(agents=None), model.distribution().set_index("variable")
        assert_allclose([points.mass.sum(), (points.mass * points.c).sum()], [1, moments.loc["c", "mean"]])


class Faults(unittest.TestCase):
    def test_each_status_has_its_exception(self):
        with self.assertRaisesRegex(ddsl.InputError, "absent.yaml"):
            ddsl.load("absent.yaml")
        model = ddsl.load(HERE / "machine.yaml")
        for kind, message, call in [
            (ddsl.UsageError, "expected one of: machine", lambda: model.solution(0, "mill")),
            (ddsl.UsageError, "not a state", lambda: model.evaluate(age=1)),
            (ddsl.UsageError, "period must be", lambda: model.solution(2**32)),
            (ddsl.UsageError, "agents must be", lambda: model.simulate(0)),
            (ddsl.InputError, "state 'condition'", lambda: model.evaluate(size=1)),
            (ddsl.InputError, "takes labels", lambda: model.evaluate(size=1, condition=0)),
            (ddsl.InputError, "unknown label", lambda: model.evaluate(size=1, condition="new")),
        ]:
            with self.subTest(message), self.assertRaisesRegex(kind, message):
                call()
        model = ddsl.load(EXAMPLES / "labour")
        model.set(max_iter=2)
        for call in [model.solve, model.arrays]:
            self.assertRaises(ddsl.NumericalError, call)

    def test_a_warning_comes_with_its_call_only(self):
        model = ddsl.load(SAVER)
        for _ in range(2):
            with self.assertWarnsRegex(ddsl.ModelWarning, "extrapolated") as caught:
                model.evaluate(m=1000)
            self.assertEqual(caught.filename, __file__)
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            model.solve()
            self.assertEqual(len(model.evaluate(m=[])), 0)


if __name__ == "__main__":
    unittest.main()
