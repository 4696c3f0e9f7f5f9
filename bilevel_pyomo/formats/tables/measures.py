"""The numbers of the measures."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ...problem import Floats
from ..text import note
from .budget import Resource
from .columns import Meaning, is_percent, numbers
from .faults import Faults
from .table import Table
from .written_numbers import is_dash

VALUE_COLUMNS = ("region_value", "center_value")


def read_values(table: Table, plain: Mapping[int, Floats], faults: Faults) -> dict[str, Floats]:
    """A score may be a percentage, if its whole column is."""
    values = {}
    for name in VALUE_COLUMNS:
        column = table.require(name)
        has_plain = bool(np.nan_to_num(plain[column]).any())
        meaning = Meaning(whole=None if has_plain else 1, unit_may_be_percent=True)
        values[name] = numbers(table, column, meaning, faults, plain[column])
        if not has_plain and any(map(is_percent, table.column(column))):
            note(f"{table.where(table.header, column)}: percentages are read as shares, 50% as 0.5")
    return values


def read_counts(table: Table, plain: Mapping[int, Floats], default: float | None, faults: Faults) -> dict[str, Floats]:
    least_column, most_column = table.find("min_count"), table.find("max_count")
    least = numbers(table, least_column, Meaning(empty=0), faults)
    meaning = Meaning(empty=math.inf if default is None else default, is_limit=True)
    most = numbers(table, most_column, meaning, faults, None if most_column is None else plain[most_column])
    if most_column is None and default is None:
        note(
            f"{table.place} has no column 'max_count', so each measure may be funded any number of times; "
            "for yes/no measures, add it or give --max-count 1 (max_count= in Python)"
        )
    for k in np.flatnonzero(least > most):
        column = table.require("min_count") if most_column is None else most_column
        faults.add(table.error(table.rows[k], column, f"{most[k]:g} is below the least count, {least[k]:g}; raise it"))
    return {"min_count": least, "max_count": most}


def read_uses(table: Table, plain: Mapping[int, Floats], resources: Sequence[Resource], faults: Faults) -> Floats:
    """Resources by measures. A blank or a dash is none, if the measure uses something else."""
    columns = [resource.column for resource in resources]
    meaning = Meaning(empty=0, unit_may_be_percent=True)
    uses = np.array([numbers(table, column, meaning, faults, plain[column]) for column in columns])
    is_blank = np.array([np.isnan(plain[column]) for column in columns]) & (uses == 0)
    for k in np.flatnonzero(is_blank.any(axis=0) & (uses == 0).all(axis=0)):
        row, column = table.rows[k], columns[is_blank[:, k].argmax()]
        found = "has a dash" if is_dash(row.cells[column]) else "is empty"
        faults.add(table.error(row, column, f"the cell {found}, so the measure uses nothing; write 0 if it is free"))
    for resource, blanks, amounts in zip(resources, is_blank, uses, strict=True):
        table.note_rows((table.rows[k] for k in np.flatnonzero(blanks)), f"no {resource.name!r} is stated; read as 0")
        table.note_rows(
            (table.rows[k] for k in np.flatnonzero(amounts < 0)),
            f"the use of {resource.name!r} is negative, so the measure gives the region more of it",
        )
    return uses
