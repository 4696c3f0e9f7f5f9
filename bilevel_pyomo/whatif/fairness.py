"""The frontier between the center's total and what the worst-off region gets per head."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from numbers import Integral
from typing import Any

from ..display import Displayed
from ..errors import OptionError
from ..options import Options
from ..problem import Problem
from ..solution import Solution
from .levels import Levels, TransferLevels, ValueLevels
from .solving import check_resource, matching

DEFAULT_POINTS = 10
_MOST_POINTS = 1000
_MOST_UNDECIDED = 2  # Each such solve spends its whole effort.
_FINEST = Fraction(1, 10**11)  # relative; only rounded values tell levels this close apart
_ANY_GAP = 1e300


@dataclass(frozen=True)
class FairPoint:
    """The best plan found in which each region gets at least ``level`` per head.

    ``per_head`` is what each region does get, and ``gini`` how unequal that is among all heads, from 0 to 1. ``price``
    is the share of the center's best value that the plan gives up; the true price of the level lies in ``price_range``.
    """

    level: float
    solution: Solution = field(repr=False)
    per_head: tuple[float, ...] = field(repr=False)
    gini: float | None
    price: float | None
    price_range: tuple[float, float] | None = field(repr=False)

    @property
    def value(self) -> float | None:
        return self.solution.objective

    @property
    def worst(self) -> float:
        return min(self.per_head)

    @property
    def proved(self) -> bool:
        return self.solution.status == "optimal"


@dataclass(frozen=True)
class Frontier(Displayed):
    """Points from the center's own optimum, ``plan``, to the highest level found. There are none without a plan.

    They are about the transfer of ``resource`` or, if that is ``None``, about the regions' own values. No plan reaches
    the level ``out_of_reach``, and ``highest_proved`` says that none gets above the last point's.
    """

    plan: Solution = field(repr=False)
    resource: str | None
    points: tuple[FairPoint, ...] = ()
    highest_proved: bool = False
    out_of_reach: float = math.inf

    @property
    def price_of_fairness(self) -> float | None:
        """The price of the highest level."""
        return self.points[-1].price if self.points else None


def fairness_frontier(
    problem: Problem,
    points: int = DEFAULT_POINTS,
    *,
    resource: str | None = None,
    best: Solution | None = None,
    **options: Any,
) -> Frontier:
    """The center's best value at evenly spaced levels that each region must reach. The menus are built once.

    A level is of the region's own value per head or, given a ``resource``, of its transfer per head. Where no region
    has a population, it is per region. There are fewer points where the levels between them would be the same.
    """
    checked = Options.of(matching(problem, best, options))
    search = _Search(fairness_levels(problem, points, resource, checked.method), checked, best)
    if not search.plans:
        return Frontier(replace(search.first, problem=problem), resource)
    levels = search.levels
    highest = search.highest_level()
    if resource is None and search.first.stopped_by == "time_limit":  # It had to build the menus too.
        search.solve_at(None)
    marks = _spaced(levels, levels.reached(search.best_at(None)), highest, points)
    for level in marks[1:]:
        if search.best_at(level).status != "optimal":
            search.solve_at(level)
    top = search.best_at(None)
    found = tuple(_point(levels, level, search.best_at(level), top) for level in marks)
    is_highest = search.out_of_reach <= levels.above(highest)
    return Frontier(found[0].solution, resource, found, is_highest, float(search.out_of_reach))


def fairness_levels(problem: Problem, points: Any, resource: str | None, method: str) -> Levels:
    """Check the question."""
    check_resource(problem, resource)
    if not isinstance(points, Integral) or not 2 <= int(points) <= _MOST_POINTS:
        raise OptionError(f"points is {points!r}; give a whole number from 2 to {_MOST_POINTS:,}")
    if method == "paper":
        raise OptionError("the published method cannot hold the regions to a level; leave out method='paper'")
    return ValueLevels(problem) if resource is None else TransferLevels(problem, resource)


class _Search:
    """All solves of one question. A plan serves each level that it reaches, and a bound each level above its own."""

    def __init__(self, levels: Levels, options: Options, best: Solution | None) -> None:
        from ..transfer.solver import Series

        self.levels, self._options = levels, options
        self._series = Series(floors_rise=isinstance(levels, TransferLevels))
        self.plans: list[tuple[Fraction, Solution]] = []
        self._bounds: list[tuple[Any, float]] = []
        self.out_of_reach: Any = math.inf
        self._stopped_by: str | None = None
        if best:
            self._learn(None, best)
        self.first = self.solve_at(None)

    def solve_at(self, level: Fraction | None, any_plan: bool = False) -> Solution:
        options = replace(self._options, abs_gap=_ANY_GAP) if any_plan else self._options
        solution = self._series.solve(self.levels.problem_at(level), options)
        self._learn(level, solution)
        if not any_plan or not solution.regions:
            self._stopped_by = solution.stopped_by or self._stopped_by
        return solution

    def best_at(self, level: Fraction | None) -> Solution:
        """The best of the known plans that reach a level, and of those the fairest, with the least bound there."""
        at = -math.inf if level is None else level
        serving = [(reached, plan) for reached, plan in self.plans if reached >= at]
        _, plan = max(serving, key=lambda known: (known[1].objective or 0, known[0]))
        bound = min((bound for since, bound in self._bounds if since <= at), default=None)
        if bound is not None and plan.objective is not None and bound <= plan.objective:
            message = "The best plan at this level; proved optimal."
            return replace(plan, status="optimal", bound=plan.objective, stopped_by=None, message=message)
        message = "The best plan found at this level, without a proof."
        return replace(plan, status="feasible", bound=bound, stopped_by=self._stopped_by or "effort", message=message)

    def highest_level(self) -> Fraction:
        """Bisect, first by what rules a level out without a solve, since that is often all there is to it."""
        levels, undecided = self.levels, 0

        def reaches(level: Fraction) -> Fraction | None:
            nonlocal undecided
            if undecided >= _MOST_UNDECIDED:
                return None
            solution = self.solve_at(level, any_plan=True)
            undecided += solution.status == "no_solution"
            return self.plans[-1][0] if solution.regions else None

        low, plan = max(self.plans, key=lambda known: known[0])
        stride = max(levels.per_head(plan)) - low
        if isinstance(levels, TransferLevels):
            allowed = _last_reached(levels, low, stride, None, lambda level: None if levels.rules_out(level) else level)
            self.out_of_reach = levels.above(allowed)
            if allowed == low or reaches(allowed) is not None:
                return allowed
            return _last_reached(levels, low, stride, allowed, reaches)
        return _last_reached(levels, low, stride / 4, None, reaches)

    def _learn(self, level: Fraction | None, solution: Solution) -> None:
        since = -math.inf if level is None else level
        if solution.regions:  # Rounded values may fall a hair short of the level that their row was given.
            self.plans.append((max(since, self.levels.reached(solution)), solution))  # type: ignore[arg-type]
        if solution.bound is not None:
            self._bounds.append((since, solution.bound))
        if solution.status == "infeasible":
            self.out_of_reach = min(self.out_of_reach, since)


def _last_reached(
    levels: Levels,
    low: Fraction,
    stride: Fraction,
    high: Fraction | None,
    reaches: Callable[[Fraction], Fraction | None],
) -> Fraction:
    """The highest level from ``low`` on, below ``high``, for which ``reaches`` returns the level that it got to."""
    while high is None or (levels.above(low) < high and high - low > _FINEST * abs(high)):
        trial = levels.above(low + stride if high is None else (low + high) / 2)
        trial = trial if high is None or trial < high else levels.above(low)
        if (reached := reaches(trial)) is None:
            high = trial
        else:
            low, stride = reached, max(2 * stride, reached - low)
    return low


def _spaced(levels: Levels, lowest: Fraction, highest: Fraction, points: int) -> list[Fraction]:
    """Both ends, and round numbers between them."""
    if lowest >= highest:
        return [highest]
    distance = (highest - lowest) / (points - 1)
    unit = Fraction(10) ** (math.floor(math.log10(distance)) - 1)
    marks = [lowest]
    for level in (round((lowest + k * distance) / unit) * unit for k in range(1, points - 1)):
        if levels.above(marks[-1]) <= level < highest:
            marks.append(level)
    return [*marks, highest]


def _point(levels: Levels, level: Fraction, solution: Solution, top: Solution) -> FairPoint:
    per_head = levels.per_head(solution)
    price = _share_lost(top.objective, solution.objective)
    least, most = _share_lost(top.objective, solution.bound), _share_lost(top.bound, solution.objective)
    price_range = None if price is None else (max(0.0, least or 0.0), math.inf if most is None else max(most, price))
    solution = replace(solution, problem=levels.problem_at(level))
    return FairPoint(
        float(level), solution, tuple(map(float, per_head)), gini(per_head, levels.heads), price, price_range
    )


def _share_lost(whole: float | None, kept: float | None) -> float | None:
    return None if whole is None or kept is None or whole <= 0 else (whole - kept) / whole


def gini(per_head: Sequence[Fraction], heads: Sequence[Fraction]) -> float | None:
    """Half the mean difference between two heads, over the mean. ``None`` if an amount is negative."""
    if min(per_head) < 0:
        return None
    differences = poorer_heads = poorer_total = Fraction(0)
    for amount, count in sorted(zip(per_head, heads, strict=True)):
        differences += count * (amount * poorer_heads - poorer_total)
        poorer_heads, poorer_total = poorer_heads + count, poorer_total + amount * count
    return float(differences / (poorer_heads * poorer_total)) if poorer_total else 0.0
