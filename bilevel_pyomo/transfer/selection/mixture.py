"""The selection's linear relaxation, which may mix the entries of a few groups."""

from __future__ import annotations

import numpy as np

from ...decimals import Ints
from ...problem import Floats
from ...runtime.clock import Clock
from ...runtime.highs import Model, Status
from .pool import Pool, least_losses

_ENTRIES_PER_ROW = 50


def mixed_amounts(pool: Pool, prices: Floats, held: Ints, clock: Clock) -> dict[int, Floats]:
    """The amounts of each group that the relaxation mixes, among the entries of least loss and those ``held``."""
    favorites, profits = pool.favorites(prices)
    cheapest, _ = least_losses(pool.losses(prices, profits), np.inf, pool.groups + _ENTRIES_PER_ROW * len(prices))
    entries = np.unique(np.concatenate([cheapest, favorites, held]))
    groups, values, spending = pool.group_of(entries), pool.values[entries], pool.spending(entries)
    sizes = np.abs(spending).max(axis=0, initial=1).astype(float)
    model = Model(clock)
    model.add_rows(-np.inf, pool.budgets / sizes)
    model.add_rows(np.ones(pool.groups), 1)
    model.add_columns(values / float(np.abs(values).max(initial=1)), 0, 1, spending / sizes, len(sizes) + groups)
    if model.maximize() != Status.kOptimal:
        return {}
    shares = model.point
    mixed = np.unique(groups[(shares > 1e-9) & (shares < 1 - 1e-9)]).tolist()
    return {group: shares[groups == group] @ pool.amounts[entries[groups == group]] for group in mixed}
