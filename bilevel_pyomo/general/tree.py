"""Branch and bound on linear relaxations. It solves the leader's problem, and each follower's as well."""

from __future__ import annotations

import contextlib
import heapq
import itertools
import math
from dataclasses import replace
from typing import Protocol

import numpy as np

from ..errors import SolverError
from .branching import Branch, Node, Pseudocosts, split_at, unfixed
from .matrix import Floats, Indices
from .program import TOLERANCE, unit_of
from .relaxation import Relaxation
from .verification import Verified, Verifier

_NEARLY_WHOLE = 1e-6
_NODE_OVERHEAD_BYTES = 600
_STEPS_BETWEEN_DIVES = 100
_CUT_ROUNDS = 10
_PROPAGATION_ROUNDS = 2


class ConstraintHandler(Protocol):
    """Knows a condition on points that the rows do not express. It enforces it by cuts and branches."""

    def separate(self, tree: Tree, node: Node) -> tuple[Floats, float] | None:
        """A row and its upper limit that the condition implies everywhere, and the node's point breaks."""

    def branch_early(self, tree: Tree, node: Node) -> list[Branch] | None:
        """Branches that remove a fractional point, where that is cheap and beats rounding a column."""

    def enforce(self, tree: Tree, node: Node, point: Floats) -> list[Branch] | None:
        """Branches that remove a point that meets all rows, or the node's ray, unless they meet the condition."""


