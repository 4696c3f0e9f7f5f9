"""A bilevel problem in polynomials, with everyone minimizing."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...linear import LEADER, LinearObjective
from ...quadratic import Products, QuadraticBilevel
from ..form import finite_or_not
from ..matrix import Floats, Indices
from ..program import ROUNDOFF
from .one_level import OneLevel, Row
from .polynomial import Polynomial


class Side(NamedTuple):
    """``excess <= 0``, or ``== 0``. The excess is ``rate`` times how far a row, or else a column, is past a limit."""

    name: str
    excess: Polynomial
    is_equality: bool
    row: int | None
    rate: float


@dataclass(frozen=True, eq=False)
class Follower:
    """A follower, or an independent part of one.

    ``cost`` has only the terms that it can change, and ``scale`` times it is the user's objective.
    ``rows`` are keyed by their number in the problem. ``base`` has the bounds and kinds of all columns.
    """

    name: str
    columns: list[int]
    rows: dict[int, Row]
    cost: Polynomial
    scale: float
    base: OneLevel

    @cached_property
    def own(self) -> frozenset[int]:
        return frozenset(self.columns)

    @cached_property
    def integers(self) -> list[int]:
        return [column for column in self.columns if self.base.integer[column]]

    @cached_property
    def row_links(self) -> list[int]:
        """The leader's columns in its rows."""
        return sorted({column for row in self.rows.values() for column in row.body.columns} - self.own)

    @cached_property
    def links(self) -> list[int]:
        """All of the leader's columns that its choice depends on."""
        return sorted({*self.row_links, *self.cost.columns} - self.own)

    @cached_property
    def has_curved_rows(self) -> bool:
        return any(row.body.curved_columns(self.own) for row in self.rows.values())

    @cached_property
    def is_curved(self) -> bool:
        return self.has_curved_rows or bool(self.cost.curved_columns(self.own))

    @cached_property
    def sides(self) -> list[Side]:
        sides = []
        for number, row in self.rows.items():
            sides += _sides_of(row, number, row.body.holding(self.own).unit)
        for j in self.columns:
            bounds = Row(self.base.names[j], Polynomial.column(j), self.base.lower[j], self.base.upper[j])
            sides += _sides_of(bounds, None, 1.0)
        return sides

    def problem_at(self, point: Floats) -> OneLevel:
        """Its own problem once the leader has moved, on its own columns."""
        move = {column: float(point[column]) for column in self.links}
        rows = [row.with_body(row.body.given(move)) for row in self.rows.values()]
        return self.base.extract(self.columns, rows, self.cost.given(move))

    def only(self, columns: Iterable[int], rows: Iterable[int]) -> Follower:
        """The choice of some columns under some rows, with all other columns given."""
        own = set(columns)
        kept = {number: self.rows[number] for number in rows if self.rows[number].body.columns & own}
        return replace(self, columns=sorted(own), rows=kept, cost=self.cost.holding(own))

    def parts(self) -> list[Follower]:
        """Split it where no row and no product ties its columns together, as between the hours of a market."""
        parent = {column: column for column in self.columns}

        def root(column: int) -> int:
            while parent[column] != column:
                parent[column] = parent[parent[column]]
                column = parent[column]
            return column

        in_rows = {number: row.body.columns & self.own for number, row in self.rows.items()}
        for tied in (*in_rows.values(), *(self.own.intersection(pair) for pair in self.cost.products)):
            first, *others = {root(column) for column in tied}
            parent.update(dict.fromkeys(others, first))
        groups: dict[int, tuple[list[int], list[int]]] = {}
        for column in self.columns:
            groups.setdefault(root(column), ([], []))[0].append(column)
        for number, columns in in_rows.items():
            groups[root(min(columns))][1].append(number)
        return [self.only(columns, rows) for columns, rows in groups.values()]


