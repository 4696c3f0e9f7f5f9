"""One region's part in the center's rows."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...decimals import LARGEST_SUM, Ints
from ...errors import LimitError
from ...problem import Floats
from ...runtime.clock import Clock
from ...scaled import ScaledProblem, ScaledRegion
from ..regions.knapsack import Knapsack, to_knapsack


@dataclass(frozen=True, eq=False)
class Demands:
    """An entry *uses* ``counts @ program + transfers @ transfer`` of each row.

    The first ``shared`` rows also hold other regions, and so belong to the selection. All regions have equally many
    of these, some of them empty. The others hold this region alone, and have ``limits``. ``places`` has each row's
    position among the problem's, or -1.
    """

    counts: Ints
    transfers: Ints
    shared: int
    limits: Ints
    places: Ints

    @property
    def are_none(self) -> bool:
        return bool((self.places < 0).all())

    def split_by_ties(self, region: ScaledRegion) -> list[int]:
        return [k for k, counts in enumerate(self.counts) if is_split_by_ties(region, counts)]

    def reach(self, region: ScaledRegion, knapsack: Knapsack) -> tuple[Ints, Ints]:
        """The least that any entry uses of each row, and how much more it can use."""
        spread = (knapsack.high - knapsack.low)[: len(region.floor)]
        sizes = np.abs(self.counts) @ largest_counts(knapsack) + self.transfers @ (1.0 * np.abs(region.floor) + spread)
        if sizes.max(initial=0) > LARGEST_SUM:
            raise too_many_steps()
        least = self.counts @ knapsack.origin + np.minimum(self.counts, 0) @ knapsack.span
        return least + self.transfers @ region.floor, np.abs(self.counts) @ knapsack.span + self.transfers @ spread


def demands_by_region(scaled: ScaledProblem) -> list[Demands]:
    rows = scaled.center_rows
    shared: list[list[int]] = [[] for _ in scaled.regions]
    own: list[list[int]] = [[] for _ in scaled.regions]
    for k, row in enumerate(rows):
        for i in row.terms:
            (own if len(row.terms) == 1 else shared)[i].append(k)
    width, demands = max(map(len, shared)), []
    for i, region in enumerate(scaled.regions):
        places = np.array([*shared[i], *[-1] * (width - len(shared[i])), *own[i]], np.int64)
        counts, transfers = (np.zeros((len(places), len(part)), np.int64) for part in (region.lower, region.floor))
        for slot in np.flatnonzero(places >= 0):
            counts[slot], transfers[slot] = rows[places[slot]].terms[i]
        demands.append(Demands(counts, transfers, width, np.array([rows[k].limit for k in own[i]], np.int64), places))
    return demands


def is_split_by_ties(region: ScaledRegion, counts: Ints) -> bool:
    """Whether a row may rank tied programs otherwise than the center's objective does.

    A row on the region's own value cannot, nor can a floor on its value to the center.
    """
    row, own, center = (_direction(values) for values in (counts, region.region_value, region.center_value))
    return bool(counts.any()) and not any(np.array_equal(row, other) for other in (own, -own, -center))


def _direction(values: Ints) -> Ints:
    return values // max(1, int(np.gcd.reduce(values)))


def knapsack_under(region: ScaledRegion, demands: Demands, tie_break: str, clock: Clock) -> Knapsack | None:
    """An optimistic center with rows may want any of a region's best programs, so no tie key ranks them."""
    if tie_break == "pessimistic" or demands.are_none:
        return to_knapsack(region, tie_break, clock)
    # A measure that the region does not value must keep its range if the center has any use for it.
    is_wanted = (region.center_value > 0) | (demands.counts < 0).any(axis=0)
    knapsack = to_knapsack(replace(region, center_value=is_wanted.astype(np.int64)), tie_break, clock)
    return knapsack and knapsack._replace(tie=0 * knapsack.tie, rank=knapsack.value.astype(float), least_gain=1.0)


def knapsack_toward(region: ScaledRegion, counts: Ints, clock: Clock) -> Knapsack | None:
    """The region with its ties broken for the greatest ``counts . program``."""
    return to_knapsack(replace(region, center_value=counts), "optimistic", clock)


def largest_counts(knapsack: Knapsack) -> Floats:
    return 1.0 * np.maximum(np.abs(knapsack.origin), np.abs(knapsack.origin + knapsack.span))


def too_many_steps() -> LimitError:
    return LimitError("a row of the center can add up to more than 1e18 steps; round its numbers to fewer digits")
