"""Writes an economy as a model, in which every amount of money is a multiple of the parameter `unit`."""

import itertools
import math
import re

import yaml

from generality.economies import evaluate
from generality.induction import QUADRATURE_NODES

MONEY = {"w", "limit", "kappa", "c_bar", "pension", "y0", "k0", "benefit", "c_floor", "fee", "b0", "b_cap"}
UTILS = {"chi", "sigma"}
LEVELS = {"certain": "1", "iid": "ys[e]", "Markov": "ys[e]", "lognormal": "e", "AR1": "exp(e)"}
LAWS = {
    "iid": "Distribution(p)",
    "Markov": "MarkovChain(Pi)",
    "lognormal": "LogNormal(0, sd_y)",
    "AR1": "AR1(rho_y, sd_y)",
}


def substitute(formula, **names):
    return re.sub(r"\w+", lambda word: names.get(word.group(), word.group()), formula)


def words(data):
    return set(re.findall(r"\w+", str(data)))


def stage(symbols, arrival="", leaving="", bellman="", expectation="", constraints=""):
    equations = {
        "arvl_to_dcsn_transition": arrival,
        "dcsn_to_cntn_transition": leaving,
        "constraints": constraints,
        "cntn_to_dcsn_mover": bellman and {"Bellman": bellman},
        "dcsn_to_arvl_mover": expectation and {"Bellman": expectation},
    }
    return {
        "symbols": {group: names for group, names in symbols.items() if names},
        "equations": {name: block for name, block in equations.items() if block},
    }


