"""All regions' menus under the center's rows. A row of one region filters its menu; the others join the selection."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...center_rows import row_title
from ...decimals import LARGEST_SUM, Ints
from ...problem import Floats
from ...runtime.clock import Clock, Stopped
from ...scaled import ScaledRegion
from ..effort import FIRST_SEARCH_WORK
from ..incumbent import Incumbent
from ..memory import Memory
from ..menus import Menus, NoProgram, Steps
from ..regions.entries import seeded, with_easy_answers
from ..regions.listing import list_menu
from ..regions.menu import menu_of
from ..regions.subproblem import Subproblem
from ..selection.pool import Pool
from ..selection.selector import MOST_EFFORT
from . import search
from .demands import Demands, demands_by_region, knapsack_under, too_many_steps
from .listing import answers_among, list_answers
from .subproblem import RuledSubproblem

_MODERATE_WORK_FOR_ENTRY = 200_000_000  # in one region, for a first entry that meets its own rows


class _Opening(NamedTuple):
    """``candidates`` are all of the region's answers under a lower floor, if they are known."""

    region: ScaledRegion
    demands: Demands
    candidates: RuledSubproblem | None


class RuledMenus(Menus):
    """``subproblems`` may come from a solve with other limits of the same rows.

    ``under_lower_floors`` are those of a solve that differs only in its floors.
    """

    subproblems: list[Any]
    why_no_plan = "no answers of the regions meet all of the center's rows within the budgets"
    seconds_per_listing_work = 1e-7  # No table of sums takes over where a list with one row runs long.

    def __init__(
        self, incumbent: Incumbent, budgets: Ints, subproblems: list[Any], under_lower_floors: Sequence[Any] = ()
    ) -> None:
        super().__init__(incumbent, budgets, subproblems)
        self._demands, self._under_lower_floors = demands_by_region(incumbent.scaled), under_lower_floors
        self._steps = Steps(_opened, partial(_listed, incumbent.options.tie_break), *self._searches())
        rows = incumbent.scaled.center_rows
        self._shared = np.array([k for k, row in enumerate(rows) if len(row.terms) != 1], np.int64)
        self._places = np.array([demands.places[: demands.shared] for demands in self._demands])
        regions, budget_rows, resources = self._weights.shape
        weights = np.zeros((regions, budget_rows + len(self._shared), resources + self._places.shape[1]))
        weights[:, :budget_rows, :resources] = self._weights
        weights[:, budget_rows:, resources:] = self._shared[:, None] == self._places[:, None, :]
        self._weights = weights

    def open(self, make_plan: Callable[[], None]) -> bool:
        self.subproblems[:] = [
            known.under(demands, self._clock) for known, demands in zip(self.subproblems, self._demands, strict=False)
        ]
        return super().open(lambda: None if self._lacking else make_plan()) and self._find_first_entries()

    def pool(self) -> Pool:
        rows, slots = self._incumbent.scaled.center_rows, self._places.shape[1]
        least, spread = np.array([(known.least[:slots], known.spread[:slots]) for known in self.subproblems]).swapaxes(
            0, 1
        )
        limits = []
        for k in self._shared.tolist():
            lowest, width = (sum(table[self._places == k].tolist()) for table in (least, spread))
            if width > 2 * LARGEST_SUM:
                raise too_many_steps()
            limits.append(min(max(rows[k].limit - lowest, -1), width))
        return self._pool_within(np.append(self._budgets, np.array(limits, np.int64)))

    def _openings(self) -> Sequence[Any]:
        regions = self._incumbent.scaled.regions
        earlier = [known if known.is_unpruned else None for known in self._under_lower_floors]
        return list(map(_Opening, regions, self._demands, earlier or [None] * len(regions)))

    def _searches(self) -> tuple[Callable[..., Subproblem], ...]:
        memory, tie_break = self.memory, self._incumbent.options.tie_break
        return partial(_climbed, memory), partial(_answered, memory), partial(_priced, tie_break)

    @property
    def _lacking(self) -> list[int]:
        """The regions with no entry that meets their own rows."""
        return [i for i, known in enumerate(self.subproblems) if not known.menu]

    def _find_first_entries(self) -> bool:
        incumbent, clock, work = self._incumbent, self._clock, FIRST_SEARCH_WORK
        is_moderate = incumbent.options.method == "auto" and clock.time_limit is None
        free = np.zeros(self._weights.shape[::2])
        while lacking := self._lacking:
            for known in (self.subproblems[i] for i in lacking):
                if known.ceiling_at(free[0]) < known.least_welfare:
                    incumbent.infeasible = self._why_no_entry(known)
                    return False
            if clock.expired or work > (_MODERATE_WORK_FOR_ENTRY if is_moderate else MOST_EFFORT):
                return False
            self._advance("search", partial(self._steps.priced, 0.0, work, self.memory), lacking, free)
            work *= 4
        return True

    def _why_no_entry(self, known: RuledSubproblem) -> str:
        scaled, demands = self._incumbent.scaled, known.demands
        sources = sorted({scaled.center_rows[k].source for k in demands.places[demands.shared :].tolist()})
        titles = " and ".join(row_title(scaled.source.center_rows, k) for k in sources)
        return f"no transfer within the limits leads region {known.region.name!r} to meet {titles}"


