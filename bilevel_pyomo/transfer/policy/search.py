"""The search of a large menu under the center's rows.

The searches of `regions` know no such rows. They get the center's values less the rows at their prices. The
selection prices the shared rows. A row of one region gets the multiplier that gives the least bound over that
region's known answers. The bound then lies a *gap* above the best entry that meets the row, and the search lists
that much deeper.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ...decimals import Ints
from ...problem import Floats
from ...runtime.clock import Clock
from ..memory import Memory
from ..regions import entries, pricing
from ..regions.menu import Menu, decode
from ..regions.subproblem import Search, Subproblem
from ..selection.pool import Pool
from ..selection.prices import find_prices
from .steering import Steering
from .subproblem import RuledSubproblem

_MOST_PASSES, _MOST_CLIMBS = 12, 4
_WORTH_STEERING = 0.05  # the share of the gap by which new multipliers must lower the bound
_WORTH_NEW_BOXES = 0.5  # and the share of how far the boxes still lie above that bound
_PROFIT_STEPS = 2.0**40


class _Profits:
    """The known answers at the selection's prices, each with the uses of its own program."""

    def __init__(self, known: RuledSubproblem, prices: Floats) -> None:
        menu, shared = known.answers.menu, known.demands.shared
        uses = known.uses_of(known.programs(), menu.transfers) if known.adversaries else known.uses
        self._known, self._prices, self._own_uses = known, prices, uses[:, shared:]
        self._profits = menu.welfare - np.hstack([menu.transfers, uses[:, :shared]]) @ prices
        self._size = float(
            np.abs(known.region.center_value) @ (1.0 * known.knapsack.span) + np.abs(self._profits).max()
        )
        # With no entry that meets the rows, a ceiling below every profit proves that there is none.
        self._best = known.profits(prices).max() if known.menu else known.least_welfare - 1 - 1e-6 * self._size

    def gap(self, multipliers: Floats) -> float:
        gap = float((self._profits + (self._known.room - self._own_uses) @ multipliers).max() - self._best)
        return gap if abs(gap) > 1e-13 * self._size else 0.0

    def best_multipliers(self, clock: Clock) -> Floats:
        known, scale = self._known, _PROFIT_STEPS / (self._size + 1)
        if not len(known.room):
            return np.zeros(0)
        # A common base of the profits' own size makes the price of an overdraft outweigh them all.
        values: Ints = np.rint(scale * self._profits + 2 * _PROFIT_STEPS).astype(np.int64)
        return find_prices(Pool.of([values], [self._own_uses], known.room), clock) / scale

    def multipliers(self, clock: Clock) -> Floats:
        """The last ones, unless others are clearly better: a change costs the search its boxes."""
        known, best = self._known, self.best_multipliers(clock)
        last, least = known.multipliers[known.demands.shared :], self.gap(best)
        tolerance = _WORTH_STEERING * abs(least)
        steering = known.steering(self._prices, last)
        if known.menu and known.answers.boxes_lead and (steered := known.steered(steering)).boxes is not None:
            tolerance += _WORTH_NEW_BOXES * max(0.0, steering.ceiling(steered) - self._best - self.gap(last))
        return last if self.gap(last) <= least + tolerance else best


def climbed(seed: int, memory: Memory, known: RuledSubproblem, prices: Floats, clock: Clock) -> RuledSubproblem:
    """Climb again while that moves the multipliers. What the exact search has learned stays as it is."""
    searched, last = known, None
    for attempt in range(_MOST_CLIMBS):
        steering = known.steering(prices, _Profits(known, prices).best_multipliers(clock))
        if last is not None and np.array_equal(steering.multipliers, last):
            break
        last = steering.multipliers
        step = partial(entries.climbed, prices=steering.prices, most_work=0, seed=seed + 1000 * attempt, clock=clock)
        known, _ = _after(step, known, steering, memory, clock)
    answers = replace(searched.answers, menu=known.answers.menu, work=known.work)
    return replace(known, answers=answers, multipliers=searched.multipliers)


def priced(
    known: RuledSubproblem, prices: Floats, margin: float, work: int, memory: Memory, clock: Clock
) -> RuledSubproblem:
    """Look for all entries whose profit is within ``margin`` of the best that meets the region's own rows."""
    until, ceiling, finished = known.work + work, known.ceiling_at(prices), False
    if len(known.room) and not known.answers.search.finished:
        known = climbed(known.work, memory, known, prices, clock)
    profits = _Profits(known, prices)
    for _ in range(_MOST_PASSES):
        multipliers = profits.multipliers(clock)
        steering, gap = known.steering(prices, multipliers), max(0.0, profits.gap(multipliers))
        # Listing deep pays only once the multipliers have stood a search for the best.
        depth = margin + gap if not gap or known.steered(steering).has_searched(steering.prices, 0.0) else 0.0
        step = partial(
            pricing.priced, prices=steering.prices, margin=steering.scale * depth, work=work, memory=memory, clock=clock
        )
        known, found = _after(step, known, steering, memory, clock)
        ceiling, profits = min(ceiling, found), _Profits(known, prices)
        finished = known.answers.search.finished and margin + profits.gap(multipliers) <= depth
        if finished or not known.answers.search.finished or known.work > until + work or clock.expired:
            break
    return replace(known, search=Search(prices, ceiling, margin, finished))


def _after(
    step: Callable[[Subproblem], Subproblem], known: RuledSubproblem, steering: Steering, memory: Memory, clock: Clock
) -> tuple[RuledSubproblem, float]:
    """Take a step with the steered values. Also returns the ceiling that it leaves."""
    menu = known.answers.menu
    steered_menu = Menu(steering.region.welfare(known.programs(), menu.transfers), menu.transfers, menu.codes)
    steered = step(replace(known.steered(steering), menu=steered_menu))
    new = decode(known.knapsack.span, steered.menu.codes[len(menu) :])
    answers = replace(steered, region=known.region, menu=menu).with_programs(new)
    known = replace(known.with_answers(answers, memory, clock), multipliers=steering.multipliers)
    return known, steering.ceiling(steered)
