"""Look for a short direction that shows a program to be no true answer."""

from __future__ import annotations

import numpy as np

from ...decimals import Ints
from ...runtime.compiled import kernel
from .knapsack import Knapsack
from .simplex import ascending, reduced_values, row_prices

_LONGEST = 12


@kernel
def short_direction(
    knapsack: Knapsack, movable: Ints, program: Ints, use: Ints, slack: Ints, direction: Ints, most_nodes: int
) -> tuple[bool, int]:
    """Find a short ``direction`` over the ``movable`` measures that raises the rank within ``slack`` of each row.

    The L1 neighborhood grows step by step, since a short direction refutes more programs. Under the row
    prices, the steps of any such direction gain more than the price of the slack, which prunes most of it.
    Returns whether one was found, and the nodes visited. Finding none proves nothing.
    """
    uses, span, height = knapsack.uses, knapsack.span, len(use)
    capacity = use.copy()
    for r in range(height):
        capacity[r] += slack[r]
    prices = row_prices(uses, knapsack.rank, span, capacity)
    reduced = reduced_values(uses, knapsack.rank, prices)

    steps, losses, count = np.empty(2 * len(span), np.int64), np.empty(2 * len(span)), 0
    for j in range(len(span)):
        direction[j] = 0
        if movable[j] and program[j] < span[j]:
            steps[count], losses[count] = 2 * j, -reduced[j]
            count += 1
        if movable[j] and program[j] > 0:
            steps[count], losses[count] = 2 * j + 1, reduced[j]
            count += 1
    order = ascending(losses[:count])
    # A move is a step's change of each row and of both keys, how often it can be taken, and its index.
    moves, loss_of = np.empty((count, height + 4), np.int64), np.empty(count)
    relief = np.zeros((count + 1, height), np.int64)
    for k in range(count - 1, -1, -1):
        j, sign = steps[order[k]] // 2, 1 - 2 * (steps[order[k]] & 1)
        loss_of[k] = losses[order[k]]
        for r in range(height):
            moves[k, r] = sign * uses[j, r]
            relief[k, r] = max(relief[k + 1, r], -moves[k, r])
        moves[k, height], moves[k, height + 1] = sign * knapsack.value[j], sign * knapsack.tie[j]
        moves[k, height + 2], moves[k, height + 3] = span[j] - program[j] if sign > 0 else program[j], steps[order[k]]

    states = np.zeros((_LONGEST + 1, height + 2), np.int64)
    taken, repeats, loss = np.zeros(_LONGEST + 1, np.int64), np.zeros(_LONGEST + 1, np.int64), np.zeros(_LONGEST + 1)
    for r in range(height):
        states[0, r] = -slack[r]
        loss[0] -= prices[r] * slack[r]
    nodes = 0
    for length in range(1, _LONGEST + 1):
        depth, taken[1] = 1, -1
        while depth > 0:
            taken[depth] += 1
            k, left = taken[depth], length - depth
            if k == count or loss[depth - 1] + (left + 1) * loss_of[k] > 0:
                depth -= 1
                continue
            nodes += 1
            if nodes > most_nodes:
                return False, nodes
            hopeful = True
            for r in range(height):
                hopeful &= states[depth - 1, r] + moves[k, r] <= left * relief[k, r]
            if not hopeful:
                continue
            for r in range(height + 2):
                states[depth, r] = states[depth - 1, r] + moves[k, r]
            if left > 0:
                loss[depth] = loss[depth - 1] + loss_of[k]
                repeats[depth] = repeats[depth - 1] + 1 if depth > 1 and taken[depth - 1] == k else 1
                taken[depth + 1] = k - 1 if repeats[depth] < moves[k, height + 2] else k
                depth += 1
            elif states[depth, height] > 0 or (states[depth, height] == 0 and states[depth, height + 1] > 0):
                for d in range(1, length + 1):
                    step = moves[taken[d], height + 3]
                    direction[step // 2] += 1 - 2 * (step & 1)
                return True, nodes
    return False, nodes