def _opened(
    tie_break: str, share: Ints, work: int, memory: Memory, opening: _Opening, clock: Clock
) -> RuledSubproblem | NoProgram:
    region, demands, candidates = opening
    knapsack = knapsack_under(region, demands, tie_break, clock)
    if knapsack is None:
        return NoProgram()
    known = RuledSubproblem.of(Subproblem.empty(region, knapsack), demands, tie_break, clock)
    if candidates is not None:
        known = _relisted(tie_break, memory, known, candidates.programs(), clock)
    if work and not known.complete:
        known = _listed(tie_break, work, memory, known, None, clock)
    if not known.complete:
        if clock.expired:
            raise Stopped
        known = known.with_answers(seeded(known.answers, share, clock), memory, clock)
    return known if known.answers.menu else NoProgram()


def _ranking(tie_break: str, known: RuledSubproblem) -> tuple[Any, Ints]:
    """The knapsack and the marks by which a listing compares programs."""
    if tie_break == "pessimistic":
        return known.knapsack, known.demands.counts[:0]
    marks = known.demands.counts[known.demands.split_by_ties(known.region)]
    return known.knapsack._replace(tie=known.region.center_value), marks


def _listed(
    tie_break: str, work: int, memory: Memory, known: RuledSubproblem, _: None, clock: Clock
) -> RuledSubproblem:
    """Try for the complete menu."""
    region, knapsack = known.region, known.knapsack
    programs = list_answers(region, *_ranking(tie_break, known), work, memory.listing, clock.flag)
    menu = None if programs is None else menu_of(region, knapsack, programs)
    if menu is None and known.demands.are_none:  # Without ties to keep, more menus can be listed.
        menu = list_menu(region, knapsack, work, memory, clock.flag)
    if menu is None or menu.bytes > memory.kept:
        return replace(known, listing_work=work)
    answers = Subproblem(region, knapsack, menu, complete=True, work=known.work)
    return replace(known.with_answers(answers, memory, clock), is_unpruned=programs is not None)


def _relisted(tie_break: str, memory: Memory, known: RuledSubproblem, programs: Ints, clock: Clock) -> RuledSubproblem:
    """A higher floor brings no new answers, so the complete menu is among those to a lower one."""
    region, knapsack = known.region, known.knapsack
    programs = programs[(region.least_transfer(programs) <= region.cap).all(axis=1)] - knapsack.origin
    if ((programs < 0) | (programs > knapsack.span)).any():
        return known
    kept = answers_among(region, *_ranking(tie_break, known), programs, clock.flag)
    if kept is None:
        raise Stopped
    return known.with_answers(Subproblem(region, knapsack, menu_of(region, knapsack, kept), True), memory, clock)


def _climbed(memory: Memory, seed: int, known: RuledSubproblem, prices: Floats, clock: Clock) -> RuledSubproblem:
    return search.climbed(seed, memory, known, prices, clock)


def _answered(memory: Memory, known: RuledSubproblem, amounts: Floats, clock: Clock) -> RuledSubproblem:
    transfers = amounts[:, : len(known.region.floor)]
    return known.with_answers(with_easy_answers(known.answers, transfers, clock), memory, clock)


def _priced(
    tie_break: str, margin: float, work: int, memory: Memory, known: RuledSubproblem, prices: Floats, clock: Clock
) -> RuledSubproblem:
    if known.is_due_for_listing(work):
        known = _listed(tie_break, work, memory, known, None, clock)
    return known if known.complete else search.priced(known, prices, margin, work, memory, clock)
