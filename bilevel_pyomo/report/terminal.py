"""A report and a running solve on the terminal. All text goes in as `Text`, so no name is ever markup."""

from __future__ import annotations

import sys
import textwrap
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from ..formats.text import printable
from ..progress import COMPILING, COMPILING_NOTICE, Progress
from .content import Listing, Report, Section, show_number, show_share

_MOST_ROWS = 40
_FACTS_IN_A_LINE = 3
_WIDEST_NAME = 36
_WIDEST_HEADER = 11
_QUIET_SECONDS = 1.0  # A shorter run shows no bar.
_COLORS = {"optimal": "green", "feasible": "yellow", "unverified": "yellow"}


def print_report(report: Report, everything: bool = False) -> None:
    """Print to standard output; with ``everything``, all rows and the funded measures too."""
    console = Console(soft_wrap=True)
    console.print(Text(printable(report.title), "bold"))
    sections = [section for section in report.sections if everything or not section.detail]
    if everything and report.programs:
        sections.append(Section("Funded measures", "What each region carries out.", report.programs))
    for section in sections:
        console.print(Text.assemble("\n", (printable(section.title), "bold"), "\n", printable(section.text)))
        _print_listing(console, section.listing, None if everything else _MOST_ROWS)
        if section.warning:
            console.print(Text(printable(section.warning), "yellow"))
    console.print()
    for remark in report.remarks:
        console.print(Text(printable(remark), "dim"))
    facts = [printable(f"{label}: {text}") for label, text in report.facts]
    for start in range(0, len(facts), _FACTS_IN_A_LINE):
        console.print(Text("   ".join(facts[start : start + _FACTS_IN_A_LINE]), "bold"))
    console.print(Text(report.verdict, f"bold {_COLORS.get(report.status, 'red')}"))


def _print_listing(console: Console, listing: Listing, most: int | None) -> None:
    table = Table(box=box.SIMPLE, show_edge=False, pad_edge=False, show_footer=listing.total is not None)
    totals = listing.shown(listing.total) if listing.total else [""] * len(listing.columns)
    for column, total in zip(listing.columns, totals, strict=True):
        label = Text("\n".join(textwrap.wrap(printable(column.label), _WIDEST_HEADER, break_long_words=False)))
        if column.kind == "text":
            table.add_column(label, Text(total), max_width=_WIDEST_NAME, overflow="fold", no_wrap=False)
        else:
            table.add_column(label, Text(total), justify="right", no_wrap=True)
    rows = listing.rows[:most]
    for row in rows:
        table.add_row(*map(Text, listing.shown(row)))
    # A table squeezed into a narrow window would lose digits, so it keeps its own width.
    Console(width=10_000, file=console.file).print(table)
    if len(rows) < len(listing.rows):
        console.print(Text(f"{len(listing.rows) - len(rows):,} more rows are not shown; --all shows them.", "dim"))


class _Bar:
    """The latest `Progress`, drawn again several times a second."""

    def __init__(self, time_limit: float | None) -> None:
        self.time_limit = time_limit
        self.step = Progress(0.0, "starting")
        self.started = self.received = time.monotonic()

    def __rich__(self) -> Table | Text:
        step, now = self.step, time.monotonic()
        if now - self.started < _QUIET_SECONDS:
            return Text()
        seconds = step.seconds + now - self.received
        total = None if step.phase == COMPILING else self.time_limit
        words = [f"{seconds:.0f} s", step.phase]
        if step.objective is not None:
            words += [f"value {show_number(step.objective)}", f"gap {show_share(step.gap)}"]
        line = Table.grid(padding=(0, 2))
        line.add_row(ProgressBar(total=total, completed=seconds, width=24), Text("   ".join(words)))
        return line


@contextmanager
def watching(time_limit: float | None, show_bar: bool = True) -> Iterator[Callable[[Progress], None]]:
    """Give the ``progress`` option that announces compilation and, on a terminal, keeps a bar on standard error."""
    console = Console(stderr=True, soft_wrap=True)
    bar = _Bar(time_limit)
    announced = not show_bar  # The table of ``tee`` replaces the bar, and has the notice in it.

    def on_progress(step: Progress) -> None:
        nonlocal announced
        if step.phase == COMPILING and not announced:
            announced = True
            console.print(Text(COMPILING_NOTICE))
        bar.step, bar.received = step, time.monotonic()

    if show_bar and sys.stderr.isatty():
        with Live(bar, console=console, transient=True, redirect_stdout=False, refresh_per_second=8):
            yield on_progress
    else:
        yield on_progress
