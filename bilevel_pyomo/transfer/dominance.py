"""The Pareto filter behind the regions' menus and the center's dynamic program."""

from __future__ import annotations

import numpy as np

from ..decimals import Ints
from ..runtime.compiled import kernel


@kernel
def keep_undominated(
    states: Ints, count: int, first: int, last: int, memory: int, most_work: int, stop: Ints
) -> tuple[int, int]:
    """Drop each of ``states[:count]`` that an earlier one matches or beats in all of columns ``first:last``.

    The states come best first, and less is better in those columns. Survivors move to the top, in order.
    Only the front, the minimal states so far, is compared. If it outgrows ``memory``, old members are
    forgotten, which drops less and never wrongly.

    Returns the number kept and the comparisons made. Past ``most_work``, or on ``stop``, the result is void.
    """
    width = last - first
    size = min(count, memory) + 1
    front = np.empty((width, size), np.int64)
    below = np.empty(size, np.int64)
    above = np.empty(size, np.int64)
    members = kept = work = 0
    for k in range(count):
        work += members + 30
        if work > most_work or stop[0]:
            break
        # Sign bits collect the comparisons, so that these loops have no branch and vectorize.
        for f in range(members):
            below[f] = 0
            above[f] = 0
        for r in range(width):
            use = states[k, first + r]
            for f in range(members):
                below[f] |= use - front[r, f]
                above[f] |= front[r, f] - use
        beaten = beats = -1
        for f in range(members):
            beaten &= below[f]
            beats &= above[f]
        if beaten >= 0:
            continue
        if beats >= 0:
            for f in range(members - 1, -1, -1):
                if above[f] >= 0:
                    members -= 1
                    for r in range(width):
                        front[r, f] = front[r, members]
        place = members if members < memory else kept % memory
        members = max(members, place + 1)
        for r in range(width):
            front[r, place] = states[k, first + r]
        for column in range(states.shape[1]):
            states[kept, column] = states[k, column]
        kept += 1
    return kept, work
