"""Between the C API's frames and numpy and pandas."""

from collections.abc import Mapping
from ctypes import c_char_p, c_double
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ._library import Column, Frame

Arrays = dict[str, NDArray[Any]]


def copy_of(doubles: Any, count: int) -> NDArray[np.float64]:
    return np.ctypeslib.as_array(doubles, (count,)).copy() if count else np.empty(0)


def data_frame_of(frame: Frame, whole_columns: int = 0) -> pd.DataFrame:
    """Labels become categories. Among the first `whole_columns`, the agent and the period become integers."""
    columns: dict[str, Any] = {}
    for position, column in enumerate(frame.columns[: frame.column_count]):
        name, numbers = column.name.decode(), copy_of(column.at, frame.row_count)
        if column.label_count:
            labels = [label.decode() for label in column.labels[: column.label_count]]
            columns[name] = pd.Categorical.from_codes(np.nan_to_num(numbers, nan=-1).astype(int), labels)
        elif position < whole_columns and name.rstrip("_") in ("agent", "period"):
            columns[name] = numbers.astype(np.int64)
        else:
            columns[name] = numbers
    return pd.DataFrame(columns, index=range(frame.row_count))


def arrays_of(frame: Frame) -> Arrays:
    """Each state's grid, and each other column with one axis for each state."""
    shape = tuple(frame.shape[: frame.axis_count])
    arrays = {name: np.array(column).reshape(shape) for name, column in data_frame_of(frame).items()}
    for axis, name in enumerate(list(arrays)[: len(shape)]):
        arrays[name] = arrays[name][tuple(slice(None) if a == axis else 0 for a in range(len(shape)))].copy()
    return arrays


def broadcast(states: Mapping[str, ArrayLike]) -> Arrays:
    columns = np.broadcast_arrays(*(np.asarray(values) for values in states.values()))
    return {name: column.flatten() for name, column in zip(states, columns, strict=True)}


def column_of(name: str, values: NDArray[Any]) -> Column:
    labels: list[bytes] = []
    if values.dtype.kind in "OU" and any(isinstance(value, str) for value in values):
        codes, found = pd.factorize(values)
        values, labels = np.where(codes < 0, np.nan, codes), [str(label).encode() for label in found]
    # A structure keeps a ctypes array alive, but not the numpy array behind a pointer.
    numbers = (c_double * len(values)).from_buffer_copy(values.astype(np.float64).tobytes())
    return Column(name.encode(), numbers, len(labels), (c_char_p * len(labels))(*labels))


def frame_of(points: Arrays) -> Frame:
    """A stage without states has one point."""
    columns = [column_of(name, values) for name, values in points.items()]
    count = len(next(iter(points.values()))) if points else 1
    return Frame(count, len(columns), (Column * len(columns))(*columns))
