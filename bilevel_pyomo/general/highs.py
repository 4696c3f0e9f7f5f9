"""HiGHS itself: a linear program that keeps its basis, and one-off MIPs. Nothing here checks a verdict.

The ``threads`` option is never set: HiGHS has one scheduler for the process, and refuses to run under a
value other than the one that it started with. A linear program gets no ``time_limit``, because HiGHS
counts that over all runs of one object; a callback watches the clock.
"""

from __future__ import annotations

from enum import Enum, auto
from typing import Any, NamedTuple

import highspy
import numpy as np

from ..errors import SolverError
from ..runtime.clock import Clock, Stopped
from .matrix import Floats, Indices
from .program import TOLERANCE, Program, unit_of

_LONG_SOLVE_ENTRIES = 20_000  # A smaller program ends sooner than anyone notices, and a callback would slow it.
_SHORT_SEARCH_NODES = 100
_SLOW_HEURISTICS = ("feasibility_jump", "rins", "rens", "root_reduced_cost")
_DUAL, _PRIMAL = 1, 4  # values of simplex_strategy
_BASIC, _AT_UPPER = int(highspy.HighsBasisStatus.kBasic), int(highspy.HighsBasisStatus.kUpper)
UNRELIABLE = "HiGHS could not solve a subproblem reliably"


class Status(Enum):
    OPTIMAL = auto()
    INFEASIBLE = auto()
    UNBOUNDED = auto()  # or infeasible
    UNKNOWN = auto()


_STATUSES = {
    highspy.HighsModelStatus.kOptimal: Status.OPTIMAL,
    highspy.HighsModelStatus.kInfeasible: Status.INFEASIBLE,
    highspy.HighsModelStatus.kUnbounded: Status.UNBOUNDED,
    highspy.HighsModelStatus.kUnboundedOrInfeasible: Status.UNBOUNDED,
}


class Settings(NamedTuple):
    tolerance: float = TOLERANCE
    strategy: int = _DUAL
    presolve: str = "off"


# Without presolve, an infeasible program with free columns can stay unknown under every tolerance.
RETRIES = (
    Settings(),
    Settings(strategy=_PRIMAL),
    Settings(presolve="on"),
    *(Settings(tolerance, strategy) for tolerance in (1e-7, 1e-6) for strategy in (_DUAL, _PRIMAL)),
)


class HighsLp:
    """A program without its integrality. HiGHS sees each row divided by its unit, and so do the duals."""

    def __init__(self, program: Program, clock: Clock) -> None:
        self._program, self._clock = program, clock
        self._limits = program.limits.copy()
        self._columns = np.arange(program.width, dtype=np.int32)
        self._highs = self._prepared(_load(program, program.limits))

    def set_cost(self, cost: Floats) -> None:
        self._highs.changeColsCost(len(cost), self._columns, cost)

    def set_limits(self, limits: Floats) -> None:
        size, width, units = self._program.size, self._program.width, self._program.units
        changed = limits != self._limits
        for index in (changed[:size] | changed[size:]).nonzero()[0].tolist():
            lower, upper = -limits[size + index], limits[index]
            if index < width:
                self._highs.changeColBounds(index, lower, upper)
            else:
                self._highs.changeRowBounds(index - width, lower / units[index], upper / units[index])
        self._limits = limits.copy()

    def add_row(self, row: Floats, upper: float) -> None:
        columns = np.flatnonzero(row)
        self._highs.addRow(-np.inf, upper, len(columns), columns.astype(np.int32), row[columns])

    def delete_rows(self, rows: Indices) -> None:
        self._highs.deleteRows(len(rows), rows.astype(np.int32))

    def run(self) -> Status:
        if not self._clock.expired:
            self._highs.run()
        if self._clock.expired:
            raise Stopped
        return _STATUSES.get(self._highs.getModelStatus(), Status.UNKNOWN)

    def retry(self, settings: Settings) -> Status:
        """Run once from scratch under other settings."""
        self.restart()
        _configure(self._highs, settings)
        try:
            return self.run()
        finally:
            _configure(self._highs, Settings())

    def restart(self) -> None:
        """Move to a new HiGHS object: after `clearSolver`, one that has failed can go on failing."""
        highs = _quiet_highs()
        highs.passModel(self._highs.getLp())
        self._highs = self._prepared(highs)

    def solution(self) -> tuple[Floats, Floats]:
        """The values of the columns and the duals of the rows."""
        solution = self._highs.getSolution()
        return np.array(solution.col_value), np.array(solution.row_dual)

    def nonbasic(self) -> dict[int, bool]:
        """The nonbasic quantities, and for each whether it is at its upper limit; none if there is no basis."""
        basis = self._highs.getBasis()
        statuses = enumerate(map(int, [*basis.col_status, *basis.row_status] if basis.valid else []))
        return {quantity: status == _AT_UPPER for quantity, status in statuses if status != _BASIC}

    def dual_ray(self) -> Floats | None:
        _, found, ray = self._highs.getDualRay()
        return np.asarray(ray) if found else None

    def dual_infeasibility(self) -> float:
        return float(self._highs.getInfoValue("max_dual_infeasibility")[1])

    def _prepared(self, highs: Any) -> Any:
        _configure(highs, Settings())
        if len(self._program.matrix.entries) > _LONG_SOLVE_ENTRIES:
            _watch(highs.cbSimplexInterrupt, self._clock)
        return highs


