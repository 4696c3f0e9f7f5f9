"""OpenDocument spreadsheets. Their XML is read here, since calamine drops percentages, errors and merges."""

from __future__ import annotations

import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, iterparse

from ..cells import UNCOMPUTED, Grid, Percent, Unreadable, check_extent, check_rows, mark_merged
from .common import Choice

_OFFICE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text")
)
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_SPACES = (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break")


def ods_sheets(archive: zipfile.ZipFile, place: str, choose: Choice) -> dict[str, Grid]:
    sheets: dict[str, _Sheet] = {}
    sheet = _Sheet()
    with archive.open("content.xml") as file:
        for _, element in iterparse(file):
            if element.tag == f"{_TABLE}table-row":
                sheet.add(element)
                element.clear()
            elif element.tag == f"{_TABLE}table":
                sheets[element.get(f"{_TABLE}name", "")], sheet = sheet, _Sheet()
    chosen = choose(list(sheets))
    return {title: sheets[title].grid(f"{place}, sheet {title!r}") if title in chosen else [] for title in sheets}


class _Sheet:
    """The filled cells as they are saved, in runs. An empty run may span a million rows."""

    def __init__(self) -> None:
        self._runs: list[tuple[range, list[tuple[range, Any]]]] = []
        self._merges: list[tuple[int, int, int]] = []
        self._height = 0

    def add(self, row: Element) -> None:
        cells, width = [], 0
        for cell in row:
            columns = range(width, width + _count(cell, "columns-repeated"))
            width = columns.stop
            if cell.tag == f"{_TABLE}table-cell" and (value := _value(cell)) != "":
                cells.append((columns, value))
                if (span := _count(cell, "rows-spanned")) > 1:
                    self._merges.append((self._height, self._height + span - 1, columns.start))
        rows = range(self._height, self._height + _count(row, "rows-repeated"))
        self._height = rows.stop
        if cells:
            self._runs.append((rows, cells))

    def grid(self, place: str) -> Grid:
        height = max((rows.stop for rows, _ in self._runs), default=0)
        width = max((cells[-1][0].stop for _, cells in self._runs), default=0)
        check_extent(height, width, place)
        check_rows(sum(len(rows) for rows, _ in self._runs), place)
        grid: Grid = [[]] * height
        for rows, cells in self._runs:
            line: list[Any] = [None] * width
            for columns, value in cells:
                line[columns.start : columns.stop] = [value] * len(columns)
            grid[rows.start : rows.stop] = [line.copy() for _ in rows]
        for merge in self._merges:
            mark_merged(grid, *merge)
        return grid


def _count(element: Element, what: str) -> int:
    return max(1, int(element.get(f"{_TABLE}number-{what}", 1)))


def _value(cell: Element) -> Any:
    kind = cell.get(f"{_OFFICE}value-type")
    is_error = cell.get(_CALC_TYPE) == "error"
    has_formula = f"{_TABLE}formula" in cell.attrib
    if kind in ("float", "currency", "percentage") and not is_error:
        saved = cell.get(f"{_OFFICE}value")
        if not saved:
            return UNCOMPUTED
        return Percent(float(saved)) if kind == "percentage" else float(saved)
    paragraphs = cell.findall(f"{_TEXT}p")  # Those of a comment lie deeper.
    text = " ".join("".join(_pieces(paragraph)) for paragraph in paragraphs)
    if is_error or (has_formula and text.startswith(("#", "Err:"))):
        return Unreadable.error(text)
    if has_formula and kind is None and not paragraphs:
        return UNCOMPUTED
    if kind in ("date", "time", "boolean"):
        return cell.get(f"{_OFFICE}{kind}-value", text)  # As shown, 1.5 could be the first of May.
    return text or cell.get(f"{_OFFICE}string-value", "")


def _pieces(element: Element) -> Iterator[str]:
    yield " " if element.tag in _SPACES else element.text or ""
    for child in element:
        yield from _pieces(child)
        yield child.tail or ""
