"""The pricing step: list a region's most profitable entries, and prove a ceiling on the profit of all others.

Two exact searches compete. The one over counts suits many resources and few measures; the one over boxes suits the
reverse. The boxes get less work the further they lag, and take over once they are clearly ahead.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...decimals import Ints
from ...problem import Floats
from ...runtime.clock import Clock, Stopped
from ..memory import Memory
from .answer import answer
from .box_search import search_boxes
from .boxes import Boxes
from .branch_and_bound import FINISHED, TOO_HARD, branch_and_bound, new_tree
from .entries import climbed, with_answer
from .profit import Finds, Task, profit_at
from .subproblem import Search, Subproblem

MOST_BOX_SIDES = 4
_USUAL_CLIMB = 6_000_000
# With at most this many binary digits in a program, the search over counts nearly always ends within this work.
_FEW_BITS, _PATIENT_WORK = 64, 64_000_000
_MOST_LAG = 3.0
# Where branching on many measures hardly lowers the ceiling, the boxes will catch up.
_MANY_MEASURES, _STALLED, _HEAD_START = 100, 0.93, 3.3
_ASPIRATIONS = (0.7, 0.5, 0.35, 0.25, 0.15, 0.08)


def priced(known: Subproblem, prices: Floats, margin: float, work: int, memory: Memory, clock: Clock) -> Subproblem:
    """Look for all true answers whose profit is within ``margin`` of the best."""
    if not prices.any() and margin == 0 and _agrees_with_center(known):
        return _best_for_both(known, prices, work, clock)
    is_first, climbing = known.search.prices is None, min(work // 2, _USUAL_CLIMB + work // 16)
    if not (is_first or known.search.finished or margin):
        known = climbed(known, prices, min(climbing, work // 8) if known.boxes_lead else climbing, known.work, clock)
    if known.boxes and known.boxes_lead:
        if margin:  # Listing within a margin often suits the counts better.
            known = _by_counts(known, prices, margin, min(work, int(known.boxes.work[0])) // 4, memory, clock)
            if known.search.finished:
                return replace(known, boxes_lag=1.0)
        return replace(_by_boxes(known, prices, margin, work, memory, clock), boxes_lag=0.0)

    known, is_stalled = _by_counts(known, prices, margin, work, memory, clock), False
    if is_first and not (known.search.finished or margin):  # Easy regions need no climb.
        known = climbed(known, prices, climbing, known.work, clock)
    if known.search.finished or (work < _PATIENT_WORK and np.log2(known.knapsack.span + 1.0).sum() <= _FEW_BITS):
        return known
    if not margin:
        height = _height(known, prices)
        known = _aspiring(known, prices, work // 2, memory, clock)
        is_stalled = len(known.knapsack.span) > _MANY_MEASURES and _height(known, prices) > _STALLED * height
    if not _suits_boxes(known):
        return known
    known = _by_boxes(known, prices, margin, int(work / np.clip(known.boxes_lag, 1, _MOST_LAG) ** 2), memory, clock)
    return replace(known, boxes_lag=known.boxes_lag / _HEAD_START) if is_stalled else known


def _height(known: Subproblem, prices: Floats) -> float:
    """How far the ceiling lies above the best entry."""
    return known.search.ceiling - float(known.profits(prices).max())


def _by_counts(known: Subproblem, prices: Floats, margin: float, work: int, memory: Memory, clock: Clock) -> Subproblem:
    knapsack, until = known.knapsack, known.work + max(0, work)
    while True:
        task, finds = _task(known, prices, margin, until - known.work, memory)
        nogoods = known.nogoods.with_room(len(knapsack.span), work, memory.kept // 2)
        ending, ceiling = branch_and_bound(knapsack, task, new_tree(knapsack, task.profit, nogoods, finds), clock.flag)
        known = replace(
            _after(known, prices, margin, task, finds, ending == FINISHED, ceiling), nogoods=nogoods.trimmed()
        )
        if ending != TOO_HARD or clock.expired:
            return known
        known = _settled(known, finds.answers[finds.listed[0]], work, clock)
        if known.work > until:
            return known


def _aspiring(known: Subproblem, prices: Floats, work: int, memory: Memory, clock: Clock) -> Subproblem:
    """A search that is cut short proves little. Searches for far better entries end sooner, and prove more."""
    height, until = _height(known, prices), known.work + work
    for share in _ASPIRATIONS:
        known = _by_counts(known, prices, -share * height, until - known.work, memory, clock)
        if not known.search.finished or known.work > until:
            break
    return replace(known, search=Search(prices, known.search.ceiling))


def _settled(known: Subproblem, program: Ints, work: int, clock: Clock) -> Subproblem:
    """Ask the region, by every means, about a program that the search could not judge."""
    region, knapsack = known.region, known.knapsack
    try:
        best = answer(region, knapsack, region.least_transfer(program + knapsack.origin), clock, 2 * work)
    except Stopped:
        best = None
    if best is None:
        return replace(known, work=known.work + work)
    # Either way the search must not stop here again: the program is refuted, or it is on the menu.
    step = best - program
    if step @ knapsack.value or step @ knapsack.tie:
        return replace(known.with_programs(best[None]), nogoods=known.nogoods.refuting(knapsack, program, step))
    return replace(known.with_programs(program[None]), nogoods=known.nogoods.excluding(program))


def _suits_boxes(known: Subproblem) -> bool:
    return 0 < (known.knapsack.high > known.knapsack.low).sum() <= MOST_BOX_SIDES


def _by_boxes(known: Subproblem, prices: Floats, margin: float, work: int, memory: Memory, clock: Clock) -> Subproblem:
    boxes = (known.boxes or Boxes.covering(known.knapsack, len(prices))).with_room(work // 1000 + 2, memory.kept)
    task, finds = _task(known, prices, margin, work, memory)
    finished, ceiling = search_boxes(known.knapsack, task, boxes, finds, clock.flag)
    heights = np.array([ceiling + task.profit.offset, known.search.ceiling]) - finds.threshold[0] - task.profit.offset
    lag = heights[0] / heights[1] if 0 < heights[1] < np.inf else 1.0
    return replace(_after(known, prices, margin, task, finds, finished, ceiling), boxes=boxes.trimmed(), boxes_lag=lag)


def _task(known: Subproblem, prices: Floats, margin: float, work: int, memory: Memory) -> tuple[Task, Finds]:
    profit, count = profit_at(known.region, known.knapsack, prices), len(known.knapsack.span)
    reach = margin - 4 * profit.noise  # so that with no margin, ties with the best are not listed
    entry_bytes = 16 * (len(prices) + 2 + count // 30)
    room = min(memory.listing // (24 * count + 8), memory.kept // entry_bytes, max(0, work) // 1000) + 4
    return Task(profit, reach, work), Finds.empty(room, count, known.profits(prices).max() - profit.offset - reach)


def _after(
    known: Subproblem, prices: Floats, margin: float, task: Task, finds: Finds, finished: bool, ceiling: float
) -> Subproblem:
    ceiling = min(ceiling + task.profit.offset + task.profit.noise, known.ceiling_at(prices))
    found = known.with_programs(finds.programs, int(finds.work[0]))
    return replace(found, search=Search(prices, ceiling, margin, finished))


def _agrees_with_center(known: Subproblem) -> bool:
    center, value = known.region.center_value, known.region.region_value
    scale = np.gcd.reduce(center)
    return not known.region.cost.any() and scale > 0 and np.array_equal(center // scale, value)


def _best_for_both(known: Subproblem, prices: Floats, work: int, clock: Clock) -> Subproblem:
    """Where transfers are free and both levels want the same, nothing beats the answer to the cap."""
    try:
        known = with_answer(known, known.widest_transfer, clock, 8 * work)
    except Stopped:
        return replace(known, search=replace(known.search, finished=False), work=known.work + work)
    return replace(known, search=Search(prices, float(known.profits(prices).max()), finished=True))
