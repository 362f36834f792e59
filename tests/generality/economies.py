"""Draws a household's problem at random, from the range that economists use.

An economy's numbers are in units of typical income. `unit` turns them into the money of the written model.
"""

import math
import random
from dataclasses import dataclass, field

import numpy as np

FUNCTIONS = {
    "min": np.minimum,
    "max": np.maximum,
    "abs": np.abs,
    "ifelse": np.where,
    "log": np.log,
    "__builtins__": {},
}

# Spellings of utility in x: (formula, factor, constant). Each is factor*u(x/unit) + constant, where u is
# x^(1 - rho)/(1 - rho), log(x) or -exp(-alpha*x)/alpha. The written aversion is alpha/unit.
POWER = ("x^(1 - rho)/(1 - rho)", "unit^(1 - rho)", "0")
NORMALISED = ("(x/unit)^(1 - rho)/(1 - rho)", "1", "0")
BOX_COX = ("(x^(1 - rho) - 1)/(1 - rho)", "unit^(1 - rho)", "-1/(1 - rho)")
OTHER_POWERS = [
    ("x^(1 - 1/eis)/(1 - 1/eis)", "unit^(1 - rho)", "0"),
    ("1/((1 - rho)*x^(rho - 1))", "unit^(1 - rho)", "0"),
    ("exp((1 - rho)*log(x))/(1 - rho)", "unit^(1 - rho)", "0"),
]
SPECIAL_POWERS = {
    0: [("x", "unit", "0"), POWER],
    0.5: [("2*sqrt(x)", "unit^0.5", "0"), POWER],
    1: [("log(x)", "1", "log(unit)"), ("log(x/unit)", "1", "0"), (BOX_COX[0], "1", "log(unit)")],
    2: [("(-1/x)", "1/unit", "0"), POWER, BOX_COX],
}
EXPONENTIALS = [("(-exp(-aversion*x)/aversion)", "unit", "0"), ("(1 - exp(-aversion*x))", "alpha", "1")]


def evaluate(formula, values):
    return eval(formula.replace("^", "**"), FUNCTIONS, values)


@dataclass
class Economy:
    horizon: float = 1
    preferences: str = "CRRA"  # or CARA, Stone-Geary, Epstein-Zin
    income: str = "none"  # or certain, iid, lognormal, Markov, AR1
    choice: str = "saving"  # or hours, work, retirement, share, two assets
    limit: str = "zero"  # or fixed, by age, natural
    wealth: str = "R*k"  # what the assets k bring
    earnings: str = ""  # in the income level y, the hours n, and the second asset b and its successor b_new
    values: dict = field(default_factory=dict)
    schedules: dict = field(default_factory=dict)

    # The rest changes how the model is written and solved, and not its policy.
    unit: float = 1
    utility: tuple = POWER
    affine: tuple = ()  # the scale and the level of utility, where they are written
    budget: str = "assets"
    layout: str = "one stage"
    top: float = 40  # of the grid
    grid: str = "default grid"
    searched: bool = False
    features: list = field(default_factory=list)

    def is_stationary(self):
        return self.horizon == math.inf

    def at(self, t):
        defaults = {"survival": 1, "needs": 1, "theta": 0, "kappa": 0, "c_bar": 0, "sigma": 0, "limit": 0}
        return defaults | self.values | {name: path[t] for name, path in self.schedules.items()}

    def cash(self):
        total = f"{self.wealth} + {self.earnings}" if self.earnings else self.wealth
        return f"max({total}, c_floor)" if "c_floor" in self.values else total

    def fits_doubles(self, unit):
        """Whether utility and its slope keep their digits at typical consumption, in this unit."""
        rho = self.values.get("rho", 1)
        if self.utility == BOX_COX and (rho - 1) * math.log10(5 * unit) > 6:
            return False
        power = max(rho, self.values.get("gamma", 0))
        return self.utility == NORMALISED or power * (abs(math.log10(unit)) + 2) < 290


class Dice(random.Random):
    def pick(self, weights):
        return self.choices(list(weights), list(weights.values()))[0]

    def between(self, low, high):
        return float(f"{self.uniform(low, high):.3g}")

    def chance(self, probability):
        return self.random() < probability

    def chances(self, count, likeliest):
        weights = [self.randint(1, 4) + 20 * (i == likeliest) for i in range(count)]
        return [weight / sum(weights) for weight in weights]


