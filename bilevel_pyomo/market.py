"""The default method: the center's prices steer the search of the regions' menus, and the menus set the prices.

Each round prices the budgets over the entries known so far, asks each region for the true answers that profit
most at those prices, and selects. A better plan than the best so far either uses known entries only, which the
selection bounds, or an unknown one, which the regions' ceilings bound. The larger of the two is always valid,
and the next round works harder on whichever it is.
"""

from __future__ import annotations

import math
from contextlib import suppress
from functools import partial

import numpy as np

from .center.pool import Pool
from .center.prices import find_prices
from .center.selection import Selector
from .clock import Clock, Stopped
from .decimals import UNLIMITED, Ints
from .effort import Effort, Round
from .infeasibility import floors_overdraw, region_cannot_act
from .memory import Memory
from .outcome import Outcome, Plan
from .problem import Floats
from .regions.explorer import Explorer
from .regions.knapsack import to_knapsack
from .rounding import require_precision, require_stable
from .scaled import ScaledProblem, ScaledRegion
from .workers import Workers

LISTING_WORK = 300_000_000  # shared by all regions, within the range below for each
LISTING_WORK_EACH = (10_000_000, 50_000_000)
_SECONDS_PER_LISTING_WORK = 5e-9
_LOCAL_SEARCH_WORK = 300_000
_WORTH_REPRICING = 0.1  # the share of the gap by which new entries must raise the dual bound


