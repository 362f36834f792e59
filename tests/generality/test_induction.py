"""Checks the oracle for economies against closed forms, and against trying every choice."""

import math
import unittest

import numpy as np

from generality.economies import Economy
from generality.induction import Utility, best_saving, solve

BETA, R = 0.95, 1.03


def first_period(values, **traits):
    return solve(Economy(values={"beta": BETA, "R": R, **values}, **traits), [0])[0][1]


def value_and_choice(period, k, e=0, b=0):
    equivalent, choice = period.optimum(k, e, b)
    return period.weight * period.utility(equivalent) + period.offset, choice


def propensity(rho, gross, horizon):
    """The share of wealth that is consumed, where `gross` is the certainty equivalent of the return."""
    growth = (BETA * gross ** (1 - rho)) ** (1 / rho)
    return (1 - growth) / (1 - growth**horizon)


class ClosedForms(unittest.TestCase):
    def assert_near(self, found, right, tolerance):
        self.assertLess(abs(found / right - 1), tolerance, f"{found} is not {right}")

    def test_cake_eating(self):
        for rho, horizon, tolerance in ((0.1, 40, 1e-9), (50, 300, 1e-9), (10, math.inf, 1e-3)):
            period, share = first_period({"rho": rho}, horizon=horizon), propensity(rho, R, horizon)
            for k in (0.01, 30):
                value, (c, _, _) = value_and_choice(period, k)
                self.assert_near(c, share * R * k, tolerance)
                self.assert_near(value, share**-rho * (R * k) ** (1 - rho) / (1 - rho), rho * tolerance)

    def test_risk_neutrality_borrows_all(self):
        period = first_period({"rho": 0, "w": 1, "limit": -0.5}, horizon=2, earnings="w", limit="fixed")
        self.assert_near(value_and_choice(period, 1)[0], R + 1.5 + BETA * (1 - R / 2), 1e-9)

    def test_subsistence_and_the_natural_limit(self):
        values = {"rho": 3, "w": 1, "c_bar": 0.3, "limit": -math.inf}
        for horizon in (30, math.inf):
            period = first_period(values, horizon=horizon, earnings="w", limit="natural")
            wealth = R * -5 + 0.7 * (1 - R**-horizon) / (1 - 1 / R)
            self.assert_near(period.optimum(-5, 0, 0)[1][0], propensity(3, R, horizon) * wealth, 1e-3)

    def test_portfolio_under_recursive_preferences(self):
        returns, shares = np.array([[0.9], [1.25]]), np.linspace(0, 1, 10001)
        sure = np.mean((R + shares * (returns - R)) ** -19, axis=0) ** (-1 / 19)
        values = {"rho": 0.5, "gamma": 20, "Rs": [0.9, 1.25], "beta": BETA}
        period = first_period(values, horizon=math.inf, preferences="Epstein-Zin", choice="share", wealth="k")
        equivalent, (c, _, share) = period.optimum(2, 0, 0)
        right = propensity(0.5, sure.max(), math.inf)
        self.assert_near(c, 2 * right, 1e-3)
        self.assert_near(equivalent, 2 * (1 - BETA) ** 2 / right, 1e-3)
        self.assertAlmostEqual(share, shares[sure.argmax()], delta=0.01)

    def test_precaution_under_constant_absolute_risk_aversion(self):
        values = {"alpha": 2, "w": 1, "ys": [0.5, 1.5], "p": [0.5, 0.5]}
        period = first_period(values, horizon=2, preferences="CARA", income="iid", earnings="w*y")
        sure = -math.log((math.exp(-1) + math.exp(-3)) / 2) / 2
        right = (R * (R * 4 + 0.5) + sure - math.log(BETA * R) / 2) / (1 + R)
        self.assert_near(period.optimum(4, 0, 0)[1][0], right, 1e-4)

    def test_a_retiree_with_nothing_under_constant_absolute_risk_aversion(self):
        values = {"alpha": 2, "w": 1, "chi": 0.8, "sigma": 0.3}
        period = first_period(values, horizon=3, preferences="CARA", choice="retirement", earnings="w*n")
        self.assert_near(value_and_choice(period, 0, b=1)[0], -(1 + BETA + BETA**2) / 2, 1e-9)

    def test_bequests_under_log_utility(self):
        period = first_period({"rho": 1, "survival": 0.9, "theta": 4}, horizon=math.inf)
        self.assert_near(period.optimum(1, 0, 0)[1][0], R * (1 - 0.9 * BETA) / (1 + 0.4 * BETA), 1e-6)


