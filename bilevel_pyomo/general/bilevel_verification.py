"""Verify a point of the bilevel problem: it meets all rows, and each follower would really choose its part."""

from __future__ import annotations

import math

import numpy as np

from ..errors import SolverError
from .follower import LAST_NOISE, FollowerSolver
from .highs import UNRELIABLE
from .matrix import Flags, Floats
from .rational import Rational, read_vector, to_floats
from .refinement import refine
from .simplex import ExactLp, RationalVertex, WorkLimit
from .verification import Tightening, Verified, Verifier


class BilevelVerifier(Verifier):
    """A follower with a value function is compared with its answer; any other must have prices that fit."""

    def __init__(self, lp: ExactLp, solvers: list[FollowerSolver]) -> None:
        super().__init__(lp, lp.program.cost)
        self._solvers = solvers

    @property
    def has_used_floats(self) -> bool:
        """Whether some point, or some follower's answer, may have been accepted without exact arithmetic."""
        in_floats = any(solver.has_value_function and not solver.uses_exact for solver in self._solvers)
        return in_floats or not (self.uses_exact and self.has_exact_data())

    def _verify_in_floats(self, point: Floats) -> Verified:
        program, clock = self.program, self.lp.clock
        point = super()._verify_in_floats(point).point
        limits, links = program.limits.copy(), np.zeros(program.width, dtype=bool)
        for solver in self._solvers:
            follower, answer = solver.follower, solver.answer(point)
            if answer is None:
                raise SolverError(UNRELIABLE)
            links[follower.linking_columns] = True
            limits[follower.value_row] = answer.value + solver.noise_from_rows(answer, point)
            if solver.pessimistic:
                limits[program.size + follower.leader_cost_row] = -answer.leader_cost
        return Verified(refine(program, point, limits + LAST_NOISE * program.noise(point), clock, held=links))

    def _face(self, point: Floats, work: WorkLimit) -> Tightening | None:
        program, face = self.program, {}
        tight = program.limits - program.sides_at(point) <= program.tolerances(point)
        for solver in self._solvers:
            part = (
                self._as_good_as_answer(solver, point)
                if solver.has_value_function
                else self._priced_sides(solver, tight, work)
            )
            if part is None:
                return None
            face.update(part)
        return face

    def _as_good_as_answer(self, solver: FollowerSolver, point: Floats) -> Tightening | None:
        follower, answer = solver.follower, solver.answer(point)
        if answer is None:
            return None
        value, leader_cost = solver.exact_values(answer)
        worst = {self.program.size + follower.leader_cost_row: -leader_cost} if solver.pessimistic else {}
        return {follower.value_row: value} | worst

    def _priced_sides(self, solver: FollowerSolver, tight: Flags, work: WorkLimit) -> Tightening | None:
        """Make those sides tight on which a dual solution puts prices. It may use only the ``tight`` ones."""
        cone = self._tangent_cone(solver, tight, work)
        if cone.ray:
            return None
        sides, limits = solver.follower.sides_in(self.program)[cone.priced].tolist(), self._exact_limits()
        return {opposite: limit for side in sides for opposite, limit in self._made_tight(side, limits).items()}

    def _branches(self, vertex: RationalVertex, limits: list[Rational], work: WorkLimit) -> list[Tightening] | None:
        for solver in self._solvers:
            branches = (
                self._value_branches(solver, vertex, limits)
                if solver.has_value_function
                else self._blocking_branches(solver, vertex, work)
            )
            if branches is not None:
                return branches
        return None

    def _value_branches(
        self, solver: FollowerSolver, vertex: RationalVertex, limits: list[Rational]
    ) -> list[Tightening] | None:
        """Fix the leader's move, and then demand what the follower's answer to it achieves."""
        size, values = self.program.size, _sides(vertex.values)
        required = self._as_good_as_answer(solver, to_floats(vertex.values[: self.program.width]))
        if required is None:
            raise SolverError(UNRELIABLE)
        growth, room = _sides(vertex.ray or [0] * size), self._room()
        required = {side: limit + room[side] for side, limit in required.items()}
        if all(values[side] <= limit and growth[side] <= 0 for side, limit in required.items()):
            return None
        for column in solver.follower.linking_columns.tolist():
            if limits[column] > -limits[size + column]:
                at = values[column]
                return [{column: at - 1}, {size + column: -at - 1}, {column: at, size + column: -at}]
        return [required]

    def _blocking_branches(
        self, solver: FollowerSolver, vertex: RationalVertex, work: WorkLimit
    ) -> list[Tightening] | None:
        """Where a direction improves the follower's choice, a side that it nears is tight at every true answer."""
        values, growth = _sides(vertex.values), _sides(vertex.ray or [0] * self.program.size)
        limits = [limit - room for limit, room in zip(self._exact_limits(), self._room(), strict=True)]
        tight = [value >= limit and not rate for value, limit, rate in zip(values, limits, growth, strict=True)]
        direction = self._tangent_cone(solver, np.array(tight), work).ray
        if direction is None:
            return None
        nearing = zip(solver.follower.sides_in(self.program).tolist(), _sides(direction), strict=True)
        return [self._made_tight(side, limits) for side, rate in nearing if rate > 0 and limits[side] < math.inf]

    def _tangent_cone(self, solver: FollowerSolver, tight: Flags, work: WorkLimit) -> RationalVertex:
        """Minimize the follower's cost over the directions that the tight sides leave open."""
        program, closed = solver.follower.program, tight[solver.follower.sides_in(self.program)]
        cone = solver.lp.minimize(read_vector(program.cost), [0 if side else math.inf for side in closed], work)
        if cone is None:
            raise SolverError(UNRELIABLE)
        return cone

    def _made_tight(self, side: int, limits: list[Rational]) -> Tightening:
        return {(side + self.program.size) % (2 * self.program.size): -limits[side]}


def _sides(values: list[Rational]) -> list[Rational]:
    return values + [-value for value in values]
