"""Numbers as people and spreadsheets write them: ``1 234 567,00``, ``1,234.5``, ``12 zł``, ``1e6``."""

from __future__ import annotations

import re
from functools import lru_cache

MARKS = {"point": ".", "comma": ","}
NO_LIMIT = "no limit"
NO_LIMIT_WORDS = {NO_LIMIT, "unlimited", "inf", "infinity", "∞"}

_CURRENCY = r"[$€£¥₴₽₹]|zł|Kč|Ft|грн\.?|руб\.?|р\.|PLN|EUR|USD|GBP|CHF|UAH|RUB"
_WITH_CURRENCY = re.compile(rf"(-?)\s*({_CURRENCY})\s*(.+)|(.+?)\s*({_CURRENCY})")
_SAME_SIGNS = str.maketrans("−–\xa0\u2009\u202f’．，", "--   '.,")


def _pattern(mark: str) -> re.Pattern[str]:
    other = "," if mark == "." else "."
    grouped = rf"(?!0)\d{{1,3}}(?P<group>[ '{other}])\d{{3}}(?:(?P=group)\d{{3}})*"
    return re.compile(rf"[+-]?(?:(?:\d+|{grouped})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?")


_PATTERNS = {mark: _pattern(mark) for mark in MARKS.values()}


@lru_cache(maxsize=2**16)
def readings(text: str) -> dict[str, float]:
    """The number that ``text`` means under each decimal mark that makes it one.

    ``"1,234"`` has two readings that differ, ``"12,5"`` has one, and ``"12"`` has two that agree.
    """
    text = split_currency(text.translate(_SAME_SIGNS).rstrip("*"))[0]
    values = {}
    for mark, pattern in _PATTERNS.items():
        if found := pattern.fullmatch(text):
            values[mark] = float(text.replace(found["group"] or " ", "").replace(mark, "."))
    return values


def split_currency(text: str) -> tuple[str, str]:
    """The number and the currency sign before or after it, if any."""
    found = len(text) < 50 and not text.isdecimal() and _WITH_CURRENCY.fullmatch(text)
    if not found:
        return text, ""
    return (found[1] + found[3], found[2]) if found[2] else (found[4], found[5])


def is_dash(cell: object) -> bool:
    """Whether a cell holds the dash that accountants write for nothing, as in ``-`` or ``– zł``."""
    return isinstance(cell, str) and len(cell) < 10 and not split_currency(cell)[0].strip("-‐‑‒–—―−－ ")
