"""Find a column by our name for it, under the user's own header and with a unit after it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from .names import column_key, look
from .units import split_unit


class Header:
    """One row of cells taken as headers. ``own_headers`` gives the user's headers for some of our names."""

    def __init__(self, cells: Sequence[Any], own_headers: Mapping[str, Sequence[str]]) -> None:
        self._own = {column_key(name): headers for name, headers in own_headers.items()}
        self._whole: dict[str, list[int]] = {}
        self._alike: dict[str, list[int]] = {}
        self._bare: dict[str, list[int]] = {}
        self._with_unit: set[int] = set()
        for column, cell in enumerate(cells):
            if isinstance(cell, str | int | float):
                text = as_text(cell)
                self._whole.setdefault(column_key(text), []).append(column)
                self._alike.setdefault(_loose_key(text), []).append(column)
                if (bare := split_unit(text)[0]) != text:
                    self._bare.setdefault(_loose_key(bare), []).append(column)
                    self._with_unit.add(column)

    def columns(self, name: str) -> list[int]:
        """The columns that fit ``name`` best. More than one leaves a doubt."""
        for header in (*self._own.get(column_key(name), ()), name):
            loose = _loose_key(header)
            if found := self._whole.get(column_key(header)) or self._alike.get(loose) or self._bare.get(loose):
                return found
        return []

    def score(self, required: Sequence[str]) -> tuple[int, int]:
        """How many of the ``required`` columns are there, and how many of them with nothing after their header."""
        found = [columns[0] for columns in map(self.columns, required) if columns]
        return len(found), sum(column not in self._with_unit for column in found)


def as_text(cell: object) -> str:
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def _loose_key(text: str) -> str:
    return look(column_key(text))
