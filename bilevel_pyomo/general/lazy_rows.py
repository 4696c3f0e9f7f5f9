"""A dense linear program of which HiGHS sees only the rows that have lately mattered."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..runtime.clock import Clock
from ..runtime.highs import Verdict
from .highs import HighsLp
from .matrix import Flags, Floats, Indices, Matrix
from .program import TOLERANCE, Program

_ROWS_AT_ONCE = 10
_IDLE_ROWS = 12


class LazyLp(HighsLp):
    """Each run of HiGHS costs time for every entry, while few rows of such a program are ever tight.

    Rows are numbered as in `HighsLp`: those of the program, then the cuts.
    """

    def __init__(self, program: Program, clock: Clock) -> None:
        width, is_column = program.width, np.arange(2 * program.size) % program.size < program.width
        no_rows = Matrix.of_rows([], width)
        super().__init__(
            replace(program, matrix=no_rows, limits=program.limits[is_column], whole=program.whole[:width]), clock
        )
        self._is_column, self._units = is_column, np.tile(program.units[width:], (2, 1))
        self._table = program.matrix.dense() / program.units[width:, None]
        self._row_limits = program.limits[~is_column].reshape(2, -1) / self._units  # upper, and negated lower
        self._held = np.zeros(0, dtype=np.intp)  # the row behind each one of HiGHS
        self._slacks = np.zeros(len(self._table))

    def set_limits(self, limits: Floats) -> None:
        super().set_limits(limits[self._is_column])
        new, height = limits[~self._is_column].reshape(2, -1) / self._units, self._units.shape[1]
        if (idle := self._slacks[self._held] > TOLERANCE).sum() > _IDLE_ROWS:
            self._release(idle)
        before = self._row_limits[:, self._held]
        self._row_limits[:, :height] = new
        for place in (before != self._row_limits[:, self._held]).any(axis=0).nonzero()[0].tolist():
            upper, negated_lower = self._row_limits[:, self._held[place]]
            self._engine.highs.changeRowBounds(place, -negated_lower, upper)

    def add_row(self, row: Floats, upper: float) -> None:
        self._table, self._slacks = np.vstack((self._table, row)), np.append(self._slacks, 0.0)
        self._row_limits = np.column_stack((self._row_limits, [upper, np.inf]))

    def delete_rows(self, rows: Indices) -> None:
        self._release(np.isin(self._held, rows))
        self._held -= np.searchsorted(np.sort(rows), self._held)
        self._table, self._slacks = np.delete(self._table, rows, axis=0), np.delete(self._slacks, rows)
        self._row_limits = np.delete(self._row_limits, rows, axis=1)

    def run(self) -> Verdict:
        self.has_given_up = False
        while (verdict := super().run()) is not Verdict.INFEASIBLE:
            if verdict is not Verdict.OPTIMAL:  # It may be unbounded only for want of the other rows.
                rows = self._not_held(self._row_limits.min(axis=0) < np.inf)
            elif self._engine.highs.getObjectiveValue() > self.cutoff:
                self.has_given_up = True
                break
            else:
                rows = self._most_broken_rows()
            if not rows.size:
                break
            self._hold(rows)
        return verdict

    def _most_broken_rows(self) -> Indices:
        point = self._engine.point
        used = point.nonzero()[0]
        values = np.einsum("ij,j->i", self._table[:, used], point[used])
        self._slacks = np.minimum(self._row_limits[0] - values, self._row_limits[1] + values)
        rows = self._not_held(self._slacks < -TOLERANCE)
        # The count grows, so that a program with many tight rows takes few runs too.
        return rows[np.argsort(self._slacks[rows])[: max(_ROWS_AT_ONCE, len(self._held) // 4)]]

    def _not_held(self, is_chosen: Flags) -> Indices:
        is_chosen[self._held] = False
        return is_chosen.nonzero()[0]

    def solution(self) -> tuple[Floats, Floats]:
        values, duals = super().solution()
        return values, self._for_all_rows(duals)

    def dual_ray(self) -> Floats | None:
        ray = super().dual_ray()
        return None if ray is None else self._for_all_rows(ray)

    def _for_all_rows(self, numbers: Floats) -> Floats:
        spread = np.zeros(len(self._table))
        if len(numbers) == len(self._held):
            spread[self._held] = numbers
        return spread

    def _hold(self, rows: Indices) -> None:
        table, (upper, negated_lower) = self._table[rows], self._row_limits[:, rows]
        places, columns = np.nonzero(table)
        starts = np.searchsorted(places, np.arange(len(rows))).astype(np.int32)
        entries = table[places, columns]
        self._engine.highs.addRows(
            len(rows), -negated_lower, upper, len(entries), starts, columns.astype(np.int32), entries
        )
        self._held = np.append(self._held, rows)

    def _release(self, is_released: Flags) -> None:
        super().delete_rows(np.flatnonzero(is_released))
        self._held = self._held[~is_released]
