"""Find a region's name that is probably a slip for another's."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable

_SHORTEST = 4  # Shorter names differ by one letter on purpose.
_LONGEST = 80
# What tells "Ward 7" from "Ward 8", "Zone II" from "Zone III" and "RegionA" from "RegionB".
_LABELS = re.compile(r"\d+|\b\w\b|\b[IVX]+\b|(?<=[a-z])[A-Z]+\b")


class Lookalikes:
    """An index of names by what is left after dropping one letter, so that a search does not scan them all."""

    def __init__(self, names: Iterable[str]) -> None:
        self._index: dict[tuple[str, str], list[str]] = defaultdict(list)
        for name in names:
            for key in _keys(name):
                self._index[key].append(name)

    def of(self, name: str) -> list[str]:
        """The other names that differ from ``name`` by accents, punctuation or about one letter."""
        return sorted({other for key in _keys(name) for other in self._index.get(key, ())} - {name})


def skeleton(name: str) -> tuple[str, str]:
    """The labels of a name, and its letters without accents, spaces and punctuation."""
    labels = " ".join(_LABELS.findall(name)).casefold()
    bare = unicodedata.normalize("NFD", _LABELS.sub("", name).casefold().replace("ł", "l"))
    return labels, "".join(filter(str.isalpha, bare))


def _keys(name: str) -> set[tuple[str, str]]:
    labels, letters = skeleton(name)
    if not _SHORTEST <= len(letters) <= _LONGEST:
        return {(labels, letters)} if letters else set()
    return {(labels, letters[:k] + letters[k + 1 :]) for k in range(len(letters) + 1)}
