"""A region's true answer to a transfer."""

from __future__ import annotations

import numpy as np

from ...decimals import UNLIMITED, Ints
from ...runtime.clock import Clock, Stopped
from ...runtime.compiled import in_place, step
from ...scaled import ScaledRegion
from .enumeration import (
    CUT_SHORT,
    FOUND,
    ROUNDOFF,
    Enumeration,
    Relaxation,
    begin,
    copy,
    lower_limit,
    new_enumeration,
    next_program,
    relax,
)
from .knapsack import Knapsack, afford

PLAIN_WORK = 30_000_000  # for the enumeration, before a region counts as hard
# What `improve` is to do with the program that it gets.
OVERWRITE, BEAT, REFUTE = 0, 1, 2
TRUE_ANSWER, REFUTED, UNDECIDED = 0, 1, 2
_CORE_LOSS = 20.0


def answer(
    region: ScaledRegion, knapsack: Knapsack, transfer: Ints, clock: Clock, most_work: int = UNLIMITED
) -> Ints | None:
    """The best program under a transfer, counted from the knapsack's origin; ``None`` if none fits.

    Raises `Stopped` if the clock or ``most_work`` ends the search before it has a proof.
    """
    search, program = new_enumeration(knapsack.uses, knapsack.span), np.zeros(len(knapsack.span), np.int64)
    capacity = search.relaxation.capacity
    capacity[:] = knapsack.low
    capacity[: len(transfer)] += transfer - region.floor
    found, proved, _ = improve(knapsack, search, program, OVERWRITE, min(most_work, PLAIN_WORK), clock.flag)
    if proved:
        return program if found else None
    if most_work <= PLAIN_WORK or clock.expired:
        raise Stopped
    from .hard_answer import hard_answer

    return hard_answer(knapsack, capacity, program if found else None, most_work, clock)


@step
def verify(knapsack: Knapsack, search: Enumeration, program: Ints, most_work: int, stop: Ints) -> tuple[int, int]:
    """Whether a program within its cap is the answer to its own least transfer, and the work done.

    After `REFUTED`, ``search.program`` is a better one that fits the same transfer.
    """
    afford(knapsack, program, search.relaxation.capacity)
    refuted, certain, work = improve(knapsack, search, program, REFUTE, most_work, stop)
    return REFUTED if refuted else TRUE_ANSWER if certain else UNDECIDED, work


@in_place
def improve(
    knapsack: Knapsack, search: Enumeration, program: Ints, mode: int, most_work: int, stop: Ints
) -> tuple[bool, bool, int]:
    """Write the best program under the search's capacities over ``program``.

    To `BEAT` or `REFUTE` it, the given one must fit. `REFUTE` ends at the first better one, which stays in the search.
    Returns whether one was found, whether that outcome is certain, and the work done.
    """
    relaxation = search.relaxation
    _limit_spans(knapsack, relaxation.capacity, relaxation.span)
    bound, work = relax(relaxation, knapsack.rank)
    worst, core_loss, rounding = _sizes(knapsack, relaxation)
    known, found, best = mode != OVERWRITE, False, (0, 0)
    if known:
        best = rank_of(knapsack, program)
    enough = _limit_to_beat(knapsack, bound, best) if known else bound - worst * (1 + 1e-9)
    # A good program lowers the limit most. So the cheapest departures come first, and then the limit doubles.
    limit, most_loss = (enough, enough) if mode == REFUTE else (rounding, max(core_loss, 1e-9 * enough))
    search.work[0] = 0
    while enough >= 0:
        work += begin(search, min(limit, enough), min(most_loss, enough))
        while True:
            ending = next_program(search, most_work, stop)
            if ending != FOUND:
                break
            rank = rank_of(knapsack, search.program)
            if rank > best or not known:
                best, known, found, enough = rank, True, True, _limit_to_beat(knapsack, bound, rank)
                if mode == REFUTE:
                    return True, True, work + search.work[0]
                copy(search.program, program)
                lower_limit(search, enough)
        if ending == CUT_SHORT:
            return found, False, work + search.work[0]
        if min(limit, most_loss) >= enough:
            break
        most_loss *= 2
        limit = max(limit, most_loss) if most_loss < 3 * core_loss else most_loss
    return found, True, work + search.work[0]


@step
def _sizes(knapsack: Knapsack, relaxation: Relaxation) -> tuple[float, float, float]:
    """The least rank of any program, a loss that about ten measures stay under, and what rounding down may cost."""
    worst = losses = rounding = 0.0
    count = len(knapsack.rank)
    for j in range(count):
        worst += min(0.0, knapsack.rank[j]) * relaxation.span[j]
        losses += relaxation.losses[j] if relaxation.span[j] else 0.0
    for j in relaxation.lp.basis:
        rounding += abs(knapsack.rank[j]) if j < count else 0.0
    return worst, _CORE_LOSS * losses / (count + 8) ** 2, rounding


@step
def rank_of(knapsack: Knapsack, program: Ints) -> tuple[int, int]:
    value = tie = 0
    for j in range(len(program)):
        value += knapsack.value[j] * program[j]
        tie += knapsack.tie[j] * program[j]
    return value, tie


@step
def _limit_to_beat(knapsack: Knapsack, bound: float, rank: tuple[int, int]) -> float:
    # Value and tie key may cancel in `rank`, so its error is relative to their own sizes.
    return bound - rank[0] - (rank[1] + 1) * knapsack.least_gain + 4 * ROUNDOFF * (abs(rank[0]) + 1)


@step
def _limit_spans(knapsack: Knapsack, capacity: Ints, span: Ints) -> None:
    uses = knapsack.uses
    copy(knapsack.span, span)
    for r in range(len(capacity)):
        spare = capacity[r]
        for j in range(len(span)):
            spare -= min(0, uses[j, r]) * span[j]
        for j in range(len(span)):
            if uses[j, r] * span[j] > spare and uses[j, r] > 0:
                span[j] = max(0, spare // uses[j, r])
