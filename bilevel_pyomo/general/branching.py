"""Subproblems, and the ways to divide one."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .matrix import Floats, Indices
from .program import Program


@dataclass(frozen=True, eq=False, slots=True)
class Node:
    """A subproblem and the solution of its relaxation.

    ``unpriced`` holds the sides of continuous followers whose dual price is zero here.
    """

    bound: float
    limits: Floats
    point: Floats
    ray: Floats | None
    unpriced: frozenset[int]
    depth: int


class Branch(NamedTuple):
    """What a child adds to its parent: new limits on some sides, and more sides without a price."""

    sides: list[int]
    limits: list[float]
    unpriced: frozenset[int] = frozenset()


def escapes(program: Program, sides: Indices, limits: Floats) -> list[Branch]:
    """Disjoint branches that hold every point that breaks one of these limits on whole quantities."""
    opposites = program.opposite(sides).tolist()
    beyond = (-np.maximum(limits + 1, np.nextafter(limits, np.inf))).tolist()
    kept_sides, kept_limits = sides.tolist(), limits.tolist()
    return [Branch([*kept_sides[:k], opposites[k]], [*kept_limits[:k], beyond[k]]) for k in range(len(sides))]


def around(program: Program, column: int, value: float) -> list[Branch]:
    """Above, below and at a whole value."""
    sides, limits = np.array([column, program.size + column]), np.array([value, -value])
    return [*escapes(program, sides, limits), Branch(sides.tolist(), limits.tolist())]


def unfixed(program: Program, columns: Indices, limits: Floats) -> Indices:
    """Those of the columns that are integer and can still move."""
    return columns[program.whole[columns] & (limits[columns] + limits[program.size + columns] > 0)]


class Pseudocosts:
    """Learns how much the bound rises when a column is rounded, and picks the column that promises most."""

    def __init__(self, width: int) -> None:
        self._rises = np.zeros((2, width))
        self._counts = np.zeros((2, width))
        self._total_rise, self._total_count = 1e-9, 1

    def choose(self, columns: Indices, values: Floats) -> int:
        fractions = values - np.floor(values)
        average = self._total_rise / self._total_count
        rates = (self._rises[:, columns] + 0.2 * average) / (self._counts[:, columns] + 0.2)
        return int(columns[(rates[0] * rates[1] * fractions * (1 - fractions)).argmax()])

    def learn(self, column: int, upward: bool, rate: float) -> None:
        if 0 <= rate < np.inf:
            self._rises[int(upward), column] += rate
            self._counts[int(upward), column] += 1
            self._total_rise += rate
            self._total_count += 1
