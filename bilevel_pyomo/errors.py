"""The errors that this package raises, and its warning about models. Each message names the place and the cure."""


class BilevelError(Exception):
    """Base of every error below."""


class DataError(BilevelError, ValueError):
    """A number, a shape or a file is wrong."""


class OptionError(BilevelError, ValueError):
    """An option is unknown, or its value is not allowed."""


class ModelError(BilevelError, ValueError):
    """The model is outside the classes that can be solved."""


class MethodError(BilevelError, ValueError):
    """The chosen method does not apply to this problem; another one does."""


class LimitError(BilevelError, ValueError):
    """The input is past a stated size limit."""


class SolverError(BilevelError, RuntimeError):
    """A subproblem could not be solved reliably, so no answer is given."""


class ModelWarning(UserWarning):
    """The model can be solved, but it may not say what was meant."""
