"""Boxes that cover a region's use of the resources, each with planes above what the center can get there.

A *cut* of a box is a plane above the center's value of the true answers in the box that are not yet on the menu.
Cuts do not depend on the center's prices, so the boxes serve every later round.
"""

from __future__ import annotations

from itertools import product
from typing import NamedTuple

import numpy as np

from ...decimals import Ints
from ...problem import Floats
from ...runtime.compiled import in_place, step
from .enumeration import ROUNDOFF, copy
from .knapsack import Knapsack, least_capacity
from .profit import Profit

LOW, HIGH = 0, 1  # the corners of a box
SLOPED, LEVEL = 0, 1  # its cuts: from its relaxation, and from a level of profit that holds all over it


class Boxes(NamedTuple):
    """The first ``used`` boxes cover all uses. Box ``k`` is ``corners[k, LOW] <= use <= corners[k, HIGH]``.

    Where both corners are the capacity at the floor, the box holds every use up to that. A high corner is the capacity
    under some admissible transfer, so a box holds the least capacities of its programs too. A cut is a slope for each
    resource and then a constant, in terms of the use above the floor's capacity. Each true answer in a box is worth at
    least ``least_values[k]`` to the region; ``witnessed[k]`` is the work spent on that at its own low corner.
    """

    corners: Ints
    cuts: Floats
    value_prices: Floats  # by how much the sloped cut falls as the least value rises
    least_values: Ints
    witnessed: Ints
    worths: Floats  # of a unit of each resource to the region, near the box
    used: Ints
    gap: Floats  # how far a witness typically lies below the bound of the region's relaxation
    work: Ints

    @staticmethod
    def covering(knapsack: Knapsack, resources: int) -> Boxes:
        """One box for each set of resources that the region uses more of than it has at its floor."""
        ends = zip(knapsack.low[:resources].tolist(), knapsack.high[:resources].tolist(), strict=True)
        sides = [[(low, low)] + [(low + 1, high)] * (high > low) for low, high in ends]
        corners = np.array(list(product(*sides)), np.int64).transpose(0, 2, 1).copy()
        count = len(corners)
        cuts = np.zeros((count, 2, resources + 1))
        cuts[:, :, -1] = np.inf
        return Boxes(
            corners,
            cuts,
            value_prices=np.zeros(count),
            least_values=np.full(count, np.minimum(knapsack.value, 0) @ knapsack.span),
            witnessed=np.zeros(count, np.int64),
            worths=np.zeros((count, resources)),
            used=np.array([count], np.int64),
            gap=np.zeros(1),
            work=np.zeros(1, np.int64),
        )

    def with_room(self, more: int, most_bytes: int) -> Boxes:
        used = self.used[0]
        length = max(used, min(used + more, most_bytes // sum(table[0].nbytes for table in self[:-3])))
        tables = [np.empty((length, *table.shape[1:]), table.dtype) for table in self[:-3]]
        for table, old in zip(tables, self, strict=False):
            table[:used] = old[:used]
        return Boxes._make([*tables, *map(np.copy, self[-3:])])

    def trimmed(self) -> Boxes:
        return self.with_room(0, 0)


@in_place
def bound_all(knapsack: Knapsack, profit: Profit, boxes: Boxes, bounds: Floats) -> None:
    for k in range(boxes.used[0]):
        bounds[k] = bound_of(knapsack, profit, boxes, k)


@step
def bound_of(knapsack: Knapsack, profit: Profit, boxes: Boxes, k: int) -> float:
    """The greatest profit in a box that both of its cuts allow."""
    least = np.inf
    for which in range(2):
        cut = boxes.cuts[k, which]
        bound = cut[-1]
        for r in range(len(cut) - 1):
            slope = cut[r] - profit.prices[r]
            rise = slope * (boxes.corners[k, HIGH if slope > 0 else LOW, r] - knapsack.low[r])
            bound += rise + 4 * ROUNDOFF * abs(rise)
        least = min(least, bound)
    return least


@step
def cut_at_level(boxes: Boxes, k: int, profit: Profit, level: float) -> None:
    cut = boxes.cuts[k, LEVEL]
    for r in range(len(cut) - 1):
        cut[r] = profit.prices[r]
    cut[-1] = level


@step
def raise_least_value(boxes: Boxes, k: int, value: int) -> None:
    cut, fall = boxes.cuts[k, SLOPED], boxes.value_prices[k] * (value - boxes.least_values[k])
    if value > boxes.least_values[k]:
        cut[-1] += ROUNDOFF * (abs(cut[-1]) + fall) - fall
        boxes.least_values[k] = value


@step
def widest_side(knapsack: Knapsack, boxes: Boxes, k: int, usual_worths: Floats) -> tuple[int, float]:
    """The side whose length is worth most to the region, or -1; and what all sides together are worth."""
    corners, side, widest, total = boxes.corners[k], -1, 0.0, 0.0
    for r in range(corners.shape[1]):
        length = max(0, corners[HIGH, r] - least_capacity(knapsack, r, corners[LOW, r]))
        width = (boxes.worths[k, r] + 0.05 * usual_worths[r] + 1e-300) * length
        total += width
        if width > widest:
            side, widest = r, width
    return side, total


@step
def halve(knapsack: Knapsack, boxes: Boxes, k: int, side: int) -> int:
    """Keep the lower half in place, and return the place of the upper."""
    corners, new = boxes.corners, boxes.used[0]
    boxes.used[0] += 1
    for which in range(2):
        copy(corners[k, which], corners[new, which])
        copy(boxes.cuts[k, which], boxes.cuts[new, which])
    copy(boxes.worths[k], boxes.worths[new])
    boxes.value_prices[new] = boxes.value_prices[k]
    boxes.least_values[new], boxes.witnessed[new] = boxes.least_values[k], 0
    first, stride = least_capacity(knapsack, side, corners[k, LOW, side]), knapsack.step[side]
    middle = first + (corners[k, HIGH, side] - first) // stride // 2 * stride
    corners[k, HIGH, side], corners[new, LOW, side] = middle, middle + 1
    return new
