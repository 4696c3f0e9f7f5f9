"""Put a program to the region: it is a true answer, or it yields nogoods."""

from __future__ import annotations

import numpy as np

from ...decimals import Ints
from ...runtime.compiled import kernel
from .answer import NODES_BEFORE_HIGHS, improve
from .knapsack import Knapsack, least_capacity, total_use
from .nogoods import Nogoods, has_room, learn
from .short_directions import short_direction

TRUE_ANSWER, REFUTED, UNDECIDED = 0, 1, 2
_NODES_FOR_FIRST, _NODES_FOR_MORE = 30_000, 2_000


@kernel
def separate(knapsack: Knapsack, program: Ints, nogoods: Nogoods, stop: Ints) -> tuple[int, int]:
    """The verdict and the work done. Nogoods are added while there is room."""
    count = len(program)
    use = total_use(knapsack.uses, program)
    capacity, direction = use.copy(), program.copy()
    for r in range(len(use)):
        capacity[r] = least_capacity(knapsack, r, use[r])
    refuted, nodes = improve(knapsack, capacity, direction, True, True, NODES_BEFORE_HIGHS, stop)
    work = 100 * count + 8 * (nodes if nodes >= 0 else NODES_BEFORE_HIGHS)
    if not refuted:
        return TRUE_ANSWER if nodes >= 0 else UNDECIDED, work

    for j in range(count):
        direction[j] -= program[j]
    movable, shorter, slack = knapsack.span.copy(), np.zeros(count, np.int64), np.zeros(len(use), np.int64)
    first, most_nodes = nogoods.used[0], _NODES_FOR_FIRST
    while has_room(nogoods, count):
        found, nodes = short_direction(knapsack, movable, program, use, slack, shorter, most_nodes)
        work += 100 * count + 3 * nodes
        # A direction that needs no spare room refutes the most, so that kind was tried first.
        widened = False
        for r in range(0 if found else len(use)):
            widened |= slack[r] < capacity[r] - use[r]
            slack[r] = capacity[r] - use[r]
        if widened:
            continue
        if not found and nogoods.used[0] > first:
            break
        learn(nogoods, knapsack, program, shorter if found else direction)
        if not found:
            break
        # Directions over the other measures come cheaply now, and each would cost a search later.
        most_nodes = _NODES_FOR_MORE
        for j in range(count):
            movable[j] *= shorter[j] == 0
    return REFUTED, work
