"""Builds stages from a stream of features.

A feature reads and sets quantities (wealth, a stock, a Markov state) without knowing where stages begin or
what the fields are called. The draft cuts the stream into stages, at random and wherever the timing demands
it.
"""

import copy
from dataclasses import replace

from generality.formulas import NAME, group
from generality.models import Branch, Field, Stage
from generality.operators import Aggregate, Decided, Expect, Formula, Max, Next, walk
from generality.spaces import Finite


class Draft:
    def __init__(self, world, frame):
        self.world = world
        self.first = None
        self.link = None  # the branch that leads to the open stage
        self.is_trunk = True  # no other stage could catch this path's perches
        self.is_in_branch = False
        self.lives_on_cash = False  # nothing can add to the cash before it is consumed
        self.has_cash = world.starts_with_cash  # wealth is past its income and before its consumption
        self._open(frame)

    def _open(self, frame):
        self.frame = dict(frame)  # quantity -> field, at arrival
        self.stage = Stage(self.world.fresh("stage"))
        self.taken = {}  # quantity -> field, at the latest perch
        self.current = {}  # quantity -> field whose name is a formula
        self.has_decided = False
        self.is_sealed = False  # wealth's domain is what bounds a choice, so wealth must move no further
        self.shocks, self.controls, self.rewards = [], [], []
        self.arg = None
        self.utility = None  # (reward, discount factor)

    def known(self, quantity):
        """The quantity's name at the latest perch."""
        if quantity not in self.taken:
            field = self.taken[quantity] = self.current[quantity] = self.frame[quantity]
            self.stage.prestate.append(field)
            if self.has_decided:
                self.stage.states.append(field)
        return self.taken[quantity].name

    def __contains__(self, quantity):
        return quantity in self.current or (quantity in self.frame and quantity not in self.taken)

    def __getitem__(self, quantity):
        if quantity not in self.current:
            self.known(quantity)
        return group(self.current[quantity].name)

    def __setitem__(self, quantity, formula):
        self.current[quantity] = replace(self.field(quantity), name=formula)

    def field(self, quantity):
        if quantity not in self.current:
            self.known(quantity)
        return self.current[quantity]

    def draw(self, shock):
        self.shocks.append(shock)
        return next(iter(shock.domains))

    def has_discrete_choice(self):
        return any(isinstance(control.domain, Finite) for control in self.controls)

    def begin_move(self, of_wealth=False, cut=0.25):
        """Makes room for a law of motion: before the decision, after it, or in a new stage."""
        if (of_wealth and self.is_sealed) or self.world.chance(cut):
            self.cut()
        elif self.world.chance(0.15):
            self._decide()

    def begin_choice(self, of_wealth=False, discrete=False, cut=0.4):
        too_late = self.has_decided and (self.shocks or self.arg)
        clash = (of_wealth and self.is_sealed) or (discrete and self.has_discrete_choice())
        if too_late or clash or self.world.chance(cut):
            self.cut()
        self._decide()

    def _name_fields(self, rename=(), names=None):
        """Gives each changed quantity a new name. Returns the fields, and the equations that define them."""
        fields, equations = {}, {}
        for quantity, field in self.current.items():
            same = quantity in self.taken and field == self.taken[quantity] and quantity not in rename
            name = field.name
            if names or not same:
                name = names[quantity] if names else self.world.fresh(quantity)
                equations[name] = field.name
            fields[quantity] = replace(field, name=name)
        return fields, equations

    def _decide(self):
        if not self.has_decided:
            fields, self.stage.transition = self._name_fields()
            self.taken, self.current = fields, dict(fields)
            self.stage.states = list(fields.values())
            self.stage.arrival = self.expect(Decided())
            self.has_decided = True

    def expect(self, node):
        """Integrates the shocks drawn so far, by the model's attitude to risk."""
        shocks, self.shocks = self.shocks, []
        if not shocks:
            return node
        inner, outer = self.world.certainty_equivalent()
        node = Formula(inner, node) if inner else node
        plain = [shock for shock in shocks if not shock.rule and not shock.given]
        for together in [[shock] for shock in shocks if shock not in plain] + ([plain] if plain else []):
            node = Expect(together, node)
        return Formula(outer, node) if outer else node

    def reward(self, formula, node):
        return Formula(
            f"exp(0.1*({formula}))*{{0}}" if self.world.is_recursive else f"{formula} + {{0}}", node
        )

    def _finish(self, continuation):
        """Wraps the continuation in the rewards and the maxima, and links the stage in."""
        node = Formula(self.utility, continuation) if self.utility else continuation
        if self.rewards:
            node = self.reward(" + ".join(self.rewards), node)
        for control in reversed(self.controls):
            both_hard = isinstance(node, Max) and not node.control.scale and not control.scale
            node = Max(control, node, joined=both_hard and self.world.chance(0.8))
        self.stage.bellman = node
        self.stage.carried = [field for field in self.frame.values() if field not in self.stage.prestate]
        if self.link:
            self.link.successor = self.stage
        self.first = self.first or self.stage
        self.world.stages.append(self.stage)

    def _branch(self, label, rename=(), names=None):
        """Makes a continuation perch of the current values. Returns it, and the frame that follows it."""
        fields, equations = self._name_fields(rename, names)
        branch = self.stage.branches[label] = Branch(list(fields.values()), equations)
        carried = {
            quantity: field for quantity, field in self.frame.items() if field not in self.stage.prestate
        }
        return branch, {**carried, **fields}

    def has_vector_law(self):
        earlier = [
            shock for node in walk(self.stage.arrival) if isinstance(node, Expect) for shock in node.shocks
        ]
        return any(len(shock.domains) > 1 for shock in earlier + self.shocks)

    def is_empty(self):
        return not (self.current or self.controls or self.rewards or self.utility)

    def cut(self, names=None):
        if not self.world.anchor or (self.is_empty() and not names):
            return
        self._decide()
        for quantity in names or ():
            self.field(quantity)
        if not self.is_trunk or not self.current:
            self.field(self.world.anchor)
        node = self.expect(Next())
        if self.arg:
            node = replace(self.arg, parts=[node])
        renamed = [quantity for quantity in self.current if self.world.chance(0.3)]
        branch, frame = self._branch("", renamed, names)
        self._finish(node)
        self.link = branch
        self._open(frame)

    def end_period(self):
        """Closes the path. Returns the perch that leaves the period, and its frame."""
        self.cut(self.world.exit_names)
        return self.link, self.frame

    def end_life(self, formula):
        self._decide()
        self.frame = {}
        self._finish(Formula(formula))

    def fork(self, labels, arm, combine):
        """Closes a branching stage, and returns a draft for each label.

        `arm(draft, position, node)` applies a branch's effects and gives its value; `combine` joins.
        """
        if self.world.anchor:
            self.field(self.world.anchor)
        arms = [copy.copy(self) for _ in labels]
        parts = []
        for position, (label, draft) in enumerate(zip(labels, arms, strict=True)):
            draft.current, draft.shocks = dict(self.current), []
            parts.append(arm(draft, position, Next(label)))
        perches = [
            draft._branch(label, [self.world.anchor]) for label, draft in zip(labels, arms, strict=True)
        ]
        self._finish(combine(parts))
        for draft, (branch, frame) in zip(arms, perches, strict=True):
            draft.first, draft.link = self.first, branch
            draft.is_trunk, draft.is_in_branch = False, True
            draft._open(frame)
        return arms

    def create(self, quantity, formula, domain):
        self.current[quantity] = Field(formula, domain)

    def drop(self, quantity):
        """Ends a quantity here. Returns its last value."""
        value = self[quantity]
        del self.current[quantity]
        return value

    def choose_by_aggregate(self, options, kernel, scale):
        name = self.world.fresh("pick")
        binder = f"{name}∈Options" if self.world.chance(0.3) else ""
        self.arg = Aggregate(options, kernel, scale, [], name, binder)
        return name

    def only_states_in(self, formula):
        return not set(NAME.findall(formula)) & {control.name for control in self.controls}
