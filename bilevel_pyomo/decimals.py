"""Read floats as the numbers that users meant, and put them on an integer grid.

A region's answer jumps at a breakpoint, so no tolerance is safe: 0.1 + 0.2 must fit 0.3, and 1 short of
70,000,000 must not. Numbers that are compared with each other therefore share one grid:

1. Each float stands for the shortest decimal, or else the simple fraction, within `NOISE` of it.
   A factor common to all of them, such as pi, is taken out.
2. If no grid of at most `MOST_STEPS` steps holds them all, the largest keeps 13 to 15 digits and the
   others the same decimal places. Amounts then round toward "it fits", and values to the nearest.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike, NDArray

Ints = NDArray[np.int64]

NOISE = 2e-15
MOST_STEPS = 10**15
ROUNDED_DIGITS = 13
AMOUNT_DIGITS = 15  # more than for values, since a budget dwarfs a single use
UNLIMITED = 2**62
LARGEST_SUM = 2.0**60
_PLAIN_STEPS = 10**12  # A longer decimal may be a fraction such as 1/3 in disguise.
_LARGEST_DENOMINATOR = 10**5
_SPARE_DIGITS = 5


@dataclass(frozen=True)
class Grid:
    """``scale`` steps to one unit. ``exact`` says that nothing had to be rounded."""

    scale: Fraction
    exact: bool = True

    def down(self, values: ArrayLike) -> Ints:
        return self._steps(values, np.floor)

    def up(self, values: ArrayLike) -> Ints:
        return self._steps(values, np.ceil)

    def nearest(self, values: ArrayLike) -> Ints:
        return self._steps(values, np.rint)

    def limit(self, values: ArrayLike) -> Ints:
        """An upper limit in steps: the whole steps within it, or toward "it fits" where the grid had to round."""
        return self.down(values) if self.exact else self.up(values)

    def amount(self, steps: int | Fraction) -> float:
        """The float nearest to a number of steps."""
        return float(steps * self.scale.denominator / self.scale.numerator)

    def _steps(self, values: ArrayLike, rounding: Callable[[NDArray], NDArray]) -> Ints:
        scaled = np.asarray(values, dtype=np.float64) * float(self.scale.numerator) / float(self.scale.denominator)
        scaled = np.clip(scaled, -UNLIMITED, UNLIMITED)
        return np.where(_whole(scaled), np.rint(scaled), rounding(scaled)).astype(np.int64)


WHOLE_NUMBERS = Grid(Fraction(1))


def find_grid(values: ArrayLike, digits: int = ROUNDED_DIGITS) -> Grid:
    """The coarsest grid that holds all finite ``values``, by the rule at the top of this module."""
    numbers = np.abs(np.asarray(values, dtype=np.float64)).ravel()
    numbers = numbers[(numbers > 0) & (numbers < np.inf)]
    if not numbers.size:
        return WHOLE_NUMBERS
    largest = max(float(numbers.max()), 1e-200)
    scale = (
        _decimal_scale(numbers, _PLAIN_STEPS / largest)
        or _fraction_scale(numbers, _PLAIN_STEPS / largest)
        or _decimal_scale(numbers, MOST_STEPS / 10 / largest)
    )
    if scale is None:
        smallest = max(float(numbers.min()), largest / _PLAIN_STEPS)
        if multiple := _fraction_scale(numbers / smallest, _PLAIN_STEPS * smallest / largest):
            return Grid(multiple / Fraction(smallest))
        return Grid(Fraction(10 ** max(0, digits - 1 - math.floor(math.log10(largest)))), exact=False)
    common = int(np.gcd.reduce(np.rint(numbers * float(scale)).astype(np.int64)))
    return Grid(Fraction(scale, common))


def value_grid_for(values: ArrayLike, largest_sum: Callable[[], float]) -> Grid:
    """`find_grid` for an objective. Where it must round anyway, it leaves room for the objective's sums."""
    grid = find_grid(values)
    if grid.exact:
        return grid
    excess = largest_sum() * grid.scale / (LARGEST_SUM / 4)
    spare_digits = min(_SPARE_DIGITS, math.ceil(math.log10(max(1.0, min(excess, 1e99)))))
    return Grid(grid.scale / 10**spare_digits, exact=False)


def _whole(values: NDArray) -> NDArray:
    return np.abs(values - np.rint(values)) <= NOISE * np.abs(values)


def _decimal_scale(numbers: NDArray, limit: float) -> int | None:
    scale = 1
    while not _whole(numbers * float(scale)).all():
        scale *= 10
        if scale > limit:
            return None
    return scale


def _fraction_scale(numbers: NDArray, limit: float) -> int | None:
    scale = 1
    while scale <= limit:
        scaled = numbers * float(scale)
        left = scaled[~_whole(scaled)]
        if not left.size:
            return scale
        smallest = float(left.min())
        fraction = Fraction(smallest).limit_denominator(_LARGEST_DENOMINATOR)
        if fraction.denominator == 1 or abs(smallest - fraction) > NOISE * smallest:
            return None
        scale *= fraction.denominator
    return None
