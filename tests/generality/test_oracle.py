"""The oracle and its parts against closed forms. No generated solver takes part."""

import math
import unittest

import numpy as np

from generality.composer import POINTS, compose
from generality.formulas import FUNCTIONS, Scope
from generality.judge import Judge, Probe
from generality.models import Branch, Field, Model, Period, Stage
from generality.operators import BranchMax, Control, Expect, Formula, Max, Next, logit, probit
from generality.oracle import EFFORTS, Oracle
from generality.spaces import (
    NONNEGATIVE,
    POSITIVE,
    REAL,
    Interval,
    Shock,
    labels,
    numbers,
    rouwenhorst,
    tauchen,
)
from generality.writer import write

CASH = np.array([0.5, 1.0, 2.5, 4.0])


def saver(name, next_cash, bellman="log(c) + beta*{0}", domain=NONNEGATIVE, continuation=None):
    """Consumes c out of cash m, without borrowing."""
    cash = Field("m", domain)
    choice = Max(Control("c", POSITIVE, ("0", "m")), Formula(bellman, continuation or Next()))
    return Stage(
        name, [cash], [cash], bellman=choice, branches={"": Branch([Field("n", domain)], {"n": next_cash})}
    )


def life(*stages, repeat=1, terminal="", **parameters):
    periods = [Period(stage.name, [stage], {"n": "m"}, repeat) for stage in stages]
    return Model(periods, terminal, parameters, tolerance=2e-4)


def value(model, tabulate, cash=CASH):
    stage = model.periods[0].entrances[0]
    return Oracle(model, EFFORTS[1], tabulate).solve(0, stage, {"m": cash}, len(cash))[0]


class ClosedForms(unittest.TestCase):
    def test_borrowing_limit_that_binds_at_some_points(self):
        c = np.minimum(CASH, (CASH + 1 / 1.03) / 1.96)
        exact = np.log(c) + 0.96 * np.log(1.03 * (CASH - c) + 1)
        model = life(saver("eat", "1.03*(m - c) + 1"), repeat=2, beta=0.96)
        np.testing.assert_allclose(value(model, False), exact, atol=1e-9)
        # A parabola through cells of 0.017 misses log(m) near 1 by about 0.017^3/8.
        np.testing.assert_allclose(value(model, True), exact, atol=7e-7)

    def test_growth_model_for_ever(self):
        alpha, beta = 0.4, 0.6
        share = alpha * beta
        level = (math.log(1 - share) + share / (1 - share) * math.log(share)) / (1 - beta)
        model = life(saver("eat", "(m - c)^0.4"), repeat=math.inf, beta=beta)
        np.testing.assert_allclose(value(model, True), level + np.log(CASH) / (1 - share), atol=3e-6)

    def test_natural_borrowing_limit(self):
        income = Shock({"y": numbers(0.5, 1.5)}, "Distribution", (), 2, chances=[0.5, 0.5])
        young = saver("young", "m - c + y", domain=REAL, continuation=Expect([income], Next()))
        young.bellman.control.bracket = ("0", "m + 12")
        c = 0.3169872981
        exact = math.log(c) + (math.log(0.5 - c) + math.log(1.5 - c)) / 2
        found = value(life(young, saver("old", "m - c", domain=REAL), beta=1), False, np.array([0.0, -0.6]))
        np.testing.assert_allclose(found, [exact, np.nan], atol=1e-7)

    def test_epstein_zin_with_a_risky_return(self):
        gain = Shock({"R": POSITIVE}, "LogNormal", ("0.03", "0.2"), 7)
        certain = Formula("{0}^(-1/3)", Expect([gain], Formula("{0}^-3", Next())))
        stage = saver("eat", "R*(m - c)", "1/(0.1/c + 0.9/{0})", continuation=certain)
        sure_return = math.exp(0.03 - 3 * 0.2**2 / 2)
        exact = CASH / (math.sqrt(0.1) + math.sqrt(0.9 / sure_return)) ** 2
        np.testing.assert_allclose(value(life(stage, terminal="m"), False), exact, rtol=1e-8)

    def test_work_or_rest_with_and_without_taste_shocks(self):
        cash = np.array([1.5, 3.999, 4.001, 6])
        work, rest = 2 * np.log((cash + 1) / 2 / 1.25), 2 * np.log(cash / 2)
        for scale, exact in (
            ("", np.maximum(work, rest)),
            ("0.1", 0.1 * np.logaddexp(work / 0.1, rest / 0.1)),
        ):
            field = Field("m", NONNEGATIVE)
            arms = {
                name: Branch([field], {}, saver(name, f"m - c + {pay}"))
                for name, pay in (("work", 1), ("rest", 0))
            }
            options = [Formula("{0} - 2*log(1.25)", Next("work")), Next("rest")]
            choice = BranchMax(Control("d", labels(*arms), scale=scale), options)
            model = life(
                Stage("choose", [field], [field], bellman=choice, branches=arms), terminal="log(m)", beta=1
            )
            np.testing.assert_allclose(value(model, False, cash), exact, atol=1e-8)

    def test_narrow_global_peak_beside_a_broad_one(self):
        peaks = Formula("max(1 - (x - 1)^2, 1.2 - 30*(x + 1.234)^2)")
        stage = Stage("climb", bellman=Max(Control("x", Interval("-2", "2"), ("-2", "2")), peaks))
        oracle = Oracle(life(stage), EFFORTS[2], False)
        np.testing.assert_allclose(oracle.solve(0, stage, {}, 1)[0], 1.2, atol=1e-9)


