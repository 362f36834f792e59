"""Models that are each past one of the stated limits."""

import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass

Files = dict[str, str]


def stage(bellman: str = "V = 1", symbols: str = "", values: str = "", rest: str = "") -> Files:
    """A lone stage. `symbols` and `values` are the insides of flow maps."""
    lines = "".join(f"    {line}\n" for line in bellman.splitlines())
    equations = f"equations:\n  cntn_to_dcsn_mover: |\n{lines}"
    return {"model.yaml": f"symbols: {{{symbols}}}\n{equations}calibration: {{T: 1, {values}}}\n{rest}"}


def numbered(pattern: str, count: int, between: str = ", ") -> str:
    """The pattern for each `i` from 1, where `h` is the number before."""
    return between.join(pattern.format(i=i, h=i - 1) for i in range(1, count + 1))


def listed(item: str, count: int) -> str:
    return f"[{','.join(itertools.repeat(item, count))}]"


def with_table(text: str) -> Files:
    return {**stage("V = z[0]", "parameters: [z]", "z: !include z.csv "), "z.csv": text}


def functions(body: str, count: int) -> Files:
    definitions = numbered('f{i}: "x -> ' + body + '"', count)
    return stage(
        f"V = f{count}(p)", f'parameters: [p], functions: {{f0: "x -> exp(x)", {definitions}}}', "p: 1"
    )


def includes(text: str, count: int) -> Files:
    files = {f"f{i}.yaml": text.format(next=f"f{i + 1}.yaml") for i in range(count)}
    return {**stage(rest="options: !include f0.yaml"), **files, f"f{count}.yaml": "1"}


def nest(periods: Iterable[str]) -> Files:
    return {
        "model.yaml": f"periods: [{', '.join(periods)}]\n",
        "one.yaml": "name: one\nequations: {objective: V = 1}",
    }


@dataclass(frozen=True)
class Excess:
    files: Callable[[], Files]
    message: str


MORE_VALUES = "limit of 1200000 values"
EXCESSES = {
    "a large file": Excess(lambda: stage(rest="#" * (17 << 20)), "limit of 16 MB"),
    "values in a flow list": Excess(lambda: stage(values=f"z: {listed('0.5', 1_300_000)}"), MORE_VALUES),
    "values in a block list": Excess(lambda: stage(rest="options:\n" + "- 0.5\n" * 1_300_000), MORE_VALUES),
    "values in nested lists": Excess(lambda: stage(values=f"z: {listed('[[1]]', 500_000)}"), MORE_VALUES),
    "values in deep lists": Excess(
        lambda: stage(values=f"z: {'[' * 90}{listed('1', 1_300_000)}{']' * 90}"), MORE_VALUES
    ),
    "values in small maps": Excess(lambda: stage(values=f"z: {listed('{a: 1}', 500_000)}"), MORE_VALUES),
    "values among Greek letters": Excess(
        lambda: stage(values=f"z: {listed('βββββ', 1_300_000)}"), MORE_VALUES
    ),
    "values in a table": Excess(lambda: with_table("0.5,1.5\n" * 700_000), MORE_VALUES),
    "values typed in a block": Excess(
        lambda: {
            **stage("V = z[0]", "parameters: [z]", "z: !include z.yaml "),
            "z.yaml": "|\n" + " 1 2 3 4\n" * 1_500_000,
        },
        MORE_VALUES,
    ),
    "values in several tables": Excess(
        lambda: {
            **stage(rest=f"options: [{numbered('!include z{i}.csv ', 20)}]"),
            **{f"z{i}.csv": "1,2\n" * 500_000 for i in range(1, 21)},
        },
        MORE_VALUES,
    ),
    "aliases that double": Excess(
        lambda: stage(rest=f"options: [&a0 [1], {numbered('&a{i} [*a{h}, *a{h}]', 60)}]"), MORE_VALUES
    ),
    "merges that repeat": Excess(
        lambda: stage(rest=f"options: [&a {{{numbered('k{i}: 1', 4000)}}}, {listed('{<<: *a}', 100_000)}]"),
        MORE_VALUES,
    ),
    "includes that double": Excess(lambda: includes("[!include {next} , !include {next} ]", 60), MORE_VALUES),
    "keys in a map": Excess(lambda: stage(values=numbered("k{i}: 1", 100_000)), "limit of 5000"),
    "nested brackets in YAML": Excess(lambda: stage(values="z: " + "[" * 1_000_000), "limit of 100 levels"),
    "nested includes": Excess(lambda: includes("!include {next}", 200), "limit of 100 files"),
    "a long formula": Excess(lambda: stage("V = " + "1 + " * 300_000 + "1"), "limit of 1 MB"),
    "lines in a block": Excess(lambda: stage(numbered("x{i} = 1", 50_000, "\n")), "limit of 1000"),
    "lines of one statement": Excess(lambda: stage("V = 1\n" + "+ 1\n" * 200_000), "limit of 1000"),
    "nested brackets in a formula": Excess(lambda: stage("V = " + "(" * 500_000), "limit of 1000"),
    "signs in a formula": Excess(lambda: stage("V = " + "-" * 500_000 + "1"), "limit of 1000"),
    "powers in a formula": Excess(lambda: stage("V = " + "2^" * 300_000 + "1"), "limit of 1000"),
    "a formula repeated by an alias": Excess(
        lambda: stage(
            "V = z[0]", "parameters: [z]", f"p: &p 'max({','.join(['T'] * 900)})', z: {listed('*p', 500_000)}"
        ),
        "limit of 1000000 names",
    ),
    "declarations in a group": Excess(
        lambda: stage(symbols=f"parameters: [{numbered('p{i}', 500_000)}]"), "limit of 1000"
    ),
    "functions that double": Excess(
        lambda: functions("f{h}(x) + f{h}(x + 1)", 60), "limit of 1000000 operations"
    ),
    "functions that nest": Excess(lambda: functions("f{h}(f{h}(x))", 60), "limit of 2000 nested"),
    "definitions that nest": Excess(
        lambda: stage(
            "x0 = p\n" + numbered("x{i} = exp(exp(exp(x{h})))", 900, "\n") + "\nV = x900",
            "parameters: [p]",
            "p: 1",
        ),
        "limit of 2000 nested",
    ),
    "a chain of values": Excess(
        lambda: stage("V = p4000", "parameters: [p4000]", "p0: 1, " + numbered("p{i}: p{h} + 1", 4000)),
        "limit of 200 deep",
    ),
    "members of a set": Excess(
        lambda: stage("V = max_d(d)", 'controls: {d: "@in {1, ..., 1e12}"}'), "limit of 1000000"
    ),
    "numbers in all sets": Excess(
        lambda: stage(symbols="controls: {" + numbered('d{i}: "@in linspace(0, {i}, 1e6)"', 500) + "}"),
        "limit of 20000000 numbers",
    ),
    "stages in a period": Excess(
        lambda: nest([f"{{stages: [{numbered('s{i}: one', 100_000)}]}}"]), "limit of 1000"
    ),
    "stages in a period, as a map": Excess(
        lambda: nest([f"{{stages: {{{numbered('s{i}: one', 4000)}}}}}"]), "limit of 1000"
    ),
    "periods that differ": Excess(lambda: nest(["{stages: [one]}"] * 100_000), "limit of 5000 stages"),
    "repeats": Excess(lambda: nest(["{period: one, repeat: 1e9}"]), "from 1 to 1000000"),
}
