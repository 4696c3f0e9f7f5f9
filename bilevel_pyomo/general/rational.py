"""A program in rational numbers: those that the user meant, where the floats show them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from .. import decimals
from .matrix import Floats
from .program import NOISE, Program

Rational = Any  # an int or a Fraction; as a limit, also an infinite float
Sparse = dict[int, Rational]

_COMPUTED_DIGITS, _TYPED_DIGITS = 12, 14  # A longer decimal may fit a float by chance.
_SIMPLE_FRACTION = 10**10  # the same for a numerator times its denominator
_MOST_STEPS = 10**11  # and for the multiples of a common factor
_PLAIN_PLACES = 6
_WIDEST_SPAN = 100.0  # Roundoff in an entry grows with its column, but a wide bound is seldom reached.
_BRANCH_ROUNDOFF = 1e-13  # relative; more than a limit computed in floats can be off


def read_number(number: float) -> tuple[Rational, bool]:
    """The short decimal or simple fraction that a float stands for, and true; or else its own value, and false."""
    if math.isinf(number):
        return number, True
    if number.is_integer():
        return int(number), True
    noise = decimals.NOISE * abs(number)
    for digits, allowed in ((_TYPED_DIGITS, 0.0), (_COMPUTED_DIGITS, noise)):
        text = f"{number:.{digits}g}"
        if abs(float(text) - number) <= allowed:
            return Fraction(text), True
    simple = Fraction(number).limit_denominator(1 + int(math.sqrt(_SIMPLE_FRACTION / max(1.0, abs(number)))))
    return (simple, True) if abs(float(simple) - number) <= noise else (Fraction(number), False)


def without_common_factor(numbers: Floats) -> Floats:
    """Short numbers in the same proportions, if these are such numbers times a long one; or else these."""
    if (np.round(numbers, _PLAIN_PLACES) == numbers).all():
        return numbers
    finite, grid = np.isfinite(numbers), decimals.find_grid(numbers)
    steps = grid.nearest(numbers)
    if not grid.exact or np.abs(steps[finite]).max() > _MOST_STEPS:
        return numbers
    power = 10.0 ** np.floor(np.log10(np.abs(steps[finite & (numbers != 0)]).min()))
    return np.where(finite, steps / power, numbers)


def read_vector(numbers: Floats) -> Sparse:
    return {index: read_number(float(numbers[index]))[0] for index in np.flatnonzero(numbers).tolist()}


def dot(coefficients: Sparse, values: list[Rational]) -> Rational:
    return sum(coefficient * values[index] for index, coefficient in coefficients.items() if values[index])


def to_floats(numbers: list[Rational]) -> Floats:
    return np.array([float(number) for number in numbers])


def over_one_denominator(numbers: Mapping[int, Rational]) -> tuple[dict[int, int], int]:
    """The nonzero numerators, and their denominator. Python adds whole numbers many times faster than fractions."""
    denominator = math.lcm(*(number.denominator for number in numbers.values()))
    return {k: n.numerator * (denominator // n.denominator) for k, n in numbers.items() if n}, denominator


class RationalProgram:
    """Row ``r`` is ``rows[r] / denominators[r]``, and ``columns`` holds the same whole numbers by column.

    ``is_exact`` says that every float stood for a short number. The limits of a quantity with another kind
    of float are wider by its roundoff, so that a total computed in floats still equals the sum of its parts.
    """

    def __init__(self, program: Program) -> None:
        self.width, self.size, self._program = program.width, program.size, program
        matrix = program.matrix
        entries, exact_entries = _read_all(matrix.entries)
        self.rows: list[dict[int, int]] = []
        self.denominators: list[int] = []
        self.columns: list[dict[int, int]] = [{} for _ in range(self.width)]
        for index in range(matrix.height):
            part = slice(matrix.starts[index], matrix.starts[index + 1])
            row, denominator = over_one_denominator(
                dict(zip(matrix.columns[part].tolist(), entries[part], strict=True))
            )
            self.rows.append(row)
            self.denominators.append(denominator)
            for column, entry in row.items():
                self.columns[column][index] = entry
        self.limits, exact_limits = _read_all(program.limits)
        rounded = np.abs(np.where(exact_limits, 0.0, program.limits)).reshape(2, -1).max(axis=0)
        spans = np.clip(np.abs(program.limits).reshape(2, -1).max(axis=0), 1.0, _WIDEST_SPAN)
        rounded[self.width :] += matrix.row_sums(np.abs(matrix.entries) * ~exact_entries * spans[matrix.columns])
        self.is_exact = not rounded.any()
        for side in np.flatnonzero(np.tile(rounded > 0, 2) & np.isfinite(program.limits)).tolist():
            self.limits[side] += _short(NOISE * rounded[side % self.size])

    def values_at(self, point: Mapping[int, Rational]) -> list[Rational]:
        """The value of every quantity. Columns that are not given are zero."""
        numerators, denominator = over_one_denominator(point)
        sums = [0] * len(self.rows)
        for column, value in numerators.items():
            for row, entry in self.columns[column].items():
                sums[row] += entry * value
        rows = [_quotient(total, denominator * own) for total, own in zip(sums, self.denominators, strict=True)]
        return [point.get(column, 0) for column in range(self.width)] + rows

    def covering(self, limits: Floats, known: list[Rational], known_floats: Floats) -> list[Rational]:
        """Rational limits that keep every point of a subproblem. It branched off from ``known``, given both ways."""
        program, covering = self._program, list(known)
        for side in np.flatnonzero(limits != known_floats).tolist():
            limit, quantity, opposite = float(limits[side]), side % self.size, (side + self.size) % (2 * self.size)
            if limit == -known_floats[opposite]:
                covering[side] = -known[opposite]
            elif math.isinf(limit):
                covering[side] = limit
            elif program.whole[quantity]:
                covering[side] = math.floor(limit)
            else:
                covering[side] = Fraction(limit + _BRANCH_ROUNDOFF * (abs(limit) + program.units[quantity]))
        return covering


def _read_all(numbers: Floats) -> tuple[list[Rational], np.ndarray]:
    distinct, places = np.unique(numbers, return_inverse=True)
    readings = [read_number(number) for number in distinct.tolist()]
    exact = np.array([is_exact for _, is_exact in readings], dtype=bool)
    return [readings[place][0] for place in places.tolist()], exact[places]


def _quotient(numerator: int, denominator: int) -> Rational:
    return numerator if denominator == 1 or not numerator else Fraction(numerator, denominator)


def _short(amount: float) -> Fraction:
    """The next power of two, which adds few digits to a sum."""
    return Fraction(2) ** math.frexp(amount)[1]
