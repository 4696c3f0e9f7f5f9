"""What turns a search of the high-point relaxation into a bilevel search: each follower must be optimal."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..errors import SolverError
from ..runtime.clock import Clock
from .branching import Branch, Node
from .complementarity import ComplementarityRule
from .follower import FollowerSolver
from .highs import find_point
from .interdiction import Interdiction
from .matrix import Flags, Floats, Indices
from .program import Program
from .tree import Tree
from .value_function import ValueFunctionRule

Rule = ComplementarityRule | ValueFunctionRule


class FollowerOptimality:
    """The constraint handler of the leader's tree. It also offers the tree what the followers would really do.

    ``few_moves`` has the linking columns if they can take few values, and is otherwise empty. ``divisions`` counts
    how often a follower has objected.
    """

    def __init__(
        self,
        relaxation: Program,
        solvers: list[FollowerSolver],
        rules: list[Rule],
        interdictions: list[Interdiction],
        few_moves: Indices,
        clock: Clock,
    ) -> None:
        self.divisions = 0
        self._few_moves = few_moves
        self._relaxation, self._solvers, self._clock = relaxation, solvers, clock
        self._rules, self._interdictions = rules, interdictions
        # Solving all followers is dear, so these attempts thin out as the search goes on.
        self._enforced, self._next_attempt, self._next_guess = 0, 0.0, 0

    def separate(self, tree: Tree, node: Node) -> tuple[Floats, float] | None:
        if self._interdictions and all(interdiction.is_decided(node.point) for interdiction in self._interdictions):
            self._offer_true_answers(tree, self._relaxation.rounded(node.point))
        for interdiction in self._interdictions:
            if (cut := interdiction.cut(node.point)) is not None:
                return cut
        return None

    def branch_early(self, tree: Tree, node: Node) -> list[Branch] | None:
        if tree.steps >= self._next_guess:
            self._next_guess = tree.steps * (2 if tree.best is None else 8)
            self._guess(tree, node)
        # The cuts are tight only where the switches are whole, so those come first.
        for interdiction in self._interdictions:
            if (roundings := tree.round_one_of(node, interdiction.switches)) is not None:
                return roundings
        if (roundings := tree.round_one_of(node, self._few_moves)) is not None:
            return roundings
        if self._few_moves.size and (disjunction := self._settle_move(tree, node)) is not None:
            return disjunction
        sides = self._relaxation.sides_at(node.point)
        return self._first(rule.branch_early(node, sides) for rule in self._rules)

    def enforce(self, tree: Tree, node: Node, point: Floats) -> list[Branch] | None:
        self._enforced += 1
        if self._enforced >= self._next_attempt:
            self._next_attempt = self._enforced * 1.1
            self._offer_true_answers(tree, point)
            if node.bound > tree.cutoff:
                return []
        if (disjunction := self._first(rule.enforce(node, point) for rule in self._rules)) is not None:
            return disjunction
        if not self._relaxation.whole.all():
            # The point may be a hair off the true answers. If those are as good, it need not be verified.
            self._offer_true_answers(tree, point)
            if node.bound > tree.cutoff:
                return []
        return None

    def _first(self, disjunctions: Iterable[list[Branch] | None]) -> list[Branch] | None:
        found = next((disjunction for disjunction in disjunctions if disjunction is not None), None)
        self.divisions += found is not None
        return found

    def _settle_move(self, tree: Tree, node: Node) -> list[Branch] | None:
        """Ask the followers at once, since rounding their columns one by one would only guess at their answers."""
        point = node.point.copy()
        point[self._few_moves] = np.rint(point[self._few_moves])
        if self._leaders_own[self._relaxation.broken(point, node.limits)].any():
            return None  # The move lies in this subproblem only within the tolerance.
        # A fractional choice may beat the answer, and then says nothing of ties.
        rules = (rule for rule in self._rules if isinstance(rule, ValueFunctionRule) and not rule.breaks_ties)
        disjunction = self._first(rule.enforce(node, point) for rule in rules)
        if disjunction is not None:
            self._offer_true_answers(tree, self._relaxation.rounded(point))
        return disjunction

    def _guess(self, tree: Tree, node: Node) -> None:
        """Round a fractional move, so that a large problem has an answer long before a dive ends."""
        program = self._relaxation
        rounded_down = np.where(program.whole[: program.width], np.floor(node.point + 1e-6), node.point)
        for point in (program.rounded(node.point), rounded_down):
            if not self._leaders_own[program.broken(point, program.limits)].any():
                self._offer_true_answers(tree, point)
                return
        if tree.best is None and (found := self._round_within_rows(node, rounded_down)) is not None:
            self._offer_true_answers(tree, program.rounded(found))

    def _round_within_rows(self, node: Node, rounded_down: Floats) -> Floats | None:
        """Let HiGHS choose which way to round the leader's columns, as an equality may demand."""
        program = replace(self._relaxation, whole=self._relaxation.whole & self._leaders_own)
        columns, limits = program.integers, program.limits.copy()
        limits[columns] = np.ceil(node.point[columns] - 1e-6)
        limits[program.size + columns] = -rounded_down[columns]
        return find_point(program, limits, self._clock)

    @cached_property
    def _leaders_own(self) -> Flags:
        """The quantities that no follower's answer can change."""
        program = self._relaxation
        answered = np.zeros(program.width)
        for solver in self._solvers:
            answered[solver.follower.columns] = 1.0
        return np.concatenate((answered, program.matrix.row_sums(answered[program.matrix.columns]))) == 0

    def _offer_true_answers(self, tree: Tree, point: Floats) -> None:
        answered = np.array(point)
        for solver in self._solvers:
            try:
                answer = solver.answer(point)
            except SolverError:
                return  # This is only a guess; the error comes again if the move matters.
            if answer is None:
                return
            answered[solver.follower.columns] = answer.choice
        if not self._relaxation.broken(answered, self._relaxation.limits).size:
            tree.offer(answered)
