"""Tell the Windows code page of a file from its few words outside ASCII.

Statistical detectors need running text, and a table is digits with a handful of names. So each common page is
tried on the names, and kept only if it spells them in the alphabet of some language. charset-normalizer guards
against the scripts that this cannot judge, and proposes pages when none fits.
"""

from __future__ import annotations

import re

_COMMON_PAGES = ("cp1250", "cp1251", "cp1252")
_OTHER_PAGES = ("cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp852", "cp866", "koi8_r", "iso8859_2")
_ASIAN_PAGES = ("gbk", "big5", "cp932", "cp949")
_MOST_WORDS = 2000

_ROMANCE = "abcdefghijlmnopqrstuvxyz"
_LATIN = _ROMANCE + "kw"
_ALPHABETS = {
    "Polish": _LATIN + "ąćęłńóśźż",
    "Czech and Slovak": _LATIN + "áäčďéěíĺľňóôŕřšťúůýž",
    "Hungarian": _LATIN + "áéíóöőúüű",
    "Romanian": _ROMANCE + "ăâîşţ",
    "Croatian": _LATIN + "čćđšž",
    "German": _LATIN + "äöüßé",
    "Nordic": _LATIN + "åäæéöø",
    "Dutch": _LATIN + "éëïöü",
    "French": _ROMANCE + "àâæçéèêëîïôœùûüÿ",
    "Spanish": _ROMANCE + "áéíñóúü",
    "Portuguese": _ROMANCE + "àáâãçéêíóôõú",
    "Italian": _ROMANCE + "àèéìòù",
    "Russian": "абвгдеёжзийклмнопрстуфхцчшщъыьэюя",
    "Ukrainian": "абвгґдеєжзиіїйклмнопрстуфхцчшщьюя",
    "Belarusian": "абвгдеёжзійклмнопрстуўфхцчшыьэюя",
    "Serbian and Macedonian": "абвгдђѓежзѕијклљмнњопрстћќуфхцчџш",
}
# The bytes that are punctuation in all the common pages, and so end a word.
_PUNCTUATION = b"\x82\x84\x85\x89\x8b\x91\x92\x93\x94\x95\x96\x97\x99\x9b\xa0\xa7\xa9\xab\xad\xae\xb0\xb7\xbb"
_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
_SYMBOLS = re.compile(r"[€£№×±½¼¾]|[kc]?m[²³]|µ[a-z]")
_MISSPELLED = re.compile(r"[à-ž]{4}|^[à-ž]{3}$|ñ(?![aeiouáéíóú])|^[ъыьąęń]|[ъыьй]{2}|[аеиоуыэюя][ъыь]|^[kc]?mł$")


def likely_code_pages(data: bytes) -> list[str]:
    """The pages that give different, plausible readings of ``data``. Only a list of one is an answer."""
    words = _words(data)
    ranks: dict[str, tuple[int, int]] = {}
    readings = set()
    for page in _COMMON_PAGES:
        try:
            text = data.decode(page)
        except UnicodeDecodeError:
            continue
        if text not in readings:
            readings.add(text)
            languages = [_languages(word.decode(page)) for word in words]
            strange = languages.count(set())
            foreign = min(sum(name not in fits for fits in languages) for name in _ALPHABETS)
            if strange <= len(words) / 5:
                ranks[page] = (strange, foreign)
    pages = [page for page, rank in ranks.items() if rank == min(ranks.values())]
    if pages == ["cp1251"]:
        # Greek and Hebrew use the same bytes, and come out as well-formed Cyrillic words.
        pages += _detected(words, ("cp1251", "cp1253", "cp1255"), better_than="cp1251")
    return pages


def show_readings(data: bytes, pages: list[str]) -> str:
    """One word as each page spells it, for a message. Without ``pages``, the best guesses."""
    words = _words(data) or [re.sub(rb"[\x00-\x7f]", b"", data)[:1]]
    pages = pages or _detected(words, _COMMON_PAGES + _OTHER_PAGES + _ASIAN_PAGES)[:3] or list(_COMMON_PAGES)
    word = max(words, key=lambda word: (len({word.decode(page, "replace") for page in pages}), min(len(word), 8)))
    return " or ".join(f"{word[:40].decode(page, 'replace')!r} in {page}" for page in pages)


def _words(data: bytes) -> list[bytes]:
    spaced = data.translate(bytes.maketrans(_PUNCTUATION, b" " * len(_PUNCTUATION)))
    return [word for word in dict.fromkeys(_WORD.findall(spaced)) if not word.isascii()][:_MOST_WORDS]


def _languages(word: str) -> set[str]:
    if _SYMBOLS.fullmatch(word):
        return set(_ALPHABETS)
    lower = word.lower()
    if not (word.isupper() or word[1:] == lower[1:]) or _MISSPELLED.search(lower):
        return set()
    return {name for name, letters in _ALPHABETS.items() if set(lower) <= set(letters)}


def _detected(words: list[bytes], pages: tuple[str, ...], better_than: str | None = None) -> list[str]:
    from charset_normalizer import from_bytes

    matches = from_bytes(b" ".join(words), cp_isolation=list(pages))
    coherence = {match.encoding: match.coherence for match in matches}
    least = coherence.get(better_than, 0.0) + 0.15 if better_than else 0.0
    return [page for page, value in coherence.items() if value >= least]
