"""Group the measures by region, so that no second spelling becomes a region of its own."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ..text import note
from .faults import Faults
from .names import Spellings, is_error_text, some, suggestion
from .spelling import Lookalikes, skeleton
from .table import Row, Table

Groups = dict[str, list[int]]


def group_by_region(measures: Table, written: Sequence[str], listed: Mapping[str, Row], faults: Faults) -> Groups:
    """The positions of each region's rows. Of spellings that look the same, the listed or commonest one is kept."""
    positions: Groups = {}
    for position, name in enumerate(written):
        positions.setdefault(name, []).append(position)
    positions.pop("", None)
    spellings = Spellings(listed)
    # An even count goes to plain characters, which are what people type.
    by_rank = sorted(positions, key=lambda name: (-len(positions[name]), sum(map(ord, name.casefold()))))
    same = {name: spellings.find(name) or spellings.add(name) for name in by_rank}
    grouped: Groups = {}
    for name, rows in positions.items():
        grouped[same[name]] = sorted([*grouped.get(same[name], ()), *rows])
        if is_error_text(name) and name not in listed:
            for row in rows:
                message = f"the cell holds the error {name}; type the name of the region"
                faults.add(measures.error(measures.rows[row], measures.require("region"), message))
        elif name.casefold() != same[name].casefold():
            measures.note_rows((measures.rows[row] for row in rows), f"{name!r} is read as {same[name]!r}")
    return grouped


def check_spelling(
    measures: Table, grouped: Groups, limits: Table | None, listed: Mapping[str, Row], faults: Faults
) -> None:
    """A name in both tables is meant. One in a single table is refused if it looks like a slip, else noted."""

    def place(name: str) -> str:
        return measures.where(measures.rows[grouped[name][0]], measures.require("region"))

    unlisted = [name for name in grouped if name not in listed and not is_error_text(name)]
    idle = [name for name in listed if name not in grouped]
    if limits and idle and unlisted:
        for name in idle[: len(unlisted)][:100]:
            other = suggestion(name, unlisted) or unlisted[0]
            message = f"the region {name!r} has no measures, and {other!r} ({place(other)}) is not listed here"
            message += "; spell them alike, or list both"
            faults.add(limits.error(listed[name], limits.require("region"), message))
        return
    lookalikes = Lookalikes(grouped if unlisted else ())
    similar = []
    for name in unlisted:
        for other in lookalikes.of(name):
            is_later = grouped[other][0] < grouped[name][0]
            has_same_letters = skeleton(name) == skeleton(other) and is_later
            if other in listed or has_same_letters or len(grouped[other]) >= 2 * len(grouped[name]):
                message = (
                    f"the region {name!r} looks like a misspelling of {other!r}; "
                    "correct it, or list both in the regions table if they differ"
                )
                faults.add(measures.error(measures.rows[grouped[name][0]], measures.require("region"), message))
                break
            if is_later:
                similar.append((other, name))
    if similar:
        note(f"{place(similar[0][1])}: these similar names are read as different regions: {some(similar)}")
    if errors := list(filter(is_error_text, listed)):
        note(f"{measures.place}: the region {some(errors)} is named like the error of a formula")
    if limits and unlisted:
        note(f"{place(unlisted[0])}: no limits apply to the regions missing from {limits.place}: {some(unlisted)}")
    if limits and idle:
        note(f"{limits.where(listed[idle[0]], limits.require('region'))}: there are no measures for {some(idle)}")


def rows_by_name(table: Table, header: str, faults: Faults, rows: Sequence[Row] | None = None) -> dict[str, Row]:
    """The rows under their names, without those whose name is missing or repeated."""
    column = table.require(header)
    first: dict[str, Row] = {}
    named = {}
    for row in table.rows if rows is None else rows:
        name = row.cells[column]
        if not isinstance(name, str):
            name = ""
            with faults.gathered():
                name = table.name(row, column)
            if not name:
                continue
        earlier = first.setdefault(name.casefold(), row)
        if earlier is row:
            named[name] = row
        else:
            message = f"the {header} {name!r} is a duplicate of row {earlier.number}; keep one"
            faults.add(table.error(row, column, message))
    return named
