"""Step 2: the directing neighborhood ``S_r``, the integer vectors ``s`` with gcd 1 and a norm below the radius ``r``.

In the L1 norm, ``r = 2`` adds or drops one unit of a measure, and ``r = 3`` also swaps one for another.
"""

from __future__ import annotations

from functools import lru_cache
from math import comb

import numpy as np

from ...decimals import Ints
from ...errors import LimitError

MOST_DIRECTIONS = 2_000_000


def directions(size: int, radius: int, metric: str) -> Ints:
    """One row for each vector of ``size`` entries with gcd 1 whose norm is below ``radius``."""
    places, steps = sparse_directions(size, radius, metric, radius - 1)
    dense = np.zeros((len(places), size), np.int64)
    np.add.at(dense, (np.arange(len(places))[:, None], places), steps)
    return dense


@lru_cache(maxsize=4)
def sparse_directions(size: int, radius: int, metric: str, longest_step: int) -> tuple[Ints, Ints]:
    """The directions with no entry above ``longest_step`` in size, as places and steps, padded with zero steps."""
    reach = radius - 1
    longest_step = min(longest_step, reach)
    support = min(size, reach) if metric == "l1" else size
    if longest_step < 1 or support == 0:
        return np.zeros((0, 1), np.int64), np.zeros((0, 1), np.int64)
    if _exceeds_limit(size, support, reach if metric == "l1" else None, longest_step):
        raise LimitError(
            f"radius {radius} in the {metric} metric gives more than {MOST_DIRECTIONS:,} directions for "
            f"{size} measures; lower the radius" + (", or use metric='l1'" if metric == "linf" else "")
        )
    units = np.array([step for length in range(1, longest_step + 1) for step in (length, -length)], np.int64)
    places, steps = np.zeros((1, 0), np.int64), np.zeros((1, 0), np.int64)
    found_places, found_steps = [], []
    for filled in range(1, support + 1):
        # Each direction so far gets one more entry, behind its last.
        after = places[:, -1] + 1 if filled > 1 else np.zeros(1, np.int64)
        spare = reach - np.abs(steps).sum(axis=1) if metric == "l1" else np.full(len(steps), longest_step, np.int64)
        choices = 2 * np.minimum(spare, longest_step)
        counts = (size - after) * choices
        parent = np.repeat(np.arange(len(counts)), counts)
        place, unit = np.divmod(np.arange(len(parent)) - (np.cumsum(counts) - counts)[parent], choices[parent])
        places = np.column_stack([places[parent], after[parent] + place])
        steps = np.column_stack([steps[parent], units[unit]])
        primitive = np.gcd.reduce(np.abs(steps), axis=1) == 1
        found_places.append(np.pad(places[primitive], ((0, 0), (0, support - filled))))
        found_steps.append(np.pad(steps[primitive], ((0, 0), (0, support - filled))))
    return np.concatenate(found_places), np.concatenate(found_steps)


def _exceeds_limit(size: int, support: int, reach: int | None, longest_step: int) -> bool:
    """Count the vectors, primitive or not, by their number of nonzero entries."""
    total = 0
    for filled in range(1, support + 1):
        lengths = longest_step**filled if reach is None else min(longest_step**filled, comb(reach, filled))
        total += comb(size, filled) * 2**filled * lengths
        if total > MOST_DIRECTIONS:
            return True
    return False
