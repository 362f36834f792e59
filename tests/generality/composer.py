"""Composes a small valid model from a seed: what holds for the whole model, then each period's features."""

import collections
import functools
import math
import random
from dataclasses import replace

from generality import features
from generality.draft import Draft
from generality.formulas import NAME
from generality.models import Field, Model, Period
from generality.operators import Max
from generality.oracle import work
from generality.spaces import (
    NONNEGATIVE,
    POSITIVE,
    REAL,
    Finite,
    Interval,
    Lookup,
    Shock,
    integers,
    labels,
    rouwenhorst,
    tauchen,
)

POINTS = 4  # for each stage and date
BUDGET = 1e7  # of the oracle's work
WEALTH_TOP = 25
GRID_SIZES = {
    0: (0, 0),
    1: (800, 200),
    2: (250, 40),
    3: (120, 20),
    4: (80, 12),
}  # by dimension: wealth, the others


def tolerance(has_wealth, others):
    """First order in wealth's spacing, because of kinks, and second order in the other grids'."""
    wealth_nodes, other_nodes = GRID_SIZES[has_wealth + others]
    return (
        1e-6 + (0.16 / wealth_nodes if has_wealth else 0) + (0.5 * others / other_nodes**2 if others else 0)
    )


class World:
    """What every stage of one model shares: its quantities, its preferences, its names and its dice."""

    def __init__(self, rng, outline):
        self.rng, self.model = rng, Model(settings={"n_nodes": 3})
        self.counts = collections.Counter()
        self.stages, self.tunable = [], []
        self.has_wealth, self.others, self.horizon, self.is_natural = outline
        self.model.features = {
            f"continuous states: {self.has_wealth + self.others}",
            f"horizon: {self.horizon}",
        }
        self.is_finite = self.horizon == "finite"
        self._draw_preferences()
        self._draw_wealth()
        self._draw_quantities()
        self.exit_names = None

    def chance(self, probability):
        return self.rng.random() < probability

    def note(self, feature):
        self.model.features.add(feature)

    def feature(self, name, probability):
        if present := self.chance(probability):
            self.note(name)
        return present

    def pick(self, aspect, *variants):
        variant = self.rng.choice(variants)
        self.note(f"{aspect}: {variant or 'default'}")
        return variant

    def fresh(self, stem):
        self.counts[stem] += 1
        return f"{stem}{self.counts[stem]}"

    def new_labels(self, count):
        names = [self.fresh("opt") for _ in range(count)]
        self.model.labels.update(zip(names, range(count), strict=True))
        return names

    def array(self, value):
        name = self.fresh("k")
        self.model.parameters[name] = value
        return name

    def number(self, low, high):
        """A literal or a parameter, anywhere in the range."""
        value = round(self.rng.uniform(low, high), 3)
        if self.chance(0.4):
            return str(value)
        name = self.array(value)
        self.tunable.append((name, low, high))
        return name

    def nodes(self, count):
        self.model.settings[f"nodes_{count}"] = count
        return count

    def certainty_equivalent(self):
        """What goes inside and outside an expectation."""
        if self.is_recursive:
            return "{0}^(1 - gamma)", "{0}^(1/(1 - gamma))"
        if self.has_wage and not self.is_natural and self.feature("risk-sensitive", 0.1):
            aversion = self.number(0.2, 0.6)
            return f"exp(-{aversion}*{{0}})", f"-log({{0}})/{aversion}"
        return "", ""

    def _draw_preferences(self):
        rng, parameters = self.rng, self.model.parameters
        patience = (
            (0.88, 0.98) if self.is_finite else (0.45, 0.6) if self.has_wealth + self.others else (0.8, 0.96)
        )
        parameters["beta"] = round(rng.uniform(*patience), 3)
        self.tunable.append(("beta", *patience))
        self.utility = None
        if self.has_wealth:
            kinds = (
                "log",
                "CRRA",
                "CRRA",
                "Epstein-Zin",
                "no closed inverse",
                "non-concave",
                "wealth in utility",
                "CARA",
            )
            self.utility = self.pick("utility", *(kinds[:3] if self.is_natural else kinds))
        self.is_recursive = self.utility == "Epstein-Zin"
        if self.is_recursive:
            parameters.update(psi=rng.choice([-1, -0.4, 0.5]), gamma=rng.choice([0.5, 2, 4]))
        elif self.utility == "CRRA":
            parameters["rho"] = rng.choice([1.5, 1.7, 2, 3, *(() if self.is_natural else (0.5,))])

    def _draw_wealth(self):
        self.has_wage = not (
            self.has_wealth and self.is_finite and not self.is_natural and self.feature("no wage", 0.08)
        )
        self.limit = (
            "-0.1" if self.has_wealth and self.has_wage and self.feature("room to borrow", 0.2) else "0"
        )
        self.savings = self.savings_after_choice = Field("", Interval(self.limit), (float(self.limit), 3))
        self.cash = Field("", self.rng.choice([NONNEGATIVE, POSITIVE]), (0.3, 4))
        if not self.has_wage:
            self.savings = self.savings_after_choice = Field("", NONNEGATIVE, (0.3, 3))
            self.cash = replace(
                self.cash, domain=NONNEGATIVE
            )  # or saving nothing would be best, but not feasible
        if self.is_natural:
            self.note("natural borrowing limit")
            self.savings, self.cash = Field("", REAL, (-0.1, 3)), Field("", REAL, (0.1, 4))
        unbounded = self.utility not in ("CARA", "Epstein-Zin") and self.model.parameters.get("rho", 1) >= 1
        self.shuns_zero = unbounded and self.limit == "0"
        self.starts_with_cash = self.has_wealth and self.chance(0.35)

    def _draw_quantities(self):
        rng = self.rng
        self.arrival, self.motions, self.shifters, self.chains, self.channels, self.habits = (
            {},
            [],
            {},
            {},
            {},
            [],
        )
        if self.has_wealth:
            self.arrival["w"] = self.cash if self.starts_with_cash else self.savings
        for quantity in "hqx"[: self.others]:
            motion = self.pick(
                "state", "drift", "drift", "invest", "invest", "constant", *(("habit",) * self.has_wealth)
            )
            self._add(quantity, Field("", Interval("0", "2"), (0, 2)), "(0.7 + 0.3*{0})", motion)
        is_bare = not self.arrival
        if is_bare and self.feature("no state at all", 0.12):
            self.anchor = None
            return
        if is_bare or self.chance(0.25):
            top = rng.choice([2, 5, 24]) if is_bare else rng.choice([1, 2])
            self._add("n", Field("", integers(0, top)), f"(0.7 + {0.6 / top:.3f}*{{0}})", "stock")
        if self.chance(0.6 if is_bare else 0.35):
            self._add_chain("z")
        self.anchor = next(iter(self.arrival))
        if self.feature("idle state", 0.12):
            self.arrival["v"] = Field("", Interval("0", "2"), (0, 2), idle=True)
            self.motions.append(("drift", "v"))

    def _add(self, quantity, field, shifter, motion):
        self.arrival[quantity], self.shifters[quantity] = field, shifter
        channels = ["reward"]
        if self.has_wealth:
            channels += ["taste", "return", *(["income"] * 2 * self.has_wage)]
        self.channels.setdefault(self.rng.choice(channels), []).append(quantity)
        if self.chance(0.25):
            self.channels.setdefault("risk", []).append(quantity)
        if motion == "habit":
            self.habits.append(quantity)
        elif motion != "constant":
            self.motions.append((motion, quantity))

    def _add_chain(self, quantity):
        rng = self.rng
        law, count = (
            self.pick("law", "MarkovChain", "DiscreteMarkov", "Categorical", "AR1"),
            rng.choice([2, 2, 3]),
        )
        if law == "AR1":
            rule, rho, sd = self.pick("rule", "rouwenhorst", "tauchen"), rng.choice([0.5, 0.8]), 0.08
            nodes, matrix = {"rouwenhorst": rouwenhorst, "tauchen": tauchen}[rule](rho, sd, count)
            domain, shifter = Finite("R", tuple(map(float, nodes))), "exp({0})"
            shock = Shock({}, law, (self.array(rho), self.array(sd)), self.nodes(count), rule, chances=matrix)
        else:
            first = rng.choice([0, 1])
            domain = (
                labels(*self.new_labels(count)) if self.chance(0.25) else integers(first, first + count - 1)
            )
            matrix = (
                [[0.8, 0.2], [0.35, 0.65]]
                if count == 2
                else [[0.7, 0.3, 0], [0.1, 0.6, 0.3], [0.05, 0.15, 0.8]]
            )
            values = self.array(Lookup([0.7, 1.25, 0.95][:count], domain))
            arguments = (
                self.array(matrix),
                *((values,) if law == "MarkovChain" and self.chance(0.6) else ()),
            )
            shock, shifter = Shock({}, law, arguments, count, chances=matrix), values + "[{0}]"
        self.chains[quantity] = shock
        self._add(quantity, Field("", domain), shifter, "chain")


