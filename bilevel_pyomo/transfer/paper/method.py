"""The published method from end to end, then the regions' true answers to the transfers that it proposes."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from functools import partial

from ...decimals import Ints
from ...errors import SolverError
from ...options import Options
from ...problem import Problem
from ...runtime.clock import Clock
from ...runtime.workers import Workers
from ...scaled import ScaledProblem, scale
from ...solution import Record, RegionResult, Solution
from ..incumbent import Incumbent, affording, region_result
from ..regions.answer import answer
from ..regions.knapsack import Knapsack, to_knapsack
from ..rounding import require_precision, require_stable
from .bound import relaxation_bound
from .ray import Ray, does_not_apply, first_program, rays
from .selection import select_records
from .sweep import Sweep, sweep


def solve_as_published(incumbent: Incumbent) -> Solution:
    scaled, options, clock = incumbent.scaled, incumbent.options, incumbent.clock
    workers = Workers(options.workers, options.executor, clock)
    with clock.phase("sweep"):
        step = partial(_sweep_region, options.tie_break, options.radius, options.metric)
        sweeps, knapsacks = zip(*workers.map_all(step, rays(scaled)), strict=True)
    require_precision(scaled, knapsacks)
    incumbent.report("sweep")
    with clock.phase("bound"):
        incumbent.lower_bound_to(relaxation_bound(scaled, knapsacks))
    with clock.phase("selection"):
        choice = select_records(sweeps, options.seed, clock)
    incumbent.report("selection")

    stretches = [one.ray for one in sweeps]
    shares = [one.t_low[k] for one, k in zip(sweeps, choice, strict=True)]
    programs = [one.programs[k] for one, k in zip(sweeps, choice, strict=True)]
    claimed, delivered = sum(map(Ray.welfare, stretches, programs, shares)), None
    if options.verify:
        with clock.phase("verification"):
            programs = workers.map_all(_true_answer, list(zip(stretches, knapsacks, shares, strict=True)))
            for i, ray in enumerate(stretches):
                require_stable(scaled, i, knapsacks[i], ray.transfer(shares[i]), programs[i], clock)
        delivered = sum(map(Ray.welfare, stretches, programs, shares))

    if delivered is None:
        status, ending = "unverified", "its local maxima may not be what the regions would do"
    elif incumbent.bound is not None and delivered >= incumbent.bound:
        status, ending = "optimal", "the regions' true answers reach the upper bound"
    else:
        status, ending = "feasible", "the programs are the regions' true answers to its transfers"
    return replace(
        incumbent.solution(),
        status=status,
        objective=None if delivered is None else scaled.objective(delivered),
        claimed=scaled.objective(claimed),
        regions=tuple(map(partial(_result, scaled), range(len(sweeps)), sweeps, choice, programs)),
        stopped_by=clock.stopped_by,
        message=f"Solved as a transfer problem by the published method; {ending}.",
    )


def local_maxima(problem: Problem, radius: int = 3, metric: str = "l1") -> list[tuple[Record, ...]]:
    """Each region's records along the ray, without the selection."""
    scaled, options = scale(problem), Options.of({"radius": radius, "metric": metric})
    step = partial(_sweep_region, options.tie_break, options.radius, options.metric)
    return [_records(scaled, step(ray, Clock())[0]) for ray in rays(scaled)]


def _sweep_region(tie_break: str, radius: int, metric: str, ray: Ray, clock: Clock) -> tuple[Sweep, Knapsack]:
    knapsack = to_knapsack(ray.region, tie_break, clock)
    if knapsack is None or (start := first_program(ray, knapsack, clock)) is None:
        raise does_not_apply(f"region {ray.region.name!r} has no program anywhere on the ray")
    return sweep(ray, start, radius, metric, clock), knapsack


def _true_answer(task: tuple[Ray, Knapsack, Fraction], clock: Clock) -> Ints:
    ray, knapsack, t = task
    program = answer(ray.region, knapsack, ray.transfer(t), clock)
    if program is None:
        raise SolverError(f"region {ray.region.name!r} has no answer to a transfer that affords its own record")
    return program + knapsack.origin


def _result(scaled: ScaledProblem, index: int, swept: Sweep, selected: int, program: Ints) -> RegionResult:
    transfer = affording(scaled, index, _amounts(scaled, swept.t_low[selected]), program)
    return replace(region_result(scaled, index, transfer, program), sweep=_records(scaled, swept), selected=selected)


def _amounts(scaled: ScaledProblem, share: Fraction) -> list[float]:
    """The transfer ``share * budget`` in the user's units."""
    amounts = []
    for grid, budget, given in zip(scaled.grids, scaled.budgets.tolist(), scaled.source.budget, strict=True):
        steps = share * budget
        amount = grid.amount(steps) if grid.exact else float(share) * given
        if grid.exact and steps.denominator > 1:
            # Between grid points the last digit is free, and lowering it keeps the sum within the budget.
            amount = max(math.nextafter(amount, -math.inf), grid.amount(math.floor(steps)))
        amounts.append(float(amount))
    return amounts


def _records(scaled: ScaledProblem, swept: Sweep) -> tuple[Record, ...]:
    region, programs = swept.ray.region, swept.programs
    region_values = map(region.value_grid.amount, (programs @ region.region_value).tolist())
    center_values = map(scaled.value_grid.amount, (programs @ region.center_value).tolist())
    columns = map(tuple, programs.tolist()), swept.t_low, swept.t_high, region_values, center_values
    return tuple(map(Record, *columns))
