"""Parse an AUX file: the stream of words that says which columns and rows of an MPS file are the follower's."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ...errors import DataError
from .words import SENSES, LineError, numbered_lines, parse_number, quoted

_COLUMN_COUNT = ("N", "@NUMVARS")
_ROW_COUNT = ("M", "@NUMCONSTRS", "@NUMCONSTR")
_SENSE = ("OS", "@OBJSENSE", "@OBJESENSE")  # The last is in an example that comes with MibS.
_ROWS_BEGIN = ("@CONSTRSBEGIN", "@CONSTSBEGIN", "@CONSTRBEGIN")
_ENDS = ("@VARSEND", "@CONSTRSEND", "@CONSTSEND", "@CONSTREND")
_SHORT_KEYWORDS = ("N", "M", "LC", "LR", "LO", "OS", "IC", "IB")


class Reference(NamedTuple):
    """A column or a row: a name, or after ``LC`` and ``LR`` perhaps an index."""

    line: int
    word: str
    may_be_index: bool


@dataclass
class Aux:
    place: object
    columns: list[Reference] = field(default_factory=list)
    rows: list[Reference] = field(default_factory=list)
    costs: list[float] = field(default_factory=list)
    maximize: bool = False
    interdiction_costs: list[float] = field(default_factory=list)
    interdiction_budget: float | None = None
    name: str = ""

    def find(self, references: list[Reference], names: Sequence[str], kind: str) -> list[int]:
        """The positions in ``names``. Numbers are indices, unless they fit only as names."""
        by_name = {name: position for position, name in enumerate(names)}
        by_index = {str(position): position for position in range(len(names))}
        indices = [by_index.get(word.lstrip("0") or "0") if numeric else None for _, word, numeric in references]
        found: dict[int, None] = {}
        all_indices = None not in indices
        for (line, word, _), index in zip(references, indices, strict=True):
            position = index if all_indices else by_name.get(word, index)
            if position is None:
                raise DataError(
                    f"{self.place}, line {line}: the MPS file has no {kind} {quoted(word)}; "
                    f"give the name of one of its {len(names)} {kind}s, or after LC and LR an index from 0"
                )
            if position in found:
                raise DataError(f"{self.place}, line {line}: the {kind} {quoted(word)} is listed twice; keep one")
            found[position] = None
        return list(found)


def parse_aux(text: str, place: object) -> Aux:
    parser = _Parser(text, place)
    try:
        while parser.words:
            parser.read_statement()
    except LineError as error:
        raise DataError(f"{place}, line {parser.line}: {error}") from None
    parser.check_counts()
    return parser.aux


class _Parser:
    def __init__(self, text: str, place: object) -> None:
        self.aux = Aux(place)
        self.words = deque((number, word) for number, line in numbered_lines(text) for word in line.split())
        self.line = 1
        self._counts: dict[str, float] = {}
        self._settled: set[str] = set()

    def read_statement(self) -> None:
        aux, word = self.aux, self._take("the file")
        keyword = word.upper()
        if keyword in _COLUMN_COUNT + _ROW_COUNT:
            kind = "columns" if keyword in _COLUMN_COUNT else "rows"
            self._once(f"the number of {kind}")
            self._counts[kind] = parse_number(self._take(word))
        elif keyword in ("LC", "LR"):
            (aux.columns if keyword == "LC" else aux.rows).append(self._reference(word, may_be_index=True))
        elif keyword in ("LO", "IC"):
            (aux.costs if keyword == "LO" else aux.interdiction_costs).append(parse_number(self._take(word)))
        elif keyword == "IB":
            self._once("IB")
            aux.interdiction_budget = parse_number(self._take(word))
        elif keyword in _SENSE:
            self._once("the sense")
            aux.maximize = _is_maximize(self._take(word))
        elif keyword == "@VARSBEGIN":
            while self._list_goes_on(len(aux.columns), "columns"):
                aux.columns.append(self._reference(word, may_be_index=False))
                aux.costs.append(parse_number(self._take(aux.columns[-1].word)))
        elif keyword in _ROWS_BEGIN:
            while self._list_goes_on(len(aux.rows), "rows"):
                aux.rows.append(self._reference(word, may_be_index=False))
        elif keyword == "@NAME":
            aux.name = self._take_line()
        elif keyword in ("@MPS", "@LP"):
            self._take_line()  # The caller has chosen the MPS file, and files get renamed.
        elif keyword not in _ENDS:
            raise LineError(
                f"the keyword {quoted(word)} is unknown; the keywords are {', '.join(_SHORT_KEYWORDS)}, @NUMVARS, "
                "@NUMCONSTRS, @VARSBEGIN, @VARSEND, @CONSTRSBEGIN, @CONSTRSEND, @OBJSENSE, @NAME and @MPS"
            )

    def check_counts(self) -> None:
        aux = self.aux
        for kind, listed in (("columns", len(aux.columns)), ("rows", len(aux.rows))):
            if self._counts.get(kind, listed) != listed:
                raise DataError(
                    f"{aux.place} announces {self._counts[kind]:g} {kind} of the follower but lists {listed}; "
                    "correct the count or the list"
                )
        if not aux.columns:
            raise DataError(f"{aux.place} lists no column of the follower; add LC lines or a @VARSBEGIN section")
        if len(aux.costs) != len(aux.columns):
            raise DataError(f"{aux.place} has {len(aux.columns)} columns but {len(aux.costs)} costs; give one LO each")
        if bool(aux.interdiction_costs) != (aux.interdiction_budget is not None):
            raise DataError(f"{aux.place}: an interdiction needs both IC and IB; add the missing one")

    def _take(self, after: str) -> str:
        if not self.words:
            raise LineError(f"a value must follow {quoted(after)}; the file may be cut short")
        self.line, word = self.words.popleft()
        return word

    def _take_line(self) -> str:
        words: list[str] = []
        while self.words and not self.words[0][1].startswith("@") and (not words or self.words[0][0] == self.line):
            words.append(self._take(""))
        return " ".join(words)

    def _reference(self, after: str, may_be_index: bool) -> Reference:
        word = self._take(after)
        return Reference(self.line, word, may_be_index)

    def _list_goes_on(self, listed: int, kind: str) -> bool:
        """The closing keyword is optional, so a short keyword ends a list too, once the list is full."""
        if not self.words or self.words[0][1].startswith("@"):
            return False
        return not (listed == self._counts.get(kind) and self.words[0][1].upper() in _SHORT_KEYWORDS)

    def _once(self, what: str) -> None:
        if what in self._settled:
            raise LineError(f"{what} is given twice; keep one")
        self._settled.add(what)


def _is_maximize(word: str) -> bool:
    senses = {**SENSES, "1": False, "+1": False, "-1": True}
    sense = word.upper().rstrip("0").removesuffix(".") if "." in word else word.upper()
    if sense not in senses:
        raise LineError(f"the sense {quoted(word)} is unknown; give 1 or MIN to minimize, -1 or MAX to maximize")
    return senses[sense]
