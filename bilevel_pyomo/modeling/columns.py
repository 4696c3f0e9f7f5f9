"""A model's free variables as columns: their names, owners, bounds and kinds."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyomo.core.base.component_namer import index_repr

from ..errors import DataError, ModelError
from ..problem import Floats


class Names:
    """The names that Pyomo gives to the members of a component, at a fraction of the cost of ``.name``."""

    def __init__(self) -> None:
        self._suffixes: dict[Any, str] = {}

    def of(self, component: Any) -> list[str]:
        name, suffixes = component.name, self._suffixes
        if not component.is_indexed():
            return [name] * len(component)
        return [name + (suffixes.get(index) or suffixes.setdefault(index, index_repr(index))) for index in component]


class Columns:
    """The free variables of a model, in the order of their declaration."""

    def __init__(self) -> None:
        self.variables: list[Any] = []
        self.names: list[str] = []
        self.owners: list[int] = []
        self.column_of: dict[int, int] = {}

    def add(self, variable: Any, name: str, owner: int) -> int:
        column = self.column_of[id(variable)] = len(self.variables)
        self.variables.append(variable)
        self.names.append(name)
        self.owners.append(owner)
        return column

    def bounds_and_kinds(self) -> tuple[Floats, Floats, NDArray[np.bool_]]:
        """Each column's lower bound, upper bound and whether it is an integer."""
        lower, upper, integer = [], [], []
        domain = is_integer = None
        for variable in self.variables:
            if variable.domain is not domain:
                domain, is_integer = variable.domain, _is_integer(variable)
            try:
                low, high = variable.bounds
            except (ValueError, TypeError, ArithmeticError) as error:
                raise DataError(f"a bound of {variable.name!r} is not a number ({error}); correct it") from None
            lower.append(-math.inf if low is None else low)
            upper.append(math.inf if high is None else high)
            integer.append(is_integer)
        return np.array(lower, dtype=np.float64), np.array(upper, dtype=np.float64), np.array(integer, dtype=np.bool_)


def _is_integer(variable: Any) -> bool:
    if variable.is_integer():
        return True
    if variable.is_continuous():
        return False
    raise ModelError(
        f"the domain of {variable.name!r} is not a range of reals or of consecutive integers; "
        "choose among its values with binary variables"
    )
