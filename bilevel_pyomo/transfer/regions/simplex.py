"""Prices for a region's rows, from the linear relaxation of its knapsack."""

from __future__ import annotations

import numpy as np

from ...decimals import Ints
from ...problem import Floats
from ...runtime.compiled import kernel, step

_TOLERANCE = 1e-9


@kernel
def row_prices(uses: Ints, values: Floats, span: Ints, capacity: Ints) -> Floats:
    """Duals of ``max values . y`` with ``y @ uses <= capacity`` and ``0 <= y <= span``.

    A dense dual simplex with bound flipping, which takes microseconds where a call to HiGHS takes a
    millisecond. Callers rely only on the prices being nonnegative: worse ones cost time, never correctness.
    """
    count, height = uses.shape
    width = count + height
    table = np.zeros((height, width))
    reduced, reach, at_top = np.zeros(width), np.zeros(width), np.zeros(width, np.int64)
    level, norm, basic = np.zeros(height), np.zeros(height), np.zeros(height, np.int64)
    for j in range(count):
        reduced[j], reach[j], at_top[j] = values[j], span[j], values[j] > 0
    for r in range(height):
        norm[r], level[r] = 1.0, capacity[r]
        for j in range(count):
            norm[r] = max(norm[r], abs(uses[j, r]))
            level[r] -= float(uses[j, r]) * span[j] * at_top[j]
        for j in range(count):
            table[r, j] = uses[j, r] / norm[r]
        level[r] /= norm[r]
        table[r, count + r], reach[count + r], basic[r] = 1.0, np.inf, count + r

    ratios = np.zeros(width)
    for _ in range(10 * height + 10):
        row, excess = -1, _TOLERANCE
        for r in range(height):
            outside = max(-level[r], level[r] - reach[basic[r]])
            if outside > excess:
                row, excess = r, outside
        if row < 0:
            break
        leaving, too_high = basic[row], level[row] > 0
        for j in range(width):
            helps = table[row, j] * (1 - 2 * at_top[j]) * (1 if too_high else -1)
            usable = helps > _TOLERANCE and j != leaving and reach[j] > 0
            ratios[j] = abs(reduced[j]) / helps if usable else np.inf
        entering = _flip_until_pivot(table, level, reach, at_top, ratios, row, excess)
        if entering < 0:
            break
        change = (level[row] - (reach[leaving] if too_high else 0.0)) / table[row, entering]
        for r in range(height):
            level[r] -= table[r, entering] * change
        level[row] = change + (reach[entering] if at_top[entering] else 0.0)
        basic[row], at_top[leaving] = entering, too_high
        _pivot(table, reduced, row, entering)

    for r in range(height):
        price = -reduced[count + r] / norm[r]
        level[r] = price if 0 < price < np.inf else 0.0
    return level


@step
def _flip_until_pivot(
    table: Floats, level: Floats, reach: Floats, at_top: Ints, ratios: Floats, row: int, excess: float
) -> int:
    """Move the cheapest columns to their other bound while that leaves the row violated; return the next."""
    while True:
        cheapest = 0
        for j in range(len(ratios)):
            if ratios[j] < ratios[cheapest]:
                cheapest = j
        if ratios[cheapest] == np.inf:
            return -1
        excess -= abs(table[row, cheapest]) * reach[cheapest]
        if excess <= _TOLERANCE:
            return cheapest
        for r in range(len(level)):
            level[r] -= table[r, cheapest] * reach[cheapest] * (1 - 2 * at_top[cheapest])
        at_top[cheapest] = 1 - at_top[cheapest]
        ratios[cheapest] = np.inf


@step
def _pivot(table: Floats, reduced: Floats, row: int, column: int) -> None:
    height, width = table.shape
    pivot, factor = table[row, column], reduced[column]
    for j in range(width):
        table[row, j] /= pivot
        reduced[j] -= factor * table[row, j]
    for r in range(height):
        factor = table[r, column]
        if r != row and factor != 0:
            for j in range(width):
                table[r, j] -= factor * table[row, j]


@kernel
def reduced_values(uses: Ints, values: Floats, prices: Floats) -> Floats:
    """Each measure's value less what its uses cost."""
    reduced = np.empty(len(values))
    for j in range(len(values)):
        reduced[j] = values[j]
        for r in range(len(prices)):
            reduced[j] -= prices[r] * uses[j, r]
    return reduced


@kernel
def ascending(keys: Floats) -> Ints:
    """The order that sorts ``keys``. A shell sort: quick on short arrays, and far quicker to compile than argsort."""
    order = np.empty(len(keys), np.int64)
    for k in range(len(keys)):
        order[k] = k
    gap = len(keys)
    while gap > 1:
        gap = 1 if gap < 5 else gap * 5 // 11
        for k in range(gap, len(keys)):
            item, place = order[k], k
            while place >= gap and keys[order[place - gap]] > keys[item]:
                order[place] = order[place - gap]
                place -= gap
            order[place] = item
    return order