def draw_horizon(dice, economy):
    if economy.choice == "two assets":
        economy.horizon = dice.randint(2, 5)
    elif economy.choice in ("hours", "share"):
        economy.horizon = dice.pick({2: 2, 5: 4, 10: 4, 25: 2, 60: 0.5, math.inf: 0.5})
    else:
        economy.horizon = dice.pick({2: 1, 5: 3, 12: 3, 40: 4, 80: 2, 300: 1, math.inf: 3})
    patient = not economy.is_stationary()
    economy.values["beta"] = dice.between(0.9, 1.0) if patient else dice.between(0.88, 0.95)
    economy.values["R"] = dice.choice([1, 1.01, 1.03, 1.05] if patient else [1.02, 1.03, 1.04])


def draw_preferences(dice, economy):
    values, works = economy.values, economy.choice in ("hours", "work", "retirement")
    recursive = economy.choice in ("saving", "share")
    economy.preferences = dice.pick(
        {
            "CRRA": 12,
            "CARA": 1.5,
            "Stone-Geary": 2 * (economy.choice == "saving"),
            "Epstein-Zin": 4 * recursive,
        }
    )
    if economy.preferences == "Epstein-Zin":
        values |= {"rho": dice.choice([0.5, 2 / 3, 1, 2, 4]), "gamma": dice.choice([0.5, 2, 5, 10, 20, 50])}
        values["kappa"] = dice.choice([0, 1])
        return
    if economy.preferences == "CARA":
        values["alpha"] = dice.between(0.3, 2 if works else 5)
        economy.utility = dice.choice(EXPONENTIALS)
    else:
        mild = {0.5: 2, 1: 4, 1.5: 2, 2: 4, 3: 3, 5: 3}
        extreme = {0: 1, 0.1: 1, 0.99: 0.5, 1.01: 0.5, 8: 2, 10: 3, 20: 2, 50: 2}
        rho = values["rho"] = dice.pick(mild if works else mild | extreme)
        usual = [POWER, POWER, POWER, NORMALISED, BOX_COX, *OTHER_POWERS]
        economy.utility = dice.choice(SPECIAL_POWERS.get(rho, usual))
    if economy.preferences == "Stone-Geary":
        values["c_bar"] = dice.between(0.1, 0.5)
    if dice.chance(0.3):
        values["survival"] = dice.between(0.9, 0.995)
    if economy.choice not in ("share", "two assets") and "c_bar" not in values and dice.chance(0.2):
        values |= {"theta": dice.between(0.5, 10), "kappa": dice.choice([0, 0.5, 3])}
        economy.features.append("bequest")


def draw_income(dice, economy):
    values, alone = economy.values, economy.choice in ("saving", "share")
    kinds = {"none": 3 * alone, "certain": 2, "iid": 3, "lognormal": 2 * alone, "Markov": 4, "AR1": 1}
    economy.income = dice.pick({"certain": 1, "iid": 1} if economy.choice == "two assets" else kinds)
    if economy.income == "none":
        return
    values["w"] = dice.between(0.7, 1.4)
    economy.earnings = "w*y"
    if economy.income in ("iid", "Markov"):
        low = 0 if alone and dice.chance(0.3) else dice.between(0.1, 0.8)
        ys = values["ys"] = [low, *dice.choice([[1.2], [1, 2]])]
        economy.features += ["zero income"] * (low == 0)
        if economy.income == "iid":
            values["p"] = dice.chances(len(ys), 1)
        else:
            values["Pi"] = [dice.chances(len(ys), i) for i in range(len(ys))]
    elif economy.income != "certain":
        values["sd_y"] = dice.between(0.05, 0.5 if economy.income == "lognormal" else 0.2)
        values["rho_y"] = dice.between(0.5, 0.95)


