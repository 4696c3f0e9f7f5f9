"""Hand a linear model from the tree to HiGHS, where a short search has not ended it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..linear import LinearBilevel
from ..options import Options
from ..quadratic import QuadraticBilevel
from ..runtime.clock import Clock
from ..runtime.highs import TRUSTED_SIZE
from .follower import FollowerSolver
from .form import StandardForm
from .matrix import Floats
from .reformulation.builder import Reformulation
from .reformulation.conditioning import is_well_scaled
from .reformulation.incumbent import Incumbent
from .reformulation.levels import Levels
from .reformulation.search import ReformulationSearch
from .scope import is_opponent

_SOLVES_IF_OPPOSED, _SOLVES_IF_CONTINUOUS, _SOLVES_IF_INTEGER = 30, 300, 1000
_MOST_ROUNDS = 20  # of value-function cuts, each of which costs a whole run of HiGHS


def solves_before_handover(form: StandardForm, solvers: list[FollowerSolver]) -> float:
    """How many linear programs the tree gets first; infinite where it keeps the model."""
    if solvers and all(is_opponent(s.follower) and not s.follower.program.integers.size for s in solvers):
        return _SOLVES_IF_OPPOSED
    if any(solver.pessimistic or solver.has_few_moves for solver in solvers):
        return math.inf
    if solvers and not any(solver.has_value_function for solver in solvers):
        return _SOLVES_IF_CONTINUOUS
    # HiGHS is slow on dense rows, and one step of a row with large whole coefficients drowns in its tolerance.
    program = form.relaxation
    largest = np.abs(np.append(program.matrix.entries, program.cost)).max()
    return math.inf if program.matrix.is_dense or largest >= TRUSTED_SIZE else _SOLVES_IF_INTEGER


class Handover:
    """The followers' ties must fall the leader's way, or not matter.

    ``known`` has the values that some columns take in every answer. ``on_change`` hears of each improvement.
    """

    def __init__(
        self,
        linear: LinearBilevel,
        known: dict[int, float],
        options: Options,
        clock: Clock,
        on_change: Callable[[], None],
    ) -> None:
        lower, upper = linear.lower.copy(), linear.upper.copy()
        lower[[*known]] = upper[[*known]] = [*known.values()]
        self._levels = levels = Levels(QuadraticBilevel(replace(linear, lower=lower, upper=upper)))
        self._options, self._clock = replace(options, tie_break="optimistic"), clock
        self._incumbent = Incumbent(levels, on_change)
        self._reformulation = Reformulation(levels, clock) if is_well_scaled(levels) else None
        if self._reformulation and not _suits_highs(self._reformulation):
            self._reformulation = None

    @property
    def method(self) -> str | None:
        """``None`` where only the tree can be trusted with the numbers, or where no MILP describes the problem."""
        return self._reformulation.method if self._reformulation else None

    @property
    def has_merged_followers(self) -> bool:
        """Whether the dual of each follower has taken its place, which leaves nothing to object."""
        return bool(self._reformulation and self._reformulation.replaced and not self._reformulation.unsettled)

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
            ReformulationSearch(self._reformulation, self._incumbent, self._options, self._clock).run(_MOST_ROUNDS)

    def proves(self, objective: float) -> bool:
        """Whether its bound meets this value of the leader's objective."""
        incumbent = self._incumbent
        return not incumbent.doubt and abs(self._levels.sign * objective - incumbent.bound) <= incumbent.tolerance


def _suits_highs(reformulation: Reformulation) -> bool:
    """On complementarity pairs, the tree is several times faster than SCIP. Cuts need bounds on the leader's moves."""
    model = reformulation.model
    return model.is_milp and all(model.is_bounded(j) for part in reformulation.unsettled for j in part.row_links)
