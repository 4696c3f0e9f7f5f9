"""Branch and bound over boxes of a region's use, for the true answers that profit the center most at its prices.

A program whose use lies in a box gets at least the transfer of the box's low corner. So if it is the region's
answer, it is worth as much to the region as any *witness*, a program that fits that corner. The relaxation that lets
the center choose the program, within the box and with that least value, gets tighter as the box shrinks. Once a box
is so small that halving it gains little, the programs that the relaxation still admits are listed and put to the
region. The work grows with the number of resources, and hardly with the measures or the counts.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...decimals import Ints
from ...problem import Floats
from ...runtime.compiled import in_place, step
from .answer import OVERWRITE, REFUTE, improve, rank_of
from .boxes import HIGH, LOW, SLOPED, Boxes, bound_all, bound_of, cut_at_level, halve, raise_least_value, widest_side
from .enumeration import CUT_SHORT, FOUND, ROUNDOFF, Enumeration, begin, copy, new_enumeration, next_program, relax
from .knapsack import Knapsack, afford, least_capacity, usual_worths
from .profit import Finds, Profit, Task, keep, profit_of

# A poor witness loosens its box, and makes the integrality gap look so wide that large boxes get listed.
_ROUGH_WITNESS_WORK, _FINE_WITNESS_WORK = 2500, 60_000
_LISTING_WORK = 200_000
_SMALL_BOX = 2.0  # in typical integrality gaps
_MOST_AGE, _GAIN_PER_AGE = 4, 0.06  # what solving a box anew may gain for each halving since, as a share of the gap
_FIRST_STRIDE, _LEAST_STRIDE = 0.25, 0.005
_LEGS, _LEAST_WORK_FOR_LEGS = 8, 2_000_000
_DONE, _TOO_DEEP, _STOPPED = range(3)


class BoxSearch(NamedTuple):
    """The state of one search. Each box has its bound at the current prices, and an age: the halvings since its
    relaxation was solved. ``waiting`` is a stack of boxes.

    ``region`` answers for the region. ``center`` works on the relaxation of a box: its rows are the region's, the low
    sides of the box and the least value, and ``gains`` is its objective.
    """

    boxes: Boxes
    bounds: Floats
    ages: Ints
    waiting: Ints
    region: Enumeration
    center: Enumeration
    gains: Floats
    values: Floats
    usual_worths: Floats
    finds: Finds


def search_boxes(knapsack: Knapsack, task: Task, boxes: Boxes, finds: Finds, stop: Ints) -> tuple[bool, float]:
    """Returns whether the task is done, and a ceiling on the profit of all true answers that are not listed.

    Each pass brings all boxes down to a level between the highest bound and the threshold.
    """
    search = _new_search(knapsack, boxes, finds)
    bound_all(knapsack, task.profit, boxes, search.bounds)
    stride, power, going = _FIRST_STRIDE, 2 * boxes.corners.shape[2] - 1, True
    while (top := float(search.bounds[: boxes.used[0]].max())) > finds.threshold[0] and going:
        before, earlier = int(finds.work[0]), int(boxes.work[0]) + 1
        # A pass that is cut short leaves the ceiling where it was. The work grows as a power of the gap.
        affordable = 1 - (earlier / (earlier + max(0, task.most_work - before))) ** (1 / power)
        share = stride if stride > 2 * _FIRST_STRIDE else min(stride, max(_LEAST_STRIDE, 0.8 * affordable))
        level = top - share * (top - finds.threshold[0]) if top < np.inf else np.finfo(float).max
        ending = _run_pass(knapsack, task, search, level if share < 1 and level < top else -np.inf, stop)
        boxes.work[0] += finds.work[0] - before
        going = ending != _STOPPED
        if ending == _TOO_DEEP:
            stride = max(_LEAST_STRIDE, min(share, 1) / 3)
        elif finds.work[0] - before < 0.5 * earlier * share:
            stride *= 1.5  # Where passes come cheaply, as near the end of a proof, longer ones repeat less.
        elif stride > _FIRST_STRIDE:
            stride = max(_FIRST_STRIDE, stride / 1.5)
    return top <= finds.threshold[0], max(top, float(finds.threshold[0]))


def _run_pass(knapsack: Knapsack, task: Task, search: BoxSearch, level: float, stop: Ints) -> int:
    """Lower the boxes in a few legs, and give up as soon as the pace shows that the work will not last."""
    work, first = search.finds.work, int(search.finds.work[0])
    due = np.flatnonzero(search.bounds[: search.boxes.used[0]] > level)
    while True:
        left = task.most_work - int(work[0])
        until = task.most_work - (left - left // _LEGS if left > _LEAST_WORK_FOR_LEGS else 0)
        if _lower_all(knapsack, task._replace(most_work=until), search, level, stop):
            return _DONE
        if not until < work[0] < task.most_work:
            return _STOPPED
        done = float(np.mean(search.bounds[due] <= max(level, search.finds.threshold[0])))
        if (work[0] - first) * (1 - done) > (task.most_work - work[0]) * done:
            return _TOO_DEEP


def _new_search(knapsack: Knapsack, boxes: Boxes, finds: Finds) -> BoxSearch:
    uses, span, (room, resources) = knapsack.uses, knapsack.span, boxes.worths.shape
    by_box = np.empty(room), np.ones(room, np.int64), np.empty(64 * resources + 1, np.int64)
    center = new_enumeration(np.column_stack([uses, -uses[:, :resources], -knapsack.value]), span)
    objectives = np.empty(len(span)), knapsack.value.astype(float)
    worths = usual_worths(knapsack) * len(knapsack.low) / resources
    return BoxSearch(boxes, *by_box, new_enumeration(uses, span), center, *objectives, worths, finds)


@in_place
def _lower_all(knapsack: Knapsack, task: Task, search: BoxSearch, level: float, stop: Ints) -> bool:
    """Bring each box down to a level, by better cuts or by halving it. False if that was cut short."""
    boxes, bounds, waiting, finds = search.boxes, search.bounds, search.waiting, search.finds
    finds.work[0] += 2 * boxes.used[0]
    unseen, depth = boxes.used[0], 0
    while depth or unseen:
        if not depth:
            unseen, depth, waiting[0] = unseen - 1, 1, unseen - 1
        k, level = waiting[depth - 1], max(level, finds.threshold[0])
        if bounds[k] <= level:
            depth -= 1
            continue
        if finds.work[0] > task.most_work or stop[0] or finds.listed[0] + 2 >= len(finds.answers):
            return False
        side, width = widest_side(knapsack, boxes, k, search.usual_worths)
        small = _SMALL_BOX * boxes.gap[0]
        witness_work = _FINE_WITNESS_WORK if width <= 2 * small else _ROUGH_WITNESS_WORK
        if boxes.witnessed[k] < witness_work:
            _find_witness(knapsack, task, search, k, witness_work, stop)
            continue
        can_halve = side >= 0 and width > small / 8 and boxes.used[0] < len(bounds)
        if width <= small or not can_halve or _is_worth_solving(search, k, level):
            beyond = _cut_by_relaxation(knapsack, task.profit, search, k)
            if bounds[k] > level and (width <= small or not can_halve):
                most_work = min(task.most_work, finds.work[0] + _LISTING_WORK) if can_halve else task.most_work
                least = _begin_listing(search, k, beyond, level)
                if _list_above(knapsack, task, search, least, most_work, stop):
                    cut_at_level(boxes, k, task.profit, least)
                    bounds[k] = least
        if bounds[k] > level:
            if not can_halve:
                return False
            waiting[depth] = _halve(knapsack, task.profit, search, k, side)
            depth += 1
    return True


@step
def _is_worth_solving(search: BoxSearch, k: int, level: float) -> bool:
    """A box that lies far above the level is halved anyway, and its halves inherit its cut."""
    bound, age = search.bounds[k], search.ages[k]
    is_near = bound - level < _GAIN_PER_AGE * age * (level - search.finds.threshold[0])
    return bound == np.inf or age >= _MOST_AGE or is_near


@step
def _halve(knapsack: Knapsack, profit: Profit, search: BoxSearch, k: int, side: int) -> int:
    new = halve(knapsack, search.boxes, k, side)
    search.ages[k] = search.ages[new] = search.ages[k] + 1
    search.bounds[new] = min(search.bounds[k], bound_of(knapsack, profit, search.boxes, new))
    search.bounds[k] = min(search.bounds[k], bound_of(knapsack, profit, search.boxes, k))
    return new


@step
def _find_witness(knapsack: Knapsack, task: Task, search: BoxSearch, k: int, most_work: int, stop: Ints) -> None:
    """Look for a good program at the low corner. If it is the best, it is a true answer too."""
    boxes, finds, relaxation = search.boxes, search.finds, search.region.relaxation
    copy(knapsack.low, relaxation.capacity)
    for r in range(boxes.corners.shape[2]):
        relaxation.capacity[r] = least_capacity(knapsack, r, boxes.corners[k, LOW, r])
    program = finds.answers[-1]
    found, certain, work = improve(knapsack, search.region, program, OVERWRITE, most_work, stop)
    finds.work[0] += work
    boxes.witnessed[k] = _FINE_WITNESS_WORK if certain else most_work
    for r in range(boxes.worths.shape[1]):  # Where nothing fits, the prices are huge and mean nothing.
        boxes.worths[k, r] = min(relaxation.lp.prices[r], 20 * search.usual_worths[r])
    if found:
        raise_least_value(boxes, k, rank_of(knapsack, program)[0])
        search.bounds[k] = min(search.bounds[k], bound_of(knapsack, task.profit, boxes, k))
        boxes.gap[0] += 0.05 * (_shortfall(search.region, program) + 1 - boxes.gap[0])
        if certain and profit_of(knapsack, task.profit, program) > finds.threshold[0]:
            keep(knapsack, task, finds, program)


@step
def _shortfall(region: Enumeration, program: Ints) -> float:
    relaxation, shortfall = region.relaxation, 0.0
    for r in range(len(relaxation.capacity)):
        unused = relaxation.capacity[r]
        for j in range(len(program)):
            unused -= relaxation.uses[j, r] * program[j]
        shortfall += relaxation.lp.prices[r] * unused
    for j in range(len(program)):
        shortfall += relaxation.losses[j] * abs(program[j] - relaxation.favorite[j]) if relaxation.span[j] else 0.0
    return shortfall


@step
def _cut_by_relaxation(knapsack: Knapsack, profit: Profit, search: BoxSearch, k: int) -> float:
    """Solve the relaxation of a box, and return by how much the profit may exceed the gains there."""
    corners, cut, height = search.boxes.corners[k], search.boxes.cuts[k, SLOPED], len(knapsack.low)
    relaxation = search.center.relaxation
    capacity, prices = relaxation.capacity, relaxation.lp.prices
    copy(knapsack.high, capacity)
    copy(profit.center, search.gains)
    beyond = 0.0
    for r in range(corners.shape[1]):
        capacity[r], capacity[height + r] = corners[HIGH, r], int(1.01 * relaxation.extents[r]) + 1
        if corners[HIGH, r] > knapsack.low[r]:
            capacity[height + r] = -corners[LOW, r]
            beyond += profit.prices[r] * knapsack.low[r]
            for j in range(len(search.gains)):
                search.gains[j] -= profit.prices[r] * knapsack.uses[j, r]
    capacity[-1] = -search.boxes.least_values[k]
    bound, work = relax(relaxation, search.gains)
    bound += beyond
    search.finds.work[0] += work
    search.bounds[k] = min(search.bounds[k], bound)

    # The bound holds for the profit plus the price of the room to each side of the box, and that sum is a plane.
    constant, size = bound, abs(bound)
    for r in range(corners.shape[1]):
        cut[r] = 0.0
        if corners[HIGH, r] > knapsack.low[r]:
            high, low = corners[HIGH, r] - knapsack.low[r], corners[LOW, r] - knapsack.low[r]
            cut[r] = profit.prices[r] + prices[r] - prices[height + r]
            constant += prices[height + r] * low - prices[r] * high
            size += (profit.prices[r] + prices[r] + prices[height + r]) * high
    cut[-1], search.boxes.value_prices[k], search.ages[k] = constant + 8 * ROUNDOFF * size, prices[-1], 0
    return beyond


@step
def _begin_listing(search: BoxSearch, k: int, beyond: float, level: float) -> float:
    """Enumerate the box just solved by the center's gains or by the region's values, whichever promises less work.

    Returns the profit above which that finds every program. By the values, it finds all that the box admits.
    """
    relaxation = search.center.relaxation
    size = _log_size(relaxation.losses, search.bounds[k] - level)
    bound, work = relax(relaxation, search.values)
    if _log_size(relaxation.losses, bound - search.boxes.least_values[k]) < size + 1:
        limit, level = bound - search.boxes.least_values[k], search.finds.threshold[0]
    else:
        bound, more = relax(relaxation, search.gains)
        limit, work = bound + beyond - level, work + more
    search.finds.work[0] += work + begin(search.center, limit, limit)
    return level


@step
def _log_size(losses: Floats, limit: float) -> float:
    """Grows like the logarithm of the number of programs within a limit."""
    size = 0.0
    for loss in losses:
        size += (1 - loss / limit) ** 6 if loss < limit else 0.0
    return size


@step
def _list_above(knapsack: Knapsack, task: Task, search: BoxSearch, least: float, most_work: int, stop: Ints) -> bool:
    """List the true answers of the enumeration that profit above ``least``. False if that was cut short."""
    center, region, finds = search.center, search.region, search.finds
    while finds.listed[0] + 2 < len(finds.answers):
        center.work[0] = 0
        ending = next_program(center, most_work - finds.work[0], stop)
        finds.work[0] += center.work[0]
        if ending != FOUND:
            return ending != CUT_SHORT
        if profit_of(knapsack, task.profit, center.program) <= least:
            continue
        afford(knapsack, center.program, region.relaxation.capacity)
        refuted, certain, work = improve(knapsack, region, center.program, REFUTE, most_work - finds.work[0], stop)
        finds.work[0] += work
        if not certain:
            break
        if not refuted:
            keep(knapsack, task, finds, center.program)
    return False