def draw_steps(world, must_branch):
    """The features of one period, in order. Wealth fixes the order of some, and the rest fall anywhere."""
    rng = world.rng
    if not world.anchor:
        return [features.hobby] * world.feature("two peaks", 0.5) + [features.wait, features.branch]
    moves = [
        functools.partial(getattr(features, motion), quantity=quantity) for motion, quantity in world.motions
    ]
    paid: list = [move for move in moves if move.func in (features.invest, features.stock)]
    paid += [features.treat] * world.feature("static finite choice", 0.2)
    rng.shuffle(paid)
    if world.has_wealth:
        steps = [features.labour] * world.feature("labour", 0.2) + paid + [features.consume]
        steps += [features.portfolio] * world.chance(0.25)
        steps.insert(len(steps) if world.starts_with_cash else 0, features.income)
    else:
        steps = [*paid, features.wait]
    loose = [move for move in moves if move not in paid] + [features.hobby] * world.feature("two peaks", 0.06)
    loose += [features.branch] * rng.choice([must_branch, must_branch, must_branch, 1, 1, 2])
    for step in loose:
        steps.insert(rng.randint(0, len(steps)), step)
    return [features.signal] * (not must_branch and world.feature("stateless stage", 0.1)) + steps


def follow(draft, steps):
    """Runs the steps along every path. Returns the drafts at the paths' ends."""
    for done, step in enumerate(steps, 1):
        relief = [s for s in steps[done:] if s in (features.consume, features.labour, features.branch)]
        draft.lives_on_cash = relief[:1] == [features.consume]
        if arms := step(draft):
            return [end for arm in arms for end in follow(arm, steps[done:])]
    return [draft]


