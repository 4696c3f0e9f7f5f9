"""An upper bound on the center's profit from a region's true answers within given bounds.

Profit is ``center . y - prices . (capacity - low)``, where the capacity is the least that affords ``y``.
Each nogood, as a linear inequality, and each row gets a Lagrange multiplier. Any nonnegative multipliers give
a valid bound; coordinate descent from those of the previous node makes it nearly as tight as the LP.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...decimals import Ints
from ...problem import Floats
from ...runtime.compiled import step
from .knapsack import Knapsack
from .nogoods import Nogoods
from .profit import Profit

_MOST_PASSES = 60


class Lagrangian(NamedTuple):
    """The ``multipliers`` of the rows and the ``weights`` of the nogoods, and what follows from them.

    ``gains`` is what a unit of each measure adds to the bound, and ``loads`` the weight of the nogoods on it. The
    ``c``-th open nogood reads: the sum of ``slopes[k] * y[measures[k]]`` over ``ends[c - 1] <= k < ends[c]`` is at
    least ``leasts[c]``. ``ways_out[k]`` is minus the change of that count which meets it alone.
    """

    multipliers: Floats
    weights: Floats
    gains: Floats
    loads: Floats
    measures: Ints
    slopes: Floats
    ways_out: Floats
    ends: Ints
    leasts: Floats


def new_lagrangian(profit: Profit, nogoods: Nogoods) -> Lagrangian:
    count, capacity, terms = len(profit.center), len(nogoods.starts), len(nogoods.literals)
    by_term = np.empty(terms, np.int64), np.empty(terms), np.empty(terms)
    by_nogood = np.empty(capacity, np.int64), np.empty(capacity)
    return Lagrangian(profit.prices.copy(), np.zeros(capacity), np.empty(count), np.empty(count), *by_term, *by_nogood)


@step
def profit_bound(
    knapsack: Knapsack,
    profit: Profit,
    dual: Lagrangian,
    nogoods: Nogoods,
    still_open: Ints,
    bounds: Ints,
    goal: tuple[float, float],
) -> tuple[float, int]:
    """Improve the multipliers and weights; return the bound and the work done.

    ``goal`` is a target for the bound, and the number of further passes that reaching it is worth.
    """
    (target, patience), uses, gains = goal, knapsack.uses, dual.gains
    count, height = uses.shape
    for j in range(count):
        gains[j], dual.loads[j] = profit.center[j], 0.0
        for r in range(height):
            gains[j] -= dual.multipliers[r] * uses[j, r]
    terms = _linearize(dual, nogoods, still_open, bounds)

    bound, work = np.inf, 0
    for _ in range(_MOST_PASSES):
        work += terms + count * height
        total, size = _weigh_nogoods(dual, still_open)
        for r in range(height):
            if not _price_row(knapsack, r, profit.prices[r], dual.multipliers, bounds, gains):
                return -np.inf, work
            premium = max(0.0, dual.multipliers[r] - profit.prices[r])
            worth = dual.multipliers[r] * knapsack.low[r] + premium * (knapsack.high[r] - knapsack.low[r])
            total += worth
            size += abs(worth)
        for j in range(count):
            total += gains[j] * (-bounds[2 * j + 1] if gains[j] > 0 else bounds[2 * j])
            size -= (abs(gains[j]) + abs(profit.center[j])) * bounds[2 * j + 1]
        previous, bound = bound, total + 1e-12 * size
        if bound <= target or (previous - bound) * patience < bound - target:
            break
    for c in range(len(still_open)):
        for k in range(dual.ends[c - 1] if c else 0, dual.ends[c]):
            dual.loads[dual.measures[k]] += dual.weights[still_open[c]]
    return bound, work


@step
def _linearize(dual: Lagrangian, nogoods: Nogoods, still_open: Ints, bounds: Ints) -> int:
    """Write the open nogoods as inequalities, and add them to the gains. Returns the number of terms."""
    end = 0
    for c in range(len(still_open)):
        nogood, least = still_open[c], 1.0
        for k in range(nogoods.starts[nogood], nogoods.starts[nogood + 1]):
            side, level = nogoods.literals[k, 0], nogoods.literals[k, 1]
            if bounds[side] < level:
                distance = 1.0 - level - bounds[side ^ 1]
                slope = (1.0 if side & 1 else -1.0) / distance
                least += bounds[side ^ 1] / distance
                dual.measures[end], dual.slopes[end] = side // 2, slope
                dual.ways_out[end] = -distance if side & 1 else distance
                dual.gains[side // 2] += dual.weights[nogood] * slope
                end += 1
        dual.ends[c], dual.leasts[c] = end, least
    return end


@step
def _weigh_nogoods(dual: Lagrangian, still_open: Ints) -> tuple[float, float]:
    """Improve each weight in turn. Returns what the nogoods add to the bound, and the size of those terms."""
    gains, measures = dual.gains, dual.measures
    total = size = 0.0
    first = 0
    for c in range(len(still_open)):
        nogood, last = still_open[c], dual.ends[c]
        # The weight is best between the two cheapest ways out; the middle leaves room for the others.
        cheapest = second = np.inf
        for k in range(first, last):
            cost = gains[measures[k]] * dual.ways_out[k]
            second = min(second, max(cost, cheapest))
            cheapest = min(cheapest, cost)
        old = dual.weights[nogood]
        weight = max(0.0, old + 0.6 * cheapest + 0.4 * second)
        if weight != old:
            for k in range(first, last):
                gains[measures[k]] += (weight - old) * dual.slopes[k]
            dual.weights[nogood] = weight
        total -= weight * dual.leasts[c]
        size += abs(weight * dual.leasts[c])
        first = last
    return total, size


@step
def _price_row(knapsack: Knapsack, r: int, price: float, multipliers: Floats, bounds: Ints, gains: Floats) -> bool:
    """Move a row's multiplier away from its price until the favorite program lies between floor and cap.

    False if no program within the bounds fits under the cap.
    """
    uses, low, high = knapsack.uses, knapsack.low[r], knapsack.high[r]
    use = least = 0
    for j in range(len(gains)):
        gains[j] += (multipliers[r] - price) * uses[j, r]
        use += uses[j, r] * (-bounds[2 * j + 1] if gains[j] > 0 else bounds[2 * j])
        least += uses[j, r] * (-bounds[2 * j + 1] if uses[j, r] < 0 else bounds[2 * j])
    multipliers[r] = price
    if least > high:
        return False
    sign, excess = (1, use - high) if use > high else (-1, low - use)
    shift, passed = 0.0, -1.0
    while excess > 0 and (sign > 0 or shift < price):
        shift, relief = np.inf, 0
        for j in range(len(gains)):
            slope = sign * uses[j, r]
            if slope > 0 if gains[j] > 0 else slope < 0:
                turn = gains[j] / slope
                if passed < turn <= shift:
                    relief = (relief if turn == shift else 0) - abs(slope) * (bounds[2 * j] + bounds[2 * j + 1])
                    shift = turn
        excess, passed = excess - relief, shift
    if shift > 0:
        change = shift if sign > 0 else -min(shift, price)
        multipliers[r] += change
        for j in range(len(gains)):
            gains[j] -= change * uses[j, r]
    return True
