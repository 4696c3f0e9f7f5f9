"""Whether a region prefers some program to a given one. This is far easier than finding its answer from nothing."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from bilevel_pyomo.decimals import UNLIMITED, Ints
from bilevel_pyomo.errors import LimitError, SolverError
from bilevel_pyomo.scaled import ScaledRegion

from .answers import answer, exact_product, rank, tie_sign
from .effort import TooHard
from .highs import Deadline, OutOfTime
from .sum_lists import outrank
from .tree_search import reach

_HIGHS_SECONDS = 60
_LARGEST_COUNT = 2**50  # Floats hold these exactly.
_LARGEST_SUM = 2**60  # A few of these add up without overflow.


class Undecided(LimitError):
    """The judge could neither confirm nor refute a region's program within its limits of effort."""


def better_program(region: ScaledRegion, transfer: Ints, program: Ints, tie_break: str) -> Ints | None:
    """A program that the region ranks above this affordable one, or ``None`` if this is an answer to the transfer."""
    for search in (_by_sum_lists, _by_tree_search):
        with suppress(TooHard):
            choice = _Choice.of(region, transfer, program, tie_break)
            counts = search(choice)
            if counts is None:
                return None
            return _confirmed(region, transfer, choice.origin + counts, program, tie_break)
    return _by_highs(region, transfer, program, tie_break)


@dataclass(frozen=True)
class _Choice:
    """A region's choice in counts from 0 to ``most`` above ``origin``, with only the rows that can bind.

    ``values`` holds the region's values, then those that break its ties. No sum of a row can overflow.
    """

    rows: Ints
    limits: Ints
    values: Ints
    most: Ints
    origin: Ints
    given: Ints

    @classmethod
    def of(cls, region: ScaledRegion, transfer: Ints, program: Ints, tie_break: str) -> _Choice:
        values = np.array([region.region_value, tie_sign(tie_break) * region.center_value])
        capacity = region.capacity(transfer)
        rows, limits = region.rows[capacity < UNLIMITED // 4], capacity[capacity < UNLIMITED // 4]
        origin, upper = region.lower, region.upper
        _require_short_sums(np.vstack([rows, values]), np.abs(origin))
        limits, most = limits - rows @ origin, upper - origin
        for row, limit in zip(rows, limits, strict=True):
            if (row >= 0).all():
                most = np.where(row > 0, np.minimum(most, limit // np.maximum(row, 1)), most)
        _require_short_sums(np.vstack([rows, values]), most)
        binding = np.maximum(rows, 0) @ most > limits
        rows, limits = rows[binding] * (most > 0), limits[binding]
        # A sum of round numbers is round, which a relaxation does not know.
        units = _common_divisors(rows)
        values = values * (most > 0) // _common_divisors(values * (most > 0))[:, None]
        return cls(rows // units[:, None], limits // units, values, most, origin, program - origin)


def _require_short_sums(rows: Ints, counts: Ints) -> None:
    if counts.max(initial=0) > _LARGEST_COUNT or (np.abs(rows) @ counts.astype(float)).max() > _LARGEST_SUM:
        raise TooHard


def _common_divisors(rows: Ints) -> Ints:
    return np.maximum(np.gcd.reduce(rows, axis=1), 1)


def _by_sum_lists(choice: _Choice) -> Ints | None:
    if len(choice.rows) > 1:
        raise TooHard
    # Without a row, these sums are a row of zeros.
    return outrank(choice.rows.sum(axis=0), int(choice.limits.sum()), choice.values, choice.most, choice.given)


def _by_tree_search(choice: _Choice) -> Ints | None:
    (first, second), (value, tie_value) = choice.values, (choice.values @ choice.given).tolist()
    better = reach(first, value + 1, choice.rows, choice.limits, choice.most)
    if better is not None:
        return better
    return reach(first, value, np.vstack([choice.rows, -second]), np.append(choice.limits, -tie_value - 1), choice.most)


def _by_highs(region: ScaledRegion, transfer: Ints, program: Ints, tie_break: str) -> Ints | None:
    try:
        best = answer(region, transfer, tie_break, Deadline(_HIGHS_SECONDS))
    except OutOfTime:
        reason = f"and so did HiGHS after {_HIGHS_SECONDS} s"
    else:
        if best is not None and rank(region, best, tie_break) >= rank(region, program, tie_break):
            return best if rank(region, best, tie_break) > rank(region, program, tie_break) else None
        reason = "and HiGHS calls a worse program the best"
    raise Undecided(
        f"region {region.name!r}: its program is neither confirmed nor refuted, for the exact searches gave up, "
        f"{reason}; check the problem with fewer measures or rounder amounts"
    )


def _confirmed(region: ScaledRegion, transfer: Ints, rival: Ints, program: Ints, tie_break: str) -> Ints:
    """The rival, rechecked against the region's own data."""
    rows = zip(region.rows, region.capacity(transfer).tolist(), strict=True)
    fits = all(exact_product(row, rival) <= limit for row, limit in rows)
    in_bounds = (region.lower <= rival).all() and (rival <= region.upper).all()
    if not (fits and in_bounds and rank(region, rival, tie_break) > rank(region, program, tie_break)):
        raise SolverError(f"region {region.name!r}: the judge's search found a false rival; please report this fault")
    return rival
