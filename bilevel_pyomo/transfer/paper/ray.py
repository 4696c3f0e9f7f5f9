"""Step 1: transfers are limited to the ray ``x_i = t_i b``, where ``b`` holds the budgets and ``0 <= t_i <= 1``."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from ...decimals import UNLIMITED, Ints
from ...errors import MethodError
from ...runtime.clock import Clock
from ...scaled import ScaledProblem, ScaledRegion
from ..regions.answer import answer
from ..regions.knapsack import Knapsack


@dataclass(frozen=True, eq=False)
class Ray:
    """The stretch ``first <= t <= last`` of the ray that a region's floors and caps leave."""

    region: ScaledRegion
    budgets: list[int]
    first: Fraction
    last: Fraction

    def transfer(self, t: Fraction) -> Ints:
        """``t b`` in whole steps, which affords the same programs."""
        return np.array([math.floor(t * amount) for amount in self.budgets], np.int64)

    def welfare(self, program: Ints, t: Fraction) -> Fraction:
        """What a program is worth to the center, less the cost of the transfer ``t b``."""
        costs = zip(self.region.cost.tolist(), self.budgets, strict=True)
        charge = sum(Fraction(cost) * amount for cost, amount in costs if cost)
        return int(self.region.center_value @ program) - t * charge


def does_not_apply(reason: str) -> MethodError:
    return MethodError(f"method='paper' does not apply: {reason}; use method='auto'")


def rays(scaled: ScaledProblem) -> list[Ray]:
    """Each region's stretch of the ray. Raises `MethodError` for a problem that has no such ray."""
    problem, budgets = scaled.source, scaled.budgets.tolist()
    if problem.center_rows:
        raise does_not_apply("its center only limits transfers, and this problem has rows of the center on programs")
    if problem.shared_budgets:
        raise does_not_apply("it knows one plain budget for each resource, and this problem has further budget rows")
    if any(region.integer_transfer.any() for region in problem.regions):
        raise does_not_apply("its transfers are real shares of the budget, and this problem has integer transfers")
    if problem.step.any():
        raise does_not_apply("its transfers are real shares of the budget, and this problem has a step")
    for region in scaled.regions:
        if region.switched:  # Its directions would have to move the switches too.
            raise does_not_apply(f"region {region.name!r} has a one_of among measures that can each be repeated")
    if not all(0 <= amount < UNLIMITED for amount in budgets):
        raise does_not_apply("its transfers are shares of the budget, so each resource needs one of 0 or more")
    # The sweep runs to the region's own cap, even where the others' floors leave less.
    caps = scaled.steps_within(np.array([region.cap for region in problem.regions])).tolist()
    stretches = [_stretch(region, budgets, cap) for region, cap in zip(scaled.regions, caps, strict=True)]
    if sum(ray.first for ray in stretches) > 1:
        raise does_not_apply("the least shares that cover the regions' floors add up to more than the budgets")
    return stretches


def _stretch(region: ScaledRegion, budgets: list[int], caps: list[int]) -> Ray:
    first, last = Fraction(0), Fraction(1)
    for amount, floor, cap in zip(budgets, region.floor.tolist(), caps, strict=True):
        if amount == 0 and not floor <= 0 <= cap:
            last = Fraction(-1)
        if amount and floor > 0:
            first = max(first, Fraction(floor, amount))
        if amount and cap < amount:
            last = min(last, Fraction(cap, amount))
    if first > last:
        raise does_not_apply(f"no share of the budgets lies between the floors and caps of {region.name!r}")
    ray = Ray(region, budgets, first, last)
    return replace(ray, region=replace(region, cap=np.maximum(region.cap, ray.transfer(last))))


def first_program(ray: Ray, knapsack: Knapsack, clock: Clock) -> tuple[Ints, Fraction] | None:
    """The zero program where it is feasible; else a feasible one at the least ``t`` that has any, and that ``t``."""
    region = ray.region
    nothing = np.clip(0, region.lower, region.upper)
    if (region.rows @ nothing <= region.capacity(ray.transfer(ray.first))).all():
        return nothing, ray.first
    found, low, high = None, ray.first, ray.last
    trial, finest = ray.first, Fraction(1, max(ray.budgets, default=1) ** 2 + 1)
    while True:
        program = answer(region, knapsack, ray.transfer(trial), clock)
        if program is None:
            low = trial
        else:
            needs = zip((region.rows @ (program + knapsack.origin) - region.rhs).tolist(), ray.budgets, strict=False)
            high = max([ray.first, *(Fraction(need, amount) for need, amount in needs if amount)])
            found = program + knapsack.origin, high
        if (found and high - low < finest) or (not found and trial == ray.last):
            return found
        trial = (low + high) / 2 if found else ray.last
