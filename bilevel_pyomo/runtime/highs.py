"""The one thin layer on HiGHS: a quiet object that stops with the clock, and a plain maximization on top of it."""

from __future__ import annotations

from enum import Enum, auto
from typing import Any

import highspy
import numpy as np
from highspy import HighsModelStatus as Status
from numpy.typing import ArrayLike, NDArray

from .clock import Clock

# With nearly parallel coefficients of this size and more, HiGHS can call a worse point optimal.
TRUSTED_SIZE = 10**5
MOST_NODES = 2**31 - 1
BASIC, AT_UPPER = int(highspy.HighsBasisStatus.kBasic), int(highspy.HighsBasisStatus.kUpper)
REJECTED = highspy.HighsStatus.kError

# On a small program, each of these takes longer than the search that it is meant to shorten.
_SLOW_HEURISTICS = ("rins", "rens", "root_reduced_cost")
_SETTINGS = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
}


class Verdict(Enum):
    """What a `Status` says of the program."""

    OPTIMAL = auto()
    INFEASIBLE = auto()
    UNBOUNDED = auto()  # or infeasible
    UNKNOWN = auto()

    @classmethod
    def of(cls, status: Status) -> Verdict:
        return _VERDICTS.get(status, cls.UNKNOWN)


_VERDICTS = {
    Status.kOptimal: Verdict.OPTIMAL,
    Status.kInfeasible: Verdict.INFEASIBLE,
    Status.kUnbounded: Verdict.UNBOUNDED,
    Status.kUnboundedOrInfeasible: Verdict.UNBOUNDED,
}


class Engine:
    """One HiGHS object, ``highs``, on one thread and with no gap. ``options`` are those of HiGHS."""

    def __init__(self, clock: Clock | None = None, **options: Any) -> None:
        self.highs = highspy.Highs()
        self._clock, self._is_integer = clock, False
        self.configure(**_SETTINGS | options)
        self._watch(self.highs.cbMipInterrupt)

    def configure(self, **options: Any) -> None:
        for name, value in options.items():
            self.highs.setOptionValue(name, value)

    def skip_slow_heuristics(self) -> None:
        self.configure(**{f"mip_heuristic_run_{heuristic}": False for heuristic in _SLOW_HEURISTICS})

    def watch_simplex(self) -> None:
        """Let Ctrl-C end a linear program too. This slows each pivot, so it is for large ones."""
        self._watch(self.highs.cbSimplexInterrupt)

    def make_integer(self, most_nodes: int = MOST_NODES, columns: NDArray | None = None) -> None:
        self.configure(mip_max_nodes=min(most_nodes, MOST_NODES))
        columns = self._all() if columns is None else columns.astype(np.int32)
        self._is_integer |= bool(len(columns))
        self.highs.changeColsIntegrality(len(columns), columns, np.ones(len(columns), np.uint8))

    def run(self) -> Status:
        status = self._run_once()
        while status == Status.kTimeLimit and self._clock and not self._clock.expired:  # our clock was paused
            status = self._run_once()
        return status

    @property
    def point(self) -> NDArray:
        return np.array(self.highs.getSolution().col_value)

    def _run_once(self) -> Status:
        if self._clock and self._clock.time_limit is not None:
            # For a linear program, HiGHS counts all runs of this object toward the limit.
            spent = 0.0 if self._is_integer else self.highs.getRunTime()
            self.highs.setOptionValue("time_limit", spent + self._clock.remaining)
        if self.highs.run() == REJECTED and self.highs.getModelStatus() == Status.kNotset:
            # The thread count is global to the process, and the user may have set another one first.
            self.configure(threads=0)
            self.highs.run()
        return self.highs.getModelStatus()

    def _watch(self, callback: Any) -> None:
        if clock := self._clock:
            callback.subscribe(lambda event: event.interrupt(clock.expired))

    def _all(self) -> NDArray:
        return np.arange(self.highs.getNumCol(), dtype=np.int32)


class Model(Engine):
    """Maximize over rows ``lower <= A v <= upper``."""

    def __init__(self, clock: Clock | None = None) -> None:
        super().__init__(clock, mip_feasibility_tolerance=1e-9)
        self.highs.changeObjectiveSense(highspy.ObjSense.kMaximize)

    def add_rows(self, lower: ArrayLike, upper: ArrayLike) -> None:
        """Add empty rows, for `add_columns` to fill."""
        low, high = np.broadcast_arrays(np.asarray(lower, float), np.asarray(upper, float))
        nothing = np.zeros(0, np.int32)
        self.highs.addRows(len(low), low.copy(), high.copy(), 0, np.zeros(len(low), np.int32), nothing, np.zeros(0))

    def add_columns(
        self, values: ArrayLike, lower: ArrayLike, upper: ArrayLike, entries: NDArray, group_row: NDArray | None = None
    ) -> None:
        """Add one column for each row of ``entries``, with a further 1 in its ``group_row`` if given."""
        count = len(entries)
        rows = np.broadcast_to(np.arange(entries.shape[1]), entries.shape)
        if group_row is not None:
            entries, rows = np.column_stack([entries, np.ones(count)]), np.column_stack([rows, group_row])
        filled = entries != 0
        starts = np.cumsum(filled.sum(axis=1)) - filled.sum(axis=1)
        cost, low, high = (np.broadcast_to(np.asarray(x, float), count).copy() for x in (values, lower, upper))
        self.highs.addCols(
            count, cost, low, high, int(filled.sum()),
            starts.astype(np.int32), rows[filled].astype(np.int32), entries[filled].astype(float),
        )  # fmt: skip

    def add_floor(self, coefficients: NDArray, least: float) -> None:
        """Require ``coefficients . v >= least``."""
        self.highs.addRow(least, np.inf, len(coefficients), self._all(), coefficients.astype(float))

    def maximize(self, values: NDArray | None = None) -> Status:
        if values is not None:
            self.highs.changeColsCost(len(values), self._all(), values.astype(float))
        return self.run()
