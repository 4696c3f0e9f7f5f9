"""Solve a reformulation, recheck its point, and add cuts until the bound meets a true answer."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable

import numpy as np

from ...errors import SolverError
from ...options import Options
from ...runtime.clock import Clock, Stopped
from ...runtime.highs import TRUSTED_SIZE, Verdict
from ..matrix import Floats
from .answers import completed, recheck
from .builder import Reformulation
from .conditioning import WIDEST_SPREAD, is_well_scaled, why_untrusted, widest_spread
from .cuts import Cuts
from .engines import minimize, polished
from .incumbent import Incumbent
from .levels import Levels
from .on_highs import HighsProblem
from .outcome import Outcome, Request
from .polynomial import Polynomial

_SECONDS_AFTER_A_STOP = 0.5  # for the recheck of the engine's last point
_ENGINE_NOISE = 1e-8  # relative
_FAR_APART = "the limits and costs of a follower span more than nine orders of magnitude; drop those that never bind"
_UNRELIABLE = "the engine's bound and the best verified value do not meet; rescale the model, and bound every variable"


class ReformulationSearch:
    """Call `run`; ``incumbent`` is valid at any moment.

    ``settle_move`` gives the incumbent the exact outcome of a point's integer move. Pessimistic ties need it, since
    the reformulation only bounds them.
    """

    def __init__(
        self,
        reformulation: Reformulation,
        incumbent: Incumbent,
        options: Options,
        clock: Clock,
        settle_move: Callable[[Floats], None] | None = None,
    ) -> None:
        self._reformulation, self._incumbent, self._options, self._clock = reformulation, incumbent, options, clock
        self._levels: Levels = reformulation.levels
        self._settle_move, self._cuts = settle_move, Cuts(reformulation)
        self._is_optimistic = options.tie_break == "optimistic"
        self._excluded: set[bytes] = set()
        self._objection, self._rounds_left = _UNRELIABLE, math.inf

    def run(self, most_rounds: float = math.inf) -> None:
        """Returns with a proof, a doubt or the requested gap. Raises `Stopped` when the clock does."""
        self._rounds_left = most_rounds
        levels, incumbent = self._levels, self._incumbent
        spread = widest_spread(self._reformulation.model)
        untrusted = why_untrusted(levels) or (_FAR_APART if spread > WIDEST_SPREAD else None)
        is_tame = spread < TRUSTED_SIZE and is_well_scaled(levels)
        has_curved_rows = any(part.has_curved_rows for part in levels.parts)
        self._guess()
        is_closed = self._close_gap(is_careful=False, trusts_bounds=not untrusted)
        is_routine = is_closed and incumbent.point is not None and is_tame and not has_curved_rows
        if not (is_routine or untrusted or incumbent.is_unbounded):
            first_bound, incumbent.search_bound = incumbent.search_bound, -math.inf
            is_closed = self._close_gap(is_careful=True, trusts_bounds=True)
            if has_curved_rows:  # Where such rows touch, the optimum moves with the root of the tolerance.
                incumbent.search_bound = min(incumbent.search_bound, first_bound)
                is_closed = is_closed and self._is_close_enough(first_bound)
        if untrusted or not is_closed:
            incumbent.doubt = untrusted or self._objection

    def _close_gap(self, is_careful: bool, trusts_bounds: bool) -> bool:
        incumbent, options = self._incumbent, self._options
        request = Request(
            options.rel_gap, options.abs_gap, is_careful, incumbent.raise_bound if trusts_bounds else None
        )
        while self._rounds_left:
            self._rounds_left -= 1
            outcome = minimize(self._reformulation.model, self._clock, request)
            point = self._examine(outcome)
            if outcome.bound > incumbent.value + incumbent.tolerance and not self._excluded:
                incumbent.search_bound = -math.inf  # A true answer refutes the engine.
                return False
            if trusts_bounds:
                incumbent.raise_bound(outcome.bound)
            if self._clock.expired:
                raise Stopped
            if incumbent.is_unbounded or self._is_close_enough(outcome.bound):
                return True
            if point is None or not self._cut_off(point):
                break
        return False

    def _is_close_enough(self, bound: float) -> bool:
        incumbent = self._incumbent
        return incumbent.is_within(bound) or (
            incumbent.point is not None and self._options.gap_is_met(incumbent.value, bound)
        )

    def _examine(self, outcome: Outcome) -> Floats | None:
        """Draw what answers there are from the engine's point, and return it cleaned."""
        if outcome.verdict is Verdict.UNBOUNDED and outcome.point is None:  # a linear program, which is feasible
            model = self._reformulation.model
            outcome = outcome._replace(point=HighsProblem(model, self._clock).minimize(model.cost * 0.0).point)
        if outcome.point is None:
            return None
        try:
            point = self._cleaned(outcome.point, self._clock)
            if self._settle_move and outcome.verdict is not Verdict.UNBOUNDED:
                self._settle_move(point)
                return point
            is_true = self._offer(point, self._clock)
            if self._settle_move:
                self._settle_move(point)
        except Stopped:
            last = Clock(_SECONDS_AFTER_A_STOP)
            with contextlib.suppress(Stopped):
                self._offer(self._cleaned(outcome.point, last), last)
            return None
        self._incumbent.is_unbounded |= (
            outcome.verdict is Verdict.UNBOUNDED and is_true and not self._reformulation.unsettled
        )
        return point

    def _cleaned(self, point: Floats, clock: Clock) -> Floats:
        return polished(self._reformulation.model, point, clock)[: self._levels.leader.width]

    def _offer(self, point: Floats, clock: Clock) -> bool:
        """Keep the point and return true if it passes the recheck; else try the followers' own answers to its move."""
        levels = self._levels
        if not self._is_optimistic:
            return False
        try:
            self._keep(completed(levels, self._reformulation.replaced, point, clock), clock)
        except SolverError as objection:
            self._objection = str(objection)
            with contextlib.suppress(SolverError):
                self._keep(completed(levels, levels.parts, point, clock), clock)
            return False
        return True

    def _keep(self, point: Floats, clock: Clock) -> None:
        """Short decimals go first: an engine's last digits can tip a follower's tie when the user checks it."""
        leader = self._levels.leader
        short, cost = np.clip(np.round(point, 6), leader.lower, leader.upper) + 0.0, leader.cost
        point = np.where(np.abs(short - point) <= 1e-13 * np.abs(point), short, point)
        tidy = np.where(np.abs(short - point) <= _ENGINE_NOISE * (1 + np.abs(point)), short, point)
        if (tidy != point).any() and abs(cost.at(tidy) - cost.at(point)) <= _ENGINE_NOISE * cost.size_at(point):
            with contextlib.suppress(SolverError):
                recheck(self._levels, tidy, clock)
                self._incumbent.keep(tidy)
                return
        recheck(self._levels, point, clock)
        self._incumbent.keep(point)

    def _cut_off(self, point: Floats) -> bool:
        is_cut = False
        with contextlib.suppress(SolverError):
            is_cut = self._cuts.demand_value(point, self._clock)
        links = self._levels.links
        if self._settle_move and (move := point[links].tobytes()) not in self._excluded:
            self._excluded.add(move)
            self._cuts.exclude(links, point)
            return True
        return is_cut

    def _guess(self) -> None:
        """The followers answer any move, while an engine may search long for a point, or wrongly find none."""
        model, levels = self._reformulation.model, self._levels
        if not self._is_optimistic:
            return
        point = None
        if not model.is_milp:
            relaxation = HighsProblem(model.linear_relaxation(), self._clock)
            point = relaxation.minimize(model.cost.linear_part).point
        if point is None:
            model = levels.high_point()
            point = HighsProblem(model.linear_relaxation(), self._clock).minimize(Polynomial()).point
        if point is not None:
            point = np.where(model.integer, np.floor(point + 1e-6), point)[: levels.leader.width]
            point = np.clip(point, levels.leader.lower, levels.leader.upper)
            with contextlib.suppress(SolverError):
                self._keep(completed(levels, levels.parts, point, self._clock), self._clock)
