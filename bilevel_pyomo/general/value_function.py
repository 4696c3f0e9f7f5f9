"""Branching for any follower whose rows hold only bounded integer variables of the leader.

Take any choice of the follower. Either the leader's move rules it out, by one of the rows, or the follower
does at least as well as that choice (Xu and Wang, 2014). The leader's part of a row moves in whole steps,
so "rules it out" is a plain limit, with no tolerance and no big-M.
"""

from __future__ import annotations

import numpy as np

from .branching import Branch, Node, split_at, unfixed, violating_branches
from .directions import Directions
from .follower import FollowerSolver
from .matrix import Floats
from .program import ROUNDOFF, Program

_REMEMBERED_CHOICES = 500


class ValueFunctionRule:
    """Removes a point by naming a better choice of the follower."""

    method = "value function"

    def __init__(self, solver: FollowerSolver, relaxation: Program, share: float) -> None:
        self._solver, self._relaxation, self.breaks_ties = solver, relaxation, solver.pessimistic
        self._follower = follower = solver.follower
        program = follower.program
        factors = np.tile(np.concatenate((np.zeros(program.width), follower.link_factors)), 2)
        factors[program.size :] *= -1
        self._own_sides = np.flatnonzero((factors != 0) & np.isfinite(program.limits))
        factors = factors[self._own_sides]
        self._factors = np.abs(factors)
        self._link_sides = follower.links[self._own_sides % program.size - program.width] + relaxation.size * (
            factors < 0
        )
        self._values = np.zeros(0)
        self._allowances = np.zeros((0, len(factors)))
        self._directions = Directions(follower, relaxation, share)

    def branch_early(self, node: Node, sides: Floats) -> list[Branch] | None:
        return self._directions.branches(node, sides)

    def _known_branches(self, node: Node, sides: Floats) -> list[Branch] | None:
        """Branch on an earlier choice that is better and still allowed, which saves a solve."""
        value_row = self._follower.value_row
        value = min(sides[value_row], node.limits[value_row])
        better = self._values < value - 1e-6 * (self._relaxation.units[value_row] + abs(value))
        usable = np.flatnonzero(better & (sides[self._link_sides] <= self._allowances).all(axis=1))
        if not usable.size:
            return None
        reach = self._relaxation.propagated(node.limits)
        counts = (self._allowances[usable] < reach[self._link_sides]).sum(axis=1)
        best = usable[np.lexsort((self._values[usable], counts))[0]]
        return self._branches(reach, sides, self._allowances[best], self._values[best])

    def enforce(self, node: Node, point: Floats) -> list[Branch] | None:
        follower, relaxation = self._follower, self._relaxation
        sides = relaxation.sides_at(point)
        if (disjunction := self._known_branches(node, sides)) is not None:
            return disjunction
        answer = self._solver.answer(point)
        if answer is None:
            return self._fix_move(node, sides)  # The point met the follower's rows only within the tolerance.
        choice, value, leader_cost, _ = answer
        leader_cost_side = relaxation.size + follower.leader_cost_row
        if self._passes(node, point, follower.value_row, value):
            allowances = self._allowance(sides, choice)
            self._values = np.append(self._values, value)[-_REMEMBERED_CHOICES:]
            self._allowances = np.vstack((self._allowances, allowances))[-_REMEMBERED_CHOICES:]
            return self._branches(relaxation.propagated(node.limits), sides, allowances, value)
        if self.breaks_ties and self._passes(node, point, leader_cost_side, -leader_cost):
            return self._tie_branches(node, sides, choice, value, leader_cost)
        return None

    def _passes(self, node: Node, point: Floats, side: int, limit: float) -> bool:
        """Whether the point, or the ray from it, goes beyond a limit that the node does not have yet."""
        relaxation = self._relaxation
        tolerance = relaxation.tolerances(point)[side]
        if node.limits[side] <= limit + tolerance:
            return False
        if (
            node.ray is not None
            and relaxation.sides_at(node.ray)[side] > ROUNDOFF * relaxation.units[side % relaxation.size]
        ):
            return True
        return bool(relaxation.sides_at(point)[side] > limit + tolerance)

    def _allowance(self, sides: Floats, choice: Floats) -> Floats:
        """For each linked side, the most that the leader can take without ruling the choice out."""
        program, point = self._follower.program, sides[: self._relaxation.width]
        room = program.limits - program.sides_at(choice) + self._follower.noise_at(point, choice)
        return np.maximum(np.floor_divide(room[self._own_sides], self._factors), sides[self._link_sides])

    def _branches(self, reach: Floats, sides: Floats, allowances: Floats, value: float) -> list[Branch]:
        open_sides = np.flatnonzero(allowances < reach[self._link_sides])
        links, limits = self._link_sides[open_sides], allowances[open_sides]
        order = np.argsort((limits + 1 - sides[links]) / self._relaxation.units[links % self._relaxation.size])
        links, limits = links[order], limits[order]
        allowed = Branch([*links.tolist(), self._follower.value_row], [*limits.tolist(), value])
        return [*violating_branches(self._relaxation, links, limits), allowed]

    def _fix_move(self, node: Node, sides: Floats) -> list[Branch]:
        """Divide at a linking column that can still move; nothing if there is none."""
        columns = unfixed(self._relaxation, self._follower.linking_columns, node.limits)
        return split_at(self._relaxation, int(columns[0]), float(sides[columns[0]])) if columns.size else []

    def _tie_branches(
        self, node: Node, sides: Floats, choice: Floats, value: float, leader_cost: float
    ) -> list[Branch]:
        """Where the choice is allowed, the follower does strictly better, or costs the leader as much."""
        follower, relaxation = self._follower, self._relaxation
        as_costly = Branch([follower.value_row, relaxation.size + follower.leader_cost_row], [value, -leader_cost])
        if not relaxation.whole[follower.value_row] or value - 1 == value:
            # "Strictly better" is no limit on a continuous objective, so fix the leader's move first.
            return self._fix_move(node, sides) or [as_costly]
        allowances = self._allowance(sides, choice)
        *branches, better = self._branches(relaxation.propagated(node.limits), sides, allowances, value - 1)
        tied = Branch(
            [*better.sides[:-1], *as_costly.sides, relaxation.size + follower.value_row],
            [*better.limits[:-1], *as_costly.limits, -value],
        )
        return [*branches, better, tied]
