"""Usage: check_model.py MODEL STEM. Holds the model's solver to STEM.csv and to every STEM.VARIANT.csv."""

import sys
import tempfile
from pathlib import Path

from support.references import Reference
from support.solvers import GENERATOR, Solver, build, output_of, run


def misses(model: Path, solver: Solver, reference: Reference) -> list[str]:
    texts = reference.directives("explain")
    if not (reference.rows or texts or reference.directives("status") or reference.directives("stderr")):
        return ["the file expects nothing"]
    explanation = output_of(run(GENERATOR, "explain", model)) if texts else ""
    unexplained = [f"expected '{text}' in:\n{explanation}" for text in texts if text not in explanation]
    return unexplained + reference.misses(solver)


def main(model: Path, stem: Path) -> int:
    paths = [*stem.parent.glob(f"{stem.name}.csv"), *sorted(stem.parent.glob(f"{stem.name}.*.csv"))]
    if not paths:
        sys.exit(f"{model} has no reference values in {stem}.csv")
    with tempfile.TemporaryDirectory() as scratch:
        solver = build(model, Path(scratch) / "solver")
        found = [
            f"{path.name}: {miss}" for path in paths for miss in misses(model, solver, Reference.read(path))
        ]
    print(*found, sep="\n")
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), Path(sys.argv[2])))
