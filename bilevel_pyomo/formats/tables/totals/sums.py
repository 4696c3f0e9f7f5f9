"""Find rows whose numbers are the sums of other rows, and say how likely that is by chance."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ....problem import Floats

_MOST_DECIMALS = 6
_MOST_STARTS = 100  # earlier totals, after each of which the group of a higher total may start


@dataclass(frozen=True)
class Match:
    """The ``row`` is the sum of the rows ``parts``, up to rounding, in half of its columns or in a telling one."""

    row: int
    parts: Sequence[int]
    in_all_columns: bool
    is_exact: bool
    chance: float  # that unrelated numbers of this size and grain agree as closely
    pattern: frozenset[bytes]  # equal for groups whose numbers are in proportion, and so no new evidence


def compare(numbers: Floats, row: int, parts: Sequence[int]) -> Match | None:
    """``numbers`` is rows by columns, with NaN for a cell without a number."""
    chances: dict[bytes, float] = {}
    agreeing, telling, is_exact = 0, 0, True
    for total, column in zip(numbers[row].tolist(), np.nan_to_num(numbers[list(parts)]).T, strict=True):
        size = float(np.abs(column).sum())
        if math.isnan(total) or size == total == 0:
            continue
        telling += 1
        off = abs(total - math.fsum(column))
        off = 0 if off <= 1e-12 * size else off
        if off > max(0.05 * size, 1) or not size:
            continue
        grain = _grain(column)
        if off <= _rounding(grain, len(column), total):
            agreeing, is_exact = agreeing + 1, is_exact and not off
            is_copy = np.count_nonzero(column) == 1 < len(column)
            chances[(column / size).round(9).tobytes()] = 0.5 if is_copy else min(1, (2 * off + grain) / size)
    chance, in_all = math.prod(chances.values()), agreeing == telling
    if not agreeing or (2 * agreeing < telling and not (is_exact and chance < 0.01)):
        return None
    return Match(row, parts, in_all, is_exact and in_all, chance, frozenset(chances))


def _grain(values: Floats) -> float:
    """The largest decimal that divides all ``values``."""
    for decimals in range(_MOST_DECIMALS + 1):
        scaled = values * 10**decimals
        if np.abs(scaled).max() < 2**62 and np.abs(scaled - scaled.round()).max() < 1e-4:
            return max(1, int(np.gcd.reduce(scaled.round().astype(np.int64)))) / 10**decimals
    return 10.0**-_MOST_DECIMALS


def _last_place(grain: float) -> float:
    digits = str(round(grain * 10**_MOST_DECIMALS))
    return 10.0 ** (len(digits) - len(digits.rstrip("0")) - _MOST_DECIMALS)


def _rounding(grain: float, count: int, total: float) -> float:
    """How far a total may be off when it and its parts were each rounded by themselves."""
    of_parts = _last_place(grain) * min(count + 1, 3 * math.sqrt(count)) / 2
    of_total = min(_last_place(_grain(np.array([total]))) / 2, max(0.5, abs(total) / 100))
    return of_parts + of_total


class Sums:
    """Searches one table. ``accept`` says whether a match is a total for now; such a row is no part of later sums."""

    def __init__(self, numbers: Floats, suspects: Sequence[bool], accept: Callable[[Match], bool]) -> None:
        self._numbers, self._suspects, self._accept = numbers, suspects, accept
        self.found: dict[int, Match] = {}
        # Two columns sift the rows: the one with the most weight, which is usually money, and the first.
        self._sieves = np.nan_to_num(numbers[:, [int(np.nansum(np.abs(numbers), axis=0).argmax()), 0]])

    def scan(self, order: Sequence[int], groups: Sequence[int]) -> None:
        """Compare each row with those just before it: back to the start of their group, or to an earlier total."""
        firsts, seconds = self._sieves.T.tolist()
        is_rising = min(firsts, default=0) >= 0
        parts: list[int] = []
        first_sums, second_sums = [0.0], [0.0]
        breaks, starts, group, group_start = [0], [0], None, 0
        for row in order:
            first, second, count = firsts[row], seconds[row], len(parts)
            for start in () if row in self.found else starts:
                first_sum = first_sums[-1] - first_sums[start]
                if is_rising and first_sum > 1.3 * first + 2 and first:
                    break
                is_suspect = self._suspects[row]
                if count - start < (1 if is_suspect and start == group_start else 2):
                    continue
                is_near = _is_near(first, first_sum, second, second_sums[-1] - second_sums[start])
                if (is_near or (is_suspect and not first)) and self._try(row, parts[start:]):
                    break
            if row in self.found:
                breaks = [count, *breaks[:_MOST_STARTS]]
            else:
                parts.append(row)
                first_sums.append(first_sums[-1] + first)
                second_sums.append(second_sums[-1] + second)
                if groups[row] == group:
                    continue
                group, group_start = groups[row], count
            starts = sorted({*breaks, group_start, 0}, reverse=True)

    def scattered(self, groups: Sequence[int], least: int) -> Iterator[Match]:
        """Rows that are the sum of all others of their group, wherever those lie. A group needs ``least`` others."""
        rows = np.setdiff1d(np.arange(len(groups)), list(self.found), assume_unique=True)
        codes, values = np.asarray(groups, dtype=np.intp)[rows], self._sieves[rows]
        others = np.column_stack([np.bincount(codes, column)[codes] for column in values.T]) - values
        is_near = (np.abs(values - others) <= 0.02 * np.abs(others) + 1).all(axis=1, where=values != 0)
        is_near |= (values[:, 0] == others[:, 0]) & (values[:, 0] != 0)
        order = np.argsort(codes, kind="stable")
        ends = np.cumsum(np.bincount(codes))
        sizes = np.diff(ends, prepend=0)
        for k in np.flatnonzero(is_near & values.any(axis=1) & (sizes[codes] > least)):
            members = rows[order[ends[codes[k]] - sizes[codes[k]] : ends[codes[k]]]]
            match = compare(self._numbers, int(rows[k]), members[members != rows[k]].tolist())
            if match and self._accept(match):
                yield match

    def _try(self, row: int, parts: list[int]) -> bool:
        match = compare(self._numbers, row, parts)
        if match and self._accept(match):
            self.found[row] = match
        return row in self.found


def _is_near(first: float, first_sum: float, second: float, second_sum: float) -> bool:
    off, size = abs(first - first_sum), abs(first_sum)
    if off <= 0.02 * size + 2:
        return True
    return off <= 0.3 * size and abs(second - second_sum) <= 1e-9 * abs(second_sum)
