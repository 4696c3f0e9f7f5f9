"""Select one entry from each group: local search for a good answer, then an exact finish on what the prices leave."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ...decimals import Ints
from ...problem import Floats
from ...runtime.clock import Clock, Stopped
from .local_search import local_search
from .meet_in_the_middle import meet_in_the_middle
from .pool import Core, Pool, least_losses
from .prices import find_prices

FIRST_EFFORT = 1 << 8
EFFORT_GROWTH = 4
MOST_EFFORT = 1 << 50
_LOCAL_CORE = 1500
_GAP_FOR_PARTS, _OPEN_SHARE_FOR_PARTS = 1e-4, 0.5
_PART_SIZE, _PART_EFFORT = 7, 512
_EFFORT_PER_PART = 128
_PATIENCE_PER_GROUP = 2
_HIGHS_FROM_EFFORT = 1 << 14
_EFFORT_PER_HIGHS_NODE = 32
_TIES_PER_GROUP = 16
_HOPELESS_SHARE = 0.1  # of the losses that a proof has to cover
_BYTES_PER_HIGHS_ENTRY = 5000
_MOST_ROWS_FOR_HALVES = 12
_BYTES_PER_STATE_AND_ROW = 80


class Selector:
    """The best selection found from a pool, and a bound on every selection from it.

    ``value`` is the value to beat; until a ``choice`` is found it lies below all selections, or comes from outside.
    """

    def __init__(self, pool: Pool, prices: Floats, clock: Clock, to_beat: int | None = None) -> None:
        self.pool, self.prices, self._clock = pool, prices, clock
        self._favorites, profits = pool.favorites(prices)
        self.dual_bound = pool.dual_bound(prices, profits)
        self._losses = pool.losses(prices, profits)
        worst = int(np.minimum.reduceat(pool.values, pool.starts[:-1]).sum())
        self.value = worst - 1 if to_beat is None else to_beat
        self._worst = worst
        self._entries: Ints | None = None
        self._bound = math.floor(self.dual_bound)
        self._last_finish: tuple[int, int] | None = None  # its effort, and the value to beat
        self.asked_highs = False

    @property
    def choice(self) -> Ints | None:
        """The index of the chosen entry within each group."""
        return None if self._entries is None else self._entries - self.pool.starts[:-1]

    @property
    def bound(self) -> int:
        return self.value if self._bound < self._worst else max(self.value, self._bound)

    @property
    def proved(self) -> bool:
        return self.bound == self.value

    def start_from(self, choice: Ints) -> None:
        """Name the selection that has the value to beat, so that the searches can build on it."""
        self._entries = choice + self.pool.starts[:-1]

    def search_locally(self, work: int, seed: int) -> None:
        pool = self.pool
        thrift = 1 / np.maximum(1.0, np.abs(pool.budgets))
        known = [] if self._entries is None else [self._entries]
        starts = [self._favorites, *known, pool.favorites(thrift, value_weight=0.0)[0]]
        promising, _ = least_losses(self._losses, self._loss_limit, _LOCAL_CORE + pool.groups)
        core = Core.of(pool, self._losses, np.unique(np.concatenate([promising, *starts])))
        by_entry = np.argsort(core.entries)
        positions = [by_entry[np.searchsorted(core.entries[by_entry], start)] for start in starts]
        self._offer(core, local_search(core, pool.budgets, self.dual_bound, positions, work, seed, self._clock.flag))

    def finish(self, effort: int, most_bytes: int, seed: int = 0, moderate: bool = False) -> None:
        """Work toward a proof, listing up to ``effort`` combinations of entries.

        A ``moderate`` finish gives HiGHS fewer entries where it can only improve the plan, and not prove it.
        """
        if self._last_finish == (effort, self.value):
            return
        self._last_finish, rows = (effort, self.value), len(self.pool.budgets)
        most_states = max(FIRST_EFFORT, most_bytes // (_BYTES_PER_STATE_AND_ROW * (rows + 4)))
        if rows > _MOST_ROWS_FOR_HALVES:
            most_states = min(most_states, _HIGHS_FROM_EFFORT)
        with suppress(Stopped):
            if effort < most_states * EFFORT_GROWTH:
                self._meet(min(effort, most_states))
            if effort > FIRST_EFFORT and self._is_far_from_proof:
                self._improve_parts(effort // _EFFORT_PER_PART, np.random.default_rng([seed, effort]))
            if self.proved or self._clock.expired:
                return
            if effort >= most_states or (effort > _HIGHS_FROM_EFFORT and self.is_tied):
                core, limit = self._core(min(effort // 16, most_bytes // _BYTES_PER_HIGHS_ENTRY))
                if moderate and limit < _HOPELESS_SHARE * self._loss_limit:
                    core, limit = self._core((len(core.entries) - self.pool.groups) // 4)
                beyond = -math.inf if limit == self._loss_limit else self.dual_bound - limit
                # HiGHS is quick on ties between like groups. Many ties within each, or only a part of them, stall it.
                suits_highs = beyond < self.bound and len(core.entries) <= _TIES_PER_GROUP * (self.pool.groups + 16)
                if effort >= most_states or suits_highs:
                    self._ask_highs(core, beyond, effort // _EFFORT_PER_HIGHS_NODE)

    @property
    def is_tied(self) -> bool:
        """Whether so many entries have no loss that the prices cannot tell selections apart."""
        return bool((self._losses < 1e-6).sum() > self.pool.groups + 2 * len(self.pool.budgets) + 8)

    @property
    def _is_far_from_proof(self) -> bool:
        """Where the lists have closed most of the gap that the prices leave, longer ones will soon close the rest."""
        wide = max(_GAP_FOR_PARTS * abs(self.value), _OPEN_SHARE_FOR_PARTS * (self.dual_bound - self.value))
        return self.bound - self.value > wide

    @property
    def _loss_limit(self) -> float:
        """Every better selection has a total loss below this; the dual bound's allowance makes it strict."""
        return self.dual_bound - max(self.value + 1, self._worst)

    def _core(self, most_entries: int) -> tuple[Core, float]:
        entries, limit = least_losses(self._losses, self._loss_limit, most_entries + self.pool.groups)
        return Core.of(self.pool, self._losses, np.union1d(entries, self._favorites)), limit

    def _meet(self, most_states: int) -> None:
        core, limit = self._core(most_states)
        complete = limit == self._loss_limit
        chosen, reached = meet_in_the_middle(
            core, self.pool.budgets, self.prices, limit, self.value, most_states, self.is_tied, self._clock
        )
        self._offer(core, chosen)
        self._lower_bound_to(-math.inf if complete and reached == limit else self.dual_bound - reached)

    def _improve_parts(self, rounds: int, random: np.random.Generator) -> None:
        """Select anew for a few groups at a time, with what the others leave, where the whole is too hard."""
        pool = self.pool
        if self._entries is None or pool.groups <= _PART_SIZE or not len(pool.budgets):
            return
        members = pool.weights.sum(axis=2).T > 0
        idle = 0
        while rounds and idle < _PATIENCE_PER_GROUP * pool.groups and not self.proved and not self._clock.expired:
            rounds, idle = rounds - 1, idle + 1
            # Groups that share a budget can trade best.
            closeness = random.random(pool.groups) + 0.7 * members[random.integers(len(members))]
            groups = np.sort(np.argsort(-closeness)[:_PART_SIZE])
            held = self._entries[groups]
            entries = np.concatenate([np.arange(pool.starts[group], pool.starts[group + 1]) for group in groups])
            promising, _ = least_losses(self._losses[entries], self._loss_limit, _LOCAL_CORE)
            entries = np.union1d(entries[promising], held)
            others = pool.spending(np.delete(self._entries, groups)).sum(axis=0)
            part = pool.part(groups, entries, pool.budgets - others)
            before = int(pool.values[held].sum())
            selector = Selector(part, find_prices(part, self._clock), self._clock, before)
            if not selector.proved:
                selector._meet(_PART_EFFORT)
            if selector._entries is not None:
                self._entries = self._entries.copy()
                self._entries[groups] = entries[selector._entries]
                self.value, idle = self.value + selector.value - before, 0

    def _ask_highs(self, core: Core, beyond: float, most_nodes: int) -> None:
        """``beyond`` bounds the selections with an entry outside the core."""
        from .mip import highs_select

        self.asked_highs = True
        chosen, bound = highs_select(core, self.pool.budgets, self.value, most_nodes, self._clock)
        self._offer(core, chosen)
        self._lower_bound_to(max(bound, beyond))

    def _offer(self, core: Core, chosen: Ints | None) -> None:
        if chosen is not None and (value := int(core.values[chosen].sum())) > self.value:
            self.value, self._entries = value, core.entries[chosen]

    def _lower_bound_to(self, bound: float) -> None:
        if bound < self._bound:
            self._bound = math.floor(max(bound, self.value))


def select(values: Sequence[Ints], uses: Sequence[Ints], budgets: Ints, time_limit: float | None = None) -> Selector:
    """Solve a multiple-choice multidimensional knapsack in whole numbers to a proof, or until the time limit."""
    clock = Clock(time_limit)

    def work() -> Selector:
        pool = Pool.of(values, uses, np.asarray(budgets, dtype=np.int64))
        selector = Selector(pool, find_prices(pool, clock), clock)
        selector.search_locally(1_000_000, seed=0)
        effort = FIRST_EFFORT
        while not selector.proved and not clock.expired and effort < MOST_EFFORT:
            selector.finish(effort, most_bytes=500_000_000)
            effort *= EFFORT_GROWTH
        return selector

    return clock.run(work)
