"""What a plan delivers if the center has the regions' values somewhat wrong."""

from __future__ import annotations

import math
import statistics
from collections import Counter
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..display import Displayed
from ..errors import OptionError
from ..options import Options
from ..problem import Problem, Region
from ..solution import RegionResult, Solution
from .changes import RegionChange, exact_product, valued
from .solving import answers_despite_rows, matching, solve_after

DEFAULT_SHARE = 0.1
DEFAULT_DRAWS = 50
_MOST_DRAWS = 100_000
_LEVELS = 1000  # of a factor on each side of 1. Short factors keep the values on an exact grid.


@dataclass(frozen=True)
class Switches:
    """In ``count`` draws the region leaves its planned program, most often for the one in ``usual``.

    The changes are those of its value to the center, over all draws.
    """

    name: str
    count: int
    mean_change: float
    worst_change: float
    usual: RegionChange | None


@dataclass(frozen=True)
class Sensitivity(Displayed):
    """What the transfers of ``plan`` deliver in each draw. ``values`` lacks those that ``stopped_by`` cut short.

    In ``missed`` of the draws, the answers miss a row of the center.
    """

    plan: Solution = field(repr=False)
    share: float
    seed: int
    values: tuple[float, ...] = field(repr=False)
    regions: tuple[Switches, ...] = field(repr=False)
    stopped_by: str | None = None
    missed: int = 0

    @property
    def mean(self) -> float | None:
        return statistics.mean(self.values) if self.values else None

    @property
    def worst(self) -> float | None:
        """The least value drawn, which is no bound."""
        return min(self.values, default=None)


def perturb_values(
    problem: Problem,
    share: float = DEFAULT_SHARE,
    *,
    draws: int = DEFAULT_DRAWS,
    best: Solution | None = None,
    **options: Any,
) -> Sensitivity:
    """The regions' true answers to the best transfers, when each ``region_value`` is off by up to ``share`` of it.

    Each draw multiplies each value by its own uniform factor. The option ``seed`` fixes the draws.
    """
    check_perturbation(share, draws)
    options = matching(problem, best, options)
    best = best or solve_after(problem, options)
    seed, transfers = Options.of(options).seed, [result.transfer for result in best.regions]
    random = np.random.default_rng(seed)
    values, missed, stopped_by = [], 0, "interrupt" if best.stopped_by == "interrupt" else None
    switches: list[list[RegionResult]] = [[] for _ in best.regions]
    for _ in range(draws if best.regions else 0):
        if stopped_by == "interrupt":
            break
        drawn = [_perturbed(region, share, random) for region in problem.regions]
        answer, missed_rows = answers_despite_rows(problem.replace(regions=drawn), transfers, options)
        if answer.objective is None:
            stopped_by = answer.stopped_by
            continue
        values.append(answer.objective)
        missed += bool(missed_rows)
        for region, planned, chosen, found in zip(drawn, best.regions, answer.regions, switches, strict=True):
            if _is_switch(region, planned, chosen):
                found.append(chosen)
    regions = (_summary(*parts, len(values)) for parts in zip(problem.regions, best.regions, switches, strict=False))
    return Sensitivity(best, float(share), seed, tuple(values), tuple(regions) if values else (), stopped_by, missed)


def check_perturbation(share: Any, draws: Any) -> None:
    if not isinstance(share, Real) or not 0 <= float(share) <= 1:
        raise OptionError(f"the share is {share!r}; give a number from 0 to 1, such as 0.1 for 10%")
    if not isinstance(draws, Integral) or not 1 <= int(draws) <= _MOST_DRAWS:
        raise OptionError(f"draws is {draws!r}; give a whole number from 1 to {_MOST_DRAWS:,}")


def _perturbed(region: Region, share: float, random: np.random.Generator) -> Region:
    levels = random.integers(-_LEVELS, _LEVELS, len(region.measures), endpoint=True)
    return region.replace(region_value=region.region_value * (1 + share * levels / _LEVELS))


def _is_switch(region: Region, planned: RegionResult, chosen: RegionResult) -> bool:
    """A program that is worth the same to both sides is no reason to leave the planned one."""
    if chosen.program == planned.program:
        return False
    gain = exact_product(region.region_value, np.subtract(chosen.program, planned.program).tolist())
    return chosen.center_value != planned.center_value or abs(gain) > 1e-14 * abs(chosen.region_value)


def _summary(region: Region, planned: RegionResult, switches: list[RegionResult], draws: int) -> Switches:
    if not switches:
        return Switches(region.name, 0, 0.0, 0.0, None)
    changes = [RegionChange.of(region, planned, chosen).center_value for chosen in switches]
    changes += [0.0] * (draws - len(switches))
    program = Counter(chosen.program for chosen in switches).most_common(1)[0][0]
    usual = valued(region, next(chosen for chosen in switches if chosen.program == program))
    return Switches(
        region.name, len(switches), math.fsum(changes) / draws, min(changes), RegionChange.of(region, planned, usual)
    )
