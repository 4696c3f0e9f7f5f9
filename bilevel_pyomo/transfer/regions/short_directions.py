"""Look for a short direction that shows a program to be no true answer."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...decimals import Ints
from ...problem import Floats
from ...runtime.compiled import kernel, step
from ..sorting import sort_by
from .knapsack import Knapsack

_LONGEST = 12


class Steps(NamedTuple):
    """Unit steps in order of loss: ``2j`` adds a unit of measure ``j`` and ``2j + 1`` drops one.

    ``moves`` holds each one's change of the rows and of both keys, and ``reliefs`` the most that it or a later one
    takes off each row.
    """

    order: Ints
    losses: Floats
    repeats: Ints
    moves: Ints
    reliefs: Ints


@kernel
def unit_steps(knapsack: Knapsack, prices: Floats, program: Ints, movable: Ints) -> Steps:
    """The steps that a program can take in its ``movable`` measures."""
    uses, span, height = knapsack.uses, knapsack.span, len(prices)
    order, losses, count = np.empty(2 * len(span), np.int64), np.empty(2 * len(span)), 0
    for j in range(len(span)):
        reduced = knapsack.rank[j]
        for r in range(height):
            reduced -= prices[r] * uses[j, r]
        losses[2 * j], losses[2 * j + 1] = -reduced, reduced
        order[count] = 2 * j
        count += movable[j] and program[j] < span[j]
        order[count] = 2 * j + 1
        count += movable[j] and program[j] > 0
    sort_by(losses, order, count)
    moves, reliefs = np.empty((count, height + 2), np.int64), np.zeros((count + 1, height), np.int64)
    steps = Steps(order[:count], np.empty(count), np.empty(count, np.int64), moves, reliefs)
    for k in range(count - 1, -1, -1):
        j, sign = order[k] // 2, 1 - 2 * (order[k] & 1)
        steps.losses[k], steps.repeats[k] = losses[order[k]], span[j] - program[j] if sign > 0 else program[j]
        for r in range(height):
            moves[k, r] = sign * uses[j, r]
            reliefs[k, r] = max(reliefs[k + 1, r], -moves[k, r])
        moves[k, height], moves[k, height + 1] = sign * knapsack.value[j], sign * knapsack.tie[j]
    return steps


@kernel
def short_direction(steps: Steps, prices: Floats, slack: Ints, direction: Ints, most_nodes: int) -> tuple[bool, int]:
    """Find a short ``direction`` that raises the rank within ``slack`` of each row.

    The L1 neighborhood grows step by step, since a short direction refutes more programs. Under the row
    prices, the steps of any such direction gain more than the price of the slack, which prunes most of it.
    Returns whether one was found, and the nodes visited. Finding none proves nothing.
    """
    (order, losses, most_repeats, moves, reliefs), height = steps, len(slack)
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
            if k == len(order) or loss[depth - 1] + (left + 1) * losses[k] > 0:
                depth -= 1
                continue
            nodes += 1
            if nodes > most_nodes:
                return False, nodes
            hopeful = True
            for r in range(height):
                hopeful &= states[depth - 1, r] + moves[k, r] <= left * reliefs[k, r]
            if not hopeful:
                continue
            for r in range(height + 2):
                states[depth, r] = states[depth - 1, r] + moves[k, r]
            if left > 0:
                loss[depth] = loss[depth - 1] + losses[k]
                repeats[depth] = repeats[depth - 1] + 1 if depth > 1 and taken[depth - 1] == k else 1
                taken[depth + 1] = k - 1 if repeats[depth] < most_repeats[k] else k
                depth += 1
            elif states[depth, height] > 0 or (states[depth, height] == 0 and states[depth, height + 1] > 0):
                _add_up(order, taken[1 : length + 1], direction)
                return True, nodes
    return False, nodes


@step
def _add_up(order: Ints, taken: Ints, direction: Ints) -> None:
    for j in range(len(direction)):
        direction[j] = 0
    for k in taken:
        direction[order[k] // 2] += 1 - 2 * (order[k] & 1)