def draw_choice(dice, economy):
    values = economy.values
    if economy.choice == "share":
        economy.wealth = "k"
        if dice.chance(0.5):
            values |= {"mu": dice.between(0.03, 0.06), "sd_r": dice.between(0.1, 0.2)}
        else:
            values["Rs"] = [dice.between(0.7, 0.95), dice.between(1.15, 1.25)]
        if economy.is_stationary():
            values["beta"] = min(values["beta"], 0.9)  # keeps the value finite under risk neutrality
    elif economy.choice == "hours":
        values |= {"chi": dice.between(0.5, 3), "frisch": dice.choice([0.5, 1, 2]), "n_cap": 1.5}
        economy.earnings = "w*y*n"
    elif economy.choice in ("work", "retirement"):
        values |= {"chi": dice.between(0.1, 1), "pension": dice.choice([0, 0.2, 0.5])}
        economy.earnings = "w*y*n + pension*(1 - n)"
        if dice.chance(0.5):
            values["sigma"] = dice.choice([0.01, 0.05, 0.3])
            economy.features.append("taste shocks")
    if "w" in values and dice.chance(0.25):
        values |= {"tax": dice.between(0.1, 0.6), "y0": dice.between(0.5, 1.2)}
        economy.earnings += f" - tax*max({'w*y*n' if 'chi' in values else 'w*y'} - y0, 0)"
        economy.features.append("kinked tax")
    if economy.choice == "two assets":
        costs = {
            "fixed cost": "fee*(b_new != b)",
            "linear cost": "phi*abs(b_new - b)",
            "convex cost": "phi*(b_new - b)^2/(b + b0)",
        }
        cost = dice.choice(list(costs))
        values |= {"Rb": values["R"] + dice.between(0.01, 0.08), "b_cap": dice.choice([8, math.inf])}
        values |= {"fee": dice.between(0.02, 0.2), "phi": dice.between(0.02, 0.3), "b0": 1}
        economy.earnings += f" + Rb*b - b_new - {costs[cost]}"
        economy.features.append(cost)


def draw_limit(dice, economy):
    values = economy.values
    ends_in_wealth = "theta" in values or economy.preferences == "Epstein-Zin"
    has_floor = "w" in values and "zero income" not in economy.features and "c_bar" not in values
    if economy.choice not in ("saving", "hours", "work") or ends_in_wealth or not has_floor:
        return
    economy.limit = dice.pick(
        {"zero": 3, "fixed": 2, "by age": 2 * (not economy.is_stationary()), "natural": 2}
    )
    if economy.limit == "natural":
        values["limit"] = -math.inf
    elif economy.limit != "zero":
        values["limit"] = -dice.between(0.2, 3)
    if economy.limit == "by age":
        closes = dice.randint(1, economy.horizon - 1)
        shape = dice.choice([lambda t: t < closes, lambda t: max(0, 1 - t / closes)])
        economy.schedules["limit"] = [round(values["limit"] * shape(t), 4) for t in range(economy.horizon)]
    if economy.limit != "zero" and dice.chance(0.35):
        values["wedge"] = dice.between(0.02, 0.15)
        economy.wealth += " + wedge*min(k, 0)"
        economy.features.append("kinked rate")


def draw_means_test(dice, economy):
    values = economy.values
    if economy.limit != "zero" or "c_bar" in values or economy.choice == "two assets" or dice.chance(0.55):
        return
    terms = {
        "taper": " + min(benefit, max(0, benefit - taper*(k - k0)))",
        "cliff": dice.choice([" + benefit*(k <= k0)", " + ifelse(k > k0, 0, benefit)"]),
        "wealth tax": " - levy*max(k - k0, 0)",
        "floor": "",
    }
    kind = dice.choice(list(terms)[: 4 if economy.choice in ("saving", "share") else 3])
    economy.wealth += terms[kind]
    economy.features.append(kind)
    values["k0"] = dice.choice([0, dice.between(0.3, 3), dice.between(0.3, 3)])
    if kind == "floor":
        values["c_floor"] = dice.between(0.2, 0.9)
    elif kind == "wealth tax":
        values["levy"] = dice.between(0.01, 0.1)
    else:
        values |= {"benefit": dice.between(0.1, 0.9), "taper": dice.choice([0.3, 1, 1.5, 3])}


