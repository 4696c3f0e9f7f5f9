"""What-if questions about a transfer problem.

Each function takes the options of `solve`; a ``time_limit`` applies to each solve that it needs. Where ``best``
is accepted, it is a solution of the same problem that you already have, and saves solving again.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .display import Displayed
from .errors import DataError, OptionError
from .options import Options
from .problem import Floats, Problem
from .runtime.clock import Clock
from .scaled import scale
from .solution import Solution

__all__ = [
    "BudgetCurve",
    "Comparison",
    "Outcome",
    "budget_curve",
    "compare_split",
    "delegation_loss",
    "equal_split",
    "tie_spread",
]

DEFAULT_SHARES = (0.5, 0.75, 0.9, 1.0, 1.1, 1.25, 1.5)
_HIGH_POINT_SECONDS = 30.0


@dataclass(frozen=True)
class Outcome:
    """The center's value in one scenario: ``value`` is attained, and nothing above ``bound`` can be."""

    label: str
    value: float | None
    bound: float | None
    solution: Solution | None = field(default=None, repr=False)
    stopped_by: str | None = None

    @property
    def proved(self) -> bool:
        return self.value is not None and self.value == self.bound


@dataclass(frozen=True)
class Comparison(Displayed):
    """Two scenarios, of which ``better`` is truly worth at least as much as ``worse``.

    ``question`` is ``"split"``, ``"ties"`` or ``"delegation"``.
    """

    question: str
    better: Outcome
    worse: Outcome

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
        return max(0.0, least or 0.0), math.inf if most is None else most


@dataclass(frozen=True)
class BudgetCurve(Displayed):
    """One solution for each share of the budget: of ``resource``, or of all resources if that is ``None``."""

    shares: tuple[float, ...]
    solutions: tuple[Solution, ...]
    resource: str | None = None


def equal_split(problem: Problem) -> Floats:
    """Transfers (regions by resources) that are as equal as the floors and caps allow."""
    grids = scale(problem).grids
    transfers = np.zeros((len(problem.regions), len(problem.resources)))
    for k, name in enumerate(problem.resources):
        whole = [bool(region.integer_transfer[k]) for region in problem.regions]
        limits = [
            (_exact(np.ceil(region.floor[k]) if rounded else region.floor[k]), _exact(region.cap[k]))
            for region, rounded in zip(problem.regions, whole, strict=True)
        ]
        level = _level(limits, _exact(problem.budget[k]), name)
        if level < math.inf:
            # Round down to cents, but never below the grid step that the exact share affords.
            level = max(Fraction(math.floor(level * steps)) / steps for steps in (Fraction(100), grids[k].scale))
        shares = [min(max(level, floor), cap) for floor, cap in limits]
        transfers[:, k] = [math.floor(x) if rounded else x for x, rounded in zip(shares, whole, strict=True)]
    return transfers


def compare_split(
    problem: Problem, transfers: ArrayLike, *, label: str = "This split", best: Solution | None = None, **options: Any
) -> Comparison:
    """The optimum against the regions' true answers to ``transfers`` (regions by resources)."""
    from .transfer.solver import evaluate

    options = _matching(problem, best, options)
    given = evaluate(problem, transfers, **options | {"method": None})
    worse = Outcome(label, given.objective, given.objective, given, given.stopped_by)
    return Comparison("split", _outcome("Best split", best or _solve(problem, options, after=given)), worse)


def tie_spread(problem: Problem, *, best: Solution | None = None, **options: Any) -> Comparison:
    """The optimum when the regions' ties fall the center's way, against the optimum when they fall against it."""
    options = _matching(problem, best, options)
    first = best or _solve(problem, options)
    other = "pessimistic" if first.tie_break == "optimistic" else "optimistic"
    solutions = {first.tie_break: first, other: _solve(problem, options | {"tie_break": other}, after=first)}
    return Comparison("ties", *(_outcome(name.title(), solutions[name]) for name in ("optimistic", "pessimistic")))


def delegation_loss(problem: Problem, *, best: Solution | None = None, **options: Any) -> Comparison:
    """What the center would get by choosing the programs itself, against what it gets when the regions do.

    The first is the high-point relaxation. HiGHS gets 30 seconds for it, unless there is a ``time_limit`` or
    ``method="exact"``.
    """
    options = _matching(problem, best, options)
    best = best or _solve(problem, options)
    return Comparison("delegation", _central_choice(problem, best, options), _outcome("Regions choose", best))


