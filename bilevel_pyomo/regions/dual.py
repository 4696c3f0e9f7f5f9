"""An upper bound on the center's profit from a region's true answers within given bounds.

Profit is ``center . y - prices . (capacity - low)``, where the capacity is the least that affords ``y``.
Each nogood, as a linear inequality, and each row gets a Lagrange multiplier. Any nonnegative multipliers give
a valid bound; coordinate descent from those of the previous node makes it nearly as tight as the LP.
"""

from __future__ import annotations

import numpy as np

from ..compiled import kernel
from ..decimals import Ints
from ..problem import Floats
from .knapsack import Knapsack

_MOST_PASSES = 60


@kernel
def profit_bound(
    knapsack: Knapsack, center: Floats, prices: Floats, multipliers: Floats, starts: Ints, literals: Ints,
    weights: Floats, open_nogoods: Ints, bounds: Ints, patience: float, target: float, gains: Floats, loads: Floats,
    terms: Floats, places: Ints,
) -> tuple[float, int]:  # fmt: skip
    """Improve the rows' ``multipliers`` and the nogoods' ``weights``; return the bound and the work done.

    Stops once the bound is down to ``target``, or would need more than ``patience`` passes to get there.
    Leaves in ``gains`` what a unit of each measure adds to the
    bound, and in ``loads`` the weight of the nogoods on it. ``terms`` and ``places`` are scratch space.
    """
    uses = knapsack.uses
    count, height = uses.shape
    for j in range(count):
        gains[j], loads[j] = center[j], 0.0
        for r in range(height):
            gains[j] -= multipliers[r] * uses[j, r]

    # Nogood c reads: the sum of terms[k, 0] * y[places[k, 0]] is at least terms[c, 2].
    end = 0
    for c in range(len(open_nogoods)):
        nogood, least = open_nogoods[c], 1.0
        for k in range(starts[nogood], starts[nogood + 1]):
            side, level = literals[k, 0], literals[k, 1]
            if bounds[side] < level:
                distance = 1.0 - level - bounds[side ^ 1]
                slope = (1.0 if side & 1 else -1.0) / distance
                least += bounds[side ^ 1] / distance
                places[end, 0], terms[end, 0], terms[end, 1] = side // 2, slope, -distance if side & 1 else distance
                gains[side // 2] += weights[nogood] * slope
                end += 1
        places[c, 1], terms[c, 2] = end, least

    bound, work = np.inf, 0
    for _ in range(_MOST_PASSES):
        work += end + count * height
        total = size = 0.0
        first = 0
        for c in range(len(open_nogoods)):
            nogood, last = open_nogoods[c], places[c, 1]
            # The weight is best between the two cheapest ways out; the middle leaves room for the others.
            cheapest = second = np.inf
            for k in range(first, last):
                cost = gains[places[k, 0]] * terms[k, 1]
                second = min(second, max(cost, cheapest))
                cheapest = min(cheapest, cost)
            old = weights[nogood]
            weight = max(0.0, old + 0.6 * cheapest + 0.4 * second)
            if weight != old:
                for k in range(first, last):
                    gains[places[k, 0]] += (weight - old) * terms[k, 0]
                weights[nogood] = weight
            total -= weight * terms[c, 2]
            size += abs(weight * terms[c, 2])
            first = last
        for r in range(height):
            if not _price_row(knapsack, r, prices[r], multipliers, bounds, gains):
                return -np.inf, work
            premium = multipliers[r] - prices[r]
            worth = multipliers[r] * knapsack.low[r] + max(0.0, premium) * (knapsack.high[r] - knapsack.low[r])
            total += worth
            size += abs(worth)
        for j in range(count):
            total += gains[j] * (-bounds[2 * j + 1] if gains[j] > 0 else bounds[2 * j])
            size -= (abs(gains[j]) + abs(center[j])) * bounds[2 * j + 1]
        previous, bound = bound, total + 1e-12 * size
        if bound <= target or (previous - bound) * patience < bound - target:
            break
    first = 0
    for c in range(len(open_nogoods)):
        for k in range(first, places[c, 1]):
            loads[places[k, 0]] += weights[open_nogoods[c]]
        first = places[c, 1]
    return bound, work


@kernel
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
