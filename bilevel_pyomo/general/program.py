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
from .propagation import Propagator

TOLERANCE = 1e-9
ROUNDOFF = 1e-12
NOISE = 4e-15  # what a few operations on floats add to a sum, relative to its terms
_LARGEST_SCALED = 2.0**13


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
        return self._propagator.with_row_spans(self.implied(limits, rounds=1))

    def implied(self, limits: Floats, rounds: int = 3) -> Floats:
        """The limits, with the bounds that single rows imply for integer columns."""
        limits = limits.copy()
        for _ in range(rounds if self.integers.size else 0):
            if not self._propagator.tighten_columns(limits):
                break
        return limits

    @cached_property
    def _propagator(self) -> Propagator:
        return Propagator(self.matrix, self.whole[: self.width])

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
