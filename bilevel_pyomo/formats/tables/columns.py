"""Whole columns of numbers, and what a blank, a dash or a percentage means in each."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...errors import DataError, LimitError
from ...problem import LARGEST_NUMBER, Floats
from .cells import Percent
from .faults import Faults
from .table import Row, Table, is_number
from .written_numbers import is_dash

PERCENT_CURE = "write the amount, or give --percent-of-budget if it is a share of that (percent_of_budget= in Python)"


@dataclass(frozen=True)
class Meaning:
    """How to read the cells of a column that are no plain numbers. ``None`` refuses them."""

    empty: float | None = None
    is_limit: bool = False  # "no limit" is allowed, and a dash could mean that or 0
    unit_may_be_percent: bool = False  # then a "%" in the header leaves plain numbers as they are
    whole: float | None = None  # what 100% is
    percent_cure: str = "write the number itself, and format the cell as a number"


def figures(table: Table, column: int) -> Floats:
    """The plain numbers of a column, and NaN for all other cells."""

    def figure(row: Row) -> float:
        cell = row.cells[column]
        if type(cell) is float or (type(cell) is str and cell.isdecimal()):
            return float(cell)
        try:
            return table.number(row, column) if cell is not None and is_number(cell) else math.nan
        except (DataError, LimitError):
            return math.nan

    values = np.array(list(map(figure, table.rows)), dtype=np.float64)
    values[np.abs(values) > LARGEST_NUMBER] = math.nan
    return values


def numbers(table: Table, column: int | None, meaning: Meaning, faults: Faults, plain: Floats | None = None) -> Floats:
    """The numbers of a column, with NaN for each fault. ``plain`` are its `figures`, if they are at hand."""
    if column is None:
        return np.full(len(table.rows), meaning.empty, dtype=np.float64)
    values = figures(table, column) if plain is None else plain.copy()
    in_percent = table.units[column].is_percent and not meaning.unit_may_be_percent
    for k in range(len(values)) if in_percent else np.flatnonzero(np.isnan(values)).tolist():
        try:
            values[k] = _number(table, table.rows[k], column, meaning, in_percent)
        except (DataError, LimitError) as error:
            values[k] = math.nan
            faults.add(error)
    return values


def is_percent(cell: object) -> bool:
    return isinstance(cell, Percent) or (isinstance(cell, str) and "%" in cell and is_number(cell.strip("% ")))


def _number(table: Table, row: Row, column: int, meaning: Meaning, in_percent: bool) -> float:
    cell = row.cells[column]
    if cell is None and meaning.empty is not None:
        return meaning.empty
    if is_dash(cell):
        if meaning.is_limit:
            raise table.error(row, column, "a dash may mean 0 or no limit here; write 0 or 'no limit'")
        return 0.0
    if not (is_percent(cell) or (in_percent and is_number(cell))):
        return table.number(row, column, meaning.is_limit)
    if meaning.whole is None or meaning.whole == math.inf:
        raise table.error(row, column, f"{str(cell)!r} is a percentage, not an amount; {meaning.percent_cure}")
    if isinstance(cell, Percent):
        share = cell.share
    else:
        share = (table.parsed(row, column, cell.strip("% ")) if isinstance(cell, str) else cell) / 100
    if not abs(share * meaning.whole) <= LARGEST_NUMBER:
        raise LimitError(f"{table.where(row, column)}: the limit is {LARGEST_NUMBER:g}; state it in larger units")
    return float(f"{share * meaning.whole:.15g}")
