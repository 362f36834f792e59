"""Evaluates a model's formulas on numpy arrays. NaN stands for "infeasible", as it survives any formula."""

import functools
import math
import re

import numpy as np

NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")

_KNOTS = np.linspace(-9, 9, 180_001)
_CDF = np.array([0.5 * math.erfc(-x / math.sqrt(2)) for x in _KNOTS])


def normal_cdf(x):
    position = (np.clip(np.nan_to_num(x), -9, 8.9999) + 9) * 10_000
    cell = position.astype(int)
    return _CDF[cell] + (position - cell) * (_CDF[cell + 1] - _CDF[cell])


FUNCTIONS = {
    **{name: getattr(np, name) for name in ("log", "exp", "sqrt", "abs", "log1p", "expm1", "tanh", "inf")},
    "min": np.minimum,
    "max": np.maximum,
    "ifelse": np.where,
    "normal_cdf": normal_cdf,
}


@functools.cache
def compiled(text):
    return compile(text.replace("^", "**"), text, "eval")


def group(text):
    """The text, safe to use as an operand."""
    return text if re.fullmatch(r"[\w.]+", text) else f"({text})"


class Scope(dict):
    """Variables as arrays that broadcast to `shape`. An operator adds its own axis in front."""

    def __init__(self, variables, shape, constants, definitions=None):
        super().__init__(variables)
        self.shape = shape
        self.constants = constants
        self.definitions = definitions or {}

    def __missing__(self, name):
        return self(self.definitions[name])

    def __call__(self, text):
        return eval(compiled(text), self.constants, self)

    def axis(self, values):
        return np.reshape(values, (-1,) + (1,) * len(self.shape))

    def bind(self, variables, count=None):
        shape = self.shape if count is None else (count, *self.shape)
        return Scope({**self, **variables}, shape, self.constants, self.definitions)

    def fill(self, value):
        return value if np.shape(value) == self.shape else np.broadcast_to(value, self.shape)