class Market:
    """Solves a problem for one budget after another; the menus and nogoods carry over."""

    def __init__(self, scaled: ScaledProblem) -> None:
        self._scaled = scaled
        self._weights = np.array([region.weights for region in scaled.regions])
        self._explorers: list[Explorer] = []

    def solve(self, budgets: Ints, outcome: Outcome) -> None:
        options = outcome.options
        self._budgets, self._outcome, self._clock = budgets, outcome, outcome.clock
        self._choice: Ints | None = None  # the plan's entry in each menu
        self._workers = Workers(options.workers, options.executor, outcome.clock)
        self._memory = Memory.of(options.memory_limit, len(self._scaled.regions))
        floors = sum(region.spending(region.floor) for region in self._scaled.regions)
        for row in np.flatnonzero(floors > budgets):
            outcome.infeasible = floors_overdraw(outcome.problem, int(row))
            return
        self._spare = (budgets - floors)[: len(self._scaled.grids)]
        with suppress(Stopped):
            if (self._explorers or self._open()) and not outcome.infeasible:
                self._trade()

    def _open(self) -> bool:
        """Give each region its complete menu or a few first entries. False if the time ran out first."""
        regions, options = self._scaled.regions, self._outcome.options
        work = min(max(LISTING_WORK // len(regions), LISTING_WORK_EACH[0]), LISTING_WORK_EACH[1])
        share = np.where(self._budgets[: len(self._spare)] < UNLIMITED, self._spare // len(regions), UNLIMITED // 2)
        # Where listing might use up the time, an equal split comes first, to have an answer at all.
        hurried = work * len(regions) * _SECONDS_PER_LISTING_WORK > self._clock.remaining
        first = partial(_open_region, options.tie_break, share, 0 if hurried else work, self._memory)
        with self._clock.phase("menus"):
            opened = self._workers.map(first, regions)
        for region, explorer in zip(regions, opened, strict=True):
            if explorer is _NO_PROGRAM or (isinstance(explorer, Explorer) and explorer.complete and not explorer.menu):
                self._outcome.infeasible = region_cannot_act(self._scaled, region)
                return False
        explorers = [explorer for explorer in opened if isinstance(explorer, Explorer) and explorer.menu]
        if len(explorers) < len(regions):
            return False
        self._explorers = explorers
        require_precision(self._scaled, [explorer.knapsack for explorer in explorers])
        if not all(explorer.complete for explorer in explorers):
            pool = self._pool()
            self._select(self._selector(pool, find_prices(pool, self._clock)), effort=0)
        if hurried:
            with self._clock.phase("menus"):
                self._advance(partial(_list_region, work, self._memory), self._explorers)
        return True

    def _trade(self) -> None:
        outcome, clock = self._outcome, self._clock
        moderate = outcome.options.method == "auto" and clock.time_limit is None
        pool, prices, reprice = self._pool(), None, True
        effort = Effort(pool.groups, len(pool.budgets))
        while True:
            if reprice or prices is None:
                with clock.phase("prices"):
                    prices = find_prices(pool, clock, prices)
                    priced_bound = pool.dual_bound(prices, pool.favorites(prices)[1])
            searched = self._search(pool.amount_prices(prices), effort.margin, effort.work)
            if searched:
                pool = self._pool()
            if searched or reprice:
                selector = self._selector(pool, prices)
            unknown = self._select(selector, effort.selection)
            if outcome.good_enough or outcome.infeasible or clock.expired:
                return

            rise, gap = selector.dual_bound - priced_bound, max(0.0, selector.dual_bound - selector.value)
            reprice = rise > _WORTH_REPRICING * gap
            to_beat = outcome.plan.welfare if outcome.plan else self._least_welfare() - 1
            effort.adapt(
                Round(
                    search_work=sum(explorer.work for explorer in searched),
                    searches_finished=all(explorer.finished for explorer in searched),
                    reprice=reprice,
                    known_gap=0 if selector.proved else selector.bound - to_beat,
                    unknown_gap=max(0, unknown - to_beat),
                )
            )
            if effort.is_futile or (moderate and (effort.is_past_moderate or selector.asked_highs)):
                return

    def _least_welfare(self) -> float:
        return sum(explorer.least_welfare for explorer in self._explorers)

    def _search(self, prices: Floats, margin: float, work: int) -> list[Explorer]:
        """Search the regions that may hide an entry within ``margin`` of their best, and return them."""
        due = [
            i
            for i, explorer in enumerate(self._explorers)
            if not explorer.complete and not explorer.has_searched(prices[i], margin)
        ]
        if due:
            with self._clock.phase("search"):
                step = partial(_search_region, margin, work, self._memory)
                self._advance(step, [(self._explorers[i], prices[i]) for i in due], due)
        return [self._explorers[i] for i in due]

    def _advance(self, step: partial, items: list, places: list[int] | None = None) -> None:
        for place, explorer in zip(places or range(len(items)), self._workers.map(step, items), strict=True):
            self._explorers[place] = explorer or self._explorers[place]
            if explorer and explorer.complete:  # its entries have new places
                self._choice = None

    def _pool(self) -> Pool:
        menus = [explorer.menu for explorer in self._explorers if explorer.menu]
        return Pool.of(
            [menu.welfare for menu in menus], [menu.transfers for menu in menus], self._budgets, self._weights
        )

    def _selector(self, pool: Pool, prices: Floats) -> Selector:
        plan = self._outcome.plan
        with self._clock.phase("selection"):
            selector = Selector(pool, prices, self._clock, plan.welfare if plan else None)
            if self._choice is not None:
                selector.start_from(self._choice)
            if not selector.proved:
                selector.search_locally(_LOCAL_SEARCH_WORK, self._outcome.options.seed)
        return selector

    def _select(self, selector: Selector, effort: int) -> float:
        """Improve the plan and the bound. Returns the bound on plans that use an unknown entry."""
        outcome = self._outcome
        with self._clock.phase("selection"):
            unknown = self._bound_on_unknown(selector.pool, selector.prices)
            self._publish(selector, unknown)
            if effort and not selector.proved and not outcome.good_enough:
                selector.finish(effort, self._memory.selection, outcome.options.seed)
                self._publish(selector, unknown)
        outcome.report("selection" if selector.bound >= unknown else "search")
        return unknown

    def _bound_on_unknown(self, pool: Pool, prices: Floats) -> float:
        if all(explorer.complete for explorer in self._explorers):
            return -math.inf
        amount_prices = pool.amount_prices(prices)
        ceilings = np.array([explorer.ceiling_at(amount_prices[i]) for i, explorer in enumerate(self._explorers)])
        profits = np.maximum(pool.favorites(prices)[1], ceilings)
        bound = pool.dual_bound(prices, profits) - float((profits - ceilings).min())
        if self._outcome.plan is None and bound < self._least_welfare():
            return -math.inf
        return math.floor(bound) if bound > -math.inf else bound

    def _publish(self, selector: Selector, unknown: float) -> None:
        outcome, choice = self._outcome, selector.choice
        if choice is not None and (outcome.plan is None or selector.value > outcome.plan.welfare):
            transfers = list(selector.pool.amounts[choice + selector.pool.starts[:-1]])
            programs = [explorer.program(entry) for explorer, entry in zip(self._explorers, choice, strict=True)]
            if not all(grid.exact for grid in self._scaled.grids):
                self._require_stable(transfers, programs)
            outcome.plan, self._choice = Plan(selector.value, transfers, programs), choice
        if outcome.plan is None and selector.proved and unknown == -math.inf:
            outcome.infeasible = "the budgets cannot cover what the regions need to act at all"
        else:
            outcome.lower_bound_to(int(max(selector.bound, unknown)))

    def _require_stable(self, transfers: list[Ints], programs: list[Ints]) -> None:
        plan = self._outcome.plan
        for i, (explorer, transfer, program) in enumerate(zip(self._explorers, transfers, programs, strict=True)):
            if plan is None or not np.array_equal(program, plan.programs[i]):
                require_stable(self._scaled, i, explorer.knapsack, transfer, program, self._clock)


_NO_PROGRAM = False


def _open_region(
    tie_break: str, share: Ints, work: int, memory: Memory, region: ScaledRegion, clock: Clock
) -> Explorer | bool:
    knapsack = to_knapsack(region, tie_break, clock)
    if knapsack is None:
        return _NO_PROGRAM
    explorer = Explorer(region, knapsack)
    if work:
        explorer = _list_region(work, memory, explorer, clock)
    if explorer.complete:
        return explorer
    if clock.expired:
        raise Stopped
    return explorer.seeded(share, clock)


def _list_region(work: int, memory: Memory, explorer: Explorer, clock: Clock) -> Explorer:
    return explorer.listed(work, memory, clock)


def _search_region(margin: float, work: int, memory: Memory, task: tuple[Explorer, Floats], clock: Clock) -> Explorer:
    explorer, prices = task
    # Where the search keeps running out of work, the complete menu may be the cheaper way after all.
    if not explorer.finished and work >= 4 * explorer.listing_work > 0:
        explorer = _list_region(work, memory, explorer, clock)
    return explorer if explorer.complete else explorer.searched(prices, margin, work, memory, clock)
