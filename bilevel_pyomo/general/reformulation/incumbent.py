"""What is known of the optimum so far."""

from __future__ import annotations

import math
from collections.abc import Callable

from ..matrix import Floats
from .levels import Levels

_OF_TERMS, _OF_UNIT = 1e-7, 1e-6


class Incumbent:
    """The best verified point, and a bound, both in the leader's cost. ``on_change`` hears of each improvement.

    ``doubt`` says why a finished search has no proof. ``doubted_bound`` covers the moves that it had to give up.
    """

    def __init__(self, levels: Levels, on_change: Callable[[], None] = lambda: None) -> None:
        self.point: Floats | None = None
        self.value = self.doubted_bound = math.inf
        self.search_bound = -math.inf
        self.is_unbounded = False
        self.doubt: str | None = None
        self._cost, self._on_change = levels.leader.cost, on_change

    @property
    def bound(self) -> float:
        return min(self.search_bound, self.doubted_bound, self.value)

    @property
    def tolerance(self) -> float:
        """How far from the value a bound may stay and still prove it."""
        if self.point is None:
            return 0.0
        return _OF_TERMS * (self._cost - self._cost.constant).size_at(self.point) + _OF_UNIT * self._cost.unit

    def is_within(self, bound: float) -> bool:
        return self.value <= bound + self.tolerance

    def keep(self, point: Floats) -> None:
        if (value := self._cost.at(point)) < self.value:
            self.point, self.value = point, value
            self._on_change()

    def raise_bound(self, bound: float) -> None:
        if bound > self.search_bound:
            self.search_bound = bound
            self._on_change()
