"""Finite bounds for the counts that no single row limits."""

from __future__ import annotations

import numpy as np

from ...decimals import UNLIMITED, Ints
from ...errors import DataError, SolverError
from ...problem import Floats
from ...runtime.clock import Clock, Stopped
from ...runtime.highs import Model, Status
from ...scaled import ScaledRegion

_LARGEST_FOR_HIGHS = 10**7  # a linear program bears more than a proof in integers does
_MOST_NODES = 100_000


def bound_counts(region: ScaledRegion, tie: Ints, lower: Ints, upper: Ints, clock: Clock) -> bool:
    """Make ``lower`` and ``upper`` finite without losing any answer. False if the region has no program."""
    _bound_purchases(region, tie, lower, upper)
    open_ended = np.flatnonzero(np.maximum(-lower, upper) >= UNLIMITED).tolist()
    if not open_ended:
        return True
    if max(np.abs(region.rows).max(initial=0), np.abs(region.region_value).max()) >= _LARGEST_FOR_HIGHS:
        raise _unbounded(region, open_ended, "and its numbers have too many digits to derive a safe limit")
    widest = region.capacity(region.cap).astype(float)
    widest[: len(region.cap)][region.cap >= UNLIMITED] = np.inf
    probe = _model(region, widest, lower, upper, clock)
    probe.make_integer(_MOST_NODES)
    if _run(probe, np.zeros(len(tie)), clock) == Status.kInfeasible:
        return False

    relaxation = _model(region, widest, lower, upper, clock)
    if _run(relaxation, region.region_value, clock) != Status.kOptimal:
        raise _unbounded(region, _open_ends(relaxation, lower, upper, clock), "so the region has no best program")

    # More transfer never hurts the region, so every answer is at least as good as the one at the floor.
    poorest = _model(region, region.capacity(region.floor).astype(float), lower, upper, clock)
    poorest.make_integer(_MOST_NODES)
    relaxation = _model(region, widest, lower, upper, clock)
    if _run(poorest, region.region_value, clock) == Status.kOptimal:
        program = np.rint(poorest.point).astype(np.int64)
        if (region.rows @ program <= region.capacity(region.floor)).all():
            relaxation.add_floor(region.region_value, float(region.region_value @ program) - 0.5)
    if unbounded := _open_ends(relaxation, lower, upper, clock):
        _bound_purchases(region, tie, lower, upper)
        if unbounded := [j for j in unbounded if max(-lower[j], upper[j]) >= UNLIMITED]:
            raise _unbounded(region, unbounded, "so its programs cannot be listed")
    return True


def _model(region: ScaledRegion, capacity: Floats, lower: Ints, upper: Ints, clock: Clock) -> Model:
    model = Model(clock)
    model.add_rows(-np.inf, capacity)
    low, high = np.where(lower > -UNLIMITED, lower, -np.inf), np.where(upper < UNLIMITED, upper, np.inf)
    model.add_columns(0, low, high, region.rows.T)
    return model


def _run(model: Model, values: Ints | Floats, clock: Clock) -> Status:
    status = model.maximize(values)
    if clock.expired:
        raise Stopped
    if status not in (Status.kOptimal, Status.kInfeasible, Status.kUnbounded, Status.kUnboundedOrInfeasible):
        raise SolverError(f"HiGHS ended with {status.name} while bounding a region's counts; give each a bound")
    return status


def _open_ends(relaxation: Model, lower: Ints, upper: Ints, clock: Clock) -> list[int]:
    """Close each open bound that the relaxation limits, and list the measures where it does not."""
    unbounded = []
    for sign, ends in ((1, upper), (-1, lower)):
        for j in np.flatnonzero(sign * ends >= UNLIMITED):
            if _run(relaxation, sign * (np.arange(len(ends)) == j), clock) == Status.kOptimal:
                farthest = sign * relaxation.point[j]
                ends[j] = sign * int(min(farthest + 1e-6 * abs(farthest) + 1, UNLIMITED // 2))
            else:
                unbounded.append(int(j))
    return unbounded


def _bound_purchases(region: ScaledRegion, tie: Ints, lower: Ints, upper: Ints) -> None:
    """An unwanted measure that only loosens rows is never taken beyond what the others can use."""
    unwanted = (region.region_value < 0) | ((region.region_value == 0) & (tie <= 0))
    for j in np.flatnonzero(unwanted & (upper >= UNLIMITED) & (lower > -UNLIMITED) & (region.rows <= 0).all(axis=0)):
        loosened = region.rows[:, j] < 0
        rows = region.rows[loosened].astype(float)
        ends = np.where(rows > 0, upper, lower)
        if not ((np.abs(ends) >= UNLIMITED) & (rows != 0)).any():
            excess = (rows * ends).sum(axis=1) - region.capacity(region.floor)[loosened]
            upper[j] = lower[j] + int(np.max(excess / -rows[:, j], initial=0)) + 1


def _unbounded(region: ScaledRegion, measures: list[int], consequence: str) -> DataError:
    names = ", ".join(repr(region.measures[j]) for j in measures[:3])
    return DataError(
        f"region {region.name!r} is unbounded: nothing limits the count of {names}, {consequence}; "
        "give it a bound (max_count), or a use of a limited resource"
    )
