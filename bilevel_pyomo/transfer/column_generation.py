"""The default method, column generation: prices steer the search of the menus, and the menus set the prices.

Each round prices the budgets over the entries known so far, asks each region for the true answers that profit
most at those prices, and selects. A better plan than the best so far either uses known entries only, which the
selection bounds, or an unknown one, which the regions' ceilings bound. The larger of the two is always valid,
and the next round works harder on whichever it is.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from ..decimals import UNLIMITED, Ints
from ..problem import Floats
from ..runtime.clock import Clock, Stopped
from ..runtime.workers import Workers
from ..scaled import ScaledRegion
from ..solution import Solution
from .effort import Effort, Round
from .incumbent import Incumbent, Plan
from .infeasibility import floors_overdraw, region_cannot_act
from .memory import Memory
from .regions.knapsack import to_knapsack
from .regions.subproblem import Subproblem
from .rounding import require_precision, require_stable
from .selection.pool import Pool
from .selection.prices import find_prices
from .selection.selector import Selector

LISTING_WORK = 300_000_000  # shared by all regions, within the range below for each
LISTING_WORK_EACH = (10_000_000, 50_000_000)
_SECONDS_PER_LISTING_WORK = 5e-9
_LOCAL_SEARCH_WORK = 300_000
_WORTH_REPRICING = 0.1  # the share of the gap by which new entries must raise the dual bound


class ColumnGeneration:
    """One solve. ``subproblems`` is empty or comes from a solve for another budget, and is kept up to date."""

    def __init__(self, incumbent: Incumbent, budgets: Ints, subproblems: list[Subproblem]) -> None:
        scaled, options = incumbent.scaled, incumbent.options
        self._incumbent, self._scaled, self._clock = incumbent, scaled, incumbent.clock
        self._budgets, self._subproblems = budgets, subproblems
        self._spare = budgets - sum(region.spending(region.floor) for region in scaled.regions)
        self._weights = np.array([region.weights for region in scaled.regions])
        self._workers = Workers(options.workers, options.executor, incumbent.clock)
        self._memory = Memory.of(options.memory_limit, len(scaled.regions))
        self._choice: Ints | None = None  # the plan's entry in each menu

    def solve(self) -> Solution:
        if (self._spare < 0).any():
            self._incumbent.infeasible = floors_overdraw(self._incumbent.problem, int(np.argmax(self._spare < 0)))
        elif self._subproblems or self._open():
            self._run_rounds()
        return self._incumbent.solution()

    def _open(self) -> bool:
        """Give each region its complete menu or a few first entries. False if the time ran out first."""
        regions, options = self._scaled.regions, self._incumbent.options
        work = min(max(LISTING_WORK // len(regions), LISTING_WORK_EACH[0]), LISTING_WORK_EACH[1])
        share = np.where(self._budgets < UNLIMITED, self._spare // len(regions), UNLIMITED // 2)
        share = share[: len(self._scaled.grids)]
        # Where listing might use up the time, an equal split comes first, to have an answer at all.
        hurried = work * len(regions) * _SECONDS_PER_LISTING_WORK > self._clock.remaining
        first = partial(_open_region, options.tie_break, share, 0 if hurried else work, self._memory)
        with self._clock.phase("menus"):
            opened = self._workers.map(first, regions)
        for region, subproblem in zip(regions, opened, strict=True):
            if isinstance(subproblem, NoProgram):
                self._incumbent.infeasible = region_cannot_act(self._scaled, region)
                return False
        subproblems = [subproblem for subproblem in opened if isinstance(subproblem, Subproblem)]
        if len(subproblems) < len(regions):
            return False
        self._subproblems[:] = subproblems
        require_precision(self._scaled, [subproblem.knapsack for subproblem in subproblems])
        if hurried:
            self._first_plan(self._pool())
            with self._clock.phase("menus"):
                self._advance(partial(_list_region, work, self._memory), self._subproblems)
        return True

    def _first_plan(self, pool: Pool) -> Floats:
        """Publish a plan before any long search. Returns the prices of the pool."""
        with self._clock.phase("prices"):
            prices = find_prices(pool, self._clock)
        if not all(subproblem.complete for subproblem in self._subproblems):
            self._select(self._selector(pool, prices), effort=0)
        return prices

    def _run_rounds(self) -> None:
        incumbent, clock = self._incumbent, self._clock
        moderate = incumbent.options.method == "auto" and clock.time_limit is None
        pool, reprice = self._pool(), True
        prices, effort = self._first_plan(pool), Effort(pool.groups, len(pool.budgets))
        while True:
            if reprice:
                priced_bound = pool.dual_bound(prices, pool.favorites(prices)[1])
            searched = self._search(pool.amount_prices(prices), effort.margin, effort.work)
            if searched:
                pool = self._pool()
            if searched or reprice:
                selector = self._selector(pool, prices)
            unknown = self._select(selector, effort.selection)
            if incumbent.good_enough or incumbent.infeasible or clock.expired:
                return

            rise, gap = selector.dual_bound - priced_bound, max(0.0, selector.dual_bound - selector.value)
            reprice = rise > _WORTH_REPRICING * gap
            to_beat = incumbent.plan.welfare if incumbent.plan else self._least_welfare() - 1
            effort.adapt(
                Round(
                    search_work=sum(subproblem.work for subproblem in searched),
                    searches_finished=all(subproblem.finished for subproblem in searched),
                    reprice=reprice,
                    known_gap=0 if selector.proved else selector.bound - to_beat,
                    unknown_gap=max(0, unknown - to_beat),
                )
            )
            if effort.is_futile or (moderate and (effort.is_past_moderate or selector.asked_highs)):
                return
            if reprice:
                with clock.phase("prices"):
                    prices = find_prices(pool, clock, prices)

    def _least_welfare(self) -> float:
        return sum(subproblem.least_welfare for subproblem in self._subproblems)

    def _search(self, prices: Floats, margin: float, work: int) -> list[Subproblem]:
        """Search the regions that may hide an entry within ``margin`` of their best, and return them."""
        due = [
            i
            for i, subproblem in enumerate(self._subproblems)
            if not subproblem.complete and not subproblem.has_searched(prices[i], margin)
        ]
        if due:
            with self._clock.phase("search"):
                step = partial(_search_region, margin, work, self._memory)
                self._advance(step, [(self._subproblems[i], prices[i]) for i in due], due)
        return [self._subproblems[i] for i in due]

    def _advance(self, step: partial, items: list, places: list[int] | None = None) -> None:
        for place, subproblem in zip(places or range(len(items)), self._workers.map(step, items), strict=True):
            self._subproblems[place] = subproblem or self._subproblems[place]
            if subproblem and subproblem.complete:  # its entries have new places
                self._choice = None

    def _pool(self) -> Pool:
        menus = [subproblem.menu for subproblem in self._subproblems if subproblem.menu]
        return Pool.of(
            [menu.welfare for menu in menus], [menu.transfers for menu in menus], self._budgets, self._weights
        )

    def _selector(self, pool: Pool, prices: Floats) -> Selector:
        plan = self._incumbent.plan
        with self._clock.phase("selection"):
            selector = Selector(pool, prices, self._clock, plan.welfare if plan else None)
            if self._choice is not None:
                selector.start_from(self._choice)
            if not selector.proved:
                selector.search_locally(_LOCAL_SEARCH_WORK, self._incumbent.options.seed)
        return selector

    def _select(self, selector: Selector, effort: int) -> float:
        """Improve the plan and the bound. Returns the bound on plans that use an unknown entry."""
        incumbent = self._incumbent
        with self._clock.phase("selection"):
            unknown = self._bound_on_unknown(selector.pool, selector.prices)
            self._publish(selector, unknown)
            if effort and not selector.proved and not incumbent.good_enough:
                selector.finish(effort, self._memory.selection, incumbent.options.seed)
                self._publish(selector, unknown)
        incumbent.report("selection" if selector.bound >= unknown else "search")
        return unknown

    def _bound_on_unknown(self, pool: Pool, prices: Floats) -> float:
        if all(subproblem.complete for subproblem in self._subproblems):
            return -math.inf
        amount_prices = pool.amount_prices(prices)
        ceilings = np.array([subproblem.ceiling_at(amount_prices[i]) for i, subproblem in enumerate(self._subproblems)])
        profits = np.maximum(pool.favorites(prices)[1], ceilings)
        bound = pool.dual_bound(prices, profits) - float((profits - ceilings).min())
        if self._incumbent.plan is None and bound < self._least_welfare():
            return -math.inf
        return math.floor(bound) if bound > -math.inf else bound

    def _publish(self, selector: Selector, unknown: float) -> None:
        incumbent, choice = self._incumbent, selector.choice
        if choice is not None and (incumbent.plan is None or selector.value > incumbent.plan.welfare):
            transfers = list(selector.pool.amounts[choice + selector.pool.starts[:-1]])
            programs = [subproblem.program(entry) for subproblem, entry in zip(self._subproblems, choice, strict=True)]
            if not all(grid.exact for grid in self._scaled.grids):
                self._require_stable(transfers, programs)
            incumbent.plan, self._choice = Plan(selector.value, transfers, programs), choice
        if incumbent.plan is None and selector.proved and unknown == -math.inf:
            incumbent.infeasible = "the budgets cannot cover what the regions need to act at all"
        else:
            incumbent.lower_bound_to(int(max(selector.bound, unknown)))

    def _require_stable(self, transfers: list[Ints], programs: list[Ints]) -> None:
        plan = self._incumbent.plan
        for i, (subproblem, transfer, program) in enumerate(zip(self._subproblems, transfers, programs, strict=True)):
            if plan is None or not np.array_equal(program, plan.programs[i]):
                require_stable(self._scaled, i, subproblem.knapsack, transfer, program, self._clock)


class NoProgram:
    """No admissible transfer lets the region act."""


def _open_region(
    tie_break: str, share: Ints, work: int, memory: Memory, region: ScaledRegion, clock: Clock
) -> Subproblem | NoProgram:
    knapsack = to_knapsack(region, tie_break, clock)
    if knapsack is None:
        return NoProgram()
    subproblem = Subproblem(region, knapsack)
    if work:
        subproblem = _list_region(work, memory, subproblem, clock)
    if not subproblem.complete:
        if clock.expired:
            raise Stopped
        subproblem = subproblem.seeded(share, clock)
    return subproblem if subproblem.menu else NoProgram()


def _list_region(work: int, memory: Memory, subproblem: Subproblem, clock: Clock) -> Subproblem:
    return subproblem.listed(work, memory, clock)


def _search_region(
    margin: float, work: int, memory: Memory, task: tuple[Subproblem, Floats], clock: Clock
) -> Subproblem:
    subproblem, prices = task
    # Where the search keeps running out of work, the complete menu may be the cheaper way after all.
    if not subproblem.finished and work >= 4 * subproblem.listing_work > 0:
        subproblem = _list_region(work, memory, subproblem, clock)
    return subproblem if subproblem.complete else subproblem.searched(prices, margin, work, memory, clock)
