"""The columns ``one_of`` and ``requires`` of the measures."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping

from .cells import Unreadable
from .faults import Faults
from .names import Spellings, suggestion
from .table import Row, Table, name_in
from .written_numbers import is_dash

# What people and programs write into a cell for which they have nothing.
_FILLERS = re.compile(
    r"none|no|n/a|n\.a\.|na|nan|null|false|nein|keine?[rs]?|k\. ?a\.|entfällt|non|aucune?|néant|ningun[oa]|não|nenhuma?"
    r"|nessun[oa]|nee|geen|nej|nei|ingen|nie|brak|nem|nincs|yok|hayır|tidak|không|όχι|ні|немає|нет|не|لا|לא"
    r"|なし|無し|[無无否ー]|없음"
)
_FEWEST_ALIKE = 3


def read_rules(
    table: Table, rules: Collection[str], measures: Mapping[str, Row], faults: Faults
) -> dict[str, list[str]]:
    """The ``rules`` of one region's ``measures``, under the names of the fields of `Region`."""
    readers = {"one_of": _one_of, "requires": _requires}
    return {rule: readers[rule](table, table.require(rule), measures, faults) for rule in rules}


def labels(table: Table, rows: Iterable[Row], column: int, faults: Faults) -> list[str]:
    """The texts of a column, where those that look the same are spelled like the first."""
    seen = Spellings()
    return [
        text and (seen.find(text) or seen.add(text)) for text in (_text(table, row, column, faults) for row in rows)
    ]


def _text(table: Table, row: Row, column: int, faults: Faults) -> str:
    cell = row.cells[column]
    if isinstance(cell, Unreadable):
        faults.add(table.error(row, column, cell.reason))
    return "" if is_dash(cell) else name_in(cell)


def _is_filler(text: str) -> bool:
    return bool(_FILLERS.fullmatch(text.casefold()))


def _one_of(table: Table, column: int, measures: Mapping[str, Row], faults: Faults) -> list[str]:
    written = list(zip(measures.values(), labels(table, measures.values(), column, faults), strict=True))
    table.note_rows((row for row, label in written if _is_filler(label)), "'one_of' is taken to be empty")
    found = ["" if _is_filler(label) else label for _, label in written]
    counts = Counter(found)
    zeros = (row for row, label in written if label == "0" and counts[label] > 1)
    table.note_rows(zeros, "0 in 'one_of' is a label, so at most one of these is funded; for no rule, leave it empty")
    alone = (row for row, label in zip(measures.values(), found, strict=True) if label and counts[label] == 1)
    table.note_rows(alone, "no other measure of the region has this label in 'one_of', so it excludes nothing")
    commonest, most = max(counts.items(), key=lambda pair: pair[1], default=("", 0))
    if "" not in counts and most >= _FEWEST_ALIKE and commonest != "0":  # It may mean "none" in another language.
        rows = (row for row, label in written if label == commonest)
        table.note_rows(rows, f"{commonest!r} is a label, so at most one of these is funded; if not, leave it empty")
    return found


def _requires(table: Table, column: int, measures: Mapping[str, Row], faults: Faults) -> list[str]:
    known, found = Spellings(measures), []
    for name, row in measures.items():
        written = _text(table, row, column, faults)
        needed = written and known.find(written)
        if needed is None and _is_filler(written):
            needed = ""
        elif needed is None:
            close = suggestion(written, measures.keys() - {name}) if len(measures) < 1000 else None
            cure = f"did you mean {close!r}?" if close else "name one of its measures, or leave the cell empty"
            faults.add(table.error(row, column, f"this region has no measure {written!r}; {cure}"))
        elif needed == name:
            faults.add(table.error(row, column, "the measure requires itself; name another, or leave the cell empty"))
        found.append(needed or "")
    return found
