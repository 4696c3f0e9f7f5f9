"""The best verified answer and the best bound of a running solve, and their way back to the user's units."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..decimals import Ints
from ..options import Options
from ..problem import Problem
from ..progress import Progress, Reporter
from ..runtime.clock import Clock
from ..scaled import ScaledProblem, scale
from ..solution import RegionResult, Solution

_ENDINGS = {
    "time_limit": "the time limit was reached",
    "interrupt": "it was interrupted",
    "gap": "the requested gap was reached",
    "effort": "its effort was spent; give a time_limit to go on",
}


@dataclass(frozen=True, eq=False)
class Plan:
    """A transfer for each region, in grid steps, with the region's true answer to it."""

    welfare: int
    transfers: list[Ints]
    programs: list[Ints]


class Incumbent:
    """Written by the search; `solution` may be read from another thread at any moment."""

    def __init__(self, problem: Problem, options: Options, clock: Clock) -> None:
        self.problem, self.options, self.clock = problem, options, clock
        self.reporter = Reporter(options.tee, options.progress)
        self.plan: Plan | None = None
        self.bound: int | None = None
        self.infeasible: str | None = None  # the reason, once proved

    @cached_property
    def scaled(self) -> ScaledProblem:
        """Made at first use, so that it counts toward the time limit."""
        with self.clock.phase("scaling"):
            return scale(self.problem)

    def lower_bound_to(self, bound: int) -> None:
        self.bound = bound if self.bound is None else min(self.bound, bound)

    @property
    def proved(self) -> bool:
        return self.plan is not None and self.bound is not None and self.bound <= self.plan.welfare

    @property
    def good_enough(self) -> bool:
        objective, bound = self._figures(self.plan)
        return self.proved or (
            objective is not None and bound is not None and self.options.gap_is_met(objective, bound)
        )

    def report(self, phase: str) -> None:
        self.reporter(Progress(self.clock.seconds, phase, *self._figures(self.plan)))

    def solution(self) -> Solution:
        plan, options = self.plan, self.options
        objective, bound = self._figures(plan)
        stopped_by = None
        if self.infeasible:
            status, bound, message = "infeasible", None, f"No split is feasible: {self.infeasible}."
        elif plan is not None and self.bound is not None and self.bound <= plan.welfare:
            status, message = "optimal", "Solved as a transfer problem, by menus and selection; proved optimal."
        else:
            stopped_by = "gap" if self.good_enough else self.clock.stopped_by or "effort"
            status, result = ("feasible", "without a proof") if plan else ("no_solution", "with no answer yet")
            message = f"Solved as a transfer problem; the search ended {result} because {_ENDINGS[stopped_by]}."
        regions = region_results(self.scaled, plan) if plan else ()
        found = Solution(self.problem, status, objective, bound, regions, options.method, options.tie_break)
        timings = {**self.clock.timings, "total": self.clock.seconds}
        return replace(found, stopped_by=stopped_by, message=message, timings=timings)

    def _figures(self, plan: Plan | None) -> tuple[float | None, float | None]:
        bound = self.bound
        if plan is not None and bound is not None:
            bound = max(bound, plan.welfare)
        return (
            None if plan is None else self.scaled.objective(plan.welfare),
            None if bound is None else self.scaled.objective(bound),
        )


def region_results(scaled: ScaledProblem, plan: Plan) -> tuple[RegionResult, ...]:
    """Each region's part of a plan whose transfers are the least that afford their programs."""
    results = []
    for i, (steps, program) in enumerate(zip(plan.transfers, plan.programs, strict=True)):
        amounts = [grid.amount(step) for grid, step in zip(scaled.grids, steps.tolist(), strict=True)]
        results.append(region_result(scaled, i, affording(scaled, i, amounts, program), program))
    return tuple(results)


def region_result(scaled: ScaledProblem, index: int, transfer: tuple[float, ...], program: Ints) -> RegionResult:
    region = scaled.regions[index]
    region_value = region.value_grid.amount(int(region.region_value @ program))
    center_value = scaled.value_grid.amount(int(region.center_value @ program))
    counts = program[: len(scaled.source.regions[index].measures)]  # without the switches
    return RegionResult(region.name, transfer, tuple(counts.tolist()), region_value, center_value)


def affording(scaled: ScaledProblem, index: int, amounts: list[float], program: Ints) -> tuple[float, ...]:
    """Where a grid rounded the uses and floors down, raise the amounts to what the user's own numbers need."""
    source = scaled.source.regions[index]
    for k, grid in enumerate(scaled.grids):
        if not grid.exact and not (source.integer_transfer[k] or scaled.source.step[k]):
            use = float(source.uses[k] @ program[: len(source.measures)])
            need = use - source.own[k] + 4 * np.spacing(max(abs(use), abs(source.own[k])))
            amounts[k] = float(max(source.floor[k], min(max(need, amounts[k]), source.cap[k])))
    return tuple(amounts)
