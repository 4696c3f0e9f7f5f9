"""A problem of one level, which a reformulation fills and an engine solves."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from .polynomial import Polynomial


class Row(NamedTuple):
    """``lower <= body <= upper``. The body has no constant."""

    name: str
    body: Polynomial
    lower: float
    upper: float

    @classmethod
    def of(cls, name: str, body: Polynomial, lower: float = -math.inf, upper: float = math.inf) -> Row:
        constant = body.constant
        return cls(name, body - constant if constant else body, lower - constant, upper - constant)

    def with_body(self, body: Polynomial) -> Row:
        return Row.of(self.name, body, self.lower, self.upper)

    def scaled(self) -> Row:
        """With coefficients around 1, since the engines' tolerances are absolute."""
        unit = self.body.unit
        return self if unit == 1 else Row(self.name, self.body * (1 / unit), self.lower / unit, self.upper / unit)


@dataclass(eq=False)
class OneLevel:
    """Minimize ``cost``. Of the two columns in each of the ``pairs``, one must be zero: an SOS1 constraint."""

    names: list[str] = field(default_factory=list)
    lower: list[float] = field(default_factory=list)
    upper: list[float] = field(default_factory=list)
    integer: list[bool] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    pairs: list[tuple[int, int]] = field(default_factory=list)
    cost: Polynomial = field(default_factory=Polynomial)

    @property
    def width(self) -> int:
        return len(self.names)

    @property
    def has_linear_rows(self) -> bool:
        return all(row.body.degree < 2 for row in self.rows)

    @property
    def is_milp(self) -> bool:
        return not self.pairs and self.cost.degree < 2 and self.has_linear_rows

    def factors(self, *more: Polynomial) -> list[int]:
        """The columns in the products of the cost, the rows and ``more``, in that order and with repeats."""
        bodies = (self.cost, *(row.body for row in self.rows), *more)
        return [column for body in bodies for product in body.products for column in product]

    def add_column(self, name: str, lower: float = 0.0, upper: float = math.inf, integer: bool = False) -> Polynomial:
        self.names.append(name)
        self.lower.append(lower)
        self.upper.append(upper)
        self.integer.append(integer)
        return Polynomial.column(self.width - 1)

    def add_binary(self, name: str) -> Polynomial:
        return self.add_column(name, 0.0, 1.0, integer=True)

    def at_most_zero(self, name: str, body: Polynomial) -> None:
        self.rows.append(Row.of(name, body, upper=0.0))

    def equal_to_zero(self, name: str, body: Polynomial) -> None:
        self.rows.append(Row.of(name, body, 0.0, 0.0))

    def add_pair(self, name: str, first: Polynomial, second: Polynomial, least: float = 0.0) -> None:
        """Demand that one of the two is zero. ``first`` is at least ``least``, and ``second`` is not negative."""
        self.pairs.append((self._column_for(name, first, least), self._column_for(name, second, 0.0)))

    def zero_if(self, name: str, amount: Polynomial, switch: Polynomial) -> None:
        """Demand ``amount <= 0`` where the binary ``switch`` is 1: by a row if the amount has a bound, else a pair."""
        most = self.span(amount)[1]
        if math.isfinite(most):
            self.at_most_zero(name, amount - (1 - switch) * max(most, 0.0))
        else:
            excess = self.add_column(f"excess in {name}")
            self.at_most_zero(name, amount - excess)
            self.add_pair(name, excess, switch)

    def span(self, body: Polynomial) -> tuple[float, float]:
        return body.span(self.lower, self.upper)

    def restrict(self, column: int, lower: float = -math.inf, upper: float = math.inf) -> None:
        self.lower[column], self.upper[column] = max(self.lower[column], lower), min(self.upper[column], upper)

    def is_bounded(self, column: int) -> bool:
        return math.isfinite(self.upper[column] - self.lower[column])

    def copy(self) -> OneLevel:
        return OneLevel(
            [*self.names], [*self.lower], [*self.upper], [*self.integer], [*self.rows], [*self.pairs], self.cost
        )

    def linear_relaxation(self) -> OneLevel:
        """Without integrality, pairs, and rows that have products."""
        rows = [row for row in self.rows if row.body.degree < 2]
        return replace(self.copy(), integer=[False] * self.width, rows=rows, pairs=[])

    def fixing(self, values: Mapping[int, float]) -> OneLevel:
        """With some columns at these values. Rows that have no other column are left out, unchecked."""
        fixed = replace(self.copy(), cost=self.cost.given(values))
        rows = (row.with_body(row.body.given(values)) for row in self.rows)
        fixed.rows = [row for row in rows if row.body]
        fixed.pairs = [pair for pair in self.pairs if 0 not in map(values.get, pair)]
        for column, value in values.items():
            fixed.lower[column] = fixed.upper[column] = value
            fixed.integer[column] = False
        return fixed

    def extract(self, columns: list[int], rows: Iterable[Row], cost: Polynomial) -> OneLevel:
        """A problem on these columns alone, which are numbered anew in their ascending order."""
        place = {column: k for k, column in enumerate(columns)}

        def moved(body: Polynomial) -> Polynomial:
            return Polynomial((tuple(place[j] for j in monomial), c) for monomial, c in body.terms.items())

        part = OneLevel(rows=[row._replace(body=moved(row.body)) for row in rows], cost=moved(cost))
        for j in columns:
            part.add_column(self.names[j], self.lower[j], self.upper[j], self.integer[j])
        return part

    def _column_for(self, name: str, body: Polynomial, least: float) -> int:
        if len(body.terms) == body.degree == 1:
            return body.columns.pop()
        self.equal_to_zero(f"slack in {name}", body - self.add_column(f"slack in {name}", least))
        return self.width - 1
