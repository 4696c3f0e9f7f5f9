"""Units in headers, such as ``Money (млн грн)`` or ``cost, thousand EUR``."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from .names import FOOTNOTE_MARKS, column_key

# Powers of ten. "Billion" and "mil" are missing on purpose: their size depends on the language.
_POWERS = {
    -2: r"cents?|centimes|centavos|gr|grosz\w*|коп\w*|pence",
    3: r"k|000s?|thous\w*|ths|tsd|taus\w*|tys\w*|tis\w*|тис\w*|тыс\w*|хил\w*|milliers?|miles|milhares|migliaia|mila"
    r"|duizend\w*|tus[ei]n\w*|tuha\w*|ezer|mii|tūkst\w*|χιλ\w*|bin|ribu|nghìn|千|천",
    4: r"万|萬|만",
    5: r"lakhs?",
    6: r"mn|mln|mio|mill?i?[oóõ]n\w*|milj|miljo\w*|milh[õã]\w*|milioane|millió|milyon|млн|м[иі]лл?[иь]он\w*"
    r"|мільйон\w*|εκατ\w*|juta|triệu|百万|백만",
    7: r"crores?",
    8: r"亿|億|억",
    9: r"bn|mld|mrd|mill?iard\w*|miljard\w*|milyar|млрд|м[иі]лл?[иь][ая]рд\w*",
}
_CURRENCIES = {
    "EUR": r"€|eur|euros?|евро|євро|ευρώ",
    "USD": r"\$|usd|dollars?",
    "GBP": r"£|gbp|pounds?",
    "PLN": r"zł|zl|złot\w+|pln",
    "UAH": r"₴|грн|грив\w+|uah",
    "RUB": r"₽|руб\w*|rub",
    "CZK": r"kč|czk",
    "HUF": r"ft|huf|forint",
    "CHF": r"chf",
    "SEK": r"sek",
    "NOK": r"nok",
    "DKK": r"dkk",
    "INR": r"₹|inr|rs",
    "CNY": r"元|cny|rmb",
    "JPY": r"円|jpy",
    "KRW": r"원|krw",
}
_PERCENT = r"%|percent|pct|proc|prozent"
_FILLERS = r"in|of|en|em|de|w|v|в|у|(?:19|20)\d\d"
_SHORT_FORM = re.compile(r"([ktm])(eur|usd|gbp|pln|chf|sek|nok|dkk|czk|[€$£])|([€$£])([km])")
_WORD = re.compile(r"[€$£]?[km]\b[€$£]?|百万|(?:백만|[천만억])(?= ?원)|[千万萬亿億€$£₴₽₹%]|[^\W_]+")
_ZEROS = re.compile(r"\b1[ ,.']?000([ ,.']?000)?\b")
_PER_HEAD = re.compile(
    r"(?:/ ?|\b(?:per|pro|je|par|por|na|на) )(?:head|capit[ae]|person\w*|inh\w*|residents?|h?ab\w*|einw\w*|ew|kopf"
    r"|tête|inwoner|mieszk\w*|osob\w*|obyv\w*|особ\w*|жител\w*|мешкан\w*|душу(?: населен\w+)?|чел\w*|人)\.?$",
    re.IGNORECASE,
)
_TITLE_PARTS = re.compile(r"[()\[\]（）【】;；]")
_BRACKETED = re.compile(r"(.+?) ?[(\[（](.+)[)\]）]|(.+?), ?(.+)")


@dataclass(frozen=True)
class Unit:
    text: str = ""
    power: int = 0
    currency: str = ""
    is_percent: bool = False
    other_words: frozenset[str] = frozenset()

    @property
    def is_stated(self) -> bool:
        return bool(self.power or self.currency or self.other_words)

    def converts_to(self, other: Unit) -> bool:
        """Whether the two differ by a known power of ten at most."""
        currencies = {self.currency, other.currency} - {""}
        return len(currencies) < 2 and self.other_words == other.other_words


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit:
    power, currency, is_percent, others = 0, "", False, set()
    for word in _words(text):
        if powers := [power for power, pattern in _POWERS.items() if re.fullmatch(pattern, word)]:
            power += powers[0]
        elif codes := [code for code, pattern in _CURRENCIES.items() if re.fullmatch(pattern, word)]:
            currency = codes[0]
        elif re.fullmatch(_PERCENT, word):
            is_percent = True
        elif not re.fullmatch(_FILLERS, word):
            others.add(word)
    return Unit(text, power, currency, is_percent, frozenset(others))


def _words(text: str) -> list[str]:
    def spelled_out(found: re.Match[str]) -> str:
        size, currency = (found[1], found[2]) if found[1] else (found[4], found[3])
        return f" {'mln' if size == 'm' else 'ths'} {currency} "

    text = _ZEROS.sub(lambda found: " mln " if found[1] else " ths ", text.casefold())
    return _WORD.findall(re.sub(rf"(?<!\w)(?:{_SHORT_FORM.pattern})(?!\w)", spelled_out, text))


@lru_cache(maxsize=1024)
def split_unit(header: str) -> tuple[str, Unit]:
    """A header without its unit and its footnote mark, and the unit."""
    header = header[:200].rstrip(FOOTNOTE_MARKS + "¹²³⁴: ")
    if found := _BRACKETED.fullmatch(header):
        return (found[1] or found[3]).rstrip(FOOTNOTE_MARKS + ","), parse_unit(found[2] or found[4])
    for space in re.finditer(" ", header):
        unit = parse_unit(header[space.end() :])
        if not unit.other_words and (unit.is_stated or unit.is_percent):
            return header[: space.start()], unit
    return header, Unit()


def short_names(names: Sequence[str]) -> list[str]:
    """Each name without its unit, if all names stay apart that way."""
    short = [split_unit(name)[0] for name in names]
    return short if len(set(map(column_key, short))) == len(names) else list(names)


def unit_of_title(title: str) -> Unit:
    """The unit that ends a title or a part of it, as in ``（単位：千円）`` or ``Plan (amounts in EUR million)``.

    An amount is no unit.
    """
    for part in _TITLE_PARTS.split(title[:200]):
        for start in (0, *(gap.end() for gap in re.finditer(r"[ :：,]+", part))):
            unit = parse_unit(part[start:].strip())
            if not unit.other_words:
                is_amount = part[:start].rstrip()[-1:].isdigit() and not re.match(rf"(?:{_FILLERS}) ", part[start:])
                if (unit.power or unit.currency) and not is_amount:
                    return unit
                break
    return Unit()


def for_one_head(unit: Unit) -> Unit:
    """``EUR per head`` as ``EUR``, for a column that is per head anyway."""
    return parse_unit(_PER_HEAD.sub("", unit.text).strip())
