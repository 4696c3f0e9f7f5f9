"""Step 4: the center selects one record ``k`` for each region ``i``, by Boolean local search.

    maximize    sum of (c_i . y_ik) z_ik         (7)
    subject to  sum of t_low_ik z_ik <= 1        (8)
                sum over k of z_ik = 1           (9)
                z_ik in {0, 1}                   (10)

The local search itself also serves the default method, and is in `..selection.local_search`.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...decimals import UNLIMITED, Ints
from ...runtime.clock import Clock
from ..selection.pool import Pool
from ..selection.prices import find_prices
from ..selection.selector import Selector
from .ray import does_not_apply
from .sweep import Sweep

_LOCAL_SEARCH_WORK = 30_000_000
_FINEST_SHARE = 2**50


def select_records(sweeps: Sequence[Sweep], seed: int, clock: Clock) -> list[int]:
    """The index of each region's record. The shares get a common denominator, or else are rounded and checked."""
    shares, values = [sweep.t_low for sweep in sweeps], _values(sweeps)
    denominator = math.lcm(*{t.denominator for row in shares for t in row})
    whole = min(denominator, _FINEST_SHARE, UNLIMITED // 4 // len(sweeps))
    for sign in (1, -1):  # round down, then up
        uses = [np.array([[sign * (sign * t.numerator * whole // t.denominator)] for t in row]) for row in shares]
        pool = Pool.of(values, uses, np.array([whole]))
        selector = Selector(pool, find_prices(pool, clock), clock)
        selector.search_locally(_LOCAL_SEARCH_WORK, seed)
        if selector.choice is not None and sum(map(list.__getitem__, shares, selector.choice.tolist())) <= 1:
            return selector.choice.tolist()
    if sum(map(min, shares)) > 1:
        raise does_not_apply("the least shares under which the regions can act add up to more than the budgets")
    return [row.index(min(row)) for row in shares]


def _values(sweeps: Sequence[Sweep]) -> list[Ints]:
    """The coefficients of (7), in whole numbers."""
    if not any(sweep.ray.region.cost.any() for sweep in sweeps):
        return [sweep.programs @ sweep.ray.region.center_value for sweep in sweeps]
    exact = [list(map(sweep.ray.welfare, sweep.programs, sweep.t_low)) for sweep in sweeps]
    fineness = max(1, 10**12 // math.ceil(1 + max(abs(value) for row in exact for value in row)))
    return [np.array([round(value * fineness) for value in row]) for row in exact]
