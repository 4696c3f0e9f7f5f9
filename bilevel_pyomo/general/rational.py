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

_RATIO_DIGITS, _COMPUTED_DIGITS, _TYPED_DIGITS = 9, 12, 14  # A longer decimal may fit a float by chance.
_SIMPLE_FRACTION = 10**10  # the same for a numerator times its denominator
_PLAIN_PLACES, _FACTORS_TRIED, _LARGEST_RATIO = 6, 4, 1e12
_LATE_DIGITS = 1e-5  # relative
_WIDEST_SPAN = 100.0  # Roundoff in an entry grows with its column, but a wide bound is seldom reached.
_BRANCH_ROUNDOFF = 1e-13  # relative; more than a limit computed in floats can be off


def read_number(number: float) -> tuple[Rational, bool]:
    """The short decimal or simple fraction that a float stands for, and true; or else its own value, and false."""
    if math.isinf(number):
        return number, True
    if number.is_integer():
        return int(number), True
    typed = f"{number:.{_TYPED_DIGITS}g}"
    short = Fraction(typed) if float(typed) == number else _short_number(number, _COMPUTED_DIGITS)
    return (Fraction(number), False) if short is None else (short, True)


def _short_number(number: float, digits: int) -> Fraction | None:
    noise, text = decimals.NOISE * abs(number), f"{number:.{digits}g}"
    if abs(float(text) - number) <= noise:
        return Fraction(text)
    simple = Fraction(number).limit_denominator(1 + int(math.sqrt(_SIMPLE_FRACTION / max(1.0, abs(number)))))
    return simple if abs(float(simple) - number) <= noise else None


def without_common_factor(numbers: Floats) -> Floats:
    """Short numbers in the same proportions, if these are such numbers times a long one; or else these."""
    if (np.round(numbers, _PLAIN_PLACES) == numbers).all():
        return numbers
    places = np.flatnonzero(np.isfinite(numbers) & (numbers != 0))
    if differ_in_late_digits(numbers[places]):
        return numbers  # Their ratios would fit short numbers by chance.
    for factor in np.unique(np.abs(numbers[places]))[:_FACTORS_TRIED]:
        ratios = numbers / factor
        for place in places:
            if (short := _short_number(float(ratios[place]), _RATIO_DIGITS)) is None:
                break
            ratios[place] = float(short)
        else:
            return ratios if np.abs(ratios[places]).max() < _LARGEST_RATIO else numbers
    return numbers


def differ_in_late_digits(numbers: Floats) -> bool:
    """Whether two of these nonzero numbers are nearly the same in size, yet differ by more than roundoff."""
    sizes = np.sort(np.abs(numbers))
    steps = np.diff(sizes) / sizes[1:]
    return bool(((steps > 10 * NOISE) & (steps < _LATE_DIGITS)).any())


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

    ``is_exact`` says that every float stood for a short number. Otherwise, ``room`` says for each side by how
    much the roundoff in its numbers may have moved it.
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
        self.room: list[Rational] = [
            _power_of_two_above(NOISE * amount) if amount else 0 for amount in rounded.tolist()
        ] * 2

    def values_at(self, point: Mapping[int, Rational]) -> list[Rational]:
        """The value of every quantity. Columns that are not given are zero."""
        numerators, denominator = over_one_denominator(point)
        sums = [0] * len(self.rows)
        for column, value in numerators.items():
            for row, entry in self.columns[column].items():
                sums[row] += entry * value
        rows = [_quotient(total, denominator * own) for total, own in zip(sums, self.denominators, strict=True)]
        return [point.get(column, 0) for column in range(self.width)] + rows

    def covering(
        self, limits: Floats, known_floats: Floats, known: list[Rational], room: list[Rational]
    ) -> list[Rational]:
        """Rational limits that keep every point of a subproblem, whatever the roundoff in the data.

        The subproblem branched off from the ``known`` limits, which are given in both kinds of number.
        """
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
        return widened(covering, room)


def widened(limits: list[Rational], room: list[Rational]) -> list[Rational]:
    return [limit + extra if extra else limit for limit, extra in zip(limits, room, strict=True)]


def _read_all(numbers: Floats) -> tuple[list[Rational], np.ndarray]:
    distinct, places = np.unique(numbers, return_inverse=True)
    readings = [read_number(number) for number in distinct.tolist()]
    exact = np.array([is_exact for _, is_exact in readings], dtype=bool)
    return [readings[place][0] for place in places.tolist()], exact[places]


def _quotient(numerator: int, denominator: int) -> Rational:
    return numerator if denominator == 1 or not numerator else Fraction(numerator, denominator)


def _power_of_two_above(amount: float) -> Fraction:
    """It adds few digits to a sum."""
    return Fraction(2) ** math.frexp(amount)[1]
