"""The staircase of a market: as a row's price rises, the offers that serve only this row fill up one by one.

Pairs say the same for each offer alone. The incremental form of the whole staircase has a far tighter relaxation.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from .conditions import Multipliers
from .one_level import OneLevel
from .polynomial import Polynomial

_FEWEST_STEPS = 3
_LEAST_WIDTH = 1e-6


class _Offer(NamedTuple):
    """A column whose stationarity reads ``weight * (price - threshold)`` plus the multipliers of its bounds."""

    threshold: float
    weight: float
    bounds: dict[int, float]  # coefficients by side


def add_merit_orders(multipliers: Multipliers, model: OneLevel) -> set[int]:
    """Add the staircase of each row that has one, and return the sides that need no pair any more."""
    settled: set[int] = set()
    for row, offers in _offers_by_row(multipliers).items():
        if len({offer.threshold for offer in offers}) >= _FEWEST_STEPS:
            settled |= _add_staircase(multipliers, model, row, offers)
    return settled


def _offers_by_row(multipliers: Multipliers) -> dict[int, list[_Offer]]:
    bounding, sides = multipliers.bounding_sides(), multipliers.sides
    shared: dict[int, dict[int | None, Polynomial]] = {column: {} for column in bounding}
    for k, normal in enumerate(multipliers.normals):
        for column, entry in normal.items():
            if k not in bounding[column]:
                shared[column][sides[k].row] = entry * math.copysign(1.0, sides[k].rate)
    offers: dict[int, list[_Offer]] = {}
    for column, entries in shared.items():
        slope = multipliers.slopes.get(column, Polynomial())
        if len(entries) == 1 and slope.degree == 0 and not any(sides[k].is_equality for k in bounding[column]):
            ((row, entry),) = entries.items()
            if row is not None and entry.degree == 0:
                offer = _Offer(-slope.constant / entry.constant, entry.constant, bounding[column])
                offers.setdefault(row, []).append(offer)
    return offers


def _add_staircase(multipliers: Multipliers, model: OneLevel, row: int, offers: list[_Offer]) -> set[int]:
    name = f"merit order of {multipliers.follower.rows[row].name}"
    thresholds = sorted({offer.threshold for offer in offers})
    reached = [model.add_binary(f"{name}: reaches step {k}") for k in range(len(thresholds))]
    passed = [model.add_binary(f"{name}: passes step {k}") for k in range(len(thresholds))]
    below, above = model.add_column(f"{name}: below"), model.add_column(f"{name}: above")
    model.add_pair(name, below, reached[0])
    model.add_pair(name, above, 1 - passed[-1])
    rises = [above]  # by how much the price exceeds each threshold, from the highest down
    for k in reversed(range(len(thresholds))):
        model.at_most_zero(name, passed[k] - reached[k])
        if k:
            share = model.add_column(f"{name}: between steps {k - 1} and {k}", upper=1.0)
            model.at_most_zero(name, reached[k] - share)
            model.at_most_zero(name, share - passed[k - 1])
            rise = model.add_column(f"{name}: over step {k - 1}")
            model.equal_to_zero(name, rises[-1] + share * (thresholds[k] - thresholds[k - 1]) - rise)
            rises.append(rise)
    rises.reverse()
    model.equal_to_zero(name, rises[0] - below + thresholds[0] - multipliers.scaled_price(row))

    settled = set()
    for threshold, weight, bounds in offers:
        k = thresholds.index(threshold)
        # A price over the threshold presses the column against some sides, and one under it against the others.
        over = {side: entry for side, entry in bounds.items() if entry * weight < 0}
        under = {side: entry for side, entry in bounds.items() if entry * weight > 0}
        for sides, is_tight in ((over, passed[k]), (under, 1 - reached[k])):
            for side in sides if len(sides) == 1 else ():
                slack = -multipliers.sides[side].excess
                if math.isfinite(model.span(slack)[1]):
                    model.zero_if(name, slack, is_tight)
                    settled.add(side)
        # Where both kinds are tight at once, larger multipliers would fit too, and the leader may want those.
        pressure = Polynomial.total(multipliers.values[side] * (-entry / weight) for side, entry in over.items())
        if _can_pinch(multipliers, model, over, under):
            settled.difference_update(bounds)
            model.at_most_zero(name, rises[k] - pressure)
        else:
            model.equal_to_zero(name, rises[k] - pressure)
    return settled


def _can_pinch(multipliers: Multipliers, model: OneLevel, over: dict[int, float], under: dict[int, float]) -> bool:
    """Whether a column can be at an upper and a lower limit at once."""
    sides = multipliers.sides
    overlaps = (sides[j].excess * abs(b) + sides[k].excess * abs(a) for j, a in over.items() for k, b in under.items())
    return any(model.span(overlap)[1] > -_LEAST_WIDTH for overlap in overlaps)
