"""The answer of a region that the priced enumeration cannot finish.

The two keys of the ranking are solved one after the other, so that each gets prices of its own and neither needs
a tolerance.
"""

from __future__ import annotations

import numpy as np

from ...decimals import Ints
from ...runtime.clock import Clock, Stopped
from ...runtime.highs import TRUSTED_SIZE, Model, Status
from ..memory import reserved
from ..selection.mip import highs_select
from ..selection.pool import Core, Pool
from .knapsack import Knapsack, pieces
from .sum_matching import Stage, match_sums
from .sum_table import SumTable

_FIRST_WORK = 20_000_000
_WORK_PER_HIGHS_NODE = 20_000
_TABLE_WORK, _TABLE_BYTES = 1_000_000_000, 250_000_000
_LONG_KEY = 10_000
_TRUSTED_SUM = 10**10  # HiGHS still tells sums of this size apart from their neighbors


def hard_answer(knapsack: Knapsack, capacity: Ints, known: Ints | None, most_work: int, clock: Clock) -> Ints | None:
    """The best program, or ``None`` if none fits. ``known`` is one that fits. Raises `Stopped` without a proof."""
    if table := SumTable.of(knapsack._replace(low=capacity, high=capacity), min(most_work, _TABLE_WORK), _TABLE_BYTES):
        with reserved(table.bytes, 2 * _TABLE_BYTES):
            programs = table.answers(1, 1, clock.flag)
        if programs is None:
            raise Stopped
        return programs[0]
    uses, value, tie = knapsack.uses, knapsack.value, knapsack.tie
    best = _maximize(Stage(value, uses, capacity, knapsack.span), known, most_work, clock)
    if best is None or any(np.array_equal(tie, sign * value) for sign in (1, 0, -1)):
        return best
    tied = Stage(tie, np.column_stack([uses, -value]), np.append(capacity, -(value @ best)), knapsack.span, level=True)
    return _maximize(tied, best, most_work, clock)


def _maximize(stage: Stage, known: Ints | None, most_work: int, clock: Clock) -> Ints | None:
    """Each engine fails on regions that another solves at once, so they take turns with growing work."""
    keys = stage.uses[:, -1] if stage.level else stage.values
    has_long_keys = np.abs(keys).max(initial=0) >= _LONG_KEY
    is_trusted = max(np.abs(stage.uses).max(initial=0), np.abs(stage.values).max(initial=0)) < TRUSTED_SIZE
    is_trusted &= (stage.span @ np.abs(np.column_stack([stage.uses, stage.values]))).max() < _TRUSTED_SUM
    work = min(_FIRST_WORK, most_work)
    while True:
        if has_long_keys and known is not None:
            known, proved = match_sums(stage, known, work, clock)
            if proved:
                return known
        nodes = work // _WORK_PER_HIGHS_NODE
        if has_long_keys and known is not None:  # HiGHS seldom wins here, so it starts late and gets little
            nodes = nodes // 16 if work > 16 * _FIRST_WORK else 0
        if nodes:
            known, proved = (_by_highs if is_trusted else _by_selection)(stage, known, nodes, clock)
            if proved:
                return known
        if work >= most_work or clock.expired:
            raise Stopped
        work = min(4 * work, most_work)


def _by_highs(stage: Stage, known: Ints | None, most_nodes: int, clock: Clock) -> tuple[Ints | None, bool]:
    model = Model(clock)
    # All sums are whole, so half a step of room changes nothing and keeps tolerances away from the edge.
    model.add_rows(-np.inf, stage.capacity + 0.5)
    model.add_columns(stage.values, 0, stage.span, stage.uses)
    model.make_integer(most_nodes)
    status = model.maximize()
    if status != Status.kOptimal and not model.highs.getSolution().value_valid:
        return known, status == Status.kInfeasible and known is None
    program = np.clip(np.rint(model.point).astype(np.int64), 0, stage.span)
    if (program @ stage.uses > stage.capacity).any() or (known is not None and stage.values @ (program - known) < 0):
        return known, False
    return program, status == Status.kOptimal and model.highs.getInfo().mip_dual_bound <= stage.values @ program + 0.5


def _by_selection(stage: Stage, known: Ints | None, most_nodes: int, clock: Clock) -> tuple[Ints | None, bool]:
    """A region's problem is a selection too: each piece of a measure is a group, to be taken or left."""
    measures, units = pieces(stage.span)
    pool = Pool.of(
        [np.array([0, n]) * stage.values[j] for j, n in zip(measures, units, strict=True)],
        [np.outer([0, n], stage.uses[j]) for j, n in zip(measures, units, strict=True)],
        stage.capacity,
    )
    entries = np.arange(len(pool.values))
    to_beat = int(np.minimum(pool.values, 0).sum()) - 1 if known is None else int(stage.values @ known)
    core = Core.of(pool, np.zeros(len(entries)), entries)
    chosen, bound = highs_select(core, pool.budgets, to_beat, most_nodes, clock)
    if chosen is None:
        return known, bound <= to_beat
    program = np.zeros_like(stage.span)
    np.add.at(program, measures, units * (chosen % 2))
    return program, bound <= int(stage.values @ program)
