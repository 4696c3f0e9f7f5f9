"""The center's selection problem: pick one entry from each group within the budgets, for the greatest value."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...decimals import UNLIMITED, Ints
from ...problem import Floats
from ...runtime.compiled import kernel

_NOISE = 1e-13  # relative error allowed for in float sums
_TIE = 1e-6
_GOLDEN = 0.6180339887498949


@dataclass(frozen=True, eq=False)
class Pool:
    """All groups' entries, end to end. An entry spends ``floor(weights[group] @ amounts[entry])`` of the budgets."""

    values: Ints
    amounts: Ints
    starts: Ints
    weights: Floats
    budgets: Ints

    @staticmethod
    def of(values: Sequence[Ints], amounts: Sequence[Ints], budgets: Ints, weights: Floats | None = None) -> Pool:
        """Without ``weights``, each amount is spent from its own budget."""
        if weights is None:
            weights = np.tile(np.eye(len(budgets)), (len(values), 1, 1))
        budgets = np.asarray(budgets, np.int64)
        limited = budgets < UNLIMITED
        return Pool(
            np.concatenate(values, dtype=np.int64),
            np.ascontiguousarray(np.concatenate(amounts, dtype=np.int64)),
            np.cumsum([0, *map(len, values)], dtype=np.int64),
            np.ascontiguousarray(weights[:, limited]),
            budgets[limited],
        )

    @property
    def groups(self) -> int:
        return len(self.starts) - 1

    def group_of(self, entries: Ints) -> Ints:
        return np.searchsorted(self.starts, entries, side="right") - 1

    def spending(self, entries: Ints) -> Ints:
        return _spending(self.amounts, self.weights, entries, self.group_of(entries))

    def part(self, groups: Ints, entries: Ints, budgets: Ints) -> Pool:
        """The pool of some groups with some of their entries, both in order, under the rows that those touch."""
        touched = self.weights[groups].any(axis=(0, 2))
        starts = np.append(np.searchsorted(entries, self.starts[groups]), len(entries))
        weights = np.ascontiguousarray(self.weights[groups][:, touched])
        return Pool(self.values[entries], self.amounts[entries], starts, weights, budgets[touched])

    def amount_prices(self, prices: Floats) -> Floats:
        """What each group pays for a unit of each amount."""
        return np.ascontiguousarray(np.einsum("gba,b->ga", self.weights, prices))

    def favorites(self, prices: Floats, value_weight: float = 1.0) -> tuple[Ints, Floats]:
        """Each group's most profitable entry at these prices of the budgets, and its profit."""
        return _favorites(self.values, self.amounts, self.starts, self.amount_prices(prices), value_weight)

    def losses(self, prices: Floats, best_profits: Floats) -> Floats:
        """How far each entry's profit lies below the best of its group."""
        return _losses(self.values, self.amounts, self.starts, self.amount_prices(prices), best_profits)

    def spare_amounts(self, entries: Ints) -> Floats:
        """How much more of each amount any one group could get, beside a selection."""
        spare = (self.budgets - self.spending(entries).sum(axis=0))[None, :, None]
        weights = self.weights * (self.weights > 0).sum(axis=2, keepdims=True)
        return np.divide(spare, weights, out=np.full(weights.shape, np.inf), where=weights > 0).min(axis=1)

    def best_bound(self, prices: Floats) -> float:
        """The dual bound of the entries in the pool."""
        return self.dual_bound(prices, self.favorites(prices)[1])

    def dual_bound(self, prices: Floats, profits: Floats) -> float:
        """No selection is worth more, if no group profits above ``profits``. Rounding errors are allowed for."""
        worth = float(prices @ self.budgets)
        size = abs(worth) + np.abs(profits).sum() + np.abs(self.values[self.starts[:-1]]).sum()
        rounded_rows = (self.weights % 1).any(axis=(0, 2))
        return worth + float(profits.sum() + _NOISE * (4 * size + 1) + self.groups * prices @ rounded_rows)


class Core(NamedTuple):
    """The entries of a pool that its prices leave in play, in order of loss."""

    entries: Ints
    groups: Ints
    values: Ints
    uses: Ints
    losses: Floats

    @staticmethod
    def of(pool: Pool, losses: Floats, entries: Ints) -> Core:
        entries = entries[np.argsort(losses[entries], kind="stable")]
        return Core(entries, pool.group_of(entries), pool.values[entries], pool.spending(entries), losses[entries])


def least_losses(losses: Floats, limit: float, most: int) -> tuple[Ints, float]:
    """At most ``most`` indices of the least losses below ``limit``, and the limit below which none is missing."""
    entries = np.flatnonzero(losses < limit)
    if len(entries) <= most:
        return entries, limit
    candidates = losses[entries]
    # Scrambling the last digits spreads tied entries over all groups.
    cut = np.partition(candidates, most)[most]
    close = np.flatnonzero(candidates <= cut + _TIE)
    order = close[np.argsort(candidates[close] + _TIE * (entries[close] * _GOLDEN % 1))]
    return np.sort(entries[order[:most]]), float(candidates[order[most:]].min())


@kernel
def _spending(amounts: Ints, weights: Floats, entries: Ints, groups: Ints) -> Ints:
    spent = np.empty((len(entries), weights.shape[1]), np.int64)
    for k in range(len(entries)):
        for row in range(weights.shape[1]):
            whole, rest = 0, 0.0
            for a in range(amounts.shape[1]):
                weight, amount = weights[groups[k], row, a], amounts[entries[k], a]
                if weight == 1:  # exact, also past 2**53
                    whole += amount
                else:
                    rest += weight * amount
            spent[k, row] = whole + int(np.floor(rest))
    return spent


@kernel
def _favorites(values: Ints, amounts: Ints, starts: Ints, prices: Floats, value_weight: float) -> tuple[Ints, Floats]:
    entries, profits = np.empty(len(prices), np.int64), np.empty(len(prices))
    for group in range(len(prices)):
        best, best_profit = starts[group], -np.inf
        for k in range(starts[group], starts[group + 1]):
            profit = value_weight * values[k]
            for a in range(amounts.shape[1]):
                profit -= prices[group, a] * amounts[k, a]
            if profit > best_profit:
                best, best_profit = k, profit
        entries[group], profits[group] = best, best_profit
    return entries, profits


@kernel
def _losses(values: Ints, amounts: Ints, starts: Ints, prices: Floats, best_profits: Floats) -> Floats:
    losses = np.empty(len(values))
    for group in range(len(prices)):
        for k in range(starts[group], starts[group + 1]):
            profit = float(values[k])
            for a in range(amounts.shape[1]):
                profit -= prices[group, a] * amounts[k, a]
            losses[k] = max(0.0, best_profits[group] - profit)
    return losses
