"""Edits that give an example another unit of money, or another scale and level of utility."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Change:
    edits: dict  # text -> what replaces it, in whichever files hold it
    factors: dict = field(default_factory=dict)  # variable -> what multiplies it

    def write(self, source, folder):
        texts = {path.name: path.read_text(encoding="utf-8") for path in source.glob("*.yaml")}
        for old, new in self.edits.items():
            if not any(old in text for text in texts.values()):
                raise AssertionError(f"found no `{old}` to edit")
            texts = {name: text.replace(old, new) for name, text in texts.items()}
        folder.mkdir()
        for name, text in texts.items():
            (folder / name).write_text(text, encoding="utf-8")
        return folder


def money(factor, variables, *amounts, others=None):
    """Each of `amounts` is a piece of text that ends in an amount of money."""
    edits = {text: f"{text}*{factor}" for text in amounts} | (others or {})
    return Change(edits, dict.fromkeys(variables.split(), factor))


def utility(scale, *rewards, others=None):
    """Each period's reward also gains three units of utility."""
    return Change({text: f"{scale}*({text} + 3)" for text in rewards} | (others or {}))


CHANGES = {
    "aiyagari": {
        "money": money(50000, "a c", "wage: 1", "a_max: 1000"),
        "utility": utility(1e-9, "c^(1 - 1/eis)/(1 - 1/eis)"),
    },
    "firing_costs": {"utility": utility(1e-9, "A[z]*n^alpha - wage*n - tax*max(0, l - n)")},
    "growth": {"utility": utility(1e7, "log(c) + psi*log(1 - l)")},
    "human_capital": {"utility": utility(1e-9, "wage*h*(1 - s)")},
    "inventory": {
        "utility": utility(1e-9, "price*sales - holding_cost*left", "unit_cost*q + fixed_cost*(q > 0)")
    },
    "job_search": {
        "money": money(
            50000,
            "m a_job a_idle c",
            "income: 1",
            "income: 0.4",
            "a_max: 40",
            others={"psi: 12": "psi: 12/50000"},
        )
    },
    "labour": {
        "money": money(
            0.001, "a c", "limit: -1", "a_min: -1", "a_max: 100", "wages[e]", others={"chi: 1": "chi: 1000"}
        )
    },
    "medical_expenses": {
        "money": money(1e7, "x c", "pension: 1", "c_floor: 0.3", "a_max: 40", "pension - bill"),
        "utility": utility(1e7, "c^(1 - nu)/(1 - nu)"),
    },
    "mortality": {"money": money(0.001, "w a gift c", "a_min: 1.0e-6", "a_max: 50")},
    "retirement": {
        "money": money(1e7, "a w w_ret c", "y: 20", "_max: 500"),
        "utility": utility(1e-9, "log(c)", others={"delta: 1": "delta: 1.0e-9"}),
    },
}