class Probabilities(unittest.TestCase):
    def test_logit_without_overflow(self):
        total, chances = logit(np.array([1000, 999, np.nan]), 1)
        np.testing.assert_allclose([total, *chances], [1000.3132616875, 0.7310585786, 0.2689414214, 0])

    def test_probit(self):
        first = 0.5 * math.erfc(-1 / 2)
        np.testing.assert_allclose(probit(np.array([0.5, 0]), 0.5), [first, 1 - first], atol=1e-8)
        np.testing.assert_allclose(probit(np.array([0.5, 0, -9]), 0.5), [first, 1 - first, 0], atol=1e-8)

    def test_moments_of_laws(self):
        scope = Scope({}, (), dict(FUNCTIONS))
        pair = Shock({"x": REAL, "y": REAL}, "Normal", ("[1, 2]", "[[4, -1], [-1, 9]]"), 9)
        for shock, formula, exact in (
            (Shock({"x": REAL}, "Normal", ("1", "2"), 3), "(x - 1)^4", 48),
            (Shock({"x": REAL}, "Normal", ("0", "1"), 2, "equiprobable"), "abs(x)", math.sqrt(2 / math.pi)),
            (Shock({"x": POSITIVE}, "LogNormal", ("0.1", "0.4"), 4, "equiprobable"), "x", math.exp(0.18)),
            (Shock({"x": REAL}, "Uniform", ("1", "3"), 2, "gauss-legendre"), "x^3", 10),
            (pair, "x*y + y^2", 14),
        ):
            self.assertAlmostEqual(float(Expect([shock], Formula(formula)).value(scope, None)), exact)

    def test_chains_for_an_autoregression(self):
        nodes, matrix = rouwenhorst(0.8, 0.1, 5)
        np.testing.assert_allclose(matrix @ nodes, 0.8 * nodes, atol=1e-12)
        np.testing.assert_allclose(matrix @ nodes**2, (0.8 * nodes) ** 2 + 0.01)
        nodes, matrix = tauchen(0.5, 0.1, 101)
        np.testing.assert_allclose((matrix @ nodes)[30:70], 0.5 * nodes[30:70], atol=5e-4)


class Judging(unittest.TestCase):
    def misses(self, value_error, policy_error):
        model = life(saver("eat", "m - c"), terminal="log(m)", beta=1)
        probe = Probe(0, model.periods[0].entrances[0], {"m": CASH})
        answers = [{"V": 2 * math.log(m / 2) + value_error, "c": m / 2 + policy_error} for m in CASH]
        return Judge(model, False, [probe]).verdict(answers).misses

    def test_right_answers_pass_and_wrong_ones_do_not(self):
        self.assertEqual(self.misses(0, 0), [])
        for errors in ((0.001, 0), (math.nan, 0), (0, 0.05), (0, 5)):
            self.assertEqual(len(self.misses(*errors)), POINTS)

    def test_a_seed_fixes_the_model(self):
        self.assertEqual(write(compose(1)[0]), write(compose(1)[0]))
        self.assertNotEqual(write(compose(1)[0]), write(compose(2)[0]))


if __name__ == "__main__":
    unittest.main()