class Writer:
    def __init__(self, economy):
        self.economy, self.values = economy, economy.values
        income, choice = economy.income, economy.choice
        # Without an end of life, only a stated limit rules out borrowing for ever.
        self.is_unlimited = economy.limit == "natural" and not economy.is_stationary()
        self.line = "@in R+" if economy.limit == "zero" else "@in R"
        finite = f"@in {{0, ..., {len(self.values.get('ys', [])) - 1}}}"
        space = {"lognormal": "@in R++", "AR1": "@in R"}.get(income, finite)
        self.shock = {"e": [space, f"@dist {LAWS[income]}"]} if income in LAWS else {}
        self.drawn = {"e": space} if self.shock else {}
        self.kept = self.drawn if income in ("Markov", "AR1") else {}
        self.before = {"e_pre": space} if self.kept else {}
        self.expectation = f"V[<] = E_{{{'e|e_pre' if self.kept else 'e'}}}(V)" if self.shock else ""
        self.stock = {"retirement": "@in {0, 1}", "two assets": "@in R+"}.get(choice)
        if self.values.get("b_cap", math.inf) < math.inf:
            self.stock = "@in [0, b_cap]"
        has_corner = economy.preferences == "CARA" or self.values["rho"] == 0
        self.consumption = "@in R+" if has_corner else "@in R++"
        if "c_bar" in self.values:
            self.consumption = "@in [c_bar, inf)" if has_corner else "@in (c_bar, inf)"

        # The state that holds wealth, as a formula in k and y, and the cash that it leaves to divide.
        by_assets = economy.budget == "assets" or (economy.budget == "saving chosen" and income == "Markov")
        if by_assets or economy.layout == "branches":
            self.state, self.state_formula, cash = "k", "k", economy.cash()
        elif "chi" in self.values:
            self.state, self.state_formula, cash = "m", economy.wealth, f"m + {economy.earnings}"
        else:
            self.state, self.state_formula, cash = "m", economy.cash(), "m"
        self.cash = self.spelt(cash)
        self.known = self.drawn if "e" in words(self.cash) else self.kept

    def spelt(self, formula, **names):
        return substitute(formula, y=LEVELS.get(self.economy.income), **names).replace("w*1", "w")

    def utility(self, amount):
        formula = substitute(self.economy.utility[0], x=amount)
        return f"(scale*{formula} + level)" if self.economy.affine else formula

    def objective(self, shock="", hours="n"):
        values = self.values
        if self.economy.preferences == "Epstein-Zin":
            # The income shock of the next period is integrated at its arrival, by `certainty`.
            future = self.certainty(shock, "V[>]") if shock else "V[>]"
            if values["rho"] == 1:
                return f"c^(1 - beta)*({future})^beta"
            return f"((1 - beta)*c^(1 - rho) + beta*({future})^(1 - rho))^(1/(1 - rho))"
        reward = "needs*" * ("needs" in values) + self.utility("(c - c_bar)" if "c_bar" in values else "c")
        if "chi" in values:
            reward += " - chi*n^(1 + 1/frisch)/(1 + 1/frisch)" if "frisch" in values else f" - chi*{hours}"
        future = f"E_{{{shock}}}(V[>])" if shock else "V[>]"
        if "survival" not in values:
            return f"{reward} + beta*{future}"
        bequest = f" + beta*(1 - survival)*theta*{self.utility('(a + kappa)')}" * ("theta" in values)
        return f"{reward} + beta*survival*{future}{bequest}"

    @staticmethod
    def certainty(shock, value):
        return f"E_{{{shock}}}({value}^(1 - gamma))^(1/(1 - gamma))"

    def arrival_mover(self):
        if self.shock and self.economy.preferences == "Epstein-Zin":
            return "V[<] = " + self.certainty("e|e_pre" if self.kept else "e", "V").replace(
                "gamma", "gamma_pre"
            )
        return self.expectation

    def savings(self, is_last):
        if is_last or self.economy.limit == "zero":
            return "@in R+"
        return "@in R" if self.is_unlimited else "@in [limit, inf)"

    def returns(self):
        if "Rs" in self.values:
            return {"j": ["@in {0, 1}", "@dist Bernoulli(0.5)"]}, "(R + s*(Rs[j] - R))"
        return {"j": ["@in R++", "@dist LogNormal(mu, sd_r)"]}, "(R + s*(j - R))"

    def branches(self, is_last):
        hours = {"work": "1", "rest": "0"}
        symbols = {
            "prestate": {"k": self.line} | self.before,
            "states": {"k": self.line} | self.drawn,
            "poststates": {name: {f"m_{name}": self.line} | self.kept for name in hours},
            "controls": {"d": "@in {work, rest}"},
            "exogenous": self.shock,
        }
        leaving = {name: f"m_{name} = {substitute(self.cash, n=n)}" for name, n in hours.items()}
        bellman = f"V = max_{{d}}(V[>][work], V[>][rest]{'; sigma' * ('sigma' in self.values)})"
        stages = {"choose": {"kind": "branching"} | stage(symbols, "", leaving, bellman, self.expectation)}
        for name, n in hours.items():
            states = {f"m_{name}": self.line} | self.kept
            symbols = {"prestate": states, "states": states, "controls": {"c": self.consumption}}
            symbols["poststates"] = {"a": self.savings(is_last)} | self.kept
            stages[name] = stage(
                symbols, "", f"a = m_{name} - c", f"V = max_{{c}}({self.objective(hours=n)})"
            )
        return stages

    def next_cash(self):
        symbols = {"prestate": {"m": "@in R+"}, "states": {"m": "@in R+"}, "poststates": {"a": "@in R+"}}
        symbols |= {"controls": {"c": self.consumption}, "exogenous": self.shock}
        leaving = "a = " + self.spelt(self.economy.cash(), k="(m - c)")
        bellman = f"V = max_{{c}}({self.objective('e' * bool(self.shock))})"
        return {"consume": stage(symbols, "", leaving, bellman, "", "c <= m")}

    def stages(self, is_last):
        economy = self.economy
        if economy.layout == "branches":
            return self.branches(is_last)
        if economy.budget == "next cash":
            return self.next_cash()
        symbols = {
            "prestate": {"k": self.line} | self.before,
            "states": {self.state: self.line} | self.known,
            "controls": {"c": self.consumption},
            "poststates": {"a": self.savings(is_last)} | self.kept,
            "exogenous": dict(self.shock),
        }
        arrival = f"m = {self.spelt(self.state_formula)}" if self.state == "m" else ""
        leaving, constraints, local, shock = f"a = {self.cash} - c", "", "", ""
        mover, before, after = self.arrival_mover(), {}, {}
        if self.stock:
            for group, name in (("prestate", "b"), ("states", "b"), ("poststates", "b_next")):
                symbols[group][name] = self.stock
        if "chi" in self.values:
            symbols["controls"]["n"] = "@in [0, n_cap]" if economy.choice == "hours" else "@in {0, 1}"
        if economy.choice == "retirement":
            leaving, constraints = leaving + "\nb_next = 1 - n", "n <= 1 - b"
        elif economy.choice == "two assets":
            symbols["controls"]["b_new"] = self.stock
            leaving += "\nb_next = b_new"
        elif economy.layout == "portfolio stage":
            law, gross = self.returns()
            saved = {"saved": "@in R+"} | self.kept
            invest = {"prestate": saved, "states": saved, "controls": {"s": "@in [0, 1]"}, "exogenous": law}
            invest["poststates"], symbols["poststates"] = symbols["poststates"], saved
            after["invest"] = stage(invest, "", f"a = {gross}*saved", "V = max_{s}(E_{j}(V[>]))")
            leaving = f"saved = {self.cash} - c"
        elif economy.choice == "share":
            law, gross = self.returns()
            symbols["controls"]["s"] = "@in [0, 1]"
            symbols["exogenous"] |= law
            leaving, shock = f"a = {gross}*({self.cash} - c)", "j"
        elif economy.budget == "saving chosen":
            symbols["controls"] = {"x": self.savings(is_last)}
            leaving, local = "a = x", f"c = {self.cash} - x\n"
            relation = "<=" if self.consumption in ("@in R+", "@in [c_bar, inf)") else "<"
            constraints = f"x {relation} {self.cash}{' - c_bar' * ('c_bar' in self.values)}"
        elif economy.budget == "constraint" and not self.is_unlimited:
            symbols["poststates"]["a"] = self.line
            constraints = "c <= m" if is_last or economy.limit == "zero" else "c <= m - limit"
        elif economy.budget == "income stage":
            earned = symbols["states"]
            first = {"prestate": symbols["prestate"], "states": earned, "exogenous": symbols.pop("exogenous")}
            before["earn"] = stage(first | {"poststates": earned}, arrival, "", "V = V[>]", mover)
            symbols["prestate"], arrival, mover = earned, "", ""
        bellman = f"max_{{{', '.join(symbols['controls'])}}}({self.objective(shock)})"
        if "sigma" in self.values:
            bellman = f"max_{{n}}(max_{{c}}({self.objective()}); sigma)"
        consume = stage(symbols, arrival, leaving, f"{local}V = {bellman}", mover, constraints)
        return before | {"consume": consume} | after

    def settings(self):
        economy = self.economy
        settings = {"n_nodes": QUADRATURE_NODES} if {"sd_y", "sd_r"} & set(self.values) else {}
        names = ["a", *["saved"] * (economy.layout == "portfolio stage"), *["b"] * ("Rb" in self.values)]
        for name in names:
            if economy.grid != "default range" and (name != "b" or self.stock == "@in R+"):
                settings[f"{name}_max"] = f"{economy.top}*unit"
            if economy.grid.endswith("nodes"):
                settings[f"n_{name}"] = int(economy.grid.split()[0])
        return settings

    def calibration(self, used, lowest):
        economy = self.economy

        def scaled(name, value):
            return f"{value}*unit" if name in MONEY else f"{value}*util" if name in UTILS else value

        values = self.values | ({"limit": lowest} if economy.limit == "natural" else {})
        parameters = {name: scaled(name, value) for name, value in values.items()}
        scale, level = economy.affine or (1, 0)
        parameters |= {
            "unit": economy.unit,
            "eis": "1/rho",
            "aversion": "alpha/unit",
            "scale": scale,
            "height": level,
        }
        parameters |= {"util": "scale*" * bool(economy.affine) + economy.utility[1], "level": "height*util"}
        schedules = {name: [scaled(name, x) for x in path] for name, path in economy.schedules.items()}
        if "gamma" in schedules:  # the risk of a period's income is borne by the period before
            schedules["gamma_pre"] = schedules["gamma"][:1] + schedules["gamma"][:-1]
        parameters["gamma_pre"] = parameters.get("gamma")
        if path := schedules.pop(
            "Pi", None
        ):  # a schedule cannot hold matrices, but their entries can follow one
            schedules |= {
                f"Pi_{i}_{j}": [chances[i][j] for chances in path]
                for i, j in itertools.product(range(len(path[0])), repeat=2)
            }
            parameters["Pi"] = [[f"Pi_{i}_{j}" for j in range(len(row))] for i, row in enumerate(path[0])]
        for _ in range(3):
            used = used | words([(parameters | schedules).get(name) for name in used])
        return {
            "parameters": {k: v for k, v in parameters.items() if k in used and k not in schedules},
            "schedules": {name: path for name, path in schedules.items() if name in used},
        }

    def model(self, lowest):
        """`lowest` is the least that is ever saved, where the grid starts under a natural limit."""
        economy = self.economy
        ends_apart = economy.limit in ("fixed", "natural") and not economy.is_stationary()
        spans = [("year", False, economy.horizon - ends_apart), *[("last_year", True, 1)] * ends_apart]
        periods = [(name, self.stages(is_last), repeat) for name, is_last, repeat in spans]
        twister = {"a": "m" if economy.budget == "next cash" else "k"}
        twister |= ({"e": "e_pre"} if self.kept else {}) | ({"b_next": "b"} if self.stock else {})
        rest = {"twisters": [twister]}
        if "kappa" in self.values and not economy.is_stationary():
            is_recursive = economy.preferences == "Epstein-Zin"
            rest["terminal"] = {
                "V_terminal": "k + kappa" if is_recursive else f"theta*{self.utility('(k + kappa)')}"
            }
        settings = self.settings()
        if self.is_unlimited and economy.grid != "default range":
            settings["a_min"] = f"{lowest:.12g}*unit"
        calibration = self.calibration(words([periods, rest, settings]), lowest) | {"settings": settings}
        declared = [*calibration["parameters"], *calibration["schedules"]]
        for _, stages, _ in periods:
            for body in stages.values():
                if names := [name for name in declared if name in words(body)]:
                    body["symbols"]["parameters"] = names
        entries = [
            {
                "period": {"name": name, "stages": [{key: body} for key, body in stages.items()]},
                "repeat": "inf" if repeat == math.inf else repeat,
            }
            for name, stages, repeat in periods
        ]
        calibration = {name: part for name, part in calibration.items() if part}
        return {"name": "economy", "periods": entries, **rest, "calibration": calibration}

    def text(self, lowest):
        text = f"# {', '.join(self.economy.features)}\n"
        text += yaml.dump(
            self.model(lowest), Dumper=Dumper, sort_keys=False, default_flow_style=None, width=1000
        )
        if self.economy.searched:
            text += "methods:\n"
            for name in ("work", "rest") if self.economy.layout == "branches" else ("consume",):
                scheme = "{on: cntn_to_dcsn_mover, schemes: [{scheme: bellman_backward, method: !vfi }]}"
                text += f"- {{stage: {name}, methods: [{scheme}]}}\n"
        return text

    def point(self, period, probe, unit):
        """The columns that name a probe to `eval`."""
        y = period.incomes[probe.e]
        e = {"e": math.log(y) if self.economy.income == "AR1" else probe.e}
        if probe.only:
            cash = float(period.cash(probe.k, y, 0, 1))
            return {"period": probe.t, "stage": "work", "m_work": cash * unit} | (e if self.kept else {})
        amount = float(evaluate(self.state_formula, period.values | {"k": probe.k, "y": y}))
        stage_name = "choose" if self.economy.layout == "branches" else "consume"
        point = {"period": probe.t, "stage": stage_name, self.state: amount * unit} | (
            e if self.known else {}
        )
        if self.stock:
            point["b"] = probe.b * unit if self.economy.choice == "two assets" else int(probe.b)
        return point


class Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):
    def ignore_aliases(self, _):
        return True


Dumper.add_representer(
    str,
    lambda dumper, text: dumper.represent_scalar(
        "tag:yaml.org,2002:str", text, "|" if " = " in text else None
    ),
)
