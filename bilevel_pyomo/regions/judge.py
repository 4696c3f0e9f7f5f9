"""Put a program to the region: it is a true answer, or it yields nogoods."""

from __future__ import annotations

import numpy as np

from ..compiled import kernel
from ..decimals import Ints
from ..problem import Floats
from .answer import NODES_BEFORE_HIGHS, improve
from .knapsack import Knapsack, least_capacity, total_use
from .nogoods import explain
from .refute import short_direction

TRUE_ANSWER, REFUTED, UNDECIDED = 0, 1, 2
_NODES_FOR_FIRST, _NODES_FOR_MORE = 30_000, 2_000


@kernel
def profit_of(knapsack: Knapsack, center: Floats, prices: Floats, program: Ints) -> float:
    """The center's value less the price of the least transfer; minus infinity if that passes the cap."""
    use, profit = total_use(knapsack.uses, program), 0.0
    for j in range(len(program)):
        profit += center[j] * program[j]
    for r in range(len(use)):
        capacity = least_capacity(knapsack, r, use[r])
        profit -= prices[r] * (capacity - knapsack.low[r]) if capacity <= knapsack.high[r] else np.inf
    return profit


@kernel
def judge(
    knapsack: Knapsack, program: Ints, starts: Ints, literals: Ints, nogoods: int, stop: Ints
) -> tuple[int, int, int]:
    """The verdict, the new number of nogoods (more are appended while there is room), and the work done."""
    count = len(program)
    use = total_use(knapsack.uses, program)
    capacity, direction = use.copy(), program.copy()
    for r in range(len(use)):
        capacity[r] = least_capacity(knapsack, r, use[r])
    refuted, nodes = improve(knapsack, capacity, direction, True, True, NODES_BEFORE_HIGHS, stop)
    work = 100 * count + 8 * (nodes if nodes >= 0 else NODES_BEFORE_HIGHS)
    if not refuted:
        return TRUE_ANSWER if nodes >= 0 else UNDECIDED, nogoods, work

    for j in range(count):
        direction[j] -= program[j]
    movable, shorter, slack = knapsack.span.copy(), np.zeros(count, np.int64), np.zeros(len(use), np.int64)
    first, most_nodes = nogoods, _NODES_FOR_FIRST
    while nogoods < len(starts) - 1 and starts[nogoods] + 2 * count <= len(literals):
        found, nodes = short_direction(knapsack, movable, program, use, slack, shorter, most_nodes)
        work += 100 * count + 3 * nodes
        # A direction that needs no spare room refutes the most, so that kind was tried first.
        widened = False
        for r in range(0 if found else len(use)):
            widened |= slack[r] < capacity[r] - use[r]
            slack[r] = capacity[r] - use[r]
        if widened:
            continue
        if not found and nogoods > first:
            break
        starts[nogoods + 1] = explain(knapsack, program, shorter if found else direction, literals, starts[nogoods])
        nogoods += 1
        if not found:
            break
        # Directions over the other measures come cheaply now, and each would cost a dive later.
        most_nodes = _NODES_FOR_MORE
        for j in range(count):
            movable[j] *= shorter[j] == 0
    return REFUTED, nogoods, work
