"""The little that the search needs of a sparse matrix."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]

_MANY_ENTRIES, _DENSE_SHARE = 10_000, 0.1


@dataclass(frozen=True, eq=False)
class Matrix:
    """Nonzero entries, sorted by row. Products of whole numbers are exact below 2**53."""

    rows: Indices
    columns: Indices
    entries: Floats
    height: int
    width: int

    @classmethod
    def of_rows(cls, rows: Sequence[tuple[Indices, Floats]], width: int) -> Matrix:
        """Build from the columns and the entries of each row."""
        lengths = np.array([len(columns) for columns, _ in rows], dtype=np.intp)
        columns = np.concatenate([np.zeros(0, dtype=np.intp), *(columns for columns, _ in rows)])
        entries = np.concatenate([np.zeros(0), *(entries for _, entries in rows)])
        return cls(np.repeat(np.arange(len(rows)), lengths), columns, entries, len(rows), width)

    @cached_property
    def starts(self) -> Indices:
        return np.searchsorted(self.rows, np.arange(self.height + 1))

    @cached_property
    def is_dense(self) -> bool:
        """Whether it is large, and so full that a table serves better than a list of entries."""
        return len(self.entries) > max(_MANY_ENTRIES, _DENSE_SHARE * self.height * self.width)

    @cached_property
    def _by_column(self) -> Floats:
        return self.transposed().dense()

    def places_of(self, rows: Indices) -> Indices:
        """Where the entries of these rows are."""
        starts, counts = self.starts[rows], self.starts[rows + 1] - self.starts[rows]
        return np.arange(counts.sum()) + np.repeat(starts - np.cumsum(counts) + counts, counts)

    def row(self, index: int) -> tuple[Indices, Floats]:
        part = slice(self.starts[index], self.starts[index + 1])
        return self.columns[part], self.entries[part]

    def row_sums(self, terms: Floats) -> Floats:
        """Add up one term for each entry, by row."""
        return np.bincount(self.rows, terms, self.height).astype(np.float64, copy=False)

    def times(self, point: Floats) -> Floats:
        if self.is_dense:
            return _weighted_sum(self._by_column, point)
        return self.row_sums(self.entries * point[self.columns])

    def magnitudes(self, point: Floats) -> Floats:
        """The size of each row's terms at a point, however they cancel."""
        return self.row_sums(np.abs(self.entries * point[self.columns]))

    def combine(self, weights: Floats) -> Floats:
        """The weighted sum of the rows."""
        if self.is_dense:
            return _weighted_sum(self._by_column.T, weights)
        return np.bincount(self.columns, self.entries * weights[self.rows], self.width).astype(np.float64, copy=False)

    def column_magnitudes(self, weights: Floats) -> Floats:
        """The size of each column's terms in `combine`, however they cancel."""
        return np.bincount(self.columns, np.abs(self.entries * weights[self.rows]), self.width).astype(np.float64)

    def only(self, rows: Flags, columns: Flags) -> Matrix:
        """The same shape, without the entries outside these rows and columns."""
        kept = rows[self.rows] & columns[self.columns]
        return Matrix(self.rows[kept], self.columns[kept], self.entries[kept], self.height, self.width)

    def transposed(self) -> Matrix:
        order = np.argsort(self.columns, kind="stable")
        return Matrix(self.columns[order], self.rows[order], self.entries[order], self.width, self.height)

    def dense(self) -> Floats:
        table = np.zeros((self.height, self.width))
        table[self.rows, self.columns] = self.entries
        return table


def _weighted_sum(rows: Floats, weights: Floats) -> Floats:
    """Few weights are not zero at a vertex."""
    used = np.flatnonzero(weights)
    return np.einsum("i,ij->j", weights[used], rows[used])
