"""Subproblems, and the ways to divide one."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import SolverError
from .matrix import Floats, Indices
from .program import Program


@dataclass(frozen=True, eq=False, slots=True)
class Node:
    """A subproblem and the solution of its relaxation.

    ``zero_duals`` holds the sides of continuous followers whose dual price is zero here. ``doubt`` says why floats
    could neither divide nor close it.
    """

    bound: float
    limits: Floats
    point: Floats
    ray: Floats | None
    zero_duals: frozenset[int]
    depth: int
    doubt: SolverError | None = None


class Branch(NamedTuple):
    """What a child adds to its parent: new limits on some sides, and more sides without a price."""

    sides: list[int]
    limits: list[float]
    zero_duals: frozenset[int] = frozenset()


def violating_branches(program: Program, sides: Indices, limits: Floats) -> list[Branch]:
    """Branches that hold every point that breaks one of these limits; on a continuous side, the limit stays in."""
    opposites = program.opposite(sides).tolist()
    next_step = np.maximum(limits + 1, np.nextafter(limits, np.inf))
    beyond = (-np.where(program.whole[sides % program.size], next_step, limits)).tolist()
    kept_sides, kept_limits = sides.tolist(), limits.tolist()
    return [Branch([*kept_sides[:k], opposites[k]], [*kept_limits[:k], beyond[k]]) for k in range(len(sides))]


def split_at(program: Program, column: int, value: float) -> list[Branch]:
    """Above, below and at a whole value."""
    sides, limits = np.array([column, program.size + column]), np.array([value, -value])
    return [*violating_branches(program, sides, limits), Branch(sides.tolist(), limits.tolist())]


def unfixed(program: Program, columns: Indices, limits: Floats) -> Indices:
    """Those of the columns that are integer and can still move."""
    return columns[program.whole[columns] & (limits[columns] + limits[program.size + columns] > 0)]


class Pseudocosts:
    """Learns, for each side, how fast the bound rises when a branch pushes the point back across it."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._units = np.tile(program.units, 2)
        self._rises, self._counts = np.zeros(2 * program.size), np.zeros(2 * program.size)
        self._total_rise, self._total_count = 1e-9, 1

    def _rates(self, sides: Indices) -> Floats:
        """The expected rise for each unit pushed. Sides seldom tried lean on the average of all."""
        average = self._total_rise / self._total_count
        return (self._rises[sides] + 0.2 * average) / (self._counts[sides] + 0.2) / self._units[sides]

    def choose(self, columns: Indices, values: Floats) -> int:
        """The fractional column whose two roundings promise most."""
        fractions = values - np.floor(values)
        promise = self._rates(columns) * fractions * self._rates(self._program.size + columns) * (1 - fractions)
        return int(columns[promise.argmax()])

    def learn(self, side: int, distance: float, rise: float) -> None:
        if distance > 0 and 0 <= rise < np.inf:
            rate = rise / distance * self._units[side]
            self._rises[side] += rate
            self._counts[side] += 1
            self._total_rise += rate
            self._total_count += 1
