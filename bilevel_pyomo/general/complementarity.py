"""Branching for a continuous follower under any leader.

A choice is optimal exactly when some dual solution puts prices only on the sides that it meets with equality.
The dual solutions do not depend on the leader, so they live in a small program of their own and need no bound.
For a mixed follower, the same holds of its continuous columns, which is necessary but not sufficient.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..runtime.clock import Clock
from .branching import Branch, Node
from .form import FollowerForm
from .matrix import Floats, Matrix
from .program import ROUNDOFF, TOLERANCE, Program, unit_of
from .relaxation import Relaxation

# A mixed follower's value function usually settles it sooner, so that rule gets this many points first. The wait grows
# with the sides, since a division here may take a linear program for each.
_DELAY, _DELAY_BY_SIDE = 50, 1


class ComplementarityRule:
    """Removes a point by naming sides of which one must be tight."""

    method = "complementarity"

    def __init__(self, follower: FollowerForm, relaxation: Program, clock: Clock) -> None:
        self._follower, self._relaxation, self._clock = follower, relaxation, clock
        self._own_sides = np.flatnonzero(np.isfinite(follower.program.limits) & ~np.tile(follower.program.whole, 2))
        self._delay = _DELAY + _DELAY_BY_SIDE * len(self._own_sides) if follower.program.integers.size else 0
        self._sides = follower.sides_in(relaxation)[self._own_sides]
        self._limits = follower.program.limits[self._own_sides]
        self._units = follower.program.units[self._own_sides % follower.program.size]

    def branch_early(self, node: Node, sides: Floats) -> list[Branch] | None:
        return None if self._delay else self.enforce(node, node.point)

    def enforce(self, node: Node, point: Floats) -> list[Branch] | None:
        if self._delay:
            self._delay -= 1
            return None
        slacks = self._slacks(node, point)
        dual = self._dual
        dual.set_cost(np.clip(slacks, 1e-4 * slacks.max() * (slacks > 0), None))
        limits = dual.program.limits.copy()
        limits[np.flatnonzero(np.isin(self._sides, list(node.zero_duals)))] = 0.0
        branches: list[Branch] = []
        zero_duals: frozenset[int] = frozenset()
        # Each round makes one branch, where the side is tight; all later ones give that side no price.
        while (vertex := dual.solve(limits)) is not None:
            gaps = np.where(vertex.point > TOLERANCE, vertex.point * slacks, 0.0)
            if not gaps.any():
                return None
            worst = int(gaps.argmax())
            opposite = int(self._relaxation.opposite(self._sides[worst]))
            branches.append(Branch([opposite], [-float(self._limits[worst])], zero_duals))
            zero_duals |= {int(self._sides[worst])}
            limits[worst] = 0.0
        return branches

    def _slacks(self, node: Node, point: Floats) -> Floats:
        """How far each side is from tight, at the point or anywhere along the node's ray."""
        relaxation = self._relaxation
        slacks = self._limits - relaxation.sides_at(point)[self._sides]
        slacks[slacks <= relaxation.tolerances(point)[self._sides]] = 0.0
        if node.ray is not None:
            growth = -relaxation.sides_at(node.ray)[self._sides]
            slacks += np.where(growth > ROUNDOFF * self._units, growth, 0.0)
        slacks[node.limits[relaxation.opposite(self._sides)] <= -self._limits] = 0.0
        return slacks / self._units

    @cached_property
    def _dual(self) -> Relaxation:
        """Nonnegative prices, one for each side, that cancel the cost of the continuous columns."""
        program = self._follower.program
        normals = []
        for side, unit in zip(self._own_sides.tolist(), self._units, strict=True):
            quantity, sign = side % program.size, 1.0 if side < program.size else -1.0
            is_bound = quantity < program.width
            columns, entries = (
                (np.array([quantity]), np.ones(1)) if is_bound else program.matrix.row(quantity - program.width)
            )
            normals.append((columns, sign * entries / unit))
        prices = Matrix.of_rows(normals, program.width).transposed()
        reals = np.flatnonzero(~program.whole[: program.width])
        count, cost = len(normals), program.cost[reals] / unit_of(program.cost[reals])
        limits = np.concatenate((np.full(count, np.inf), -cost, np.zeros(count), cost))
        matrix = Matrix.of_rows([prices.row(column) for column in reals.tolist()], count)
        return Relaxation(Program(np.zeros(count), matrix, limits, np.zeros(count + len(reals), bool)), self._clock)
