"""The duals that make a follower's choice optimal, found anew from the choice alone."""

from __future__ import annotations

import math

from ...runtime.clock import Clock
from ..matrix import Floats
from .levels import Follower, Levels
from .on_highs import HighsProblem
from .one_level import OneLevel
from .polynomial import Polynomial

_TIGHT, _RESIDUAL = 1e-7, 1e-6  # relative
# A larger multiplier on a curved row means that the rows all but touch, and then the tolerance decides the answer.
_LARGEST_ON_CURVE = 1e3


def prices_at(
    levels: Levels, part: Follower, point: Floats, clock: Clock, as_stated: bool = True
) -> dict[int, float] | None:
    """A dual for each row of a continuous part; ``None`` if no optimal ones exist.

    With ``as_stated``, they must agree with the leader's columns that stand for duals.
    """
    fit, residuals = OneLevel(), []
    slopes = part.cost.gradient(part.own)
    sizes = {j: 1 + slopes[j].size_at(point) if j in slopes else 1.0 for j in part.columns}
    balances = {j: [Polynomial([((), slopes[j].at(point))])] if j in slopes else [] for j in part.columns}
    duals = dict.fromkeys(part.rows, Polynomial())
    for side in part.sides:
        if side.is_equality or side.excess.at(point) >= -_TIGHT * (1 + side.excess.size_at(point)):
            most = _LARGEST_ON_CURVE * max(sizes.values()) if side.excess.curved_columns(part.own) else math.inf
            multiplier = fit.add_column(side.name, -math.inf if side.is_equality else 0.0, most)
            for column, entry in side.excess.gradient(part.own).items():
                balances[column].append(multiplier * entry.at(point))
            if side.row is not None:
                duals[side.row] += multiplier * (-side.rate * part.scale)
    conditions = [(Polynomial.total(terms), sizes[column]) for column, terms in balances.items()]
    for column, rows in levels.problem.duals.items() if as_stated else ():
        if own := [duals[row] for row in rows if row in duals]:
            difference = Polynomial.total(own) - float(point[column])
            conditions.append((difference * (1 / difference.unit), 1 + abs(point[column]) / difference.unit))
    for body, size in conditions:
        over, under = fit.add_column("over"), fit.add_column("under")
        fit.equal_to_zero("condition", body - over + under)
        residuals.append((over + under) * (1 / size))
    found = HighsProblem(fit, clock).minimize(Polynomial.total(residuals)).point
    if found is None or max(residual.at(found) for residual in residuals) > _RESIDUAL:
        return None
    return {row: dual.at(found) + 0.0 for row, dual in duals.items()}
