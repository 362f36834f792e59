"""Solve DDSL models from Python.

>>> model = ddsl.load("model.yaml")
>>> model.set(beta=0.95)
>>> model.evaluate(0, "consume", m=[50, 100])
>>> model.simulate(agents=10_000)
"""

from ._errors import Error, InputError, ModelWarning, NumericalError, UsageError
from ._load import load
from ._model import Model, Outcome

__all__ = ["Error", "InputError", "Model", "ModelWarning", "NumericalError", "Outcome", "UsageError", "load"]
