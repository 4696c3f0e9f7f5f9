"""A follower's true answer to the leader's move."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..clock import Clock
from ..errors import SolverError
from .directions import has_unbounded_column
from .form import FollowerForm
from .highs import UNRELIABLE, solve_mip
from .matrix import Floats
from .program import ROUNDOFF
from .refinement import refine
from .relaxation import Relaxation
from .tree import Tree

# Starting HiGHS's branch and cut costs about as much as this many steps of the plain search.
_STEPS_BEFORE_MIP = 60
# With larger whole coefficients, one step of a row or of the cost drowns in HiGHS's MIP tolerance.
_LARGEST_FOR_MIP = 1e4
_REMEMBERED_NUMBERS = 10**6
# Multiples of the roundoff. Each check builds on a point that passed the one before, so it must allow more.
_ANSWER_NOISE, _TIE_NOISE, LAST_NOISE = 2.0, 4.0, 8.0


class FollowerSolver:
    """Solves one follower's problem. Under ``pessimistic``, ties fall against the leader."""

    def __init__(self, follower: FollowerForm, pessimistic: bool, clock: Clock) -> None:
        self.follower = follower
        self.pessimistic = pessimistic
        self._clock = clock
        self._answers: dict[bytes, Floats | None] = {}

    @cached_property
    def _relaxation(self) -> Relaxation:
        return Relaxation(self.follower.program, self._clock)

    def is_unbounded(self) -> bool:
        """Whether the follower can improve forever. The leader moves only limits, so has no say in this."""
        program = self.follower.program
        return has_unbounded_column(program) or self._has_ray(program.cost, program.limits)

    def has_no_worst_answer(self) -> bool:
        """Whether the follower's ties can cost the leader any amount."""
        return self._has_ray(-self.follower.leader_cost, self._no_worse_than(0.0, self.follower.program.limits))

    def answer(self, point: Floats) -> Floats | None:
        """The follower's columns, given the leader's in ``point``; ``None`` if it has no feasible choice."""
        follower = self.follower
        limits = follower.limits_at(point)
        key = follower.coupling.times(point).tobytes()
        if key not in self._answers:
            if len(self._answers) * len(limits) > _REMEMBERED_NUMBERS:
                self._answers.clear()
            guess = follower.program.rounded(point[follower.columns])
            choice = self._minimize(follower.program.cost, limits, guess, point, _ANSWER_NOISE)
            if choice is None and (noise := follower.noise_at(point, guess)).any():
                # Roundoff in large terms of the leader can pass the tolerance of a row with small ones of its own.
                limits = limits + _ANSWER_NOISE * noise
                choice = self._minimize(follower.program.cost, limits, guess, point, _ANSWER_NOISE)
            if self.pessimistic and choice is not None:
                choice = self._worst_tie(choice, limits, point)
            self._answers[key] = choice
        return self._answers[key]

    def _worst_tie(self, choice: Floats, limits: Floats, point: Floats) -> Floats:
        follower = self.follower
        ties = self._no_worse_than(float(follower.program.cost @ choice), limits)
        # The ties may be a single point, which roundoff can hide.
        for leeway in (0.0, _ANSWER_NOISE):
            widened = ties + leeway * follower.noise_at(point, choice)
            worst = self._minimize(-follower.leader_cost, widened, choice, point, _TIE_NOISE - leeway)
            if worst is not None:
                return worst
        raise SolverError(UNRELIABLE)

    def _no_worse_than(self, value: float, limits: Floats) -> Floats:
        limits = limits.copy()
        limits[self.follower.program.size - 1] = value
        return limits

    def _has_ray(self, cost: Floats, limits: Floats) -> bool:
        if not self.follower.program.may_fall_forever(cost, limits):
            return False
        self._relaxation.set_cost(cost)
        return self._relaxation.improving_ray(limits) is not None

    def _minimize(self, cost: Floats, limits: Floats, guess: Floats, point: Floats, noise: float) -> Floats | None:
        program = self.follower.program

        def verify(choice: Floats) -> Floats:
            if program.whole.all():
                return choice
            return refine(program, choice, limits + noise * self.follower.noise_at(point, choice), self._clock)

        self._relaxation.set_cost(cost)
        tree = Tree(self._relaxation, limits, verify, precision=ROUNDOFF)
        # A continuous guess may owe its value to the tolerance, so only a whole one counts.
        if len(program.integers) == program.width and not program.broken(guess, limits).size:
            tree.offer(guess)
        while not tree.finished:
            if (
                tree.steps == _STEPS_BEFORE_MIP
                and (choice := solve_mip(program, cost, limits, self._clock)) is not None
            ):
                tree.offer(choice)
                if self._suits_mip(cost) and tree.best_value <= cost @ choice + ROUNDOFF * np.abs(cost * choice).sum():
                    return tree.best
            tree.step()
        tree.check_proof()
        if tree.unbounded:
            raise SolverError(UNRELIABLE)
        return tree.best

    def _suits_mip(self, cost: Floats) -> bool:
        entries = np.abs(np.concatenate((self.follower.program.matrix.entries, cost[cost != 0])))
        return bool(entries.max() <= _LARGEST_FOR_MIP * min(1.0, entries.min()))
