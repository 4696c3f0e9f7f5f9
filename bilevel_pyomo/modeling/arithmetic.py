"""Sums and quotients that give the decimals that users meant, where float arithmetic would not."""

from __future__ import annotations

import math
from collections.abc import Sequence
from decimal import Decimal

import numpy as np
from numpy.typing import ArrayLike

from ..decimals import NOISE, find_grid
from ..problem import Floats

_SHORT_DIGITS = 12
_HARMLESS_CANCELLATION = 3  # A sum this many times smaller than its terms still has less noise than NOISE.


def meant_sum(terms: Sequence[float], factor: float = 1.0) -> float:
    """Add up ``terms`` so that ``1000000.1 - 1000000`` is ``0.1``.

    Cancellation magnifies the noise in the terms past what the solver forgives, so they are read as decimals first.
    They may all have been multiplied by an odd number; ``factor`` is a guess at it.
    """
    if len(terms) < 2:
        return float(terms[0]) if terms else 0.0
    size = sum(map(abs, terms))
    if not math.isfinite(size):
        return sum(map(float, terms))
    total = math.fsum(terms)
    if size <= _HARMLESS_CANCELLATION * abs(total) or all(term == int(term) for term in terms):
        return total
    for unit in (1.0, factor, min(abs(term) for term in terms if term)):
        decimals = [_short_decimal(term / unit) for term in terms]
        if None not in decimals:
            return float(sum(filter(None, decimals))) * unit
    grid = find_grid(terms)
    if grid.exact:
        return grid.amount(sum(grid.nearest(terms).tolist()))
    return 0.0 if abs(total) <= NOISE * size else total


def meant_quotient(values: ArrayLike, divisors: ArrayLike) -> Floats:
    """Divide so that ``0.3 / 0.1`` is ``3``, and a rescaled row gives the same numbers as the plain one."""
    with np.errstate(all="ignore"):
        quotients = np.divide(values, divisors) + 0.0
        power = 10.0 ** np.clip(_SHORT_DIGITS - 1 - np.floor(np.log10(np.abs(quotients))), 0, 22)
        short = np.rint(quotients * power) / power
        is_noise = np.abs(short - quotients) <= NOISE * np.abs(quotients)
    return np.where(is_noise & (np.abs(divisors) != 1), short, quotients)


def meant_numbers(values: Floats) -> Floats:
    """Mend numbers that Python computed by cancellation before Pyomo saw them, such as ``0.10000000009313226``.

    Such a float ends in many zero bits, and the last one bit shows how precise it is. It is replaced only by a
    decimal that is nearer than that and at least three digits shorter, which chance seldom provides.
    """
    with np.errstate(all="ignore"):
        mantissas, exponents = np.frexp(np.where(np.isfinite(values), values, 0))
        bits = np.ldexp(mantissas, 53).astype(np.int64)
        precision = np.ldexp((bits & -bits).astype(np.float64), exponents - 53)
        power = 10.0 ** -np.ceil(np.log10(precision) + 3)
        short = np.rint(values * power) / power
        suspects = (precision > NOISE * np.abs(values)) & (np.abs(short - values) < precision) & (power > 1)
    mended = values.copy()
    for k in np.flatnonzero(suspects).tolist():
        if float(f"{values[k]:.14g}") != values[k]:  # too long to have been typed
            mended[k] = short[k]
    return mended


def _short_decimal(number: float) -> Decimal | None:
    text = f"{number:.{_SHORT_DIGITS}g}"
    return Decimal(text) if abs(float(text) - number) <= NOISE * abs(number) else None
