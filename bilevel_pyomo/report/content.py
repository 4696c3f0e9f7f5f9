"""What a report says, apart from the medium that shows it."""

from __future__ import annotations

import math
import statistics
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from decimal import ROUND_DOWN, Context, Decimal, localcontext
from functools import cached_property
from typing import Any, Literal, NamedTuple

from ..formats.tables.written_numbers import NO_LIMIT
from ..formats.text import printable

MISSING = "-"


class Column(NamedTuple):
    """``key`` is the header in files, ``label`` the one that people read."""

    key: str
    label: str
    kind: Literal["text", "number", "change", "share"] = "number"


@dataclass(frozen=True)
class Listing:
    """A table of plain values. ``name`` names its sheet or file.

    ``subtotals`` are further rows for the page, by the first cell of the rows that they close.
    """

    name: str
    columns: list[Column]
    rows: list[list[Any]]
    total: list[Any] | None = None
    subtotals: dict[str, list[list[Any]]] = field(default_factory=dict)

    @cached_property
    def decimals(self) -> list[int]:
        """For each column, the most decimals that any of its numbers shows by itself."""
        rows = [*self.rows, *filter(None, [self.total]), *(row for rows in self.subtotals.values() for row in rows)]
        return [
            0
            if column.kind == "text"
            else max((_decimals(_SHOW[column.kind](x, None)) for x in {row[k] for row in rows}), default=0)
            for k, column in enumerate(self.columns)
        ]

    def shown(self, row: list[Any]) -> list[str]:
        cells = zip(self.columns, row, self.decimals, strict=True)
        return [_SHOW[column.kind](value, decimals) for column, value, decimals in cells]

    def cell_formats(self) -> list[str | None]:
        """How a workbook shows the numbers of each column."""
        digits = ["0." + "0" * decimals if decimals else "0" for decimals in self.decimals]
        return [
            _CELL_FORMATS[column.kind].format(text) or None for column, text in zip(self.columns, digits, strict=True)
        ]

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
    """One that is ``minor`` belongs to the section before it. The terminal shows a ``detail`` only on request."""

    title: str
    text: str
    listing: Listing
    charts: tuple[Chart, ...] = ()
    warning: str = ""
    minor: bool = False
    detail: bool = False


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
        """The main tables come first, and so keep their places in a workbook."""
        main = [section.listing for section in self.sections if not section.minor]
        minor = [section.listing for section in self.sections if section.minor]
        return [self.summary, *main, *filter(None, [self.programs]), *minor]


def show_number(value: float | None, decimals: int | None = None) -> str:
    """With thousands commas, and without the noise of floats. An endless fraction ends in three dots."""
    if value is None:
        return MISSING
    if math.isinf(value):
        return NO_LIMIT
    if 0 < abs(value) < 1e-9:
        return f"{value:.6g}"
    number = Decimal(f"{value + 0.0:.15g}")
    if len(number.as_tuple().digits) > 11 and number * 100 != int(number * 100):
        places = max(2, 4 - number.adjusted(), decimals or 0)
        with localcontext(Context(rounding=ROUND_DOWN)):
            return f"{number:,.{places}f}..."
    return f"{number:,.{max(decimals, _decimals(f'{number:f}'))}f}" if decimals else f"{number:,f}"


def show_change(value: float | None, decimals: int | None = None) -> str:
    return "+" * bool(value and 0 < value < math.inf) + show_number(value, decimals)


def show_share(share: float | None, decimals: int | None = None) -> str:
    """A percentage, which never looks like 0% or 100% unless it is."""
    if share is None or math.isinf(share):
        return MISSING
    if 0 < share < 1e-4:
        return "<0.01%"
    if 1 - 1e-4 < share < 1:
        return ">99.99%"
    if decimals is not None:
        return f"{share:.{decimals}%}"
    digits = 2 if 0 < abs(share) < 0.01 or 0.999 < share < 1 else 1
    return f"{share:.{digits}%}".replace(".0%", "%")


def rounded(value: float) -> float:
    """A mean or a ratio for people."""
    return round(value, places_for([value]))


def places_for(values: Iterable[float | None]) -> int:
    """The decimals for a column of means or ratios: cents, or more if a typical one would not keep two digits."""
    sizes = [abs(value) for value in values if value]
    return max(2, 1 - math.floor(math.log10(statistics.median(sizes)))) if sizes else 2


def exact_sum(terms: list[float]) -> float:
    """The sum of the decimals that the floats stand for."""
    total = float(sum(Decimal(f"{term:.15g}") for term in terms))
    return 0.0 if abs(total) < 1e-14 * max(map(abs, terms), default=0) else total


def _decimals(text: str) -> int:
    return 0 if "e" in text else len(text.rstrip(".%").partition(".")[2])


_CELL_FORMATS = {"text": "", "number": "#,##{0}", "change": "+#,##{0};-#,##{0};{0}", "share": "{0}%"}
_SHOW: dict[str, Callable[[Any, int | None], str]] = {
    "text": lambda value, _: MISSING if value is None else printable(str(value)),
    "number": show_number,
    "change": show_change,
    "share": show_share,
}
