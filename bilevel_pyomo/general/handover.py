"""Hand a linear model with continuous followers from the tree to HiGHS, where a short search has not ended it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from ..linear import LinearBilevel
from ..options import Options
from ..quadratic import QuadraticBilevel
from ..runtime.clock import Clock
from .matrix import Floats
from .reformulation.builder import Reformulation
from .reformulation.conditioning import is_well_scaled
from .reformulation.incumbent import Incumbent
from .reformulation.levels import Levels
from .reformulation.search import ReformulationSearch


class Handover:
    """The followers' ties must fall the leader's way, or not matter. ``on_change`` hears of each improvement."""

    def __init__(self, linear: LinearBilevel, options: Options, clock: Clock, on_change: Callable[[], None]) -> None:
        self._levels = Levels(QuadraticBilevel(linear))
        self._options, self._clock = replace(options, tie_break="optimistic"), clock
        self._incumbent = Incumbent(self._levels, on_change)
        reformulation = Reformulation(self._levels, clock) if is_well_scaled(self._levels) else None
        # On complementarity pairs, the tree is several times faster than SCIP.
        self._reformulation = reformulation if reformulation and reformulation.model.is_milp else None

    @property
    def method(self) -> str | None:
        """``None`` where only the tree can be trusted with the numbers, or where no MILP describes the problem."""
        return self._reformulation.method if self._reformulation else None

    @property
    def point(self) -> Floats | None:
        """The best point that has passed the recheck in floats."""
        return self._incumbent.point

    @property
    def bound(self) -> float | None:
        bound = self._incumbent.bound
        return self._levels.sign * bound if math.isfinite(bound) else None

    def run(self) -> None:
        if self._reformulation:
            ReformulationSearch(self._reformulation, self._incumbent, self._options, self._clock).run()

    def proves(self, objective: float) -> bool:
        """Whether its bound meets this value of the leader's objective."""
        incumbent = self._incumbent
        return not incumbent.doubt and abs(self._levels.sign * objective - incumbent.bound) <= incumbent.tolerance
