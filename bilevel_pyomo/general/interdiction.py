"""Cuts for a follower who packs items that the leader can switch off.

Such a follower can always take a known packing without the items that are off. So it does at least as well as
that, which is a linear condition on the switches (Fischetti, Ljubic, Monaci and Sinnl, 2019).
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..runtime.clock import Clock
from .follower import FollowerSolver
from .matrix import Floats, Indices
from .program import Program
from .relaxation import Relaxation

_LARGEST_TABLE = 10**6  # Cuts and packings are dense.
_REMEMBERED_PACKINGS = 2000
_LEAST_VIOLATION = 1e-6  # relative


class Interdiction:
    """Switch ``k`` is a binary column of the leader; at ``off_values[k]`` it forbids the follower's ``items[k]``."""

    def __init__(
        self,
        solver: FollowerSolver,
        packing: Program,
        switches: Indices,
        items: Indices,
        off_values: Floats,
        clock: Clock,
    ) -> None:
        self.switches = switches
        self._solver, self._items, self._off_values = solver, items, off_values
        self._packing, self._relaxation = packing, Relaxation(packing, clock)
        self._uses = np.array([packing.sides_at(unit) for unit in np.eye(packing.width)])
        self._known = np.zeros((0, packing.width))

    @classmethod
    def find(cls, solver: FollowerSolver, relaxation: Program, limits: Floats, clock: Clock) -> Interdiction | None:
        """``None`` unless fewer items always fit, and each row that holds the leader is a switch."""
        follower = solver.follower
        program, coupling = follower.program, follower.coupling
        size, width = program.size, program.width
        if not program.whole.all() or not coupling.entries.size or width * relaxation.size > _LARGEST_TABLE:
            return None
        if relaxation.may_fall_forever(relaxation.cost, limits):
            return None  # The search for a ray knows nothing of cuts.
        matrix, opened = program.matrix, program.limits.copy()
        lowered = width + matrix.rows + size * (matrix.entries > 0)
        if (opened[size : size + width] != 0).any() or np.isfinite(opened[lowered]).any():
            return None
        items, off_values = [], []
        for row, switch, entry in zip(coupling.rows, coupling.columns, coupling.entries, strict=True):
            columns, entries = matrix.row(row)
            is_binary = limits[switch] <= 1 and limits[relaxation.size + switch] <= 0
            if len(columns) != 1 or len(coupling.row(row)[0]) != 1 or not is_binary:
                return None
            side, effect = width + row + size * (entries[0] < 0), entry * np.sign(entries[0])
            if not 0 <= opened[side] - max(effect, 0) < np.inf:
                return None
            opened[side] -= min(effect, 0)
            items.append(columns[0])
            off_values.append(float(effect > 0))
        if opened.min() < 0:
            return None
        return cls(
            solver, replace(program, limits=opened), coupling.columns, np.array(items), np.array(off_values), clock
        )

    def is_decided(self, point: Floats) -> bool:
        return bool(np.abs(point[self.switches] - np.rint(point[self.switches])).max() < 1e-6)

    def cut(self, point: Floats) -> tuple[Floats, float] | None:
        """A row over the relaxation's columns, and its upper limit, that the point breaks."""
        follower, cost = self._solver.follower, self._packing.cost
        offness = np.bincount(self._items, np.abs(point[self.switches] - (1 - self._off_values)), len(cost))
        gains = np.minimum(cost, 0)
        discounted = cost - gains * offness
        value = cost @ point[follower.columns]
        enough = value - _LEAST_VIOLATION * (1 + abs(value))
        if (self._known @ discounted).min(initial=np.inf) >= enough:
            packing = self._pack(point, discounted)
            if packing is None or packing @ discounted >= enough:
                return None
            self._known = np.vstack((self._known, packing))[-_REMEMBERED_PACKINGS:]
        packing = self._known[(self._known @ discounted).argmin()]
        losses = -(gains * packing)[self._items]
        row = np.bincount(self.switches, losses * (1 - 2 * self._off_values), len(point)).astype(np.float64)
        row[follower.columns] = cost
        return row, float(cost @ packing + losses @ (1 - self._off_values))

    def _pack(self, point: Floats, discounted: Floats) -> Floats | None:
        """A good packing at the discounted cost, with no room left for an item that pays."""
        program = self._packing
        if self.is_decided(point):
            answer = self._solver.answer(np.rint(point))
            packing = answer and answer.choice
        else:
            self._relaxation.set_cost(discounted)
            vertex = self._relaxation.solve(program.limits)
            packing = vertex and np.floor(vertex.point + 1e-6)
        if packing is None or (room := program.limits - program.sides_at(packing)).min() < 0:
            return None
        packing = packing.copy()
        candidates = np.flatnonzero(program.cost < 0)
        candidates = candidates[np.lexsort((program.cost[candidates], discounted[candidates]))]
        while (candidates := candidates[(self._uses[candidates] <= room).all(axis=1)]).size:
            packing[candidates[0]] += 1
            room -= self._uses[candidates[0]]
            candidates = candidates[1:]
        return packing
