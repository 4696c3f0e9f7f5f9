"""List the moves of a leader who has few."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np

from ..linear import LinearBilevel
from .matrix import Floats, Matrix

_LARGEST_TABLE = 2 * 10**7
_ROOM = 1e-9  # relative; a move too many costs only time


def list_moves(
    linear: LinearBilevel,
    columns: Sequence[int],
    bounds: tuple[Floats, Floats],
    most: int,
    skipped: Collection[int] = (),
) -> Floats | None:
    """The values of these columns that no single row rules out, one move in each row of the result.

    ``None`` if there may be more than ``most``. ``bounds`` are those of all columns; ``skipped`` rows do not count.
    """
    chosen, (lower, upper) = np.array(columns, dtype=np.intp), bounds
    if not (linear.integer[chosen].all() and (upper[chosen] - lower[chosen] < most).all()):
        return None
    height = len(linear.row_names)
    if height * len(chosen) > _LARGEST_TABLE:
        return None
    entries, rooms = _binding_sides(linear, chosen, bounds, skipped)
    least = np.minimum(entries * lower[chosen], entries * upper[chosen])
    moves, rooms = np.zeros((1, 0)), (rooms - least.sum(axis=1))[None, :]
    for k, column in enumerate(chosen):
        values = np.arange(lower[column], upper[column] + 1)
        if len(moves) * len(values) * (len(entries) + k) > _LARGEST_TABLE:
            return None
        used = values[:, None] * entries[:, k] - least[:, k]
        earlier, latest = np.nonzero((used[None, :, :] <= rooms[:, None, :]).all(axis=2))
        if len(earlier) > most:
            return None
        moves, rooms = np.column_stack((moves[earlier], values[latest])), rooms[earlier] - used[latest]
    return moves


def _binding_sides(
    linear: LinearBilevel, chosen: np.ndarray, bounds: tuple[Floats, Floats], skipped: Collection[int]
) -> tuple[Floats, Floats]:
    """Rows ``entries @ move <= rooms`` that some move may break, with all other columns at their most helpful."""
    (lower, upper), height, width = bounds, len(linear.row_names), len(linear.column_names)
    rows, nonzero = np.repeat(np.arange(height), np.diff(linear.starts)), linear.coefficients != 0
    matrix = Matrix(rows[nonzero], linear.columns[nonzero], linear.coefficients[nonzero], height, width)
    place = np.full(width, -1)
    place[chosen] = np.arange(len(chosen))
    inside, table = place[matrix.columns] >= 0, np.zeros((height, len(chosen)))
    np.add.at(table, (matrix.rows[inside], place[matrix.columns[inside]]), matrix.entries[inside])
    rooms = []
    for sign, limits in ((1.0, linear.row_upper), (-1.0, -linear.row_lower)):
        signed = sign * matrix.entries
        least = np.where(inside, 0.0, signed * np.where(signed > 0, lower[matrix.columns], upper[matrix.columns]))
        room = limits - matrix.row_sums(least)
        room += _ROOM * (np.abs(limits) + matrix.row_sums(np.abs(least)) + np.abs(table).sum(axis=1))
        room[list(skipped)] = np.inf
        rooms.append(room)
    entries, room = np.vstack((table, -table)), np.concatenate(rooms)
    binding = np.maximum(entries * lower[chosen], entries * upper[chosen]).sum(axis=1) > room
    return entries[binding], room[binding]
