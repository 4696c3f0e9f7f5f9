"""A study's CSV file: written as it goes, and read back after a kill or a trip through a spreadsheet."""

from __future__ import annotations

import codecs
import csv
import os
from collections.abc import Iterable
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from bilevel_pyomo.errors import DataError
from bilevel_pyomo.formats.atomic import check_writable, write_atomically
from bilevel_pyomo.formats.tables.sheets import csv_bytes
from bilevel_pyomo.formats.tables.table import Row as Line
from bilevel_pyomo.formats.tables.table import Table, is_number
from bilevel_pyomo.formats.text import decode, read_bytes
from bilevel_pyomo.options import CHOICES

from ..generators import AGREEMENTS, KINDS
from .names import DEFAULT, PAPER
from .results import Study
from .row import Row, with_best_values

FORMAT = 2
_TYPES = {field.name: str(field.type) for field in fields(Row)}
_FIELDS = {1: list(_TYPES)[: list(_TYPES).index("note") + 1], 2: list(_TYPES)}
# The version comes last, so that a row which has it is whole. `bound_by` is for readers, and follows from the rest.
_HEADERS = {1: [*_FIELDS[1], "format"], 2: [*_FIELDS[2], "bound_by", "format"]}
_WORDS = {
    "tie_break": CHOICES["tie_break"],
    "metric": (*CHOICES["metric"], ""),
    "kind": (*KINDS, ""),
    "agreement": (*AGREEMENTS, ""),
    "default_status": ("optimal", "feasible", "infeasible", "no_solution", "failed"),
}
_OURS = (DEFAULT, PAPER)
_TRUTHS = {"yes": True, "true": True, "no": False, "false": False}


def read_study(path: str | os.PathLike) -> Study:
    """The rows of a study's file, also while the study runs."""
    return Study(tuple(_read(Path(path), own_columns_only=False)))


def rows_to_resume(path: Path) -> list[Row]:
    """The rows saved so far, without one that a kill cut off, from a file that `write_rows` may replace."""
    check_writable(path)
    return _read(path, own_columns_only=True) if path.exists() and path.stat().st_size else []


def write_rows(path: Path, rows: Iterable[Row]) -> None:
    write_atomically(path, _as_csv([_HEADERS[FORMAT], *map(_cells, rows)]))


def append_rows(path: Path, rows: Iterable[Row]) -> None:
    try:
        with path.open("ab") as file:
            file.write(_as_csv(map(_cells, rows)).removeprefix(codecs.BOM_UTF8))
    except OSError as error:
        raise DataError(f"cannot write {path}: {error.strerror}; mend that and run the study again") from None


def _cells(row: Row) -> list[object]:
    values = (getattr(row, name) for name in _HEADERS[FORMAT][:-1])
    return [*(("yes" if value else "no") if isinstance(value, bool) else value for value in values), FORMAT]


def _as_csv(lines: Iterable[list]) -> bytes:
    return csv_bytes(list(lines)).replace(b"\r\n", b"\n")


def _read(path: Path, own_columns_only: bool) -> list[Row]:
    text = decode(_without_cut_row(read_bytes(path)), path)
    try:
        table = Table.from_csv(str(path), text, _HEADERS[1])
    except DataError as error:
        raise DataError(f"{error} (if this is not a study's file, name another)") from None
    versions = [_version(table, line) for line in table.rows]
    newest = max(versions, default=FORMAT if table.find("method") is not None else 1)
    columns = {name: table.require(name) for name in _HEADERS[newest]}
    table.mark = table.evident_mark(column for name, column in columns.items() if "float" in _TYPES.get(name, ""))
    for column, name in enumerate(table.header.cells if own_columns_only else ()):
        if column not in columns.values() and (name or any(line.cells[column] for line in table.rows)):
            raise table.error(table.header, column, "resuming would lose this added column; remove it from a copy")
    rows: dict[tuple, Row] = {}
    for line, version in zip(table.rows, versions, strict=True):
        row = Row(**{name: _value(table, line, columns[name], name) for name in _FIELDS[version]})
        if version == 1 and row.default_status == "optimal":
            row = replace(row, default_bound=row.default_value)
        for name in _needed(row):
            if getattr(row, name) in (None, ""):
                raise table.error(line, columns[name], "the cell is empty; correct or delete the row")
        rows.setdefault(row.key, row)  # Two runs at once measure the same rows.
    return with_best_values(list(rows.values()))


def _version(table: Table, line: Line) -> int:
    column = table.require("format")
    if (version := table.number(line, column)) not in _HEADERS:
        raise table.error(line, column, f"only formats 1 to {FORMAT} are known; upgrade bilevel-pyomo")
    return int(version)


def _needed(row: Row) -> list[str]:
    """The columns that tell this row from others."""
    of_instance = ["instance_digest"] if row.instance else ["kind", "agreement", "seed"]
    return [*of_instance, *(["radius", "metric"] if row.method == PAPER else ["method"])]


def _without_cut_row(data: bytes) -> bytes:
    """A kill may cut a file at any byte, also within a character."""
    whole, _, last = data.rpartition(b"\n")
    for header in _HEADERS.values():
        if data.removeprefix(codecs.BOM_UTF8).startswith(",".join(header).encode() + b"\n"):
            cells = next(csv.reader([last.decode(errors="replace")]))
            if not any(cells[len(header) - 1 :]):
                return whole
    return data


def _value(table: Table, line: Line, column: int, name: str) -> Any:
    kind, cell = _TYPES[name], line.cells[column]
    if kind == "bool" or name in _WORDS:
        meanings = _TRUTHS if kind == "bool" else {word: word for word in _WORDS[name]}
        if str(cell or "").lower() not in meanings:
            raise table.error(
                line,
                column,
                f"{cell or ''!r} is none of {', '.join(filter(None, meanings))}; correct or delete the row",
            )
        return meanings[(cell or "").lower()]
    if kind == "str":
        text = cell or ""
        return text.lower() if name.endswith("digest") or (name == "method" and text.lower() in _OURS) else text
    if cell is None and kind.endswith("None"):
        return None
    # A sum of values may be past the limit that holds for data.
    number = table.parsed(line, column, cell) if is_number(cell) else table.number(line, column)
    if kind.startswith("int") and not number.is_integer():
        raise table.error(line, column, f"{cell!r} is not a whole number; correct or delete the row")
    return int(number) if kind.startswith("int") else number
