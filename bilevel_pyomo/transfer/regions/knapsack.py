"""A region in the form that the compiled loops work on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...decimals import LARGEST_SUM, UNLIMITED, Ints
from ...errors import LimitError
from ...problem import Floats
from ...runtime.clock import Clock
from ...runtime.compiled import kernel, step
from ...scaled import ScaledRegion


class Knapsack(NamedTuple):
    """Counts ``0 <= y <= span``, measured from ``origin``, ranked by ``(value . y, tie . y)``.

    The capacity of each row lies between ``low`` (at the floor) and ``high`` (at the cap), on multiples of
    ``step`` above ``low``. ``rank`` blends both keys into floats of the same order, for bounds only, and
    ``least_gain`` is the smallest rise in it. ``room`` is the user's own bound, which ``span`` may tighten.
    """

    uses: Ints  # measures by rows
    span: Ints
    room: Ints
    origin: Ints
    value: Ints
    tie: Ints
    rank: Floats
    least_gain: float
    low: Ints
    high: Ints
    step: Ints


class _Data(NamedTuple):
    rows: Ints
    rhs: Ints
    floor: Ints
    cap: Ints
    step: Ints
    value: Ints
    tie: Ints


def to_knapsack(region: ScaledRegion, tie_break: str, clock: Clock) -> Knapsack | None:
    """Find finite bounds on all counts. ``None`` means that no admissible transfer lets the region act."""
    tie = region.center_value if tie_break == "optimistic" else -region.center_value
    data = _Data(region.rows, region.rhs, region.floor, region.cap, region.step, region.region_value, tie)
    lower, upper = region.lower.copy(), region.upper.copy()
    size = _tighten(data, lower, upper)
    if size == np.inf:
        from .bounds import bound_counts

        if not bound_counts(region, tie, lower, upper, clock):
            return None
        size = _tighten(data, lower, upper)
    if size < 0:
        return None
    if size > LARGEST_SUM:
        raise LimitError(
            f"region {region.name!r}: its amounts or values times its counts pass 1e18 steps; "
            "round the numbers to fewer digits, or give smaller bounds on the counts"
        )
    return Knapsack(*_shift(data, lower, upper, region.upper))


def usual_worths(knapsack: Knapsack) -> Floats:
    """What a unit of each row would be worth to the region if all rows mattered alike."""
    totals = np.abs(knapsack.uses).sum(axis=0, dtype=float) + 1
    return np.abs(knapsack.rank).sum() / (len(totals) * totals)


def pieces(span: Ints) -> tuple[Ints, Ints]:
    """Yes/no pieces of 1, 2, 4, ... units and a rest, which add up to any count: each one's measure and size."""
    parts = []
    for j, left in enumerate(span.tolist()):
        units = 1
        while left:
            parts.append((j, min(units, left)))
            left, units = left - parts[-1][1], 2 * units
    measures, sizes = np.array(parts or [(0, 0)], np.int64).T
    return measures, sizes


@kernel
def _tighten(data: _Data, lower: Ints, upper: Ints) -> float:
    """Tighten the bounds in place. Returns the largest sum that can arise, or -1 if there is no program."""
    rows, rhs, floor, cap, _, value, tie = data
    count = len(value)
    for r in range(len(cap)):
        if cap[r] < floor[r]:
            return -1.0
    for j in range(count):
        useless = value[j] < 0 or (value[j] == 0 and tie[j] <= 0)
        for r in range(len(rhs)):
            useless = useless and rows[r, j] >= 0
        if useless and lower[j] > -UNLIMITED:
            upper[j] = min(upper[j], lower[j])
    for _ in range(4):
        for r in range(len(rhs)):
            extra = cap[r] if r < len(cap) else 0
            if extra < UNLIMITED:
                _tighten_by_row(rows[r], float(rhs[r] + extra), lower, upper)
    size = 0.0
    for j in range(count):
        if lower[j] > upper[j]:
            return -1.0
        heaviest = max(1, abs(value[j]), abs(tie[j]))
        for r in range(len(rhs)):
            heaviest = max(heaviest, abs(rows[r, j]))
        farthest = max(-lower[j], upper[j])
        size += np.inf if farthest >= UNLIMITED else float(heaviest) * max(1, farthest)
    return size


@step
def _tighten_by_row(row: Ints, capacity: float, lower: Ints, upper: Ints) -> None:
    least, size, open_ends = 0.0, abs(capacity), 0
    for j in range(len(row)):
        end = lower[j] if row[j] > 0 else upper[j]
        if row[j] != 0 and abs(end) >= UNLIMITED:
            open_ends += 1
        else:
            least += float(row[j]) * end
            size += abs(float(row[j]) * end)
    for j in range(len(row)):
        end = lower[j] if row[j] > 0 else upper[j]
        is_open = abs(end) >= UNLIMITED
        if row[j] == 0 or open_ends > is_open:
            continue
        # The margin makes rounding errors loosen the bound.
        spare = capacity - least + (0.0 if is_open else float(row[j]) * end) + 1e-13 * size
        reach = int(max(-LARGEST_SUM * 2, min(np.floor(spare / abs(row[j])), LARGEST_SUM * 2)))
        if row[j] > 0:
            upper[j] = min(upper[j], reach)
        else:
            lower[j] = max(lower[j], -reach)


@kernel
def _shift(data: _Data, lower: Ints, upper: Ints, given_upper: Ints) -> tuple:
    rows, rhs, floor, cap, step, value, tie = data
    height, count = rows.shape
    uses = np.empty((count, height), np.int64)
    span, room, rank = np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count)
    tie_range = 1.0
    for j in range(count):
        span[j], room[j] = upper[j] - lower[j], given_upper[j] - lower[j]
        tie_range += float(abs(tie[j])) * span[j]
    for j in range(count):
        rank[j] = value[j] + tie[j] / tie_range
    low, high, steps = np.empty(height, np.int64), np.empty(height, np.int64), np.empty(height, np.int64)
    for r in range(height):
        spare, most = rhs[r], 0
        for j in range(count):
            uses[j, r] = rows[r, j]
            spare -= rows[r, j] * lower[j]
            most += max(0, rows[r, j]) * span[j]
        if r < len(cap):
            low[r], steps[r] = spare + floor[r], step[r]
            high[r] = min(spare + cap[r], _round_up(most, low[r], step[r]))
        else:
            low[r] = high[r] = min(spare, most)
            steps[r] = 1
    return uses, span, room, lower, value, tie, rank, 1 / tie_range, low, high, steps


@step
def _round_up(use: int, low: int, step: int) -> int:
    return low if use <= low else low + (use - low + step - 1) // step * step


@step
def least_capacity(knapsack: Knapsack, row: int, use: int) -> int:
    """The capacity of a row under the least transfer that affords this use of it."""
    return _round_up(use, knapsack.low[row], knapsack.step[row])


@step
def afford(knapsack: Knapsack, program: Ints, capacity: Ints) -> None:
    """Write the capacities under the least transfer that affords a program."""
    for r in range(len(capacity)):
        use = 0
        for j in range(len(program)):
            use += knapsack.uses[j, r] * program[j]
        capacity[r] = least_capacity(knapsack, r, use)


@kernel
def total_use(uses: Ints, program: Ints) -> Ints:
    total = np.zeros(uses.shape[1], np.int64)
    for j in range(len(program)):
        for r in range(len(total)):
            total[r] += uses[j, r] * program[j]
    return total
