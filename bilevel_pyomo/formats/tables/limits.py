"""The numbers of the table ``regions``: what each region has, its population, and the limits of its transfer."""

from __future__ import annotations

from collections.abc import Container, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...problem import Floats, for_all
from .budget import Resource
from .columns import PERCENT_CURE, Meaning, is_percent, numbers
from .conversion import Amounts, Converter
from .faults import Faults
from .layout import skip_remarks, skip_subheaders
from .options import TableOptions
from .sources import LIMIT_COLUMNS, PER_HEAD_COLUMNS
from .table import Table
from .totals.named_rows import skip_group_totals, skip_totals
from .units import for_one_head, short_names


def skip_other_rows(
    table: Table, resources: Sequence[Resource], regions: Container[str], options: TableOptions, faults: Faults
) -> None:
    """Leave only the rows of regions. Those in ``regions`` have measures, and so are certain."""
    amounts = _amount_headers(table, resources)
    per_head = [
        header for prefix, _, _ in PER_HEAD_COLUMNS for header in headers(table, prefix, resources, "_per_head")
    ]
    rules = ["population", "group", *per_head]
    summed = table.columns_named(amounts) | (table.columns_named(["population"]) - table.columns_named(options.ignored))
    name_column, columns = table.require("region"), sorted(summed)
    skip_subheaders(table, name_column, columns, regions)
    skip_remarks(table, name_column, columns, regions)
    if (group_column := table.optional("group", [*options.ignored, "region"])) is not None:
        skip_group_totals(table, name_column, group_column, columns, regions, options.totals)
    skip_totals(table, name_column, columns, regions, faults, may_be_new=True, choice=options.totals)
    ignored = table.columns_named(options.ignored)
    known = [name for name in rules if not table.columns_named([name]) & ignored]
    table.check_unread(["region", *amounts, *known], options.ignored, faults)


def headers(table: Table, prefix: str, resources: Sequence[Resource], suffix: str = "") -> list[str]:
    """``max_money`` serves the resource ``money (EUR)`` too."""
    names = [resource.name for resource in resources]
    pairs = zip(names, short_names(names), strict=True)
    return [table.first_present(f"{prefix}_{name}{suffix}", f"{prefix}_{short}{suffix}") for name, short in pairs]


def _amount_headers(table: Table, resources: Sequence[Resource]) -> list[str]:
    return [header for prefix, _, _ in LIMIT_COLUMNS for header in headers(table, prefix, resources)]


@dataclass(frozen=True)
class LimitReader:
    """Reads columns of amounts in the unit of the measures."""

    resources: Sequence[Resource]
    budget: Sequence[float]
    converter: Converter
    options: TableOptions
    faults: Faults

    def of_regions(self, table: Table) -> dict[str, Any]:
        """An entry for each row, under the names of the fields of `Region`."""
        taken = [*self.options.ignored, "region", *_amount_headers(table, self.resources)]
        population = self._population(table, table.optional("population", taken))
        fields = {field: self.amounts(table, prefix, empty) for prefix, field, empty in LIMIT_COLUMNS}
        caps = headers(table, "max", self.resources)
        for row, k in np.argwhere(fields["floor"] > fields["cap"]):
            message = f"{fields['cap'][row, k]:.15g} is below the least, {fields['floor'][row, k]:.15g}; raise it"
            self.faults.add(table.error(table.rows[row], table.require(caps[k]), message))
        for prefix, field, empty in PER_HEAD_COLUMNS:
            columns = [table.optional(header, taken) for header in headers(table, prefix, self.resources, "_per_head")]
            fields[field] = np.column_stack([self._per_head(table, c, k, empty) for k, c in enumerate(columns)])
            for row, k in np.argwhere(np.isfinite(fields[field]) & (fields[field] != empty)):
                if fault := _fault_per_head(fields, field, row, k, population[row]):
                    self.faults.add(table.error(table.rows[row], columns[k], fault))
        return fields | {"population": population}

    def amounts(self, table: Table, prefix: str, empty: float) -> Floats:
        """Rows by resources, from the columns ``<prefix>_<resource>``."""
        columns = map(table.find, headers(table, prefix, self.resources))
        return np.column_stack([self._amounts(table, column, k, empty) for k, column in enumerate(columns)])

    def _amounts(self, table: Table, column: int | None, k: int, empty: float) -> Floats:
        resource, is_cap = self.resources[k], empty == np.inf
        meaning = Meaning(
            empty,
            is_limit=is_cap,
            whole=self.budget[k] if self.options.percent_of_budget else None,
            percent_cure=PERCENT_CURE,
            unit_may_be_percent=self.converter.unit(resource.column).is_percent,
        )
        values = numbers(table, column, meaning, self.faults)
        if column is not None and not table.units[column].is_percent:
            is_amount = np.array([not is_percent(cell) for cell in table.column(column)], dtype=bool)
            is_own = table.units[column].is_stated
            unit, place = table.units[column] if is_own else table.title_unit, table.where(table.header, column)
            amounts = Amounts(values[is_amount].tolist(), unit, is_own, place, may_be_small=not is_cap)
            values[is_amount] = self.converter.convert(amounts, resource.column)
        return values

    def _per_head(self, table: Table, column: int | None, k: int, empty: float) -> Floats:
        values = numbers(table, column, Meaning(empty, is_limit=empty == np.inf), self.faults)
        if column is None:
            return values
        amounts = Amounts(values.tolist(), for_one_head(table.units[column]), True, table.where(table.header, column))
        return np.array(self.converter.convert_per_head(amounts, self.resources[k].column))

    def _population(self, table: Table, column: int | None) -> list[float | None]:
        """0 stands for an unknown one, as a dash does."""
        if column is None:
            return [None] * len(table.rows)
        heads = for_all(numbers(table, column, Meaning(empty=0), self.faults), 10.0 ** table.units[column].power)
        for row in np.flatnonzero(heads < 0):
            self.faults.add(table.error(table.rows[row], column, "the population is negative; correct it"))
        return [count if count > 0 else None for count in heads.tolist()]


def _fault_per_head(fields: dict[str, Floats], field: str, row: int, k: int, population: float | None) -> str:
    if population is None:
        return "a limit per head needs the region's population; give it in the column 'population'"
    least_each, amount = for_all([fields["floor_per_head"][row, k], fields[field][row, k]], population)
    least, most = fields["floor"][row, k], fields["cap"][row, k]
    if field == "floor_per_head":
        return f"this makes {amount:.15g}, above the most, {most:.15g}; lower it" if amount > most else ""
    least = max(least, least_each) if least_each else least
    return f"this makes {amount:.15g}, below the least, {least:.15g}; raise it" if amount < least else ""
