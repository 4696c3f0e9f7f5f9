"""The best pair from two lists of states that fits the budgets. A state is a value, then its uses."""

from __future__ import annotations

import numpy as np

from ...decimals import Ints
from ...runtime.compiled import kernel

_LEAF = 12
# A node is its first and last state, its first child (0 for a leaf), the greatest value and the least uses.
_CHILD, _CORNER = 2, 3


@kernel
def best_pair(left: Ints, right: Ints, budgets: Ints, to_beat: int, stop: Ints) -> tuple[int, int]:
    """The indices of the most valuable pair above ``to_beat``, or ``(-1, -1)``."""
    best_left = best_right = -1
    width = right.shape[1]
    points, nodes = _build_tree(right, stop)
    queries, _ = _build_tree(left, stop)  # neighbors in a row walk the same branches, which the cache rewards
    stack, room = np.empty(len(nodes) + 1, np.int64), np.empty(width, np.int64)
    for a in range(len(left) if len(right) else 0):
        if stop[0]:
            break
        for r in range(1, width):
            room[r] = budgets[r - 1] - queries[a, r]
        stack[0], size = 0, 1
        while size:
            size -= 1
            node = stack[size]
            hopeful = queries[a, 0] + nodes[node, _CORNER] > to_beat
            for r in range(1, width):
                hopeful &= nodes[node, _CORNER + r] <= room[r]
            if not hopeful:
                continue
            if nodes[node, _CHILD]:
                stack[size], stack[size + 1] = nodes[node, _CHILD], nodes[node, _CHILD] + 1
                size += 2
                continue
            for b in range(nodes[node, 0], nodes[node, 1]):
                better = queries[a, 0] + points[b, 0] > to_beat
                for r in range(1, width):
                    better &= points[b, r] <= room[r]
                if better:
                    to_beat, best_left, best_right = queries[a, 0] + points[b, 0], queries[a, width], points[b, width]
    return best_left, best_right


@kernel
def _build_tree(states: Ints, stop: Ints) -> tuple[Ints, Ints]:
    """The states in tree order, each followed by its index, and the nodes of a k-d tree over them."""
    count, width = states.shape
    points = np.empty((count, width + 1), np.int64)
    for k in range(count):
        points[k, width] = k
        for r in range(width):
            points[k, r] = states[k, r]
    nodes = np.empty((count // 2 + 3, _CORNER + width), np.int64)
    nodes[0, 0], nodes[0, 1] = 0, count
    extents, sums = np.ones(width), np.empty(width)
    node, used = 0, 1
    while node < used and count and not stop[0]:
        first, last = nodes[node, 0], nodes[node, 1]
        axis, widest = 0, 0.0
        for r in range(width):
            low = high = points[first, r]
            sums[r] = 0.0
            for k in range(first, last):
                low, high = min(low, points[k, r]), max(high, points[k, r])
                sums[r] += points[k, r]
            nodes[node, _CORNER + r] = low if r else high
            if node == 0:
                extents[r] = high - low + 1.0
            if (high - low) / extents[r] > widest:
                axis, widest = r, (high - low) / extents[r]
        nodes[node, _CHILD] = 0
        if last - first > _LEAF and used + 2 <= len(nodes):
            mean, split = sums[axis] / (last - first), first
            for k in range(first, last):
                if points[k, axis] < mean:
                    for r in range(width + 1):
                        points[k, r], points[split, r] = points[split, r], points[k, r]
                    split += 1
            if first < split < last:
                nodes[node, _CHILD] = used
                nodes[used, 0], nodes[used, 1], nodes[used + 1, 0], nodes[used + 1, 1] = first, split, split, last
                used += 2
        node += 1
    return points, nodes[:used]
