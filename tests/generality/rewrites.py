"""Rewrites a model's files without changing its meaning. The YAML is kept as nodes, so that tags survive."""

import ast
import copy
import re

import yaml

from generality.formulas import NAME
from generality.writer import Dumper

VARIABLE_GROUPS = ("prestate", "states", "poststates", "controls", "exogenous", "args")


class Files:
    def __init__(self, folder):
        paths = sorted(folder.rglob("*.y*ml"))
        self.roots = {
            path.relative_to(folder): yaml.compose(path.read_text(encoding="utf-8")) for path in paths
        }

    def write(self, folder):
        for name, root in self.roots.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            text = yaml.serialize(root, allow_unicode=True, width=1000)
            (folder / name).write_text(re.sub(r"(![\w-]+) ''", r"\1 ", text), encoding="utf-8")
        return folder

    def entries(self):
        return [entry for root in self.roots.values() for entry in entries(root)]

    def stages(self):
        """(occurrence or template name, node) for every stage that is written out."""
        named = [(name.stem, root) for name, root in self.roots.items()]
        named += [(key.value, value) for key, value in self.entries()]
        named += [("", item) for _, blocks in self.entries() if is_list(blocks) for item in blocks.value]
        return [
            (getattr(get(node, "name"), "value", name), node)
            for name, node in named
            if get(node, "equations")
        ]


def is_map(node):
    return isinstance(node, yaml.MappingNode)


def is_list(node):
    return isinstance(node, yaml.SequenceNode)


def get(node, *path):
    for step in path:
        node = next((value for key, value in node.value if key.value == step), None) if is_map(node) else None
    return node


def put(node, key, value):
    node.value = [entry for entry in node.value if entry[0].value != key]
    if value is not None:
        node.value.append((as_node(key), value))


def as_node(data):
    return yaml.compose(yaml.dump(data, Dumper=Dumper, allow_unicode=True, sort_keys=False))


def entries(node):
    """Every key and value, at any depth."""
    if is_map(node):
        for entry in node.value:
            yield entry
            yield from entries(entry[1])
    elif is_list(node):
        for item in node.value:
            yield from entries(item)


def scalars(node, skip=()):
    """Every scalar below a node, keys included, but for those under the keys in `skip`."""
    if is_map(node):
        for key, value in node.value:
            if key.value not in skip:
                yield key
                yield from scalars(value, skip)
    elif is_list(node):
        for item in node.value:
            yield from scalars(item, skip)
    elif node:
        yield node


def declared(stage, group):
    """The names in a group of a stage's symbols, in either way of writing a stage."""
    if symbols := get(stage, "symbols"):
        return [key.value for key, value in entries(get(symbols, group)) if not is_map(value)]
    return [
        value.value
        for key, value in entries(get(stage, group.replace("exogenous", "distributions")))
        if key.value == "name"
    ]


def rename_variables(files):
    """Gives every variable a meaningless name, in reverse alphabetical order. Returns old name -> new."""
    variables = {
        name for _, stage in files.stages() for group in VARIABLE_GROUPS for name in declared(stage, group)
    }
    for key, connectors in files.entries():
        if key.value == "connectors":
            variables |= {value.value for _, value in entries(connectors) if not is_map(value)}
    stems = sorted(name for name in variables if name.removesuffix("_pre") not in variables - {name})
    names = {name: f"ж{99 - k}" for k, name in enumerate(stems)}
    names |= {name: names[name.removesuffix("_pre")] + "_pre" for name in variables - set(stems)}
    parameters = {
        node.value for key, group in files.entries() if key.value == "parameters" for node in scalars(group)
    }

    spellings = dict(names)
    for old, new in names.items():
        for pattern in ("n_{}", "{}_min", "{}_max", "{}_shock", "E_{}", "max_{}", "AGGREGATE_{}"):
            if pattern.format(old) not in parameters:
                spellings.setdefault(pattern.format(old), pattern.format(new))

    def respell(match):
        word = match.group()
        if word in spellings or not word.startswith("E_"):
            return spellings.get(word, word)
        subscript = word.removeprefix("E_")
        parts = [name for name in names if subscript and name.startswith(subscript)] or subscript.split("_")
        return "E_" + "_".join(names.get(part, part) for part in parts)

    for root in files.roots.values():
        for node in scalars(root, skip=("description",)):
            if node.tag != "!include":
                node.value = NAME.sub(respell, node.value)
    return names


