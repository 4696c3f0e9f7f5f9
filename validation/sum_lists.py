"""Find a better program under a single row, or prove that there is none, by meeting in the middle.

The relaxation says little where values follow costs, for then nearly every sum is as good as the next. So the
measures are dealt out to two lists of partial programs, each sorted by weight, and one pass pairs them. A list
drops an entry if another is no heavier and ranks no lower, or if a bound shows that it cannot be completed.
"""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, replace

import numpy as np
from numba import njit
from numpy.typing import NDArray

from bilevel_pyomo.decimals import Ints
from bilevel_pyomo.problem import Floats

from .effort import ROUNDOFF, TooHard

_MOST_CELLS = 6 * 10**7  # in one list
_MOST_WORK = 4 * 10**9  # cells, over all the lists of a search
# An item or an entry is a row: these sums, then one bit for each item that it holds.
_WEIGHT, _VALUE, _TIE_VALUE, _BITS = range(4)
_WORD = 62
_MODULUS = 10**5  # a thousand, in cents
_LONG_LIST = 10**5  # entries, from which a table of residues pays


def outrank(weights: Ints, capacity: int, values: Ints, most: Ints, given: Ints) -> Ints | None:
    """Counts between 0 and ``most`` within the capacity that beat ``given`` in ``values[0]``, then ``values[1]``."""
    # A count of negative weight is counted down from its top.
    signs, origin = np.where(weights < 0, -1, 1), np.where(weights < 0, most, 0)
    columns, sizes, held = _bundles(most, signs * (given - origin))
    places = np.arange(len(columns))
    items = np.zeros((len(columns), _BITS + len(columns) // _WORD + 1), dtype=np.int64)
    items[:, :_BITS] = (signs * np.vstack([weights, values]))[:, columns].T * sizes[:, None]
    items[places, _BITS + places // _WORD] = 1 << places % _WORD
    entry = _outrank_items(items, capacity - int(weights @ origin), held)
    if entry is None:
        return None
    counts = np.zeros_like(most)
    np.add.at(counts, columns, sizes * (entry[_BITS + places // _WORD] >> places % _WORD & 1))
    return origin + signs * counts


def _bundles(most: Ints, given: Ints) -> tuple[Ints, Ints, Ints]:
    """Each count as yes/no bundles of 1, 2, 4, ... and a rest: their measures, their sizes, and those given."""
    bundles = []
    for column, (top, count) in enumerate(zip(most.tolist(), given.tolist(), strict=True)):
        powers = [1 << k for k in range(top.bit_length() - 1)]
        for size in sorted([*powers, top - sum(powers)], reverse=True):
            bundles.append((column, size, count >= size))
            count -= size * (count >= size)
    columns, sizes, held = np.array(bundles, dtype=np.int64).reshape(-1, 3).T
    return columns, sizes, held


@dataclass(frozen=True)
class _Goal:
    """A sought program has ``on_value * value + on_tie * tie value >= level``, in spite of any roundoff."""

    on_value: float
    on_tie: float
    level: float

    @classmethod
    def of(cls, items: Ints, on_value: float, on_tie: float, value: int, tie_value: int) -> _Goal:
        magnitude = (np.abs(items[:, _VALUE:_BITS]).sum(axis=0) + 1) @ [on_value, on_tie]
        return cls(
            on_value, on_tie, on_value * value + on_tie * tie_value - ROUNDOFF * (len(items) + 8) * 2 * magnitude
        )

    def profits(self, items: Ints) -> Floats:
        return self.on_value * items[:, _VALUE] + self.on_tie * items[:, _TIE_VALUE]

    def curve(self, items: Ints) -> tuple[Ints, Floats, Floats]:
        """The relaxation's profit against capacity: the weight and profit at each corner, and the slope after it."""
        weights, profits = items[:, _WEIGHT], np.maximum(self.profits(items), 0)
        free = profits[weights == 0].sum()
        weights, profits = weights[weights > 0], profits[weights > 0]
        order = np.argsort(-profits / weights)
        weights, profits = weights[order], profits[order]
        return np.append(0, weights.cumsum()), np.append(free, profits).cumsum(), np.append(profits / weights, 0)

    def relaxation(self, items: Ints, capacity: int) -> tuple[float, float]:
        """How far the relaxation passes the level, and its price of weight."""
        weights, profits, slopes = self.curve(items)
        k = np.searchsorted(weights, capacity, side="right") - 1
        return profits[k] + slopes[k] * (capacity - weights[k]) - self.level, slopes[k]

    def allows_residue(
        self, entries: Ints, others: Ints, capacity: int, price: float, values: range
    ) -> NDArray[np.bool_]:
        """Which entries the other items may lift to the level, with the last digits of one of these values.

        Where most amounts are round, only a few items can make up an odd sum, whatever they cost.
        """
        best = np.append(0, np.full(_MODULUS - 1, -np.inf))  # the profit less the price of weight, by residue
        for gain, value in zip(self.profits(others) - price * others[:, _WEIGHT], others[:, _VALUE], strict=True):
            best = np.maximum(best, np.roll(best, value % _MODULUS) + gain)
        covered = 1
        while covered < min(len(values), _MODULUS):
            step = min(covered, len(values) - covered)
            best, covered = np.maximum(best, np.roll(best, -step)), covered + step
        bounds = self.profits(entries) + price * (capacity - entries[:, _WEIGHT])
        roundoff = ROUNDOFF * (len(others) + 8) * price * (capacity + others[:, _WEIGHT].sum())
        return bounds + best[(values.start - entries[:, _VALUE]) % _MODULUS] >= self.level - roundoff


def _outrank_items(items: Ints, capacity: int, held: Ints) -> Ints | None:
    value, tie_value = (held @ items)[_VALUE:_BITS].tolist()
    higher = _Goal.of(items, 1.0, 0.0, value + 1, 0)
    room, _ = higher.relaxation(items, capacity)
    better = _meet(items, capacity, held, [higher], range(value + 1, value + 2 + int(room)))
    if better is not None:
        return better
    # Any weight on the value gives a true goal; the one that leaves the least room prunes best.
    sizes = np.abs(items[:, _VALUE:_BITS]).sum(axis=0) + 1
    weights = [0.0, *(sizes[1] / sizes[0] * 2 ** np.arange(-8, 20, 0.5))]
    goals = (_Goal.of(items, weight, 1.0, value, tie_value + 1) for weight in weights)
    tightest = min(goals, key=lambda goal: goal.relaxation(items, capacity)[0])
    as_high, same_value = _Goal.of(items, 1.0, 0.0, value, 0), range(value, value + 1)
    try:
        return _meet(items, capacity, held, [tightest, as_high], same_value)
    except TooHard:
        # A poor program leaves too much room. Asking for more can still refute it, though never confirm it.
        room, _ = tightest.relaxation(items, capacity)
        for share in np.geomspace(0.02, 0.9, 16):
            bolder = replace(tightest, level=tightest.level + (1 - share) * room)
            better = _meet(items, capacity, held, [bolder, as_high], same_value)
            if better is not None:
                return better
        raise


def _meet(items: Ints, capacity: int, held: Ints, goals: list[_Goal], values: range) -> Ints | None:
    """An entry that outranks the held items, or ``None`` if none does that meets the goals with one of these values."""
    room, price = goals[0].relaxation(items, capacity)
    if room < 0:
        return None
    # One list takes the doubtful items and the other the clear ones, of which few can be decided against the odds.
    clarity = np.abs(goals[0].profits(items) - price * items[:, _WEIGHT])
    waiting = deque(np.lexsort((items[:, _WEIGHT], clarity)).tolist())
    lists = [np.zeros((1, items.shape[1]), dtype=np.int64)] * 2
    outside = np.ones((2, len(items)), dtype=bool)
    given, work = held @ items, 0
    rest = given.copy()
    while waiting:
        side = int(len(lists[1]) <= len(lists[0]))
        item = waiting.pop() if side else waiting.popleft()
        outside[side, item] = False
        entries = _extended(lists[side], items[item], capacity)
        for goal in goals:
            curve = goal.curve(items[outside[side]])
            entries = entries[: _keep_hopeful(entries, capacity, goal.on_value, goal.on_tie, goal.level, *curve)]
        if len(entries) > _LONG_LIST:
            entries = entries[goals[0].allows_residue(entries, items[outside[side]], capacity, price, values)]
        if not len(entries):
            return None
        lists[side] = entries
        # The waiting items stay as they were given, so a poor program is refuted long before the end.
        rest -= held[item] * items[item]
        left, right = _pair(lists[0], lists[1], capacity - rest[_WEIGHT], given - rest)
        if left >= 0:
            return lists[0][left] + lists[1][right] + rest
        work += entries.size
        if waiting and (min(lists[0].size, lists[1].size) > _MOST_CELLS // 2 or work > _MOST_WORK):
            raise TooHard
    return None


@njit(cache=True)
def _extended(entries: Ints, item: Ints, capacity: int) -> Ints:
    """The entries without and with an item, rising in both weight and rank."""
    count = len(entries)
    merged = np.empty((2 * count, len(item)), np.int64)
    without = with_ = size = 0
    while True:
        fits = with_ < count and entries[with_, _WEIGHT] + item[_WEIGHT] <= capacity
        if fits and (without == count or entries[with_, _WEIGHT] + item[_WEIGHT] < entries[without, _WEIGHT]):
            source, taken = with_, 1
            with_ += 1
        elif without < count:
            source, taken = without, 0
            without += 1
        else:
            return merged[:size]
        if size:
            value = entries[source, _VALUE] + taken * item[_VALUE]
            tie_value = entries[source, _TIE_VALUE] + taken * item[_TIE_VALUE]
            if (value, tie_value) <= (merged[size - 1, _VALUE], merged[size - 1, _TIE_VALUE]):
                continue
            if entries[source, _WEIGHT] + taken * item[_WEIGHT] == merged[size - 1, _WEIGHT]:
                size -= 1
        for k in range(len(item)):
            merged[size, k] = entries[source, k] + taken * item[k]
        size += 1


@njit(cache=True)
def _keep_hopeful(
    entries: Ints,
    capacity: int,
    on_value: float,
    on_tie: float,
    level: float,
    weights: Ints,
    profits: Floats,
    slopes: Floats,
) -> int:
    """Move to the front the entries that the curve of the other items can lift to the level, and count them."""
    size, corner = 0, len(weights) - 1
    for source in range(len(entries)):
        spare = capacity - entries[source, _WEIGHT]
        while weights[corner] > spare:
            corner -= 1
        profit = on_value * entries[source, _VALUE] + on_tie * entries[source, _TIE_VALUE]
        if profit + profits[corner] + slopes[corner] * (spare - weights[corner]) >= level:
            if size < source:
                for k in range(entries.shape[1]):
                    entries[size, k] = entries[source, k]
            size += 1
    return size


@njit(cache=True)
def _pair(lefts: Ints, rights: Ints, capacity: int, to_beat: Ints) -> tuple[int, int]:
    """The positions of the best two entries that fit together, if they outrank ``to_beat``; otherwise -1."""
    best, pair = (to_beat[_VALUE], to_beat[_TIE_VALUE]), (-1, -1)
    right = len(rights) - 1
    for left in range(len(lefts)):
        while right >= 0 and lefts[left, _WEIGHT] + rights[right, _WEIGHT] > capacity:
            right -= 1
        if right < 0:
            break
        rank = (lefts[left, _VALUE] + rights[right, _VALUE], lefts[left, _TIE_VALUE] + rights[right, _TIE_VALUE])
        if rank > best:
            best, pair = rank, (left, right)
    return pair
