"""A transfer problem in integers: the data that the solver and its validation share."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np
from numpy.typing import NDArray

from .center_rows import ScaledRow, scale_rows
from .decimals import AMOUNT_DIGITS, MOST_STEPS, UNLIMITED, WHOLE_NUMBERS, Grid, Ints, find_grid, value_grid_for
from .errors import LimitError
from .problem import Floats, Problem, Region, transfer_multiples
from .rules import linear_regions, switched

_FINEST_UNIT = 10**10


@dataclass(frozen=True, eq=False)
class ScaledRegion:
    """The region maximizes ``region_value . y`` with ``rows @ y <= rhs + (transfer, 0)`` and ``y`` in bounds.

    The first rows are the resources; the private rows follow, each written as ``<=``. A missing bound is
    ``UNLIMITED`` in size. A transfer is a multiple of ``step`` between ``floor`` and ``cap``, and ``cap`` is
    already lowered to what the budgets leave after the other regions' floors. After the region's own measures
    comes a switch (see `rules`) for each of those in ``switched``.
    """

    name: str
    measures: tuple[str, ...]
    rows: Ints
    rhs: Ints
    region_value: Ints
    center_value: Ints
    lower: Ints
    upper: Ints
    floor: Ints
    cap: Ints
    step: Ints
    cost: Floats
    weights: Floats
    value_grid: Grid
    switched: tuple[int, ...] = ()

    def with_switches(self, counts: Sequence[int]) -> Ints:
        """The program with these counts of the region's own measures."""
        return np.array([*counts, *(counts[j] > 0 for j in self.switched)], dtype=np.int64)

    def least_transfer(self, programs: Ints) -> Ints:
        """The smallest admissible transfer that affords a program, or each of several; it may pass the cap."""
        resources = len(self.floor)
        need = programs @ self.rows[:resources].T - self.rhs[:resources]
        return np.maximum(-(-need // self.step) * self.step, self.floor)

    def capacity(self, transfer: Ints) -> Ints:
        """The right-hand side of all rows under a transfer."""
        capacity = self.rhs.copy()
        capacity[: len(transfer)] += transfer
        return capacity

    def spending(self, transfers: Ints) -> Ints:
        """What a transfer, or each of several, takes from each of the center's budgets."""
        return np.floor(transfers @ self.weights.T).astype(np.int64)

    def welfare(self, programs: Ints, transfers: Ints) -> Ints:
        """The center's value of programs, less the cost of their transfers."""
        return programs @ self.center_value - np.rint(transfers @ self.cost).astype(np.int64)


@dataclass(frozen=True, eq=False)
class ScaledProblem:
    """The center maximizes the sum of ``welfare`` with the sum of ``spending`` within ``budgets``.

    ``budgets`` holds the resources' budgets (perhaps ``UNLIMITED``), then the shared ones. The regions'
    ``weights`` and ``cost`` are whole numbers unless the data had to be rounded.
    """

    source: Problem
    regions: tuple[ScaledRegion, ...]
    budgets: Ints
    grids: tuple[Grid, ...]
    value_grid: Grid
    center_rows: tuple[ScaledRow, ...] = ()

    def objective(self, welfare: int | Fraction) -> float:
        """A total welfare in the user's units."""
        return self.value_grid.amount(welfare) + self.source.constant

    def transfer_steps(self, transfer: Sequence[float]) -> Ints:
        """A transfer in the user's units as the grid steps that it covers, which affords the same programs."""
        return np.array([grid.down(x) for grid, x in zip(self.grids, transfer, strict=True)], dtype=np.int64)

    def steps_within(self, table: Floats) -> Ints:
        """Upper limits in the user's units, by region and resource, in grid steps."""
        columns = [grid.limit(amounts) for grid, amounts in zip(self.grids, table.T, strict=True)]
        return np.array(columns, np.int64).T.reshape(table.shape)


def scale(problem: Problem) -> ScaledProblem:
    """Put each resource, each private row and each objective on its own integer grid."""
    regions = linear_regions(problem)
    uses = np.concatenate([region.uses for region in regions], axis=1)
    own, floor, cap, cost = (
        np.array([getattr(region, field) for region in regions]) for field in ("own", "floor", "cap", "transfer_cost")
    )
    step = transfer_multiples(problem)
    floor = np.where(step > 0, WHOLE_NUMBERS.up(floor / np.where(step > 0, step, 1)) * step, floor)
    # A cap that can never bind must not coarsen the grid.
    cap = np.where(cap > problem.budget - np.minimum(floor, 0).sum(axis=0), np.inf, cap)
    grids = tuple(
        find_grid(np.concatenate([uses[k], own[:, k], floor[:, k], cap[:, k], step[:, k], [amount]]), AMOUNT_DIGITS)
        for k, amount in enumerate(problem.budget)
    )

    def on_grids(table: Floats, rounding: str) -> Ints:
        columns = [getattr(grid, rounding)(table[..., k]) for k, grid in enumerate(grids)]
        return np.array(columns, dtype=np.int64).T.reshape(table.shape).copy()

    steps = np.where(step > 0, on_grids(step, "nearest"), 1)
    for _, k in np.argwhere(on_grids(step, "down") != on_grids(step, "up"))[:1]:
        raise LimitError(
            f"the step of {problem.resources[k]!r} has too many digits beside its other amounts; round it, or them"
        )
    floors, owns = on_grids(floor, "down"), on_grids(own, "up")
    weights, budgets = _budget_rows(problem, grids, on_grids(problem.budget, "up"))
    caps = _reachable_caps(floors, on_grids(cap, "up"), steps, weights, budgets)

    center = np.concatenate([region.center_value for region in regions])
    step_costs = cost * [grid.amount(1) for grid in grids]
    value_grid = value_grid_for(np.concatenate([center, step_costs.ravel()]), lambda: _largest_welfare(problem))
    costs = _weights_on(value_grid, step_costs)

    ends = np.cumsum([0] + [len(region.measures) for region in regions])
    all_uses, centers = on_grids(uses.T, "down").T, value_grid.nearest(center)
    lowers = WHOLE_NUMBERS.up(np.concatenate([region.min_count for region in regions]))
    uppers = WHOLE_NUMBERS.down(np.concatenate([region.max_count for region in regions]))
    values, value_grids = _region_values(problem, regions, ends)
    scaled = []
    for i, region in enumerate(regions):
        part = slice(ends[i], ends[i + 1])
        for k in (k for k, grid in enumerate(grids) if not grid.exact):
            _keep_ratios(region.uses[k], grids[k], all_uses[k, part])
        rows, rhs = _with_private_rows(region, all_uses[:, part], owns[i])
        by_measure = values[part], centers[part], lowers[part], uppers[part]
        by_resource = floors[i], caps[i], steps[i], costs[i], weights[i]
        rest = value_grids[i], switched(problem.regions[i])
        scaled.append(ScaledRegion(region.name, region.measures, rows, rhs, *by_measure, *by_resource, *rest))
    center_rows = scale_rows(problem.center_rows, {region.name: len(region.measures) for region in regions}, grids)
    return ScaledProblem(problem, tuple(scaled), budgets, grids, value_grid, center_rows)


def off_step(amounts: Floats, steps: Floats) -> NDArray[np.bool_]:
    """Which amounts are no whole multiples of their steps. A step of 0 allows any."""
    multiples = amounts / np.where(steps > 0, steps, np.inf)
    return WHOLE_NUMBERS.down(multiples) != WHOLE_NUMBERS.up(multiples)


def _region_values(problem: Problem, regions: Sequence[Region], ends: Ints) -> tuple[Ints, list[Grid]]:
    """All regions' own values, end to end, each region's on its own grid."""
    values = np.concatenate([region.region_value for region in regions])
    all_whole = bool((values == np.rint(values)).all())
    steps = values.astype(np.int64)
    grids = []
    for i, region in enumerate(regions):
        part = slice(ends[i], ends[i + 1])
        if all_whole and np.gcd.reduce(steps[part]) == 1:
            grids.append(WHOLE_NUMBERS)
        else:
            grids.append(
                value_grid_for(region.region_value, partial(_largest_sum, problem, region, region.region_value))
            )
            steps[part] = grids[-1].nearest(region.region_value)
    return steps, grids


def _keep_ratios(uses: Floats, grid: Grid, steps: Ints) -> None:
    """Where a region's uses are multiples of one number, round only that number, so that their ties survive."""
    own_grid = find_grid(uses)
    unit = int(grid.down(own_grid.amount(1)))
    if own_grid.exact and unit >= _FINEST_UNIT:
        steps[:] = own_grid.nearest(uses) * unit


def _widest_transfer(problem: Problem, region: Region) -> Floats:
    return np.minimum(region.cap, problem.budget)


def _largest_sum(problem: Problem, region: Region, values: Floats) -> float:
    """Roughly how large ``values . program`` can get."""
    capacity = (_widest_transfer(problem, region) + region.own)[:, None]
    affordable = np.divide(capacity, region.uses, out=np.full(region.uses.shape, np.inf), where=region.uses > 0)
    counts = np.minimum(region.max_count, affordable.min(axis=0, initial=np.inf))
    return float(np.abs(values) @ np.maximum(1, np.where(np.isfinite(counts), counts, 1e3)))


def _largest_welfare(problem: Problem) -> float:
    total = 0.0
    for region in problem.regions:
        transfer = np.abs(region.floor) + np.nan_to_num(_widest_transfer(problem, region), posinf=0)
        total += _largest_sum(problem, region, region.center_value) + float(region.transfer_cost @ transfer)
    return total


def _with_private_rows(region: Region, uses: Ints, own: Ints) -> tuple[Ints, Ints]:
    if not region.private_rows:
        return np.ascontiguousarray(uses), own
    rows, rhs = list(uses), list(own)
    for row in region.private_rows:
        for sign, limit in ((1, row.upper), (-1, -row.lower)):
            if limit < np.inf:
                coefficients = sign * np.array(row.coefficients)
                grid = find_grid(coefficients)
                rows.append(grid.down(coefficients))
                steps = grid.limit(limit)
                rhs.append(np.clip(steps, -UNLIMITED // 2, UNLIMITED // 2))
    return np.array(rows, dtype=np.int64).reshape(len(rows), uses.shape[1]), np.array(rhs, dtype=np.int64)


def _weights_on(grid: Grid, weights: Floats) -> Floats:
    # A weight multiplies a large number of steps, so an inexact one stays a float and the product is rounded.
    return grid.nearest(weights).astype(np.float64) if grid.exact else weights * float(grid.scale)


def _budget_rows(problem: Problem, grids: Sequence[Grid], amounts: Ints) -> tuple[Floats, Ints]:
    """Weights by region, budget and resource, and the budgets' sizes."""
    identity = np.eye(len(grids))
    weights = [np.broadcast_to(row, (len(problem.regions), len(grids))) for row in identity]
    budgets = list(amounts)
    for shared in problem.shared_budgets:
        step_weights = np.array(shared.weights) * [grid.amount(1) for grid in grids]
        grid = find_grid(step_weights)
        if not grid.exact or abs(shared.amount) * grid.scale > MOST_STEPS:
            size = max(abs(shared.amount), float(step_weights.max()))
            grid = Grid(Fraction(10) ** (12 - math.floor(math.log10(size))), exact=False)
        weights.append(_weights_on(grid, step_weights))
        budgets.append(grid.limit(shared.amount))
    table = np.array(weights).reshape(len(budgets), len(problem.regions), len(grids))
    return np.ascontiguousarray(table.transpose(1, 0, 2)), np.array(budgets, dtype=np.int64)


def _reachable_caps(floors: Ints, caps: Ints, steps: Ints, weights: Floats, budgets: Ints) -> Ints:
    for row in np.flatnonzero(budgets < UNLIMITED):
        weight = weights[:, row]
        spare = float(budgets[row]) - np.floor((weight * floors).sum(axis=1)).sum()
        # Rounded weights hide up to one step of spending.
        spare += 0 if (weight == np.rint(weight)).all() else 2
        room = np.floor_divide(spare, weight, out=np.full(weight.shape, np.inf), where=weight > 0)
        reach = np.clip(floors + room, -UNLIMITED, UNLIMITED).astype(np.int64)
        caps = np.minimum(caps, reach)
    return np.where(caps < UNLIMITED, caps // steps * steps, UNLIMITED)
