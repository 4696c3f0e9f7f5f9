"""One region in the column generation: what is known of its menu, and the steps that extend it.

Each step returns a new `Subproblem` and changes nothing, so that it can run on any thread or machine.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ...decimals import UNLIMITED, Ints
from ...problem import Floats
from ...runtime.clock import Clock, Stopped
from ...scaled import ScaledRegion
from ..memory import Memory
from .answer import answer
from .branch_and_bound import FINISHED, TOO_HARD, Task, branch_and_bound, new_tree
from .knapsack import Knapsack
from .listing import list_menu
from .menu import Menu, decode, menu_of
from .nogoods import NO_NOGOODS, Nogoods
from .profit import loose_ceiling, profit_at

_SEED_HALVINGS, _SEED_NODES = 6, 3_000_000
_ONE_ROW_FAVOR = 30
_ASPIRATIONS = (0.7, 0.5, 0.35, 0.25, 0.15, 0.08)


@dataclass(frozen=True, eq=False)
class Subproblem:
    """A region's menu so far. Unless it is ``complete``, no unlisted entry profits above ``ceiling`` at ``prices``.

    An entry's profit is its welfare less its transfer at the center's prices.
    """

    region: ScaledRegion
    knapsack: Knapsack
    menu: Menu | None = None
    complete: bool = False
    nogoods: Nogoods = NO_NOGOODS
    prices: Floats | None = None
    ceiling: float = np.inf
    margin: float = 0.0  # of the last search
    finished: bool = False  # whether the last search ran to its end
    work: int = 0  # of the last search
    listing_work: int = 0  # of the last attempt at the complete menu

    def program(self, entry: int) -> Ints:
        """The counts of a menu entry."""
        codes = self._menu.codes[entry : entry + 1]
        return decode(self.knapsack.span, codes)[0] + self.knapsack.origin

    def best_profit(self, prices: Floats) -> float:
        return float(np.max(self._menu.welfare - self._menu.transfers @ prices, initial=-np.inf))

    @property
    def least_welfare(self) -> float:
        """A lower bound on the welfare of every entry, known or not."""
        center = self.region.center_value
        worst = center @ self.knapsack.origin + np.minimum(center, 0) @ self.knapsack.span
        return float(worst - self.region.cost @ self._widest_transfer) - 1

    def has_searched(self, prices: Floats, margin: float) -> bool:
        return self.finished and self.margin >= margin and np.array_equal(prices, self.prices)  # type: ignore[arg-type]

    def ceiling_at(self, prices: Floats) -> float:
        """An upper bound on the profit of every true answer that the menu neither holds nor beats."""
        if self.complete:
            return -np.inf
        if self.prices is not None and np.array_equal(prices, self.prices):
            return self.ceiling
        return loose_ceiling(self.region, self.knapsack, prices)

    def listed(self, most_work: int, memory: Memory, clock: Clock) -> Subproblem:
        """Try for the complete menu."""
        # With a single row, menus grow only about as the square of the measures, so listing pays for far longer.
        favor = _ONE_ROW_FAVOR if len(self.region.rhs) == 1 else 1
        menu = list_menu(self.region, self.knapsack, favor * most_work, memory.listing, clock.flag)
        if menu is None or menu.bytes > memory.kept:
            return replace(self, listing_work=most_work)
        return Subproblem(self.region, self.knapsack, menu, complete=True, finished=True)

    def seeded(self, share: Ints, clock: Clock) -> Subproblem:
        """Add the answers to the floor and to shares on top, or to the cap if the region can act on neither."""
        region = self.region
        subproblem = self._with_answer(region.floor, clock)
        reach = self._widest_transfer - region.floor
        # Twice the share gives the first prices something to weigh; less than the share is for hard regions.
        for halvings in range(_SEED_HALVINGS):
            with suppress(Stopped):
                extra = np.minimum(2 * np.minimum(share, reach) >> halvings, reach)
                transfer = region.floor + extra // region.step * region.step
                subproblem = subproblem._with_answer(transfer, clock, _SEED_NODES)
                if halvings:
                    break
        if subproblem.menu is None:
            subproblem = subproblem._with_answer(self._widest_transfer, clock)
        return subproblem

    def searched(self, prices: Floats, margin: float, most_work: int, memory: Memory, clock: Clock) -> Subproblem:
        """Look for all true answers whose profit is within ``margin`` of the best."""
        if not prices.any() and margin == 0 and self._agrees_with_center:
            return self._best_for_both(prices, most_work, clock)
        subproblem = self._branched(prices, margin, most_work, memory, clock)
        return subproblem if subproblem.finished or margin else subproblem._lowered(prices, most_work, memory, clock)

    def _lowered(self, prices: Floats, most_work: int, memory: Memory, clock: Clock) -> Subproblem:
        """A search that is cut short proves little. Searches for far better entries end sooner, and prove more."""
        subproblem, work = self, 0
        height = self.ceiling - self.best_profit(prices)
        for share in _ASPIRATIONS:
            trial = subproblem._branched(prices, -share * height, most_work // 2 - work, memory, clock)
            work += trial.work
            subproblem = replace(trial, margin=0.0, finished=False, work=self.work + work)
            if not trial.finished or work > most_work // 2:
                break
        return subproblem

    def _branched(self, prices: Floats, margin: float, most_work: int, memory: Memory, clock: Clock) -> Subproblem:
        knapsack, count = self.knapsack, len(self.knapsack.span)
        profit = profit_at(self.region, knapsack, prices)
        reach = margin - 4 * profit.noise  # so that with no margin, ties with the best are not listed
        subproblem, work, most_work = self, 0, max(0, most_work)
        entry_bytes = 16 * (len(prices) + 2 + count // 30)
        room = min(memory.listing // (24 * count + 8), memory.kept // entry_bytes, most_work // 1000) + 2
        while True:
            task = Task(profit, subproblem.best_profit(prices) - profit.offset - reach, reach, most_work - work)
            tree = new_tree(knapsack, profit, subproblem.nogoods.with_room(count, most_work, memory.kept // 2), room)
            ending, ceiling = branch_and_bound(knapsack, task, tree, clock.flag)
            work += int(tree.work[0])
            subproblem = replace(
                subproblem._with_programs(tree.answers[: tree.listed[0]]),
                nogoods=tree.nogoods.trimmed(),
                prices=prices,
                ceiling=min(ceiling + profit.offset + profit.noise, subproblem.ceiling_at(prices)),
                margin=margin,
                finished=ending == FINISHED,
                work=work,
            )
            if ending != TOO_HARD or clock.expired:
                return subproblem
            subproblem = subproblem._settling(tree.answers[tree.listed[0]], most_work, clock)
            if work > most_work:
                return subproblem

    def _settling(self, program: Ints, most_work: int, clock: Clock) -> Subproblem:
        """Ask the region, with HiGHS if need be, about a program that the search could not judge."""
        transfer = self.region.least_transfer(program + self.knapsack.origin)
        try:
            best = answer(self.region, self.knapsack, transfer, clock, most_work)
        except Stopped:
            return self
        if best is None:
            return self
        step = best - program
        displaced = step @ self.knapsack.value or step @ self.knapsack.tie
        # Either way the search must not stop here again: the program is refuted, or it is on the menu.
        nogoods = self.nogoods.refuting(self.knapsack, program, step) if displaced else self.nogoods.excluding(program)
        return replace(self._with_programs(np.array([best] if displaced else [program])), nogoods=nogoods)

    @property
    def _agrees_with_center(self) -> bool:
        center, value = self.region.center_value, self.region.region_value
        scale = np.gcd.reduce(center)
        return not self.region.cost.any() and scale > 0 and np.array_equal(center // scale, value)

    def _best_for_both(self, prices: Floats, most_work: int, clock: Clock) -> Subproblem:
        """Where transfers are free and both levels want the same, nothing beats the answer to the cap."""
        try:
            subproblem = self._with_answer(self._widest_transfer, clock, 4 * most_work)
        except Stopped:
            return replace(self, finished=False, work=most_work)
        return replace(subproblem, prices=prices, ceiling=subproblem.best_profit(prices), margin=0.0, finished=True)

    @property
    def _widest_transfer(self) -> Ints:
        return self.region.floor + (self.knapsack.high - self.knapsack.low)[: len(self.region.floor)]

    @property
    def _menu(self) -> Menu:
        if self.menu is None:
            return menu_of(self.region, self.knapsack, np.zeros((0, len(self.knapsack.span)), np.int64))
        return self.menu

    def _with_answer(self, transfer: Ints, clock: Clock, most_nodes: int = UNLIMITED) -> Subproblem:
        program = answer(self.region, self.knapsack, transfer, clock, most_nodes)
        return self if program is None else self._with_programs(program[None])

    def _with_programs(self, programs: Ints) -> Subproblem:
        if not len(programs):
            return self
        new = menu_of(self.region, self.knapsack, programs)
        return replace(self, menu=new if self.menu is None else self.menu.joined(new))
