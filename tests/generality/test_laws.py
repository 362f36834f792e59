"""Laws that hold for every example: how a model is written, and how it is solved, leave its answer the same.

Usage: test_laws.py [--keep DIR] [EXAMPLE ...]

The points are those of the example's reference values. Where a rewrite leaves the methods as they were, the
answers agree to rounding. Where it does not, they agree within the reference's own tolerances.
So do the choices after a change in the unit of money, or in the scale and level of utility.
"""

import argparse
import functools
import os
import shutil
import sys
import tempfile
from pathlib import Path

from generality import rewrites, units
from generality.explained import methods_of
from support.references import Reference, error_in_tolerances
from support.solvers import EXAMPLES, build

# Rounding moves the step at which an iteration stops, so this is a little above the default `tol`.
ROUNDING = 1e-7

# Slow examples lose their first periods, on both sides: name -> (the horizon, the periods lost).
SHORTENED = {"durables": (2, 3)}


def split(files, stages):
    for name in stages:
        rewrites.split_stage(files, name)
    return {}


def rearranged(files, templates):
    if not rewrites.rearrange(files, templates):
        raise AssertionError("found no equation to rearrange")
    return {}


def laws(files):
    yield "renamed", rewrites.rename_variables
    yield "split", functools.partial(split, stages=[name for name, _ in files.stages()])
    for name, templates in rewrites.REARRANGEMENTS.items():
        yield name, functools.partial(rearranged, templates=templates)


def place_of(row):
    return " ".join(f"{name}={cell}" for name, cell in row.items() if cell and name != "tolerance")


class Example:
    def __init__(self, name, scratch):
        self.folder, self.scratch = EXAMPLES / name, scratch
        horizon, lost = SHORTENED.get(name, (None, 0))
        self.arguments = ["--threads", "1", *(["--set", f"T={horizon}"] if lost else [])]
        self.rows = [
            {**row, "period": str(int(row["period"]) - lost)}
            for row in Reference.of_example(name).rows
            if int(row["period"]) >= lost
        ]
        self.methods = methods_of(self.folder)
        self.original = self.answers(self.folder, {})

    def answers(self, folder, names, options=()):
        rows = [{names.get(column, column): cell for column, cell in row.items()} for row in self.rows]
        reference = Reference(
            [], [{**row, "quantity": names.get(row["quantity"], row["quantity"])} for row in rows]
        )
        solver = build(folder, self.scratch / "solver", *options)
        return reference.answers(solver.eval(reference.points(), *self.arguments))

    def differences(self, folder, names, options=()):
        """How the answers of a rewritten model differ from the original's."""
        found = self.answers(folder, names, options)
        methods = methods_of(folder, *options)
        same_methods = all(methods.get(stage) == method for stage, method in self.methods.items())
        if options and same_methods and any("EGM" in method for method in methods.values()):
            yield "!vfi changed no method"
        for row, before, after in zip(self.rows, self.original, found, strict=True):
            tolerance = row["tolerance"]
            if tolerance and same_methods:
                tolerance = str(ROUNDING * max(1, abs(float(before))))
            if error_in_tolerances({"value": before, "tolerance": tolerance}, after) > 1:
                yield f"{place_of(row)}: {before} became {after}, beyond {tolerance}"

    def under_rewrite(self, rewrite, folder):
        files = rewrites.Files(self.folder)
        names = rewrite(files)
        return self.differences(files.write(folder), names)

    def under_search(self, methods, folder):
        shutil.copytree(self.folder, folder)
        (folder / "forced_methods.yaml").write_text(methods, encoding="utf-8")
        return self.differences(folder, {}, ("--methods", folder / "forced_methods.yaml"))

    def in_other_units(self, change, folder):
        solver = build(change.write(self.folder, folder), self.scratch / "solver")
        rows = [
            row
            | {name: float(row[name]) * factor for name, factor in change.factors.items() if row.get(name)}
            for row in self.rows
        ]
        reference = Reference([], rows)
        found = reference.answers(solver.eval(reference.points(), *self.arguments))
        for row, before, answer in zip(self.rows, self.original, found, strict=True):
            factor = change.factors.get(row["quantity"])
            after = str(float(answer) / factor) if factor else answer
            if row["quantity"] != "V" and error_in_tolerances(row | {"value": before}, after) > 1:
                yield f"{place_of(row)}: {before} became {after}, beyond {row['tolerance']}"

    def checks(self):
        for law, change in units.CHANGES.get(self.folder.name, {}).items():
            yield law, functools.partial(self.in_other_units, change)
        files = rewrites.Files(self.folder)
        for law, rewrite in laws(files):
            yield law, functools.partial(self.under_rewrite, rewrite)
        if methods := rewrites.forcing_search(files):
            yield "vfi", functools.partial(self.under_search, methods)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("examples", nargs="*", default=sorted(path.name for path in EXAMPLES.glob("*/")))
    parser.add_argument(
        "--keep", type=Path, metavar="DIR", help="leave each failing model in DIR/EXAMPLE-LAW"
    )
    options = parser.parse_args()
    # These laws are about the generator, and -O1 compiles their many solvers in half the time.
    os.environ.setdefault("CFLAGS", "-O1")
    failed = 0
    for name in options.examples:
        with tempfile.TemporaryDirectory() as scratch:
            for law, check in Example(name, Path(scratch)).checks():
                folder = Path(scratch) / law
                try:
                    found = list(check(folder))
                except AssertionError as failure:
                    found = str(failure).splitlines()
                print(
                    f"{name}, {law}: {f'FAILED ({len(found)})' if found else 'ok'}",
                    *found[:4],
                    sep="\n    ",
                    flush=True,
                )
                if found and options.keep:
                    shutil.copytree(folder, options.keep / f"{name}-{law}", dirs_exist_ok=True)
                failed += bool(found)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
