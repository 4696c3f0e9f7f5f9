"""A split from a table of its own. The ``allocation`` table of a result is such a table."""

from __future__ import annotations

import math

import numpy as np

from ...errors import DataError
from ...problem import Floats, Problem
from ..text import note
from .columns import PERCENT_CURE, Meaning, numbers
from .faults import Faults
from .layout import skip_remarks, skip_subheaders
from .names import Spellings, some, suggestion
from .options import TableOptions
from .sources import settle_decimal_marks
from .table import Table
from .totals.named_rows import skip_totals
from .units import short_names, split_unit

_RESULT_COLUMNS = ("region_value", "center_value", "measures_funded", "measures", "population", "group")
_OUT_OF_SCALE = 50  # times the budget, or that part of it


def split_from_table(table: Table, problem: Problem, options: TableOptions) -> Floats:
    """Transfers by region and resource."""
    pairs = zip(problem.resources, short_names(problem.resources), strict=True)
    headers = [table.first_present(f"transfer_{name}", name, short) for name, short in pairs]
    name_column, columns = table.require("region"), [table.require(header) for header in headers]
    names = [region.name for region in problem.regions]
    known, faults = Spellings(names), Faults()
    settle_decimal_marks([table], options, headers)
    skip_subheaders(table, name_column, columns, known)
    skip_remarks(table, name_column, columns, known)
    skip_totals(table, name_column, columns, known, faults)
    table.check_unread(["region", *headers], [*options.ignored, *_RESULT_COLUMNS], faults)
    amounts = []
    for name, column, budget in zip(problem.resources, columns, problem.budget.tolist(), strict=True):
        unit, whole = split_unit(name)[1], budget if options.percent_of_budget else None
        meaning = Meaning(empty=0, unit_may_be_percent=unit.is_percent, whole=whole, percent_cure=PERCENT_CURE)
        amounts.append(numbers(table, column, meaning, faults))
        if table.units[column] != unit or not unit.text:
            _check_unit(table, column, float(amounts[-1].sum()), budget, faults)
    _check_blanks(table, columns, faults)
    positions = _positions(table, names, known, faults)
    faults.check()
    if absent := [name for name in names if name not in positions]:
        raise DataError(f"{table.place} has no row for the region {some(absent)}; add one, with 0 for nothing")
    return np.column_stack(amounts)[[positions[name] for name in names]]


def _positions(table: Table, names: list[str], known: Spellings, faults: Faults) -> dict[str, int]:
    column = table.require("region")
    positions: dict[str, int] = {}
    for position, row in enumerate(table.rows):
        with faults.gathered():
            written = table.name(row, column)
            name = known.find(written)
            if name is None:
                close = suggestion(written, names) if position < 1000 else None
                cure = f"did you mean {close!r}?" if close else "correct the name, or delete the row"
                raise table.error(row, column, f"the problem has no region {written!r}; {cure}")
            if positions.setdefault(name, position) != position:
                earlier = table.rows[positions[name]].number
                raise table.error(row, column, f"the region {written!r} is a duplicate of row {earlier}; keep one")
    return positions


def _check_blanks(table: Table, columns: list[int], faults: Faults) -> None:
    rows = [row for row in table.rows if any(row.cells[column] is None for column in columns)]
    for row in rows:
        if all(row.cells[column] is None for column in columns):
            faults.add(table.error(row, columns[0], "the cell is empty; write a number there, 0 for nothing"))
    table.note_rows(rows, "an empty cell is read as 0")


def _check_unit(table: Table, column: int, total: float, budget: float, faults: Faults) -> None:
    """A problem keeps no units, so only its budget can show that a split has other ones."""
    unit = table.units[column] if table.units[column].text else table.title_unit
    is_large = unit.is_stated and total >= budget * _OUT_OF_SCALE > 0
    is_small = bool(unit.power) and 0 < total <= budget / _OUT_OF_SCALE < math.inf
    if is_large or is_small:
        message = f"the split adds up to {total:.15g} in {unit.text!r}, and the budget is {budget:.15g}"
        faults.add(table.error(table.header, column, f"{message}; state the split in the unit of the measures"))
    elif unit.power and total > 0:
        note(f"{table.where(table.header, column)}: {unit.text!r} is taken to be the unit of the measures too")
