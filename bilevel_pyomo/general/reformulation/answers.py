"""Solve each follower again at the leader's move, to check a point or to complete one."""

from __future__ import annotations

import numpy as np

from ...errors import SolverError
from ...runtime.clock import Clock, Stopped
from ...runtime.highs import Verdict
from ..matrix import Floats
from ..program import ROUNDOFF, TOLERANCE
from .engines import minimize, polished
from .levels import Follower, Levels
from .one_level import OneLevel, Row
from .outcome import Request
from .prices import prices_at

_SLACK = 1e-8  # relative
_SLACK_ON_CURVES = 1e-7


def answered(part: Follower, point: Floats, clock: Clock) -> Floats | None:
    """The point with the part's best choice in it; ``None`` if it has none, being infeasible or unbounded."""
    problem, present = part.problem_at(point), point[part.columns]
    # A choice that fits within the tolerance must stay feasible, or roundoff in the move could leave none.
    for k, row in enumerate(problem.rows):
        if _fits(row, problem, present):
            value = row.body.at(present)
            problem.rows[k] = row._replace(lower=min(row.lower, value), upper=max(row.upper, value))
    outcome = minimize(problem, clock, Request(is_careful=part.is_curved))
    if clock.expired:
        raise Stopped
    if outcome.verdict in (Verdict.INFEASIBLE, Verdict.UNBOUNDED):
        return None
    if outcome.verdict is Verdict.OPTIMAL and outcome.point is not None:
        choice = polished(problem, outcome.point, clock) if part.integers else outcome.point
        result = point.copy()
        result[part.columns] = np.clip(choice, problem.lower, problem.upper) + 0.0
        if all(_fits(row, part.base, result, 2.0) for row in part.rows.values()):
            return result
    raise SolverError(f"follower {part.name} could not be solved reliably at a move of the leader")


def completed(levels: Levels, parts: list[Follower], point: Floats, clock: Clock) -> Floats:
    """The point with answers of these parts, and their duals. Ties fall as they may."""
    for part in parts:
        if (found := answered(part, point, clock)) is None:
            raise SolverError(f"follower {part.name} has no answer to a move of the leader")
        point = found
        if levels.is_priced(part) and (prices := prices_at(levels, part, point, clock, as_stated=False)):
            for column, rows in levels.problem.duals.items():
                if not prices.keys().isdisjoint(rows):
                    point[column] = sum(prices.get(row, 0.0) for row in rows)
    return point


def is_improved(part: Follower, point: Floats, rival: Floats) -> bool:
    """Whether the part does better at ``rival``, by more than the tolerance."""
    ours, theirs = np.array(part.cost.values_at(point)), np.array(part.cost.values_at(rival))
    relative = _SLACK_ON_CURVES if part.is_curved and not part.integers else TOLERANCE
    allowed = _SLACK * np.abs(ours - theirs).sum() + relative * (1 + np.abs(ours).sum())
    return bool((ours - theirs).sum() > allowed)


def recheck(levels: Levels, point: Floats, clock: Clock) -> None:
    """Raise `SolverError` unless the point meets all rows, each follower would choose it, and its duals are optimal."""
    leader = levels.leader
    if (point < leader.lower).any() or (point > leader.upper).any():
        raise SolverError("a point lies outside the bounds")
    for row in levels.rows:
        if not _fits(row, leader, point):
            raise SolverError(f"a point fits constraint {row.name} only within the engine's tolerance")
    for part in levels.parts:
        if part.cost and ((rival := answered(part, point, clock)) is None or is_improved(part, point, rival)):
            raise SolverError(f"solved again, follower {part.name} does not stay with the choice that was found")
        needs_prices = levels.is_priced(part) or (part.has_curved_rows and bool(part.cost) and not part.integers)
        if needs_prices and prices_at(levels, part, point, clock) is None:
            raise SolverError(f"the optimality conditions of follower {part.name} fail at the best point found")


def _fits(row: Row, model: OneLevel, point: Floats, leniency: float = 1.0) -> bool:
    """Only continuous terms earn a tolerance, so nothing leaks through a binary with a large coefficient."""
    value = row.body.at(point)
    if row.lower <= value <= row.upper:
        return True
    moving = row.body.given({j: float(point[j]) for j in row.body.columns if model.integer[j]})
    moving -= moving.constant
    allowed = _SLACK * (moving.size_at(point) + (moving.unit if moving else 0.0)) + ROUNDOFF * row.body.size_at(point)
    return max(row.lower - value, value - row.upper) <= leniency * allowed
