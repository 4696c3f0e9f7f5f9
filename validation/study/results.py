"""What a study finds: its rows, and their gaps summed up."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from statistics import fmean
from typing import Any

from bilevel_pyomo.errors import OptionError

from ..markdown import markdown_table
from .grid import Instance, Neighborhood

CAUSES = ("ray", "local maxima", "local search", "true answers")


@dataclass(frozen=True)
class Row:
    """One instance under one neighborhood. Values are the center's; seconds are CPU time on one thread.

    The published method's figures are ``None`` where it refused the neighborhood, and ``note`` says why.
    """

    regions: int
    measures: int
    resources: int
    kind: str
    agreement: str
    seed: int
    tie_break: str
    radius: int
    metric: str
    optimum: float
    optimum_proved: bool
    optimum_bound: float
    exact_seconds: float
    default_value: float
    default_status: str
    default_seconds: float
    ray_optimum: float | None
    ray_proved: bool
    selection_optimum: float | None = None
    selection_proved: bool = False
    paper_claimed: float | None = None
    paper_delivered: float | None = None
    paper_seconds: float | None = None
    note: str = ""

    @property
    def key(self) -> tuple[Instance, Neighborhood]:
        return Instance(*(getattr(self, name) for name in Instance._fields)), Neighborhood(self.radius, self.metric)

    @property
    def size(self) -> str:
        return f"{self.regions}x{self.measures}x{self.resources}"

    @property
    def proved(self) -> bool:
        """Whether all the reference values that this row's gaps rest on are proved."""
        return self.optimum_proved and self.ray_proved and (self.selection_proved or self.paper_claimed is None)

    @property
    def default_gap(self) -> float:
        return self._percent(self.optimum - self.default_value)

    @property
    def paper_gap(self) -> float | None:
        """How far the value delivered lies below the optimum, in percent of it."""
        return None if self.paper_delivered is None else self._percent(self.optimum - self.paper_delivered)

    @property
    def gap_by_cause(self) -> tuple[float, ...] | None:
        """The steps of `CAUSES` from the optimum down to the value delivered; they add up to `paper_gap`."""
        chain = [self.optimum, self.ray_optimum, self.selection_optimum, self.paper_claimed, self.paper_delivered]
        values = [value for value in chain if value is not None]
        if len(values) < len(chain):
            return None
        return tuple(self._percent(values[k] - values[k + 1]) for k in range(len(CAUSES)))

    def _percent(self, difference: float) -> float:
        return 100 * difference / abs(self.optimum) if self.optimum else 0.0


@dataclass(frozen=True)
class Study:
    """The rows of a study. It prints, and shows in Jupyter, as its `table`."""

    rows: tuple[Row, ...]

    def where(self, **wanted: Any) -> Study:
        """The rows with the given values, as in ``study.where(radius=3, kind="binary")``."""
        _require_columns(list(wanted))
        return Study(tuple(row for row in self.rows if all(getattr(row, k) == v for k, v in wanted.items())))

    def groups(self, *by: str) -> dict[tuple, Study]:
        """The study split by the values of some columns, in rising order."""
        _require_columns(by)
        groups: dict[tuple, list[Row]] = {}
        for row in sorted(self.rows, key=lambda row: [_sort_key(row, name) for name in by]):
            groups.setdefault(tuple(getattr(row, name) for name in by), []).append(row)
        return {key: Study(tuple(rows)) for key, rows in groups.items()}

    @property
    def proved(self) -> bool:
        return all(row.proved for row in self.rows)

    def mean(self, figure: Callable[[Row], float | None]) -> float | None:
        """The mean of a figure over the rows that have it."""
        known = [value for value in map(figure, self.rows) if value is not None]
        return fmean(known) if known else None

    def mean_gap_by_cause(self) -> tuple[float, ...] | None:
        splits = [split for row in self.rows if (split := row.gap_by_cause)]
        return tuple(map(fmean, zip(*splits, strict=True))) if splits else None

    def table(self, by: Sequence[str] = ("resources", "metric", "radius")) -> str:
        """Mean gaps in percent of the optimum, as Markdown. A star marks a reference that is not proved."""
        by = (by,) if isinstance(by, str) else by
        lines = []
        for key, group in self.groups(*by).items():
            gaps = [gap for row in group.rows if (gap := row.paper_gap) is not None]
            figures = (
                *(group.mean_gap_by_cause() or [None] * len(CAUSES)),
                fmean(gaps) if gaps else None,
                max(gaps, default=None),
                group.mean(lambda row: row.default_gap),
            )
            count = f"{len(group.rows)}{'' if group.proved else '*'}"
            lines.append([*key, count, *(None if x is None else f"{round(x, 2) + 0.0:.2f}" for x in figures)])
        text = markdown_table([*by, "rows", *CAUSES, "paper", "paper, worst", "default"], lines)
        notes = ["Gaps are means, in percent of the optimum."]
        if unproved := sum(not row.proved for row in self.rows):
            notes.append(f"A star marks a reference value that is not proved ({unproved} of {len(self.rows)} rows).")
        if refused := sum(row.paper_claimed is None for row in self.rows):
            notes.append(f"The published method refused {refused} of {len(self.rows)} rows; their note says why.")
        return f"{text}\n\n{' '.join(notes)}"

    def __repr__(self) -> str:
        return self.table()

    def _repr_markdown_(self) -> str:
        return self.table()


def _sort_key(row: Row, name: str) -> Any:
    value = (row.regions, row.measures, row.resources) if name == "size" else getattr(row, name)
    return (value is None, value)


def _require_columns(names: Sequence[str]) -> None:
    known = ["size", *(field.name for field in fields(Row))]
    for name in names:
        if name not in known:
            raise OptionError(f"a study has no column {name!r}; choose among {', '.join(known)}")
