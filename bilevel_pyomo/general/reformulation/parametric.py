"""A problem that is linear once some columns are given, and stays on HiGHS while those change."""

from __future__ import annotations

from collections.abc import Mapping

from ...runtime.clock import Clock
from .on_highs import HighsProblem
from .one_level import OneLevel
from .outcome import Outcome


class ParametricProblem:
    """Each solve starts from the last basis, and rewrites only the rows that hold a changed column."""

    def __init__(self, model: OneLevel, given: Mapping[int, float], clock: Clock) -> None:
        self._model, self._given = model, dict(given)
        self._rows_with: dict[int, list[int]] = {column: [] for column in given}
        for number, row in enumerate(model.rows):
            for column in row.body.columns & given.keys():
                self._rows_with[column].append(number)
        loaded = model.fixing(dict.fromkeys(given, 0.0))
        loaded.rows = [row.with_body(row.body.given(given)) for row in model.rows]
        self._loaded, self._problem = loaded.rows, HighsProblem(loaded, clock)

    def minimize(self, given: Mapping[int, float]) -> Outcome:
        """The given columns are zero in the outcome's point."""
        changed = [column for column, value in given.items() if value != self._given[column]]
        self._given = dict(given)
        for number in sorted({number for column in changed for number in self._rows_with[column]}):
            row = self._model.rows[number]
            row = row.with_body(row.body.given(given))
            self._problem.replace_row(number, self._loaded[number], row)
            self._loaded[number] = row
        return self._problem.minimize(self._model.cost.given(given))
