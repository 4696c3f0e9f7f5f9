"""A price for each budget: the duals of the selection's linear relaxation.

Any nonnegative prices give a valid bound, so nothing here needs to be exact.
"""

from __future__ import annotations

import numpy as np

from ...problem import Floats
from ...runtime.clock import Clock
from .pool import Pool

_MOST_ROUNDS = 200
_TOLERANCE = 1e-9
_BUNDLES = 32
_OVERDRAFT_PENALTY = 1e4  # in whole objectives for each whole budget


def find_prices(pool: Pool, clock: Clock, start: Floats | None = None) -> Floats:
    """Prices that minimize the dual bound; very high ones where the entries cannot meet the budgets."""
    free = np.zeros(len(pool.budgets))
    greediest, _ = pool.favorites(free)
    spending = pool.spending(greediest)
    if (spending.sum(axis=0) <= pool.budgets).all():
        return free
    value_size = max(1.0, float(np.abs(pool.values[greediest]).sum()), float(np.ptp(pool.values)))
    row_sizes = np.maximum(1.0, np.maximum(np.abs(spending).sum(axis=0), np.abs(pool.budgets)))
    if len(free) == 1:
        return _one_price(pool, _OVERDRAFT_PENALTY * value_size / row_sizes[0])
    start = value_size / row_sizes / len(free) if start is None else start
    return _column_generation(pool, value_size / pool.groups, row_sizes / pool.groups, start, clock)


def _one_price(pool: Pool, highest: float) -> Floats:
    """The bound is convex and piecewise linear in the price: intersect its tangents from both sides."""

    def tangent(price: float) -> tuple[float, float]:
        entries, _ = pool.favorites(np.array([price]))
        return float(pool.values[entries].sum()), float(pool.budgets[0] - pool.spending(entries).sum())

    falling, rising, price = tangent(0.0), tangent(highest), highest
    for _ in range(_MOST_ROUNDS if rising[1] >= 0 else 0):
        price = max(0.0, (falling[0] - rising[0]) / (rising[1] - falling[1]))
        line = tangent(price)
        if line in (falling, rising):
            break
        falling, rising = (line, rising) if line[1] < 0 else (falling, line)
    return np.array([price])


def _column_generation(pool: Pool, value_size: float, row_sizes: Floats, prices: Floats, clock: Clock) -> Floats:
    """Dantzig-Wolfe over bundles of groups, which keeps the master LP tiny however many groups there are."""
    from ...runtime.highs import Model, Status

    rows = len(row_sizes)
    bundles = min(pool.groups, max(_BUNDLES, 4 * rows))
    firsts = np.arange(bundles) * pool.groups // bundles
    master = Model()
    master.highs.setOptionValue("presolve", "off")
    master.add_rows(-np.inf, pool.budgets / row_sizes)
    master.add_rows(np.ones(bundles), 1)
    master.add_columns(-_OVERDRAFT_PENALTY, 0, np.inf, -np.eye(rows))

    def offer(trial: Floats) -> float:
        entries, profits = pool.favorites(trial)
        values = np.add.reduceat(pool.values[entries], firsts) / value_size
        master.add_columns(
            values, 0, np.inf, np.add.reduceat(pool.spending(entries), firsts) / row_sizes, rows + np.arange(bundles)
        )
        return float(trial @ pool.budgets + profits.sum())

    least = offer(prices)
    for factor in (0.5, 2.0):
        offer(factor * prices)
    for _ in range(_MOST_ROUNDS):
        if master.maximize() != Status.kOptimal or clock.expired:
            break
        reached = master.highs.getObjectiveValue() * value_size
        trial = np.maximum(0.0, master.highs.getSolution().row_dual[:rows]) * value_size / row_sizes
        bound = offer(trial)
        if bound < least:
            least, prices = bound, trial
        if least - reached <= _TOLERANCE * (abs(least) + value_size):
            break
    return prices
