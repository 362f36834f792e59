"""ddsl/api.h and ddsl/solver.h, for ctypes."""

import os
from ctypes import (
    CDLL,
    POINTER,
    Structure,
    c_bool,
    c_char_p,
    c_double,
    c_int,
    c_int64,
    c_size_t,
    c_uint64,
    c_void_p,
)
from pathlib import Path
from typing import Any

from ._errors import Error, UsageError

API_VERSION = 1

File = str | os.PathLike[str]
Doubles = POINTER(c_double)


class Options(Structure):
    _fields_ = (
        ("threads", c_int),
        ("policy_only", c_bool),
        ("progress", c_void_p),
        ("context", c_void_p),
        ("warm_start", c_bool),
    )


class RawOutcome(Structure):
    _fields_ = (
        ("iterations", c_int),
        ("converged", c_bool),
        ("has_values", c_bool),
        ("distance", c_double),
        ("stored_bytes", c_size_t),
        ("coarse_iterations", c_int),
    )


class CheckResult(Structure):
    _fields_ = (("error", c_double), ("seconds", c_double), ("period", c_int), ("stage", c_char_p))


class Array(Structure):
    _fields_ = (("size", c_int), ("columns", c_int), ("at", Doubles), ("per_step", c_double))


class NamedValue(Structure):
    _fields_ = (
        ("scope", c_char_p),
        ("name", c_char_p),
        ("number", c_double),
        ("array", Array),
        ("varies", c_bool),
    )


class Column(Structure):
    _fields_ = (("name", c_char_p), ("at", Doubles), ("label_count", c_int), ("labels", POINTER(c_char_p)))


class Frame(Structure):
    _fields_ = (
        ("row_count", c_int64),
        ("column_count", c_int),
        ("columns", POINTER(Column)),
        ("axis_count", c_int),
        ("shape", POINTER(c_int64)),
    )


class Population(Structure):
    _fields_ = (
        ("agents", c_int64),
        ("seed", c_uint64),
        ("periods", c_int),
        ("continuous", c_bool),
        ("nodes", c_bool),
    )


_WORKING = [c_void_p, POINTER(Options)]
_SIGNATURES: dict[str, tuple[Any, list[Any]]] = {
    "ddsl_create": (c_void_p, [c_void_p]),
    "ddsl_destroy": (None, [c_void_p]),
    "ddsl_set": (c_int, [c_void_p, c_char_p, c_char_p]),
    "ddsl_set_number": (c_int, [c_void_p, c_char_p, c_double]),
    "ddsl_set_array": (c_int, [c_void_p, c_char_p, c_int, c_int, Doubles]),
    "ddsl_unset": (c_int, [c_void_p, c_char_p]),
    "ddsl_calibrate": (c_int, [c_void_p]),
    "ddsl_solve": (c_int, [*_WORKING, POINTER(RawOutcome)]),
    "ddsl_error": (c_char_p, [c_void_p]),
    "ddsl_warning": (c_char_p, [c_void_p, c_int]),
    "ddsl_period_count": (c_int, [c_void_p]),
    "ddsl_value_at": (POINTER(NamedValue), [c_void_p, c_int]),
    "ddsl_solution_at": (c_int, [*_WORKING, c_int, c_char_p, POINTER(Frame), POINTER(Frame)]),
    "ddsl_solution_on_grid": (c_int, [*_WORKING, c_int, c_char_p, POINTER(Frame)]),
    "ddsl_moments": (c_int, [*_WORKING, POINTER(Population), POINTER(Frame)]),
    "ddsl_panel": (c_int, [*_WORKING, POINTER(Population), c_char_p, POINTER(Frame)]),
    "ddsl_free_frame": (None, [POINTER(Frame)]),
}
# A library from before solves were checked lacks these.
_CHECK_SIGNATURES: dict[str, tuple[Any, list[Any]]] = {
    "ddsl_set_check": (None, [c_void_p, c_bool]),
    "ddsl_check_of": (POINTER(CheckResult), [c_void_p]),
}


def can_check(library: CDLL) -> bool:
    return hasattr(library, "ddsl_check_of")


def open_library(path: File) -> CDLL:
    library = CDLL(str(Path(path).resolve()))
    if not hasattr(library, "ddsl_api_version"):
        raise Error(f"{path} was not built by 'ddsl-gen build --shared'")
    version = c_int.in_dll(library, "ddsl_api_version").value
    if version != API_VERSION:
        raise Error(f"{path} has version {version} of the C API, and this module needs {API_VERSION}")
    for name, (result, arguments) in (
        _SIGNATURES | (_CHECK_SIGNATURES if can_check(library) else {})
    ).items():
        function = getattr(library, name)
        function.restype, function.argtypes = result, arguments
    return library


def whole(name: str, number: int, least: int, bits: int) -> int:
    """Checks the range, because ctypes silently wraps a number that does not fit."""
    if not least <= number < 2**bits or number != int(number):
        raise UsageError(f"{name} must be a whole number from {least} to {2**bits - 1}, not {number}")
    return int(number)
