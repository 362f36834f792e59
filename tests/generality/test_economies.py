"""Draws economies at random, compares each one's solver with the oracle, and notes what the solver said.

Each is solved again with another unit of money and another scale and level of utility, which must change no
choice. The test fails if a model is wrong in silence, crashes or breaks one of those laws, or if more than a
tenth of the models get no verdict.
"""

import argparse
import collections
import concurrent.futures
import dataclasses
import functools
import hashlib
import os
import pickle
import shlex
import shutil
import signal
import sys
import tempfile
from pathlib import Path

from generality import economies, induction
from generality.economy_judge import Judge, Units, dates_of
from generality.economy_writer import Writer
from generality.test_random_models import write_reference
from support.solvers import GENERATOR, Solver, run, table

AGREES = "agrees"
FALSE_ALARM = "agrees, but warned"
WARNED = "disagrees, and warned"
REFUSED = "refused"
SILENT = "WRONG IN SILENCE"
CRASHED = "CRASHED"
SLOW = "out of time"
IN_DOUBT = "oracle in doubt"
OUTCOMES = (AGREES, FALSE_ALARM, WARNED, REFUSED, SILENT, CRASHED, SLOW, IN_DOUBT)


@dataclasses.dataclass
class Trial:
    outcome: str
    misses: list = dataclasses.field(default_factory=list)
    stderr: str = ""
    broken: list = dataclasses.field(default_factory=list)  # the laws that fail


def solution_of(economy, cache):
    """The oracle's tables. A cached copy is named after the economy and the oracle's source."""
    if not cache:
        return induction.solve(economy, dates_of(economy))
    key = repr((economy, dates_of(economy))).encode() + Path(induction.__file__).read_bytes()
    path = cache / f"{hashlib.sha256(key).hexdigest()[:24]}.pickle"
    if not path.exists():
        draft = path.with_suffix(f".{os.getpid()}")
        draft.write_bytes(pickle.dumps(induction.solve(economy, dates_of(economy))))
        draft.replace(path)
    return pickle.loads(path.read_bytes())


def has_warned(result):
    """Whether the solve itself warned. A warning about one of `eval`'s points names the file of points."""
    return any("warning:" in line and ".csv" not in line for line in result.stderr.splitlines())


def other_units(economy, units):
    """Law -> what it changes."""
    laws = {}
    candidates = [1] if units.unit != 1 else [2e4, 2e-3]
    fitting = [unit for unit in candidates if economy.fits_doubles(unit)]
    if fitting and economy.grid != "default range" and economy.fits_doubles(units.unit):
        laws["money"] = {"unit": fitting[0]}
    if economy.affine:
        laws["utility"] = {"scale": 1e-5 if units.scale == 1 else 1, "height": -units.height / 2}
    return laws


class Examination:
    def __init__(self, economy, solution, seed, folder, options):
        self.economy, self.folder, self.options = economy, folder, options
        self.writer, self.judge = Writer(economy), Judge(economy, solution, seed)
        self.units = Units(economy.unit, *economy.affine)
        lowest = min(fine.lowest for _, fine in solution.values())
        (folder / "model.yaml").write_text(self.writer.text(lowest), encoding="utf-8")
        write_reference(
            folder / "expected.csv",
            list(self.judge.expected(self.writer, self.units)),
            [],
            "backward induction by tests/generality/induction.py",
        )

    def build(self):
        is_small = self.economy.choice == "saving" and not self.economy.searched
        flags = f"{'-O0' if is_small else '-O1'} {os.environ.get('CFLAGS', '')}"
        return run(
            GENERATOR,
            "build",
            self.folder / "model.yaml",
            "-o",
            self.folder / "solver",
            env={"CFLAGS": flags},
        )

    def solve(self, changes):
        """The solver's run under a limit of processor time, and the units that it ran in."""
        units = dataclasses.replace(self.units, **changes)
        settings = [word for name, value in changes.items() for word in ("--set", f"{name}={value}")]
        arguments = ["--threads", "1", *settings, *shlex.split(self.options.solver_arguments)]
        limited = self.folder / "limited"
        limited.write_text(f'#!/bin/sh\nulimit -S -t {self.options.seconds}\nexec "${{0%/*}}/solver" "$@"\n')
        limited.chmod(0o755)
        return Solver(limited).run_eval(self.judge.points(self.writer, units), *arguments), units

    def breaches(self, answers, changes):
        """How choices change with the units, unless the solver warns in the new ones."""
        result, units = self.solve(changes)
        if result.returncode:
            return [f"status {result.returncode}: {result.stderr.strip()}"]
        if has_warned(result):
            return []
        points = self.judge.points(self.writer, self.units)
        return list(self.judge.changes(points, (answers, self.units), (table(result.stdout), units)))

    def trial(self):
        result = self.build()
        if not result.returncode:
            result, _ = self.solve({})
        if result.returncode:
            outcome = {1: REFUSED, 3: REFUSED, -signal.SIGXCPU: SLOW}.get(result.returncode, CRASHED)
            said = [line for line in result.stderr.splitlines() if "error" in line]
            return Trial(
                outcome, [f"status {result.returncode}: {line}" for line in said or [""]], result.stderr
            )
        answers, warned = table(result.stdout), has_warned(result)
        misses = list(self.judge.misses(self.judge.points(self.writer, self.units), answers, self.units))
        if misses:
            outcome = WARNED if warned else SILENT
        else:
            outcome = IN_DOUBT if self.judge.in_doubt else FALSE_ALARM if warned else AGREES
        trial = Trial(outcome, misses, result.stderr)
        laws = {} if warned or self.options.no_laws else other_units(self.economy, self.units)
        together = {name: value for changes in laws.values() for name, value in changes.items()}
        if laws and (found := self.breaches(answers, together)):
            apart = {law: self.breaches(answers, changes) for law, changes in laws.items() if len(laws) > 1}
            for law, lines in ({k: v for k, v in apart.items() if v} or {" and ".join(laws): found}).items():
                trial.broken.append(law)
                trial.misses += [f"with {laws.get(law, together)}, {line}" for line in lines]
        return trial