class EveryChoice(unittest.TestCase):
    def test_a_rugged_future(self):
        grid, a = np.linspace(0, 4, 41), np.linspace(0, 4, 40001)
        future, cash = 1 + grid / 2 + np.random.default_rng(0).uniform(0, 0.5, 41), np.linspace(0.05, 4, 30)
        for utility in (Utility(0.5), Utility(0), Utility(-9), Utility(-2, exponential=True)):
            found, _ = best_saving(utility, 0.7, grid, future, cash)
            tried = 0.3 * utility(cash[:, None] - a) + 0.7 * utility(np.interp(a, grid, future))
            best = utility.inverse(np.where(a <= cash[:, None], tried, -np.inf).max(axis=1))
            np.testing.assert_allclose(found, best, rtol=1e-4)

    def test_work_with_taste_shocks_and_a_cliff(self):
        values = {"rho": 2, "w": 1, "chi": 0.6, "sigma": 0.2, "k0": 0.5}
        wealth = "R*k + 0.4*(k <= k0)"
        period = first_period(values, horizon=2, choice="work", wealth=wealth, earnings="0.2 + w*n")
        a, n = np.linspace(0, 4, 40001), np.array([[0], [1]])
        last = 0.2 * np.logaddexp.reduce((-1 / (R * a + 0.4 * (a <= 0.5) + 0.2 + n) - 0.6 * n) / 0.2)
        for k in (0, 1.5, 3):
            c = R * k + 0.4 * (k <= 0.5) + 0.2 + n - a
            options = np.where(c > 0, -1 / c - 0.6 * n + BETA * last, -np.inf).max(axis=1)
            self.assertAlmostEqual(
                value_and_choice(period, k)[0], 0.2 * np.logaddexp.reduce(options / 0.2), 3
            )

    def test_hours_that_are_worse_than_no_consumption(self):
        values = {"alpha": 1, "w": 1, "chi": 1.2, "frisch": 1, "n_cap": 1.5, "limit": -1}
        traits = {"preferences": "CARA", "choice": "hours", "earnings": "w*n", "limit": "fixed"}
        period = first_period(values, horizon=2, **traits)
        a, n = np.linspace(-1, 1, 1001), np.linspace(0, 1.5, 1501)[:, None]

        def reward(c):
            return np.where(c >= 0, -np.exp(-c) - 0.6 * n**2, -np.inf).max(axis=0)

        for k in (-1, 0):
            right = (reward(R * k + n - a) + BETA * reward(R * a + n)).max()
            self.assertAlmostEqual(value_and_choice(period, k)[0], right, delta=2e-3)

    def test_two_assets(self):
        earnings = "0.5 + 1.2*b - b_new - 0.1*(b_new - b)^2"
        period = first_period({"rho": 2, "b_cap": 8}, horizon=2, choice="two assets", earnings=earnings)
        a, b = np.linspace(0, 5, 501)[:, None], np.linspace(0, 5, 501)
        c = R * 4 + 0.5 - b - 0.1 * b**2 - a
        tried = -1 / c - BETA / (R * a + 0.5 + 1.2 * b - 0.1 * b**2)  # the last period sells all, as b <= 5
        self.assertAlmostEqual(value_and_choice(period, 4)[0], tried[c > 0].max(), 3)


if __name__ == "__main__":
    unittest.main()
