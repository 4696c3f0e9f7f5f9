"""List a region's complete menu by a dynamic program over its measures.

Measures join one at a time. A partial program is dropped only when another one ranks at least as high for the
region and uses no more of any row; the center's values may prune only the finished menu.
"""

from __future__ import annotations

import numpy as np

from ...decimals import Ints
from ...problem import Floats
from ...runtime.compiled import kernel
from ...scaled import ScaledRegion
from ..dominance import keep_undominated
from ..memory import Memory, reserved
from ..sorting import ascending
from .knapsack import Knapsack, least_capacity
from .menu import Menu, menu_of, unit_codes
from .sum_table import SumTable

# A state is the region's value, its tie key, the use of each row, and the program's code.
_USES = 2
COPIES_WHILE_MERGING = 6
_ONE_ROW_FAVOR = 30
_WORK_BEFORE_TABLE = 2_000_000


def list_menu(region: ScaledRegion, knapsack: Knapsack, most_work: int, memory: Memory, stop: Ints) -> Menu | None:
    """The complete menu, or ``None`` if it takes more work or memory than allowed."""
    # With a single row, menus grow only about as the square of the measures, so listing pays for far longer.
    most_work *= _ONE_ROW_FAVOR if len(region.rhs) == 1 else 1
    center_sign = 1 if np.array_equal(knapsack.tie, region.center_value) else -1
    work, table = min(most_work, _WORK_BEFORE_TABLE) if len(region.rhs) == 1 else most_work, None
    states, finished = _list_states(knapsack, work, memory.listing, stop)
    if not finished and len(region.rhs) == 1:
        table = SumTable.of(knapsack, most_work, memory.tables)
        # The list gets a share of what the table would cost, to fill and to pass over.
        more_work = min(most_work, table.work // 4 + table.bytes // 12) if table else most_work
        if more_work > work:
            states, finished = _list_states(knapsack, more_work, memory.listing, stop)
    if table and not finished:
        with reserved(table.bytes, memory.tables):
            programs = table.answers(center_sign, memory.listing // (24 * len(knapsack.span)), stop)
        return None if programs is None else menu_of(region, knapsack, programs)
    if not finished:
        return None
    base = int(region.center_value @ knapsack.origin)
    menu = Menu(*_center_menu(states, knapsack.low, region.floor, region.cost, center_sign, base, stop))
    return None if stop[0] else menu


@kernel
def _list_states(knapsack: Knapsack, most_work: int, most_bytes: int, stop: Ints) -> tuple[Ints, bool]:
    uses, span = knapsack.uses, knapsack.span
    count, height = uses.shape
    codes = unit_codes(span)
    width = _USES + height + codes.shape[1]
    # Uses above `ceiling` cannot be repaired by the measures still to come, and uses below `level` cannot
    # outgrow the floor; raising those to `level` lets more states dominate each other.
    ceiling, level, weight = knapsack.high.copy(), knapsack.low.copy(), np.zeros(count)
    for j in range(count):
        for r in range(height):
            ceiling[r] -= min(0, uses[j, r]) * span[j]
            level[r] -= max(0, uses[j, r]) * span[j]
            weight[j] -= abs(uses[j, r]) / (1.0 + abs(knapsack.high[r]))

    states, piece = np.zeros((1, width), np.int64), np.zeros(width, np.int64)
    size, work = 1, 0
    to_come = count
    for j in ascending(weight):  # heavy measures first keeps the lists short
        to_come -= 1
        left, units = span[j], 1
        while left > 0:
            units = min(units, left)  # 1, 2, 4, ... and a rest add up to any count
            piece[0], piece[1] = units * knapsack.value[j], units * knapsack.tie[j]
            for r in range(height):
                piece[_USES + r] = units * uses[j, r]
                ceiling[r] += min(0, units * uses[j, r])
                level[r] += max(0, units * uses[j, r])
            for word in range(codes.shape[1]):
                piece[_USES + height + word] = units * codes[j, word]
            if size * width * 8 * COPIES_WHILE_MERGING > most_bytes:
                return states, False
            states, size = merge(states, size, piece, level, ceiling)
            size, spent = keep_undominated(states, size, _USES, _USES + height, size, most_work - work, stop)
            work += spent
            if work + float(spent) * to_come > most_work or stop[0]:  # lists seldom shrink, so give up early
                return states, False
            left, units = left - units, 2 * units

    kept = 0
    for k in range(size):
        fits = True
        for column in range(width):
            states[kept, column] = states[k, column]
        for r in range(height):
            states[kept, _USES + r] = least_capacity(knapsack, r, states[kept, _USES + r])
            fits &= states[kept, _USES + r] <= knapsack.high[r]
        kept += fits
    for r in range(height):
        if knapsack.step[r] > 1:  # rounding a transfer up may let a better program in
            kept, _ = keep_undominated(states, kept, _USES, _USES + height, kept, 1 << 62, stop)
            break
    return states[:kept], stop[0] == 0


@kernel
def merge(states: Ints, size: int, piece: Ints, level: Ints, ceiling: Ints) -> tuple[Ints, int]:
    """The states with and without a piece, still in order of rank."""
    merged = np.empty((2 * size, len(piece)), np.int64)
    plain = extended = count = 0
    while plain < size or extended < size:
        take = plain == size
        if plain < size and extended < size:
            lead = states[extended, 0] + piece[0] - states[plain, 0]
            take = lead > 0 or (lead == 0 and states[extended, 1] + piece[1] > states[plain, 1])
        source, times = (extended, 1) if take else (plain, 0)
        extended, plain = extended + times, plain + 1 - times
        for column in range(len(piece)):
            merged[count, column] = states[source, column] + times * piece[column]
        fits = True
        for r in range(len(level)):
            merged[count, _USES + r] = max(merged[count, _USES + r], level[r])
            fits &= merged[count, _USES + r] <= ceiling[r]
        count += fits
    return merged, count


@kernel
def _center_menu(
    states: Ints, low: Ints, floor: Ints, cost: Floats, center_sign: int, base: int, stop: Ints
) -> tuple[Ints, Ints, Ints]:
    """Welfare, transfers and codes of the finished states, less those that another beats for the center."""
    resources, first_word = len(floor), _USES + len(low)
    words = states.shape[1] - first_word
    losses = np.empty(len(states))
    for k in range(len(states)):
        charge = 0.0
        for r in range(resources):
            states[k, _USES + r] += floor[r] - low[r]
            charge += cost[r] * states[k, _USES + r]
        states[k, 0] = base + center_sign * states[k, 1] - int(np.rint(charge))
        losses[k] = -states[k, 0]
    order = ascending(losses)
    ranked = np.empty(states.shape, np.int64)
    in_order = True
    for k in range(len(states)):
        for column in range(states.shape[1]):
            ranked[k, column] = states[order[k], column]
        in_order &= k == 0 or ranked[k, 0] <= ranked[k - 1, 0]  # floats blur welfare above 2**53
    size = len(states)
    if in_order:
        size, _ = keep_undominated(ranked, size, _USES, _USES + resources, 256, 1 << 62, stop)
    welfare = np.empty(size, np.int64)
    transfers, codes = np.empty((size, resources), np.int64), np.empty((size, words), np.int64)
    for k in range(size):
        welfare[k] = ranked[k, 0]
        for r in range(resources):
            transfers[k, r] = ranked[k, _USES + r]
        for word in range(words):
            codes[k, word] = ranked[k, first_word + word]
    return welfare, transfers, codes
