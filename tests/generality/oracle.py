"""Solves a model by brute force: recursion through every shock and choice, with no derivatives.

Where a stage's arrival has at most one continuous field, its value may be kept on a fine grid, which makes
long and infinite horizons affordable. The same question at two efforts measures the oracle's own error.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from generality.formulas import FUNCTIONS, Scope
from generality.models import Stage
from generality.operators import Aggregate, Decided, Expect, Max, Next, Visit
from generality.spaces import SLACK, Finite

CHUNK = 2048  # points that go down the tree together
TABLE_TOP = 60.0  # where the grid of an unbounded field ends


@dataclass(frozen=True)
class Effort:
    scan: int
    halvings: int
    nodes: int
    residual: float  # of a fixed point on a grid


EFFORTS = (Effort(12, 12, 401, 4e-6), Effort(19, 15, 700, 1e-6), Effort(53, 19, 3001, 1e-7))


def gridded(fields):
    return [f for f in fields if not isinstance(f.domain, Finite) and not f.idle]


def arrival_fields(stage):
    return stage.prestate + stage.carried


def has_table(stage, tabulate):
    return len(gridded(arrival_fields(stage))) <= (1 if tabulate else 0)


class Table:
    """A function of finite fields and at most one continuous one, which is interpolated by parabolas.

    A cell bends by the lesser of the curvatures at its ends, so a kink does not ripple outwards.
    """

    def __init__(self, fields, function, nodes):
        self.finite = [f for f in fields if isinstance(f.domain, Finite)]
        self.axis = next(iter(gridded(fields)), None)
        axes = {f.name: np.array(f.domain.values, float) for f in self.finite}
        if self.axis:
            self.low, high = float(self.axis.domain.low), float(self.axis.domain.high)
            self.power, self.width = (3, TABLE_TOP) if high == math.inf else (1, high - self.low)
            self.grid = self.low + self.width * np.linspace(0, 1, nodes) ** self.power
            self.grid[0] += (
                self.grid[1] / 2 - self.low / 2 if self.power > 1 else 0
            )  # the end may be worth -inf
            axes[self.axis.name] = self.grid
        points = dict(zip(axes, (x.ravel() for x in np.meshgrid(*axes.values(), indexing="ij")), strict=True))
        count = math.prod(map(len, axes.values()))
        points.update({f.name: np.full(count, f.usual[0]) for f in fields if f.name not in axes})
        self.values = function(points, count)
        if self.axis:
            slopes = np.diff(self.values.reshape(-1, nodes)) / np.diff(self.grid)
            bends = np.pad(np.diff(slopes) / (self.grid[2:] - self.grid[:-2]), ((0, 0), (1, 1)))
            left, right = bends[:, :-1], bends[:, 1:]
            bends = np.where(left * right > 0, np.where(abs(left) < abs(right), left, right), 0)
            self.slopes, self.bends = (np.pad(cells, ((0, 0), (0, 1))).ravel() for cells in (slopes, bends))

    def __call__(self, points, count):
        index = np.zeros(count, int)
        for field in self.finite:
            index = index * len(field.domain.values) + field.domain.position(points[field.name])
        if not self.axis:
            return self.values[index]
        x, nodes = points[self.axis.name], len(self.grid)
        share = np.maximum(x - self.low, 0) / self.width
        cell = np.minimum(
            ((np.cbrt(share) if self.power > 1 else share) * (nodes - 1)).astype(int), nodes - 2
        )
        index = index * nodes + cell
        slope = self.slopes[index] + self.bends[index] * (x - self.grid[cell + 1])
        return self.values[index] + slope * (x - self.grid[cell])


class Oracle:
    def __init__(self, model, effort, tabulate):
        self.model, self.effort, self.tabulate = model, effort, tabulate
        self.timeline = model.timeline()
        self.tables, self.known_constants = {}, {}
        self.tail = []  # the stationary period's entrances, one iteration behind

    def solve(self, date, stage, points, count, policy=None):
        """V at points of the decision perch, or a policy's worth there, and the probabilities."""
        with np.errstate(all="ignore"):
            if self.model.is_stationary() and not self.tail:
                self._find_fixed_point()
            visit = self._visit(date, stage, policy)
            return self._decide(date, stage, points, count, visit), visit.chances

    def _constants(self, date, stage):
        if (date, stage) not in self.known_constants:
            model = self.model
            scheduled = {name: s if isinstance(s, str) else s[date] for name, s in model.schedules.items()}
            layers = {**model.parameters, **scheduled, **self.timeline[date].overrides, **stage.overrides}
            constants = {**FUNCTIONS, **model.labels, "t": date}
            formula = Scope({}, (), constants)
            for name, value in {**layers, **model.command_line}.items():
                constants[name] = formula(value) if isinstance(value, str) else value
            for name, (argument, body) in stage.functions.items():
                constants[name] = formula(f"lambda {argument}: {body}")
            self.known_constants[date, stage] = constants
        return self.known_constants[date, stage]

    def _visit(self, date, stage, policy=None):
        return Visit(lambda label, scope: self._continue(date, stage, label, scope), self.effort, policy)

    def _decide(self, date, stage, points, count, visit):
        scope = Scope(points, (count,), self._constants(date, stage), stage.definitions)
        return scope.fill(stage.bellman.value(scope, visit))

    def _arrive(self, date, stage, points, count):
        def decide(_label, scope):
            states = {
                f.name: scope(stage.transition.get(f.name, f.name)) for f in stage.states + stage.carried
            }
            decided = functools.partial(self._decide, date, stage, visit=self._visit(date, stage))
            return where_feasible(states, True, decided)

        scope = Scope(points, (count,), self._constants(date, stage))
        return scope.fill(stage.arrival.value(scope, Visit(decide, self.effort)))

    def _arrival_value(self, date, stage):
        """The value at a stage's arrival, as a function of points and their count."""

        def direct(points, count):
            return where_feasible(points, np.ones(count, bool), lambda *at: self._arrive(date, stage, *at))

        if not has_table(stage, self.tabulate):
            return lambda *at: self._arrive(date, stage, *at)
        if (date, stage) not in self.tables:
            self.tables[date, stage] = Table(arrival_fields(stage), direct, self.effort.nodes)
        return self.tables[date, stage]

    def _continue(self, date, stage, label, scope):
        branch = stage.branches[label]
        fields = {
            f.name: f.domain.admit(scope(branch.transition.get(f.name, f.name)), scope) for f in branch.fields
        }
        fields.update({f.name: scope[f.name] for f in stage.carried})
        feasible = True
        for smaller, larger in stage.constraints:
            feasible = feasible & (scope(smaller) <= scope(larger) + SLACK)
        if isinstance(branch.successor, Stage):
            return where_feasible(fields, feasible, self._arrival_value(date, branch.successor))
        twister = self.timeline[date].twister
        fields = {twister.get(name, name): value for name, value in fields.items()}
        return where_feasible(fields, feasible, self._next_period(date, stage, branch.successor))

    def _next_period(self, date, stage, entrance):
        if date + 1 < len(self.timeline):
            return self._arrival_value(date + 1, self.timeline[date + 1].entrances[entrance])
        if self.model.is_stationary():
            return self.tail[entrance]
        constants = self._constants(date, stage)
        return lambda points, count: Scope(points, (count,), constants)(self.model.terminal or "0")

    def _find_fixed_point(self):
        date = len(self.timeline) - 1
        entrances = self.timeline[date].entrances
        target = self.effort.residual * (1 if gridded(arrival_fields(entrances[0])) else 1e-3)
        self.tail = [lambda _points, count: np.ones(count)] * len(entrances)
        values, step = 1.0, math.inf
        for _ in range(20_000):
            self.tables.clear()
            self.tail = [self._arrival_value(date, stage) for stage in entrances]
            previous, values = values, np.concatenate([table.values for table in self.tail])
            last_step, step = step, np.nanmax(abs(values - previous) / np.maximum(1, abs(values)))
            if step < 1e-14 or (last_step < math.inf and step < target * (1 - step / last_step)):
                self.tables.clear()
                return
        raise ArithmeticError("the oracle found no fixed point")


