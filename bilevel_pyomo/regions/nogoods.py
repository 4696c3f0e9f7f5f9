"""Nogoods: sets of bounds on counts that no true answer meets all at once.

If a direction raises a region's rank and uses no more of any row, then no program that can move along it is
ever the region's answer. One direction thus refutes many programs, at any prices, and is kept for good.

A search state is ``bounds``: the least count of measure ``j`` at index ``2j`` and minus its greatest count at
``2j + 1``, so that both only rise. The literal ``(side, level)`` holds when ``bounds[side] >= level``.
Nogood ``c`` is ``literals[starts[c]:starts[c + 1]]``.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..compiled import kernel
from ..decimals import Ints
from .knapsack import Knapsack, total_use

_BYTES_PER_LITERAL = 64  # with the search's scratch space


@dataclass(frozen=True, eq=False)
class Nogoods:
    starts: Ints = field(default_factory=lambda: np.zeros(1, np.int64))
    literals: Ints = field(default_factory=lambda: np.zeros((0, 2), np.int64))

    def __len__(self) -> int:
        return len(self.starts) - 1

    @staticmethod
    def trimmed(starts: Ints, literals: Ints, count: int) -> Nogoods:
        return Nogoods(starts[: count + 1].copy(), literals[: starts[count]].copy())

    def with_room(self, measures: int, work: int, most_bytes: int) -> tuple[Ints, Ints]:
        """Copies of both arrays, with room for what a search of this much work may learn."""
        more = max(0, min(work // 1000, most_bytes // _BYTES_PER_LITERAL - len(self.literals)))
        starts = np.empty(len(self.starts) + more // 4 + 1, np.int64)
        literals = np.empty((len(self.literals) + more + 2 * measures, 2), np.int64)
        starts[: len(self.starts)], literals[: len(self.literals)] = self.starts, self.literals
        return starts, literals

    def refuting(self, knapsack: Knapsack, program: Ints, direction: Ints) -> Nogoods:
        literals = np.empty((2 * len(program), 2), np.int64)
        return self._with(literals[: explain(knapsack, program, direction, literals, 0)])

    def excluding(self, program: Ints) -> Nogoods:
        levels = np.column_stack([program, -program]).ravel()
        return self._with(np.column_stack([np.arange(len(levels)), levels]))

    def _with(self, literals: Ints) -> Nogoods:
        joined = np.concatenate([self.literals, literals])
        return Nogoods(np.append(self.starts, len(joined)), joined)


@kernel
def explain(knapsack: Knapsack, program: Ints, direction: Ints, literals: Ints, end: int) -> int:
    """Write, from ``end`` on, bounds within which ``direction`` improves every program as it does this one.

    Needs room for two literals for each measure. Returns the new end.
    """
    uses, span = knapsack.uses, knapsack.span
    levels = literals[end : end + 2 * len(span), 1]
    for j in range(len(span)):
        levels[2 * j] = max(0, -direction[j])
        levels[2 * j + 1] = -min(span[j], knapsack.room[j] - max(0, direction[j]))
    change, use = total_use(uses, direction), total_use(uses, program)
    for r in range(len(use)):
        if change[r] <= 0:
            continue
        # The direction takes up room that is there anyway: under the floor, or in a private row. That holds
        # while the row's use stays low enough. Room left by rounding a transfer up holds for this use alone.
        spare = knapsack.low[r] - use[r] - change[r]
        for j in range(len(span)):
            side, level = (2 * j + 1, -program[j]) if uses[j, r] > 0 else (2 * j, program[j])
            rise = abs(uses[j, r]) * (level - levels[side])
            if rise <= spare:
                spare -= rise
            elif uses[j, r] != 0:
                levels[side] = level
                if spare < 0:
                    levels[side ^ 1] = -level
    for side in range(len(levels)):
        level = levels[side]
        if level > (-span[side // 2] if side & 1 else 0):
            literals[end, 0], literals[end, 1] = side, level
            end += 1
    return end


@kernel
def propagate(
    starts: Ints, literals: Ints, queue: Ints, first: int, last: int, bounds: Ints, trail: Ints, size: int
) -> tuple[int, int, int]:
    """Apply the open nogoods ``queue[first:last]``, and move those that can no longer be met behind the others.

    A nogood with one undecided literal denies it. Each raised side goes on the ``trail`` with its earlier
    level. Returns the new ``last`` (-1 on a contradiction), the new size of the trail, and the work done.
    """
    work, changed = 0, True
    while changed:
        changed, position = False, first
        work += last - first
        while position < last:
            nogood = queue[position]
            undecided, pending, harmless = 0, 0, False
            for k in range(starts[nogood], starts[nogood + 1]):
                side, level = literals[k, 0], literals[k, 1]
                harmless |= bounds[side ^ 1] + level > 0
                if bounds[side] < level:
                    undecided, pending = undecided + 1, k
            if not harmless and undecided == 0:
                return -1, size, work
            if not harmless and undecided == 1:
                size = raise_bound(bounds, trail, size, literals[pending, 0] ^ 1, 1 - literals[pending, 1])
                changed = harmless = True
            if harmless:
                last -= 1
                queue[position], queue[last] = queue[last], nogood
            else:
                position += 1
    return last, size, work


@kernel
def raise_bound(bounds: Ints, trail: Ints, size: int, side: int, level: int) -> int:
    trail[size, 0], trail[size, 1] = side, bounds[side]
    bounds[side] = level
    return size + 1
