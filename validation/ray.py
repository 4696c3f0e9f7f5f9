"""The ray ``transfer = t * budget`` of the published method, with the regions' exact answers."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np

from bilevel_pyomo.decimals import UNLIMITED, Ints
from bilevel_pyomo.errors import MethodError
from bilevel_pyomo.problem import Problem
from bilevel_pyomo.scaled import ScaledProblem, ScaledRegion, scale

from .answers import answer, exact_product
from .highs import NEVER, Deadline, OutOfTime
from .menus import menu_by_enumeration
from .optimum import Optimum, relaxation_only
from .selection import exact_selection


@dataclass(frozen=True)
class Step:
    """A program on offer from ``t_low`` on. In a staircase it is the region's answer up to the next step."""

    program: tuple[int, ...]
    t_low: Fraction


def exact_staircases(problem: Problem, tie_break: str = "optimistic") -> list[list[Step]]:
    """For each region, its exact parametric solution along the ray by HiGHS, in rising ``t``."""
    ray = Ray(scale(problem))
    regions = enumerate(ray.scaled.regions)
    return [ray.staircase(position, partial(answer, region, tie_break=tie_break)) for position, region in regions]


def ray_optimum(problem: Problem, tie_break: str = "optimistic", time_limit: float | None = None) -> Optimum:
    """The best value with true answers and all transfers on the ray. Enumeration spares HiGHS where it can."""
    ray, deadline = Ray(scale(problem)), Deadline(time_limit)
    try:
        staircases = []
        for position, region in enumerate(ray.scaled.regions):
            menu = menu_by_enumeration(region, tie_break, deadline)
            by_highs = partial(answer, region, tie_break=tie_break, deadline=deadline)
            staircases.append(ray.staircase(position, menu.answer if menu else by_highs))
        return ray.best_selection(staircases, deadline)
    except OutOfTime:
        return relaxation_only(ray.scaled)


def best_selection(problem: Problem, records: Sequence[Sequence], time_limit: float | None = None) -> Optimum:
    """(7)-(10) exactly, over each region's records: anything with a ``program`` and a ``t_low``."""
    return Ray(scale(problem)).best_selection(records, Deadline(time_limit))


class Ray:
    """Raises `MethodError` for a problem whose ray has no meaning or no admissible point."""

    def __init__(self, scaled: ScaledProblem) -> None:
        problem = scaled.source
        if problem.shared_budgets or any(region.integer_transfer.any() for region in problem.regions):
            raise MethodError("the ray allows no integer transfers or shared budgets; use bilevel_optimum")
        if problem.center_rows:
            raise MethodError("the ray knows no rows of the center on programs; use bilevel_optimum")
        if not ((scaled.budgets >= 0) & (scaled.budgets < UNLIMITED)).all():
            raise MethodError("the ray needs finite budgets of 0 or more; use bilevel_optimum")
        self.scaled = scaled
        self.budget: list[int] = scaled.budgets.tolist()
        self.ranges = [self._range(position) for position in range(len(scaled.regions))]
        if any(low > high for low, high in self.ranges) or sum(low for low, _ in self.ranges) > 1:
            raise MethodError("no point of the ray meets all floors and caps; use bilevel_optimum")

    def transfer(self, t: Fraction, just_below: bool = False) -> Ints:
        """The whole grid steps in ``t * budget``, or in the transfer of any slightly smaller ``t``."""
        return np.array([math.ceil(t * b) - 1 if just_below and b else math.floor(t * b) for b in self.budget])

    def need(self, region: ScaledRegion, program: Ints) -> Fraction:
        """The least ``t`` whose transfer covers a program in the resources that the center has, (5)."""
        rows = zip(region.rows, region.rhs.tolist(), self.budget, strict=False)
        return max((Fraction(exact_product(row, program) - own, b) for row, own, b in rows if b), default=Fraction(0))

    def staircase(self, position: int, answer_to: Callable[[Ints], Ints | None]) -> list[Step]:
        """From the top down: an answer stays the answer until it no longer fits."""
        low, high = self.ranges[position]
        steps, program = [], answer_to(self.transfer(high))
        while program is not None:
            t_low = max(low, self.need(self.scaled.regions[position], program))
            steps.append(Step(tuple(program.tolist()), t_low))
            program = answer_to(self.transfer(t_low, just_below=True)) if t_low > low else None
        return steps[::-1]

    def best_selection(self, records: Sequence[Sequence], deadline: Deadline = NEVER) -> Optimum:
        values = []
        for region, offers in zip(self.scaled.regions, records, strict=True):
            full_cost = sum(Fraction(cost) * b for cost, b in zip(region.cost.tolist(), self.budget, strict=True))
            worths = (exact_product(region.center_value, np.array(offer.program, dtype=np.int64)) for offer in offers)
            values.append([worth - offer.t_low * full_cost for worth, offer in zip(worths, offers, strict=True)])
        shares = [np.array([[offer.t_low] for offer in offers]) for offers in records]
        return Optimum.of(self.scaled, exact_selection([np.array(row) for row in values], shares, [1], deadline))

    def _range(self, position: int) -> tuple[Fraction, Fraction]:
        # The scaled cap is lowered by the other regions' floors; the ray's range is stated by the user's own.
        floors, caps = self.scaled.regions[position].floor.tolist(), self.scaled.source.regions[position].cap
        low, high = Fraction(0), Fraction(1)
        for grid, b, floor, cap in zip(self.scaled.grids, self.budget, floors, caps, strict=True):
            top = int(grid.limit(cap))
            if b:
                low, high = max(low, Fraction(floor, b)), min(high, Fraction(top, b))
            elif not floor <= 0 <= top:
                return Fraction(1), Fraction(0)
        return low, high
