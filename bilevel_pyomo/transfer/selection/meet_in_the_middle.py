"""The exact finish of the selection, by meeting in the middle.

A selection falls short of the dual bound by its entries' losses plus the price of its unspent budget, so a
better selection has a small *shortfall*. A dynamic program lists the combinations that may have one in each
half of the groups, and a k-d tree finds the best pair that fits the budgets.

A combination's shortfall is at least its loss. Shifting the prices gives further lower bounds, which see
that the other groups cannot make up for a lopsided use of the budgets at no loss.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...decimals import Ints
from ...problem import Floats
from ...runtime.clock import Clock, Stopped
from ...runtime.compiled import kernel
from ..dominance import keep_undominated
from .pairing import best_pair
from .pool import Core

_FRONT_MEMORY = 64
_MOST_GROUPS_FOR_SHIFTS = 48  # more groups than this make up for anything
_SHIFTS_PER_ROW, _MOST_SHIFTS = 24, 256


@dataclass
class _Half:
    """Combinations of entries: ``states`` holds the value and then the uses of each."""

    states: Ints
    least: Floats  # the least shifted loss among them, for each shift
    room: Ints  # the budgets, less the least that all other groups use
    losses: Floats = field(default_factory=lambda: np.zeros(1))
    shortfalls: Floats = field(default_factory=lambda: np.zeros(1))
    history: list[Ints] = field(default_factory=list)  # for each group, each combination's predecessor and entry

    def entries(self, state: int) -> list[int]:
        chosen = []
        for links in reversed(self.history):
            state, entry = links[state].tolist()
            chosen.append(entry)
        return chosen


class _Combinations(NamedTuple):
    """A half as the kernel reads it, with the ``order`` of its shortfalls."""

    states: Ints
    losses: Floats
    shortfalls: Floats
    order: Ints
    room: Ints


class _Group(NamedTuple):
    """Entries that join a half: rows of ``table`` from ``first`` on, each with its loss under each of ``shifts``."""

    table: Ints
    first: int
    shifted: Floats
    shifts: Floats


class _Pairs(NamedTuple):
    """Room for pairs of a combination and an entry, with their shortfalls."""

    links: Ints
    shortfalls: Floats


def meet_in_the_middle(
    core: Core, budgets: Ints, prices: Floats, limit: float, to_beat: int, most_states: int, tied: bool, clock: Clock
) -> tuple[Ints | None, float]:
    """The best selection above ``to_beat`` that was seen, as positions in the core, and the limit reached.

    Every selection whose shortfall is below that limit was seen, or one at least as good. ``tied`` says that
    losses alone tell the entries apart poorly.
    """
    by_group = np.argsort(core.groups, kind="stable")
    firsts = np.flatnonzero(np.diff(core.groups[by_group], prepend=-1))
    sizes = np.diff(firsts, append=len(by_group))
    # From here on entries stand group by group, and count from their group's favorite.
    table, losses = np.column_stack([core.values, core.uses])[by_group], core.losses[by_group]
    base = table[firsts].sum(axis=0)
    table -= np.repeat(table[firsts], sizes, axis=0)
    can_bind = np.maximum.reduceat(table[:, 1:], firsts).sum(axis=0) > budgets - base[1:]
    table, budgets = np.ascontiguousarray(table[:, [True, *can_bind]]), (budgets - base[1:])[can_bind]
    least_uses = np.minimum.reduceat(table[:, 1:], firsts)

    free = np.flatnonzero(sizes > 1)
    few = len(free) <= _MOST_GROUPS_FOR_SHIFTS * (8 if tied else 1)
    whitened, shifts = _price_shifts(
        table[:, 1:], prices[can_bind], limit, min(_SHIFTS_PER_ROW * len(budgets), _MOST_SHIFTS) * few
    )
    least_shifted = np.array(
        [_least_shifted(table[f : f + n], losses[f:], shifts) for f, n in zip(firsts[free], sizes[free], strict=True)]
    )
    if few:  # The groups that swing widely at little loss go left, first, since they weaken the bounds most.
        swings = np.maximum.reduceat(np.linalg.norm(whitened, axis=1) / (losses + limit / 4 + 1e-9), firsts)
        queue = np.argsort(-swings[free], kind="stable").tolist()
    else:  # Groups with costly alternatives come first, so that the lists stay short until the last steps.
        queue = np.argsort(-losses[firsts[free] + 1], kind="stable").tolist()

    size = np.abs(budgets) + np.maximum.reduceat(np.abs(table[:, 1:]), firsts).sum(axis=0)
    rest = least_shifted.sum(axis=0) - budgets @ shifts - 1e-12 * (size @ np.abs(shifts))
    start = np.zeros((1, table.shape[1]), np.int64), np.zeros(shifts.shape[1]), budgets - least_uses.sum(axis=0)
    halves, reached, stored = (_Half(*start), _Half(*start)), limit, 0
    while queue:
        side = int(len(halves[1].losses) < len(halves[0].losses))
        if few and len(halves[0].history) < len(budgets):
            side = 0
        k = queue.pop(-side if few else 0)
        half, group = halves[side], free[k]
        half.room, rest = half.room + least_uses[group], rest - least_shifted[k]
        # Past a few full lists of history, the lists stop growing, which bounds the memory.
        most = most_states if stored < (64 if few else 16) * most_states else most_states // 16 + 1
        entries = slice(firsts[group], firsts[group] + sizes[group])
        shifted = losses[entries, None] + table[entries, 1:] @ shifts + (rest + halves[1 - side].least)
        joining = _Group(table, firsts[group], shifted, shifts)
        reached = min(reached, _extend(half, joining, losses, limit if few else reached, most, clock))
        stored += len(half.losses)
        if not len(half.losses):
            return None, reached

    left, right = halves
    a, b = best_pair(left.states, right.states, budgets, to_beat - base[0], clock.flag)
    if clock.flag[0]:
        reached = 0.0
    if a < 0:
        return None, reached
    chosen = np.array([*firsts[sizes == 1], *left.entries(a), *right.entries(b)], dtype=np.int64)
    return by_group[np.sort(chosen)], reached


def _price_shifts(uses: Ints, prices: Floats, limit: float, count: int) -> tuple[Floats, Floats]:
    """The uses on uncorrelated axes, and columns of price shifts (the first is none) that keep prices nonnegative."""
    spreads, axes = np.linalg.eigh(uses.T.astype(float) @ uses / len(uses))
    whitening = axes / np.sqrt(np.maximum(spreads, 1e-9 * spreads.max(initial=0) + 1e-9))
    directions = np.random.default_rng(0).normal(size=(len(prices), count))
    lengths = limit * np.geomspace(0.02, 2, count) / np.maximum(1e-9, np.linalg.norm(directions, axis=0))
    shifts = np.maximum(whitening @ (directions * lengths), -prices[:, None])
    return uses @ whitening, np.ascontiguousarray(np.column_stack([np.zeros(len(prices)), shifts]))


def _extend(half: _Half, group: _Group, losses: Floats, limit: float, most: int, clock: Clock) -> float:
    """Combine a half with one more group. Returns the limit, lowered if the list had to be cut to ``most``."""
    table, _, shifted, shifts = group
    room = min(2 * most, len(half.losses) * len(shifted)) + len(shifted)
    links, shortfalls = pairs = _Pairs(np.empty((room, 2), np.int64), np.empty(room))
    known = _Combinations(half.states, half.losses, half.shortfalls, np.argsort(half.shortfalls), half.room)
    done = count = 0
    while done < len(half.losses):
        if clock.expired:
            raise Stopped
        done, count = _combine(known, done, group, limit, pairs, count, clock.flag)
        if count > most:
            kept = np.argpartition(shortfalls[:count], most)
            limit, count = float(shortfalls[kept[most]]), most
            links[:most], shortfalls[:most] = links.take(kept[:most], axis=0), shortfalls[kept[:most]]

    ranking = np.argsort(-half.states[links[:count, 0], 0] - table[links[:count, 1], 0])
    ranked = _sums(half.states, table, links, ranking)
    count, _ = keep_undominated(ranked, count, 1, table.shape[1], _FRONT_MEMORY, 1 << 62, clock.flag)
    if clock.flag[0]:  # a list that was cut off would pass for a proof
        raise Stopped
    links = links.take(ranked[:count, -1], axis=0)
    half.states, half.shortfalls = np.ascontiguousarray(ranked[:count, :-1]), shortfalls[ranked[:count, -1]]
    half.losses = half.losses[links[:, 0]] + losses[links[:, 1]]
    half.least = _least_shifted(half.states, half.losses, shifts)
    half.history.append(links.astype(np.int32))
    return limit


@kernel
def _combine(
    half: _Combinations, done: int, group: _Group, limit: float, pairs: _Pairs, count: int, stop: Ints
) -> tuple[int, int]:
    """Append the pairs whose shortfall may be within the limit, until the room is full. Returns how far it got."""
    (states, losses, known, order, room), (table, first, shifted, shifts), (links, shortfalls) = half, group, pairs
    height, trials = shifts.shape
    own = np.empty(trials)
    while done < len(order) and count + len(shifted) <= len(links) and not stop[0]:
        state = order[done]
        done += 1
        if known[state] > limit:
            return len(order), count
        for t in range(trials):
            own[t] = losses[state]
        for r in range(height):
            for t in range(trials):
                own[t] += shifts[r, t] * states[state, 1 + r]
        for k in range(len(shifted)):
            if own[0] + shifted[k, 0] > limit:  # entries come in order of loss
                break
            over = 0
            for r in range(height):
                over += states[state, 1 + r] + table[first + k, 1 + r] > room[r]
            for t in range(trials):
                over += own[t] + shifted[k, t] > limit
            if not over:
                shortfall = known[state]
                for t in range(trials):
                    shortfall = max(shortfall, own[t] + shifted[k, t])
                links[count, 0], links[count, 1], shortfalls[count] = state, first + k, shortfall
                count += 1
    return done, count


@kernel
def _sums(states: Ints, table: Ints, links: Ints, ranking: Ints) -> Ints:
    """The linked states and entries added up, each sum followed by its link's index."""
    width = table.shape[1]
    sums = np.empty((len(ranking), width + 1), np.int64)
    for k in range(len(ranking)):
        sums[k, width] = link = ranking[k]
        for column in range(width):
            sums[k, column] = states[links[link, 0], column] + table[links[link, 1], column]
    return sums


@kernel
def _least_shifted(states: Ints, losses: Floats, shifts: Floats) -> Floats:
    height, trials = shifts.shape
    least, own = np.empty(trials), np.empty(trials)
    for t in range(trials):
        least[t] = np.inf
    for k in range(len(states)):
        for t in range(trials):
            own[t] = losses[k]
        for r in range(height):
            for t in range(trials):
                own[t] += shifts[r, t] * states[k, 1 + r]
        for t in range(trials):
            least[t] = own[t] if own[t] < least[t] else least[t]
    return least
