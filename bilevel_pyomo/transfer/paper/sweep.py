"""Step 3: the parametric sweep, which lists a region's local maxima as its share ``t`` of the budgets grows.

    need(y) = max over the resources v of ((A y)_v - g_v) / b_v       the least t that affords the program y
    t_low   = need(y)                                             (5)
    t_high  = min of need(y + s) over the directions with d.s > 0 (6)

A program is a local maximum for exactly ``t_low <= t < t_high`` (Statement 1), so the sweep goes on from ``t_high``.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...decimals import UNLIMITED, Ints
from ...errors import LimitError
from ...runtime.clock import Clock, Stopped
from ...runtime.compiled import grown, kernel, step
from .directions import sparse_directions
from .ray import Ray

MOST_STEPS = 100_000
_ALL_ROOM = 2.0**62

Ratio = tuple[int, int]  # a numerator and a denominator, compared exactly
NEVER = (1, 0)


@dataclass(frozen=True, eq=False)
class Sweep:
    """The records of one region, each a program with its breakpoints."""

    ray: Ray
    programs: Ints
    t_low: list[Fraction]
    t_high: list[Fraction | None]


class _Neighborhood(NamedTuple):
    """The directions with ``d.s > 0``, steepest first: ``steps`` in the measures at ``places``, and ``A s``."""

    places: Ints
    steps: Ints
    changes: Ints


class _Position(NamedTuple):
    """A program ``y`` with ``A y - g``, and what limits it. ``budgets`` is ``b``, with 0 for each private row."""

    program: Ints
    excess: Ints
    room: Ints
    lower: Ints
    upper: Ints
    budgets: Ints
    t_first: Ratio


def sweep(ray: Ray, start: tuple[Ints, Fraction], radius: int, metric: str, clock: Clock) -> Sweep:
    """Sweep a region's stretch of the ray, from a program and a ``t`` that affords it."""
    region, (program, t) = ray.region, start
    longest_step = int(np.max(np.minimum(region.upper, UNLIMITED - 1) - region.lower, initial=0))
    places, steps = sparse_directions(len(program), radius, metric, min(longest_step, radius))
    gains = (region.region_value[places] * steps).sum(axis=1) if len(places) else np.zeros(0, np.int64)
    improving = np.flatnonzero(gains > 0)
    steepest = improving[np.argsort(-gains[improving], kind="stable")]
    places, steps = places[steepest], steps[steepest]

    budgets = np.array(ray.budgets + [0] * (len(region.rhs) - len(ray.budgets)), np.int64)
    excess = region.rows @ program - region.rhs
    limits = region.lower, region.upper, budgets, ray.first.as_integer_ratio()
    position = _Position(program.copy(), excess, excess.copy(), *limits)
    neighborhood = _Neighborhood(places, steps, _changes(region.rows, places, steps))
    records, finished = _sweep(position, neighborhood, t.as_integer_ratio(), ray.last.as_integer_ratio(), clock.flag)
    if clock.flag[0]:
        raise Stopped
    if not finished:
        raise LimitError(
            f"the sweep of region {region.name!r} takes more than {MOST_STEPS:,} steps; "
            "count its measures in larger units, or use method='auto'"
        )
    t_low = [Fraction(*ratio) for ratio in records[:, :2].tolist()]
    t_high = [Fraction(*ratio) if ratio[1] else None for ratio in records[:, 2:4].tolist()]
    return Sweep(ray, records[:, 4:], t_low, t_high)


@kernel
def _sweep(y: _Position, neighborhood: _Neighborhood, t: Ratio, t_last: Ratio, stop: Ints) -> tuple[Ints, bool]:
    """One row for each record: ``t_low``, ``t_high`` and the program. False if the sweep was cut short."""
    records, count = np.empty((16, 4 + len(y.program)), np.int64), 0
    for _ in range(MOST_STEPS):
        if stop[0]:
            break
        direction, t_high = _steepest_direction(y, neighborhood, t)
        if direction >= 0:
            _move(y, neighborhood, direction)
            continue

        if count == len(records):
            records = grown(records, count, 2 * count)
        records[count, 0], records[count, 1] = _need(y, neighborhood.changes, -1)  # (5)
        records[count, 2], records[count, 3] = t_high  # (6)
        for j in range(len(y.program)):
            records[count, 4 + j] = y.program[j]
        count += 1
        if below(t_last, t_high):
            return records[:count], True
        t = t_high
    return records[:count], False


@step
def _steepest_direction(y: _Position, neighborhood: _Neighborhood, t: Ratio) -> tuple[int, Ratio]:
    """The first direction that ``t`` affords. At a local maximum, -1 and the least ``t`` that affords one."""
    (places, steps, changes), t_high = neighborhood, NEVER
    program, lower, upper, room = y.program, y.lower, y.upper, y.room
    _room_until(y, t_high)
    for s in range(len(places)):
        matters = True
        for k in range(places.shape[1]):
            count = program[places[s, k]] + steps[s, k]
            matters &= (lower[places[s, k]] <= count) & (count <= upper[places[s, k]])
        for v in range(len(room)):
            matters &= changes[s, v] <= room[v]
        if matters:
            need = _need(y, changes, s)
            if not below(t, need):
                return s, t_high
            if below(need, t_high):
                t_high = need
                _room_until(y, t_high)
    return -1, t_high


@step
def _room_until(y: _Position, t: Ratio) -> None:
    """A direction that adds more than ``room`` to a row needs more than ``t``. That test spares most exact ones."""
    for v in range(len(y.budgets)):
        share = abs(t[0] / t[1]) * (1 + 1e-9) if t[1] else np.inf
        y.room[v] = (int(min(share * y.budgets[v] + 1, _ALL_ROOM)) if y.budgets[v] else 0) - y.excess[v]


@step
def _need(y: _Position, changes: Ints, direction: int) -> Ratio:
    """The least admissible ``t`` that affords the program after a direction (-1: none) that keeps its other rows."""
    need = y.t_first
    for v in range(len(y.budgets)):
        excess = y.excess[v] + (changes[direction, v] if direction >= 0 else 0)
        if y.budgets[v] > 0 and below(need, (excess, y.budgets[v])):
            need = excess, y.budgets[v]
    return need


@step
def _move(y: _Position, neighborhood: _Neighborhood, s: int) -> None:
    for k in range(neighborhood.places.shape[1]):
        y.program[neighborhood.places[s, k]] += neighborhood.steps[s, k]
    for v in range(len(y.excess)):
        y.excess[v] += neighborhood.changes[s, v]


@kernel
def _changes(rows: Ints, places: Ints, steps: Ints) -> Ints:
    changes = np.zeros((len(places), len(rows)), np.int64)
    for s in range(len(places)):
        for v in range(len(rows)):
            for k in range(places.shape[1]):
                changes[s, v] += rows[v, places[s, k]] * steps[s, k]
    return changes


@step
def below(first: Ratio, second: Ratio) -> bool:
    """Whether one ratio is less than another. Only the second may be `NEVER`."""
    (a, b), (c, d) = first, second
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
