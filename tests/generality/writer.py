"""Writes a composed model as DDSL."""

import math

import yaml

from generality.formulas import NAME
from generality.spaces import Lookup


class Tag(str):
    """A method's name, written as a YAML tag with no value."""


class Dumper(yaml.SafeDumper):  # type: ignore[misc]
    def ignore_aliases(self, _data):
        return True


Dumper.add_representer(Tag, lambda out, tag: out.represent_scalar(f"!{tag}", ""))
Dumper.add_representer(Lookup, lambda out, lookup: out.represent_list(lookup.entries))
Dumper.add_representer(
    str, lambda out, text: out.represent_scalar("tag:yaml.org,2002:str", text, "|" if "\n" in text else None)
)


def without_empty(mapping):
    return {key: value for key, value in mapping.items() if value}


def declare(variables):
    return {variable.name: f"@in {variable.domain.text}" for variable in variables}


def lines(equations):
    return "".join(f"{name} = {formula}\n" for name, formula in equations.items())


def exogenous(stage):
    block: dict = {}
    for shock in stage.shocks():
        law = f"{shock.law}({', '.join(shock.arguments)})"
        for name, domain in shock.domains.items():
            block[name] = (
                f"@in {domain.text}" if len(shock.domains) > 1 else [f"@in {domain.text}", f"@dist {law}"]
            )
        if len(shock.domains) > 1:
            mean, covariance = shock.arguments
            block["joint"] = {"@dist": shock.law, "Μ": mean, "Σ": covariance}
    return block


def equations(stage):
    transitions = {label: lines(branch.transition) or "identity" for label, branch in stage.branches.items()}
    aggregate = stage.aggregate()
    bellman = lines(stage.definitions) + (aggregate.definition() + "\n" if aggregate else "")
    bellman += lines({"V": stage.bellman.text()})
    arrival = stage.arrival.text()
    return without_empty(
        {
            "arvl_to_dcsn_transition": lines(stage.transition),
            "dcsn_to_cntn_transition": transitions.get("", transitions),
            "constraints": "".join(f"{larger} >= {smaller}\n" for smaller, larger in stage.constraints),
            "cntn_to_dcsn_mover": bellman != "V = V[>]\n" and {"Bellman": bellman},
            "dcsn_to_arvl_mover": arrival != "V" and {"Bellman": lines({"V[<]": arrival})},
        }
    )


def stage_document(stage, model):
    poststates = {label: declare(branch.fields) for label, branch in stage.branches.items()}
    symbols = {
        "prestate": declare(stage.prestate),
        "states": declare(stage.states),
        "poststates": poststates.get("", poststates),
        **without_empty(
            {
                "controls": declare(stage.controls()),
                "exogenous": exogenous(stage),
                "functions": {
                    name: f"{argument} -> {body}" for name, (argument, body) in stage.functions.items()
                },
                "settings": sorted({f"nodes_{shock.count}" for shock in stage.shocks() if shock.rule}),
            }
        ),
    }
    if aggregate := stage.aggregate():
        symbols["values"] = {"p": f"@in simplex({len(aggregate.options.values)})"}
        if aggregate.arg:
            symbols["spaces"] = {"Options": f"@def {aggregate.options.text}"}
            symbols["args"] = {aggregate.arg: "@in Options"}
    document = {"symbols": symbols, "equations": equations(stage)}
    mentioned = set(NAME.findall(repr(document).replace("\\n", " ")))
    symbols["parameters"] = [name for name in model.parameters if name in mentioned]
    return {"kind": "branching", **document} if len(stage.branches) > 1 else document


def methods(stage):
    def entry(target, scheme, tag, **rest):
        return {"on": target, "schemes": [{"scheme": scheme, "method": Tag(tag), **rest}]}

    for shock in stage.shocks():
        if shock.rule:
            yield entry(
                "_".join(["E", *shock.domains]),
                "expectation",
                shock.rule,
                settings={"n_nodes": f"nodes_{shock.count}"},
            )
    if (aggregate := stage.aggregate()) and aggregate.kernel:
        yield entry("cntn_to_dcsn_mover.AGGREGATE", "aggregation", aggregate.kernel)
    if stage.method:
        yield entry("cntn_to_dcsn_mover", "bellman_backward", stage.method)


def twisters(model):
    if all(period.twister == model.periods[0].twister for period in model.periods):
        return [model.periods[0].twister] if model.periods[0].twister else []
    boundaries = model.timeline() if model.is_stationary() else model.timeline()[:-1]
    return [{"rename": period.twister} for period in boundaries]


def period_entry(period, model):
    stages = [{stage.name: stage_document(stage, model)} for stage in period.stages()]
    repeat = "inf" if period.repeat == math.inf else period.repeat
    entry = {"period": {"name": period.name, "stages": stages}, "repeat": repeat}
    return {**entry, "calibration": {"parameters": period.overrides}} if period.overrides else entry


def write(model):
    stages = {stage.name: stage for period in model.periods for stage in period.stages()}.values()
    calibration = {
        "parameters": {
            name: value for name, value in model.parameters.items() if name not in model.schedules
        },
        "schedules": model.schedules,
        "stages": {stage.name: {"parameters": stage.overrides} for stage in stages if stage.overrides},
        "settings": model.settings,
    }
    document = {
        "name": "composed",
        "description": ", ".join(sorted(model.features)),
        "periods": [period_entry(period, model) for period in model.periods],
        "twisters": twisters(model),
        "terminal": model.terminal and {"V_terminal": model.terminal},
        "methods": [
            {"stage": stage.name, "methods": found} for stage in stages if (found := list(methods(stage)))
        ],
        "calibration": without_empty(calibration),
    }
    text = yaml.dump(
        without_empty(document),
        Dumper=Dumper,
        sort_keys=False,
        default_flow_style=None,
        width=120,
        allow_unicode=True,
    )
    return text.replace(" ''\n", "\n").replace(" ''}", " }")
