"""Judges a solver's answers for an economy, in terms that depend on neither money nor the level of utility.

V is wrong if the constant consumption that it is worth is off by more than TOLERANCE. A choice is wrong if a
control is off by more than TOLERANCE, and it also loses more than LOSS of one period's consumption, so that
either side of a near tie is right. Both of the oracle's resolutions must find the fault.
"""

import math
import random
from dataclasses import dataclass

from generality.economies import evaluate

TOLERANCE = 0.02
LOSS = 0.001
DOUBT = TOLERANCE / 5  # the most by which the two resolutions may differ at a point that is judged
ROUNDING = 1e-11  # in proportion
PROBES_A_DATE = 8


@dataclass(frozen=True)
class Probe:
    t: int
    k: float
    e: int
    b: float
    only: int | None  # the option that has been taken, if the probe is in a branch


@dataclass(frozen=True)
class Units:
    unit: float
    scale: float = 1
    height: float = 0


def dates_of(economy):
    return [0] if economy.is_stationary() else sorted({0, economy.horizon // 2, economy.horizon - 2})


def draw_probes(economy, solution, seed):
    """Points from near the least feasible wealth to a third of the grid's top."""
    dice, probes = random.Random(seed), []
    for t, (coarse, _) in sorted(solution.items()):
        for i in range(PROBES_A_DATE * (2 if len(solution) == 1 else 1)):
            e, b = dice.randrange(len(coarse.incomes)), dice.choice(coarse.stocks[coarse.stocks < 5])
            k = round(math.exp(dice.uniform(math.log(0.2), math.log(economy.top / 3))), 3) * (i > 0)
            if i % 3 == 1:
                k += round(0.8 * coarse.lowest, 3)
            while coarse.cash(k, coarse.incomes[e], b, coarse.options).max() < coarse.lowest + 0.1:
                k += 0.25
            only = 1 if economy.layout == "branches" and i % 2 else None
            if not only or coarse.cash(k, coarse.incomes[e], b, 1) > coarse.lowest + 0.1:
                probes.append(Probe(t, k, e, float(b), only))
    return probes


class Witness:
    """What one resolution of the oracle says at one probe."""

    def __init__(self, period, probe):
        self.period, self.probe, self.economy = period, probe, period.economy
        self.state = (probe.k, probe.e, probe.b)
        self.equivalent, self.choice = period.optimum(*self.state, probe.only)
        self.size = max(self.choice[0], self.equivalent / 10)  # of consumption, which may be 0 at a corner
        self.base = self.equivalent  # what an error in the equivalent is a proportion of
        if period.utility.exponential and "chi" in period.values:  # the equivalent may have either sign
            self.base = max(abs(self.equivalent), self.choice[0])
            self.size = max(self.size, self.base / 10)

    def value(self, units, error=0):
        """V in the model's own units, were the equivalent off by the proportion `error`."""
        period, equivalent = self.period, self.equivalent + error * self.base
        if self.economy.preferences == "Epstein-Zin":
            return equivalent * units.unit
        names = period.values | {"unit": units.unit}
        factor, constant = (evaluate(formula, names) for formula in self.economy.utility[1:])
        value = period.weight * (period.utility(equivalent) + units.height) + period.offset
        return float(units.scale * (factor * value + period.weight * constant))

    def value_range(self, units):
        return self.value(units, -TOLERANCE), self.value(units, TOLERANCE)

    def accepts_value(self, answer, units):
        low, high = self.value_range(units)
        return low - ROUNDING * abs(low) <= float(answer["V"]) <= high + ROUNDING * abs(high)

    def read_choice(self, answer, units):
        """The solver's (consumption, option, share). None where taste shocks leave no one choice."""
        period, probe = self.period, self.probe
        if period.values["sigma"] and not probe.only:
            return None
        if answer.get("d"):
            option = float(answer["d"] == "work")
            return period.optimum(*self.state, option)[1]
        option = float(answer.get("n") or probe.only or 0)
        if answer.get("b_new"):
            option = float(answer["b_new"]) / units.unit
            option = probe.b if abs(option - probe.b) <= ROUNDING * probe.b else option
        if answer.get("x"):
            c = period.cash(probe.k, period.incomes[probe.e], 0, 0) - float(answer["x"]) / units.unit
        else:
            c = float(answer["c"]) / units.unit - period.values["c_bar"]
        share = float(answer["s"]) if answer.get("s") and self.choice[2] is not None else None
        return (0 if -self.slack() < c < 0 else float(c)), option, share

    def slack(self):
        return 1000 * ROUNDING * (1 + abs(self.probe.k) + self.probe.b + abs(self.period.lowest))

    def distance(self, one, other):
        """The greatest gap in a control: consumption in proportion, the others in their own units."""
        gaps = [abs(x - y) for x, y in zip(one[1:], other[1:], strict=True) if None not in (x, y)]
        return max(abs(one[0] - other[0]) / self.size, *gaps)

    def in_consumption(self, utility):
        """An amount of utility, as a share of this period's consumption."""
        return utility / (self.period.values["needs"] * self.period.utility.slope(self.size) * self.size)

    def loss(self, choice):
        best, chosen = (self.period.worth_of(*self.state, x, self.slack()) for x in (self.choice, choice))
        loss = self.in_consumption(best - chosen)
        return math.inf if math.isnan(loss) else float(loss)

    def controls(self, units):
        """The best choice, as the model names it: name -> (value, tolerance)."""
        (c, option, share), period, economy = self.choice, self.period, self.economy
        if period.values["sigma"] and not self.probe.only:
            return {}
        if economy.layout == "branches" and not self.probe.only:
            return {"d": ("work" if option else "rest", "")}
        margin = TOLERANCE * self.size * units.unit
        cash = period.cash(self.probe.k, period.incomes[self.probe.e], 0, 0)
        if economy.budget == "saving chosen":
            return {"x": (float(cash - c) * units.unit, margin)}
        controls = {"c": ((c + period.values["c_bar"]) * units.unit, margin)}
        if "chi" in period.values and not self.probe.only:
            controls["n"] = (option, 2 * TOLERANCE)
        if share is not None and economy.layout == "one stage" and cash > c:
            controls["s"] = (share, 2 * TOLERANCE)
        return controls


def is_wrong_choice(pair, answer, units):
    """The oracle's doubt counts for the solver: the gap between its two losses, and the error of its fine
    value, which at second order is a third of the gap between its two values.
    """
    choices = [(witness, witness.read_choice(answer, units)) for witness in pair]
    if any(
        not choice or witness.distance(choice, witness.choice) <= TOLERANCE for witness, choice in choices
    ):
        return False
    coarse, fine = (witness.loss(choice) for witness, choice in choices)
    values = [witness.period.weight * witness.period.utility(witness.equivalent) for witness in pair]
    doubt = abs(coarse - fine) + pair[1].in_consumption(abs(values[0] - values[1])) / 3
    return fine == math.inf or fine - doubt > LOSS


class Judge:
    def __init__(self, economy, solution, seed):
        probes = draw_probes(economy, solution, seed)
        pairs = [[Witness(period, probe) for period in solution[probe.t]] for probe in probes]
        self.pairs = [
            (coarse, fine)
            for coarse, fine in pairs
            if abs(coarse.equivalent - fine.equivalent) < DOUBT * fine.base
        ]
        self.in_doubt = len(self.pairs) <= 0.75 * len(pairs)

    def points(self, writer, units):
        return [writer.point(fine.period, fine.probe, units.unit) for _, fine in self.pairs]

    def expected(self, writer, units):
        """Rows in the form of support/references.py. Their tolerances make no allowance for ties."""
        for point, (_, fine) in zip(self.points(writer, units), self.pairs, strict=True):
            value = fine.value(units)
            margin = max(1e-9 * abs(value), *(abs(end - value) for end in fine.value_range(units)))
            for name, (right, tolerance) in ({"V": (value, margin)} | fine.controls(units)).items():
                cells = (f"{right:.10g}", f"{tolerance:.2g}") if tolerance else (right, "")
                yield point | {"quantity": name, "value": cells[0], "tolerance": cells[1]}

    def misses(self, points, answers, units):
        for point, answer, pair in zip(points, answers, self.pairs, strict=True):
            fine = pair[1]
            if not any(witness.accepts_value(answer, units) for witness in pair):
                low, high = fine.value_range(units)
                yield f"{place(point)}: V = {answer['V']}, not within [{low:.7g}, {high:.7g}]"
            if not math.isfinite(float(answer["V"])):
                continue
            if is_wrong_choice(pair, answer, units):
                right = {name: value for name, (value, _) in fine.controls(units).items()}
                if answer.get("b_new"):
                    right["b_new"] = fine.choice[1] * units.unit
                loss = fine.loss(fine.read_choice(answer, units))
                chosen = " ".join(f"{name}={answer[name]}" for name in right)
                yield f"{place(point)}: {chosen}, not {place(right)}, which loses {loss:.2%} of consumption"

    def changes(self, points, one, other):
        """Where the choices of two runs, each (answers, units), differ by more than a tie allows."""
        for i, (_, fine) in enumerate(self.pairs):
            values = [math.isfinite(float(answers[i]["V"])) for answers, _ in (one, other)]
            if not all(values):
                if any(values):
                    yield f"{place(points[i])}: V = {one[0][i]['V']} became {other[0][i]['V']}"
                continue
            first, second = (fine.read_choice(answers[i], units) for answers, units in (one, other))
            if first and fine.distance(first, second) > TOLERANCE / 4:
                same = abs(fine.loss(first) - fine.loss(second)) <= LOSS / 16
                if not same:
                    yield f"{place(points[i])}: (c/unit, option, share) = {first} became {second}"


def place(cells):
    return " ".join(
        f"{name}={cell:.7g}" if isinstance(cell, float) else f"{name}={cell}" for name, cell in cells.items()
    )
