"""Short moves that improve an integer follower's objective: at its true answer, some side blocks each one."""

from __future__ import annotations

import numpy as np

from .branching import Branch, Node, violating_branches
from .form import FollowerForm
from .matrix import Floats, Indices
from .program import Program

# Moves are listed on credit, so that listing them never costs much more than the branching that uses them.
_NUMBERS_FOR_EACH_CALL = 10_000
_MOST_LISTED_NUMBERS = 4_000_000
_MOST_KEPT_NUMBERS = 200_000
_MOST_COMPARISONS = 50_000_000
_LEAST_CHANGE = 1e-5  # relative; far above the tolerance of continuous quantities


def dominated_columns(follower: FollowerForm) -> dict[int, float]:
    """The columns that nothing holds back, each with the bound at which the follower wants it."""
    program, sides = follower.program, _unopposed_sides(follower.program)
    values = np.where(sides < program.size, 1.0, -1.0) * program.limits[sides] + 0.0
    return dict(zip(follower.columns[sides % program.size].tolist(), values.tolist(), strict=True))


def has_unbounded_column(program: Program) -> bool:
    """Whether a column can improve the objective forever by itself, however faintly."""
    return bool(np.isinf(program.limits[_unopposed_sides(program)]).any())


def _unopposed_sides(program: Program) -> Indices:
    """The bounds toward which the objective pulls a column, and no row pulls back."""
    matrix = program.matrix
    wanted = np.arange(program.width) + program.size * (program.cost > 0)
    pushed = program.width + matrix.rows + program.size * (matrix.entries * program.cost[matrix.columns] > 0)
    held = np.bincount(matrix.columns, np.isfinite(program.limits[pushed]), program.width) > 0
    return wanted[(program.cost != 0) & ~held]


class Directions:
    """The improving moves of a follower's integer columns. Longer ones join as the search goes on.

    ``share`` is this follower's part of the time and the memory that moves may take.
    """

    def __init__(self, follower: FollowerForm, relaxation: Program, share: float) -> None:
        self._relaxation, self._program, self._share = relaxation, follower.program, share
        program = follower.program
        fixed = _unopposed_sides(program) % program.size
        self._columns = np.setdiff1d(program.integers, fixed)
        own_sides = np.flatnonzero(
            np.isfinite(program.limits) & ~np.isin(np.arange(2 * program.size) % program.size, fixed)
        )
        self._own_sides = np.append(own_sides, program.size - 1)  # The objective comes last.
        self._sides, self._limits = follower.sides_in(relaxation)[own_sides], program.limits[own_sides]
        self._units = program.units[own_sides % program.size]
        # A side blocks from one step past its room; a continuous one from the room itself, so it needs a margin.
        self._steps = program.whole[own_sides % program.size].astype(np.float64)
        self._margins = np.where(self._steps, 0.5, _LEAST_CHANGE * self._units)
        self._least_gain = 0.5 if program.whole[-1] else _LEAST_CHANGE * np.abs(program.cost).max()
        # Each kept move fits while every side stays within its row of `_rooms`.
        self._rooms = np.zeros((0, len(own_sides)))
        # All moves of the length reached: their effect on the sides, and their last unit step.
        self._effects, self._last_steps = np.zeros((1, len(self._own_sides))), np.full(1, -1)
        self._credit, self._next_numbers = 0.0, self._count_next()

    def branches(self, node: Node, sides: Floats) -> list[Branch] | None:
        """If a move fits at the point, one branch for each side that could block it."""
        self._credit += self._share * _NUMBERS_FOR_EACH_CALL
        if self._credit >= self._next_numbers:
            self._lengthen()
        # A side that has become the blocker stays one, even if its step is lost in the tolerance of the point.
        values = np.maximum(sides[self._sides], -node.limits[self._relaxation.opposite(self._sides)])
        rooms = self._rooms[(values - self._steps + self._margins <= self._rooms).all(axis=1)]
        if not len(rooms):
            return None
        can_block = rooms < self._relaxation.propagated(node.limits)[self._sides]
        distances = np.maximum(rooms + self._steps - values, self._margins) / self._units
        # Few blockers, all far away, make few children with high bounds.
        best = (can_block / distances).sum(axis=1).argmin()
        blockers = np.flatnonzero(can_block[best])
        blockers = blockers[np.argsort(-distances[best, blockers])]
        return violating_branches(self._relaxation, self._sides[blockers], rooms[best, blockers])

    def _count_next(self) -> float:
        """About how many numbers the next length takes; infinite where it is past a limit."""
        numbers = int((2 * len(self._columns) - np.maximum(self._last_steps, 0)).sum()) * len(self._own_sides)
        is_full = self._rooms.size >= self._share * _MOST_KEPT_NUMBERS
        return numbers if 0 < numbers <= self._share * _MOST_LISTED_NUMBERS and not is_full else np.inf

    def _lengthen(self) -> None:
        steps = np.arange(2 * len(self._columns))  # Step 2j raises column j, and step 2j + 1 lowers it.
        last = self._last_steps[:, None]
        moves, self._last_steps = np.nonzero((steps == last) | (steps // 2 > last // 2))
        self._effects = self._effects[moves] + self._unit_effects()[self._last_steps]
        needs = self._effects[self._effects[:, -1] < -self._least_gain, :-1]
        self._keep(np.where(needs > 0, self._limits - needs, np.inf))
        self._credit, self._next_numbers = self._credit - self._next_numbers, self._count_next()

    def _unit_effects(self) -> Floats:
        program = self._program
        units = (np.arange(program.width) == column for column in self._columns)
        effects = [program.sides_at(unit.astype(np.float64))[self._own_sides] for unit in units]
        return np.array([sign * effect for effect in effects for sign in (1, -1)])

    def _keep(self, rooms: Floats) -> None:
        """Add the moves that fit somewhere that no shorter one does."""
        comparisons, by_side = 0, np.ascontiguousarray(rooms.T)  # numpy reduces long rows far faster than short ones
        for room in self._rooms:
            comparisons += by_side.size
            if not by_side.size or comparisons > _MOST_COMPARISONS:
                break
            is_new = (by_side > room[:, None]).any(axis=0)
            by_side = by_side if is_new.all() else by_side.compress(is_new, axis=1)
        self._rooms = np.vstack((self._rooms, by_side.T))[: 1 + _MOST_KEPT_NUMBERS // max(1, len(self._sides))]
