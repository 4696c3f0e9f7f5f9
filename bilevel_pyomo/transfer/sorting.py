"""Sorting inside kernels. A shell sort is quick on short arrays, and far quicker to compile than numba's argsort."""

from __future__ import annotations

import numpy as np

from ..decimals import Ints
from ..problem import Floats
from ..runtime.compiled import kernel, step


@kernel
def ascending(keys: Floats) -> Ints:
    """The order that sorts ``keys``."""
    order = np.empty(len(keys), np.int64)
    for k in range(len(keys)):
        order[k] = k
    sort_by(keys, order, len(order))
    return order


@step
def sort_by(keys: Floats, order: Ints, count: int) -> None:
    """Sort the first ``count`` indices in ``order`` by their keys."""
    gap = count
    while gap > 1:
        gap = 1 if gap < 5 else gap * 5 // 11
        for k in range(gap, count):
            item, place = order[k], k
            while place >= gap and keys[order[place - gap]] > keys[item]:
                order[place] = order[place - gap]
                place -= gap
            order[place] = item
