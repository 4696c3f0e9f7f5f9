"""Exact linear forms for products of which one factor moves in steps."""

from __future__ import annotations

import math

from .one_level import OneLevel
from .polynomial import Monomial, Polynomial

_MOST_STEPS = 2**16  # Beyond that, the weights of the digits drown in the tolerances.
_LARGEST_BOUND = 1e7  # A larger one does harm as a coefficient, so a pair stands in for it.


class Linearizer:
    """Writes a stepped column in binary digits, and a digit times a column as a new column."""

    def __init__(self, model: OneLevel) -> None:
        self._model = model
        self._steps: dict[int, float] = {}
        self._digits: dict[int, list[tuple[float, Polynomial]]] = {}
        self._products: dict[Monomial, Polynomial] = {}

    def keep_in_steps(self, column: int, step: float) -> None:
        """Hold a bounded continuous column to whole steps from its lower bound."""
        self._steps[column] = step
        self.digits(column)

    def step_count(self, column: int) -> float:
        """How many steps the column can take; infinite for a continuous one, or one with too many."""
        model = self._model
        if not (model.integer[column] or column in self._steps) or not model.is_bounded(column):
            return math.inf
        count = round((model.upper[column] - model.lower[column]) / self._steps.get(column, 1.0))
        return count if count <= _MOST_STEPS else math.inf

    def is_easy(self, product: Monomial) -> bool:
        """Whether it has a linear form. Without bounds on the other factor, that is worth having only for a binary."""
        stepped, other = sorted(product, key=self.step_count)
        count = self.step_count(stepped)
        return count <= 1 or (math.isfinite(count) and self._has_usable_bounds(other))

    def digits(self, column: int) -> list[tuple[float, Polynomial]]:
        """Binaries with their weights, which add up to the column less its lower bound."""
        if column not in self._digits:
            model, step = self._model, self._steps.get(column, 1.0)
            above = Polynomial.column(column) - model.lower[column]
            count = round((model.upper[column] - model.lower[column]) / step)
            if count == 1 and step == 1 and model.lower[column] == round(model.lower[column]):
                model.integer[column], digits = True, [(1.0, above)]
            else:
                name = model.names[column]
                digits = [(step * 2**k, model.add_binary(f"digit {k} of {name}")) for k in range(count.bit_length())]
                model.equal_to_zero(f"digits of {name}", above - Polynomial.total(d * weight for weight, d in digits))
            self._digits[column] = digits
        return self._digits[column]

    def linearize(self) -> None:
        """Replace every easy product in the model."""
        model = self._model
        for number, row in enumerate([*model.rows]):
            if row.body.products:
                model.rows[number] = row.with_body(self._linear(row.body))
        model.cost = self._linear(model.cost)

    def _linear(self, body: Polynomial) -> Polynomial:
        easy = {product for product in body.products if self.is_easy(product)}
        kept = Polynomial(term for term in body.terms.items() if term[0] not in easy)
        return Polynomial.total([kept, *(self._product(product) * body.terms[product] for product in sorted(easy))])

    def _product(self, product: Monomial) -> Polynomial:
        if product not in self._products:
            stepped, other = sorted(product, key=self.step_count)
            name = "*".join(self._model.names[column] for column in product)
            parts = [self._switched(name, digit, other) * weight for weight, digit in self.digits(stepped)]
            self._products[product] = Polynomial.total([Polynomial.column(other) * self._model.lower[stepped], *parts])
        return self._products[product]

    def _switched(self, name: str, switch: Polynomial, column: int) -> Polynomial:
        """A new column that equals the old one where the switch is 1, and is zero elsewhere (McCormick, 1976)."""
        model, lower, upper = self._model, self._model.lower[column], self._model.upper[column]
        product = model.add_column(name, min(lower, 0.0), max(upper, 0.0))
        rest = Polynomial.column(column) - product
        for part, share in ((product, switch), (rest, 1 - switch)):
            if abs(lower) <= _LARGEST_BOUND:
                model.at_most_zero(name, share * lower - part)
            if abs(upper) <= _LARGEST_BOUND:
                model.at_most_zero(name, part - share * upper)
            if not self._has_usable_bounds(column):
                model.add_pair(name, part, 1 - share, least=min(lower, 0.0))
        return product

    def _has_usable_bounds(self, column: int) -> bool:
        return max(abs(self._model.lower[column]), abs(self._model.upper[column])) <= _LARGEST_BOUND
