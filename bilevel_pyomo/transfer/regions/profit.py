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


class Task(NamedTuple):
    """List each true answer whose profit is above the threshold, which stays within ``margin`` of the best."""

    profit: Profit
    margin: float
    most_work: int


class Finds(NamedTuple):
    """The first ``listed`` rows of ``answers`` are what a search has found."""

    answers: Ints
    listed: Ints
    threshold: Floats
    work: Ints

    @staticmethod
    def empty(room: int, measures: int, threshold: float) -> Finds:
        listed, work = np.zeros((2, 1), np.int64)
        return Finds(np.empty((room, measures), np.int64), listed, np.array([threshold], float), work)

    @property
    def programs(self) -> Ints:
        return self.answers[: self.listed[0]]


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


@step
def keep(knapsack: Knapsack, task: Task, finds: Finds, answer: Ints) -> None:
    """List a true answer, for which there must be room."""
    for j in range(len(answer)):
        finds.answers[finds.listed[0], j] = answer[j]
    finds.listed[0] += 1
    finds.threshold[0] = max(finds.threshold[0], profit_of(knapsack, task.profit, answer) - task.margin)
