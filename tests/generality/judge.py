"""Holds a solver's answers to the oracle's.

V must agree within the model's tolerance. A policy is judged by what it loses under the oracle's objective,
so that a tie or a jump raises no false alarm. Probabilities may be off by as much as that error in V would
move them.
"""

import math
import random
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from generality.composer import POINTS
from generality.operators import BranchMax, Max
from generality.oracle import EFFORTS, Oracle
from generality.spaces import Finite


@dataclass
class Probe:
    """Points at one stage's decision perch."""

    date: int
    stage: Any
    points: dict

    def rows(self):
        def cell(field, value):
            names = getattr(field.domain, "labels", ())
            return names[int(value)] if names else repr(float(value))

        fields = self.stage.states + self.stage.carried
        place = {"period": self.date, "stage": self.stage.name}
        return [{**place, **{f.name: cell(f, self.points[f.name][i]) for f in fields}} for i in range(POINTS)]


def draw_probes(model, seed):
    rng = random.Random(seed)

    def draw(field):
        if isinstance(field.domain, Finite):
            return rng.choice(field.domain.values)
        return field.usual[0] if rng.random() < 0.1 else round(rng.uniform(*field.usual), 3)

    return [
        Probe(
            date,
            stage,
            {f.name: np.array([draw(f) for _ in range(POINTS)], float) for f in stage.states + stage.carried},
        )
        for date, period in enumerate(model.timeline())
        for stage in period.stages()
    ]


def number(text):
    try:
        return float(text)
    except (TypeError, ValueError):
        return math.nan


def policy_in(answers, stage):
    """The choices that the solver printed. Under taste shocks there are only probabilities."""
    policy = {}
    for control in (node.control for node in stage.nodes(Max, BranchMax)):
        names = getattr(control.domain, "labels", ())
        cells = [answer.get(control.name) for answer in answers]
        policy[control.name] = np.array(
            [names.index(cell) if cell in names else number(cell) for cell in cells]
        )
    return policy


@dataclass
class Verdict:
    misses: list = field(default_factory=list)
    expected: list = field(default_factory=list)  # rows of a reference file
    unsure: int = 0  # points where the oracle's own error is too large to judge by
    worst: float = 0  # error in V, in tolerances

    def add(self, other):
        self.misses += other.misses
        self.expected += other.expected
        self.unsure += other.unsure
        self.worst = max(self.worst, other.worst)

    @property
    def compared(self):
        return len(self.expected)


class Judge:
    def __init__(self, model, tabulate, probes):
        self.tolerance = model.tolerance
        self.oracles = [Oracle(model, effort, tabulate) for effort in EFFORTS]
        self.values = {}
        # The solver is asked only where there is an answer.
        self.probes = [probe for probe in probes if np.isfinite(self._value(1, probe)).all()]

    def _value(self, level, probe):
        key = level, probe.date, probe.stage
        if key not in self.values:
            self.values[key] = self.oracles[level].solve(probe.date, probe.stage, probe.points, POINTS)[0]
        return self.values[key]

    def rows(self):
        return [row for probe in self.probes for row in probe.rows()]

    def verdict(self, answers):
        """A solver fails only once the oracle has confirmed a miss at its greatest effort."""
        verdict = Verdict()
        for k, probe in enumerate(self.probes):
            own = answers[k * POINTS : (k + 1) * POINTS]
            found = self._judge(1, probe, own)
            # One confirmed miss settles it, so the later ones are spared the effort.
            if not verdict.misses and (found.misses or found.unsure):
                found = self._judge(2, probe, own)
            verdict.add(found)
        return verdict

    def _judge(self, level, probe, answers):
        verdict = Verdict()
        values = self._value(level, probe)
        doubts = abs(values - self._value(level - 1, probe))
        policy = policy_in(answers, probe.stage)
        worths, chances = self.oracles[level].solve(probe.date, probe.stage, probe.points, POINTS, policy)
        for i, (row, answer) in enumerate(zip(probe.rows(), answers, strict=True)):
            allowed = self.tolerance * max(1, abs(values[i]))
            if not doubts[i] <= allowed / 2:
                verdict.unsure += 1
                continue
            allowed += doubts[i]
            verdict.expected.append({**row, "quantity": "V", "value": values[i], "tolerance": allowed})
            verdict.worst = max(verdict.worst, abs(number(answer["V"]) - values[i]) / allowed)
            where = " ".join(f"{name}={cell}" for name, cell in row.items())
            wanted = {"V": (values[i], allowed)}
            if not worths[i] >= values[i] - allowed:
                choices = " ".join(f"{name}={answer.get(name)}" for name in policy)
                verdict.misses.append(
                    f"{where}: the policy {choices} is worth {worths[i]:.9g}, not {values[i]:.9g}"
                )
            else:
                wanted.update({name: (p[i], 1e-7 + allowed * slope) for name, (p, slope) in chances.items()})
            verdict.misses += [
                f"{where}: {name} is {answer.get(name)}, not {value:.9g} ± {margin:.2g}"
                for name, (value, margin) in wanted.items()
                if not abs(number(answer.get(name)) - value) <= margin
            ]
        return verdict
