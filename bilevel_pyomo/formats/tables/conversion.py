"""Bring the amounts of other tables to the unit in which the measures state their uses."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from ...errors import DataError
from ...problem import Floats
from ..text import note
from .faults import Faults
from .table import Table
from .units import Unit


class Amounts(NamedTuple):
    values: Sequence[float]
    unit: Unit
    is_own: bool  # whether the unit is stated for this resource, and not for a sheet or for several resources
    place: str
    may_be_small: bool = False  # beside the use of a measure, as a floor may


class Converter:
    """``uses`` has the numbers of each resource by its column of ``measures``."""

    def __init__(self, measures: Table, uses: Mapping[int, Floats], faults: Faults) -> None:
        self._measures, self._uses, self._faults = measures, uses, faults

    def unit(self, column: int) -> Unit:
        return self._measures.units[column]

    def convert(self, amounts: Amounts, column: int) -> list[float]:
        values, theirs = list(amounts.values), amounts.unit
        is_own = self.unit(column).is_stated
        ours = self.unit(column) if is_own else self._measures.title_unit
        header = self._measures.where(self._measures.header, column)
        if not any(0 < abs(value) < math.inf for value in values):
            return values
        is_shared = theirs.is_stated and not amounts.is_own and len(self._uses) > 1
        if is_shared and is_own and not (ours.power or ours.currency):
            return values  # The sheet's unit is that of money, and this resource is counted in something else.
        if not (ours.is_stated and theirs.is_stated):
            stated = ours if ours.is_stated else theirs
            if stated.power or stated.other_words:  # An unknown word may mean thousands.
                self._assume_same(amounts, column, stated)
        elif not ours.converts_to(theirs) or (ours.power != theirs.power and not (is_own or amounts.is_own)):
            message = f"the unit is {theirs.text!r} here and {ours.text!r} in {header}; state both in the same unit"
            self._faults.add(DataError(f"{amounts.place}: {message}"))
        elif ours.power != theirs.power:
            note(f"{amounts.place}: converted from {theirs.text!r} to {ours.text!r}, the unit of the measures")
            return [float(Decimal(repr(value)).scaleb(theirs.power - ours.power)) for value in values]
        return values

    def convert_per_head(self, amounts: Amounts, column: int) -> list[float]:
        """Offices state sums in thousands and amounts per head in ones, and their sizes cannot tell which is meant."""
        ours = self.unit(column) if self.unit(column).is_stated else self._measures.title_unit
        if amounts.unit.is_stated and ours.is_stated:
            return self.convert(amounts, column)
        if (ours.power or amounts.unit.power) and any(0 < abs(value) < math.inf for value in amounts.values):
            unit = ours if ours.power else amounts.unit
            message = f"only one of this column and the measures states the unit {unit.text!r}"
            self._faults.add(DataError(f"{amounts.place}: {message}; write a unit in both headers"))
        return list(amounts.values)

    def _assume_same(self, amounts: Amounts, column: int, unit: Unit) -> None:
        """Only one side states a unit. The other has it too, unless the sizes make no sense that way."""
        uses = np.abs(np.nan_to_num(self._uses[column]))
        largest = max(abs(value) for value in amounts.values if abs(value) < math.inf)
        is_larger_unit = (unit is amounts.unit) == (unit.power >= 0)
        if not uses.any():
            return
        is_tiny = largest < np.median(uses[uses > 0]) / (100 if amounts.may_be_small else 10)
        if is_tiny if is_larger_unit else largest > 20 * uses.sum():
            self._faults.add(
                DataError(
                    f"{amounts.place}: {largest:.15g} is out of scale with the measures, and only one of the two "
                    f"states the unit {unit.text!r}; write the unit in both headers"
                )
            )
        elif unit.power or unit is amounts.unit:
            note(f"{amounts.place}: taken to be in the same unit as the measures, {unit.text!r}")