def where_feasible(fields, feasible, function):
    """Applies a function of flat arrays to the points that are feasible, and gives NaN at the others."""
    for value in fields.values():
        feasible = feasible & (np.isfinite(value))
    feasible = np.asarray(feasible)
    flat = {name: np.broadcast_to(value, feasible.shape)[feasible] for name, value in fields.items()}
    found = np.empty(np.count_nonzero(feasible))
    for start in range(0, len(found), CHUNK):
        part = slice(start, start + CHUNK)
        found[part] = function({name: value[part] for name, value in flat.items()}, len(found[part]))
    result = np.full(feasible.shape, np.nan)
    result[feasible] = found
    return result


def work(model, tabulate, points):
    """About how many array elements the oracle touches at its middle effort, with a call counted as many."""
    timeline, effort = model.timeline(), EFFORTS[1]

    @functools.cache
    def of_arrival(date, stage):
        return of_node(stage.arrival, date, stage)

    def of_node(node, date, stage):
        """Elements and calls, for one point."""
        if isinstance(node, Decided):
            return of_node(stage.bellman, date, stage)
        if isinstance(node, Next):
            own = np.full(2, 0.5 + 0.5 * len(arrival_fields(stage)))
            successor = stage.branches[node.branch].successor
            if not isinstance(successor, Stage):
                date += 1
                successor = timeline[date].entrances[successor] if date < len(timeline) else None
            if successor is None or has_table(successor, tabulate):
                return own
            return 2 * own + of_arrival(date, successor)
        return sum((of_node(part, date, stage) for part in node.parts), np.full(2, 0.1)) * fan(node, effort)

    total = 0
    for date, period in enumerate(timeline):
        for stage in period.stages():
            total += of_node(stage.bellman, date, stage) @ (points, 1500)
            if has_table(stage, tabulate):
                fields = arrival_fields(stage)
                size = math.prod(len(f.domain.values) for f in fields if isinstance(f.domain, Finite))
                size *= effort.nodes ** len(gridded(fields))
                iterations = 1 if period.repeat < math.inf else 16 / (1 - model.parameters["beta"])
                total += iterations * (of_arrival(date, stage) @ (size, 1500))
    return total


def fan(node, effort):
    if isinstance(node, Expect):
        return math.prod(shock.count for shock in node.shocks), 1
    if isinstance(node, Max):
        if isinstance(node.control.domain, Finite):
            return len(node.control.domain.values), 1
        return effort.scan + 2 * effort.halvings, 1 + effort.halvings
    if isinstance(node, Aggregate):
        slow = 12 if node.kernel == "probit" and len(node.options.values) > 2 else 1
        return slow * (len(node.options.values) if node.arg else 1), slow
    return 1, 1
