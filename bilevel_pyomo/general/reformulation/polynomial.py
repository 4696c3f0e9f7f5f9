"""Polynomials in the columns, in which the reformulations are written."""

from __future__ import annotations

import math
from collections.abc import Container, Iterable, Mapping, Sequence

import numpy as np

from ..matrix import Floats
from ..program import unit_of

Monomial = tuple[int, ...]  # its columns, in order; empty for the constant

_CANCELED = 1e-14  # relative to a term, a sum this small is roundoff
_FLAT = 1e-12  # the same for an eigenvalue
_CLEARLY_CURVED = 1e-7


class Polynomial:
    """``terms`` has the nonzero coefficients. A polynomial never changes."""

    __slots__ = ("terms",)

    def __init__(self, terms: Iterable[tuple[Monomial, float]] = ()) -> None:
        self.terms: dict[Monomial, float] = {}
        for monomial, coefficient in terms:
            total = self.terms.get(monomial, 0.0) + coefficient
            if abs(total) > _CANCELED * abs(coefficient):
                self.terms[monomial] = total
            else:
                self.terms.pop(monomial, None)

    @classmethod
    def column(cls, column: int) -> Polynomial:
        return cls([((column,), 1.0)])

    @classmethod
    def total(cls, parts: Iterable[Polynomial]) -> Polynomial:
        return cls(term for part in parts for term in part.terms.items())

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __add__(self, other: Polynomial | float) -> Polynomial:
        return Polynomial.total((self, other if isinstance(other, Polynomial) else Polynomial([((), other)])))

    def __sub__(self, other: Polynomial | float) -> Polynomial:
        return self + -other

    def __rsub__(self, other: float) -> Polynomial:
        return -self + other

    def __neg__(self) -> Polynomial:
        return self * -1.0

    def __mul__(self, other: Polynomial | float) -> Polynomial:
        if not isinstance(other, Polynomial):
            return Polynomial((monomial, coefficient * other) for monomial, coefficient in self.terms.items())
        return Polynomial((tuple(sorted(m + n)), a * b) for m, a in self.terms.items() for n, b in other.terms.items())

    @property
    def constant(self) -> float:
        return self.terms.get((), 0.0)

    @property
    def columns(self) -> set[int]:
        return {column for monomial in self.terms for column in monomial}

    @property
    def degree(self) -> int:
        return max(map(len, self.terms), default=0)

    @property
    def products(self) -> list[Monomial]:
        return [monomial for monomial in self.terms if len(monomial) > 1]

    @property
    def linear_part(self) -> Polynomial:
        return Polynomial(term for term in self.terms.items() if len(term[0]) < 2)

    @property
    def magnitudes(self) -> Floats:
        """Those of the coefficients, without the constant."""
        return np.array([abs(coefficient) for monomial, coefficient in self.terms.items() if monomial])

    @property
    def unit(self) -> float:
        return unit_of(self.magnitudes)

    def holding(self, columns: Container[int]) -> Polynomial:
        """The terms that have one of these columns."""
        return Polynomial(term for term in self.terms.items() if any(column in columns for column in term[0]))

    def without(self, columns: Container[int]) -> Polynomial:
        """The terms that have none of these columns."""
        return Polynomial(term for term in self.terms.items() if not any(column in columns for column in term[0]))

    def given(self, values: Mapping[int, float]) -> Polynomial:
        """With numbers in place of some columns."""
        return Polynomial(
            (tuple(j for j in monomial if j not in values), math.prod((values.get(j, 1.0) for j in monomial), start=c))
            for monomial, c in self.terms.items()
        )

    def replacing(self, columns: Mapping[int, Polynomial]) -> Polynomial:
        """With polynomials in place of some columns."""
        parts = [self.without(columns)]
        for monomial, coefficient in self.holding(columns).terms.items():
            factors = (columns[j] if j in columns else Polynomial.column(j) for j in monomial)
            parts.append(math.prod(factors, start=Polynomial([((), coefficient)])))
        return Polynomial.total(parts)

    def gradient(self, columns: Container[int]) -> dict[int, Polynomial]:
        """The derivative by each of these columns that appears."""
        terms: dict[int, list[tuple[Monomial, float]]] = {}
        for monomial, coefficient in self.terms.items():
            for place, column in enumerate(monomial):
                if column in columns:
                    terms.setdefault(column, []).append((monomial[:place] + monomial[place + 1 :], coefficient))
        return {column: Polynomial(found) for column, found in terms.items()}

    def at(self, point: Floats) -> float:
        return math.fsum(self.values_at(point))

    def size_at(self, point: Floats) -> float:
        """The size of the terms at a point, however they cancel."""
        return sum(map(abs, self.values_at(point)))

    def span(self, lower: Sequence[float], upper: Sequence[float]) -> tuple[float, float]:
        """A least and a greatest value within these bounds on the columns."""
        spans = [term_span(monomial, coefficient, lower, upper) for monomial, coefficient in self.terms.items()]
        return sum(least for least, _ in spans), sum(most for _, most in spans)

    def curved_columns(self, columns: Container[int]) -> set[int]:
        """Those of the columns that are multiplied by one of them."""
        return {j for pair in self.products if all(j in columns for j in pair) for j in pair}

    def is_convex_in(self, columns: Container[int], strictly: bool = False) -> bool:
        """Whether its products of two of these columns form a convex function of their factors."""
        products = {pair: self.terms[pair] for pair in self.products if all(j in columns for j in pair)}
        if any(products.get((j, j), 0.0) <= 0 for pair in products for j in pair):
            return False
        place = {j: k for k, j in enumerate({j for pair in products if pair[0] != pair[1] for j in pair})}
        hessian = np.eye(len(place))  # scaled to a unit diagonal
        for (j, k), coefficient in products.items():
            if j != k:
                entry = coefficient / 2 / math.sqrt(products[j, j] * products[k, k])
                hessian[place[j], place[k]] = hessian[place[k], place[j]] = entry
        return not place or bool(np.linalg.eigvalsh(hessian)[0] > (_CLEARLY_CURVED if strictly else -_FLAT))

    def values_at(self, point: Floats) -> list[float]:
        return [math.prod((float(point[j]) for j in monomial), start=c) for monomial, c in self.terms.items()]


def term_span(
    monomial: Monomial, coefficient: float, lower: Sequence[float], upper: Sequence[float]
) -> tuple[float, float]:
    ends = [coefficient]
    for column in monomial:
        ends = [end * bound if end and bound else 0.0 for end in ends for bound in (lower[column], upper[column])]
    if len(monomial) == 2 and monomial[0] == monomial[1]:
        ends = [end if end * coefficient > 0 else 0.0 for end in ends]
    return min(ends), max(ends)
