"""The followers' duals at an answer, for Pyomo's ``dual`` Suffix."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...linear import LEADER
from ...quadratic import QuadraticBilevel
from ...runtime.clock import Clock
from ..reformulation.levels import Levels
from ..reformulation.prices import prices_at


def duals_at(problem: QuadraticBilevel, values: Sequence[float]) -> tuple[dict[int, float], list[str]]:
    """The duals by row, and for each follower that has none, the reason."""
    linear, levels, point = problem.linear, Levels(problem), np.array(values)
    reasons = {
        linear.follower_names[owner]: "has integer variables"
        for owner in np.unique(linear.column_owner[linear.integer]).tolist()
        if owner != LEADER
    }
    duals = {}
    for part in levels.parts:
        if part.name not in reasons:
            if (prices := prices_at(levels, part, point, Clock())) is None:
                reasons[part.name] = "has no duals that fit its answer"
            duals.update(prices or {})
    rows = [
        row
        for row, owner in enumerate(linear.row_owner.tolist())
        if owner != LEADER and linear.follower_names[owner] not in reasons
    ]
    return {row: duals.get(row, 0.0) for row in rows}, [f"follower {name} {why}" for name, why in reasons.items()]
