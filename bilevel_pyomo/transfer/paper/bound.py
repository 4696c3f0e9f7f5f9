"""An upper bound without menus: let the center choose fractional programs itself."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...scaled import ScaledProblem
from ..regions.knapsack import Knapsack
from ..regions.profit import loose_ceiling
from ..regions.simplex import find_row_prices, new_simplex

_MOST_MEASURES = 3000


def relaxation_bound(scaled: ScaledProblem, knapsacks: Sequence[Knapsack]) -> int:
    """The Lagrangian bound, at the prices of one big knapsack, for a problem with no shared budgets."""
    resources = len(scaled.grids)
    pairs = list(zip(scaled.regions, knapsacks, strict=True))
    uses = np.concatenate([knapsack.uses[:, :resources] for knapsack in knapsacks])
    values = np.concatenate([region.center_value - k.uses[:, :resources] @ region.cost for region, k in pairs])
    spans = np.concatenate([knapsack.span for knapsack in knapsacks])
    capacity = scaled.budgets + sum(knapsack.low[:resources] - region.floor for region, knapsack in pairs)
    # Any prices are valid, so a sample of the measures may stand for all.
    sample = np.random.default_rng(0).permutation(len(spans))[:_MOST_MEASURES]
    share = len(sample) / max(1, len(spans))
    lp = new_simplex(uses[sample])
    find_row_prices(lp, values[sample], spans[sample], (capacity * share).astype(np.int64))
    prices = lp.prices
    bound = float(prices @ scaled.budgets) + sum(loose_ceiling(region, knapsack, prices) for region, knapsack in pairs)
    return math.floor(bound + 1e-12 * abs(bound))
