"""Tell a point that meets the rows from one that only the tolerance lets in.

Between nearly parallel rows, a point can miss one by 1e-10 and lie far from every point that meets both.
So a point counts only once a tiny move, found by a magnified linear program, makes it fit up to roundoff.
"""

from __future__ import annotations

import numpy as np

from ..errors import SolverError
from ..runtime.clock import Clock
from .angles import check_angles
from .matrix import Flags, Floats, Matrix
from .program import Program
from .relaxation import Relaxation

_LONGEST_MOVE = 1e-6  # relative
_MAGNIFICATION = 2.0**22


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
            check_angles(program, tight[program.width :], columns)
    if slacks.min() >= 0:
        return point
    longest = moving * _LONGEST_MOVE * (1 + np.abs(point))
    moves = _moves(program, slacks * _MAGNIFICATION, longest * _MAGNIFICATION)
    vertex = Relaxation(moves, clock).solve(moves.limits)
    if vertex is None:
        raise SolverError(program.describe_violation(slacks))
    return np.clip(point + (vertex.point[::2] - vertex.point[1::2]) / _MAGNIFICATION, lower, upper)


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
