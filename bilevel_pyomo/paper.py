"""The published method: a sweep along the ray for each region, then a selection by Boolean local search.

Sergienko, Semenova and Semenov, "Bilevel optimization problems of distribution of interbudgetary transfers
under given limitations" (2019). Equation numbers are the paper's.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

import numpy as np

from .center.pool import Pool
from .center.prices import find_prices
from .center.relaxation import relaxation_bound
from .center.selection import Selector
from .clock import Clock, Stopped
from .decimals import UNLIMITED, Ints
from .errors import MethodError, SolverError
from .options import Options
from .outcome import Outcome, affording, region_result
from .problem import Problem
from .regions.answer import answer
from .regions.knapsack import Knapsack, to_knapsack
from .regions.sweep import Sweep, sweep_region
from .rounding import require_precision, require_stable
from .scaled import ScaledProblem, ScaledRegion, scale
from .solution import Record, Solution
from .workers import Workers

_LOCAL_SEARCH_WORK = 30_000_000
_FINEST_SHARE = 2**50


@dataclass(frozen=True, eq=False)
class _Swept:
    region: ScaledRegion
    knapsack: Knapsack
    sweep: Sweep


def sweep(problem: Problem, radius: int = 3, metric: str = "l1") -> list[tuple[Record, ...]]:
    """Each region's local maxima along the ray, without the selection."""
    scaled, clock = scale(problem), Clock()
    options = Options.of({"radius": radius, "metric": metric})
    return [_records(scaled, _sweep_one(options, task, clock)) for task in _tasks(scaled)]


def solve_as_published(scaled: ScaledProblem, outcome: Outcome) -> Solution:
    try:
        return _solve(scaled, outcome)
    except Stopped:
        return outcome.solution()


def _solve(scaled: ScaledProblem, outcome: Outcome) -> Solution:
    options, clock = outcome.options, outcome.clock
    workers = Workers(options.workers, options.executor, clock)
    portable = Options(tie_break=options.tie_break, radius=options.radius, metric=options.metric)
    with clock.phase("sweep"):
        swept = workers.map_all(partial(_sweep_one, portable), _tasks(scaled))
    require_precision(scaled, [one.knapsack for one in swept])
    outcome.report("sweep")
    with clock.phase("bound"):
        outcome.lower_bound_to(relaxation_bound(scaled, [one.knapsack for one in swept]))
    with clock.phase("selection"):
        choice = _select(swept, scaled.budgets.tolist(), options.seed, clock)
    outcome.report("selection")

    ray = scaled.budgets.tolist()
    shares = [one.sweep.t_low[k] for one, k in zip(swept, choice, strict=True)]
    steps = [np.array([math.floor(share * amount) for amount in ray], np.int64) for share in shares]
    programs = [one.sweep.programs[k] for one, k in zip(swept, choice, strict=True)]

    def welfare() -> Fraction:
        return sum(map(partial(_welfare, ray), scaled.regions, programs, shares), Fraction(0))

    claimed, delivered = welfare(), None
    if options.verify:
        with clock.phase("verification"):
            programs = workers.map_all(_true_answer, list(zip(swept, steps, strict=True)))
            for i, one in enumerate(swept):
                require_stable(scaled, i, one.knapsack, steps[i], programs[i], clock)
        delivered = welfare()

    regions = tuple(
        replace(
            region_result(scaled, i, affording(scaled, i, _amounts(scaled, shares[i]), programs[i]), programs[i]),
            sweep=_records(scaled, swept[i]),
            selected=choice[i],
        )
        for i in range(len(swept))
    )
    if delivered is None:
        status, ending = "unverified", "its local maxima may not be what the regions would do"
    elif outcome.bound is not None and delivered >= outcome.bound:
        status, ending = "optimal", "the regions' true answers reach the upper bound"
    else:
        status, ending = "feasible", "the programs are the regions' true answers to its transfers"
    return replace(
        outcome.solution(),
        status=status,
        objective=None if delivered is None else scaled.objective(delivered),
        claimed=scaled.objective(claimed),
        regions=regions,
        stopped_by=clock.stopped_by,
        message=f"Solved as a transfer problem by the published method; {ending}.",
    )


def _does_not_apply(reason: str) -> MethodError:
    return MethodError(f"method='paper' does not apply: {reason}; use method='auto'")


def _tasks(scaled: ScaledProblem) -> list[tuple[ScaledRegion, Ints, Fraction, Fraction]]:
    """For each region, the ray and the range of ``t`` that its floors and caps leave."""
    problem, ray = scaled.source, scaled.budgets
    if problem.shared_budgets:
        raise _does_not_apply("it knows one plain budget for each resource, and this problem has further budget rows")
    if any(region.integer_transfer.any() for region in problem.regions):
        raise _does_not_apply("its transfers are real shares of the budget, and this problem has integer transfers")
    if ((ray >= UNLIMITED) | (ray < 0)).any():
        raise _does_not_apply("its transfers are shares of the budget, so each resource needs one of 0 or more")
    caps = np.array([region.cap for region in problem.regions])
    cap_steps = [grid.up(caps[:, k]).tolist() for k, grid in enumerate(scaled.grids)]
    tasks = []
    for i, region in enumerate(scaled.regions):
        first, last = Fraction(0), Fraction(1)
        for k, (amount, floor) in enumerate(zip(ray.tolist(), region.floor.tolist(), strict=True)):
            if amount == 0 and not floor <= 0 <= cap_steps[k][i]:
                last = Fraction(-1)
            if amount and floor > 0:
                first = max(first, Fraction(floor, amount))
            if amount and cap_steps[k][i] < amount:
                last = min(last, Fraction(cap_steps[k][i], amount))
        if first > last:
            raise _does_not_apply(f"no share of the budgets lies between the floors and caps of {region.name!r}")
        tasks.append((region, ray, first, last))
    if sum(first for _, _, first, _ in tasks) > 1:
        raise _does_not_apply("the least shares that cover the regions' floors add up to more than the budgets")
    return tasks


