"""The answer to a transfer problem, in the user's units."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction

from .display import Displayed
from .problem import Problem
from .progress import relative_gap


@dataclass(frozen=True)
class Record:
    """A program of the published sweep: a local maximum for exactly ``t_low <= t < t_high``.

    ``t_high`` is ``None`` where no direction ever improves the program.
    """

    program: tuple[int, ...]
    t_low: Fraction
    t_high: Fraction | None
    region_value: float
    center_value: float


@dataclass(frozen=True)
class RegionResult:
    """What a region gets and does. ``center_value`` is its program's worth, before any cost of the transfer.

    With ``method="paper"``, ``sweep`` holds the region's records and ``selected`` the index of the chosen one.
    """

    name: str
    transfer: tuple[float, ...]
    program: tuple[int, ...]
    region_value: float
    center_value: float
    sweep: tuple[Record, ...] = field(default=(), repr=False)
    selected: int | None = field(default=None, repr=False)


@dataclass(frozen=True)
class Solution(Displayed):
    """The result of `solve`.

    Attributes
    ----------
    status
        What is known: ``"optimal"`` (proved), ``"feasible"`` (true answers, not proved best), ``"unverified"``
        (only with ``verify=False``), ``"infeasible"`` (proved) or ``"no_solution"`` (none found yet).
    stopped_by
        Why the run ended short of a proof: ``"time_limit"``, ``"interrupt"``, ``"gap"`` or ``"effort"``.
    objective, bound
        The center's value under the regions' true answers, and a valid upper bound on its optimum.
    claimed
        With ``method="paper"``, the value of the selected local maxima, which the regions may not deliver.
    regions
        In input order; empty where there is no answer.
    message
        One sentence on what ran and how it ended.
    timings
        Seconds by phase.
    maximized
        For a Pyomo model whose values differ from those of ``problem`` in sign or by a constant, the same answer
        in the terms of ``problem``. Files, reports and the judge use it.
    """

    problem: Problem = field(repr=False)
    status: str
    objective: float | None = None
    bound: float | None = None
    regions: tuple[RegionResult, ...] = field(default=(), repr=False)
    method: str = "auto"
    tie_break: str = "optimistic"
    claimed: float | None = None
    stopped_by: str | None = None
    message: str = ""
    timings: dict[str, float] = field(default_factory=dict, repr=False, compare=False)
    maximized: Solution | None = field(default=None, repr=False, compare=False)

    @property
    def gap(self) -> float | None:
        """How far the optimum can lie above ``objective``, as a share of it."""
        return relative_gap(self.objective, self.bound)

    def region(self, name: str) -> RegionResult:
        """The result of the region with this name."""
        for region in self.regions:
            if region.name == name:
                return region
        raise KeyError(f"this solution has no region {name!r}")
