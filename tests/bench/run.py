"""The benchmark. Each part prints Markdown tables. A wrong answer fails the run, and a slow one does not."""

import argparse
import sys
import tempfile
from pathlib import Path

from bench import hand_written, memory, peers, scaling, threads, vectors
from bench.trial import Trial
from support.solvers import EXAMPLES, ROOT

# Each returns the faults that it found.
PARTS = {
    "hand-written": hand_written.report,
    "peers": peers.report,
    "scaling": scaling.report,
    "memory": memory.report,
    "threads": threads.report,
    "vectors": vectors.report,
}


def main() -> int:
    examples = sorted(folder.name for folder in EXAMPLES.iterdir() if folder.is_dir())
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "names",
        nargs="*",
        metavar="NAME",
        help=f"parts ({', '.join(PARTS)}) and examples to run; by default, all of either",
    )
    parser.add_argument("--seconds", type=float, default=1, help="to spend on each timing; 0 solves once")
    parser.add_argument(
        "--peers", type=Path, default=ROOT / "build" / "peers", help="the peers' virtual environment"
    )
    options = parser.parse_intermixed_args()
    if unknown := set(options.names) - {*PARTS, *examples}:
        parser.error(f"no part or example is called {', '.join(sorted(unknown))}")
    parts, models = (
        [name for name in known if name in options.names] or list(known) for known in (PARTS, examples)
    )

    with tempfile.TemporaryDirectory() as scratch:
        trial = Trial(Path(scratch), options.seconds, models, options.peers.absolute() / "bin" / "python")
        faults = [fault for part in parts for fault in PARTS[part](trial)]
    for fault in faults:
        print(f"error: {fault}", file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
