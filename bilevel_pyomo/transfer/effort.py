"""How hard each round of the default method works, and on what.

Work is counted in steps of a few nanoseconds and, unless there is a time limit, never timed. So one seed gives one
answer.
"""

from __future__ import annotations

from dataclasses import dataclass

from .selection.selector import EFFORT_GROWTH, FIRST_EFFORT, MOST_EFFORT

FIRST_SEARCH_WORK = 2_000_000
_WORK_PER_EFFORT = 20_000
_AUTO_SEARCH_WORK, _AUTO_SEARCH_WORK_PER_REGION = 1_500_000_000, 3_000_000
_AUTO_SELECTION_WORK, _AUTO_SELECTION_EFFORTS = 60_000_000, (1 << 14, 1 << 22)
_AUTO_ROUNDS = 60
_NEGLIGIBLE_SHARE_OF_GAP = 0.1
_SHARE_OF_TIME = 0.85


@dataclass(frozen=True)
class Round:
    """What a round did. The gaps say how far better plans may lie above the best one so far."""

    search_work: int
    searches_finished: bool
    shortfall: float  # what the unfinished searches add to the gap
    reprice: bool  # new entries moved the dual bound enough to change the prices
    known_gap: float  # for plans of known entries
    unknown_gap: float  # for plans with an unknown entry
    search_seconds: float
    seconds_left: float


class Effort:
    """The work of each region's search, the margin of profit that it lists, and the selection's effort."""

    def __init__(self, regions: int, rows: int) -> None:
        self.work, self.margin, self.selection = FIRST_SEARCH_WORK, 0.0, FIRST_EFFORT
        self._allowance = _AUTO_SEARCH_WORK + _AUTO_SEARCH_WORK_PER_REGION * regions
        self._rounds = self._next_round_work = 0
        # Each unit of the selection's effort costs more with more rows, and with more regions up to a point.
        least, most = _AUTO_SELECTION_EFFORTS
        self._moderate_selection = min(max(_AUTO_SELECTION_WORK // (min(regions, 48) * max(1, rows) ** 2), least), most)

    def adapt(self, last: Round) -> None:
        # A round that the time limit cuts off leaves the last regions with nothing, so the work must fit.
        affordable = _SHARE_OF_TIME * self.work * last.seconds_left / max(last.search_seconds, 1e-9)
        work, self._next_round_work = self.work, 0
        self._grow(last)
        if not last.searches_finished:
            self.work = int(min(self.work, max(affordable, FIRST_SEARCH_WORK / 4)))
            self._next_round_work = last.search_work * self.work // work

    def _grow(self, last: Round) -> None:
        self._rounds += 1
        self._allowance -= last.search_work
        enough = self.margin + last.unknown_gap  # with this margin, no unknown entry can help
        if last.reprice:
            self.work *= 1 if last.searches_finished else 2
            self.margin = 0.0
            return
        # A few hard regions must not keep the others from listing more.
        is_held_up = last.shortfall > _NEGLIGIBLE_SHARE_OF_GAP * last.unknown_gap
        if not last.searches_finished and is_held_up:
            too_wide = self.margin > 2 * last.unknown_gap
            self.work *= 2 if too_wide else 4
            self.margin = last.unknown_gap / 2 if too_wide else self.margin
        else:
            self.work *= 1 if last.searches_finished else 2
            if last.unknown_gap >= last.known_gap:
                self.margin = min(enough, max(2 * self.margin, enough / 8))
        selection_lags = last.known_gap > 0 and self.selection * _WORK_PER_EFFORT < last.search_work
        if last.known_gap > last.unknown_gap or selection_lags:
            self.selection *= EFFORT_GROWTH

    @property
    def is_past_moderate(self) -> bool:
        is_spent = self._next_round_work > self._allowance
        return is_spent or self.selection > self._moderate_selection or self._rounds >= _AUTO_ROUNDS

    @property
    def is_futile(self) -> bool:
        """Only the memory limit can hold the rounds back this long."""
        return max(self.work, self.selection) > MOST_EFFORT
