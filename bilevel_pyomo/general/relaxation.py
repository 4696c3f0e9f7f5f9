"""The linear relaxation of a program, with every verdict of HiGHS checked, or else found in exact arithmetic."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..errors import SolverError
from ..runtime.clock import Clock
from ..runtime.highs import Verdict
from .highs import RETRIES, UNRELIABLE, HighsLp, find_point
from .lazy_rows import LazyLp
from .matrix import Floats
from .program import ROUNDOFF, TOLERANCE, Program, unit_of
from .rational import dot, read_vector, to_floats
from .simplex import ExactLp, RationalVertex, TooMuchWork, WorkLimit

_MOST_CUTS = 40
_WORK_TO_SOLVE = 10**7
_CLEAR_SLOPE = 1e-6  # A fainter one may come from rows that cancel only up to roundoff.
_STEEP_COST = 2.0**16  # With costs this large, the dual tolerance is close to roundoff.


class Vertex(NamedTuple):
    """A solved relaxation. Where it is unbounded, ``point`` is any feasible one and ``ray`` improves it forever."""

    bound: float
    point: Floats
    reduced_costs: Floats
    ray: Floats | None = None


class _UnprovedInfeasible(SolverError):
    """HiGHS finds no point even under loose tolerances, but has no certificate."""


class Relaxation:
    """Solved again and again under other limits, each time from the last basis."""

    def __init__(self, program: Program, clock: Clock) -> None:
        self.program, self.clock = program, clock
        self.cost, self._cost_unit = program.cost, unit_of(program.cost)
        self._row_units = program.units[program.width :]
        self._cuts, self._cut_limits = np.zeros((0, program.width)), np.zeros(0)
        self._lp = (LazyLp if program.matrix.is_dense else HighsLp)(program, clock)
        self._exact = ExactLp(program, clock)
        self._uses_exact = True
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

    def solve(self, limits: Floats, afresh: bool = False, cutoff: float = np.inf) -> Vertex | None:
        """The optimum within these limits, or ``None`` if there is no point that costs ``cutoff`` or less."""
        size = self.program.size
        if (limits[:size] + limits[size:]).min() < 0:
            return None
        try:
            vertex = self._solve_in_floats(limits, afresh, cutoff)
            if vertex and vertex.bound <= cutoff and self._lp.has_given_up:
                vertex = self._solve_in_floats(limits, afresh, np.inf)
        except _UnprovedInfeasible:
            # Data with roundoff have no finer truth than that, and a cut may be what leaves no point.
            if len(self._cuts) or not (self._uses_exact and self._exact.rational.is_exact):
                return None
            try:
                vertex = self._solve_exactly(limits)
            except TooMuchWork:
                self._uses_exact = False
                return None
        except SolverError:
            vertex = self._solve_exactly(limits)
        return vertex if vertex and vertex.bound <= cutoff else None

    def _solve_exactly(self, limits: Floats) -> Vertex | None:
        """Without the cuts, which only weakens the bound."""
        program, rational, cost = self.program, self._exact.rational, read_vector(self.cost)
        exact_limits = rational.covering(limits, program.limits, rational.limits, rational.room)
        vertex = self._exact.minimize(cost, exact_limits, WorkLimit(_WORK_TO_SOLVE, self.clock))
        if vertex is None:
            return None
        point = self._within(to_floats(vertex.values[: program.width]), limits)
        bound = -np.inf if vertex.ray else float(dot(cost, vertex.values))
        return Vertex(bound, point, np.zeros(program.width), self._ray_of(vertex))

    def _within(self, point: Floats, limits: Floats) -> Floats:
        size, width = self.program.size, self.program.width
        return np.minimum(np.maximum(point, -limits[size : size + width]), limits[:width])

    def _solve_in_floats(self, limits: Floats, afresh: bool, cutoff: float) -> Vertex | None:
        self._lp.set_limits(limits)
        self._lp.cutoff = cutoff / self._cost_unit
        if afresh:
            self._lp.restart()
        status, unit = self._checked_status(limits), self._cost_unit
        if status is Verdict.OPTIMAL and self._ignores_a_slope():
            unit, self._lp.cutoff = np.abs(self.cost).max() / _STEEP_COST, np.inf
            self._lp.set_cost(self.cost / unit)
            try:
                status = self._checked_status(limits)
                values, duals = self._lp.solution()
            finally:
                self.set_cost(self.cost)
        elif status is Verdict.OPTIMAL:
            values, duals = self._lp.solution()
        if status is Verdict.INFEASIBLE:
            return None
        if status is Verdict.UNBOUNDED:
            return self._unbounded_vertex(limits)
        point = self._within(values, limits)
        weights, resting = self._weigh(self.cost, duals * unit, limits)
        resting[resting == np.inf] = 0.0  # Such a weight is roundoff: HiGHS has held it to the dual tolerance.
        return Vertex(-float(np.abs(weights) @ resting), point, weights[: self.program.width])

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
        if vertex is not None and vertex.ray is None:
            ray = np.where(np.abs(vertex.point) > ROUNDOFF, vertex.point, 0.0)
            if self.cost @ ray >= -ROUNDOFF * np.abs(self.cost * ray).sum():
                return None
            # A row that the ray nears however slowly ends it somewhere.
            noise = ROUNDOFF * np.append(np.abs(ray), self.program.matrix.magnitudes(np.ones_like(ray)))
            is_endless = (cone - self.program.sides_at(vertex.point) + np.tile(noise, 2)).min() >= 0
            if is_endless and self.cost @ ray < -_CLEAR_SLOPE * np.abs(self.cost).max():
                return ray
        directions = [0 if is_limited else np.inf for is_limited in np.isfinite(limits).tolist()]
        exact = self._exact.minimize(read_vector(self.cost), directions, WorkLimit(_WORK_TO_SOLVE, self.clock))
        return self._ray_of(exact) if exact else None

    def _ray_of(self, vertex: RationalVertex) -> Floats | None:
        if vertex.ray is None:
            return None
        ray = to_floats(vertex.ray[: self.program.width])
        return ray / np.abs(ray).max()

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

    def _checked_status(self, limits: Floats) -> Verdict:
        """Run until the verdict can be trusted: infeasibility needs a certificate."""
        status, seems_infeasible = self._lp.run(), False
        if status is Verdict.OPTIMAL or (status is Verdict.INFEASIBLE and self._is_refuted(limits)):
            return status
        for settings in RETRIES:
            status = self._lp.retry(settings)
            if status in (Verdict.OPTIMAL, Verdict.UNBOUNDED):
                return status
            if status is Verdict.INFEASIBLE:
                if self._is_refuted(limits):
                    return status
                seems_infeasible = True
        raise _UnprovedInfeasible if seems_infeasible else SolverError(UNRELIABLE)

    def _is_refuted(self, limits: Floats) -> bool:
        ray = self._lp.dual_ray()
        if ray is None:
            return False
        weights, resting = self._weigh(0.0, ray, limits)
        weights, missing = np.abs(weights), resting == np.inf
        # On a quantity without a limit, the weight must be roundoff: of the largest one, or of its own terms.
        unexplained = missing & (weights > ROUNDOFF * weights.max())
        if unexplained.any():
            width, size = self.program.width, self.program.size
            cancelled = self.program.matrix.column_magnitudes(weights[width:size])
            if unexplained[width:].any() or (weights[:width] > ROUNDOFF * cancelled)[unexplained[:width]].any():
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