def draw_schedules(dice, economy):
    values, horizon = economy.values, economy.horizon
    if economy.is_stationary() or dice.chance(0.5):
        return
    if economy.preferences != "Epstein-Zin":
        values["needs"] = 1
    # The greatest change over a life, in proportion. Those of beta and survival keep them at most 1.
    changes = {"beta": -0.08, "survival": -0.3, "R": 0.04, "needs": 0.8, "w": -0.7, "chi": 2, "sigma": 2}
    changes |= {"tax": 0.5, "y0": 1, "benefit": -0.8, "k0": 1, "c_floor": -0.5, "c_bar": 0.5, "mu": 0.5}
    changes |= {"sd_r": 0.5, "wedge": 1, "pension": 1, "fee": 2, "gamma": 0.6, "ys": -0.5, "p": 0, "Pi": 0}
    if economy.income == "lognormal":
        changes["sd_y"] = -1
    if economy.utility == NORMALISED and values.get("rho", 0) >= 3 and not {"chi", "theta"} & set(values):
        changes["rho"] = 0.3
    names = [name for name in changes if name in values]
    for name in dice.sample(names, min(len(names), dice.randint(1, 3))):
        turn = dice.randint(1, horizon - 1)
        shapes = [[t >= turn for t in range(horizon)], [t / (horizon - 1) for t in range(horizon)]]
        shape, first = dice.choice(shapes), np.array(values[name], float)
        last = first * (1 + changes[name]) if changes[name] else np.flip(first, -1)
        economy.schedules[name] = [(first + x * (last - first)).round(12).tolist() for x in shape]
    if "needs" not in economy.schedules:
        values.pop("needs", None)


def draw_writing(dice, economy):
    values, choice = economy.values, economy.choice
    economy.unit = dice.pick({1e-3: 2, 0.1: 1, 1: 4, 30: 1, 1e3: 1, 5e4: 3, 1e7: 2})
    if not economy.fits_doubles(economy.unit) and dice.chance(0.9):
        economy.utility = POWER if economy.utility == BOX_COX else economy.utility
        while not economy.fits_doubles(economy.unit):
            economy.unit = round(math.sqrt(economy.unit))
    if not economy.fits_doubles(economy.unit):
        economy.features.append("BEYOND DOUBLES")
    if economy.preferences != "Epstein-Zin" and "rho" not in economy.schedules and dice.chance(0.4):
        has_digits = values.get("rho", 0) <= 5 and values.get("alpha", 0) <= 1
        economy.affine = (dice.choice([1e-8, 1, 1e6]), dice.choice([0, -20, 20]) * has_digits)

    budgets = {"assets": 3 * (economy.income != "lognormal"), "cash": 4 * (choice != "two assets")}
    if choice == "saving":
        budgets |= {"saving chosen": 2, "constraint": 1, "income stage": 1}
        is_plain = not economy.schedules and economy.limit == "zero" and "kappa" not in values
        budgets["next cash"] = 6 * (is_plain and economy.income not in ("Markov", "AR1"))
    economy.budget = dice.pick(budgets)
    if choice in ("work", "share") and economy.preferences != "Epstein-Zin" and dice.chance(0.6):
        economy.layout = "branches" if choice == "work" else "portfolio stage"

    economy.top = dice.choice([20, 40, 100])
    grids = {"default grid": 5, "30 nodes": 3, "500 nodes": 1, "default range": 0.7 * (economy.unit == 1)}
    economy.grid = dice.pick({"30 nodes": 1, "60 nodes": 1} if choice == "two assets" else grids)
    is_cheap = choice in ("saving", "work", "retirement") or (choice == "hours" and economy.horizon <= 5)
    economy.searched = is_cheap and economy.grid != "500 nodes" and dice.chance(0.2)


def draw(seed):
    dice = Dice(seed)
    choices = {"saving": 11, "hours": 2, "work": 2, "retirement": 1, "share": 2.5, "two assets": 1.2}
    economy = Economy(choice=dice.pick(choices))
    for step in (
        *(draw_horizon, draw_preferences, draw_income, draw_choice),
        *(draw_limit, draw_means_test, draw_schedules, draw_writing),
    ):
        step(dice, economy)
    curvature = [f"{name} {economy.values[name]:.3g}" for name in ("rho", "gamma") if name in economy.values]
    economy.features = [
        *(economy.choice, economy.preferences, *curvature, f"T {economy.horizon}", f"unit {economy.unit:g}"),
        *(f"income {economy.income}", f"limit {economy.limit}", *economy.features),
        *(f"{name} by age" for name in economy.schedules if name != "limit"),
        *["affine"] * bool(economy.affine),
        f"budget {economy.budget}" if economy.layout == "one stage" else economy.layout,
        *(economy.grid, *["!vfi"] * economy.searched),
    ]
    return economy
