"""HiGHS answers for a region where the compiled search is too slow."""

from __future__ import annotations

import numpy as np

from ..clock import Clock
from ..decimals import Ints
from ..highs import TRUSTED_SIZE, Model, Status
from .knapsack import Knapsack


def highs_answer(knapsack: Knapsack, capacity: Ints, most_nodes: int, clock: Clock) -> tuple[bool, Ints | None]:
    """Whether the outcome can be trusted, and the best program, or ``None`` if none fits."""
    keys = [knapsack.value] if _tie_is_settled(knapsack) else [knapsack.value, knapsack.tie]
    if max(np.abs(numbers).max(initial=0) for numbers in (knapsack.uses, *keys)) >= TRUSTED_SIZE:
        return False, None
    model = Model(clock)
    # All sums are whole, so half a step of room changes nothing and keeps tolerances away from the edge.
    model.add_rows(-np.inf, capacity + 0.5)
    model.add_columns(0, 0, knapsack.span, knapsack.uses)
    model.make_integer(most_nodes)
    program = None
    for key in keys:
        status = model.maximize(key)
        if status != Status.kOptimal:
            return status == Status.kInfeasible and program is None, None
        previous, program = program, np.rint(model.point).astype(np.int64)
        overflows = (program @ knapsack.uses > capacity).any()
        lost_value = previous is not None and knapsack.value @ (program - previous) != 0
        if overflows or lost_value or model.highs.getInfo().mip_dual_bound > key @ program + 0.5:
            return False, None
        model.add_floor(key, key @ program - 0.5)
    return True, program


def _tie_is_settled(knapsack: Knapsack) -> bool:
    return any(np.array_equal(knapsack.tie, sign * knapsack.value) for sign in (1, 0, -1))
