"""One region in the column generation, under the center's rows."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...decimals import Ints
from ...problem import Floats
from ...runtime.clock import Clock, Stopped
from ..dominance import keep_undominated
from ..memory import Memory
from ..regions.answer import answer
from ..regions.knapsack import Knapsack
from ..regions.menu import EMPTY_MENU, Menu, decode
from ..regions.subproblem import Search, Subproblem
from .demands import Demands, knapsack_toward
from .listing import list_answers
from .steering import Steering

_FRONT_MEMORY = 256
_WORST_LISTING_WORK = 100_000_000


@dataclass(frozen=True, eq=False, kw_only=True)
class RuledSubproblem(Subproblem):
    """``answers`` is the region as if there were no rows, and ``uses`` has what each of its entries uses of them.

    ``menu`` has the entries that meet the region's own rows. Their ``transfers`` go on with their uses of the shared
    rows, so that the selection takes those for further resources. All uses count from ``least``, so none is negative
    or above ``spread``.

    Under pessimism, an entry uses of each row what the worst of the region's best programs does. ``adversaries`` has
    a knapsack that finds it, for each row in which ties can differ.
    """

    answers: Subproblem
    uses: Ints
    demands: Demands
    least: Ints
    spread: Ints
    adversaries: dict[int, Knapsack]
    multipliers: Floats  # of the rows, in the last search of ``answers``
    is_unpruned: bool = False  # whether ``answers`` is complete and in order of rank, and so serves higher floors too

    @staticmethod
    def of(answers: Subproblem, demands: Demands, tie_break: str, clock: Clock) -> RuledSubproblem:
        """With no entry yet; `with_answers` adds them."""
        region, rows = answers.region, len(demands.counts)
        least, spread = demands.reach(region, answers.knapsack)
        split = demands.split_by_ties(region) if tie_break == "pessimistic" else []
        adversaries = {k: found for k in split if (found := knapsack_toward(region, demands.counts[k], clock))}
        for k, adversary in adversaries.items():  # It may take measures that no entry does.
            its_least, its_spread = demands.reach(region, adversary)
            spread[k] = max(spread[k], its_least[k] + its_spread[k] - least[k])
        return RuledSubproblem(
            region,
            answers.knapsack,
            EMPTY_MENU,
            answers=answers,
            uses=np.zeros((0, rows), np.int64),
            demands=demands,
            least=least,
            spread=spread,
            adversaries=adversaries,
            multipliers=np.zeros(rows),
        )

    @property
    def room(self) -> Ints:
        """How much an entry may use of each of the region's own rows."""
        own = slice(self.demands.shared, None)
        return np.clip(self.demands.limits - self.least[own], -1, self.spread[own])

    def programs(self, first: int = 0) -> Ints:
        """The counts of the entries of ``answers``."""
        return decode(self.knapsack.span, self.answers.menu.codes[first:]) + self.knapsack.origin

    def uses_of(self, programs: Ints, transfers: Ints) -> Ints:
        return programs @ self.demands.counts.T + transfers @ self.demands.transfers.T - self.least

    def with_answers(self, answers: Subproblem, memory: Memory, clock: Clock) -> RuledSubproblem:
        """Take over a complete menu, or one that goes on from the known one."""
        first = 0 if answers.complete else len(self.uses)
        known = replace(self, answers=answers, complete=answers.complete, work=answers.work)
        if first == len(answers.menu):
            return replace(known, menu=self.menu if first else EMPTY_MENU)
        programs, transfers = known.programs(first), answers.menu.transfers[first:]
        uses = self.uses_of(programs, transfers)
        for k, adversary in self.adversaries.items():
            worst = self._listed_worst(adversary, programs, transfers, memory, clock) if answers.complete else None
            if worst is None:
                worst = np.array([answer(self.region, adversary, transfer, clock) for transfer in transfers])
            uses[:, k] += (worst + adversary.origin - programs) @ self.demands.counts[k]
        return replace(known, uses=np.concatenate([self.uses[:first], uses]))._with_menu(clock)

    def under(self, demands: Demands, clock: Clock) -> RuledSubproblem:
        """Under the same rows with other limits."""
        if np.array_equal(demands.limits, self.demands.limits):
            return self
        return replace(self, demands=demands, search=Search())._with_menu(clock)

    def ceiling_at(self, prices: Floats) -> float:
        if self.complete or self._was_at(prices):
            return super().ceiling_at(prices)
        steering = self.steering(prices, self.multipliers[self.demands.shared :])
        return steering.ceiling(self.steered(steering))

    def steering(self, prices: Floats, own_multipliers: Floats) -> Steering:
        resources = len(self.region.floor)
        multipliers = np.concatenate([prices[resources:], own_multipliers])
        credit = float(multipliers @ self.least + own_multipliers @ self.room)
        return Steering.of(self.answers, self.demands, prices[:resources], multipliers, credit)

    def steered(self, steering: Steering) -> Subproblem:
        """``answers`` with the center's values of a steering, except in its menu."""
        answers = replace(self.answers, region=steering.region)
        if np.array_equal(steering.multipliers, self.multipliers):
            return answers
        # Nogoods hold for any values of the center. Boxes and ceilings do not.
        at_no_prices = None if answers.search.prices is None else np.zeros(0)
        return replace(answers, boxes=None, search=Search(at_no_prices, finished=answers.search.finished))

    def _with_menu(self, clock: Clock) -> RuledSubproblem:
        menu, shared = self.answers.menu, self.demands.shared
        kept = np.flatnonzero((self.uses[:, shared:] <= self.room).all(axis=1))
        amounts = np.hstack([menu.transfers, self.uses[:, :shared]])
        if self.complete:  # Only now may entries go for being worse for the center.
            kept = kept[np.argsort(-menu.welfare[kept], kind="stable")]
            ranked = np.ascontiguousarray(np.column_stack([amounts[kept], kept]))
            size, _ = keep_undominated(ranked, len(kept), 0, amounts.shape[1], _FRONT_MEMORY, 1 << 62, clock.flag)
            if clock.flag[0]:
                raise Stopped
            kept = ranked[:size, -1]
        return replace(self, menu=Menu(menu.welfare[kept], amounts[kept], menu.codes[kept]))

    def _listed_worst(
        self, adversary: Knapsack, programs: Ints, transfers: Ints, memory: Memory, clock: Clock
    ) -> Ints | None:
        """The adversary's answer to each transfer: the first of its menu that is tied with the program, and fits."""
        no_marks = self.demands.counts[:0]
        listed = list_answers(self.region, adversary, no_marks, _WORST_LISTING_WORK, memory.listing, clock.flag)
        if listed is None:
            return None
        needs = self.region.least_transfer(listed + adversary.origin)
        places = np.searchsorted(-listed @ adversary.value, (adversary.origin - programs) @ adversary.value)
        unsettled = np.arange(len(places))
        while len(unsettled := unsettled[(needs[places[unsettled]] > transfers[unsettled]).any(axis=1)]):
            places[unsettled] += 1
        return listed[places]
