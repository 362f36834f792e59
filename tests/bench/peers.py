"""Times generated solvers beside the public packages for the same models, warm and cold, on one core."""

import contextlib
import json
import os
import tempfile
import time
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from bench import race
from bench.markdown import MODEL, Table, figure
from bench.peer.protocol import Reply, Task
from bench.trial import ONE_THREAD, Timing, Trial, settings
from support.references import Reference
from support.solvers import EXAMPLES, ROOT, Solver, build, output_of, run, table


@dataclass(frozen=True)
class Model:
    name: str  # of the example, and of the peers' script in peer/
    exponent: float
    exponent_name: str
    sizes: dict[str, float]
    stationary: bool = True
    reciprocal: bool = False  # the parameter is one over the exponent

    def arguments(self, exponent: float) -> list[str]:
        value = 1 / exponent if self.reciprocal else exponent
        return [*settings({**self.sizes, self.exponent_name: value}), *ONE_THREAD]

    def reference(self, goal: str) -> Reference:
        whole = Reference.of_example(f"{self.name}.moments" if goal == "distribution" else self.name)
        return Reference([], [row for row in whole.rows if goal != "policy" or row["quantity"] == "c"])


@dataclass(frozen=True)
class Peer:
    name: str
    model: Model
    goals: list[str]  # the cold start is to the first of them
    note: str
    flags: tuple[str, ...] = ()
    same_model: bool = True


BUFFER_STOCK = Model("buffer_stock", 2.0, "ρ", {"n_a": 1500})
AIYAGARI = Model("aiyagari", 2.0, "eis", {"n_a": 5000, "a_spacing": 4}, reciprocal=True)
RETIREMENT = Model("retirement_shocks", 1.5, "rho", {"n_b": 1000, "n_b_ret": 1000}, stationary=False)
PEERS = [
    Peer(
        "HARK",
        BUFFER_STOCK,
        ["policy", "everything"],
        "`IndShockConsumerType` on 1,000 points of its own grid, until the policy changes by less than 1e-8. "
        "Ours has 1,500 points, to be as accurate.",
    ),
    Peer(
        "sequence-jacobian",
        AIYAGARI,
        ["policy", "distribution"],
        "its standard household on 5,000 points of its own grid, at its default tolerances: a change of 1e-8 "
        "in the policy, and of 1e-10 in the mass. Ours has 5,000 points, with a spacing of 4 to be as "
        "accurate. Our time for the distribution includes taking its moments.",
    ),
    Peer(
        "dcegm",
        RETIREMENT,
        ["everything"],
        "its compiled solve function on 1,000 points, in double precision, with our Gauss-Hermite nodes. "
        "The model differs: dcegm shows the taste shocks for next year's work before this year's "
        "consumption is chosen, and the example after. Its error includes that difference.",
        same_model=False,
    ),
    Peer(
        "dcegm, split",
        RETIREMENT,
        ["everything"],
        "the example's own model, at the price of two periods a year, one to consume and one to choose.",
        ("--split",),
    ),
]
HARK_NUMBA = Peer(
    "HARK, numba", BUFFER_STOCK, ["policy"], "`IndShockConsumerTypeFast`, set up as HARK is.", ("--numba",)
)

WARM_NOTES = """\
- Warm times leave out imports, setting up and compilation. A row for the policy checks consumption alone.
- Our tolerance of 1e-8 bounds the distance to the fixed point, which is stricter than bounding the change."""
COLD_NOTES = """
- From the start of a fresh process to the first answer at the case's exponent, once, on one core.
- A peer is installed, with its bytecode, and has no cache of compiled code.
- Ours is `ddsl-gen build` on the YAML, C compile included, and then `eval`, which solves for values too."""


