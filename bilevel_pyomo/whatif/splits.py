"""A split that is given, such as last year's or an equal one, against the best."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..decimals import Grid
from ..errors import DataError
from ..problem import Floats, Problem, transfer_multiples
from ..scaled import off_step, scale
from ..solution import Solution
from .changes import exact
from .comparisons import Comparison, Outcome, outcome_of
from .solving import answers_despite_rows, matching, solve_after

_NOISE = 1e-12  # relative; a split in floats may add up to a hair more than the budget


def compare_split(
    problem: Problem, transfers: ArrayLike, *, label: str = "This split", best: Solution | None = None, **options: Any
) -> Comparison:
    """The optimum against the regions' true answers to ``transfers`` (regions by resources).

    The split may break a budget, a floor, a cap or the step, as last year's may, and the answers may miss a row of the
    center. The ``breaches`` then say so.
    """
    options = matching(problem, best, options)
    allowing, breaches = problem_allowing(problem, transfers)
    given, missed = answers_despite_rows(allowing, transfers, options)
    breaches += (f"leads to answers that miss {missed}",) if missed else ()
    worse = Outcome(label, given.objective, given.objective, given, given.stopped_by)
    return Comparison("split", outcome_of("Best split", best or solve_after(problem, options, given)), worse, breaches)


def problem_allowing(problem: Problem, transfers: ArrayLike) -> tuple[Problem, tuple[str, ...]]:
    """The problem without the limits that a split breaks, and a phrase for each of them."""
    try:
        split = np.array(transfers, dtype=np.float64).reshape(len(problem.regions), len(problem.resources))
    except (TypeError, ValueError):
        return problem, ()  # `evaluate` says what is wrong with it.
    if not np.isfinite(split).all():
        return problem, ()
    totals = np.array([math.fsum(amounts) for amounts in split.T])
    spent = list(zip(problem.resources, totals.tolist(), problem.budget.tolist(), strict=True))
    for number, shared in enumerate(problem.shared_budgets, start=1):
        spent.append(
            (shared.name or f"shared budget {number}", math.fsum((split * shared.weights).flat), shared.amount)
        )
    breaches = [
        f"hands out {total:,.15g} of {name}, where the budget is {amount:,.15g}"
        for name, total, amount in spent
        if total - _NOISE * abs(total) > amount
    ]
    is_off = off_step(split, problem.step).any(axis=0)
    breaches += [
        f"misses the step of {problem.step[k]:,.15g} for {problem.resources[k]}" for k in np.flatnonzero(is_off)
    ]
    floors, caps = np.array([[region.floor, region.cap] for region in problem.regions]).swapaxes(0, 1)
    noise = _NOISE * np.abs(split)
    breaches += _outside(problem, split + noise < floors, "less {} than its floor")
    breaches += _outside(problem, split - noise > caps, "more {} than its cap")
    if not breaches:
        return problem, ()
    # A negative transfer stays an error, unless the floor allows it.
    regions = [
        region.replace(floor=np.minimum(region.floor, 0), cap=None, floor_per_head=None, cap_per_head=None)
        for region in problem.regions
    ]
    budget, step = np.maximum(problem.budget, np.ceil(totals)), np.where(is_off, 0, problem.step)
    allowing = problem.replace(budget=budget, regions=regions, step=step, shared_budgets=(), group_caps=None)
    return allowing, tuple(breaches)


def _outside(problem: Problem, is_outside: NDArray[np.bool_], what: str) -> list[str]:
    phrases = []
    for resource, column in zip(problem.resources, is_outside.T, strict=True):
        if names := [region.name for region, is_out in zip(problem.regions, column, strict=True) if is_out]:
            others = f", and likewise {len(names) - 1:,} more" * (len(names) > 1)
            phrases.append(f"gives {names[0]} {what.format(resource)}{others}")
    return phrases


def equal_split(problem: Problem) -> Floats:
    """Transfers (regions by resources) that are as equal as floors, caps, steps and the groups' ceilings allow."""
    grids, multiples = scale(problem).grids, transfer_multiples(problem)
    transfers = np.zeros(multiples.shape)
    for k, name in enumerate(problem.resources):
        steps = [Fraction(step).limit_denominator(10**9) for step in multiples[:, k].tolist()]
        limits = [
            (-_down(-exact(region.floor[k]), step), _down(exact(region.cap[k]), step))
            for region, step in zip(problem.regions, steps, strict=True)
        ]
        for region, (floor, cap) in zip(problem.regions, limits, strict=True):
            if floor > cap:
                raise DataError(f"no step of {name!r} lies within the limits of {region.name!r}, so no split exists")
        for group, caps in problem.group_caps.items():
            members = [i for i, region in enumerate(problem.regions) if region.group == group and caps[k] < math.inf]
            if members:
                shares = _equal_shares([limits[i] for i in members], caps[k], grids[k], f"{name} for {group}")
                for i, share in zip(members, shares, strict=True):
                    limits[i] = limits[i][0], _down(share, steps[i])
        transfers[:, k] = list(map(_down, _equal_shares(limits, problem.budget[k], grids[k], name), steps))
    return transfers


def _down(amount: Any, step: Fraction) -> Any:
    """The largest multiple of ``step`` within an amount, apart from the noise of floats."""
    return math.floor(amount / step + abs(amount / step) / 10**15) * step if step and amount < math.inf else amount


def _equal_shares(limits: list[tuple[Any, Any]], budget: float, grid: Grid, name: str) -> list[Any]:
    level = _level(limits, exact(budget), name)
    if level < math.inf:
        # Round down to cents, but never below the grid step that the exact share affords.
        level = max(Fraction(math.floor(level * steps)) / steps for steps in (Fraction(100), grid.scale))
    return [min(max(level, floor), cap) for floor, cap in limits]


def _level(limits: list[tuple[Any, Any]], budget: Any, resource: str) -> Any:
    """The highest common share whose sum, once each region's is moved into its limits, fits the budget."""
    total = sum(floor for floor, _ in limits)
    if total > budget:
        raise DataError(f"the floors of {resource!r} add up to more than its budget, so no split exists; lower them")
    changes = sorted([(floor, 1) for floor, _ in limits] + [(cap, -1) for _, cap in limits if cap < math.inf])
    level, rising = changes[0][0], 0
    for at, change in changes:
        if total + rising * (at - level) > budget:
            break
        total, level, rising = total + rising * (at - level), at, rising + change
    if rising and budget == math.inf:
        raise DataError(f"{resource!r} has no budget to split equally; give it one, or give each region a cap")
    return level + (budget - total) / rising if rising else math.inf
