"""The oracle for economies: backward induction on dense grids, with a global maximum at each point.

A value is held as its equivalent, the constant consumption that is worth as much:
V = weight*u(equivalent) + offset. Equivalents are of the size of consumption at any risk aversion, and are
linear in wealth in a homothetic problem, so they are what is interpolated. Exponential utility is finite at
0, so under it the equivalent of a life of much work and little consumption is negative.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from generality.economies import evaluate

HUGE = 1e30
ROUNDING = 1e-9
QUADRATURE_NODES = 5
MOST_SWEEPS = 1500

np.seterr(all="ignore")  # zero consumption is worth -inf


@dataclass(frozen=True)
class Utility:
    """exp(power*x)/power, of x = log(c) or, if exponential, of x = c. It is x itself at a power of 0."""

    power: float
    exponential: bool = False

    def inner(self, c):
        return c if self.exponential else np.log(c)

    def outer(self, x):
        return x if self.exponential else np.exp(x)

    def __call__(self, c):
        return np.exp(self.power * self.inner(c)) / self.power if self.power else self.inner(c)

    def inverse(self, u):
        return self.outer(np.log(np.maximum(self.power * u, 0)) / self.power if self.power else u)

    def slope(self, c):
        return np.exp(self.power * self.inner(c)) / (1 if self.exponential else c)

    def mean(self, amounts, weights):
        """The amount whose utility is the weighted mean of theirs. Logarithms keep it from overflowing."""
        terms = [(x, weight / sum(weights)) for x, weight in zip(amounts, weights, strict=True) if weight > 0]
        if len(terms) == 1:
            return terms[0][0]
        if not self.power:
            return self.outer(sum(weight * self.inner(x) for x, weight in terms))
        logs = [self.power * self.inner(x) + math.log(weight) for x, weight in terms]
        return self.outer(functools.reduce(np.logaddexp, logs) / self.power)

    def matching(self, z, ratio):
        """The c at which u'(c) = ratio*u'(z)."""
        if self.exponential:
            c = z + np.log(ratio) / self.power
        else:
            c = z * np.minimum(ratio ** (-1 / max(1 - self.power, 1e-12)), HUGE)
        return np.where(ratio > 0, np.clip(c, 0, HUGE), HUGE)


def best_saving(utility, patience, grid, future, cash):
    """Maximises (1 - patience)*u(cash - a) + patience*u(future(a)), with the future linear between nodes.

    Each node and each cell holds a local maximum over an interval of cash, known in closed form. All are
    compared. Returns the equivalent and a, at each level of cash, which must be sorted and feasible.
    """
    ratio = patience / (1 - patience) * np.diff(future) / np.diff(grid)
    ends = np.column_stack([utility.matching(future[:-1], ratio), utility.matching(future[1:], ratio)])
    a, z = np.repeat(grid, 2), np.repeat(future, 2)
    x = a + np.concatenate([[0], ends.ravel(), [HUGE]])
    first = np.searchsorted(cash, x)
    counts = np.maximum(np.diff(first), 0)
    segment = np.repeat(np.arange(len(counts)), counts)
    point = first[segment] + np.arange(len(segment)) - (np.cumsum(counts) - counts)[segment]
    along = (cash[point] - x[segment]) / np.diff(x)[segment]
    saved, later = a[segment] + along * np.diff(a)[segment], z[segment] + along * np.diff(z)[segment]
    worth = utility.mean([np.maximum(cash[point] - saved, 0), later], [1 - patience, patience])
    if len(point) == len(cash):
        return worth, saved
    order = np.lexsort((worth, point))
    best = order[np.searchsorted(point[order], np.arange(len(cash)), side="right") - 1]
    return worth[best], saved[best]


@functools.cache
def normal_nodes():
    nodes, weights = np.polynomial.hermite_e.hermegauss(QUADRATURE_NODES)
    return nodes, weights / weights.sum()


def income_law(kind, values):
    """The levels of income, and their chances: one row, or one for each level of the period before."""
    if kind in ("iid", "Markov"):
        return np.array(values["ys"]), np.atleast_2d(values["p" if kind == "iid" else "Pi"])
    if kind == "lognormal":
        nodes, weights = normal_nodes()
        return np.exp(values["sd_y"] * nodes), weights[None]
    if kind == "AR1":  # Rouwenhorst's chain counts the ones among independent chains on {0, 1}
        n, stay = QUADRATURE_NODES - 1, (1 + values["rho_y"]) / 2
        coins = [[[1 - stay, stay]] * i + [[stay, 1 - stay]] * (n - i) for i in range(n + 1)]
        reach = values["sd_y"] * math.sqrt(n / (1 - values["rho_y"] ** 2))
        return np.exp(np.linspace(-reach, reach, n + 1)), np.array(
            [functools.reduce(np.convolve, c) for c in coins]
        )
    return np.ones(1), np.ones((1, 1))


class Period:
    """One date's problem, given the next date's or else None. `fineness` multiplies the size of each grid.

    Tables are indexed by the second state b, by income, and by assets.
    """

    def __init__(self, economy, t, later, fineness):
        self.economy, self.fineness = economy, fineness
        values = self.values = economy.at(t)
        self.formula = economy.cash()
        is_cara = economy.preferences == "CARA"
        self.utility = Utility(-values["alpha"], True) if is_cara else Utility(1 - values["rho"])
        self.risk = Utility(1 - values["gamma"]) if "gamma" in values else self.utility
        self.incomes, self.chances = income_law(economy.income, values)
        self.list_options()
        self.weigh(later)
        self.lowest = self.lowest_saving(later)
        self.grid = self.nodes(later.values if later else values)
        self.arrivals = later.equivalents(self.grid) if later else None
        self.later_chances = later.chances if later else np.ones((1, 1))
        if later and later.utility != self.utility:
            self.arrivals = self.utility.inverse(later.utility(self.arrivals))
        self.future = self.continuation()

    def list_options(self):
        """The values of the second state, the choices beside saving, and the state that each leads to."""
        choice, values = self.economy.choice, self.values
        self.stocks, self.options = np.zeros(1), np.zeros(1)
        if choice == "hours":
            self.options = values["n_cap"] * np.linspace(0, 1, 30 * self.fineness + 1) ** 1.5
        elif choice in ("work", "retirement"):
            self.options = np.array([0.0, 1.0])
        self.successors = np.zeros(len(self.options), int)
        if choice == "retirement":
            self.stocks, self.successors = np.array([0.0, 1.0]), np.array([1, 0])
        elif choice == "two assets":
            top = min(values["b_cap"], 32)
            self.stocks = self.options = top * np.linspace(0, 1, 24 * self.fineness + 1) ** 2
            self.successors = np.arange(len(self.options))

    def payoff(self, n):
        power = 1 + 1 / self.values.get("frisch", math.inf)
        return -self.values.get("chi", 0) * n**power / power

    def weigh(self, later):
        values, power = self.values, self.utility.power
        discount = values["beta"] * values["survival"]
        # Taking this from each period's reward keeps a value within the range of u.
        self.shift = values["sigma"] * math.log(2) if power < 0 else self.payoff(self.options).min()
        if self.economy.is_stationary():
            bequests = values["beta"] * (1 - values["survival"]) * values["theta"]
            weight, offset = (1 + bequests) / (1 - discount), self.shift / (1 - discount)
        else:
            weight, offset = (later.weight, later.offset) if later else (values["theta"], 0)
        if "gamma" in values:
            weight = 1 / (1 - values["beta"])
        self.fates = [values["survival"] * weight, (1 - values["survival"]) * values["theta"]]
        self.weight = values["needs"] + values["beta"] * sum(self.fates)
        self.patience = 1 - values["needs"] / self.weight
        self.offset = self.shift + discount * offset

    def cash(self, k, y, b, option):
        """What can be saved, or consumed beyond subsistence."""
        names = {"k": k, "y": y, "b": b, "n": option, "b_new": option}
        cash = evaluate(self.formula, self.values | names) - self.values["c_bar"]
        if self.economy.choice == "retirement":
            return np.where(b + option > 1, -np.inf, cash)
        return cash + np.zeros(np.broadcast(k, y, b, option).shape)

    def lowest_saving(self, later):
        """The stated limit, or the natural one where that is tighter."""
        if self.economy.limit == "zero" and not self.values["c_bar"]:
            return 0
        k, stationary = np.array([-1e6, 0, 1e6]), self.economy.is_stationary()
        if not later and not stationary:
            return 0
        then = self if stationary else later
        most = then.cash(k, then.incomes.min(), 0, then.options[:, None]).max(axis=0)
        gap = most - (k if stationary else later.lowest)
        side = 0 if gap[1] > 0 else 2
        return max(self.values["limit"], float(k[side] * gap[1] / (gap[1] - gap[side])))

    def nodes(self, values):
        """Geometric in the distance from the limit, with a node on each side of a means test."""
        count = (150 if self.economy.choice == "two assets" else 400) * self.fineness
        steps = 0.02 * np.expm1(np.linspace(0, 11, count))
        grid = self.lowest + np.concatenate(
            [steps, steps[1] * 0.5 ** np.arange(1, 10), 1200 * 2.0 ** np.arange(1, 30)]
        )
        kinks = [0, *(values["k0"] + np.array([0, ROUNDING]) if "k0" in values else [])]
        if "taper" in values:
            kinks.append(values["k0"] + values["benefit"] / values["taper"])
        return np.unique(np.concatenate([grid, [k for k in kinks if k > self.lowest]]))

    def expected(self, row, a, share=None):
        """The certainty equivalent of living on with assets a, for each b. Without a share, a is the grid."""
        chances = self.later_chances[row]
        if share is None:
            return self.risk.mean(self.arrivals.swapaxes(0, 1), chances)
        values, (nodes, weights) = self.values, normal_nodes()
        returns = values.get("Rs") or np.exp(values["mu"] + values["sd_r"] * nodes)
        sure = self.risk.mean(self.arrivals[0], chances)
        outcomes = [
            np.interp(a * (values["R"] + share * (r - values["R"])), self.grid, sure) for r in returns
        ]
        return self.risk.mean(outcomes, [0.5, 0.5] if "Rs" in values else weights)

    def shares(self):
        return np.linspace(0, 1, 16 * self.fineness + 1) ** 2

    def continuation(self):
        bequest = np.maximum(self.grid + self.values["kappa"], 0)
        if self.arrivals is None:
            self.arrivals = np.broadcast_to(bequest, (len(self.stocks), 1, len(self.grid)))
        rows = range(len(self.later_chances))
        if self.economy.choice == "share":
            alive = [self.expected(row, self.grid, self.shares()[:, None]).max(axis=0)[None] for row in rows]
        else:
            alive = [self.expected(row, self.grid) for row in rows]
        alive = np.stack(alive, axis=1)
        return self.utility.mean([alive, bequest], self.fates) if self.patience else alive

    def row(self, e):
        return e if self.future.shape[1] > 1 else 0

    def consume(self, line, row, cash):
        """The equivalent and the saving at any levels of cash. What is infeasible counts as the limit."""
        flat = np.maximum(cash.ravel(), self.lowest)
        if not self.patience:
            return (flat - self.lowest).reshape(cash.shape), np.full(cash.shape, self.lowest)
        order = np.argsort(flat, kind="stable")
        found = np.empty((2, len(flat)))
        found[:, order] = best_saving(
            self.utility, self.patience, self.grid, self.future[line, row], flat[order]
        )
        return found.reshape(2, *cash.shape)

    def worth(self, equivalent, cash, option):
        """An option's value, less the period's offset."""
        value = self.weight * self.utility(equivalent) + self.payoff(option) - self.shift
        return np.where(cash < self.lowest - ROUNDING, -np.inf, value)

    def choose(self, worths):
        """The equivalent of the choice among options, which lie along the first axis."""
        sigma = self.values["sigma"]
        best = sigma * np.logaddexp.reduce(worths / sigma) if sigma else worths.max(axis=0)
        return self.utility.inverse(best / self.weight)

    def equivalents(self, k):
        options = self.options[:, None, None, None]
        cash = self.cash(k, self.incomes[:, None], self.stocks[:, None, None], options)
        found = np.empty(cash.shape)
        for line in range(len(self.stocks)):
            for row in range(self.future.shape[1]):
                part = (
                    self.successors == line,
                    slice(None),
                    row if self.future.shape[1] > 1 else slice(None),
                )
                if len(self.options) > 2:
                    found[part] = np.interp(cash[part], self.grid, self.consume(line, row, self.grid)[0])
                else:
                    found[part] = self.consume(line, row, cash[part])[0]
        if "chi" in self.values:
            return self.choose(self.worth(found, cash, options))
        return np.where(cash < self.lowest - ROUNDING, 0, found).max(axis=0)

    def optimum(self, k, e, b, only=None):
        """The equivalent at one point, and the best (consumption, option, share). `only` fixes the option."""
        cash, row = self.cash(k, self.incomes[e], b, self.options), self.row(e)
        found = np.empty((2, len(cash)))
        for line in set(self.successors):
            found[:, self.successors == line] = self.consume(line, row, cash[self.successors == line])
        worths = self.worth(found[0], cash, self.options)
        if only is not None:
            worths[self.options != only] = -np.inf
        best, share = worths.argmax(), None
        if self.economy.choice == "share" and self.patience:
            share = self.shares()[self.expected(row, found[1, best], self.shares()).argmax()]
        equivalent = self.choose(worths) if "chi" in self.values else found[0, best]
        return float(equivalent), (float(cash[best] - found[1, best]), float(self.options[best]), share)

    def between(self, slices, b):
        """The highest of the chord and the parabolas at b, so as not to underrate a choice off the nodes."""
        cell = min(np.searchsorted(self.stocks, b, side="right"), len(slices) - 1) - 1
        spans = [(cell, cell + 2), (max(cell - 1, 0), cell + 2), (cell, cell + 3)]
        fits = [(self.stocks[i:j] - b, slices[i:j]) for i, j in spans]
        return np.max([np.polyfit(x, y, len(x) - 1)[-1] for x, y in fits], axis=0)

    def worth_of(self, k, e, b, choice, slack=0):
        """The value of any choice. Saving may be off by `slack`, since printing rounds it across a limit."""
        c, option, share = choice
        cash, row = self.cash(k, self.incomes[e], b, option), self.row(e)
        a = cash - c + np.array([-slack, 0, slack])
        if share is not None:
            future = self.expected(row, a, share)
        else:
            slices = np.array([np.interp(a, self.grid, values) for values in self.future[:, row]])
            is_real = self.economy.choice == "two assets"
            future = self.between(slices, option) if is_real else slices[self.successors[int(option > 0)]]
        equivalent = self.utility.mean([np.full(3, float(c)), future], [1 - self.patience, self.patience])
        return float(self.worth(equivalent, a, option).max())


def stationary(economy, fineness, start):
    """Iterates until the steps, summed as a geometric series, leave 0.02% of the equivalent."""
    period, steps = start or Period(economy, 0, None, fineness), [math.inf]
    period = Period(economy, 0, period, fineness)
    near = (period.grid > period.lowest + 0.02) & (period.grid < max(period.lowest, 0) + 50)
    for _ in range(MOST_SWEEPS):
        before, period = period, Period(economy, 0, period, fineness)
        steps.append(np.abs(period.future / before.future - 1)[..., near].max())
        rate = (steps[-1] / steps[-6]) ** 0.2 if len(steps) > 12 else 1
        if steps[-1] < 1e-12 or steps[-1] < 2e-4 * (1 - max(rate, period.patience)):
            return period
    return None


def solve(economy, dates):
    """Date -> its Period on coarse grids and on grids twice as fine. Empty if iteration does not converge."""
    if economy.is_stationary():
        coarse = stationary(economy, 1, None)
        fine = coarse and stationary(economy, 2, coarse)
        return {0: (coarse, fine)} if fine else {}
    kept, pair = {}, (None, None)
    for t in reversed(range(economy.horizon)):
        pair = tuple(Period(economy, t, later, fineness) for fineness, later in enumerate(pair, 1))
        if t in dates:
            kept[t] = pair
    return kept
