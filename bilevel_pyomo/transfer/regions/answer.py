"""A region's true answer to a transfer."""

from __future__ import annotations

import numpy as np

from ...decimals import UNLIMITED, Ints
from ...runtime.clock import Clock, Stopped
from ...runtime.compiled import kernel
from ...scaled import ScaledRegion
from .knapsack import Knapsack
from .simplex import ascending, reduced_values, row_prices

NODES_BEFORE_HIGHS = 30_000_000


def answer(
    region: ScaledRegion, knapsack: Knapsack, transfer: Ints, clock: Clock, most_nodes: int = UNLIMITED
) -> Ints | None:
    """The best program under a transfer, counted from the knapsack's origin; ``None`` if none fits.

    Raises `Stopped` if the clock or ``most_nodes`` ends the search before it has a proof.
    """
    capacity = knapsack.low.copy()
    capacity[: len(transfer)] += transfer - region.floor
    program = np.zeros(len(knapsack.span), np.int64)
    found, nodes = improve(knapsack, capacity, program, False, False, min(most_nodes, NODES_BEFORE_HIGHS), clock.flag)
    if nodes < 0 and most_nodes > NODES_BEFORE_HIGHS and not clock.expired:
        from .hard_answer import hard_answer

        return hard_answer(knapsack, capacity, program if found else None, most_nodes, clock)
    if nodes < 0:
        raise Stopped
    return program if found else None


@kernel
def improve(
    knapsack: Knapsack, capacity: Ints, program: Ints, known: bool, first_only: bool, most_nodes: int, stop: Ints
) -> tuple[bool, int]:
    """Overwrite ``program`` with the best one within ``capacity``; if it is ``known``, only with a better one.

    Under the prices of the linear relaxation, a program's rank is the relaxation's bound less the *loss* of
    its departures from the prices' favorite, less the price of its unused capacity. The search tries
    departures from the cheapest up, and the best program so far limits the loss.

    Returns whether a program was written, and the nodes visited, or -1 if the search was cut short.
    """
    uses, count, height = knapsack.uses, len(program), len(capacity)
    span = _spans_within(knapsack, capacity)
    prices = row_prices(uses, knapsack.rank, span, capacity)
    reduced = reduced_values(uses, knapsack.rank, prices)
    losses = np.empty(count)
    for j in range(count):
        losses[j] = abs(reduced[j]) if span[j] > 0 else np.inf
    order = ascending(losses)

    # A state is the overflow of each row, then both keys; moves[k] is one unit of the k-th departure.
    moves = np.empty((count, height + 2), np.int64)
    states = np.zeros((count + 2, height + 2), np.int64)
    relief, burden = np.zeros((count + 1, height), np.int64), np.zeros((count + 1, height), np.int64)
    bound = size = 0.0
    best_value = best_tie = 0
    for r in range(height):
        states[0, r] = -capacity[r]
        bound += prices[r] * capacity[r]
        size += abs(prices[r] * capacity[r])
    for k in range(count):
        j = order[k]
        start, sign = (span[j], -1) if reduced[j] > 0 else (0, 1)
        bound += reduced[j] * start
        size += (abs(knapsack.rank[j]) + abs(reduced[j])) * span[j]
        for r in range(height):
            moves[k, r] = sign * uses[j, r]
            states[0, r] += start * uses[j, r]
            relief[k + 1, r] = relief[k, r] - min(0, moves[k, r]) * span[j]
            burden[k + 1, r] = burden[k, r] + max(0, moves[k, r]) * span[j]
        moves[k, height], moves[k, height + 1] = sign * knapsack.value[j], sign * knapsack.tie[j]
        states[0, height] += start * knapsack.value[j]
        states[0, height + 1] += start * knapsack.tie[j]
        best_value += program[j] * knapsack.value[j]
        best_tie += program[j] * knapsack.tie[j]
    bound += 1e-13 * size * (count + height) - knapsack.least_gain
    limit = bound - best_value - best_tie * knapsack.least_gain if known else 1e300

    # Level d departs in measure tried[d] by units[d]; deeper levels use only cheaper measures.
    tried, units, loss = np.zeros(count + 2, np.int64), np.zeros(count + 2, np.int64), np.zeros(count + 2)
    tried[0] = count
    depth, nodes, found = 0, 0, False
    while True:
        nodes += 1
        if nodes > most_nodes or stop[0]:
            return found, -1
        k = tried[depth]
        fits, hopeful, waste = True, True, 0.0
        for r in range(height):
            overflow = states[depth, r]
            fits &= overflow <= 0
            hopeful &= overflow <= relief[k, r]
            waste += prices[r] * max(0, -overflow - burden[k, r])
        if fits:
            value, tie = states[depth, height], states[depth, height + 1]
            if not known or value > best_value or (value == best_value and tie > best_tie):
                best_value, best_tie, known, found = value, tie, True, True
                limit = bound - value - tie * knapsack.least_gain
                for j in range(count):
                    program[j] = span[j] if reduced[j] > 0 else 0
                for d in range(1, depth + 1):
                    j = order[tried[d]]
                    program[j] += -units[d] if reduced[j] > 0 else units[d]
                if first_only:
                    return found, nodes
        if hopeful and k > 0 and loss[depth] + waste + losses[order[0]] <= limit:
            depth += 1
            tried[depth] = units[depth] = 0
        while depth > 0:
            k = tried[depth]
            if k == tried[depth - 1] or loss[depth - 1] + losses[order[k]] > limit:
                depth -= 1
                continue
            units[depth] += 1
            loss[depth] = loss[depth - 1] + units[depth] * losses[order[k]]
            if units[depth] <= span[order[k]] and loss[depth] <= limit:
                for r in range(height + 2):
                    states[depth, r] = states[depth - 1, r] + units[depth] * moves[k, r]
                break
            tried[depth], units[depth] = k + 1, 0
        if depth == 0:
            return found, nodes


@kernel
def _spans_within(knapsack: Knapsack, capacity: Ints) -> Ints:
    uses, span = knapsack.uses, knapsack.span.copy()
    for r in range(len(capacity)):
        spare = capacity[r]
        for j in range(len(span)):
            spare -= min(0, uses[j, r]) * span[j]
        for j in range(len(span)):
            if uses[j, r] > 0 and uses[j, r] * span[j] > spare:
                span[j] = max(0, spare // uses[j, r])
    return span
