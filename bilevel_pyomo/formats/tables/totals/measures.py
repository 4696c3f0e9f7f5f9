"""Tell the totals among the measures from measures whose numbers happen to be sums.

Neither mistake may be silent. So a row is skipped, with a note, only where something besides one sum says that it is
a total: a label, a gap where a measure needs a name or a value, a summed ``max_count``, or the same in each region.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Container, Sequence
from enum import Enum, auto
from itertools import groupby

import numpy as np

from ....problem import Floats
from .labels import Label, label_of
from .sums import Match, Sums

# Levels of the chance that a sum is a coincidence.
_NOTABLE, _UNLIKELY, _RULED_OUT = 1e-2, 1e-4, 1e-6
_MOST_ROUNDS = 4
_VALUE_COLUMNS = 2


class Verdict(Enum):
    TOTAL = auto()
    DOUBTFUL = auto()
    NOTABLE_MEASURE = auto()  # kept, with a note
    MEASURE = auto()


class MeasureTotals:
    """``verdicts`` has the rows that are not plainly measures, and ``matches`` the sums that were found for them.

    ``numbers`` holds the two values and then the uses, and ``counts`` the ``max_count``; NaN is no number.
    ``choice`` is the user's: "skip" or "keep" what is in doubt.
    """

    def __init__(
        self,
        regions: Sequence[str],
        names: Sequence[str],
        numbers: Floats,
        counts: Floats,
        listed: Container[str],
        choice: str | None,
    ) -> None:
        self._regions, self._names, self._numbers, self._counts = regions, names, numbers, counts
        self._listed, self._choice = listed, choice
        self._sizes = Counter(regions)
        self._largest_size = max(self._sizes.values(), default=0)
        self._region_codes, self._name_codes = _codes(regions), _codes(names)
        labels = {text: label for text in {*regions, *names} if (label := label_of(text))}
        self._labels = {
            row: max(labels.get(region, Label.NONE), labels.get(name, Label.NONE))
            for row, (region, name) in enumerate(zip(regions, names, strict=True))
            if name in labels or region in labels
        }
        lacks_value = np.isnan(numbers[:, :_VALUE_COLUMNS]).any(axis=1)
        self._incomplete = {*np.flatnonzero(lacks_value).tolist(), *(k for k, name in enumerate(names) if not name)}
        self._learned: set[int] = set()  # rows named like the totals found so far
        self._measures: dict[int, Verdict] = {}
        self.matches: dict[int, Match] = {}
        self.verdicts: dict[int, Verdict] = {}
        for _ in range(_MOST_ROUNDS):
            if not self._search():
                break
        self.verdicts |= self._by_label_alone()

    def _search(self) -> bool:
        """Find and judge sums. True if that taught something which another search can use."""
        suspects = np.zeros(len(self._names), dtype=bool)
        suspects[[*self._labels, *self._incomplete, *self._learned]] = True
        sums = Sums(self._numbers, suspects.tolist(), self._is_candidate)
        rows = range(len(self._names))
        for _ in range(_MOST_ROUNDS):  # Subtotals above their groups hide a grand total below them, and so on.
            before = len(sums.found)
            sums.scan(rows, self._region_codes)
            sums.scan(rows[::-1], self._region_codes)
            sums.found |= {match.row: match for match in sums.scattered(self._region_codes, least=2)}
            if len(sums.found) == before:
                break
        verdicts: dict[int, Verdict] = {}
        for _, alike in groupby(sorted(sums.found.values(), key=self._kind), key=self._kind):
            verdicts |= self._judge(list(alike))
        verdicts |= self._summary_regions(sums)
        self.matches |= sums.found
        measures = {row: v for row, v in verdicts.items() if v in (Verdict.MEASURE, Verdict.NOTABLE_MEASURE)}
        self._measures |= measures
        self.verdicts = {row: v for row, v in (self._measures | verdicts).items() if v is not Verdict.MEASURE}
        learned = self._named_like({row for row, verdict in verdicts.items() if verdict is Verdict.TOTAL})
        is_news = bool(measures or learned - self._learned - verdicts.keys())
        self._learned |= learned
        return is_news

    def _is_candidate(self, match: Match) -> bool:
        row = match.row
        if row in self._measures:
            return False
        if self._labels.get(row) is Label.PLAIN or row in self._learned:
            return True
        if row in self._incomplete:
            is_nameless = not self._names[row] or row in self._labels or len(match.parts) > 2
            return (match.is_exact and is_nameless) or match.chance < _NOTABLE / (1 if match.in_all_columns else 10)
        if row in self._labels:
            return match.is_exact or match.chance < _NOTABLE
        if not match.in_all_columns:  # Scores may be averaged where costs are summed.
            is_placed = self._is_whole_region(match) or len(match.parts) > self._largest_size
            return match.chance < (_NOTABLE if is_placed else _UNLIKELY / len(self._sizes))
        return match.chance < _NOTABLE or (match.is_exact and match.chance < 0.25 and self._is_whole_region(match))

    def _is_whole_region(self, match: Match) -> bool:
        region = self._regions[match.parts[0]]
        own_rows = len(match.parts) + (self._regions[match.row] == region)
        return region == self._regions[match.parts[-1]] and own_rows >= self._sizes[region]

    def _is_counted(self, match: Match) -> bool:
        counts = self._counts[list(match.parts)]
        return bool(self._counts[match.row] == np.nansum(counts) > np.nanmax(counts, initial=0))

    def _counts_as_measure(self, match: Match) -> bool:
        return len(match.parts) > 1 and not math.isnan(self._counts[match.row]) and not self._is_counted(match)

    def _kind(self, match: Match) -> tuple[bool, bool]:
        """Only sums of one kind vouch for each other."""
        return match.row in self._labels or match.row in self._incomplete, self._counts_as_measure(match)

    def _judge(self, matches: list[Match]) -> dict[int, Verdict]:
        """The evidence of all sums together counts only where most regions have one, as with subtotals."""
        summed = {self._regions[match.parts[0]] for match in matches}
        others = sum(size > 2 for region, size in self._sizes.items() if region not in summed)
        is_custom = len(summed) > max(1, others)
        chances = {match.pattern: match.chance for match in matches}
        together = math.prod(chances.values()) * 2.0 ** min(others, 1000) if is_custom else 1.0
        are_pairs = all(len(match.parts) <= 2 for match in matches)
        return {match.row: self._verdict(match, together, are_pairs, others > 0 and not is_custom) for match in matches}

    def _verdict(self, match: Match, together: float, are_pairs: bool, is_isolated: bool) -> Verdict:
        row, parts = match.row, len(match.parts)
        is_counted, counts_as_measure = self._is_counted(match), self._counts_as_measure(match)
        if row in self._incomplete or row in self._learned or self._labels.get(row) is Label.PLAIN:
            return Verdict.TOTAL
        if row in self._labels:
            return self._settled(Verdict.DOUBTFUL) if counts_as_measure and is_isolated else Verdict.TOTAL
        chance = min(match.chance * len(self._sizes), together)
        region = self._regions[row]
        spans_regions = self._regions[match.parts[0]] != self._regions[match.parts[-1]]
        if is_counted and parts > 2:
            chance = min(chance, match.chance)  # Far fewer rows could have such a count.
        if chance >= _NOTABLE:
            return Verdict.MEASURE
        if spans_regions:
            is_listed_alone = self._sizes[region] == 1 and region in self._listed
            is_sure = is_counted or (parts > 3 and not is_listed_alone and chance < _RULED_OUT)
            is_plausible = parts == 2 and counts_as_measure
        else:
            is_repeated = together < _RULED_OUT and not are_pairs and not counts_as_measure
            is_sure = is_repeated or (is_counted and (parts > 2 or together < _UNLIKELY))
            # A package of two measures is a sum too.
            is_package = parts == 2 and (is_isolated or (counts_as_measure and are_pairs))
            is_plausible = not is_counted and (is_package or (is_isolated and counts_as_measure))
        if is_sure and match.in_all_columns and chance < _UNLIKELY and self._choice != "keep":
            return Verdict.TOTAL
        if is_plausible or (chance >= _UNLIKELY and together >= _NOTABLE and not is_counted):
            return self._settled(Verdict.NOTABLE_MEASURE)
        return self._settled(Verdict.DOUBTFUL)

    def _settled(self, verdict: Verdict) -> Verdict:
        return {"skip": Verdict.TOTAL, "keep": Verdict.NOTABLE_MEASURE}.get(self._choice or "", verdict)

    def _summary_regions(self, sums: Sums) -> dict[int, Verdict]:
        """A "region" each of whose rows sums the measures of that name in all the others."""
        matches = [match for match in sums.scattered(self._name_codes, least=2) if match.in_all_columns]
        matched = Counter(self._regions[row] for row in {*sums.found, *(match.row for match in matches)})
        verdicts = {}
        for match in matches:
            region = self._regions[match.row]
            if matched[region] == self._sizes[region] > 1 and region not in self._listed:
                sums.found[match.row] = match
                verdicts[match.row] = Verdict.TOTAL if match.row in self._labels else self._settled(Verdict.DOUBTFUL)
        return verdicts

    def _wording(self, row: int) -> str:
        return self._names[row].casefold().replace(self._regions[row].casefold(), "")

    def _named_like(self, totals: set[int]) -> set[int]:
        """The rows whose name, apart from their region's, is mostly that of totals."""
        among_totals = Counter(map(self._wording, totals))
        rows = [row for row in range(len(self._names)) if self._wording(row) in among_totals] if totals else []
        among_all = Counter(map(self._wording, rows))
        return {row for row in rows if 2 * among_totals[self._wording(row)] >= among_all[self._wording(row)]}

    def _by_label_alone(self) -> dict[int, Verdict]:
        """Rows that are called totals and do not add up."""
        verdicts = {}
        is_part = np.ones(len(self._names), dtype=bool)
        is_part[[*self._labels, *self.verdicts]] = False
        sizes = np.nansum(np.abs(self._numbers[:, _VALUE_COLUMNS:]), axis=1)
        rests = np.bincount(np.asarray(self._region_codes, dtype=np.intp), sizes * is_part)
        for row in {*self._labels, *self._learned} - self.verdicts.keys():
            is_plain = self._labels.get(row) is Label.PLAIN
            rest = rests[self._region_codes[row]] or rests.sum()
            if not self._names[row] or (is_plain and row in self._incomplete):
                verdicts[row] = Verdict.TOTAL
            elif is_plain or row in self._learned:
                verdicts[row] = self._settled(Verdict.DOUBTFUL)
            elif sizes[row] >= 0.8 * rest and row not in self._incomplete:
                verdicts[row] = self._settled(Verdict.NOTABLE_MEASURE)
        return verdicts


def _codes(texts: Sequence[str]) -> list[int]:
    codes = {text: code for code, text in enumerate(dict.fromkeys(texts))}
    return [codes[text] for text in texts]