def try_economy(seed, options):
    economy = economies.draw(seed)
    solution = solution_of(economy, options.cache)
    if options.oracle_only or not solution:
        return Trial(AGREES if solution else IN_DOUBT)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        examination = Examination(economy, solution, seed, folder, options)
        trial = examination.trial() if examination.judge.pairs else Trial(IN_DOUBT)
        if options.keep and (trial.outcome != AGREES or trial.broken):
            (folder / "misses.txt").write_text(
                "".join(f"{line}\n" for line in trial.misses), encoding="utf-8"
            )
            (folder / "stderr.txt").write_text(trial.stderr, encoding="utf-8")
            programs = shutil.ignore_patterns("solver", "limited")
            shutil.copytree(folder, options.keep / str(seed), ignore=programs, dirs_exist_ok=True)
    return trial


def parse_options():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first model's seed")
    parser.add_argument("--count", type=int, default=40, help="how many models")
    parser.add_argument("--seeds", type=int, nargs="+", help="these models, in place of a range")
    parser.add_argument("--jobs", type=int, default=1, help="how many models at once")
    parser.add_argument("--cache", type=Path, metavar="DIR", help="keep the oracle's solutions here")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="leave each failing model in DIR/SEED")
    parser.add_argument(
        "--solver-arguments", default="", metavar="WORDS", help="as in --solver-arguments=--no-check"
    )
    parser.add_argument("--seconds", type=int, default=20, help="of processor time for each solve")
    parser.add_argument("--no-laws", action="store_true", help="solve each model once only")
    parser.add_argument("--oracle-only", action="store_true", help="only fill the cache")
    return parser.parse_args()


def main():
    options = parse_options()
    if options.cache:
        options.cache.mkdir(parents=True, exist_ok=True)
    seeds = options.seeds or range(options.first, options.first + options.count)
    tally, broken = collections.defaultdict(list), collections.defaultdict(list)
    with concurrent.futures.ProcessPoolExecutor(options.jobs) as pool:
        for seed, trial in zip(
            seeds, pool.map(functools.partial(try_economy, options=options), seeds), strict=True
        ):
            if options.oracle_only:
                continue
            tally[trial.outcome].append(seed)
            for law in trial.broken:
                broken[law].append(seed)
            laws = "".join(f", BREAKS THE LAW OF {law.upper()}" for law in trial.broken)
            features = ", ".join(economies.draw(seed).features)
            print(
                f"seed {seed}: {trial.outcome}{laws} [{features}]",
                *trial.misses[:2],
                sep="\n    ",
                flush=True,
            )
    if options.oracle_only:
        return 0
    print()
    for outcome in OUTCOMES:
        print(f"{len(tally[outcome]):5} {outcome}", *tally[outcome] * (outcome != AGREES))
    for law, found in broken.items():
        print(f"{len(found):5} break the law of {law}", *found)
    judged = sum(len(tally[outcome]) for outcome in (AGREES, FALSE_ALARM, WARNED))
    return 1 if tally[SILENT] or tally[CRASHED] or broken or judged < 0.9 * len(seeds) else 0


if __name__ == "__main__":
    sys.exit(main())
