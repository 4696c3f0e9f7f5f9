"""A study's row: one method on one instance, beside that instance's reference values and the default's answer."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

from bilevel_pyomo.errors import OptionError

from .instances import Instance
from .names import PAPER

CAUSES = ("ray", "local maxima", "local search", "true answers")


class Run(NamedTuple):
    """A method with its settings: the published one in a neighborhood, or a heuristic, perhaps with a seed."""

    method: str
    radius: int | None = None
    metric: str = ""
    method_seed: int | None = None


class Range(NamedTuple):
    low: float
    high: float


@dataclass(frozen=True)
class Row:
    """Values are the center's, and ``optimum`` is the best that was checked. Seconds are CPU time.

    Where the row's method gave no answer, its figures are ``None`` and ``note`` says why.
    """

    regions: int
    measures: int
    resources: int
    kind: str
    agreement: str
    seed: int | None
    tie_break: str
    radius: int | None
    metric: str
    optimum: float | None
    optimum_proved: bool
    optimum_bound: float | None
    exact_seconds: float
    default_value: float | None
    default_status: str
    default_seconds: float | None
    ray_optimum: float | None
    ray_proved: bool
    selection_optimum: float | None = None
    selection_proved: bool = False
    paper_claimed: float | None = None
    paper_delivered: float | None = None
    paper_seconds: float | None = None
    note: str = ""
    instance: str = ""
    instance_digest: str = ""
    method: str = PAPER
    method_digest: str = ""
    method_seed: int | None = None
    heuristic_value: float | None = None
    heuristic_seconds: float | None = None
    default_bound: float | None = None
    default_note: str = ""
    judge_note: str = ""

    @property
    def key(self) -> tuple[Instance, Run]:
        run = Run(self.method, self.radius, self.metric, self.method_seed)
        return Instance(*(getattr(self, name) for name in Instance._fields)), run

    @property
    def size(self) -> str:
        return f"{self.regions}x{self.measures}x{self.resources}"

    @property
    def proved(self) -> bool:
        """Whether the judge proved all the reference values that this row's gaps rest on."""
        return self.optimum_proved and (self.paper_claimed is None or (self.ray_proved and self.selection_proved))

    @property
    def infeasible(self) -> bool:
        return self.optimum is None and (self.optimum_proved or self.default_status == "infeasible")

    @property
    def bound(self) -> float | None:
        """The least upper bound on the optimum that is known."""
        return min((bound for bound in (self.optimum_bound, self.default_bound) if bound is not None), default=None)

    @property
    def bound_by(self) -> str:
        """Whose bound it is: ``"judge"``, or ``"solver"`` where only the default method reached it."""
        if self.bound is None:
            return ""
        return "judge" if self.optimum_proved or self.bound == self.optimum_bound else "solver"

    def gap_range(self, value: float | None) -> Range | None:
        """Where a value's true gap lies, in percent of the optimum: that is between ``optimum`` and ``bound``."""
        if value is None or self.optimum is None:
            return None
        top = math.inf if self.bound is None else max(self.bound, self.optimum)
        candidates = [self.optimum] if self.optimum_proved else [self.optimum, top]
        if self.optimum < 0 < candidates[-1]:
            candidates.append(0)
        gaps = [100.0 if optimum == math.inf else _percent(optimum - value, optimum) for optimum in candidates]
        return Range(min(gaps), max(gaps))

    @property
    def default_gap(self) -> float | None:
        return self.gap_to_best(self.default_value)

    @property
    def paper_gap(self) -> float | None:
        """How far the value delivered lies below the optimum, in percent of it."""
        return self.gap_to_best(self.paper_delivered)

    @property
    def gap_by_cause(self) -> tuple[float, ...] | None:
        """The steps of `CAUSES` from the optimum down to the value delivered; they add up to `paper_gap`."""
        chain = [self.optimum, self.ray_optimum, self.selection_optimum, self.paper_claimed, self.paper_delivered]
        values = [value for value in chain if value is not None]
        if len(values) < len(chain) or (not values[0] and any(values)):
            return None
        return tuple(_percent(values[k] - values[k + 1], values[0]) for k in range(len(CAUSES)))

    def gap_to_best(self, value: float | None) -> float | None:
        return None if value is None or self.optimum is None else _percent(self.optimum - value, self.optimum)


def _percent(difference: float, optimum: float) -> float:
    if not optimum:
        return math.inf if difference else 0.0
    return 100 * difference / abs(optimum)


def with_best_values(rows: Sequence[Row]) -> list[Row]:
    """The rows, each with the best value that any method reached on its instance, so that all gaps are comparable."""
    best: dict[Instance, float] = {}
    for row in rows:
        for value in (row.optimum, row.paper_delivered, row.heuristic_value):
            if value is not None:
                best[row.key[0]] = max(value, best.get(row.key[0], value))
    return [row if row.optimum_proved else replace(row, optimum=best.get(row.key[0])) for row in rows]


def grouped(rows: Iterable[Row], by: Sequence[str]) -> dict[tuple, list[Row]]:
    """The rows split by the values of some columns, in rising order."""
    require_columns(by)
    groups: dict[tuple, list[Row]] = {}
    for row in sorted(rows, key=lambda row: [_sort_key(row, name) for name in by]):
        groups.setdefault(tuple(getattr(row, name) for name in by), []).append(row)
    return groups


def _sort_key(row: Row, name: str) -> Any:
    value = (row.regions, row.measures, row.resources) if name == "size" else getattr(row, name)
    return (value is None, value)


def require_columns(names: Iterable[str]) -> None:
    known = ["size", *(field.name for field in fields(Row)), "bound_by"]
    for name in names:
        if name not in known:
            raise OptionError(f"a study has no column {name!r}; choose among {', '.join(known)}")
