"""A follower's true answer to the leader's move."""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..errors import SolverError
from .directions import has_unbounded_column
from .form import FollowerForm
from .highs import UNRELIABLE, solve_mip
from .matrix import Floats
from .program import NOISE, ROUNDOFF
from .rational import Rational, Sparse, dot, read_vector, to_floats
from .refinement import refine
from .relaxation import Relaxation
from .simplex import ExactLp
from .tree import Tree
from .verification import Verified, Verifier

# Starting HiGHS's branch and cut costs about as much as this many steps of the plain search.
_STEPS_BEFORE_MIP = 60
# With larger whole coefficients, one step of a row or of the cost drowns in HiGHS's MIP tolerance.
_LARGEST_FOR_MIP = 1e4
_CLEAR_LOSS = 1e-4  # relative
_REMEMBERED_NUMBERS = 10**6
# Multiples of the roundoff. Each check builds on a point that passed the one before, so it must allow more.
_ANSWER_NOISE, _TIE_NOISE, LAST_NOISE = 2.0, 4.0, 8.0


class Answer(NamedTuple):
    """The follower's columns, with their cost to it and to the leader. ``values`` is as in `Verified`."""

    choice: Floats
    value: float
    leader_cost: float
    values: list[Rational] | None


class FollowerSolver:
    """Solves one follower's problem. Under ``pessimistic``, ties fall against the leader.

    ``leader`` is the high-point relaxation. ``has_few_moves`` says that its linking columns can take few values.
    """

    def __init__(self, follower: FollowerForm, pessimistic: bool, leader: ExactLp, has_few_moves: bool) -> None:
        self.follower, self.pessimistic, self.leader = follower, pessimistic, leader
        self.lp = ExactLp(follower.program, leader.clock)
        self.has_few_moves = has_few_moves and not follower.program.integers.size
        # Branches then rest on its answers, and the leader's part of its rows is whole.
        self.has_value_function = pessimistic or has_few_moves or bool(follower.program.integers.size)
        self.uses_exact = self.has_value_function
        self._answers: dict[bytes, Answer | None] = {}

    @cached_property
    def _relaxation(self) -> Relaxation:
        return Relaxation(self.follower.program, self.lp.clock)

    @cached_property
    def _exact_costs(self) -> tuple[Sparse, Sparse]:
        return read_vector(self.follower.program.cost), read_vector(self.follower.leader_cost)

    def is_unbounded(self) -> bool:
        """Whether the follower can improve forever. The leader moves only limits, so has no say in this."""
        program = self.follower.program
        return has_unbounded_column(program) or self._has_ray(program.cost, program.limits)

    def has_no_worst_answer(self) -> bool:
        """Whether the follower's ties can cost the leader any amount."""
        program = self.follower.program
        limits = program.limits.copy()
        limits[program.size - 1] = 0.0
        return self._has_ray(-self.follower.leader_cost, limits)

    def answer(self, point: Floats) -> Answer | None:
        """The answer to the leader's columns in ``point``; ``None`` if the follower has no feasible choice."""
        follower = self.follower
        key = follower.coupling.times(point).tobytes()
        if key not in self._answers:
            if len(self._answers) * len(follower.program.limits) > _REMEMBERED_NUMBERS:
                self._answers.clear()
            best = self._minimize(follower.program.cost, point, point[follower.columns])
            if self.pessimistic and best is not None:
                best = self._worst_tie(best, point)
            self._answers[key] = best
        return self._answers[key]

    def exact_values(self, answer: Answer) -> tuple[Rational, Rational]:
        """Its value and the leader's cost as rational numbers; with room for roundoff, if floats found it."""
        (cost, leader_cost), program = self._exact_costs, self.follower.program
        values = answer.values or [Fraction(value) for value in answer.choice.tolist()]
        inexact = np.abs(answer.choice) * ~program.whole[: program.width] * (answer.values is None) * NOISE
        return (
            dot(cost, values) + Fraction(LAST_NOISE * np.abs(program.cost) @ inexact),
            dot(leader_cost, values) - Fraction(LAST_NOISE * np.abs(self.follower.leader_cost) @ inexact),
        )

    def exact_limits(self, move: Sparse) -> list[Rational]:
        """`FollowerForm.limits_at` in rational numbers, for these values of the linking columns."""
        leader, quantities = self.leader.rational, self.follower.quantities.tolist()
        taken = leader.values_at(move)
        upper = [leader.limits[quantity] - taken[quantity] for quantity in quantities]
        return upper + [leader.limits[leader.size + quantity] + taken[quantity] for quantity in quantities]

    def noise_from_rows(self, answer: Answer, point: Floats) -> float:
        """By how much roundoff in the rows can move the answer's value, however small its own terms are."""
        program = self.follower.program
        if program.whole.all():
            return 0.0
        limits = self.follower.limits_at(point) + LAST_NOISE * self.follower.noise_at(point, answer.choice)
        whole = answer.choice[program.integers]
        limits[program.integers], limits[program.size + program.integers] = whole, -whole
        self._relaxation.set_cost(program.cost)
        widened = self._relaxation.solve(limits)
        return 0.0 if widened is None or widened.ray is not None else abs(answer.value - widened.bound)

    def _worst_tie(self, best: Answer, point: Floats) -> Answer:
        cost, harm = self.follower.program.cost, -self.follower.leader_cost
        value = self.exact_values(best)[0]
        worst = self._minimize(harm, point, best.choice, value)
        is_exact = self.follower.program.whole.all() or (best.values is not None and self.leader.rational.is_exact)
        if cost.any() and not is_exact:
            # Roundoff may hide a tie. Room for it also lets continuous columns drift, so only a clear loss counts.
            noise = ROUNDOFF * (np.abs(cost * best.choice).sum() + np.median(np.abs(cost[cost != 0])))
            noise += self.noise_from_rows(best, point) if best.values is None else 0.0
            near = self._minimize(harm, point, best.choice, value + Fraction(noise))
            clear = _CLEAR_LOSS * np.abs(harm) @ (1 + np.abs(best.choice))
            if worst is None or (near is not None and near.leader_cost > worst.leader_cost + clear):
                worst = near
        if worst is None:
            raise SolverError(UNRELIABLE)
        return worst._replace(value=max(worst.value, best.value))

    def _has_ray(self, cost: Floats, limits: Floats) -> bool:
        if not self.follower.program.may_fall_forever(cost, limits):
            return False
        self._relaxation.set_cost(cost)
        return self._relaxation.improving_ray(limits) is not None

    def _minimize(self, cost: Floats, point: Floats, guess: Floats, most: Rational = np.inf) -> Answer | None:
        """The best choice by this cost, among those that cost the follower ``most`` or less."""
        guess = self.follower.program.rounded(guess)
        verifier = _ChoiceVerifier(self, cost, point, most, self.uses_exact)
        best = self._search(verifier, verifier.limits, guess)
        # Roundoff in large terms of the leader can pass the tolerance of a row with small ones of its own,
        # and it can hide ties that are a single point.
        if best is None and (noise := self.follower.noise_at(point, guess)).any():
            best = self._search(verifier, verifier.limits + _ANSWER_NOISE * noise, guess)
        self.uses_exact = verifier.uses_exact
        if best is None:
            return None
        if best.values is None:
            value, leader_cost = self.follower.program.cost @ best.point, self.follower.leader_cost @ best.point
        else:
            value, leader_cost = (dot(exact_cost, best.values) for exact_cost in self._exact_costs)
        return Answer(best.point, float(value), float(leader_cost), best.values)

    def _search(self, verifier: Verifier, limits: Floats, guess: Floats) -> Verified | None:
        program, cost = self.follower.program, verifier.cost
        self._relaxation.set_cost(cost)
        tree = Tree(self._relaxation, limits, verifier, precision=ROUNDOFF)
        # A continuous guess may owe its value to the tolerance, so only a whole one counts.
        if len(program.integers) == program.width and not program.broken(guess, limits).size:
            tree.offer(guess)
        while not tree.finished:
            if (
                tree.steps == _STEPS_BEFORE_MIP
                and (choice := solve_mip(program, cost, limits, self.lp.clock)) is not None
            ):
                tree.offer(choice)
                if self._suits_mip(cost) and tree.best_value <= cost @ choice + ROUNDOFF * np.abs(cost * choice).sum():
                    return tree.best
            tree.step()
        if tree.doubt or tree.unbounded:
            raise tree.doubt or SolverError(UNRELIABLE)
        return tree.best

    def _suits_mip(self, cost: Floats) -> bool:
        entries = np.abs(np.concatenate((self.follower.program.matrix.entries, cost[cost != 0])))
        return bool(entries.max() <= _LARGEST_FOR_MIP * min(1.0, entries.min()))


