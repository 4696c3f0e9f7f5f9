"""Parse the text of an MPS file, free or fixed. Whatever is not understood is an error, never skipped."""

from __future__ import annotations

import math
from collections.abc import Callable

from ...errors import DataError
from .model import Column, MpsModel, Row
from .words import SENSES, LineError, numbered_lines, parse_number, quoted

_FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
_VALUED_BOUNDS, _BARE_BOUNDS = ("UP", "LO", "FX", "UI", "LI"), ("FR", "MI", "PL", "BV")


def parse_mps(text: str, place: object) -> MpsModel:
    lines = numbered_lines(text)
    try:
        return _Parser(str.split).parse(lines, place)
    except DataError as free_error:
        # Only the fixed form lets names hold spaces.
        try:
            return _Parser(_fixed_fields).parse(lines, place)
        except DataError:
            raise free_error from None


def _fixed_fields(line: str) -> list[str]:
    fields = [line[start:end].strip() for start, end in _FIXED_FIELDS]
    if "".join("".join(fields).split()) != "".join(line.split()):
        raise LineError("the fields are not in their columns")
    return [text for text in fields if text]


class _Parser:
    def __init__(self, split: Callable[[str], list[str]]) -> None:
        self._split = split
        self._model = MpsModel()
        self._rows: dict[str, Row] = {}
        self._integer = False
        self._section = ""
        self._set_names: dict[str, str] = {}
        self._readers = {
            "NAME": self._name,
            "OBJSENSE": self._sense,
            "OBJNAME": self._objective_name,
            "ROWS": self._row,
            "COLUMNS": self._column,
            "RHS": self._right_sides,
            "RANGES": self._right_sides,
            "BOUNDS": self._bound,
        }

    def parse(self, lines: list[tuple[int, str]], place: object) -> MpsModel:
        for position, (number, line) in enumerate(lines):
            try:
                if line.strip().upper() != "ENDATA":
                    self._line(line)
                elif position + 1 < len(lines):
                    raise LineError(f"{quoted(lines[position + 1][1])} follows ENDATA; remove it")
                else:
                    return self._finish()
            except LineError as error:
                raise DataError(f"{place}, line {number}: {error}") from None
        raise DataError(f"{place} ends without ENDATA, so it may be cut short; copy or export it again")

    def _line(self, line: str) -> None:
        first, *rest = line.split()
        keyword = first.upper()
        is_header = keyword in self._readers and not rest
        if is_header or (keyword in ("NAME", "OBJSENSE", "OBJNAME") and not self._rows):
            self._section = keyword
            if rest:
                self._readers[keyword](rest)
        elif not self._section or (not line[0].isspace() and self._section != "OBJSENSE" and not rest):
            raise LineError(
                f"the section {quoted(first)} is unknown; a linear MPS file has {', '.join(self._readers)} and ENDATA"
            )
        else:
            self._readers[self._section](self._split(line))

    def _name(self, fields: list[str]) -> None:
        if self._model.name:
            raise LineError(f"the section {quoted(fields[0])} is unknown; ROWS should come here")
        self._model.name = " ".join(fields).removesuffix(" FREE")

    def _sense(self, fields: list[str]) -> None:
        if len(fields) != 1 or fields[0].upper() not in SENSES:
            raise LineError(f"the sense {quoted(' '.join(fields))} is unknown; give MIN or MAX")
        self._model.maximize = SENSES[fields[0].upper()]

    def _objective_name(self, fields: list[str]) -> None:
        self._model.objective_name = " ".join(fields)

    def _row(self, fields: list[str]) -> None:
        if len(fields) != 2 or fields[0].upper() not in ("N", "L", "G", "E"):
            raise LineError(f"{quoted(' '.join(fields))} is not a row; give N, L, G or E, and a name")
        if fields[1] in self._rows:
            raise LineError(f"the row {quoted(fields[1])} is declared twice; rename one")
        self._rows[fields[1]] = Row(fields[0].upper())

    def _column(self, fields: list[str]) -> None:
        words = [word.strip("'\"").upper() for word in fields[-2:]]
        if words[0] == "MARKER" and fields[-2] not in self._rows:
            if words[-1] not in ("INTORG", "INTEND"):
                raise LineError(f"the marker {quoted(words[-1])} is unknown; give 'INTORG' or 'INTEND'")
            self._integer = words[-1] == "INTORG"
            return
        name = fields[0]
        self._model.columns.setdefault(name, Column(self._integer))
        for row_name, row, word in self._pairs(fields[1:]):
            if name in row.entries:
                raise LineError(f"the column {quoted(name)} is in row {quoted(row_name)} twice; keep one entry")
            row.entries[name] = parse_number(word)

    def _right_sides(self, fields: list[str]) -> None:
        if len(fields) % 2:
            self._check_set(fields.pop(0))
        attribute = "right_side" if self._section == "RHS" else "span"
        for name, row, word in self._pairs(fields):
            if getattr(row, attribute) is not None:
                raise LineError(f"the row {quoted(name)} is in {self._section} twice; keep one entry")
            setattr(row, attribute, parse_number(word, infinite=row.kind != "N"))

    def _bound(self, fields: list[str]) -> None:
        kind, *rest = fields
        kind, columns = kind.upper(), self._model.columns
        if kind not in _VALUED_BOUNDS + _BARE_BOUNDS:
            known = ", ".join(_VALUED_BOUNDS + _BARE_BOUNDS)
            raise LineError(f"the bound type {quoted(kind)} is not supported; give one of {known}")
        if len(rest) == 3 or (
            len(rest) == 2 and kind in _BARE_BOUNDS and (rest[1] in columns or rest[0] not in columns)
        ):
            self._check_set(rest.pop(0))
        if not (len(rest) == 2 or (len(rest) == 1 and kind in _BARE_BOUNDS)):
            raise LineError("a bound needs its type, a set name, a column and a value")
        if rest[0] not in columns:
            raise LineError(f"the column {quoted(rest[0])} is unknown; check its spelling in COLUMNS")
        column = columns[rest[0]]
        value = parse_number(rest[1], infinite=True) if len(rest) == 2 else 0.0
        column.integer |= kind in ("UI", "LI", "BV")
        lowers = {"LO": value, "LI": value, "FX": value, "FR": -math.inf, "MI": -math.inf, "BV": 0.0}
        uppers = {"UP": value, "UI": value, "FX": value, "FR": math.inf, "PL": math.inf, "BV": 1.0}
        column.lower, column.upper = lowers.get(kind, column.lower), uppers.get(kind, column.upper)

    def _pairs(self, fields: list[str]) -> list[tuple[str, Row, str]]:
        if len(fields) not in (2, 4):
            raise LineError(f"a line of {self._section} needs a name, then one or two rows, each with a number")
        for name in fields[::2]:
            if name not in self._rows:
                raise LineError(f"the row {quoted(name)} is unknown; check its spelling in ROWS")
        return [(name, self._rows[name], word) for name, word in zip(fields[::2], fields[1::2], strict=True)]

    def _check_set(self, name: str) -> None:
        first = self._set_names.setdefault(self._section, name)
        if name != first:
            raise LineError(f"{self._section} holds two sets, {quoted(first)} and {quoted(name)}; keep one")

    def _finish(self) -> MpsModel:
        model = self._model
        free = [name for name, row in self._rows.items() if row.kind == "N"]
        model.objective_name = model.objective_name or next(iter(free), "")
        if model.objective_name not in free:
            raise LineError("the leader's objective is missing; declare it in ROWS with the type N")
        if not model.columns:
            raise LineError("the file has no column; add a COLUMNS section")
        objective = self._rows[model.objective_name]
        model.constant = 0.0 - (objective.right_side or 0.0)
        for name, cost in objective.entries.items():
            model.columns[name].cost = cost
        model.rows = {name: row for name, row in self._rows.items() if row.kind != "N"}
        return model
