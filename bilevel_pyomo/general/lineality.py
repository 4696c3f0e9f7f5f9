"""Free columns that can move together and change nothing, such as the angles of a network without a reference.

Where their rows cancel only up to roundoff, a simplex method can pivot on it and move them by 1e14.
Fixing one column for each such direction loses no solution.
"""

from __future__ import annotations

import numpy as np

from .matrix import Flags, Matrix
from .program import NOISE
from .rational import read_number

_LARGEST_TABLE = 10**6


def redundant_columns(matrix: Matrix, free: Flags) -> list[int]:
    """Those of the free columns that may be set to zero. ``matrix`` holds all rows and objectives."""
    part = matrix.only(np.ones(matrix.height, dtype=bool), free)
    (rows, row_places), (columns, column_places) = (
        np.unique(k, return_inverse=True) for k in (part.rows, part.columns)
    )
    height = max(len(rows), len(columns))
    if height * len(columns) > _LARGEST_TABLE or all(read_number(x)[1] for x in np.unique(part.entries).tolist()):
        return []
    table = np.zeros((len(rows), len(columns)))
    table[row_places, column_places] = part.entries
    table /= np.abs(table).max(axis=1, keepdims=True)
    table /= np.abs(table).max(axis=0, keepdims=True)
    square = np.vstack((table, np.zeros((height - len(rows), len(columns)))))
    _, singular_values, directions = np.linalg.svd(square, full_matrices=False)
    directions, redundant = directions[singular_values <= NOISE * singular_values[0]], []
    while len(directions):
        first, others = directions[0], directions[1:]
        pivot = int(np.abs(first).argmax())
        redundant.append(int(columns[pivot]))
        directions = others - np.outer(others[:, pivot] / first[pivot], first)
    return redundant
