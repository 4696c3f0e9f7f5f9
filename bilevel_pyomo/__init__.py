"""Bilevel optimization for Pyomo. Importing this package registers ``SolverFactory('dirnbhd')``."""

from .errors import BilevelError, DataError, LimitError, MethodError, ModelError, OptionError, SolverError
from .problem import PrivateRow, Problem, Region, SharedBudget
from .solution import Record, RegionResult, Solution
from .version import __version__

__all__ = [
    "BilevelError",
    "DataError",
    "LimitError",
    "MethodError",
    "ModelError",
    "OptionError",
    "PrivateRow",
    "Problem",
    "Record",
    "Region",
    "RegionResult",
    "SharedBudget",
    "Solution",
    "SolverError",
    "__version__",
]