def _sweep_one(options: Options, task: tuple[ScaledRegion, Ints, Fraction, Fraction], clock: Clock) -> _Swept:
    region, ray, first, last = task
    # The sweep runs to the region's own cap, even where the others' floors leave less.
    widest = np.array([math.floor(last * amount) for amount in ray.tolist()], np.int64)
    region = replace(region, cap=np.maximum(region.cap, widest))
    knapsack = to_knapsack(region, options.tie_break, clock)
    start = knapsack and _first_program(region, knapsack, ray, first, last, clock)
    if knapsack is None or start is None:
        raise _does_not_apply(f"region {region.name!r} has no program anywhere on the ray")
    result = sweep_region(region, ray, start[0], first, start[1], last, options.radius, options.metric, clock)
    return _Swept(region, knapsack, result)


def _first_program(
    region: ScaledRegion, knapsack: Knapsack, ray: Ints, first: Fraction, last: Fraction, clock: Clock
) -> tuple[Ints, Fraction] | None:
    """The zero program where it is feasible; else a feasible one at the least ``t`` that has any, and that ``t``."""
    amounts = ray.tolist()

    def at(t: Fraction) -> Ints:
        return np.array([math.floor(t * amount) for amount in amounts], np.int64)

    nothing = np.clip(0, region.lower, region.upper)
    if (region.rows @ nothing <= region.capacity(at(first))).all():
        return nothing, first
    found, low, high = None, first, last
    trial, finest = first, Fraction(1, max(amounts, default=1) ** 2 + 1)
    while True:
        program = answer(region, knapsack, at(trial), clock)
        if program is None:
            low = trial
        else:
            need = (region.rows @ (program + knapsack.origin) - region.rhs).tolist()
            high = max([first, *(Fraction(use, amount) for use, amount in zip(need, amounts, strict=False) if amount)])
            found = program + knapsack.origin, high
        if (found and high - low < finest) or (not found and trial == last):
            return found
        trial = (low + high) / 2 if found else last


def _welfare(ray: list[int], region: ScaledRegion, program: Ints, share: Fraction) -> Fraction:
    value = Fraction(int(region.center_value @ program))
    if not region.cost.any():
        return value
    return value - share * sum(Fraction(cost) * amount for cost, amount in zip(region.cost.tolist(), ray, strict=True))


def _select(swept: list[_Swept], ray: list[int], seed: int, clock: Clock) -> list[int]:
    """(7)-(10), in whole numbers: the shares get a common denominator, or else are rounded and checked."""
    shares = [one.sweep.t_low for one in swept]
    whole = min(
        math.lcm(*{share.denominator for row in shares for share in row}), _FINEST_SHARE, UNLIMITED // 4 // len(swept)
    )
    if any(one.region.cost.any() for one in swept):
        exact = [list(map(partial(_welfare, ray, one.region), one.sweep.programs, one.sweep.t_low)) for one in swept]
        fineness = max(1, 10**12 // math.ceil(1 + max(abs(value) for row in exact for value in row)))
        values = [np.array([round(value * fineness) for value in row]) for row in exact]
    else:
        values = [one.sweep.programs @ one.region.center_value for one in swept]
    for sign in (1, -1):  # round down, then up
        uses = [np.array([[sign * (sign * t.numerator * whole // t.denominator)] for t in row]) for row in shares]
        pool = Pool.of(values, uses, np.array([whole]))
        selector = Selector(pool, find_prices(pool, clock), clock)
        selector.search_locally(_LOCAL_SEARCH_WORK, seed)
        if selector.choice is not None and sum(map(list.__getitem__, shares, selector.choice.tolist())) <= 1:
            return selector.choice.tolist()
    lightest = [row.index(min(row)) for row in shares]
    if sum(map(min, shares)) > 1:
        raise _does_not_apply("the least shares under which the regions can act add up to more than the budgets")
    return lightest


def _true_answer(task: tuple[_Swept, Ints], clock: Clock) -> Ints:
    one, transfer = task
    program = answer(one.region, one.knapsack, transfer, clock)
    if program is None:
        raise SolverError(f"region {one.region.name!r} has no answer to a transfer that affords its own record")
    return program + one.knapsack.origin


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


def _records(scaled: ScaledProblem, one: _Swept) -> tuple[Record, ...]:
    region, programs = one.region, one.sweep.programs
    region_values = map(region.value_grid.amount, (programs @ region.region_value).tolist())
    center_values = map(scaled.value_grid.amount, (programs @ region.center_value).tolist())
    columns = map(tuple, programs.tolist()), one.sweep.t_low, one.sweep.t_high, region_values, center_values
    return tuple(map(Record, *columns))