class _ChoiceVerifier(Verifier):
    """Verifies a follower's choices at one move of the leader."""

    def __init__(self, solver: FollowerSolver, cost: Floats, point: Floats, most: Rational, uses_exact: bool) -> None:
        super().__init__(solver.lp, cost)
        self._solver, self._point, self._most = solver, point, most
        self.uses_exact = self.uses_exact and uses_exact
        if self.uses_exact and not self.program.whole.all():
            self.limits = to_floats(self._rational_limits)
        else:
            self.limits = solver.follower.limits_at(point)
            self.limits[self.program.size - 1] = float(most)

    @cached_property
    def _rational_limits(self) -> list[Rational]:
        solver = self._solver
        if not solver.has_value_function:
            raise SolverError(UNRELIABLE)  # The move is a float, and may lie a hair off the one that is meant.
        links = solver.follower.linking_columns
        limits = solver.exact_limits({j: round(self._point[j]) for j in links[self._point[links] != 0].tolist()})
        limits[self.program.size - 1] = self._most
        return limits

    def _limits(self) -> Floats:
        return self.limits

    def _exact_limits(self) -> list[Rational]:
        return self._rational_limits

    def _room(self) -> list[Rational]:
        leader = self._solver.leader
        return [leader.rational.room[side] for side in self._solver.follower.sides_in(leader.program).tolist()]

    def has_exact_data(self) -> bool:
        return self._solver.leader.rational.is_exact

    def _verify_in_floats(self, point: Floats) -> Verified:
        noise = (_TIE_NOISE if self._most < np.inf else _ANSWER_NOISE) * self._solver.follower.noise_at(
            self._point, point
        )
        return Verified(refine(self.program, point, self.limits + noise, self.lp.clock))
