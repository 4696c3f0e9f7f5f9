"""Group the transfers into resources, and the leader's rows into the resources' budgets and shared ones.

A model never says which transfers are of one resource. A row that adds up at most one transfer of each region,
with equal weights, shows it. Any grouping gives the same optimum, but the published method needs the natural one,
and every further resource adds a row to each region.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..decimals import NOISE, Ints
from .arithmetic import meant_quotient, meant_sum
from .structure import Limit, NotTransfer, Structure

ABSENT = -1
_SPARE_RESOURCES = 3  # Allowed beyond the widest region's transfers, since regions may draw on different budgets.


@dataclass(frozen=True, eq=False)
class Resources:
    """``table[region, resource]`` is the column of a transfer, or ``ABSENT``. A resource may have no budget."""

    table: Ints
    budgets: list[Limit | None]
    shared: list[Limit]


def find_resources(structure: Structure) -> Resources:
    linear = structure.linear
    region_of = np.full(len(linear.column_owner), ABSENT)
    region_of[structure.transfers] = linear.row_owner[structure.rows[structure.links]]
    counts = np.bincount(region_of[structure.transfers], minlength=len(linear.follower_names))
    limits = _tightest([_on_transfers(limit, region_of, structure) for limit in structure.limits])
    budgets = _plain_budgets(limits, region_of, counts)

    placed = np.zeros(len(region_of), dtype=bool)
    table = np.full((len(counts), len(budgets) + max(1, counts.max())), ABSENT)
    for k, budget in enumerate(budgets):
        table[region_of[budget.columns], k] = budget.columns
        placed[budget.columns] = True
    next_free = [len(budgets)] * len(counts)
    for column in structure.transfers[~placed[structure.transfers]].tolist():
        table[region_of[column], next_free[region_of[column]]] = column
        next_free[region_of[column]] += 1
    table = table[:, : max(1, *next_free)]

    order = np.argsort(np.where(table == ABSENT, len(region_of), table).min(axis=0))
    shared = [limit for limit in limits if limit not in budgets and limit.columns.size]
    return Resources(table[:, order], [budgets[k] if k < len(budgets) else None for k in order], shared)


def _on_transfers(limit: Limit, region_of: Ints, structure: Structure) -> Limit:
    """The limit less what idle variables take of it; equal weights become 1."""
    idle = region_of[limit.columns] == ABSENT
    taken = limit.weights[idle] * structure.resting[limit.columns[idle]]
    weights, amount = limit.weights[~idle], meant_sum([limit.amount, *(-taken).tolist()])
    if weights.size and np.ptp(weights) <= NOISE * weights[0]:
        weights, amount = np.ones(len(weights)), float(meant_quotient(amount, weights[0]))
    columns = limit.columns[~idle]
    if amount < 0 and (structure.lower[columns] >= 0).all():
        raise NotTransfer(f"the budget {limit.name!r} is below the least that its variables can take", True)
    order = np.argsort(columns)
    return Limit(limit.name, columns[order], weights[order], amount)


def _tightest(limits: list[Limit]) -> list[Limit]:
    """Of rows that differ only in their amount, keep the one that binds."""
    kept: dict[bytes, Limit] = {}
    for limit in limits:
        key = limit.columns.tobytes() + limit.weights.tobytes()
        if key not in kept or limit.amount < kept[key].amount:
            kept[key] = limit
    return list(kept.values())


def _plain_budgets(limits: list[Limit], region_of: Ints, counts: Ints) -> list[Limit]:
    """The rows that become resources: the longest ones that do not overlap, as long as the resources stay few."""
    widest = counts.max()
    taken = np.zeros(len(region_of), dtype=bool)
    left = counts.copy()
    chosen: list[Limit] = []
    free_of_charge = 0  # How many of the chosen rows fit without adding a resource.
    for limit in sorted(limits, key=lambda limit: -limit.columns.size):
        regions = region_of[limit.columns]
        is_plain = regions.size and (limit.weights == 1).all() and np.unique(regions).size == regions.size
        if is_plain and not taken[limit.columns].any():
            taken[limit.columns] = True
            left[regions] -= 1
            chosen.append(limit)
            needed = len(chosen) + left.max()
            if needed == widest:
                free_of_charge = len(chosen)
            elif needed > widest + _SPARE_RESOURCES:
                return chosen[:free_of_charge]
    return chosen
