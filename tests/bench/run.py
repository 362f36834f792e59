"""The benchmark. Each part prints Markdown tables. A wrong answer fails the run, and a slow one does not."""

import argparse
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from bench import hand_written, memory, parts, peers, published, scaling, threads, vectors
from bench.markdown import Table
from bench.trial import Trial
from support.solvers import EXAMPLES, ROOT

# Each returns the faults that it found.
USUAL_PARTS: dict[str, Callable[[Trial], list[str]]] = {
    "hand-written": hand_written.report,
    "peers": peers.report,
    "published": published.report,
    "parts": parts.report,
    "scaling": scaling.report,
    "memory": memory.report,
    "threads": threads.report,
    "vectors": vectors.report,
}
# HARK's compiled solver takes over a minute to compile, so it runs only when it is named.
PARTS = {**USUAL_PARTS, "hark-numba": lambda trial: peers.report(trial, [peers.HARK_NUMBA])}


def faults_of(part: str, trial: Trial) -> list[str]:
    """A command that fails ends its own part only."""
    try:
        return PARTS[part](trial)
    except AssertionError as failure:
        return [f"{part}: {failure}"]


def main() -> int:
    examples = sorted(folder.name for folder in EXAMPLES.iterdir() if folder.is_dir())
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "names",
        nargs="*",
        metavar="NAME",
        help=f"parts ({', '.join(PARTS)}) and examples to run; by default, all but hark-numba",
    )
    parser.add_argument("--seconds", type=float, default=1, help="to spend on each timing; 0 solves once")
    parser.add_argument(
        "--peers", type=Path, default=ROOT / "build" / "peers", help="the peers' virtual environment"
    )
    parser.add_argument("--page", type=Path, help="replace the tables of the same titles in this page")
    options = parser.parse_intermixed_args()
    if unknown := set(options.names) - {*PARTS, *examples}:
        parser.error(f"no part or example is called {', '.join(sorted(unknown))}")
    chosen = [name for name in PARTS if name in options.names] or list(USUAL_PARTS)
    models = [name for name in examples if name in options.names] or examples

    with tempfile.TemporaryDirectory() as scratch:
        trial = Trial(Path(scratch), options.seconds, models, options.peers.absolute() / "bin" / "python")
        faults = [fault for part in chosen for fault in faults_of(part, trial)]
    for fault in faults:
        print(f"error: {fault}", file=sys.stderr)
    if options.page and not faults:
        page = options.page.read_text(encoding="utf-8")
        for table in Table.printed:
            page = table.put_in(page)
        options.page.write_text(page, encoding="utf-8")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
