"""Steps that add entries to a region's menu, and prove nothing about the rest of it."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from ...decimals import UNLIMITED, Ints
from ...problem import Floats
from ...runtime.clock import Clock, Stopped
from .answer import answer
from .local_search import climb
from .profit import Finds, Task, profit_at
from .subproblem import Subproblem

_EASY_WORK, _FLOOR_FAVOR = 300_000, 30
_MOST_CLIMBED = 4  # entries kept of one climb


def with_answer(subproblem: Subproblem, transfer: Ints, clock: Clock, most_work: int = UNLIMITED) -> Subproblem:
    program = answer(subproblem.region, subproblem.knapsack, transfer, clock, most_work)
    return subproblem if program is None else subproblem.with_programs(program[None])


def with_easy_answers(subproblem: Subproblem, transfers: Floats, clock: Clock, work: int = _EASY_WORK) -> Subproblem:
    """Add the answers to the admissible transfers at or below these, as far as they take little work."""
    region, widest = subproblem.region, subproblem.widest_transfer
    steps = np.clip(transfers, region.floor, widest).astype(np.int64) // region.step * region.step
    for transfer in np.clip(steps, region.floor, widest):
        with suppress(Stopped):
            subproblem = with_answer(subproblem, transfer, clock, work)
    return subproblem


def seeded(subproblem: Subproblem, share: Ints, clock: Clock) -> Subproblem:
    """Add the answers to the floor and to shares on top. The menu stays empty only if the region can never act."""
    floor, work = subproblem.region.floor, _EASY_WORK
    multiples: Floats = np.outer([0.0, 1.0, 2.0], share)
    while not subproblem.menu:
        try:
            subproblem = with_answer(subproblem, floor, clock, _FLOOR_FAVOR * work)
            if not subproblem.menu:
                subproblem = with_answer(subproblem, subproblem.widest_transfer, clock)
            if not subproblem.menu:
                break
        except Stopped:
            if clock.expired:
                raise
            subproblem = _with_greedy_answers(subproblem, floor + multiples, 100 * work, clock)
        # Twice the share gives the first prices something to weigh, but alone it might fit no plan.
        shares = multiples[1:] if subproblem.menu else multiples[1:2]
        subproblem, work = with_easy_answers(subproblem, floor + shares, clock, work), 8 * work
    return subproblem


def _with_greedy_answers(subproblem: Subproblem, transfers: Floats, work: int, clock: Clock) -> Subproblem:
    """A hard region still has easy answers: where it takes its best measures in turn, and nothing is left over."""
    from .hard_answer import hard_answer

    region, knapsack = subproblem.region, subproblem.knapsack
    sizes = np.maximum(knapsack.uses, 0) @ (1 / (np.abs(knapsack.uses).sum(axis=0, dtype=float) + 1)) + 1e-19
    # Rates that differ only by roundoff must be left to the tie key.
    order = np.lexsort((-knapsack.tie / sizes, -(knapsack.value / sizes).astype(np.float32)))
    totals = np.cumsum(knapsack.uses[order] * knapsack.span[order, None], axis=0)
    resources = len(region.floor)
    for transfer in transfers:
        covers = (totals[:, :resources] >= knapsack.low[:resources] + transfer - region.floor).all(axis=1)
        taken = order[: 1 + int(np.argmax(covers)) if covers.any() else len(order)]
        program, capacity = np.zeros_like(knapsack.span), knapsack.low.copy()
        program[taken] = knapsack.span[taken]
        capacity[:resources] += region.least_transfer(program + knapsack.origin) - region.floor
        if (program @ knapsack.uses <= capacity).all() and (capacity <= knapsack.high).all():
            with suppress(Stopped):
                best = hard_answer(knapsack, capacity, program, work, clock)
                subproblem = subproblem.with_programs(np.array([best]))
    return subproblem


def climbed(subproblem: Subproblem, prices: Floats, most_work: int, seed: int, clock: Clock) -> Subproblem:
    """Add profitable entries by local search. With no work to spend, only threshold programs are tried."""
    knapsack, profits = subproblem.knapsack, subproblem.profits(prices)
    profit = profit_at(subproblem.region, knapsack, prices)
    start = subproblem.program(int(profits.argmax())) - knapsack.origin
    finds = Finds.empty(64, len(start), profits.max() - profit.offset + profit.noise)
    climb(knapsack, Task(profit, 0.0, most_work), start, seed, finds, clock.flag)
    return subproblem.with_programs(finds.programs[-_MOST_CLIMBED:], int(finds.work[0]))
