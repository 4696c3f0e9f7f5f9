"""What each level of the budget buys."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..display import Displayed
from ..errors import OptionError
from ..problem import Problem
from ..solution import Solution
from .changes import exact
from .solving import check_resource, matching

DEFAULT_SHARES = (0.5, 0.75, 0.9, 1.0, 1.1, 1.25, 1.5)


@dataclass(frozen=True)
class BudgetCurve(Displayed):
    """One solution for each share of the budget: of ``resource``, or of all resources if that is ``None``."""

    shares: tuple[float, ...]
    solutions: tuple[Solution, ...]
    resource: str | None = None


def budget_curve(
    problem: Problem, shares: Sequence[float] = DEFAULT_SHARES, *, resource: str | None = None, **options: Any
) -> BudgetCurve:
    """The optimum at each share of the budget, where 1 is today's. The regions' menus are built once."""
    from ..transfer.solver import solve_budgets

    budgets = budget_levels(problem, shares, resource)
    solutions = solve_budgets(problem, budgets, **matching(problem, None, options))
    return BudgetCurve(tuple(map(float, shares)), tuple(solutions), resource)


def budget_levels(problem: Problem, shares: Sequence[float], resource: str | None) -> list[list[float]]:
    check_resource(problem, resource)
    if not len(shares) or not all(
        isinstance(share, int | float | np.number) and 0 <= share < math.inf for share in shares
    ):
        raise OptionError("give the budget levels as shares of today's budget, 0 or more, such as [0.5, 1, 1.5]")
    return [
        [
            float(exact(amount) * exact(share)) if resource in (None, name) and amount < math.inf else amount
            for name, amount in zip(problem.resources, problem.budget.tolist(), strict=True)
        ]
        for share in shares
    ]
