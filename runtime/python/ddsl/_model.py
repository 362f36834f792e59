"""One instance of a compiled model."""

import itertools
import math
import threading
import warnings
import weakref
from collections.abc import Callable, Mapping
from ctypes import c_void_p
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError, ModelWarning, UsageError, error_of
from ._frames import Arrays, arrays_of, broadcast, copy_of, data_frame_of, frame_of
from ._library import Doubles, File, Frame, Options, Population, RawOutcome, can_check, open_library, whole

Result = TypeVar("Result")
Value: TypeAlias = str | NDArray[np.float64]


@dataclass(frozen=True)
class Outcome:
    iterations: int
    """One for each finite period, plus the Bellman iterations of a stationary one."""
    distance: float
    """How far a stationary period is estimated to be from its fixed point."""
    has_values: bool
    stored_bytes: int
    coarse_iterations: int
    """Further iterations of a stationary period, on coarse grids."""
    check_error: float = math.nan
    """The worst error that the check found, in units of the states. NaN without a check."""
    check_seconds: float = field(default=0.0, compare=False)


class Model:
    """A model, its parameters and its solution. A method that reads the solution solves first if need be.

    Models work on different threads at once, because a call releases the interpreter's lock.
    """

    def __init__(self, library: File, threads: int | None = None, check: bool = True) -> None:
        """Opens what `ddsl-gen build --shared` wrote. By default it uses as many threads as help, and checks
        each solution against the Bellman equations.
        """
        self.threads = threads
        self.check = check
        self._path = Path(library).resolve()
        self._c = open_library(self._path)
        self._solver = self._c.ddsl_create(c_void_p.in_dll(self._c, "ddsl_model_in_library"))
        if not self._solver:
            raise MemoryError
        # Not at exit, when another thread may still be solving.
        weakref.finalize(self, self._c.ddsl_destroy, self._solver).atexit = False
        self._lock = threading.RLock()
        self._values: dict[str, Value] = {}
        self._solved = False
        self._warned: list[bytes] = []
        self._call(self._c.ddsl_calibrate)

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy, or a pickle for another process, has the parameters but not the solution."""
        return type(self), (self._path, self.threads, self.check), dict(self._values)

    def __setstate__(self, values: Mapping[str, Value]) -> None:
        self.set(values)

    # Parameters

    def set(self, values: Mapping[str, ArrayLike | None] | None = None, /, **named: ArrayLike | None) -> None:
        """Changes parameters and settings, as --set does. None restores the model's own value.

        If the values are refused, none of them is set.
        """
        changes = {name: _value_of(name, value) for name, value in {**(values or {}), **named}.items()}
        with self._lock:
            earlier = {name: self._values.get(name) for name in changes}
            try:
                self._assign(changes)
            except BaseException:
                self._assign(earlier)
                raise

    def _assign(self, changes: Mapping[str, Value | None]) -> None:
        self._solved = False
        for name, value in changes.items():
            if value is None:
                self._call(self._c.ddsl_unset, name.encode())
                self._values.pop(name, None)
                continue
            if isinstance(value, str):
                self._call(self._c.ddsl_set, name.encode(), value.encode())
            elif value.ndim == 0:
                self._call(self._c.ddsl_set_number, name.encode(), float(value))
            else:
                shape = (*value.shape, 1)[:2]
                self._call(self._c.ddsl_set_array, name.encode(), *shape, value.ctypes.data_as(Doubles))
            self._values[name] = value
        self._call(self._c.ddsl_calibrate)

    @property
    def parameters(self) -> dict[str, float | NDArray[np.float64]]:
        """Every parameter and setting, as the first period that has it sees it."""
        found: dict[str, float | NDArray[np.float64]] = {}
        with self._lock:
            for pointer in self._each(self._c.ddsl_value_at):
                value, array = pointer.contents, pointer.contents.array
                name = b".".join(filter(None, [value.scope, value.name])).decode()
                shape = (array.size, array.columns) if array.columns > 1 else (array.size,)
                entries = copy_of(array.at, array.size * array.columns).reshape(shape)
                found[name] = entries if array.size else value.number
        return found

    @property
    def periods(self) -> int:
        """A stationary tail counts as one."""
        with self._lock:
            return int(self._c.ddsl_period_count(self._solver))

    # The solution

    def solve(
        self, *, warm_start: bool = False, policy_only: bool = False, check: bool | None = None
    ) -> Outcome:
        """With `warm_start`, a stationary period starts from the last solution, where that still fits.

        `check` takes the place of the model's own for this solve.
        """
        options, raw = self._options(), RawOutcome()
        options.warm_start, options.policy_only = warm_start, policy_only
        with self._lock:
            self._solved = False
            if can_check(self._c):
                self._c.ddsl_set_check(self._solver, self.check if check is None else check)
            self._call(self._c.ddsl_solve, options, raw)
            self._solved = True
            outcome = (raw.iterations, raw.distance, raw.has_values, raw.stored_bytes, raw.coarse_iterations)
            if not can_check(self._c):
                return Outcome(*outcome)
            found = self._c.ddsl_check_of(self._solver).contents
            return Outcome(*outcome, found.error, found.seconds)

    def evaluate(
        self,
        period: int = 0,
        stage: str | None = None,
        points: Mapping[str, ArrayLike] | pd.DataFrame | None = None,
        /,
        **states: ArrayLike,
    ) -> pd.DataFrame:
        """The states, V, the controls and the probabilities. The states' values are broadcast together."""
        given = broadcast({**({} if points is None else dict(points.items())), **states})
        where = (whole("period", period, 0, 31), _text(stage), frame_of(given))
        answers = self._read(data_frame_of, self._c.ddsl_solution_at, *where)
        return pd.concat([pd.DataFrame(given, index=answers.index), answers], axis=1)

    def solution(self, period: int = 0, stage: str | None = None) -> pd.DataFrame:
        """As `evaluate`, with a row for each node of the states' grids."""
        where = (whole("period", period, 0, 31), _text(stage))
        return self._read(data_frame_of, self._c.ddsl_solution_on_grid, *where)

    def arrays(self, period: int = 0, stage: str | None = None) -> Arrays:
        """Each state's grid, and then V, the controls and the probabilities, with an axis for each state."""
        where = (whole("period", period, 0, 31), _text(stage))
        return self._read(arrays_of, self._c.ddsl_solution_on_grid, *where)

    # Populations

    def simulate(
        self,
        agents: int = 10_000,
        *,
        seed: int = 0,
        periods: int | None = None,
        continuous: bool = False,
        nodes: bool = False,
    ) -> pd.DataFrame:
        """The moments of simulated agents. The draws do not depend on the parameters."""
        return self._read(_keyed, self._c.ddsl_moments, _population(agents, seed, periods, continuous, nodes))

    def distribution(self, *, periods: int | None = None, nodes: bool = False) -> pd.DataFrame:
        """The moments of the whole distribution, or of the stationary one, without sampling."""
        return self._read(_keyed, self._c.ddsl_moments, _population(None, 0, periods, False, nodes))

    def panel(
        self,
        stage: str | None = None,
        agents: int | None = 10_000,
        *,
        seed: int = 0,
        periods: int | None = None,
        continuous: bool = False,
        nodes: bool = False,
    ) -> pd.DataFrame:
        """A row for each agent and period in the stage. With agents=None, for each mass point."""
        population = _population(agents, seed, periods, continuous, nodes)
        return self._read(_keyed, self._c.ddsl_panel, population, _text(stage))

    # Calls

    def _options(self) -> Options:
        return Options(threads=0 if self.threads is None else whole("threads", self.threads, 1, 10))

    def _each(self, function: Any) -> list[Any]:
        return list(itertools.takewhile(bool, (function(self._solver, i) for i in itertools.count())))

    def _call(self, function: Any, *arguments: object) -> None:
        if status := function(self._solver, *arguments):
            raise error_of(status, self._c.ddsl_error(self._solver).decode(errors="replace"))
        earlier, self._warned = self._warned, self._each(self._c.ddsl_warning)
        for line in self._warned:
            if line not in earlier:
                text = line.decode(errors="replace").removeprefix("warning: ")
                warnings.warn(text, ModelWarning, stacklevel=4)

    def _read(self, convert: Callable[[Frame], Result], function: Any, *arguments: object) -> Result:
        frame = Frame()
        try:
            with self._lock:
                if not self._solved:
                    self.solve()
                self._warned = []
                self._call(function, self._options(), *arguments, frame)
            return convert(frame)
        finally:
            self._c.ddsl_free_frame(frame)


def _value_of(name: str, value: ArrayLike | None) -> Value | None:
    if value is None or isinstance(value, str):
        return value
    array = np.array(value, dtype=np.float64, order="C")
    if array.ndim > 2:
        raise InputError(f"cannot set {name} to an array with {array.ndim} axes")
    return array


def _text(name: str | None) -> bytes | None:
    return None if name is None else name.encode()


def _keyed(frame: Frame) -> pd.DataFrame:
    return data_frame_of(frame, whole_columns=2)


def _population(
    agents: int | None, seed: int, periods: int | None, continuous: bool, nodes: bool
) -> Population:
    if continuous and nodes:
        raise UsageError("continuous and nodes exclude each other")
    return Population(
        0 if agents is None else whole("agents", agents, 1, 40),
        whole("seed", seed, 0, 64),
        0 if periods is None else whole("periods", periods, 1, 31),
        continuous,
        nodes,
    )