@contextlib.contextmanager
def one_core() -> Iterator[None]:
    """Holds for child processes too. Nothing else keeps JAX to one thread."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def ask_peer(trial: Trial, peer: Peer, tasks: list[Task]) -> tuple[float, list[Reply]]:
    """The seconds of its cold start, and a reply for each task."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "exchange.json"
        file.write_text(json.dumps({"seconds": trial.seconds, "tasks": [asdict(task) for task in tasks]}))
        environment = {f"{pool}_NUM_THREADS": "1" for pool in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
        environment |= {"PYTHONPATH": str(ROOT / "tests"), "NUMBA_CACHE_DIR": folder, "JAX_PLATFORMS": "cpu"}
        # The first two would hold NumPy to slower kernels, and the last would spare JAX its compilation.
        unset = ["-uOPENBLAS_CORETYPE", "-uOPENBLAS_L2_SIZE", "-uJAX_COMPILATION_CACHE_DIR"]
        script = ["-m", f"bench.peer.{peer.model.name}", *peer.flags]
        start = time.monotonic()
        output_of(run("env", *unset, trial.peers_python, *script, file, env=environment))
        replies = [Reply(**reply) for reply in json.loads(file.read_text())]
    return replies[0].first_answered_at - start, replies


def our_cold_seconds(trial: Trial, model: Model) -> float:
    point = Reference.of_example(model.name).points()[:1]
    start = time.monotonic()
    build(EXAMPLES / model.name, trial.scratch / "cold").eval(point, *model.arguments(model.exponent))
    return time.monotonic() - start


def our_distribution_seconds(trial: Trial, solver: Solver, arguments: list[str]) -> float:
    def fastest_of(repeats: int) -> float:
        summary = json.loads(solver.output("distribution", *arguments, "--json", "--repeat", str(repeats)))
        return float(summary["distribution_seconds"])

    once = fastest_of(1)
    return min(once, fastest_of(max(2, int(trial.seconds / once)))) if trial.seconds > 0 else once


def ask_ours(trial: Trial, model: Model, task: Task) -> tuple[Timing, list[str | None]]:
    solver, reference = trial.solver(model.name), model.reference(task.goal)
    arguments = model.arguments(task.exponent)
    if task.goal == "distribution":
        printed = table(solver.output("distribution", *arguments))
        timing = Timing(our_distribution_seconds(trial, solver, arguments), 0)
    else:
        printed = solver.eval(reference.points(), *arguments)
        flags = ["--policy-only"] if task.goal == "policy" else []
        [timing] = trial.time_in_turns((solver, [*arguments, *flags, "--json"]))
    return timing, reference.answers(printed)


def measure(trial: Trial, warm: Table, peer: Peer) -> tuple[float, list[str]]:
    """Prints the peer's warm rows. Returns the seconds of its cold start, and the faults."""
    model = peer.model
    tasks = [
        Task(goal, exponent, [{**row, "value": ""} for row in model.reference(goal).rows])
        for exponent in (model.exponent, race.GENERAL_EXPONENT)
        for goal in peer.goals
    ]
    cold_seconds, replies = ask_peer(trial, peer, tasks)
    faults = []
    for task, reply in zip(tasks, replies, strict=True):
        timing, answers = ask_ours(trial, model, task)
        errors = race.compare(
            model.reference(task.goal).rows,
            [repr(answer) for answer in reply.answers],
            answers,
            values_apply=task.exponent == model.exponent,
        )
        cells = race.cells(Timing(reply.seconds, reply.sweeps), timing, errors, stationary=model.stationary)
        warm.row(peer.name, model.name, f"{task.exponent:g}", task.goal, *cells)
        if not (errors if peer.same_model else race.Errors(ours=errors.ours)).all_right():
            faults.append(f"wrong answers beside {peer.name}: {task.goal} at exponent {task.exponent:g}")
    return cold_seconds, faults


def report(trial: Trial, entrants: Sequence[Peer] = PEERS) -> list[str]:
    peers = [peer for peer in entrants if peer.model.name in trial.models]
    if not peers:
        return []
    if not trial.peers_python.exists():
        return [f"there is no {trial.peers_python}: `make bench` installs the peers"]
    names = ["peer".ljust(max(len(peer.name) for peer in peers)), MODEL]
    warm = Table("Against the peers, warm", [*names, "exponent", "solves for  ", *race.header("peer")])
    faults, cold_rows = [], []
    with one_core():
        for peer in peers:
            theirs, found = measure(trial, warm, peer)
            ours = our_cold_seconds(trial, peer.model)
            cold_rows.append([peer.name, peer.model.name, *map(figure, (theirs, ours, theirs / ours))])
            faults += found
    print(race.LEGEND, WARM_NOTES, *(f"- {peer.name}: {peer.note}" for peer in peers), sep="\n")
    cold = Table("Against the peers, cold", [*names, "peer s", "ours s", "ratio "])
    for row in cold_rows:
        cold.row(*row)
    print(COLD_NOTES)
    return faults
