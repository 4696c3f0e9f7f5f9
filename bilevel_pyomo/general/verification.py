"""Decide whether a point is feasible, and solve in exact arithmetic what floats leave in doubt.

The search works with tolerances, so its points are only candidates. A candidate's integer columns are kept,
and its continuous ones are computed again in rational numbers.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..errors import SolverError
from .angles import NearlyParallel
from .matrix import Floats
from .rational import Rational, dot, read_vector, to_floats, widened
from .refinement import refine
from .simplex import ExactLp, RationalVertex, TooMuchWork, WorkLimit

_WORK_TO_VERIFY, _WORK_TO_SEARCH = 10**6, 10**8
_MOST_ENTRIES = 300_000  # Reading more as rational numbers is worth it only for a doubt.
_CLOSE = 1e-6  # relative

Tightening = dict[int, Rational]  # new limits, by side


class Verified(NamedTuple):
    """A feasible point. ``values`` has every quantity as a rational number, where exact arithmetic found the point.

    ``is_unbounded`` says that feasible points from here on improve forever.
    """

    point: Floats
    values: list[Rational] | None = None
    is_unbounded: bool = False


class Verifier:
    """Verifies points of a one-level program. A subclass adds conditions that the rows do not express."""

    def __init__(self, lp: ExactLp, cost: Floats) -> None:
        self.lp, self.program, self.cost = lp, lp.program, cost
        self.uses_exact = len(lp.program.matrix.entries) <= _MOST_ENTRIES

    def verify(self, point: Floats) -> Verified:
        """The candidate, or the best feasible point of its kind. Raises `SolverError` if it is in doubt."""
        if self.program.whole.all():
            return Verified(point)  # The search has compared whole numbers.
        if not self.uses_exact:
            return self._verify_in_floats(point)
        try:
            exact = self._verify_exactly(point)
        except TooMuchWork:
            self.uses_exact = False
            return self._verify_in_floats(point)
        if self.has_exact_data():
            if exact is None:
                raise SolverError("a point fits only within the tolerance")
            return exact
        # Roundoff in the data can break a tie or an equality that the user meant, and floats forgive that.
        if exact is None or self._is_clearly_worse(exact.point, point):
            try:
                return self._verify_in_floats(point)
            except SolverError as doubt:
                if exact is None or isinstance(doubt, NearlyParallel):
                    raise
        return exact

    def search(self, limits: Floats, cutoff: float, doubt: SolverError) -> Iterator[Verified]:
        """Branch and bound in exact arithmetic: ever better points, up to the optimum of a subproblem."""
        if isinstance(doubt, NearlyParallel) and not self.has_exact_data():
            raise doubt  # The roundoff is in the data, so no arithmetic can tell what was meant.
        work, cost, order = WorkLimit(_WORK_TO_SEARCH, self.lp.clock), read_vector(self.cost), itertools.count()
        covering = self.lp.rational.covering(limits, self._limits(), self._exact_limits(), self._room())
        root = widened(self._exact_limits(), self._room())
        queue: list[tuple[Rational, int, list[Rational]]] = [(-math.inf, 0, list(map(min, root, covering)))]
        best: Rational = math.inf
        seen: set[tuple[Rational, ...]] = (
            set()
        )  # Branches overlap, so other orders of them lead to the same subproblem.
        while queue and queue[0][0] < best:
            exact_limits = heapq.heappop(queue)[2]
            vertex = self.lp.minimize(cost, exact_limits, work)
            if vertex is None:
                continue
            bound = -math.inf if vertex.ray else dot(cost, vertex.values)
            if bound > cutoff or bound >= best:
                continue
            branches = self._roundings(vertex) or self._branches(vertex, exact_limits, work)
            if branches is None:
                found = self._verified(vertex)
                if not (self.has_exact_data() or found.is_unbounded):
                    # The point may owe some of its value to the room that was left for roundoff.
                    lenient, found = found.point, self.verify(found.point)
                    if self._is_clearly_worse(found.point, lenient):
                        raise doubt
                best = bound
                yield found
            for branch in branches or []:
                child = _tightened(exact_limits, branch)
                if child == exact_limits:
                    raise doubt
                if (key := tuple(child)) not in seen:
                    seen.add(key)
                    heapq.heappush(queue, (bound, -next(order), child))

    def has_exact_data(self) -> bool:
        return self.lp.rational.is_exact

    def _is_clearly_worse(self, point: Floats, other: Floats) -> bool:
        return bool(self.cost @ (point - other) > _CLOSE * np.abs(self.cost) @ (np.abs(other) + _CLOSE))

    def _verify_exactly(self, point: Floats) -> Verified | None:
        work, size = WorkLimit(_WORK_TO_VERIFY, self.lp.clock), self.program.size
        face = self._face(point, work)
        if face is None:
            return None
        for column in self.program.integers.tolist():
            face[column], face[size + column] = int(point[column]), -int(point[column])
        limits = _tightened(self._exact_limits(), face)
        vertex = self.lp.minimize(read_vector(self.cost), limits, work)
        return vertex and self._verified(vertex)

    def _verified(self, vertex: RationalVertex) -> Verified:
        program = self.program
        lower, upper = -program.limits[program.size :][: program.width], program.limits[: program.width]
        point = np.clip(to_floats(vertex.values[: program.width]), lower, upper) + 0.0
        return Verified(point, vertex.values, vertex.ray is not None)

    def _roundings(self, vertex: RationalVertex) -> list[Tightening]:
        for column in self.program.integers.tolist():
            if vertex.values[column].denominator != 1:
                down = math.floor(vertex.values[column])
                return [{column: down}, {self.program.size + column: -down - 1}]
        return []

    def _limits(self) -> Floats:
        return self.program.limits

    def _exact_limits(self) -> list[Rational]:
        return self.lp.rational.limits

    def _room(self) -> list[Rational]:
        return self.lp.rational.room

    def _verify_in_floats(self, point: Floats) -> Verified:
        """Accept a point that a tiny move makes fit up to roundoff."""
        return Verified(refine(self.program, point, self._limits() + self.program.noise(point), self.lp.clock))

    def _face(self, point: Floats, work: WorkLimit) -> Tightening | None:
        """Limits near the candidate under which every point with its integer columns meets the added conditions."""
        return {}

    def _branches(self, vertex: RationalVertex, limits: list[Rational], work: WorkLimit) -> list[Tightening] | None:
        """Branches that remove a whole vertex, or its ray, unless they meet the added conditions."""
        return None


def _tightened(limits: list[Rational], tightening: Tightening) -> list[Rational]:
    limits = list(limits)
    for side, limit in tightening.items():
        limits[side] = min(limits[side], limit)
    return limits
