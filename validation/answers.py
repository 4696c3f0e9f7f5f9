"""A region's answer to a transfer: its integer program by HiGHS, rechecked in exact integers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from bilevel_pyomo.decimals import UNLIMITED, Ints
from bilevel_pyomo.errors import DataError, OptionError
from bilevel_pyomo.problem import Problem
from bilevel_pyomo.scaled import ScaledRegion, scale

from .highs import NEVER, Deadline, Model, OutOfTime

_LARGEST_BLEND = 10**9  # Up to here HiGHS tells one unit of an objective from none.


class _Unbounded(Exception):
    pass


def region_answer(
    problem: Problem, region: int, transfer: Sequence[float], tie_break: str = "optimistic"
) -> tuple[int, ...] | None:
    """The program that the region at this position picks, or ``None`` if it can afford none."""
    scaled = scale(problem)
    program = answer(scaled.regions[region], scaled.transfer_steps(transfer), tie_break)
    return None if program is None else tuple(program.tolist())


def answer(region: ScaledRegion, transfer: Ints, tie_break: str, deadline: Deadline = NEVER) -> Ints | None:
    """The highest-ranked program under a transfer in grid steps."""
    rows, capacity, box = region.rows, region.capacity(transfer), (region.lower, region.upper)
    first, second = region.region_value, tie_sign(tie_break) * region.center_value
    spans = region.upper.astype(float) - region.lower
    weight = np.abs(second) @ spans + 1
    try:
        if weight * (np.abs(first) @ spans + 1) <= _LARGEST_BLEND:
            return _maximize(int(weight) * first + second, rows, capacity, box, deadline)
        best = _maximize(first, rows, capacity, box, deadline)
        if best is None:
            return None
        rows, capacity = np.vstack([rows, -first]), np.append(capacity, -exact_product(first, best))
        tied = _maximize(second, rows, capacity, box, deadline)
    except _Unbounded:
        raise DataError(f"region {region.name!r} has no best program; give its measures a max_count") from None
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


def overfull_rows(rows: Ints, capacity: Ints, program: Ints) -> list[int]:
    return [k for k, row in enumerate(rows) if exact_product(row, program) > int(capacity[k])]


def _maximize(objective: Ints, rows: Ints, capacity: Ints, box: tuple[Ints, Ints], deadline: Deadline) -> Ints | None:
    """Where HiGHS's point holds only within its tolerances, go on in the boxes around that point."""
    best, boxes = None, [box]
    while boxes:
        lower, upper = boxes.pop()
        if (lower > upper).any():
            continue
        if (lower == upper).all():
            point, bound = lower, -np.inf
        elif proposal := _propose(objective, rows, capacity, (lower, upper), deadline):
            point, bound = proposal
        else:
            continue
        overfull = overfull_rows(rows, capacity, point)
        if not overfull and (best is None or exact_product(objective, point) > exact_product(objective, best)):
            best = point
        if best is None or bound >= exact_product(objective, best) + 0.9:
            culprits = rows[overfull[0]] if overfull else objective
            boxes.extend(_split(lower, upper, point, np.where(lower < upper, np.abs(culprits), -1)))
    return best


def _propose(
    objective: Ints, rows: Ints, capacity: Ints, box: tuple[Ints, Ints], deadline: Deadline
) -> tuple[Ints, float] | None:
    model = Model(objective, *box)
    for row, limit in zip(rows, capacity, strict=True):
        model.add_row(row, limit + 0.25)  # Admits no further integer point, and keeps a tight one clear of noise.
    run = model.run(deadline)
    if run.outcome == "time limit":
        raise OutOfTime
    if run.outcome.startswith("unbounded"):
        if objective.any() and _propose(0 * objective, rows, capacity, box, deadline):
            raise _Unbounded
        return None
    if run.point is None:
        return None
    return np.clip(np.rint(run.point).astype(np.int64), *box), run.bound


def _split(lower: Ints, upper: Ints, point: Ints, sizes: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Below, at and above the point, in the free count of the largest size."""
    if not (lower < upper).any():
        return
    j = sizes.argmax()
    for low, high in ((-UNLIMITED, point[j] - 1), (point[j] + 1, UNLIMITED), (point[j], point[j])):
        part = lower.copy(), upper.copy()
        part[0][j], part[1][j] = max(low, lower[j]), min(high, upper[j])
        yield part
