"""How hard each round of the default method works, and on what.

Work is counted in steps of a few nanoseconds and, unless there is a time limit, never timed. So one seed gives one
answer.
"""

from __future__ import annotations

from dataclasses import dataclass

from .selection.selector import EFFORT_GROWTH, FIRST_EFFORT, MOST_EFFORT

FIRST_SEARCH_WORK = 2_000_000  # for each region; with more regions than below, down to a quarter of it
_REGIONS_AT_FULL_WORK = 400
_WORK_PER_EFFORT = 20_000
_AUTO_SEARCH_WORK, _AUTO_SEARCH_WORK_PER_REGION = 1_500_000_000, 3_000_000
_AUTO_SELECTION_WORK, _AUTO_SELECTION_EFFORTS = 60_000_000, (1 << 14, 1 << 22)
_AUTO_ROUNDS = 60
_NEGLIGIBLE_SHARE_OF_GAP = 0.1
_SHARE_OF_TIME, _LAST_ROUND_FAVOR = 0.85, 2.5


@dataclass(frozen=True)
class Gaps:
    """How far better plans may lie above the best one so far."""

    known: float  # plans of known entries, by the selection
    unknown: float  # plans with an unknown entry
    dual: float  # plans of known entries, by the prices alone


@dataclass(frozen=True)
class Round:
    """What a round did."""

    search_work: int
    searches_finished: bool
    shortfall: float  # what the unfinished searches add to the gap
    reprice: bool  # new entries moved the dual bound enough to change the prices
    gaps: Gaps
    is_tied: bool  # the prices cannot tell many entries apart
    search_seconds: float
    seconds_left: float


class Effort:
    """The work of each region's search, the margin of profit that it lists, and the selection's effort."""

    def __init__(self, regions: int, rows: int) -> None:
        self.work = int(FIRST_SEARCH_WORK * min(1, max(0.25, _REGIONS_AT_FULL_WORK / regions)))
        self.margin, self.selection = 0.0, FIRST_EFFORT
        self._allowance = _AUTO_SEARCH_WORK + _AUTO_SEARCH_WORK_PER_REGION * regions
        self._rounds = self._next_round_work = 0
        self._regions, self._rows, self._is_tied = regions, max(1, rows), False

    def adapt(self, last: Round) -> None:
        # A round that the time limit cuts off leaves the last regions with nothing, so the work must fit.
        affordable = _SHARE_OF_TIME * self.work * last.seconds_left / max(last.search_seconds, 1e-9)
        work, self._next_round_work = self.work, 0
        self._grow(last)
        if not last.searches_finished:
            is_last = affordable < _LAST_ROUND_FAVOR * self.work  # One long search proves more than two short ones.
            self.work = int(max(affordable, FIRST_SEARCH_WORK / 4)) if is_last else self.work
            self._next_round_work = last.search_work * self.work // work

    def _grow(self, last: Round) -> None:
        self._rounds += 1
        self._allowance -= last.search_work
        self._is_tied, gaps = last.is_tied, last.gaps
        selection_work = self.selection * _WORK_PER_EFFORT
        if last.reprice:
            self.work *= 1 if last.searches_finished else 2
            self.margin = 0.0
            self.selection *= EFFORT_GROWTH if gaps.known > 0 and 16 * selection_work < last.search_work else 1
            return
        # A few hard regions must not keep the others from listing more.
        if not last.searches_finished and last.shortfall > _NEGLIGIBLE_SHARE_OF_GAP * gaps.unknown:
            too_wide = self.margin > 2 * gaps.dual
            self.work *= 2 if too_wide else 4
            self.margin = gaps.dual / 2 if too_wide else self.margin
        else:
            self.work *= 1 if last.searches_finished else 2
            if gaps.unknown >= gaps.known:
                enough = self.margin + gaps.unknown  # with this margin, no unknown entry can help
                self.margin = min(enough, max(2 * self.margin, enough / 8))
        if gaps.known > gaps.unknown or (gaps.known > 0 and selection_work < last.search_work):
            self.selection *= EFFORT_GROWTH

    @property
    def is_past_moderate(self) -> bool:
        # Each unit of the selection's effort costs more with more rows, and with more regions up to a point.
        cost = min(self._regions, 400 if self._is_tied else 48) * self._rows**2
        least, most = _AUTO_SELECTION_EFFORTS
        is_selection_spent = self.selection > min(max(_AUTO_SELECTION_WORK // cost, least), most)
        return self._next_round_work > self._allowance or is_selection_spent or self._rounds >= _AUTO_ROUNDS

    @property
    def is_futile(self) -> bool:
        """Only the memory limit can hold the rounds back this long."""
        return max(self.work, self.selection) > MOST_EFFORT
