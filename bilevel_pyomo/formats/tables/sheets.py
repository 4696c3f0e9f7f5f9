"""Grids of cells, to and from CSV text and workbooks. What the cells mean is decided elsewhere."""

from __future__ import annotations

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

from ...errors import BilevelError, DataError, LimitError
from ..text import check_size, printable

MOST_ROWS = 1_000_000
_LONGEST_CELL = 32_767
_FORMULA_START = r"'*\s*[=+\-@＝＋－＠]"
_LOOKS_LIKE_FORMULA = re.compile(_FORMULA_START)
_GUARDED_FORMULA = re.compile("'" + _FORMULA_START)

Rows = Iterable[Sequence[Any]]


class UncomputedFormula:
    """Stands for a cell whose formula was saved without its result."""


def csv_rows(text: str, separator: str, place: str) -> Iterator[list[str]]:
    lines = io.StringIO(text.replace("\0", ""), newline=None)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    count = 0
    try:
        for row in reader:
            count += 1
            yield [cell[1:] if cell[:1] == "'" and _GUARDED_FORMULA.match(cell) else cell for cell in row]
    except csv.Error as error:
        raise DataError(
            f"{place}, row {count + 1}: a quotation mark is out of place ({error}); "
            "put quotes around the whole cell and double those inside it"
        ) from None


def csv_bytes(rows: Rows) -> bytes:
    """UTF-8 with the mark if Excel needs it. An apostrophe keeps a name such as ``=A1`` from running."""
    text = io.StringIO()
    csv.writer(text).writerows([_csv_cell(cell) for cell in row] for row in rows)
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig", "replace")


def _csv_cell(cell: Any) -> Any:
    if isinstance(cell, str):
        return "'" + cell if _LOOKS_LIKE_FORMULA.match(cell) else cell
    return _digits(cell) if isinstance(cell, float) else cell


def _digits(number: float) -> str:
    return repr(float(number)).removesuffix(".0")


def workbook_rows(data: bytes, place: str, wanted: Callable[[str], bool]) -> dict[str, list[list[Any]]]:
    """The cells of each sheet by its title; no rows for a sheet that is not ``wanted``."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_size(sum(part.file_size for part in archive.infolist()), f"{place}, once unpacked,")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions, which hold no data.
            results, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed)
                for computed in (True, False)
            )
            return {
                sheet.title: _sheet_rows(sheet, formulas[sheet.title], place) if wanted(sheet.title) else []
                for sheet in results.worksheets
            }
    except BilevelError:
        raise
    except Exception as error:  # A damaged archive fails in openpyxl with errors of any type.
        raise DataError(
            f"{place} cannot be opened as a workbook ({printable(str(error))}); save it as .xlsx, without a password"
        ) from None


def _sheet_rows(sheet: Any, formulas: Any, place: str) -> list[list[Any]]:
    from openpyxl.cell.read_only import EMPTY_CELL

    rows, blanks = [], []
    sheet.reset_dimensions()  # Some programs record too small a size, which would hide rows.
    for row in islice(sheet.iter_rows(), 2 * MOST_ROWS):
        rows.append([cell.value for cell in row])
        blanks += [cell for cell in row if cell.value is None and cell is not EMPTY_CELL and cell.data_type != "str"]
    check_rows(sum(any(value is not None for value in row) for row in rows), f"{place}, sheet {sheet.title!r}")
    if blanks:
        formulas.reset_dimensions()
        written = list(formulas.iter_rows(values_only=True))
        for cell in blanks:
            if written[cell.row - 1][cell.column - 1]:
                rows[cell.row - 1][cell.column - 1] = UncomputedFormula()
    return rows


def check_rows(count: int, place: str) -> None:
    if count > MOST_ROWS:
        raise LimitError(f"{place} is past the limit of {MOST_ROWS:,} rows; leave out what is not needed")


def workbook_bytes(sheets: Mapping[str, Rows]) -> bytes:
    """A workbook in which the first row of each sheet is its header."""
    import openpyxl
    from openpyxl.styles import Font, PatternFill

    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        widths: dict[int, int] = {}
        for r, row in enumerate(rows, start=1):
            check_rows(r, f"the sheet {title!r}")
            for c, value in enumerate(row, start=1):
                if value is not None:
                    cell = sheet.cell(r, c)
                    _fill(cell, value)
                    widths[c] = max(widths.get(c, 8), len(cell.value))
        for cell in sheet[1]:
            cell.font, cell.fill = Font(bold=True), PatternFill("solid", fgColor="E3ECF4")
        for c, width in widths.items():
            sheet.column_dimensions[sheet.cell(1, c).column_letter].width = min(width + 4, 70)
        sheet.freeze_panes = "A2"
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def _fill(cell: Any, value: str | float) -> None:
    if isinstance(value, str):
        bare = re.sub(r"[\t\n]", " ", value)
        if len(value) > _LONGEST_CELL or re.search("[\x00-\x1f\ud800-\udfff\ufffe\uffff]", bare):
            raise DataError(f"a workbook cannot hold the text {value[:60]!r}; change it, or write a .json file")
        cell.value, cell.data_type = value, "s"
        if _LOOKS_LIKE_FORMULA.match(value):
            cell.quotePrefix = True  # It stays text after an edit, too.
    else:
        # Given a float, openpyxl keeps 16 digits, and an exact round trip needs 17.
        cell.value, cell.data_type = _digits(value), "n"
        if abs(value) >= 10_000:
            cell.number_format = "#,##0" if value == int(value) else "#,##0.00########"
