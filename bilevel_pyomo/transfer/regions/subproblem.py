"""One region in the column generation: what is known of its menu.

Each step returns a new `Subproblem` and changes nothing, so that it can run on any thread or machine.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ...decimals import Ints
from ...problem import Floats
from ...scaled import ScaledRegion
from .boxes import Boxes, bound_all
from .knapsack import Knapsack
from .menu import EMPTY_MENU, Menu, decode, menu_of
from .nogoods import NO_NOGOODS, Nogoods
from .profit import loose_ceiling, profit_at

_CLEAR_LEAD = 0.6


@dataclass(frozen=True, eq=False)
class Search:
    """What a search at ``prices`` has proved: no entry that the menu lacks profits above ``ceiling``.

    If it is ``finished``, that ceiling lies ``margin`` below the best entry.
    """

    prices: Floats | None = None
    ceiling: float = np.inf
    margin: float = 0.0
    finished: bool = False


@dataclass(frozen=True, eq=False)
class Subproblem:
    """A region's menu so far, and what its searches have learned.

    An entry's profit is its welfare less its transfer at the center's prices.
    """

    region: ScaledRegion
    knapsack: Knapsack
    menu: Menu
    complete: bool = False
    search: Search = field(default_factory=Search)  # the last one
    nogoods: Nogoods = NO_NOGOODS
    boxes: Boxes | None = None
    boxes_lag: float = 1.0  # the height of their last ceiling over that of the nogoods
    listing_work: int = 0  # of the last attempt at the complete menu
    work: int = 0  # of all searches

    @staticmethod
    def empty(region: ScaledRegion, knapsack: Knapsack) -> Subproblem:
        return Subproblem(region, knapsack, EMPTY_MENU)

    def program(self, entry: int) -> Ints:
        """The counts of a menu entry."""
        return decode(self.knapsack.span, self.menu.codes[entry : entry + 1])[0] + self.knapsack.origin

    def profits(self, prices: Floats) -> Floats:
        return self.menu.welfare - self.menu.transfers @ prices

    @property
    def least_welfare(self) -> float:
        """A lower bound on the welfare of every entry, known or not."""
        center = self.region.center_value
        worst = center @ self.knapsack.origin + np.minimum(center, 0) @ self.knapsack.span
        return float(worst - self.region.cost @ self.widest_transfer) - 1

    @property
    def widest_transfer(self) -> Ints:
        return self.region.floor + (self.knapsack.high - self.knapsack.low)[: len(self.region.floor)]

    @property
    def boxes_lead(self) -> bool:
        return self.boxes is not None and self.boxes_lag < _CLEAR_LEAD

    def has_searched(self, prices: Floats, margin: float) -> bool:
        return self.complete or (self.search.finished and self.search.margin >= margin and self._was_at(prices))

    def is_due_for_listing(self, work: int) -> bool:
        """Where the search keeps running out of work, the complete menu may be the cheaper way after all."""
        return not self.search.finished and work >= 4 * self.listing_work > 0

    def ceiling_at(self, prices: Floats) -> float:
        """An upper bound on the profit of every true answer that the menu neither holds nor beats."""
        if self.complete:
            return -np.inf
        if self._was_at(prices):
            return self.search.ceiling
        ceiling = loose_ceiling(self.region, self.knapsack, prices)
        if self.boxes is None:
            return ceiling
        profit, bounds = profit_at(self.region, self.knapsack, prices), np.empty(self.boxes.used[0])
        bound_all(self.knapsack, profit, self.boxes, bounds)
        return min(ceiling, float(bounds.max()) + profit.offset + profit.noise)

    def with_programs(self, programs: Ints, work: int = 0) -> Subproblem:
        """Add true answers, counted from the knapsack's origin, and the work that it took to find them."""
        menu = self.menu.joined(menu_of(self.region, self.knapsack, programs)) if len(programs) else self.menu
        return replace(self, menu=menu, work=self.work + work)

    def _was_at(self, prices: Floats) -> bool:
        return self.search.prices is not None and np.array_equal(prices, self.search.prices)
