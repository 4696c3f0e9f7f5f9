"""Give a `OneLevel` to the engine that suits it, and clean the point that comes back."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...runtime.clock import Clock
from ...runtime.highs import Verdict
from ..matrix import Floats
from .on_highs import HighsProblem
from .one_level import OneLevel
from .outcome import Outcome, Request

# Multiples of the largest number in the model. A floor cuts off no point, so a poor one costs only time.
_FLOORS = (1e3, 1e6)


def engine_name(model: OneLevel) -> str:
    return "HiGHS" if model.is_milp else "SCIP"


def minimize(model: OneLevel, clock: Clock, request: Request | None = None) -> Outcome:
    """Solve ``model``. ``UNBOUNDED`` is certain, and comes with a point unless the model is a linear program."""
    request = request or Request()
    if _is_plainly_infeasible(model):
        return Outcome(Verdict.INFEASIBLE, bound=math.inf)
    if not (model.pairs or any(model.integer)) and _suits_highs(model):
        outcome = HighsProblem(model, clock).minimize(model.cost)
        if outcome.verdict is Verdict.OPTIMAL or model.is_milp:
            return outcome
    if _may_be_unbounded(model, clock):
        return _minimize_above_floors(model, clock, request)
    outcome = _branch(model, clock, request)
    return Outcome(Verdict.UNKNOWN) if outcome.verdict is Verdict.UNBOUNDED else outcome


def relaxation_bound(model: OneLevel, clock: Clock) -> float:
    """A bound on the cost from one linear or convex program."""
    relaxation = model.linear_relaxation()
    return HighsProblem(relaxation, clock).minimize(model.cost).bound if _suits_highs(relaxation) else -math.inf


def polished(model: OneLevel, point: Floats, clock: Clock) -> Floats:
    """The best point with the same integers and the same zero in each pair, free of what leaks through tolerances."""
    piece = _piece_around(model, point)
    if _suits_highs(piece) and (found := HighsProblem(piece, clock).minimize(piece.cost)).verdict is Verdict.OPTIMAL:
        better = found.point
    else:
        better = None if piece.is_milp else _polished_on_scip(piece, point, clock)
    return np.clip(point if better is None else better, piece.lower, piece.upper) + 0.0


def _polished_on_scip(piece: OneLevel, point: Floats, clock: Clock) -> Floats | None:
    """Only a small box around the point is searched, so that this takes no second global search."""
    near = piece.copy()
    for column in set(piece.factors()):
        reach = 1e-3 * (1 + abs(point[column]))
        near.restrict(column, point[column] - reach, point[column] + reach)
    return _branch(near, clock, Request(is_careful=True)).point


def _piece_around(model: OneLevel, point: Floats) -> OneLevel:
    values = {column: float(np.rint(point[column])) for column in np.flatnonzero(model.integer).tolist()}
    for pair in model.pairs:
        values[min(pair, key=lambda column: abs(values.get(column, point[column])))] = 0.0
    return model.fixing(values)


def _suits_highs(continuous: OneLevel) -> bool:
    return continuous.has_linear_rows and continuous.cost.is_convex_in(range(continuous.width))


def _is_plainly_infeasible(model: OneLevel) -> bool:
    has_crossed_bounds = any(lower > upper for lower, upper in zip(model.lower, model.upper, strict=True))
    return has_crossed_bounds or any(not row.body and (row.lower > 1e-9 or row.upper < -1e-9) for row in model.rows)


def _branch(model: OneLevel, clock: Clock, request: Request) -> Outcome:
    if model.is_milp:
        return HighsProblem(model, clock).minimize(model.cost, request)
    from .on_scip import solve_on_scip

    return solve_on_scip(model, clock, request)


def _may_be_unbounded(model: OneLevel, clock: Clock) -> bool:
    cost = model.cost
    if model.span(cost)[0] > -math.inf:
        return False
    # Convex products only add to the linear part, and HiGHS is much quicker and surer without them.
    is_curved_up = bool(cost.products) and cost.is_convex_in(range(model.width))
    costs = (cost.linear_part, cost) if is_curved_up else (cost,)
    return all(relaxation_bound(replace(model, cost=each), clock) == -math.inf for each in costs)


def _minimize_above_floors(model: OneLevel, clock: Clock, request: Request) -> Outcome:
    """Minimize the greater of the cost and a floor, because engines branch unreliably on unbounded relaxations."""
    limits = [*model.lower, *model.upper, *(limit for row in model.rows for limit in row.scaled()[2:])]
    largest = max([1.0, *(abs(limit) for limit in limits if math.isfinite(limit))])
    unit, offset, point = model.cost.unit, model.cost.constant, None
    for floor in (-multiple * largest for multiple in _FLOORS):
        floored = model.copy()
        level = floored.add_column("the cost, or its floor", floor)
        floored.at_most_zero("the floor", (model.cost - offset) * (1 / unit) - level)
        # Until the bound has left the floor, it says nothing of the cost.
        outcome = _branch(replace(floored, cost=level * unit + offset), clock, request._replace(on_bound=None))
        point = point if outcome.point is None else outcome.point[: model.width]
        if outcome.bound > 0.999 * floor * unit + offset:
            return outcome._replace(point=point)
        if outcome.verdict is not Verdict.OPTIMAL or point is None:
            break
        piece = _piece_around(model, point)
        piece = piece.fixing({j: float(point[j]) for j in piece.factors() if piece.is_bounded(j)})
        if piece.is_milp and HighsProblem(piece, clock).minimize(piece.cost).verdict is Verdict.UNBOUNDED:
            return Outcome(Verdict.UNBOUNDED, point)
    return Outcome(Verdict.UNKNOWN, point)
