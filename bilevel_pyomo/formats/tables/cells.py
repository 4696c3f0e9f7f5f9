"""What a cell can hold besides text and a plain number, and how many cells a table may have."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from ...errors import LimitError

MOST_ROWS = 1_000_000
MOST_CELLS = 20_000_000  # in the rectangle from A1 to the last filled row and column

Rows = Iterable[Sequence[Any]]
Grid = list[list[Any]]


@dataclass(frozen=True)
class Unreadable:
    """A cell that holds no value, although it is not empty."""

    reason: str

    @classmethod
    def error(cls, shown: str) -> Unreadable:
        return cls(f"the cell holds the error {shown[:20]}; mend its formula, or type the value")


UNCOMPUTED = Unreadable("the formula has no saved result; recalculate the workbook and save it, or type the value")


@dataclass(frozen=True)
class Percent:
    """A number that is shown as a percentage: ``share`` is 0.075 for 7.5%."""

    share: float

    def __str__(self) -> str:
        return f"{self.share * 100:.12g}%"


@dataclass(frozen=True)
class Merged:
    """A cell that is merged with the one above it. ``value`` is what the merged cell shows."""

    value: Any


def check_rows(count: int, place: str) -> None:
    """``count`` includes the header."""
    if count > MOST_ROWS + 1:
        raise LimitError(f"{place} is past the limit of {MOST_ROWS:,} rows; leave out what is not needed")


def check_extent(height: int, width: int, place: str) -> None:
    if height * width > MOST_CELLS:
        raise LimitError(
            f"{place} reaches row {height:,} and column {width:,}, past the limit of {MOST_CELLS:,} cells; "
            "delete what lies outside the table"
        )


def mark_merged(grid: Grid, top: int, bottom: int, column: int) -> None:
    """Mark the cells below ``top``, down to and including ``bottom``."""
    if top < len(grid) and column < len(grid[top]) and grid[top][column] not in (None, ""):
        merged = Merged(grid[top][column])
        for row in grid[top + 1 : bottom + 1]:
            if column < len(row):
                row[column] = merged
