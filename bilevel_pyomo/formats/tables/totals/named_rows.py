"""Totals in a table whose true rows have known names: ``regions``, ``budget`` and a split."""

from __future__ import annotations

from collections.abc import Collection, Container, Sequence

import numpy as np

from ..columns import figures
from ..faults import Faults
from ..table import Table, name_in
from .labels import Label, label_of
from .sums import compare

CURE = "give --totals skip if it is a total, or --totals keep if it is not (totals= in Python)"
_MOST_STRANGERS = 1000  # With more rows of unknown names, the tables do not belong together.


def skip_totals(
    table: Table,
    name_column: int,
    columns: Sequence[int],
    known: Container[str],
    faults: Faults,
    *,
    may_be_new: bool = False,
    may_repeat_one: bool = False,
    choice: str | None = None,
) -> None:
    """Skip the totals among the rows whose names are not ``known``.

    If such a row ``may_be_new``, a name or a sum alone leaves a doubt, which ``choice`` settles.
    A row that repeats the only known one is its total if it has a label, or if it ``may_repeat_one``.
    """
    names = list(map(name_in, table.column(name_column)))
    strangers = [row for row, name in enumerate(names) if name not in known]
    if not strangers or not columns:
        return
    numbers = np.column_stack([figures(table, column) for column in columns])
    parts = np.setdiff1d(np.arange(len(names)), strangers)
    totals, doubtful = [], []
    for row in strangers[:_MOST_STRANGERS]:
        label = label_of(names[row])
        candidates = (compare(numbers, row, group) for group in _groups(row, parts, strangers) if group)
        matches = [match for match in candidates if match and (match.is_exact or match.chance < 0.02)]
        if not label:
            matches = [
                match for match in matches if len(match.parts) >= (1 if may_repeat_one and len(parts) == 1 else 2)
            ]
        if not may_be_new or not names[row]:
            is_total = bool(matches or label)
        elif label:
            is_total = bool(matches)
        else:
            matches = [match for match in matches if match.in_all_columns]
            is_total = choice != "keep" and any(len(match.parts) > 2 or match.chance < 1e-3 for match in matches)
        if is_total:
            totals.append(table.rows[row])
        elif choice != "keep" and (matches or label is Label.PLAIN):
            doubtful.append(table.rows[row])
    for line in () if choice == "skip" else doubtful:
        faults.add(table.error(line, name_column, f"this row has no measures, and may hold totals; {CURE}"))
    table.skip(totals + doubtful, "totals")


def skip_group_totals(
    table: Table, name_column: int, group_column: int, columns: Sequence[int], known: Container[str], choice: str | None
) -> None:
    """Skip the rows that name a group and sum its regions, wherever those stand in the table."""
    names = list(map(name_in, table.column(name_column)))
    groups = [name_in(cell).casefold() for cell in table.column(group_column)]
    members: dict[str, list[int]] = {}
    for row, (name, group) in enumerate(zip(names, groups, strict=True)):
        if group and name in known:
            members.setdefault(group, []).append(row)
    strangers = [row for row, name in enumerate(names) if name not in known][:_MOST_STRANGERS]
    if not (members and strangers and columns):
        return
    numbers = np.column_stack([figures(table, column) for column in columns])

    def is_total(row: int) -> bool:
        name = names[row].casefold()
        if label_of(names[row]):
            meant = [group for group in members if group in name or group == groups[row]]
        else:
            meant = [name] if name in members and choice != "keep" else []
        matches = (compare(numbers, row, members[group]) for group in meant)
        return any(match and match.in_all_columns for match in matches)

    table.skip([table.rows[row] for row in strangers if is_total(row)], "totals of groups")


def _groups(row: int, parts: np.ndarray, strangers: Collection[int]) -> list[list[int]]:
    """All known rows, and those between ``row`` and the next stranger on either side."""
    above = max((other for other in strangers if other < row), default=-1)
    below = min((other for other in strangers if other > row), default=np.inf)
    masks = (parts >= 0, (above < parts) & (parts < row), (row < parts) & (parts < below))
    return [parts[mask].tolist() for mask in masks]
