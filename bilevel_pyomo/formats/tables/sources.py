"""Open the tables of a folder or a workbook by their names."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from pathlib import Path

from ...errors import DataError
from ..text import decode, decode_together, note, read_bytes
from .names import column_key, some, suggestion
from .options import TableOptions
from .table import REMARK_COLUMNS, Table, has_header
from .workbooks import WORKBOOK_SUFFIXES, workbook_sheets
from .written_numbers import readings

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
HEADERS = {
    "budget": ("resource", "amount"),
    "measures": ("region", "measure", "region_value", "center_value"),
    "regions": ("region",),
    "groups": ("group",),
}
COUNT_COLUMNS = ("min_count", "max_count")
# The prefix of each column of `regions`, the field of `Region` that it fills, and what an empty cell means.
LIMIT_COLUMNS = (("own", "own", 0.0), ("min", "floor", 0.0), ("max", "cap", math.inf))
PER_HEAD_COLUMNS = (("min", "floor_per_head", 0.0), ("max", "cap_per_head", math.inf))
RULE_COLUMNS = ("one_of", "requires")


def open_tables(path: Path, encoding: str | None, options: TableOptions) -> dict[str, Table]:
    """``measures`` and, if they are there, ``budget``, ``regions`` and ``groups``."""
    if path.is_dir():
        return _open_folder(path, encoding, options)
    if path.suffix.lower() not in WORKBOOK_SUFFIXES:
        return {"measures": open_table(path, (), HEADERS["measures"], encoding, options)}

    def choose(titles: list[str]) -> list[str]:
        named = [title for title in titles if column_key(title) in HEADERS]
        return named if "measures" in map(column_key, named) else titles

    def holds_measures(title: str) -> bool:
        return filled == [title] or has_header(sheets[title], HEADERS["measures"], options.columns)

    sheets = workbook_sheets(read_bytes(path), str(path), choose)
    filled = [title for title, rows in sheets.items() if rows]
    found = _match({title: title for title in sheets}, path, "sheet {!r}", options, holds_measures)

    def table(name: str) -> Table:
        return Table(f"{path}, sheet {found[name]!r}", sheets[found[name]], HEADERS[name], own_headers=options.columns)

    return _opened(found, table, options)


def _opened(names: Collection[str], table: Callable[[str], Table], options: TableOptions) -> dict[str, Table]:
    """Where the regions have no groups, ``groups`` may be about something else."""
    tables = {name: table(name) for name in names if name != "groups"}
    if "groups" in names:
        try:
            tables["groups"] = table("groups")
        except DataError as error:
            if "regions" in tables and tables["regions"].optional("group", options.ignored) is not None:
                raise
            note(f"the table of groups is not used ({error})")
    return tables


def _open_folder(path: Path, encoding: str | None, options: TableOptions) -> dict[str, Table]:
    try:
        files = sorted(file for file in path.iterdir() if file.suffix.lower() in TEXT_SUFFIXES)
    except OSError as error:
        raise DataError(f"cannot read {path}: {error.strerror}; check its permissions") from None
    stems = {file.name: file.stem for file in files if not file.name.startswith((".", "~"))}
    places = {name: str(path / file) for name, file in _match(stems, path, "file {}.csv", options).items()}
    texts = decode_together({place: read_bytes(Path(place)) for place in places.values()}, encoding)

    def table(name: str) -> Table:
        return Table.from_csv(places[name], texts[places[name]], HEADERS[name], options.columns)

    return _opened(places, table, options)


def open_table(
    path: Path, titles: Sequence[str], required: Sequence[str], encoding: str | None, options: TableOptions
) -> Table:
    """A CSV file, or a workbook's only sheet, or else its first with one of ``titles``."""
    if path.suffix.lower() not in WORKBOOK_SUFFIXES:
        return Table.from_csv(str(path), decode(read_bytes(path), path, encoding), required, options.columns)

    def named(present: Iterable[str]) -> list[str]:
        return [title for wanted in titles for title in present if column_key(title) == wanted][:1]

    sheets = workbook_sheets(read_bytes(path), str(path), lambda present: named(present) or present)
    found = named(sheets) or [title for title, rows in sheets.items() if rows]
    if len(found) != 1:
        raise DataError(f"{path} has {len(found)} filled sheets; name the one to read {titles[0]!r}")
    return Table(f"{path}, sheet {found[0]!r}", sheets[found[0]], required, own_headers=options.columns)


def settle_decimal_marks(tables: Iterable[Table], options: TableOptions, resources: Collection[str] = ()) -> None:
    """Give each table the user's mark, or its own evident one, or that of the tables saved the same way."""
    labels = ("group", *RULE_COLUMNS)
    evident, numeric = {}, {}
    for table in tables:
        no_numbers = table.columns_named(["region", "measure", "resource", *options.ignored])
        no_numbers |= table.columns_named(labels) - table.columns_named(resources)
        columns = set(range(len(table.header.cells))) - no_numbers - table.columns_named(REMARK_COLUMNS)
        evident[table], numeric[table] = table.evident_mark(sorted(columns)), columns
    for table, own in evident.items():
        alike = {mark for other, mark in evident.items() if mark and other.separator == table.separator}
        table.mark = options.mark or own or (alike.pop() if len(alike) == 1 else None)
        if table.mark is None and table.separator == ",":
            _note_likely_thousands(table, numeric[table])


def _note_likely_thousands(table: Table, columns: Collection[int]) -> None:
    """Between commas a point is the decimal mark, but few programs write a decimal as 48.000."""
    for row in table.rows:
        for column in columns:
            cell = row.cells[column]
            if type(cell) is str and cell[-4:-3] == "." and cell[-1] == "0" and len(readings(cell)) == 2:
                cure = "if points separate thousands, give --decimal comma (decimal= in Python)"
                note(f"{table.where(row, column)}: {cell!r} is read as {readings(cell)['.']:g}; {cure}")
                return


def _match(
    stems: Mapping[str, str],
    path: Path,
    kind: str,
    options: TableOptions,
    holds_measures: Callable[[str], bool] = lambda entry: False,
) -> dict[str, str]:
    """For each table, the file or sheet that holds it. The measures may have any name, if nothing else fits."""
    found: dict[str, str] = {}
    for entry, stem in stems.items():
        name = column_key(stem)
        if name in HEADERS and found.setdefault(name, entry) != entry:
            raise DataError(f"{path} has both {found[name]!r} and {entry!r}; remove one")
    if "measures" not in found:
        fitting = list(filter(holds_measures, stems))
        if len(fitting) > 1:
            raise DataError(f"{path} has measures in {some(fitting)}; name the one to read 'measures'")
        if fitting:
            found = {name: entry for name, entry in found.items() if entry != fitting[0]} | {"measures": fitting[0]}
    others = {entry: stem for entry, stem in stems.items() if entry not in found.values()}
    for name in ("measures", "budget", "regions"):
        if name in found or (name == "budget" and options.budget):
            continue
        missing = f"{path} has no {kind.format(name)}"
        alike = [entry for entry, stem in others.items() if name in column_key(stem) or suggestion(stem, [name])]
        if alike:
            raise DataError(f"{missing}; rename {alike[0]!r} to that, or else remove it")
        if name == "measures":
            raise DataError(f"{missing}; name your table so, or follow the example of 'bilevel-pyomo template'")
        if name == "budget":
            raise DataError(f"{missing}; add it, or give the budget as in --budget money=400 (budget= in Python)")
        if unread := [entry for entry, stem in others.items() if column_key(stem) != "notes"]:
            note(f"{missing}, so no floors or caps apply; not read: {', '.join(unread)}")
    return found