def solve_mip(
    program: Program, cost: Floats, limits: Floats, clock: Clock, most_nodes: int = 2**31 - 1
) -> Floats | None:
    """The optimum by HiGHS's own branch and cut; ``None`` unless it finds one that still fits once rounded."""
    highs, columns = _load(program, limits), np.arange(program.width, dtype=np.int32)
    unit = 1.0 if np.abs(cost).max() < 1 / TOLERANCE and (cost == np.rint(cost)).all() else unit_of(cost)
    highs.changeColsIntegrality(program.width, columns, program.whole[: program.width].astype(np.uint8))
    highs.changeColsCost(program.width, columns, cost / unit)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.setOptionValue("mip_abs_gap", 0.0)
    highs.setOptionValue("mip_max_nodes", most_nodes)
    highs.setOptionValue("time_limit", clock.remaining)
    for heuristic in _SLOW_HEURISTICS:
        highs.setOptionValue(f"mip_heuristic_run_{heuristic}", False)
    _watch(highs.cbMipInterrupt, clock)
    highs.run()
    if clock.expired:
        raise Stopped
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    point = program.rounded(np.array(highs.getSolution().col_value))
    return None if program.broken(point, limits).size else point


def find_point(program: Program, limits: Floats, clock: Clock) -> Floats | None:
    """Any feasible point, if a short search finds one."""
    return solve_mip(program, np.zeros(program.width), limits, clock, most_nodes=_SHORT_SEARCH_NODES)


def _quiet_highs() -> Any:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("small_matrix_value", 1e-12)
    return highs


def _configure(highs: Any, settings: Settings) -> None:
    highs.setOptionValue("presolve", settings.presolve)
    highs.setOptionValue("simplex_strategy", settings.strategy)
    highs.setOptionValue("primal_feasibility_tolerance", settings.tolerance)
    highs.setOptionValue("dual_feasibility_tolerance", settings.tolerance)


def _load(program: Program, limits: Floats) -> Any:
    matrix, width = program.matrix, program.width
    upper, lower = limits[: program.size] / program.units, -limits[program.size :] / program.units
    highs = _quiet_highs()
    entries = matrix.entries / program.units[width + matrix.rows]
    starts, columns = matrix.starts[:-1].astype(np.int32), matrix.columns.astype(np.int32)
    return_codes = [
        highs.addVars(width, lower[:width], upper[:width]),
        highs.addRows(matrix.height, lower[width:], upper[width:], len(entries), starts, columns, entries),
    ]
    if highspy.HighsStatus.kError in return_codes:
        raise SolverError(UNRELIABLE)
    return highs


def _watch(callback: Any, clock: Clock) -> None:
    def interrupt_when_expired(event: Any) -> None:
        if clock.expired:
            event.interrupt()

    callback.subscribe(interrupt_when_expired)