def split_stage(files, name):
    """Puts a new stage before this one, which takes over its arrival: shocks, transition and mover."""
    stage = dict(files.stages())[name]
    first = copy.deepcopy(stage)
    for key in ("kind", "branch_control", "name"):
        put(first, key, None)
    if get(stage, "symbols"):
        divide_symbols(first, stage, name)
    else:
        divide_normalized(first, stage)
    place_before(files, name, stage, first)


def divide_symbols(first, second, suffix):
    early, late = get(first, "symbols"), get(second, "symbols")
    arrival = " ".join(node.value for node in scalars(get(first, "equations", "dcsn_to_arvl_mover")))
    drawn = set(re.findall(r"\w+", " ".join(re.findall(r"E_(\{[^}]*\}|\w+)", arrival))))
    for symbols, keeps_drawn in ((early, True), (late, False)):
        if shocks := get(symbols, "exogenous"):
            shocks.value = [entry for entry in shocks.value if (entry[0].value in drawn) == keeps_drawn]
    for group in ("controls", "args", "values", "values_marginal", "functions"):
        put(early, group, None)
    for block in ("dcsn_to_cntn_transition", "cntn_to_dcsn_mover", "constraints"):
        put(get(first, "equations"), block, None)

    # The fields between the two halves get names of their own, which no other stage can take.
    states = {key.value: value.value for key, value in get(late, "states").value}
    between = {f"{name}_{suffix}": domain for name, domain in states.items()}
    put(early, "poststates", as_node(between))
    put(late, "prestate", as_node(between))
    put(
        get(first, "equations"),
        "dcsn_to_cntn_transition",
        as_node("".join(f"{x}_{suffix} = {x}\n" for x in states)),
    )
    put(
        get(second, "equations"),
        "arvl_to_dcsn_transition",
        as_node("".join(f"{x} = {x}_{suffix}\n" for x in states)),
    )
    put(get(second, "equations"), "dcsn_to_arvl_mover", None)


def divide_normalized(first, second):
    """A stage in the normalized form gets one before it that only passes its arrival on."""
    arriving = [state for state in get(first, "states").value if get(state, "role").value == "prestate"]
    get(first, "states").value = [
        as_node({"name": get(state, "name").value, "role": role, "domain": get(state, "domain").value})
        for state in arriving
        for role in ("prestate", "state", "poststate")
    ]
    for key in ("controls", "distributions"):
        put(first, key, None)
    put(first, "equations", as_node({}))


def place_before(files, name, stage, first):
    """Lists `first` before each occurrence of the stage, with its connectors, overrides and methods."""
    for key, items in files.entries():
        if key.value not in ("stages", "blocks") or not is_list(items):
            continue
        for item in list(items.value):
            if item is stage:
                added = copy.deepcopy(first)
                put(added, "kind", as_node("stage"))
                put(added, "name", as_node(f"before_{name}"))
                occurrence = name
            elif occurrence := occurrence_of(item, name, stage):
                added = as_node({})
                added.flow_style = False
                put(added, f"before_{occurrence}", copy.deepcopy(first))
            else:
                continue
            items.value.insert(items.value.index(item), added)
            share_settings(files, occurrence, first)
    share_methods(files, name, {f"E_{shock}" for shock in declared(first, "exogenous")})


def occurrence_of(item, name, stage):
    if not is_map(item):
        return item.value == name and name
    key, value = item.value[0]
    matches = value is stage or (value.tag, key.value) == ("!stage", name) or value.value == f"{name}.yaml"
    return matches and key.value


def share_settings(files, occurrence, first):
    arriving = declared(first, "prestate")
    for key, table in files.entries():
        if key.value in ("connectors", "stages") and (own := get(table, occurrence)):
            shared = copy.deepcopy(own)
            if key.value == "connectors":
                shared.value = [entry for entry in shared.value if entry[0].value in arriving]
                own.value = [entry for entry in own.value if entry[0].value not in arriving]
                for field in declared(first, "poststates"):
                    for renames in (shared, own):
                        put(renames, field, as_node(f"{field}_{occurrence}"))
            put(table, f"before_{occurrence}", shared)


