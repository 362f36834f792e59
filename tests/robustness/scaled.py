"""Models of any size, in one direction each, for measuring how generation grows."""

import copy
import re
from collections.abc import Callable
from typing import Any

import yaml

from support.solvers import EXAMPLES

Tree = dict[str, Any]
HOUSING = EXAMPLES / "housing"
TENURES = ("owner_housing", "owner_cons", "renter_housing", "renter_cons")
TENURE_FIELDS = re.compile(r"\b([wmbHy]_(?:own|rent)|S)\b")


def read(name: str) -> Tree:
    tree: Tree = yaml.safe_load((HOUSING / f"{name}.yaml").read_text(encoding="utf-8"))
    return tree


def suffixed(tree: Any, pattern: re.Pattern[str], suffix: str) -> Any:
    return yaml.safe_load(pattern.sub(rf"\g<0>{suffix}", yaml.safe_dump(tree, width=1000)))


def housing_with(stages: dict[str, Tree]) -> Tree:
    model = read("model")
    model["periods"][0]["period"] = {
        "name": "year",
        "stages": [{name: body} for name, body in stages.items()],
    }
    return model


def housing_stages() -> dict[str, Tree]:
    return {name: read(f"stages/{name}") for name in ("tenure", *TENURES)}


def more_stages(times: int) -> Tree:
    """A year of `times` seasons. Each has all five stages, and owners and renters meet again at the next."""
    stages: dict[str, Tree] = {}
    connectors = []
    for season in range(times):
        for name, body in housing_stages().items():
            stages[f"{name}{season}"] = suffixed(
                body, re.compile(r"\b([wmHy]_(own|rent)|S|H)\b"), f"_{season}"
            )
        connectors += [
            {
                "from": f"{stage}{season - 1}",
                "to": f"tenure{season}",
                "rename": {
                    f"b_{kind}": "b",
                    f"H_{kind}_{season - 1}": f"H_{season}",
                    f"y_{kind}_{season - 1}": "y_pre",
                },
            }
            for stage, kind in (("owner_cons", "own"), ("renter_cons", "rent"))
            if season
        ]
    model = housing_with(stages)
    model["periods"][0]["period"]["connectors"] = connectors
    last = suffixed(model["twisters"], re.compile(r"\b[Hy]_(own|rent)\b"), f"_{times - 1}")
    model["twisters"] = suffixed(last, re.compile(r"\bH\b"), "_0")
    for end in ("terminal", "initial"):
        model[end] = suffixed(model[end], re.compile(r"\bH\b"), "_0")
    return model


def more_branches(times: int) -> Tree:
    """Owning and renting in each of `times` towns, with stages and tastes of their own."""
    original = housing_stages()
    tenure = copy.deepcopy(original["tenure"])
    stages = {"tenure": tenure}
    perches: Tree = {}
    transitions: Tree = {}
    twister: Tree = {}
    for town in range(times):
        own = suffixed([original, read("model")["twisters"][0]], TENURE_FIELDS, f"_{town}")
        stages |= {f"{name}{town}": own[0][name] for name in TENURES}
        twister |= own[1]
        for name in "owner_cons", "renter_cons":
            stages[f"{name}{town}"]["symbols"]["functions"]["u"] += f" + {town}*log(c)/1000"
        for kind in ("own", "rent"):
            perches[f"{kind}{town}"] = own[0]["tenure"]["symbols"]["poststates"][kind]
            transitions[f"{kind}{town}"] = own[0]["tenure"]["equations"]["dcsn_to_cntn_transition"][kind]
    tenure["symbols"] |= {"poststates": perches, "controls": {"d": f"@in {{{', '.join(perches)}}}"}}
    options = ", ".join(f"V[>][{label}] - {number}/100" for number, label in enumerate(perches))
    tenure["equations"] |= {
        "dcsn_to_cntn_transition": transitions,
        "cntn_to_dcsn_mover": f"V = max_d({options})",
    }
    return housing_with(stages) | {"twisters": [twister]}


def more_equations(times: int) -> Tree:
    """Each line that sets a real field or a value goes through `times` - 1 local definitions."""

    def lengthened(line: re.Match[str]) -> str:
        name, tag, formula = line.groups()
        steps = [f"{name}{i} = {name}{i - 1}*(1 - fee/{i}) + fee*{i}" for i in range(1, times)]
        return "\n".join([f"{name}0 = {formula}", *steps, f"{name}{tag or ''} = {name}{times - 1}"])

    def rewritten(block: Any) -> Any:
        if isinstance(block, dict):
            return {label: rewritten(part) for label, part in block.items()}
        return re.sub(r"^(a|[wmb]_own|[wmb]_rent|V)(\[.\])? = (.*)$", lengthened, block, flags=re.MULTILINE)

    stages = housing_stages()
    for body in stages.values():
        body["equations"] = rewritten(body["equations"])
        body["symbols"]["parameters"].append("fee")
    model = housing_with(stages)
    model["calibration"]["parameters"]["fee"] = 0.001
    return model


def branching_chain(times: int) -> Tree:
    """4*`times` stages in a row, each of which branches in two and meets again: 2^(4*`times`) paths."""
    real = "@in R+"
    count = 4 * times
    stages = [
        {
            f"fork{i}": {
                "symbols": {
                    "prestate": {f"x{i}": real},
                    "states": {f"x{i}": real},
                    "poststates": {"left": {f"l{i}": real}, "right": {f"r{i}": real}},
                    "controls": {"d": "@in {left, right}"},
                },
                "equations": {
                    "dcsn_to_cntn_transition": {
                        "left": f"l{i} = 0.9*x{i} + 1",
                        "right": f"r{i} = 0.8*x{i} + 2",
                    },
                    "cntn_to_dcsn_mover": f"V = max_d(sqrt(x{i}) + V[>][left], V[>][right]; 0.5)",
                },
            }
        }
        for i in range(count)
    ]
    connectors = [
        {"from": f"fork{i}.{label}", "to": f"fork{i + 1}", "rename": {f"{label[0]}{i}": f"x{i + 1}"}}
        for i in range(count - 1)
        for label in ("left", "right")
    ]
    twister = {f"l{count - 1}": "x0", f"r{count - 1}": "x0"}
    return {"stages": stages, "connectors": connectors, "twisters": [twister], "calibration": {"T": 3}}


DIRECTIONS: dict[str, Callable[[int], Tree]] = {
    "stages": more_stages,
    "branches": more_branches,
    "equations": more_equations,
    "branching stages in a chain": branching_chain,
}


def text_of(direction: str, times: int) -> str:
    text: str = yaml.safe_dump(DIRECTIONS[direction](times), sort_keys=False)
    return text
