"""Branch and bound over a region's counts, for the true answers that profit the center most at its prices.

The relaxation lets the center choose the program. Each program that it reaches is put to the region: a true
answer is listed, and any other yields a nogood that tightens the relaxation from then on.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...decimals import Ints
from ...problem import Floats
from ...runtime.compiled import in_place, step
from .answer import PLAIN_WORK, REFUTED, TRUE_ANSWER, UNDECIDED, verify
from .enumeration import Enumeration, new_enumeration
from .exchanges import learn_exchanges
from .knapsack import Knapsack
from .lagrangian import Lagrangian, new_lagrangian, profit_bound
from .nogoods import Nogoods, Queue, Trail, propagate, raise_bound, undo
from .profit import Finds, Profit, Task, profit_of
from .separation import learn_from

FINISHED, UNFINISHED, TOO_HARD = 0, 1, 2
_RESTART_EVERY, _RESTART_UNTIL = 16, 8  # nogoods, and nogoods for each measure
_ROOT_SHARE, _LEAST_ROOT_GAIN = 0.8, 0.005  # of the work, and of the gap
_ROOT_PATIENCE, _NODE_PATIENCE = 5000.0, 20.0
# A decision is the trail's size and the queue's end before it, and the side and level of its other branch.
_TRAIL, _QUEUE, _SIDE, _LEVEL = range(4)


class Stack(NamedTuple):
    """The first ``depth`` decisions lead to the current node. Each has a ceiling on its other branch."""

    decisions: Ints
    ceilings: Floats
    depth: Ints


class Tree(NamedTuple):
    """The state of one search."""

    nogoods: Nogoods
    queue: Queue
    trail: Trail
    stack: Stack
    lagrangian: Lagrangian
    enumeration: Enumeration
    finds: Finds


def new_tree(knapsack: Knapsack, profit: Profit, nogoods: Nogoods, finds: Finds) -> Tree:
    span, capacity = knapsack.span, len(nogoods.starts) - 1
    levels = 1 + len(span) + int(np.log2(1.0 + span).astype(np.int64).sum())
    # On one path each nogood acts once, each node fixes each count once, and each change narrows a count.
    changes = int(min(capacity + (levels + 1) * (len(span) + 1), span.sum() + 1))
    depth, size, end = np.array([[0], [0], [capacity]], np.int64)
    return Tree(
        nogoods,
        Queue(np.arange(capacity - 1, -1, -1, dtype=np.int64), end),
        Trail(np.column_stack([0 * span, -span]).ravel(), np.empty((changes, 2), np.int64), size),
        Stack(np.empty((levels, 4), np.int64), np.empty(levels), depth),
        new_lagrangian(profit, nogoods),
        new_enumeration(knapsack.uses, span),
        finds,
    )


@in_place
def branch_and_bound(knapsack: Knapsack, task: Task, tree: Tree, stop: Ints) -> tuple[int, float]:
    """Returns how the search ended, and a ceiling on the profit of all true answers that it has not listed.

    After `TOO_HARD`, the row behind the last answer holds a program that could be neither proved nor refuted.
    """
    threshold, ending = tree.finds.threshold[0], FINISHED
    if task.margin >= -8 * task.profit.noise:  # A search for far better entries follows one that has done this.
        _tighten_root(knapsack, task, tree, stop)
    while True:
        bound, known = _bound_node(knapsack, task.profit, tree, threshold), tree.nogoods.used[0]
        if bound > threshold and _branch(tree, bound, threshold):
            if tree.finds.work[0] <= task.most_work and not stop[0]:
                continue
            ending = UNFINISHED
        elif bound > threshold:
            verdict, profit = _examine_leaf(knapsack, task, tree, threshold, stop)
            if verdict == TRUE_ANSWER:
                threshold, bound = max(threshold, profit - task.margin), -np.inf
            if verdict == UNDECIDED:
                ending = TOO_HARD
            elif tree.finds.listed[0] == len(tree.finds.answers):
                ending = UNFINISHED

        ceiling = _prune(tree.stack, threshold)
        if ending == FINISHED and tree.stack.depth[0] == 0:
            return ending, threshold
        if ending == FINISHED and (tree.finds.work[0] > task.most_work or stop[0]):
            ending = UNFINISHED
        if ending != FINISHED:
            _back_to_root(tree)  # for a last bound with all that was learned
            return ending, max(threshold, min(max(bound, ceiling), _bound_node(knapsack, task.profit, tree, threshold)))
        # Early nogoods move the relaxation so much that its old decisions are best dropped.
        learned = tree.nogoods.used[0]
        if learned < _RESTART_UNTIL * len(knapsack.span) and learned // _RESTART_EVERY > known // _RESTART_EVERY:
            _back_to_root(tree)
        else:
            _take_other_branch(tree)


@step
def _tighten_root(knapsack: Knapsack, task: Task, tree: Tree, stop: Ints) -> None:
    """Learn short exchanges for as long as they lower the bound."""
    finds, earlier = tree.finds, np.inf
    while finds.work[0] < _ROOT_SHARE * task.most_work and not stop[0]:
        gap = _bound_node(knapsack, task.profit, tree, finds.threshold[0]) - finds.threshold[0]
        if not 0 < gap < earlier * (1 - _LEAST_ROOT_GAIN):
            break
        earlier = gap
        finds.work[0] += learn_exchanges(knapsack, tree.lagrangian.gains, tree.nogoods, task.most_work)


@step
def _bound_node(knapsack: Knapsack, profit: Profit, tree: Tree, threshold: float) -> float:
    nogoods, queue = tree.nogoods, tree.queue
    consistent, work = propagate(nogoods, queue, tree.trail)
    bound, more = -np.inf, 0
    if consistent:
        still_open = queue.order[len(queue.order) - nogoods.used[0] : queue.end[0]]
        goal = threshold, _NODE_PATIENCE if tree.stack.depth[0] else _ROOT_PATIENCE
        bound, more = profit_bound(knapsack, profit, tree.lagrangian, nogoods, still_open, tree.trail.bounds, goal)
    tree.finds.work[0] += 2 * (work + more) + 50
    return bound


@step
def _branch(tree: Tree, bound: float, threshold: float) -> bool:
    """Cut off the counts that lose too much, and halve the range of one other. False if all were fixed before."""
    trail, bounds, gains = tree.trail, tree.trail.bounds, tree.lagrangian.gains
    before, branch, best = trail.size[0], -1, -np.inf
    for j in range(len(gains)):
        side, width = 2 * j if gains[j] > 0 else 2 * j + 1, -bounds[2 * j] - bounds[2 * j + 1]
        if abs(gains[j]) * width > bound - threshold:
            kept = int((bound - threshold) / abs(gains[j]))
            if kept < width:
                raise_bound(trail, side, bounds[side] + width - kept)
                width = kept
        score = tree.lagrangian.loads[j] + 1e-3 * abs(gains[j])
        if width > 0 and score > best:
            branch, best = side, score
    if branch >= 0:
        decisions, ceilings, depth = tree.stack
        level = (bounds[branch] - bounds[branch ^ 1] + 1) // 2
        decisions[depth[0], _TRAIL], decisions[depth[0], _QUEUE] = trail.size[0], tree.queue.end[0]
        decisions[depth[0], _SIDE], decisions[depth[0], _LEVEL], ceilings[depth[0]] = branch ^ 1, 1 - level, bound
        depth[0] += 1
        raise_bound(trail, branch, level)
    return trail.size[0] > before


@step
def _examine_leaf(knapsack: Knapsack, task: Task, tree: Tree, threshold: float, stop: Ints) -> tuple[int, float]:
    """Put the one program that the bounds leave to the region. Returns the verdict and the program's profit."""
    program = tree.finds.answers[tree.finds.listed[0]]
    for j in range(len(program)):
        program[j] = tree.trail.bounds[2 * j]
    gain = profit_of(knapsack, task.profit, program)
    verdict, search = REFUTED, tree.enumeration
    if gain > threshold:
        verdict, work = verify(knapsack, search, program, min(PLAIN_WORK, task.most_work), stop)
        tree.finds.work[0] += work
        tree.finds.listed[0] += verdict == TRUE_ANSWER
        if verdict == REFUTED:
            prices = search.relaxation.lp.prices
            tree.finds.work[0] += learn_from(knapsack, prices, program, search.program, tree.nogoods)
    return verdict, gain


@step
def _prune(stack: Stack, threshold: float) -> float:
    """Drop the last decisions whose other branch is hopeless. Returns the highest ceiling of those left."""
    while stack.depth[0] > 0 and stack.ceilings[stack.depth[0] - 1] <= threshold:
        stack.depth[0] -= 1
    highest = -np.inf
    for d in range(stack.depth[0]):
        highest = max(highest, stack.ceilings[d])
    return highest


@step
def _take_other_branch(tree: Tree) -> None:
    decisions, _, depth = tree.stack
    depth[0] -= 1
    undo(tree.trail, decisions[depth[0], _TRAIL])
    tree.queue.end[0] = decisions[depth[0], _QUEUE]
    raise_bound(tree.trail, decisions[depth[0], _SIDE], decisions[depth[0], _LEVEL])


@step
def _back_to_root(tree: Tree) -> None:
    undo(tree.trail, 0)
    tree.stack.depth[0], tree.queue.end[0] = 0, len(tree.queue.order)
