"""What the pricing searches maximize: a program's worth to the center, less its least transfer at the prices."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...decimals import Ints
from ...problem import Floats
from ...runtime.compiled import step
from ...scaled import ScaledRegion
from .knapsack import Knapsack, least_capacity

_NOISE = 1e-12  # relative error allowed for in float profits


class Profit(NamedTuple):
    """The profit of ``y`` is ``offset + center . y - prices . (capacity - low)``, to within ``noise``.

    The kernels leave the offset out.
    """

    center: Floats
    prices: Floats
    offset: float
    noise: float


def profit_at(region: ScaledRegion, knapsack: Knapsack, prices: Floats) -> Profit:
    """The profit at the center's prices of the resources, with the region's transfer costs added."""
    row_prices = np.zeros(len(knapsack.low))
    row_prices[: len(prices)] = charges = prices + region.cost
    offset = float(region.center_value @ knapsack.origin - charges @ region.floor)
    size = abs(offset) + (np.abs(region.center_value) + np.abs(knapsack.uses) @ row_prices) @ knapsack.span
    rounded_cost = 0.5 * (region.cost % 1).any()
    noise = float(_NOISE * (size + row_prices @ np.abs(knapsack.low) + 1) + rounded_cost)
    return Profit(region.center_value.astype(float), row_prices, offset, noise)


def loose_ceiling(region: ScaledRegion, knapsack: Knapsack, prices: Floats) -> float:
    """The profit if the center could choose the program itself, with no floor and no cap."""
    center, row_prices, offset, noise = profit_at(region, knapsack, prices)
    gains = center - knapsack.uses @ row_prices
    return float(np.maximum(gains, 0) @ knapsack.span + row_prices @ knapsack.low + offset + noise)


@step
def profit_of(knapsack: Knapsack, profit: Profit, program: Ints) -> float:
    """Minus infinity if the program's least transfer passes the cap."""
    total = 0.0
    for j in range(len(program)):
        total += profit.center[j] * program[j]
    for r in range(len(knapsack.low)):
        use = 0
        for j in range(len(program)):
            use += knapsack.uses[j, r] * program[j]
        capacity = least_capacity(knapsack, r, use)
        total -= profit.prices[r] * (capacity - knapsack.low[r]) if capacity <= knapsack.high[r] else np.inf
    return total
