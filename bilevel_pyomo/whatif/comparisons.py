"""Two scenarios side by side: ties either way, and the center choosing for the regions."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

from ..display import Displayed
from ..errors import DataError
from ..options import Options
from ..problem import Problem
from ..runtime.clock import Clock
from ..scaled import scale
from ..solution import RegionResult, Solution
from .changes import RegionChange, minus, valued
from .solving import matching, solve_after

_HIGH_POINT_SECONDS = 30.0


@dataclass(frozen=True)
class Outcome:
    """The center's value in one scenario: ``value`` is attained, and nothing above ``bound`` can be.

    Where the center chooses the programs, there is no ``solution``, and ``ordered`` has its choice.
    """

    label: str
    value: float | None
    bound: float | None
    solution: Solution | None = field(default=None, repr=False)
    stopped_by: str | None = None
    ordered: tuple[RegionResult, ...] = field(default=(), repr=False, compare=False)

    @property
    def regions(self) -> tuple[RegionResult, ...]:
        return self.solution.regions if self.solution else self.ordered

    @property
    def proved(self) -> bool:
        return self.value is not None and self.value == self.bound


@dataclass(frozen=True)
class Comparison(Displayed):
    """Two scenarios, of which ``better`` is truly worth at least as much as ``worse``, unless that has ``breaches``.

    ``question`` is ``"split"``, ``"ties"`` or ``"delegation"``. ``breaches`` names the limits that a given split does
    not keep.
    """

    question: str
    better: Outcome
    worse: Outcome
    breaches: tuple[str, ...] = ()

    @property
    def difference(self) -> float | None:
        """The difference of the values found. It is the true one only if ``proved``."""
        return _minus(self.better.value, self.worse.value)

    @property
    def proved(self) -> bool:
        return self.better.proved and self.worse.proved

    @property
    def difference_range(self) -> tuple[float, float]:
        """Limits between which the true difference lies."""
        least, most = _minus(self.better.value, self.worse.bound), _minus(self.better.bound, self.worse.value)
        lowest = -math.inf if self.breaches else 0.0
        return lowest if least is None else max(lowest, least), math.inf if most is None else most

    @property
    def by_region(self) -> tuple[RegionChange, ...]:
        """What changes for each region from ``worse`` to ``better``; empty unless both have a plan."""
        if not self.worse.solution:
            return ()
        return tuple(map(RegionChange.of, self.worse.solution.problem.regions, self.worse.regions, self.better.regions))


def tie_spread(problem: Problem, *, best: Solution | None = None, **options: Any) -> Comparison:
    """The optimum when the regions' ties fall the center's way, against the optimum when they fall against it."""
    options = matching(problem, best, options)
    first = best or solve_after(problem, options)
    other = "pessimistic" if first.tie_break == "optimistic" else "optimistic"
    solutions = {first.tie_break: first, other: solve_after(problem, options | {"tie_break": other}, after=first)}
    better, worse = (outcome_of(name.title(), solutions[name]) for name in ("optimistic", "pessimistic"))
    return Comparison("ties", better, worse)


def delegation_loss(problem: Problem, *, best: Solution | None = None, **options: Any) -> Comparison:
    """What the center would get by choosing the programs itself, against what it gets when the regions do.

    The first is the high-point relaxation. HiGHS gets 30 seconds for it, unless there is a ``time_limit`` or
    ``method="exact"``.
    """
    options = matching(problem, best, options)
    best = best or solve_after(problem, options)
    return Comparison("delegation", _central_choice(problem, best, options), outcome_of("Regions choose", best))


def _central_choice(problem: Problem, best: Solution, options: dict[str, Any]) -> Outcome:
    from ..transfer.high_point import high_point

    checked = Options.of(options)
    seconds = checked.time_limit
    # Regions that shared the center's values would choose what it would order. Solved that way, the problem
    # needs no tolerances and is usually proved sooner than by HiGHS, which then gets the other half of the time.
    # Under rows of its own, the center may order a program of less value, so those regions must be indifferent.
    in_rows = {name for row in problem.center_rows for name in (*row.coefficients, *row.transfers)}
    obedient = problem.replace(
        regions=[
            region.replace(region_value=0 if region.name in in_rows else region.center_value)
            for region in problem.regions
        ]
    )
    half = seconds and seconds / 2
    try:
        first = solve_after(obedient, options | {"method": "auto", "tie_break": None, "time_limit": half}, after=best)
    except DataError:  # Such a region may be unbounded where the real one is not.
        first = Solution(obedient, "no_solution")
    if first.status == "infeasible":
        return outcome_of("Center chooses", first)
    values, bounds, stopped_by = [best.objective, first.objective], [first.bound], first.stopped_by
    if first.status != "optimal" and stopped_by not in ("gap", "interrupt"):
        clock = Clock(_HIGH_POINT_SECONDS if seconds is None and checked.method != "exact" else half)
        found = high_point(scale(problem), checked, clock)
        values, bounds, stopped_by = [*values, found.value], [*bounds, found.bound], clock.stopped_by
    value = max((value for value in values if value is not None), default=None)
    bound = min((bound for bound in bounds if bound is not None and (value is None or bound >= value)), default=None)
    plan = max((best, first), key=lambda plan: -math.inf if plan.objective is None else plan.objective)
    return Outcome("Center chooses", value, bound, None, stopped_by, tuple(map(valued, problem.regions, plan.regions)))


def outcome_of(label: str, solution: Solution) -> Outcome:
    return Outcome(label, solution.objective, solution.bound, solution, solution.stopped_by)


def _minus(left: float | None, right: float | None) -> float | None:
    return None if left is None or right is None else minus(left, right)
