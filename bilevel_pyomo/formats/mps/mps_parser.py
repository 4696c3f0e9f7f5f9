"""Parse the text of an MPS file, free or fixed. Whatever is not understood is an error, never skipped."""

from __future__ import annotations

import math
import re
from operator import itemgetter

from ...errors import DataError
from ..text import note
from .model import Column, MpsModel, Row
from .words import SENSES, LineError, is_number, numbered_lines, parse_number, quoted

_FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
_FIXED_WIDTH = 72  # The rest of a punched card held its serial number.
_SENSE_IN_A_COMMENT = re.compile(r"\*SENSE:\s*Max", re.IGNORECASE)  # PuLP writes this.
_NONLINEAR_SECTIONS = ("QSECTION", "QCMATRIX")  # Their headers also name a row.
_ROW_KINDS = ("N", "L", "G", "E")
_VALUED_BOUNDS, _BARE_BOUNDS = ("UP", "LO", "FX", "UI", "LI"), ("FR", "MI", "PL", "BV")


def parse_mps(text: str, place: object) -> MpsModel:
    lines = numbered_lines(text)
    failures = []
    # Only the fixed layout lets names hold spaces, or be left out.
    for parser in (_Parser(), _FixedParser()):
        try:
            model = parser.parse(lines)
        except LineError as error:
            failures.append((parser.line, str(error)))
        else:
            if not model.maximize and _SENSE_IN_A_COMMENT.match(text):
                note(f"{place} says 'Maximize' only in a comment, so it is minimized; to maximize, add OBJSENSE MAX")
            return model
    line, reason = max(failures, key=itemgetter(0))  # The layout that fits for longer is the file's.
    if line == math.inf:
        raise DataError(f"{place} ends without ENDATA, so it may be cut short; copy or export it again")
    raise DataError(f"{place}, line {line}: {reason}")


def _check_reachable(bounds: tuple[float, float], kind: str, name: str) -> None:
    if not (bounds[0] < math.inf and bounds[1] > -math.inf):
        raise LineError(f"the {kind} {quoted(name)} would have to be infinite; check the sign, or give less than 1e20")


class _Parser:
    """Reads the free layout. ``line`` is the number of the line that it has reached."""

    def __init__(self) -> None:
        self.line: float = 0
        self._model = MpsModel()
        self._rows: dict[str, Row] = {}
        self._row_initials: set[str] = set()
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

    def parse(self, lines: list[tuple[int, str]]) -> MpsModel:
        for position, (self.line, text) in enumerate(lines):
            words = self._without_comment(text.split())
            if [word.upper() for word in words[:2]] == ["ENDATA"]:
                self._check_end([later for _, later in lines[position + 1 :]])
                return self._finish()
            if words:
                self._line(text, words)
        self.line = math.inf
        raise LineError

    def _check_end(self, later_lines: list[str]) -> None:
        """Only comments may follow, or the branching priorities of MIPLIB, which change no answer."""
        for text in later_lines:
            words = self._without_comment(text.split())
            if words == ["IMPORTANCES"]:
                return
            if words:
                raise LineError(f"{quoted(text)} follows ENDATA; remove it")

    def _without_comment(self, words: list[str]) -> list[str]:
        """A word that starts with ``$`` or ``*`` opens a comment, unless it is a name."""
        for position, word in enumerate(words):
            if word[0] in "$*" and not self._is_name(words, position):
                return words[:position]
        return words

    def _is_name(self, words: list[str], position: int) -> bool:
        if words[position] in self._rows or words[position] in self._model.columns:
            return True
        if words[position] in ("$", "*"):
            return False
        if position and words[position][0] in self._row_initials and self._section != "ROWS":
            return True  # Where rows are named so, this is more likely a misspelled one.
        if self._section == "ROWS":
            return position == 1 and words[0].upper() in _ROW_KINDS
        if self._section == "BOUNDS":
            return position == 1 and len(words) > 2 and words[2] in self._model.columns
        if self._section in ("COLUMNS", "RHS", "RANGES"):
            return position == 0 and len(words) > 2 and words[1] in self._rows and is_number(words[2])
        return position == 1 and words[0].upper() in ("NAME", "OBJNAME")

    def _fields(self, text: str, words: list[str]) -> list[str]:
        return words

    def _line(self, text: str, words: list[str]) -> None:
        first, *rest = words
        keyword = first.upper()
        is_header = keyword in self._readers and not rest
        is_late_sense = keyword == "OBJSENSE" and len(rest) == 1 and rest[0].upper() in SENSES
        if is_header or is_late_sense or (keyword in ("NAME", "OBJSENSE", "OBJNAME") and not self._rows):
            self._section = keyword
            if rest:
                self._readers[keyword](rest)
        elif not self._section or (not text[0].isspace() and self._is_other_header(keyword, rest)):
            raise LineError(
                f"the section {quoted(first)} is unknown; a linear MPS file has {', '.join(self._readers)} and ENDATA"
            )
        else:
            self._readers[self._section](self._fields(text, words))

    def _is_other_header(self, keyword: str, rest: list[str]) -> bool:
        if not rest:
            return self._section != "OBJSENSE"
        return keyword in _NONLINEAR_SECTIONS and len(rest) == 1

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
        if len(fields) != 2 or fields[0].upper() not in _ROW_KINDS:
            raise LineError(f"{quoted(' '.join(fields))} is not a row; give N, L, G or E, and a name")
        if fields[1] in self._rows:
            raise LineError(f"the row {quoted(fields[1])} is declared twice; rename one")
        self._rows[fields[1]] = Row(fields[0].upper())
        self._row_initials.add(fields[1][0])

    def _column(self, fields: list[str]) -> None:
        words = [word.strip("'\"").upper() for word in fields[-2:]]
        if len(words) == 2 and words[0] == "MARKER" and fields[-2] not in self._rows:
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
            _check_reachable(row.bounds, "row", name)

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
        _check_reachable(column.bounds, "column", rest[0])

    def _pairs(self, fields: list[str]) -> list[tuple[str, Row, str]]:
        if not fields or len(fields) % 2:
            raise LineError(f"a line of {self._section} needs a name, then rows, each with a number")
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


class _FixedParser(_Parser):
    """Reads the fixed layout, where a blank name in ``COLUMNS`` repeats the one above."""

    def __init__(self) -> None:
        super().__init__()
        self._last_column = ""

    def parse(self, lines: list[tuple[int, str]]) -> MpsModel:
        cards = [
            (number, text[:_FIXED_WIDTH] if text[_FIXED_WIDTH:].strip().isdigit() else text) for number, text in lines
        ]
        return super().parse([(number, text) for number, text in cards if text.strip()])

    def _fields(self, text: str, words: list[str]) -> list[str]:
        length = len("".join(words))  # What lies beyond so many characters is a comment.
        fields = [text[start:end].strip() for start, end in _FIXED_FIELDS]
        while len("".join("".join(fields).split())) > length:
            fields.pop()
        if "".join("".join(fields).split()) != "".join(words):
            raise LineError("the fields are not in their columns")
        if self._section == "COLUMNS" and len(fields) > 2 and "MARKER" not in fields[2].upper():
            fields[1] = self._last_column = fields[1] or self._last_column
        return [field for field in fields if field]
