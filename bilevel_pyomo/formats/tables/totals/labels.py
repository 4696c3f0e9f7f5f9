"""Words that mark a total. They only support the sums, which need no language."""

from __future__ import annotations

import re
from enum import IntEnum

_WORDS = (
    r"(?:sub-?|grand |sous-)?total[se]?|sum|suma|summa|summen?|somm?[ae]|zwischensumme|insgesamt|totaal|subtotaal"
    r"|gesamt(?:summe|kosten|betrag|ausgaben)?|загалом|σ"
    r"|totalt|i alt|yhteensä|kokku|kopā|iš viso|razem|ogółem|łącznie|celkem|spolu|összesen|mindösszesen|ukupno|skupaj"
    r"|toplam|σύνολο|итого?|всего|разом|[ву]сього|підсумок|усяго|общо|укупно|jumlah|tổng cộng|المجموع|الإجمالي|סה\"כ|कुल"
)
_TOTAL = re.compile(rf"\b(?:{_WORDS})\b|∑|[合总總総小累][计計]|(?<![設设時时会會統统])[计計]$|[합총소]계|^계$")
_TOTAL_IN_ANY_CASE = re.compile(_TOTAL.pattern, re.IGNORECASE)
_PUNCTUATION = " :.,;-–—()*"


class Label(IntEnum):
    NONE = 0
    HINT = 1  # "Total for the North", but also "Total renovation"
    PLAIN = 2  # "Total"


def label_of(name: str) -> Label:
    if not _TOTAL.search(name.lower()):
        return Label.NONE
    return Label.HINT if without_label(name) else Label.PLAIN


def without_label(name: str) -> str:
    return _TOTAL_IN_ANY_CASE.sub("", name).strip(_PUNCTUATION)
