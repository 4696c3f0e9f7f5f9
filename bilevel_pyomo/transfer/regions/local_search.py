"""Heuristic pricing: true answers of high profit, soon and with no bound.

For any prices of its own rows, a region's *threshold program* takes each measure that is worth more than its uses.
That is the region's answer to its own use (Everett, 1963), so a random climb over those prices needs no search. From
the best such program, single units are added and dropped in the center's favor for as long as the region would keep
the result. Nothing here needs a proof, since each program is put to the region before it is listed.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...decimals import Ints
from ...problem import Floats
from ...runtime.compiled import in_place, step
from .answer import BEAT, REFUTE, improve
from .enumeration import Enumeration, copy, new_enumeration
from .knapsack import Knapsack, afford, least_capacity, usual_worths
from .profit import Finds, Profit, Task, keep, profit_of
from .simplex import find_row_prices

_MODULUS = 2**31 - 1  # of the random numbers
_FEW_PRICE_STEPS, _PRICE_STEPS = 400, 2500
_LEAN = 0.15  # the weight of the center's gains in a threshold program
_LEAST_CHECK_WORK, _FEWEST_CHECKS = 40_000, 16
_PATIENCE, _MOST_KICKS = 4, 3  # refused moves before a kick; downward moves in one


class Climb(NamedTuple):
    """``current`` is a true answer, ``best`` the most profitable so far, and ``trial`` a program near them.

    ``prices`` are the region's own at ``current``. A measure has had its turn while ``turns`` holds the current one.
    """

    search: Enumeration
    current: Ints
    best: Ints
    trial: Ints
    use: Ints
    prices: Floats
    turns: Ints
    random: Ints
    finds: Finds


class PriceWalk(NamedTuple):
    """A random walk over the region's prices, in strides of the order of ``worths``.

    Its programs take a measure whose reduced value plus ``leaning`` is positive, and pay for the region's loss.
    """

    steps: int
    worths: Floats
    leaning: Floats
    loss_price: float


def climb(knapsack: Knapsack, task: Task, start: Ints, seed: int, finds: Finds, stop: Ints) -> None:
    """List true answers of rising profit, from one that is known. With no work, try threshold programs only."""
    count, height = knapsack.uses.shape
    current, best, trial, turns = np.array([start, start, start, 0 * start])
    use, random = np.zeros(height, np.int64), np.array([1 + seed * 7919 % (_MODULUS - 1)], np.int64)
    search = new_enumeration(knapsack.uses, knapsack.span)
    state = Climb(search, current, best, trial, use, np.zeros(height), turns, random, finds)
    steps, lean = (_PRICE_STEPS, _LEAN) if task.most_work else (_FEW_PRICE_STEPS, 0.0)
    lean *= np.abs(knapsack.rank).sum() / (np.abs(task.profit.center).sum() + 1)  # each level has units of its own
    leaning = lean * (task.profit.center - knapsack.uses @ task.profit.prices)
    walk = PriceWalk(steps, usual_worths(knapsack), leaning, 1 / lean if lean else 0.0)
    _climb_prices(knapsack, task.profit, state, walk)
    finds.work[0] += steps * (count * (height + 8) // 6 + 40)
    _climb_counts(knapsack, task, state, stop)


@in_place
def _climb_prices(knapsack: Knapsack, profit: Profit, state: Climb, walk: PriceWalk) -> None:
    """Leave in ``trial`` the best threshold program found."""
    relaxation, program, use = state.search.relaxation, state.search.program, state.use
    lp, reduced, (count, height) = relaxation.lp, relaxation.losses, knapsack.uses.shape
    afford(knapsack, state.current, relaxation.capacity)
    find_row_prices(lp, knapsack.rank, knapsack.span, relaxation.capacity)
    copy(lp.prices, state.prices)
    best, center = -np.inf, 0.0
    for s in range(walk.steps):
        stride = 0.01 * 100.0 ** _uniform(state.random) if s else 0.0
        factor = 1 + (_uniform(state.random) - 0.5) * stride * (0.3 if s % 4 else 3.0)
        copy(knapsack.rank, reduced)
        for r in range(height):
            shift = stride * walk.worths[r] * (2 * _uniform(state.random) - 1)
            lp.prices[r] = max(0.0, factor * state.prices[r] + shift)
            price = lp.prices[r] * lp.norms[r]
            for j in range(count):
                reduced[j] -= price * lp.rows[r, j]
        loss = 0.0
        for j in range(count):
            taken = reduced[j] + walk.leaning[j] > 0
            loss += abs(reduced[j]) * knapsack.span[j] * (taken != (reduced[j] > 0))
            change = knapsack.span[j] * taken - program[j]
            if change:
                program[j] += change
                center += profit.center[j] * change
                for r in range(height):
                    use[r] += knapsack.uses[j, r] * change
        score = center - _charge(knapsack, profit, use) - walk.loss_price * loss
        if score >= best and score > -np.inf:
            best = score
            copy(lp.prices, state.prices)
            copy(program, state.trial)


@in_place
def _climb_counts(knapsack: Knapsack, task: Task, state: Climb, stop: Ints) -> None:
    search, current, trial, finds = state.search, state.current, state.trial, state.finds
    best_profit = profit = profit_of(knapsack, task.profit, current)
    mode, failures, turn, size = BEAT, 0, 1, 0.0
    check_work = max(_LEAST_CHECK_WORK, task.most_work // _FEWEST_CHECKS)
    for j in range(len(trial)):
        size += abs(task.profit.center[j]) / len(trial)
    while finds.listed[0] < len(finds.answers) and not stop[0]:
        afford(knapsack, trial, search.relaxation.capacity)
        displaced, certain, work = improve(knapsack, search, trial, mode, check_work, stop)
        finds.work[0] += work + 2 * len(trial) * (len(state.use) + 4)
        failures += 1
        if certain and (mode == BEAT or not displaced):
            copy(trial, current)
            copy(search.relaxation.lp.prices, state.prices)
            profit, failures = profit_of(knapsack, task.profit, current), 0
            if profit > finds.threshold[0]:
                keep(knapsack, task, finds, current)
            if profit > best_profit:
                best_profit = profit
                copy(current, state.best)
        if finds.work[0] > task.most_work:
            break
        mode = REFUTE
        copy(current, trial)
        if failures >= _PATIENCE or not _move(knapsack, task.profit, state, turn, True):
            turn, failures = turn + 1, 0
            if profit < best_profit - size * _uniform(state.random):
                copy(state.best, current)
                copy(current, trial)
                profit = best_profit
            for _ in range(1 + int(_MOST_KICKS * _uniform(state.random))):
                _move(knapsack, task.profit, state, turn, False)


@step
def _move(knapsack: Knapsack, profit: Profit, state: Climb, turn: int, upward: bool) -> bool:
    """Change one count of ``trial``: to gain most for the loss that it adds, or to shed most loss for its cost."""
    trial, use, uses, (count, height) = state.trial, state.use, knapsack.uses, knapsack.uses.shape
    for r in range(height):
        use[r] = 0
        for j in range(count):
            use[r] += uses[j, r] * trial[j]
    charge, chosen, direction, best = _charge(knapsack, profit, use), -1, 0, -np.inf
    for side in range(2 * count):
        j, sign = side // 2, 1 - 2 * (side & 1)
        if state.turns[j] == turn or not 0 <= trial[j] + sign <= knapsack.span[j]:
            continue
        loss, gain = -sign * knapsack.rank[j], sign * profit.center[j] + charge
        for r in range(height):
            loss += sign * uses[j, r] * state.prices[r]
            gain -= _row_charge(knapsack, profit, r, use[r] + sign * uses[j, r])
        if gain == -np.inf or (gain > 0) != upward:
            continue
        noise, size = 0.5 + _uniform(state.random), abs(knapsack.rank[j])
        if upward:
            score = noise * gain / (max(loss, 0.0) + 0.005 * size + 1e-9)
        else:
            score = noise**4 * (0.03 * size - loss) / (0.2 * abs(profit.center[j]) - gain + 1e-9)
        if score > best:
            chosen, direction, best = j, sign, score
    if chosen >= 0:
        trial[chosen] += direction
        state.turns[chosen] = turn
    return chosen >= 0


@step
def _charge(knapsack: Knapsack, profit: Profit, use: Ints) -> float:
    total = 0.0
    for r in range(len(use)):
        total += _row_charge(knapsack, profit, r, use[r])
    return total


@step
def _row_charge(knapsack: Knapsack, profit: Profit, r: int, use: int) -> float:
    capacity = least_capacity(knapsack, r, use)
    return profit.prices[r] * (capacity - knapsack.low[r]) if capacity <= knapsack.high[r] else np.inf


@step
def _uniform(state: Ints) -> float:
    state[0] = state[0] * 48271 % _MODULUS
    return state[0] / _MODULUS
