"""Count large quantities in larger units, since the engines' tolerances are absolute."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...linear import LEADER, LinearObjective
from ...quadratic import Products, QuadraticBilevel
from ..form import finite_or_not
from ..matrix import Floats, Indices

_LARGE = 1e3


def column_units(problem: QuadraticBilevel) -> Floats:
    """A power of ten for each column. Continuous columns that share rows share one, so a network stays a network.

    It is never above the smallest amount that limits them, be it in a row, a bound, or where a square overtakes the
    linear term. Columns whose size may come from elsewhere keep the unit 1: duals, and unless they have such a square,
    prices, those without a follower's row that names an amount, and those that multiply each other.
    """
    linear = problem.linear
    width, height = len(linear.column_names), len(linear.row_names)
    rows, sizes = np.repeat(np.arange(height), np.diff(linear.starts)), np.abs(linear.coefficients)
    is_real = ~linear.integer[linear.columns] & (sizes > 0)
    real_rows, real_columns = rows[is_real], linear.columns[is_real]
    groups = _groups(real_rows, real_columns, width)

    in_rows = np.minimum(_amounts(linear.row_lower), _amounts(linear.row_upper))
    np.minimum.at(in_rows, rows[~is_real], _amounts(sizes[~is_real]))
    amounts, smallest = in_rows[real_rows] / sizes[is_real], np.full(width, np.inf)
    np.minimum.at(smallest, groups[real_columns], amounts)
    np.minimum.at(smallest, groups, np.minimum(_amounts(linear.lower), _amounts(linear.upper)))

    is_scaled = np.zeros(width, dtype=bool)
    is_scaled[groups[real_columns[np.isfinite(amounts) & (linear.row_owner[real_rows] != LEADER)]]] = True
    for owner, products in problem.objective_products.items():
        is_scaled[[groups[first] for first, second in products if groups[first] == groups[second]]] = False
        if owner != LEADER:
            is_scaled[[groups[j] for pair in products for j in pair if linear.column_owner[j] == LEADER]] = False
    turns = _turning_points(problem)
    np.minimum.at(smallest, groups, turns)
    is_scaled[groups[np.isfinite(turns) & ~linear.integer]] = True
    is_scaled[groups[list(problem.duals)]] = False
    for row, products in problem.row_products.items():
        is_scaled[groups[[*real_columns[real_rows == row], *(column for pair in products for column in pair)]]] = False
    is_scaled &= smallest >= _LARGE
    units = [10.0 ** math.floor(math.log10(size)) for size in np.where(is_scaled, smallest, 1.0).tolist()]
    return np.array(units)[groups]


def in_units(problem: QuadraticBilevel, units: Floats) -> QuadraticBilevel:
    """The same problem, with each column divided by its unit. Objectives and duals keep their values."""
    linear = problem.linear

    def objective(old: LinearObjective) -> LinearObjective:
        return replace(old, coefficients=old.coefficients * units[old.columns])

    def products(old: Products) -> Products:
        return {(j, k): float(number * units[j] * units[k]) for (j, k), number in old.items()}

    scaled = replace(
        linear,
        lower=finite_or_not(linear.lower) / units,
        upper=finite_or_not(linear.upper) / units,
        coefficients=linear.coefficients * units[linear.columns],
        objective=objective(linear.objective),
        follower_objectives=[objective(old) for old in linear.follower_objectives],
    )
    in_objectives = {owner: products(old) for owner, old in problem.objective_products.items()}
    return replace(problem, linear=scaled, objective_products=in_objectives)


def _turning_points(problem: QuadraticBilevel) -> Floats:
    """For each column, the least size at which its square in some objective weighs as much as its linear term."""
    linear = problem.linear
    turns = np.full(len(linear.column_names), np.inf)
    for owner, products in problem.objective_products.items():
        objective = linear.objective if owner == LEADER else linear.follower_objectives[owner]
        slopes = dict(zip(objective.columns.tolist(), objective.coefficients.tolist(), strict=True))
        for (j, k), curvature in products.items():
            if j == k and curvature and slopes.get(j):
                turns[j] = min(turns[j], abs(slopes[j] / curvature))
    return turns


def _amounts(numbers: Floats) -> Floats:
    return np.where(numbers == 0, np.inf, np.abs(finite_or_not(numbers)))


def _groups(rows: Indices, columns: Indices, width: int) -> Indices:
    """For each column, the first one that a chain of rows ties it to."""
    groups = np.arange(width)
    while True:
        of_rows, merged = np.full(rows.max(initial=0) + 1, width), groups.copy()
        np.minimum.at(of_rows, rows, groups[columns])
        np.minimum.at(merged, groups[columns], of_rows[rows])
        if np.array_equal(merged := merged[merged], groups):
            return groups
        groups = merged
