"""Usage: check_diagnostic.py NAME.expected

Runs `ddsl-gen check` on NAME.yaml or NAME/model.yaml, from the folder that holds that file.
Each expected line is part of the output, in order. There are as many errors as expected lines that hold
"error:", and the status is 1 exactly when there is one.
An empty file demands silence.
"""

import sys
from pathlib import Path

from support.solvers import GENERATOR, describe, run


def first_miss(lines: list[str], output: str, status: int) -> str | None:
    if not lines and output:
        return "silence"
    rest = output
    for line in lines:
        _, found, rest = rest.partition(line)
        if not found:
            return repr(line)
    errors = sum("error:" in line for line in lines)
    if output.count(": error: ") != errors:
        return f"{errors} errors"
    wanted = 1 if errors else 0
    return None if status == wanted else f"status {wanted}"


def main(expected: Path) -> int:
    folder = expected.with_suffix("")
    model = folder / "model.yaml" if folder.is_dir() else expected.with_suffix(".yaml")
    result = run(GENERATOR, "check", model.name, cwd=model.parent)
    lines = [line for line in expected.read_text(encoding="utf-8").splitlines() if line]
    miss = first_miss(lines, result.stderr + result.stdout, result.returncode)
    if miss:
        print(f"expected {miss}, but {describe(result)}")
    return 1 if miss else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
