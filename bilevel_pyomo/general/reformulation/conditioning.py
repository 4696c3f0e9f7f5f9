"""Whether the numbers of a problem let an engine's bound be believed."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from ...runtime.highs import TRUSTED_SIZE
from .levels import Levels
from .one_level import OneLevel
from .polynomial import Polynomial

WIDEST_SPREAD = 1e9  # the reciprocal of the engines' tightest tolerance
_NO_ANGLE, _CLEAR_ANGLE = 1e-14, 1e-5  # by how much, relative, two rows differ from being proportional


def is_well_scaled(levels: Levels) -> bool:
    """Whether one run of an engine is enough."""
    return all(_spread(body) < TRUSTED_SIZE for _, body in _bodies(levels)) and not why_untrusted(levels)


def widest_spread(model: OneLevel) -> float:
    """The same measure for a reformulation, in which the followers' limits have become coefficients."""
    return max(map(_spread, (model.cost, *(row.body for row in model.rows))))


def why_untrusted(levels: Levels) -> str | None:
    """The reason why no run of an engine proves anything, if there is one."""
    bodies = _bodies(levels)
    for name, body in bodies:
        if _spread(body) > WIDEST_SPREAD:
            return f"the coefficients of {name} span more than nine orders of magnitude; bring them closer in size"
    for follower in levels.followers:
        bodies += [(f"constraint {row.name}", row.body.holding(follower.own)) for row in follower.rows.values()]
    alike: dict[tuple[object, ...], list[tuple[str, np.ndarray]]] = {}
    for name, body in bodies:
        monomials = sorted(monomial for monomial in body.terms if monomial)
        if len(monomials) > 1:
            entries = np.array([body.terms[monomial] for monomial in monomials])
            alike.setdefault(tuple(monomials), []).append((name, entries / entries[0]))
    for group in alike.values():
        group.sort(key=lambda member: float(member[1] @ np.cos(np.arange(len(member[1])))))
        for (first, these), (second, those) in pairwise(group):
            if _NO_ANGLE < np.ptp(these / those) < _CLEAR_ANGLE:
                return f"{first} and {second} are nearly parallel; make them exactly proportional or clearly different"
    return None


def _bodies(levels: Levels) -> list[tuple[str, Polynomial]]:
    rows = [(f"constraint {row.name}", row.body) for row in levels.high_point().rows]
    costs = [(f"the objective of follower {follower.name}", follower.cost) for follower in levels.followers]
    return [*rows, *costs, ("the leader's objective", levels.leader.cost)]


def _spread(body: Polynomial) -> float:
    magnitudes = body.magnitudes
    return float(magnitudes.max() / magnitudes.min()) if magnitudes.size else 1.0
