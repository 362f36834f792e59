"""Times generated solvers beside the public packages for the same models, warm and cold, on one core."""

import contextlib
import json
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from bench import race
from bench.markdown import MODEL, Table, figure
from bench.peer.protocol import Reply, Task
from bench.trial import ONE_THREAD, Timer, Timing, Trial, settings, timer_of
from support.references import Reference
from support.solvers import EXAMPLES, ROOT, build, table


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


@contextlib.contextmanager
def started(trial: Trial, peer: Peer) -> Iterator[Callable[[Any], Any]]:
    """A fresh process of the peer, as a function from a request to its answer."""
    answers_in, answers_out = os.pipe()
    with tempfile.TemporaryDirectory() as folder, os.fdopen(answers_in) as answers:
        # The first two would hold NumPy to slower kernels, and the last would spare JAX its compilation.
        unset = ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE", "JAX_COMPILATION_CACHE_DIR")
        environment = {name: value for name, value in os.environ.items() if name not in unset}
        environment |= {f"{pool}_NUM_THREADS": "1" for pool in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
        environment |= {"PYTHONPATH": str(ROOT / "tests"), "NUMBA_CACHE_DIR": folder, "JAX_PLATFORMS": "cpu"}
        script = ["-m", f"bench.peer.{peer.model.name}", *peer.flags, str(answers_out)]
        log = Path(folder) / "log"
        with (
            log.open("w") as output,
            subprocess.Popen(
                [str(trial.peers_python), *script],
                env=environment,
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=output,
                pass_fds=[answers_out],
                text=True,
            ) as process,
        ):
            os.close(answers_out)

            def ask(request: Any) -> Any:
                print(json.dumps(request), file=process.stdin, flush=True)
                if not (answer := answers.readline()):
                    raise AssertionError(f"{peer.name} stopped:\n{log.read_text()}")
                return json.loads(answer)

            yield ask


def our_cold_seconds(trial: Trial, model: Model) -> float:
    point = Reference.of_example(model.name).points()[:1]
    start = time.monotonic()
    build(EXAMPLES / model.name, trial.scratch / "cold").eval(point, *model.arguments(model.exponent))
    return time.monotonic() - start


def our_side(trial: Trial, model: Model, task: Task) -> tuple[Timer, list[str | None]]:
    solver, reference = trial.solver(model.name), model.reference(task.goal)
    arguments = model.arguments(task.exponent)

    def time_distribution(repeats: int) -> Timing:
        summary = json.loads(
            solver.output("distribution", *arguments, "--json", "--repeat", str(repeats + 1))
        )
        return Timing(summary["distribution_seconds"], 0)

    if task.goal == "distribution":
        return time_distribution, reference.answers(table(solver.output("distribution", *arguments)))
    flags = ["--policy-only"] if task.goal == "policy" else []
    answers = reference.answers(solver.eval(reference.points(), *arguments))
    return timer_of(solver, [*arguments, *flags, "--json"]), answers


def race_once(
    trial: Trial, warm: Table, peer: Peer, task: Task, ask: Callable[[Any], Any]
) -> tuple[Reply, bool]:
    """Prints one warm row. Returns the peer's reply, and whether the answers were right."""
    model, reply = peer.model, Reply(**ask(asdict(task)))
    our_timer, answers = our_side(trial, model, task)
    first = [Timing(reply.seconds, reply.iterations), our_timer(1)]
    # HARK takes so long that a second solve would only double the wait.
    is_slow = reply.seconds > 5 * trial.seconds
    theirs, ours = trial.fastest_in_turns(
        first, lambda repeats: first[0] if is_slow else Timing(ask(repeats), reply.iterations), our_timer
    )
    errors = race.compare(
        model.reference(task.goal).rows,
        [repr(answer) for answer in reply.answers],
        answers,
        values_apply=task.exponent == model.exponent,
    )
    cells = race.cells(theirs, ours, errors, stationary=model.stationary)
    warm.row(peer.name, model.name, f"{task.exponent:g}", task.goal, *cells)
    return reply, (errors if peer.same_model else race.Errors(ours=errors.ours)).all_right()


def measure(trial: Trial, warm: Table, peer: Peer) -> tuple[float, list[str]]:
    """Prints the peer's warm rows. Returns the seconds of its cold start, and the faults."""
    model = peer.model
    tasks = [
        Task(goal, exponent, [{**row, "value": ""} for row in model.reference(goal).rows])
        for exponent in (model.exponent, race.GENERAL_EXPONENT)
        for goal in peer.goals
    ]
    start = time.monotonic()
    with started(trial, peer) as ask:
        results = [race_once(trial, warm, peer, task, ask) for task in tasks]
    faults = [
        f"wrong answers beside {peer.name}: {task.goal} at exponent {task.exponent:g}"
        for task, (_, right) in zip(tasks, results, strict=True)
        if not right
    ]
    return results[0][0].first_answered_at - start, faults


def report(trial: Trial, candidates: Sequence[Peer] = PEERS) -> list[str]:
    peers = [peer for peer in candidates if peer.model.name in trial.models]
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
