"""The default method, column generation: prices steer the search of the menus, and the menus set the prices.

Each round prices the budgets over the entries known so far, asks each region for the true answers that profit
most at those prices, and selects. A better plan than the best so far either uses known entries only, which the
selection bounds, or an unknown one, which the regions' ceilings bound. The larger of the two is always valid,
and the next round works harder on whichever it is.
"""

from __future__ import annotations

import math

import numpy as np

from ..decimals import Ints
from ..problem import Floats
from ..solution import Solution
from .effort import Effort, Gaps, Round
from .incumbent import Incumbent, Plan
from .menus import Menus
from .rounding import require_stable
from .selection.mixture import mixed_amounts
from .selection.pool import Pool
from .selection.prices import find_prices
from .selection.selector import FIRST_EFFORT, Selector

_LOCAL_SEARCH_WORK = 300_000
_WORTH_REPRICING = 0.1  # the share of the gap by which new entries must raise the dual bound
_MOST_CLIMBS, _WORTH_CLIMBING = 8, 0.003  # likewise, as a share of that bound
_MOST_FILLS, _WORTH_FILLING = 4, 0.2  # the share of the gap that lies between the plan and the dual bound


class ColumnGeneration:
    """One solve, on menus that may come from a solve for another budget."""

    def __init__(self, incumbent: Incumbent, menus: Menus) -> None:
        self._incumbent, self._menus, self._clock = incumbent, menus, incumbent.clock
        self._choice: Ints | None = None  # the plan's entry in each menu
        self._filled_at: tuple[int, float] | None = None  # the plan's value and the dual bound
        self._is_moderate = incumbent.options.method == "auto" and incumbent.clock.time_limit is None

    def solve(self) -> Solution:
        if self._menus.open(self._first_plan):
            self._run_rounds(*self._first_prices())
        return self._incumbent.solution()

    def _first_plan(self) -> None:
        pool = self._menus.pool()
        self._select(self._selector(pool, self._prices(pool)), effort=0)

    def _first_prices(self) -> tuple[Pool, Floats]:
        """Bring the prices near their level with entries that are cheap to find, and publish a plan of those."""
        pool = self._menus.pool()
        prices = self._prices(pool)
        if self._menus.are_complete:
            return pool, prices
        self._select(self._selector(pool, prices), effort=0)
        for seed in range(_MOST_CLIMBS):
            before = pool.best_bound(prices)
            self._menus.climb(pool.amount_prices(prices), seed)
            pool = self._menus.pool()
            rise, prices = pool.best_bound(prices) - before, self._prices(pool, prices)
            if rise <= _WORTH_CLIMBING * abs(before) or self._clock.expired:
                break
        self._select(self._selector(pool, prices), effort=0)
        return pool, prices

    def _run_rounds(self, pool: Pool, prices: Floats) -> None:
        incumbent, clock, menus = self._incumbent, self._clock, self._menus
        effort, selector = Effort(pool.groups, len(pool.budgets)), None
        priced_bound = pool.best_bound(prices)
        while not incumbent.good_enough:
            started = clock.seconds
            work, finished, shortfall = menus.price(pool.amount_prices(prices), effort.margin, effort.work)
            searching = clock.seconds - started
            if work or selector is None:
                selector = self._selector(pool := menus.pool(), prices)
            for _ in range(0 if effort.margin else _MOST_FILLS):  # A margin lists finer entries anyway.
                if not self._fill(selector):
                    break
                selector = self._selector(pool := menus.pool(), prices)
            unknown = self._select(selector, effort.selection)
            if incumbent.good_enough or incumbent.infeasible or clock.expired:
                return

            to_beat = incumbent.plan.welfare if incumbent.plan else menus.least_welfare - 1
            known_gap, unknown_gap = 0 if selector.proved else selector.bound - to_beat, max(0, unknown - to_beat)
            rise, gap = selector.dual_bound - priced_bound, max(0.0, selector.dual_bound - selector.value)
            reprice = rise > _WORTH_REPRICING * max(gap, (unknown_gap - gap) / 2)
            gaps = Gaps(known_gap, unknown_gap, selector.dual_bound - to_beat)
            effort.adapt(Round(work, finished, shortfall, reprice, gaps, selector.is_tied, searching, clock.remaining))
            if effort.is_futile or (self._is_moderate and (effort.is_past_moderate or selector.asked_highs)):
                return
            if reprice:
                prices, selector = self._prices(pool, prices), None
                priced_bound = pool.best_bound(prices)

    def _fill(self, selector: Selector) -> bool:
        """Where much of the gap may be owed to entries that are too coarse to use up the budgets, ask each region about
        its transfer plus what is left over, and about what the relaxation would give it."""
        if self._menus.are_complete or not len(selector.prices):
            return False
        unknown, plan, pool = self._select(selector, FIRST_EFFORT), self._incumbent.plan, selector.pool
        if plan is None or self._choice is None or self._incumbent.good_enough:
            return False
        gap, state = max(unknown - plan.welfare, 0.001 * abs(plan.welfare)), (plan.welfare, selector.dual_bound)
        if selector.dual_bound - plan.welfare <= _WORTH_FILLING * gap or state == self._filled_at:
            return False
        held, self._filled_at = pool.starts[:-1] + self._choice, state
        mixed = mixed_amounts(pool, selector.prices, held, self._clock)
        topped_up = pool.amounts[held] + pool.spare_amounts(held)
        self._menus.answer([np.array([x, mixed[i]] if i in mixed else [x]) for i, x in enumerate(topped_up)])
        return True

    def _prices(self, pool: Pool, start: Floats | None = None) -> Floats:
        with self._clock.phase("prices"):
            return find_prices(pool, self._clock, start)

    def _selector(self, pool: Pool, prices: Floats) -> Selector:
        plan = self._incumbent.plan
        if self._menus.were_replaced():
            self._choice = None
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
                selector.finish(effort, self._menus.memory.selection, incumbent.options.seed, self._is_moderate)
                self._publish(selector, unknown)
        incumbent.report("selection" if selector.bound >= unknown else "search")
        return unknown

    def _bound_on_unknown(self, pool: Pool, prices: Floats) -> float:
        if self._menus.are_complete:
            return -math.inf
        ceilings = self._menus.ceilings(pool.amount_prices(prices))
        profits = np.maximum(pool.favorites(prices)[1], ceilings)
        bound = pool.dual_bound(prices, profits) - float((profits - ceilings).min())
        if self._incumbent.plan is None and bound < self._menus.least_welfare:
            return -math.inf
        return math.floor(bound) if bound > -math.inf else bound

    def _publish(self, selector: Selector, unknown: float) -> None:
        incumbent, choice = self._incumbent, selector.choice
        if choice is not None and (incumbent.plan is None or selector.value > incumbent.plan.welfare):
            transfers = list(selector.pool.amounts[choice + selector.pool.starts[:-1], : len(incumbent.scaled.grids)])
            programs = self._menus.programs(choice)
            if not all(grid.exact for grid in incumbent.scaled.grids):
                self._require_stable(transfers, programs)
            incumbent.plan, self._choice = Plan(selector.value, transfers, programs), choice
        if incumbent.plan is None and selector.proved and unknown == -math.inf:
            incumbent.infeasible = self._menus.why_no_plan
        else:
            incumbent.lower_bound_to(int(max(selector.bound, unknown)))

    def _require_stable(self, transfers: list[Ints], programs: list[Ints]) -> None:
        scaled, plan = self._incumbent.scaled, self._incumbent.plan
        for i, (known, transfer, program) in enumerate(zip(self._menus.subproblems, transfers, programs, strict=True)):
            if plan is None or not np.array_equal(program, plan.programs[i]):
                require_stable(scaled, i, known.knapsack, transfer, program, self._clock)
