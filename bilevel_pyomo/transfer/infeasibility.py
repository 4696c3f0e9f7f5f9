"""Why a transfer problem has no feasible split, in the user's names and units."""

from __future__ import annotations

import numpy as np

from ..decimals import UNLIMITED
from ..problem import Problem
from ..scaled import ScaledProblem, ScaledRegion


def floors_overdraw(problem: Problem, row: int) -> str:
    floors = np.array([region.floor for region in problem.regions])
    if row < len(problem.resources):
        name, total, amount = problem.resources[row], floors[:, row].sum(), problem.budget[row]
    else:
        shared = problem.shared_budgets[row - len(problem.resources)]
        name, total, amount = shared.name or "a shared budget", (floors * shared.weights).sum(), shared.amount
    return f"the floors of the transfers take at least {total:,.15g} of {name!r}, which has only {amount:,.15g}"


def region_cannot_act(scaled: ScaledProblem, region: ScaledRegion) -> str:
    caps = zip(scaled.source.resources, scaled.grids, region.cap.tolist(), strict=True)
    most = ", ".join(f"{grid.amount(cap):,.15g} of {name!r}" for name, grid, cap in caps if cap < UNLIMITED)
    return f"region {region.name!r} has no program that meets its own rules" + (most and f" with at most {most}")
