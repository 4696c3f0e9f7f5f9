"""Nogoods in bulk, from the exchanges of up to three units that would improve the center's favorite program."""

from __future__ import annotations

import numpy as np

from ...decimals import Ints
from ...problem import Floats
from ...runtime.compiled import kernel, step
from ..sorting import ascending
from .knapsack import Knapsack
from .nogoods import Nogoods, has_room, learn

_FEWEST_STEPS = 160  # More are tried as far as a few calls fit the work, which grows with their cube.
_DOUBT = 0.15  # what is added to each stake, as a share of the mean


@kernel
def learn_exchanges(knapsack: Knapsack, gains: Floats, nogoods: Nogoods, most_work: int) -> int:
    """Add nogoods that the program with all positive ``gains`` violates. Returns the work done.

    A step's *stake* is what the center loses by leaving no room for it. A nogood lowers the bound by the least stake of
    its steps, and takes that much off each. So the highest stakes are tried first. A measure whose gain is about zero
    has a small stake in both directions.
    """
    count, height = knapsack.uses.shape
    stakes, bonus = np.empty(2 * count), 0.0
    for j in range(count):
        bonus += _DOUBT * abs(gains[j]) * knapsack.span[j] / count
    for j in range(count):  # 2j drops a unit, and 2j + 1 adds one
        stakes[2 * j] = -gains[j] * knapsack.span[j] - bonus * (knapsack.span[j] > 0)
        stakes[2 * j + 1] = gains[j] * knapsack.span[j] - bonus * (knapsack.span[j] > 0)
    order = ascending(stakes)[: max(_FEWEST_STEPS, int((3.0 * most_work) ** (1 / 3)))]
    # Column k is the k-th step: what it adds to each row, and minus what it adds to the value.
    moves, needs = np.empty((height + 1, len(order)), np.int64), np.empty(height + 1, np.int64)
    misses, direction = np.empty(len(order), np.int64), np.zeros(count, np.int64)
    for k in range(len(order)):
        j, sign = order[k] // 2, 2 * (order[k] & 1) - 1
        for r in range(height):
            moves[r, k] = sign * knapsack.uses[j, r]
        moves[height, k] = -sign * knapsack.value[j]
    work = 40 * count
    for a in range(len(order)):
        for b in range(-1, a):
            if stakes[order[a]] >= 0 or not has_room(nogoods, count):
                break
            if b >= 0 and (stakes[order[b]] >= 0 or order[b] == order[a] ^ 1):
                continue
            for r in range(height + 1):
                needs[r] = -moves[r, a] - (moves[r, b] if b >= 0 else 0) - (r == height)
            c = _first_partner(moves, needs, b if b >= 0 else a, misses, stakes, order)
            work += 6 + max(b, 0) * (height + 1) // 12
            if c >= 0:
                least = max(stakes[order[a]], stakes[order[c]], stakes[order[b]] if b >= 0 else -np.inf)
                for k in (a, b, c):
                    if k >= 0:
                        direction[order[k] // 2] += 2 * (order[k] & 1) - 1
                        stakes[order[k]] -= least
                learn(nogoods, knapsack, direction, direction)  # It needs no spare room, so any program will do.
                for j in range(count):
                    direction[j] = 0
                work += 2 * count
    return work


@step
def _first_partner(moves: Ints, needs: Ints, end: int, misses: Ints, stakes: Floats, order: Ints) -> int:
    """Of the steps before ``end`` that are within all needs, the one of highest stake, or -1."""
    for k in range(end):
        misses[k] = 0
    for r in range(len(needs)):
        row, need = moves[r], needs[r]
        for k in range(end):
            misses[k] |= need - row[k]
    partner, stake = -1, 0.0
    for k in range(end):
        if misses[k] >= 0 and stakes[order[k]] < stake:
            partner, stake = k, stakes[order[k]]
    return partner
