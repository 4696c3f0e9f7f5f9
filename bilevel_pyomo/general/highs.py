"""HiGHS as the search uses it: warm-started linear programs, whose verdicts are checked, and one-off MIPs.

The ``threads`` option is never set: HiGHS has one scheduler for the process, and refuses to run under a
value other than the one that it started with.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import highspy
import numpy as np

from ..clock import Clock, Stopped
from ..errors import SolverError
from .matrix import Floats
from .program import ROUNDOFF, TOLERANCE, Program, unit_of

_Status = highspy.HighsModelStatus
_UNBOUNDED = (_Status.kUnbounded, _Status.kUnboundedOrInfeasible)
_LONG_SOLVE_ENTRIES = 20_000  # A smaller program ends sooner than anyone notices, and a callback would slow it.
_MOST_CUTS = 40
_STEEP_COST = 2.0**16  # With costs this large, the dual tolerance is close to roundoff.
_SHORT_SEARCH_NODES = 100
_DUAL, _PRIMAL = 1, 4  # values of simplex_strategy
_RETRIES = [(tolerance, strategy) for tolerance in (TOLERANCE, 1e-7, 1e-6) for strategy in (_DUAL, _PRIMAL)]
_SLOW_HEURISTICS = ("feasibility_jump", "rins", "rens", "root_reduced_cost")
UNRELIABLE = "HiGHS could not solve a subproblem reliably; rescale the model so that its numbers are closer in size"


class Vertex(NamedTuple):
    """A solved relaxation. Where it is unbounded, ``point`` is any feasible one and ``ray`` improves it forever."""

    bound: float
    point: Floats
    reduced_costs: Floats
    ray: Floats | None = None


class Relaxation:
    """The linear relaxation of a program, solved again and again under other limits."""

    def __init__(self, program: Program, clock: Clock) -> None:
        self.program = program
        self.clock = clock
        self._loaded = program.limits.copy()
        self._columns = np.arange(program.width, dtype=np.int32)
        self._row_units = program.units[program.width :]
        self._cuts, self._cut_limits = np.zeros((0, program.width)), np.zeros(0)
        self._adopt(_load(program, program.limits, integer=False))
        self.set_cost(program.cost)

    def set_cost(self, cost: Floats) -> None:
        self.cost, self._cost_unit, self._steepest = cost, unit_of(cost), np.abs(cost).max(initial=0.0)
        self._highs.changeColsCost(len(cost), self._columns, cost / self._cost_unit)

    def add_cut(self, row: Floats, limit: float) -> None:
        """Add a row that all later subproblems may use. When there are many, those that lie idle leave."""
        if len(self._cuts) >= _MOST_CUTS:
            height = self.program.matrix.height
            idle = np.flatnonzero(np.array(self._highs.getSolution().row_dual)[height:] == 0)[: _MOST_CUTS // 2]
            self._highs.deleteRows(len(idle), (height + idle).astype(np.int32))
            self._cuts, self._cut_limits = np.delete(self._cuts, idle, axis=0), np.delete(self._cut_limits, idle)
        columns, unit = np.flatnonzero(row), unit_of(row)
        self._highs.addRow(-np.inf, limit / unit, len(columns), columns.astype(np.int32), row[columns] / unit)
        self._cuts, self._cut_limits = np.vstack((self._cuts, row / unit)), np.append(self._cut_limits, limit / unit)

    def solve(self, limits: Floats, afresh: bool = False) -> Vertex | None:
        """The optimum within these limits, or ``None`` if there is no point."""
        size, width = self.program.size, self.program.width
        if (limits[:size] + limits[size:]).min() < 0:
            return None
        self._set_limits(limits)
        if afresh:
            self._restart()
        status = self._settle(limits)
        unit = self._cost_unit
        if status == _Status.kOptimal and self._ignores_a_slope():
            unit = self._steepest / _STEEP_COST
            self._highs.changeColsCost(width, self._columns, self.cost / unit)
            try:
                status = self._settle(limits)
                solution = self._highs.getSolution()
            finally:
                self.set_cost(self.cost)
        else:
            solution = self._highs.getSolution()
        if status == _Status.kInfeasible:
            return None
        if status in _UNBOUNDED:
            return self._unbounded_vertex(limits)
        point = np.minimum(np.maximum(solution.col_value, -limits[size : size + width]), limits[:width])
        weights, resting = self._weigh(self.cost, np.array(solution.row_dual) * unit, limits)
        resting[resting == np.inf] = 0.0  # Such a weight is roundoff: HiGHS has held it to the dual tolerance.
        return Vertex(-float(np.abs(weights) @ resting), point, weights[:width])

    def minimize(self, cost: Floats, limits: Floats) -> Vertex | None:
        """Solve once for another cost."""
        usual = self.cost
        self.set_cost(cost)
        try:
            return self.solve(limits)
        finally:
            self.set_cost(usual)

    def improving_ray(self, limits: Floats) -> Floats | None:
        """A direction that no limit ends and in which the cost falls, if there is one."""
        cone = self.program.recession(limits)
        vertex = self.solve(cone)
        if vertex is None or vertex.ray is not None:
            raise SolverError(UNRELIABLE)
        ray = np.where(np.abs(vertex.point) > ROUNDOFF, vertex.point, 0.0)
        if self.cost @ ray >= -ROUNDOFF * np.abs(self.cost * ray).sum():
            return None
        # A row that the ray nears however slowly ends it somewhere.
        slacks = cone - self.program.sides_at(vertex.point)
        slacks += np.tile(ROUNDOFF * np.append(np.abs(ray), self.program.matrix.magnitudes(np.ones_like(ray))), 2)
        if slacks.min() < 0:
            raise SolverError(self.program.hinge(slacks))
        return ray

    def _ignores_a_slope(self) -> bool:
        """Whether HiGHS stopped on an edge that still descends, by less than its tolerance."""
        if self.program.integers.size == self.program.width:
            return False  # Whole steps decide there, with bounds that hold for any dual values.
        slope = self._highs.getInfoValue("max_dual_infeasibility")[1] * self._cost_unit
        return bool(slope > TOLERANCE * self._steepest / _STEEP_COST)

    def _unbounded_vertex(self, limits: Floats) -> Vertex | None:
        if not self.cost.any():
            return None
        anywhere = self.minimize(np.zeros_like(self.cost), limits)
        if anywhere is None:
            return None
        ray = self.improving_ray(limits) if self.program.may_fall_forever(self.cost, limits) else None
        if ray is None:
            raise SolverError(UNRELIABLE)
        # Rounding columns one by one can follow the ray forever and never meet a whole point.
        whole = find_point(self.program, limits, self.clock) if self.program.integers.size else None
        return Vertex(-np.inf, anywhere.point if whole is None else whole, np.zeros_like(ray), ray)

    def _settle(self, limits: Floats) -> Any:
        """Run until the verdict can be trusted: infeasibility needs a certificate, or must survive looser runs."""
        status = self._run()
        if status == _Status.kOptimal or (status == _Status.kInfeasible and self._is_refuted(limits)):
            return status
        verdict = None
        for tolerance, strategy in _RETRIES:
            self._restart()
            self._configure(tolerance, strategy)
            status = self._run()
            self._configure(TOLERANCE, _DUAL)
            if status == _Status.kOptimal or status in _UNBOUNDED:
                return status
            if status == _Status.kInfeasible:
                verdict = status
                if self._is_refuted(limits):
                    break
        if verdict is None:
            raise SolverError(UNRELIABLE)
        return verdict

    def _run(self) -> Any:
        if not self.clock.expired:
            self._highs.run()
        if self.clock.expired:
            raise Stopped
        return self._highs.getModelStatus()

    def _is_refuted(self, limits: Floats) -> bool:
        _, found, ray = self._highs.getDualRay()
        if not found:
            return False
        weights, resting = self._weigh(0.0, np.asarray(ray), limits)
        weights, missing = np.abs(weights), resting == np.inf
        if weights[missing].max(initial=0.0) > ROUNDOFF * weights.max():
            return False
        terms = weights[~missing] * resting[~missing]
        return bool(terms.sum() < -1e-15 * np.abs(terms).sum())

    def _weigh(self, cost: Floats | float, scaled_duals: Floats, limits: Floats) -> tuple[Floats, Floats]:
        """Write the cost as a weighted sum of quantities, and find the limit that each weight rests on.

        This bounds the cost however inexact the multipliers are (Neumaier and Shcherbina, 2004).
        """
        size, height = self.program.size, self.program.matrix.height
        duals, cut_duals = scaled_duals[:height] / self._row_units, np.minimum(scaled_duals[height:], 0)
        weights = np.concatenate((cost - self.program.matrix.combine(duals) - cut_duals @ self._cuts, duals, cut_duals))
        return weights, np.concatenate((np.where(weights[:size] > 0, limits[size:], limits[:size]), self._cut_limits))

    def _set_limits(self, limits: Floats) -> None:
        size, width, units = self.program.size, self.program.width, self.program.units
        changed = limits != self._loaded
        for index in (changed[:size] | changed[size:]).nonzero()[0].tolist():
            lower, upper = -limits[size + index], limits[index]
            if index < width:
                self._highs.changeColBounds(index, lower, upper)
            else:
                self._highs.changeRowBounds(index - width, lower / units[index], upper / units[index])
        self._loaded = limits.copy()

    def _restart(self) -> None:
        """Move to a new HiGHS object: after `clearSolver`, one that has failed can go on failing."""
        highs = _quiet_highs()
        highs.passModel(self._highs.getLp())
        self._adopt(highs)

    def _adopt(self, highs: Any) -> None:
        self._highs = highs
        highs.setOptionValue("presolve", "off")
        self._configure(TOLERANCE, _DUAL)
        if len(self.program.matrix.entries) > _LONG_SOLVE_ENTRIES:
            _watch(highs.cbSimplexInterrupt, self.clock)

    def _configure(self, tolerance: float, strategy: int) -> None:
        self._highs.setOptionValue("simplex_strategy", strategy)
        self._highs.setOptionValue("primal_feasibility_tolerance", tolerance)
        self._highs.setOptionValue("dual_feasibility_tolerance", tolerance)


def solve_mip(
    program: Program, cost: Floats, limits: Floats, clock: Clock, most_nodes: int = 2**31 - 1
) -> Floats | None:
    """The optimum by HiGHS's own branch and cut; ``None`` unless it finds one that passes the exact check."""
    highs = _load(program, limits, integer=True)
    unit = 1.0 if np.abs(cost).max() < 1 / TOLERANCE and (cost == np.rint(cost)).all() else unit_of(cost)
    highs.changeColsCost(program.width, np.arange(program.width, dtype=np.int32), cost / unit)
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
    if highs.getModelStatus() != _Status.kOptimal:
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


def _load(program: Program, limits: Floats, integer: bool) -> Any:
    matrix, width = program.matrix, program.width
    upper, lower = limits[: program.size] / program.units, -limits[program.size :] / program.units
    highs = _quiet_highs()
    entries = matrix.entries / program.units[width + matrix.rows]
    starts, columns = matrix.starts[:-1].astype(np.int32), matrix.columns.astype(np.int32)
    outcomes = [
        highs.addVars(width, lower[:width], upper[:width]),
        highs.addRows(matrix.height, lower[width:], upper[width:], len(entries), starts, columns, entries),
    ]
    if highspy.HighsStatus.kError in outcomes:
        raise SolverError(UNRELIABLE)
    if integer:
        highs.changeColsIntegrality(width, np.arange(width, dtype=np.int32), program.whole[:width].astype(np.uint8))
    return highs


def _watch(callback: Any, clock: Clock) -> None:
    def interrupt_when_expired(event: Any) -> None:
        if clock.expired:
            event.interrupt()

    callback.subscribe(interrupt_when_expired)
