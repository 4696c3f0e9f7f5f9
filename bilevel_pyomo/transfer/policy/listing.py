"""List all of a region's answers, with the tied ones that the center's rows tell apart.

This is the dynamic program of `regions.listing`, with two changes. A state has *marks*, its uses of the center's
rows, and one of the same value to the region drops it only if no mark is greater. And the center's values prune
nothing, since a row or a higher floor may rule out the entry that would have been better.
"""

from __future__ import annotations

import numpy as np

from ...decimals import Ints
from ...runtime.compiled import kernel, step
from ...scaled import ScaledRegion
from ..regions.knapsack import Knapsack, pieces
from ..regions.listing import COPIES_WHILE_MERGING, merge
from ..regions.menu import decode, unit_codes

# A state is the region's value, its tie key, the use of each row, the marks, and then what identifies the program.
_USES = 2
_ONE_ROW_FAVOR = 8


def list_answers(
    region: ScaledRegion, knapsack: Knapsack, marks: Ints, most_work: int, most_bytes: int, stop: Ints
) -> Ints | None:
    """The programs, counted from the origin and highest-ranked first; ``None`` if that takes too much."""
    uses, span, height = knapsack.uses, knapsack.span, len(knapsack.low)
    most_work *= _ONE_ROW_FAVOR if height == 1 else 1
    units = np.column_stack([knapsack.value, knapsack.tie, uses, marks.T, unit_codes(span)])
    ceiling, level = knapsack.high - span @ np.minimum(uses, 0), knapsack.low - span @ np.maximum(uses, 0)
    heavy_first = np.argsort(-np.abs(uses) @ (1 / (1.0 + np.abs(knapsack.high))), kind="stable")
    measures, sizes = pieces(span[heavy_first])
    parts = units[heavy_first[measures]] * sizes[:, None] if span.any() else units[:0]
    states, size, work = np.zeros((1, units.shape[1]), np.int64), 1, 0
    for done, piece in enumerate(parts, start=1):
        if states[:size].nbytes * COPIES_WHILE_MERGING > most_bytes:
            return None
        use = piece[_USES : _USES + height]
        ceiling, level = ceiling + np.minimum(use, 0), level + np.maximum(use, 0)
        states, size = merge(states, size, piece, level, ceiling)
        size, spent = _keep_answers(states, size, height, len(marks), most_work - work, stop)
        work += spent
        if work + spent * (len(parts) - done) > most_work or stop[0]:  # lists seldom shrink, so give up early
            return None
    if 8 * size * len(span) > most_bytes:
        return None
    programs = decode(span, np.ascontiguousarray(states[:size, _USES + height + len(marks) :]))
    fits = (states[:size, _USES : _USES + height] <= knapsack.high).all(axis=1)
    if (knapsack.step > 1).any():  # rounding a transfer up may let a better program in
        return answers_among(region, knapsack, marks, programs[fits], stop)
    return programs[fits]


def answers_among(region: ScaledRegion, knapsack: Knapsack, marks: Ints, programs: Ints, stop: Ints) -> Ints | None:
    """Of programs in order of rank, those that no other displaces at their least transfer. ``None`` on ``stop``."""
    transfers = region.least_transfer(programs + knapsack.origin)
    keys = programs @ np.column_stack([knapsack.value, knapsack.tie])
    states = np.ascontiguousarray(np.column_stack([keys, transfers, programs @ marks.T, np.arange(len(programs))]))
    size, _ = _keep_answers(states, len(states), len(region.floor), len(marks), 1 << 62, stop)
    return None if stop[0] else programs[states[:size, -1]]


@kernel
def _keep_answers(states: Ints, count: int, height: int, marks: int, most_work: int, stop: Ints) -> tuple[int, int]:
    """Like `keep_undominated`. The front holds the least uses among the states of strictly greater value."""
    front, signs = np.empty((height, count + 1), np.int64), np.empty(count + 1, np.int64)
    members = kept = tied_from = work = 0
    for k in range(count):
        if work > most_work or stop[0]:
            break
        while tied_from < kept and states[tied_from, 0] > states[k, 0]:
            members = _join(front, members, states[tied_from], signs)
            tied_from, work = tied_from + 1, work + members
        work += members + 30
        is_beaten, other = _compare(front, members, states[k], 1, signs), kept
        while other > tied_from and not is_beaten:
            other, work, is_beaten = other - 1, work + 2, True
            for column in range(_USES, _USES + height + marks):
                is_beaten &= states[other, column] <= states[k, column]
        if not is_beaten:
            for column in range(states.shape[1]):
                states[kept, column] = states[k, column]
            kept += 1
    return kept, work


@step
def _compare(front: Ints, members: int, state: Ints, sign: int, signs: Ints) -> bool:
    """Whether a member uses no more than the state (``sign`` 1) or no less (-1). Their ``signs`` are not negative."""
    for f in range(members):
        signs[f] = 0
    for r in range(len(front)):
        use = state[_USES + r]
        for f in range(members):
            signs[f] |= use - front[r, f] if sign > 0 else front[r, f] - use
    none = -1
    for f in range(members):
        none &= signs[f]
    return none >= 0


@step
def _join(front: Ints, members: int, state: Ints, signs: Ints) -> int:
    """Put a state into the front, in place of the members that use no less. Returns the new number of members."""
    if _compare(front, members, state, -1, signs):
        for f in range(members - 1, -1, -1):
            if signs[f] >= 0:
                members -= 1
                for r in range(len(front)):
                    front[r, f] = front[r, members]
    for r in range(len(front)):
        front[r, members] = state[_USES + r]
    return members + 1