class Levels:
    """``leader`` has all columns, but only the leader's rows and cost. ``sign`` times that cost is the objective.

    A follower's row without a column of its own limits only the leader. ``parts`` are those of all followers,
    and ``rows`` those of all levels, in the problem's order.
    """

    def __init__(self, problem: QuadraticBilevel) -> None:
        self.problem, linear = problem, problem.linear
        self.sign = -1.0 if linear.objective.maximize else 1.0
        lower, upper = finite_or_not(linear.lower), finite_or_not(linear.upper)
        lower = np.where(linear.integer, np.ceil(lower - ROUNDOFF), lower) + 0.0
        upper = np.where(linear.integer, np.floor(upper + ROUNDOFF), upper)
        self.leader = OneLevel([*linear.column_names], lower.tolist(), upper.tolist(), linear.integer.tolist())
        self.leader.cost = self._cost(linear.objective, LEADER)
        owners = linear.column_owner.tolist()
        columns: list[list[int]] = [[] for _ in linear.follower_names]
        for column, owner in enumerate(owners):
            if owner != LEADER:
                columns[owner].append(column)
        rows: list[dict[int, Row]] = [{} for _ in linear.follower_names]
        self.rows = [self._row(number) for number in range(len(linear.row_names))]
        for number, (row, owner) in enumerate(zip(self.rows, linear.row_owner.tolist(), strict=True)):
            if owner != LEADER and any(owners[column] == owner for column in row.body.columns):
                rows[owner][number] = row
            else:
                self.leader.rows.append(row)
        self.followers = [self._follower(owner, own, rows[owner]) for owner, own in enumerate(columns) if own]
        self.parts = [part for follower in self.followers for part in follower.parts()]
        self.links = sorted({column for follower in self.followers for column in follower.links})
        self._constrained = {column for row in self.leader.rows for column in row.body.columns}
        self._priced = {row for rows in problem.duals.values() for row in rows}

    def high_point(self) -> OneLevel:
        """The problem in which the leader chooses every column."""
        relaxed = self.leader.copy()
        relaxed.rows += [row for follower in self.followers for row in follower.rows.values()]
        return relaxed

    def is_constrained(self, follower: Follower) -> bool:
        """Whether a row of the leader holds one of its columns."""
        return not self._constrained.isdisjoint(follower.own)

    def is_priced(self, follower: Follower) -> bool:
        """Whether the leader uses one of its duals."""
        return not self._priced.isdisjoint(follower.rows)

    def _row(self, number: int) -> Row:
        linear = self.problem.linear
        part = slice(linear.starts[number], linear.starts[number + 1])
        body = _polynomial(linear.columns[part], linear.coefficients[part], self.problem.row_products.get(number, {}))
        limits = finite_or_not(np.array([linear.row_lower[number], linear.row_upper[number]]))
        return Row(linear.row_names[number], body, *limits.tolist())

    def _cost(self, objective: LinearObjective, owner: int) -> Polynomial:
        body = _polynomial(objective.columns, objective.coefficients, self.problem.objective_products.get(owner, {}))
        return (body + objective.constant) * (-1.0 if objective.maximize else 1.0)

    def _follower(self, owner: int, columns: list[int], rows: dict[int, Row]) -> Follower:
        linear = self.problem.linear
        objective = linear.follower_objectives[owner]
        cost = self._cost(objective, owner).holding(set(columns))
        scale = -cost.unit if objective.maximize else cost.unit
        return Follower(linear.follower_names[owner], columns, rows, cost * (1 / cost.unit), scale, self.leader)


def _polynomial(columns: Indices, coefficients: Floats, products: Products) -> Polynomial:
    return Polynomial([*zip(zip(columns.tolist()), coefficients.tolist(), strict=True), *products.items()])


def _sides_of(row: Row, number: int | None, unit: float) -> list[Side]:
    if row.lower == row.upper:
        return [Side(row.name, (row.body - row.upper) * (1 / unit), True, number, 1 / unit)]
    return [
        Side(f"{row.name} ({end})", (row.body - limit) * rate, False, number, rate)
        for end, limit, rate in (("lower", row.lower, -1 / unit), ("upper", row.upper, 1 / unit))
        if math.isfinite(limit)
    ]
