"""Open the tables of a folder or a workbook by their names."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from ...errors import DataError, OptionError
from ..text import decode, decode_together, note, read_bytes
from .sheets import workbook_rows
from .table import Table, column_key, suggestion
from .written_numbers import MARKS

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
HEADERS = {
    "budget": ("resource", "amount"),
    "measures": ("region", "measure", "region_value", "center_value"),
    "regions": ("region",),
}


def open_tables(path: Path, encoding: str | None) -> dict[str, Table]:
    """``budget``, ``measures`` and, if it is there, ``regions``."""
    if not path.is_dir():
        sheets = workbook_rows(read_bytes(path), str(path), lambda title: column_key(title) in HEADERS)
        titles = _match({title: title for title in sheets}, path, "sheet {!r}")
        return {name: Table(f"{path}, sheet {title!r}", sheets[title], HEADERS[name]) for name, title in titles.items()}
    try:
        files = sorted(file for file in path.iterdir() if file.suffix.lower() in TEXT_SUFFIXES)
    except OSError as error:
        raise DataError(f"cannot read {path}: {error.strerror}; check its permissions") from None
    stems = {file.name: file.stem for file in files if not file.name.startswith((".", "~"))}
    places = {name: str(path / file) for name, file in _match(stems, path, "file {}.csv").items()}
    texts = decode_together({place: read_bytes(Path(place)) for place in places.values()}, encoding)
    return {name: Table.from_csv(place, texts[place], HEADERS[name]) for name, place in places.items()}


def open_table(path: Path, titles: Sequence[str], required: Sequence[str], encoding: str | None) -> Table:
    """A CSV file, or a workbook's only sheet, or else its first with one of ``titles``."""
    if path.suffix.lower() not in WORKBOOK_SUFFIXES:
        return Table.from_csv(str(path), decode(read_bytes(path), path, encoding), required)
    sheets = workbook_rows(read_bytes(path), str(path), lambda title: True)
    named = [title for wanted in titles for title in sheets if column_key(title) == wanted]
    filled = [title for title, rows in sheets.items() if rows]
    if not named and len(filled) != 1:
        raise DataError(f"{path} has {len(filled)} filled sheets; name the one to read {titles[0]!r}")
    title = (named or filled)[0]
    return Table(f"{path}, sheet {title!r}", sheets[title], required)


def settle_decimal_marks(numeric: Mapping[Table, Iterable[int | None]], decimal: str | None) -> None:
    """Give each table the user's mark, or its own evident one, or that of the tables saved the same way."""
    if decimal not in (None, *MARKS, *MARKS.values()):
        raise OptionError(f"decimal is {decimal!r}; choose 'point' or 'comma'")
    evident = {table: table.evident_mark(columns) for table, columns in numeric.items()}
    for table, own in evident.items():
        alike = {mark for other, mark in evident.items() if mark and other.separator == table.separator}
        table.mark = MARKS.get(decimal, decimal) if decimal else own or (alike.pop() if len(alike) == 1 else None)


def _match(stems: Mapping[str, str], path: Path, kind: str) -> dict[str, str]:
    """For each table, the file or sheet that holds it."""
    found: dict[str, str] = {}
    for entry, stem in stems.items():
        name = column_key(stem)
        if name in HEADERS and found.setdefault(name, entry) != entry:
            raise DataError(f"{path} has both {found[name]!r} and {entry!r}; remove one")
    others = {entry: stem for entry, stem in stems.items() if entry not in found.values()}
    for name in (name for name in HEADERS if name not in found):
        alike = [entry for entry, stem in others.items() if name in column_key(stem) or suggestion(stem, [name])]
        if alike:
            raise DataError(f"{path} has no {kind.format(name)}; rename {alike[0]!r} to that, or else remove it")
        if name != "regions":
            raise DataError(f"{path} has no {kind.format(name)}; 'bilevel-pyomo template' writes an example to follow")
        if unread := [entry for entry, stem in others.items() if column_key(stem) != "notes"]:
            note(f"{path} has no {kind.format(name)}, so no floors or caps apply; not read: {', '.join(unread)}")
    return found
