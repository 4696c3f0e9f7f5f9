"""The exact finish of the selection, by meeting in the middle.

A selection's value is the dual bound less its entries' losses, less the price of its unspent budget. So a
better selection has a small total loss. A dynamic program lists the combinations of small loss in each half
of the groups, and a k-d tree finds the best pair that fits the budgets.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..clock import Clock, Stopped
from ..decimals import Ints
from ..dominance import keep_undominated
from ..problem import Floats
from .pairing import best_pair
from .pool import Core

_FRONT_MEMORY = 96


@dataclass
class _Half:
    """Combinations of entries: ``states`` holds the value and then the uses of each."""

    states: Ints
    losses: Floats
    history: list[tuple[Ints, Ints]]  # for each group, each combination's predecessor and entry

    def entries(self, state: int) -> list[int]:
        chosen = []
        for predecessors, entries in reversed(self.history):
            chosen.append(int(entries[state]))
            state = predecessors[state]
        return chosen


def meet_in_the_middle(
    core: Core, budgets: Ints, limit: float, to_beat: int, most_states: int, clock: Clock
) -> tuple[Ints | None, float]:
    """The best selection above ``to_beat`` that was seen, as positions in the core, and the loss limit reached.

    Every selection whose total loss is below that limit was seen, or one at least as good.
    """
    by_group = np.argsort(core.groups, kind="stable")
    firsts = np.flatnonzero(np.diff(core.groups[by_group], prepend=-1))
    sizes = np.diff(firsts, append=len(by_group))
    least_uses = np.minimum.reduceat(core.uses[by_group], firsts)
    can_bind = np.maximum.reduceat(core.uses[by_group], firsts).sum(axis=0) > budgets
    table = np.column_stack([core.values, core.uses[:, can_bind]])
    least_uses, budgets = least_uses[:, can_bind], budgets[can_bind]

    settled = by_group[firsts[sizes == 1]]
    settled_total = table[settled].sum(axis=0)
    free = np.flatnonzero(sizes > 1)
    # Groups with costly alternatives come first, so that the lists stay short until the last steps.
    free = free[np.argsort(-core.losses[by_group[firsts[free] + 1]], kind="stable")]
    halves = [_Half(np.zeros((1, table.shape[1]), np.int64), np.zeros(1), []) for _ in range(2)]
    rooms = [budgets - least_uses.sum(axis=0) for _ in halves]
    stored = 0
    for group in free:
        side = int(len(halves[1].losses) < len(halves[0].losses))
        rooms[side] = rooms[side] + least_uses[group]
        entries = by_group[firsts[group] : firsts[group] + sizes[group]]
        # Past a few full lists of history, the lists stop growing, which bounds the memory.
        most = most_states if stored < 16 * most_states else most_states // 16 + 1
        limit = _extend(halves[side], entries, table, core.losses, rooms[side], limit, most, clock)
        stored += len(halves[side].losses)

    left, right = halves
    a, b = best_pair(left.states, right.states, budgets - settled_total[1:], to_beat - settled_total[0], clock.flag)
    if clock.flag[0]:
        limit = 0.0
    if a < 0:
        return None, limit
    chosen = np.array([*settled, *left.entries(a), *right.entries(b)], dtype=np.int64)
    return chosen[np.argsort(core.groups[chosen])], limit


def _extend(
    half: _Half, entries: Ints, table: Ints, losses: Floats, room: Ints, limit: float, most: int, clock: Clock
) -> float:
    """Combine a half with one more group's entries. Returns the loss limit, lowered if the list is too long."""
    if clock.expired:
        raise Stopped
    order = np.argsort(half.losses)
    ordered, entry_losses = half.losses[order], losses[entries]
    counts = np.searchsorted(ordered, limit - entry_losses)
    if counts.sum() > most:
        low, high = 0.0, min(limit, ordered[-1] + entry_losses[-1] + 1)
        for _ in range(30):
            middle = (low + high) / 2
            low, high = (
                (middle, high) if np.searchsorted(ordered, middle - entry_losses).sum() <= most else (low, middle)
            )
        limit, counts = low, np.searchsorted(ordered, low - entry_losses)
        if not counts.any():  # too many ties to list; an even share of them may still yield a good selection
            counts = np.minimum(np.searchsorted(ordered, high - entry_losses), most // len(entries) + 1)
    if limit <= 0 and not counts.any():
        counts = np.full(len(entries), min(len(order), most // len(entries) + 1))

    predecessors = order[np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)]
    added = np.repeat(entries, counts)
    states = half.states.take(predecessors, axis=0) + table.take(added, axis=0)
    fitting = np.flatnonzero((states[:, 1:] <= room).all(axis=1))
    fitting = fitting[np.argsort(-states[fitting, 0])]
    ranked = np.column_stack([states.take(fitting, axis=0), fitting])
    count, _ = keep_undominated(ranked, len(ranked), 1, states.shape[1], _FRONT_MEMORY, 1 << 62, clock.flag)
    kept = ranked[:count, -1]
    half.states = np.ascontiguousarray(ranked[:count, :-1])
    half.losses = half.losses[predecessors[kept]] + losses[added[kept]]
    half.history.append((predecessors[kept].astype(np.int32), added[kept].astype(np.int32)))
    return limit
