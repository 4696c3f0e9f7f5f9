"""Grids of cells, from CSV text and to CSV text and workbooks. What the cells mean is decided elsewhere."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ...errors import DataError
from .cells import Rows, check_rows

_LONGEST_CELL = 32_767
_WIDEST_COLUMN = 70
_FORMULA_START = r"'*\s*[=+\-@＝＋－＠]"
_LOOKS_LIKE_FORMULA = re.compile(_FORMULA_START)
_GUARDED_FORMULA = re.compile("'" + _FORMULA_START)


def csv_rows(text: str, separator: str, place: str) -> Iterator[list[str]]:
    # A StringIO would hold four bytes for each character.
    data = io.BytesIO(text.replace("\0", "").encode("utf-8", "replace"))
    lines = io.TextIOWrapper(data, "utf-8", newline=None)
    has_guards = _GUARDED_FORMULA.search(text)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    count = 0
    try:
        for row in reader:
            count += 1
            yield [cell[1:] if _GUARDED_FORMULA.match(cell) else cell for cell in row] if has_guards else row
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


def workbook_bytes(sheets: Mapping[str, Rows], formats: Mapping[str, Sequence[str | None]] | None = None) -> bytes:
    """A workbook in which the first row of each sheet is its header. ``formats`` are those of each sheet's numbers."""
    import openpyxl
    from openpyxl.styles import Alignment, Font, PatternFill

    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        widths: dict[int, int] = {}
        by_column = dict(enumerate((formats or {}).get(title, ()), start=1))
        for r, row in enumerate(rows, start=1):
            check_rows(r, f"the sheet {title!r}")
            for c, value in enumerate(row, start=1):
                if value is not None:
                    cell = sheet.cell(r, c)
                    _fill(cell, value)
                    width = len(cell.value)
                    if (pattern := by_column.get(c)) and isinstance(value, str):
                        cell.alignment = Alignment(horizontal="right")
                    elif pattern:
                        cell.number_format = pattern
                        width = len(f"{value:+,.0f}") + len(pattern.split(";")[0].lstrip("+#,"))
                    elif width > _WIDEST_COLUMN:
                        cell.alignment = Alignment(wrap_text=True)
                    widths[c] = max(widths.get(c, 8), width)
        for cell in sheet[1]:
            cell.font, cell.fill = Font(bold=True), PatternFill("solid", fgColor="E3ECF4")
        for c, width in widths.items():
            sheet.column_dimensions[sheet.cell(1, c).column_letter].width = min(width + 4, _WIDEST_COLUMN)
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
