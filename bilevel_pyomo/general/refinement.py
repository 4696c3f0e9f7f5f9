"""Tell a point that meets the rows from one that only the tolerance lets in.

Between nearly parallel rows, a point can miss one by 1e-10 and lie far from every point that meets both.
So a point counts only once a tiny move, found by a magnified linear program, makes it fit up to roundoff.
"""

from __future__ import annotations

import numpy as np

from ..errors import SolverError
from ..runtime.clock import Clock
from .matrix import Flags, Floats, Matrix
from .program import Program
from .relaxation import Relaxation

_LONGEST_MOVE = 1e-6  # relative
_MAGNIFICATION = 2.0**22
_NO_ANGLE, _CLEAR_ANGLE = 2e-15, 1e-8  # by how much, relative, two rows differ from being proportional


class NearlyParallel(SolverError):
    """Roundoff decides where two tight rows cross."""


def refine(program: Program, point: Floats, limits: Floats, clock: Clock, held: Flags | None = None) -> Floats:
    """The point, with its continuous columns moved just enough to meet ``limits``, which must allow for roundoff.

    Columns in ``held`` stay. Raises `SolverError` if no tiny move will do, or roundoff decides where the point lies.
    """
    lower, upper = -program.limits[program.size :][: program.width], program.limits[: program.width]
    point = np.clip(point, lower, upper)
    slacks = limits - program.sides_at(point)
    free = np.ones(program.width, dtype=bool) if held is None else ~held
    moving = free & ~program.whole[: program.width]
    tight = (slacks <= program.tolerances(point)).reshape(2, -1).any(axis=0) & ~program.whole
    if tight[program.width :].sum() > 1:
        for columns in (free, moving, moving & ~tight[: program.width]):
            _check_angles(program, tight[program.width :], columns)
    if slacks.min() >= 0:
        return point
    longest = moving * _LONGEST_MOVE * (1 + np.abs(point))
    moves = _moves(program, slacks * _MAGNIFICATION, longest * _MAGNIFICATION)
    vertex = Relaxation(moves, clock).solve(moves.limits)
    if vertex is None:
        raise SolverError(program.describe_violation(slacks))
    return np.clip(point + (vertex.point[::2] - vertex.point[1::2]) / _MAGNIFICATION, lower, upper)


def _check_angles(program: Program, rows: Flags, columns: Flags) -> None:
    """Refuse two of these rows that are all but parallel on these columns: roundoff decides where they cross."""
    matrix = program.matrix.only(rows, columns)
    candidates = np.flatnonzero(np.diff(matrix.starts) > 1)
    if len(candidates) < 2:
        return
    # A ratio of two irregularly weighted sums ignores a row's scale, so parallel rows sort next to each other.
    weights = np.cos(np.arange(1.0, matrix.width + 1))
    keys = np.abs(matrix.times(weights)[candidates]) / matrix.magnitudes(np.ones(matrix.width))[candidates]
    order = keys.argsort()
    for place in np.flatnonzero(np.diff(keys[order]) <= 2 * _CLEAR_ANGLE):
        pair = candidates[order[place : place + 2]]
        (these, first), (those, second) = map(matrix.row, pair)
        if np.array_equal(these, those) and _NO_ANGLE < np.ptp(first / first[0] * second[0] / second) < _CLEAR_ANGLE:
            names = " and ".join(program.row_names[row] for row in sorted(pair))
            raise NearlyParallel(f"{names} are nearly parallel; make them exactly proportional or clearly different")


def _moves(program: Program, slacks: Floats, longest: Floats) -> Program:
    """The shortest move within the slacks. Column ``2j`` raises column ``j``, and ``2j + 1`` lowers it."""
    matrix, width = program.matrix, program.width
    columns = np.column_stack((2 * matrix.columns, 2 * matrix.columns + 1)).ravel()
    entries = np.column_stack((matrix.entries, -matrix.entries)).ravel()
    above, below = slacks.reshape(2, -1)
    most = np.clip(np.column_stack((above[:width], below[:width])), 0, longest[:, None]).ravel()
    return Program(
        np.ones(2 * width),
        Matrix(np.repeat(matrix.rows, 2), columns, entries, matrix.height, 2 * width),
        np.concatenate((most, above[width:], np.zeros(2 * width), below[width:])),
        np.zeros(2 * width + matrix.height, dtype=bool),
    )
