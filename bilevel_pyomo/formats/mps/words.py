"""The lines, words and numbers that MPS and AUX files share."""

from __future__ import annotations

import math
import re

from ..text import printable

INFINITY = 1e20
SENSES = {"MIN": False, "MINIMIZE": False, "MINIMISE": False, "MAX": True, "MAXIMIZE": True, "MAXIMISE": True}
_NUMBER = re.compile(r"[+-]?((\d+(\.\d*)?|\.\d+)([ed][+-]?\d+)?|inf(inity)?)", re.IGNORECASE | re.ASCII)
_LINE_END = re.compile(r"\r\n|[\r\n]")


class LineError(Exception):
    """What is wrong with a line; the caller knows which line it is."""


def quoted(word: str) -> str:
    return repr(printable(word[:60]))


def numbered_lines(text: str) -> list[tuple[int, str]]:
    """The lines that are neither empty nor comments."""
    lines = enumerate(_LINE_END.split(text.rstrip("\x1a")), 1)
    return [(number, line) for number, line in lines if line.strip() and not line.startswith(("*", "#"))]


def is_number(word: str) -> bool:
    return _NUMBER.fullmatch(word) is not None


def parse_number(word: str, infinite: bool = False) -> float:
    if not is_number(word):
        raise LineError(f"{quoted(word)} is not a number; write it like -1234.5")
    number = float(word.lower().replace("d", "e"))
    if abs(number) < INFINITY:
        return number
    if not infinite:
        raise LineError(f"{quoted(word)} is too large; give a number below 1e20")
    return math.copysign(math.inf, number)