def compose_period(world, entrances=1):
    arrival = {quantity: replace(field, name=f"{quantity}_in") for quantity, field in world.arrival.items()}
    frames = [arrival] + [
        {**arrival, q: replace(arrival[q], name=f"{q}_side")} for q in [world.anchor] * (entrances - 1)
    ]
    period = Period(world.fresh("period"), [], {})
    for number, frame in enumerate(frames):
        draft = Draft(world, frame)
        draft.is_trunk = entrances == 1
        steps = draw_steps(world, must_branch=entrances > 1)
        for position, end in enumerate(follow(draft, steps)):
            perch, leaving = end.end_period()
            perch.successor = (number + position) % entrances
            period.twister.update({f.name: frames[perch.successor][q].name for q, f in leaving.items()})
        period.entrances.append(end.first)
    period.twister = {old: new for old, new in period.twister.items() if old != new}
    return period


def compose_periods(world):
    model, rng = world.model, world.rng
    has_terminal = world.is_finite and (world.is_recursive or world.chance(0.6))
    templates = (
        2
        if world.is_natural or world.horizon == "stationary tail" or world.chance(0.25 * world.is_finite)
        else 1
    )
    if templates > 1:
        world.note("several period templates")
        if has_terminal or world.chance(0.5):
            world.exit_names = {quantity: f"{quantity}_out" for quantity in world.arrival}
    entrances = 1 + bool(
        templates == 1 and world.anchor and not has_terminal and world.feature("several entrances", 0.3)
    )
    for number in range(templates):
        if world.is_natural:  # only the last period rules out debt
            world.limit, world.savings_after_choice = (
                ("0", Field("", NONNEGATIVE, (0, 3))) if number else (None, world.savings)
            )
        model.periods.append(compose_period(world, entrances))
        model.periods[-1].repeat = rng.choice([2, 2, 3, 4]) if templates == 1 else rng.choice([1, 1, 2])
    if not world.is_finite:
        model.periods[-1].repeat = math.inf
    elif templates == 1 and world.feature("period override", 0.15):
        model.periods[0].repeat -= 1
        model.periods.append(replace(model.periods[0], repeat=1))
        model.periods[rng.randrange(2)].overrides = {"beta": 0.8}
    if has_terminal:
        world.note("terminal value")
        terms = [f"0.5*{shifter.format(q + '_in')}" for q, shifter in world.shifters.items()]
        model.terminal = " + ".join(["1.5*log(1.3 + w_in)"] * world.has_wealth + terms) or "2"


