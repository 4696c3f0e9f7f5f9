"""Guards for data that fits no exact grid, or whose sums might not fit 64 bits."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..decimals import LARGEST_SUM, UNLIMITED, Ints
from ..errors import LimitError, SolverError
from ..problem import Floats
from ..runtime.clock import Clock
from ..scaled import ScaledProblem
from .regions.answer import answer
from .regions.knapsack import Knapsack

_MOST_RELATIVE_ERROR = 1e-9


def require_precision(scaled: ScaledProblem, knapsacks: Sequence[Knapsack]) -> None:
    """Refuse a problem whose rounded uses, or whose total welfare, the grids cannot carry."""
    counts = [np.maximum(np.abs(knapsack.origin), np.abs(knapsack.origin + knapsack.span)) for knapsack in knapsacks]
    welfare = np.abs(np.concatenate([region.center_value for region in scaled.regions])) @ (
        np.concatenate(counts) * 1.0
    )
    if any(region.transfer_cost.any() for region in scaled.source.regions):
        for region, knapsack in zip(scaled.regions, knapsacks, strict=True):
            welfare += region.cost @ (np.abs(region.floor) + (knapsack.high - knapsack.low)[: len(region.floor)])
    if welfare > LARGEST_SUM:
        raise LimitError("the center's values add up to more than 1e18 steps; round them to fewer digits")
    if _widest_spending(scaled, knapsacks)[scaled.budgets < UNLIMITED].max(initial=0) > 2 * LARGEST_SUM:
        raise LimitError(
            "what the regions could each get of a budget adds up to more than 2e18 steps; "
            "round the amounts to fewer digits, or give the regions caps"
        )

    for k, grid in enumerate(scaled.grids):
        for i, source in enumerate(() if grid.exact else scaled.source.regions):
            uses = source.uses[k] * float(grid.scale)
            own = slice(len(uses))  # without the switches
            error = np.abs(uses - scaled.regions[i].rows[k, own]) @ counts[i][own]
            if error > _MOST_RELATIVE_ERROR * (np.abs(uses) @ counts[i][own]):
                raise LimitError(
                    f"region {source.name!r}: its uses of {scaled.source.resources[k]!r} have too many digits beside "
                    "the largest amount of it; round them, or write inf for a budget that stands for no limit"
                )


def _widest_spending(scaled: ScaledProblem, knapsacks: Sequence[Knapsack]) -> Floats:
    resources = len(scaled.grids)
    floors = np.array([region.floor for region in scaled.regions], float)
    reaches = np.array([(knapsack.high - knapsack.low)[:resources] for knapsack in knapsacks], float)
    return np.einsum("gba,ga->b", np.array([region.weights for region in scaled.regions]), np.abs(floors) + reaches)


def require_stable(
    scaled: ScaledProblem, index: int, knapsack: Knapsack, transfer: Ints, program: Ints, clock: Clock
) -> None:
    """Rounding can split an exact tie in use. Check that the region stays with a program if that error is added."""
    region, source = scaled.regions[index], scaled.source.regions[index]
    is_free = ~source.integer_transfer & (scaled.source.step == 0)
    rounded = is_free & np.array([not grid.exact for grid in scaled.grids], dtype=bool)
    if not rounded.any():
        return
    scales = np.array([float(grid.scale) for grid in scaled.grids])
    own = slice(len(source.measures))  # without the switches
    lost = np.abs(source.uses * scales[:, None] - region.rows[: len(scales), own]) @ np.abs(program[own])
    other = answer(region, knapsack, transfer + np.ceil(lost + 2).astype(np.int64) * rounded, clock)
    step = None if other is None else other + knapsack.origin - program
    if step is None or step @ knapsack.value or step @ knapsack.tie:
        raise SolverError(
            f"region {source.name!r} has two programs whose uses agree to about 15 digits, and its numbers are "
            "neither short decimals nor simple fractions; round them, so that the programs can be compared exactly"
        )
