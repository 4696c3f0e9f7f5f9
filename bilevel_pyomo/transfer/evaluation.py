"""What the regions do with a split that is given."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..decimals import NOISE, Ints
from ..errors import DataError
from ..problem import Floats
from ..runtime.clock import Clock
from ..runtime.workers import Workers
from ..scaled import ScaledProblem, ScaledRegion, off_step
from ..solution import Solution
from .incumbent import Incumbent, region_result
from .regions.answer import answer
from .regions.knapsack import to_knapsack

_NOISE = 1e-12  # relative; an equal split in floats may add up to a hair more than the budget


def evaluate_split(transfers: ArrayLike, incumbent: Incumbent) -> Solution:
    scaled, options, clock = incumbent.scaled, incumbent.options, incumbent.clock
    split = _admissible(scaled, transfers)
    steps = scaled.steps_within(split)
    regions = [replace(region, floor=x.copy(), cap=x.copy()) for region, x in zip(scaled.regions, steps, strict=True)]
    with clock.phase("answers"):
        workers = Workers(options.workers, options.executor, clock)
        answers = workers.map_all(partial(_answers, options.tie_break), regions)
    for region, programs in zip(regions, answers, strict=True):
        if not programs:
            return _not_feasible(incumbent, f"region {region.name!r} has no program under its transfer")
    chosen, stopped_by = [programs[0] for programs in answers], None
    if scaled.center_rows:
        from .policy.given_split import Missed, meeting_rows

        found = meeting_rows(replace(scaled, regions=tuple(regions)), split, chosen, options, clock)
        if isinstance(found, Missed):
            return _not_feasible(incumbent, found.reason)
        chosen, stopped_by = found
    welfare = sum(
        int(region.welfare(program, region.floor)) - _cost_between_steps(scaled, region, amounts)
        for region, program, amounts in zip(regions, chosen, split.tolist(), strict=True)
    )
    return replace(
        incumbent.solution(),
        status="feasible",
        objective=scaled.objective(welfare),
        regions=tuple(region_result(scaled, i, tuple(row), chosen[i]) for i, row in enumerate(split.tolist())),
        stopped_by=stopped_by,
        message="The regions' true answers to the given split.",
    )


def _not_feasible(incumbent: Incumbent, reason: str) -> Solution:
    incumbent.infeasible = reason
    return replace(incumbent.solution(), message=f"This split is not feasible: {reason}.")


def _cost_between_steps(scaled: ScaledProblem, region: ScaledRegion, amounts: list[float]) -> Fraction | int:
    """The charge for what a transfer holds beyond its last whole step."""
    return sum(
        Fraction(cost) * (Fraction(repr(amount)) * grid.scale - steps)
        for grid, cost, amount, steps in zip(
            scaled.grids, region.cost.tolist(), amounts, region.floor.tolist(), strict=True
        )
        if cost and grid.up(amount) > steps
    )


def _answers(tie_break: str, region: ScaledRegion, clock: Clock) -> list[Ints]:
    """The answer of a region whose floor and cap are its transfer; empty if it has none."""
    knapsack = to_knapsack(region, tie_break, clock)
    if knapsack is None or (program := answer(region, knapsack, region.floor, clock)) is None:
        return []
    return [program + knapsack.origin]


def _admissible(scaled: ScaledProblem, transfers: ArrayLike) -> Floats:
    """The split, if it keeps all limits. Float noise may pass one, but never by enough to afford a further step."""
    problem = scaled.source
    half_steps = np.array([grid.amount(1) / 2 if grid.exact else np.inf for grid in scaled.grids])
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
        noise = np.maximum(NOISE * np.abs(amounts), np.minimum(_NOISE * np.abs(amounts), half_steps))
        for wrong, fault, limits in (
            (amounts + noise < region.floor, "below its floor of {:.15g}; raise it", region.floor),
            (amounts - noise > region.cap, "above its cap of {:.15g}; lower it", region.cap),
            (region.integer_transfer & (amounts != np.rint(amounts)), "not whole; round it", amounts),
            (off_step(amounts, problem.step), "no multiple of the step of {:.15g}; round it", problem.step),
        ):
            for k in np.flatnonzero(wrong):
                raise DataError(
                    f"region {region.name!r} gets {amounts[k]:.15g} of {problem.resources[k]!r}, "
                    f"which is {fault.format(limits[k])}"
                )
    split = np.clip(split, [region.floor for region in problem.regions], [region.cap for region in problem.regions])
    totals = list(zip(problem.resources, map(math.fsum, split.T), problem.budget, strict=True))
    for number, shared in enumerate(problem.shared_budgets, start=1):
        name = shared.name or f"shared budget {number}"
        totals.append((name, math.fsum((split * shared.weights).ravel()), shared.amount))
    overdrawn = np.zeros(len(totals), bool)
    if all(grid.exact for grid in scaled.grids):
        steps = scaled.steps_within(split)
        overdrawn = sum(map(ScaledRegion.spending, scaled.regions, steps)) > scaled.budgets
    for (name, total, amount), by_a_step in zip(totals, overdrawn, strict=True):
        if total - _NOISE * abs(total) > amount or by_a_step:
            raise DataError(f"the split hands out {total:.15g} of {name!r}, but the budget is {amount:.15g}; lower it")
    return split