def vary_calibration(world):
    """Gives some parameters their values by another route than the model's own list."""
    model, rng = world.model, world.rng
    for name, low, high in rng.sample(world.tunable, min(3, len(world.tunable))):
        if any(name in period.overrides for period in model.periods):
            continue
        users = [stage for stage in world.stages if name in names_in(stage)]
        dates = len(model.timeline())
        values = [round(rng.uniform(low, high), 3) for _ in range(dates)]
        if world.is_finite and world.feature("schedule", 0.2):
            model.schedules[name] = values if world.chance(0.5) else f"{low} + {(high - low) / dates:.4f}*t"
        elif world.feature("stage override", 0.15):
            for stage in users[:1]:
                stage.overrides[name] = values[0]
        elif name != "beta" and world.feature("derived parameter", 0.1):
            del model.parameters[name]
            model.parameters[name] = f"{low} + {high - low:.3f}*beta"
        elif users and world.feature("--set", 0.1):
            model.command_line[name] = values[0]


def names_in(stage):
    return NAME.findall(" ".join([stage.bellman.text(), *stage.transition.values()]))


def set_grids(world):
    model = world.model
    wealth_nodes, other_nodes = GRID_SIZES[world.has_wealth + world.others]
    model.tolerance = tolerance(world.has_wealth, world.others)
    for field in {
        f.name: f for stage in world.stages for b in stage.branches.values() for f in b.fields
    }.values():
        if isinstance(field.domain, Finite) or field.idle:
            continue
        is_wealth = field.domain.high == "inf"
        model.settings[f"n_{field.name}"] = wealth_nodes if is_wealth else other_nodes
        if not (is_wealth and world.is_natural):
            model.settings[f"{field.name}_min"] = float(field.domain.low)
        model.settings[f"{field.name}_max"] = WEALTH_TOP if is_wealth else float(field.domain.high)


def draw_outline(rng):
    has_wealth = rng.random() < 0.8
    others = rng.choice([0, 0, 0, 0, 0, 0, 1, 1, 2, 3] if has_wealth else [0, 0, 0, 1, 2])
    horizon = (
        rng.choice(["finite"] * 5 + ["infinite", "infinite", "stationary tail"])
        if has_wealth + others < 2
        else "finite"
    )
    return (
        has_wealth,
        others,
        horizon,
        has_wealth and horizon == "finite" and others < 2 and rng.random() < 0.1,
    )


def compose(seed):
    """A model that the oracle can afford, and whether the oracle should keep tables for it."""
    rng = random.Random(seed)
    outline = draw_outline(rng)
    while True:
        world = World(rng, outline)
        compose_periods(world)
        ways = [False] * (world.is_finite or not world.has_wealth + world.others) + [True] * (
            not world.is_natural
        )
        cost, tabulate = min((work(world.model, way, POINTS), way) for way in ways)
        if cost < BUDGET and len(world.stages) <= 12:
            break
    vary_calibration(world)
    set_grids(world)
    if any(stage.carried for stage in world.stages):
        world.note("carried field")
    searching = [
        s for s in world.stages if any(isinstance(node.control.domain, Interval) for node in s.nodes(Max))
    ]
    if any(
        sum(isinstance(control.domain, Interval) for control in stage.controls()) > 1 for stage in searching
    ):
        world.note("several continuous controls in a stage")
    if searching and world.feature("!vfi", 0.08):
        rng.choice(searching).method = "vfi"
    return world.model, tabulate
