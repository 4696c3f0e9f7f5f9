"""Rows that are there for the reader's eye: column numbers, units, headings and footnotes."""

from __future__ import annotations

import re
from collections.abc import Container, Sequence

from .cells import Merged, Unreadable
from .names import FOOTNOTE_MARKS
from .table import Row, Table, is_figure, name_in
from .units import parse_unit
from .written_numbers import NO_LIMIT_WORDS, is_dash

_COLUMN_NUMBER = re.compile(r"[(\[-]?(\d{1,3})[)\].]?(?: ?=.*)?")
_ROMAN = [tens + ones for tens in ("", "X") for ones in ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X")]
_REMARK = re.compile(rf"^[{FOOTNOTE_MARKS}¹²³]|^\d\)|[:：]( |$)")


def skip_subheaders(table: Table, name_column: int, columns: Sequence[int], known: Container[str] = ()) -> None:
    """Skip a row of units and one of column numbers under the header, and the repeats of those on later pages."""
    repeats = [table.header.cells]
    for row in table.rows[:2]:
        if _holds_units(row, name_column, columns):
            for column in columns:
                if isinstance(row.cells[column], str) and not table.units[column].text:
                    table.units[column] = parse_unit(row.cells[column][:200].strip("()[]"))
        elif name_in(row.cells[name_column]) in known or not _numbers_the_columns(table, row, name_column):
            break
        repeats.append(row.cells)
    if len(repeats) > 1 or repeats[0][name_column] in table.column(name_column):
        table.skip([row for row in table.rows if row.cells in repeats], "column numbers, units or a repeated header")


def _holds_units(row: Row, name_column: int, columns: Sequence[int]) -> bool:
    has_words = any(isinstance(row.cells[column], str) for column in columns)
    has_figures = any(is_figure(row.cells[column]) for column in columns)
    name = row.cells[name_column]
    return (isinstance(name, Merged | None) or is_dash(name)) and has_words and not has_figures


def _numbers_the_columns(table: Table, row: Row, name_column: int) -> bool:
    """1, 2, 3 and so on, perhaps with gaps, and with letters for the first columns; or A, B, C; or I, II, III."""
    texts = [name_in(cell) for cell in row.cells if not isinstance(cell, Merged | None)]
    if len(texts) > 2 and (texts == _ROMAN[: len(texts)] or _is_alphabet(texts)):
        return True
    while texts and len(texts[0]) == 1 and texts[0].isalpha():
        texts.pop(0)
    numbers = [int(found[1]) for found in map(_COLUMN_NUMBER.fullmatch, texts) if found]
    if not numbers or len(numbers) < len(texts) or numbers != sorted(set(numbers)):
        return False
    if numbers[0] > 3 or numbers[-1] > len(row.cells) + 3:
        return False
    if len(numbers) == len(row.cells) > 4 and numbers[0] == 1 and numbers[-1] == len(numbers):
        return True
    # Otherwise it could be data, if the names in this table are that short.
    names = [name_in(other.cells[name_column]) for other in table.rows if other.cells != row.cells]
    return any(names) and not any(len(name) == 1 or name.isdecimal() for name in names)


def _is_alphabet(texts: list[str]) -> bool:
    return all(len(text) == 1 and text.isalpha() for text in texts) and texts == sorted(set(texts))


def is_text_only(row: Row, columns: Sequence[int]) -> bool:
    for column in columns:
        cell = row.cells[column]
        if cell is not None and (type(cell) is float or is_figure(cell) or is_dash(cell) or cell in NO_LIMIT_WORDS):
            return False
    return True


def is_remark(text: str) -> bool:
    """Whether text reads like ``Source: city hall``, ``of which:`` or ``* estimated``."""
    return bool(_REMARK.search(text))


def skip_remarks(table: Table, name_column: int, columns: Sequence[int], known: Container[str]) -> None:
    """Skip the headings and footnotes of a table whose true rows have a ``known`` name or a number."""

    def is_for_the_eye(row: Row) -> bool:
        name = row.cells[name_column]
        if name_in(name) in known or isinstance(name, Unreadable):
            return False
        return is_text_only(row, columns) if columns else is_remark(name_in(name))

    table.skip(list(filter(is_for_the_eye, table.rows)), "text without numbers")
