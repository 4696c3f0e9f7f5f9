"""Flatten Pyomo expressions into the rows of one sparse matrix, and their products of two variables.

Pyomo's own visitor adds up constants as floats, which loses the decimals that decide whether a program fits.
So sums and products are taken apart here, and only rarer kinds of expression are left to it.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr import (
    DivisionExpression,
    LinearExpression,
    MonomialTermExpression,
    NegationExpression,
    NPV_SumExpression,
    ProductExpression,
    RangedExpression,
    SumExpression,
    identify_variables,
    value,
)
from pyomo.repn.quadratic import QuadraticRepnVisitor
from pyomo.repn.util import OrderedVarRecorder

from ..decimals import Ints
from ..problem import Floats
from ..quadratic import Products
from .arithmetic import meant_numbers, meant_sum

_SUMS = frozenset({LinearExpression, SumExpression, NPV_SumExpression})


class NonlinearTerm(Exception):
    """A term that is not even quadratic. Its argument is the term."""


def relation_of(row: Any) -> Any:
    """A row's inequality or equality, or ``None`` if it is empty. The rows of a matrix have only a body and bounds."""
    relation = getattr(row, "expr", None)
    if relation is None and row.body is not None:
        return RangedExpression((row.lower, row.body, row.upper), (False, False))
    return relation


class Terms:
    """Collects one row after another.

    ``column_of`` maps the ids of the free variables to their columns; ``new_column`` admits any other.
    """

    def __init__(self, column_of: dict[int, int], new_column: Callable[[Any], int]) -> None:
        self._column_of = column_of
        self._new_column = new_column
        self._columns: list[int] = []
        self._coefficients: list[float] = []
        self._starts = [0]
        self._products: dict[int, dict[tuple[int, int], list[float]]] = {}
        self._visitor = QuadraticRepnVisitor({}, var_recorder=OrderedVarRecorder({}, {}, None))

    def add_row(self, plus: Any, minus: Any = 0) -> float:
        """Append the row ``plus - minus`` and return its constant."""
        constant = self._flatten([(plus, 1.0), (minus, -1.0)])
        self._starts.append(len(self._columns))
        return constant

    def constant(self, plus: Any, minus: Any = 0) -> float:
        """The value of ``plus - minus``, where neither has a free variable."""
        return self._flatten([(plus, 1.0), (minus, -1.0)])

    def constant_of_row(self, plus: Any, minus: Any) -> float:
        """The constant of ``plus - minus``, without appending a row."""
        constant = self.constant(plus, minus)
        del self._columns[self._starts[-1] :], self._coefficients[self._starts[-1] :]
        self._products.pop(len(self._starts) - 1, None)
        return constant

    def products(self) -> dict[int, Products]:
        """The products of each row that has any, with like terms combined."""
        combined = {
            row: {pair: total for pair, terms in products.items() if (total := meant_sum(terms))}
            for row, products in self._products.items()
        }
        return {row: products for row, products in combined.items() if products}

    def matrix(self) -> tuple[Ints, Ints, Floats]:
        """Row, column and coefficient of each nonzero, in that order, with like terms combined."""
        rows = np.repeat(np.arange(len(self._starts) - 1), np.diff(self._starts))
        columns = np.array(self._columns, dtype=np.int64)
        keys = rows * len(self._column_of) + columns
        order = np.argsort(keys, kind="stable")
        terms = meant_numbers(np.array(self._coefficients, dtype=np.float64))[order]
        firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        counts = np.diff(firsts, append=len(terms))
        coefficients = terms[firsts]
        for k in np.flatnonzero(counts > 1).tolist():
            coefficients[k] = meant_sum(terms[firsts[k] : firsts[k] + counts[k]].tolist())
        nonzero = coefficients != 0
        kept = order[firsts[nonzero]]
        return rows[kept], columns[kept], coefficients[nonzero]

    def _flatten(self, pending: list[tuple[Any, float]]) -> float:
        constants = []
        expanded: set[int] = set()
        last_factor = 1.0
        while pending:
            node, factor = pending.pop()
            if node.__class__ in _SUMS:
                self._add_sum(node, factor, pending)
            elif node.__class__ in native_numeric_types:
                if node:
                    constants.append(float(node) * factor)
                    last_factor = factor
            elif factor:
                pending += self._take_apart(node, factor, expanded)
        return meant_sum(constants, last_factor or 1.0)

    def _add_sum(self, node: Any, factor: float, pending: list[tuple[Any, float]]) -> None:
        """The hot loop: nearly every term of a model passes through here."""
        find, add_column, add_coefficient = self._column_of.get, self._columns.append, self._coefficients.append
        for term in node.args:
            if term.__class__ is MonomialTermExpression:
                coefficient, variable = term.args
            else:
                coefficient, variable = 1.0, term
            column = find(id(variable))
            if column is None:
                pending.append((term, factor))
                continue
            if coefficient.__class__ not in native_numeric_types:
                coefficient = self._number(coefficient)
            add_column(column)
            add_coefficient(factor * float(coefficient))

    def _take_apart(self, node: Any, factor: float, expanded: set[int]) -> list[tuple[Any, float]]:
        """Record a free variable, or return the parts of anything else, each with its factor."""
        if node is None:
            raise ValueError("an Expression in it is empty")
        if not hasattr(node, "is_expression_type"):
            return [(float(node), factor)]
        if node.is_variable_type() and not node.fixed:
            self._columns.append(self._column(node))
            self._coefficients.append(factor)
            return []
        if not node.is_expression_type():
            return [(self._number(node), factor)]
        if node.is_named_expression_type():
            if id(node) in expanded:  # Expanding a recurrence again and again would take exponential time.
                return self._ask_pyomo(node, factor)
            expanded.add(id(node))
            return [(node.expr, factor)]
        if isinstance(node, NegationExpression):
            return [(node.args[0], -factor)]
        if isinstance(node, ProductExpression):
            for multiplier, rest in (node.args, node.args[::-1]):
                if _is_number(multiplier):
                    return [(rest, factor * self._number(multiplier))]
        if isinstance(node, DivisionExpression) and _is_number(node.args[1]):
            return [(node.args[0], factor / self._number(node.args[1]))]
        return [(value(node), factor)] if _is_number(node) else self._ask_pyomo(node, factor)

    def _column(self, variable: Any) -> int:
        column = self._column_of.get(id(variable))
        return self._new_column(variable) if column is None else column

    def _ask_pyomo(self, node: Any, factor: float) -> list[tuple[Any, float]]:
        """Record the products of a rare expression, and return its other parts."""
        found, variables = self._visitor.walk_expression(node), self._visitor.var_map
        if found.nonlinear is not None:
            raise NonlinearTerm(node)
        for keys, number in (found.quadratic or {}).items():
            first, second = sorted(self._column(variables[key]) for key in keys)
            products = self._products.setdefault(len(self._starts) - 1, {})
            products.setdefault((first, second), []).append(factor * float(number))
        parts = [(variables[key], factor * float(number)) for key, number in found.linear.items()]
        return [*parts, (float(found.constant), factor)]

    def _number(self, node: Any) -> float:
        if node.__class__ in native_numeric_types:
            return float(node)
        if node.is_expression_type():
            return self.constant(node)
        number = node(exception=False)
        if number is None:
            raise ValueError(f"{node.name!r} has no value")
        return float(number)


def _is_number(node: Any) -> bool:
    if node.__class__ in native_numeric_types or not node.is_potentially_variable():
        return True

    return all(variable.fixed for variable in identify_variables(node))
