"""What a study finds: its rows, and their gaps summed up."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any

from .names import PAPER
from .row import Row, grouped, require_columns
from .tables import Escape, cause_table, for_page, for_terminal, mean_gap_by_cause, method_table
from .trials import Score, trials_by_method

USUAL_LINES = ("resources", "metric", "radius")


@dataclass(frozen=True)
class Study:
    """The rows of a study. It prints, and shows in Jupyter, as its `table`."""

    rows: tuple[Row, ...]

    def where(self, **wanted: Any) -> Study:
        """The rows with the given values, as in ``study.where(radius=3, kind="binary")``."""
        require_columns(wanted)
        return Study(tuple(row for row in self.rows if all(getattr(row, k) == v for k, v in wanted.items())))

    def groups(self, *by: str) -> dict[tuple, Study]:
        """The study split by the values of some columns, in rising order."""
        return {key: Study(tuple(rows)) for key, rows in grouped(self.rows, by).items()}

    def without_solver_bounds(self) -> Study:
        """The study with the judge's bounds alone, so that no gap rests on the solver's word."""
        return Study(tuple(replace(row, default_bound=None) for row in self.rows))

    @property
    def proved(self) -> bool:
        return all(row.proved for row in self.rows)

    @property
    def has_own_parts(self) -> bool:
        """Whether it holds more than the published method on generated instances."""
        return any(row.instance or row.method != PAPER for row in self.rows)

    def mean(self, figure: Callable[[Row], float | None]) -> float | None:
        """The mean of a figure over the rows that have it."""
        known = [value for value in map(figure, self.rows) if value is not None]
        return fmean(known) if known else None

    def mean_gap_by_cause(self) -> tuple[float, ...] | None:
        return mean_gap_by_cause(self.rows)

    def scores(self) -> dict[str, Score]:
        """The figures of `comparison`, by method."""
        return {method: Score.of(trials) for method, trials in trials_by_method(self.rows).items()}

    def comparison(self, by: Sequence[str] = ()) -> str:
        """All methods side by side, with their failures and their intervals over seeds, as Markdown."""
        return method_table(self.rows, (by,) if isinstance(by, str) else by, for_terminal)

    def table(self, by: Sequence[str] = USUAL_LINES) -> str:
        """The published method's gap by cause; and the `comparison`, for your own instances or heuristics."""
        return self._tables((by,) if isinstance(by, str) else by, for_terminal)

    def _tables(self, by: Sequence[str], escape: Escape) -> str:
        if not self.has_own_parts:
            return cause_table(self.rows, by, escape)
        causes = [cause_table(self.rows, by, escape)] if self.where(method=PAPER).rows else []
        return "\n\n".join([*causes, method_table(self.rows, by, escape)])

    def __repr__(self) -> str:
        return self.table()

    def _repr_markdown_(self) -> str:
        return self._tables(USUAL_LINES, for_page)
