"""A linear bilevel problem and its answer as plain data."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from .progress import relative_gap

LEADER = -1


@dataclass(frozen=True, eq=False)
class LinearObjective:
    """``coefficients . values[columns] + constant``, as the user wrote it."""

    name: str
    columns: NDArray[np.int64]
    coefficients: NDArray[np.float64]
    constant: float = 0.0
    maximize: bool = False


@dataclass(frozen=True, eq=False)
class LinearBilevel:
    """Columns and rows of all levels; each has an owner, ``LEADER`` or the index of a follower.

    Row ``r`` is ``row_lower[r] <= sum of coefficients[k] * values[columns[k]] <= row_upper[r]`` over
    ``starts[r] <= k < starts[r + 1]``. A missing bound is infinite. A follower's rows and objective hold only
    its own columns and the leader's.
    """

    column_names: list[str]
    column_owner: NDArray[np.int64]
    lower: NDArray[np.float64]
    upper: NDArray[np.float64]
    integer: NDArray[np.bool_]
    row_names: list[str]
    row_owner: NDArray[np.int64]
    row_lower: NDArray[np.float64]
    row_upper: NDArray[np.float64]
    starts: NDArray[np.int64]
    columns: NDArray[np.int64]
    coefficients: NDArray[np.float64]
    objective: LinearObjective
    follower_names: list[str]
    follower_objectives: list[LinearObjective]
    name: str = ""


@dataclass(frozen=True)
class LinearSolution:
    """The answer to a `LinearBilevel`. The fields mean what those of `Solution` do.

    ``status`` may also be ``"unbounded"``. ``objective`` and ``bound`` are in the leader's own sense, ``values``
    has one entry for each column, and ``method`` names the algorithm that ran.
    """

    status: str
    objective: float | None = None
    bound: float | None = None
    values: tuple[float, ...] | None = field(default=None, repr=False)
    method: str = ""
    tie_break: str = "optimistic"
    stopped_by: str | None = None
    message: str = ""
    timings: dict[str, float] = field(default_factory=dict, repr=False, compare=False)

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound)
