"""The regions' groups, and the table ``groups`` with their ceilings."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..text import note
from .faults import Faults
from .layout import skip_remarks, skip_subheaders
from .limits import LimitReader, headers
from .measure_rules import labels
from .names import Spellings, some, suggestion
from .options import TableOptions
from .region_names import rows_by_name
from .table import Table
from .totals.named_rows import skip_totals


def read_groups(regions: Table, options: TableOptions, faults: Faults) -> list[str]:
    """The group of each row; empty for none."""
    column = regions.optional("group", [*options.ignored, "region"])
    return [""] * len(regions.rows) if column is None else labels(regions, regions.rows, column, faults)


def read_group_caps(
    table: Table | None, groups: Sequence[str], reader: LimitReader, options: TableOptions, faults: Faults
) -> dict[str, list[float]]:
    """The ceilings by the name that the regions give their group."""
    if table is None or not table.rows:
        return {}
    used = [group for group in dict.fromkeys(groups) if group]
    known, name_column = Spellings(used), table.require("group")
    cap_headers = headers(table, "max", reader.resources)
    columns = sorted(table.columns_named(cap_headers))
    if not (columns or used):
        note(f"{table.place} is not used: it has no column such as {cap_headers[0]!r}, and no region has a group")
        return {}
    skip_subheaders(table, name_column, columns, known)
    skip_remarks(table, name_column, columns, known)
    skip_totals(table, name_column, columns, known, faults)
    table.check_unread(["group", *cap_headers], options.ignored, faults)
    amounts = reader.amounts(table, "max", math.inf).tolist()
    by_row = {row.number: caps for row, caps in zip(table.rows, amounts, strict=True)}
    caps: dict[str, list[float]] = {}
    for written, row in rows_by_name(table, "group", faults).items():
        group = known.find(written)
        if group is None:
            close = suggestion(written, used)
            cure = f"did you mean {close!r}?" if close else "name it in the column 'group' of the table regions"
            faults.add(table.error(row, name_column, f"no region is in the group {written!r}; {cure}"))
        elif group in caps:
            faults.add(table.error(row, name_column, f"the group {group!r} is listed twice; keep one"))
        else:
            caps[group] = by_row[row.number]
            if min(caps[group], default=0) < 0:
                faults.add(table.error(row, name_column, f"a ceiling of {group!r} is negative; it must be 0 or more"))
    unlisted = [group for group in used if group not in caps]
    if unlisted:
        note(f"no ceiling applies to the groups missing from {table.place}: {some(unlisted)}")
    return caps