def share_methods(files, name, moved):
    """Where a methods file names operators that have moved to the new stage, lists it in the model."""
    model = next(root for path, root in files.roots.items() if path.name == "model.yaml")
    for path, root in list(files.roots.items()):
        if path.name == f"{name}_methods.yml" and any(
            value.value in moved for _, value in entries(root) if not is_map(value) and not is_list(value)
        ):
            put(files.roots.pop(path), "stage", as_node(f"before_{name}"))
            put(model, "methods", yaml.SequenceNode("tag:yaml.org,2002:seq", [root]))


class Algebra(ast.NodeTransformer):
    """Applies one identity at every arithmetic operator of a formula."""

    def __init__(self, templates):
        self.templates = templates

    def visit_BinOp(self, node):
        self.generic_visit(node)
        for pattern, template in self.templates.items():
            if (operands := matches(ast.parse(pattern, mode="eval").body, node)) is not None:
                texts = {name: f"({ast.unparse(operand)})" for name, operand in operands.items()}
                # A value may be -inf, and then (1 - p)*V is not V - p*V.
                if any(
                    "hidden" in text and template.count(f"{{{name}}}") > 1 for name, text in texts.items()
                ):
                    continue
                return ast.parse(template.format(**texts), mode="eval").body
        return node


def matches(pattern, node):
    if isinstance(pattern, ast.Name):
        return {pattern.id: node}
    if not isinstance(node, ast.BinOp) or type(node.op) is not type(pattern.op):
        return None
    left, right = matches(pattern.left, node.left), matches(pattern.right, node.right)
    return None if left is None or right is None else left | right


REARRANGEMENTS = {
    "commuted": {"a + b": "{b} + {a}", "a - b": "-{b} + {a}", "a * b": "{b}*{a}"},
    "negated": {"a + b": "{a} - -{b}", "a - b": "-({b} - {a})", "a / b": "-{a}/-{b}"},
    "expanded": {
        "a * (b + c)": "{a}*{b} + {a}*{c}",
        "(a + b) * c": "{a}*{c} + {b}*{c}",
        "(a - b) / c": "{a}/{c} - {b}/{c}",
        "a - b - c": "{a} - ({b} + {c})",
        "a - b": "{a} + -1*{b}",
        "a / b": "{a}*(1/{b})",
    },
    "rescaled": {"a + b": "(2*{a} + 2*{b})/2", "a - b": "0.25*(4*{a} - 4*{b})"},
    "powers": {"a ** b": "1/{a}**-{b}", "a / b": "{a}*{b}**-1", "a - b": "{a}**1 - {b}"},
}

# What Python cannot parse is hidden behind a name: a perch tag, an operator's subscript, a branch's value.
OPAQUE = re.compile(r"\w+\[[<>]\](\[\w+\])?|\b(max|E|AGGREGATE)_(\{[^}]*\}|\w+)")


def rearrange_formula(formula, templates):
    hidden = []

    def hide(match):
        hidden.append(match.group())
        return f"hidden{len(hidden) - 1}_"

    text = (
        OPAQUE.sub(hide, formula)
        .replace("^", "**")
        .replace("{", "(")
        .replace("}", ")")
        .replace(";", ", semicolon,")
    )
    text = ast.unparse(Algebra(templates).visit(ast.parse(text.strip(), mode="eval")))
    text = text.replace(", semicolon,", ";").replace(" ** ", "^")
    return re.sub(r"hidden(\d+)_", lambda match: hidden[int(match.group(1))], text)


def rearrange(files, templates):
    """Rearranges every equation and function. Returns how many there were."""
    blocks = [
        get(stage, *path) for _, stage in files.stages() for path in (["equations"], ["symbols", "functions"])
    ]
    count = 0
    for node in (node for block in blocks for node in scalars(block)):
        node.value, found = re.subn(
            r"^(.*?(?: = | -> ))([^#\n]*[^#\s])",
            lambda match: match.group(1) + rearrange_formula(match.group(2), templates),
            node.value,
            flags=re.MULTILINE,
        )
        count += found
    return count


def forcing_search(files):
    """A methodization that puts !vfi on every stage with a continuous control."""
    documents = []
    for name, stage in files.stages():
        controls = get(stage, "symbols", "controls")
        if controls and any(re.match(r"@in (R|\[|\()", domain.value) for _, domain in controls.value):
            scheme = "{scheme: bellman_backward, method: !vfi }"
            documents.append(
                f"- stage: {name}\n  methods:\n    - on: cntn_to_dcsn_mover\n      schemes: [{scheme}]\n"
            )
    return "".join(documents)
