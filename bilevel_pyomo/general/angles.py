"""Rows that are all but parallel, so that roundoff decides where they cross."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..errors import SolverError
from .form import StandardForm
from .matrix import Flags, Floats
from .program import Program
from .rational import differ_in_late_digits, read_number

_NO_ANGLE, _CLEAR_ANGLE = 2e-15, 1e-8  # by how much, relative, two rows differ from being proportional


class NearlyParallel(SolverError):
    """Roundoff decides where two rows cross."""


def check_angles(program: Program, rows: Flags, columns: Flags) -> None:
    """Raise `NearlyParallel` for two of these rows that are so on these columns."""
    for pair, first, second in _similar_rows(program, rows, columns):
        if _are_nearly_parallel(first, second):
            names = " and ".join(program.row_names[row] for row in sorted(pair))
            raise NearlyParallel(f"{names} are nearly parallel; make them exactly proportional or clearly different")


def doubt_from_angles(form: StandardForm) -> NearlyParallel | None:
    """The same for the whole model, tight or not: floats may have closed a subproblem between two such rows."""
    for program in (form.relaxation, *(follower.program for follower in form.followers)):
        continuous = ~program.whole[: program.width]
        rows = program.limits.reshape(2, -1).min(axis=0)[program.width :] < np.inf
        rows[-1:] |= program is not form.relaxation  # a follower's objective
        try:
            for columns in (continuous, np.ones_like(continuous)) if continuous.any() else ():
                check_angles(program, rows & ~program.whole[program.width :], columns)
        except NearlyParallel as doubt:
            return doubt
    return None


def _similar_rows(program: Program, rows: Flags, columns: Flags) -> Iterator[tuple[list[int], Floats, Floats]]:
    matrix = program.matrix.only(rows, columns)
    candidates = np.flatnonzero(np.diff(matrix.starts) > 1)
    if len(candidates) < 2:
        return
    # A ratio of two irregularly weighted sums ignores a row's scale, so parallel rows sort next to each other.
    weights = np.cos(np.arange(1.0, matrix.width + 1))
    keys = np.abs(matrix.times(weights)[candidates]) / matrix.magnitudes(np.ones(matrix.width))[candidates]
    order = keys.argsort()
    for place in np.flatnonzero(np.diff(keys[order]) <= 2 * _CLEAR_ANGLE):
        pair = candidates[order[place : place + 2]].tolist()
        (these, first), (those, second) = map(matrix.row, pair)
        if np.array_equal(these, those):
            yield pair, first, second


def _are_nearly_parallel(first: Floats, second: Floats) -> bool:
    angle = np.ptp(first / first[0] * second[0] / second)
    if angle > _NO_ANGLE or np.array_equal(np.abs(first), np.abs(second)):
        return bool(_NO_ANGLE < angle < _CLEAR_ANGLE)
    readings = [[read_number(number) for number in row.tolist()] for row in (first, second)]
    if all(is_short for row in readings for _, is_short in row):
        these, those = ([number for number, _ in row] for row in readings)
        return any(a * those[0] != b * these[0] for a, b in zip(these, those, strict=True))
    # Long floats cannot show so small an angle. It arises between rows whose entries differ only in late digits.
    return differ_in_late_digits(first)
