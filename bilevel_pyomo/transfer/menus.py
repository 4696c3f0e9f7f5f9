"""What is known of all regions' menus, and the steps that extend them, on the workers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..decimals import UNLIMITED, Ints
from ..problem import Floats
from ..runtime.clock import Clock, Stopped
from ..runtime.workers import Workers
from ..scaled import ScaledRegion
from .incumbent import Incumbent
from .infeasibility import floors_overdraw, region_cannot_act
from .memory import Memory
from .regions.entries import climbed, seeded, with_easy_answers
from .regions.knapsack import to_knapsack
from .regions.listing import list_menu
from .regions.pricing import priced
from .regions.subproblem import Subproblem
from .rounding import require_precision
from .selection.pool import Pool

LISTING_WORK = 300_000_000  # shared by all regions, within the range below for each
LISTING_WORK_EACH = (10_000_000, 50_000_000)


class Steps(NamedTuple):
    """What a worker does for one region. See the functions of these names below."""

    opened: Callable[..., Subproblem | NoProgram]
    listed: Callable[..., Subproblem]
    climbed: Callable[..., Subproblem]
    answered: Callable[..., Subproblem]
    priced: Callable[..., Subproblem]


class Menus:
    """``subproblems`` is empty or comes from a solve for another budget, and is kept up to date."""

    why_no_plan = "the budgets cannot cover what the regions need to act at all"
    seconds_per_listing_work = 5e-9

    def __init__(self, incumbent: Incumbent, budgets: Ints, subproblems: list[Subproblem]) -> None:
        options, regions = incumbent.options, incumbent.scaled.regions
        self.subproblems, self.memory = subproblems, Memory.of(options.memory_limit, len(regions))
        self._incumbent, self._budgets, self._clock = incumbent, budgets, incumbent.clock
        self._weights = np.array([region.weights for region in regions])
        self._workers = Workers(options.workers, options.executor, incumbent.clock)
        self._steps = Steps(_opened, _listed, _climbed, with_easy_answers, _priced)
        self._replaced = False

    def open(self, make_plan: Callable[[], None]) -> bool:
        """Give each region its complete menu or a few first entries. False if there is no plan, or no time.

        Where listing might use up the time, ``make_plan`` is called before it, to have an answer at all.
        """
        scaled = self._incumbent.scaled
        spare = self._budgets - sum(region.spending(region.floor) for region in scaled.regions)
        if (spare < 0).any():
            self._incumbent.infeasible = floors_overdraw(self._incumbent.problem, int(np.argmax(spare < 0)))
            return False
        if self.subproblems:
            return True
        count = len(scaled.regions)
        work = min(max(LISTING_WORK // count, LISTING_WORK_EACH[0]), LISTING_WORK_EACH[1])
        share = np.where(self._budgets < UNLIMITED, spare // count, UNLIMITED // 2)[: len(scaled.grids)]
        hurried = work * count * self.seconds_per_listing_work > self._clock.remaining
        first = partial(
            self._steps.opened, self._incumbent.options.tie_break, share, 0 if hurried else work, self.memory
        )
        with self._clock.phase("menus"):
            opened = self._workers.map(first, self._openings())
        for region, subproblem in zip(scaled.regions, opened, strict=True):
            if isinstance(subproblem, NoProgram):
                self._incumbent.infeasible = region_cannot_act(scaled, region)
                return False
        if None in opened:
            return False
        self.subproblems[:] = [subproblem for subproblem in opened if isinstance(subproblem, Subproblem)]
        require_precision(scaled, [subproblem.knapsack for subproblem in self.subproblems])
        if hurried:
            make_plan()
            self._advance("menus", partial(self._steps.listed, work, self.memory), self._incomplete, [None] * count)
        return True

    def climb(self, prices: Floats, seed: int) -> None:
        step = partial(self._steps.climbed, seed + 100 * self._incumbent.options.seed)
        self._advance("search", step, self._incomplete, prices)

    def answer(self, transfers: Sequence[Floats]) -> None:
        self._advance("search", self._steps.answered, self._incomplete, transfers)

    def price(self, prices: Floats, margin: float, work: int) -> tuple[int, bool, float]:
        """Search the regions that may hide an entry within ``margin`` of their best.

        Returns the work done, whether all searches ran to their end, and how far in all the others fell short of it.
        """
        before = list(self.subproblems)
        due = [i for i, known in enumerate(before) if not known.has_searched(prices[i], margin)]
        self._advance("search", partial(self._steps.priced, margin, work, self.memory), due, prices)
        spent = sum(max(1, self.subproblems[i].work - before[i].work) for i in due)
        shortfalls = [
            known.search.ceiling + margin - known.profits(prices[i]).max()
            for i in due
            if not (known := self.subproblems[i]).has_searched(prices[i], margin)
        ]
        return spent, not shortfalls, sum(shortfalls)

    def pool(self) -> Pool:
        return self._pool_within(self._budgets)

    def programs(self, choice: Ints) -> list[Ints]:
        return list(map(Subproblem.program, self.subproblems, choice.tolist()))

    def ceilings(self, prices: Floats) -> Floats:
        return np.array([known.ceiling_at(own) for known, own in zip(self.subproblems, prices, strict=True)])

    def were_replaced(self) -> bool:
        """Whether a complete menu has given entries new places since this was last asked."""
        replaced, self._replaced = self._replaced, False
        return replaced

    @property
    def are_complete(self) -> bool:
        return not self._incomplete

    @property
    def least_welfare(self) -> float:
        return sum(subproblem.least_welfare for subproblem in self.subproblems)

    @property
    def _incomplete(self) -> list[int]:
        return [i for i, subproblem in enumerate(self.subproblems) if not subproblem.complete]

    def _openings(self) -> Sequence[Any]:
        return self._incumbent.scaled.regions

    def _pool_within(self, budgets: Ints) -> Pool:
        menus = [subproblem.menu for subproblem in self.subproblems]
        return Pool.of([menu.welfare for menu in menus], [menu.transfers for menu in menus], budgets, self._weights)

    def _advance(self, phase: str, step: Callable[..., Subproblem], due: list[int], arguments: Any) -> None:
        """Replace each subproblem that is due by ``step(subproblem, its argument, clock)``."""
        if not due:
            return
        with self._clock.phase(phase):
            results = self._workers.map(partial(_apply, step), [(self.subproblems[i], arguments[i]) for i in due])
        for i, changes in zip(due, results, strict=True):
            self.subproblems[i] = replace(self.subproblems[i], **(changes or {}))
            self._replaced |= self.subproblems[i].complete


class NoProgram:
    """No admissible transfer lets the region act."""


def _apply(step: Callable[..., Subproblem], task: tuple[Subproblem, Any], clock: Clock) -> dict[str, Any]:
    """Only what the step changed travels back from a worker."""
    before = vars(task[0])
    return {name: value for name, value in vars(step(*task, clock)).items() if value is not before[name]}


def _opened(
    tie_break: str, share: Ints, work: int, memory: Memory, region: ScaledRegion, clock: Clock
) -> Subproblem | NoProgram:
    knapsack = to_knapsack(region, tie_break, clock)
    if knapsack is None:
        return NoProgram()
    known = Subproblem.empty(region, knapsack)
    if work:
        known = _listed(work, memory, known, None, clock)
    if not known.complete:
        if clock.expired:
            raise Stopped
        known = seeded(known, share, clock)
    return known if known.menu else NoProgram()


def _listed(work: int, memory: Memory, known: Subproblem, _: None, clock: Clock) -> Subproblem:
    """Try for the complete menu."""
    menu = list_menu(known.region, known.knapsack, work, memory, clock.flag)
    if menu is None or menu.bytes > memory.kept:
        return replace(known, listing_work=work)
    return Subproblem(known.region, known.knapsack, menu, complete=True, work=known.work)


def _climbed(seed: int, known: Subproblem, prices: Floats, clock: Clock) -> Subproblem:
    return climbed(known, prices, 0, seed, clock)


def _priced(margin: float, work: int, memory: Memory, known: Subproblem, prices: Floats, clock: Clock) -> Subproblem:
    if known.is_due_for_listing(work):
        known = _listed(work, memory, known, None, clock)
    return known if known.complete else priced(known, prices, margin, work, memory, clock)
