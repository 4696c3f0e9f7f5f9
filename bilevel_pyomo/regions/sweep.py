"""The parametric sweep of the published method: a region's local maxima along the ray ``transfer = t * budget``.

A breakpoint is a pair ``(numerator, denominator)`` of integers, and pairs are compared exactly.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ..clock import Clock, Stopped
from ..compiled import grown, kernel
from ..decimals import UNLIMITED, Ints
from ..errors import LimitError
from ..scaled import ScaledRegion
from .directions import sparse_directions

MOST_STEPS = 100_000


@dataclass(frozen=True, eq=False)
class Sweep:
    """The records of one region: each program is a local maximum for exactly ``t_low <= t < t_high``."""

    programs: Ints
    t_low: list[Fraction]
    t_high: list[Fraction | None]


def sweep_region(
    region: ScaledRegion, ray: Ints, start: Ints, t_first: Fraction, t_start: Fraction, t_last: Fraction,
    radius: int, metric: str, clock: Clock,
) -> Sweep:  # fmt: skip
    """Sweep over ``t_first <= t <= t_last``, from a program that is feasible at ``t_start``."""
    longest_step = int(np.max(np.minimum(region.upper, UNLIMITED - 1) - region.lower, initial=0))
    places, steps = sparse_directions(len(start), radius, metric, min(longest_step, radius))
    gains = (region.region_value[places] * steps).sum(axis=1) if len(places) else np.zeros(0, np.int64)
    improving = np.flatnonzero(gains > 0)
    steepest = improving[np.argsort(-gains[improving], kind="stable")]
    ends = np.array([part for t in (t_first, t_last, t_start) for part in (t.numerator, t.denominator)], np.int64)
    row_ray = np.concatenate([ray, np.zeros(len(region.rhs) - len(ray), np.int64)])
    table, finished = _sweep(
        region.rows, region.rhs, row_ray, region.lower, region.upper, places[steepest], steps[steepest], start, ends,
        clock.flag,
    )  # fmt: skip
    if clock.flag[0]:
        raise Stopped
    if not finished:
        raise LimitError(
            f"the sweep of region {region.name!r} takes more than {MOST_STEPS:,} steps; "
            "count its measures in larger units, or use method='auto'"
        )
    breakpoints = table[:, :4].tolist()
    return Sweep(
        table[:, 4:],
        [Fraction(numerator, denominator) for numerator, denominator, _, _ in breakpoints],
        [Fraction(numerator, denominator) if denominator else None for _, _, numerator, denominator in breakpoints],
    )


@kernel
def _below(a: int, b: int, c: int, d: int) -> bool:
    """Whether ``a / b < c / d``, for ``b > 0`` and ``d >= 0``."""
    left, right = float(a) * float(d), float(c) * float(b)
    if abs(left - right) > 1e-15 * abs(left) or abs(left) < 2.0**53:
        return left < right
    # The products may pass 64 bits. Compare the whole parts instead, and then the inverted rests, as Euclid does.
    while b != d and a // b == c // d:
        a, c = a % b, c % d
        if a == 0 or c == 0:
            return c > 0
        a, b, c, d = d, c, b, a
    return a < c if b == d else a // b < c // d


@kernel
def _sweep(
    rows: Ints, rhs: Ints, ray: Ints, lower: Ints, upper: Ints, places: Ints, steps: Ints, start: Ints, ends: Ints,
    stop: Ints,
) -> tuple[Ints, bool]:  # fmt: skip
    """One row for each record: ``t_low`` (5), ``t_high`` (6) with denominator 0 for none, and the program."""
    height, count = rows.shape
    changes = np.zeros((len(places), height), np.int64)
    program, excess = start.copy(), np.zeros(height, np.int64)
    for r in range(height):
        excess[r] = -rhs[r]
        for j in range(count):
            excess[r] += rows[r, j] * program[j]
        for s in range(len(places)):
            for k in range(places.shape[1]):
                changes[s, r] += rows[r, places[s, k]] * steps[s, k]

    table, records = np.empty((16, 4 + count), np.int64), 0
    t_top, t_bottom = ends[4], ends[5]
    for _ in range(MOST_STEPS):
        if stop[0]:
            break
        move, high_top, high_bottom = -1, 1, 0
        for s in range(len(places)):
            allowed = True
            for k in range(places.shape[1]):
                allowed &= lower[places[s, k]] <= program[places[s, k]] + steps[s, k] <= upper[places[s, k]]
            if not allowed:
                continue
            top, bottom = _need(excess, changes, s, ray, ends)
            if bottom and not _below(t_top, t_bottom, top, bottom):
                move = s
                break
            if bottom and _below(top, bottom, high_top, high_bottom):
                high_top, high_bottom = top, bottom
        if move >= 0:
            for k in range(places.shape[1]):
                program[places[move, k]] += steps[move, k]
            for r in range(height):
                excess[r] += changes[move, r]
            continue

        if records == len(table):
            table = grown(table, records, 2 * records)
        table[records, 0], table[records, 1] = _need(excess, changes, -1, ray, ends)
        table[records, 2], table[records, 3] = high_top, high_bottom
        for j in range(count):
            table[records, 4 + j] = program[j]
        records += 1
        if not high_bottom or _below(ends[2], ends[3], high_top, high_bottom):
            return table[:records], True
        t_top, t_bottom = high_top, high_bottom
    return table[:records], False


@kernel
def _need(excess: Ints, changes: Ints, direction: int, ray: Ints, ends: Ints) -> tuple[int, int]:
    """The least admissible ``t`` that affords the program after a direction (-1: none); denominator 0 if none does."""
    top, bottom = ends[0], ends[1]
    for r in range(len(ray)):
        over = excess[r] + (changes[direction, r] if direction >= 0 else 0)
        if ray[r] == 0 and over > 0:
            return 1, 0
        if ray[r] > 0 and _below(top, bottom, over, ray[r]):
            top, bottom = over, ray[r]
    return top, bottom
