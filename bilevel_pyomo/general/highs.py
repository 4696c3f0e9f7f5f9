"""A `Program` on HiGHS: a linear program that keeps its basis, and one-off MIPs. Nothing here checks a verdict."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..errors import SolverError
from ..runtime.clock import Clock, Stopped
from ..runtime.highs import AT_UPPER, BASIC, MOST_NODES, REJECTED, Engine, Verdict
from .matrix import Floats, Indices
from .program import TOLERANCE, Program, unit_of

_LONG_SOLVE_ENTRIES = 20_000  # A smaller program ends sooner than anyone notices, and a callback would slow it.
_SHORT_SEARCH_NODES = 100
_DUAL, _PRIMAL = 1, 4  # values of simplex_strategy
UNRELIABLE = "HiGHS could not solve a subproblem reliably"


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
    """A program without its integrality. HiGHS sees each row divided by its unit, and so do the duals.

    A subclass may end a run as optimal once the cost is past ``cutoff``; it then sets ``has_given_up``.
    """

    def __init__(self, program: Program, clock: Clock) -> None:
        self._program, self._clock = program, clock
        self.cutoff, self.has_given_up = np.inf, False
        self._limits = program.limits.copy()
        self._columns = np.arange(program.width, dtype=np.int32)
        self._engine = self._prepared(_load(program, program.limits, clock))

    def set_cost(self, cost: Floats) -> None:
        self._engine.highs.changeColsCost(len(cost), self._columns, cost)

    def set_limits(self, limits: Floats) -> None:
        size, width, units = self._program.size, self._program.width, self._program.units
        changed = limits != self._limits
        changed, highs = changed[:size] | changed[size:], self._engine.highs
        if (columns := self._columns[changed[:width]]).size:
            highs.changeColsBounds(len(columns), columns, -limits[size + columns], limits[columns])
        for index in (width + changed[width:].nonzero()[0]).tolist():
            highs.changeRowBounds(index - width, -limits[size + index] / units[index], limits[index] / units[index])
        self._limits = limits.copy()

    def add_row(self, row: Floats, upper: float) -> None:
        columns = np.flatnonzero(row)
        self._engine.highs.addRow(-np.inf, upper, len(columns), columns.astype(np.int32), row[columns])

    def delete_rows(self, rows: Indices) -> None:
        self._engine.highs.deleteRows(len(rows), rows.astype(np.int32))

    def run(self) -> Verdict:
        if not self._clock.expired:
            status = self._engine.run()
        if self._clock.expired:
            raise Stopped
        return Verdict.of(status)

    def retry(self, settings: Settings) -> Verdict:
        """Run once from scratch under other settings."""
        self.restart()
        _configure(self._engine, settings)
        try:
            return self.run()
        finally:
            _configure(self._engine, Settings())

    def restart(self) -> None:
        """Move to a new HiGHS object: after `clearSolver`, one that has failed can go on failing."""
        engine = _new_engine(self._clock)
        engine.highs.passModel(self._engine.highs.getLp())
        self._engine = self._prepared(engine)

    def solution(self) -> tuple[Floats, Floats]:
        """The values of the columns and the duals of the rows."""
        solution = self._engine.highs.getSolution()
        return np.array(solution.col_value), np.array(solution.row_dual)

    def nonbasic(self) -> dict[int, bool]:
        """The nonbasic quantities, and for each whether it is at its upper limit; none if there is no basis."""
        basis = self._engine.highs.getBasis()
        statuses = enumerate(map(int, [*basis.col_status, *basis.row_status] if basis.valid else []))
        return {quantity: status == AT_UPPER for quantity, status in statuses if status != BASIC}

    def dual_ray(self) -> Floats | None:
        _, found, ray = self._engine.highs.getDualRay()
        return np.asarray(ray) if found else None

    def dual_infeasibility(self) -> float:
        return float(self._engine.highs.getInfoValue("max_dual_infeasibility")[1])

    def _prepared(self, engine: Engine) -> Engine:
        _configure(engine, Settings())
        if len(self._program.matrix.entries) > _LONG_SOLVE_ENTRIES:
            engine.watch_simplex()
        return engine


def solve_mip(
    program: Program, cost: Floats, limits: Floats, clock: Clock, most_nodes: int = MOST_NODES
) -> Floats | None:
    """The optimum by HiGHS's own branch and cut; ``None`` unless it finds one that still fits once rounded."""
    engine = _load(program, limits, clock)
    unit = 1.0 if np.abs(cost).max() < 1 / TOLERANCE and (cost == np.rint(cost)).all() else unit_of(cost)
    engine.make_integer(most_nodes, program.integers)
    engine.highs.changeColsCost(program.width, np.arange(program.width, dtype=np.int32), cost / unit)
    engine.skip_slow_heuristics()
    verdict = Verdict.of(engine.run())
    if clock.expired:
        raise Stopped
    if verdict is not Verdict.OPTIMAL:
        return None
    point = program.rounded(engine.point)
    return None if program.broken(point, limits).size else point


def find_point(program: Program, limits: Floats, clock: Clock) -> Floats | None:
    """Any feasible point, if a short search finds one."""
    return solve_mip(program, np.zeros(program.width), limits, clock, most_nodes=_SHORT_SEARCH_NODES)


def _new_engine(clock: Clock) -> Engine:
    return Engine(clock, small_matrix_value=1e-12)


def _configure(engine: Engine, settings: Settings) -> None:
    engine.configure(
        presolve=settings.presolve,
        simplex_strategy=settings.strategy,
        primal_feasibility_tolerance=settings.tolerance,
        dual_feasibility_tolerance=settings.tolerance,
    )


def _load(program: Program, limits: Floats, clock: Clock) -> Engine:
    matrix, width = program.matrix, program.width
    upper, lower = limits[: program.size] / program.units, -limits[program.size :] / program.units
    engine = _new_engine(clock)
    entries = matrix.entries / program.units[width + matrix.rows]
    starts, columns = matrix.starts[:-1].astype(np.int32), matrix.columns.astype(np.int32)
    return_codes = [
        engine.highs.addVars(width, lower[:width], upper[:width]),
        engine.highs.addRows(matrix.height, lower[width:], upper[width:], len(entries), starts, columns, entries),
    ]
    if REJECTED in return_codes:
        raise SolverError(UNRELIABLE)
    return engine
