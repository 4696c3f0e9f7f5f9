"""The answers of a region with one row, from a table over the amounts that it can spend.

For each amount, the table holds the highest rank among the programs that use exactly that. Its work does not depend
on the values, so it serves where no program dominates another, as when a region wants to spend all that it can.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ...decimals import LARGEST_SUM, Ints
from ...runtime.compiled import in_place, kernel
from .knapsack import Knapsack, pieces

_CELLS_PER_WORK = 12
_BLOCK = 4096


class SumTable:
    """The layout of a region's table, with the ``work`` and the ``bytes`` that filling it takes."""

    def __init__(self, knapsack: Knapsack) -> None:
        self._knapsack = knapsack
        measures, units = pieces(knapsack.span)
        order = _roundest_first(knapsack.uses[measures, 0] * units)
        self._measures, self._units = measures[order], units[order]
        self._uses = knapsack.uses[self._measures, 0] * self._units
        # While all uses so far share a factor, the table needs only the multiples of it.
        self._strides = np.maximum(1, np.gcd.accumulate(self._uses))
        self._lengths = np.minimum(np.cumsum(self._uses), knapsack.high[0]) // self._strides + 1
        value, use = knapsack.value.tolist(), knapsack.uses[:, 0].tolist()
        heaviest = int(np.argmax(use))
        # Where the value is a multiple of the use, only the tie key tells programs of one amount apart.
        self._spends_all = value[heaviest] > 0 and all(
            v * use[heaviest] == value[heaviest] * u for v, u in zip(value, use, strict=True)
        )
        self._tie_range = 1 + 2 * int(np.abs(knapsack.tie) @ knapsack.span)
        self._widest = self._tie_range * (1 if self._spends_all else 1 + int(np.abs(knapsack.value) @ knapsack.span))
        self._type: type[np.integer] = np.int32 if self._widest < 2**29 else np.int64
        self._nothing = np.iinfo(self._type).min // 2
        self.work = int(self._lengths.sum(dtype=float)) // _CELLS_PER_WORK
        decisions = int(self._lengths[7::8].sum(dtype=float) + self._lengths[-1])
        self.bytes = 2 * decisions + 2 * np.dtype(self._type).itemsize * int(self._lengths[-1])

    @staticmethod
    def of(knapsack: Knapsack, most_work: int, most_bytes: int) -> SumTable | None:
        if len(knapsack.low) != 1 or knapsack.high[0] < 0:
            return None
        if (knapsack.uses < 0).any() or not (knapsack.uses[:, 0] * knapsack.span).any():
            return None
        table = SumTable(knapsack)
        return table if table._widest < LARGEST_SUM and table.work <= most_work and table.bytes <= most_bytes else None

    def answers(self, center_sign: int, most: int, stop: Ints) -> Ints | None:
        """The answers to rising capacities that each serve the center better than all before.

        The tie key is the center's value times ``center_sign``. ``None`` if it was stopped, or there are too many.
        """
        knapsack = self._knapsack
        table, decisions = self._filled(stop)
        if stop[0]:
            return None
        ends = knapsack.low[0], knapsack.step[0], self._strides[-1]
        rank_parts = (0 if self._spends_all else self._tie_range), self._nothing // 2
        amounts = self._strides[-1] * _worthwhile(table, ends, rank_parts, center_sign)
        if len(amounts) > most:
            return None
        programs = np.zeros((len(amounts), len(knapsack.span)), np.int64)
        for k, (taken, bit) in reversed(list(enumerate(decisions))):
            is_taken = (taken[amounts // self._strides[k]] >> bit & 1).astype(np.int64)
            programs[:, self._measures[k]] += self._units[k] * is_taken
            amounts -= self._uses[k] * is_taken
        return programs

    def _filled(self, stop: Ints) -> tuple[NDArray, list[tuple[NDArray, int]]]:
        """The table, and for each piece the bit of an array that says at which amounts it is taken."""
        keys = self._knapsack.tie + (0 if self._spends_all else self._tie_range * self._knapsack.value)
        table, taken = np.zeros(1, self._type), np.zeros(0, np.uint8)
        decisions, stride, bit = [], 0, 8
        for k, (j, units) in enumerate(zip(self._measures.tolist(), self._units.tolist(), strict=True)):
            if stop[0]:
                break
            if self._strides[k] != stride:  # a finer table, with room for all pieces of this stride
                finer = np.full(self._lengths[self._strides == self._strides[k]].max(), self._nothing, self._type)
                spread = finer[:: max(1, stride // self._strides[k])]
                spread[: len(table)] = table[: len(spread)]
                table, stride, bit = finer, int(self._strides[k]), 8
            if bit == 8:
                taken, bit = np.zeros(min(len(table), self._lengths[k : k + 8].max()), np.uint8), 0
            gain = self._type(units * keys[j])
            _add_piece(table[: self._lengths[k]], taken, self._uses[k] // stride, gain, np.uint8(1 << bit))
            decisions.append((taken, bit))
            bit += 1
        return table, decisions


def _roundest_first(uses: Ints) -> Ints:
    """Uses of the coarsest powers of ten come first, and the small before the large, which keeps the table short."""
    zeros = [len(digits) - len(digits.rstrip("0")) for digits in map(str, uses.tolist())]
    return np.lexsort((uses, -np.array(zeros), uses == 0))


@in_place
def _add_piece(table: NDArray, taken: NDArray, use: int, gain: np.integer, mark: np.uint8) -> None:
    """From the top down, in blocks that do not overlap their source, so that the loop vectorizes."""
    end = len(table)
    while end > use:
        start = max(use, end - (min(use, _BLOCK) or _BLOCK))
        without, source, marks = table[start:end], table[start - use : end - use], taken[start:end]
        for k in range(len(without)):
            with_piece = source[k] + gain
            marks[k] |= mark * (with_piece > without[k])
            without[k] = max(with_piece, without[k])
        end = start


@kernel
def _worthwhile(table: Ints, ends: tuple[int, int, int], rank_parts: tuple[int, int], center_sign: int) -> Ints:
    """The places of the answers to each admissible transfer, where they serve the center better than all before."""
    (low, step, stride), (tie_range, reachable) = ends, rank_parts
    places, count = np.empty(len(table), np.int64), 0
    answer, best_tie, capacity = -1, 0, low
    for place in range(len(table) + 1):
        if place == len(table) or place * stride > capacity:
            if answer >= 0:
                tie = table[answer]
                tie = center_sign * ((tie + tie_range // 2) % tie_range - tie_range // 2 if tie_range else tie)
                if count == 0 or tie > best_tie:
                    places[count], count, best_tie = answer, count + 1, tie
            capacity = place * stride if step == 1 else low + (place * stride - low + step - 1) // step * step
        is_reached = place < len(table) and table[place] > reachable
        if is_reached and (answer < 0 or not tie_range or table[place] > table[answer]):
            answer = place
    return places[:count].copy()
