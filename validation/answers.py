"""A region's answer to a transfer: its integer program by HiGHS, rechecked in exact integers."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bilevel_pyomo.decimals import UNLIMITED, Ints
from bilevel_pyomo.errors import DataError, OptionError, SolverError
from bilevel_pyomo.problem import Problem
from bilevel_pyomo.scaled import ScaledRegion, scale

from .highs import NEVER, Deadline, Model, OutOfTime

_LARGEST_OBJECTIVE = 10**6  # Up to this coefficient HiGHS tells one unit of an objective from none.
_Row = tuple[Ints, int]


def region_answer(
    problem: Problem, region: int, transfer: Sequence[float], tie_break: str = "optimistic"
) -> tuple[int, ...] | None:
    """The program that the region at this position picks, or ``None`` if it can afford none."""
    scaled = scale(problem)
    program = answer(scaled.regions[region], scaled.transfer_steps(transfer), tie_break)
    return None if program is None else tuple(program.tolist())


def answer(region: ScaledRegion, transfer: Ints, tie_break: str, deadline: Deadline = NEVER) -> Ints | None:
    """The highest-ranked program under a transfer in grid steps."""
    capacity = region.capacity(transfer).tolist()
    rows = [(row, limit) for row, limit in zip(region.rows, capacity, strict=True) if limit < UNLIMITED // 4]
    first, second = region.region_value, tie_sign(tie_break) * region.center_value
    weight = np.abs(second) @ np.abs(region.upper.astype(float) - region.lower) + 1
    if weight * (np.abs(first).max(initial=0) + 1) <= _LARGEST_OBJECTIVE:
        return _maximize(int(weight) * first + second, region, rows, deadline)
    best = _maximize(first, region, rows, deadline)
    if best is None:
        return None
    tied = _maximize(second, region, [*rows, (-first, -exact_product(first, best))], deadline)
    return tied if tied is not None and exact_product(second, tied) > exact_product(second, best) else best


def tie_sign(tie_break: str) -> int:
    """1 if a region's ties fall for the center, -1 if against it."""
    if tie_break not in ("optimistic", "pessimistic"):
        raise OptionError(f"tie_break is {tie_break!r}; choose 'optimistic' or 'pessimistic'")
    return 1 if tie_break == "optimistic" else -1


def rank(region: ScaledRegion, program: Ints, tie_break: str) -> tuple[int, int]:
    """The key by which the region orders its programs."""
    center_value = exact_product(region.center_value, program)
    return exact_product(region.region_value, program), tie_sign(tie_break) * center_value


def exact_product(coefficients: Ints, program: Ints) -> int:
    """A dot product in Python integers, which cannot overflow."""
    return sum(a * count for a, count in zip(coefficients.tolist(), program.tolist(), strict=True))


def _maximize(objective: Ints, region: ScaledRegion, rows: list[_Row], deadline: Deadline) -> Ints | None:
    """A best program within the rows. Under a long objective HiGHS only proposes, until nothing better fits."""
    if (region.lower > region.upper).any() or any(limit < 0 and not row.any() for row, limit in rows):
        return None
    shrink = max(1.0, np.abs(objective).max(initial=0) / _LARGEST_OBJECTIVE)
    model = Model(objective / shrink, region.lower, region.upper)
    for row, limit in rows:
        model.add_exact_row(row, limit)
    best = None
    while True:
        run = model.run(deadline)
        if run.outcome == "time limit":
            raise OutOfTime
        if run.outcome.startswith("unbounded") and best is None and objective.any():
            if _maximize(0 * objective, region, rows, deadline) is None:
                return None
            raise DataError(f"region {region.name!r} has no best program; give its measures a max_count")
        if run.point is None:
            return best
        best = np.clip(np.rint(run.point[: len(objective)]).astype(np.int64), region.lower, region.upper)
        if any(exact_product(row, best) > limit for row, limit in rows):
            raise SolverError(f"region {region.name!r}: HiGHS's program breaks a row; use smaller counts")
        value = exact_product(objective, best)
        if not objective.any() or (shrink == 1 and run.bound < value + 0.9):
            return best
        rows = [*rows, (-objective, -value - 1)]
        model.add_exact_row(*rows[-1])
