"""Branch and bound over a region's counts, for the true answers that profit the center most at its prices.

The relaxation lets the center choose the program. Each program that it reaches is put to the region: a true
answer is listed, and any other yields a nogood that tightens the relaxation from then on.
"""

from __future__ import annotations

import numpy as np

from ..compiled import grown, kernel
from ..decimals import Ints
from ..problem import Floats
from .dual import profit_bound
from .judge import REFUTED, TRUE_ANSWER, UNDECIDED, judge, profit_of
from .knapsack import Knapsack
from .nogoods import propagate, raise_bound

FINISHED, UNFINISHED, TOO_HARD = 0, 1, 2
_RESTART_EVERY, _RESTART_UNTIL = 16, 8  # nogoods, and nogoods for each measure
_ROOT_PATIENCE, _NODE_PATIENCE = 5000.0, 20.0


@kernel
def dive(
    knapsack: Knapsack, center: Floats, prices: Floats, threshold: float, margin: float, starts: Ints,
    literals: Ints, nogoods: int, answers: Ints, most_work: int, stop: Ints,
) -> tuple[int, float, int, int, int]:  # fmt: skip
    """List in ``answers`` each true answer whose profit is above ``threshold`` and within ``margin`` of the best.

    New nogoods follow the first ``nogoods`` in ``starts`` and ``literals``. Returns the outcome, a ceiling on the
    profit of all true answers not listed, the numbers of answers and of nogoods, and the work done. After
    `TOO_HARD`, the row behind the last answer holds a program that could be neither proved nor refuted.
    """
    span = knapsack.span
    count, capacity = len(span), len(starts) - 1
    bounds, program = np.zeros(2 * count, np.int64), np.zeros(count, np.int64)
    levels = 1
    for j in range(count):
        bounds[2 * j + 1] = -span[j]
        levels += 1 + int(np.log2(1.0 + span[j]))
    gains, loads, multipliers, weights = np.empty(count), np.empty(count), prices.copy(), np.zeros(capacity)
    terms, places = np.empty((len(literals), 3)), np.empty((len(literals), 2), np.int64)
    trail = np.empty((4 * levels + nogoods, 2), np.int64)
    # The open nogoods are queue[first:last]. New ones join in front, so that they are open at every depth.
    queue = np.empty(capacity, np.int64)
    for c in range(capacity):
        queue[capacity - 1 - c] = c
    last = capacity
    # For each decision: the trail's size, `last`, and the side and level of its other branch.
    decisions, ceilings = np.empty((levels, 4), np.int64), np.empty(levels)
    depth = size = listed = work = 0
    outcome, ceiling = FINISHED, np.inf
    while True:
        first, restart = capacity - nogoods, False
        if size + nogoods + count + 2 > len(trail):
            trail = grown(trail, size, 2 * (size + nogoods + count + 2))
        last, size, spent = propagate(starts, literals, queue, first, last, bounds, trail, size)
        bound = -np.inf
        if last >= 0:
            bound, more = profit_bound(
                knapsack, center, prices, multipliers, starts, literals, weights, queue[first:last], bounds,
                _NODE_PATIENCE if depth else _ROOT_PATIENCE, threshold, gains, loads, terms, places,
            )  # fmt: skip
            spent += more
        work += 2 * spent + 50
        if outcome != FINISHED:  # back at the root, for a last bound with all that was learned
            return outcome, max(threshold, min(ceiling, bound)), listed, nogoods, work

        if bound > threshold:
            before = size
            size, side = _fix_and_branch(bounds, trail, size, gains, loads, bound - threshold)
            if side >= 0:
                level = (bounds[side] - bounds[side ^ 1] + 1) // 2
                decisions[depth, 0], decisions[depth, 1] = size, last
                decisions[depth, 2], decisions[depth, 3], ceilings[depth] = side ^ 1, 1 - level, bound
                size = raise_bound(bounds, trail, size, side, level)
                depth += 1
            if size > before and work <= most_work and not stop[0]:
                continue
            if size == before:
                for j in range(count):
                    program[j] = bounds[2 * j]
                profit, verdict = profit_of(knapsack, center, prices, program), REFUTED
                if profit > threshold:
                    verdict, learned, spent = judge(knapsack, program, starts, literals, nogoods, stop)
                    work += spent
                    # Early nogoods move the relaxation so much that its old decisions are best dropped.
                    restart = learned < _RESTART_UNTIL * count and learned // _RESTART_EVERY > nogoods // _RESTART_EVERY
                    nogoods = learned
                if verdict != REFUTED:
                    for j in range(count):
                        answers[listed, j] = program[j]
                if verdict == UNDECIDED:
                    outcome = TOO_HARD
                elif verdict == TRUE_ANSWER:
                    listed, threshold, bound = listed + 1, max(threshold, profit - margin), -np.inf
            if outcome == FINISHED and (size > before or listed == len(answers)):
                outcome = UNFINISHED

        while depth > 0 and ceilings[depth - 1] <= threshold:
            depth -= 1
        if outcome == FINISHED and depth == 0:
            return outcome, threshold, listed, nogoods, work
        if outcome == FINISHED and (work > most_work or stop[0]):
            outcome = UNFINISHED
        if outcome != FINISHED:
            ceiling = bound
            for d in range(depth):
                ceiling = max(ceiling, ceilings[d])
        if outcome != FINISHED or restart:
            depth = 0
        mark = decisions[depth - 1, 0] if depth else 0
        while size > mark:
            size -= 1
            bounds[trail[size, 0]] = trail[size, 1]
        last = capacity
        if depth:
            depth -= 1
            last = decisions[depth, 1]
            size = raise_bound(bounds, trail, size, decisions[depth, 2], decisions[depth, 3])


@kernel
def _fix_and_branch(
    bounds: Ints, trail: Ints, size: int, gains: Floats, loads: Floats, allowance: float
) -> tuple[int, int]:
    """Cut off counts that lose more than ``allowance``. Returns the trail's size and the side to raise, or -1."""
    branch, best = -1, -np.inf
    for j in range(len(gains)):
        side, width = 2 * j if gains[j] > 0 else 2 * j + 1, -bounds[2 * j] - bounds[2 * j + 1]
        if abs(gains[j]) * width > allowance:
            kept = int(allowance / abs(gains[j]))
            if kept < width:
                size = raise_bound(bounds, trail, size, side, bounds[side] + width - kept)
                width = kept
        score = loads[j] + 1e-3 * abs(gains[j])
        if width > 0 and score > best:
            branch, best = side, score
    return size, branch
