"""Limits such as 1e9 that stand for "no limit". In the follower's dual, each would be a ruinous coefficient."""

from __future__ import annotations

import math
from dataclasses import replace

from ...runtime.clock import Clock
from ...runtime.highs import TRUSTED_SIZE
from .levels import Follower, Side
from .network import Network
from .on_highs import HighsProblem
from .one_level import OneLevel

_CLEARLY_SHORT = 0.5


def far_sides(part: Follower) -> list[Side]:
    """The inequalities whose limits lie past a wide gap, above all the other amounts in the part."""
    amounts = [side.excess.without(part.own) for side in part.sides]
    sizes = sorted({abs(number) for amount in amounts for number in amount.terms.values()})
    gaps = (large for small, large in zip([1.0, *sizes], sizes, strict=False) if large >= TRUSTED_SIZE * max(small, 1))
    nearest = next(gaps, math.inf)
    return [side for side in part.sides if not side.is_equality and -side.excess.constant >= nearest]


def without_idle_limits(part: Follower, model: OneLevel, clock: Clock) -> Follower:
    """The part without its far limits, if its optimal choices stay well short of them even so.

    ``model`` gives the ranges of the leader's columns.
    """
    if not (far := far_sides(part)):
        return part
    opened = _without(part, far)
    reach = replace(opened.base.copy(), rows=[*opened.rows.values()])
    for column in part.links:
        reach.lower[column], reach.upper[column] = model.lower[column], model.upper[column]
    if not (part.is_curved or part.row_links) and (network := Network.find(opened, model, clock)):
        largest = network.largest_flow()
        for column in part.columns:
            reach.restrict(column, upper=largest)
    problem = HighsProblem(reach.linear_relaxation(), clock)
    for side in far:
        limit = -side.excess.constant
        if side.excess.products or -problem.minimize(-side.excess - limit).bound > _CLEARLY_SHORT * limit:
            return part
    return opened


def _without(part: Follower, sides: list[Side]) -> Follower:
    base, rows = part.base.copy(), dict(part.rows)
    for side in sides:
        if side.row is None:
            (column,) = side.excess.columns
            (base.upper if side.rate > 0 else base.lower)[column] = math.copysign(math.inf, side.rate)
        else:
            row = rows[side.row]
            rows[side.row] = row._replace(upper=math.inf) if side.rate > 0 else row._replace(lower=-math.inf)
    bounded = {number: row for number, row in rows.items() if row.lower > -math.inf or row.upper < math.inf}
    return replace(part, base=base, rows=bounded)
