"""Short moves that improve an integer follower's objective: at its true answer, some side blocks each one."""

from __future__ import annotations

import itertools
import numpy as np

from .branching import Branch, Node, escapes
from .form import FollowerForm
from .matrix import Floats
from .program import Program
import os

R = int(os.environ.get("R", 2))


def dominated_limits(follower: FollowerForm, relaxation: Program, limits: Floats) -> None:
    """Fix each column that the follower wants at a bound, and that no row of its own holds back."""
    program, matrix = follower.program, follower.program.matrix
    wanted = np.arange(program.width) + program.size * (program.cost > 0)
    pushed = program.width + matrix.rows + program.size * (matrix.entries * program.cost[matrix.columns] > 0)
    held = np.bincount(matrix.columns, np.isfinite(program.limits[pushed]), program.width) > 0
    free = wanted[(program.cost != 0) & ~held]
    sides = relaxation.opposite(follower.sides_in(relaxation)[free])
    limits[sides] = np.minimum(limits[sides], -program.limits[free])


class Directions:
    def __init__(self, follower, relaxation):
        p = follower.program
        self._relaxation = relaxation
        own = np.flatnonzero(np.isfinite(p.limits))
        self._sides = follower.sides_in(relaxation)[own]
        self._units = relaxation.units[self._sides % relaxation.size]
        lim = p.limits.copy()
        L = relaxation.limits.copy()
        dominated_limits(follower, relaxation, L)
        c = follower.columns
        mov = [j for j in range(p.width) if L[c[j]] + L[relaxation.size + c[j]] > 0]
        self._limits = np.zeros((0, len(own)))
        if len(p.integers) < p.width or not R:
            return
        E = np.eye(p.width)[mov]
        E = np.vstack((E, -E))
        W = np.unique(
            np.array(
                [
                    E[list(k)].sum(0)
                    for r in range(1, R + 1)
                    for k in itertools.combinations_with_replacement(range(len(E)), r)
                ]
            ).reshape(-1, p.width),
            axis=0,
        )
        W = W[W @ p.cost < 0]
        W = W[np.argsort(np.abs(W).sum(1), kind="stable")]
        need = np.array([np.maximum(p.sides_at(w)[own], 0) for w in W]).reshape(-1, len(own))
        keep = []
        for k in range(len(need)):
            if not (need[keep] <= need[k]).all(1).any():
                keep.append(k)
        self._limits = p.limits[own] - need[keep]

    def objection(self, node, sides):
        usable = np.flatnonzero((sides[self._sides] <= self._limits + 0.5).all(axis=1))
        if not usable.size:
            return None
        reach = self._relaxation.reach(node.limits)[self._sides]
        L = self._limits[usable]
        op = L < reach
        dist = (L + 1 - sides[self._sides]) / self._units
        score = np.where(op, 1 / dist, 0).sum(1) if os.environ.get("SC") else op.sum(1)
        b = score.argmin()
        o = np.flatnonzero(op[b])
        o = o[np.argsort(dist[b, o])]
        return escapes(self._relaxation, self._sides[o], L[b, o])
