"""The tree of a Bellman line. A node has its `text`, its `value` and its `parts`.

`value` takes a scope and a Visit. With a policy in the visit, the maxima take the policy's choices in place
of the best ones, and every operator that has probabilities records them.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from generality.formulas import group, normal_cdf
from generality.spaces import Finite, standard_normal


@dataclass
class Visit:
    follow: Any  # (branch label, scope) -> continuation value
    effort: Any
    policy: Any = None
    chances: dict = field(default_factory=dict)  # column -> (probability, its change per unit of value)

    def record(self, names, chances, sensitivity):
        if self.policy is not None:
            self.chances.update(
                {f"p_{name}": (np.ravel(p), sensitivity) for name, p in zip(names, chances, strict=True)}
            )


def worst_if_infeasible(values):
    return np.where(np.isnan(values), -np.inf, values)


def mean(weights, values):
    return np.where(weights == 0, 0, weights * values).sum(axis=0)


def logit(values, scale):
    """The log-sum-exp and the probabilities."""
    values = worst_if_infeasible(values)
    top = values.max(axis=0)
    terms = np.exp((values - top) / scale)
    total = terms.sum(axis=0)
    return top + scale * np.log(total), terms / total


def probit(values, scale):
    """The chance that each value is the largest once independent normal errors are added."""
    values = worst_if_infeasible(values) / scale
    if len(values) == 2:
        chances = normal_cdf((values - values[::-1]) / np.sqrt(2))
    else:
        chances = np.zeros(values.shape)
        for node, weight in zip(*standard_normal("", 24), strict=True):
            for i, value in enumerate(values):
                chances[i] += weight * normal_cdf(value + node - np.delete(values, i, axis=0)).prod(axis=0)
    chances = np.where(values == -np.inf, 0, chances)
    return chances / chances.sum(axis=0)


def columns(domain):
    return domain.labels or range(1, len(domain.values) + 1)


def search(objective, low, high, scope, effort):
    """The largest value on [low, high]: an even scan, then halving steps around the best point."""
    width = np.maximum(high - low, 0)

    def probe(shares):
        return worst_if_infeasible(objective(low + width * shares))

    # The ends themselves may be open, so the scan stays a hair inside.
    hair = 1e-11
    shares = np.linspace(hair, 1 - hair, effort.scan)
    values = probe(scope.axis(shares))
    place, best = shares[values.argmax(axis=0)], values.max(axis=0)
    step = 1 / (effort.scan - 1)
    for _ in range(effort.halvings):
        step /= 2
        shares = np.clip(place + scope.axis([-step, step]), hair, 1 - hair)
        for share, value in zip(shares, probe(shares), strict=True):
            place, best = np.where(value > best, share, place), np.maximum(value, best)
    return best


@dataclass
class Control:
    name: str
    domain: Any
    bracket: tuple = ()  # formulas for two ends between which every feasible choice lies
    scale: str = ""  # of taste shocks


@dataclass
class Next:
    branch: str = ""
    parts = ()

    def text(self):
        return f"V[>][{self.branch}]" if self.branch else "V[>]"

    def value(self, scope, visit):
        return visit.follow(self.branch, scope)


class Decided:
    """The value at the decision perch, as the arrival mover sees it."""

    parts = ()

    def text(self):
        return "V"

    def value(self, scope, visit):
        return visit.follow("", scope)


class Formula:
    """Arithmetic on the values of other nodes, which stand in the template as {0}, {1} and so on."""

    def __init__(self, template, *parts):
        self.template, self.parts = template, parts
        self.holes = [f"_{i}" for i in range(len(parts))]
        self.code = template.format(*self.holes)

    def text(self):
        loose = (Formula, Weighted, Aggregate)
        return self.template.format(
            *(f"({p.text()})" if isinstance(p, loose) else p.text() for p in self.parts)
        )

    def value(self, scope, visit):
        return scope.bind(
            {hole: part.value(scope, visit) for hole, part in zip(self.holes, self.parts, strict=True)}
        )(self.code)


class Expect:
    def __init__(self, shocks, body):
        self.shocks, self.parts = shocks, (body,)

    def text(self):
        names = ", ".join(name for shock in self.shocks for name in shock.domains)
        given = self.shocks[0].given if self.shocks[0].law != "Categorical" else ""
        return f"E_{{{names}{'|' + given if given else ''}}}({self.parts[0].text()})"

    def value(self, scope, visit):
        weights = []
        for shock in self.shocks:
            draws, weight = shock.draw(scope)
            scope = scope.bind(draws, shock.count)
            weights.append(weight)
        result = scope.fill(self.parts[0].value(scope, visit))
        for weight in reversed(weights):
            result = mean(weight, result)
        return result


class Max:
    """Over one control. `joined` writes it in one operator with the maximum directly inside it."""

    def __init__(self, control, body, joined=False):
        self.control, self.parts, self.joined = control, (body,), joined

    def text(self):
        names, node = [self.control.name], self
        while node.joined:
            node = node.parts[0]
            names.append(node.control.name)
        scale = f"; {self.control.scale}" if self.control.scale else ""
        return f"max_{{{', '.join(names)}}}({node.parts[0].text()}{scale})"

    def value(self, scope, visit):
        control = self.control

        def objective(choices, visit=visit):
            choices = control.domain.admit(choices, scope)
            inner = scope.bind({control.name: choices}, len(choices))
            return inner.fill(self.parts[0].value(inner, visit) + 0 * choices)

        if control.scale:
            scale = scope(control.scale)
            total, chances = logit(
                objective(scope.axis(control.domain.values), replace(visit, policy=None)), scale
            )
            visit.record(columns(control.domain), chances, 1 / scale)
            return total
        if visit.policy is not None:
            return objective(scope.fill(visit.policy[control.name])[None])[0]
        if isinstance(control.domain, Finite):
            best = np.fmax.reduce(objective(scope.axis(control.domain.values)), axis=0)
        else:
            low, high = map(scope, control.bracket)
            best = search(objective, low, high, scope, visit.effort)
        return np.where(best == -np.inf, np.nan, best)


def stacked(parts, scope, visit):
    return np.array([scope.fill(part.value(scope, visit)) for part in parts])


@dataclass
class BranchMax:
    control: Control
    parts: list

    def text(self):
        scale = f"; {self.control.scale}" if self.control.scale else ""
        return f"max_{{{self.control.name}}}({', '.join(part.text() for part in self.parts)}{scale})"

    def value(self, scope, visit):
        values, domain = stacked(self.parts, scope, visit), self.control.domain
        if self.control.scale:
            total, chances = logit(values, scope(self.control.scale))
            visit.record(domain.labels, chances, 1 / scope(self.control.scale))
            return total
        if visit.policy is None:
            return np.fmax.reduce(values, axis=0)
        chances = scope.axis(domain.values) == visit.policy[self.control.name]
        visit.record(domain.labels, chances, 0)
        return mean(chances, values)


@dataclass
class Weighted:
    branches: tuple
    weights: list
    parts: list

    def text(self):
        return " + ".join(
            f"{group(weight)}*({part.text()})" for weight, part in zip(self.weights, self.parts, strict=True)
        )

    def value(self, scope, visit):
        weights = np.array([scope.fill(scope(weight)) for weight in self.weights])
        visit.record(self.branches, weights / weights.sum(axis=0), 0)
        return mean(weights, stacked(self.parts, scope, visit))


@dataclass
class Aggregate:
    """The mean under AGGREGATE's probabilities: over branches (a part each), or over an arg's values."""

    options: Finite
    kernel: str
    scale: str
    parts: list
    arg: str = ""
    binder: str = ""

    def definition(self):
        subscript = f"_{{{self.binder or self.arg}}}" if self.arg else ""
        return f"p = AGGREGATE{subscript}({', '.join(part.text() for part in self.parts)}; {self.scale})"

    def text(self):
        if self.arg:
            return f"E_{self.arg}[p; {self.parts[0].text()}]"
        return " + ".join(f"p({k})*({part.text()})" for k, part in enumerate(self.parts, 1))

    def value(self, scope, visit):
        if self.arg:
            inner = scope.bind({self.arg: scope.axis(self.options.values)}, len(self.options.values))
            values = inner.fill(self.parts[0].value(inner, visit))
        else:
            values = stacked(self.parts, scope, visit)
        scale = scope(self.scale)
        chances = probit(values, scale) if self.kernel == "probit" else logit(values, scale)[1]
        visit.record(columns(self.options), chances, 1 / scale)
        return mean(chances, values)


def walk(node):
    yield node
    for part in node.parts:
        yield from walk(part)
