"""When two headers or two names count as the same."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

FOOTNOTE_MARKS = "*†‡"
_INVISIBLE = re.compile("[\u200b\u2060\ufeff\u200e\u200f\xad]")
_TWINS = {
    "'": '’‘ʼʻʹ′`´‛ꞌ׳"“”„‟«»‹›″',
    "-": "‐‑‒–—―−",
    # Cyrillic and Greek letters that look like Latin ones, at least as capitals.
    "a": "аα",
    "b": "вβ",
    "c": "с",
    "e": "еёε",
    "h": "нη",
    "i": "іιı",
    "j": "ј",
    "k": "кκ",
    "m": "мμ",
    "o": "оο",
    "p": "рρ",
    "s": "ѕ",
    "t": "тτ",
    "x": "хχ",
    "y": "уυ",
    # Letters that keyboards for one language encode in two ways.
    "ï": "ї",
    "ș": "ş",
    "ț": "ţ",
    "ی": "ي",
    "ک": "ك",
    "": "\u0307\u200c\u200d\u0640",
}
_SAME_LOOK = str.maketrans({twin: letter for letter, twins in _TWINS.items() for twin in twins})
# Spreadsheets translate their errors, but keep the shape: #REF!, #ЗНАЧ!, #NAME?, #N/A, #Н/Д, #NV.
_ERROR_TEXT = re.compile(r"#[¡¿]?[^\W\d][\w/. ]*[!?]|#\w[/.]\w\.?|#(?:NV|SAKNAS|PUUTTUU|YOK|HIÁNYZIK)|#{3,}|Err:\d+")


def tidy(text: str) -> str:
    """``text`` with composed accents and single, ordinary spaces."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    return " ".join(text.split())


@lru_cache(maxsize=1024, typed=True)
def column_key(name: object) -> str:
    """What is left of a header without its case and its way of joining words."""
    return re.sub(r"[\s_-]+", "", tidy(str(name)).casefold()).replace("centre", "center")


def look(name: str) -> str:
    """What a reader sees of a name: no case, no footnote mark, one kind of apostrophe, dash and letter."""
    bare = name.rstrip(FOOTNOTE_MARKS + " ") or name
    plain = unicodedata.normalize("NFKC", bare.casefold().translate(_SAME_LOOK)).translate(_SAME_LOOK)
    return re.sub(r" ?([-'.]) ?", r"\1", plain)


def is_error_text(text: str) -> bool:
    return bool(_ERROR_TEXT.fullmatch(text))


def suggestion(name: str, known: Iterable[str]) -> str | None:
    keys = {column_key(other): other for other in known}
    close = difflib.get_close_matches(column_key(name), keys, n=1, cutoff=0.7)
    return keys[close[0]] if close else None


def some(items: Sequence[object], most: int = 5) -> str:
    """The first few of a list, for a message."""
    return ", ".join(map(repr, items[:most])) + (f" and {len(items) - most:,} more" if len(items) > most else "")


class Spellings:
    """Finds a known name by a spelling that looks the same. The exact one goes first."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        self._exact: dict[str, str] = {}
        self._alike: dict[str, str] = {}
        for name in names:
            self.add(name)

    def add(self, name: str) -> str:
        self._exact[tidy(name)] = name
        self._alike.setdefault(look(tidy(name)), name)
        return name

    def find(self, spelling: str) -> str | None:
        return self._exact.get(spelling) or self._alike.get(look(spelling))

    def __contains__(self, spelling: object) -> bool:
        return isinstance(spelling, str) and self.find(spelling) is not None
