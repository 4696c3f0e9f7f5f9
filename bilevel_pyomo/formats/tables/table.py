"""One input table: find its header, and read its cells with messages that name file, row and column."""

from __future__ import annotations

import contextlib
import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

from ...errors import DataError, LimitError
from ...problem import LARGEST_NUMBER
from ..text import note, printable
from .cells import MOST_ROWS, Merged, Percent, Rows, Unreadable, check_rows
from .faults import Faults
from .header import Header, as_text
from .names import column_key, some, suggestion, tidy
from .sheets import csv_rows
from .units import Unit, split_unit, unit_of_title
from .written_numbers import NO_LIMIT_WORDS, readings, split_currency

OwnHeaders = Mapping[str, Sequence[str]]

_SEPARATORS = (",", ";", "\t", "|")
_HEADER_WITHIN = 100  # rows
REMARK_COLUMNS = {"note", "notes", "comment", "comments", "remark", "remarks", "description", "unit", "units"}


class Row(NamedTuple):
    number: int
    cells: list[Any]


class Table:
    """The rows below the first row that holds the ``required`` headers."""

    def __init__(
        self,
        place: str,
        rows: Rows,
        required: Sequence[str],
        separator: str | None = None,
        own_headers: OwnHeaders | None = None,
    ) -> None:
        self.place = place
        self.separator = separator
        self.mark: str | None = None  # the decimal mark, once known
        self._currencies: dict[int, str] = {}
        filled = _filled_rows(rows)
        top = list(islice(filled, _HEADER_WITHIN))
        position, score = _best_header(top, required, own_headers or {})
        if not score:
            raise DataError(
                f"{place} has no header row with the columns {', '.join(required)}; add one, or name your own "
                f"headers as in --column {required[0]}=HEADER (columns= in Python)"
            )
        self.header = top[position]
        self.rows = top[position + 1 :] + list(islice(filled, MOST_ROWS + 1))
        check_rows(len(self.rows) + 1, place)
        self._header = Header(self.header.cells, own_headers or {})
        self.units = [split_unit(cell)[1] if isinstance(cell, str) else Unit() for cell in self.header.cells]
        titles = (unit_of_title(cell) for row in top[:position] for cell in row.cells if isinstance(cell, str))
        self.title_unit = next((unit for unit in titles if unit.is_stated), Unit())
        faults = Faults()
        for name in self._texts():
            with faults.gathered():
                self._check_single(name)
        faults.check()
        for name in required:
            with faults.gathered():
                self.require(name)
        faults.check()
        self._check_layout(top[:position], [self.require(name) for name in required])

    @classmethod
    def from_csv(cls, place: str, text: str, required: Sequence[str], own_headers: OwnHeaders | None = None) -> Table:
        def score(separator: str) -> tuple[int, int]:
            top: list[Row] = []
            with contextlib.suppress(DataError):  # Quotes look misplaced under the wrong separator.
                top.extend(islice(_filled_rows(csv_rows(text[:100_000], separator, place)), _HEADER_WITHIN))
            position, found = _best_header(top, required, own_headers or {})
            return found, len(top[position].cells) if top else 0

        separator = max(_SEPARATORS, key=score)
        if max(text.count("\n"), text.count("\r")) > MOST_ROWS:  # Count before any row is kept.
            check_rows(sum(map(any, csv_rows(text, separator, place))), place)
        return cls(place, csv_rows(text, separator, place), required, separator, own_headers)

    def _texts(self) -> list[str]:
        return [cell for cell in self.header.cells if isinstance(cell, str)]

    def _check_single(self, name: str) -> None:
        same = [k for k in self._header.columns(name) if column_key(self.header.cells[k]) == column_key(name)]
        if len(same) > 1:
            raise self.error(self.header, same[1], "this header appears twice; rename or delete one")

    def _check_layout(self, titles: list[Row], required: list[int]) -> None:
        width = len(self.header.cells)
        named = [column for column, name in enumerate(self.header.cells) if name is not None]
        faults = Faults()
        for row in titles:
            if len(row.cells) == width > 2 and all(row.cells[k] is not None for k in required):
                numbers = [as_text(cell) for cell in row.cells if is_number(cell)]
                if len(numbers) >= max(2, len(named) // 2) and numbers != [str(k + 1) for k in range(len(named))]:
                    faults.add(self.error(row, named[0], "this row of data lies above the header; move it below"))
        for row in self.rows:
            if len(row.cells) < width:
                row.cells.extend([None] * (width - len(row.cells)))
            elif len(row.cells) > width and any(map(is_number, row.cells)):  # A footnote may be of any width.
                cure = "; a number or a name with a comma in it needs quotes" if self.separator == "," else ""
                faults.add(self.error(row, len(row.cells) - 1, f"{row.cells[-1]!r} has no header above it{cure}"))
        faults.check()

    def where(self, row: Row, column: int) -> str:
        name = self.header.cells[column] if column < len(self.header.cells) else None
        label = f"{column + 1}" if name is None else f"{column + 1} ({printable(as_text(name))[:40]})"
        return f"{self.place}, row {row.number}, column {label}"

    def error(self, row: Row, column: int, message: str) -> DataError:
        return DataError(f"{self.where(row, column)}: {message}")

    def note_rows(self, rows: Iterable[Row], message: str) -> None:
        if numbers := sorted({row.number for row in rows}):
            note(f"{self.place}, row{'s' * (len(numbers) > 1)} {some(numbers, 30)}: {message}")

    def skip(self, rows: Collection[Row], reason: str) -> None:
        """Take rows out of the table, with a note."""
        if numbers := {row.number for row in rows}:
            self.note_rows(rows, f"skipped as {reason}")
            self.rows = [row for row in self.rows if row.number not in numbers]

    def find(self, name: str) -> int | None:
        """The position of an optional column."""
        columns = self._header.columns(name)
        if len(columns) > 1:
            raise self.error(
                self.header,
                columns[1],
                f"both this and column {columns[0] + 1} may be {name!r}; "
                f"choose with --column {name}=HEADER (columns= in Python)",
            )
        return columns[0] if columns else None

    def optional(self, name: str, taken: Collection[str]) -> int | None:
        """The position of a rule's column, unless that is ``taken``: ignored, or meant for a resource of its name."""
        claimed = self.columns_named(taken)
        return self.find(name) if set(self._header.columns(name)) - claimed else None

    def first_present(self, *names: str) -> str:
        """The first of ``names`` that has a column, or else the last."""
        return next((name for name in names if self._header.columns(name)), names[-1])

    def columns_named(self, names: Iterable[str]) -> set[int]:
        return {column for name in names for column in self._header.columns(name)}

    def require(self, name: str) -> int:
        column = self.find(name)
        if column is None:
            close = suggestion(name, self._texts())
            cure = f"add it, or rename {close!r} if that is meant" if close else "add it"
            raise DataError(
                f"{self.place}, row {self.header.number}: the column {name!r} is missing; {cure}, "
                f"or name your header with --column {name}=HEADER (columns= in Python)"
            )
        return column

    def unread(self, known: Collection[str], ignored: Collection[str]) -> dict[int, bool]:
        """For each further column that is filled, whether it holds numbers."""
        read = {*map(self.find, known), *self.columns_named(ignored)}
        unread = {}
        for column, name in enumerate(self.header.cells):
            if column not in read and (cells := [cell for cell in self.column(column) if cell is not None]):
                unread[column] = column_key(name) not in REMARK_COLUMNS and 2 * sum(map(is_figure, cells)) >= len(cells)
        return unread

    def check_unread(self, known: Collection[str], ignored: Collection[str], faults: Faults) -> None:
        """Refuse a column that may be data under a wrong header; say so when one of remarks is skipped."""
        for column, is_numeric in self.unread(known, ignored).items():
            name = self.header.cells[column]
            if name is None:
                first = next(row for row in self.rows if row.cells[column] is not None)
                faults.add(self.error(first, column, "this column has no header; give it one, or delete it"))
                continue
            close = suggestion(str(name), (other for other in known if self.find(other) is None))
            if is_numeric:
                cure = f"did you mean {close!r}? Otherwise" if close else "if it is a resource, give its budget, or"
                message = f"this column is unknown; {cure} skip it with --ignore-column (ignore_columns= in Python)"
                faults.add(self.error(self.header, column, message))
            else:
                note(f"{self.place}: the column {name!r} is not used" + (f"; did you mean {close!r}?" if close else ""))

    def column(self, column: int) -> list[Any]:
        return [row.cells[column] for row in self.rows]

    def name(self, row: Row, column: int) -> str:
        cell = row.cells[column]
        if isinstance(cell, Unreadable):
            raise self.error(row, column, cell.reason)
        if cell is None:
            raise self.error(row, column, "the name is missing; write it, or delete the row")
        return name_in(cell)

    def number(self, row: Row, column: int, limit: bool = False) -> float:
        """A cell's number. A ``limit`` may be "no limit"."""
        cell = row.cells[column]
        if isinstance(cell, Unreadable):
            raise self.error(row, column, cell.reason)
        if isinstance(cell, Merged):
            raise self.error(row, column, "the cell is merged with the one above; give each row its own number")
        if cell is None:
            raise self.error(row, column, "the cell is empty; write a number there, 0 for nothing")
        if limit and str(cell).casefold() in NO_LIMIT_WORDS:
            return math.inf
        if not is_number(cell):
            raise self.error(row, column, f"{str(cell)[:60]!r} is not a number; write one such as 1234.5")
        value = self.parsed(row, column, cell) if isinstance(cell, str) else cell
        if not abs(value) <= LARGEST_NUMBER:
            raise LimitError(f"{self.where(row, column)}: the limit is {LARGEST_NUMBER:g}; state it in larger units")
        return float(value)

    def parsed(self, row: Row, column: int, text: str) -> float:
        """The number in ``text``, which must have some reading."""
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
        telling = (readings(text.rstrip("% ")) for text in texts if type(text) is str and not text.isdecimal())
        marks = Counter(next(iter(values)) for values in telling if len(values) == 1)
        return marks.most_common(1)[0][0] if marks else None


def name_in(cell: Any) -> str:
    """The text of a cell of names; empty if it has none."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, Merged):
        return tidy(name_in(cell.value))
    return "" if cell is None or isinstance(cell, Unreadable) else as_text(cell)


def is_number(cell: Any) -> bool:
    if isinstance(cell, str):
        return cell.isdecimal() or bool(readings(cell))
    return isinstance(cell, int | float) and not isinstance(cell, bool)


def is_figure(cell: Any) -> bool:
    """Whether a cell holds a number, a percentage, or a formula that failed to give one."""
    return isinstance(cell, Percent | Unreadable) or is_number(cell.rstrip("% ") if isinstance(cell, str) else cell)


def has_header(rows: Rows, required: Sequence[str], own_headers: OwnHeaders) -> bool:
    return _best_header(list(islice(_filled_rows(rows), _HEADER_WITHIN)), required, own_headers)[1] == len(required)


def _filled_rows(rows: Rows) -> Iterator[Row]:
    for number, raw in enumerate(rows, start=1):
        cells = [tidy(cell) or None if isinstance(cell, str) else cell for cell in raw]
        while cells and cells[-1] is None:
            cells.pop()
        if cells and not (isinstance(cells[-1], Merged) and all(isinstance(cell, Merged | None) for cell in cells)):
            yield Row(number, cells)


def _best_header(top: list[Row], required: Sequence[str], own_headers: OwnHeaders) -> tuple[int, int]:
    """The position of the first row with the most of the ``required`` headers, and how many it has."""
    best, best_score = 0, (0, 0, False)
    for position, row in enumerate(top):
        # "Region, limits" or a lone "Region" may be a title.
        score = (*Header(row.cells, own_headers).score(required), len(row.cells) > 1)
        if score > best_score:
            best, best_score = position, score
        if score == (len(required), len(required), True):
            break
    return best, best_score[0]
