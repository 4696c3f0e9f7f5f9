"""Whether the leader cares for nothing of a follower but its cost, as in interdiction."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .levels import Follower, Levels
from .polynomial import Polynomial

_SAME = 1e-13  # relative
_DIGITS = 11
_LARGEST_TABLE = 10**6


class Interest(NamedTuple):
    """The leader's cost of a follower's columns is ``weight`` times the follower's own, plus ``rest``.

    The weight is negative in a conflict. ``rest`` has only columns of the leader.
    """

    weight: float
    rest: Polynomial


def shared_interest(levels: Levels, part: Follower) -> Interest | None:
    """``None`` if the leader cares for more. The follower's equalities count: what leaves a source reaches the sink."""
    if levels.is_constrained(part) or levels.is_priced(part):
        return None
    ours = levels.leader.cost.holding(part.own)
    if not ours:
        return Interest(0.0, Polynomial())
    if ours.terms.keys() == part.cost.terms.keys():
        ratios = [coefficient / part.cost.terms[monomial] for monomial, coefficient in ours.terms.items()]
        if max(ratios) - min(ratios) <= _SAME * abs(ratios[0]):
            return Interest(ratios[0], Polynomial())
    zeros = [side.excess for side in part.sides if side.is_equality]
    bodies = [ours, part.cost, *(zero.holding(part.own) for zero in zeros)]
    place = {monomial: k for k, monomial in enumerate({monomial: None for body in bodies for monomial in body.terms})}
    if not zeros or len(place) * len(bodies) > _LARGEST_TABLE:
        return None
    table = np.zeros((len(place), len(bodies)))
    for k, body in enumerate(bodies):
        table[[place[monomial] for monomial in body.terms], k] = list(body.terms.values())
    target, table = table[:, 0], table[:, 1:]
    weights = np.linalg.lstsq(table, target, rcond=None)[0]
    # Only the cost's weight must be short; where equalities are redundant, theirs are not.
    weight = round(float(weights[0]), _DIGITS - int(np.log10(np.abs(target).max())))
    weights = np.linalg.lstsq(table[:, 1:], target - weight * table[:, 0], rcond=None)[0]
    terms = np.column_stack((-target, weight * table[:, 0], table[:, 1:] * weights))
    if np.abs(terms.sum(axis=1)).max() > _SAME * np.abs(terms).max():
        return None
    weights[np.abs(weights) <= _SAME * np.abs(weights).max()] = 0.0
    rests = (zero.without(part.own) * -float(factor) for zero, factor in zip(zeros, weights, strict=True))
    return Interest(weight, Polynomial.total(rests))
