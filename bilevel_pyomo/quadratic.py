"""A bilevel problem with products of two variables, or with followers' duals, as plain data."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from .linear import LEADER, LinearBilevel

Products = dict[tuple[int, int], float]  # coefficients by pair of columns, the smaller one first


@dataclass(frozen=True, eq=False)
class QuadraticBilevel:
    """What any supported Pyomo model is read into.

    Attributes
    ----------
    linear
        The problem without its products.
    row_products, objective_products
        The products to add, by row and by the owner of the objective.
    duals
        For a column of the leader that is a follower's dual, the rows of that constraint.
    """

    linear: LinearBilevel
    row_products: dict[int, Products] = field(default_factory=dict)
    objective_products: dict[int, Products] = field(default_factory=dict)
    duals: dict[int, list[int]] = field(default_factory=dict)

    @property
    def why_not_linear(self) -> str | None:
        """The first part that `linear` leaves out, if there is one."""
        linear, names = self.linear, self.linear.column_names
        objectives = dict(enumerate((linear.objective, *linear.follower_objectives), start=LEADER))
        places = [(objectives[owner].name, products) for owner, products in self.objective_products.items()]
        places += [(linear.row_names[row], products) for row, products in self.row_products.items()]
        for place, products in places:
            for first, second in products:
                return f"{place!r} has the nonlinear term {names[first]}*{names[second]}"
        for column in self.duals:
            return f"{names[column]!r} is a follower's dual"
        return None

    def used_columns(self) -> NDArray[np.bool_]:
        """Which columns appear in a row or an objective."""
        linear = self.linear
        used = np.zeros(len(linear.column_names), dtype=bool)
        used[linear.columns] = True
        for objective in (linear.objective, *linear.follower_objectives):
            used[objective.columns] = True
        for products in (*self.row_products.values(), *self.objective_products.values()):
            used[[column for pair in products for column in pair]] = True
        return used
