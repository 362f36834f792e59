"""Disabling an optional pass changes no answer, in any model that the pass changes.

Usage: test_passes.py [PASS ...]

The passes are those that `ddsl-gen --help` marks as optional, so a new one is tested at once. The points are
those of each model's reference values.
"""

import functools
import os
import re
import sys
import tempfile
from pathlib import Path

from generality.test_laws import ROUNDING, SHORTENED
from support.references import Reference, error_in_tolerances
from support.solvers import EXAMPLES, GENERATOR, ROOT, build, output_of, run

# These move an interpolation or a grid's nodes, so the answers agree within the reference's own tolerances.
# Under any other pass they agree to rounding.
CHANGE_INTERPOLATION = {"merge-tables", "continuations", "hoist"}
# Beside the examples, so that each pass meets unlike models.
TEST_MODELS = (
    "dollars_search",
    "epstein_zin",
    "merton_samuelson",
    "narrow_options",
    "shared_slices",
    "switched_shock",
)


class Model:
    def __init__(self, path, reference, scratch):
        self.path, self.name, self.solver = path, path.stem, scratch / "solver"
        horizon, lost = SHORTENED.get(self.name, (None, 0))
        self.arguments = ["--threads", "1", *" ".join(reference.directives("arguments")).split()]
        self.arguments += ["--set", f"T={horizon}"] if lost else []
        rows = [row | {"period": str(int(row["period"]) - lost)} for row in reference.rows]
        self.reference = Reference([], [row for row in rows if int(row["period"]) >= 0])
        self.code = output_of(run(GENERATOR, path))

    def is_changed_by(self, name):
        return output_of(run(GENERATOR, self.path, "--disable", name)) != self.code

    def answers(self, *options):
        solver = build(self.path, self.solver, *options)
        return self.reference.answers(solver.eval(self.reference.points(), *self.arguments))

    @functools.cached_property
    def usual_answers(self):
        return self.answers()

    def differences(self, name):
        found = self.answers("--disable", name)
        for row, before, after in zip(self.reference.rows, self.usual_answers, found, strict=True):
            tolerance = row["tolerance"]
            if tolerance and name not in CHANGE_INTERPOLATION:
                tolerance = str(ROUNDING * max(1, abs(float(before))))
            if error_in_tolerances({"value": before, "tolerance": tolerance}, after) > 1:
                yield f"{row}: {before} became {after}, beyond {tolerance}"


def models(scratch):
    for folder in sorted(EXAMPLES.glob("*/")):
        yield Model(folder, Reference.of_example(folder.name), scratch)
    for name in TEST_MODELS:
        path = ROOT / "tests" / "models" / f"{name}.yaml"
        yield Model(path, Reference.read(path.with_suffix(".csv")), scratch)


def main(names):
    # This law is about the generator, and -O1 compiles its many solvers in half the time.
    os.environ.setdefault("CFLAGS", "-O1")
    optional = re.findall(r"^  ([a-z-]+) +\* ", output_of(run(GENERATOR, "--help")), re.MULTILINE)
    failed = not optional
    with tempfile.TemporaryDirectory() as scratch:
        all_models = list(models(Path(scratch)))
        for name in names or optional:
            changed = [model for model in all_models if model.is_changed_by(name)]
            if len(changed) < 2:
                print(f"{name}: FAILED, since it changes fewer than two of the models")
                failed = True
            for model in changed:
                found = list(model.differences(name))
                verdict = f"FAILED ({len(found)})" if found else "ok"
                print(f"{model.name} without {name}: {verdict}", *found[:4], sep="\n    ", flush=True)
                failed |= bool(found)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
