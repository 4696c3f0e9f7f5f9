"""What a report says, apart from the medium that shows it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from decimal import ROUND_DOWN, Decimal
from typing import Any, Literal, NamedTuple

from ..formats.tables.written_numbers import NO_LIMIT
from ..formats.text import printable

MISSING = "-"


class Column(NamedTuple):
    """``key`` is the header in files, ``label`` the one that people read."""

    key: str
    label: str
    kind: Literal["text", "number", "share"] = "number"


@dataclass(frozen=True)
class Listing:
    """A table of plain values. ``name`` names its sheet or file."""

    name: str
    columns: list[Column]
    rows: list[list[Any]]
    total: list[Any] | None = None

    def shown(self, row: list[Any]) -> list[str]:
        return [_SHOW[column.kind](value) for column, value in zip(self.columns, row, strict=True)]

    def sheet(self) -> list[list[Any]]:
        """Header and rows, without the total: it would get in the way of sorting and summing."""
        cells = [[NO_LIMIT if value in (math.inf, -math.inf) else value for value in row] for row in self.rows]
        return [[column.key for column in self.columns], *cells]


class Chart(NamedTuple):
    description: str
    draw: Callable[..., Any]  # takes the keyword ``ax``
    size: tuple[float, float]  # inches


@dataclass(frozen=True)
class Section:
    title: str
    text: str
    listing: Listing
    charts: tuple[Chart, ...] = ()


@dataclass(frozen=True)
class Report:
    """``facts`` are the headline figures as text, ``summary`` the same for spreadsheets, ``data`` for programs."""

    title: str
    status: str
    verdict: str
    facts: list[tuple[str, str]]
    remarks: list[str]
    summary: Listing
    sections: list[Section]
    data: dict[str, Any]
    programs: Listing | None = None

    def listings(self) -> list[Listing]:
        return [self.summary, *(section.listing for section in self.sections), *filter(None, [self.programs])]


def show_number(value: float | None) -> str:
    """With thousands commas, and without the noise of floats. An endless fraction ends in three dots."""
    if value is None:
        return MISSING
    if math.isinf(value):
        return NO_LIMIT
    if 0 < abs(value) < 1e-9:
        return f"{value:.6g}"
    number = Decimal(f"{value + 0.0:.15g}")
    if len(number.as_tuple().digits) > 11 and number * 100 != int(number * 100):
        step = Decimal(10) ** min(-2, number.adjusted() - 4)
        return f"{number.quantize(step, ROUND_DOWN):,f}..."
    return f"{number:,f}"


def show_share(share: float | None) -> str:
    """A percentage, which never looks like 0% or 100% unless it is."""
    if share is None or math.isinf(share):
        return MISSING
    if 0 < share < 1e-4:
        return "<0.01%"
    if 1 - 1e-4 < share < 1:
        return ">99.99%"
    digits = 2 if 0 < abs(share) < 0.01 or 0.999 < share < 1 else 1
    return f"{share:.{digits}%}".replace(".0%", "%")


def exact_sum(terms: list[float]) -> float:
    """The sum of the decimals that the floats stand for."""
    total = float(sum(Decimal(f"{term:.15g}") for term in terms))
    return 0.0 if abs(total) < 1e-14 * max(map(abs, terms), default=0) else total


_SHOW: dict[str, Callable[[Any], str]] = {
    "text": lambda value: MISSING if value is None else printable(str(value)),
    "number": show_number,
    "share": show_share,
}
