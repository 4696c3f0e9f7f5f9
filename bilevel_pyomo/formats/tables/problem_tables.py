"""A problem from the tables ``budget``, ``measures`` and ``regions``, and a split from a table of its own."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from ...errors import DataError
from ...problem import Floats, Problem, Region
from ..text import note
from .sources import HEADERS, settle_decimal_marks
from .spelling import Lookalikes
from .table import Row, Table, column_key, suggestion, tidy

COUNT_COLUMNS = ("min_count", "max_count")
# The prefix of each column of `regions`, the field of `Region` that it fills, and what an empty cell means.
LIMIT_COLUMNS = (("own", "own", 0.0), ("min", "floor", 0.0), ("max", "cap", math.inf))
_TOTALS = {
    "total",
    "totals",
    "subtotal",
    "sub-total",
    "sum",
    "grand total",
    "razem",
    "suma",
    "итого",
    "всего",
    "разом",
    "всього",
}


def problem_from_tables(tables: Mapping[str, Table], decimal: str | None, ignored: Collection[str]) -> Problem:
    budget, measures, limits = tables["budget"], tables["measures"], tables.get("regions")
    for table in (budget, measures):
        if not table.rows:
            raise DataError(f"{table.place} has a header but no rows; fill it in")
    resources = _rows_by_name(budget, "resource")
    _check_resources(budget, resources, measures)
    numeric = {
        budget: ["amount"],
        measures: ["region_value", "center_value", *COUNT_COLUMNS, *resources],
        **({limits: [f"{prefix}_{name}" for prefix, _, _ in LIMIT_COLUMNS for name in resources]} if limits else {}),
    }
    for name, table in tables.items():
        table.check_unread([*HEADERS[name], *numeric[table]], ignored)
    settle_decimal_marks({table: map(table.find, names) for table, names in numeric.items()}, decimal)

    amounts = [_amount(budget, row) for row in resources.values()]
    listed = _rows_by_name(limits, "region") if limits else {}
    grouped = _measures_by_region(measures, listed)
    _check_spelling(measures, grouped, limits, listed)
    order = listed if grouped.keys() <= listed.keys() else {**grouped, **listed}
    regions = []
    for name in order:
        fields = _limits(limits, listed[name], resources) if limits and name in listed else {}
        regions.append(Region(**_measures(measures, grouped.get(name, []), resources), **fields, name=name))
    return Problem(amounts, regions, resources=list(resources))


def split_from_table(table: Table, problem: Problem, decimal: str | None, ignored: Collection[str]) -> Floats:
    """Transfers by region and resource. The ``allocation`` table of a result is such a table."""
    headers = [name if table.find(f"transfer_{name}") is None else f"transfer_{name}" for name in problem.resources]
    columns = [table.require(header) for header in headers]
    table.check_unread(["region", *headers], [*ignored, "region_value", "center_value", "measures_funded", "measures"])
    settle_decimal_marks({table: columns}, decimal)
    names = [region.name for region in problem.regions]
    exact, folded = ({fold(tidy(name)): i for i, name in enumerate(names)} for fold in (str, str.casefold))
    transfers = np.full((len(names), len(columns)), np.nan)
    for name, row in _rows_by_name(table, "region").items():
        position = exact.get(name, folded.get(name.casefold()))
        if position is None:
            close = suggestion(name, names)
            cure = f"did you mean {close!r}?" if close else "correct the name, or delete the row"
            raise table.error(row, table.require("region"), f"the problem has no region {name!r}; {cure}")
        transfers[position] = [table.number(row, column) for column in columns]
    for absent in np.flatnonzero(np.isnan(transfers).any(axis=1)):
        raise DataError(f"{table.place} has no row for the region {names[absent]!r}; add one, with 0 for nothing")
    return transfers


def _rows_by_name(table: Table, header: str, rows: list[Row] | None = None) -> dict[str, Row]:
    column = table.require(header)
    first: dict[str, Row] = {}
    named = {}
    for row in table.rows if rows is None else rows:
        name = table.name(row, column)
        earlier = first.setdefault(name.casefold(), row)
        if earlier is not row:
            raise table.error(row, column, f"the {header} {name!r} is a duplicate of row {earlier.number}; keep one")
        named[name] = row
    return named


def _check_resources(budget: Table, resources: Mapping[str, Row], measures: Table) -> None:
    taken = {column_key(name) for name in (*HEADERS["measures"], *COUNT_COLUMNS)}
    column = budget.require("resource")
    for name, row in resources.items():
        if column_key(name) in taken:
            raise budget.error(row, column, f"{name!r} is already the name of a column of the measures; rename it")
        taken.add(column_key(name))
        if measures.find(name) is None:
            close = suggestion(name, (str(cell) for cell in measures.header.cells if cell))
            cure = f"is it {close!r}? Spell the two alike" if close else "add it, or delete this row"
            raise budget.error(row, column, f"{measures.place} has no column for the resource {name!r}; {cure}")


def _amount(budget: Table, row: Row) -> float:
    column = budget.require("amount")
    amount = budget.number(row, column, limit=True)
    if amount < 0:
        raise budget.error(row, column, f"the budget is negative ({amount:g}); it must be 0 or more")
    return amount


def _measures_by_region(measures: Table, listed: Collection[str]) -> dict[str, list[Row]]:
    column = measures.require("region")
    spellings = {name.casefold(): name for name in listed}
    grouped: dict[str, list[Row]] = {}
    for row in measures.rows:
        name = measures.name(row, column)
        for place in (column, measures.require("measure")):
            _refuse_totals(measures, row, place)
        grouped.setdefault(spellings.setdefault(name.casefold(), name), []).append(row)
    return grouped


def _check_spelling(
    measures: Table, grouped: Mapping[str, list[Row]], limits: Table | None, listed: Mapping[str, Row]
) -> None:
    """A name in both tables is meant. One in a single table is refused if it looks like a slip, else noted."""
    column = measures.require("region")
    unlisted = [name for name in grouped if name not in listed]
    idle = [name for name in listed if name not in grouped]
    if limits:
        if idle and unlisted:
            other = suggestion(idle[0], unlisted) or unlisted[0]
            raise limits.error(
                listed[idle[0]],
                limits.require("region"),
                f"the region {idle[0]!r} has no measures, and {other!r} ({measures.where(grouped[other][0], column)}) "
                "is not listed here; spell them alike, or list both",
            )
        for name in idle:
            _check_is_region(limits, name, listed[name])
    for name, other in _slips(grouped, listed):
        raise measures.error(
            grouped[name][0],
            column,
            f"the region {name!r} looks like a misspelling of {other!r}; "
            "correct it, or list both in the regions table if they differ",
        )
    if limits and unlisted:
        place = measures.where(grouped[unlisted[0]][0], column)
        note(f"{place}: no limits apply to the regions missing from {limits.place}: {_some(unlisted)}")
    if limits and idle:
        note(f"{limits.where(listed[idle[0]], limits.require('region'))}: there are no measures for {_some(idle)}")


def _refuse_totals(table: Table, row: Row, column: int) -> None:
    if table.name(row, column).casefold().rstrip(":") in _TOTALS:
        raise table.error(row, column, "this row holds totals; delete it, or rename it if it does not")


def _check_is_region(limits: Table, name: str, row: Row) -> None:
    """Refuse a row without measures that is rather a total or a footnote."""
    column = limits.require("region")
    _refuse_totals(limits, row, column)
    if sum(cell is not None for cell in row.cells) == 1 < len(row.cells):
        raise limits.error(row, column, f"{name!r} has no measures and no limits; delete the row, or write a 0 in it")


def _slips(grouped: Mapping[str, list[Row]], listed: Collection[str]) -> Iterator[tuple[str, str]]:
    """Each unlisted name that resembles a listed one, or one with at least twice its measures."""
    unlisted = [name for name in grouped if name not in listed]
    lookalikes = Lookalikes(grouped if unlisted else ())
    for name in unlisted:
        for other in lookalikes.of(name):
            if other in listed or len(grouped[other]) >= 2 * len(grouped[name]):
                yield name, other


def _some(names: list[str]) -> str:
    return ", ".join(map(repr, names[:5])) + (f" and {len(names) - 5} more" if len(names) > 5 else "")


def _measures(table: Table, rows: list[Row], resources: Collection[str]) -> dict[str, Any]:
    def numbers(header: str, default: float | None = None) -> list[float]:
        column = table.find(header)
        return [table.number(row, column, default, limit=default == math.inf) for row in rows]

    names = list(_rows_by_name(table, "measure", rows))
    least, most = numbers("min_count", 0.0), numbers("max_count", math.inf)
    for row, low, high in zip(rows, least, most, strict=True):
        if low > high:
            raise table.error(row, table.require("max_count"), f"{high:g} is below the least count, {low:g}; raise it")
    return {
        "uses": np.array([numbers(resource) for resource in resources]).reshape(len(resources), len(rows)),
        "region_value": numbers("region_value"),
        "center_value": numbers("center_value"),
        "min_count": least,
        "max_count": most,
        "measures": names,
    }


def _limits(table: Table, row: Row, resources: Collection[str]) -> dict[str, Any]:
    fields = {
        field: [table.number(row, table.find(f"{prefix}_{name}"), empty, limit=field == "cap") for name in resources]
        for prefix, field, empty in LIMIT_COLUMNS
    }
    for name, floor, cap in zip(resources, fields["floor"], fields["cap"], strict=True):
        if floor > cap:
            raise table.error(
                row, table.require(f"max_{name}"), f"{cap:.15g} is below the least, {floor:.15g}; raise it"
            )
    return fields
