"""The multipliers of a convex follower, and the conditions on them under which its choice is optimal."""

from __future__ import annotations

import math
from collections.abc import Container, Iterator

from .levels import Follower, Side
from .one_level import OneLevel
from .polynomial import Polynomial


class Multipliers:
    """A new column of ``model`` for each side of the follower, in ``columns``, and as a polynomial in ``values``.

    Where curved rows leave no interior point, an optimal choice may have no multipliers. ``may_degenerate`` then
    lets the weight of the cost fall to zero, which loses no optimal choice but may admit others (John, 1948).
    """

    def __init__(self, follower: Follower, model: OneLevel, may_degenerate: bool = False) -> None:
        self.follower, self.sides, self._model = follower, follower.sides, model
        self.columns = range(model.width, model.width + len(self.sides))
        self.values = [
            model.add_column(f"multiplier of {side.name}", -math.inf if side.is_equality else 0.0)
            for side in self.sides
        ]
        self.slopes = follower.cost.gradient(follower.own)
        self.normals = [side.excess.gradient(follower.own) for side in self.sides]
        self._sides_of: dict[int | None, list[int]] = {}
        for k, side in enumerate(self.sides):
            self._sides_of.setdefault(side.row, []).append(k)
        weight = self._weight_of_cost() if may_degenerate else 1.0
        terms = {column: [self.slopes.get(column, Polynomial()) * weight] for column in follower.columns}
        for normal, value in zip(self.normals, self.values, strict=True):
            for column, entry in normal.items():
                terms[column].append(entry * value)
        self.stationarity = {column: Polynomial.total(parts) for column, parts in terms.items()}

    def require_stationarity(self) -> None:
        for column, body in self.stationarity.items():
            self._model.equal_to_zero(f"stationarity in {self._model.names[column]}", body)

    def require_complementarity(self, settled: Container[int] = ()) -> None:
        """A side is tight or its multiplier is zero. Other rows see to that for the ``settled`` sides."""
        for k, (side, value) in enumerate(zip(self.sides, self.values, strict=True)):
            if not side.is_equality and k not in settled:
                self._model.add_pair(side.name, -side.excess, value)

    def price(self, row: int) -> Polynomial:
        """By how much the follower's cost falls for each unit added to the row's limits."""
        return Polynomial.total(self.values[k] * self.sides[k].rate for k in self._sides_of.get(row, ()))

    def scaled_price(self, row: int) -> Polynomial:
        """The same for each unit of its sides, in which the row's own scale is gone."""
        sides = self._sides_of.get(row, ())
        return Polynomial.total(self.values[k] * math.copysign(1.0, self.sides[k].rate) for k in sides)

    def dual(self, row: int) -> Polynomial:
        """The price as the change in the user's objective."""
        return self.price(row) * -self.follower.scale

    def dual_value(self) -> Polynomial:
        """The objective of a linear follower's dual problem, which bounds its cost from below."""
        return Polynomial.total(value * self.offset(side) for side, value in zip(self.sides, self.values, strict=True))

    def offset(self, side: Side) -> Polynomial:
        """The part of a side that the follower cannot change."""
        return side.excess.without(self.follower.own)

    def bounding_sides(self) -> dict[int, dict[int, float]]:
        """For each column, the sides that hold no other column of the follower, each with its constant coefficient."""
        found: dict[int, dict[int, float]] = {column: {} for column in self.follower.columns}
        for k, normal in enumerate(self.normals):
            for column, entry in normal.items() if len(normal) == 1 else ():
                if entry.degree == 0:
                    found[column][k] = entry.constant
        return found

    def identities(self) -> Iterator[Polynomial]:
        """Products that are zero wherever the choice is optimal."""
        yield from (value * side.excess for side, value in zip(self.sides, self.values, strict=True))
        yield from (Polynomial.column(column) * body for column, body in self.stationarity.items())

    def bound_by_reduced_costs(self) -> None:
        """Among the optimal multipliers are some that put no more on a column's bounds than its reduced cost."""
        for column, sides in self.bounding_sides().items():
            least, most = self._model.span(self.stationarity[column].without({self.columns[k] for k in sides}))
            for k, entry in sides.items():
                needed = (0.0, -least / entry, -most / entry)
                self._model.restrict(self.columns[k], min(needed), max(needed))

    def drop_loose_bounds(self) -> None:
        """A bound that another one always makes redundant needs no multiplier."""
        for sides in self.bounding_sides().values():
            live = {k: self.sides[k].excess * (1 / abs(entry)) for k, entry in sides.items()}
            for k in [k for k in sides if not self.sides[k].is_equality]:
                rivals = [j for j in live if j != k and sides[j] * sides[k] > 0]
                if any(self._model.span(live[k] - live[j])[1] <= 0 for j in rivals):
                    self._model.restrict(self.columns[k], upper=0.0)
                    del live[k]

    def _weight_of_cost(self) -> Polynomial:
        model, follower = self._model, self.follower
        curved = [k for k, side in enumerate(self.sides) if side.excess.curved_columns(follower.own)]
        weight = model.add_column(f"weight of the objective of {follower.name}", 0.0, 1.0)
        for k in curved:
            model.restrict(self.columns[k], upper=1.0)
        total = Polynomial.total([weight, *(self.values[k] for k in curved)])
        model.equal_to_zero(f"weights of {follower.name}", total - 1.0)
        return weight
