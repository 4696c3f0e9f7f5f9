"""HiGHS as the judge uses it: one quiet model with no gap, and a deadline."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable
from dataclasses import dataclass

import highspy
import numpy as np
from numpy.typing import ArrayLike

from bilevel_pyomo.decimals import UNLIMITED, Ints
from bilevel_pyomo.errors import SolverError
from bilevel_pyomo.problem import Floats

_Status = highspy.HighsModelStatus
_OUTCOMES = {
    _Status.kOptimal: "optimal",
    _Status.kModelEmpty: "optimal",
    _Status.kInfeasible: "infeasible",
    _Status.kUnbounded: "unbounded",
    _Status.kUnboundedOrInfeasible: "unbounded or infeasible",
    _Status.kTimeLimit: "time limit",
}
# On programs of a few dozen variables these heuristics take most of the time.
_SLOW_HEURISTICS = ("feasibility_jump", "rins", "rens", "root_reduced_cost")
_LONGEST_COEFFICIENT = 30_000  # Times HiGHS's tolerances, this stays far below one unit.
_BASE = 1000


class OutOfTime(Exception):
    """The deadline passed before an exact answer was known."""


class Deadline:
    def __init__(self, seconds: float | None = None) -> None:
        self._end = math.inf if seconds is None else time.perf_counter() + seconds

    @property
    def remaining(self) -> float:
        return max(0.0, self._end - time.perf_counter())

    def check(self) -> None:
        if not self.remaining:
            raise OutOfTime


NEVER = Deadline()


@dataclass(frozen=True)
class Run:
    """What HiGHS says. ``point`` is in floats and has not been rechecked."""

    outcome: str
    point: Floats | None
    bound: float
    prices: Floats


class Model:
    """A linear or integer program that maximizes."""

    def __init__(self, objective: ArrayLike, lower: ArrayLike, upper: ArrayLike, integer: bool = True) -> None:
        costs = np.asarray(objective, dtype=np.float64)
        self._integer = integer
        self._columns = np.arange(len(costs), dtype=np.int32)
        self._highs = highspy.Highs()
        self.set_options(output_flag=False, mip_rel_gap=0.0, threads=1)  # Further threads only spin.
        self.set_options(**{f"mip_heuristic_run_{name}": False for name in _SLOW_HEURISTICS})
        self._highs.addVars(len(costs), *(_limits(np.broadcast_to(side, len(costs))) for side in (lower, upper)))
        self._highs.changeColsCost(len(costs), self._columns, costs)
        self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        if integer:
            self._highs.changeColsIntegrality(len(costs), self._columns, np.ones(len(costs), dtype=np.uint8))

    def set_options(self, **options: object) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    def add_row(
        self, coefficients: ArrayLike, upper: float, lower: float = -math.inf, columns: Iterable[int] | None = None
    ) -> None:
        values = np.asarray(coefficients, dtype=np.float64)
        places = self._columns if columns is None else np.fromiter(columns, dtype=np.int32)
        used = values != 0
        status = self._highs.addRow(*_limits([lower, upper]), int(used.sum()), places[used], values[used])
        if status == highspy.HighsStatus.kError:
            raise SolverError("HiGHS refused a row; state the problem in smaller numbers")

    def add_exact_row(self, coefficients: Ints, upper: int) -> None:
        """Add ``coefficients . x <= upper`` over integer columns, so that no tolerance can blur it.

        A long row is split as in written addition: one row for each group of digits, joined by integer carries.
        """
        columns = self._columns.tolist()
        carry: list[int] = []
        while np.abs(coefficients).max(initial=0) > _LONGEST_COEFFICIENT:
            (coefficients, digits), (upper, last) = np.divmod(coefficients, _BASE), divmod(upper, _BASE)
            column = self._highs.getNumCol()
            self._highs.addVar(-math.inf, math.inf)
            self._highs.changeColIntegrality(column, highspy.HighsVarType.kInteger)
            self.add_row([*digits, *[1] * len(carry), -_BASE], last, columns=[*columns, *carry, column])
            carry = [column]
        self.add_row([*coefficients, *[1] * len(carry)], upper, columns=[*columns, *carry])

    def run(self, deadline: Deadline = NEVER) -> Run:
        self.set_options(time_limit=deadline.remaining)
        if self._highs.run() == highspy.HighsStatus.kError:
            self.set_options(threads=0)  # HiGHS may have been started with another count, which then stays.
            self._highs.run()
        status, info, solution = self._highs.getModelStatus(), self._highs.getInfo(), self._highs.getSolution()
        if status not in _OUTCOMES:
            raise SolverError(f"HiGHS ended with {status.name}; state the problem in numbers of more similar size")
        outcome = _OUTCOMES[status]
        found = outcome == "optimal" or info.primal_solution_status == highspy.kSolutionStatusFeasible
        relaxed_bound = info.objective_function_value if outcome == "optimal" else math.inf
        return Run(
            outcome,
            np.array(solution.col_value) if found else None,
            info.mip_dual_bound if self._integer else relaxed_bound,
            np.array(solution.row_dual),
        )


def _limits(values: ArrayLike) -> Floats:
    numbers = np.asarray(values, dtype=np.float64)
    return np.where(np.abs(numbers) >= UNLIMITED // 4, np.copysign(np.inf, numbers), numbers)
