"""The table ``regions``: what each region has, and the floor and cap of its transfer."""

from __future__ import annotations

from collections.abc import Container, Sequence

import numpy as np

from ...problem import Floats
from .budget import Resource
from .columns import PERCENT_CURE, Meaning, is_percent, numbers
from .conversion import Amounts, Converter
from .faults import Faults
from .layout import skip_remarks, skip_subheaders
from .options import TableOptions
from .sources import LIMIT_COLUMNS
from .table import Table
from .totals.named_rows import skip_totals
from .units import short_names


def skip_other_rows(
    table: Table, resources: Sequence[Resource], regions: Container[str], options: TableOptions, faults: Faults
) -> None:
    """Leave only the rows of regions. Those in ``regions`` have measures, and so are certain."""
    headers = [header for prefix, _, _ in LIMIT_COLUMNS for header in _headers(table, prefix, resources)]
    name_column, columns = table.require("region"), sorted(table.columns_named(headers))
    skip_subheaders(table, name_column, columns, regions)
    skip_remarks(table, name_column, columns, regions)
    skip_totals(table, name_column, columns, regions, faults, may_be_new=True, choice=options.totals)
    table.check_unread(["region", *headers], options.ignored, faults)


def read_limits(
    table: Table,
    resources: Sequence[Resource],
    budget: Sequence[float],
    converter: Converter,
    options: TableOptions,
    faults: Faults,
) -> dict[str, Floats]:
    """Rows by resources, under the names of the fields of `Region`."""
    fields = {field: np.empty((len(table.rows), len(resources))) for _, field, _ in LIMIT_COLUMNS}
    for k, resource in enumerate(resources):
        for prefix, field, empty in LIMIT_COLUMNS:
            column = table.find(_headers(table, prefix, resources)[k])
            whole = budget[k] if options.percent_of_budget else None
            meaning = Meaning(
                empty,
                is_limit=field == "cap",
                whole=whole,
                percent_cure=PERCENT_CURE,
                unit_may_be_percent=converter.unit(resource.column).is_percent,
            )
            values = fields[field][:, k]
            values[:] = numbers(table, column, meaning, faults)
            if column is not None and not table.units[column].is_percent:
                is_amount = np.array([not is_percent(cell) for cell in table.column(column)], dtype=bool)
                is_own = table.units[column].is_stated
                unit, place = table.units[column] if is_own else table.title_unit, table.where(table.header, column)
                amounts = Amounts(values[is_amount].tolist(), unit, is_own, place, may_be_small=field != "cap")
                values[is_amount] = converter.convert(amounts, resource.column)
    for row, k in np.argwhere(fields["floor"] > fields["cap"]):
        message = f"{fields['cap'][row, k]:.15g} is below the least, {fields['floor'][row, k]:.15g}; raise it"
        faults.add(table.error(table.rows[row], table.require(_headers(table, "max", resources)[k]), message))
    return fields


def _headers(table: Table, prefix: str, resources: Sequence[Resource]) -> list[str]:
    """``max_money`` serves the resource ``money (EUR)`` too."""
    names = [resource.name for resource in resources]
    pairs = zip(names, short_names(names), strict=True)
    return [table.first_present(f"{prefix}_{name}", f"{prefix}_{short}") for name, short in pairs]