class Tree:
    """One search. Call `step` until `finished`; `best` and `bound` are valid at any moment.

    ``verifier`` sees each point before it becomes the best. A node at which anything raises `SolverError` waits
    for its turn again, and is then solved in exact arithmetic. If that fails too, its bound stays in `bound`.
    """

    def __init__(
        self,
        relaxation: Relaxation,
        limits: Floats,
        verifier: Verifier,
        handler: ConstraintHandler | None = None,
        megabytes: float = 100.0,
        precision: float = TOLERANCE,
    ) -> None:
        self.best: Verified | None = None
        self.best_value = self.cutoff = math.inf
        self.unbounded = False
        self.steps = self.solves = 0
        self._relaxation, self._program, self._handler = relaxation, relaxation.program, handler
        self._verifier, self._precision = verifier, precision
        self._doubt: SolverError | None = None
        self._doubted_bound = math.inf
        self._cost = cost = relaxation.cost
        self._whole_cost = bool((cost == np.rint(cost)).all() and self._program.whole[: len(cost)][cost != 0].all())
        self._pseudocosts = Pseudocosts(self._program)
        self._capacity = megabytes * 1e6 / (limits.nbytes + cost.nbytes + _NODE_OVERHEAD_BYTES)
        self._queue: list[tuple[float, int, Node]] = []
        self._stack: list[Node] = []  # the dive in progress; past the memory limit, a depth-first search
        self._order = itertools.count(1)
        self._next_dive = 0
        self._floor = -math.inf  # the bound of the node in hand
        try:
            root = self._solve(limits.copy(), -math.inf, frozenset(), 0)
        except SolverError as doubt:
            root = Node(-math.inf, limits.copy(), np.zeros(len(cost)), None, frozenset(), 0, doubt)
        self._stack.extend([root] if root else [])
        self._floor = math.inf

    @property
    def finished(self) -> bool:
        return self.unbounded or not (self._stack or (self._queue and self._queue[0][0] <= self.cutoff))

    @property
    def bound(self) -> float:
        """No point is better than this."""
        bounds = [self._floor, *(entry[0] for entry in self._queue[:1]), *(node.bound for node in self._stack)]
        bound = min(self._doubted_bound, *bounds)
        if bound > self.cutoff:
            return self.best_value
        return math.ceil(bound - _roundoff(bound)) if self._whole_cost and math.isfinite(bound) else bound

    @property
    def doubt(self) -> SolverError | None:
        """Why a node was given up, if a better point may lie there."""
        return self._doubt if self._doubted_bound <= self.cutoff and not self.unbounded else None

    def offer(self, point: Floats) -> None:
        """Keep a guess that meets the rows, if it is the best so far and passes verification."""
        if self._cost @ point < self.best_value:
            with contextlib.suppress(SolverError):
                self.keep(self._verifier.verify(point))

    def keep(self, verified: Verified) -> None:
        value = float(self._cost @ verified.point)
        self.unbounded |= verified.is_unbounded
        if value < self.best_value:
            if self._whole_cost:
                self.cutoff = value - max(1 - _roundoff(value), 1e-13 * abs(value))
            else:
                self.cutoff = value - self._precision * max(abs(value), 1e-3 * unit_of(self._cost))
            self.best, self.best_value = verified, value

    def step(self) -> None:
        """Divide or close one node."""
        diving = bool(self._stack) or self.steps >= self._next_dive
        node = self._stack.pop() if self._stack else heapq.heappop(self._queue)[2]
        self._floor = node.bound
        self.steps += 1
        children = []
        if node.doubt:
            self._solve_exactly(node, node.doubt)
        else:
            try:
                children = sorted(self._children(self._with_cuts(node)), key=lambda child: -child.bound)
            except SolverError as doubt:
                heapq.heappush(self._queue, (node.bound, -next(self._order), replace(node, doubt=doubt)))
        if len(self._queue) >= self._capacity:
            self._stack.extend(children)
        else:
            # Unbounded integer columns allow endless dives, so a dive gets half of the steps at most.
            if diving and children and node.depth < 2 * len(self._cost) + self.steps / 2:
                self._stack.append(children.pop())
                self._next_dive = self.steps + (_STEPS_BETWEEN_DIVES if self.best is not None else 0)
            for child in children:
                # Equal bounds go newest first, but unbounded nodes take turns, so that none is starved.
                order = next(self._order) * (-1 if child.ray is None else 1)
                heapq.heappush(self._queue, (child.bound, order, child))
        self._floor = math.inf

    def _solve_exactly(self, node: Node, doubt: SolverError) -> None:
        if self.doubt is None:  # Otherwise the proof is lost already.
            with contextlib.suppress(SolverError):
                for verified in self._verifier.search(node.limits, self.cutoff, doubt):
                    self.keep(verified)
                return
        if node.bound < self._doubted_bound:
            self._doubt, self._doubted_bound = doubt, node.bound

    def round_one_of(self, node: Node, columns: Indices) -> list[Branch] | None:
        """Round the most promising of these integer columns down and up; ``None`` if all are whole."""
        values = node.point[columns]
        fractional = np.abs(values - np.rint(values)) > _NEARLY_WHOLE
        if not fractional.any():
            return None
        column = self._pseudocosts.choose(columns[fractional], values[fractional])
        down = math.floor(node.point[column])
        return [Branch([column], [down]), Branch([self._program.size + column], [-down - 1])]

    def _with_cuts(self, node: Node) -> Node | None:
        for _ in range(_CUT_ROUNDS):
            cut = self._handler.separate(self, node) if self._handler and node.bound <= self.cutoff else None
            if cut is None:
                break
            self._relaxation.add_cut(*cut)
            again = self._solve(node.limits.copy(), node.bound, node.zero_duals, node.depth)
            if again is None:
                return None
            node = again
        return node

    def _children(self, node: Node | None, afresh: bool = False) -> list[Node]:
        if node is None or node.bound > self.cutoff:
            return []
        roundings = self.round_one_of(node, self._program.integers)
        if roundings is None:
            return self._enforce(node, afresh)
        disjunction = self._handler.branch_early(self, node) if self._handler else None
        return self._divide(node, roundings if disjunction is None else disjunction)

    def _divide(self, node: Node, branches: list[Branch]) -> list[Node]:
        sides, children = self._program.sides_at(node.point), []
        for branch in branches:
            child = self._child(node, branch)
            children.extend([child] if child else [])
            side, rise = branch.sides[-1], (child.bound if child else self.cutoff) - node.bound
            self._pseudocosts.learn(side, sides[side] - branch.limits[-1], rise)
        return children

    def _enforce(self, node: Node, afresh: bool) -> list[Node]:
        """Deal with a point that is whole within the tolerance, which alone proves nothing."""
        program = self._program
        point = program.rounded(node.point)
        broken = program.broken(point, node.limits).tolist()
        for quantity in broken:
            branches = self._fix_one_of(node, program.matrix.row(quantity - program.width)[0])
            if branches or program.whole[quantity]:
                return self._divide(node, branches)
        if broken and not afresh:
            # The rows' integer columns are fixed, yet an old basis lets them stray within the tolerance.
            again = self._solve(node.limits.copy(), node.bound, node.zero_duals, node.depth, afresh=True)
            return self._children(again, afresh=True)
        disjunction = self._handler.enforce(self, node, point) if self._handler else None
        if disjunction is not None:
            return self._divide(node, disjunction)
        rounded = np.flatnonzero(point != node.point)
        try:
            verified = self._verifier.verify(point)
        except SolverError:
            if branches := self._fix_one_of(node, rounded):
                return self._divide(node, branches)
            raise
        self.keep(verified)
        is_exact = verified.values is not None and self._verifier.has_exact_data()
        # Exact arithmetic has looked for a ray itself, but only with the integer columns fixed.
        if node.ray is not None and (not is_exact or node.ray[program.integers].any()):
            self.unbounded = True
        if self.unbounded or node.bound > self.cutoff:
            return []
        if branches := self._fix_one_of(node, program.integers if self._whole_cost else rounded):
            return self._divide(node, branches)
        # A point that floats verified is no more precise than its terms, and neither is the bound.
        in_floats = verified.values is None and not self._whole_cost
        allowed = TOLERANCE * (np.abs(self._cost * point).sum() + unit_of(self._cost)) if in_floats else 0.0
        if node.ray is None and (self._whole_cost or self.best_value - node.bound <= allowed):
            return []
        raise SolverError("the bound of a subproblem stays below the value of its verified point")

    def _fix_one_of(self, node: Node, columns: Indices) -> list[Branch]:
        """Divide at the least whole of these columns; nothing if all are fixed."""
        columns = unfixed(self._program, columns, node.limits)
        if not columns.size:
            return []
        values = node.point[columns]
        column = int(columns[np.abs(values - np.rint(values)).argmax()])
        return split_at(self._program, column, float(np.rint(node.point[column])))

    def _child(self, node: Node, branch: Branch) -> Node | None:
        limits = node.limits.copy()
        np.minimum.at(limits, branch.sides, branch.limits)
        limits = self._program.implied(limits, _PROPAGATION_ROUNDS)
        zero_duals = node.zero_duals | branch.zero_duals if branch.zero_duals else node.zero_duals
        return self._solve(limits, node.bound, zero_duals, node.depth + 1)

    def _solve(
        self, limits: Floats, known_bound: float, zero_duals: frozenset[int], depth: int, afresh: bool = False
    ) -> Node | None:
        self.solves += 1
        vertex = self._relaxation.solve(limits, afresh, self.cutoff)
        if vertex is None:
            return None
        if self.cutoff - vertex.bound < math.inf:
            self._limit_by_reduced_costs(limits, vertex.reduced_costs, vertex.point, self.cutoff - vertex.bound)
        return Node(max(vertex.bound, known_bound), limits, vertex.point, vertex.ray, zero_duals, depth)

    def _limit_by_reduced_costs(self, limits: Floats, reduced_costs: Floats, point: Floats, room: float) -> None:
        """An integer column can leave its bound only as far as the room under the cutoff pays for."""
        size, integers = self._program.size, self._program.integers
        columns = integers[np.abs(reduced_costs[integers]) > 1e-6 * room + TOLERANCE]
        rates = reduced_costs[columns]
        rising = rates > 0
        moving, resting = columns + size * ~rising, columns + size * rising
        reach = np.floor(room / np.abs(rates) + _NEARLY_WHOLE) - limits[resting]
        # The point stays inside, also where an inexact reduced cost has the wrong sign.
        reach = np.maximum(reach, np.ceil(np.where(rising, point[columns], -point[columns])))
        limits[moving] = np.where(limits[resting] < np.inf, np.minimum(limits[moving], reach), limits[moving])


def _roundoff(value: float) -> float:
    return min(0.5, _NEARLY_WHOLE + TOLERANCE * abs(value))
