"""Domains and probability laws: each knows how it is written, and what it means."""

from dataclasses import dataclass
from math import comb, sqrt
from statistics import NormalDist
from typing import Any

import numpy as np

SLACK = 1e-9  # a closed end may be missed by rounding


@dataclass(frozen=True)
class Interval:
    low: str = "-inf"
    high: str = "inf"
    is_open: bool = False  # at the lower end

    @property
    def text(self):
        opening = "(" if self.is_open or self.low == "-inf" else "["
        text = f"{opening}{self.low}, {self.high}{')' if self.high == 'inf' else ']'}"
        return {"(-inf, inf)": "R", "[0, inf)": "R+", "(0, inf)": "R++"}.get(text, text)

    def admit(self, x, scope):
        """x, with NaN where it lies outside."""
        low, high = scope(self.low), scope(self.high)
        if self.high != "inf":
            x = np.where(x <= high + SLACK, np.minimum(x, high), np.nan)
        return np.where(x > low if self.is_open else x >= low - SLACK, np.maximum(x, low), np.nan)


REAL, NONNEGATIVE, POSITIVE = Interval(), Interval("0"), Interval("0", is_open=True)


@dataclass(frozen=True)
class Finite:
    text: str
    values: tuple  # ascending; a label's value is its position
    labels: tuple = ()

    def position(self, x):
        values = np.array(self.values)
        middles = (values[1:] + values[:-1]) / 2
        return np.searchsorted(middles, x) if len(middles) > 3 else sum(x > middle for middle in middles)

    def admit(self, x, _scope):
        return np.where(abs(np.take(self.values, self.position(x)) - x) <= SLACK, x, np.nan)


def integers(first, last):
    return Finite(f"{{{first}, ..., {last}}}", tuple(range(first, last + 1)))


def numbers(*values):
    return Finite("{" + ", ".join(map(str, values)) + "}", values)


def labels(*names):
    return Finite("{" + ", ".join(names) + "}", tuple(range(len(names))), names)


@dataclass(frozen=True)
class Lookup:
    """An array parameter, subscripted by a member of a finite domain."""

    entries: list
    domain: Finite

    def __getitem__(self, member):
        return np.take(self.entries, self.domain.position(member))


def standard_normal(rule, count):
    if rule == "equiprobable":
        law = NormalDist()
        density = [0, *(law.pdf(law.inv_cdf(k / count)) for k in range(1, count)), 0]
        return -np.diff(density) * count, np.full(count, 1 / count)
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return nodes, weights / weights.sum()


def standard_uniform(rule, count):
    if rule == "equiprobable":
        return (np.arange(count) + 0.5) / count, np.full(count, 1 / count)
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def rouwenhorst(rho, sd, count):
    """Nodes and transition matrix: the state counts how many of count - 1 two-state chains are high."""
    stay, top = (1 + rho) / 2, count - 1

    def binomial(n, p):
        return [comb(n, k) * p**k * (1 - p) ** (n - k) for k in range(n + 1)]

    matrix = [np.convolve(binomial(i, stay), binomial(top - i, 1 - stay)) for i in range(count)]
    return np.linspace(-1, 1, count) * sd * sqrt(top / (1 - rho**2)), np.array(matrix)


def tauchen(rho, sd, count):
    """Nodes over three stationary standard deviations, and the transition matrix."""
    nodes = np.linspace(-3, 3, count) * sd / sqrt(1 - rho**2)
    edges = (nodes[1:] + nodes[:-1]) / 2
    return nodes, np.diff([[0, *map(NormalDist(rho * x, sd).cdf, edges), 1] for x in nodes])


@dataclass
class Shock:
    """One law, and the shocks that it supplies (several for a vector law)."""

    domains: dict
    law: str
    arguments: tuple
    count: int
    rule: str = ""  # the quadrature's tag, where the model names one
    given: str = ""  # the variable that a chain is conditioned on
    chances: Any = None  # of a finite law: a vector, or a chain's matrix

    def draw(self, scope):
        """The shocks' values and their weights, along a new first axis."""
        name, domain = next(iter(self.domains.items()))
        if self.given:
            rows = np.take(self.chances, domain.position(scope.fill(scope[self.given])), axis=0)
            return {name: scope.axis(domain.values)}, np.moveaxis(rows, -1, 0)
        if self.law == "Distribution":
            return {name: scope.axis(domain.values)}, scope.axis(self.chances)
        arguments = [scope(text) for text in self.arguments]
        if self.law == "Bernoulli":
            outcome = scope.axis([0.0, 1.0])
            return {name: outcome}, np.where(outcome, arguments[0], 1 - arguments[0])
        if len(self.domains) > 1:
            return self._draw_pair(scope, *arguments)
        standard = standard_uniform if self.law == "Uniform" else standard_normal
        nodes, weights = map(scope.axis, standard(self.rule, self.count))
        first, second = arguments
        value = first + (second - first if self.law == "Uniform" else second) * nodes
        if self.law == "LogNormal" and self.rule == "equiprobable":
            edges = [NormalDist().inv_cdf(k / self.count) for k in range(1, self.count)]
            shares = np.diff([0, *map(NormalDist(second).cdf, edges), 1])
            return {name: scope.axis(shares) * self.count * np.exp(first + second**2 / 2)}, weights
        return {name: np.exp(value) if self.law == "LogNormal" else value}, weights

    def _draw_pair(self, scope, mean, covariance):
        nodes, weights = standard_normal(self.rule, round(sqrt(self.count)))
        independent = np.array([axis.ravel() for axis in np.meshgrid(nodes, nodes)])
        rows = np.array(mean)[:, None] + np.linalg.cholesky(covariance) @ independent
        values = {
            name: scope.axis(np.exp(row) if domain == POSITIVE else row)
            for (name, domain), row in zip(self.domains.items(), rows, strict=True)
        }
        return values, scope.axis(np.outer(weights, weights))
