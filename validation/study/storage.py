"""A study's CSV file: written as it goes, and read back after a kill or a trip through a spreadsheet."""

from __future__ import annotations

import csv
import io
import os
from collections.abc import Iterable, Sequence
from dataclasses import astuple, fields
from pathlib import Path
from typing import Any

from bilevel_pyomo.errors import DataError
from bilevel_pyomo.formats.atomic import check_writable, write_atomically
from bilevel_pyomo.formats.tables.table import Row as Line
from bilevel_pyomo.formats.tables.table import Table
from bilevel_pyomo.formats.text import decode, read_bytes
from bilevel_pyomo.options import CHOICES

from ..generators import AGREEMENTS, KINDS
from .results import Row, Study

FORMAT = 1
_TYPES = {field.name: str(field.type) for field in fields(Row)}
_HEADER = [*_TYPES, "format"]  # The version comes last, so that a row which has it is whole.
_WORDS = {**CHOICES, "kind": KINDS, "agreement": AGREEMENTS, "default_status": ("optimal", "feasible")}
_TRUTHS = {"yes": True, "true": True, "no": False, "false": False}


def read_study(path: str | os.PathLike) -> Study:
    """The rows of a study's file, also while the study runs."""
    return Study(tuple(_read(Path(path), own_columns_only=False)))


def resume(path: Path) -> list[Row]:
    """The rows saved so far. The file is left ready for `append_rows`, without a row that a kill cut off."""
    check_writable(path)
    rows = _read(path, own_columns_only=True) if path.exists() and path.stat().st_size else []
    write_atomically(path, _as_csv([_HEADER, *map(_cells, rows)]))
    return rows


def append_rows(path: Path, rows: Iterable[Row]) -> None:
    try:
        with path.open("ab") as file:
            file.write(_as_csv(map(_cells, rows)))
    except OSError as error:
        raise DataError(f"cannot write {path}: {error.strerror}; mend that and run the study again") from None


def _cells(row: Row) -> list[object]:
    def cell(value: object) -> object:
        if isinstance(value, bool):
            return "yes" if value else "no"
        return int(value) if isinstance(value, float) and value.is_integer() else value

    return [*map(cell, astuple(row)), FORMAT]


def _as_csv(lines: Iterable[Sequence[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(lines)
    return text.getvalue().encode("ascii", "backslashreplace")  # ASCII survives a cut at any byte.


def _read(path: Path, own_columns_only: bool) -> list[Row]:
    text = _without_cut_row(decode(read_bytes(path), path))
    try:
        table = Table.from_csv(str(path), text, _HEADER)
    except DataError as error:
        raise DataError(f"{error} (if this is not a study's file, name another)") from None
    columns = {name: table.require(name) for name in _HEADER}
    table.mark = table.evident_mark(columns[name] for name in _HEADER if name.endswith("seconds"))
    for column, name in enumerate(table.header.cells if own_columns_only else ()):
        if column not in columns.values() and (name or any(line.cells[column] for line in table.rows)):
            raise table.error(table.header, column, "resuming would lose this added column; remove it from a copy")
    rows: dict[tuple, Row] = {}
    for line in table.rows:
        if table.number(line, columns["format"]) != FORMAT:
            raise table.error(line, columns["format"], f"only format {FORMAT} is known; upgrade bilevel-pyomo")
        row = Row(**{name: _value(table, line, columns[name], name) for name in _TYPES})
        rows.setdefault(row.key, row)  # Two runs at once measure the same rows.
    return list(rows.values())


def _without_cut_row(text: str) -> str:
    whole, _, last = text.rpartition("\n")
    if text.startswith(",".join(_HEADER) + "\n"):
        cells = next(csv.reader([last]))
        if not any(cells[len(_HEADER) - 1 :]):
            return whole
    return text


def _value(table: Table, line: Line, column: int, name: str) -> Any:
    kind, cell = _TYPES[name], line.cells[column]
    if kind == "bool" or name in _WORDS:
        meanings = _TRUTHS if kind == "bool" else {word: word for word in _WORDS[name]}
        if str(cell).lower() not in meanings:
            raise table.error(
                line, column, f"{cell or ''!r} is none of {', '.join(meanings)}; correct or delete the row"
            )
        return meanings[cell.lower()]
    if kind == "str":
        return cell or ""
    if cell is None and kind.endswith("None"):
        return None
    number = table.number(line, column)
    if kind == "int" and not number.is_integer():
        raise table.error(line, column, f"{cell!r} is not a whole number; correct or delete the row")
    return int(number) if kind == "int" else number
