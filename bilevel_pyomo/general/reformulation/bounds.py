"""Bounds that the rows imply for columns that have none. No bound is ever guessed."""

from __future__ import annotations

import math
from collections.abc import Iterable

from ...runtime.clock import Clock
from .levels import Levels
from .on_highs import HighsProblem
from .one_level import OneLevel, Row
from .polynomial import Polynomial, term_span

_ROUNDS = 3
_MARGIN = 1e-7  # relative; more than a linear program can be off


def bounded_high_point(levels: Levels, clock: Clock) -> OneLevel:
    """The high-point relaxation, with the bounds that are cheap to find, and all those of integer moves."""
    model = levels.high_point()
    propagate_bounds(model)
    optimize_bounds(model, (column for column in levels.links if model.integer[column]), clock)
    return model


def propagate_bounds(model: OneLevel) -> None:
    """Fill in the missing bounds that single rows imply."""
    for _ in range(_ROUNDS):
        unbounded = {column for column in range(model.width) if not model.is_bounded(column)}
        for row in model.rows:
            if any((column,) in row.body.terms for column in row.body.columns & unbounded):
                _propagate_row(model, row)


def optimize_bounds(model: OneLevel, columns: Iterable[int], clock: Clock, patience: float = math.inf) -> None:
    """Fill in the missing bounds of these columns that all linear rows together imply.

    It gives up after ``patience`` columns in a row that gain none.
    """
    if not (missing := sorted({column for column in columns if not model.is_bounded(column)})):
        return
    relaxation = HighsProblem(model.linear_relaxation(), clock)
    failures = 0
    for column in missing:
        if (failures := failures + 1) > patience:
            return
        for sign, known in ((1.0, model.lower), (-1.0, model.upper)):
            if math.isinf(known[column]):
                least = relaxation.minimize(Polynomial.column(column) * sign).bound
                if math.isfinite(least):
                    _fill(model, column, sign, least, _MARGIN)
                    failures = 0


def _propagate_row(model: OneLevel, row: Row) -> None:
    for sign, limit in ((1.0, row.upper), (-1.0, -row.lower)):
        least = {m: term_span(m, sign * c, model.lower, model.upper)[0] for m, c in row.body.terms.items()}
        endless = [monomial for monomial, value in least.items() if math.isinf(value)]
        if math.isinf(limit) or len(endless) > 1:
            continue
        room = limit - math.fsum(value for value in least.values() if math.isfinite(value))
        for monomial in endless or least:
            if len(monomial) == 1:
                entry, own = sign * row.body.terms[monomial], 0.0 if endless else least[monomial]
                _fill(model, monomial[0], -math.copysign(1.0, entry), -(room + own) / abs(entry), 0.0)


def _fill(model: OneLevel, column: int, sign: float, least: float, margin: float) -> None:
    """Note that ``sign`` times the column is at least ``least``, unless that side has a bound."""
    known = model.lower if sign > 0 else model.upper
    if math.isinf(known[column]):
        if model.integer[column]:
            least = math.ceil(least - _MARGIN * (1 + abs(least)))
        elif least != round(least):
            least -= max(margin, 1e-14) * (1 + abs(least))
        known[column] = sign * least + 0.0
