"""What regions get per head, and the problem in which each must get at least a given level of it."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from fractions import Fraction

from ..center_rows import CenterRow
from ..errors import DataError, LimitError
from ..inputs import LARGEST_NUMBER
from ..problem import Problem, stated
from ..scaled import scale
from ..solution import Solution
from .changes import exact

_DIGITS = 4  # of the levels of a transfer


class Levels(ABC):
    """Levels are fractions, so that a region exactly at one counts as reaching it."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.heads = problem, _heads(problem)

    @abstractmethod
    def per_head(self, solution: Solution) -> list[Fraction]:
        """What each region gets in a plan."""

    @abstractmethod
    def problem_at(self, level: Fraction | None) -> Problem:
        """``None`` demands nothing."""

    @abstractmethod
    def above(self, level: Fraction) -> Fraction:
        """The next level that is told from this one."""

    def reached(self, solution: Solution) -> Fraction:
        return min(self.per_head(solution))

    def rules_out(self, level: Fraction) -> bool:
        """Whether it takes no solve to see that no plan reaches a level."""
        return False


class ValueLevels(Levels):
    """Of what a region's program is worth to the region. Each region gets a row of the center."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._grids = [region.value_grid for region in scale(problem).regions]
        self._steps = [grid.scale * heads for grid, heads in zip(self._grids, self.heads, strict=True)]

    def per_head(self, solution: Solution) -> list[Fraction]:
        parts = zip(self._grids, solution.regions, self._steps, strict=True)
        return [int(grid.nearest(result.region_value)) / steps for grid, result, steps in parts]

    def problem_at(self, level: Fraction | None) -> Problem:
        rows = []
        for region, grid, steps in zip(self.problem.regions, self._grids, self._steps, strict=True):
            least = -LARGEST_NUMBER if level is None else grid.amount(math.ceil(level * steps))
            rows.append(CenterRow({region.name: region.region_value}, least, name=f"least value of {region.name}"))
        return self.problem.replace(center_rows=[*self.problem.center_rows, *rows])

    def above(self, level: Fraction) -> Fraction:
        return min((math.floor(level * steps) + 1) / steps for steps in self._steps)


class TransferLevels(Levels):
    """Of the transfer of one resource, to four digits. They raise the floors, which may change the answers."""

    def __init__(self, problem: Problem, resource: str) -> None:
        super().__init__(problem)
        self._k = k = problem.resources.index(resource)
        limits = [exact(problem.budget[k]) / sum(self.heads)]
        limits += [exact(region.cap[k]) / heads for region, heads in zip(problem.regions, self.heads, strict=True)]
        for shared in problem.shared_budgets:
            if weight := sum(exact(row[k]) * heads for row, heads in zip(shared.weights, self.heads, strict=True)):
                limits.append(exact(shared.amount) / weight)
        if min(limits) == math.inf:
            raise DataError(f"nothing limits what each region can get of {resource!r}; give it a budget")
        self._unit = Fraction(10) ** (math.floor(math.log10(abs(min(limits)) or 1)) + 1 - _DIGITS)

    def per_head(self, solution: Solution) -> list[Fraction]:
        return [
            exact(result.transfer[self._k]) / heads for result, heads in zip(solution.regions, self.heads, strict=True)
        ]

    def reached(self, solution: Solution) -> Fraction:
        return super().reached(solution) // self._unit * self._unit

    def problem_at(self, level: Fraction | None) -> Problem:
        if level is None:
            return self.problem
        regions = []
        for region, heads in zip(self.problem.regions, self.heads, strict=True):
            floor = list(stated(region, "floor"))
            floor[self._k] = max(floor[self._k], float(level * heads))
            regions.append(region.replace(floor=floor))
        return self.problem.replace(regions=regions)

    def above(self, level: Fraction) -> Fraction:
        return (level // self._unit + 1) * self._unit

    def rules_out(self, level: Fraction) -> bool:
        regions = zip(self.problem.regions, self.heads, strict=True)
        if any(level * heads > exact(region.cap[self._k]) for region, heads in regions):
            return True
        try:
            scaled = scale(self.problem_at(level))
        except LimitError:
            return False  # The solve reports it.
        return any((region.floor > region.cap).any() for region in scaled.regions)


def has_populations(problem: Problem) -> bool:
    return any(region.population for region in problem.regions)


def _heads(problem: Problem) -> list[Fraction]:
    """Without any population, each region counts as one head."""
    for region in problem.regions:
        if region.population is None and has_populations(problem):
            raise DataError(f"region {region.name!r} has no population, while others do; give all of them one")
    return [exact(region.population or 1) for region in problem.regions]
