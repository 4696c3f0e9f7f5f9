"""Infer bounds of integer columns from single rows, quickly enough to do so in every subproblem."""

from __future__ import annotations

import numpy as np

from .matrix import Flags, Floats, Matrix

_STEP_MARGIN = 1e-3  # An inferred bound stays this far from any tolerance.
_ROOM = 1e-14  # relative, for roundoff
# These stand in for infinity, which a zero in a table would turn into no number at all.
_ENDLESS, _BEYOND_REACH = 1e200, 1e100


class Propagator:
    """Works on the limits of a `Program`. Here the sides of its rows, and those of its columns, count from zero."""

    def __init__(self, matrix: Matrix, is_integer: Flags) -> None:
        width, height = matrix.width, matrix.height
        sides = np.arange(2 * (width + height)).reshape(2, -1)
        self._column_sides, self._row_sides = sides[:, :width].ravel(), sides[:, width:].ravel()
        self._opposites = sides[::-1, :width].ravel()
        # Each entry twice, as a row's side, the column's side that raises it, and by how much.
        rows, raising = np.append(matrix.rows, height + matrix.rows), matrix.columns + width * (matrix.entries < 0)
        columns, magnitudes = np.append(raising, (raising + width) % (2 * width)), np.tile(np.abs(matrix.entries), 2)
        self._signed = Matrix(rows, columns, magnitudes, 2 * height, 2 * width)
        self._is_integer = np.tile(is_integer, 2)
        self._stepped = self._signed.only(np.ones(2 * height, dtype=bool), self._is_integer)
        self._largest = np.zeros(2 * height)
        np.maximum.at(self._largest, self._stepped.rows, self._stepped.entries)

    def tighten_columns(self, limits: Floats) -> bool:
        """Lower ``limits`` in place, and say whether another round may find more."""
        resting, of_rows, stepped = limits[self._opposites], limits[self._row_sides], self._stepped
        ranges = np.minimum(limits[self._column_sides] + resting, _ENDLESS)
        if ranges.min() < 0:
            return False
        rooms = of_rows + _ROOM * np.abs(of_rows) + self._most(resting + _ROOM * np.abs(resting))
        rows = np.flatnonzero(rooms < self._largest * ranges[self._is_integer].max())
        if not rows.size:
            return False
        places = stepped.places_of(rows)
        columns = stepped.columns[places]
        steps = np.floor(rooms[stepped.rows[places]] / stepped.entries[places] + _STEP_MARGIN)
        is_new = steps < ranges[columns]
        columns = columns[is_new]
        np.minimum.at(limits, self._column_sides[columns], steps[is_new] - resting[columns])
        return bool(columns.size)

    def with_row_spans(self, limits: Floats) -> Floats:
        """The limits, with no row's beyond what the bounds of its columns allow."""
        limits = limits.copy()
        limits[self._row_sides] = np.minimum(limits[self._row_sides], self._most(limits[self._column_sides]))
        return limits

    def _most(self, bounds: Floats) -> Floats:
        """How far each row's side can rise under these limits on the columns' sides."""
        sums = self._signed.times(np.minimum(bounds, _ENDLESS))
        return np.where(sums > _BEYOND_REACH, np.inf, sums)
