"""Turn a program that the region would not choose into nogoods."""

from __future__ import annotations

import numpy as np

from ...decimals import Ints
from ...problem import Floats
from ...runtime.compiled import kernel, step
from .knapsack import Knapsack, least_capacity, total_use
from .nogoods import Nogoods, has_room, learn
from .short_directions import short_direction, unit_steps

_NODES_FOR_FIRST, _NODES_FOR_MORE = 30_000, 2_000


@kernel
def learn_from(knapsack: Knapsack, prices: Floats, program: Ints, better: Ints, nogoods: Nogoods) -> int:
    """Add nogoods, while there is room, for a program that a better one displaces. Returns the work done."""
    count, use = len(program), total_use(knapsack.uses, program)
    movable, direction, slack = knapsack.span.copy(), np.zeros(count, np.int64), np.zeros(len(use), np.int64)
    first, most_nodes, work = nogoods.used[0], _NODES_FOR_FIRST, 0
    while has_room(nogoods, count):
        steps = unit_steps(knapsack, prices, program, movable)
        found, nodes = short_direction(steps, prices, slack, direction, most_nodes)
        work += 60 * count + 3 * nodes
        # A direction that needs no spare room refutes the most, so that kind was tried first.
        if not found and _widen(knapsack, use, slack):
            continue
        if not found and nogoods.used[0] > first:
            break
        for j in range(0 if found else count):
            direction[j] = better[j] - program[j]
        learn(nogoods, knapsack, program, direction)
        if not found:
            break
        # Directions over the other measures come cheaply now, and each would cost a search later.
        most_nodes = _NODES_FOR_MORE
        for j in range(count):
            movable[j] *= direction[j] == 0
    return work


@step
def _widen(knapsack: Knapsack, use: Ints, slack: Ints) -> bool:
    """Set ``slack`` to the room that the least transfer leaves. False if that changes nothing."""
    widened = False
    for r in range(len(use)):
        room = least_capacity(knapsack, r, use[r]) - use[r]
        widened, slack[r] = widened or slack[r] < room, room
    return widened
