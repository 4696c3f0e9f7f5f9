"""The little of HiGHS that the transfer solver needs: maximize over rows ``lower <= A v <= upper``."""

from __future__ import annotations

import highspy
import numpy as np
from highspy import HighsModelStatus as Status
from numpy.typing import ArrayLike, NDArray

from .clock import Clock

# With nearly parallel coefficients of this size and more, HiGHS can call a worse point optimal.
TRUSTED_SIZE = 10**5

_MOST_NODES = 2**31 - 1
_SETTINGS = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.0,
    "mip_feasibility_tolerance": 1e-9,
    "mip_heuristic_run_feasibility_jump": False,
}


class Model:
    """A maximization that stops with the clock."""

    def __init__(self, clock: Clock | None = None) -> None:
        self.highs = highspy.Highs()
        self._clock, self._is_integer = clock, False
        for name, value in _SETTINGS.items():
            self.highs.setOptionValue(name, value)
        self.highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        if clock:
            self.highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(clock.expired))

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

    def make_integer(self, most_nodes: int = _MOST_NODES, columns: NDArray | None = None) -> None:
        self.highs.setOptionValue("mip_max_nodes", min(most_nodes, _MOST_NODES))
        columns, self._is_integer = self._all() if columns is None else columns.astype(np.int32), True
        self.highs.changeColsIntegrality(len(columns), columns, np.ones(len(columns), np.uint8))

    def maximize(self, values: NDArray | None = None) -> Status:
        if values is not None:
            self.highs.changeColsCost(len(values), self._all(), values.astype(float))
        status = self._run()
        while status == Status.kTimeLimit and self._clock and not self._clock.expired:  # our clock was paused
            status = self._run()
        return status

    def _run(self) -> Status:
        if self._clock:
            # For a linear program, HiGHS counts all runs of this object toward the limit.
            spent = 0.0 if self._is_integer else self.highs.getRunTime()
            self.highs.setOptionValue("time_limit", spent + self._clock.remaining)
        if self.highs.run() == highspy.HighsStatus.kError and self.highs.getModelStatus() == Status.kNotset:
            # The thread count is global to the process, and the user may have set another one first.
            self.highs.setOptionValue("threads", 0)
            self.highs.run()
        return self.highs.getModelStatus()

    @property
    def point(self) -> NDArray:
        return np.array(self.highs.getSolution().col_value)

    def _all(self) -> NDArray:
        return np.arange(self.highs.getNumCol(), dtype=np.int32)
