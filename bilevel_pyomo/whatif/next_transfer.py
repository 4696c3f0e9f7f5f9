"""For each region, the next larger transfer that would serve the center better.

With a region's transfer as its floor and no budget, the optimum can only rise with the cap. So a search over the cap
finds where it first rises, and an optimal solve just below that proves it. Without budgets the regions are
independent, and one solve takes the next step of all their searches.
"""

from __future__ import annotations

import math
from collections.abc import Generator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from ..decimals import Grid
from ..problem import Floats, Problem, Region
from ..scaled import scale
from ..solution import RegionResult, Solution
from .changes import exact, exact_product
from .solving import solve_after

_GROWTH = 3
_NOISE = 1e-12  # relative; on a rounded grid, values that are equal may differ by this


@dataclass(frozen=True)
class Next:
    """The region's answer to the transfer found, if any is, among those up to ``limit``."""

    result: RegionResult | None
    limit: tuple[float, ...]
    proved: bool


def next_transfers(plan: Solution, order: Sequence[int], options: dict[str, Any]) -> tuple[list[Next], str | None]:
    """The least in the resource ``order[0]``, of those the least in the next, and so on; and what cut a solve short."""
    problem, scaled = plan.problem, scale(plan.problem)
    searches = [
        _Search(region, result, scaled.grids, in_steps.step.tolist(), _reach(problem, region), order)
        for region, result, in_steps in zip(problem.regions, plan.regions, scaled.regions, strict=True)
    ]
    options = options | {"rel_gap": None, "abs_gap": None}
    if str(options.get("method")).lower() == "paper":
        options["method"] = None
    last, stopped_by = plan, None
    while stopped_by != "interrupt" and (running := [search for search in searches if search.trial]):
        regions = [search.trial_region() for search in running]
        unlimited = Problem(np.full(len(order), np.inf), regions, resources=problem.resources, step=problem.step)
        last = solve_after(unlimited, options, after=last)
        stopped_by = last.stopped_by or stopped_by
        for k, search in enumerate(running):
            search.learn(last.regions[k] if last.regions else None, last.status == "optimal")
    return [search.outcome() for search in searches], stopped_by


def _reach(problem: Problem, region: Region) -> Floats:
    """How much more is tried: the whole budget again, or what it takes to buy each measure once, if that is more."""
    everything = np.abs(region.uses).sum(axis=1) + np.maximum(-region.own, 0)
    return np.minimum(np.maximum(everything, np.where(np.isfinite(problem.budget), problem.budget, 0)), 1e14)


class _Search:
    """One region's search. Caps are counted in its admissible steps, and ``trial`` is the one to solve for next."""

    def __init__(
        self,
        region: Region,
        planned: RegionResult,
        grids: Sequence[Grid],
        steps: Sequence[int],
        reach: Floats,
        order: Sequence[int],
    ) -> None:
        self._region, self._planned, self._grids, self._steps = region, planned, grids, steps
        self._start = self._in_steps(planned.transfer)
        # Between two points of an exact grid, a transfer affords what the lower one does.
        amounts = zip(grids, self._amounts(self._start), planned.transfer, strict=True)
        self._floor = np.clip([low if grid.exact else x for grid, low, x in amounts], region.floor, region.cap)
        wanted = self._in_steps((planned.transfer + reach).tolist())
        self._top = np.minimum(np.add(wanted, 1), self._in_steps(region.cap.tolist())).tolist()
        self._to_beat = self._worth(planned.center_value, self._floor.tolist())
        self._found: RegionResult | None = None
        self._proved = all(grid.exact for grid in grids)
        self._trials = self._plan(order)
        self.trial = next(self._trials, None)

    def trial_region(self) -> Region:
        cap = np.clip(self._amounts(self.trial or self._top), self._floor, self._region.cap)
        return self._region.replace(floor=self._floor, cap=cap, group=None)

    def learn(self, answer: RegionResult | None, is_optimal: bool) -> None:
        gain = self._worth(answer.center_value, answer.transfer) - self._to_beat if answer else 0
        is_better = gain > (0 if self._proved else _NOISE * abs(self._to_beat))
        if is_better:
            self._found = answer
        elif not is_optimal:
            self._proved = False
        self.trial = None
        with suppress(StopIteration):
            self.trial = self._trials.send(is_better)

    def outcome(self) -> Next:
        limit = np.maximum(self._amounts(self._top), self._planned.transfer)
        result = self._found
        if result:
            transfer = tuple(map(max, result.transfer, self._planned.transfer))
            result = RegionResult(result.name, transfer, result.program, result.region_value, result.center_value)
        return Next(result, tuple(limit.tolist()), self._proved and not self.trial)

    def _plan(self, order: Sequence[int]) -> Generator[list[int], bool, None]:
        """Yields caps, and is told whether each allows a better transfer."""
        caps = list(self._top)
        for k in order:
            too_low = self._start[k] - 1
            extra = self._typical_use(k)
            while self._found is None:  # Small caps first, since they are solved faster.
                caps[k] = min(self._start[k] + extra, self._top[k])
                if not (yield caps):
                    if caps[k] == self._top[k]:
                        return
                    too_low, extra = caps[k], extra * _GROWTH
            # What was found is often the least already, so halving alternates with trying just below it.
            halve = False
            while (enough := min(caps[k], self._in_steps(self._found.transfer)[k])) - too_low > 1:
                caps[k] = (too_low + enough) // 2 if halve else enough - 1
                if not (yield caps):
                    too_low, caps[k] = caps[k], enough
                halve = not halve
            caps[k] = enough

    def _typical_use(self, k: int) -> int:
        uses = self._region.uses[k]
        median = float(np.median(uses[uses > 0])) if (uses > 0).any() else math.inf
        return max(1, int(self._grids[k].down(median / _GROWTH)) // self._steps[k])

    def _worth(self, center_value: float, transfer: Sequence[float]) -> Fraction:
        return exact(center_value) - exact_product(self._region.transfer_cost, transfer)

    def _in_steps(self, amounts: Sequence[float]) -> list[int]:
        return [int(grid.down(x)) // step for grid, step, x in zip(self._grids, self._steps, amounts, strict=True)]

    def _amounts(self, counts: Sequence[int]) -> list[float]:
        return [grid.amount(count * step) for grid, step, count in zip(self._grids, self._steps, counts, strict=True)]
