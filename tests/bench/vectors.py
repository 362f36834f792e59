"""Counts the kernels' loops that gcc reports as vector loops, and the vector code in the runtime's loops."""

import itertools
import platform
import re
import shlex
from collections import Counter
from pathlib import Path

from bench.hand_written import CASES
from bench.markdown import MODEL, Table
from bench.trial import Trial
from support.solvers import EXAMPLES, GENERATOR, output_of, run

TARGETS = {"AVX2": ("x86-64-v3", 32), "AVX-512": ("x86-64-v4", 64)}  # -march, and the bytes in a vector
PLAIN_STORE = re.compile(r"\S+\[i\] = -?[\w.>\[\]+-]+;|}")
NOTES = """
- loops: the `DDSL_EACH_POINT` loops of the kernels that solve, but for those that only store constants or
  copy, which the compiler may turn into `memset` or `memcpy`.
- A loop counts if `gcc -fopt-info-vec` reports it at the full width, under the flags of `ddsl-gen build`."""
# The runtime's busiest loops: their functions for AVX2 and for AVX-512, less the suffix of a clone.
RUNTIME_LOOPS = {
    "reading a policy": ("read_in_fours", "read_in_eights"),
    "finding cells of values": ("gather_in_fours", "gather_in_eights"),
    "interpolating values": ("interpolate_cells", "interpolate_cells"),
    "log and exp": ("apply_in_fours", "run_in_eights"),
    "pow": ("fractional_power_loops", "run_in_eights"),
    "Markov expectations": ("sum_any_rows", "sum_any_rows"),
    "finding discontinuities": ("cells_to_examine", "cells_to_examine"),
    "bounding options": ("bound_groups", "bound_groups"),
    "fitting policies": ("fit_policies", "fit_policies"),
    "fitting values too": ("fit_policies_and_values", "fit_policies_and_values"),
}
CLONES = {"ymm": ("arch_x86_64_v3", "avx2"), "zmm": ("arch_x86_64_v4", "avx512f")}
RUNTIME_NOTES = """
- The instructions on whole vectors in the runtime library's machine code, by `objdump`. On AVX2, `log` and
  `exp` are calls of libmvec."""


def indent(line: str) -> int:
    return len(line) - len(line.lstrip())


def solving_loops(source: Path) -> list[tuple[str, range]]:
    """Each loop's kernel and line numbers."""
    lines = source.read_text(encoding="utf-8").splitlines()
    loops, solving, kernel = [], False, ""
    for number, line in enumerate(lines, start=1):
        if line.startswith("/* ==== "):
            solving = line.startswith("/* ==== Solving")
        if heading := re.search(r"static void (\w+)\(", line):
            kernel = heading[1]
        if solving and line.lstrip().startswith("DDSL_EACH_POINT"):
            end = next(at for at in itertools.count(number) if indent(lines[at]) <= indent(line))
            if not all(PLAIN_STORE.fullmatch(statement.strip()) for statement in lines[number:end]):
                loops.append((kernel, range(number, end + 1)))
    return loops


def compile_command(trial: Trial, name: str) -> list[str]:
    """What `ddsl-gen build` runs, up to its input."""
    result = run(GENERATOR, "build", "-v", EXAMPLES / name, "-o", trial.scratch / "shown", env={"CC": "gcc"})
    [line] = re.findall(r"^gcc .*", output_of(result) + result.stderr, re.MULTILINE)
    words = shlex.split(line)
    return words[: words.index("-x")]


def vector_lines(command: list[str], source: Path, march: str, width: int) -> set[int]:
    # Without -fno-ipa-icf, only one of two identical kernels would be reported.
    flags = [f"-march={march}", "-fno-ipa-icf", "-fopt-info-vec-optimized", "-S", "-o", "/dev/null"]
    result = run(*command, *flags, source)
    output_of(result)
    pattern = rf"^{re.escape(str(source))}:(\d+):\d+: optimized: loop vectorized using {width} byte"
    return set(map(int, re.findall(pattern, result.stderr, re.MULTILINE)))


def report_runtime() -> list[str]:
    listing = output_of(run("objdump", "--disassemble", "--no-show-raw-insn", GENERATOR.parent / "libddsl.a"))
    functions = re.findall(r"^[0-9a-f]+ <([\w.]+)>:\n(.*?)\n\n", listing + "\n", re.MULTILINE | re.DOTALL)

    def count(wanted: str, register: str) -> int:
        others = [clone for other, clones in CLONES.items() if other != register for clone in clones]
        return sum(
            sum(f"%{register}" in line for line in code.splitlines())
            for name, code in functions
            if name.split(".")[0] == wanted and not set(name.split(".")) & set(others)
        )

    table = Table("Vector code in the runtime", ["loop                   ", *TARGETS])
    known = {name.split(".")[0] for name, _ in functions}
    for loop, names in RUNTIME_LOOPS.items():
        table.row(loop, *(str(count(*pair)) for pair in zip(names, CLONES, strict=True)))
    print(RUNTIME_NOTES)
    wanted = {name for names in RUNTIME_LOOPS.values() for name in names}
    return [f"the runtime has no function {name}" for name in sorted(wanted - known)]


def report(trial: Trial) -> list[str]:
    names = [case.name for case in CASES if case.name in trial.models]
    if not names:
        return []
    if platform.machine() != "x86_64":
        print("\nVector loops are counted on x86-64 only.")
        return []
    table = Table("Vector loops", [MODEL, "loops", *TARGETS])
    command, scalar_notes = compile_command(trial, names[0]), []
    for name in names:
        source = trial.scratch / f"{name}.c"
        output_of(run(GENERATOR, "generate", EXAMPLES / name, "-o", source))
        loops, counts = solving_loops(source), []
        for target, (march, width) in TARGETS.items():
            reported = vector_lines(command, source, march, width)
            scalar = Counter(kernel for kernel, numbers in loops if reported.isdisjoint(numbers))
            counts.append(len(loops) - scalar.total())
            scalar_notes += [
                f"- Not vector loops on {target}: {n} in `{at}` of {name}." for at, n in scalar.items()
            ]
        table.row(name, *map(str, [len(loops), *counts]))
    print(NOTES, *scalar_notes, sep="\n")
    return report_runtime()
