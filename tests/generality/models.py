"""A model as the composer makes it: wired by explicit links, so the oracle needs no rules about names."""

from dataclasses import dataclass, field
from typing import Any

from generality.operators import Aggregate, BranchMax, Decided, Expect, Max, walk


@dataclass(frozen=True)
class Field:
    name: str
    domain: Any
    usual: tuple = ()  # of a continuous field: where test points are drawn
    idle: bool = False  # no value depends on it


@dataclass
class Branch:
    fields: list
    transition: dict  # the fields that it leaves out keep their values
    successor: Any = 0  # a Stage, or the number of the next period's entrance


@dataclass(eq=False)
class Stage:
    name: str
    prestate: list = field(default_factory=list)
    states: list = field(default_factory=list)
    carried: list = field(default_factory=list)
    transition: dict = field(default_factory=dict)
    arrival: Any = field(default_factory=Decided)
    bellman: Any = None
    branches: dict = field(default_factory=dict)  # {"": branch} unless it branches; empty for a leaf
    constraints: list = field(default_factory=list)
    definitions: dict = field(default_factory=dict)
    functions: dict = field(default_factory=dict)  # name -> (argument, body)
    overrides: dict = field(default_factory=dict)
    method: str = ""

    def nodes(self, *kinds):
        return [
            node for root in (self.arrival, self.bellman) for node in walk(root) if isinstance(node, kinds)
        ]

    def controls(self):
        return [node.control for node in self.nodes(Max, BranchMax)]

    def shocks(self):
        return [shock for node in self.nodes(Expect) for shock in node.shocks]

    def aggregate(self):
        return next(iter(self.nodes(Aggregate)), None)

    def descendants(self):
        yield self
        for branch in self.branches.values():
            if isinstance(branch.successor, Stage):
                yield from branch.successor.descendants()


@dataclass
class Period:
    name: str
    entrances: list
    twister: dict
    repeat: float = 1
    overrides: dict = field(default_factory=dict)

    def stages(self):
        return [stage for entrance in self.entrances for stage in entrance.descendants()]


@dataclass
class Model:
    periods: list = field(default_factory=list)
    terminal: str = ""
    parameters: dict = field(default_factory=dict)  # numbers, arrays, or formulas of earlier ones
    schedules: dict = field(default_factory=dict)
    command_line: dict = field(default_factory=dict)
    settings: dict = field(default_factory=dict)
    labels: dict = field(default_factory=dict)  # label -> position in its domain
    features: set = field(default_factory=set)
    tolerance: float = 0.0  # on V, relative to the larger of 1 and |V|

    def is_stationary(self):
        return self.periods[-1].repeat == float("inf")

    def timeline(self):
        """The period at each date. A stationary tail is one date."""
        return [p for p in self.periods for _ in range(1 if p.repeat == float("inf") else p.repeat)]
