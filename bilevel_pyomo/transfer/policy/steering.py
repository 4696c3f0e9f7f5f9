"""Prices of the center's rows, as a change of the values that a region's search sees."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ...problem import Floats
from ...scaled import ScaledRegion
from ..regions.subproblem import Subproblem
from .demands import Demands, largest_counts

_BITS = 50  # of the greatest sum of steered values
_NOISE = 1e-14  # relative error allowed for in float sums


@dataclass(frozen=True, eq=False)
class Steering:
    """``region`` has the center's values less the priced rows, times ``scale`` and rounded to whole numbers.

    An entry that meets the region's own rows profits at most ``offset`` more than it does there at ``prices``,
    once that is divided by ``scale``.
    """

    multipliers: Floats
    region: ScaledRegion
    prices: Floats
    scale: float
    offset: float

    @staticmethod
    def of(known: Subproblem, demands: Demands, prices: Floats, multipliers: Floats, credit: float) -> Steering:
        """``credit`` is the constant part of the priced rows."""
        region = known.region
        if not multipliers.any():
            return Steering(multipliers, region, np.ascontiguousarray(prices), 1.0, 0.0)
        counts = largest_counts(known.knapsack)
        size = (np.abs(region.center_value) + multipliers @ np.abs(demands.counts)) @ np.maximum(counts, 1) + 1
        scale = 2.0 ** (_BITS - math.ceil(math.log2(size)))
        values = np.rint(scale * (region.center_value - multipliers @ demands.counts)).astype(np.int64)
        charges = prices + region.cost + multipliers @ demands.transfers
        size += abs(credit) + charges @ (np.abs(region.floor) + np.abs(known.widest_transfer))
        error = 0.5 * counts.sum() / scale + 0.5 * (region.cost % 1).any() + _NOISE * (len(multipliers) + 4) * size
        steered = replace(region, center_value=values, cost=0 * region.cost)
        return Steering(multipliers, steered, scale * charges, scale, float(credit + error))

    def ceiling(self, steered: Subproblem) -> float:
        """In the center's own values, for the entries that meet the region's own rows and are not yet known."""
        return steered.ceiling_at(self.prices) / self.scale + self.offset
