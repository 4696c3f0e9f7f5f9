"""Prices for a region's rows, from the relaxation ``max values . y``, ``y @ uses <= capacity``, ``0 <= y <= span``.

A dense dual simplex with bound flipping that starts from its last basis. It takes microseconds where a call to HiGHS
takes a millisecond. Callers rely only on the prices being nonnegative: worse ones cost time, never correctness.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...decimals import Ints
from ...problem import Floats
from ...runtime.compiled import in_place, step

_TOLERANCE = 1e-9
_PIVOTS_PER_INVERSE = 500


class Simplex(NamedTuple):
    """Columns are the measures, then a slack for each row. ``rows`` is ``uses.T`` divided by ``norms``."""

    rows: Floats
    norms: Floats
    prices: Floats
    basis: Ints
    inverse: Floats
    levels: Floats  # of the basic columns
    reduced: Floats
    sides: Floats  # of each column: 1 at its lower bound, -1 at its upper, 0 in the basis or fixed
    pivot_row: Floats
    candidates: Ints
    pivots: Ints


def new_simplex(uses: Ints) -> Simplex:
    count, height = uses.shape
    norms = np.abs(uses).max(axis=0, initial=1).astype(float)
    (prices, levels), (reduced, sides, pivot_row) = np.zeros((2, height)), np.zeros((3, count + height))
    basis, candidates = count + np.arange(height, dtype=np.int64), np.zeros(count + height, np.int64)
    rows, inverse, pivots = (uses / norms).T.copy(), np.eye(height), np.zeros(1, np.int64)
    return Simplex(rows, norms, prices, basis, inverse, levels, reduced, sides, pivot_row, candidates, pivots)


@in_place
def find_row_prices(lp: Simplex, values: Floats, span: Ints, capacity: Ints) -> int:
    """Leave the duals in ``lp.prices``, or prices that show that nothing fits. Returns the number of pivots."""
    height, count = lp.rows.shape
    if lp.pivots[0] > _PIVOTS_PER_INVERSE or not _price_basis(lp, values):
        _forget_basis(lp)
        _price_basis(lp, values)
    _place_columns(lp, span, capacity)
    pivots = 0
    while pivots < 10 * height + 10:
        row, excess = _most_violated(lp, span)
        if row < 0:
            break
        entering, length = _flip_until_pivot(lp, span, row, excess)
        if entering < 0:  # The bound falls forever this way; go on until it is below every program.
            size = 1.0
            for j in range(count):
                size += 2 * abs(values[j]) * span[j]
            for r in range(height):
                lp.reduced[count + r] += length * size * lp.pivot_row[count + r]
            break
        _pivot(lp, span, row, entering)
        pivots += 1
    lp.pivots[0] += pivots
    for r in range(height):
        price = -lp.reduced[count + r] / lp.norms[r]
        lp.prices[r] = price if 0 < price < 1e100 else 0.0
    return pivots


@step
def _forget_basis(lp: Simplex) -> None:
    height, count = lp.rows.shape
    lp.pivots[0] = 0
    for r in range(height):
        lp.basis[r] = count + r
        for s in range(height):
            lp.inverse[r, s] = r == s


@step
def _price_basis(lp: Simplex, values: Floats) -> bool:
    """Find the reduced values. False if the basis gives a row a negative price."""
    rows, reduced = lp.rows, lp.reduced
    height, count = rows.shape
    for j in range(count):
        reduced[j] = values[j]
    for r in range(height):
        price = 0.0
        for b in range(height):
            if lp.basis[b] < count:
                price += values[lp.basis[b]] * lp.inverse[b, r]
        if not price >= -_TOLERANCE:
            return False
        reduced[count + r] = -price
        for j in range(count if price != 0 else 0):
            reduced[j] -= price * rows[r, j]
    return True


@step
def _place_columns(lp: Simplex, span: Ints, capacity: Ints) -> None:
    """Put each column outside the basis at the bound that its reduced value favors, and find the basic levels."""
    height, count = lp.rows.shape
    sides, taken = lp.sides, lp.pivot_row
    for j in range(count):
        sides[j] = (-1.0 if lp.reduced[j] > 0 else 1.0) * (span[j] > 0)
    for r in range(height):
        sides[count + r], lp.levels[r] = 1.0, 0.0
    for b in range(height):
        sides[lp.basis[b]] = 0.0
    for j in range(count):
        taken[j] = span[j] * (sides[j] < 0)
    for r in range(height):
        spare = capacity[r] / lp.norms[r] - dot(lp.rows[r], taken)
        for b in range(height):
            lp.levels[b] += lp.inverse[b, r] * spare


@step
def _most_violated(lp: Simplex, span: Ints) -> tuple[int, float]:
    row, most = -1, _TOLERANCE
    for b in range(len(lp.basis)):
        excess = max(-lp.levels[b], lp.levels[b] - _reach(span, lp.basis[b]))
        if excess > most:
            row, most = b, excess
    return row, most


@step
def _flip_until_pivot(lp: Simplex, span: Ints, row: int, excess: float) -> tuple[int, float]:
    """Move the cheapest columns to their other bound while that leaves the row violated, and return the next.

    If there is none, returns -1 and the change of the reduced values, along the pivot row, that lowers the bound by 1.
    """
    height, count = lp.rows.shape
    entries, order, direction = lp.pivot_row, lp.candidates, 1.0 if lp.levels[row] > 0 else -1.0
    for j in range(count):
        entries[j] = 0.0
    for r in range(height):
        entries[count + r] = weight = lp.inverse[row, r]
        for j in range(count if weight != 0 else 0):
            entries[j] += weight * lp.rows[r, j]
    first = last = 0
    for j in range(count + height):
        order[last] = j
        last += entries[j] * lp.sides[j] * direction > _TOLERANCE
    longest = 0.0
    while first < last:  # a weighted quickselect by the ratio of reduced value to entry
        middle = (first + last) // 2
        column, order[middle] = order[middle], order[first]
        ratio, split, relief = abs(lp.reduced[column] / entries[column]), first, 0.0
        for k in range(first + 1, last):
            j = order[k]
            order[k], order[split + 1], order[split] = order[split + 1], j, j  # A branch here would be a coin toss.
            split += abs(lp.reduced[j]) < ratio * abs(entries[j])
        for k in range(first, split):
            relief += abs(entries[order[k]]) * _reach(span, order[k])
        if relief >= excess - _TOLERANCE and split > first:
            last = split
            continue
        for k in range(first, split):
            _shift(lp, order[k], lp.sides[order[k]] * span[order[k]])
            lp.sides[order[k]] *= -1
        excess -= relief + abs(entries[column]) * _reach(span, column)
        if excess <= _TOLERANCE:
            return column, 0.0
        _shift(lp, column, lp.sides[column] * span[column])
        lp.sides[column] *= -1
        first, longest = split + 1, ratio
    return -1, direction * (longest + 1 / excess)


@step
def _pivot(lp: Simplex, span: Ints, row: int, entering: int) -> None:
    height, count = lp.rows.shape
    inverse, leaving, pivot = lp.inverse, lp.basis[row], lp.pivot_row[entering]
    too_high = lp.levels[row] > 0
    change = (lp.levels[row] - (_reach(span, leaving) if too_high else 0.0)) / pivot
    _shift(lp, entering, change)
    lp.levels[row] = change + (_reach(span, entering) if lp.sides[entering] < 0 else 0.0)
    factor = lp.reduced[entering] / pivot
    for j in range(count + height):
        lp.reduced[j] -= factor * lp.pivot_row[j]
    for r in range(height):
        inverse[row, r] /= pivot
    for b in range(height):
        factor = _entry(lp, b, entering) if b != row else 0.0
        for r in range(height if factor != 0 else 0):
            inverse[b, r] -= factor * inverse[row, r]
    lp.basis[row], lp.sides[entering] = entering, 0.0
    lp.sides[leaving] = (-1.0 if too_high else 1.0) * (_reach(span, leaving) > 0)


@step
def _shift(lp: Simplex, column: int, change: float) -> None:
    for b in range(len(lp.basis)):
        lp.levels[b] -= change * _entry(lp, b, column)


@step
def _entry(lp: Simplex, row: int, column: int) -> float:
    height, count = lp.rows.shape
    if column >= count:
        return lp.inverse[row, column - count]
    total = 0.0
    for r in range(height):
        total += lp.inverse[row, r] * lp.rows[r, column]
    return total


@step
def _reach(span: Ints, column: int) -> float:
    return float(span[column]) if column < len(span) else np.inf


@step
def dot(first: Floats, second: Floats) -> float:
    """Over the length of ``first``, in four sums that the processor can overlap."""
    a = b = c = d = 0.0
    whole = len(first) // 4 * 4
    for j in range(0, whole, 4):
        a, b = a + first[j] * second[j], b + first[j + 1] * second[j + 1]
        c, d = c + first[j + 2] * second[j + 2], d + first[j + 3] * second[j + 3]
    for j in range(whole, len(first)):
        a += first[j] * second[j]
    return a + b + c + d
