"""The statuses of the C API, as exceptions."""


class Error(Exception):
    """Any failure of the generator or a solver."""


class InputError(Error, ValueError):
    """An error in the model, a parameter or a point."""


class UsageError(Error, ValueError):
    """A call that does not fit the model, such as one that names no stage of it."""


class NumericalError(Error, ArithmeticError):
    """No convergence, or a NaN."""


class ModelWarning(UserWarning):
    """A result may be off, as when mass leaves a grid."""


def error_of(status: int, message: str) -> Error:
    kind = {1: InputError, 2: UsageError, 3: NumericalError}.get(status, Error)
    return kind(message.strip().removeprefix("error: "))
