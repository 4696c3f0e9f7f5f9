"""Nogoods: sets of bounds on counts that no true answer meets all at once.

If a direction raises a region's rank and uses no more of any row, then no program that can move along it is
ever the region's answer. One direction thus refutes many programs, at any prices, and is kept for good.

``bounds`` holds the least count of measure ``j`` at index ``2j`` and minus its greatest count at ``2j + 1``, so
that both only rise. The literal ``(side, level)`` holds when ``bounds[side] >= level``.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...decimals import Ints
from ...runtime.compiled import kernel, step
from .knapsack import Knapsack, total_use

_BYTES_PER_LITERAL = 64  # with the search's scratch space


class Nogoods(NamedTuple):
    """Nogood ``c`` is ``literals[starts[c]:starts[c + 1]]``. The arrays may have room behind the first ``used``."""

    starts: Ints
    literals: Ints
    used: Ints

    def trimmed(self) -> Nogoods:
        starts = self.starts[: self.used[0] + 1].copy()
        return Nogoods(starts, self.literals[: starts[-1]].copy(), self.used.copy())

    def with_room(self, measures: int, work: int, most_bytes: int) -> Nogoods:
        """A copy of trimmed nogoods, with room for one more and for what a search of this much work may learn."""
        more = max(0, min(work // 400, most_bytes // _BYTES_PER_LITERAL - len(self.literals)))
        starts = np.empty(len(self.starts) + more // 4 + 1, np.int64)
        literals = np.empty((len(self.literals) + more + 2 * measures, 2), np.int64)
        starts[: len(self.starts)], literals[: len(self.literals)] = self.starts, self.literals
        return Nogoods(starts, literals, self.used.copy())

    def refuting(self, knapsack: Knapsack, program: Ints, direction: Ints) -> Nogoods:
        more = self.with_room(len(program), 0, 0)
        learn(more, knapsack, program, direction)
        return more.trimmed()

    def excluding(self, program: Ints) -> Nogoods:
        levels = np.column_stack([program, -program]).ravel()
        literals = np.concatenate([self.literals, np.column_stack([np.arange(len(levels)), levels])])
        return Nogoods(np.append(self.starts, len(literals)), literals, self.used + 1)


NO_NOGOODS = Nogoods(np.zeros(1, np.int64), np.zeros((0, 2), np.int64), np.zeros(1, np.int64))


class Trail(NamedTuple):
    """The current ``bounds``, and the first ``size`` rows of ``earlier``: each raised side with its former level."""

    bounds: Ints
    earlier: Ints
    size: Ints


class Queue(NamedTuple):
    """The nogoods that may still be met are ``order[len(order) - used : end]``.

    New ones join in front, so that they are open at every depth.
    """

    order: Ints
    end: Ints


@step
def has_room(nogoods: Nogoods, measures: int) -> bool:
    used = nogoods.used[0]
    return used < len(nogoods.starts) - 1 and nogoods.starts[used] + 2 * measures <= len(nogoods.literals)


@kernel
def learn(nogoods: Nogoods, knapsack: Knapsack, program: Ints, direction: Ints) -> None:
    """Add the bounds within which ``direction`` improves every program as it does this one."""
    uses, span, literals, end = knapsack.uses, knapsack.span, nogoods.literals, nogoods.starts[nogoods.used[0]]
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
    nogoods.used[0] += 1
    nogoods.starts[nogoods.used[0]] = end


@step
def propagate(nogoods: Nogoods, queue: Queue, trail: Trail) -> tuple[bool, int]:
    """Apply the open nogoods, and move those that can no longer be met behind the queue's end.

    A nogood with one undecided literal denies it. Returns False on a contradiction, and the work done.
    """
    starts, literals, order, bounds = nogoods.starts, nogoods.literals, queue.order, trail.bounds
    first, end = len(order) - nogoods.used[0], queue.end[0]
    work, changed = 0, True
    while changed:
        changed, position = False, first
        work += end - first
        while position < end:
            nogood = order[position]
            undecided, pending, harmless = 0, 0, False
            for k in range(starts[nogood], starts[nogood + 1]):
                side, level = literals[k, 0], literals[k, 1]
                harmless |= bounds[side ^ 1] + level > 0
                if bounds[side] < level:
                    undecided, pending = undecided + 1, k
            if not harmless and undecided == 0:
                return False, work
            if not harmless and undecided == 1:
                raise_bound(trail, literals[pending, 0] ^ 1, 1 - literals[pending, 1])
                changed = harmless = True
            if harmless:
                end -= 1
                order[position], order[end] = order[end], nogood
            else:
                position += 1
    queue.end[0] = end
    return True, work


@step
def raise_bound(trail: Trail, side: int, level: int) -> None:
    size = trail.size[0]
    trail.earlier[size, 0], trail.earlier[size, 1] = side, trail.bounds[side]
    trail.bounds[side], trail.size[0] = level, size + 1


@step
def undo(trail: Trail, size: int) -> None:
    for k in range(trail.size[0] - 1, size - 1, -1):
        trail.bounds[trail.earlier[k, 0]] = trail.earlier[k, 1]
    trail.size[0] = size
