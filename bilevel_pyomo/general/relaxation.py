"""The linear relaxation of a program, with every verdict of HiGHS checked."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..clock import Clock
from ..errors import SolverError
from .highs import RETRIES, UNRELIABLE, HighsLp, Status, find_point
from .matrix import Floats
from .program import ROUNDOFF, TOLERANCE, Program, unit_of

_MOST_CUTS = 40
_STEEP_COST = 2.0**16  # With costs this large, the dual tolerance is close to roundoff.


class Vertex(NamedTuple):
    """A solved relaxation. Where it is unbounded, ``point`` is any feasible one and ``ray`` improves it forever."""

    bound: float
    point: Floats
    reduced_costs: Floats
    ray: Floats | None = None


class Relaxation:
    """Solved again and again under other limits, each time from the last basis."""

    def __init__(self, program: Program, clock: Clock) -> None:
        self.program, self.clock = program, clock
        self.cost, self._cost_unit = program.cost, unit_of(program.cost)
        self._row_units = program.units[program.width :]
        self._cuts, self._cut_limits = np.zeros((0, program.width)), np.zeros(0)
        self._lp = HighsLp(program, clock)
        self._lp.set_cost(self.cost / self._cost_unit)

    def set_cost(self, cost: Floats) -> None:
        self.cost, self._cost_unit = cost, unit_of(cost)
        self._lp.set_cost(cost / self._cost_unit)

    def add_cut(self, row: Floats, limit: float) -> None:
        """Add a row that all later subproblems may use. When there are many, those that lie idle leave."""
        if len(self._cuts) >= _MOST_CUTS:
            height = self.program.matrix.height
            idle = np.flatnonzero(self._lp.solution()[1][height:] == 0)[: _MOST_CUTS // 2]
            self._lp.delete_rows(height + idle)
            self._cuts, self._cut_limits = np.delete(self._cuts, idle, axis=0), np.delete(self._cut_limits, idle)
        unit = unit_of(row)
        self._lp.add_row(row / unit, limit / unit)
        self._cuts, self._cut_limits = np.vstack((self._cuts, row / unit)), np.append(self._cut_limits, limit / unit)

    def solve(self, limits: Floats, afresh: bool = False) -> Vertex | None:
        """The optimum within these limits, or ``None`` if there is no point."""
        size, width = self.program.size, self.program.width
        if (limits[:size] + limits[size:]).min() < 0:
            return None
        self._lp.set_limits(limits)
        if afresh:
            self._lp.restart()
        status, unit = self._checked_status(limits), self._cost_unit
        if status is Status.OPTIMAL and self._ignores_a_slope():
            unit = np.abs(self.cost).max() / _STEEP_COST
            self._lp.set_cost(self.cost / unit)
            try:
                status = self._checked_status(limits)
                values, duals = self._lp.solution()
            finally:
                self.set_cost(self.cost)
        elif status is Status.OPTIMAL:
            values, duals = self._lp.solution()
        if status is Status.INFEASIBLE:
            return None
        if status is Status.UNBOUNDED:
            return self._unbounded_vertex(limits)
        point = np.minimum(np.maximum(values, -limits[size : size + width]), limits[:width])
        weights, resting = self._weigh(self.cost, duals * unit, limits)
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
            raise SolverError(self.program.describe_violation(slacks))
        return ray

    def _ignores_a_slope(self) -> bool:
        """Whether HiGHS stopped on an edge that still descends, by less than its tolerance."""
        if self.program.integers.size == self.program.width:
            return False  # Whole steps decide there, with bounds that hold for any dual values.
        slope = self._lp.dual_infeasibility() * self._cost_unit
        return bool(slope and slope > TOLERANCE * np.abs(self.cost).max() / _STEEP_COST)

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

    def _checked_status(self, limits: Floats) -> Status:
        """Run until the verdict can be trusted: infeasibility needs a certificate, or must survive looser runs."""
        status = self._lp.run()
        if status is Status.OPTIMAL or (status is Status.INFEASIBLE and self._is_refuted(limits)):
            return status
        verdict = None
        for settings in RETRIES:
            status = self._lp.retry(settings)
            if status in (Status.OPTIMAL, Status.UNBOUNDED):
                return status
            if status is Status.INFEASIBLE:
                verdict = status
                if self._is_refuted(limits):
                    break
        if verdict is None:
            raise SolverError(UNRELIABLE)
        return verdict

    def _is_refuted(self, limits: Floats) -> bool:
        ray = self._lp.dual_ray()
        if ray is None:
            return False
        weights, resting = self._weigh(0.0, ray, limits)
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
