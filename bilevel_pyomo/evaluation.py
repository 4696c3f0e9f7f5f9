"""What the regions do with a split that is given."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .clock import Clock, Stopped
from .decimals import Ints
from .errors import DataError
from .outcome import Outcome, region_result
from .problem import Floats, Problem
from .regions.answer import answer
from .regions.knapsack import to_knapsack
from .scaled import ScaledRegion, scale
from .solution import Solution
from .workers import Workers

_NOISE = 1e-12  # relative; an equal split in floats may add up to a hair more than the budget


def evaluate_split(transfers: ArrayLike, outcome: Outcome) -> Solution:
    problem, options, clock = outcome.problem, outcome.options, outcome.clock
    split = _admissible(problem, transfers)
    scaled = scale(problem)
    regions = []
    for region, amounts in zip(scaled.regions, split, strict=True):
        steps = [grid.limit(x) for grid, x in zip(scaled.grids, amounts, strict=True)]
        regions.append(replace(region, floor=np.array(steps, np.int64), cap=np.array(steps, np.int64)))
    try:
        with clock.phase("answers"):
            answers = Workers(options.workers, options.executor, clock).map_all(
                partial(_answers, options.tie_break), regions
            )
    except Stopped:
        return outcome.solution()
    for region, programs in zip(regions, answers, strict=True):
        if not programs:
            outcome.infeasible = f"region {region.name!r} has no program under its transfer"
            return replace(outcome.solution(), message=f"This split is not feasible: {outcome.infeasible}.")
    welfare = sum(int(region.center_value @ programs[0]) for region, programs in zip(regions, answers, strict=True))
    cost = float((split * [region.transfer_cost for region in problem.regions]).sum())
    return replace(
        outcome.solution(),
        status="feasible",
        objective=scaled.objective(welfare) - cost,
        regions=tuple(region_result(scaled, i, tuple(row), answers[i][0]) for i, row in enumerate(split.tolist())),
        stopped_by=None,
        message="The regions' true answers to the given split.",
    )


def _answers(tie_break: str, region: ScaledRegion, clock: Clock) -> list[Ints]:
    """The answer of a region whose floor and cap are its transfer; empty if it has none."""
    knapsack = to_knapsack(region, tie_break, clock)
    if knapsack is None or (program := answer(region, knapsack, region.floor, clock)) is None:
        return []
    return [program + knapsack.origin]


def _admissible(problem: Problem, transfers: ArrayLike) -> Floats:
    shape = len(problem.regions), len(problem.resources)
    try:
        split = np.array(transfers, dtype=np.float64)
    except (TypeError, ValueError):
        split = np.zeros(0)
    if shape[1] == 1 and split.shape == shape[:1]:
        split = split[:, None]
    if split.shape != shape or not np.isfinite(split).all():
        raise DataError(f"give the split as {shape[0]} rows (regions) of {shape[1]} finite numbers (resources)")
    for region, amounts in zip(problem.regions, split, strict=True):
        noise = _NOISE * np.abs(amounts)
        for wrong, fault, limits in (
            (amounts + noise < region.floor, "below its floor of {:.15g}; raise it", region.floor),
            (amounts - noise > region.cap, "above its cap of {:.15g}; lower it", region.cap),
            (region.integer_transfer & (amounts != np.rint(amounts)), "not whole; round it", amounts),
        ):
            for k in np.flatnonzero(wrong):
                raise DataError(
                    f"region {region.name!r} gets {amounts[k]:.15g} of {problem.resources[k]!r}, "
                    f"which is {fault.format(limits[k])}"
                )
    totals = list(zip(problem.resources, split.sum(axis=0), problem.budget, strict=True))
    for number, shared in enumerate(problem.shared_budgets, start=1):
        totals.append((shared.name or f"shared budget {number}", (split * shared.weights).sum(), shared.amount))
    for name, total, amount in totals:
        if total - _NOISE * abs(total) > amount:
            raise DataError(f"the split hands out {total:.15g} of {name!r}, but the budget is {amount:.15g}; lower it")
    return split
