"""The answer of a region that the priced enumeration cannot finish.

The two keys of the ranking are solved one after the other, so that each gets prices of its own and neither needs
a tolerance.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...decimals import Ints
from ...runtime.clock import Clock, Stopped
from ...runtime.highs import TRUSTED_SIZE, Model, Status
from ..selection.mip import highs_select
from ..selection.pool import Core, Pool
from .knapsack import Knapsack

_NODES_PER_HIGHS_NODE = 5_000


class _Stage(NamedTuple):
    """Maximize ``values . y`` with ``y @ uses <= capacity`` and ``0 <= y <= span``."""

    values: Ints
    uses: Ints
    capacity: Ints
    span: Ints


def hard_answer(knapsack: Knapsack, capacity: Ints, known: Ints | None, most_nodes: int, clock: Clock) -> Ints | None:
    """The best program, or ``None`` if none fits. ``known`` is one that fits. Raises `Stopped` without a proof."""
    uses, value, tie = knapsack.uses, knapsack.value, knapsack.tie
    best = _maximize(_Stage(value, uses, capacity, knapsack.span), known, most_nodes, clock)
    if best is None or any(np.array_equal(tie, sign * value) for sign in (1, 0, -1)):
        return best
    tied = _Stage(tie, np.column_stack([uses, -value]), np.append(capacity, -(value @ best)), knapsack.span)
    return _maximize(tied, best, most_nodes, clock)


def _maximize(stage: _Stage, known: Ints | None, most_nodes: int, clock: Clock) -> Ints | None:
    if max(np.abs(stage.uses).max(initial=0), np.abs(stage.values).max(initial=0)) < TRUSTED_SIZE:
        proved, best = _by_highs(stage, most_nodes // _NODES_PER_HIGHS_NODE, clock)
        if proved and (best is not None or known is None):
            return best
    return _by_selection(stage, known, most_nodes // _NODES_PER_HIGHS_NODE, clock)


def _by_highs(stage: _Stage, most_nodes: int, clock: Clock) -> tuple[bool, Ints | None]:
    model = Model(clock)
    # All sums are whole, so half a step of room changes nothing and keeps tolerances away from the edge.
    model.add_rows(-np.inf, stage.capacity + 0.5)
    model.add_columns(stage.values, 0, stage.span, stage.uses)
    model.make_integer(most_nodes)
    status = model.maximize()
    if status != Status.kOptimal:
        return status == Status.kInfeasible, None
    program = np.rint(model.point).astype(np.int64)
    fits = (program @ stage.uses <= stage.capacity).all()
    return fits and model.highs.getInfo().mip_dual_bound <= stage.values @ program + 0.5, program


def _by_selection(stage: _Stage, known: Ints | None, most_nodes: int, clock: Clock) -> Ints | None:
    """A region's problem is a selection too: each piece of a measure is a group, to be taken or left."""
    measures, units = _pieces(stage.span)
    pool = Pool.of(
        [np.array([0, n]) * stage.values[j] for j, n in zip(measures, units, strict=True)],
        [np.outer([0, n], stage.uses[j]) for j, n in zip(measures, units, strict=True)],
        stage.capacity,
    )
    entries = np.arange(len(pool.values))
    to_beat = int(np.minimum(pool.values, 0).sum()) - 1 if known is None else int(stage.values @ known)
    core = Core.of(pool, np.zeros(len(entries)), entries)
    chosen, bound = highs_select(core, pool.budgets, to_beat, most_nodes, clock)
    if bound > (to_beat if chosen is None else pool.values[chosen].sum()):
        raise Stopped
    if chosen is None:
        return known
    program = np.zeros_like(stage.span)
    np.add.at(program, measures, units * (chosen % 2))
    return program


def _pieces(span: Ints) -> tuple[Ints, Ints]:
    """Yes/no pieces of 1, 2, 4, ... units and a rest, which add up to any count: each one's measure and size."""
    pieces = []
    for j, left in enumerate(span.tolist()):
        units = 1
        while left:
            pieces.append((j, min(units, left)))
            left, units = left - pieces[-1][1], 2 * units
    measures, sizes = np.array(pieces or [(0, 0)], np.int64).T
    return measures, sizes