def _central_choice(problem: Problem, best: Solution, options: dict[str, Any]) -> Outcome:
    from .transfer.high_point import high_point

    checked = Options.of(options)
    seconds = checked.time_limit
    # Regions that shared the center's values would choose what it would order. Solved that way, the problem
    # needs no tolerances and is usually proved sooner than by HiGHS, which then gets the other half of the time.
    obedient = problem.replace(regions=[region.replace(region_value=region.center_value) for region in problem.regions])
    half = seconds and seconds / 2
    try:
        first = _solve(obedient, options | {"method": "auto", "tie_break": None, "time_limit": half}, after=best)
    except DataError:  # Such a region may be unbounded where the real one is not.
        first = Solution(obedient, "no_solution")
    if first.status == "infeasible":
        return _outcome("Center chooses", first)
    values, bounds, stopped_by = [best.objective, first.objective], [first.bound], first.stopped_by
    if first.status != "optimal" and stopped_by not in ("gap", "interrupt"):
        clock = Clock(_HIGH_POINT_SECONDS if seconds is None and checked.method != "exact" else half)
        found = high_point(scale(problem), checked, clock)
        values, bounds, stopped_by = [*values, found.value], [*bounds, found.bound], clock.stopped_by
    value = max((value for value in values if value is not None), default=None)
    bound = min((bound for bound in bounds if bound is not None and (value is None or bound >= value)), default=None)
    return Outcome("Center chooses", value, bound, stopped_by=stopped_by)


def budget_curve(
    problem: Problem, shares: Sequence[float] = DEFAULT_SHARES, *, resource: str | None = None, **options: Any
) -> BudgetCurve:
    """The optimum at each share of the budget, where 1 is today's. The regions' menus are built once."""
    from .transfer.solver import solve_budgets

    budgets = budget_levels(problem, shares, resource)
    solutions = solve_budgets(problem, budgets, **_matching(problem, None, options))
    return BudgetCurve(tuple(map(float, shares)), tuple(solutions), resource)


def budget_levels(problem: Problem, shares: Sequence[float], resource: str | None) -> list[list[float]]:
    if resource is not None and resource not in problem.resources:
        raise OptionError(f"there is no resource {resource!r}; choose one of {', '.join(map(repr, problem.resources))}")
    if not len(shares) or not all(
        isinstance(share, int | float | np.number) and 0 <= share < math.inf for share in shares
    ):
        raise OptionError("give the budget levels as shares of today's budget, 0 or more, such as [0.5, 1, 1.5]")
    return [
        [
            float(_exact(amount) * _exact(share)) if resource in (None, name) and amount < math.inf else amount
            for name, amount in zip(problem.resources, problem.budget.tolist(), strict=True)
        ]
        for share in shares
    ]


def _matching(problem: Problem, best: Solution | None, options: dict[str, Any]) -> dict[str, Any]:
    """The options under which further solves are comparable with ``best``."""
    checked = Options.of(options)
    if not checked.verify or (best and best.status == "unverified"):
        raise OptionError("a what-if compares the regions' true answers; leave out verify=False")
    if best is None:
        return options
    if best.problem != problem:
        raise DataError("best is the solution of another problem; leave it out, and this one is solved")
    if options.get("tie_break") and checked.tie_break != best.tie_break:
        raise OptionError(f"best was solved with tie_break={best.tie_break!r}; leave out best or tie_break")
    return options | {"tie_break": best.tie_break}


def _solve(problem: Problem, options: dict[str, Any], after: Solution | None = None) -> Solution:
    from .transfer.solver import solve

    if after and after.stopped_by == "interrupt":  # One Ctrl-C ends the whole question.
        return Solution(problem, "no_solution", tie_break=Options.of(options).tie_break, stopped_by="interrupt")
    return solve(problem, **options)


def _outcome(label: str, solution: Solution) -> Outcome:
    return Outcome(label, solution.objective, solution.bound, solution, solution.stopped_by)


def _exact(number: float) -> Any:
    """The decimal that a float stands for, as a fraction; an infinity stays as it is."""
    return Fraction(repr(float(number))) if math.isfinite(number) else float(number)


def _minus(left: float | None, right: float | None) -> float | None:
    return None if left is None or right is None else float(_exact(left) - _exact(right))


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
