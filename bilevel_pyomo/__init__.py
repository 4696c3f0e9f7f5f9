"""Bilevel optimization for Pyomo. Importing this package registers ``SolverFactory('dirnbhd')``."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .center_rows import CenterRow
from .errors import BilevelError, DataError, LimitError, MethodError, ModelError, ModelWarning, OptionError, SolverError
from .modeling import plugin as _plugin  # noqa: F401 (registers the solver)
from .modeling.duals import dual_of
from .modeling.follower import Follower
from .problem import PrivateRow, Problem, Region, SharedBudget
from .solution import Record, RegionResult, Solution
from .version import __version__

if TYPE_CHECKING:
    from .formats.files import read_problem, read_solution, write_problem
    from .formats.mps import read_mps, write_mps
    from .modeling.build import to_pyomo
    from .modeling.one_level import one_level_reformulation
    from .modeling.relaxation import high_point_relaxation
    from .report.export import write_solution
    from .transfer.solver import evaluate, solve

# Every `pyomo` command imports this package, so these names load on first use.
_MODULE_OF = {
    "evaluate": ".transfer.solver",
    "high_point_relaxation": ".modeling.relaxation",
    "one_level_reformulation": ".modeling.one_level",
    "read_mps": ".formats.mps",
    "read_problem": ".formats.files",
    "read_solution": ".formats.files",
    "solve": ".transfer.solver",
    "to_pyomo": ".modeling.build",
    "write_mps": ".formats.mps",
    "write_problem": ".formats.files",
    "write_solution": ".report.export",
}

__all__ = [
    "BilevelError",
    "CenterRow",
    "DataError",
    "Follower",
    "LimitError",
    "MethodError",
    "ModelError",
    "ModelWarning",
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
    "dual_of",
    "evaluate",
    "high_point_relaxation",
    "one_level_reformulation",
    "read_mps",
    "read_problem",
    "read_solution",
    "solve",
    "to_pyomo",
    "write_mps",
    "write_problem",
    "write_solution",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULE_OF[name], __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
