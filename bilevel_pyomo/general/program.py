"""A one-level mixed-integer program, in the form that every part of the search shares.

Columns and rows are both *quantities*, columns first. Each quantity has two *sides*: side ``k`` says
``value[k] <= limit``, and side ``size + k`` says ``-value[k] <= limit``. So one array of limits describes a
subproblem, and every branch only lowers some of them.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .matrix import Flags, Floats, Indices, Matrix

TOLERANCE = 1e-9
ROUNDOFF = 1e-12
NOISE = 4e-15  # what a few operations on floats add to a sum, relative to its terms
_LARGEST_SCALED = 2.0**13
_STEP_MARGIN = 1e-3  # An inferred bound stays this far from any tolerance.


@dataclass(frozen=True, eq=False)
class Program:
    """Minimize ``cost`` over the columns. ``whole`` marks the quantities that take only whole values.

    A whole row has whole coefficients on integer columns, and is checked with no tolerance.
    """

    cost: Floats
    matrix: Matrix
    limits: Floats
    whole: Flags
    row_names: tuple[str, ...] = ()

    @property
    def width(self) -> int:
        return self.matrix.width

    @property
    def size(self) -> int:
        return len(self.whole)

    @cached_property
    def integers(self) -> Indices:
        return np.flatnonzero(self.whole[: self.width])

    @cached_property
    def units(self) -> Floats:
        """The magnitude of each quantity, to which tolerances are relative."""
        matrix = self.matrix
        return np.array([1.0] * self.width + [unit_of(matrix.row(row)[1]) for row in range(matrix.height)])

    def opposite(self, sides: Indices) -> Indices:
        return (sides + self.size) % (2 * self.size)

    def sides_at(self, point: Floats) -> Floats:
        """The value of every side at a point."""
        values = np.concatenate((point, self.matrix.times(point)))
        return np.concatenate((values, -values))

    def tolerances(self, point: Floats) -> Floats:
        """By how much each side may pass its limit at a point."""
        return self._inexact(2 * TOLERANCE * self.units + ROUNDOFF * self._terms(point))

    def noise(self, point: Floats, other_terms: Floats | float = 0.0) -> Floats:
        """The far smaller part of `tolerances` that floats alone explain. ``other_terms`` went into the limits."""
        return self._inexact(NOISE * (self.units + self._terms(point) + other_terms))

    def _terms(self, point: Floats) -> Floats:
        return np.concatenate((np.abs(point), self.matrix.magnitudes(point)))

    def _inexact(self, amounts: Floats) -> Floats:
        amounts = np.where(self.whole, 0.0, amounts)
        return np.concatenate((amounts, amounts))

    def describe_violation(self, slacks: Floats) -> str:
        """The message for a point that only the tolerance lets past the row with the least slack."""
        row = int((slacks.reshape(2, -1).min(axis=0) / self.units)[self.width :].argmin())
        return f"a point fits {self.row_names[row]} only within the tolerance of 1e-9"

    def broken(self, point: Floats, limits: Floats) -> Indices:
        """The quantities that lie outside their limits."""
        excess = self.sides_at(point) - limits
        if excess.max(initial=0.0) <= 0:
            return np.zeros(0, dtype=np.intp)
        return np.flatnonzero(excess > self.tolerances(point)) % self.size

    def rounded(self, point: Floats) -> Floats:
        return np.where(self.whole[: self.width], np.rint(point), point) + 0.0

    def tidied(self, point: Floats) -> Floats:
        """The point with 3.9999999999999 written as 4, if the rows allow it."""
        short = np.round(point, 6) + 0.0
        magnitudes = np.abs(self.matrix.entries)
        harmless = TOLERANCE * magnitudes.min() / magnitudes.max() if magnitudes.size else TOLERANCE
        noise = np.minimum(10 * ROUNDOFF * np.maximum(1.0, np.abs(point)), harmless)
        tidy = np.where(np.abs(short - point) <= noise, short, point)
        return point if self.broken(tidy, self.limits).size else tidy

    def propagated(self, limits: Floats) -> Floats:
        """The limits, lowered by one round of inference from rows to integer columns and back."""
        size, (rows, columns, magnitudes) = self.size, self._signed_entries
        limits = limits.copy()
        resting = limits[self.opposite(columns)]
        terms = magnitudes * resting
        room = (limits + np.bincount(rows, terms + 1e-14 * np.abs(terms), 2 * size) + 1e-14 * np.abs(limits))[rows]
        usable = np.flatnonzero((room < np.inf) & self.whole[columns % size])
        steps = np.floor(room[usable] / magnitudes[usable] + _STEP_MARGIN)
        np.minimum.at(limits, columns[usable], steps - resting[usable])
        spans = np.bincount(rows, magnitudes * limits[columns], 2 * size).reshape(2, -1)[:, self.width :]
        by_direction = limits.reshape(2, -1)
        by_direction[:, self.width :] = np.minimum(by_direction[:, self.width :], spans)
        return limits

    def implied(self, limits: Floats) -> Floats:
        """The limits, with the bounds that a few rounds of `propagated` find for integer columns."""
        is_column = np.arange(2 * self.size) % self.size < self.width
        for _ in range(3):
            limits = np.where(is_column, self.propagated(limits), limits)
        return limits

    @cached_property
    def _signed_entries(self) -> tuple[Indices, Indices, Floats]:
        """Each entry twice, as a row's side, the column's side that raises it, and by how much."""
        matrix = self.matrix
        rows, columns = self.width + matrix.rows, matrix.columns + self.size * (matrix.entries < 0)
        return (
            np.concatenate((rows, self.opposite(rows))),
            np.concatenate((columns, self.opposite(columns))),
            np.tile(np.abs(matrix.entries), 2),
        )

    def may_fall_forever(self, cost: Floats, limits: Floats) -> bool:
        """Whether the bounds of the columns alone leave this cost unbounded."""
        moving = np.flatnonzero(cost)
        return bool(np.isinf(limits[moving + self.size * (cost[moving] > 0)]).any())

    def recession(self, limits: Floats) -> Floats:
        """The limits of the directions in which a point can move forever, cut to the unit box."""
        cone = np.where(np.isfinite(limits), 0.0, np.inf).reshape(2, -1)
        cone[:, : self.width] = np.minimum(cone[:, : self.width], 1.0)
        return cone.ravel()


def unit_of(coefficients: Floats) -> float:
    """A power of two in the middle of the coefficients' magnitudes; dividing by it loses no digit."""
    magnitudes = np.abs(coefficients[coefficients != 0])
    if not magnitudes.size:
        return 1.0
    largest = magnitudes.max()
    middle = max(np.sqrt(largest) * np.sqrt(magnitudes.min()), largest / _LARGEST_SCALED)
    return float(2.0 ** np.floor(np.log2(middle)))
