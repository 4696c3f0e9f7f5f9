"""One input table: find its header, and read its cells with messages that name file, row and column."""

from __future__ import annotations

import contextlib
import difflib
import math
import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple

from ...errors import DataError, LimitError
from ...problem import LARGEST_NUMBER
from ..text import note, printable
from .sheets import MOST_ROWS, Rows, UncomputedFormula, check_rows, csv_rows
from .written_numbers import readings, split_currency

NO_LIMIT = "no limit"
_NO_LIMIT_WORDS = {NO_LIMIT, "unlimited", "inf", "infinity", "∞"}
_SEPARATORS = (",", ";", "\t", "|")
_HEADER_WITHIN = 100  # rows
_REMARKS = {"note", "notes", "comment", "comments", "remark", "remarks", "description", "unit", "units"}
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\ufeff\u200e\u200f\xad"))


class Row(NamedTuple):
    number: int
    cells: list[Any]


def tidy(text: str) -> str:
    """``text`` with composed accents and single, ordinary spaces."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return " ".join(text.split())


@lru_cache(maxsize=1024, typed=True)
def column_key(name: object) -> str:
    """What is left of a header without its case and its way of joining words."""
    return re.sub(r"[\s_-]+", "", tidy(str(name)).casefold()).replace("centre", "center")


def suggestion(name: str, known: Iterable[str]) -> str | None:
    keys = {column_key(other): other for other in known}
    close = difflib.get_close_matches(column_key(name), keys, n=1, cutoff=0.7)
    return keys[close[0]] if close else None


class Table:
    """The rows below the first row that holds the ``required`` headers."""

    def __init__(self, place: str, rows: Rows, required: Sequence[str], separator: str | None = None) -> None:
        self.place = place
        self.separator = separator
        self.mark: str | None = None  # the decimal mark, once known
        self._currencies: dict[int, str] = {}
        filled = (row for row in map(_clean_row, enumerate(rows, start=1)) if row.cells)
        top = list(islice(filled, _HEADER_WITHIN))
        position = max(range(len(top)), key=lambda k: _header_score(top[k].cells, required), default=None)
        if position is None or not _header_score(top[position].cells, required):
            raise DataError(f"{place} has no header row; start it with the columns {', '.join(required)}")
        self.header = top[position]
        self.rows = top[position + 1 :] + list(islice(filled, MOST_ROWS))
        check_rows(len(self.rows), place)
        self._columns: dict[str, int] = {}
        for column, name in enumerate(self.header.cells):
            if name is not None and self._columns.setdefault(column_key(name), column) != column:
                raise self.error(self.header, column, "this header appears twice; rename or delete one")
        self._check_layout(top[:position], [self.require(name) for name in required])

    @classmethod
    def from_csv(cls, place: str, text: str, required: Sequence[str]) -> Table:
        def score(separator: str) -> int:
            scores = [0]
            with contextlib.suppress(DataError):  # Quotes look misplaced under the wrong separator.
                for row in islice(csv_rows(text[:100_000], separator, place), _HEADER_WITHIN):
                    scores.append(_header_score(row, required) * 1000 + len(row))
            return max(scores)

        separator = max(_SEPARATORS, key=score)
        return cls(place, csv_rows(text, separator, place), required, separator)

    def _check_layout(self, titles: list[Row], required: list[int]) -> None:
        width = len(self.header.cells)
        named = [column for column, name in enumerate(self.header.cells) if name is not None]
        for row in titles:
            if len(row.cells) == width > 2 and all(row.cells[k] is not None for k in required):
                numbers = sum(map(_is_number, row.cells))
                if numbers >= max(2, len(named) // 2):
                    raise self.error(row, named[0], "this row of data lies above the header; move it below")
        for row in self.rows:
            row.cells.extend([None] * (width - len(row.cells)))
            if len(row.cells) > width:
                cure = "; a number or a name with a comma in it needs quotes" if self.separator == "," else ""
                raise self.error(row, len(row.cells) - 1, f"{row.cells[-1]!r} has no header above it{cure}")

    def where(self, row: Row, column: int) -> str:
        name = self.header.cells[column] if column < len(self.header.cells) else None
        label = f"{column + 1}" if name is None else f"{column + 1} ({printable(str(name))[:40]})"
        return f"{self.place}, row {row.number}, column {label}"

    def error(self, row: Row, column: int, message: str) -> DataError:
        return DataError(f"{self.where(row, column)}: {message}")

    def find(self, name: str) -> int | None:
        """The position of an optional column."""
        return self._columns.get(column_key(name))

    def require(self, name: str) -> int:
        if column_key(name) not in self._columns:
            close = suggestion(name, (str(cell) for cell in self.header.cells if cell is not None))
            cure = f"add it, or rename {close!r} if that is meant" if close else "add it"
            raise DataError(f"{self.place}, row {self.header.number}: the column {name!r} is missing; {cure}")
        return self._columns[column_key(name)]

    def check_unread(self, known: Collection[str], ignored: Collection[str]) -> None:
        """Refuse a column that may be data under a wrong header; say so when one of remarks is skipped."""
        read = {column_key(name) for name in (*known, *ignored)}
        for column, name in enumerate(self.header.cells):
            if name is not None and column_key(name) in read:
                continue
            filled = [row for row in self.rows if row.cells[column] is not None]
            if not filled:
                continue
            if name is None:
                raise self.error(filled[0], column, "this column has no header; give it one, or delete it")
            close = suggestion(str(name), (other for other in known if column_key(other) not in self._columns))
            numeric = 2 * sum(_is_number(row.cells[column]) for row in filled) >= len(filled)
            if column_key(name) not in _REMARKS and numeric:
                cure = (
                    f"did you mean {close!r}? Otherwise" if close else "if it is a resource, add it to the budget, or"
                )
                raise self.error(
                    self.header,
                    column,
                    f"this column is unknown; {cure} skip it with --ignore-column (ignore_columns= in Python)",
                )
            note(f"{self.place}: the column {name!r} is not used")

    def name(self, row: Row, column: int) -> str:
        cell = self._cell(row, column)
        if cell is None:
            cure = "write it in every row, without merged cells, and delete rows of totals, units or footnotes"
            raise self.error(row, column, f"the name is missing; {cure}")
        return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)

    def number(self, row: Row, column: int | None, default: float | None = None, limit: bool = False) -> float:
        """A cell's number; ``default`` for an empty or absent one. A ``limit`` may be "no limit"."""
        cell = None if column is None else self._cell(row, column)
        if cell is None and default is not None:
            return default
        column = column or 0
        if cell is None:
            raise self.error(row, column, "the cell is empty; write a number there, 0 for nothing")
        if limit and str(cell).casefold() in _NO_LIMIT_WORDS:
            return math.inf
        if not _is_number(cell):
            raise self.error(row, column, f"{str(cell)[:60]!r} is not a number; write one such as 1234.5")
        value = self._parsed(row, column, cell) if isinstance(cell, str) else cell
        if not abs(value) <= LARGEST_NUMBER:
            raise LimitError(f"{self.where(row, column)}: the limit is {LARGEST_NUMBER:g}; state it in larger units")
        return float(value)

    def _cell(self, row: Row, column: int) -> Any:
        cell = row.cells[column]
        if isinstance(cell, UncomputedFormula):
            raise self.error(row, column, "the formula has no saved result; open the workbook and save it again")
        return cell

    def _parsed(self, row: Row, column: int, text: str) -> float:
        if text.isdecimal():
            return float(text)
        currency = split_currency(text)[1]
        if currency and self._currencies.setdefault(column, currency) != currency:
            raise self.error(row, column, f"{text!r} is not in {self._currencies[column]} like the cells above it")
        values = readings(text)
        if self.mark in values:
            return values[self.mark]
        if self.mark:
            mark = "point" if self.mark == "." else "comma"
            raise self.error(row, column, f"{text!r} is no number in a table with a decimal {mark}; use one style")
        # Where commas separate the cells, a point is the decimal mark by the custom of CSV.
        if len(set(values.values())) == 1 or (self.separator == "," and "," not in text):
            return next(iter(values.values()))
        raise self.error(
            row,
            column,
            f"{text!r} is ambiguous: {values['.']:g} with a decimal point, {values[',']:g} with a decimal comma; "
            "give --decimal point or --decimal comma (decimal= in Python)",
        )

    def evident_mark(self, columns: Iterable[int | None]) -> str | None:
        """The decimal mark that most of the telling cells in these columns use."""
        texts = (row.cells[column] for column in columns if column is not None for row in self.rows)
        telling = (readings(text) for text in texts if isinstance(text, str) and not text.isdecimal())
        marks = [next(iter(values)) for values in telling if len(values) == 1]
        return max(dict.fromkeys(marks), key=marks.count, default=None)


def _clean_row(numbered: tuple[int, Sequence[Any]]) -> Row:
    cells = [tidy(cell) or None if isinstance(cell, str) else cell for cell in numbered[1]]
    while cells and cells[-1] is None:
        cells.pop()
    return Row(numbered[0], cells)


def _header_score(cells: Sequence[Any], required: Sequence[str]) -> int:
    return len({column_key(cell) for cell in cells if isinstance(cell, str)} & set(map(column_key, required)))


def _is_number(cell: Any) -> bool:
    if isinstance(cell, str):
        return bool(readings(cell))
    return isinstance(cell, int | float) and not isinstance(cell, bool)
