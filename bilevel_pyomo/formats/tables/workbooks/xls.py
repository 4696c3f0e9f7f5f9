"""Workbooks of Excel 97 to 2003. xlrd reads them, since it tells errors and number formats."""

from __future__ import annotations

import io
from typing import Any

from ..cells import UNCOMPUTED, Grid, Percent, Unreadable, mark_merged
from .common import Choice, shows_percent


def xls_sheets(data: bytes, choose: Choice) -> dict[str, Grid]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    percent_formats = {key for key, form in book.format_map.items() if shows_percent(form.format_str or "")}
    percent_styles = {style.xf_index for style in book.xf_list if style.format_key in percent_formats}

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            return Percent(cell.value) if cell.xf_index in percent_styles else cell.value
        if cell.ctype == xlrd.XL_CELL_TEXT:
            return cell.value or UNCOMPUTED  # Programs that do not compute save empty text as the result.
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return Unreadable.error(xlrd.error_text_from_code.get(cell.value, "#N/A"))
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(min(max(cell.value, 0), 2_000_000), book.datemode)
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else None

    sheets: dict[str, Grid] = {title: [] for title in book.sheet_names()}
    for title in choose(list(sheets)):
        sheet = book.sheet_by_name(title)
        sheets[title] = [list(map(value, row)) for row in sheet.get_rows()]
        for top, end, column, _ in sheet.merged_cells:
            mark_merged(sheets[title], top, end - 1, column)
    return sheets
